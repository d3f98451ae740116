"""ECMP for the search, which routes thousands of variants of one network and so works on whole arrays at a time.

The checker does not use this. It has the plain `ecmp.py`, so a fault in either shows as a disagreement.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

_EQUAL = 1 + 1e-9
# The most numbers in one temporary array.
_BLOCK = 4_000_000


class Shares(NamedTuple):
    """Flow number `flow[i]` sends `share[i]` of its rate over `arc[i]`. A flow and an arc may come several times."""

    flow: Indices
    arc: Indices
    share: Floats


class Moved(NamedTuple):
    """What the loss of one set of arcs does: how many flows it leaves with no path, and which loads it `changes`."""

    scenario: int
    cut: int
    arcs: Indices
    changes: Floats
    # As in `loads.Routed`.
    spared: Flags | None = None


class Rerouted(NamedTuple):
    """The same for any traffic: `shares[row, column]` more of flow `flows[column]` goes over `arcs[row]`."""

    scenario: int
    cut: int
    arcs: Indices
    flows: Indices
    shares: Floats


class ArrayRouting:
    """Routes by any weights, where an infinite one takes an arc away. The arcs are in the order of their `tails`.

    A flow's number is `target * nodes + source`, which is also its place in a flattened table of distances. No path
    leads through the `overloaded` nodes.
    """

    def __init__(self, nodes: int, tails: Indices, heads: Indices, overloaded: Sequence[int] = ()) -> None:
        self.nodes, self.arcs, self.tails, self.heads = nodes, len(tails), tails, heads
        self.overloaded = frozenset(overloaded)
        self._ends_there = np.isin(heads, overloaded)
        self._degree = np.bincount(self.tails, minlength=self.nodes)
        self._first_arc = np.cumsum(self._degree) - self._degree

    def distances(self, weights: Floats) -> Floats:
        """`[target, source]`, by Floyd and Warshall."""
        table = np.full((self.nodes, self.nodes), np.inf)
        np.minimum.at(table, (self.heads, self.tails), weights)
        np.fill_diagonal(table, 0.0)
        for node in range(self.nodes):
            if node not in self.overloaded:
                np.minimum(table, table[:, node, None] + table[node], out=table)
        return table

    def shares(self, distances: Floats, weights: Floats, flows: Indices) -> Shares:
        """How the `flows` split. They must have paths."""
        found = self._follow(distances.ravel(), weights, flows)
        return Shares(flows[found.flow], found.arc, found.share)

    def loads(self, shares: Shares, rates: Floats) -> Floats:
        """`[arc, step]`, from `rates[flow, step]`."""
        loads = np.zeros((self.arcs, rates.shape[1]))
        size = max(_BLOCK // max(self.arcs, 1), 1)
        for first in range(0, len(rates), size):
            block = rates[first : first + size]
            flow, arc, share = shares
            if len(block) < len(rates):
                inside = (flow >= first) & (flow < first + size)
                flow, arc, share = flow[inside], arc[inside], share[inside]
            matrix = np.bincount(arc * len(block) + flow - first, share, self.arcs * len(block))
            loads += matrix.reshape(self.arcs, len(block)) @ block
        return loads

    def longest_delays(self, distances: Floats, weights: Floats, delays: Floats) -> Floats:
        """`[target, source]`: the delay of the slowest among the equal-cost paths."""
        here, there = distances[:, self.tails], self._beyond(slice(None), distances[:, self.heads])
        target, arc = np.nonzero((there < here) & (there + weights <= here * _EQUAL))
        longest = np.zeros_like(distances)
        while True:
            before = longest.copy()
            np.maximum.at(longest, (target, self.tails[arc]), before[target, self.heads[arc]] + delays[arc])
            if np.array_equal(longest, before):
                return longest

    def rerouted(self, distances: Floats, weights: Floats, shares: Shares, lost: Flags) -> Iterator[Rerouted]:
        """For each row of `lost[scenario, arc]` that carries a flow. `shares` must hold every flow that has a path."""
        count, losing = self.nodes**2, lost.sum(axis=0)
        owner, entry = ranges((np.cumsum(losing) - losing)[shares.arc], losing[shares.arc])
        scenarios, flows = np.divmod(np.unique(np.nonzero(lost.T)[1][entry] * count + shares.flow[owner]), count)
        order = np.argsort(shares.flow, kind="stable")
        lengths = np.bincount(shares.flow, minlength=count)
        firsts = np.cumsum(lengths) - lengths
        used = np.unique(scenarios)
        for group in np.array_split(used, min(len(used) * count // _BLOCK + 1, len(used))) if len(used) else ():
            low, high = np.searchsorted(scenarios, (group[0], group[-1] + 1))
            scenario, flow = scenarios[low:high], flows[low:high]
            # Each failure has a table of its own, in which only the flows that crossed it need a new distance.
            place = np.searchsorted(group, scenario) * count + flow
            tables = np.tile(distances.ravel(), len(group))
            self._recompute(tables, weights, place, scenario, lost)
            is_cut = np.isinf(tables[place])
            kept = np.flatnonzero(~is_cut)
            new = self._follow(tables, weights, place[kept], (scenario[kept], lost))
            owner, old = ranges(firsts[flow], lengths[flow])
            moves = Shares(
                np.append(kept[new.flow], owner),
                np.append(new.arc, shares.arc[order[old]]),
                np.append(new.share, -shares.share[order[old]]),
            )
            cuts = np.bincount(scenario[is_cut], minlength=len(lost)).tolist()
            yield from self._changes(moves, scenario, flow, cuts)

    def _beyond(self, arcs: Indices | slice, distances: Floats) -> Floats:
        """The `distances` from the heads of `arcs` to some targets, for traffic that comes over those arcs."""
        return np.where(self._ends_there[arcs] & (distances > 0), np.inf, distances) if self.overloaded else distances

    def _changes(self, moves: Shares, scenario: Indices, flow: Indices, cuts: list[int]) -> Iterator[Rerouted]:
        """Here `moves.flow` indexes `scenario` and `flow`, which are in the order of the scenarios."""
        failed, firsts, counts = np.unique(scenario, return_index=True, return_counts=True)
        group = np.repeat(np.arange(len(failed), dtype=np.min_scalar_type(len(failed))), counts)[moves.flow]
        order = np.argsort(group, kind="stable")
        bounds = np.searchsorted(group[order], np.arange(len(failed) + 1))
        for number, (each, first, count) in enumerate(zip(failed.tolist(), firsts, counts, strict=True)):
            own = order[bounds[number] : bounds[number + 1]]
            cells = moves.arc[own] * count + moves.flow[own] - first
            matrix = np.bincount(cells, moves.share[own], self.arcs * count).reshape(self.arcs, count)
            arcs = np.flatnonzero(matrix.any(axis=1))
            yield Rerouted(each, cuts[each], arcs, flow[first : first + count], matrix[arcs].astype(float))

    def _recompute(self, tables: Floats, weights: Floats, places: Indices, failed: Indices, lost: Flags) -> None:
        """Bellman and Ford, for only the distances at `places`, each without the arcs of `lost[failed]`."""
        source = places % self.nodes
        owner, arc = ranges(self._first_arc[source], self._degree[source])
        cost = np.where(lost[failed[owner], arc], np.inf, weights[arc])
        onward = (places - source)[owner] + self.heads[arc]
        firsts = np.cumsum(self._degree[source]) - self._degree[source]
        best = np.full(len(places), np.inf)
        while True:
            tables[places] = best
            before, best = best, np.minimum.reduceat(self._beyond(arc, tables[onward]) + cost, firsts)
            if np.array_equal(best, before):
                return

    def _follow(
        self, tables: Floats, weights: Floats, places: Indices, failed: tuple[Indices, Flags] | None = None
    ) -> Shares:
        """All flows advance one hop at a time. The result's `flow` indexes `places`."""
        node = places % self.nodes
        row, flow, share = places - node, np.arange(len(places)), np.ones(len(places))
        hops = [(flow[:0], flow[:0], share[:0])]
        while len(flow):
            owner, arc = ranges(self._first_arc[node], self._degree[node])
            here, there = tables[row[flow] + node][owner], tables[row[flow][owner] + self.heads[arc]]
            there = self._beyond(arc, there)
            on_path = np.flatnonzero((there + weights[arc] <= here * _EQUAL) & (there < here))
            if failed:
                scenario, lost = failed
                on_path = on_path[~lost[scenario[flow[owner[on_path]]], arc[on_path]]]
            owner, arc = owner[on_path], arc[on_path]
            flow, share = flow[owner], (share / np.maximum(np.bincount(owner, minlength=len(node)), 1))[owner]
            hops.append((flow, arc, share))
            going_on = there[on_path] > 0
            flow, node, share = flow[going_on], self.heads[arc[going_on]], share[going_on]
            if len(flow) > 2 * (np.count_nonzero(flow[1:] != flow[:-1]) + 1):
                # Branches that meet again are joined, or a grid's would double at every hop.
                keys, joined = np.unique(flow * self.nodes + node, return_inverse=True)
                (flow, node), share = np.divmod(keys, self.nodes), np.bincount(joined, share).astype(float)
        return Shares(*map(np.concatenate, zip(*hops, strict=True)))


def ranges(firsts: Indices, lengths: Indices) -> tuple[Indices, Indices]:
    """The ranges one after another: for each number in them, which range it is of, and the number itself."""
    owner = np.repeat(np.arange(len(firsts)), lengths)
    return owner, np.arange(len(owner)) + (firsts - np.cumsum(lengths) + lengths)[owner]
