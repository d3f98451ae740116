"""Switching the members of a link on and off, at this router's end."""

from functools import partial

from nodeagent.core.control import Members
from nodeagent.core.neighbours import Neighbours
from nodeagent.core.node import Node
from nodeagent.core.port import Port
from nodeagent.core.timers import Timer


class PortPower:
    """A member goes to sleep at once, and takes the link's `wake_seconds` of the day to return.

    Nothing crosses a link until each end has a member awake. This is the only place that changes a port's members.
    """

    def __init__(self, node: Node, neighbours: Neighbours) -> None:
        self._node = node
        self._neighbours = neighbours
        # Neighbour → the timers of the members that are waking, each with their number, the earliest first.
        self._waking: dict[str, list[tuple[Timer, int]]] = {}

    def set(self, port: Port, members: int, *, delay: float = 0.0) -> None:
        """Have so many members awake or waking. Those that begin to wake now are held back by `delay` more."""
        if members == port.awake + port.waking:
            return
        self._node.changed = True
        batches = self._waking.setdefault(port.neighbour, [])
        wanted = max(members - port.awake, 0)
        while batches and sum(count for _, count in batches[:-1]) >= wanted:
            batches.pop()[0].cancel()
        if (missing := wanted - sum(count for _, count in batches)) > 0:
            timer = self._node.clock.timer(partial(self._woken, port))
            self._node.day.start(timer, port.config.wake_seconds, plus=delay)
            batches.append((timer, missing))
        elif missing:
            batches[-1] = (batches[-1][0], batches[-1][1] + missing)
        port.set_members(min(members, port.awake), wanted)
        if not port.awake:
            self._neighbours.declare_down(port)
        self._node.protocol.sleep_changed(port)

    def hold_back(self, port: Port, seconds: float) -> None:
        """Let the port's waking members carry nothing for this much longer."""
        for timer, _ in self._waking.get(port.neighbour, ()):
            self._node.day.postpone(timer, seconds)

    def end_waking(self, port: Port) -> None:
        """For the engine of a real router, which has seen that the port's waking members have carrier."""
        for timer, _ in self._waking.get(port.neighbour, ()):
            timer.within(0.0)

    @property
    def waking(self) -> bool:
        return any(self._waking.values())

    def report(self) -> dict[str, Members]:
        ports = self._node.ports.items()
        return {name: Members(port.awake, port.waking) for name, port in ports if port.awake < port.config.members}

    def _woken(self, port: Port) -> None:
        batches = self._waking[port.neighbour]
        ready = sum(count for timer, count in batches if timer.deadline is None)
        batches[:] = [(timer, count) for timer, count in batches if timer.deadline is not None]
        port.set_members(port.awake + ready, port.waking - ready)
        self._node.changed = True
        if not port.channel:
            self._neighbours.send_hello(port, wants_reply=True)
        self._node.protocol.sleep_changed(port)
