"""A lab in which FRR routes real packets. The model of the IGP follows it, and places only the injected flows."""

import math
from collections.abc import Mapping

from msgspec.structs import replace

from nodeagent.core.control import Config, FrrConfig, Telemetry
from orchestrator.conductor.igp_observer import IgpObserver
from orchestrator.conductor.kind import Lab
from orchestrator.conductor.kinds.igp import IgpLab
from orchestrator.model.igp_setup import IgpSetup, IgpTimes
from orchestrator.model.igp_traffic import IgpTraffic
from orchestrator.model.modelled_igp import Wires
from orchestrator.model.world import World
from orchestrator.schema.report import KindFigures
from topologies.model import Pair, undirected
from topologies.series import Times

# A measured rate never stands quite still, and the lab could never be said to have settled.
_SAME_RATE = 0.02
# The agents report a cost or an adjacency only once FRR has it, so the model adds no time of its own.
_AT_ONCE = IgpTimes(converge=0.0, adjacency=0.0, lag=0.0)
# In ordinary seconds, for each step of a plan: FRR's time, and that of the counters.
_REAL_SECONDS = 15.0


class FrrObserver(IgpObserver):
    """A link's load is what its agent has measured, and that of the injected flows."""

    def __init__(self, world: World, traffic: IgpTraffic) -> None:
        super().__init__(world, traffic)
        self._rates: dict[Pair, float] = {}

    def load(self, source: str, target: str) -> float:
        """What a full queue drops is not carried."""
        real = self._rates.get((source, target), 0.0) if source in self.reports else 0.0
        room = self.capacity(source, target)
        return super().load(source, target) + (real if room is None else min(real, room))

    def is_adjacent(self, source: str, target: str) -> bool | None:
        """As FRR has it at `source`, if an agent is there to tell."""
        report = self.reports.get(source)
        return _adjacencies(report).get(target)

    def adjacencies_agree(self) -> bool:
        """Every agent must also have read its router, or it would begin with an alarm."""
        links = self._world.network.adjacency
        have_read = all(_adjacencies(report).keys() == links[name].keys() for name, report in self.reports.items())
        return have_read and super().adjacencies_agree()

    def _compare(self, name: str, last: Telemetry | None, report: Telemetry) -> bool:
        changed = super()._compare(name, last, report)
        for other, counts in report.kernel.interfaces.items() if report.kernel else ():
            if not math.isclose(counts.rate, self._rates.get((name, other), 0.0), rel_tol=_SAME_RATE):
                self._rates[name, other], changed = counts.rate, True
                self._forget(name)
        if _adjacencies(last) != _adjacencies(report):
            self.ports_version += 1
            return True
        return changed


class FrrIgpLab(IgpLab):
    """The agents read their own routers. Of the readings that they are sent, they use the loads and the time of day."""

    observer_class = FrrObserver
    observer: FrrObserver

    def __init__(
        self, world: World, lab: Lab, setup: IgpSetup, times: Times | None, routers: Mapping[str, FrrConfig]
    ) -> None:
        super().__init__(world, lab, setup, times)
        self.model.times, self._routers = _AT_ONCE, routers

    @property
    def waiting(self) -> bool:
        """Also for FRR to notice that a link has come or gone. On a lossy link it may do either at any time."""
        world, observer = self.world, self.observer
        return super().waiting or any(
            observer.is_adjacent(a, b) is not (world.passes(a, b) and not observer.is_dark(a, b))
            for a in observer.reports
            for b, interfaces in self._routers[a].interfaces.items()
            if interfaces and not 0 < world.losses.get(undirected(a, b), 0.0) < 1
        )

    @property
    def longest_wait(self) -> float:
        return super().longest_wait + _REAL_SECONDS * (self._setup.common.last_stage + 2)

    def complete(self, name: str, config: Config) -> Config:
        """Parallel links of the IGP stay awake, as they do under `antlab guard`."""
        config, frr = super().complete(name, config), self._routers[name]
        assert config.dataplane
        ports = (
            port if len(frr.interfaces[port.neighbour]) == 1 else replace(port, member_watts=0.0)
            for port in config.ports
        )
        return replace(config, ports=tuple(ports), dataplane=replace(config.dataplane, frr=frr))

    def summary(self) -> KindFigures:
        figures = super().summary()
        del figures["igp"]["model"]
        return figures

    def _wires(self) -> Wires:
        def adjacent(links: frozenset[Pair]) -> frozenset[Pair]:
            sees = self.observer.is_adjacent
            return frozenset((a, b) for a, b in links if False not in (sees(a, b), sees(b, a)))

        return Wires(*map(adjacent, super()._wires()))


def _adjacencies(report: Telemetry | None) -> dict[str, bool]:
    return report.kernel.adjacent if report and report.kernel else {}
