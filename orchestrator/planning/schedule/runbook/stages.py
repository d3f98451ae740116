"""Changing a link's cost without a loop.

Routers take up a new cost at slightly different moments, and packets can go round between one that has and one that
has not. Francois, Shand and Bonaventure ("Disruption Free Topology Reconfiguration in OSPF Networks", 2007) show that
raising a cost by 1 never does that, and that a few larger steps are usually safe too. The search here is our own.
"""

import bisect
import math

import numpy as np

from orchestrator.planning.schedule.model.forwarding import Forwarding
from orchestrator.planning.schedule.runbook.costs import IgpCosts, LinkCosts


class Rerouting:
    """How the routes depend on the cost of one `direction` of a link, given the `routes` without the link.

    A router has two ways to a target. It goes *over* the link up to a cost that is its *tie*, and *around* from there.
    """

    def __init__(self, routes: Forwarding, direction: int) -> None:
        graph, distance = routes.graph, routes.distance
        near, far, routers = graph.tails[direction], graph.heads[direction], np.arange(graph.routers)
        before = np.where(graph.overloaded[near] & (routers != near), math.inf, distance[near])
        beyond = np.where(graph.overloaded[far] & (routers != far), math.inf, distance[:, far])
        beyond[np.isinf(distance[:, near])] = math.inf
        # `[target, router]`, and 0 where the link is of no use at any cost.
        ties = np.maximum(np.where(np.isinf(distance), 0.0, distance) - before - beyond[:, None], 0.0)
        self._ties = sorted({int(tie) for tie in np.unique(ties[ties > 0])})
        # A packet that reaches a router with no use for the link never comes back to one that has.
        is_inside = (ties[:, graph.tails] > 0) & (ties[:, graph.heads] > 0)
        target, hop = np.nonzero(is_inside & (routes.fractions + routes.fractions[near] > 0))
        self._tails, self._heads = (target * graph.routers + ends[hop] for ends in (graph.tails, graph.heads))
        self._is_over, self._tie, self._places = routes.fractions[near, hop] > 0, ties.ravel()[self._tails], ties.size

    def may_loop(self, one: int, other: int) -> bool:
        """Whether a packet can circle while each router uses either cost."""
        low, high = sorted((one, other))
        used = (low <= self._tie) & (self._is_over | (self._tie <= high))
        tails, heads = self._tails[used], self._heads[used]
        # Hops that lead to no further hop are dropped, until only circles are left.
        while len(tails):
            goes_on = np.zeros(self._places, bool)
            goes_on[tails] = True
            if (kept := goes_on[heads]).all():
                return True
            tails, heads = tails[kept], heads[kept]
        return False

    def stages(self, low: int, high: int) -> list[int]:
        """The fewest costs that lead from `low` to `high`, or back, without a loop. Both are among them."""
        steps = [low]
        while (cost := steps[-1]) < high:
            ties = [tie for tie in self._ties if cost + 1 < tie <= high]
            looping = bisect.bisect_left(ties, True, key=lambda tie: self.may_loop(cost, tie))
            steps.append([*ties, high + 1][looping] - 1)
        return steps


def reroutings(costs: IgpCosts, current: LinkCosts, link: int) -> list[Rerouting]:
    """For each end of the link, while the others have their `current` costs."""
    down = (math.inf, math.inf)
    pairs = (down if other == link else current.get(other, down) for other in range(len(costs.links)))
    routes = Forwarding(costs.routers, [cost for pair in pairs for cost in pair])
    return [Rerouting(routes, 2 * link + side) for side in (0, 1)]


def draining_stages(costs: IgpCosts, current: LinkCosts, link: int) -> list[list[int]]:
    """For each end of the link, its costs from the usual one to the drained one. Reversed, they restore it.

    No destination uses both directions of a link, so its two ends need not wait for each other.
    """
    ends = zip(reroutings(costs, current, link), costs.usual[link], strict=True)
    return [rerouting.stages(usual, costs.drained) for rerouting, usual in ends]
