"""The lab as its routers report it, and how that compares with the truth."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Collection

from nodeagent.core.control import Members, Telemetry
from nodeagent.core.messages import Path
from orchestrator.conductor.routed_loads import RoutedLoads
from orchestrator.model.meter import throughput_lost
from orchestrator.model.world import World
from topologies.model import Pair
from topologies.power import load_limit


class Observer:
    """Keeps each router's latest report, and works the lab's power, paths and counters out from them."""

    def __init__(self, world: World) -> None:
        self._world = world
        # The latest report of each router that is up.
        self.reports: dict[str, Telemetry] = {}
        self.ants = 0
        self._earlier_counters: Counter[str] = Counter()
        self._counted: dict[str, Telemetry] = {}
        self._routed = RoutedLoads()
        # A link's load, with each flow on the path that it uses now.
        self._carried: Callable[[str, str], float] = self._routed.load
        # Router → what it and its links draw, until that changes.
        self._power: dict[str, float] = {}
        # Router → the utilisation of its busiest link, and that link, until they change.
        self._busiest: dict[str, tuple[float, Pair | None]] = {}
        # It grows whenever a port may have slept or woken.
        self.ports_version = 0
        self._last_power = math.inf
        # Source → the rates of its flows that have no route although one exists.
        self._unrouted: dict[str, list[float]] = {}
        self._to_review = set(world.flows)

    def observe(self, name: str, report: Telemetry) -> bool:
        """Take a report in. True if it changes a route, a load or an adjacency."""
        last = self._counted.get(name)
        if last and (report.boot, report.sequence) <= (last.boot, last.sequence):
            self._earlier_counters["dropped"] += 1
            return False
        if last and last.boot != report.boot:
            self._earlier_counters.update(last.counters)
            last = None
        self.ants += report.counters.get("ants", 0) - (last.counters.get("ants", 0) if last else 0)
        last = self.reports.get(name)
        self._counted[name] = self.reports[name] = report
        return self._compare(name, last, report)

    def _compare(self, name: str, last: Telemetry | None, report: Telemetry) -> bool:
        if last and (last.loads, last.routes, last.neighbours) == (
            report.loads,
            report.routes,
            report.neighbours,
        ):
            return False
        if not last or last.routes != report.routes:
            self._to_review.add(name)
        return True

    def world_changed(self) -> None:
        self.reports = {name: report for name, report in self.reports.items() if self._world.is_running(name)}
        self.links_changed()

    def links_changed(self) -> None:
        self._power.clear()
        self._busiest.clear()
        self.ports_version += 1
        self._last_power = math.inf
        self._to_review.update(self._world.flows)

    def counters(self) -> Counter[str]:
        """Totals over all routers, with what each had counted before it was restarted."""
        totals = self._earlier_counters.copy()
        for report in self._counted.values():
            totals.update(report.counters)
        return totals

    def load(self, source: str, target: str) -> float:
        """As the sending router reports it."""
        report = self.reports.get(source)
        return report.loads.get(target, 0.0) if report else 0.0

    @property
    def asleep(self) -> Collection[Pair]:
        """The link directions that sleep."""
        return self._world.asleep

    def is_dark(self, a: str, b: str) -> bool:
        """Whether both directions of a link sleep, so that not even hellos cross it."""
        return self._world.is_dark(a, b)

    def members(self, a: str, b: str) -> Members:
        """How many of the link's members can carry traffic, and how many are waking."""
        return Members(0 if self.is_dark(a, b) else self._world.network.adjacency[a][b].members, 0)

    def capacity(self, source: str, target: str) -> float | None:
        """What the link can carry as its members now stand. None is unlimited."""
        return self._world.network.adjacency[source][target].capacity

    def sleeping_ports(self) -> dict[Pair, int]:
        """How many ports sleep at the sending end of each working link that has any asleep."""
        world = self._world
        dark = [(a, b) for a, b in self.asleep if self.is_dark(a, b) and b in world.working.get(a, ())]
        return {(a, b): world.network.adjacency[a][b].members for a, b in dark}

    def busiest(self) -> tuple[float, Pair | None]:
        """The highest share of its awake capacity that a link carries, and that link if there is one."""
        self._review()
        working = self._world.working
        for a in working.keys() - self._busiest.keys():
            loads = ((self._carried(a, b), b) for b in working[a])
            shares = ((load / room, (a, b)) for load, b in loads if load and (room := self.capacity(a, b)))
            self._busiest[a] = max(shares, default=(0.0, None))
        return max((found for found in self._busiest.values() if found[1]), default=(0.0, None))

    def link_power(self, source: str, target: str, load: float) -> float:
        return self._world.link_power(source, target, load)

    def power(self) -> float:
        """What the network draws with each flow on the path that it uses now. Infinite if a link is overloaded.

        A flow with no path draws nothing, so the figure means little unless `unrouted` is 0.
        """
        self._review()
        power = self._sum_of_power(self._carried)
        # One source's report may be older than another's, and still show a flow on a link whose room the other has
        # since been given. That overload never happened, as the link's own router can tell.
        if power == math.inf and self._last_power < math.inf and not self._overload_reported():
            return self._last_power
        self._last_power = power
        return power

    def drawn(self) -> float:
        """Like `power`, but always finite: an overloaded link draws what it does when it is full."""
        self._review()
        if (power := self._sum_of_power(self._carried)) < math.inf:
            return power
        world = self._world
        overloaded = [name for name, watts in self._power.items() if watts == math.inf]
        links = (
            self.link_power(a, b, min(self._carried(a, b), world.network.adjacency[a][b].capacity or math.inf))
            for a in overloaded
            for b in world.working[a]
        )
        others = (watts for watts in self._power.values() if watts < math.inf)
        return math.fsum([*links, *map(world.router_power, overloaded), *others])

    def _sum_of_power(self, load: Callable[[str, str], float]) -> float:
        world = self._world
        for name in world.working.keys() - self._power.keys():
            links = (self.link_power(name, to, load(name, to)) for to in world.working[name])
            self._power[name] = math.fsum([*links, world.router_power(name)])
        return math.fsum(self._power.values())

    def _overload_reported(self) -> bool:
        world = self._world
        return any(
            self.link_power(name, to, self.load(name, to)) == math.inf
            for name, neighbours in world.working.items()
            for to in neighbours
        )

    def path(self, source: str, target: str) -> Path | None:
        """The flow's path, if one is reported and every link of it works and is awake."""
        path, working = self._reported_path(source, target), self._world.working
        if not path or not all(b in working.get(a, ()) for a, b in itertools.pairwise(path)):
            return None
        if self._world.settings.sleep and any(itertools.starmap(self.is_dark, itertools.pairwise(path))):
            return None
        return path

    def _reported_path(self, source: str, target: str) -> Path | None:
        report = self.reports.get(source)
        route = report.routes.get(target) if report else None
        return route.path if route else None

    def unrouted(self) -> int:
        """How many flows have no route although one exists."""
        self._review()
        return sum(map(len, self._unrouted.values()))

    def rate_lost(self) -> float:
        """The traffic that does not get through just now, by the rule of `meter.throughput_lost`."""
        lost: dict[Pair, float] = {}
        full = load_limit(1.0)
        senders = [a for a, (share, _) in self._busiest.items() if share > full] if self.busiest()[0] > full else []
        for link in ((a, b) for a in senders for b in self._world.working[a]):
            if (load := self._routed.load(*link)) > load_limit(capacity := self.capacity(*link)):
                for flow, rate in self._routed.flows(*link).items():
                    lost[flow] = max(lost.get(flow, 0.0), rate * (1 - (capacity or 0.0) / load))
        return math.fsum(itertools.chain(lost.values(), *self._unrouted.values()))

    def share_lost(self) -> float:
        """The share of the reachable traffic that does not get through just now."""
        world = self._world
        flows = ((a, b, rate) for a, rates in world.flows.items() for b, rate in rates.items())
        return throughput_lost(
            [
                (rate, list(itertools.pairwise(self.path(a, b) or ())))
                for a, b, rate in flows
                if (a, b) in world.baseline.paths
            ],
            {(link.source, link.target): self.capacity(link.source, link.target) for link in world.network.links},
        )

    def _review(self) -> None:
        """Look again at the flows of each source whose paths may have changed."""
        reachable = self._world.baseline.paths
        for source in self._to_review:
            rates = self._world.flows[source]
            routes = {to: (path, rate) for to, rate in rates.items() if (path := self.path(source, to))}
            self._unrouted[source] = [rates[to] for to in rates.keys() - routes.keys() if (source, to) in reachable]
            for name in self._routed.update(source, routes):
                self._forget(name)
        self._to_review.clear()

    def _forget(self, name: str) -> None:
        """The loads or the ports of router `name` have changed."""
        self._power.pop(name, None)
        self._busiest.pop(name, None)

    def adjacencies_agree(self) -> bool:
        """Whether every router has noticed exactly the links that work."""
        world = self._world
        return all(
            name in self.reports
            and set(self.reports[name].neighbours) == {other for other in others if not self.is_dark(name, other)}
            for name, others in world.working.items()
        )

    def loads_agree(self) -> bool:
        """Whether every reported load is the sum of the flows that the sources say they send over that link."""
        paths: dict[Pair, Path] = {}
        for source, report in self.reports.items():
            for target, route in report.routes.items():
                if route.rate != self._world.flows[source].get(target):
                    return False
                paths[source, target] = route.path
        reported = {(name, to): load for name, report in self.reports.items() for to, load in report.loads.items()}
        return reported == self._world.loads_of(paths)
