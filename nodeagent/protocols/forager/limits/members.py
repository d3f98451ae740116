"""How many members of each bundle are awake: as many as the busier direction needs."""

import math

from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.limits.handshake import Handshake
from nodeagent.protocols.forager.limits.messages import Need
from nodeagent.protocols.forager.limits.tasks import Tasks
from nodeagent.protocols.forager.reservations import Reservations


class Members:
    """Each end tells the other what its own direction needs, and both keep the larger number awake.

    A need rises as soon as the load does. It falls only in `trim`.
    """

    def __init__(self, router: RouterServices, tasks: Tasks, handshake: Handshake, reservations: Reservations) -> None:
        self._router, self._tasks, self._handshake, self._reservations = router, tasks, handshake, reservations
        self._retry_timer = tasks.timer(self._switch_all)
        # Neighbour → the need of the direction to it, and of the direction from it.
        self._own: dict[str, int] = {}
        self._theirs: dict[str, int] = {}

    def neighbour_up(self, port: Port) -> None:
        if port.config.members > 1:
            self._theirs[port.neighbour] = port.awake + port.waking
            self._set_need(port, port.awake + port.waking)

    def neighbour_down(self, port: Port) -> None:
        self._own.pop(port.neighbour, None)

    def on_need(self, port: Port, need: Need) -> None:
        if port.neighbour in self._own:
            self._theirs[port.neighbour] = min(max(need.members, 1), port.config.members)
            self._switch(port)

    def provide(self, port: Port, load: float) -> None:
        """Have enough members for `load`."""
        need = self._own.get(port.neighbour)
        if need and need < port.config.members and load > port.limit_with(need):
            self._set_need(port, members_for(port, load))

    def surplus(self, port: Port) -> bool:
        return self._lower_need(port) < self._own.get(port.neighbour, 0)

    def trim(self, port: Port) -> None:
        if self.surplus(port):
            self._set_need(port, self._lower_need(port))

    def _lower_need(self, port: Port) -> int:
        if not port.config.member_watts:
            return port.config.members
        return members_for(port, self._reservations.highest_load(port) / self._handshake[port].share)

    def _set_need(self, port: Port, members: int) -> None:
        self._own[port.neighbour] = members
        port.signal(Need(members))
        self._switch(port)

    def _switch_all(self) -> None:
        for name in self._own:
            self._switch(self._router.ports[name])

    def _switch(self, port: Port) -> None:
        members = max(self._own[port.neighbour], self._theirs[port.neighbour])
        if members > port.awake + port.waking:
            self._handshake.hold_awake(port, for_load=True)
        elif members < port.awake and self._router.table.holds_room(port):
            # A move counts on these members, and its load does not show in the needs until its flow has switched.
            self._tasks.set(self._retry_timer, self._tasks.crossing_time)
            return
        elif members < port.awake + port.waking:
            self._handshake[port].slept_at = self._router.day.now
        self._router.port_power.set(port, members)


def members_for(port: Port, load: float) -> int:
    """The fewest members that keep `load` within the limit, or all of them."""
    if load > port.limit_with(port.config.members - 1):
        return port.config.members
    members = max(math.floor(load / port.limit_with(1)), 1)
    return members + (load > port.limit_with(members))
