"""Where the search gets its loads from. It asks for nothing but `routed`, so any upper bound on them would serve."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from orchestrator.planning.schedule.model.link_table import LinkTable
from orchestrator.planning.schedule.model.routing import Flags, Floats, Indices, Moved
from topologies.series import Series

# A rough model of what a usual core takes for a failure, for each router that turns, and for each step of that.
_SECONDS_A_FAILURE, _SECONDS_A_DETOUR, _SECONDS_A_STEP = 2e-4, 3.2e-6, 1e-8


class Routed(NamedTuple):
    """The `loads[arc, step]` with one set of links off."""

    loads: Floats
    # From `lost[scenario, arc]`, how the loss of each of those sets of arcs changes them.
    failures: Callable[[Flags], Iterator[Moved]]
    # Where those are only bounds: the loads that are likely, and `[arc]`, whether it carries no more of any flow than
    # with everything awake. With all its members, such an arc is no worse than today however high its bound is.
    likely: Floats
    spared: Flags | None = None


class MatrixLoads:
    """The loads that a series of traffic matrices gives."""

    def __init__(self, table: LinkTable, series: Series) -> None:
        self._routing = routing = table.routing
        self.rates = np.zeros((routing.nodes**2, len(series.rates)))
        numbers = table.numbers
        self.rates[[numbers[target] * routing.nodes + numbers[source] for source, target in series.pairs]] = (
            series.rates.T
        )
        distances = routing.distances(table.weights)
        # `[arc, step]`: where not even today's load is known.
        self.unknown: Flags = np.zeros((routing.arcs, len(series.rates)), bool)
        # The seconds that a usual core has spent on routing and on proving bounds, by a count of the work.
        self.work = 0.0
        # The flows that have a path, with traffic or without.
        self.flows = np.flatnonzero(np.isfinite(distances) & (distances > 0))
        # `[target, source]`
        self.has_traffic: Flags = self.rates.any(axis=1).reshape(routing.nodes, -1) & np.isfinite(distances)

    def seconds_a_set(self, kinds: int) -> float:
        """Roughly what a usual core takes for one set of links, if few failures of so many `kinds` need routing."""
        steps = self.rates.shape[1]
        return (1 + kinds) * (0.002 + len(self.flows) * (4e-7 + steps * 1.7e-8)) + kinds * 0.008

    def routed(self, distances: Floats, weights: Floats) -> Routed:
        """By `weights` that leave every flow its path."""
        routing = self._routing
        fractions = routing.fractions(distances, weights)
        passed, loads = routing.passing(distances, fractions, self.rates)
        self.work += self.seconds_a_set(0)

        def failures(lost: Flags) -> Iterator[Moved]:
            for scenario, cut, arcs, flows, moved in routing.diverted(distances, weights, fractions, lost):
                self.work += _SECONDS_A_FAILURE + len(flows) * (_SECONDS_A_DETOUR + _SECONDS_A_STEP * loads.shape[1])
                yield Moved(scenario, cut, arcs, moved @ passed[flows])

        return Routed(loads, failures, loads)


def excusing(loads: Floats, capacity: Floats, spared: Flags | None, arcs: Indices | slice = slice(None)) -> Floats:
    """The `loads[row, step]` of some `arcs`, of which the `spared` need no more than their whole `capacity[row]`."""
    return loads if spared is None else np.minimum(loads, np.where(spared[arcs], capacity, np.inf)[:, None])
