"""The IGP's costs for a lab, which has one port for all the links between two routers."""

import math
from collections import defaultdict

from orchestrator.model.igp_setup import IgpSetup
from orchestrator.model.modelled_igp import PortCosts
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from topologies.cables import UNUSED_METRIC, igp_links, undecided_pairs
from topologies.model import Network, Pair


def igp_costs(network: Network, setup: IgpSetup) -> IgpCosts:
    """Where the network's file leaves it open what parallel cables are, the plan says."""
    igp = setup.common.igp if setup.parts else network.igp
    bundled = igp_links(network, "bundle", igp or "ospf")
    planned = ((a, b, len(port.interfaces)) for a, part in setup.plans.items() for b, port in part.ports.items())
    undecided = undecided_pairs(network) if setup.parts else []
    is_routed = any(
        count > sum(link.ends == (a, b) for link in bundled) for a, b, count in planned if (a, b) in undecided
    )
    return IgpCosts(igp_links(network, "routed", igp or "ospf") if is_routed else bundled, igp)


def port_costs(network: Network, setup: IgpSetup) -> PortCosts:
    """Of parallel links the cheapest count."""
    costs = igp_costs(network, setup)
    choices: defaultdict[Pair, list[tuple[float, int]]] = defaultdict(list)
    for number, link in enumerate(costs.links):
        stated = costs.usual.get(number, (UNUSED_METRIC, UNUSED_METRIC))
        for ends, weight, cost in zip((link.ends, link.ends[::-1]), link.weights, stated, strict=True):
            choices[ends].append((weight, math.ceil(cost)))
    best = {ends: min(each) for ends, each in choices.items()}
    return PortCosts(
        usual={ends: cost for ends, (_, cost) in best.items()},
        weights={ends: weight for ends, (weight, _) in best.items()},
        scale=costs.scale,
        parallel={ends: count for ends, each in choices.items() if (count := each.count(best[ends])) > 1},
        several=frozenset(ends for ends, each in choices.items() if len(each) > 1),
    )
