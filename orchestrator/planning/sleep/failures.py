"""What the failure of any one awake link would do to a sleep plan.

The rule is that of the first seconds after a failure, before a controller has planned again. Nothing wakes. The flows
that did not cross the link keep their paths. Each flow that did goes from its source by the shortest paths that are
still awake, as the IGP routes: by weight, split equally among equal next hops, and whatever the links' loads.
"""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import networkx as nx

from orchestrator.schema.sleep_plan import Failures, PlanFlow, PlanLink, WorstCut, WorstLoad
from topologies.igp import RoutesTo, weights_of
from topologies.model import Network, Pair, undirected
from topologies.power import load_limit


def single_failures(network: Network, links: Sequence[PlanLink], flows: Sequence[PlanFlow]) -> Failures:
    """The `failures` of a plan that has these `links` and `flows`."""
    plan = _PlanUnderFailure(network, links, flows)
    capacities = {(link["from"], link["to"]): link["capacity"] for link in links if link["capacity"]}
    traffic = math.fsum(flow["rate"] for flow in flows)
    loaded: list[WorstLoad] = []
    cut: list[WorstCut] = []
    for failed in plan.awake_links:
        loads, cut_off = plan.without(failed)
        shares = {link: load / capacities[link] for link, load in loads.items() if link in capacities}
        if shares:
            fullest = max(shares, key=shares.__getitem__)
            loaded.append({"failed": list(failed), "link": list(fullest), "utilisation": max(shares[fullest], 0.0)})
        if cut_off:
            lost = math.fsum(flow["rate"] for flow in cut_off)
            cut.append({"failed": list(failed), "share": lost / traffic if lost else 0.0, "flows": [*cut_off]})
    worst_cut = max(cut, key=lambda row: (row["share"], len(row["flows"])), default=None)
    if worst_cut:
        worst_cut["flows"] = [{"from": f["from"], "to": f["to"], "rate": f["rate"]} for f in worst_cut["flows"]]
    return {
        "tried": len(plan.awake_links),
        "overloading": sum(row["utilisation"] > load_limit(1.0) for row in loaded),
        "cutting_off": len(cut),
        "worst_load": max(loaded, key=lambda row: row["utilisation"], default=None),
        "worst_cut": worst_cut,
    }


class _PlanUnderFailure:
    """A plan's loads, and how they change when one link fails in both directions."""

    def __init__(self, network: Network, links: Sequence[PlanLink], flows: Sequence[PlanFlow]) -> None:
        self._loads: dict[Pair, float] = {(row["from"], row["to"]): row["load"] for row in links if not row["asleep"]}
        self.awake_links = sorted({undirected(*ends) for ends in self._loads})
        self._bridges = {undirected(*ends) for ends in nx.bridges(nx.Graph(self.awake_links))}
        self._crossing: defaultdict[Pair, list[PlanFlow]] = defaultdict(list)
        for flow in flows:
            for hop in itertools.pairwise(flow["path"] or ()):
                self._crossing[undirected(*hop)].append(flow)
        # The IGP's routing expects both directions of a link, so one that sleeps alone gets an infinite weight.
        weights = {
            router: {
                other: weight if (router, other) in self._loads else math.inf
                for other, weight in own.items()
                if (router, other) in self._loads or (other, router) in self._loads
            }
            for router, own in weights_of(network).items()
        }
        self._routes_to = functools.cache(
            functools.partial(RoutesTo, weights, parallel=network.parallel_links, overloaded=network.overloaded)
        )

    def without(self, failed: Pair) -> tuple[Mapping[Pair, float], list[PlanFlow]]:
        """The load of each link direction that is still awake, and the flows that have no path left."""
        loads, crossing = dict(self._loads), self._crossing[failed]
        towards: defaultdict[str, dict[str, float]] = defaultdict(dict)
        for flow in crossing:
            towards[flow["to"]][flow["from"]] = flow["rate"]
            for hop in itertools.pairwise(flow["path"] or ()):
                loads[hop] -= flow["rate"]
        loads.pop(failed, None)
        loads.pop(failed[::-1], None)
        if failed in self._bridges:
            return loads, crossing
        stranded = {to: self._routes_to(to).forward_without(*failed, rates, loads) for to, rates in towards.items()}
        return loads, [flow for flow in crossing if flow["from"] in stranded[flow["to"]]]
