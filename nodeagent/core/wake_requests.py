"""Asking the other end of a link to wake. Nothing crosses a sleeping link, so the request goes the long way round."""

from collections.abc import Callable
from functools import partial

from msgspec.structs import replace

from nodeagent.core.messages import Wake
from nodeagent.core.node import Node
from nodeagent.core.port import Port
from nodeagent.core.timers import Timer

_RETRY_SECONDS = 0.5
# Next hops are missing for a moment whenever a link has gone, so a relay waits for one this many times.
_RELAY_TRIES = 5
# A request that has no answer after this many crossing times is taken to be lost.
_TIMEOUT_CROSSINGS = 20


class WakeRequests:
    """Sends requests along the protocol's next hops, and repeats them until they are answered.

    So a link that is asleep at one end only is woken, as long as the awake links join its ends. `power_up` is called
    with a port of this router, and the members that must be awake or waking on it.
    """

    def __init__(self, node: Node, power_up: Callable[[Port, int], None]) -> None:
        self._node, self._power_up = node, power_up
        # The neighbours that are known to be awake or waking, and need not be asked.
        self._answered: set[str] = set()
        # Neighbour → the timer that sends the request to it, and the one that gives up on its answer.
        self._due: dict[str, Timer] = {}
        self._pending: dict[str, Timer] = {}
        # The ports that were awake and silent at the last hello round.
        self._overdue: set[str] = set()
        # Silent ends are asked one after another.
        self._queue: list[Port] = []
        self._timer = node.clock.timer(self._ask_silent_ends)

    @property
    def busy(self) -> bool:
        return bool(self._due or self._pending)

    @property
    def waiting(self) -> bool:
        return self.busy or self._timer.deadline is not None

    def reaches(self, port: Port) -> bool:
        return bool(self._node.protocol.next_hop(port.neighbour, (self._node.name,)))

    def ask(self, port: Port) -> None:
        """Ask once the protocol's present call is over, since it may yet want more members."""
        if port.neighbour not in self._due:
            self._node.changed = True
            self._due[port.neighbour] = timer = self._node.clock.timer(partial(self._send, port))
            timer.start(0.0)

    def ask_if_silent(self, port: Port) -> None:
        """It is asked a little later, in case a hello is on its way."""
        if self._is_silent(port):
            self._retry_later()

    def hello_round(self) -> None:
        before, ports = self._overdue, self._node.ports
        self._overdue = {name for name, port in ports.items() if port.awake and not port.channel}
        for name in sorted(before & self._overdue):
            self.ask_if_silent(ports[name])

    def forget(self, port: Port) -> None:
        self._answered.discard(port.neighbour)

    def on_wake(self, came_by: Port, wake: Wake) -> None:
        node = self._node
        if wake.target != node.name:
            self._relay(wake, _RELAY_TRIES)
        elif not (port := node.ports.get(wake.origin)):
            node.counters["dropped"] += 1
        elif wake.done is not None:
            self._finish(port, answered=wake.done and wake.session == port.session)
        elif port.channel:
            # This end has yet to notice that the other has restarted.
            port.signal(Wake(node.name, wake.origin, (), wake.session, wake.members, False))
        else:
            self._power_up(port, wake.members)
            self._relay(Wake(node.name, wake.origin, (), wake.session, wake.members, True), _RELAY_TRIES)

    def _is_silent(self, port: Port) -> bool:
        """Whether the port should have a neighbour but has none, although that can be reached some other way."""
        if port.channel or port.neighbour in self._answered or not (port.awake or port.waking):
            return False
        return port.config.carrier and self.reaches(port)

    def _retry_later(self) -> None:
        if self._timer.deadline is None:
            self._node.changed = True
            self._timer.start(_RETRY_SECONDS)

    def _ask_silent_ends(self) -> None:
        self._node.changed = True
        self._queue = list(filter(self._is_silent, self._node.ports.values()))
        self._ask_next()

    def _ask_next(self) -> None:
        if self._queue:
            self.ask(self._queue.pop(0))

    def _send(self, port: Port) -> None:
        node, name = self._node, port.neighbour
        del self._due[name]
        if port.channel or not (port.awake or port.waking):
            self._finish(port, answered=name in self._answered)
            return
        self._power_up(port, 1)
        timer = self._pending.setdefault(name, node.clock.timer(lambda: self._finish(port, answered=False)))
        timer.start(_TIMEOUT_CROSSINGS * node.crossing_time())
        self._relay(Wake(node.name, name, (), port.session, port.awake + port.waking), _RELAY_TRIES)

    def _finish(self, port: Port, *, answered: bool) -> None:
        self._node.changed = True
        if timer := self._pending.pop(port.neighbour, None):
            timer.cancel()
        if answered:
            self._answered.add(port.neighbour)
        else:
            self.forget(port)
            self._retry_later()
        self._ask_next()

    def _relay(self, wake: Wake, tries: int) -> None:
        node = self._node
        trail = (*wake.trail, node.name)
        hop = node.protocol.next_hop(wake.target, trail) or ""
        if hop in node.neighbours and hop not in trail:
            node.neighbours[hop].signal(replace(wake, trail=trail))
        elif tries:
            node.clock.timer(lambda: self._relay(replace(wake, trail=()), tries - 1)).start(node.crossing_time())
        elif wake.origin == node.name and wake.done is None:
            self._finish(node.ports[wake.target], answered=False)
