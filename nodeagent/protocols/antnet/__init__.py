"""`antnet`: sections 4.1 to 4.4 of Rodríguez-Pérez, Herrería-Alonso, Fernández-Veiga and López-García,
"An Ant Colonization Routing Algorithm to Minimize Network Power Consumption".

docs/protocols.md lists what the paper leaves open and what we chose there.
"""

import math
from collections import Counter
from itertools import pairwise
from typing import Annotated, Any, Literal

from nodeagent.core.flow import Flow
from nodeagent.core.guide import Guide
from nodeagent.core.messages import FlowKey, Path
from nodeagent.core.parameters import Share
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.antnet.ants import BackwardAnt, ForwardAnt, connect
from nodeagent.protocols.antnet.guide import WalkerGuide
from nodeagent.protocols.distances import DistanceVector
from nodeagent.protocols.goodness import GoodnessTables, Reinforcement, badness
from nodeagent.protocols.overrides import POWER, LinkCosts, checked, number, one_of, yes_or_no

# A flow's ants slow down after this many in a row have not changed its path.
ANTS_BEFORE_REST = 150
# A walk longer than this many hops for each known destination is given up.
_HOPS_PER_DESTINATION = 20
# A few ants wander a hundred times as far as the rest. Waiting for them would leave the network nearly empty.
_STRAGGLER_SHARE = 0.5


