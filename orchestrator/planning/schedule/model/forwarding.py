"""The checker's routing: the IGP's next hops under any costs, and the loads that follow, also after failures.

It shares nothing with the search's routing, and works in another way: each router passes on all that it holds for a
target. A *place* is `(failure * routers + target) * routers + router`, so one array serves many failures at once.
Directions are numbered as in `ecmp.py`.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.planning.schedule.model.ecmp import EQUAL, Floats
from topologies.cables import IgpLink, overloaded_ends
from topologies.model import Pair

Indices = NDArray[np.intp]

# Failures are routed together until they have so many places. Traffic of many steps makes the batches smaller.
_BATCH_PLACES, _BATCH_STEPS = 1_000_000, 16


class _Lists:
    """For each of `count` keys, the positions at which `keys` has it."""

    def __init__(self, keys: Indices, count: int) -> None:
        self._positions, self._lengths = np.argsort(keys, kind="stable"), np.bincount(keys, minlength=count)
        self._ends = np.cumsum(self._lengths)

    def of(self, keys: Indices) -> tuple[Indices, Indices]:
        """The lists one after another: for each entry, which of the `keys` it belongs to, and the entry."""
        lengths = self._lengths[keys]
        owner = np.repeat(np.arange(len(keys)), lengths)
        return owner, self._positions[np.arange(len(owner)) + (self._ends[keys] - np.cumsum(lengths))[owner]]


class Graph:
    """The routers of some links, numbered in the order of their names, and the `pairs` that traffic is given for."""

    def __init__(self, links: Sequence[IgpLink], pairs: Sequence[Pair] = ()) -> None:
        self.names = sorted({end for link in links for end in link.ends})
        self.routers, self._numbers = len(self.names), {name: number for number, name in enumerate(self.names)}
        ends = np.array([[self._numbers[end] for end in link.ends] for link in links], np.intp).reshape(-1, 2)
        self.tails, self.heads = ends.ravel(), ends[:, ::-1].ravel()
        self.leaving, self.entering = _Lists(self.tails, self.routers), _Lists(self.heads, self.routers)
        self.overloaded = np.isin(np.arange(self.routers), [self._numbers[name] for name in overloaded_ends(links)])
        self.delays: Floats = np.ravel([link.delays for link in links])
        self.pair_places = self.places(pairs)

    def places(self, pairs: Sequence[Pair]) -> Indices:
        """-1 for a pair with a router that has no link."""
        numbers = self._numbers
        return np.array(
            [numbers[b] * self.routers + numbers[a] if a in numbers and b in numbers else -1 for a, b in pairs], np.intp
        )


class _Ways(NamedTuple):
    """The directions that leave some places: the `owner` among those, the place `onward`, and the distance that way."""

    owner: Indices
    direction: Indices
    onward: Indices
    distance: Floats


class _Tables:
    """The `distance` at each place, under `costs[failure, direction]`."""

    def __init__(self, graph: Graph, costs: Floats, distance: Floats) -> None:
        self._graph, self.costs, self.distance = graph, costs, distance

    def rows(self, places: Indices, directions: Indices) -> Indices:
        """Where those directions are in the flattened `costs`."""
        return places // self._graph.routers**2 * len(self._graph.tails) + directions

    def ways_out(self, places: Indices) -> _Ways:
        graph = self._graph
        first = places // graph.routers * graph.routers
        owner, direction = graph.leaving.of(places - first)
        onward = first[owner] + graph.heads[direction]
        return _Ways(owner, direction, onward, self._over(direction, onward))

    def ways_in(self, places: Indices) -> tuple[Indices, Indices, Indices]:
        """For each direction that leads to one of the `places`: where it comes from, itself, and that place."""
        graph = self._graph
        first = places // graph.routers * graph.routers
        owner, direction = graph.entering.of(places - first)
        return first[owner] + graph.tails[direction], direction, places[owner]

    def fractions(self, places: Indices, ways: _Ways) -> Floats:
        """Of a router's traffic, what takes each of the `ways`."""
        here = self.distance[places][ways.owner]
        is_hop = (ways.distance <= here * EQUAL) & (self.distance[ways.onward] < here) & (here < np.inf)
        return np.asarray(is_hop / np.maximum(np.bincount(ways.owner, is_hop, len(places)), 1)[ways.owner])

    def settle(self, lowered: Indices) -> None:
        """Bellman and Ford's algorithm, from the places whose distance has fallen."""
        while len(lowered):
            upstream, direction, onward = self.ways_in(lowered)
            offered = self._over(direction, onward)
            better = np.flatnonzero(offered < self.distance[upstream])
            np.minimum.at(self.distance, upstream[better], offered[better])
            lowered = _distinct(upstream[better])

    def forward(self, starts: Indices, amounts: Floats, loads: Floats) -> Floats:
        """Adds to `loads[row, step]` what `amounts[start, step]` put there. Returns what each place reached holds."""
        numbers, count, places = np.full(len(self.distance), -1, np.int32), 0, _distinct(starts)
        found = [(starts[:0], starts[:0], starts[:0], np.zeros(0))]
        while len(places):
            numbers[places] = np.arange(count, count + len(places))
            hops = np.flatnonzero((fractions := self.fractions(places, ways := self.ways_out(places))) > 0)
            onward = ways.onward[hops]
            found.append((count + ways.owner[hops], onward, self.rows(onward, ways.direction[hops]), fractions[hops]))
            count, places = count + len(places), _distinct(onward[numbers[onward] < 0])
        tails, onward, rows, fractions = map(np.concatenate, zip(*found, strict=True))
        heads, leaving = numbers[onward].astype(np.intp), _Lists(tails, count)
        held = np.zeros((count, amounts.shape[1]))
        _add(held, numbers[starts].astype(np.intp), amounts)
        # A router passes its traffic on once all that comes to it is there.
        awaited = np.bincount(heads, minlength=count)
        ready = np.flatnonzero(awaited == 0)
        while len(hops := leaving.of(ready)[1]):
            passed, reached = held[tails[hops]] * fractions[hops, None], heads[hops]
            _add(loads, rows[hops], passed)
            _add(held, reached, passed)
            np.subtract.at(awaited, reached, 1)
            ready = _distinct(reached[awaited[reached] == 0])
        return held

    def _over(self, directions: Indices, onward: Indices) -> Floats:
        """The distance over those directions. No way leads through an overloaded router."""
        graph, rest = self._graph, self.distance[onward]
        if graph.overloaded.any():
            rest[graph.overloaded[graph.heads[directions]] & (rest > 0)] = np.inf
        return np.asarray(rest + self.costs.ravel()[self.rows(onward, directions)])


