"""A lab in which the IGP routes, and each router's process is only an agent that sets its ports and costs."""

import math
from collections.abc import Callable, Iterator

from msgspec.structs import replace

from nodeagent.core.control import Config, PortConfig, Reading, Readings
from nodeagent.core.messages import Path
from orchestrator.conductor import sleep_invariants
from orchestrator.conductor.igp_invariants import IgpInvariants
from orchestrator.conductor.igp_log import IgpLog
from orchestrator.conductor.igp_observer import IgpObserver
from orchestrator.conductor.invariants import Violation
from orchestrator.conductor.kind import Lab
from orchestrator.conductor.kinds.sleeping import SleepLab
from orchestrator.model import events
from orchestrator.model.igp_setup import IgpSetup
from orchestrator.model.igp_traffic import Rates
from orchestrator.model.modelled_igp import ModelledIgp, Wires
from orchestrator.model.parameters import values_in
from orchestrator.model.world import World
from orchestrator.planning.schedule.runbook.port_costs import port_costs
from orchestrator.schema.report import KindFigures, LinkExtras
from orchestrator.schema.sleep import Igp, IgpModel
from topologies.model import Pair, undirected
from topologies.series import DAY, Times
from topologies.zones import in_zone

# However fast the day goes by, a configuration takes some ordinary time to reach its router.
_DELIVERY_SECONDS = 0.1
# Nobody wants to sit through a longer timer, such as the quiet hour.
_LONG_TIMER_SECONDS = 30.0


