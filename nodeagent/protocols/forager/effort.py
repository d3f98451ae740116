"""Which flows get ants, of which kind, and for how long."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from nodeagent.core.flow import Flow
from nodeagent.core.messages import Path
from nodeagent.core.services import RouterServices
from nodeagent.protocols.distances import Distance
from nodeagent.protocols.forager.annealing import Annealing
from nodeagent.protocols.forager.parameters import LEVELS, ForagerParameters
from nodeagent.protocols.forager.pheromone import Pheromone

# A flow that is new or has been rerouted is inspected at least this often, while the prices around it settle.
_FIRST_INSPECTIONS = 2
# A new flow of this many times the typical rate searches at once. A smaller one first skips up to so many rounds.
_PRIORITY_RATE, _MOST_ROUNDS_SKIPPED = 1.5, 6
# A flow rests after so many inspectors in a row are lost, or so many of its moves are declined.
_MOST_UNANSWERED, _MOST_DECLINED = 10, 2
# Where the pheromone cannot say what would pay, a flow that wakes gets so many scouts.
_SCOUTS_ON_WAKING = 4

# These are shares of a flow's marginal power, and are multiplied by `Effort._coarseness`. A resting flow wakes if the
# price of its destination falls by the first, or that of one link of its path rises by the second.
_WAKING_FALL, _WAKING_RISE = 0.04, 0.05
# A resting flow also wakes if its rate, or the cost that its patrols measure, changes by this share.
_WAKING_SHIFT = 0.05
# With fewer routers, each flow matters more and ants cost less. So between these sizes the search gets finer.
_LARGE_NETWORK, _SMALL_NETWORK = 100, 25
# A flow below the typical rate has less to gain for the same number of messages, so its search is coarser.
_SMALLNESS_EXPONENT, _MOST_COARSENESS = 0.7, 5.0

# A flow is large, and so is annealed, if the bends of its links are over this share of its cost.
_LARGE_BEND_SHARE = 0.15
# A multiple of the typical rate.
_DOMINANT_RATE = 2.0
# Below this share, a bend is a rounding error.
_FLAT = 1e-6
# Once a link has changed, a fall of the destination's price by this share, times the coarseness, anneals a flow again.
_REHEATING_FALL = 0.3


@dataclass(slots=True)
class Search:
    """The state of one flow's search. The flow rests while it has neither inspections nor random ants left."""

    # The flow's rate when it last woke.
    rate: float
    # How many rounds it has skipped; None once it takes part.
    waited: int | None = None
    inspections: int = 0
    random_ants: int = 0
    # Its latest ant is a patrol, which only measures.
    patrolling: bool = False
    # The share of the annealing that is still to come, and the heat of the latest ant.
    cooling: float = 1.0
    heat: float = 0.0
    # The bend of each link of the path and the marginal power of all of it, as last measured.
    bends: tuple[float, ...] = ()
    cost: float = 0.0
    # Until an inspector has measured it, any flow may be large.
    large: bool = True
    overloads: bool = False
    # It has had the scouts that end a thorough search.
    scouted: bool = False
    # Some link has come or gone since the flow was last annealed.
    links_changed: bool = False
    unanswered: int = 0
    declined: int = 0
    # When its latest inspector, scout or group scout left.
    launched_at: float = 0.0
    # The path to which the search itself last tried to move the flow.
    proposed: Path = ()
    # The highest price of the destination since the last ant.
    price: float = 0.0
    # While the flow rests: its path's cost at the first patrol.
    patrolled: float | None = None

    @property
    def restless(self) -> bool:
        return self.inspections > 0 or self.random_ants > 0 or 0 < self.unanswered < _MOST_UNANSWERED


