"""What the rest of the way to a destination is likely to cost. Ants choose their next hop by it."""

import math
from collections.abc import Callable, Mapping

from nodeagent.core.services import RouterServices
from nodeagent.protocols.distances import Distance
from nodeagent.protocols.forager.pheromone import Pheromone
from nodeagent.protocols.forager.prices import NO_WAY
from nodeagent.protocols.overrides import LinkCosts

# If the pheromone says that a way is full, the estimate from its hop count is multiplied by this.
_CONGESTION_PENALTY = 10
# A neighbour whose cheapest way leads back through this router has only dearer ones for an ant that comes from here.
_TURNING_PENALTY = 1.3
# On its way, a detour may become this much longer than one that an inspector would propose.
_UNFORESEEN_HOPS = 3


class Estimates:
    """Estimates the way on from each neighbour: by its pheromone if it has any, and else by its hop count."""

    def __init__(
        self,
        router: RouterServices,
        distances: Mapping[str, Distance],
        pheromone: Pheromone,
        costs: LinkCosts,
        pick_hop: Callable[[str, dict[str, float]], str],
    ) -> None:
        self.costs = costs
        # Is given an ant's aim, and its estimate for each neighbour that it may go to.
        self.pick_hop = pick_hop
        self._neighbours = router.neighbours
        self._distances = distances
        self._pheromone = pheromone

    def power(self, neighbour: str, target: str, rate: float) -> float:
        """The estimated power of carrying `rate` from `neighbour` to `target`."""
        if neighbour == target:
            return 0.0
        offer, place = self._pheromone.heard[neighbour], self._pheromone.places.get(target)
        if place is not None and (units := offer.units[place]) < NO_WAY:
            return (
                units * offer.unit * rate * (_TURNING_PENALTY if offer.via[place] == self._pheromone.own_place else 1.0)
            )
        # With no pheromone, each hop is taken to cost as much as this router's most expensive link.
        links = ((self.costs.curve(port), port.load) for port in self._neighbours.values())
        guess = self.hops(neighbour, target) * max(curve(load + rate) - curve(load) for curve, load in links)
        if math.isnan(guess):
            return math.inf
        return guess * _CONGESTION_PENALTY if offer.advert.typical_rate else guess

    def wanders(self, neighbour: str, target: str, added_hops: int) -> bool:
        """Whether a detour is too long to believe in, if the neighbour's cheapest way comes on top of `added_hops`."""
        pheromone = self._pheromone
        place = pheromone.places.get(target)
        onward = 0 if place is None else pheromone.heard[neighbour].hops[place]
        return added_hops + onward > pheromone.most_added_hops + _UNFORESEEN_HOPS

    def hops(self, neighbour: str, target: str) -> float:
        """The neighbour's distance to `target`; infinite if it has advertised none."""
        distance = self._distances.get(target)
        return distance.heard[neighbour][1] if distance and neighbour in distance.heard else math.inf
