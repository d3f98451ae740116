"""The guard's waits: until a member sleeps, a lower load is told or a stage is tried again; and the hours of sleep."""

import math
from collections import Counter
from collections.abc import Sequence

# Neighbour → what a router sends there, and what it receives from there.
Loads = dict[str, tuple[float, float]]

_DAY = 86_400.0
# The quiet times that pass before a stage is tried again, when it has soon failed once, twice, and more often.
_BACK_OFF = (1, 4, 16)
# Two times of the day's clock that differ by less are the same.
MOMENT = 1e-6


class RecentNeed:
    """The most members that a port has needed within the last `quiet` seconds."""

    def __init__(self, quiet: float) -> None:
        self._quiet = quiet
        self._need = 0
        # A number of members → when it will last have been needed `quiet` ago.
        self._held: dict[int, float] = {}

    def update(self, need: int, now: float) -> int:
        if need < self._need:
            self._held[self._need] = now + self._quiet
        self._need = need
        if self._held:
            self._held = {count: end for count, end in self._held.items() if count > need and end > now + MOMENT}
        return max(self._held, default=need)

    @property
    def next_fall(self) -> float:
        return self._held[max(self._held)] if self._held else math.inf


class PeakLoads:
    """The highest loads of this period and the last, which keep every bound. Real counters differ at each reading."""

    def __init__(self, period: float) -> None:
        self._period, self._ends_at = period, -math.inf
        self._peaks: Loads = {}
        self._of_period: Loads = {}
        self.next_fall = math.inf

    def update(self, loads: Loads, now: float) -> Loads:
        if loads != self._peaks:
            if now + MOMENT >= self._ends_at:
                self._peaks = self._of_period if now < self._ends_at + self._period else {}
                self._of_period, self._ends_at = {}, now + self._period
            self._peaks, self._of_period = _highest(loads, self._peaks), _highest(loads, self._of_period)
        self.next_fall = math.inf if loads == self._peaks else self._ends_at
        return self._peaks

    def forget(self) -> None:
        self._ends_at = -math.inf


def _highest(new: Loads, old: Loads) -> Loads:
    pairs = ((name, load, old.get(name, load)) for name, load in new.items())
    return {name: (max(a[0], b[0]), max(a[1], b[1])) for name, a, b in pairs}


class Retries:
    """A stage that fails within the quiet time, again and again, is put off for longer and longer."""

    def __init__(self, quiet: float) -> None:
        self._quiet, self._failures = quiet, Counter[int]()
        # By stage: when this router last agreed to it, and before when it will not again.
        self.agreed_at: dict[int, float] = {}
        self.put_off_until: dict[int, float] = {}

    def fail(self, stage: int, now: float) -> float:
        """Gives the seconds for which it is put off."""
        self.leave(stage, now)
        wait = self._quiet * _BACK_OFF[min(self._failures[stage], len(_BACK_OFF) - 1)]
        self._failures[stage] += 1
        self.put_off_until[stage] = now + wait
        return wait

    def leave(self, stage: int, now: float) -> None:
        """The links of this stage and of those before it come back."""
        for each in list(self._failures):
            if each <= stage and now >= self.agreed_at.get(each, now) + self._quiet:
                del self._failures[each]


def within_hours(hours: Sequence[tuple[float, float]], time_of_day: float | None, lead: float) -> tuple[bool, float]:
    """Whether ports may sleep now, and the seconds until that may change. They wake `lead` before the hours end."""
    if not hours or time_of_day is None:
        return not hours, math.inf
    now = time_of_day + MOMENT
    edges = sorted((edge - now) % _DAY for period in hours for edge in period)
    # Periods may touch or overlap, so each edge that lies within the lead is tried.
    ahead = (0.0, *(edge + MOMENT for edge in edges if edge < lead))
    lengths = [(start, (end - start) % _DAY or _DAY) for start, end in hours]
    is_open = all(any((now + by - start) % _DAY < length for start, length in lengths) for by in ahead)
    return is_open, min(edges[0], *((edge - lead) % _DAY for edge in edges)) + MOMENT