class Effort:
    """Gives each own flow a budget of ants, and tops it up when something changes that concerns the flow."""

    def __init__(
        self,
        router: RouterServices,
        parameters: ForagerParameters,
        pheromone: Pheromone,
        distances: Mapping[str, Distance],
        on_rest: Callable[[], None],
    ) -> None:
        self._router = router
        self._parameters = parameters
        self._level = LEVELS[parameters.effort]
        self._annealing = Annealing(router, parameters)
        self._scouts = parameters.scouts_before_rest * self._level.scouts
        self._pheromone = pheromone
        self._distances = distances
        self._on_rest = on_rest
        pheromone.on_change = self._prices_changed
        # Some link of the network has a concave curve, so flows may gain by moving together.
        self.concave = False
        # Destination → the search of the flow to it.
        self.searches: dict[str, Search] = {}

    @property
    def moves_groups(self) -> bool:
        return self.concave and self._parameters.group_scouts

    @property
    def anneals_groups(self) -> bool:
        return self.concave and any(search.cooling for search in self.searches.values())

    def is_restless(self, flow: Flow) -> bool:
        search = self.searches.get(flow.key[1])
        return search is not None and search.restless

    def least_saving(self, search: Search) -> float:
        return self._parameters.least_saving * self._coarseness(search)

    def tolerance(self, search: Search) -> float:
        """By how much a link may get dearer before the flow wants to know; 0 if it will be inspected again anyway."""
        return 0.0 if search.inspections or search.heat else _WAKING_RISE * self._coarseness(search) * search.cost

    def restart(self) -> None:
        for flow in self._router.flows:
            self._begin(flow)
            self.searches[flow.target].cooling = float(self.moves_groups and self._annealing.suits_groups)

    def links_changed(self) -> None:
        for search in self.searches.values():
            search.links_changed = True

    def traffic_has_shifted(self) -> bool:
        """Whether a flow of more than the typical rate has come or gone, or its rate has doubled or halved."""
        before = {target: search.rate for target, search in self.searches.items()}
        now = {flow.target: flow.rate for flow in self._router.flows}
        rates = (sorted((before.get(target, 0.0), now.get(target, 0.0))) for target in before | now)
        return any(high > max(2 * low, self._pheromone.typical_rate) for low, high in rates)

    def traffic_changed(self) -> None:
        flows = self._router.flows
        self.searches = {target: search for target, search in self.searches.items() if flows.get(target)}
        for flow in flows:
            search = self.searches.get(flow.target)
            if search is None:
                self._begin(flow)
            elif self._rate_matters(flow, search):
                search.rate = flow.rate
                self.wake(flow.target)

    def path_changed(self, flow: Flow) -> None:
        search = self.searches.get(flow.target)
        if search is None or flow.path != search.proposed or self._unguided:
            self._begin(flow)
        else:
            search.proposed, search.overloads = (), False
            self._grant(search, inspections=1)

    def wake(self, target: str) -> None:
        if search := self.searches.get(target):
            search.overloads, search.declined = False, 0
            if self._unguided:
                self._grant(search, random_ants=_SCOUTS_ON_WAKING)
            else:
                self._grant(search, inspections=1)

    def skips_round(self, search: Search) -> bool:
        """Whether the flow lets this round pass. A new one does, so that larger flows find their places first."""
        if self.concave:
            if skips := bool(search.cooling) and self._annealing.sits_out(len(self.searches)):
                self._cool(search)
            return skips
        priority_rate = _PRIORITY_RATE * self._pheromone.typical_rate
        if search.waited is None or search.rate >= priority_rate * (1 - (search.waited + 1) / _MOST_ROUNDS_SKIPPED):
            search.waited = None
            return False
        search.waited += 1
        self._cool(search)
        return True

    def spend_ant(self, flow: Flow) -> bool:
        """Take the flow's next ant from its budget. True if that is an inspector, and False for a random one."""
        search = self.searches[flow.target]
        search.price = self._pheromone.price(flow.target)
        if search.random_ants and not search.inspections:
            search.heat = self._annealing.group_heat(search.cooling) if self.concave else 0.0
            if search.heat:
                self._cool(search)
            else:
                search.random_ants -= 1
            return False
        search.inspections = max(search.inspections - 1, 0)
        search.unanswered += 1
        search.heat = self._annealing.flow_heat(search.cooling, self._size_for(search)) if search.large else 0.0
        self._cool(search)
        return True

    def inspected(self, search: Search, costs: tuple[float, ...], bends: tuple[float, ...]) -> None:
        search.bends, search.unanswered = bends, 0
        if (cost := sum(costs)) == math.inf:
            # The pheromone knows only where a flow of typical rate fits, so scouts look for room as well.
            # Where links sleep, overloads come with every rise in traffic, and are left to the link's own seekers.
            if not (search.overloads or self._router.settings.sleep):
                self._grant(search, random_ants=self._scouts)
            search.overloads = True
            return
        share = _LARGE_BEND_SHARE * self._level.large_bend_share * math.sqrt(self._size)
        search.cost, search.large = cost, sum(bends) > share * cost
        if search.heat:
            self._grant(search, inspections=1)
        elif not search.inspections:
            search.cooling = 0.0
            if not search.scouted and self._level.last_scouts:
                search.scouted = True
                self._grant(search, random_ants=self._level.last_scouts)

    def declined(self, search: Search) -> None:
        if search.declined < _MOST_DECLINED:
            search.declined += 1
            self._grant(search, inspections=1)

    def patrolled(self, flow: Flow, cost: float) -> None:
        """Wake a resting flow if its path's price differs from what the first patrol of this rest measured."""
        search, cost = self.searches[flow.target], cost / (flow.rate or 1.0)
        if search.patrolled is None:
            search.patrolled = cost
        elif not math.isclose(cost, search.patrolled, rel_tol=_WAKING_SHIFT):
            self.wake(flow.target)

    def ant_returned(self, search: Search | None) -> None:
        if not (search and search.restless) and not any(other.restless for other in self.searches.values()):
            self._on_rest()

    @property
    def _unguided(self) -> bool:
        """Whether the pheromone is no guide: it misprices large changes on a concave curve, or does not diffuse."""
        return self.concave or not (self._parameters.inspectors and self._pheromone.spreads)

    @property
    def _ants_before_rest(self) -> int:
        if not self.moves_groups:
            return self._scouts
        # Half of the ants are group scouts. Annealing leaves little for either kind to find.
        return math.ceil(self._scouts / 2) if self._annealing.suits_groups else 2 * self._scouts

    @property
    def _size(self) -> float:
        """The network's size, as a share of a large one's."""
        return min(max(len(self._distances), _SMALL_NETWORK) / _LARGE_NETWORK, 1.0)

    def _size_for(self, search: Search) -> float:
        """A flow far above the typical rate matters as much as any in a small network, and is annealed as if in one."""
        dominant = _DOMINANT_RATE * self._pheromone.typical_rate
        if not 0 < dominant < search.rate or self._router.settings.sleep:
            return self._size
        return max(self._size * dominant / search.rate, _SMALL_NETWORK / _LARGE_NETWORK)

    def _coarseness(self, search: Search) -> float:
        typical = self._pheromone.typical_rate
        smallness: float = (typical / search.rate) ** _SMALLNESS_EXPONENT if typical and search.rate else 1.0
        return min(self._size * smallness, _MOST_COARSENESS) * self._level.coarseness

    def _cool(self, search: Search) -> None:
        search.cooling = self._annealing.cooled(search.cooling, self._size_for(search), groups=self.concave)

    def _rate_matters(self, flow: Flow, search: Search) -> bool:
        """Whether the flow's rate has changed enough that another path might suit it better."""
        if math.isclose(flow.rate, search.rate, rel_tol=_WAKING_SHIFT):
            return False
        if self._unguided or search.overloads or not search.rate:
            return True
        if (bend := sum(search.bends)) > _FLAT * search.cost:
            # The rate tips the balance between two paths only by their bends.
            return bend * abs(flow.rate / search.rate - 1) > _WAKING_FALL * self._coarseness(search) * search.cost
        # On straight curves it does not. But a flow that has shrunk may now fit on a shorter path.
        return flow.rate < search.rate and self._is_on_detour(flow)

    def _is_on_detour(self, flow: Flow | None) -> bool:
        distance = flow and self._distances.get(flow.target)
        return bool(flow and distance and len(flow.path) - 1 > distance.hops)

    def _begin(self, flow: Flow) -> None:
        before = self.searches.get(flow.target)
        search = self.searches[flow.target] = Search(flow.rate)
        if self._unguided:
            search.cooling = before.cooling if before else 0.0
            self._grant(search, random_ants=self._ants_before_rest)
        else:
            if self._parameters.large_first:
                search.waited = before.waited if before else 0
            self._grant(search, inspections=_FIRST_INSPECTIONS)

    def _prices_changed(self) -> None:
        for target, search in self.searches.items():
            price = self._pheromone.price(target)
            if price > search.price:
                # On straight curves a price rises only while some link is full. A flow that has a shortest path
                # gains nothing when it falls back.
                bent = self._unguided or sum(search.bends) > _FLAT * search.cost
                if bent or self._is_on_detour(self._router.flows.get(target)):
                    search.price = price
            elif not search.restless:
                fall = _WAKING_SHIFT if self._unguided else _WAKING_FALL * self._coarseness(search)
                if price < search.price * (1 - fall):
                    self.wake(target)
                    steep = price < search.price * (1 - _REHEATING_FALL * fall / _WAKING_FALL)
                    if steep and search.links_changed and not self._unguided:
                        search.cooling, search.links_changed = 1.0, False

    def _grant(self, search: Search, *, inspections: int = 0, random_ants: int = 0) -> None:
        if not search.restless:
            self._router.mark_changed()
        search.inspections = max(search.inspections, inspections)
        search.random_ants = max(search.random_ants, random_ants)
        search.patrolled = None
        self._router.colony.reschedule()
