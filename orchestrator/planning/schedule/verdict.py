"""Holds what the checker has measured against the limits."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from orchestrator.planning.schedule.checker import Floats, Measurements
from orchestrator.planning.schedule.limits import ScheduleLimits
from orchestrator.planning.schedule.timetable import Schedule, days_of
from orchestrator.schema.schedule import Broken, Failure, Load
from orchestrator.text.phrases import several
from orchestrator.text.schedules import describe_failure

Flags = NDArray[np.bool_]

# Loads are sums of floats, so one that is exactly at its limit may pass it by this factor.
_ROUNDING = 1 + 1e-9


class Verdict:
    """Compares a schedule's `measured` figures with the limits, and with those of the `whole` network.

    `times` names each piece of time.
    """

    def __init__(
        self,
        schedule: Schedule,
        limits: ScheduleLimits,
        measured: Measurements,
        whole: Measurements,
        times: Sequence[str],
    ) -> None:
        self._schedule, self._limits, self._times = schedule, limits, times
        self._measured, self._whole = measured, whole
        self._overloaded: Flags = whole.utilisation.max(axis=0) > limits.max_utilisation * _ROUNDING
        # `[link, piece]`: the failures that the whole network does not survive either.
        self._excused: Flags = (whole.failure_utilisation > _ROUNDING) | (whole.failure_cuts > 0)

    def overloaded_steps(self) -> list[Load]:
        """Those that pass the limit on load even with everything awake."""
        return [self._load_at(self._whole, piece) for piece in np.flatnonzero(self._overloaded).tolist()]

    def worst_load(self) -> Load:
        return self._load_at(self._measured, int(self._measured.utilisation.max(axis=0).argmax()))

    def worst_failure(self) -> Failure | None:
        """The one that cuts the most routers off, or else that overloads the most. Excused ones are left out."""
        return self._worst_of(self._measured, ~self._excused)

    def worst_failure_when_whole(self) -> Failure | None:
        return self._worst_of(self._whole, ~self._excused)

    def excused(self) -> list[Failure]:
        """Each link whose failure is excused at some step, with its worst one."""
        links = np.arange(len(self._excused))[:, None]
        return [
            {**worst, "steps": int(self._excused[link].sum())}
            for link in np.flatnonzero(self._excused.any(axis=1)).tolist()
            if (worst := self._worst_of(self._whole, links == link))
        ]

    def broken(self) -> list[Broken]:
        """One row for each limit that is broken, with how often and its worst case in words."""
        return [{"limit": limit, "count": int(count), "text": text} for limit, count, text in self._broken() if count]

    def _broken(self) -> Iterator[tuple[str, int, str]]:
        measured, whole, limits = self._measured, self._whole, self._limits
        peaks = measured.utilisation.max(axis=0)
        # A step that is overloaded anyway is the schedule's fault only if that makes it worse.
        too_full = peaks > np.maximum(limits.max_utilisation, whole.utilisation.max(axis=0)) * _ROUNDING
        load = self._load_at(measured, int((peaks * too_full).argmax()))
        worst = f"{' → '.join(load['link'])} reaches {load['utilisation']:.1%} at {load['time']}"
        count = int(too_full.sum())
        yield (
            "max_utilisation",
            count,
            f"a link passes {limits.max_utilisation:.0%} in {several(count, 'step')}: {worst}",
        )

        apart = measured.routers_apart > whole.routers_apart
        count, first = int(apart.sum()), self._times[int(apart.argmax())]
        yield "connected", count, f"routers are cut off in {several(count, 'step')}, first at {first}"

        fatal = ((measured.failure_utilisation > _ROUNDING) | (measured.failure_cuts > 0)) & ~self._excused
        if limits.reserve and (failure := self._worst_of(measured, fatal)):
            count = int(fatal.any(axis=0).sum())
            yield (
                "reserve",
                count,
                f"a failure is not survived in {several(count, 'step')}: {describe_failure(failure)}",
            )

        if limits.max_added_delay_ms is not None:
            added = 1000 * measured.added_delay
            count = int((added > limits.max_added_delay_ms + 1e-9).sum())
            worst = f"{added.max():.3g} ms at {self._times[int(added.argmax())]}"
            yield "max_added_delay", count, f"too much delay is added in {several(count, 'step')}: {worst}"

        changed = self._schedule.changed()
        most = np.array([changed[:, day].sum(axis=1) for day in days_of(self._schedule.times)]).max(axis=0)
        count, link = int((most > limits.max_changes).sum()), " – ".join(self._schedule.links[int(most.argmax())].ends)
        worst = f"{link} changes {several(int(most.max()), 'time')} in a day"
        yield (
            "max_changes",
            count,
            f"the limit of {limits.max_changes} changes is passed on {several(count, 'link')}: {worst}",
        )

    def _load_at(self, measured: Measurements, piece: int) -> Load:
        direction = int(measured.utilisation[:, piece].argmax())
        share = float(measured.utilisation[direction, piece])
        return {"time": self._times[piece], "link": self._ends(direction), "utilisation": share}

    def _worst_of(self, measured: Measurements, among: Flags) -> Failure | None:
        cuts: Floats = np.where(among, measured.failure_cuts, -1)
        if cuts.max() < 0:
            return None
        link, piece = divmod(
            int(np.where(cuts == cuts.max(), measured.failure_utilisation, -1).argmax()), cuts.shape[1]
        )
        return {
            "time": self._times[piece],
            "failed": list(self._schedule.links[link].ends),
            "routers_cut_off": int(cuts[link, piece]),
            "link": self._ends(int(measured.failure_direction[link, piece])),
            "utilisation": float(measured.failure_utilisation[link, piece]),
        }

    def _ends(self, direction: int) -> list[str]:
        a, b = self._schedule.links[direction // 2].ends
        return [b, a] if direction % 2 else [a, b]
