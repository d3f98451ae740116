"""Group scouts: ants that look for a cheaper way round for all the flows that share a few links.

Those flows are a group. With a concave curve, moving all of them can save power where moving any one would add some.
"""

import math
from collections import Counter
from collections.abc import Iterator

from msgspec.structs import replace

from nodeagent.core.flow import Flow
from nodeagent.core.forwarding import Entry
from nodeagent.core.messages import Delays, Message, Path, Rate
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.estimates import Estimates
from nodeagent.protocols.forager.moves import Moves
from nodeagent.protocols.forager.plan import Shift

_SEGMENT_LENGTHS = (1, 1, 2, 2, 3)
_MOST_HOP_SHARE = 0.7
# The best detours are often long, and an ant that gave up at its first dead end would seldom find them.
_MOST_DEAD_ENDS = 8
# Many ants find the same detour. It is surveyed the first time, and then once in this many times.
_SURVEY_EVERY = 5
_DETOURS_REMEMBERED = 2000


class GroupScout(Message, frozen=True, tag="Bundler"):
    """Follows `approach` to the start of `segment`, learns the group's `rate`, and walks a `detour` to its end."""

    counted_as = "ant_hops"
    number: int
    approach: Path
    segment: Path
    rate: Rate
    detour: Path
    noise: float
    # It takes each remaining hop to cost this share of what the group would on an empty link. The pheromone is of no
    # use here, since near a segment it mostly leads back onto it.
    hop_share: float
    # The move may add this share of the bend of the segment's first link, for all its load.
    heat: Rate
    # Of the links of `detour`.
    delays: Delays = ()
    # The routers that it has backed out of.
    dead_ends: Path = ()


class GroupScoutBack(Message, frozen=True, tag="BundlerBack"):
    """Retraces `way`: first the detour, to propose it, and then the approach, to its source."""

    counted_as = "ant_hops"
    scout: GroupScout
    way: Path
    going_home: bool


