"""Keeps each flow's path within `max_stretch` and `max_added_delay` of what it would be with everything awake."""

import math
from collections.abc import Mapping

from nodeagent.core.flow import Flow
from nodeagent.core.messages import DELAY_ROUNDING, Length
from nodeagent.core.services import RouterServices
from nodeagent.protocols.distances import Distance
from nodeagent.protocols.forager.limits.all_awake import AllAwake
from nodeagent.protocols.forager.limits.clearing import Clearing
from nodeagent.protocols.forager.limits.messages import Query, Reach
from nodeagent.protocols.forager.limits.requests import Requests
from nodeagent.protocols.forager.limits.rerouting import Rerouting
from nodeagent.protocols.forager.limits.seekers import Seekers
from nodeagent.protocols.forager.limits.tasks import Budget, Job, Tasks
from nodeagent.protocols.forager.moves import Moves

# A source waits for a random number of crossing times in this range before it shortens a path. The baselines have
# settled by then, and the sources act one after another, so that they share the links that wake.
_DELAY_CROSSINGS = (8, 16)
_ROUNDING = 1e-9


class PathLimits:
    """Gives each own flow its limit on hops and delay, and moves one whose path is too long, as after a failure."""

    def __init__(
        self,
        router: RouterServices,
        tasks: Tasks,
        requests: Requests,
        seekers: Seekers,
        clearing: Clearing,
        moves: Moves,
        distances: Mapping[str, Distance],
        all_awake: AllAwake | None,
    ) -> None:
        self._router, self._requests, self._seekers, self._moves = router, requests, seekers, moves
        self._clearing, self._distances, self._all_awake = clearing, distances, all_awake
        self.budget = Budget(clearing=2, waking=8, retry=40)
        self._job = Job(tasks, self._shorten_all, lambda: tasks.crossing_time * tasks.rng.uniform(*_DELAY_CROSSINGS))

    def path_changed(self, flow: Flow) -> None:
        self.budget.renew(flow.target)
        if _is_too_long(flow) and self._seekers.may_explore:
            self._job.request()

    def enforce(self) -> None:
        for flow in self._router.flows:
            self._set_limit(flow)
        if self._seekers.may_explore and any(map(_is_too_long, self._router.flows)):
            self._job.request()

    def _set_limit(self, flow: Flow) -> None:
        settings, distance = self._router.settings, self._distances.get(flow.target)
        baseline = self._all_awake.baselines.get(flow.target) if self._all_awake else None
        fewest = baseline.fewest_hops if baseline else distance.hops if distance and distance.via else None
        hops, delay = flow.longest.hops, flow.longest.delay
        if fewest and settings.max_stretch:
            hops = math.floor(settings.max_stretch * fewest + _ROUNDING)
        if baseline and settings.max_added_delay is not None:
            delay = baseline.delay + settings.max_added_delay / 1000 + DELAY_ROUNDING
        self._router.flows.limit_length(flow, Length(hops, delay))

    async def _shorten_all(self) -> None:
        for flow in list(self._router.flows):
            if _is_too_long(flow) and not await self._shorten(flow) and self.budget.spend(flow.target, "retry"):
                self._job.request()

    async def _shorten(self, flow: Flow) -> bool:
        """False if it should be tried again."""
        rerouting = await self._plan(flow, Query(""))
        if not rerouting.shifts:
            reach = Reach.ASLEEP if self._router.settings.sleep else Reach.OPEN
            rerouting = await self._plan(flow, Query("", reach=reach, urgent=True))
        if rerouting.opened:
            if self.budget.spend(flow.target, "waking"):
                await rerouting.open_links(self._requests)
            return True
        if not rerouting.shifts and flow.current and _is_too_long(flow) and self.budget.spend(flow.target, "clearing"):
            rerouting = await self._clearing.plan(flow.current, Query(""), flow.longest, depth=1) or rerouting
        return await rerouting.carry_out(self._moves, math.inf) if rerouting.shifts else rerouting.sure

    async def _plan(self, flow: Flow, template: Query) -> Rerouting:
        rerouting = Rerouting(self._seekers, template)
        if flow.current and _is_too_long(flow):
            await rerouting.place(flow.current, flow.longest)
        return rerouting


def _is_too_long(flow: Flow) -> bool:
    return flow.current is not None and not flow.current.is_within(flow.longest)
