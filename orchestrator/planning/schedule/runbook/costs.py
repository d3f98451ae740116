"""The costs that routers can be given: whole numbers in the IGP's range, of which the highest drains a link."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import cast

from orchestrator.planning.schedule.model.forwarding import Graph
from topologies.cables import UNUSED_METRIC, Igp, IgpLink, overloaded_ends
from topologies.igp import RoutesTo, Weights

# At this cost the IGP uses a link only if it has no cheaper way round.
DRAINED_COST: dict[Igp, int] = {"ospf": 65_535, "isis": UNUSED_METRIC - 1}
IGP_NAMES: dict[Igp, str] = {"ospf": "OSPF", "isis": "IS-IS"}
# From one stage of a cost to the next, and from the last to the shut. By default a router holds its next advertisement
# back for up to 5 s in OSPF, and FRR for 30 s in IS-IS.
_STAGE_SECONDS: dict[Igp, float] = {"ospf": 10.0, "isis": 40.0}

# A link's number → its costs there and back. A link that is left out is down.
LinkCosts = Mapping[int, tuple[int, int]]

_LARGEST_DENOMINATOR = 10_000
# Scaled costs leave room for a path of so many of the dearest links, so that it still beats a drained one.
_ROOM_IN_LINKS = 16


def igp_of(links: Iterable[IgpLink], chosen: Igp | None = None) -> Igp:
    """Unless one is chosen, it is OSPF, or IS-IS if the operator gives a cost that only IS-IS has."""
    own = (weight for link in links if link.own_weights for weight in link.weights)
    return chosen or ("isis" if max(own, default=0.0) > DRAINED_COST["ospf"] else "ospf")


class IgpCosts:
    """The weights of `links` as costs that are legal in `igp`. Links are known by their place in `links`."""

    def __init__(self, links: Sequence[IgpLink], igp: Igp | None = None) -> None:
        self.links, self.igp = links, igp_of(links, igp)
        self.drained, self.stage_seconds = DRAINED_COST[self.igp], _STAGE_SECONDS[self.igp]
        used = {number: link.weights for number, link in enumerate(links) if math.inf not in link.weights}
        # The costs are `scale` times the weights, and rounded unless they are `exact`.
        # Those of a segment's links may end in a half. They are never changed, and so need not be legal.
        halved = {number for number in used if links[number].on_segment}
        settable = {math.ceil(each) if n in halved else each for n, pair in used.items() for each in pair}
        self.scale, self.exact = _scale(settable, self.drained)
        self.usual: LinkCosts = {
            number: cast("tuple[int, int]", (there, back))
            if number in halved and self.scale == 1
            else (max(round(there * self.scale), 1), max(round(back * self.scale), 1))
            for number, (there, back) in used.items()
        }
        self.overloaded, self.routers = overloaded_ends(links), Graph(links)
        # Whether no path can cost as much as a drained link.
        self.always_drains = sum(map(max, self.usual.values())) < self.drained

    def is_own(self, link: int) -> bool:
        """Whether its usual costs are the ones that the operator's routers have."""
        return self.links[link].own_weights and self.exact and self.scale == 1

    def without(self, off: Collection[int]) -> dict[int, tuple[int, int]]:
        return {link: costs for link, costs in self.usual.items() if link not in off}

    def drained_at(self, links: Collection[int]) -> dict[int, tuple[int, int]]:
        return {link: (self.drained, self.drained) if link in links else costs for link, costs in self.usual.items()}

    def weights(self, costs: LinkCosts) -> list[float]:
        """Each direction's cost on the scale of the network's weights, where a usual cost is never rounded."""
        weights = [math.inf] * (2 * len(self.links))
        for link, pair in costs.items():
            for side, cost in enumerate(pair):
                is_usual = cost == self.usual[link][side]
                weights[2 * link + side] = self.links[link].weights[side] if is_usual else cost / self.scale
        return weights

    def graph(self, costs: LinkCosts) -> dict[str, dict[str, float]]:
        """Router → neighbour → the cost of the cheapest link that leads there."""
        graph: dict[str, dict[str, float]] = {end: {} for link in self.links for end in link.ends}
        for link, pair in costs.items():
            a, b = self.links[link].ends
            for tail, head, cost in ((a, b, pair[0]), (b, a, pair[1])):
                graph[tail][head] = min(cost, graph[tail].get(head, math.inf))
        return graph

    def routes_to(self, graph: Weights, target: str) -> RoutesTo:
        return RoutesTo(graph, target, overloaded=self.overloaded)

    def cheapest(self, costs: LinkCosts) -> dict[tuple[str, str], list[int]]:
        """(Router, neighbour) → those of the links between them that have the lowest cost."""
        graph, cheapest = self.graph(costs), dict[tuple[str, str], list[int]]()
        for link, pair in costs.items():
            a, b = self.links[link].ends
            for tail, head, cost in ((a, b, pair[0]), (b, a, pair[1])):
                if cost == graph[tail][head]:
                    cheapest.setdefault((tail, head), []).append(link)
        return cheapest

    def next_hops(self, costs: LinkCosts) -> dict[str, dict[str, frozenset[int]]]:
        """Router → destination → the links that it sends on."""
        graph, cheapest = self.graph(costs), self.cheapest(costs)
        hops: dict[str, dict[str, frozenset[int]]] = {router: {} for router in graph}
        for target in graph:
            for router, via in self.routes_to(graph, target).next_hops.items():
                if via:
                    hops[router][target] = frozenset(link for hop in via for link in cheapest[router, hop])
        return hops

    def undrainable(self, off: Collection[int]) -> list[int]:
        """Those of the links that are `off` together whose way round costs no less than a drained link does.

        Whether there is a way round at all is not asked here.
        """
        if self.always_drains:
            return []
        graph = self.graph(self.without(off))
        drained = [link for link in off if link in self.usual]
        distance = {end: self.routes_to(graph, end).distance for link in drained for end in self.links[link].ends}

        def way_round(link: int) -> float:
            a, b = self.links[link].ends
            return max(distance[a].get(b, 0.0), distance[b].get(a, 0.0))

        return [link for link in drained if way_round(link) >= self.drained]


def _scale(weights: Collection[float], highest: int) -> tuple[float, bool]:
    """What makes legal costs of `weights`, and whether those are in exactly the same proportions."""
    if all(float(weight).is_integer() and weight <= highest for weight in weights):
        return 1.0, True
    fractions = {weight: Fraction(weight).limit_denominator(_LARGEST_DENOMINATOR) for weight in weights}
    factor = Fraction(math.lcm(*(fraction.denominator for fraction in fractions.values())))
    factor /= math.gcd(*(int(fraction * factor) for fraction in fractions.values())) or 1
    room = highest // _ROOM_IN_LINKS
    exact = max(fractions.values()) * factor <= room and all(map(math.isclose, fractions, fractions.values()))
    return float(factor) if exact else room / max(weights), exact
