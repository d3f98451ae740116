"""The promises that hold at every instant, and not only once a lab has settled. docs/chaos.md lists them.

Reports are too seldom for that, so this reads a router's own ports after each of its messages and timers.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from nodeagent.core.messages import FlowKey
from nodeagent.core.port import Port
from nodeagent.core.protocol import find_protocol
from nodeagent.core.router import Router
from orchestrator.conductor.invariants import Violation
from orchestrator.conductor.kind import LabKind
from orchestrator.conductor.sleep_invariants import MARGIN, fewest_hops
from orchestrator.model.events import Event
from topologies.model import Network, Pair

if TYPE_CHECKING:
    from orchestrator.engines.sim.igp_safety import IgpSafetyMonitor


def monitor_for(kind: LabKind) -> "SafetyMonitor | IgpSafetyMonitor | None":
    world = kind.world
    if kind.routed_by_igp:
        # Other labs should not wait for these to load.
        from orchestrator.conductor.kinds.igp import IgpLab
        from orchestrator.engines.sim.igp_safety import IgpSafetyMonitor

        assert isinstance(kind, IgpLab)
        return IgpSafetyMonitor(kind)
    can_sleep = find_protocol(world.settings.protocol).can_sleep
    return SafetyMonitor(world.network, protect=world.settings.protect) if can_sleep else None


class SafetyMonitor:
    """Compares each port with how it was at the last look, and judges the change."""

    def __init__(self, network: Network, *, protect: bool) -> None:
        self._network, self._protect = network, protect
        # A router that has failed or is frozen stays here as it last was.
        self._routers: dict[str, Router] = {}
        self._awake = {(link.source, link.target): link.members for link in network.links}
        self._rates: dict[Pair, dict[FlowKey, float]] = {link: {} for link in self._awake}
        # For a port that is about to sleep: the flows that cross it in either direction.
        self._crossing: dict[Pair, set[FlowKey]] = {}
        # The links that new traffic or a repair has loaded. Moves that were under way then could not know of it.
        self._excused: set[Pair] = set()

    def event_applied(self, event: Event, now: float) -> None:
        """What an event excuses shows in the routers' own tables."""

    def of_loads(self, now: float) -> list[Violation]:
        """The loads are judged port by port."""
        return []

    def violations(self, router: Router) -> Iterator[Violation]:
        self._routers[router.name] = router
        for other, port in router.ports.items():
            link = (router.name, other)
            awake_before, self._awake[link] = self._awake[link], port.awake
            if awake_before and not port.awake:
                yield from self._of_switching_off(*link)
            if port.flows != self._rates[link] or port.awake < awake_before or link in self._excused:
                yield from self._of_load(router, port, awake_before)
            self._crossing[link] = _crossing(router, port) if port.closed and port.awake else set()

    def _of_load(self, router: Router, port: Port, awake_before: int) -> Iterator[Violation]:
        link = (router.name, port.neighbour)
        before, self._rates[link] = self._rates[link], dict(port.flows)
        risen = [router.table.carrying[flow] for flow, rate in port.flows.items() if rate > before.get(flow, 0.0)]
        forced = any(entry.flow in before or entry.rate > entry.admitted for entry in risen)
        if forced or math.fsum(before.values()) > self._capacity(*link, awake_before) * (1 + MARGIN):
            self._excused.add(link)
        load, capacity = math.fsum(port.flows.values()), self._capacity(*link, port.awake)
        if load <= capacity * (1 + MARGIN):
            if not any(entry.downstream is port for entry in router.table.holding):
                self._excused.discard(link)
        elif link not in self._excused:
            cause = f"the move of {' → '.join(risen[0].flow)}" if risen else "switching members off"
            yield Violation("capacity", f"{cause} leaves {' → '.join(link)} with {load:g} of {capacity:g}")

    def _capacity(self, a: str, b: str, awake_at_a: int) -> float:
        link = self._network.adjacency[a][b]
        return math.inf if link.capacity is None else link.capacity * min(awake_at_a, self._awake[b, a]) / link.members

    def _of_switching_off(self, a: str, b: str) -> Iterator[Violation]:
        far_port = self._routers[b].neighbours.get(a) if b in self._routers else None
        if not far_port:
            return
        for flow in sorted(_crossing(self._routers[b], far_port) & {*self._crossing[a, b], *self._rates[a, b]}):
            yield Violation("asleep", f"{a} – {b} is switched off while it carries {' → '.join(flow)}")
        # A link that has failed still counts, since the routers may have yet to hear of that.
        awake = {link for link, members in self._awake.items() if members and self._awake[link[::-1]]}
        if fewest_hops(awake, a, b) == math.inf:
            yield Violation("connected", f"{a} – {b} is switched off, and no awake path joins its ends")
        elif self._protect and any(fewest_hops(awake - {link}, a, b) == math.inf for link in awake):
            yield Violation("protect", f"{a} – {b} is switched off, and one failure would now part its ends")


def _crossing(router: Router, port: Port) -> set[FlowKey]:
    return {flow for flow, entry in router.table.carrying.items() if port in (entry.upstream, entry.downstream)}
