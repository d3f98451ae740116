"""Hellos: finding neighbours, noticing that they rebooted, and noticing that they are gone."""

from collections import deque
from collections.abc import Callable

from nodeagent.core.channel import Channel
from nodeagent.core.messages import Hello, Ping, Unheard
from nodeagent.core.node import Node
from nodeagent.core.port import Port

# Silence is counted in our own hello rounds, not in seconds. A router that was starved of processor time
# has then missed one round, and does not take its own lag for a dead neighbour.
SILENT_ROUNDS = 3
# Any message shows that we are alive, so a link that has carried this many since the last round needs no hello.
_MESSAGES_INSTEAD_OF_HELLO = 4
# Each second of lag allows a neighbour this many more seconds of silence.
_GRACE_PER_LAG = 12
_NOTICES_REMEMBERED = 1024


class Neighbours:
    """Brings the adjacency on each wired port up and down, by hellos and by the neighbour's silence."""

    def __init__(self, node: Node, on_down: Callable[[Port], None]) -> None:
        self._node = node
        self._on_down = on_down
        # The part that puts ports to sleep hears of each hello round, and of an adjacency before the protocol does.
        self.on_round: Callable[[], None] = lambda: None
        self.on_change: Callable[[Port], None] = lambda port: None
        self._notices: deque[Unheard] = deque(maxlen=_NOTICES_REMEMBERED)

    def hello_round(self, *, injected: bool) -> None:
        for port in self._node.ports.values():
            if port.channel and port.silent_rounds >= SILENT_ROUNDS + self._grace(port):
                notice = Unheard(self._node.name, port.neighbour, port.session)
                self.declare_down(port)
                self.on_unheard(None, notice)
            # One silent round can be jitter. After two, ask for a reply, in case the neighbour's hellos were lost.
            wants_reply = injected or port.silent_rounds > 1 or not port.channel
            if wants_reply or port.sent_this_round < _MESSAGES_INSTEAD_OF_HELLO:
                self.send_hello(port, wants_reply=wants_reply)
            port.silent_rounds, port.sent_this_round = port.silent_rounds + 1, 0
            self._refresh_round_trip(port)
        self.on_round()

    def send_hello(self, port: Port, *, wants_reply: bool) -> None:
        port.send(Hello(port.session, port.peer_session, wants_reply))

    def on_hello(self, port: Port, hello: Hello) -> None:
        if not port.awake:
            return
        if hello.session != port.peer_session and port.channel:
            if hello.session < port.peer_session:
                self._node.counters["dropped"] += 1
                return
            # The neighbour rebooted, or lost us: what we installed through each other is gone on its side.
            self._take_down(port)
        port.peer_session = hello.session
        port.silent_rounds = 0
        if hello.echo != port.session:
            self.send_hello(port, wants_reply=True)
        elif not port.channel:
            self.send_hello(port, wants_reply=False)
            self._bring_up(port)
        elif hello.wants_reply:
            self.send_hello(port, wants_reply=False)

    def on_unheard(self, came_by: Port | None, notice: Unheard) -> None:
        """Act on the notice, or flood it on. It makes both ends of a silent link give the link up together."""
        node = self._node
        if notice.neighbour == node.name:
            port = node.neighbours.get(notice.router)
            if port and port.peer_session == notice.session:
                self.declare_down(port)
        elif notice not in self._notices:
            self._notices.append(notice)
            for port in node.neighbours.values():
                if port is not came_by:
                    port.signal(notice)

    def declare_down(self, port: Port) -> None:
        """End the adjacency. The new session tells the neighbour, should it still think that we are up."""
        port.session += 1
        port.peer_session = 0
        if port.channel:
            self._take_down(port)

    def _grace(self, port: Port) -> int:
        """The extra silent rounds to allow, because our timers run late or the neighbour has been answering slowly."""
        assert port.channel
        interval = self._node.settings.hello_interval
        lag = max(self._node.clock.lag, port.channel.round_trip - 2 * port.config.delay)
        return int(_GRACE_PER_LAG * lag / interval) if interval else 0

    def _refresh_round_trip(self, port: Port) -> None:
        """Ping a quiet link whose last round trip was long, or that old figure would keep every time-out long."""
        interval, channel = self._node.settings.hello_interval, port.channel
        if (
            channel
            and interval
            and port.silent_rounds <= 1
            and self._node.clock.now - channel.measured_at > interval / 2
        ):
            lag = channel.round_trip - 2 * port.config.delay
            if _GRACE_PER_LAG * lag >= interval:
                port.signal(Ping(), routine=True)

    def _bring_up(self, port: Port) -> None:
        node = self._node
        # Sessions only grow, so their sum names this adjacency at both ends and no earlier one.
        port.channel = Channel(port.session + port.peer_session, port.config.delay, node.clock, port.send)
        self._list_neighbours()
        self.on_change(port)
        node.protocol.neighbour_up(port)

    def _take_down(self, port: Port) -> None:
        node = self._node
        assert port.channel
        port.channel.close()
        port.channel = None
        self._list_neighbours()
        node.counters["neighbours_lost"] += not port.config.asleep and port.awake > 0
        self.on_change(port)
        node.protocol.neighbour_down(port)
        self._on_down(port)

    def _list_neighbours(self) -> None:
        """Refill `node.neighbours` in the order of the ports, whatever the order in which they came up."""
        node = self._node
        node.neighbours.clear()
        node.neighbours.update({name: port for name, port in node.ports.items() if port.channel})
        node.changed = True
