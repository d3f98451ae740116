"""AODV's messages and route table. Section numbers are those of RFC 3561."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated

from msgspec import Meta

from nodeagent.core.messages import Message
from nodeagent.core.timers import Clock
from nodeagent.protocols.aodv.parameters import AodvParameters

Hops = Annotated[int, Meta(ge=0, le=255)]


class RouteRequest(Message, frozen=True):
    """Flooded to find a route to `target` (section 5.1)."""

    number: int
    origin: str
    origin_sequence: int
    target: str
    # None is the U flag: the origin knows no sequence number.
    target_sequence: int | None
    hops: Hops
    time_to_live: Hops

    def air_bytes(self) -> int:
        return 24


class RouteReply(Message, frozen=True):
    """Carries a route back to `origin`. With the target as its `origin`, it is a hello (section 6.9)."""

    origin: str
    target: str
    target_sequence: int
    hops: Hops
    lifetime: Annotated[float, Meta(ge=0, le=3600)]

    def air_bytes(self) -> int:
        return 20


class RouteError(Message, frozen=True):
    """Destination → its sequence number. With `repaired`, the N flag, the routes still work but have grown longer."""

    unreachable: dict[str, int | None]
    repaired: bool

    def air_bytes(self) -> int:
        return 4 + 8 * len(self.unreachable)


@dataclass(slots=True)
class Route:
    """One entry of the route table."""

    via: str
    hops: int
    sequence: int | None
    # The route is active until then.
    expires: float
    # Whether the route came with `sequence`. If not, that is only the least that a new route must have.
    has_valid_sequence: bool = False
    # If the route is broken, a packet that comes before this time starts a local repair.
    repairable_until: float = 0.0
    # The neighbours that may be sending along it.
    precursors: dict[str, None] = field(default_factory=dict)


class RouteTable:
    """The route to each destination.

    There are no loops because, along a route, each next hop has a higher sequence number, or the same with fewer hops.
    So a router raises the number when it loses a route in any way, and unlike in the RFC never forgets it.
    """

    def __init__(self, clock: Clock, parameters: AodvParameters) -> None:
        self._clock = clock
        self._parameters = parameters
        self._routes: dict[str, Route] = {}

    def known(self, target: str) -> Route | None:
        route = self._routes.get(target)
        if route and route.has_valid_sequence and self._clock.now >= route.expires:
            self._outdate(route, None)
        return route

    def recent(self, target: str) -> Route | None:
        """The route, unless it ended so long ago that its length says nothing."""
        route = self.known(target)
        return route if route and self._clock.now < route.expires + self._parameters.delete_period else None

    def active(self, target: str) -> Route | None:
        route = self._routes.get(target)
        return route if route and self._clock.now < route.expires else None

    def all_active(self) -> Iterator[tuple[str, Route]]:
        return ((target, route) for target, route in self._routes.items() if self._clock.now < route.expires)

    def offer(self, target: str, via: str, hops: int, sequence: int, lifetime: float) -> None:
        """Take a route if it is fresher than ours, or as fresh and better (sections 6.2 and 6.7)."""
        route, now = self.known(target), self._clock.now
        if route is None:
            self._routes[target] = Route(via, hops, sequence, now + lifetime, has_valid_sequence=True)
        elif (
            route.sequence is None
            or sequence > route.sequence
            or (
                sequence == route.sequence
                and (not route.has_valid_sequence or hops < route.hops or (hops, via) == (route.hops, route.via))
            )
        ):
            route.via, route.hops, route.sequence, route.repairable_until = via, hops, sequence, 0.0
            route.expires, route.has_valid_sequence = max(route.expires, now + lifetime), True

    def heard(self, neighbour: str) -> None:
        """Any message gives a route to its sender, though no sequence number."""
        expires = self._clock.now + self._parameters.active_route_timeout
        if route := self.known(neighbour):
            route.via, route.hops, route.expires = neighbour, 1, max(route.expires, expires)
        else:
            self._routes[neighbour] = Route(neighbour, 1, None, expires)

    def keep_alive(self, via: str | None, *targets: str | None) -> None:
        """Traffic to or from the neighbour `via` says nothing of a route that leaves by another."""
        for target in targets:
            if target and (route := self.active(target)) and route.via == via:
                route.expires = max(route.expires, self._clock.now + self._parameters.active_route_timeout)

    def invalidate(self, route: Route, sequence: int | None) -> None:
        """Section 6.11. `sequence` is that of a route error, which never lowers ours."""
        route.expires = self._clock.now
        self._outdate(route, sequence)

    def _outdate(self, route: Route, sequence: int | None) -> None:
        """Make all that others have learnt from this route count as stale."""
        if route.sequence is not None:
            route.sequence = max(route.sequence + route.has_valid_sequence, sequence or 0)
        route.has_valid_sequence = False
