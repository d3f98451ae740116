"""When a lab is at rest, and when it has converged."""

import math
from collections.abc import Mapping

from nodeagent.core.control import Telemetry
from orchestrator.conductor.observer import Observer
from orchestrator.model.world import World

# A lab has converged only when, for this long, no route or load has changed and no router has been at work.
QUIET_SECONDS = 0.5
# Times that should be equal may differ by this much, as floats.
EPSILON = 1e-9


class Convergence:
    """Keeps the times of the lab's last change and last activity, and judges from them and from the reports.

    `revisions` are those of the routers' latest configurations, and are kept up to date by the conductor.
    """

    def __init__(self, world: World, observer: Observer, revisions: Mapping[str, int], now: float) -> None:
        self._world = world
        self._observer = observer
        self._revisions = revisions
        self.converged = False
        # Nothing more will happen: the lab has converged, or its ants have used up their rounds.
        self.finished = False
        # Nobody is at work. The lab has finished, or only timers are running after which a port may wake or sleep.
        self.idle = False
        self.changed_at = self._active_at = now
        # When the last freeze, outage or spell of bad frames ends.
        self.disturbed_until = -math.inf
        self._loads_agree: bool | None = None

    def note_change(self, now: float) -> None:
        """A route, a load, an adjacency or the world has changed."""
        self.changed_at, self._loads_agree = now, None
        self.note_activity(now)

    def note_activity(self, now: float) -> None:
        """Somebody is at work, though nothing may have changed yet."""
        self._active_at, self.converged, self.finished, self.idle = now, False, False, False

    def is_active(self, report: Telemetry | None) -> bool:
        paused = self._world.settings.paused
        return report is not None and (report.busy or (report.searching and not report.spent and not paused))

    def deadlines(self) -> list[float]:
        return [self._active_at + QUIET_SECONDS, self.disturbed_until + QUIET_SECONDS]

    def judge(self, now: float, *, others_busy: bool, others_waiting: bool) -> None:
        """Set `converged` and `finished`. The others are whatever in the lab is not a router."""
        settled = (
            now - max(self._active_at, self.disturbed_until) + EPSILON >= QUIET_SECONDS
            and (bool(self._world.running) or self.all_joined())
            and (self.idle or (not others_busy and self.routers_at_rest()))
            and self.all_routed()
        )
        searching = [report for report in self._observer.reports.values() if report.searching] if settled else []
        at_rest = settled and (not searching or self._world.settings.paused)
        self.idle = at_rest or (settled and all(report.spent for report in searching))
        self.finished = self.idle and not (others_waiting or self.any_router_waiting())
        self.converged = at_rest and self.finished

    def all_joined(self) -> bool:
        return len(self._world.running) + len(self._world.failed_routers) == len(self._revisions)

    def all_configured(self) -> bool:
        return all(report.revision == self._revisions[name] for name, report in self._observer.reports.items())

    def any_router_busy(self) -> bool:
        return any(report.busy for report in self._observer.reports.values())

    def any_router_waiting(self) -> bool:
        return any(report.waiting for report in self._observer.reports.values())

    def routers_at_rest(self) -> bool:
        return not self.any_router_busy() and self.all_configured() and self._observer.adjacencies_agree()

    def all_routed(self) -> bool:
        """Whether every reachable flow has a route, and the loads agree with the routes."""
        if self._observer.unrouted():
            return False
        if self._loads_agree is None:
            self._loads_agree = self._observer.loads_agree()
        return self._loads_agree
