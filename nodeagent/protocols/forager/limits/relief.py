"""Taking load off a link that is over its limit, where the flows' own ants have not managed to."""

import math

from msgspec.structs import replace

from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.limits.clearing import Clearing
from nodeagent.protocols.forager.limits.messages import Query, Reach
from nodeagent.protocols.forager.limits.requests import Requests
from nodeagent.protocols.forager.limits.rerouting import Rerouting, movable
from nodeagent.protocols.forager.limits.seekers import Seekers
from nodeagent.protocols.forager.limits.tasks import Budget, Job, Tasks
from nodeagent.protocols.forager.moves import Moves

# Clearing room is the dearest search. It is tried for 10 flows, and then for 4 with room cleared at a second level.
_FLOWS_TRIED = (10, 4)
# While a link could be woken instead, room is cleared for fewer flows. And a link may have hundreds, each with a search
# of the whole network, so only this many fail before the rest are judged by their size.
_FLOWS_TRIED_BEFORE_WAKING, _PATIENCE_BEFORE_WAKING = (3,), 6
# Clearing is not tried for a link that is over its limit by more than this many times its largest flow.
_MOST_EXCESS_IN_FLOWS = 3
# The flows that take a flow's place on the link must together be smaller than it by this share.
_LEAST_PROGRESS = 0.01


class Relief:
    """Tries, in this order: ways that have room, clearing room on other links, and waking the least that gives room."""

    def __init__(
        self,
        router: RouterServices,
        tasks: Tasks,
        requests: Requests,
        seekers: Seekers,
        clearing: Clearing,
        moves: Moves,
    ) -> None:
        self._router, self._tasks, self._requests = router, tasks, requests
        self._seekers, self._clearing, self._moves = seekers, clearing, moves
        self._job = Job(tasks, self._relieve_all, lambda: tasks.crossing_time * (1 + 2 * tasks.rng.random()))
        self.budget = Budget(clearing=4, waking=8, retry=40)
        # Neighbour → the overload of the link to it. When that changes, the link's budget is renewed.
        self._excess: dict[str, float] = {}

    def start_if_overloaded(self) -> None:
        if self._seekers.may_explore and any(port.load > port.limit for port in self._router.neighbours.values()):
            self._job.request()

    async def _relieve_all(self) -> None:
        for port in list(self._router.ports.values()):
            if not (port.channel and port.load > port.limit):
                self._excess.pop(port.neighbour, None)
            elif await self._relieve(port) and self._spend(port, "retry"):
                self._job.request()

    def _spend(self, port: Port, step: str) -> bool:
        if self._excess.get(port.neighbour) != (excess := port.exact_load() - port.limit):
            self._excess[port.neighbour] = excess
            self.budget.renew(port.neighbour)
        return self.budget.spend(port.neighbour, step)

    async def _relieve(self, port: Port) -> bool:
        """True if the link should be tried again soon."""
        template = Query("", avoid=((self._router.name, port.neighbour),), urgent=True)
        sleeps = self._router.settings.sleep
        rerouting = await self._shed(port, template, _PATIENCE_BEFORE_WAKING if sleeps else math.inf)
        tries_clearing = not rerouting.shifts and self._is_slightly_over(port) and self._spend(port, "clearing")
        if tries_clearing and sleeps:
            rerouting = await self._clear_room(port, template, _FLOWS_TRIED_BEFORE_WAKING) or rerouting
        if not rerouting.shifts and rerouting.sure and sleeps:
            rerouting = await self._shed(port, replace(template, reach=Reach.ASLEEP))
        if tries_clearing and not rerouting.shifts:
            rerouting = await self._clear_room(port, template, _FLOWS_TRIED) or rerouting
        if rerouting.opened:
            # News of room comes when they are ready.
            if self._spend(port, "waking"):
                await rerouting.open_links(self._requests)
            return not rerouting.sure
        if rerouting.shifts:
            await rerouting.carry_out(self._moves, math.inf)
        # Other links' moves may make clearing possible, and no news would tell of that.
        return bool(rerouting.shifts) or not rerouting.sure or tries_clearing

    async def _shed(self, port: Port, template: Query, patience: float = math.inf) -> Rerouting:
        rerouting = Rerouting(self._seekers, template)
        await rerouting.shed(movable(self._router.table, port), port.load - port.limit, patience=patience)
        return rerouting

    def _is_slightly_over(self, port: Port) -> bool:
        return 0 < port.load - port.limit <= _MOST_EXCESS_IN_FLOWS * max(port.flows.values(), default=0.0)

    async def _clear_room(self, port: Port, template: Query, levels: tuple[int, ...]) -> Rerouting | None:
        for depth, flows_tried in enumerate(levels):
            entries, excess = movable(self._router.table, port), port.load - port.limit
            if not self._is_slightly_over(port):
                return None
            for entry in self._tasks.rng.sample(entries, min(flows_tried, len(entries))):
                # Smaller flows may take this one's place. They come before it leaves, so they must fit within the
                # capacity beside it, unless the link is past that anyway.
                peak = -excess - entry.rate if port.load > port.ceiling else 0.0
                credit = (_LEAST_PROGRESS * entry.rate - excess, peak)
                query = replace(template, urgent=False, changes={self._router.name: {port.neighbour: credit}})
                if rerouting := await self._clearing.plan(entry, query, entry.longest_allowed, depth):
                    return rerouting
        return None
