"""Scouts: ants that look at random for a cheaper path for one flow, where the pheromone cannot point to one.

A scout walks to the destination by marginal power and pheromone, and comes home along the flow's present path,
pricing that too. Its source then knows both, link by link, and proposes the cheapest mixture of the two.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable
from itertools import chain, pairwise, repeat

from msgspec.structs import replace

from nodeagent.core.flow import Flow
from nodeagent.core.messages import UNLIMITED, Delays, FlowKey, Length, Message, Path, Rate
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.estimates import Estimates
from nodeagent.protocols.goodness import GoodnessTables

FREE = -1
# The share of scouts that are made to leave the flow's path at a random router.
_FORCED_SHARE = 0.6
_MOST_NOISE = 0.9
# The share of forced turns that are drawn from the goodness table. That reflects the costs of this flow, whereas the
# pheromone is priced for a flow of typical rate.
_GOODNESS_SHARE = 0.25
_REWARD, _SHARPNESS = 0.1, 8


class Scout(Message, frozen=True):
    """Keeps to `path` for `turn` hops and must then leave it; with `turn` FREE it chooses every hop.

    `costs` is the marginal power of each link of `trail`, and `delays` its delay. The trail keeps within `longest`.
    """

    counted_as = "ant_hops"
    number: int
    flow: FlowKey
    rate: Rate
    path: Path
    longest: Length
    turn: int
    noise: float
    trail: Path
    costs: tuple[float, ...]
    delays: Delays
    path_delays: Delays


class ScoutBack(Message, frozen=True):
    """Comes home along `way`: the flow's path, or from a dead end its own trail."""

    counted_as = "ant_hops"
    scout: Scout
    way: Path
    # The marginal power of the links of `way` passed so far.
    costs: tuple[float, ...]


class Scouts:
    """Launches scouts, and steers those that pass through."""

    def __init__(
        self,
        router: RouterServices,
        estimates: Estimates,
        goodness: GoodnessTables,
        on_home: Callable[[ScoutBack], None],
        *,
        uses_goodness: bool,
    ) -> None:
        self._goodness_share = _GOODNESS_SHARE if uses_goodness else 0.0
        self._costs = estimates.costs
        self._router = router
        self._estimates = estimates
        self._goodness = goodness
        self._on_home = on_home

    def launch(self, flow: Flow, number: int) -> None:
        rng = self._router.rng
        turn = rng.randrange(len(flow.path) - 1) if rng.random() < _FORCED_SHARE else FREE
        noise = _MOST_NOISE * rng.random()
        longest = flow.longest_allowed
        self.on_scout(
            None, Scout(number, flow.key, flow.rate, flow.path, longest, turn, noise, (), (), (), flow.delays)
        )

    def on_scout(self, came_by: Port | None, scout: Scout) -> None:
        name = self._router.name
        trail = (*scout.trail, name)
        if name == scout.flow[1]:
            self._go_back(ScoutBack(replace(scout, trail=trail), scout.path, ()))
        elif port := self._choose(scout, trail):
            costs = (*scout.costs, self._costs.marginal(port, scout.flow, scout.rate))
            port.send(replace(scout, trail=trail, costs=costs, delays=(*scout.delays, port.config.delay)))
        else:
            self._go_back(ScoutBack(replace(scout, trail=trail), trail, ()))

    def on_back(self, came_by: Port, back: ScoutBack) -> None:
        scout = back.scout
        costs = (self._costs.marginal(came_by, scout.flow, scout.rate), *back.costs)
        if back.way[-1] == scout.flow[1] and self._router.name in scout.trail:
            self._compare(scout, came_by.neighbour, costs)
        self._go_back(ScoutBack(scout, back.way, costs))

    def _choose(self, scout: Scout, trail: Path) -> Port | None:
        router, flow, rate = self._router, scout.flow, scout.rate
        limited = scout.longest != UNLIMITED
        step = len(trail) - 1
        if step < scout.turn:
            return router.neighbours.get(scout.path[step + 1])
        avoided = preferred = None
        if step == scout.turn:
            avoided = scout.path[step + 1]
            if router.rng.random() < self._goodness_share:
                preferred = self._goodness.draw(flow, router.rng, avoided)
        # The neighbours of the lowest rank so far.
        scores: dict[str, float] = {}
        lowest = 2
        for name, port in router.neighbours.items():
            if name in trail or (limited and is_too_far(scout, len(trail), port, self._estimates)):
                continue
            link = self._costs.marginal(port, flow, rate)
            # Never take a link that the flow would newly overload, or that is closed. One that it overloads
            # already ranks last.
            if (link == math.inf or port.closed) and flow not in port.flows:
                continue
            rank = 1 if name == avoided or link == math.inf else -1 if name == preferred else 0
            noisy = link * (1 + scout.noise * (2 * router.rng.random() - 1))
            if rank < lowest:
                scores, lowest = {}, rank
            if rank == lowest:
                scores[name] = noisy + self._estimates.power(name, flow[1], rate)
        return router.neighbours[self._estimates.pick_hop(flow[1], scores)] if scores else None

    def _compare(self, scout: Scout, present_hop: str, present_costs: tuple[float, ...]) -> None:
        """Where the scout left the path, reward each of the two next hops by how near it is to the cheaper."""
        here = scout.trail.index(self._router.name)
        explored_hop = scout.trail[here + 1]
        if explored_hop != present_hop and explored_hop in self._router.neighbours:
            costs = {present_hop: sum(present_costs), explored_hop: sum(scout.costs[here:])}
            cheaper = min(costs.values())
            for hop, cost in costs.items():
                if 0 < cheaper <= cost < math.inf:
                    self._goodness[scout.flow].reward(hop, _REWARD * (cheaper / cost) ** _SHARPNESS)

    def _go_back(self, back: ScoutBack) -> None:
        position = len(back.way) - len(back.costs) - 2
        if position < 0:
            self._on_home(back)
        elif port := self._router.neighbours.get(back.way[position]):
            port.send(back)


