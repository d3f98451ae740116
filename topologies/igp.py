"""How a network routes today: shortest paths by weight, as OSPF and IS-IS find them, with ECMP.

Under equal-cost multipath (ECMP), each router splits a destination's traffic equally among its next-hop neighbours. A
bundle is one next hop, and a neighbour counts once for each of its `parallel` links. A rate here may be a number, or a
numpy array with a number for each step of a series. No path leads through an `overloaded` router.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from topologies.model import Network, Pair

# Router → neighbour → the weight of the link that leads there. Every link is there in both directions.
Weights = Mapping[str, Mapping[str, float]]
Rate = Any
# As `Network.parallel_links`.
ParallelLinks = Mapping[Pair, int] | None

# Sums of weights such as 0.1 + 0.2 and 0.3 differ by rounding, and must still count as equal.
_EQUAL = 1 + 1e-9


def weights_of(network: Network) -> dict[str, dict[str, float]]:
    """The links' own weights if they all have one, else inverse capacity if they all have that, else 1."""
    links = network.links
    has_weights, has_capacities = all(link.weight for link in links), all(link.capacity for link in links)
    parallel = network.parallel_links
    capacities = [(link.capacity or 0.0) / parallel.get((link.source, link.target), 1) for link in links]
    largest = max(capacities, default=0.0)
    weights: dict[str, dict[str, float]] = {name: {} for name in network.adjacency}
    for link, capacity in zip(links, capacities, strict=True):
        by_capacity = largest / capacity if has_capacities else 1.0
        weights[link.source][link.target] = link.weight if has_weights and link.weight else by_capacity
    return weights


def igp_loads(
    weights: Weights,
    demands: Iterable[tuple[str, str, Rate]],
    parallel: ParallelLinks = None,
    overloaded: Collection[str] = (),
) -> dict[Pair, Rate]:
    """The load of each link direction that carries any. A demand with no path is left out."""
    return IgpRouting(weights, demands, parallel=parallel, overloaded=overloaded).loads


class IgpRouting:
    """The loads of all demands, and how the failure of a link would change them.

    `known` has the routes to some targets, if they have been worked out for the same weights.
    """

    def __init__(
        self,
        weights: Weights,
        demands: Iterable[tuple[str, str, Rate]],
        known: Mapping[str, "RoutesTo"] | None = None,
        parallel: ParallelLinks = None,
        overloaded: Collection[str] = (),
    ) -> None:
        towards: defaultdict[str, dict[str, Rate]] = defaultdict(dict)
        for source, target, rate in demands:
            if source in weights and target in weights:
                towards[target][source] = rate
        self.loads: dict[Pair, Rate] = {}
        self.routes = {
            target: (known or {}).get(target) or RoutesTo(weights, target, parallel, overloaded) for target in towards
        }
        self._towards = towards
        for target, routes in self.routes.items():
            _forward(towards[target], routes.distance.get, routes.next_hops.__getitem__, self.loads)

    def changes_without(self, a: str, b: str) -> dict[Pair, Rate]:
        """What each link direction gains, or loses, once the IGP has routed round the link between `a` and `b`.

        Only the traffic that could cross that link is routed again, which is a small part of it.
        """
        changes: dict[Pair, Rate] = {}
        for target, routes in self.routes.items():
            distance, next_hops = routes.without(a, b)
            rates = self._towards[target]
            if moved := {source: rates[source] for source in distance if source in rates}:
                removed = {source: -rate for source, rate in moved.items()}
                _forward(removed, routes.distance.get, routes.next_hops.__getitem__, changes)
                _forward(moved, (routes.distance | distance).get, (routes.next_hops | next_hops).__getitem__, changes)
        return changes


