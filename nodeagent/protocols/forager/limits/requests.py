"""Requests to other routers. Each hop is reliable, so a request is lost only when a link or a router goes."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

from nodeagent.core.messages import Message, Path
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.distances import Distance
from nodeagent.protocols.forager.limits.messages import Outcome, Relayed, Request
from nodeagent.protocols.forager.limits.tasks import Future, Tasks

# A relayed request is given up after one or two of these periods.
_TIMEOUT_SECONDS = 15.0
# Next hops are missing for a moment whenever a link has gone, so a relay waits for one this many times.
_RELAY_TRIES = 5

_Listener = Callable[[Outcome], None]


class Requests:
    """Sends requests, hands those that arrive to `handlers`, and sees that every request gets one outcome."""

    def __init__(
        self,
        router: RouterServices,
        tasks: Tasks,
        distances: Mapping[str, Distance],
        next_hop: Callable[[str, Path], str | None],
    ) -> None:
        self._router, self._tasks, self._distances, self._next_hop = router, tasks, distances, next_hop
        # Each takes the sender's name and the message.
        self.handlers: dict[type[Message], Callable[[str, Any], None]] = {Outcome: self._on_outcome}
        self.numbers = itertools.count(tasks.rng.getrandbits(60))
        # Request → the neighbour that it went to, or None if it was relayed; and whom to tell.
        self._open: dict[int, tuple[str | None, _Listener]] = {}
        self._old: list[int] = []
        self._timer = router.clock.timer(self._give_up_on_old)

    @property
    def busy(self) -> bool:
        return bool(self._open)

    def reaches(self, target: str) -> bool:
        return bool((distance := self._distances.get(target)) and distance.via)

    def ask(self, target: str, request: Request) -> Future[Outcome]:
        reply: Future[Outcome] = Future()
        self.send(target, request, reply.set_result)
        return reply

    def send(self, target: str, request: Request, listener: _Listener) -> None:
        """The request's number must come from `numbers`."""
        if not self._open:
            self._router.mark_busy()
        direct = target in self._router.neighbours or target == self._router.name
        self._open[request.request] = (target if direct else None, listener)
        if not direct:
            self._timer.within(_TIMEOUT_SECONDS)
        self.post(target, request)

    def post(self, target: str, body: Any) -> None:
        router = self._router
        if port := router.neighbours.get(target):
            port.signal(body)
        elif target == router.name:
            self.handlers[type(body)](target, body)
        else:
            self._relay(Relayed(router.name, target, (), body), _RELAY_TRIES)

    def receive(self, port: Port, message: Message) -> None:
        self.handlers[type(message)](port.neighbour, message)

    def on_relayed(self, port: Port, relayed: Relayed) -> None:
        if relayed.target == self._router.name:
            self.handlers[type(relayed.body)](relayed.origin, relayed.body)
        else:
            self._relay(relayed, _RELAY_TRIES)

    def give_up(self, neighbour: str | None) -> None:
        """End the requests to a neighbour that is gone, or with None all that were relayed."""
        self._give_up([number for number, (to, _) in self._open.items() if to == neighbour])

    def _relay(self, relayed: Relayed, tries: int) -> None:
        router = self._router
        trail = (*relayed.trail, router.name)
        if port := router.neighbours.get(self._next_hop(relayed.target, trail) or ""):
            port.signal(Relayed(relayed.origin, relayed.target, trail, relayed.body))
        elif tries:
            afresh = Relayed(relayed.origin, relayed.target, (), relayed.body)
            router.clock.timer(lambda: self._relay(afresh, tries - 1)).start(self._tasks.crossing_time)
        elif relayed.origin == router.name:
            # The target is cut off. A plan that asks it for one flow after another must not wait long for each.
            self._give_up([relayed.body.request])

    def _on_outcome(self, sender: str, outcome: Outcome) -> None:
        if found := self._open.pop(outcome.request, None):
            if not self._open:
                self._timer.cancel()
            found[1](outcome)

    def _give_up(self, numbers: list[int]) -> None:
        for number in numbers:
            self._on_outcome("", Outcome(number, False))

    def _give_up_on_old(self) -> None:
        self._give_up(self._old)
        self._old = [number for number, (to, _) in self._open.items() if to is None]
        if self._old:
            self._timer.start(_TIMEOUT_SECONDS)