def is_too_far(scout: Scout, hops: int, port: Port, estimates: Estimates) -> bool:
    """Whether a scout that takes `port` as its hop number `hops` cannot arrive within its limit."""
    onward = estimates.hops(port.neighbour, scout.flow[1])
    return not scout.longest.admits(hops + onward, sum(scout.delays) + port.config.delay)


def best_path(back: ScoutBack) -> Path:
    """The cheapest path over the links of both ways that is not too long; the present one if it is as good.

    A link of infinite cost is one that the flow overloads, and the fewer of those the better.
    """
    scout = back.scout
    links: defaultdict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    for path, costs, delays in ((scout.trail, scout.costs, scout.delays), (back.way, back.costs, scout.path_delays)):
        # A path that was taken at once after a failure has no delays until it is confirmed.
        for (a, b), cost, delay in zip(pairwise(path), costs, chain(delays, repeat(0.0)), strict=False):
            links[a][b] = cost, delay
    # Router → the lengths by which it has been reached. Under a limit, a dearer but shorter way may yet win.
    reached: defaultdict[str, list[Length]] = defaultdict(list)
    frontier: list[tuple[int, float, Path, float]] = [(0, 0.0, back.way[:1], 0.0)]
    while frontier:
        overloaded, total, path, so_far = heapq.heappop(frontier)
        end, length = path[-1], scout.longest.counted(len(path) - 1, so_far)
        if end == back.way[-1]:
            return path if total < sum(back.costs) else back.way
        if not any(length.admits(other.hops, other.delay) for other in reached[end]):
            reached[end].append(length)
            for name, (cost, delay) in links[end].items():
                if scout.longest.admits(len(path), so_far + delay):
                    dearer = (overloaded + 1, total) if cost == math.inf else (overloaded, total + cost)
                    heapq.heappush(frontier, (*dearer, (*path, name), so_far + delay))
    return back.way
