"""Switching off spare links and surplus members, and opening them again when a plan asks for them."""

from nodeagent.core.phases import Phase
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.limits.links import Links
from nodeagent.protocols.forager.limits.members import Members
from nodeagent.protocols.forager.limits.messages import Open, Outcome
from nodeagent.protocols.forager.limits.requests import Requests
from nodeagent.protocols.forager.limits.tasks import Tasks


class Sleep:
    """Switches spare links and surplus members off once no link has become spare for a while.

    Until then they stay awake, so that one link can take the place of another with no port being switched.
    """

    def __init__(
        self, router: RouterServices, tasks: Tasks, requests: Requests, links: Links, members: Members
    ) -> None:
        self._router, self._tasks, self._requests = router, tasks, requests
        self._links, self._members = links, members
        self._surplus_timer = tasks.timer(self._find_surplus)
        self._switch_off_timer = tasks.timer(self._switch_off)
        requests.handlers[Open] = self._on_open

    def phase_changed(self, port: Port) -> None:
        if port.phase is Phase.SPARE:
            self._restart_switch_off_timer()
        elif port.phase is Phase.OPEN:
            self.schedule_surplus_check()

    def schedule_surplus_check(self) -> None:
        """Loads change in bursts, so the ports are checked once, a little later."""
        if self._surplus_timer.deadline is None and self._switch_off_timer.deadline is None:
            self._tasks.set(self._surplus_timer, self._tasks.crossing_time)

    def postpone_switching_off(self) -> None:
        if self._switch_off_timer.deadline is not None:
            self._restart_switch_off_timer()

    def _find_surplus(self) -> None:
        if self._switch_off_timer.deadline is None and any(map(self._has_surplus, self._router.neighbours.values())):
            self._restart_switch_off_timer()

    def _has_surplus(self, port: Port) -> bool:
        return not self._router.settings.paused and (self._members.surplus(port) or self._is_own_spare(port))

    def _is_own_spare(self, port: Port) -> bool:
        return port.phase is Phase.SPARE and self._links.owns(port)

    def _restart_switch_off_timer(self) -> None:
        """It is a port's timer, so it follows the day, but for the time that the loads need to settle."""
        settling = 2 * self._tasks.crossing_time
        self._tasks.set(self._switch_off_timer, settling, day_seconds=2 * self._tasks.stagger_seconds - settling)

    def _switch_off(self) -> None:
        held = []
        for port in list(filter(self._has_surplus, self._router.neighbours.values())):
            if seconds := self._links.hold_left(port):
                held.append(seconds)
            elif self._is_own_spare(port):
                self._router.sleep.enter(port, Phase.LEAVING)
            elif not port.closed:
                self._members.trim(port)
        if held:
            self._tasks.set(self._switch_off_timer, 0.0, day_seconds=min(held))

    def _on_open(self, sender: str, request: Open) -> None:
        if port := self._router.ports.get(request.neighbour):
            if port.channel:
                self._links.reopen(port)
                self._members.provide(port, port.load + request.rate)
                self.schedule_surplus_check()
            else:
                self._links.wake(port, port.members_for(request.rate))
                self._links.hold_awake(port, for_load=True)
        self._requests.post(sender, Outcome(request.request, True))
