"""What must be true of a lab in which the IGP routes. docs/chaos.md lists it.

The loads are worked out from the traffic itself, so that neither the counters nor the plan's bounds can hide a fault.
"""

import functools
import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from nodeagent.core.protocol import find_protocol
from nodeagent.protocols.guard import Guard
from orchestrator.conductor.igp_observer import IgpObserver
from orchestrator.conductor.invariants import Violation
from orchestrator.conductor.sleep_invariants import MARGIN
from orchestrator.model import events
from orchestrator.model.igp_setup import IgpSetup
from orchestrator.model.igp_traffic import IgpTraffic
from orchestrator.model.modelled_igp import Database, ModelledIgp
from orchestrator.model.world import World
from topologies.model import Pair, undirected
from topologies.series import DAY

# The states of a lab in which a fault may meet it.
OFF, GOING_OFF, RETURNING, TRIMMED = STATES = ("links off", "a link going off", "links returning", "bundles trimmed")
_NO_FAULTS = (events.Check, events.Hellos, events.Pace, events.RestoreLink, events.RestoreFiber, events.RestoreNode)

# A link → how many of its members are awake.
Awake = Mapping[Pair, int]


class _Routed(NamedTuple):
    """The load of each link direction, and how many pairs of routers have a route."""

    loads: Mapping[Pair, float]
    joined: int


