"""`forager`'s dealings with the core's handshake, and the holds that keep a link from flapping."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from nodeagent.core.phases import Phase
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices

# What has woken stays awake for this many times its `wake_seconds`, and at least `_SHORTEST_HOLD` seconds.
_HOLD_IN_WAKES, _SHORTEST_HOLD = 2, 3.0
# The hold doubles, so many times at most, whenever a link wakes within `_FLAP_IN_HOLDS` holds of its last sleep.
_MOST_DOUBLINGS, _FLAP_IN_HOLDS = 4, 6
# A link that has had to wake for its load sleeps again only if what stays awake is then within this share of its limit.
MARGIN = 0.9


@dataclass(slots=True)
class LinkState:
    """What one end remembers of a link. The first three are the port as it last was."""

    awake: int
    powered: int
    phase: Phase = Phase.OPEN
    # Nothing of the link may sleep before this time. It is on the day's clock, as is the next.
    held_until: float = -math.inf
    slept_at: float | None = None
    doublings: int = 0
    # Its sleep may fill other links, or its remaining members, up to this share of their limits.
    share: float = 1.0


class Links:
    """Wakes and reopens links, holds what has woken awake, and tells which kind of change a port has had."""

    def __init__(self, router: RouterServices) -> None:
        self._router = router
        self._states: dict[str, LinkState] = {}
        self.on_phase: Callable[[Port, Phase], None] = lambda port, before: None
        self.on_woken: Callable[[Port], None] = lambda port: None

    def __getitem__(self, port: Port) -> LinkState:
        states = self._states
        return states.get(port.neighbour) or states.setdefault(port.neighbour, LinkState(port.members, port.members))

    def owns(self, port: Port) -> bool:
        return self._router.name < port.neighbour

    def reopen(self, port: Port) -> None:
        if port.phase in (Phase.CLOSING, Phase.SPARE):
            self._router.sleep.enter(port, Phase.OPEN)

    def wake(self, port: Port, members: int) -> None:
        """Wake a link that has no neighbour, at both ends."""
        if members > port.awake + port.waking:
            self._router.sleep.want(port, members)
        self._router.sleep.enter(port, Phase.OPEN)

    def repeat_wishes(self) -> None:
        """Have the core ask each silent end to wake, sooner than it would by itself."""
        for port in self._router.ports.values():
            if not port.channel and port.phase is not Phase.ASLEEP:
                self._router.sleep.want(port, port.awake + port.waking)

    def sleep_changed(self, port: Port) -> None:
        state = self[port]
        phase, awake, powered = state.phase, state.awake, state.powered
        state.phase, state.awake, state.powered = port.phase, port.awake, port.awake + port.waking
        if phase is Phase.ASLEEP and port.phase is Phase.OPEN:
            self.hold_awake(port, for_load=False)
        elif port.channel and state.powered > powered:
            self.hold_awake(port, for_load=True)
        elif port.channel and (state.powered < powered or port.phase is Phase.ASLEEP):
            state.slept_at = self._router.day.now
        if port.phase is not phase:
            self.on_phase(port, phase)
        if port.awake > awake:
            self.on_woken(port)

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
