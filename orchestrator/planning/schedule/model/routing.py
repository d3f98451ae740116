"""ECMP for the search, which routes thousands of variants of one network and so works on whole arrays at a time.

The checker does not use this. It has its own `forwarding.py`, so a fault in either shows as a disagreement.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
# Some flows, the nodes that they have come to, and the share of each that is there.
_Parcels = tuple[Indices, Indices, Floats]

# What rounding leaves of a gain and a loss that cancel.
_NOTHING = 1e-14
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

    def fractions(self, distances: Floats, weights: Floats) -> Floats:
        """`[target, arc]`: the part of its tail's traffic that the arc takes."""
        here, there = distances[:, self.tails], self._beyond(slice(None), distances[:, self.heads])
        target, arc = np.nonzero((there < here) & (there + weights <= here * _EQUAL) & (here < np.inf))
        fractions, flow = np.zeros_like(here), target * self.nodes + self.tails[arc]
        fractions[target, arc] = 1 / np.bincount(flow)[flow]
        return fractions

    def passing(self, distances: Floats, fractions: Floats, rates: Floats) -> tuple[Floats, Floats]:
        """`[flow, step]`: all that its source passes on to its target, with that of others. And `loads[arc, step]`."""
        target, arc = np.nonzero(fractions)
        tails, heads = (target * self.nodes + ends[arc] for ends in (self.tails, self.heads))
        # The farthest nodes first, and one next hop at a time, so that no head comes twice in a turn.
        ranks = np.argsort(np.argsort(-distances, axis=1), axis=1).ravel()
        turns = ranks[tails] * self.arcs + np.arange(len(tails)) - np.searchsorted(tails, tails)
        order, passed, parts = np.argsort(turns), rates.copy(), fractions[target, arc, None]
        for hops in np.split(order, np.flatnonzero(np.diff(turns[order])) + 1):
            passed[heads[hops]] += passed[tails[hops]] * parts[hops]
        own = np.split(fractions.T, self._first_arc[1:])
        return passed, np.vstack([each @ passed[node :: self.nodes] for node, each in enumerate(own)])

    def longest_delays(self, distances: Floats, weights: Floats, delays: Floats) -> Floats:
        """`[target, source]`: the delay of the slowest among the equal-cost paths."""
        target, arc = np.nonzero(self.fractions(distances, weights))
        longest = np.zeros_like(distances)
        while True:
            before = longest.copy()
            np.maximum.at(longest, (target, self.tails[arc]), before[target, self.heads[arc]] + delays[arc])
            if np.array_equal(longest, before):
                return longest

    def rerouted(self, distances: Floats, weights: Floats, shares: Shares, lost: Flags) -> Iterator[Rerouted]:
        """For each row of `lost[scenario, arc]` that carries a flow. `shares` must hold every flow that has a path."""
        order = np.argsort(shares.flow, kind="stable")
        lengths = np.bincount(shares.flow, minlength=self.nodes**2)
        firsts = np.cumsum(lengths) - lengths
        for scenario, flow, place, tables in self._struck(distances, weights, self.fractions(distances, weights), lost):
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

    def diverted(self, distances: Floats, weights: Floats, fractions: Floats, lost: Flags) -> Iterator[Rerouted]:
        """As `rerouted`, but the shares are of all that a flow's source was `passing` on.

        That is far less work. Most sources keep their next hops, and the others' old and new ways soon meet again.
        """
        for scenario, flow, place, tables in self._struck(distances, weights, fractions, lost):
            cuts = np.bincount(scenario[np.isinf(tables[place])], minlength=len(lost)).tolist()
            owner, arc, on_path = self._next_hops(tables, weights, place, (scenario, lost))
            more = -fractions[(flow // self.nodes)[owner], arc]
            more[on_path] += 1 / np.bincount(owner[on_path])[owner[on_path]]
            changed = np.flatnonzero(more != 0)
            turning, owner = np.unique(owner[changed], return_inverse=True)
            first = Shares(owner, arc[changed], more[changed])
            moves = self._until_even(tables, weights, place[turning], first, (scenario[turning], lost))
            yield from self._changes(moves, scenario[turning], flow[turning], cuts)

    def _struck(
        self, distances: Floats, weights: Floats, fractions: Floats, lost: Flags
    ) -> Iterator[tuple[Indices, Indices, Indices, Floats]]:
        """In blocks: each scenario with each flow that crosses it, their places, and the tables of new distances."""
        count, used = self.nodes**2, np.flatnonzero((lost & fractions.any(axis=0)).any(axis=1))
        for group in np.array_split(used, min(len(used) * count // _BLOCK + 1, len(used))) if len(used) else ():
            number, arc = np.nonzero(lost[group])
            entry, target = np.nonzero(fractions.T[arc])
            tail, rows = self.tails[arc[entry]], number[entry] * self.nodes + target
            via = distances[tail] + distances[target, tail, None]
            crosses = (via <= distances[target] * _EQUAL) & (via < np.inf)
            entry, source = np.nonzero(crosses)
            # Each failure has a table of its own, in which only the flows that crossed it need a new distance.
            tables, is_struck = np.tile(distances.ravel(), len(group)), np.zeros(len(group) * count, bool)
            is_struck[rows[entry] * self.nodes + source] = True
            number, flow = np.divmod(place := np.flatnonzero(is_struck), count)
            self._recompute(tables, weights, place, group[number], lost)
            yield group[number], flow, place, tables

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
            is_used = np.bincount(arc := moves.arc[own], minlength=self.arcs) > 0
            arcs, cells = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[arc] * count + moves.flow[own] - first
            matrix = np.bincount(cells, moves.share[own], len(arcs) * count).reshape(len(arcs), count)
            changed = matrix.any(axis=1)
            yield Rerouted(
                each, cuts[each], arcs[changed], flow[first : first + count], np.asarray(matrix[changed], float)
            )

    def _recompute(self, tables: Floats, weights: Floats, places: Indices, failed: Indices, lost: Flags) -> None:
        """Bellman and Ford, for only the distances at `places`, each without the arcs of `lost[failed]`."""
        source = places % self.nodes
        owner, arc = ranges(self._first_arc[source], self._degree[source])
        cost = np.where(lost[failed[owner], arc], np.inf, weights[arc])
        onward = (places - source)[owner] + self.heads[arc]
        tables[places], own = np.inf, places[owner]
        while len(own):
            offered = self._beyond(arc, tables[onward]) + cost
            better = np.flatnonzero(offered < tables[own])
            np.minimum.at(tables, own[better], offered[better])
            # A target's distances are final once a round has lowered none, and those of most are final soon.
            is_open = np.zeros(len(tables) // self.nodes, bool)
            is_open[own[better] // self.nodes] = True
            if 2 * np.count_nonzero(kept := is_open[own // self.nodes]) <= len(own):
                own, onward, arc, cost = own[kept], onward[kept], arc[kept], cost[kept]

    def _next_hops(
        self, tables: Floats, weights: Floats, places: Indices, failed: tuple[Indices, Flags] | None
    ) -> tuple[Indices, Indices, Indices]:
        """Each arc that leaves one of the `places`, after the number of that place, and which are next hops."""
        node = places % self.nodes
        owner, arc = ranges(self._first_arc[node], self._degree[node])
        here, there = tables[places][owner], self._beyond(arc, tables[(places - node)[owner] + self.heads[arc]])
        on_path = np.flatnonzero((there + weights[arc] <= here * _EQUAL) & (there < here) & (here < np.inf))
        if failed:
            scenario, lost = failed
            on_path = on_path[~lost[scenario[owner[on_path]], arc[on_path]]]
        return owner, arc, on_path

    def _advance(
        self, tables: Floats, weights: Floats, rows: Indices, at: _Parcels, failed: tuple[Indices, Flags] | None
    ) -> Shares:
        """By one hop. The distances to each flow's target begin at its place of `rows`."""
        flow, node, share = at
        owner, arc, on_path = self._next_hops(
            tables, weights, rows[flow] + node, failed and (failed[0][flow], failed[1])
        )
        owner = owner[on_path]
        return Shares(flow[owner], arc[on_path], share[owner] / np.bincount(owner)[owner])

    def _joined(self, at: _Parcels) -> _Parcels:
        """One for each flow and node, in their order."""
        flow, node, share = at
        keys = flow * self.nodes + node
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        return flow[order[firsts]], node[order[firsts]], np.add.reduceat(share[order], firsts)

    def _follow(
        self, tables: Floats, weights: Floats, places: Indices, failed: tuple[Indices, Flags] | None = None
    ) -> Shares:
        """All flows advance one hop at a time. The result's `flow` indexes `places`."""
        node = places % self.nodes
        rows, flow, share = places - node, np.arange(len(places)), np.ones(len(places))
        hops = [Shares(flow[:0], flow[:0], share[:0])]
        while len(flow):
            hops.append(hop := self._advance(tables, weights, rows, (flow, node, share), failed))
            flow, node, share = hop.flow, self.heads[hop.arc], hop.share
            if len(flow) > 2 * (np.count_nonzero(flow[1:] != flow[:-1]) + 1):
                # Branches that meet again are joined, or a grid's would double at every hop.
                flow, node, share = self._joined((flow, node, share))
        return Shares(*map(np.concatenate, zip(*hops, strict=True)))

    def _until_even(
        self, tables: Floats, weights: Floats, places: Indices, first: Shares, failed: tuple[Indices, Flags]
    ) -> Shares:
        """Follows the gains and losses of a `first` hop, each flow's farthest first, until they meet and cancel."""
        rows, hops = places - places % self.nodes, [first]
        flow, node, share = first.flow, self.heads[first.arc], first.share
        while len(flow):
            flow, node, share = self._joined((flow, node, share))
            distance = np.where(abs(share) > _NOTHING, tables[rows[flow] + node], 0.0)
            farthest = np.zeros(len(places))
            np.maximum.at(farthest, flow, distance)
            is_next = distance == farthest[flow]
            going, waiting = np.flatnonzero(is_next & (distance > 0)), np.flatnonzero(~is_next & (distance > 0))
            hops.append(hop := self._advance(tables, weights, rows, (flow[going], node[going], share[going]), failed))
            flow, share = np.append(flow[waiting], hop.flow), np.append(share[waiting], hop.share)
            node = np.append(node[waiting], self.heads[hop.arc])
        return Shares(*map(np.concatenate, zip(*hops, strict=True)))


def ranges(firsts: Indices, lengths: Indices) -> tuple[Indices, Indices]:
    """The ranges one after another: for each number in them, which range it is of, and the number itself."""
    owner = np.repeat(np.arange(len(firsts)), lengths)
    return owner, np.arange(len(owner)) + (firsts - np.cumsum(lengths) + lengths)[owner]
