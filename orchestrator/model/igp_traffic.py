"""Where the traffic goes at one moment, on routes that may still lead onto links which no longer work."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from functools import cached_property

from nodeagent.core.messages import Path
from orchestrator.model.igp_baseline import arriving_shares
from topologies.igp import RoutesTo
from topologies.model import Pair
from topologies.power import load_limit

# Target → source → rate.
Rates = Mapping[str, Mapping[str, float]]
# Gives the routes to a target.
Routes = Callable[[str], RoutesTo]


class IgpTraffic:
    """What is sent in one of the `broken` link directions goes no further. Each figure is worked out when asked for.

    As under `igp`, a link's load is what is offered to it, whether or not a link before it is overloaded.
    """

    def __init__(self, routes: Routes, rates: Rates, broken: Collection[Pair]) -> None:
        self.routes, self.rates, self.broken = routes, rates, broken
        self._arriving: dict[str, dict[str, float]] = {}

    @cached_property
    def loads(self) -> dict[Pair, float]:
        loads: defaultdict[Pair, float] = defaultdict(float)
        for target, rates in self.rates.items():
            carried = defaultdict(float, rates)
            for router, hops in reversed(self.routes(target).next_hops.items()):
                for hop in hops if carried[router] else ():
                    loads[router, hop] += (share := carried[router] / len(hops))
                    carried[hop] += 0.0 if (router, hop) in self.broken else share
        return dict(loads)

    def arrives(self, source: str, target: str) -> bool:
        """Whether every one of the flow's equal-cost paths works."""
        return math.isclose(self._shares(target).get(source, 0.0), 1.0)

    def walk(self, source: str, target: str) -> Path:
        """One of the flow's paths, as far as it works. If some of them are broken, it is one of those."""
        next_hops, shares, path = self.routes(target).next_hops, self._shares(target), [source]
        while (hops := next_hops.get(path[-1])) and not any((path[-1], hop) in self.broken for hop in hops):
            path.append(min(hops, key=lambda hop: (round(shares[hop], 9), hop)))
        return tuple(path)

    def lost(self, flows: Collection[Pair], capacity: Callable[[str, str], float | None]) -> float:
        """The rate of these flows that does not get through, by the rule of `meter.throughput_lost`."""
        rooms = ((link, load, capacity(*link)) for link, load in self.loads.items())
        passed = {link: (room or 0.0) / load for link, load, room in rooms if load > load_limit(room)}
        passed |= dict.fromkeys(self.broken, 0.0)
        shares = {target: arriving_shares(self.routes(target), passed) for target in self.rates}
        kept = ((self.rates[target][source], shares[target].get(source, 0.0)) for source, target in flows)
        return math.fsum(rate * (1 - share) for rate, share in kept if not math.isclose(share, 1.0))

    def _shares(self, target: str) -> dict[str, float]:
        if target not in self._arriving:
            self._arriving[target] = arriving_shares(self.routes(target), dict.fromkeys(self.broken, 0.0))
        return self._arriving[target]
