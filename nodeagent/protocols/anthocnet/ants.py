"""How AntHocNet's ants walk: out to a destination by pheromone or by broadcast, and back the same way."""

import itertools
from collections.abc import Callable
from typing import Annotated

from msgspec import Meta

from nodeagent.core.messages import Message, Path, Rate
from nodeagent.core.port import Port
from nodeagent.core.recent import Recent
from nodeagent.core.services import RouterServices
from nodeagent.protocols.anthocnet.pheromone import Pheromone

_ANTS_REMEMBERED = 4096

PickHop = Callable[[str, dict[str, float], str], str]
NonEmptyPath = Annotated[Path, Meta(min_length=1)]


class ReactiveAnt(Message, frozen=True):
    """Sets a path up, or with few `broadcasts_left` repairs one. Unless `guided`, it ignores pheromone."""

    counted_as = "ant_hops"
    number: int
    target: str
    path: NonEmptyPath
    broadcasts_left: int
    guided: bool


class ProactiveAnt(Message, frozen=True):
    """Looks for a better path during a session. It follows virtual pheromone too, and is never broadcast."""

    counted_as = "ant_hops"
    target: str
    path: NonEmptyPath


class ReturningAnt(Message, frozen=True):
    """The paper's backward ant. `way_home` ends with its receiver; the rest describes the way from its sender on."""

    counted_as = "ant_hops"
    target: str
    way_home: NonEmptyPath
    seconds: Rate
    hops: Annotated[int, Meta(ge=0, le=255)]


class Ants:
    """Launches and forwards ants, and lays pheromone as they return.

    `on_arrival` is called when an ant reaches this router as its target, and `on_route(target)` when a returning ant
    has given this router a route.
    """

    def __init__(
        self,
        router: RouterServices,
        pick_hop: PickHop,
        pheromone: Pheromone,
        on_arrival: Callable[[], None],
        on_route: Callable[[str], None],
    ) -> None:
        self._router = router
        self._pick_hop = pick_hop
        self._pheromone = pheromone
        self._on_arrival = on_arrival
        self._on_route = on_route
        self._numbers = itertools.count(router.boot)
        self._seen = Recent(_ANTS_REMEMBERED)

    def search(self, target: str, broadcasts: int, *, guided: bool) -> None:
        router = self._router
        router.counters["ants"] += 1
        ant = ReactiveAnt(next(self._numbers), target, (router.name,), broadcasts - 1, guided)
        self._seen.add((router.name, ant.number))
        router.broadcast(ant)

    def explore(self, target: str) -> None:
        self._router.counters["ants"] += 1
        self.pass_proactive(ProactiveAnt(target, (self._router.name,)))

    def on_reactive(self, port: Port, ant: ReactiveAnt) -> None:
        if self._seen.add((ant.path[0], ant.number)) and (path := self._visit(port, ant)):
            self.pass_reactive(ReactiveAnt(ant.number, ant.target, path, ant.broadcasts_left, ant.guided))

    def on_proactive(self, port: Port, ant: ProactiveAnt) -> None:
        if path := self._visit(port, ant):
            self.pass_proactive(ProactiveAnt(ant.target, path))

    def pass_reactive(self, ant: ReactiveAnt) -> None:
        router = self._router
        ahead = _unvisited(self._pheromone.regular(ant.target), ant.path) if ant.guided else {}
        if ahead:
            router.neighbours[self._pick_hop(ant.target, ahead, "reactive")].send(ant)
        elif port := router.neighbours.get(ant.target):
            port.send(ant)
        elif ant.broadcasts_left > 0:
            router.relay(ReactiveAnt(ant.number, ant.target, ant.path, ant.broadcasts_left - 1, ant.guided))

    def pass_proactive(self, ant: ProactiveAnt) -> None:
        values = self._pheromone.virtual(ant.target)
        for name, value in self._pheromone.regular(ant.target).items():
            values[name] = max(value, values.get(name, 0.0))
        if ahead := _unvisited(values, ant.path):
            self._router.neighbours[self._pick_hop(ant.target, ahead, "proactive")].send(ant)

    def on_returning(self, port: Port, ant: ReturningAnt) -> None:
        router = self._router
        if ant.target == router.name:
            return
        seconds, hops, way_home = ant.seconds + self._pheromone.link_delay(port), ant.hops + 1, ant.way_home[:-1]
        self._pheromone.reinforce(ant.target, port.neighbour, seconds, hops)
        if way_home and (back := router.neighbours.get(way_home[-1])):
            back.send(ReturningAnt(ant.target, way_home, seconds, hops))
        self._on_route(ant.target)

    def _visit(self, port: Port, ant: ReactiveAnt | ProactiveAnt) -> Path | None:
        """The ant's path with us on it, or None if it goes no further."""
        router = self._router
        if ant.target == router.name:
            self._on_arrival()
            port.send(ReturningAnt(ant.target, ant.path, 0.0, 0))
            return None
        return (*ant.path, router.name) if len(ant.path) < router.packets.hop_limit else None


def _unvisited(values: dict[str, float], path: Path) -> dict[str, float]:
    return {name: value for name, value in values.items() if name not in path}
