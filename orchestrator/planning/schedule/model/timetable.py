"""A schedule as plain data, and how its slots of time are laid over the steps of a traffic series."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from topologies.cables import IgpLink
from topologies.series import DAY, Times
from topologies.zones import on_clock_of

Counts = NDArray[np.int16]

# Times that are nearer than this, in seconds, are the same.
MOMENT = 1e-3


@dataclass(frozen=True, eq=False)
class Schedule:
    """`awake[link, slot]` members of each of the `links` are awake in each slot of `times`."""

    times: Times
    links: tuple[IgpLink, ...]
    awake: Counts
    # Whether it starts again every midnight.
    daily: bool = False

    def changed(self) -> NDArray[np.bool_]:
        """Whether each link changes at the start of each slot. The first state is a change only if it repeats."""
        changed: NDArray[np.bool_] = self.awake != np.roll(self.awake, 1, axis=1)
        changed[:, 0] &= self.daily
        return changed


class Draft(NamedTuple):
    """The awake members that a search has `planned`, and the same with more awake for the states between the steps."""

    planned: Counts
    mended: Counts


class Piece(NamedTuple):
    """A stretch of time in which neither the traffic nor the schedule changes."""

    start: float
    seconds: float
    step: int
    # None where the schedule says nothing.
    slot: int | None


def days_of(times: Times) -> list[slice]:
    """The slots that begin in each 24 hours from the first."""
    numbers = [(start - times.starts[0] + MOMENT) // DAY for start in times.starts]
    firsts = [slot for slot, day in enumerate(numbers) if not slot or day != numbers[slot - 1]]
    return [slice(first, end) for first, end in zip(firsts, [*firsts[1:], len(numbers)], strict=True)]


def same_steps(times: Times) -> list[Piece]:
    return [Piece(times.starts[step], seconds, step, step) for step, seconds in enumerate(times.durations)]


def lay_over(slots: Times, steps: Times, within: Sequence[Piece] | None = None) -> list[Piece]:
    """Cut the `steps`, or the pieces `within` them, where the slots change. Instants are matched as instants.

    The slots repeat by their own local clock after as many whole days as they cover, so one day's fit any other day,
    and a week's fit the same weekdays. Times with no offset from UTC are taken to be by the clock of the others.
    """
    slots, seen = on_one_clock(slots, steps)
    marks = _Marks(slots)
    days = (seen.midnight.date() - slots.midnight.date()).days if seen.midnight and slots.midnight else 0
    later, pieces = seen.starts[0] - steps.starts[0], []
    for whole in same_steps(steps) if within is None else within:
        for stretch in seen.stretches(whole.start + later, whole.start + whole.seconds + later):
            done = 0.0
            while done < stretch.seconds - MOMENT:
                slot, left = marks.at(stretch.shown + done + days * DAY, again=stretch.again)
                length = min(left, stretch.seconds - done)
                pieces.append(Piece(stretch.start - later + done, length, whole.step, slot))
                done += length
    return pieces


def on_one_clock(slots: Times, steps: Times) -> tuple[Times, Times]:
    """Both by the clock of the slots. Steps with no dates cannot be moved, so the slots then go to their clock."""
    return (slots, on_clock_of(steps, slots)) if steps.midnight else (on_clock_of(slots, steps), steps)


class _Marks:
    """Which slot holds at each reading of the local clock. In an hour that comes twice, that depends on the pass."""

    def __init__(self, slots: Times) -> None:
        parts = [
            (stretch, piece.slot)
            for piece in same_steps(slots)
            for stretch in slots.stretches(piece.start, piece.start + piece.seconds)
        ]
        self._first = min(stretch.shown for stretch, _ in parts)
        end = max(stretch.shown + stretch.seconds for stretch, _ in parts)
        self._period = DAY * max(math.ceil((end - self._first - MOMENT) / DAY), 1)
        twice = [stretch for stretch, _ in parts if stretch.again]
        first_pass = {stretch.shown: slot for stretch, slot in parts if not stretch.again}
        second_pass = {
            stretch.shown: slot
            for stretch, slot in parts
            if stretch.again or not any(0 <= stretch.shown - other.shown < other.seconds for other in twice)
        }
        self._slots = [marks | {end: None} for marks in (first_pass, second_pass)]
        self._readings = [[*sorted(marks), self._first + self._period] for marks in self._slots]

    def at(self, shown: float, *, again: bool) -> tuple[int | None, float]:
        """The slot, and for how many seconds it still holds."""
        place, readings = self._first + (shown - self._first + MOMENT) % self._period, self._readings[again]
        after = min(bisect.bisect(readings, place), len(readings) - 1)
        return self._slots[again].get(readings[after - 1]), round(readings[after] - place + MOMENT, 6)
