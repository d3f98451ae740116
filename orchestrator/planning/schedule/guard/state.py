"""The share of each pair's traffic that each arc carries under one set of costs, and after each link's failure."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from orchestrator.planning.schedule.model.link_table import LinkTable
from orchestrator.planning.schedule.model.routing import Floats, Indices, Shares
from orchestrator.planning.schedule.proof.factors import LEAST_GAIN


class Failures(NamedTuple):
    """What the loss of each link does."""

    # `[link]`: how many pairs it leaves with no path.
    cuts: Indices
    # Link → some arcs, and the change in their past `loads[arc, step]`.
    changes: dict[int, tuple[Indices, Floats]]
    # Link → those arcs' change in the share of each flow.
    moves: list[tuple[int, Shares]]


class _Moves(NamedTuple):
    """The `moves` of all `Failures` in the order of their arcs. Those of an arc begin at its place in `edges`."""

    edges: Indices
    failed: Indices
    flow: Indices
    share: Floats


class State:
    """The routes by some `weights[arc]` that leave all the `flows` a path. `rates[flow, step]` are the past's."""

    def __init__(self, table: LinkTable, weights: Floats, flows: Indices, rates: Floats) -> None:
        self._table, self._routing, self.weights, self._rates = table, table.routing, weights, rates
        self._distances = table.routing.distances(weights)
        flow, arc, share = table.routing.shares(self._distances, weights, flows)
        keys, places = np.unique(arc * len(rates) + flow, return_inverse=True)
        # Each flow and arc once, in the order of the arcs.
        self.shares = Shares(keys % len(rates), keys // len(rates), np.bincount(places, share).astype(float))
        self._edges = np.searchsorted(self.shares.arc, np.arange(len(weights) + 1))

    @cached_property
    def loads(self) -> Floats:
        """`[arc, step]`"""
        return self._routing.loads(self.shares, self._rates)

    @cached_property
    def delays(self) -> Floats:
        return self._routing.longest_delays(self._distances, self.weights, self._table.delays)

    @cached_property
    def failures(self) -> Failures:
        links = len(self._table.links)
        found, lost = Failures(np.zeros(links, np.intp), {}, []), self._table.link_of == np.arange(links)[:, None]
        for link, cut, arcs, flows, moved in self._routing.rerouted(self._distances, self.weights, self.shares, lost):
            found.cuts[link], found.changes[link] = cut, (arcs, moved @ self._rates[flows])
            row, column = np.nonzero(abs(moved) > LEAST_GAIN)
            found.moves.append((link, Shares(flows[column], arcs[row], moved[row, column])))
        return found

    def flows_on(self, arc: int) -> Indices:
        return self.shares.flow[self._edges[arc] : self._edges[arc + 1]]

    def moved_onto(self, arc: int) -> tuple[Indices, Indices]:
        """Each link whose failure puts more of a flow on the arc, and that flow."""
        edges, failed, flow, share = self._moves
        own = slice(edges[arc], edges[arc + 1])
        return failed[own][gaining := share[own] > 0], flow[own][gaining]

    def shares_on(self, arc: int, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Floats:
        """`[row, column]`. The first row has no failure, and `rows[link]` that link's. `columns[flow]` is a flow's.

        A link or a flow whose place is just past the `shape` is left out.
        """
        own, width = slice(self._edges[arc], self._edges[arc + 1]), shape[1] + 1
        shares = np.bincount(columns[self.shares.flow[own]], self.shares.share[own], width)[None].astype(float)
        if shape[0] == 1:
            return shares[:, :-1]
        edges, failed, flow, share = self._moves
        own = slice(edges[arc], edges[arc + 1])
        moved = np.bincount(rows[failed[own]] * width + columns[flow[own]], share[own], (shape[0] + 1) * width)
        return np.asarray(moved.reshape(-1, width)[:-1, :-1] + shares[:, :-1])

    @cached_property
    def _moves(self) -> _Moves:
        moves = self.failures.moves or [(0, self.shares._make(each[:0] for each in self.shares))]
        flow, arc, share = map(np.concatenate, zip(*(shares for _, shares in moves), strict=True))
        failed = np.repeat([link for link, _ in moves], [len(shares.flow) for _, shares in moves])
        order = np.argsort(arc.astype(np.min_scalar_type(len(self.weights))), kind="stable")
        edges = np.append(0, np.cumsum(np.bincount(arc, minlength=len(self.weights))))
        return _Moves(edges, failed[order], flow[order], share[order])