class IgpLab(SleepLab):
    """Hands the `model` what the agents have done to their ports, and the agents what their counters show."""

    routes_first = False
    has_bound = False
    routed_by_igp = True
    observer_class = IgpObserver
    observer: IgpObserver

    def __init__(self, world: World, lab: Lab, setup: IgpSetup, times: Times | None) -> None:
        network, zone = world.network, setup.common.timezone
        self._setup = setup
        self._times = in_zone(times, zone) if times and zone and zone != times.zone else times
        self.model = ModelledIgp(network.adjacency, port_costs(network, setup), network.overloaded, setup.times)
        observer = self.observer_class(world, self.model.traffic)
        super().__init__(world, lab, observer, IgpLog(world, observer, self.model.costs.usual))
        self.invariants = IgpInvariants(world, observer, self.model, setup)
        self._rates = self._rates_by_target()
        self._routable: list[Pair] | None = None
        self._ports_version = -1
        # What the readings were last worked out from, and what each router was last told.
        self._read_from: object = None
        self._told: dict[str, dict[str, Reading]] = {}
        # Router → the first revision after its watchdog took over.
        self._restarts: dict[str, int] = {}

    @property
    def waiting(self) -> bool:
        return self.model.deadline < math.inf

    @property
    def longest_wait(self) -> float:
        """Each cost of the plan is set in turn, after a wait that a parameter in seconds may have made long."""
        own = (value for name, value in values_in(self.world.settings).items() if name.endswith("_seconds"))
        quiet = sum(value for value in own if isinstance(value, int | float))
        costs = sum(len(port.draining_costs) for part in self._setup.plans.values() for port in part.ports.values())
        each_cost = sum(self.model.times) + 2 * self._setup.common.converge_seconds
        day_seconds = super().longest_wait + 2 * quiet + each_cost * (costs + 1)
        return day_seconds / min(self.world.settings.clock_speed, 1.0)

    def complete(self, name: str, config: Config) -> Config:
        return replace(
            config,
            ports=tuple(self._port(name, port) for port in config.ports),
            flows={},
            plan=self._setup.parts.get(name, b""),
            restart=self._restarts.get(name, 0),
        )

    def readings(self, name: str, now: float) -> Readings:
        self.changed(now)
        self._told[name] = ports = self._read(name)
        lag = self.model.times.lag / self.world.settings.clock_speed + _DELIVERY_SECONDS
        return Readings(ports, self.time_of_day(now), lag)

    def event_applied(self, event: events.Event) -> None:
        self.invariants.event_applied(event)
        if isinstance(event, events.Traffic):
            self._rates = self._rates_by_target()
        self._routable = None

    def agent_gone(self, name: str, now: float) -> None:
        """The watchdog has undone what the agent knows. If that was only frozen, it must start afresh."""
        self.lab.reconfigure([name], now)
        self._restarts[name] = self.lab.revisions[name]

    def is_current(self, name: str, revision: int) -> bool:
        return revision >= self._restarts.get(name, 0)

    def changed(self, now: float) -> None:
        if self._ports_version != self.observer.ports_version:
            self._ports_version = self.observer.ports_version
            self.model.change(self._wires(), self.observer.costs(), self._rates, self.lab.day_seconds(now))
            if not self.lab.under_way:
                self.model.settle()
        if self.observer.traffic is not self.model.traffic or self._routable is None:
            self.observer.follow(self.model.traffic, self._routable_flows())

    def advance(self, now: float, *, configured: Callable[[], bool]) -> None:
        super().advance(now, configured=configured)
        model = self.model
        model.advance(self.lab.day_seconds(now))
        self.invariants.follow(self.time_of_day(now))
        if (state := (model.traffic, model.counted, model.advertised, self._ports_version)) != self._read_from:
            self._read_from = state
            self.lab.reconfigure([name for name in self.world.running if self._read(name) != self._told.get(name)], now)

    def deadlines(self) -> list[float]:
        return super().deadlines() + ([self.lab.time_of(self.model.deadline)] if self.model.deadline < math.inf else [])

    def controls(self) -> list[str]:
        return []

    def trace(self, source: str, target: str) -> Path:
        return self.model.traffic.walk(source, target)

    def summary(self) -> KindFigures:
        observer, times = self.observer, self.model.times
        raised = self.invariants.drained()
        igp: Igp = {
            "plan": self._setup.common.id or None,
            "drained": sum(self.world.passes(*link) and not observer.is_dark(*link) for link in raised),
            "converging": self.waiting,
            "resting": self._is_resting(),
            "model": IgpModel(converge=times.converge, adjacency=times.adjacency, dead=times.dead, lag=times.lag),
        }
        return {"igp": igp, **super().summary()}

    def link_figures(self, source: str, target: str) -> LinkExtras:
        usual = self.model.costs.usual[source, target]
        cost = self.observer.cost(source, target) or usual
        return {"cost": cost, "drained": cost > usual, "adjacent": (source, target) in self.model.advertised.adjacent}

    def _port(self, name: str, port: PortConfig) -> PortConfig:
        """Only a bundle between two routers can sleep. A real segment has no agent to agree to it."""
        costs, link = self.model.costs, (name, port.neighbour)
        is_bundle = link not in costs.several and self.world.network.segments.isdisjoint(link)
        return replace(port, weight=float(costs.usual[link]), member_watts=port.member_watts * is_bundle)

    def _is_resting(self) -> bool:
        """A plan's own waits for the IGP are never long, however slow that is."""
        for_igp = 2 * (self._setup.common.converge_seconds + self.model.times.lag) / self.world.settings.clock_speed
        timers = [report.next_timer or 0.0 for report in self.observer.reports.values() if report.waiting]
        is_long = min(timers, default=0.0) > max(_LONG_TIMER_SECONDS, for_igp)
        return is_long and self.lab.idle and not (self.waiting or self.observer.any_waking())

    def _violations(self) -> Iterator[Violation]:
        world, observer = self.world, self.observer
        yield from sleep_invariants.of_sleep(world, observer.reports)
        yield from self.invariants.of_settled()
        for a, b in sorted(world.network.pairs):
            works = world.passes(a, b) and bool(observer.members(a, b).awake)
            seen = {"the IGP": (a, b) in self.model.advertised.adjacent}
            if a in observer.reports and b in observer.reports:
                seen |= {near: far in observer.reports[near].neighbours for near, far in ((a, b), (b, a))}
            for who in (who for who, is_adjacent in seen.items() if is_adjacent != works):
                state = "works, but {} has no adjacency" if works else "does not work, but {} has an adjacency"
                yield Violation("adjacencies", f"{a} – {b} {state.format(who)}")
        for source, target in self._routable_flows():
            if not observer.path(source, target):
                yield Violation("paths", f"{source} → {target} is reachable, but the IGP has no path")

    def _rates_by_target(self) -> Rates:
        rates: dict[str, dict[str, float]] = {}
        for source, flows in self.world.flows.items():
            for target, rate in flows.items():
                rates.setdefault(target, {})[source] = rate
        return rates

    def _routable_flows(self) -> list[Pair]:
        if self._routable is None:
            routes = self.model.best_routes(
                frozenset((a, b) for a, others in self.world.working.items() for b in others)
            )
            self._routable = [
                (source, target)
                for target, rates in self._rates.items()
                for source in rates
                if routes(target).next_hops.get(source)
            ]
        return self._routable

    def _wires(self) -> Wires:
        world, working, silent = self.world, set[Pair](), set[Pair]()
        for a, b in world.network.pairs:
            has_carrier = world.is_up(a) and world.is_up(b) and world.failed_links.get(undirected(a, b), True)
            if has_carrier and not self.observer.is_dark(a, b):
                (working if world.passes(a, b) else silent).update(((a, b), (b, a)))
        return Wires(frozenset(working), frozenset(silent))

    def _read(self, name: str) -> dict[str, Reading]:
        """A new cost or adjacency shows only together with its effect on the counters, but a lost one at once."""
        model, readings = self.model, {}
        traffic, database = model.counted
        costs = dict(database.costs)
        for other in self.world.network.adjacency[name]:
            out, back = (name, other), (other, name)
            # A router counts what it drops too, but its neighbour only what arrives.
            offered = 0.0 if back in traffic.broken else traffic.loads.get(back, 0.0)
            room = self.observer.capacity(*back)
            readings[other] = Reading(
                sent=traffic.loads.get(out, 0.0),
                received=offered if room is None else min(offered, room),
                adjacent=out in model.advertised.adjacent and out in database.adjacent,
                cost=costs.get(out, model.costs.usual[out]),
            )
        return readings

    def time_of_day(self, now: float) -> float:
        """With no series, the lab starts at midnight."""
        times, seconds = self._times, self.lab.day_seconds(now)
        return (times.starts[0] + seconds + times.ahead(times.starts[0] + seconds) if times else seconds) % DAY
