"""Samples as a monitor takes them: each key at a moment of its own, and with polls that are missed.

A key is whatever is measured, such as a pair of routers or a port, and is known here only by its number.

In a series that lists no 0, a key that is absent for more than the first or the last quarter may have begun late or
ended early. A run gives it no traffic there, and a schedule takes its traffic as not known.
"""

import dataclasses
import statistics
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from topologies.builder import listing
from topologies.durations import duration_text
from topologies.series import DAY, HOUR, Gaps, Times

Numbers = NDArray[np.integer]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# In a table of values: a cell that is there but empty, and a key that the step does not list at all.
BLANK, UNLISTED = np.nan, -1.0
# The polls on both sides of a longer gap say too little about it: a whole peak may lie between them.
LONGEST_BRIDGED = HOUR
ROUNDS_NOTE = "the rates are polled at different moments, and each round of polls is read as one step"

_SAMPLED_KEYS = 50
# The share of its polls that a key must have, to count as one that always has a value.
_STEADY = 0.75


class Hole(NamedTuple):
    """The steps from `first` to before `end`, in which one key has no value, and its values on either side."""

    key: int
    first: int
    end: int
    low: float
    high: float


def polling_rounds(seconds: Floats, time_of: Numbers, key_of: Numbers) -> tuple[Floats, Numbers] | None:
    """When each round of polls begins, and the round of each of the distinct `seconds`, which are in order.

    Sample `n` is of the key `key_of[n]` at `seconds[time_of[n]]`. None unless the keys are polled at regular intervals
    but at different moments. As steps of their own, those moments would each hold only a part of the traffic.
    """
    counts = np.bincount(key_of)
    busiest = np.argsort(-counts, kind="stable")[:_SAMPLED_KEYS]
    own = []
    for key in busiest[counts[busiest] > 1]:
        own.append(np.diff(seconds[np.unique(time_of[key_of == key])]))
        if len(own[-1]) + 1 == len(seconds):
            return None
    if sum(len(lengths) > 0 for lengths in own) < 2:
        return None
    lengths = np.concatenate(own)
    interval = _round_interval(statistics.median_low(lengths.tolist()))
    if np.mean(abs(lengths - interval) <= interval / 5) < 0.6 or np.diff(seconds).min() >= 0.75 * interval:
        return None
    phases = np.unique((seconds - seconds[0]) % interval)
    pauses = np.diff(phases, append=interval)
    if interval > HOUR and interval - pauses.max() >= HOUR / 2:
        # These are rather flows that take turns.
        return None
    # A round ends in the last real pause before the first sample's turn comes again, so jitter moves no poll out of it.
    last = np.flatnonzero(pauses >= min(pauses.max(), interval / 5) / 2)[-1]
    lead = interval - phases[last] - pauses[last] / 2
    numbers, round_of = np.unique((seconds - seconds[0] + lead) // interval, return_inverse=True)
    return (seconds[0] + numbers * interval, round_of) if len(numbers) < len(seconds) else None


def in_rounds(times: Times, values: Floats) -> tuple[Times, Floats] | None:
    """A table with a row for each round of polls, from one in which each row has only the keys polled at its moment."""
    has_value = values >= 0
    if has_value.all(axis=0).any() or not has_value.any():
        return None
    if not (found := polling_rounds(np.array(times.starts), *np.nonzero(has_value))):
        return None
    starts, firsts = found[0].tolist(), np.flatnonzero(np.diff(found[1], prepend=-1))
    end = starts[-1] + (starts[-1] - starts[-2] if starts[1:] else times.end - starts[-1])
    return dataclasses.replace(times, starts=tuple(starts), end=end), np.fmax.reduceat(values, firsts)


def polling_interval(times: Times) -> float | None:
    """The length that most steps have. None if they differ, as those of a table that is written by hand may."""
    lengths = times.durations[:-1] or times.durations
    usual = statistics.median_low(lengths)
    regular = sum(abs(length - usual) <= usual / 5 for length in lengths)
    return usual if 2 * regular > len(lengths) and regular >= (2 if usual <= HOUR else 4) else None


def fill_gaps(times: Times, values: Floats, name_of: Callable[[int], str]) -> tuple[Gaps, list[str]]:
    """Give each cell of `values[step, key]` that is `BLANK` or `UNLISTED` a value, in place. Also returns notes.

    A missed poll gets the higher of its key's values on both sides. A cell is 0 only where the table shows that it
    leaves out the keys that are idle.
    """
    gaps, has_value = Gaps(polling_interval(times)), values >= 0
    if has_value.all():
        return gaps, []
    is_polled, is_known = np.asarray(has_value.any(axis=1)), has_value.any(axis=0)
    notes, never = [], np.flatnonzero(~is_known).tolist()
    blank = [key for key in never if np.isnan(values[:, key]).any()]
    values[:, never] = 0.0
    table = _Table(times, values, has_value, is_polled)
    edges, unknown = np.array([*times.starts, times.end]), np.zeros(len(values), bool)
    missed, unknown_keys, idle = list[int](), set[int](), 0
    for hole, is_idle in zip(table.holes, table.idle_holes(), strict=True):
        steps = slice(hole.first, hole.end)
        is_doubtful = not is_idle and table.may_be_out_of_use(hole)
        if is_idle or is_doubtful:
            idle += int(is_polled[steps].sum())
            values[steps, hole.key] = np.where(is_polled[steps], 0.0, hole.high)
        else:
            missed += [hole.key] * (hole.end - hole.first)
            values[steps, hole.key] = hole.high
        if is_doubtful or (not is_idle and edges[hole.end] - edges[hole.first] > LONGEST_BRIDGED):
            unknown[steps] = True
            unknown_keys.add(hole.key)
    for first, end in _runs(~is_polled):
        unknown[first:end] |= edges[end] - edges[first] > LONGEST_BRIDGED
    if blank and not idle:
        unknown[:] = True
        unknown_keys.update(blank)
    if never:
        meaning = "not known (write 0 for no traffic)" if blank and not idle else "taken as idle"
        notes.append(f"no value at any time, so {meaning}: {listing(map(name_of, never))}")
    if idle:
        notes.append(f"pairs that a step does not list, taken as 0 there: {idle}")
    if missed:
        notes.append(
            f"missing values of {listing(map(name_of, dict.fromkeys(missed)))}, taken as missed polls with the higher "
            f"of the rates before and after (write 0 for no traffic): {len(missed)}"
        )
    if unknown.any():
        seconds, since = float(np.diff(edges)[unknown].sum()), times.label(times.starts[int(unknown.argmax())])
        names = listing(map(name_of, sorted(unknown_keys))) or "all pairs"
        notes.append(f"the rates of {names} are not known for {duration_text(seconds)} in all, first at {since}")
    steps_of = [frozenset(np.flatnonzero(flags).tolist()) for flags in (unknown, unknown & ~is_polled)]
    return Gaps(gaps.interval, *steps_of), notes


def bridged(times: Times, values: Floats) -> Floats:
    """For keys that are never idle without saying so: `values` with only its short gaps filled, as missed polls."""
    filled, has_value, edges = values.copy(), values >= 0, (*times.starts, times.end)
    for key in np.flatnonzero(has_value.any(axis=0) & ~has_value.all(axis=0)).tolist():
        for hole in _holes(values, has_value, key):
            if edges[hole.end] - edges[hole.first] <= LONGEST_BRIDGED:
                filled[hole.first : hole.end, key] = hole.high
    return filled


class _Table:
    """The holes in a table of values, and the signs that tell an idle key from a missed poll."""

    def __init__(self, times: Times, values: Floats, has_value: Flags, is_polled: Flags) -> None:
        self._times, self._values, self._has_value, self._is_polled = times, values, has_value, is_polled
        self._starts = np.array(times.starts)
        self._keys = np.flatnonzero(has_value.any(axis=0) & ~has_value.all(axis=0)).tolist()
        self.holes = [hole for key in self._keys for hole in _holes(values, has_value, key)]
        self._lists_zeros = bool(((values == 0) & has_value).any())
        self._usual_step = float(np.median(times.durations))
        self._slow = {key for key in self._keys if self._is_slow(key)}
        self._steady = self._slow | {key for key in self._keys if has_value[is_polled, key].mean() >= _STEADY}

    def idle_holes(self) -> list[bool]:
        """Whether each hole is shown to be a time without traffic. A step with no value at all never is."""
        if not self.holes:
            return []
        idle = self._fading() or self._coming_and_going()
        return [
            is_idle and bool(self._is_polled[hole.first : hole.end].any())
            for hole, is_idle in zip(self.holes, idle, strict=True)
        ]

    def may_be_out_of_use(self, hole: Hole) -> bool:
        """Whether the hole may as well be the time before a flow begins, or after it has ended."""
        is_unlisted = self._values[hole.first, hole.key] == UNLISTED and self._is_polled[hole.first : hole.end].any()
        is_long = hole.end - hole.first > (1 - _STEADY) * len(self._values) and hole.key not in self._slow
        return bool(self._is_at_edge(hole) and is_unlisted and is_long and not self._lists_zeros)

    def _fading(self) -> list[bool] | None:
        """A failing poller misses large and small values alike. Holes that are nearly all beside small ones are 0."""
        holes = [hole for hole in self.holes if self._is_polled[hole.first] and hole.key not in self._slow]
        if len(holes) < 10 or not self._are_unrelated(self._keys):
            return None
        steps = np.flatnonzero(self._is_polled)[:: max(self._values.size // 1_000_000, 1)]
        sample = self._values[steps][self._has_value[steps]]
        usual, mean = float(np.median(sample)), float(sample.mean())
        if np.mean([hole.low < usual / 5 for hole in holes]) < 0.8:
            return None
        return [
            hole.key not in self._slow and hole.low < (max(usual, mean) if self._is_burst(hole) else usual)
            for hole in self.holes
        ]

    def _is_burst(self, hole: Hole) -> bool:
        """Whether the hole is before the first or after the last value of a key that often has none."""
        return self._is_at_edge(hole) and hole.key not in self._steady

    def _is_at_edge(self, hole: Hole) -> bool:
        return hole.first == 0 or hole.end == len(self._values)

    def _coming_and_going(self) -> list[bool]:
        """No poller misses most of its polls, nor the same hours of every day. Such a table must list no 0, though."""
        if self._lists_zeros:
            return [False] * len(self.holes)
        unsteady, has_value = [key for key in self._keys if key not in self._steady], self._has_value[self._is_polled]
        cells = has_value.any(axis=0).sum() * len(has_value)
        if self._are_unrelated(unsteady) and 2 * (~has_value[:, unsteady]).sum() > cells:
            return [hole.key not in self._steady for hole in self.holes]
        shown = [round(start + self._times.ahead(start)) % DAY for start in self._times.starts]
        _, time_of_day = np.unique(shown, return_inverse=True)
        recurs = np.bincount(time_of_day, self._is_polled) > 1
        daily = {}
        for key in self._keys if recurs.any() else ():
            never = np.bincount(time_of_day, self._has_value[:, key]) == 0
            daily[key] = (never & recurs)[time_of_day] | ~self._is_polled
        return [
            hole.key in daily and hole.key not in self._slow and bool(daily[hole.key][hole.first : hole.end].all())
            for hole in self.holes
        ]

    def _are_unrelated(self, keys: Sequence[int]) -> bool:
        """Whether the keys are missing in at least three ways. One monitor's outage takes all of its keys at once."""
        return len({self._has_value[:, key].tobytes() for key in keys}) >= 3

    def _is_slow(self, key: int) -> bool:
        """Whether the key is polled regularly from start to end, but less often than others."""
        lengths = np.diff(self._starts[self._has_value[:, key]])
        usual = float(np.median(lengths)) if len(lengths) else np.inf
        regular = lengths[abs(lengths - usual) <= usual / 5].sum() + usual
        is_slower = 1.5 * self._usual_step < usual <= LONGEST_BRIDGED
        return bool(is_slower and regular >= _STEADY * (self._times.end - self._starts[0]))


def _holes(values: Floats, has_value: Flags, key: int) -> list[Hole]:
    column, holes = values[:, key], []
    for first, end in _runs(~has_value[:, key]):
        sides = [float(column[step]) for step in (first - 1, end) if 0 <= step < len(column)]
        holes.append(Hole(key, first, end, min(sides), max(sides)))
    return holes


def _runs(flags: Flags) -> list[tuple[int, int]]:
    """Where each run of true values begins, and the place after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _round_interval(seconds: float) -> float:
    """Monitors poll at whole minutes or seconds, give or take their jitter."""
    whole = (unit * round(seconds / unit) for unit in (300.0, 60.0, 10.0, 1.0))
    return next((near for near in whole if abs(near - seconds) <= seconds / 20), seconds)
