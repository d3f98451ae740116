"""AODV's searches for a route: the expanding ring of a source (sections 6.3 and 6.4), and local repair (6.12)."""

import itertools
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from nodeagent.core.services import RouterServices
from nodeagent.core.timers import Clock, Timer
from nodeagent.protocols.aodv.parameters import AodvParameters
from nodeagent.protocols.aodv.routes import RouteRequest, RouteTable


class RateLimit:
    """Limits the messages sent in any one second: RREQ_RATELIMIT and RERR_RATELIMIT."""

    def __init__(self, clock: Clock, per_second: int) -> None:
        self._clock = clock
        self._times: deque[float] = deque(maxlen=per_second)

    def take(self) -> float:
        """0 if a message may go now, which is then counted; else how long to wait."""
        wait = self._times[0] + 1 - self._clock.now if len(self._times) == self._times.maxlen else 0.0
        if wait > 1e-6:
            return wait
        self._times.append(self._clock.now)
        return 0.0


@dataclass(slots=True)
class Search:
    """The state of the search for one target."""

    timer: Timer
    # The TTL of the next request. It is 0 when there is none left to send.
    time_to_live: int
    # For a local repair, the length of the route that broke.
    repairs_hops: int | None = None
    floods: int = 0


class Discovery:
    """Sends route requests, ever wider, until `end` is called for the target or it gives up with `on_failure`."""

    def __init__(
        self,
        router: RouterServices,
        parameters: AodvParameters,
        routes: RouteTable,
        on_failure: Callable[[str, Search], None],
    ) -> None:
        self._router = router
        self._parameters = parameters
        self._routes = routes
        self._on_failure = on_failure
        # The boot number is above every sequence number of this router's earlier lives.
        self.sequence = router.boot
        self.searches: dict[str, Search] = {}
        self._numbers = itertools.count(router.boot)
        self._limit = RateLimit(router.clock, parameters.rreq_ratelimit)
        self._silent_since = router.clock.now

    @property
    def silence_left(self) -> float:
        """Section 6.13: after a restart, the seconds until no neighbour can still have a route through this router.

        On a wire the neighbours notice the restart, and drop those routes before they take any message.
        """
        router = self._router
        if not (router.radio and router.packets.restarted):
            return 0.0
        left = self._silent_since + self._parameters.delete_period - router.clock.now
        return left if left > 1e-6 else 0.0

    def prolong_silence(self) -> None:
        self._silent_since = self._router.clock.now

    def find(self, target: str) -> None:
        search = self.searches.get(target)
        if search is None or search.repairs_hops is not None:
            last = self._routes.recent(target)
            self._begin(
                target, last.hops + self._parameters.ttl_increment if last else self._parameters.ttl_start, None
            )

    def repair(self, target: str, hops: int, hops_from_source: int) -> None:
        self._begin(target, max(hops, hops_from_source // 2) + self._parameters.local_add_ttl, hops)

    def end(self, target: str) -> Search | None:
        if search := self.searches.pop(target, None):
            search.timer.cancel()
        return search

    def _begin(self, target: str, time_to_live: int, repairs_hops: int | None) -> None:
        self.end(target)
        timer = self._router.clock.timer(lambda: self._request(target))
        self.searches[target] = Search(timer, time_to_live, repairs_hops)
        self._request(target)

    def _request(self, target: str) -> None:
        router, search, parameters = self._router, self.searches[target], self._parameters
        if not search.time_to_live:
            del self.searches[target]
            self._on_failure(target, search)
            return
        if wait := self.silence_left or self._limit.take():
            search.timer.start(wait)
            return
        diameter = router.packets.hop_limit
        reach, last = min(search.time_to_live, diameter), self._routes.known(target)
        self.sequence += 1
        router.broadcast(
            RouteRequest(
                next(self._numbers), router.name, self.sequence, target, last.sequence if last else None, 0, reach
            )
        )
        if search.repairs_hops is None and reach == diameter:
            search.timer.start(2 * parameters.node_traversal_time * diameter * 2**search.floods)
            search.floods += 1
            search.time_to_live = diameter if search.floods <= parameters.rreq_retries else 0
            return
        search.timer.start(2 * parameters.node_traversal_time * (reach + parameters.timeout_buffer))
        wider = reach + parameters.ttl_increment
        search.time_to_live = (
            0 if search.repairs_hops is not None else wider if wider <= parameters.ttl_threshold else diameter
        )