class GroupScouts:
    """Launches group scouts, steers those that pass through, and proposes to move a group onto a detour that pays."""

    def __init__(self, router: RouterServices, estimates: Estimates, moves: Moves) -> None:
        self._router = router
        self._estimates = estimates
        self._moves = moves
        self._moving = False
        self._times_found: Counter[tuple[Path, Path, float]] = Counter()

    def launch(self, flow: Flow, number: int, heat: float) -> None:
        """Send a group scout to a random segment of the flow's path."""
        rng, path = self._router.rng, flow.path
        hops = len(path) - 1
        link, length = rng.randrange(hops), min(rng.choice(_SEGMENT_LENGTHS), hops)
        start = rng.randint(max(link - length + 1, 0), min(link, hops - length))
        segment = path[start : start + length + 1]
        noise, hop_share = rng.random(), _MOST_HOP_SHARE * rng.random()
        self.on_scout(None, GroupScout(number, path[: start + 1], segment, 0.0, (), noise, hop_share, heat))

    def on_scout(self, came_by: Port | None, ant: GroupScout) -> None:
        router = self._router
        rate = ant.rate
        if not (ant.detour or ant.dead_ends):
            if router.name != ant.approach[-1]:
                if port := router.neighbours.get(ant.approach[ant.approach.index(router.name) + 1]):
                    port.send(ant)
                return
            rate = sum(entry.rate for entry in self._group(ant.segment))
        detour = (*ant.detour, router.name)
        ant = replace(ant, rate=rate, detour=detour)
        if router.name != ant.segment[-1] and rate and (port := self._choose(ant)):
            port.send(replace(ant, delays=(*ant.delays, port.config.delay)))
        elif router.name in (ant.segment[0], ant.segment[-1]) or len(ant.dead_ends) >= _MOST_DEAD_ENDS:
            self.on_back(None, GroupScoutBack(ant, detour, False))
        elif port := router.neighbours.get(detour[-2]):
            port.send(replace(ant, detour=detour[:-2], delays=ant.delays[:-1], dead_ends=(*ant.dead_ends, router.name)))

    def on_back(self, came_by: Port | None, back: GroupScoutBack) -> None:
        ant, way = back.scout, back.way[:-1]
        if way:
            if port := self._router.neighbours.get(way[-1]):
                port.send(GroupScoutBack(ant, way, back.going_home))
        elif back.going_home:
            self._router.colony.returned(ant.number)
        elif ant.detour[-1] == ant.segment[-1]:
            self._survey(ant)
        else:
            self._go_home(ant)

    def _choose(self, ant: GroupScout) -> Port | None:
        router, estimates, target = self._router, self._estimates, ant.segment[-1]
        scores = {}
        for name, port in router.neighbours.items():
            if name in ant.detour or name in ant.dead_ends or (len(ant.detour) == 1 and name == ant.segment[1]):
                continue
            curve = estimates.costs.curve(port)
            link = estimates.costs.power(port)(port.load + ant.rate) - curve(port.load)
            onward = estimates.hops(name, target) * (curve(ant.rate) - curve(0.0)) * ant.hop_share
            cost = (link + onward) * (1 + ant.noise * router.rng.random())
            if cost < math.inf:
                scores[name] = cost
        return router.neighbours[estimates.pick_hop(target, scores)] if scores else None

    def _group(self, segment: Path) -> list[Entry]:
        """The flows that run along `segment` from here."""
        router = self._router
        port = router.neighbours.get(segment[1])
        group = []
        for flow in port.flows if port else ():
            entry = router.table.carrying[flow]
            start = entry.path.index(router.name)
            if entry.path[start : start + len(segment)] == segment and entry.rate and entry.path[-1] == flow[1]:
                group.append(entry)
        return group

    def _survey(self, ant: GroupScout) -> None:
        """Ask what the move would save, taking the flows that would change in the same way as one."""
        candidate = (ant.segment, ant.detour, ant.rate)
        if len(self._times_found) > _DETOURS_REMEMBERED:
            self._times_found.clear()
        self._times_found[candidate] += 1
        merged: dict[Path, Shift] = {}
        if self._times_found[candidate] % _SURVEY_EVERY == 1:
            for entry, start, end, way in self._rerouted(ant):
                old = entry.path[start:end]
                rate = entry.rate + (merged[old].rate if old in merged else 0.0)
                merged[old] = Shift(entry.flow, rate, old, way)
        if merged:
            self._moves.survey(list(merged.values()), lambda pays: self._surveyed(ant, pays), self._allowance(ant))
        else:
            self._go_home(ant)

    def _allowance(self, ant: GroupScout) -> float:
        if not ant.heat or not (port := self._router.neighbours.get(ant.segment[1])):
            return 0.0
        curve, load = self._estimates.costs.curve(port), port.load
        return ant.heat * max(2 * curve(load) - curve(0.0) - curve(2 * load), 0.0)

    def _rerouted(self, ant: GroupScout) -> Iterator[tuple[Entry, int, int, Path]]:
        """Each flow of the group with its `shortcut`. One whose path would become too long stays behind."""
        for entry in self._group(ant.segment):
            start, end, way = shortcut(entry.path, ant.detour)
            first, old = ant.detour.index(way[0]), entry.delays
            delays = old[:start] + ant.delays[first : first + len(way) - 1] + old[end - 1 :]
            if entry.longest_allowed.admits(len(entry.path) - 1 + len(way) - (end - start), sum(delays)):
                yield entry, start, end, way

    def _shifts(self, ant: GroupScout) -> list[Shift]:
        return [
            Shift(entry.flow, entry.rate, entry.path, entry.path[:start] + way + entry.path[end:])
            for entry, start, end, way in self._rerouted(ant)
        ]

    def _surveyed(self, ant: GroupScout, pays: bool) -> None:
        """Locking flows holds up other moves, so that is done only for a group that would pay, and one at a time."""

        def decided(moved: bool) -> None:
            self._moving = False
            self._go_home(ant)

        if pays:
            self._times_found.pop((ant.segment, ant.detour, ant.rate), None)
        if pays and not self._moving and (shifts := self._shifts(ant)):
            self._moving = True
            self._moves.propose(shifts, decided, self._allowance(ant))
        else:
            self._go_home(ant)

    def _go_home(self, ant: GroupScout) -> None:
        self.on_back(None, GroupScoutBack(ant, ant.approach, True))


def shortcut(path: Path, detour: Path) -> tuple[int, int, Path]:
    """How `path` takes `detour` with no loop: the slice of it that goes, and what stands in its place.

    It joins the detour at the first router that they share, and leaves it at the last one that lies ahead.
    """
    start = 0
    while path[start] not in detour:
        start += 1
    ahead = detour[detour.index(path[start]) :]
    last = len(path) - 1
    while path[last] not in ahead:
        last -= 1
    return start, last + 1, ahead[: ahead.index(path[last]) + 1]
