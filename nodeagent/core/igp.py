"""`router.igp`: what a protocol sees and sets on a router whose IGP routes. docs/own-protocol.md describes it."""

import operator

from nodeagent.core.control import Reading, Readings
from nodeagent.core.node import Node
from nodeagent.core.port import Port

DAY = 86_400.0
_HIGHEST_COST = 2**24 - 1


class Igp:
    """The counters, adjacencies and costs of the router's own ports. A lab models them, and a real router has them."""

    def __init__(self, node: Node) -> None:
        self._node = node
        # This router's file of the lab's `--plan`, as it is on disk. It is empty if there is none.
        self.plan = b""
        # Why the readings as a whole cannot be trusted, or "".
        self.fault = "the counters have not been read yet"
        # Neighbour → the cost that the protocol has set, unless that is the usual one.
        self.costs: dict[str, int] = {}
        # Neighbour → why the protocol last changed the port to it.
        self.reasons: dict[str, str] = {}
        self._readings = Readings({})
        self._read_at = 0.0
        self._expiry = node.clock.timer(self._expire, routine=True)

    def reading(self, port: Port) -> Reading:
        return self._readings.ports.get(port.neighbour) or Reading(0.0, 0.0, False, self.usual_cost(port))

    @property
    def lag(self) -> float:
        """The most seconds that a change in the traffic takes to show fully in the readings."""
        return self._readings.lag

    @property
    def least_wait(self) -> float:
        """The ordinary seconds that a lab's real IGP needs for a new cost, however fast the day's clock runs."""
        return self._readings.least_wait

    @property
    def time_of_day(self) -> float | None:
        """In seconds since midnight, if it is known."""
        then = self._readings.time_of_day
        return None if then is None else (then + self._node.day.now - self._read_at) % DAY

    def usual_cost(self, port: Port) -> int:
        return round(port.config.weight)

    def cost(self, port: Port) -> int:
        """As it was last set. The port's reading shows it once the IGP has taken it."""
        return self.costs.get(port.neighbour, self.usual_cost(port))

    def set_cost(self, port: Port, cost: int | None) -> None:
        """Have the IGP advertise this cost for sending on the port. None restores the usual one."""
        if cost is not None and not 1 <= operator.index(cost) <= _HIGHEST_COST:
            raise ValueError(f"a cost is a whole number from 1 to {_HIGHEST_COST}, not {cost}")
        before = self.costs.pop(port.neighbour, None)
        if cost is not None and cost != self.usual_cost(port):
            self.costs[port.neighbour] = int(cost)
        self._node.changed |= before != self.costs.get(port.neighbour)

    def explain(self, port: Port, reason: str) -> None:
        """The log gives this reason for the port's next changes."""
        self._node.changed |= reason != self.reasons.get(port.neighbour)
        self.reasons[port.neighbour] = str(reason)

    def read(self, readings: Readings) -> None:
        """For the engine."""
        self._readings, self._read_at, self.fault = readings, self._node.day.now, readings.fault
        for port in self._node.ports.values():
            port.load = self.reading(port).sent
        if readings.valid_for is not None:
            self._expiry.start(readings.valid_for)
        self._node.protocol.counters_read()

    def _expire(self) -> None:
        self.fault = "the counters have gone stale"
        self._node.protocol.counters_read()
