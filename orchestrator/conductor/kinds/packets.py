"""A lab whose flows are streams of packets, which the routers forward one by one."""

from msgspec.structs import replace

from nodeagent.core.control import Config, Telemetry
from nodeagent.core.messages import Path
from nodeagent.core.protocol import find_protocol
from orchestrator.conductor import invariants
from orchestrator.conductor.accounting import PacketAccounts
from orchestrator.conductor.invariants import Findings, Violation
from orchestrator.conductor.kind import Lab, LabKind
from orchestrator.conductor.observer import Observer
from orchestrator.model.events import Event
from orchestrator.model.protocols import packet_config
from orchestrator.model.world import World
from orchestrator.schema.packets import FlowPackets, PacketTotals
from orchestrator.schema.report import KindFigures
from topologies.model import Pair


class PacketObserver(Observer):
    """Here a flow's route is the way that its latest packet came, and a load is measured from the packets."""

    def __init__(self, world: World, accounts: PacketAccounts) -> None:
        super().__init__(world)
        self._accounts = accounts

    def world_changed(self) -> None:
        super().world_changed()
        self._accounts.keep_only(self.reports)

    def power(self) -> float:
        """A radio has no power curves. What stands for its power is the packets that its routers send each second."""
        return self._sum_of_power(self.load) if self._world.network.radio else super().power()

    def adjacencies_agree(self) -> bool:
        if self._world.network.radio:
            return self.reports.keys() >= self._world.working.keys()
        return super().adjacencies_agree()

    def loads_agree(self) -> bool:
        """Loads are measured from packets, which may each take another way, so there is nothing to agree with."""
        return True

    def _reported_path(self, source: str, target: str) -> Path | None:
        report = self.reports.get(target)
        arrivals = report.packets.arrivals.get(source) if report and report.packets else None
        return arrivals.path if arrivals else None

    def _compare(self, name: str, last: Telemetry | None, report: Telemetry) -> bool:
        self._power.pop(name, None)
        if report.packets:
            self._accounts.record(name, report.boot, report.packets)
            self._to_review.update(report.packets.arrivals.keys() & self._world.flows.keys())
        return not last or (not self._world.network.radio and last.neighbours != report.neighbours)


class PacketLab(LabKind):
    """Owns the `accounts`. Its invariants are that every stream arrives, and that no packet is unaccounted for."""

    routes_first = False
    stands_still = False

    def __init__(self, world: World, lab: Lab) -> None:
        self.accounts = self.packet_accounts = PacketAccounts()
        super().__init__(world, lab, PacketObserver(world, self.accounts))
        config = packet_config(world.network, world.settings)
        assert config
        self._config = config
        self._delivered_before_check: dict[Pair, int] = {}

    def complete(self, name: str, config: Config) -> Config:
        return replace(config, packets=replace(self._config, under_way=self.lab.under_way))

    def event_applied(self, event: Event) -> None:
        # Only the flows that the lab starts with are staggered.
        self._config = replace(self._config, stagger=0.0)

    def next_sample(self, last: float) -> float:
        """Loads change with every packet, so each whole second has one."""
        return last // 1 + 1

    def controls(self) -> list[str]:
        protocol = find_protocol(self.world.settings.protocol)
        on_radio = protocol.on_radio() if self.medium else None
        hello = ["hello"] if on_radio is None or on_radio.beacons else []
        return [*hello, *(["pause", "pheromone"] if protocol.has_pheromone else [])]

    def packet_totals(self) -> PacketTotals:
        total = self.accounts.total()
        return {"sent": total.sent, "delivered": total.delivered, "total_delay": round(total.total_delay, 9)}

    def summary(self) -> KindFigures:
        return {"packets": self.accounts.figures(self.observer.counters())}

    def flow_packets(self) -> dict[Pair, FlowPackets]:
        tallies, delays = self.accounts.by_flow(), self.accounts.delays()
        flows = ((source, target) for source, rates in self.world.flows.items() for target in rates)
        return {flow: tallies[flow].figures(delays[flow]) for flow in flows}

    def begin_check(self) -> None:
        self._delivered_before_check = {flow: tally.delivered for flow, tally in self.accounts.by_flow().items()}

    def check(self, in_transit: int | None, *, thorough: bool) -> Findings:
        streams, counts = self._stream_violations(), self._count_violations(in_transit)
        # On a live lab, the counts may only seem wrong because one router's report is older than another's.
        return Findings(awaited=streams + counts) if in_transit is None else Findings(counts, streams)

    def _stream_violations(self) -> list[Violation]:
        """A stream's path is that of its latest packet, if one has been delivered since the check began."""
        world, tallies, before = self.world, self.accounts.by_flow(), self._delivered_before_check
        sending = {(a, b) for a, b in invariants.reachable_flows(world) if world.flows[a][b]}
        paths = {
            (source, target): arrivals.path
            for target, report in self.observer.reports.items()
            for source, arrivals in (report.packets.arrivals.items() if report.packets else ())
            if (source, target) in sending and tallies[source, target].delivered > before.get((source, target), 0)
        }
        return list(invariants.of_paths(world, paths, sending))

    def _count_violations(self, in_transit: int | None) -> list[Violation]:
        """Only `sim` can count the packets in transit, or the last ones that a killed router sent."""
        accounts = self.accounts
        total = accounts.total()
        found = total.delivered + accounts.dropped().total() + accounts.held + (in_transit or 0)
        if found == total.sent or (in_transit is None and (found < total.sent or accounts.router_was_lost)):
            return []
        return [Violation("packets", f"{total.sent} were sent, but {found} are delivered, dropped or on their way")]
