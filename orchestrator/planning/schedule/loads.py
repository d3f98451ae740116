"""Where the search gets its loads from. It asks for nothing but `routed`, so any upper bound on them would serve."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from orchestrator.planning.schedule.link_table import LinkTable
from orchestrator.planning.schedule.routing import Flags, Floats, Moved
from topologies.series import Series


class Routed(NamedTuple):
    """The `loads[arc, step]` with one set of links off."""

    loads: Floats
    # From `lost[scenario, arc]`, how the loss of each of those sets of arcs changes them.
    failures: Callable[[Flags], Iterator[Moved]]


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
        # The flows that have a path, with traffic or without.
        self.flows = np.flatnonzero(np.isfinite(distances) & (distances > 0))
        # `[target, source]`
        self.has_traffic: Flags = self.rates.any(axis=1).reshape(routing.nodes, -1) & np.isfinite(distances)

    def routed(self, distances: Floats, weights: Floats) -> Routed:
        """By `weights` that leave every flow its path."""
        routing = self._routing
        shares = routing.shares(distances, weights, self.flows)
        return Routed(
            routing.loads(shares, self.rates), partial(routing.failures, distances, weights, shares, self.rates)
        )
