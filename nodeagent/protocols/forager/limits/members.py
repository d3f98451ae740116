"""How many members of each bundle this end wants: as many as its own direction needs."""

from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.limits.links import Links
from nodeagent.protocols.forager.reservations import Reservations


class Members:
    """A wish rises as soon as the load does. It falls only in `trim`."""

    def __init__(self, router: RouterServices, links: Links, reservations: Reservations) -> None:
        self._sleep, self._links, self._reservations = router.sleep, links, reservations

    def neighbour_up(self, port: Port) -> None:
        self._sleep.want(port, port.awake + port.waking)

    def provide(self, port: Port, load: float) -> None:
        """Have enough members for `load`."""
        if port.channel and port.wanted < port.members and load > port.limit_with(port.wanted):
            self._sleep.want(port, port.members_for(load))

    def surplus(self, port: Port) -> bool:
        return port.wanted > 1 and port.may_sleep and self._needed(port) < port.wanted

    def trim(self, port: Port) -> None:
        if self.surplus(port):
            self._sleep.want(port, self._needed(port))

    def _needed(self, port: Port) -> int:
        return port.members_for(self._reservations.highest_load(port) / self._links[port].share)
