"""`forager`: our own protocol. docs/protocols.md says how it works and why it does not oscillate."""

from typing import Any

from nodeagent.core.flow import Flow
from nodeagent.core.guide import Guide
from nodeagent.core.messages import FlowKey, Message, Path
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.distances import DistanceVector
from nodeagent.protocols.forager.alerts import Alert, Alerts
from nodeagent.protocols.forager.claims import Cancel, Claim, ClaimBack
from nodeagent.protocols.forager.effort import Effort
from nodeagent.protocols.forager.estimates import Estimates
from nodeagent.protocols.forager.groups import GroupScout, GroupScoutBack
from nodeagent.protocols.forager.guide import ScoutGuide
from nodeagent.protocols.forager.inspectors import Inspector, InspectorBack
from nodeagent.protocols.forager.moves import Decide, Moves, Prepare, Vote
from nodeagent.protocols.forager.pace import Pace
from nodeagent.protocols.forager.parameters import LEVELS, ForagerParameters
from nodeagent.protocols.forager.pheromone import Pheromone
from nodeagent.protocols.forager.prices import Prices
from nodeagent.protocols.forager.scouts import Scout, ScoutBack
from nodeagent.protocols.forager.search import Searcher
from nodeagent.protocols.overrides import LinkCosts, checked, one_of, yes_or_no
from topologies.power import OnOff


class Disturbance(Message, frozen=True):
    """Flooded when a link or a large flow changes in a network with a concave curve, to restart every search.

    What several flows could gain together does not show in the pheromone, so nobody can tell whom it concerns.
    """

    epoch: int


