"""How the two ends of a link agree on its phase, and switch it off. Which link should sleep is up to the protocol."""

from collections.abc import Callable
from functools import partial

from nodeagent.core.forwarding import ForwardingTable
from nodeagent.core.messages import PhaseChange
from nodeagent.core.node import Node
from nodeagent.core.phases import TRANSITIONS, Phase, Trigger
from nodeagent.core.port import Port
from nodeagent.core.port_power import PortPower

_ACCEPT_TIMEOUT_SECONDS = 2.0
# A router whose timers are this late has been held up, and the messages that it is reading may be as old.
_HELD_UP_SECONDS = 0.5
# What the owner's `PhaseChange` triggers at the other end.
_FROM_OWNER = {
    Phase.CLOSING: Trigger.CLOSE,
    Phase.SPARE: Trigger.EMPTIED,
    Phase.LEAVING: Trigger.ACCEPT,
    Phase.OPEN: Trigger.REOPEN,
}


class Handshake:
    """Keeps each link's phase. The end with the smaller name owns the link, and it alone starts a change."""

    def __init__(self, node: Node, table: ForwardingTable, power: PortPower) -> None:
        self._node, self._table, self._power = node, table, power
        # Is called with a port whose phase has changed, before the protocol is told.
        self.on_change: Callable[[Port], None] = lambda port: None
        # How many requests to switch off are being timed.
        self.awaited = 0
        # The neighbours whose links were last asked to switch off because both ends wanted no member.
        self._unwanted: set[str] = set()

    def owns(self, port: Port) -> bool:
        return self._node.name < port.neighbour

    def announce(self, port: Port, trigger: Trigger) -> None:
        """As the owner, change the phase and tell the other end."""
        self._apply(port, trigger, tell=True)

    def reopen(self, port: Port) -> None:
        """Open a link that is closing or spare, or ask its owner to."""
        if port.phase in (Phase.CLOSING, Phase.SPARE):
            if self.owns(port):
                self.announce(port, Trigger.REOPEN)
            else:
                port.signal(PhaseChange(Phase.OPEN))

    def open(self, port: Port) -> None:
        """Open this end alone, for when there is no adjacency over which to agree."""
        if port.phase is not Phase.OPEN:
            self._apply(port, Trigger.WAKE if port.phase is Phase.ASLEEP else Trigger.REOPEN)

    def adjacency_lost(self, port: Port) -> None:
        """Where the IGP routes, a link that neither end wants has lost its neighbour because that has switched off."""
        if self._node.routed_by_igp and port.is_unwanted:
            self._apply(port, Trigger.ACCEPTED)
        else:
            self.open(port)

    def switch_off(self, port: Port) -> None:
        """As the owner of a spare link, put it to sleep, unless a new or repaired path has come onto it."""
        if port.phase is Phase.SPARE and self.in_use(port):
            self.reopen(port)
            return
        (self._unwanted.add if port.is_unwanted else self._unwanted.discard)(port.neighbour)
        self.announce(port, Trigger.REQUEST)
        node = self._node
        self.awaited += 1
        node.changed = True
        self._await_acceptance(port, port.session, node.clock.now + _ACCEPT_TIMEOUT_SECONDS + node.crossing_time())

    def in_use(self, port: Port) -> bool:
        """Whether a path keeps the link awake. Where the IGP routes, no path is known, and this end's wish does.

        If both ends want it off, only one that is being set up does. They know of the other paths, from their loads.
        """
        if self._node.routed_by_igp:
            return self._must_stay_on(port)
        entries = (entry for entry in self._table if port is entry.upstream or port is entry.downstream)
        return any(not (entry.in_use and port.is_unwanted) for entry in entries)

    def on_phase_change(self, port: Port, change: PhaseChange) -> None:
        """A message that the present phase does not allow changes nothing."""
        if self.owns(port):
            trigger = {Phase.ASLEEP: Trigger.ACCEPTED, Phase.OPEN: Trigger.REOPEN}.get(change.phase)
        else:
            trigger = _FROM_OWNER.get(change.phase)
        allowed = trigger is not None and port.phase in TRANSITIONS[trigger][0]
        if trigger is Trigger.ACCEPT:
            # The owner may have asked because of a wish for no member that this end has since withdrawn.
            withdrawn = port.wanted > 0 and port.wanted_there == 0
            allowed = allowed and not withdrawn and not self.in_use(port)
            # The owner waits for an answer, which must leave before the port goes off.
            port.signal(PhaseChange(Phase.ASLEEP if allowed else Phase.OPEN))
        if trigger and allowed:
            self._apply(port, trigger, tell=trigger is Trigger.REOPEN and self.owns(port))

    def _must_stay_on(self, port: Port) -> bool:
        """While this router was held up, the other end may have given the link its routes back."""
        clock = self._node.clock
        due = clock.next_deadline()
        return port.wanted > 0 or (due is not None and clock.now - due > _HELD_UP_SECONDS)

    def _apply(self, port: Port, trigger: Trigger, *, tell: bool = False) -> None:
        """Nothing else changes a phase."""
        allowed_in, phase = TRANSITIONS[trigger]
        if port.phase not in allowed_in:
            raise ValueError(f"{trigger.name} is not allowed while the link to {port.neighbour} is {port.phase.name}")
        # On a real router, nothing that another one says or fails to say may shut a port that this one wants.
        if phase is Phase.ASLEEP and self._node.routed_by_igp and self._must_stay_on(port):
            phase = Phase.OPEN
        port.set_phase(phase)
        if tell:
            port.signal(PhaseChange(phase))
        # A wish that came after the request to switch off stands, and wakes the link again.
        if phase is Phase.ASLEEP and port.neighbour not in self._unwanted:
            port.wanted = 0
        self.on_change(port)
        self._node.protocol.sleep_changed(port)
        if phase is Phase.ASLEEP:
            self._power.set(port, 0)

    def _await_acceptance(self, port: Port, session: int, deadline: float) -> None:
        """The other end cannot repeat a lost acceptance, since it is asleep. So after a while silence counts as one.

        It does not while traffic crosses the link, or a path has come from that end. Then a refusal is on its way.
        """
        node = self._node
        if port.phase is not Phase.LEAVING or port.session != session:
            self.awaited -= 1
            node.changed = True
            return
        if node.clock.now >= deadline and not (port.flows or any(port is entry.upstream for entry in self._table)):
            self._apply(port, Trigger.TIMEOUT)
        node.clock.timer(partial(self._await_acceptance, port, session, deadline)).start(node.crossing_time())
