"""Routes every step of a schedule, and every failure in it, as the IGP would.

It shares no routing with the planners, and believes nothing that they say. Every method's schedule goes through it,
and all the figures that are reported come from here.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from orchestrator.planning.schedule.model.ecmp import Detour, Routes, Traffic, costs_of
from orchestrator.planning.schedule.model.ecmp import Floats as Floats
from orchestrator.planning.schedule.model.failures import capacities, outages_of
from orchestrator.planning.schedule.model.timetable import Counts, Piece, Schedule
from orchestrator.planning.schedule.proof.certified import Certifier, Left
from orchestrator.planning.schedule.proof.estimate import EstimatedSeries
from orchestrator.schema.schedule import FAILURE_KINDS, FailureKind
from topologies.cables import IgpLink
from topologies.model import Pair
from topologies.series import Series


@dataclass(eq=False)
class Measurements:
    """What happens in each piece of time, which is the last axis of each array.

    Links are those of the schedule. Direction `2 * link` leaves a link's first router, and `2 * link + 1` its second.
    """

    # `[direction]`
    loads: Floats
    utilisation: Floats
    # The pairs of routers that reach each other.
    joined: Floats
    # In seconds: the most that any flow's slowest path takes longer than in the whole network.
    added_delay: Floats
    # `[outage]`: 1 if it takes a cable that is awake. After it: the highest utilisation, the direction that has it,
    # the routers that it parts from the greater number, and the pairs that still reach each other.
    failure_strikes: Floats
    failure_utilisation: Floats
    failure_direction: Floats
    failure_cuts: Floats
    failure_joined: Floats
    # The highest utilisation that is held against today's. From loads, all of them are bounds for any matrix, and this
    # leaves out the directions that are proved to be no worse than today.
    failure_judged: Floats

    @classmethod
    def empty(cls, links: int, outages: int, pieces: int) -> "Measurements":
        rows = (2 * links,), (2 * links,), (), (), *[(outages,)] * 6
        return cls(*(np.zeros((*shape, pieces)) for shape in rows))


class Checker:
    """Measures `links` under one traffic series, with any members awake, and with each failure of these `kinds`.

    From loads, it spends little on tightening the bounds of those that are not `asked` for by the limits.
    """

    def __init__(
        self,
        series: Series,
        links: Sequence[IgpLink],
        kinds: Container[FailureKind] = FAILURE_KINDS,
        asked: Container[FailureKind] = FAILURE_KINDS,
    ) -> None:
        self._certifier, self._asked = None, asked
        if isinstance(series, EstimatedSeries):
            series = series.over(tuple(links))
            self._certifier = Certifier(series.counters)
        self._series, self._links, self.outages = series, links, outages_of(links, kinds)
        self.members: Counts = np.array([len(link.cables) for link in links], np.int16)
        self._capacities = [capacities(link) for link in links]
        self._capacities_after = [
            {link: capacities(links[link], lost) for link, lost in outage.cables.items()} for outage in self.outages
        ]
        self._flows = series.flows()
        self._delays = self._longest_delays(Routes(links, costs_of(links, self.members)))
        # The flows that have no path even with everything awake.
        self.unreachable = [flow for flow in self._flows if flow not in self._delays]

    def awake_in(self, schedule: Schedule, pieces: Sequence[Piece]) -> Counts:
        """`[link, piece]`. Where the schedule says nothing, everything is awake."""
        return np.array([self.members if piece.slot is None else schedule.awake[:, piece.slot] for piece in pieces]).T

    def measure_whole(self, pieces: Sequence[Piece]) -> Measurements:
        """With everything awake."""
        return self.measure(np.repeat(self.members[:, None], len(pieces), axis=1), pieces)

    def measure(
        self, awake: Counts, pieces: Sequence[Piece], on_progress: Callable[[float], None] = lambda done: None
    ) -> Measurements:
        """Pieces in which the same links are off have the same routes, and are measured together."""
        groups = _alike(awake > 0)
        measured = Measurements.empty(len(self._links), len(self.outages), len(pieces))
        for done, numbers in enumerate(groups, 1):
            part = self._measure_alike(awake[:, numbers], [pieces[number].step for number in numbers])
            for field in fields(Measurements):
                getattr(measured, field.name)[..., numbers] = getattr(part, field.name)
            on_progress(done / len(groups))
        return measured

    def _measure_alike(self, awake: Counts, steps: list[int]) -> Measurements:
        measured = Measurements.empty(len(self._links), len(self.outages), len(steps))
        routes, certifier = Routes(self._links, costs := costs_of(self._links, awake[:, 0])), self._certifier
        traffic = Traffic(routes, self._series.pairs, self._series.rates[steps])
        part_of = {name: min(tree.distance) for name, tree in routes.trees.items()}
        capacity = np.vstack([table[:, members] for table, members in zip(self._capacities, awake, strict=True)])
        measured.loads, measured.utilisation = traffic.loads, _utilisation(traffic.loads, capacity)
        if certifier:
            measured.utilisation = certifier.utilisation(costs, steps, capacity, 0.0)
        measured.joined[:] = sum(len(tree.distance) for tree in routes.trees.values())
        delays = self._longest_delays(routes)
        measured.added_delay[:] = max((delay - self._delays[flow] for flow, delay in delays.items()), default=0.0)

        @functools.lru_cache(maxsize=4)
        def without(down: tuple[int, ...]) -> tuple[Floats, int, int]:
            detours = routes.without(down) if down else {}
            return traffic.after({} if certifier else detours), *_reach(routes, part_of, detours)

        for number, (outage, tables) in enumerate(zip(self.outages, self._capacities_after, strict=True)):
            left, struck = capacity.copy(), np.array([link for link in tables if awake[link, 0]], np.intp)
            for link in struck:
                left[2 * link : 2 * link + 2] = tables[link][:, awake[link]]
                measured.failure_strikes[number, awake[link] > min(outage.cables[link])] = 1
            # Whether a bundle goes down depends on how many of its members are awake.
            goes_down = left[2 * struck] == 0
            for pieces in _alike(goes_down):
                loads, joined, apart = without(down := tuple(struck[goes_down[:, pieces[0]]].tolist()))
                if certifier:
                    ours, limit = Left(frozenset(down), left[:, pieces]), 1.0 if outage.kind in self._asked else np.inf
                    own_steps = [steps[piece] for piece in pieces]
                    after, judged = certifier.after(costs, own_steps, ours, self._left_today(tables), limit)
                else:
                    after = judged = _utilisation(loads, left)[:, pieces]
                measured.failure_judged[number, pieces] = judged.max(axis=0)
                measured.failure_utilisation[number, pieces] = after.max(axis=0)
                measured.failure_direction[number, pieces] = after.argmax(axis=0)
                measured.failure_joined[number, pieces] = joined
                measured.failure_cuts[number, pieces] = max(apart - (outage.kind == "router"), 0)
        return measured

    def _left_today(self, tables: Mapping[int, Floats]) -> Left:
        """By a failure that leaves some links these capacities."""
        capacity = np.vstack([tables.get(link, table)[:, -1:] for link, table in enumerate(self._capacities)])
        return Left(frozenset(link for link in tables if not capacity[2 * link, 0]), capacity)

    def _longest_delays(self, routes: Routes) -> dict[Pair, float]:
        """For each flow that has a path, the delay of the slowest among its equal-cost paths."""
        delays = [delay for link in self._links for delay in link.delays]
        towards = {target: routes.longest_delays(target, delays) for target in routes.trees}
        return {(a, b): towards[b][a] for a, b in self._flows if a in towards.get(b, ())}


def _alike(flags: np.ndarray) -> list[list[int]]:
    """The numbers of the columns, with equal ones together."""
    if (flags == flags[:, :1]).all():
        return [list(range(flags.shape[1]))]
    groups: defaultdict[bytes, list[int]] = defaultdict(list)
    for number, column in enumerate(flags.T):
        groups[column.tobytes()].append(number)
    return list(groups.values())


def _utilisation(loads: Floats, capacity: Floats) -> Floats:
    """A link that is down carries nothing."""
    return np.asarray(np.divide(np.maximum(loads, 0.0), capacity, out=np.zeros_like(loads), where=capacity > 0))


def _reach(routes: Routes, part_of: Mapping[str, str], detours: Mapping[str, Detour]) -> tuple[int, int]:
    """After a failure: the pairs that reach each other, and the routers outside the largest piece of each part."""
    reached = {target: len(tree.distance) for target, tree in routes.trees.items()}
    for target, (affected, tree) in detours.items():
        reached[target] -= len(affected) - len(tree.distance)
    largest: defaultdict[str, int] = defaultdict(int)
    for router, count in reached.items():
        # An overloaded router is reached from pieces that it does not join.
        largest[part_of[router]] = max(largest[part_of[router]], 1 if router in routes.overloaded else count)
    return sum(reached.values()), len(reached) - sum(largest.values())
