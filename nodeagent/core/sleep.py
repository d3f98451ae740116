"""`router.sleep`: how a protocol puts members and links to sleep. docs/own-protocol.md describes it."""

import operator

from nodeagent.core.forwarding import ForwardingTable
from nodeagent.core.handshake import Handshake
from nodeagent.core.messages import Message, Need, PhaseChange, Wake
from nodeagent.core.neighbours import Neighbours
from nodeagent.core.node import Node
from nodeagent.core.phases import Phase, Trigger
from nodeagent.core.port import Handler, Port
from nodeagent.core.port_power import PortPower
from nodeagent.core.wake_requests import WakeRequests

_STEPS = {Phase.CLOSING: Trigger.CLOSE, Phase.SPARE: Trigger.EMPTIED}


class Sleep:
    """Each end of a link says how many members it wants, and both keep the larger number awake.

    Only `want` and `enter` are for protocols. Without `--sleep` they do nothing.
    """

    def __init__(self, node: Node, table: ForwardingTable, neighbours: Neighbours) -> None:
        self._node, self._table = node, table
        self._power = PortPower(node, neighbours)
        self._handshake = Handshake(node, table, self._power)
        self._requests = WakeRequests(node, self._power_up)
        # Neighbour → the wish that it was last told, or takes for granted.
        self._told: dict[str, int | None] = {}
        # Neighbour → a wish for fewer members, which waits until the lab is no longer starting or paused.
        self._deferred: dict[str, int] = {}
        self._review_timer = node.clock.timer(self._review)
        self._retry_timer = node.clock.timer(self._retry)
        self.report, self.end_waking = self._power.report, self._power.end_waking
        self.handlers: dict[type[Message], Handler] = {}
        if node.can_sleep and node.settings.sleep:
            self.handlers = {
                Need: self._on_need,
                PhaseChange: self._handshake.on_phase_change,
                Wake: self._requests.on_wake,
            }
            self._handshake.on_change = self._phase_changed
            neighbours.on_change, neighbours.on_round = self._adjacency_changed, self._requests.hello_round

    def want(self, port: Port, members: int, *, delay: float = 0.0) -> None:
        """This end wants so many members from now on. With 0 at both ends, the link is switched off.

        On a link that has no neighbour, `delay` holds the members that are waking back by so many more seconds.
        """
        if not self._is_on(port):
            return
        if (members := operator.index(members)) < 0:
            raise ValueError(f"a link cannot have {members} members; want 0 to switch it off")
        members = min(members, port.members) if port.may_sleep else port.members
        self._deferred.pop(port.neighbour, None)
        kept = min(port.wanted, port.awake + port.waking)
        if members < kept and self._node.settings.paused and port.phase is not Phase.ASLEEP:
            self._deferred[port.neighbour], members = members, kept
        port.wanted = members
        if not port.channel:
            self._switch_alone(port, delay)
        elif port.phase is not Phase.ASLEEP:
            self._tell(port)

    def enter(self, port: Port, phase: Phase) -> None:
        """Take one step of the handshake, whatever the wishes. Only the link's owner may take any but `OPEN`."""
        if not self._is_on(port):
            return
        if phase is Phase.OPEN and port.channel:
            self._handshake.reopen(port)
        elif phase is Phase.OPEN:
            port.wanted = max(port.wanted, 1)
            self._power_up(port, 1)
            self._requests.ask(port)
        elif phase is not Phase.LEAVING and phase not in _STEPS:
            raise ValueError(f"enter takes Phase.OPEN, CLOSING, SPARE or LEAVING, not {phase!r}")
        elif not self._handshake.owns(port):
            raise ValueError(f"only {port.neighbour}, the end with the smaller name, may take this link out of use")
        elif port.channel and port.may_sleep:
            if phase is Phase.LEAVING:
                self._handshake.switch_off(port)
            else:
                self._handshake.announce(port, _STEPS[phase])

    def configured(self) -> None:
        for name, members in list(self._deferred.items()):
            self.want(self._node.ports[name], members)

    @property
    def busy(self) -> bool:
        return self._requests.busy

    @property
    def waiting(self) -> bool:
        retries = self._retry_timer.deadline is not None
        return self._power.waking or self._requests.waiting or self._handshake.awaited > 0 or retries

    def _is_on(self, port: object) -> bool:
        if not self._node.can_sleep:
            raise TypeError("router.sleep is for a protocol that says it sleeps; set `can_sleep = True` on the class")
        if not isinstance(port, Port):
            raise TypeError(f"router.sleep takes a Port, such as router.ports[name], not {port!r}")
        return self._node.settings.sleep

    def _adjacency_changed(self, port: Port) -> None:
        if port.channel:
            port.restrict(self._node.settings.max_utilisation or 1.0, sleeps=True)
            port.wanted_there = port.awake + port.waking
            self._told[port.neighbour] = 1 if port.members == 1 else None
            self._review_timer.within(0.0)
        else:
            self._requests.forget(port)
        if port.channel:
            self._handshake.open(port)
        elif port.phase is not Phase.ASLEEP:
            self._handshake.adjacency_lost(port)

    def _phase_changed(self, port: Port) -> None:
        if port.phase is Phase.ASLEEP:
            self._review_timer.within(0.0)
        elif port.phase is Phase.OPEN and port.channel and port.is_unwanted:
            self._retry_later()

    def _on_need(self, port: Port, need: Need) -> None:
        port.wanted_there = min(need.members, port.members)
        self._switch(port)

    def _tell(self, port: Port) -> None:
        if self._told[port.neighbour] != port.wanted:
            self._told[port.neighbour] = port.wanted
            port.signal(Need(port.wanted))
            # The lab has not converged while the wish is on its way.
            self._node.changed |= not self._node.reported_busy
            self._switch(port)

    def _switch(self, port: Port) -> None:
        members = max(port.wanted, port.wanted_there)
        if not members:
            # The protocol may be in the middle of a call, and must not hear of the handshake's steps within it.
            self._review_timer.within(0.0)
        elif members < port.awake and self._table.holds_room(port):
            # A move counts on these members, and its load does not show in the wishes until its flow has switched.
            self._retry_later()
        else:
            self._power.set(port, members)

    def _switch_alone(self, port: Port, delay: float) -> None:
        """With no neighbour to agree with, a port can wake, but only one whose link still sleeps can go off again."""
        if port.wanted > port.awake + port.waking:
            self._power.set(port, port.wanted, delay=delay)
            if self._requests.reaches(port):
                self._requests.ask(port)
        elif port.phase is Phase.ASLEEP and not port.wanted:
            self._power.set(port, 0)
        elif delay:
            self._power.hold_back(port, delay)
        else:
            self._requests.ask_if_silent(port)

    def _power_up(self, port: Port, members: int) -> None:
        self._power.set(port, max(min(members, port.members), port.awake + port.waking, 1))
        self._handshake.open(port)

    def _review(self) -> None:
        """Act on the wishes that are still unmet."""
        for port in self._node.ports.values():
            if not port.channel:
                if port.wanted and not (port.awake or port.waking):
                    self._switch_alone(port, 0.0)
                continue
            self._tell(port)
            if port.is_unwanted and port.phase is Phase.OPEN and self._handshake.owns(port):
                self._switch_off(port)

    def _switch_off(self, port: Port) -> None:
        if self._handshake.in_use(port):
            self._retry_later()
            return
        # The protocol hears of each step, and may change its mind.
        for before, phase in zip(Phase, (*_STEPS, Phase.LEAVING), strict=False):
            if port.phase is before:
                self.enter(port, phase if port.is_unwanted else Phase.OPEN)

    def _retry_later(self) -> None:
        self._node.changed |= self._retry_timer.deadline is None
        self._retry_timer.start(self._node.crossing_time())

    def _retry(self) -> None:
        self._node.changed = True
        for port in self._node.neighbours.values():
            self._switch(port)
