"""What a lab with a data plane adds to its world and to its report."""

from collections.abc import Iterator

from nodeagent.core.control import KernelReport
from orchestrator.conductor.observer import Observer
from orchestrator.model.dataplane import DataPlane
from orchestrator.model.world import World
from orchestrator.schema import packets
from orchestrator.schema.packets import KernelCounts


class RealTraffic:
    """Takes the rates that the sources have measured as the truth, and reports the kernel's counters."""

    def __init__(self, dataplane: DataPlane, world: World, observer: Observer) -> None:
        self.dataplane = dataplane
        self._world, self._observer = world, observer

    def observe(self, name: str, report: KernelReport) -> list[str]:
        """Returns a line for the log for each flow whose real traffic has changed."""
        world = self._world
        before = world.measured.get(name, {})
        rates = {to: rate for to, rate in report.measured.items() if to in world.flows and to != name}
        if rates != before:
            world.set_measured(name, rates)
        return list(self._lines(name, before, rates))

    def summary(self) -> packets.DataPlane:
        return {
            "kind": "frr" if self.dataplane.frr else "linux",
            "scale": self.dataplane.scale,
            "bits_per_unit": self.dataplane.config.bits_per_unit,
            "delays": self.dataplane.netem,
            "flows": sum(map(len, self._world.measured.values())),
        }

    def kernel_counts(self, source: str, target: str) -> KernelCounts | None:
        report = self._observer.reports.get(source)
        counts = report.kernel.interfaces.get(target) if report and report.kernel else None
        return {"bytes": counts.bytes, "packets": counts.packets, "rate": counts.rate} if counts else None

    def _lines(self, name: str, before: dict[str, float], rates: dict[str, float]) -> Iterator[str]:
        for to in before | rates:
            if to not in rates:
                yield f"real traffic {name} → {to} ended"
            elif rates[to] != before.get(to):
                yield f"real traffic {name} → {to} {'is now' if to in before else 'began'} at {rates[to]:g}"
