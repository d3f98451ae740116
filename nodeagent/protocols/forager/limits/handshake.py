"""How the two ends of a link agree on its phase, switch it off, and ask each other to wake it.

It knows nothing of flows' plans, moves or ants. Which link should sleep or wake, and when, is up to its callers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.limits.messages import Outcome, PhaseChange, Wake
from nodeagent.protocols.forager.limits.phases import TRANSITIONS, Phase, Trigger
from nodeagent.protocols.forager.limits.requests import Requests
from nodeagent.protocols.forager.limits.tasks import Job, Tasks

# What has woken stays awake for this many times its `wake_seconds`, and at least `_SHORTEST_HOLD` seconds.
_HOLD_IN_WAKES, _SHORTEST_HOLD = 2, 3.0
# The hold doubles, so many times at most, whenever a link wakes within `_FLAP_IN_HOLDS` holds of its last sleep.
_MOST_DOUBLINGS, _FLAP_IN_HOLDS = 4, 6
# A link that has had to wake for its load sleeps again only if what stays awake is then within this share of its limit.
MARGIN = 0.9
_ACCEPT_TIMEOUT_SECONDS, _WAKE_RETRY_SECONDS = 2.0, 0.5
# What the owner's `PhaseChange` triggers at the other end.
_FROM_OWNER = {
    Phase.CLOSING: Trigger.CLOSE,
    Phase.SPARE: Trigger.EMPTIED,
    Phase.LEAVING: Trigger.ACCEPT,
    Phase.OPEN: Trigger.REOPEN,
}


@dataclass(slots=True)
class LinkState:
    """What one end remembers of a link."""

    phase: Phase = Phase.OPEN
    # The other end is known to be awake or waking, so it need not be asked.
    answered: bool = False
    # Nothing of the link may sleep before this time. It is on the day's clock, as is the next.
    held_until: float = -math.inf
    slept_at: float | None = None
    doublings: int = 0
    # Its sleep may fill other links, or its remaining members, up to this share of their limits.
    share: float = 1.0


class Handshake:
    """Keeps each link's phase. The end with the smaller name owns the link, and it alone starts a change.

    A link that is asleep at one end only is always woken: the end that hears no hello asks the other to wake.
    """

    def __init__(self, router: RouterServices, tasks: Tasks, requests: Requests) -> None:
        self._router, self._tasks, self._requests = router, tasks, requests
        self._states: dict[str, LinkState] = {}
        # Is called with a port whose phase has changed.
        self.on_change: Callable[[Port], None] = lambda port: None
        self._asking = Job(tasks, self._ask_silent_ends, lambda: _WAKE_RETRY_SECONDS)
        requests.handlers[Wake] = self._on_wake

    def __getitem__(self, port: Port) -> LinkState:
        return self._states.get(port.neighbour) or self._states.setdefault(port.neighbour, LinkState())

    def owns(self, port: Port) -> bool:
        return self._router.name < port.neighbour

    def in_phase(self, phase: Phase) -> list[Port]:
        return [port for port in self._router.ports.values() if self[port].phase is phase]

    def announce(self, port: Port, trigger: Trigger) -> None:
        """As the owner, change the phase and tell the other end."""
        self._apply(port, trigger)
        port.signal(PhaseChange(self[port].phase))

    def reopen(self, port: Port) -> None:
        """Open a link that is closing or spare, or ask its owner to."""
        if self[port].phase in (Phase.CLOSING, Phase.SPARE):
            if self.owns(port):
                self.announce(port, Trigger.REOPEN)
            else:
                port.signal(PhaseChange(Phase.OPEN))

    def switch_off(self, port: Port) -> None:
        """As the owner of a spare link, put it to sleep, unless a new or repaired path has come onto it."""
        if self._in_use(port):
            self.reopen(port)
        else:
            self.announce(port, Trigger.REQUEST)
            self._tasks.start(partial(self._await_acceptance, port, port.session))

    def wake(self, port: Port, members: int) -> None:
        """Wake this end of a sleeping link, and ask the other end to."""
        self._power_up(port, members)
        self._tasks.start(partial(self._ask_to_wake, port))

    def hold_awake(self, port: Port, *, for_load: bool) -> None:
        """Call when members begin to wake, to keep them from flapping."""
        state, now, wake_seconds = self[port], self._router.day.now, port.config.wake_seconds
        hold = max(_HOLD_IN_WAKES * wake_seconds, _SHORTEST_HOLD)
        if state.slept_at is not None:
            flapping = now - state.slept_at < _FLAP_IN_HOLDS * hold * 2**state.doublings
            state.doublings, state.slept_at = min(state.doublings + 1, _MOST_DOUBLINGS) if flapping else 0, None
        state.held_until = now + wake_seconds + hold * 2**state.doublings
        state.share = MARGIN if for_load else state.share

    def hold_left(self, port: Port) -> float:
        """For how many seconds of the day nothing of the link may sleep."""
        return max(self[port].held_until - self._router.day.now, 0.0)

    def ask_silent_ends_to_wake(self) -> None:
        if self._silent_ports():
            self._asking.request()

    def neighbour_up(self, port: Port) -> None:
        self._open(port)

    def neighbour_down(self, port: Port) -> bool:
        """True if the neighbour was lost, and False if the link is going to sleep."""
        self[port].answered = False
        if lost := self[port].phase is not Phase.ASLEEP:
            self._open(port)
        return lost

    def on_phase_change(self, port: Port, change: PhaseChange) -> None:
        """A message that the present phase does not allow changes nothing."""
        if self.owns(port):
            trigger = {Phase.ASLEEP: Trigger.ACCEPTED, Phase.OPEN: Trigger.REOPEN}.get(change.phase)
        else:
            trigger = _FROM_OWNER.get(change.phase)
        allowed = trigger is not None and self[port].phase in TRANSITIONS[trigger][0]
        if trigger is Trigger.ACCEPT:
            # The owner waits for an answer, which must leave before the port goes off.
            allowed = allowed and not self._in_use(port)
            port.signal(PhaseChange(Phase.ASLEEP if allowed else Phase.OPEN))
        if trigger and allowed:
            self._apply(port, trigger)
            if trigger is Trigger.REOPEN and self.owns(port):
                port.signal(PhaseChange(Phase.OPEN))

    def _apply(self, port: Port, trigger: Trigger) -> None:
        """Nothing else changes a phase."""
        state, (allowed_in, phase) = self[port], TRANSITIONS[trigger]
        if state.phase not in allowed_in:
            raise ValueError(f"{trigger.name} is not allowed while the link to {port.neighbour} is {state.phase.name}")
        state.phase = phase
        port.close(phase > Phase.OPEN, emptied=phase > Phase.CLOSING)
        self.on_change(port)
        if phase is Phase.ASLEEP:
            state.slept_at = self._router.day.now
            self._router.port_power.set(port, 0)

    def _open(self, port: Port) -> None:
        if self[port].phase is Phase.ASLEEP:
            self.hold_awake(port, for_load=False)
            self._apply(port, Trigger.WAKE)
        elif self[port].phase is not Phase.OPEN:
            self._apply(port, Trigger.REOPEN)

    def _silent_ports(self) -> list[Port]:
        """The ports that should have a neighbour but have none, although it can be reached some other way."""
        return [
            port
            for port in self._router.ports.values()
            if not (port.channel or self[port].answered or self[port].phase is Phase.ASLEEP)
            and port.config.carrier
            and self._requests.reaches(port.neighbour)
        ]

    def _in_use(self, port: Port) -> bool:
        return any(port is entry.upstream or port is entry.downstream for entry in self._router.table)

    async def _await_acceptance(self, port: Port, session: int) -> None:
        """The other end cannot repeat a lost acceptance, since it is asleep. So after a while silence counts as one.

        It does not while traffic crosses the link, or a path has come from that end. Then a refusal is on its way.
        """
        deadline = self._router.clock.now + _ACCEPT_TIMEOUT_SECONDS + self._tasks.crossing_time
        while self[port].phase is Phase.LEAVING and port.session == session:
            used = port.flows or any(port is entry.upstream for entry in self._router.table)
            if self._router.clock.now >= deadline and not used:
                self._apply(port, Trigger.TIMEOUT)
            await self._tasks.pause(self._tasks.crossing_time)

    def _power_up(self, port: Port, members: int) -> None:
        self._router.port_power.set(port, max(min(members, port.config.members), port.awake + port.waking, 1))
        if self[port].phase is Phase.ASLEEP:
            self._open(port)

    def _on_wake(self, sender: str, wake: Wake) -> None:
        port = self._router.ports.get(sender)
        # A port that still has its neighbour has yet to notice that the other end restarted.
        if port and not port.channel:
            self._power_up(port, wake.members)
        self._requests.post(sender, Outcome(wake.request, True, done=not (port and port.channel)))

    async def _ask_to_wake(self, port: Port) -> None:
        session = port.session
        outcome = await self._requests.ask(port.neighbour, Wake(next(self._requests.numbers), port.awake + port.waking))
        self[port].answered = outcome.done and port.session == session
        if not self[port].answered:
            self._asking.request()

    async def _ask_silent_ends(self) -> None:
        for port in self._silent_ports():
            await self._ask_to_wake(port)
