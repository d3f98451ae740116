"""A checked schedule as JSON."""

from collections.abc import Callable, Sequence

import msgspec
import numpy as np

from orchestrator.model.steps_document import share, step_row, totals
from orchestrator.planning.schedule.actions import sleep_rows
from orchestrator.planning.schedule.checker import Checker, Floats, Measurements
from orchestrator.planning.schedule.energy import Tariff, network_power
from orchestrator.planning.schedule.limits import ScheduleLimits
from orchestrator.planning.schedule.timetable import Counts, Piece, Schedule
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
        on_progress: Callable[[float], None],
    ) -> None:
        self._network, self._series, self._schedule, self._pieces = network, series, schedule, pieces
        self._pairs = [link.ends for link in schedule.links]
        self._checker = checker = Checker(network, series, self._pairs)
        self._awake = checker.awake_in(schedule, pieces)
        self._all_awake: Counts = np.repeat(checker.members[:, None], len(pieces), axis=1)
        self._whole = checker.measure(self._all_awake, pieces, lambda done: None)
        self._measured = checker.measure(self._awake, pieces, on_progress)
        self._seconds = np.array([piece.seconds for piece in pieces])
        self._power = self._power_of(self._awake, self._measured)
        self._whole_power = self._power_of(self._all_awake, self._whole)

    def document(
        self, limits: ScheduleLimits, tariff: Tariff, most_saving: float | None, *, own_slots: bool
    ) -> Findings:
        """With `own_slots`, the steps are the schedule's own, and each has the mean of all the traffic that it stands
        for. Otherwise they are the pieces. `most_saving` is a bound, in joules over all pieces.
        """
        schedule, times = self._schedule, self._series.times
        labels = [times.label(piece.start) for piece in self._pieces]
        verdict = Verdict(schedule, limits, self._measured, self._whole, labels)
        steps = self._own_steps() if own_slots else self._piece_steps(labels)
        broken, overloaded = verdict.broken(), verdict.overloaded_steps()
        whole_joules = float(self._whole_power @ self._seconds)
        awake = np.array([[link["members"] for link in step["awake"]] for step in steps])
        shown = schedule.times if own_slots else times
        if worst_failure := verdict.worst_failure():
            piece = labels.index(worst_failure["time"])
            slot = self._pieces[piece].slot if own_slots else None
            worst_failure["step"] = piece if slot is None else slot
        return {
            "safe": not (broken or overloaded),
            "broken": broken,
            "overloaded_steps": overloaded,
            "unlimited_links": len(
                {frozenset((link.source, link.target)) for link in self._network.links if not link.capacity}
            ),
            "limits": msgspec.to_builtins(limits),
            "daily": schedule.daily and own_slots,
            **totals(steps, shown, shown.end),
            "asleep_share": 1 - self._mean(self._awake.sum(axis=0)) / float(self._checker.members.sum()),
            "changes": int(schedule.changed().sum() if own_slots else np.count_nonzero(np.diff(awake, axis=0))),
            "saving_optics_on": self._saving_if(optics_sleep=False),
            "saving_optics_off": self._saving_if(optics_sleep=True),
            "saving_bound": None if most_saving is None else share(float(most_saving), whole_joules),
            "saved": self._worth(tariff),
            "worst_load": verdict.worst_load(),
            "worst_failure": worst_failure,
            "all_awake_worst_failure": verdict.worst_failure_when_whole(),
            "excused": verdict.excused(),
            "added_delay_ms": round(1000 * max(float(self._measured.added_delay.max()), 0.0), 9),
            "rate_unit": self._network.rate_unit,
            "sleeps": list(sleep_rows(self._network, schedule)),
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
        return network_power(self._network, self._pairs, awake, measured.loads, optics_sleep=optics_sleep)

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
        return step_row(
            time,
            start,
            seconds,
            power=float(np.average(self._power[pieces], weights=self._seconds[pieces])),
            all_awake_power=float(np.average(self._whole_power[pieces], weights=self._seconds[pieces])),
            utilisation=float(self._measured.utilisation[:, pieces].max()),
            awake=zip(self._pairs, self._awake[:, pieces[0]].tolist(), strict=True),
        )

    def _quietest(self, labels: list[str]) -> Quietest:
        """Each link direction at the moment with the fewest members awake, in the form of a run's `links`."""
        piece, rows = int(self._awake.sum(axis=0).argmin()), list[QuietLink]()
        for number, (a, b) in enumerate(self._pairs):
            awake = int(self._awake[number, piece])
            for direction, link in enumerate((self._network.adjacency[a][b], self._network.adjacency[b][a])):
                rows.append(
                    {
                        "from": link.source,
                        "to": link.target,
                        "up": True,
                        "asleep": not awake,
                        "members": link.members,
                        "awake_members": awake,
                        "capacity": link.capacity,
                        "load": float(self._measured.loads[2 * number + direction, piece]),
                    }
                )
        return {"time": labels[piece], "links": rows}
