"""`aodv`: Perkins, Belding-Royer and Das, "Ad hoc On-Demand Distance Vector (AODV) Routing", RFC 3561.

It sends no hellos of its own: a radio reports failed frames, and on a wire the core watches the links.
"""

from typing import Any

from nodeagent.core.messages import Packet
from nodeagent.core.port import Port
from nodeagent.core.protocol import Protocol
from nodeagent.core.recent import Recent
from nodeagent.core.services import RouterServices
from nodeagent.protocols.aodv.discovery import Discovery, RateLimit, Search
from nodeagent.protocols.aodv.parameters import AodvParameters
from nodeagent.protocols.aodv.routes import Route, RouteError, RouteReply, RouteRequest, RouteTable

_REQUESTS_REMEMBERED = 4096


class Aodv(Protocol):
    """Forwards packets by a table of routes that are found on demand, and reports the routes that break."""

    Parameters = AodvParameters
    parameters: AodvParameters
    messages = (RouteRequest, RouteReply, RouteError)
    installs_paths, forwards_packets = False, True

    def __init__(self, router: RouterServices) -> None:
        super().__init__(router)
        self.handlers = {RouteRequest: self._on_request, RouteReply: self._on_reply, RouteError: self._on_error}
        self.routes = RouteTable(router.clock, self.parameters)
        self._discovery = Discovery(router, self.parameters, self.routes, self._not_found)
        self._seen = Recent(_REQUESTS_REMEMBERED)
        self._error_limit = RateLimit(router.clock, self.parameters.rerr_ratelimit)

    def forward(self, packet: Packet) -> None:
        router, (source, target) = self.router, packet.flow
        route = self.routes.known(target)
        if route and packet.came_from:
            route.precursors[packet.came_from] = None
        if packet.came_from and self._discovery.silence_left:
            self._refuse(packet)
        elif route and self.routes.active(target):
            self.routes.keep_alive(route.via, target, route.via)
            self.routes.keep_alive(packet.came_from, source, packet.came_from)
            router.packets.send(packet, router.neighbours[route.via])
        elif source == router.name:
            router.packets.hold(packet)
            self._discovery.find(target)
        elif target in self._discovery.searches:
            router.packets.hold(packet)
        elif route and router.clock.now < route.repairable_until:
            route.repairable_until = 0.0
            router.packets.hold(packet)
            self._discovery.repair(target, route.hops, packet.hops)
        else:
            router.packets.drop(packet, "no_route")
            self._report({target: route or Route("", 0, None, 0.0, precursors={packet.came_from or "": None})})

    def arrived(self, packet: Packet) -> None:
        self.routes.keep_alive(packet.came_from, packet.flow[0], packet.came_from)

    def neighbour_down(self, port: Port) -> None:
        router, beyond_repair = self.router, {}
        for target, route in self.routes.all_active():
            if route.via == port.neighbour:
                self.routes.invalidate(route, None)
                if route.hops <= self.parameters.max_repair_share * router.packets.hop_limit:
                    route.repairable_until = router.clock.now + self.parameters.active_route_timeout
                else:
                    beyond_repair[target] = route
        self._report(beyond_repair)

    def hello_round(self, *, injected: bool) -> None:
        if injected:
            name = self.router.name
            self.router.broadcast(
                RouteReply(name, name, self._discovery.sequence, 0, self.parameters.active_route_timeout)
            )

    def tables(self) -> dict[str, Any]:
        return {
            "distances": [
                {"to": target, "via": route.via, "hops": route.hops, "sequence": route.sequence}
                for target, route in sorted(self.routes.all_active())
            ]
        }

    def _refuse(self, packet: Packet) -> None:
        """Section 6.13. The sender has a route through us from before our restart, and others may have too."""
        self._discovery.prolong_silence()
        self.router.packets.drop(packet, "no_route")
        if not self._error_limit.take():
            self.router.relay(RouteError({packet.target: None}, repaired=False))

    def _on_request(self, port: Port, request: RouteRequest) -> None:
        """Sections 6.5 and 6.6."""
        router, origin, target = self.router, request.origin, request.target
        self.routes.heard(port.neighbour)
        self._found(port.neighbour)
        if origin == router.name or not self._seen.add((origin, request.number)):
            return
        hops, wanted = request.hops + 1, request.target_sequence
        lifetime = 2 * self.parameters.node_traversal_time * (2 * router.packets.hop_limit - hops)
        self.routes.offer(origin, port.neighbour, hops, request.origin_sequence, lifetime)
        self._found(origin)
        route = self.routes.known(target)
        ours = route.sequence if route else None
        if target == router.name:
            self._discovery.sequence = max(self._discovery.sequence, wanted or 0)
            port.send(RouteReply(origin, target, self._discovery.sequence, 0, self.parameters.my_route_timeout))
        elif self._discovery.silence_left:
            return
        elif route and route.has_valid_sequence and (ours or 0) >= (wanted or 1) and route.via != port.neighbour:
            self._reply(origin, target)
        elif request.time_to_live > 1:
            freshest = max(ours or 0, wanted or 0) or None
            router.relay(
                RouteRequest(
                    request.number, origin, request.origin_sequence, target, freshest, hops, request.time_to_live - 1
                )
            )

    def _on_reply(self, port: Port, reply: RouteReply) -> None:
        """Section 6.7. A reply that does not improve our route is still passed on, or its origin would wait in vain."""
        if reply.target == self.router.name:
            return
        self.routes.offer(reply.target, port.neighbour, reply.hops + 1, reply.target_sequence, reply.lifetime)
        self.routes.heard(port.neighbour)
        if reply.origin not in (self.router.name, reply.target) and not self._discovery.silence_left:
            self._reply(reply.origin, reply.target)
        self._found(reply.target)
        self._found(port.neighbour)

    def _reply(self, origin: str, target: str) -> None:
        """Tell `origin` of our route to `target`."""
        router, ahead, back = self.router, self.routes.active(target), self.routes.active(origin)
        if ahead and back and ahead.has_valid_sequence and ahead.via != back.via and ahead.hops < 255:
            assert ahead.sequence is not None
            ahead.precursors[back.via] = back.precursors[ahead.via] = None
            self.routes.keep_alive(back.via, origin)
            reply = RouteReply(origin, target, ahead.sequence, ahead.hops, ahead.expires - router.clock.now)
            router.neighbours[back.via].send(reply)

    def _on_error(self, port: Port, error: RouteError) -> None:
        """Sections 6.11 and 6.12."""
        ours = {
            to: route for to in error.unreachable if (route := self.routes.active(to)) and route.via == port.neighbour
        }
        if not error.repaired:
            for target, route in ours.items():
                self.routes.invalidate(route, error.unreachable[target])
        self._report(ours, repaired=error.repaired)

    def _report(self, routes: dict[str, Route], *, repaired: bool = False) -> None:
        """Send a route error to whoever may be using these routes."""
        router = self.router
        used = {target: route for target, route in routes.items() if route.precursors}
        users = {name for route in used.values() for name in route.precursors} & router.neighbours.keys()
        if not users or self._error_limit.take():
            return
        error = RouteError({target: route.sequence for target, route in used.items()}, repaired)
        if not repaired:
            for route in used.values():
                route.precursors.clear()
        if len(users) == 1:
            router.neighbours[users.pop()].send(error)
        else:
            router.relay(error)

    def _found(self, target: str) -> None:
        if target in self._discovery.searches and (route := self.routes.active(target)):
            search = self._discovery.end(target)
            if search and search.repairs_hops is not None:
                self.router.counters["local_repairs"] += 1
                if route.hops > search.repairs_hops:
                    self._report({target: route}, repaired=True)
            self.router.packets.release(target)

    def _not_found(self, target: str, search: Search) -> None:
        self.router.packets.discard(target, "no_route" if search.repairs_hops is None else "repair_failed")
        if route := self.routes.known(target):
            self._report({target: route})