class BaseForager(DistanceVector):
    """The search for paths of less power. `limits.Forager` adds the limits and sleep, and is the class that runs.

    Pheromone steers the ants, `Effort` decides which flows get any, and `Searcher` launches them and acts on what
    they find. This class joins those parts, and tells them when a link, a load or the traffic changes.
    """

    # As in `Router`, these keep the dictionary small enough for CPython's quickest look-ups.
    __slots__ = ("_epoch", "_estimates", "_flood_timer", "_pace", "_searcher", "alerts", "effort", "moves", "pheromone")

    messages = (
        *DistanceVector.messages,
        *(Prices, Alert, Disturbance, Prepare, Vote, Decide),
        *(Inspector, InspectorBack, Claim, ClaimBack, Cancel, Scout, ScoutBack, GroupScout, GroupScoutBack),
    )
    Parameters = ForagerParameters
    parameters: ForagerParameters
    repairs_locally = True
    has_pheromone = has_guide = True

    def __init__(self, router: RouterServices) -> None:
        super().__init__(router)
        self._pace = Pace(router, self.distances)
        chosen, costs = self.parameters, LinkCosts(self.link_cost)
        if not chosen.local_repair:
            vars(self)["repairs_locally"] = False
        self.pheromone = pheromone = Pheromone(router, self.distances, self._pace, costs, chosen)
        self.moves = Moves(router, costs, checked(self.takes_move, yes_or_no), backs_off=self._backs_off)
        self.effort = Effort(router, chosen, pheromone, self.distances, on_rest=self.moves.cancel_credit)
        self.alerts = Alerts(router, self._pace, costs, self.effort.wake, enabled=chosen.alerts)
        pick_hop = checked(self.pick_hop, lambda hop, target, scores: one_of(hop, scores))
        self._estimates = estimates = Estimates(router, self.distances, pheromone, costs, pick_hop)
        self._searcher = searcher = Searcher(router, chosen, pheromone, estimates, self.effort, self.moves, self.alerts)
        self._epoch = 0
        self._flood_timer = router.clock.timer(self._flood)
        self.handlers |= {
            Prices: self.pheromone.on_prices,
            Alert: self.alerts.on_alert,
            Disturbance: self._on_disturbance,
            Inspector: searcher.inspectors.on_inspector,
            InspectorBack: searcher.inspectors.on_back,
            Claim: searcher.claims.on_claim,
            ClaimBack: searcher.claims.on_back,
            Cancel: searcher.claims.on_cancel,
            Scout: searcher.scouts.on_scout,
            ScoutBack: searcher.scouts.on_back,
            GroupScout: searcher.group_scouts.on_scout,
            GroupScoutBack: searcher.group_scouts.on_back,
            Prepare: self.moves.on_prepare,
            Vote: self.moves.on_vote,
            Decide: self.moves.on_decide,
        }
        router.flows.on_set_up_failed = self._set_up_failed
        router.colony.start(searcher.launch, self.effort.is_restless, round_time=self._round_time)

    def link_cost(self, port: Port, load: float, power: float) -> float:
        """What a link costs at `load`, where it draws `power`. The ants minimise the sum over all links."""
        return power

    def pick_hop(self, target: str, scores: dict[str, float]) -> str:
        """The neighbour for an ant that heads for `target`. A score is the estimated cost of going that way."""
        return min(scores, key=scores.__getitem__)

    def takes_move(self, paths: dict[FlowKey, Path], saving: float) -> bool:
        """Whether to make a move that is about to be made. `saving` is infinite if it mends a broken limit."""
        return True

    def next_hop(self, target: str, trail: Path) -> str | None:
        """The nearest neighbour to `target` that is not on `trail`. Just after a failure, the table's may be on it."""
        distance = self.distances.get(target)
        if distance is None:
            return None
        if distance.via and distance.via not in trail:
            return distance.via
        if len(trail) == 1:
            return None
        ways = [(hops, name) for name, (_, hops) in distance.heard.items() if name not in trail]
        return min(ways)[1] if ways else None

    def neighbour_up(self, port: Port) -> None:
        settings = self.router.settings
        super().neighbour_up(port)
        self.pheromone.neighbour_up(port)
        curve = port.config.curve
        self.effort.concave |= curve.concave and not (settings.sleep and isinstance(curve, OnOff))
        self._links_changed()

    def neighbour_down(self, port: Port) -> None:
        self.pheromone.neighbour_down(port)
        super().neighbour_down(port)
        self.moves.neighbour_down(port)
        self._links_changed()

    def next_hops_changed(self, targets: set[str]) -> None:
        self.pheromone.distances_changed()
        self.effort.links_changed()

    def hello_round(self, *, injected: bool) -> None:
        self.pheromone.hello_round(injected=injected)
        self.alerts.check_overloads()
        if self.effort.concave:
            # A router that proposes the moves of groups earns credit even if no ant of its own is out.
            self.effort.ant_returned(None)

    def traffic_changed(self) -> None:
        if self.effort.concave and self.effort.traffic_has_shifted():
            self._disturb(self._epoch + 1)
        self.effort.traffic_changed()

    def path_changed(self, flow: Flow) -> None:
        self.effort.path_changed(flow)

    def load_changed(self, flow: FlowKey) -> None:
        self.moves.reservations.load_changed(flow)
        self.moves.check_turns()
        self.pheromone.schedule_diffusion()
        self.alerts.load_changed(flow)

    def set_pheromone(self, destination: str, neighbour: str, value: float) -> None:
        self.pheromone.inject(destination, neighbour, value)
        self.alerts.send(flow for flow in self.router.table.carrying if flow[1] == destination)

    def guide(self) -> Guide:
        return ScoutGuide(self.router, self._searcher, self._estimates, self.moves)

    def tables(self) -> dict[str, Any]:
        return {**super().tables(), "goodness": self._searcher.goodness.rows(), "pheromone": self.pheromone.table()}

    @property
    def busy(self) -> bool:
        return self.moves.busy or self.pheromone.diffusing or self.alerts.busy or self._flood_timer.deadline is not None

    def _set_up_failed(self, flow: Flow) -> None:
        self.moves.check_turns()

    def _round_time(self) -> float:
        paced = self.parameters.pacing and (not self.effort.concave or self.effort.anneals_groups)
        return self._pace.round_time() * LEVELS[self.parameters.effort].round_time if paced else 0.0

    def _backs_off(self) -> bool:
        """A source that slowed down during the groups' annealing would still be hot when the others had cooled."""
        return self.parameters.back_off and not self.effort.anneals_groups

    def _on_disturbance(self, port: Port, disturbance: Disturbance) -> None:
        if disturbance.epoch > self._epoch or not self.effort.concave:
            self.effort.concave = True
            self._disturb(max(disturbance.epoch, self._epoch))

    def _links_changed(self) -> None:
        self._searcher.goodness.set_neighbours(self.router.neighbours)
        if self.effort.concave:
            self._disturb(self._epoch + 1)

    def _disturb(self, epoch: int) -> None:
        # The first flood also tells every router that some curve is concave.
        if self._epoch and not self.parameters.restarts:
            return
        self._epoch = epoch
        self.moves.cancel_credit()
        self.effort.restart()
        self.router.mark_changed()
        # When a lab starts, each link that comes up is a disturbance. A short wait merges many into one flood.
        self._flood_timer.within(2 * self.router.hop_time())

    def _flood(self) -> None:
        for port in self.router.neighbours.values():
            port.signal(Disturbance(self._epoch))
