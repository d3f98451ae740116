"""The promises that hold at every instant in a lab in which the IGP routes. docs/chaos.md lists them."""

import math
from collections.abc import Iterator

from nodeagent.core.port import Port
from nodeagent.core.router import Router
from orchestrator.conductor.invariants import Violation
from orchestrator.conductor.kinds.igp import IgpLab
from orchestrator.conductor.sleep_invariants import MARGIN, fewest_hops
from orchestrator.model import events
from topologies.model import Pair, undirected

# The time that agents have to tell each other what one of them can see. A frozen one is missed no sooner.
_NEWS_SECONDS = 10.0


class IgpSafetyMonitor:
    """Judges each switching off of members as it happens, and the loads whenever the IGP has followed a change."""

    def __init__(self, lab: IgpLab) -> None:
        self._lab, self._world = lab, lab.world
        self._awake = {(link.source, link.target): link.members for link in lab.world.network.links}
        # A link that does not work → from when every agent can know that.
        self._known_at: dict[Pair, float] = {}
        # The same for the latest failure, which may have been mended since, and when the latest event is over.
        self._all_known_at = self._calm_at = -math.inf
        # Whether the loads have been in order since that event, so that only the agents can have changed that.
        self._is_calm = False
        self._looked_at: object = None

    def event_applied(self, event: events.Event, now: float) -> None:
        if isinstance(event, events.Check | events.Hellos):
            return
        world = self._world
        unseen = self._lab.model.times.dead / world.settings.clock_speed
        self._known_at = {
            link: self._known_at.get(link, now + _NEWS_SECONDS + unseen * world.failed_links.get(link, False))
            for link in world.network.pairs
            if not world.passes(*link)
        }
        self._all_known_at = max([self._all_known_at, *self._known_at.values()])
        self._calm_at = max(self._calm_at, now + getattr(event, "seconds", 0.0) + _NEWS_SECONDS)
        self._is_calm = False

    def violations(self, router: Router) -> Iterator[Violation]:
        for other, port in router.ports.items():
            link = (router.name, other)
            before, self._awake[link] = self._awake[link], port.awake
            if port.awake < before:
                yield from self._of_members(router, port)
                if not port.awake and self._world.passes(*link) and self._is_lit(other, router.name):
                    yield from self._of_shutting(*link, router.clock.now)

    def of_loads(self, now: float) -> list[Violation]:
        lab = self._lab
        state = lab.model.traffic, lab.observer.ports_version
        if lab.waiting or now < self._calm_at or self._world.losses or state == self._looked_at:
            return []
        self._looked_at = state
        if self._is_calm:
            return list(lab.invariants.of_loads())
        # A link that is on its way off was judged by the traffic of before the event.
        is_steady = all(lab.observer.is_dark(*link) for link in lab.invariants.drained())
        self._is_calm = lab.invariants.is_guard and is_steady and not any(lab.invariants.of_loads())
        return []

    def _of_members(self, router: Router, port: Port) -> Iterator[Violation]:
        a, b, links = router.name, port.neighbour, self._world.network.adjacency
        reading, limit = router.igp.reading(port), self._world.settings.max_utilisation or 1.0
        told = f"{a} leaves {port.awake} of {port.members} members awake towards {b}"
        for load, link in ((reading.sent, links[a][b]), (reading.received, links[b][a])):
            most = port.awake and limit * (link.capacity or math.inf) * port.awake / port.members
            if load > most * (1 + MARGIN):
                yield Violation("counters", f"{told}, although its own counters show {load:g}")
        self._lab.invariants.time_of_day = self._lab.time_of_day(router.clock.now)
        if not any(self._lab.invariants.may_sleep(by, by) for by in (-1.0, 1.0)):
            yield Violation("hours", f"{told}, outside the plan's hours")

    def _of_shutting(self, a: str, b: str, now: float) -> Iterator[Violation]:
        lit = {link for link in self._awake if self._is_lit(*link) and self._is_lit(*link[::-1])}
        if fewest_hops({x for x in lit if now < self._known_at.get(undirected(*x), math.inf)}, a, b) == math.inf:
            yield Violation("connected", f"{a} – {b} is switched off, and no awake path joins its ends")
        model = self._lab.model
        # A failure that the agents have yet to hear of may have sent the routes back onto a drained link.
        if now < self._all_known_at and {(a, b), (b, a)} <= dict(model.advertised.costs).keys():
            return
        for target in self._world.network.adjacency:
            next_hops = model.traffic.routes(target).next_hops
            if b in next_hops.get(a, ()) or a in next_hops.get(b, ()):
                yield Violation("asleep", f"{a} – {b} is switched off while the IGP routes over it to {target}")
                return

    def _is_lit(self, name: str, other: str) -> bool:
        """The watchdog of an agent that is gone has woken all its ports."""
        return self._awake[name, other] > 0 or not self._world.is_running(name)
