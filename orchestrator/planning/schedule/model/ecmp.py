"""The IGP's routes over links of any costs, router by router. It shares nothing with the search's routing.

Direction `2 * link` leaves a link's first router, and `2 * link + 1` its second. Each link is a next hop of its own,
so a router sends three times as much over three routed cables as over one bundle.
"""

import heapq
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from topologies.cables import IgpLink, overloaded_ends

Floats = NDArray[np.float64]

# Sums of costs such as 0.1 + 0.2 and 0.3 differ by rounding, and must still count as equal.
EQUAL = 1 + 1e-9


def costs_of(links: Sequence[IgpLink], awake: Iterable[int]) -> list[float]:
    """The cost of each direction, which is infinite where no member is awake."""
    return [cost if members else math.inf for link, members in zip(links, awake, strict=True) for cost in link.weights]


class Tree(NamedTuple):
    """The ways to one target, for routers that have one. The nearest come first."""

    distance: dict[str, float]
    # The directions that each router splits its traffic among.
    next_hops: dict[str, list[int]]


class Detour(NamedTuple):
    """The routers that had a way to one target over a lost link, and the new ways of those that still have one."""

    affected: list[str]
    tree: Tree


class Routes:
    """The `trees` to every router. `costs` has one for each direction, and an infinite one takes it away."""

    def __init__(self, links: Sequence[IgpLink], costs: Sequence[float]) -> None:
        self._costs, self.overloaded = costs, overloaded_ends(links)
        self.tails = [end for link in links for end in link.ends]
        self.heads = [end for link in links for end in link.ends[::-1]]
        self._out_of: dict[str, list[int]] = {router: [] for router in self.tails}
        self._into: dict[str, list[int]] = {router: [] for router in self.tails}
        for direction, cost in enumerate(costs):
            if cost < math.inf:
                self._out_of[self.tails[direction]].append(direction)
                self._into[self.heads[direction]].append(direction)
        self.trees = {target: self._grow([(0.0, target)], self._into, {}, ()) for target in self._into}

    def without(self, links: Iterable[int]) -> dict[str, Detour]:
        """For each target to which these links carried a route, what changes once the IGP has routed round them."""
        tails, heads, detours = self.tails, self.heads, {}
        lost = [direction for link in links for direction in (2 * link, 2 * link + 1)]
        for target, (distance, next_hops) in self.trees.items():
            inside = {tails[hop]: None for hop in lost if hop in next_hops.get(tails[hop], ())}
            if not (affected := list(inside)):
                continue
            for router in affected:
                for hop in self._into[router]:
                    if (upstream := tails[hop]) not in inside and hop in next_hops.get(upstream, ()):
                        inside[upstream] = None
                        affected.append(upstream)
            exits = [
                (distance[heads[hop]] + self._costs[hop], router)
                for router in affected
                for hop in self._out_of[router]
                if heads[hop] not in inside and heads[hop] in distance and hop not in lost
                if heads[hop] == target or heads[hop] not in self.overloaded
            ]
            detours[target] = Detour(affected, self._grow(exits, inside, distance, lost))
        return detours

    def _grow(
        self, queue: list[tuple[float, str]], among: Collection[str], others: Mapping[str, float], lost: Collection[int]
    ) -> Tree:
        """Dijkstra's algorithm `among` some routers, from the distances in `queue`. The `others` keep theirs."""
        tree, costs, overloaded = Tree({}, {}), self._costs, self.overloaded
        distance = tree.distance
        heapq.heapify(queue)
        while queue:
            far, router = heapq.heappop(queue)
            if router in distance:
                continue
            tree.next_hops[router] = hops = []
            for hop in self._out_of[router]:
                onward = (distance if self.heads[hop] in among else others).get(self.heads[hop], math.inf)
                is_shortest = onward < far and onward + costs[hop] <= far * EQUAL
                if is_shortest and hop not in lost and not (onward and self.heads[hop] in overloaded):
                    hops.append(hop)
            distance[router] = far
            for hop in () if far and router in overloaded else self._into[router]:
                if (upstream := self.tails[hop]) in among and upstream not in distance and hop not in lost:
                    heapq.heappush(queue, (far + costs[hop], upstream))
        return tree
