"""What a conductor adds up over time, in a lab that sleeps or that plays a series."""

from orchestrator.conductor.observer import Observer
from orchestrator.conductor.series_record import SeriesRecord
from orchestrator.conductor.usage import Usage
from orchestrator.model.steps_document import share
from orchestrator.model.world import World
from orchestrator.schema import report
from orchestrator.schema.sleep import Sleep
from topologies.series import Times


class Accounts:
    """Goes by the day's clock, from `seconds` on. `times` are those of the series, if the lab plays one."""

    def __init__(self, world: World, observer: Observer, times: Times | None, seconds: float) -> None:
        self._world, self._observer = world, observer
        self.usage = Usage(world, observer, seconds)
        self.series = SeriesRecord(times, world, self.usage) if times else None

    def before_change(self, seconds: float) -> None:
        """Something may be about to change. Most often nothing does, so this costs little if the lab is measured."""
        if not self.usage.is_measured:
            self._advance(seconds)

    def after_change(self, seconds: float) -> None:
        if self.usage.is_measured:
            self._advance(seconds)
            self.usage.changed()

    def _advance(self, seconds: float) -> None:
        if self.series:
            self.series.advance(seconds)
        if self._world.settings.sleep:
            self.usage.advance(seconds)

    def settled(self) -> None:
        if self.series:
            self.series.settled()

    def summary(self, seconds: float | None, *, with_steps: bool) -> report.Accounts:
        """The report's `sleep` and `series`, up to `seconds` or else to the last change."""
        if seconds is not None:
            self._advance(seconds)
        figures: report.Accounts = {"sleep": self._sleep()} if self._world.settings.sleep else {}
        if self.series:
            figures["series"] = self.series.document(with_steps=with_steps)
        return figures

    def _sleep(self) -> Sleep:
        network, working, usage = self._world.network, self._world.working, self.usage
        usage.count_ports()
        links = [
            (network.adjacency[a][b].members, self._observer.members(a, b))
            for a, b in network.pairs
            if b in working.get(a, ())
        ]
        return {
            "links": len(links),
            "links_asleep": sum(not state.awake for _, state in links),
            "members": sum(members for members, _ in links),
            "members_asleep": sum(members - state.awake - state.waking for members, state in links),
            "members_waking": sum(state.waking for _, state in links),
            "changes": usage.changes,
            "traffic_lost": usage.total.lost,
            "throughput_lost": share(usage.total.lost, usage.total.offered),
            "waiting": any(report.waiting for report in self._observer.reports.values()),
        }
