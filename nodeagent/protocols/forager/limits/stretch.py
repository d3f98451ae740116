"""Keeps each flow's path within `max_stretch` times the fewest hops, of which sleeping links are part."""

import math
from collections.abc import Mapping

from nodeagent.core.flow import Flow
from nodeagent.core.services import RouterServices
from nodeagent.protocols.distances import Distance
from nodeagent.protocols.forager.limits.clearing import Clearing
from nodeagent.protocols.forager.limits.fewest_hops import FewestHops
from nodeagent.protocols.forager.limits.messages import Query, Reach
from nodeagent.protocols.forager.limits.requests import Requests
from nodeagent.protocols.forager.limits.rerouting import Rerouting
from nodeagent.protocols.forager.limits.seekers import Seekers
from nodeagent.protocols.forager.limits.tasks import Budget, Job, Tasks
from nodeagent.protocols.forager.moves import Moves

# A source waits for a random number of crossing times in this range before it shortens a path. The hop counts have
# settled by then, and the sources act one after another, so that they share the links that wake.
_DELAY_CROSSINGS = (8, 16)
_ROUNDING = 1e-9


class Stretch:
    """Gives each own flow its limit on hops, and moves one whose path a failure has made too long."""

    def __init__(
        self,
        router: RouterServices,
        tasks: Tasks,
        requests: Requests,
        seekers: Seekers,
        clearing: Clearing,
        moves: Moves,
        distances: Mapping[str, Distance],
        fewest: FewestHops | None,
    ) -> None:
        self._router, self._requests, self._seekers, self._moves = router, requests, seekers, moves
        self._clearing, self._distances, self._fewest = clearing, distances, fewest
        self.budget = Budget(clearing=2, waking=8, retry=40)
        self._job = Job(tasks, self._shorten_all, lambda: tasks.crossing_time * tasks.rng.uniform(*_DELAY_CROSSINGS))

    def path_changed(self, flow: Flow) -> None:
        self.budget.renew(flow.target)
        if _is_too_long(flow) and self._seekers.may_explore:
            self._job.request()

    def enforce_hop_limits(self) -> None:
        for flow in self._router.flows:
            self._set_limit(flow)
        if self._seekers.may_explore and any(map(_is_too_long, self._router.flows)):
            self._job.request()

    def _set_limit(self, flow: Flow) -> None:
        distance = self._distances.get(flow.target)
        fewest = distance.hops if distance and distance.via else None
        if self._fewest:
            fewest = self._fewest.hops.get(flow.target, fewest)
        if fewest:
            stretch = self._router.settings.max_stretch or 1.0
            self._router.flows.limit_hops(flow, math.floor(stretch * fewest + _ROUNDING))

    async def _shorten_all(self) -> None:
        for flow in list(self._router.flows):
            if _is_too_long(flow) and not await self._shorten(flow) and self.budget.spend(flow.target, "retry"):
                self._job.request()

    async def _shorten(self, flow: Flow) -> bool:
        """False if it should be tried again."""
        rerouting = await self._plan(flow, Query(""))
        if not rerouting.shifts:
            reach = Reach.ASLEEP if self._fewest else Reach.OPEN
            rerouting = await self._plan(flow, Query("", reach=reach, urgent=True))
        if rerouting.opened:
            if self.budget.spend(flow.target, "waking"):
                await rerouting.open_links(self._requests)
            return True
        if not rerouting.shifts and flow.current and _is_too_long(flow) and self.budget.spend(flow.target, "clearing"):
            rerouting = await self._clearing.plan(flow.current, Query(""), flow.most_hops, depth=1) or rerouting
        return await rerouting.carry_out(self._moves, math.inf) if rerouting.shifts else rerouting.sure

    async def _plan(self, flow: Flow, template: Query) -> Rerouting:
        rerouting = Rerouting(self._seekers, template)
        if flow.current and _is_too_long(flow):
            await rerouting.place(flow.current, flow.most_hops)
        return rerouting


def _is_too_long(flow: Flow) -> bool:
    return 0 < flow.most_hops < len(flow.path) - 1
