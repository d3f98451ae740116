"""A checked schedule as JSON."""

import math
from collections.abc import Callable, Sequence

import msgspec
import numpy as np

from orchestrator.model.steps_document import share, step_row, totals
from orchestrator.planning.schedule.assumptions import assumptions, other_reading, proof_of
from orchestrator.planning.schedule.checker import Checker, Floats, Measurements
from orchestrator.planning.schedule.energy import Tariff
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.model.timetable import Counts, Piece, Schedule
from orchestrator.planning.schedule.power import network_power
from orchestrator.planning.schedule.sleeps import sleep_rows
from orchestrator.planning.schedule.verdict import Verdict
from orchestrator.schema.schedule import Findings, Quietest, QuietLink, Saved, Step, Worth
from topologies.model import Network
from topologies.series import Series


class CheckedSchedule:
    """A schedule played on a series by the checker, piece by piece."""

    def __init__(
        self,
        network: Network,
        series: Series,
        schedule: Schedule,
        pieces: Sequence[Piece],
        limits: ScheduleLimits,
        on_progress: Callable[[float], None],
    ) -> None:
        self._network, self._series, self._schedule, self._pieces = network, series, schedule, pieces
        self._checker = checker = Checker(series, schedule.links, asked=limits.kinds)
        self._limits = limits
        self._awake = checker.awake_in(schedule, pieces)
        self._all_awake: Counts = np.repeat(checker.members[:, None], len(pieces), axis=1)
        self._whole = checker.measure_whole(pieces)
        self._measured = checker.measure(self._awake, pieces, on_progress)
        self._seconds = np.array([piece.seconds for piece in pieces])
        self._power = self._power_of(self._awake, self._measured)
        self._whole_power = self._power_of(self._all_awake, self._whole)

    def document(self, tariff: Tariff, most_saving: float | None, *, own_slots: bool) -> Findings:
        """With `own_slots`, the steps are the schedule's own, and each has the mean of all the traffic that it stands
        for. Otherwise they are the pieces. `most_saving` is a bound, in joules over all pieces.
        """
        schedule, times, limits = self._schedule, self._series.times, self._limits
        labels = [times.label(piece.start) for piece in self._pieces]
        verdict = Verdict(schedule, limits, self._checker.outages, self._measured, self._whole, labels)
        steps = self._own_steps() if own_slots else self._piece_steps(labels)
        broken, overloaded = verdict.broken(), verdict.overloaded_steps()
        whole_joules = float(self._whole_power @ self._seconds)
        awake = np.array([[link["members"] for link in step["awake"]] for step in steps])
        shown = schedule.times if own_slots else times
        if worst_failure := verdict.worst_link_failure():
            piece = labels.index(worst_failure["time"])
            slot = self._pieces[piece].slot if own_slots else None
            worst_failure["step"] = piece if slot is None else slot
        return {
            "safe": not (broken or overloaded),
            "broken": broken,
            "proof": proof_of(self._series),
            "assumptions": assumptions(self._network, schedule, limits, self._series),
            "parallel": other_reading(self._network, self._series, schedule, self._pieces, limits),
            "overloaded_steps": overloaded,
            "unlimited_links": sum(
                math.inf in (link.capacity(side, len(link.cables)) for side in (0, 1)) for link in schedule.links
            ),
            "limits": msgspec.to_builtins(limits) | {"survive": list(limits.kinds)},
            "daily": schedule.daily and own_slots,
            **totals(steps, shown, shown.end),
            "timezone": shown.zone,
            "clock_changes": [list(change) for change in shown.clock_changes],
            "asleep_share": 1 - self._mean(self._awake.sum(axis=0)) / float(self._checker.members.sum()),
            "changes": int(schedule.changed().sum() if own_slots else np.count_nonzero(np.diff(awake, axis=0))),
            "saving_optics_on": self._saving_if(optics_sleep=False),
            "saving_optics_off": self._saving_if(optics_sleep=True),
            "saving_bound": None if most_saving is None else share(float(most_saving), whole_joules),
            "saved": self._worth(tariff),
            "worst_load": verdict.worst_load(),
            "failures": verdict.worst_failures(),
            "worst_failure": worst_failure,
            "all_awake_worst_failure": verdict.worst_link_failure_when_whole(),
            "excused": verdict.excused(),
            "added_delay_ms": round(1000 * max(float(self._measured.added_delay.max()), 0.0), 9),
            "rate_unit": self._network.rate_unit,
            "sleeps": list(sleep_rows(schedule)),
            "quietest": self._quietest(labels),
            "steps": steps,
        }

    def notes(self) -> list[str]:
        notes = []
        if unreachable := self._checker.unreachable:
            notes.append(f"flows that have no path even with everything awake are left out: {len(unreachable)}")
        if silent := sum(piece.seconds for piece in self._pieces if piece.slot is None):
            notes.append(
                f"the schedule says nothing about {silent / 3600:g} hours of the traffic; all is awake in those"
            )
        return notes

    def _power_of(self, awake: Counts, measured: Measurements, optics_sleep: bool | None = None) -> Floats:
        return network_power(self._network, self._schedule.links, awake, measured.loads, optics_sleep=optics_sleep)

    def _mean(self, values: Floats) -> float:
        return float(np.average(values, weights=self._seconds))

    def _saving_if(self, *, optics_sleep: bool) -> float:
        whole = self._mean(self._whole_power)
        return share(whole - self._mean(self._power_of(self._awake, self._measured, optics_sleep)), whole)

    def _worth(self, tariff: Tariff) -> Saved:
        kilowatts = (self._whole_power - self._power) / 1000
        kilograms = kilowatts * tariff.carbon_in(self._pieces, self._series.times) / 1000
        kwh = 24 * self._mean(kilowatts)
        day: Worth = {"kwh": kwh, "money": kwh * tariff.price, "co2_kg": 24 * self._mean(kilograms)}
        year: Worth = {"kwh": 365 * kwh, "money": 365 * day["money"], "co2_kg": 365 * day["co2_kg"]}
        return {"day": day, "year": year, "price": tariff.price}

    def _own_steps(self) -> list[Step]:
        times, slots = self._schedule.times, np.array([piece.slot for piece in self._pieces])
        return [
            self._step(times.label(start), start, seconds, np.flatnonzero(slots == slot).tolist())
            for slot, (start, seconds) in enumerate(zip(times.starts, times.durations, strict=True))
        ]

    def _piece_steps(self, labels: list[str]) -> list[Step]:
        return [self._step(labels[n], piece.start, piece.seconds, [n]) for n, piece in enumerate(self._pieces)]

    def _step(self, time: str, start: float, seconds: float, pieces: list[int]) -> Step:
        links = self._schedule.links
        step = step_row(
            time,
            start,
            seconds,
            power=float(np.average(self._power[pieces], weights=self._seconds[pieces])),
            all_awake_power=float(np.average(self._whole_power[pieces], weights=self._seconds[pieces])),
            utilisation=float(self._measured.utilisation[:, pieces].max()),
            awake=zip((link.ends for link in links), self._awake[:, pieces[0]].tolist(), strict=True),
        )
        for row, link in zip(step["awake"], links, strict=True):
            if link.name:
                row["link"] = link.name
        return step

    def _quietest(self, labels: list[str]) -> Quietest:
        """Each link direction at the moment with the fewest members awake, in the form of a run's `links`."""
        piece, rows = int(self._awake.sum(axis=0).argmin()), list[QuietLink]()
        for number, link in enumerate(self._schedule.links):
            awake, members = int(self._awake[number, piece]), len(link.cables)
            for side, (source, target) in enumerate((link.ends, link.ends[::-1])):
                capacity = link.capacity(side, members)
                row: QuietLink = {
                    "from": source,
                    "to": target,
                    "up": True,
                    "asleep": not awake,
                    "members": members,
                    "awake_members": awake,
                    "capacity": capacity if capacity < math.inf else None,
                    "load": float(self._measured.loads[2 * number + side, piece]),
                }
                if link.name:
                    row["link"] = link.name
                rows.append(row)
        return {"time": labels[piece], "links": rows}