class IgpInvariants:
    """Any protocol is held to the limit on load and to `keep_awake`. The rest is what a `Guard` promises."""

    def __init__(self, world: World, observer: IgpObserver, model: ModelledIgp, setup: IgpSetup) -> None:
        self._world, self._observer, self._model, self._plan = world, observer, model, setup.common
        self.is_guard = issubclass(find_protocol(world.settings.protocol), Guard)
        self._all = {(a, b): world.network.adjacency[a][b].members for a, b in sorted(world.network.pairs)}
        self.time_of_day = 0.0
        # How many faults there have been, and how many of them met each of the `STATES`.
        self.faults = Counter[str]()
        # The links that have been off since they were last drained.
        self._been_off: set[Pair] = set()
        self._followed = -1
        # The traffic and the awake members at a check before any fault.
        self._at_first: tuple[object, Awake] | None = None
        self._today: tuple[object, Callable[[Pair | None], _Routed]] | None = None

    def follow(self, time_of_day: float) -> None:
        self.time_of_day = time_of_day
        if self._followed != self._observer.ports_version:
            self._followed = self._observer.ports_version
            self._been_off = {x for x in self.drained() if x in self._been_off or self._observer.is_dark(*x)}

    def event_applied(self, event: events.Event) -> None:
        if isinstance(event, _NO_FAULTS) or (isinstance(event, events.Impair) and not (event.loss or event.delay_ms)):
            return
        self.faults["all"] += 1
        powered = {link: self._powered(*link) for link in self._all}
        self.faults[OFF] += not all(powered.values())
        self.faults[RETURNING] += any(powered[link] for link in self._been_off)
        self.faults[GOING_OFF] += bool(self.drained() - self._been_off)
        self.faults[TRIMMED] += any(0 < members < self._all[link] for link, members in powered.items())

    def drained(self) -> set[Pair]:
        """The links that have a raised cost at either end."""
        usual = self._model.costs.usual
        return {undirected(*link) for link, cost in self._observer.costs().items() if cost > usual[link]}

    def may_sleep(self, first: float, last: float) -> bool:
        """Whether the plan's hours hold from the `first` second from now to the `last`."""
        hours, now = self._plan.hours if self.is_guard else (), self.time_of_day
        ends = (first + (end - now - first) % DAY for _, end in hours)
        return not hours or all(
            any((now + by - start) % DAY < ((end - start) % DAY or DAY) for start, end in hours)
            for by in (first, *(end + MARGIN for end in ends if end <= last))
        )

    def of_settled(self) -> Iterator[Violation]:
        world, awake = self._world, self._awake()
        resting = sorted(self.drained() | {link for link, members in awake.items() if members < self._all[link]})
        yield from self.of_loads()
        for a, b in resting:
            if world.network.adjacency[a][b].stays_awake and awake.get((a, b), math.inf) < self._all[a, b]:
                yield Violation("keep_awake", f"{a} – {b} must stay awake, but has {awake[a, b]} members awake")
        if not self.is_guard:
            return
        if resting and not any(self.may_sleep(by, by) for by in (-1.0, 1.0)):
            yield Violation("hours", f"{' – '.join(resting[0])} sleeps or is drained outside the plan's hours")
        faults = [f"router {name}" for name in sorted(world.failed_routers)]
        faults += [" – ".join(link) for link in self._all if link not in awake]
        if faults and (out := self._out_of_use(awake)):
            yield Violation("fail_awake", f"{faults[0]} has failed, but {' – '.join(out[0])} is off or drained")
        if not (faults or world.failed_links or world.settings.paused):
            yield from self._of_sleeping_again(awake)

    def of_loads(self) -> Iterator[Violation]:
        """For when the IGP's routes follow the ports and costs."""
        awake, limit = self._awake(), self._world.settings.max_utilisation or 1.0
        out, loads = self._out_of_use(awake), self._model.traffic.loads
        for (a, b), share in self._shares(loads, awake).items():
            members, size = awake[undirected(a, b)], self._all[undirected(a, b)]
            if share <= limit * (1 + MARGIN):
                continue
            over = f"{a} → {b} is over its limit at {loads[a, b]:g}"
            if members < size:
                yield Violation("bundles", f"{over}, with {members} of {size} awake")
            elif out and (self.is_guard or self._worst(self._routed_today(awake)(None), self._all) <= limit):
                yield Violation("overload", f"{over}, while {' – '.join(out[0])} is off or drained")
        if self.is_guard and self._plan.reserve and any(members < self._all[link] for link, members in awake.items()):
            yield from self._of_reserve(awake)

    def _of_reserve(self, awake: Awake) -> Iterator[Violation]:
        """No worse than today, after the failure of each link, and of one cable of each."""
        today, ours = self._routed_today(awake), self._routed([link for link in awake if awake[link]], drained=True)
        for link, members in awake.items():
            # A lab has one port for parallel links of the IGP, and cannot fail one of them.
            if self._model.costs.parallel and link in self._model.costs.parallel:
                continue
            for what, lost in {f"a cable of {' – '.join(link)}": 1, " – ".join(link): self._all[link]}.items():
                left, left_today = max(members - lost, 0), self._all[link] - lost
                then, usual = ours(None if left else link), today(None if left_today else link)
                worst = self._worst(then, {**awake, link: left})
                allowed = max(self._worst(usual, {**self._all, link: left_today}), 1.0)
                if then.joined < usual.joined:
                    yield Violation("reserve", f"the failure of {what} would cut off routers that it does not today")
                elif worst > allowed * (1 + MARGIN):
                    yield Violation("reserve", f"the failure of {what} would load a link to {worst:.1%}")

    def _of_sleeping_again(self, awake: Awake) -> Iterator[Violation]:
        world, plan = self._world, self._plan
        waking = max((world.meter.wake_seconds(*link) for link in awake), default=0.0)
        if not self.may_sleep(-1.0 - world.settings.clock_speed, waking + plan.adjacency_seconds + 60.0):
            return
        if not self.faults and not self._at_first:
            self._at_first = self._model.traffic.rates, awake
        if not self._at_first or self._at_first[0] != self._model.traffic.rates:
            return
        # After a fall in the traffic more links may be off than at first, and other bundles then carry more.
        first = self._at_first[1]
        if sum(map(bool, awake.values())) >= sum(map(bool, first.values())):
            for (a, b), members in awake.items():
                if members > first[a, b]:
                    told = f"{a} – {b} has {members} members awake, and had {first[a, b]} with the same traffic"
                    yield Violation("sleeping", told)

    def _awake(self) -> Awake:
        """Of the links that work. One that has failed while it is off counts, since nobody can know of that."""
        world, observer = self._world, self._observer
        return {
            (a, b): observer.members(a, b).awake
            for a, b in self._all
            if world.passes(a, b) or (world.is_up(a) and world.is_up(b) and not self._powered(a, b))
        }

    def _powered(self, a: str, b: str) -> int:
        """The members that are awake or waking, at the end that has more."""
        return max(end.awake + end.waking for end in (self._observer.end(a, b), self._observer.end(b, a)))

    def _out_of_use(self, awake: Awake) -> list[Pair]:
        return sorted(self.drained() | {link for link, members in awake.items() if not members})

    def _routed_today(self, links: Collection[Pair]) -> Callable[[Pair | None], _Routed]:
        key = list(links), self._model.traffic.rates
        if not self._today or self._today[0] != key:
            self._today = key, self._routed(key[0], drained=False)
        return self._today[1]

    def _routed(self, links: Collection[Pair], *, drained: bool) -> Callable[[Pair | None], _Routed]:
        """Gives the traffic over `links` after one of them has failed, or none. `drained` keeps the present costs."""
        model, routers = self._model, self._world.network.adjacency
        costs, rates = self._observer.costs() if drained else {}, model.traffic.rates

        @functools.cache
        def after(failed: Pair | None) -> _Routed:
            ways = frozenset(way for link in links if link != failed for way in (link, link[::-1]))
            routes = model.routes(Database(ways, frozenset(costs.items())))
            joined = sum(bool(hops) for target in routers for hops in routes(target).next_hops.values())
            return _Routed(IgpTraffic(routes, rates, ()).loads, joined)

        return after

    def _worst(self, routed: _Routed, awake: Awake) -> float:
        return max(self._shares(routed.loads, awake).values(), default=0.0)

    def _shares(self, loads: Mapping[Pair, float], awake: Awake) -> dict[Pair, float]:
        """Each load as a share of the capacity of the awake members, where there are any."""
        links = ((self._world.network.adjacency[a][b], load) for (a, b), load in loads.items())
        return {
            (link.source, link.target): load * link.members / (link.capacity * members)
            for link, load in links
            if link.capacity and (members := awake.get(undirected(link.source, link.target)))
        }
