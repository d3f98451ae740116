"""`anthocnet`: section 4.3 of Ducatelle et al., "Algorithms for Failure Protection in Large IP-over-fiber and
Wireless Ad Hoc Networks". docs/mobile.md lists where we depart from it.
"""

import math
from dataclasses import dataclass
from typing import Any

from nodeagent.core.guide import Guide
from nodeagent.core.messages import FlowKey, Message, Packet
from nodeagent.core.port import Port
from nodeagent.core.protocol import Protocol
from nodeagent.core.services import RouterServices
from nodeagent.core.timers import Timer
from nodeagent.protocols.anthocnet.ants import Ants, PickHop, ProactiveAnt, ReactiveAnt, ReturningAnt
from nodeagent.protocols.anthocnet.guide import ProactiveGuide
from nodeagent.protocols.anthocnet.parameters import AntHocNetParameters
from nodeagent.protocols.anthocnet.pheromone import Diffusion, Offer, Pheromone, choose
from nodeagent.protocols.overrides import checked, number, one_of

# How long each attempt at a set-up is awaited. The waiting packets are dropped after the last.
SET_UP_SECONDS = (0.5, 1.0, 2.0)

# Five path delays can be less than the jitter of two broadcasts.
_SHORTEST_REPAIR_SECONDS = 0.15
# One notice carries all that is lost within this time, so that a flapping link causes no storm.
_NOTICE_SECONDS = 0.01
# A destination that no packet or ant has reached for this long stops advertising itself, and its pheromone expires.
_ACTIVE_SECONDS = 10.0
_PACKETS_REMEMBERED = 256


class Notice(Message, frozen=True):
    """The sender has lost its best way to these destinations. Each has what is now its best, if it has any."""

    offers: dict[str, Offer | None]

    def air_bytes(self) -> int:
        return 4 + 12 * len(self.offers)


@dataclass(slots=True)
class _Search:
    """A path set-up or a local repair that is waiting for its ant."""

    timer: Timer
    # How many set-ups have been tried; 0 for a repair.
    attempts: int = 0


