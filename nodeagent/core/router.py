"""The calls that go from an engine to a router: `receive`, `wake`, `next_deadline`, `drain` and the like."""

from typing import TYPE_CHECKING

from nodeagent.core import control
from nodeagent.core.commands import Commands
from nodeagent.core.control import Ask, Config, ProtocolError, Readings, Telemetry
from nodeagent.core.following import Following
from nodeagent.core.hello_timer import HelloTimer
from nodeagent.core.igp import DAY
from nodeagent.core.messages import Ack, Followed, Hello, Message, Packet, Ping, RoutedProbe, Sent, Sequenced, Unheard
from nodeagent.core.node import Node
from nodeagent.core.port import Handler, Port
from nodeagent.core.protocol import Protocol, find_protocol, is_built_in
from nodeagent.core.rules import RuleTable, TableFull
from nodeagent.core.services import RouterServices

# Only a router that runs a plug-in loads these.
if TYPE_CHECKING:
    from nodeagent.core.checked_protocol import CheckedProtocol
    from nodeagent.core.plugin_guard import PluginGuard


class Router(RouterServices):
    """A router as an engine sees it: it takes messages, configuration and commands, and hands each to its part.

    `boot` is the first session number on each link, and each lost adjacency adds 1 to that. It must be larger than
    every session number before the reboot, or the neighbours would take the new hellos for late ones.
    """

    # CPython looks up the attributes and methods of an object more slowly once its dictionary has 30 entries.
    __slots__ = ("_checked", "_commands", "_handlers", "_hello_timer", "_outbox", "answers", "errors")

    def __init__(self, name: str, config: Config, boot: int, now: float) -> None:
        has_radio = bool(config.packets and config.packets.radio)
        kind = find_protocol(config.settings.protocol)
        kind = (has_radio and kind.on_radio()) or kind
        guard = None if is_built_in(kind) else _guard(kind)
        node = Node(
            name,
            config.settings,
            boot,
            now,
            has_radio=has_radio,
            can_sleep=kind.can_sleep,
            routed_by_igp=kind.routed_by_igp,
            guard=guard,
        )
        super().__init__(node)
        self.igp.plan = config.plan
        self.answers = node.answers
        self.revision = 0
        self._outbox = node.outbox
        self._reports = 0
        self._rules_commit = 0
        # A plug-in does not announce that its `waiting` has changed, so that is compared with the last telemetry.
        self._watches_waiting = bool(guard) and kind.can_sleep and not kind.keeps_limits
        self._was_waiting = False

        # The mistakes that a plug-in has made at this router.
        self.errors: list[ProtocolError] = guard.errors if guard else []
        self._checked = self._load_plugin(guard) if guard else None
        self.protocol = node.protocol = self._checked or kind(self)
        self._hello_timer = HelloTimer(node, self.radio or self._wired)
        following = Following(node, self.flows, self.protocol.handlers)
        self._commands = Commands(
            node, self.table, self.signalling, self.flows, self.packets, self._hello_timer, following
        )
        self._handlers: dict[type[Message], Handler] = {
            **self.protocol.handlers,
            **self.signalling.handlers,
            **self.sleep.handlers,
            Sequenced: self._on_sequenced,
            Ack: self._on_ack,
            Unheard: self._wired.on_unheard,
            Ping: lambda port, ping: None,
            RoutedProbe: self._commands.probing.on_probe,
            Followed: following.on_followed,
            Packet: self.packets.receive,
        }
        if self.radio:
            self._handlers[Sent] = self.radio.on_sent
        self.configure(config, now)

    def receive(self, sender: str, message: Message, now: float) -> None:
        self.clock.now = now
        port = self.neighbours.get(sender)
        handler = self._handlers.get(type(message))
        if port and handler:
            port.silent_rounds = 0
            handler(port, message)
        elif self._checked and not handler and type(message).__module__ != Message.__module__:
            self._unhandled(port, message)
        elif self.radio:
            self.radio.receive(sender, message, handler)
        elif type(message) is Hello and sender in self.ports and self.ports[sender].config.carrier:
            self._wired.on_hello(self.ports[sender], message)
        else:
            self.counters["dropped"] += 1
            self.packets.count_loss(message, "link_down")

    def wake(self, now: float) -> None:
        """Fire the timers that are due."""
        self.clock.now = now
        self.clock.fire()

    def next_deadline(self) -> float | None:
        return self.clock.next_deadline()

    def drain(self) -> list[tuple[str, Message]]:
        """What to send, as (neighbour, message). The engine adds each link's delay, or simulates the radio medium."""
        outgoing = self._outbox.copy()
        self._outbox.clear()
        return outgoing

    def extend_dead_interval(self, seconds: float) -> None:
        """Allow every neighbour `seconds` more of silence before it is declared down."""
        if interval := self.settings.hello_interval:
            for port in self.neighbours.values():
                port.silent_rounds = -round(seconds / interval)

    def configure(self, config: Config, now: float) -> None:
        self.clock.now = now
        self._node.changed = True
        if config.revision <= self.revision:
            return
        self.revision = config.revision
        before, self._node.settings = self.settings, config.settings
        self.day.set_speed(config.settings.clock_speed)
        if before.hello_interval != config.settings.hello_interval:
            self._hello_timer.restart()
        for port_config in config.ports:
            self._configure_port(port_config)
        if config.rules:
            self._configure_rules(config.rules)
        if config.packets:
            self.packets.configure(config.packets, config.flows)
        else:
            self.flows.configure(config.flows)
        self.colony.reschedule()
        self.sleep.configured()
        self.protocol.configured()
        if config.readings:
            self.igp.read(config.readings)

    def read(self, readings: Readings, now: float) -> None:
        """Take the counters and adjacencies of a real router whose IGP routes."""
        self.clock.now = now
        self.igp.read(readings)

    def measure(self, rates: dict[str, float], now: float) -> None:
        """Take the rates of the real traffic that starts here as flows, beside those of the configuration."""
        if rates != self.flows.measured:
            self.clock.now = now
            self._node.changed = True
            self.flows.measure(rates)
            self.colony.reschedule()
            self.protocol.configured()

    def ask(self, ask: Ask, now: float) -> None:
        """Carry out a command. Its reply is added to `answers`; that of a trace, at the router where it ends."""
        self.clock.now = now
        self._commands.carry_out(ask)

    @property
    def busy(self) -> bool:
        """Whether signalling is under way, so that routes and loads may be about to change."""
        signalling = (port.channel and port.channel.busy for port in self.ports.values())
        return self.protocol.busy or any(signalling) or self.flows.busy or self.colony.stepping or self.sleep.busy

    @property
    def changed(self) -> bool:
        """Whether something has changed since the last telemetry."""
        return self._node.changed or (self._watches_waiting and self.protocol.waiting != self._was_waiting)

    @property
    def round_ended(self) -> bool:
        """Whether a round of ants has ended since the last telemetry. That should be reported without delay."""
        return self._node.round_ended

    @property
    def reported_busy(self) -> bool:
        """Whether the last telemetry said "busy". The engine must then poll `has_news`: the end sets no flag."""
        return self._node.reported_busy

    @property
    def has_news(self) -> bool:
        """Whether there is new telemetry to send."""
        return self.changed or (self._node.reported_busy and not self.busy)

    def telemetry(self) -> Telemetry:
        node = self._node
        node.changed = node.round_ended = False
        self._reports += 1
        ports = self.ports.values()
        node.reported_busy = busy = self.busy
        self._was_waiting = self.protocol.waiting
        waiting = self.sleep.waiting or self._was_waiting
        next_timer = self.clock.next_urgent_deadline() - self.clock.now if waiting and node.routed_by_igp else None
        return Telemetry(
            boot=self.boot,
            sequence=self._reports,
            revision=self.revision,
            neighbours=tuple(self.neighbours),
            loads={port.neighbour: port.exact_load() for port in ports if port.flows},
            routes=self.flows.routes(),
            counters=dict(self.counters),
            ant_hops={port.neighbour: port.ant_hops for port in ports},
            busy=busy,
            searching=self.colony.searching,
            spent=self.colony.spent,
            packets=self.packets.counts() if self.packets.enabled else None,
            errors=tuple(self.errors),
            members=self.sleep.report(),
            waiting=waiting,
            costs=dict(self.igp.costs),
            reasons=dict(self.igp.reasons),
            next_timer=next_timer and min(max(next_timer, 0.0), DAY),
        )

    def _load_plugin(self, guard: "PluginGuard") -> "CheckedProtocol":
        """Call it before there are any ports, since each keeps a reference to the outbox."""
        from nodeagent.core.checked_outbox import CheckedOutbox
        from nodeagent.core.checked_protocol import CheckedProtocol

        guard.on_error = self.mark_changed
        outbox = self._outbox = self._node.outbox = CheckedOutbox(guard)
        protocol = CheckedProtocol(self, self._node, guard)
        outbox.listed = protocol.messages
        return protocol

    def _configure_rules(self, rules: control.Rules) -> None:
        try:
            if rules.table != self.rules.rules:
                self.rules = RuleTable(rules.table, self.settings.rules)
        except TableFull:
            self.counters["tables_refused"] += 1
        if rules.commit != self._rules_commit:
            self._rules_commit = rules.commit
            self.flows.start_over()

    def _configure_port(self, config: control.PortConfig) -> None:
        port = self.ports.get(config.neighbour)
        before = port.config if port else None
        if port is None:
            port = self.ports[config.neighbour] = Port(config, self.boot, self._outbox, self.counters, self.noise)
            port.on_loss = lambda message: self.packets.count_loss(message, "link_loss")
        elif config != before:
            port.configure(config)
        if not config.carrier:
            if before and before.carrier:
                self._wired.declare_down(port)
        elif config != before and not port.channel:
            self._wired.send_hello(port, wants_reply=True)

    def _on_sequenced(self, port: Port, message: Sequenced[Message]) -> None:
        channel = port.channel
        assert channel
        if message.adjacency != channel.adjacency:
            self.counters["dropped"] += 1
            return
        bodies = channel.receive(message)
        if bodies is None:
            self.counters["dropped"] += 1
            return
        for body in bodies:
            # One of them may end the adjacency, as a request to switch the link off does.
            if port.channel is channel:
                (self._handlers.get(type(body)) or self._unhandled)(port, body)

    def _unhandled(self, port: Port | None, message: Message) -> None:
        self.counters["dropped"] += 1
        if self._checked:
            self._checked.unhandled(message)

    def _on_ack(self, port: Port, ack: Ack) -> None:
        channel = port.channel
        if channel and ack.adjacency == channel.adjacency:
            channel.acknowledge(ack)


def _guard(kind: type[Protocol]) -> "PluginGuard":
    from nodeagent.core.plugin_guard import PluginGuard

    return PluginGuard(kind)
