"""The record of a series that a lab plays, step by step. It becomes the report's `series`."""

import bisect
from dataclasses import dataclass, field

from orchestrator.conductor.usage import Amounts, Usage
from orchestrator.model.steps_document import share, step_row, totals
from orchestrator.model.world import World
from orchestrator.schema.sleep import MOST_LOST_FOR_A_SAVING, PlayedStep, Series, Steps
from topologies.model import Pair
from topologies.series import Times


@dataclass(slots=True)
class _Step:
    """One step so far. `begun` is on the day's clock, and the last three fields are the state at its end."""

    begun: float
    used: Amounts = field(default_factory=Amounts)
    changes: int = 0
    peak_utilisation: float = 0.0
    all_awake_utilisation: float = 0.0
    busiest: tuple[float, Pair | None] = (0.0, None)
    awake: tuple[int, ...] = ()


class SeriesRecord:
    """Divides a lab's usage among the steps of a series, which begins when the lab's clock does."""

    def __init__(self, times: Times, world: World, usage: Usage) -> None:
        self._times = times
        self._world, self._usage = world, usage
        # When each step ends on the day's clock, which counts whole microseconds.
        self._ends = [round(end - times.starts[0], 6) for end in (*times.starts[1:], times.end)]
        self.end = self._ends[-1]
        self._steps: dict[int, _Step] = {}
        self._counted_changes = 0
        self._awake: tuple[int, ...] = tuple(usage.awake.values())
        # A schedule's first step is no change. Neither is what the routers do until the lab has first converged.
        self._settling = True
        self._settling_changes = 0

    def settled(self) -> None:
        """The lab has converged, or something has been done to it: from here on, every change counts."""
        if self._settling:
            self._usage.count_ports()
            self._settling_changes += self._new_changes()
            self._settling = False

    def advance(self, seconds: float) -> None:
        usage = self._usage
        while (begun := usage.seconds) < min(seconds, self.end):
            number = bisect.bisect_right(self._ends, begun)
            step = self._steps.get(number) or self._steps.setdefault(number, _Step(begun))
            step.used.add(usage.advance(min(seconds, self._ends[number])) or Amounts())
            if self._settling:
                self._settling_changes += self._new_changes()
            else:
                step.changes += self._new_changes()
            step.busiest, step.awake = usage.busiest, self._awake
            step.peak_utilisation = max(step.peak_utilisation, step.busiest[0])
            step.all_awake_utilisation = usage.all_awake_utilisation

    def document(self, *, with_steps: bool) -> Series:
        network, whole, steps = self._world.network, Amounts(), list(self._steps.values())
        for step in steps:
            whole.add(step.used)
        rows = [self._row(step, with_links=with_steps) for step in steps]
        worst = max(zip(steps, rows, strict=True), key=lambda pair: pair[0].busiest[0], default=None)
        baseline = whole.all_awake_energy
        sums = totals(rows, self._times, self._times.starts[0] + min(self._usage.seconds, self.end))
        # Traffic that is not carried draws no power, but that is no saving.
        most = 0.0 if whole.lost - whole.all_awake_lost > MOST_LOST_FOR_A_SAVING * whole.offered else 1.0
        optics_on, optics_off = (
            min(share(baseline - energy, baseline), most) if network.equipment else None
            for energy in (whole.energy_optics_on, whole.energy_optics_off)
        )
        listed: Steps = {"steps": rows} if with_steps else {}
        return {
            **sums,
            "saving": min(sums["saving"], most),
            "complete": self._usage.seconds >= self.end,
            "asleep_share": share(whole.ports_asleep, whole.seconds * sum(link.members for link in network.links)),
            "changes": sum(step.changes for step in steps),
            "settling_changes": self._settling_changes,
            "saving_optics_on": optics_on,
            "saving_optics_off": optics_off,
            "throughput_lost": share(whole.lost, whole.offered),
            "all_awake_throughput_lost": share(whole.all_awake_lost, whole.offered),
            "worst_load": {"time": worst[1]["time"], "link": list(link), "utilisation": worst[0].busiest[0]}
            if worst and (link := worst[0].busiest[1])
            else None,
            "peak_utilisation": max((step.peak_utilisation for step in steps), default=0.0),
            "all_awake_utilisation": max((step.all_awake_utilisation for step in steps), default=0.0),
            "power_unit": network.power_unit,
            "rate_unit": network.rate_unit,
            **listed,
        }

    def _new_changes(self) -> int:
        before, self._counted_changes = self._counted_changes, self._usage.changes
        if self._counted_changes != before:
            self._awake = tuple(self._usage.awake.values())
        return self._counted_changes - before

    def _row(self, step: _Step, *, with_links: bool) -> PlayedStep:
        start, used = self._times.starts[0] + step.begun, step.used
        row = step_row(
            self._times.label(start),
            start,
            round(used.seconds, 6),
            power=used.energy / used.seconds,
            all_awake_power=used.all_awake_energy / used.seconds,
            utilisation=step.busiest[0],
            awake=zip(self._usage.awake, step.awake, strict=True) if with_links else (),
        )
        return {
            **row,
            "peak_utilisation": step.peak_utilisation,
            "all_awake_utilisation": step.all_awake_utilisation,
            "changes": step.changes,
            "throughput_lost": share(used.lost, used.offered),
        }
