"""The IGP of a lab that has no real one. Like the radio medium, it is physics: it follows the ports and the costs
that the routers set, takes its time over that, and decides nothing.
"""

import functools
import math
from collections import deque
from collections.abc import Collection, Mapping
from typing import NamedTuple

from orchestrator.model.igp_setup import IgpTimes
from orchestrator.model.igp_traffic import IgpTraffic, Rates, Routes
from topologies.igp import ParallelLinks, RoutesTo
from topologies.model import Pair

_ROUTINGS_KEPT = 8
# Changes that come this close together are taken into one calculation of the routes, as an SPF delay has it.
_SPF_DELAY = 0.05


class PortCosts(NamedTuple):
    """What the IGP makes of a network's link directions."""

    # Each one's usual cost, as its router states it and as a weight. The weight is infinite if the IGP leaves it out.
    usual: Mapping[Pair, int]
    weights: Mapping[Pair, float]
    # A cost that is set counts as a weight so many times smaller.
    scale: float
    parallel: ParallelLinks
    # Those that are several links of the IGP, where shutting one would change the routes.
    several: frozenset[Pair] = frozenset()


class Wires(NamedTuple):
    """The link directions that carry frames, and those that do not although their ends see a carrier."""

    working: frozenset[Pair]
    silent: frozenset[Pair]


class Database(NamedTuple):
    """What the routers advertise: their adjacencies, and the costs that are not the usual ones."""

    adjacent: frozenset[Pair]
    costs: frozenset[tuple[Pair, int]]


class Counted(NamedTuple):
    """A moment as the counters show it, with the database that its routes came from."""

    traffic: IgpTraffic
    database: Database


class ModelledIgp:
    """Goes by the day's clock. All routers change their routes at the same moment, so there are no passing loops."""

    def __init__(
        self, routers: Collection[str], costs: PortCosts, overloaded: Collection[str], times: IgpTimes
    ) -> None:
        self.costs, self.times = costs, times
        self._routers, self._overloaded = routers, overloaded
        self.routes = functools.lru_cache(_ROUTINGS_KEPT)(self._work_out_routes)
        self._wires = Wires(frozenset(), frozenset())
        self._rates: Rates = {}
        self.advertised = self._in_force = Database(frozenset(), frozenset())
        self.traffic = IgpTraffic(self.routes(self._in_force), {}, frozenset())
        self.counted = Counted(self.traffic, self._in_force)
        # A link direction → when its adjacency comes up, or is given up.
        self._flips: dict[Pair, float] = {}
        # What is on its way into the routes and into the counters, each with the time at which it gets there.
        self._converging: deque[tuple[float, Database]] = deque()
        self._counting: deque[tuple[float, Counted]] = deque()

    @property
    def deadline(self) -> float:
        """When it next changes by itself, or infinity."""
        queues = (queue[0][0] for queue in (self._converging, self._counting) if queue)
        return min((*self._flips.values(), *queues), default=math.inf)

    def best_routes(self, links: frozenset[Pair]) -> Routes:
        """Those over these link directions, at their usual costs."""
        return self.routes(Database(links, frozenset()))

    def change(self, wires: Wires, costs: Mapping[Pair, int], rates: Rates, now: float) -> None:
        """The network is like this from `now` on."""
        self.advance(now)
        self._wires, self._rates = wires, rates
        adjacent = self.advertised.adjacent & (wires.working | wires.silent)
        waits = dict.fromkeys(wires.working - adjacent, self.times.adjacency)
        waits |= dict.fromkeys(wires.silent & adjacent, self.times.dead)
        self._flips = {link: self._flips.get(link, _after(now, wait)) for link, wait in waits.items()}
        self._advertise(Database(adjacent, frozenset(costs.items())), now)
        self._forward(now)

    def advance(self, now: float) -> None:
        while (due := self.deadline) <= now and due < math.inf:
            if flipped := {link for link, at in self._flips.items() if at == due}:
                self._flips = {link: at for link, at in self._flips.items() if at != due}
                self._advertise(self.advertised._replace(adjacent=self.advertised.adjacent ^ flipped), due)
            elif self._converging and self._converging[0][0] == due:
                self._in_force = self._converging.popleft()[1]
                self._forward(due)
            else:
                self.counted = self._counting.popleft()[1]

    def settle(self) -> None:
        """Be as it would if nothing had changed for a long time."""
        self.advance(math.inf)

    def _advertise(self, database: Database, now: float) -> None:
        if database != self.advertised:
            self.advertised, due = database, _after(now, self.times.converge)
            if self._converging and due - self._converging[-1][0] < _SPF_DELAY:
                due = self._converging.pop()[0]
            self._converging.append((max(due, now), database))

    def _forward(self, now: float) -> None:
        old, routes = self.traffic, self.routes(self._in_force)
        broken = self._in_force.adjacent - self._wires.working
        if old.routes is not routes or old.rates is not self._rates or old.broken != broken:
            self.traffic = IgpTraffic(routes, self._rates, broken)
            self._counting.append((_after(now, self.times.lag), Counted(self.traffic, self._in_force)))

    def _work_out_routes(self, database: Database) -> Routes:
        costs, changed = self.costs, dict(database.costs)
        weights: dict[str, dict[str, float]] = {router: {} for router in self._routers}
        for link, weight in costs.weights.items():
            if link in database.adjacent and weight < math.inf:
                weights[link[0]][link[1]] = changed[link] / costs.scale if link in changed else weight
        return functools.cache(lambda target: RoutesTo(weights, target, costs.parallel, self._overloaded))


def _after(now: float, seconds: float) -> float:
    """The day's clock counts whole microseconds."""
    return round(now + seconds, 6)
