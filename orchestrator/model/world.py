"""The truth about a lab: its network, its traffic and what has been broken. Each router is told only its own part."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

from msgspec.structs import replace

from nodeagent.core.control import PortConfig, Settings
from nodeagent.core.flows import with_measured
from nodeagent.core.messages import Path
from orchestrator.model import events
from orchestrator.model.igp_baseline import IgpBaseline
from orchestrator.model.meter import Meter
from orchestrator.model.settings import check_clock_speed, check_round_interval
from topologies.errors import InputError
from topologies.igp import Weights, weights_of
from topologies.model import Demand, Link, Network, Pair, undirected
from topologies.quantities import LARGEST, MOST_PACKETS_PER_SECOND, parse_number, parse_rate
from topologies.shortest import shortest_paths

_LONGEST_DELAY_MS = 10_000
# A command waits 30 s for a lab that does not answer.
_LONGEST_OUTAGE, _LONGEST_FAULT = 20, 3600


def require_ends(network: Network, source: str, target: str) -> None:
    network.require_router(source)
    network.require_router(target)
    if source == target:
        raise InputError(f"two different routers are needed, but both ends are {source!r}")


def demand_of(network: Network, row: events.FlowRate) -> Demand:
    require_ends(network, row.source, row.target)
    return Demand(row.source, row.target, parse_rate(row.rate, "the rate", network.rate_unit))


@dataclass(frozen=True)
class Baseline:
    """What `spf` would do now. The flows with a path here are the reachable ones."""

    paths: dict[Pair, Path]
    power: float
    # The sum of those flows' rates.
    offered: float


class World:
    """Holds the state that events change, checks each event, and derives each router's ports and the baselines.

    It knows nothing of what the routers report, or of the protocol that they run. In a lab that is `routed_by_igp`, a
    router's process is only its agent, and the router is up without it.
    """

    def __init__(self, network: Network, settings: Settings, *, routed_by_igp: bool = False) -> None:
        self._routed_by_igp = routed_by_igp
        self.network = network
        self.settings = settings
        self.meter = Meter(network, standby=settings.sleep)
        # What a controller has arranged: the link directions and routers that sleep, and the size of each table.
        # `rules` is None in a lab with no controller.
        self.asleep: frozenset[Pair] = frozenset()
        self.sleeping_routers: frozenset[str] = frozenset()
        self.rules: dict[str, int] | None = None
        # Source → target → rate: what events have set, the real traffic of a data plane, and their sum.
        self.injected: dict[str, dict[str, float]] = {name: {} for name in network.adjacency}
        self.measured: dict[str, dict[str, float]] = {}
        self.flows = self.injected
        for demand in network.demands:
            self.injected[demand.source][demand.target] = self._checked(demand.rate, "the rate")
        self.flow_count = len(network.demands)
        self._level = 1.0
        self.failed_routers: set[str] = set()
        # Link or fibre → whether the failure is silent. `failed_links` also holds those that ride a cut fibre.
        self.failed_links: dict[Pair, bool] = {}
        self.cut_fibres: dict[Pair, bool] = {}
        self._failed_alone: dict[Pair, bool] = {}
        self.delays: dict[Pair, float] = {}
        self.losses: dict[Pair, float] = {}
        # Routers that nobody failed, but whose process is not there.
        self._absent = set(network.adjacency)
        self._working: dict[str, set[str]] | None = None
        self._baseline: Baseline | None = None
        self._igp: IgpBaseline | None = None
        self._earlier_igp: IgpBaseline | None = None
        # Nothing is failed, absent or impaired.
        self.is_whole = False

    def apply(self, event: events.Event) -> Iterable[str]:
        """Check and apply `event`, and return the routers whose configuration it changes.

        An event that raises `InputError` changes nothing.
        """
        touched = self._apply(event)
        self._changed(only_traffic=isinstance(event, events.Traffic))
        self._add_up_flows()
        return touched

    def set_measured(self, source: str, rates: dict[str, float]) -> None:
        self.measured[source] = rates
        self._changed(only_traffic=True)
        self._add_up_flows()

    def set_present(self, name: str, present: bool) -> None:
        (self._absent.discard if present else self._absent.add)(name)
        self._changed()
        if self.measured:
            self._add_up_flows()

    def move_to(self, snapshot: Network) -> None:
        """The nodes of a mobile network have moved."""
        self.network = snapshot
        self._changed()

    def link_power(self, source: str, target: str, load: float) -> float:
        # A real port sleeps in both directions or not at all.
        if (source, target) in self.asleep and (not self.network.equipment or self.is_dark(source, target)):
            return self.meter.asleep(source, target)
        idles = self.rules is not None or self.settings.sleep
        return (self.meter.kept_awake if idles else self.meter.link)(source, target, load)

    def router_power(self, name: str) -> float:
        if name in self.sleeping_routers:
            return 0.0
        return self.meter.chassis(name, None if self.rules is None else self.rules.get(name, 0))

    def is_dark(self, a: str, b: str) -> bool:
        """Whether both directions of a link sleep, so that not even hellos cross it."""
        return (a, b) in self.asleep and (b, a) in self.asleep

    def passes(self, a: str, b: str) -> bool:
        """Whether frames get through on the link between `a` and `b`."""
        pair = undirected(a, b)
        return self.is_up(a) and self.is_up(b) and pair not in self.failed_links and self.losses.get(pair, 0.0) < 1

    def delay(self, source: str, target: str) -> float:
        """In seconds, as the link is impaired."""
        return self.delays.get(undirected(source, target), self.network.adjacency[source][target].delay)

    def is_up(self, name: str) -> bool:
        return name not in self.failed_routers and (self._routed_by_igp or name not in self._absent)

    def is_running(self, name: str) -> bool:
        """Whether the router is up, and its process is there."""
        return name not in self.failed_routers and name not in self._absent

    @property
    def running(self) -> Collection[str]:
        return [name for name in self.working if name not in self._absent] if self._routed_by_igp else self.working

    @property
    def working(self) -> dict[str, set[str]]:
        """For each router that is up, the neighbours that its frames can reach."""
        if self._working is None:
            self._working = {
                name: {other for other in links if self.is_whole or self.passes(name, other)}
                for name, links in self.network.adjacency.items()
                if self.is_up(name)
            }
        return self._working

    @property
    def baseline(self) -> Baseline:
        if self._baseline is None:
            pairs = [(source, target) for source, rates in self.flows.items() for target in rates]
            paths = shortest_paths(self.working, pairs)
            offered = math.fsum(self.flows[source][target] for source, target in paths)
            self._baseline = Baseline(paths, self.meter.all_awake(self.working, self.loads_of(paths)), offered)
        return self._baseline

    @property
    def igp(self) -> IgpBaseline:
        """What `igp` would do now. It is worked out when first asked for."""
        if self._igp is None:
            flows = ((source, to, rate) for source, rates in self.flows.items() for to, rate in rates.items())
            self._igp = self._earlier_igp = IgpBaseline(
                self.network, self.meter, self.working, flows, self._earlier_igp
            )
        return self._igp

    @property
    def igp_power(self) -> float | None:
        """A mobile network has none."""
        return None if self.network.radio else self.igp.power

    @property
    def chassis_power(self) -> float:
        """What the routers that are up draw without their links."""
        return math.fsum(self.meter.chassis(name, None) for name in self.working)

    @property
    def unreachable(self) -> int:
        """How many flows can have no route, because an end is down or the network is in parts."""
        return self.flow_count - len(self.baseline.paths)

    def as_it_stands(self) -> Network:
        """The links that work, and the flows that can have a route."""
        working = self.working
        return replace(
            self.network,
            links=tuple(link for link in self.network.links if link.target in working.get(link.source, ())),
            demands=tuple(Demand(a, b, self.flows[a][b]) for a, b in self.baseline.paths),
        )

    def loads_of(self, paths: dict[Pair, Path]) -> dict[Pair, float]:
        """The load on each link that carries any, if the flows take these paths."""
        rates = defaultdict(list)
        for (source, target), path in paths.items():
            for link in itertools.pairwise(path):
                rates[link].append(self.flows[source][target])
        return {link: math.fsum(shares) for link, shares in rates.items()}

    def ports(self, name: str) -> tuple[PortConfig, ...]:
        links = {} if self.network.radio else self.network.adjacency[name]
        return tuple(self._port(link) for _, link in sorted(links.items()))

    def require_flow(self, source: str, target: str) -> None:
        require_ends(self.network, source, target)
        if target not in self.flows[source]:
            reverse = source in self.flows[target]
            hint = f"did you mean {target!r} to {source!r}?" if reverse else "`antlab flow add` starts one"
            raise InputError(f"no flow from {source!r} to {target!r}; {hint}")

    def _changed(self, *, only_traffic: bool = False) -> None:
        self._baseline = self._igp = None
        self._working = self._working if only_traffic else None
        self.is_whole = not (self.failed_routers or self._absent or self.failed_links or self.losses or self.delays)

    def _add_up_flows(self) -> None:
        measured = self.measured = {name: rates for name, rates in self.measured.items() if rates and self.is_up(name)}
        self.flows = self.injected | {name: with_measured(self.injected[name], measured[name]) for name in measured}
        self.flow_count = sum(map(len, self.flows.values()))

    @cached_property
    def _weights(self) -> Weights:
        return weights_of(self.network)

    def _port(self, link: Link) -> PortConfig:
        pair = undirected(link.source, link.target)
        silent = self.failed_links.get(pair)
        # A router shuts no port that would save nothing.
        stays_awake = link.stays_awake or self.network.adjacency[link.target].get(link.source, link).stays_awake
        saved = 0.0 if stays_awake else self.meter.member(*pair) + self.meter.member(*pair[::-1])
        return PortConfig(
            neighbour=link.target,
            capacity=link.capacity,
            curve=link.curve,
            delay=self.delay(link.source, link.target),
            loss=1.0 if silent else self.losses.get(pair, 0.0),
            carrier=silent is not False and link.target not in self.failed_routers and not self.is_dark(*pair),
            asleep=(link.source, link.target) in self.asleep,
            members=link.members,
            member_watts=max(saved, 0.0),
            wake_seconds=self.meter.wake_seconds(*pair),
            weight=self._weights[link.source][link.target],
        )

    def _apply(self, event: events.Event) -> Iterable[str]:
        match event:
            case events.FailLink() | events.RestoreLink() | events.Impair():
                self.network.require_link(event.a, event.b)
                self._change_link(undirected(event.a, event.b), event)
                return event.a, event.b
            case events.FailFiber() | events.RestoreFiber():
                return self._change_fibre(undirected(event.a, event.b), event)
            case events.FailNode(name) | events.RestoreNode(name):
                self.network.require_router(name)
                failing = isinstance(event, events.FailNode)
                (self.failed_routers.add if failing else self.failed_routers.discard)(name)
                return name, *self.network.adjacency[name]
            case events.AddFlow(source, target, rate) | events.SetFlow(source, target, rate):
                before = self.injected.get(source, {}).get(target, 0.0) if isinstance(event, events.AddFlow) else 0.0
                self.injected[source][target] = self._rate(source, target, rate, before)
                return (source,)
            case events.RemoveFlow(source, target):
                self.require_flow(source, target)
                if self.injected[source].pop(target, None) is None:
                    raise InputError(f"the flow from {source!r} to {target!r} is real traffic; stop what sends it")
                return (source,)
            case events.SetTraffic(rows):
                flows: dict[str, dict[str, float]] = {name: {} for name in self.flows}
                for row in rows:
                    before = flows.get(row.source, {}).get(row.target, 0.0)
                    flows[row.source][row.target] = self._rate(row.source, row.target, row.rate, before)
                self.injected, self._level = flows, 1.0
                return self.flows
            case events.ScaleFlows(factor):
                self._scale(factor, "the factor")
                return self.flows
            case events.SetLevel(level):
                self._scale(level, "the level", self._level)
                self._level = level
                return self.flows
            case events.Pace(paused, interval, step, speed):
                if step and paused is False:
                    raise InputError("a step ends with the ants paused; ask for a step or resume them, not both")
                paused = step or paused
                interval = self.settings.round_interval if interval is None else check_round_interval(interval)
                paused = self.settings.paused if paused is None else paused
                speed = self.settings.clock_speed if speed is None else check_clock_speed(speed)
                self.settings = replace(self.settings, paused=paused, round_interval=interval, clock_speed=speed)
                return self.flows
            case events.CrashNode(name):
                self._require_unfailed(name)
                return (name,)
            case events.FreezeNode(name, seconds) | events.BadFrames(name, seconds):
                self._require_unfailed(name)
                parse_number(seconds, "the number of seconds", least=0.001, most=_LONGEST_FAULT)
                return ()
            case events.BrokerOutage(seconds):
                parse_number(seconds, "the number of seconds", least=0.001, most=_LONGEST_OUTAGE)
                return ()
            case events.Check(within):
                parse_number(within, "the time to settle", least=1, most=1e9)
                return ()
            case events.Rewind():
                return ()
            case events.Hellos(name):
                if name is not None:
                    self.require_running(name)
                return ()
            case events.Pheromone(name, to, via, value):
                self.require_running(name)
                require_ends(self.network, name, to)
                self.network.require_link(name, via)
                parse_number(value, "the pheromone value")
                if via not in self.working[name]:
                    raise InputError(f"the link between {name!r} and {via!r} is down")
                return ()

    def require_running(self, name: str) -> None:
        self.network.require_router(name)
        if not self.is_up(name):
            raise InputError(f"router {name!r} is down; `antlab restore node` brings it back")
        if not self.is_running(name):
            raise InputError(f"the agent of router {name!r} is gone; `antlab restore node` starts it again")

    def _require_unfailed(self, name: str) -> None:
        """Unlike `require_running`, this accepts a router whose process is just being restarted."""
        self.network.require_router(name)
        if name in self.failed_routers:
            self.require_running(name)

    def _change_link(self, pair: Pair, event: events.FailLink | events.RestoreLink | events.Impair) -> None:
        match event:
            case events.FailLink():
                self._failed_alone[pair] = event.silent
                self._gather_failures()
            case events.RestoreLink():
                if pair in self.failed_links and pair not in self._failed_alone:
                    raise InputError(f"the link {pair[0]} – {pair[1]} rides a cut fibre; `restore fiber` mends that")
                self._failed_alone.pop(pair, None)
                self._gather_failures()
            case events.Impair(delay_ms=None, loss=None):
                self.delays.pop(pair, None)
                self.losses.pop(pair, None)
            case events.Impair(delay_ms=delay_ms, loss=loss):
                parse_number(delay_ms or 0.0, "the delay in ms", most=_LONGEST_DELAY_MS)
                parse_number(loss or 0.0, "the loss, a probability,", most=1)
                self.delays |= {} if delay_ms is None else {pair: delay_ms / 1000}
                self.losses |= {} if loss is None else {pair: loss}

    def _change_fibre(self, fibre: Pair, event: events.FailFiber | events.RestoreFiber) -> Iterable[str]:
        optical = self.network.optical
        if optical is None:
            raise InputError("this lab has no fibres; start it with --over PHYSICAL, or use `fail link`")
        try:
            optical.as_network().require_link(event.a, event.b)
        except InputError as error:
            raise InputError(f"among the fibres of {optical.name}: {error}") from None
        if isinstance(event, events.FailFiber):
            self.cut_fibres[fibre] = event.silent
        else:
            self.cut_fibres.pop(fibre, None)
        self._gather_failures()
        return dict.fromkeys(end for link in optical.riders(fibre) for end in link)

    def _gather_failures(self) -> None:
        """A link that has failed in several ways has a carrier only if every one of them is silent."""
        failed, optical = dict(self._failed_alone), self.network.optical
        for fibre, silent in self.cut_fibres.items():
            for link in optical.riders(fibre) if optical else ():
                failed[link] = silent and failed.get(link, True)
        self.failed_links = failed

    def _rate(self, source: str, target: str, rate: float | str, before: float) -> float:
        # A series has millions of rates, and nearly all need no more than this.
        plain = type(rate) is float and not before and not self.network.radio and 0 < rate <= LARGEST
        if plain and source != target and source in self.flows and target in self.flows:
            return float(rate)
        return self._checked(before + demand_of(self.network, events.FlowRate(source, target, rate)).rate, "the rate")

    def _checked(self, rate: float, what: str) -> float:
        if self.network.radio:
            return parse_number(rate, f"{what}, in packets a second,", most=MOST_PACKETS_PER_SECOND)
        return parse_number(rate, what)

    def _scale(self, factor: float, what: str, divisor: float = 1.0) -> None:
        if parse_number(factor, what) == 0:
            raise InputError(f"{what} must be above 0, or the rates would be lost for good")
        self.injected = {
            source: {to: self._checked(rate * factor / divisor, "a scaled rate") for to, rate in rates.items()}
            for source, rates in self.injected.items()
        }
