"""Routes every step of a schedule, and every failure in it, as the IGP would.

It shares no routing with the planners, and believes nothing that they say. Every method's schedule goes through it,
and all the figures that are reported come from here.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from orchestrator.planning.schedule.model.ecmp import Floats as Floats
from orchestrator.planning.schedule.model.ecmp import costs_of
from orchestrator.planning.schedule.model.failures import capacities, outages_of
from orchestrator.planning.schedule.model.forwarding import Forwarding, Graph, Indices, Traffic
from orchestrator.planning.schedule.model.timetable import Counts, Piece, Schedule
from orchestrator.planning.schedule.proof.certified import Certifier, Left
from orchestrator.planning.schedule.proof.estimate import EstimatedSeries
from orchestrator.schema.schedule import FAILURE_KINDS, FailureKind
from topologies.cables import IgpLink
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
        self._graph, flows = Graph(links, series.pairs), series.flows()
        self._flows = self._graph.places(flows)
        self._delays = Forwarding(self._graph, costs_of(links, self.members)).longest_delays(self._flows)
        # The flows that have no path even with everything awake.
        self.unreachable = list(itertools.compress(flows, np.isnan(self._delays)))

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
        routes, certifier = Forwarding(self._graph, costs := costs_of(self._links, awake[:, 0])), self._certifier
        traffic = Traffic(routes, self._series.rates[steps])
        capacity = np.vstack([table[:, members] for table, members in zip(self._capacities, awake, strict=True)])
        measured.loads, measured.utilisation = traffic.loads, _utilisation(traffic.loads, capacity)
        if certifier:
            measured.utilisation = certifier.utilisation(costs, steps, capacity, 0.0)
            # The estimate's loads after a failure prove nothing.
            traffic = Traffic(routes, self._series.rates[:0])
        measured.joined[:] = np.isfinite(routes.distance).sum()
        added = routes.longest_delays(self._flows) - self._delays
        measured.added_delay[:] = added.max() if len(added := added[~np.isnan(added)]) else 0.0

        cases, part_of = (
            self._by_links_down(awake, measured.failure_strikes),
            np.isfinite(routes.distance).argmax(axis=1),
        )
        for (down, alike), (loads, reached) in zip(cases.items(), traffic.after(list(cases)), strict=True):
            apart = _apart(self._graph, part_of, reached)
            for number, pieces in alike:
                outage, tables, left = self.outages[number], self._capacities_after[number], capacity.copy()
                for link, table in tables.items():
                    left[2 * link : 2 * link + 2] = table[:, awake[link]]
                if certifier:
                    ours, limit = Left(frozenset(down), left[:, pieces]), 1.0 if outage.kind in self._asked else np.inf
                    own_steps = [steps[piece] for piece in pieces]
                    after, judged = certifier.after(costs, own_steps, ours, self._left_today(tables), limit)
                else:
                    after = judged = _utilisation(loads, left)[:, pieces]
                measured.failure_judged[number, pieces] = judged.max(axis=0)
                measured.failure_utilisation[number, pieces] = after.max(axis=0)
                measured.failure_direction[number, pieces] = after.argmax(axis=0)
                measured.failure_joined[number, pieces] = reached.sum()
                measured.failure_cuts[number, pieces] = max(apart - (outage.kind == "router"), 0)
        return measured

    def _by_links_down(self, awake: Counts, strikes: Floats) -> dict[tuple[int, ...], list[tuple[int, list[int]]]]:
        """For each set of links, the outages that take just those down, and in which pieces. It fills in `strikes`."""
        cases = defaultdict(list)
        for number, (outage, tables) in enumerate(zip(self.outages, self._capacities_after, strict=True)):
            struck = [link for link in tables if awake[link, 0]]
            for link in struck:
                strikes[number, awake[link] > min(outage.cables[link])] = 1
            # Whether a bundle goes down depends on how many of its members are awake.
            goes_down = np.reshape([tables[link][0, awake[link]] == 0 for link in struck], (-1, awake.shape[1]))
            for pieces in _alike(goes_down):
                cases[tuple(itertools.compress(struck, goes_down[:, pieces[0]]))].append((number, pieces))
        return cases

    def _left_today(self, tables: Mapping[int, Floats]) -> Left:
        """By a failure that leaves some links these capacities."""
        capacity = np.vstack([tables.get(link, table)[:, -1:] for link, table in enumerate(self._capacities)])
        return Left(frozenset(link for link in tables if not capacity[2 * link, 0]), capacity)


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


def _apart(graph: Graph, part_of: Indices, reached: Indices) -> int:
    """After a failure: the routers outside the largest piece of each part."""
    largest = np.zeros_like(reached)
    # An overloaded router is reached from pieces that it does not join.
    np.maximum.at(largest, part_of, np.where(graph.overloaded, 1, reached))
    return graph.routers - int(largest.sum())
