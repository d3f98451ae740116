"""What must be true of sleeping ports and of the limits in a lab that has settled.

Like the other invariants, these are worked out from the routers' raw reports, by searches of their own.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from nodeagent.core.control import Members
from nodeagent.core.messages import DELAY_ROUNDING
from orchestrator.conductor.invariants import Reports, Violation
from orchestrator.model.igp_baseline import working_weights
from orchestrator.model.world import World
from topologies.igp import RoutesTo
from topologies.model import Pair

# A load counts as over a limit, or as leaving room under it, only by more than this share.
MARGIN = 1e-6


def of_sleep(world: World, reports: Reports) -> Iterator[Violation]:
    working, awake = _working(world), set[Pair]()
    for a, b in sorted(working):
        near, far = _end(world, reports, a, b), _end(world, reports, b, a)
        if a < b and near != far:
            states = (f"{end.awake} awake and {end.waking} waking at {name}" for name, end in ((a, near), (b, far)))
            yield Violation("members", f"{a} – {b} has {', but '.join(states)}")
        if min(near.awake, far.awake):
            awake.add((a, b))
    yield from _of_sleeping_links(reports, working - awake)
    for a, b in sorted(working - awake):
        if a < b and fewest_hops(awake, a, b) == math.inf:
            yield Violation("connected", f"{a} – {b} sleeps, and no awake path joins its ends")
    for a, b in sorted(awake) if world.settings.protect else ():
        link = {(a, b), (b, a)}
        if a < b and fewest_hops(awake - link, a, b) == math.inf > fewest_hops(working - link, a, b):
            yield Violation("protect", f"losing {a} – {b} would cut the awake network, but not the working one")
    for (a, b), load in _loads(reports).items():
        if (a, b) in awake:
            members, size = _awake(world, reports, a, b), world.network.adjacency[a][b].members
            if members < size and load > _most(world, a, b) * members / size * (1 + MARGIN):
                yield Violation("bundles", f"{a} → {b} is over its limit at {load:g}, with {members} of {size} awake")


def of_overloads(world: World, reports: Reports) -> Iterator[Violation]:
    """For a protocol that promises no limits: links may not sleep at the price of an overload that `spf` avoids."""

    def over(loads: Mapping[Pair, float]) -> list[Pair]:
        return sorted(link for link, load in loads.items() if load > _most(world, *link) * (1 + MARGIN))

    asleep = sorted(link for link in _working(world) if not _awake(world, reports, *link))
    if asleep and not over(world.loads_of(world.baseline.paths)):
        for link in over(loads := _loads(reports)):
            cause = f"while {' – '.join(asleep[0])} sleeps; with all awake, the shortest paths fit"
            yield Violation("overload", f"{' → '.join(link)} is over its limit at {loads[link]:g} {cause}")


def of_limits(world: World, reports: Reports) -> Iterator[Violation]:
    """A limit may be broken only where no flow could mend that by moving alone, over sleeping members or not."""
    settings, working, loads = world.settings, _working(world), _loads(reports)
    # Nobody can know that a sleeping link has failed silently, so it still counts towards a flow's limits.
    unnoticed = {
        link
        for pair, silent in world.failed_links.items()
        if silent and all(map(world.is_up, pair)) and not _awake(world, reports, *pair)
        for link in (pair, pair[::-1])
    }
    limits_load = settings.max_utilisation is not None or settings.sleep
    over = {link for link, load in loads.items() if limits_load and load > _most(world, *link) * (1 + MARGIN)}
    for source, report in reports.items():
        for target, route in report.routes.items():
            own = list(itertools.pairwise(route.path))
            fewest = fewest_hops(working, source, target) if settings.max_stretch else math.inf
            most_hops = (settings.max_stretch or 1) * fewest + 1e-9
            full = next((link for link in own if link in over and route.rate), None)
            delays = [_most_delay(world, links, source, target) for links in (working, working | unnoticed)]
            delay = sum(itertools.starmap(world.delay, own))
            if not full and len(own) <= most_hops and delay <= max(delays) + 2 * DELAY_ROUNDING:
                continue
            with_room = {
                link
                for link in working
                if loads.get(link, 0.0) + route.rate * (link not in own) <= _most(world, *link) * (1 - MARGIN)
            }
            hops = _fewest_hops_within(world, with_room, source, target, min(delays) + DELAY_ROUNDING / 2)
            known = fewest_hops(working | unnoticed, source, target) if settings.max_stretch else math.inf
            if hops == math.inf or hops > (settings.max_stretch or 1) * known + 1e-9:
                continue
            remedy = f"{source} → {target} has a path of {hops:g} hops with room"
            if full:
                yield Violation("utilisation", f"{' → '.join(full)} is over its limit at {loads[full]:g}, but {remedy}")
            elif len(own) > most_hops:
                yield Violation("stretch", f"{remedy}, but takes {len(own)}, where the fewest are {fewest:g}")
            else:
                yield Violation("delay", f"{remedy} within {1000 * min(delays):g} ms, but takes {1000 * delay:g} ms")


def _most_delay(world: World, links: set[Pair], source: str, target: str) -> float:
    """What the limit allows a flow, in seconds, if these are the links that work."""
    if (added := world.settings.max_added_delay) is None:
        return math.inf
    onward = {a: [b for b in others if (a, b) in links] for a, others in world.network.adjacency.items()}
    routes = RoutesTo(working_weights(world.network, onward), target)
    return routes.longest_delays(world.delay).get(source, math.inf) + added / 1000


def _fewest_hops_within(world: World, links: set[Pair], source: str, target: str, most_delay: float) -> float:
    """Of the paths with no more than that delay, or infinity. Each pass of Bellman and Ford allows one more hop."""
    if most_delay == math.inf:
        return fewest_hops(links, source, target)
    least = {source: 0.0}
    for hops in range(1, len(world.network.nodes)):
        for b, delay in [(b, least[a] + world.delay(a, b)) for a, b in links if a in least]:
            least[b] = min(delay, least.get(b, delay))
        if least.get(target, math.inf) <= most_delay:
            return hops
    return math.inf


def _of_sleeping_links(reports: Reports, asleep: set[Pair]) -> Iterator[Violation]:
    for name, report in reports.items():
        for target, route in report.routes.items():
            for a, b in itertools.pairwise(route.path):
                if (a, b) in asleep:
                    yield Violation("asleep", f"{name} → {target} takes {a} → {b}, which sleeps")
        for other, load in report.loads.items():
            if (name, other) in asleep:
                yield Violation("asleep", f"{name} → {other} sleeps, but reports a load of {load:g}")
        for other in report.neighbours:
            if (name, other) in asleep:
                yield Violation("asleep", f"{name} → {other} sleeps, but has an adjacency")


def _working(world: World) -> set[Pair]:
    return {(link.source, link.target) for link in world.network.links if world.passes(link.source, link.target)}


def _end(world: World, reports: Reports, name: str, other: str) -> Members:
    states = reports[name].members if name in reports else {}
    return states.get(other, Members(world.network.adjacency[name][other].members, 0))


def _awake(world: World, reports: Reports, a: str, b: str) -> int:
    return min(_end(world, reports, a, b).awake, _end(world, reports, b, a).awake)


def _loads(reports: Reports) -> dict[Pair, float]:
    return {(name, other): load for name, report in reports.items() for other, load in report.loads.items()}


def _most(world: World, a: str, b: str) -> float:
    """The most load that the limit allows with all of the link's members awake."""
    capacity = world.network.adjacency[a][b].capacity
    return math.inf if capacity is None else capacity * (world.settings.max_utilisation or 1.0)


def fewest_hops(links: set[Pair], source: str, target: str) -> float:
    """The fewest over these link directions, or infinity."""
    onward = defaultdict(list)
    for a, b in links:
        onward[a].append(b)
    seen, level, hops = {source}, {source}, 0
    while level and target not in level:
        level = {other for name in level for other in onward[name]} - seen
        seen |= level
        hops += 1
    return hops if level else math.inf