class Forwarding:
    """The routes to every router. `costs` has one for each direction, and an infinite one takes it away."""

    def __init__(self, graph: Graph, costs: Sequence[float]) -> None:
        self.graph, routers = graph, graph.routers
        self.tables = tables = _Tables(graph, np.array([costs], float), np.full(routers**2, np.inf))
        tables.distance[targets := np.arange(routers) * (routers + 1)] = 0.0
        tables.settle(targets)
        # `[target, router]`
        self.distance: Floats = tables.distance.reshape(routers, routers)
        ways = tables.ways_out(places := np.arange(routers**2))
        # `[target, direction]`: the part of its router's traffic that it takes.
        self.fractions: Floats = np.zeros((routers, len(graph.tails)))
        self.fractions[ways.owner // routers, ways.direction] = tables.fractions(places, ways)

    def longest_delays(self, places: Indices) -> Floats:
        """From each of the `places`, the delay of the slowest among its equal-cost paths. NaN if it has none."""
        graph, (target, direction) = self.graph, np.nonzero(self.fractions)
        tails, heads = (target * graph.routers + ends[direction] for ends in (graph.tails, graph.heads))
        longest, delays = np.zeros(graph.routers**2), graph.delays[direction]
        while ((offered := longest[heads] + delays) > longest[tails]).any():
            np.maximum.at(longest, tails, offered)
        return np.where((places >= 0) & (self.tables.distance[places] < np.inf), longest[places], np.nan)


class After(NamedTuple):
    """The `loads[direction, step]` after a failure, and for each router how many reach it, with itself."""

    loads: Floats
    reached: Indices


class Traffic:
    """The `loads[direction, step]` that `rates[step, pair]` give on these routes. A flow with no path is left out."""

    def __init__(self, routes: Forwarding, rates: Floats) -> None:
        self._routes, graph = routes, routes.graph
        # The pairs that have no place go to a spare row at the end.
        sent = np.zeros((graph.routers**2 + 1, len(rates)))
        sent[graph.pair_places] = rates.T
        self.loads: Floats = np.zeros((len(graph.tails), len(rates)))
        self._held = routes.tables.forward(np.arange(graph.routers**2), sent[:-1], self.loads)

    def after(self, failures: Sequence[Collection[int]]) -> Iterator[After]:
        """Once the IGP has routed round each of these sets of links."""
        size = max(int(_BATCH_PLACES / max(len(self._held), self._held.size / _BATCH_STEPS)), 1)
        for first in range(0, len(failures), size):
            yield from self._after(failures[first : first + size])

    def _after(self, failures: Sequence[Collection[int]]) -> Iterator[After]:
        """Only the routers that had a way over a lost link are routed again, and only the differences passed on."""
        routes, count, routers = self._routes, len(failures), self._routes.graph.routers
        costs = np.tile(routes.tables.costs, (count, 1))
        for row, links in zip(costs, failures, strict=True):
            row[[2 * link + side for link in links for side in (0, 1)]] = np.inf
        tables = _Tables(routes.graph, costs, np.tile(routes.tables.distance, count))
        places = self._forget_affected(tables)
        ways = tables.ways_out(places)
        np.minimum.at(tables.distance, places[ways.owner], ways.distance)
        tables.settle(places[tables.distance[places] < np.inf])

        ways, own = tables.ways_out(places), places % routers**2
        more = tables.fractions(places, ways) - routes.fractions[(own // routers)[ways.owner], ways.direction]
        changed = np.flatnonzero(more != 0)
        onward, amounts = ways.onward[changed], self._held[own[ways.owner[changed]]] * more[changed, None]
        loads = np.tile(self.loads, (count, 1))
        _add(loads, tables.rows(onward, ways.direction[changed]), amounts)
        tables.forward(onward, amounts, loads)
        reached = np.isfinite(tables.distance).reshape(count, routers, routers).sum(axis=2)
        return map(After, np.split(loads, count), reached)

    def _forget_affected(self, tables: _Tables) -> Indices:
        """Makes the distance infinite at each place that had a way over a lost link, and returns those places."""
        routes, routers = self._routes, self._routes.graph.routers
        failure, lost = np.nonzero(tables.costs > routes.tables.costs)
        target, row = np.nonzero(routes.fractions[:, lost])
        found = [_distinct((failure[row] * routers + target) * routers + routes.graph.tails[lost[row]])]
        while len(found[-1]):
            tables.distance[found[-1]] = np.inf
            upstream, direction, _ = tables.ways_in(found[-1])
            upstream = upstream[routes.fractions[upstream // routers % routers, direction] > 0]
            found.append(_distinct(upstream[tables.distance[upstream] < np.inf]))
        return np.sort(np.concatenate(found))


def _distinct(numbers: Indices) -> Indices:
    """As `np.unique`, whose hash table takes several times as long."""
    numbers = np.sort(numbers)
    return np.concatenate((numbers[:1], numbers[1:][numbers[1:] != numbers[:-1]]))


def _add(table: Floats, rows: Indices, amounts: Floats) -> None:
    """A row may come several times. `np.add.at` is quick only on a flat array."""
    width = table.shape[1]
    np.add.at(table.ravel(), (rows[:, None] * width + np.arange(width)).ravel(), amounts.ravel())
