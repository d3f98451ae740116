"""The share of each pair's traffic that each arc carries under one set of costs, and after each link's failure."""

from collections import defaultdict
from collections.abc import Sequence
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
    # Arc → its `_Moves`.
    moves: dict[int, "_Moves"]


class _Moves(NamedTuple):
    """With the link `failed[i]`, an arc carries `share[i]` more of `flow[i]`, which may be less than nothing."""

    failed: Indices
    flow: Indices
    share: Floats


_NO_MOVES = _Moves(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))


class State:
    """The routes by some `weights[arc]` that leave all the `flows` a path. `rates[flow, step]` are the past's.

    Only a reserve needs the `moves` of its failures, which take much memory.
    """

    def __init__(self, table: LinkTable, weights: Floats, flows: Indices, rates: Floats, *, keeps_moves: bool) -> None:
        self._keeps_moves = keeps_moves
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
        return self.failures_of(range(len(self._table.links)))

    def failures_of(self, links: Sequence[int]) -> Failures:
        found = Failures(np.zeros(len(self._table.links), np.intp), {}, {})
        lost = self._table.link_of == np.array(links, np.intp)[:, None]
        moves: defaultdict[int, list[_Moves]] = defaultdict(list)
        for number, cut, arcs, flows, moved in self._routing.rerouted(self._distances, self.weights, self.shares, lost):
            link = links[number]
            found.cuts[link], found.changes[link] = cut, (arcs, moved @ self._rates[flows])
            for arc, row in zip(arcs.tolist(), moved, strict=True) if self._keeps_moves else ():
                columns = (abs(row) > LEAST_GAIN).nonzero()[0]
                moves[arc].append(_Moves(np.full(len(columns), link), flows[columns], row[columns]))
        while moves:
            arc, each = moves.popitem()
            found.moves[arc] = _Moves(*map(np.concatenate, zip(*each, strict=True)))
        return found

    def flows_on(self, arc: int) -> Indices:
        return self.shares.flow[self._edges[arc] : self._edges[arc + 1]]

    def moved_onto(self, arc: int) -> tuple[Indices, Indices]:
        """Each link whose failure puts more of a flow on the arc, and that flow."""
        failed, flow, share = self.failures.moves.get(arc, _NO_MOVES)
        return failed[gaining := share > 0], flow[gaining]

    def shares_on(self, arc: int, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Floats:
        """`[row, column]`. The first row has no failure, and `rows[link]` that link's. `columns[flow]` is a flow's.

        A link or a flow whose place is just past the `shape` is left out.
        """
        own, width = slice(self._edges[arc], self._edges[arc + 1]), shape[1] + 1
        shares = np.bincount(columns[self.shares.flow[own]], self.shares.share[own], width)[None].astype(float)
        if shape[0] == 1:
            return shares[:, :-1]
        failed, flow, share = self.failures.moves.get(arc, _NO_MOVES)
        moved = np.bincount(rows[failed] * width + columns[flow], share, (shape[0] + 1) * width)
        return np.asarray(moved.reshape(-1, width)[:-1, :-1] + shares[:, :-1])