class AntHocNet(Protocol):
    """Forwards packets by pheromone. Ants set a path up on demand, repair it, and look for better ones meanwhile."""

    Parameters = AntHocNetParameters
    parameters: AntHocNetParameters
    messages = (Diffusion, Notice, ReactiveAnt, ProactiveAnt, ReturningAnt)
    installs_paths, forwards_packets, beacons, has_pheromone = False, True, True, True
    has_guide = True

    def __init__(self, router: RouterServices) -> None:
        super().__init__(router)
        self._pick_hop: PickHop = checked(self.pick_hop, lambda hop, target, pheromone, kind: one_of(hop, pheromone))
        delay = checked(self.link_delay, number(0, 1e6, "seconds, from 0 to 1e6"))
        path_cost = checked(self.path_cost, number(1e-9, 1e9, "a number from 1e-9 to 1e9"))
        self.pheromone = Pheromone(router, self.parameters.memory, delay, path_cost)
        self._ants = Ants(router, self._pick_hop, self.pheromone, self._mark_active_destination, self._found)
        self.handlers = {
            Diffusion: self._on_diffusion,
            Notice: self._on_notice,
            ReactiveAnt: self._ants.on_reactive,
            ProactiveAnt: self._ants.on_proactive,
            ReturningAnt: self._ants.on_returning,
        }
        self._destination_until = -math.inf
        self._searches: dict[str, _Search] = {}
        self._path_delays: dict[str, float] = {}
        self._passed_to: dict[tuple[FlowKey, int], str] = {}
        self._to_announce: dict[str, None] = {}
        self._notice_timer = router.clock.timer(self._announce)
        self._proactive_timer = router.clock.timer(self._explore)
        self._proactive_timer.start(self.parameters.proactive_seconds * router.noise.random())

    def link_delay(self, port: Port) -> float:
        """The seconds that ants and hellos count for the link to a neighbour."""
        return self.router.time_to(port)

    def path_cost(self, seconds: float, hops: int) -> float:
        """The inverse of the pheromone that a way earns (equation 8). Hellos add up that of single hops."""
        return (seconds + hops * self.parameters.hop_seconds) / 2

    def pick_hop(self, target: str, pheromone: dict[str, float], kind: str) -> str:
        """One of the neighbours in `pheromone`, for "data" or for a "reactive" or "proactive" ant (equation 7)."""
        return choose(pheromone, getattr(self.parameters, f"{kind}_exponent"), self.router.rng)

    def forward(self, packet: Packet) -> None:
        router, target, key = self.router, packet.target, (packet.flow, packet.number)
        if looped_by := self._passed_to.pop(key, None):
            self._revise(target, looped_by, None)
        ways = self.pheromone.regular(target)
        if not ways:
            router.packets.hold(packet)
            self._search(target, as_source=packet.flow[0] == router.name)
            return
        if len(ways) > 1:
            ways.pop(packet.came_from or "", None)
        neighbour = self._passed_to[key] = self._pick_hop(target, ways, "data")
        self._path_delays[target] = 1 / ways[neighbour]
        if len(self._passed_to) > _PACKETS_REMEMBERED:
            del self._passed_to[next(iter(self._passed_to))]
        router.packets.send(packet, router.neighbours[neighbour])

    def arrived(self, packet: Packet) -> None:
        self._mark_active_destination()

    def undelivered(self, message: Message) -> None:
        if isinstance(message, ReactiveAnt):
            self._ants.pass_reactive(message)
        elif isinstance(message, ProactiveAnt):
            self._ants.pass_proactive(message)

    def neighbour_down(self, port: Port) -> None:
        self._queue_notice(*self.pheromone.forget(port.neighbour))

    def hello_round(self, *, injected: bool) -> None:
        self.router.broadcast(self.pheromone.hello(is_destination=self.router.clock.now < self._destination_until))

    def set_pheromone(self, destination: str, neighbour: str, value: float) -> None:
        if neighbour in self.router.neighbours:
            self.pheromone.inject(destination, neighbour, value)
            self._ants.explore(destination)

    def run_round(self) -> None:
        for target in self.router.packets.sessions:
            self._ants.explore(target)

    def guide(self) -> Guide:
        return ProactiveGuide(self.router, self._ants, self.pheromone, self.parameters.proactive_exponent)

    def tables(self) -> dict[str, Any]:
        return {"pheromone": self.pheromone.table()}

    def _mark_active_destination(self) -> None:
        self._destination_until = self.router.clock.now + _ACTIVE_SECONDS

    def _explore(self) -> None:
        router = self.router
        self._proactive_timer.start(max(self.parameters.proactive_seconds, router.settings.round_interval))
        if not router.settings.paused:
            self.run_round()

    def _search(self, target: str, *, as_source: bool) -> None:
        search = self._searches.get(target)
        if search is None:
            search = self._searches[target] = _Search(self.router.clock.timer(lambda: self._time_out(target)))
            if not as_source:
                self._ants.search(target, self.parameters.repair_broadcasts, guided=True)
                search.timer.start(max(self._patience(target), _SHORTEST_REPAIR_SECONDS))
        if as_source and not search.attempts:
            self._set_up(target, search)

    def _set_up(self, target: str, search: _Search) -> None:
        # Stale pheromone can lead every copy of an ant astray, so only the first attempt trusts it.
        self._ants.search(target, self.router.packets.hop_limit, guided=not search.attempts)
        search.timer.start(SET_UP_SECONDS[search.attempts] + self._patience(target))
        search.attempts += 1

    def _patience(self, target: str) -> float:
        return self.parameters.repair_path_delays * self._path_delays.get(target, 0.0)

    def _time_out(self, target: str) -> None:
        search = self._searches[target]
        if 0 < search.attempts < len(SET_UP_SECONDS):
            self._set_up(target, search)
            return
        del self._searches[target]
        self.router.packets.discard(target, "no_route" if search.attempts else "repair_failed")
        if not search.attempts:
            self._queue_notice(target)

    def _found(self, target: str) -> None:
        if search := self._searches.pop(target, None):
            search.timer.cancel()
            self.router.counters["local_repairs"] += not search.attempts
            self.router.packets.release(target)

    def _on_diffusion(self, port: Port, hello: Diffusion) -> None:
        self._queue_notice(*self.pheromone.hear(port.neighbour, hello))
        if port.neighbour in hello.regular:
            self._found(port.neighbour)

    def _on_notice(self, port: Port, notice: Notice) -> None:
        for target, offer in notice.offers.items():
            self._revise(target, port.neighbour, offer)

    def _revise(self, target: str, neighbour: str, offer: Offer | None) -> None:
        if self.pheromone.revise(target, neighbour, offer):
            self._queue_notice(target)

    def _queue_notice(self, *targets: str) -> None:
        for target in targets:
            self._to_announce[target] = None
            self._notice_timer.within(_NOTICE_SECONDS * self.router.noise.uniform(0.5, 1.5))

    def _announce(self) -> None:
        # A repair may yet make the notice needless.
        repairing = {target for target, search in self._searches.items() if not search.attempts}
        offers = {target: self.pheromone.best(target) for target in self._to_announce if target not in repairing}
        self._to_announce.clear()
        if offers:
            self.router.broadcast(Notice(offers))
