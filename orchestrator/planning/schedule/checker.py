"""Routes every step of a schedule, and every single failure in it, as the IGP would.

It shares no routing and no arithmetic with the planners, and believes nothing that they say. Every method's schedule
goes through it, and all the figures that are reported come from here.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from orchestrator.planning.schedule.timetable import Counts, Piece, Schedule
from topologies.igp import IgpRouting, weights_of
from topologies.model import Network, Pair
from topologies.series import Series

Floats = NDArray[np.float64]


@dataclass(eq=False)
class Measurements:
    """What happens in each piece of time, which is the last axis of each array.

    Links are those of the schedule. Direction `2 * link` leaves a link's first router, and `2 * link + 1` its second.
    """

    # `[direction]`
    loads: Floats
    utilisation: Floats
    # The routers that are apart from the largest part of the network.
    routers_apart: Floats
    # In seconds: the most that any flow's slowest path takes longer than in the whole network.
    added_delay: Floats
    # `[link]`, after its failure: the highest utilisation, the direction that has it, and the routers cut off.
    failure_utilisation: Floats
    failure_direction: Floats
    failure_cuts: Floats

    @classmethod
    def empty(cls, links: int, pieces: int) -> "Measurements":
        rows = (2 * links,), (2 * links,), (), (), (links,), (links,), (links,)
        return cls(*(np.zeros((*shape, pieces)) for shape in rows))


class Checker:
    """Measures a network under one traffic series, with any members awake. `links` gives the order of the arrays."""

    def __init__(self, network: Network, series: Series, links: Sequence[Pair]) -> None:
        self._network, self._series, self._links = network, series, links
        self._weights = weights_of(network)
        self._directions = {ends: n for n, ends in enumerate(ends for link in links for ends in (link, link[::-1]))}
        described = [network.adjacency[a][b] for a, b in self._directions]
        self._member_capacity = np.array([(link.capacity or math.inf) / link.members for link in described])
        self.members: Counts = np.array([link.members for link in described[::2]], np.int16)
        self._flows = [pair for pair, used in zip(series.pairs, series.rates.max(axis=0), strict=True) if used]
        self._delays = self._longest_delays(IgpRouting(self._weights, ((*flow, 0.0) for flow in self._flows)))
        # The flows that have no path even with everything awake.
        self.unreachable = [flow for flow in self._flows if flow not in self._delays]

    def awake_in(self, schedule: Schedule, pieces: Sequence[Piece]) -> Counts:
        """`[link, piece]`. Where the schedule says nothing, everything is awake."""
        return np.array([self.members if piece.slot is None else schedule.awake[:, piece.slot] for piece in pieces]).T

    def measure(self, awake: Counts, pieces: Sequence[Piece], on_progress: Callable[[float], None]) -> Measurements:
        """Pieces in which the same links are off have the same routes, and are measured together."""
        groups: defaultdict[bytes, list[int]] = defaultdict(list)
        for number, is_on in enumerate(awake.T > 0):
            groups[is_on.tobytes()].append(number)
        measured = Measurements.empty(len(self._links), len(pieces))
        for done, numbers in enumerate(groups.values(), 1):
            part = self._measure_alike(awake[:, numbers], [pieces[number].step for number in numbers])
            for field in fields(Measurements):
                getattr(measured, field.name)[..., numbers] = getattr(part, field.name)
            on_progress(done / len(groups))
        return measured

    def _measure_alike(self, awake: Counts, steps: list[int]) -> Measurements:
        measured = Measurements.empty(len(self._links), len(steps))
        graph = nx.Graph(link for link, members in zip(self._links, awake[:, 0], strict=True) if members)
        graph.add_nodes_from(self._weights)
        weights = {a: {b: weight for b, weight in out.items() if b in graph[a]} for a, out in self._weights.items()}
        rates = np.ascontiguousarray(self._series.rates[steps].T)
        columns = rates[:, 0].tolist() if len(steps) == 1 else rates
        routing = IgpRouting(weights, ((*pair, rate) for pair, rate in zip(self._series.pairs, columns, strict=True)))
        # A link that is off carries nothing, so any capacity will do for it.
        capacity = self._member_capacity[:, None] * np.maximum(np.repeat(awake, 2, axis=0), 1)
        for direction, load in routing.loads.items():
            measured.loads[self._directions[direction]] = load
        measured.utilisation = measured.loads / capacity
        measured.routers_apart[:] = len(graph) - max(map(len, nx.connected_components(graph)))
        delays = self._longest_delays(routing)
        measured.added_delay[:] = max((delay - self._delays[flow] for flow, delay in delays.items()), default=0.0)
        bridges = {frozenset(bridge) for bridge in nx.bridges(graph)}
        for number, link in enumerate(self._links):
            if not awake[number, 0]:
                continue
            after = measured.loads.copy()
            for direction, change in routing.changes_without(*link).items():
                after[self._directions[direction]] += change
            after /= capacity
            measured.failure_utilisation[number], measured.failure_direction[number] = after.max(0), after.argmax(0)
            if frozenset(link) in bridges:
                broken = nx.restricted_view(graph, (), [link])
                measured.failure_cuts[number] = min(len(nx.node_connected_component(broken, end)) for end in link)
        return measured

    def _longest_delays(self, routing: IgpRouting) -> dict[Pair, float]:
        """For each flow that has a path, the delay of the slowest among its equal-cost paths."""
        links = self._network.adjacency
        towards = {to: routes.longest_delays(lambda a, b: links[a][b].delay) for to, routes in routing.routes.items()}
        return {(a, b): towards[b][a] for a, b in self._flows if a in towards[b]}
