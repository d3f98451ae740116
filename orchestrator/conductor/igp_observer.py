"""The observer of a lab in which the IGP routes: the agents report their ports and costs, and the IGP has the loads."""

import math
from collections.abc import Collection

from nodeagent.core.control import Members, Telemetry
from nodeagent.core.messages import Path
from orchestrator.conductor.sleep_observer import SleepObserver
from orchestrator.model.igp_traffic import IgpTraffic
from orchestrator.model.world import World
from topologies.model import Pair, undirected
from topologies.power import load_limit


class IgpObserver(SleepObserver):
    """A router whose agent is gone goes on forwarding, with every port awake and at its usual cost."""

    def __init__(self, world: World, traffic: IgpTraffic) -> None:
        super().__init__(world)
        self._carried = self.load
        # A link → the end that last gave a reason for changing it, and that reason.
        self.reasons: dict[Pair, tuple[str, str]] = {}
        self.traffic = traffic
        self._routable: Collection[Pair] = ()
        self._without_route: int | None = None
        # The rate that is lost, and the `ports_version` that it was worked out for.
        self._lost: tuple[float, int] | None = None

    def follow(self, traffic: IgpTraffic, routable: Collection[Pair]) -> None:
        """The traffic is like this now, and the `routable` flows would have a route with everything awake."""
        self.traffic, self._routable, self._without_route = traffic, routable, None
        self._lost = None
        self._power.clear()
        self._busiest.clear()

    def costs(self) -> dict[Pair, int]:
        """Those that the agents have set in place of the usual ones."""
        links = self._world.network.adjacency
        set_at = ((name, report.costs) for name, report in self.reports.items())
        return {(name, other): cost for name, costs in set_at for other, cost in costs.items() if other in links[name]}

    def cost(self, source: str, target: str) -> int | None:
        report = self.reports.get(source)
        return report.costs.get(target) if report else None

    def end(self, name: str, neighbour: str) -> Members:
        if name not in self.reports and self._world.is_up(name):
            return Members(self._world.network.adjacency[name][neighbour].members, 0)
        return super().end(name, neighbour)

    def load(self, source: str, target: str) -> float:
        traffic = self.traffic
        return 0.0 if (source, target) in traffic.broken else traffic.loads.get((source, target), 0.0)

    def path(self, source: str, target: str) -> Path | None:
        """One of the flow's equal-cost paths, if all of them work."""
        return self.traffic.walk(source, target) if self.traffic.arrives(source, target) else None

    def unrouted(self) -> int:
        if self._without_route is None:
            self._without_route = sum(not self.traffic.arrives(*flow) for flow in self._routable)
        return self._without_route

    def rate_lost(self) -> float:
        if not self._lost or self._lost[1] != self.ports_version:
            is_losing = self.unrouted() or self.busiest()[0] > load_limit(1.0)
            self._lost = self.traffic.lost(self._routable, self.capacity) if is_losing else 0.0, self.ports_version
        return self._lost[0]

    def share_lost(self) -> float:
        rates = self.traffic.rates
        return (lost := self.rate_lost()) and lost / math.fsum(rates[b][a] for a, b in self._routable)

    def adjacencies_agree(self) -> bool:
        """Among the routers that have an agent."""
        reports, world = self.reports, self._world
        if reports.keys() != set(world.running):
            return False
        links = {name: world.working[name] & reports.keys() for name in reports}
        return all(
            set(reports[name].neighbours) == {other for other in others if not self.is_dark(name, other)}
            and all(self.end(name, other) == self.end(other, name) for other in others)
            for name, others in links.items()
        )

    def loads_agree(self) -> bool:
        return True

    def _review(self) -> None:
        """The routers report no paths."""

    def _compare(self, name: str, last: Telemetry | None, report: Telemetry) -> bool:
        changed = super()._compare(name, last, report)
        for other, reason in report.reasons.items() - (last.reasons.items() if last else set()):
            self.reasons[undirected(name, other)] = name, reason
        if report.costs != (last.costs if last else {}):
            self.ports_version += 1
            return True
        return changed
