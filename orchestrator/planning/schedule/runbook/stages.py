"""Changing a link's cost without a loop.

Routers take up a new cost at slightly different moments, and packets can go round between one that has and one that
has not. Francois, Shand and Bonaventure ("Disruption Free Topology Reconfiguration in OSPF Networks", 2007) show that
raising a cost by 1 never does that, and that a few larger steps are usually safe too. The search here is our own.
"""

import graphlib
import math
from typing import NamedTuple

from orchestrator.planning.schedule.runbook.costs import IgpCosts, LinkCosts
from topologies.igp import RoutesTo


class _Choice(NamedTuple):
    """A router's two ways to one destination. It goes `over` the link up to the cost `tie`, and `around` from there."""

    tie: float
    over: list[str]
    around: list[str]


class Rerouting:
    """How the routes depend on the cost at the `near` end of a link, given the `routes` to each target without it."""

    def __init__(self, costs: IgpCosts, routes: dict[str, RoutesTo], near: str, far: str) -> None:
        to_link, self._destinations = routes[near], list[dict[str, _Choice]]()
        before = {near: 0.0} if near in costs.overloaded else to_link.distance
        for target, around in routes.items():
            if near in around.distance and far in around.distance and (far == target or far not in costs.overloaded):
                ties = {r: around.distance[r] - to - around.distance[far] for r, to in before.items()}
                choices = {
                    r: _Choice(tie, to_link.next_hops[r], around.next_hops[r])
                    for r, tie in ties.items()
                    if 0 < tie < math.inf
                }
                self._destinations += [choices] * bool(choices)

    def may_loop(self, one: int, other: int) -> bool:
        """Whether a packet can circle while each router uses either cost."""
        low, high = sorted((one, other))
        return any(_has_circle(choices, low, high) for choices in self._destinations)

    def stages(self, low: int, high: int) -> list[int]:
        """The fewest costs that lead from `low` to `high`, or back, without a loop. Both are among them."""
        ties = sorted({int(choice.tie) for choices in self._destinations for choice in choices.values()})
        steps = [low]
        while (cost := steps[-1]) < high:
            looping = (tie for tie in ties if cost + 1 < tie <= high and self.may_loop(cost, tie))
            steps.append(next(looping, high + 1) - 1)
        return steps


def reroutings(costs: IgpCosts, current: LinkCosts, link: int) -> list[Rerouting]:
    """For each end of the link, while the others have their `current` costs. It takes one search for each router."""
    graph = costs.graph({other: pair for other, pair in current.items() if other != link})
    a, b = costs.links[link].ends
    routes = {target: costs.routes_to(graph, target) for target in graph}
    return [Rerouting(costs, routes, a, b), Rerouting(costs, routes, b, a)]


def draining_stages(costs: IgpCosts, current: LinkCosts, link: int) -> list[list[int]]:
    """For each end of the link, its costs from the usual one to the drained one. Reversed, they restore it.

    No destination uses both directions of a link, so its two ends need not wait for each other.
    """
    ends = zip(reroutings(costs, current, link), costs.usual[link], strict=True)
    return [rerouting.stages(usual, costs.drained) for rerouting, usual in ends]


def _has_circle(choices: dict[str, _Choice], low: int, high: int) -> bool:
    if not any(low <= choice.tie <= high for choice in choices.values()):
        return False
    hops = {
        router: [*(over if low <= tie else ()), *(around if high >= tie else ())]
        for router, (tie, over, around) in choices.items()
        if low <= tie
    }
    try:
        graphlib.TopologicalSorter(hops).prepare()
    except graphlib.CycleError:
        return True
    return False
