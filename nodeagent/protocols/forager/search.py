"""A source's search for cheaper paths: it launches the ants of its flows, and acts on what they bring home."""

from itertools import pairwise

from nodeagent.core.flow import Flow
from nodeagent.core.messages import FlowKey, Path
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.alerts import Alerts
from nodeagent.protocols.forager.claims import LONGEST_TIMEOUT, ClaimBack, ClaimHeader, Claims
from nodeagent.protocols.forager.effort import Effort, Search
from nodeagent.protocols.forager.estimates import Estimates
from nodeagent.protocols.forager.groups import GroupScouts
from nodeagent.protocols.forager.inspectors import InspectorBack, Inspectors
from nodeagent.protocols.forager.moves import Moves
from nodeagent.protocols.forager.parameters import ForagerParameters
from nodeagent.protocols.forager.pheromone import Pheromone
from nodeagent.protocols.forager.plan import Shift
from nodeagent.protocols.forager.scouts import ScoutBack, Scouts, best_path
from nodeagent.protocols.goodness import GoodnessTables

# The share of random ants that are group scouts: usually, and during annealing.
_GROUP_SHARE, _HOT_GROUP_SHARE = 0.5, 0.8
# A claim keeps a detour if it really saves this share of the least saving for which a claim is sent.
_SAVING_TO_KEEP = 0.5
# A claim may take this many times as long as the inspector before it, and at least this many seconds.
_TIMEOUT_IN_TRIPS, _SHORTEST_TIMEOUT = 8, 5.0


class Searcher:
    """Joins the kinds of ant. An ant counts as returned only once its move is decided, so the window limits moves."""

    def __init__(
        self,
        router: RouterServices,
        parameters: ForagerParameters,
        pheromone: Pheromone,
        estimates: Estimates,
        effort: Effort,
        moves: Moves,
        alerts: Alerts,
    ) -> None:
        self._router = router
        self._effort = effort
        self._moves = moves
        self.goodness = GoodnessTables(router.clock)
        self.inspectors = Inspectors(router, pheromone, estimates.costs, alerts, self._inspector_home)
        self.claims = Claims(router, estimates, moves.reservations, self.goodness, self._claim_home)
        self.scouts = Scouts(router, estimates, self.goodness, self._scout_home, uses_goodness=parameters.goodness)
        self.group_scouts = GroupScouts(router, estimates, moves)

    def launch(self, flow: Flow, number: int) -> None:
        effort = self._effort
        search = effort.searches[flow.target]
        search.patrolling, search.launched_at = not search.restless, self._router.clock.now
        if search.patrolling:
            self.inspectors.launch(flow, number, 0.0, 0.0)
        elif not self._router.colony.stepping and effort.skips_round(search):
            self._router.colony.skip(number)
        elif effort.spend_ant(flow):
            self.inspectors.launch(flow, number, search.heat, effort.tolerance(search))
        elif effort.moves_groups and self._router.rng.random() < (_HOT_GROUP_SHARE if search.heat else _GROUP_SHARE):
            self.group_scouts.launch(flow, number, search.heat)
        else:
            self.scouts.launch(flow, number)

    def _inspector_home(self, back: InspectorBack) -> None:
        effort, ant = self._effort, back.inspector
        flow = self._router.flows.get(ant.flow[1])
        if flow and flow.path == ant.path:
            search = effort.searches[flow.target]
            if search.patrolling:
                effort.patrolled(flow, sum(back.costs))
            else:
                effort.inspected(search, back.costs, back.bends)
                least = effort.least_saving(search)
                if back.onward[0] < back.staying * (1 - least) and self._router.colony.renew(ant.number):
                    self._launch_claim(flow, search, back, least)
                    return
        self._returned(ant.flow, ant.number)

    def _launch_claim(self, flow: Flow, search: Search, back: InspectorBack, least_saving: float) -> None:
        router, ant = self._router, back.inspector
        share = 1 - _SAVING_TO_KEEP * least_saving
        worth = tuple(share * cost + ant.heat * bend for cost, bend in zip(back.costs, back.bends, strict=True))
        now, move = router.clock.now, router.noise.getrandbits(62)
        timeout = min(max(_TIMEOUT_IN_TRIPS * (now - search.launched_at), _SHORTEST_TIMEOUT), LONGEST_TIMEOUT)
        path = (flow.path, flow.delays, flow.longest_allowed)
        self.claims.launch(ClaimHeader(move, ant.number, flow.key, flow.rate, *path, back.rejoins, worth, timeout, now))

    def _claim_home(self, back: ClaimBack) -> None:
        header = back.header
        if back.new != header.path:
            flow = self._router.flows.get(header.flow[1])
            if not flow or flow.path != header.path:
                self.claims.cancel(back)
            elif not self._decide(flow, back):
                return
        self._returned(header.flow, header.number)

    def _decide(self, flow: Flow, back: ClaimBack) -> bool:
        """Make or cancel the move that a claim has reserved. False if a two-phase commit is left to decide it."""
        header, quote, search = back.header, back.quote, self._effort.searches[flow.target]
        kept = set(pairwise(back.new))
        left = (bend for link, bend in zip(pairwise(flow.path), search.bends, strict=False) if link not in kept)
        allowance, shift = search.heat * sum(left), Shift(flow.key, header.rate, flow.path, back.new)
        in_time = self._router.clock.now - header.launched_at < header.timeout
        if moved := in_time and self._moves.commit_reserved(shift, quote, allowance):
            search.proposed = back.new
            return True
        self.claims.cancel(back)
        # A two-phase commit has no time limit, and can draw on the credit of other routers.
        if moved is not None and not quote.refused and (not in_time or 0 < quote.power < allowance):
            self._propose(flow, header.number, back.new, allowance)
            return False
        self._router.counters["moves_declined"] += 1
        self._effort.declined(search)
        return True

    def _scout_home(self, back: ScoutBack) -> None:
        scout = back.scout
        flow = self._router.flows.get(scout.flow[1])
        if flow and flow.path == back.way and (path := best_path(back)) != flow.path:
            self._propose(flow, scout.number, path, 0.0)
            return
        self._returned(scout.flow, scout.number)

    def _propose(self, flow: Flow, number: int, path: Path, allowance: float) -> None:
        self._effort.searches[flow.target].proposed = path
        shift = Shift(flow.key, flow.rate, flow.path, path)
        self._moves.propose([shift], lambda moved: self._returned(flow.key, number), allowance)

    def _returned(self, flow: FlowKey, number: int) -> None:
        self._effort.ant_returned(self._effort.searches.get(flow[1]))
        self._router.colony.returned(number)