class RoutesTo:
    """The distance and the next hops of each router that can reach `target`. The nearest routers come first.

    One whose every way leads through an overloaded router is infinitely far.
    """

    def __init__(
        self, weights: Weights, target: str, parallel: ParallelLinks = None, overloaded: Collection[str] = ()
    ) -> None:
        if closed := set(overloaded) - {target}:
            weights = {
                router: {other: math.inf if other in closed else weight for other, weight in own.items()}
                for router, own in weights.items()
            }
        self._weights, self._parallel = weights, parallel
        self.distance = _settle(weights, [(0.0, target)], weights.keys())
        self.next_hops = {router: self._next_hops(router, weights[router], self.distance) for router in self.distance}

    def longest_delays(self, delay: Callable[[str, str], float]) -> dict[str, float]:
        """From each router, the delay of the slowest among its equal-cost paths."""
        longest: dict[str, float] = {}
        for router, hops in self.next_hops.items():
            longest[router] = max((delay(router, hop) + longest[hop] for hop in hops), default=0.0)
        return longest

    def without(self, a: str, b: str) -> tuple[dict[str, float], dict[str, list[str]]]:
        """The new distances and next hops of the routers that had a path over the link. One that is cut off is
        infinitely far.
        """
        if a in self.next_hops.get(b, ()):
            a, b = b, a
        elif b not in self.next_hops.get(a, ()):
            return {}, {}
        weights, upstream = self._weights, [a]
        affected = {a}
        for router in upstream:
            for neighbour in weights[router]:
                if neighbour not in affected and router in self.next_hops[neighbour]:
                    affected.add(neighbour)
                    upstream.append(neighbour)
        links = {router: weights[router] for router in upstream}
        links[a] = {neighbour: weight for neighbour, weight in weights[a].items() if neighbour != b}
        exits = [
            (self.distance[neighbour] + weight, router)
            for router in upstream
            for neighbour, weight in links[router].items()
            if neighbour not in affected
        ]
        settled = _settle(weights, exits, affected)
        distance = dict.fromkeys(upstream, math.inf) | settled
        everyone = self.distance | distance
        return distance, {router: self._next_hops(router, links[router], everyone) for router in settled}

    def forward_without(self, a: str, b: str, rates: Mapping[str, Rate], loads: dict[Pair, Rate]) -> set[str]:
        """Add to `loads` what these sources send while the link is down. Returns those that have no path."""
        distance, next_hops = self.without(a, b)
        distance = self.distance | distance
        _forward(rates, distance.get, (self.next_hops | next_hops).__getitem__, loads)
        return {source for source in rates if distance.get(source, math.inf) == math.inf}

    def _next_hops(self, router: str, links: Mapping[str, float], distance: Mapping[str, float]) -> list[str]:
        far = distance[router]
        limit = far * _EQUAL if far < math.inf else 0.0
        hops = [hop for hop, weight in links.items() if distance[hop] < far and distance[hop] + weight <= limit]
        if parallel := self._parallel:
            return [hop for hop in hops for _ in range(parallel.get((router, hop), 1))]
        return hops


def _settle(weights: Weights, queue: list[tuple[float, str]], routers: Collection[str]) -> dict[str, float]:
    """Dijkstra's algorithm among `routers`, against the links' direction, from the distances in `queue`."""
    distance: dict[str, float] = {}
    heapq.heapify(queue)
    while queue:
        far, router = heapq.heappop(queue)
        if router not in distance:
            distance[router] = far
            for neighbour in weights[router]:
                if neighbour not in distance and neighbour in routers:
                    heapq.heappush(queue, (far + weights[neighbour][router], neighbour))
    return distance


def _forward(
    rates: Mapping[str, Rate],
    distance: Callable[[str], float | None],
    next_hops: Callable[[str], list[str]],
    loads: dict[Pair, Rate],
) -> None:
    """Add to `loads` what these sources send to one target. The farthest router goes first, so each goes once."""
    carried = dict(rates)
    queue = [(-far, source) for source in rates if (far := distance(source)) and far < math.inf]
    heapq.heapify(queue)
    while queue:
        _, router = heapq.heappop(queue)
        hops = next_hops(router)
        share = carried[router] / len(hops) if len(hops) > 1 else carried[router]
        for hop in hops:
            loads[router, hop] = loads[router, hop] + share if (router, hop) in loads else share
            if hop in carried:
                carried[hop] = carried[hop] + share
            elif far := distance(hop):
                carried[hop] = share
                heapq.heappush(queue, (-far, hop))
