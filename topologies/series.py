"""Traffic that changes over time: one matrix for each step."""

import bisect
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from typing import TYPE_CHECKING, NamedTuple, Self

from topologies.model import Demand, Pair

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

HOUR, DAY = 3600.0, 86_400.0


class Stretch(NamedTuple):
    """Some time through which the local clock runs evenly."""

    start: float
    seconds: float
    # What the clock shows at its start, in seconds since the first midnight.
    shown: float
    # Whether the clock has shown that before, and has been put back since.
    again: bool


@dataclass(frozen=True)
class Times:
    """When the steps of a series begin, and when the last one ends, in the seconds that pass after the first midnight.

    They differ from what the local clock shows once that has changed for daylight saving.
    """

    starts: tuple[float, ...]
    end: float
    # That midnight, if the input has dates. It has an offset from UTC only if that is known.
    midnight: datetime | None = None
    # The name of the local clock, as `topologies.zones` gives it.
    zone: str | None = None
    # Each moment at which that clock changes, and how many seconds it is then ahead of the clock of `midnight`.
    clock_changes: tuple[tuple[float, float], ...] = ()

    @property
    def durations(self) -> list[float]:
        return [end - start for start, end in zip(self.starts, (*self.starts[1:], self.end), strict=True)]

    def ahead(self, seconds: float) -> float:
        """How far the local clock is ahead of the clock of `midnight` at that moment."""
        passed = bisect.bisect(self.clock_changes, seconds, key=lambda change: change[0])
        return self.clock_changes[passed - 1][1] if passed else 0.0

    def moment(self, seconds: float) -> datetime:
        """By the local clock, and to the second. Times with no dates are put on an arbitrary day."""
        first, ahead = self.midnight or datetime(2001, 1, 1), timedelta(seconds=self.ahead(round(seconds)))
        moment, offset = first + timedelta(seconds=round(seconds)), first.utcoffset()
        return moment + ahead if offset is None else moment.astimezone(timezone(offset + ahead))

    def label(self, seconds: float) -> str:
        """A moment as people write it: `2005-05-05 06:15`, or with no dates `06:15` and then `day 2 06:15`."""
        moment = self.moment(seconds)
        precision = "seconds" if moment.second else "minutes"
        if self.midnight:
            return moment.isoformat(" ", precision)
        day = int(round(seconds) // DAY)
        return (f"day {day + 1} " if day else "") + moment.time().isoformat(precision)

    def stretches(self, start: float, end: float) -> Iterator[Stretch]:
        """The time from `start` to `end`, cut where the clock changes and where an hour that comes twice ends."""
        changes = itertools.pairwise(((0.0, 0.0), *self.clock_changes))
        repeats = [(at, at + max(before - after, 0.0)) for (_, before), (at, after) in changes]
        cuts = sorted({moment for repeat in repeats for moment in repeat if start < moment < end})
        for first, last in itertools.pairwise((start, *cuts, end)):
            yield Stretch(first, last - first, first + self.ahead(first), any(a <= first < b for a, b in repeats))


@dataclass(frozen=True)
class Gaps:
    """Where the polls of a series are missing. Its rates there are only estimates, from the polls on both sides."""

    # The seconds from one poll to the next, if they are regular. Of a much longer step, only so much was measured.
    interval: float | None = None
    # The steps in which some rate was missing for too long to be estimated, and those of them that have no rate at all.
    unknown: frozenset[int] = frozenset()
    empty: frozenset[int] = frozenset()

    def measured(self, duration: float) -> float:
        """How many seconds of a step of this `duration` its poll stands for."""
        return self.interval if self.interval and duration > 1.5 * self.interval else duration


@dataclass(frozen=True, eq=False)
class Series:
    """`rates[step, column]` is the rate of the flow `pairs[column]`, in its network's unit."""

    times: Times
    pairs: tuple[Pair, ...]
    rates: "NDArray[np.float64]"
    gaps: Gaps = Gaps()

    def with_rows(self, pick: "Callable[[NDArray[np.float64]], NDArray[np.float64]]") -> Self:
        """With other steps, which `pick` makes of any array that has a row for each. The caller sets their times."""
        return replace(self, rates=pick(self.rates))

    def flows(self) -> list[Pair]:
        """The pairs that may have traffic at some time."""
        return list(itertools.compress(self.pairs, self.rates.max(axis=0, initial=0.0)))

    def demands(self, step: int) -> tuple[Demand, ...]:
        return tuple(
            Demand(*pair, rate) for pair, rate in zip(self.pairs, self.rates[step].tolist(), strict=True) if rate
        )


def first_step_note(series: Series | None) -> list[str]:
    """What a command that needs one matrix says of a series."""
    if series is None or (steps := len(series.times.starts)) == 1:
        return []
    first = series.times.label(series.times.starts[0])
    return [f"the traffic has {steps} time steps, and only the first ({first}) is used"]