class AntNet(DistanceVector):
    """Each flow's ants walk at random by the goodness tables, and the flow moves to the best next hops they find."""

    class Parameters(Reinforcement):
        """The paper's constants. Those that it does not print are from its authors' simulator."""

        exploration: Annotated[Share, "π_e: the share of hops at which an ant ignores the goodness table."] = 0.002
        indirect_cost: Annotated[
            Literal["paper", "trancas"], "Equation 9 as the paper prints it, or as its authors' simulator reads it."
        ] = "paper"

    parameters: Parameters
    has_guide = True
    messages = (*DistanceVector.messages, ForwardAnt, BackwardAnt)
    has_indirect_cost = True

    def __init__(self, router: RouterServices) -> None:
        super().__init__(router)
        self.handlers[ForwardAnt] = self._on_forward
        self.handlers[BackwardAnt] = self._on_backward
        self._goodness = GoodnessTables(router.clock)
        # The target of an own flow → a link's two ends → the leaving cost that an ant last measured there.
        self._leaving_costs: dict[str, dict[tuple[str, str], float]] = {}
        self._ants_since_move: Counter[str] = Counter()
        self._costs = LinkCosts(self.link_cost)
        self._pick_hop = checked(self.pick_hop, lambda hop, *_: one_of(hop, router.neighbours))
        self._reward = checked(self.reward, number(0, 1, "a number from 0 to 1"))
        self._takes_move = checked(self.takes_move, yes_or_no)
        router.colony.start(self._launch, self._is_restless, _STRAGGLER_SHARE)

    def link_cost(self, port: Port, load: float, power: float) -> float:
        """What a link costs at `load`, where it draws `power`. An ant measures what its flow adds to that."""
        return power

    def pick_hop(self, flow: FlowKey, rate: float, trail: Path, came_from: str | None) -> str:
        """The neighbour for a forward ant: listing 1's nextNode, except that it turns back only from a dead end."""
        neighbours, rng = self.router.neighbours, self.router.rng
        if came_from and len(neighbours) == 1:
            return came_from
        if rng.random() >= self.parameters.exploration and (drawn := self._goodness.draw(flow, rng, came_from)):
            return drawn
        return rng.choice([name for name in neighbours if name != came_from])

    def reward(self, cost: float, spread: float) -> float:
        """The share of the others' goodness that a returning ant's hop gets. Both are multiples of the mean cost."""
        return 1 - badness(cost, spread, self.parameters)

    def takes_move(self, flow: Flow, path: Path) -> bool:
        """Whether an own flow moves to `path`, which its best next hops now make."""
        return True

    def goodness(self, flow: FlowKey) -> dict[str, float]:
        """A copy of the flow's table here: each neighbour's share."""
        return self._goodness.shares(flow)

    def neighbour_up(self, port: Port) -> None:
        super().neighbour_up(port)
        self._goodness.set_neighbours(self.router.neighbours)

    def neighbour_down(self, port: Port) -> None:
        super().neighbour_down(port)
        self._goodness.set_neighbours(self.router.neighbours)

    def next_hops_changed(self, targets: set[str]) -> None:
        self.traffic_changed()

    def traffic_changed(self) -> None:
        flows = self.router.flows
        self._leaving_costs = {to: costs for to, costs in self._leaving_costs.items() if flows.get(to)}
        self._ants_since_move.clear()
        self.router.colony.reschedule()

    def path_changed(self, flow: Flow) -> None:
        self._ants_since_move[flow.target] = 0
        self.router.colony.reschedule()

    def guide(self) -> Guide:
        return WalkerGuide(self.router, self._goodness, self._launch)

    def tables(self) -> dict[str, Any]:
        return {**super().tables(), "goodness": self._goodness.rows()}

    def _is_restless(self, flow: Flow) -> bool:
        # The paper's ants never rest, so with a limit on the rounds, all of them run at full pace.
        return self.router.settings.most_rounds is not None or self._ants_since_move[flow.target] < ANTS_BEFORE_REST

    def _launch(self, flow: Flow, number: int) -> None:
        known = self._leaving_costs.get(flow.target, {})
        leaving_costs = tuple((*link, known[link]) for link in pairwise(flow.path) if known.get(link))
        self._ants_since_move[flow.target] += 1
        hop_limit = _HOPS_PER_DESTINATION * len(self.distances)
        self._on_forward(None, ForwardAnt(number, flow.key, flow.rate, leaving_costs, (), (), hop_limit))

    def _on_forward(self, came_by: Port | None, ant: ForwardAnt) -> None:
        name, flow, trail, costs = self.router.name, ant.flow, ant.trail, ant.costs
        if name in trail:
            cycle_start = trail.index(name)
            trail, costs = trail[: cycle_start + 1], costs[:cycle_start]
        else:
            trail += (name,)
        arrived = name == flow[1]
        if arrived or ant.hops_left <= 0:
            done = ForwardAnt(ant.number, flow, ant.rate, ant.leaving_costs, trail, costs, 0)
            # Equation 7: the indirect cost starts as the cost of leaving the whole path.
            indirect = sum((cost for _, _, cost in ant.leaving_costs), 0.0)
            self._go_back(BackwardAnt(done, arrived, len(trail) - 2, 0.0, indirect, (), ()))
            return
        port = self.router.neighbours[self._pick_hop(flow, ant.rate, trail, came_by.neighbour if came_by else None)]
        costs += (self._costs.marginal(port, flow, ant.rate),)
        port.send(ForwardAnt(ant.number, flow, ant.rate, ant.leaving_costs, trail, costs, ant.hops_left - 1))

    def _on_backward(self, came_by: Port, back: BackwardAnt) -> None:
        ant, here = back.ant, back.position
        if not back.arrived:
            self._go_back(BackwardAnt(ant, False, here - 1, 0.0, 0.0, (), ()))
            return
        direct = back.direct_cost + ant.costs[here]
        indirect = back.indirect_cost
        # Equation 9 takes off the cost of leaving the link that the ant took. Trancas looks up the opposite direction.
        ends = (self.router.name, came_by.neighbour)
        if self.parameters.indirect_cost == "trancas":
            ends = ends[1], ends[0]
        for router, next_hop, cost in ant.leaving_costs:
            if (router, next_hop) == ends:
                indirect -= cost
        goodness = self._goodness[ant.flow]
        goodness.reinforce(came_by.neighbour, direct + indirect, self.parameters.averaging_gain, self._reward)
        best_hops = (goodness.best(), *back.best_hops)
        leaving_costs = (leaving_cost(came_by, ant.flow, ant.rate, self._costs), *back.leaving_costs)
        self._go_back(BackwardAnt(ant, True, here - 1, direct, indirect, best_hops, leaving_costs))

    def _go_back(self, back: BackwardAnt) -> None:
        if back.position < 0:
            self._come_home(back)
        elif port := self.router.neighbours.get(back.ant.trail[back.position]):
            port.send(back)

    def _come_home(self, back: BackwardAnt) -> None:
        trail = back.ant.trail
        flow = self.router.flows.get(back.ant.flow[1])
        if flow and back.arrived:
            path = connect(trail, back.best_hops)
            wanted = {*pairwise(flow.path), *pairwise(path)}
            known = self._leaving_costs.get(flow.target, {})
            known.update(zip(pairwise(trail), back.leaving_costs, strict=True))
            self._leaving_costs[flow.target] = {link: cost for link, cost in known.items() if link in wanted}
            if path and path != flow.path and self._takes_move(flow, path):
                # The set-up is the paper's source-routed probe: the flow moves only if it gets through.
                self.router.flows.move(flow, path)
        self.router.colony.returned(back.ant.number)


def leaving_cost(port: Port, flow: FlowKey, rate: float, costs: LinkCosts = POWER) -> float:
    """Equation 8: how much more the link's other flows would cost if this one were not there to share it."""
    others = port.load - port.flows.get(flow, 0.0)
    curve = costs.curve(port)
    cost = curve(others) + curve(rate) - curve(others + rate) - curve(0.0)
    return cost if 0 < cost < math.inf else 0.0
