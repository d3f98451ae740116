"""The guard's waits: the quiet time before a member sleeps, and the hours in which ports may sleep at all."""

import math
from collections.abc import Sequence

from nodeagent.core.igp import DAY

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


def within_hours(hours: Sequence[tuple[float, float]], time_of_day: float | None, lead: float) -> tuple[bool, float]:
    """Whether ports may sleep now, and the seconds until that may change. They wake `lead` before the hours end."""
    if not hours or time_of_day is None:
        return not hours, math.inf
    now = time_of_day + MOMENT
    edges = sorted((edge - now) % DAY for period in hours for edge in period)
    # Periods may touch or overlap, so each edge that lies within the lead is tried.
    ahead = (0.0, *(edge + MOMENT for edge in edges if edge < lead))
    is_open = all(any((now + by - start) % DAY < ((end - start) % DAY or DAY) for start, end in hours) for by in ahead)
    return is_open, min(edges[0], *((edge - lead) % DAY for edge in edges)) + MOMENT
