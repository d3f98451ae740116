"""The `igp` baseline: what a network draws with everything awake, routed by its weights with ECMP."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

from orchestrator.model.meter import Meter
from topologies.igp import IgpRouting, RoutesTo, Weights, weights_of
from topologies.model import Network, Pair
from topologies.power import load_limit

# Routing costs a search of all links for each destination. So many link visits take some tens of milliseconds.
_QUICK_WORK = 40_000

# For each router that is up, the neighbours that it can reach.
Working = Mapping[str, Collection[str]]
Flow = tuple[str, str, float]


def working_weights(network: Network, working: Working) -> dict[str, dict[str, float]]:
    """The whole network decides which rule gives the weights, so a failure changes none of them."""
    weights = weights_of(network)
    return {
        name: {other: weight for other, weight in weights[name].items() if other in others}
        for name, others in working.items()
    }


class IgpBaseline:
    """`igp` with one matrix. A flow with no path is left out.

    It takes its routes from an `earlier` baseline of the same `working` links, which is most of the work.
    """

    def __init__(
        self, network: Network, meter: Meter, working: Working, flows: Iterable[Flow], earlier: "IgpBaseline | None"
    ) -> None:
        self._network, self._meter, self._working, self._flows = network, meter, working, list(flows)
        same = earlier if earlier and earlier._working is working else None
        self._weights: Weights = same._weights if same else working_weights(network, working)
        known = same._routing.routes if same else None
        self._routing: IgpRouting = IgpRouting(
            self._weights, self._flows, known, network.parallel_links, network.overloaded
        )
        # Infinite if a link is overloaded.
        self.power = meter.all_awake(working, self._routing.loads)

    @property
    def routes(self) -> Mapping[str, RoutesTo]:
        """To each target of a flow."""
        return self._routing.routes

    @cached_property
    def drawn(self) -> float:
        """Like `power`, but always finite: an overloaded link draws what it does when it is full."""
        if self.power < math.inf:
            return self.power
        carried = {link: min(load, self._capacities[link] or load) for link, load in self._routing.loads.items()}
        return self._meter.all_awake(self._working, carried)

    @cached_property
    def utilisation(self) -> float:
        """That of the busiest link."""
        loads = self._routing.loads.items()
        return max((load / (self._capacities[link] or math.inf) for link, load in loads), default=0.0)

    @cached_property
    def lost(self) -> float:
        return rate_lost(self._routing, self._flows, self._capacities) if self.power == math.inf else 0.0

    @cached_property
    def _capacities(self) -> dict[Pair, float | None]:
        return {(link.source, link.target): link.capacity for link in self._network.links}


def igp_power(network: Network, meter: Meter, working: Working, flows: Iterable[Flow]) -> float:
    """Infinite if a link is overloaded. A flow with no path is left out."""
    return IgpBaseline(network, meter, working, flows, None).power


def rate_lost(routing: IgpRouting, flows: Iterable[Flow], capacities: Mapping[Pair, float | None]) -> float:
    """By the rule of `meter.throughput_lost`, for each part of a flow that ECMP splits."""
    passed = {
        link: (capacities[link] or 0) / load
        for link, load in routing.loads.items()
        if load > load_limit(capacities[link])
    }
    arriving = {target: arriving_shares(routes, passed) for target, routes in routing.routes.items()}
    return math.fsum(rate * (1 - arriving.get(target, {}).get(source, 1.0)) for source, target, rate in flows)


def arriving_shares(routes: RoutesTo, passed: Mapping[Pair, float]) -> dict[str, float]:
    """The share of each router's traffic that gets to the target, if some links let only a share through."""
    # Router → the share that a path's worst link lets through → how much of the router's traffic takes such a path.
    parts: dict[str, dict[float, float]] = {}
    for router, hops in routes.next_hops.items():
        parts[router] = own = defaultdict(float) if hops else {1.0: 1.0}
        for hop in hops:
            for worst, part in parts[hop].items():
                own[min(worst, passed.get((router, hop), 1.0))] += part / len(hops)
    routed = ((router, own) for router, own in parts.items() if routes.distance[router] < math.inf)
    return {router: math.fsum(worst * part for worst, part in own.items()) for router, own in routed}


def is_quick(network: Network) -> bool:
    """Whether the baseline is cheap enough to work out after every event."""
    return network.radio is not None or len(network.nodes) * len(network.links) <= _QUICK_WORK
