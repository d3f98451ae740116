"""Seekers: ants that find the best way with room, or show that there is none.

A seeker splits at each router, and dies where a better one of its search has been. Every seeker gets an answer, which
holds the best way that its offspring found. So a search ends by itself, however slow the machine, and no router learns
more than one path from it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from msgspec.structs import replace

from nodeagent.core.messages import Length
from nodeagent.core.phases import Phase
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.distances import Distance
from nodeagent.protocols.forager.limits.flooding import Flooding
from nodeagent.protocols.forager.limits.messages import Event, Hop, Outcome, Query, Reach, Seeker, Way
from nodeagent.protocols.forager.limits.requests import Requests

# A search first tries ways of at most this many hops more than expected, which disturbs only the routers near by.
_NEAR_HOPS = 3
_MEMORY_SECONDS, _SEARCHES_REMEMBERED = 60.0, 256

# Crowded links, openings, hops.
_Cost = tuple[int, int, int]


@dataclass(slots=True)
class _Split:
    """A seeker that waits for the answers of its offspring."""

    parent: str
    request: int
    awaited: int = 1
    best: Way | None = None
    sure: bool = True


class Seekers:
    """Launches searches, and passes on the seekers of all routers."""

    def __init__(
        self,
        router: RouterServices,
        requests: Requests,
        flooding: Flooding,
        distances: dict[str, Distance],
    ) -> None:
        self._router, self._requests, self._flooding = router, requests, flooding
        self._distances = distances
        # Search → the cost and length of its seekers that came here. The older half is dropped from time to time.
        self._costs: dict[int, list[tuple[_Cost, Length]]] = {}
        self._older_costs: dict[int, list[tuple[_Cost, Length]]] = {}
        self._forgot_at = router.clock.now
        # Neighbour → the smallest rate that an urgent search found no room for on the link to it.
        self._wanted: dict[str, float] = {}
        # Is told the rank of each passing seeker that has one.
        self.on_ranked: Callable[[float], None] = lambda rank: None
        requests.handlers[Seeker] = self._on_seeker

    @property
    def may_explore(self) -> bool:
        """Seekers that explore are ants, so they obey a pause and the limit on rounds."""
        router, most = self._router, self._router.settings.most_rounds
        return not router.settings.paused and (most is None or router.counters["ants"] < most * len(router.flows))

    async def explore(self, start: str, query: Query, expected_hops: int = 0) -> Outcome:
        if not self.may_explore:
            return Outcome(0, True)
        self._router.counters["ants"] += 1
        return await self.find(start, query, expected_hops)

    async def find(self, start: str, query: Query, expected_hops: int = 0) -> Outcome:
        near = expected_hops + _NEAR_HOPS
        if expected_hops and query.longest.hops > near:
            longest = Length(near, query.longest.delay)
            outcome = await self._launch(start, replace(query, longest=longest, reach=Reach.OPEN, urgent=False))
            if outcome.way:
                return outcome
        return await self._launch(start, query)

    def announce_room(self) -> None:
        """Flood news if an urgent search would now get further."""
        for name, rate in list(self._wanted.items()) if self._wanted else ():
            port = self._router.neighbours.get(name)
            if port and not port.closed and port.load + rate <= min(port.limit, port.ceiling):
                del self._wanted[name]
                self._flooding.flood_soon(Event.ROOM)

    async def _launch(self, start: str, query: Query) -> Outcome:
        number = next(self._requests.numbers)
        return await self._requests.ask(start, Seeker(number, number, query, (), 0, 0, 0.0))

    def _on_seeker(self, sender: str, seeker: Seeker) -> None:
        router, query = self._router, seeker.query
        split, trail = _Split(sender, seeker.request), (*seeker.trail, router.name)
        came_by = router.ports.get(sender) if seeker.trail else None
        if query.rank is not None:
            self.on_ranked(query.rank)
        # Only a link's owner is sure to know that it is closing, so both ends check.
        if came_by and came_by.closed and not self._may_enter(came_by, query):
            split.sure = came_by.phase is not Phase.CLOSING
        elif router.name == query.target:
            split.best = Way(seeker.crowded, seeker.openings, trail, ())
        elif not self._too_far(query, len(seeker.trail)) and self._is_best_yet(seeker):
            for name, port in router.ports.items():
                if name not in trail and port.config.carrier and (router.name, name) not in query.avoid:
                    self._send_over(port, seeker, trail, split)
        self._count_answer(split)

    def _may_enter(self, port: Port, query: Query) -> bool:
        phase = port.phase
        return query.reach is Reach.ASLEEP or (query.reach is Reach.SPARE and phase is Phase.SPARE)

    def _too_far(self, query: Query, hops: int) -> bool:
        if query.longest.hops == math.inf:
            return False
        # Distances leave out sleeping links, and can be out of date, which an urgent search cannot afford.
        distance = None if query.reach is Reach.ASLEEP or query.urgent else self._distances.get(query.target)
        return hops + (distance.hops if distance and distance.via else 1) > query.longest.hops

    def _is_best_yet(self, seeker: Seeker) -> bool:
        now, cost = self._router.clock.now, (seeker.crowded, seeker.openings, len(seeker.trail))
        if len(self._costs) > _SEARCHES_REMEMBERED and now - self._forgot_at > _MEMORY_SECONDS:
            self._older_costs, self._costs, self._forgot_at = self._costs, {}, now
        costs = self._older_costs.get(seeker.search) or self._costs.setdefault(seeker.search, [])
        # Under a limit, a dearer seeker that has come a shorter way may still be the only one to arrive.
        length = seeker.query.longest.counted(len(seeker.trail), seeker.delay)
        if any(other <= cost and length.admits(its.hops, its.delay) for other, its in costs):
            return False
        costs.append((cost, length))
        return True

    def _send_over(self, port: Port, seeker: Seeker, trail: tuple[str, ...], split: _Split) -> None:
        query, name, phase = seeker.query, port.neighbour, port.phase
        if (delay := seeker.delay + port.config.delay) > query.longest.delay:
            return
        if not port.channel and not (query.reach is Reach.ASLEEP and not port.awake and self._requests.reaches(name)):
            return
        if port.closed and not self._may_enter(port, query):
            split.sure &= phase is not Phase.CLOSING
            return
        hop, crowded, opens = self._assess(port, query)
        opens = opens and (trail[-1], name) not in query.opened
        if query.urgent and (crowded or not hop.ready):
            self._wanted[name] = min(query.rate, self._wanted.get(name, query.rate))
        too_crowded = crowded and (seeker.crowded >= query.most_crowded or query.rate > port.limit)
        if not too_crowded and seeker.openings + opens <= query.most_openings:
            split.awaited += 1
            number = next(self._requests.numbers)
            cost = (seeker.crowded + crowded, seeker.openings + opens)
            onward = Seeker(number, seeker.search, query, trail, *cost, delay)
            self._requests.send(name, onward, partial(self._on_outcome, split, hop))

    def _assess(self, port: Port, query: Query) -> tuple[Hop, bool, bool]:
        """What the link offers, whether it is too full for the query, and whether something must be opened for it."""
        net, joining = query.changes.get(self._router.name, {}).get(port.neighbour, (0.0, 0.0))
        room, peak_room = port.limit * query.share - port.load, port.ceiling - port.load
        price, delay = price_of(port, query.rate), port.config.delay
        fits = not query.rate or query.flow in port.flows or query.rate <= min(room - net, peak_room - joining)
        if fits and port.channel:
            watts = port.config.member_watts if port.closed else 0.0
            return Hop(room, peak_room, not port.closed, watts, price, delay), False, port.closed
        most_room = port.limit_with(port.config.members) - port.load
        if query.reach is Reach.ASLEEP and port.awake < port.config.members and query.rate <= most_room - net:
            under_way = port.waking > 0 and not port.closed and query.rate <= room - net
            return Hop(most_room, most_room, False, port.config.member_watts, price, delay), False, not under_way
        return Hop(room, peak_room, not port.closed, 0.0, price, delay), True, port.closed

    def _on_outcome(self, split: _Split, hop: Hop, outcome: Outcome) -> None:
        split.sure &= outcome.sure
        if (way := outcome.way) and (split.best is None or _cost_of(way) < _cost_of(split.best)):
            split.best = Way(way.crowded, way.openings, way.path, (hop, *way.hops))
        self._count_answer(split)

    def _count_answer(self, split: _Split) -> None:
        split.awaited -= 1
        if not split.awaited:
            self._requests.post(split.parent, Outcome(split.request, split.sure, split.best))


def price_of(port: Port, rate: float) -> float:
    """The power that each unit of `rate` would add on the link."""
    rate = rate or port.load or 1.0
    return (port.curve(port.load + rate) - port.curve(port.load)) / rate


def _cost_of(way: Way) -> _Cost:
    return way.crowded, way.openings, len(way.path)
