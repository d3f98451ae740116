"""A schedule as plain data, and how its slots of time are laid over the steps of a traffic series."""

import bisect
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from topologies.cables import IgpLink
from topologies.errors import InputError
from topologies.series import DAY, Times

Counts = NDArray[np.int16]

# Times that are nearer than this, in seconds, are the same.
_MOMENT = 1e-3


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


class Piece(NamedTuple):
    """A stretch of time in which neither the traffic nor the schedule changes."""

    start: float
    seconds: float
    step: int
    # None where the schedule says nothing.
    slot: int | None


def days_of(times: Times) -> list[slice]:
    """The slots that begin in each 24 hours from the first."""
    numbers = [(start - times.starts[0] + _MOMENT) // DAY for start in times.starts]
    firsts = [slot for slot, day in enumerate(numbers) if not slot or day != numbers[slot - 1]]
    return [slice(first, end) for first, end in zip(firsts, [*firsts[1:], len(numbers)], strict=True)]


def same_steps(times: Times) -> list[Piece]:
    return [Piece(times.starts[step], seconds, step, step) for step, seconds in enumerate(times.durations)]


def lay_over(slots: Times, steps: Times, *, skip_gaps: bool = False) -> list[Piece]:
    """Match by the clock. The slots repeat after as many whole days as they cover, so one day's fit any other day,
    and a week's fit the same weekdays.

    With `skip_gaps`, a step that lasts more than a day is taken as the last before a gap of whole days in the data.
    """
    first = slots.starts[0]
    period = DAY * max(math.ceil((slots.end - first - _MOMENT) / DAY), 1)
    shift = DAY * (steps.midnight.date() - slots.midnight.date()).days if steps.midnight and slots.midnight else 0.0
    ends = [*slots.starts[1:], slots.end, first + period]
    pieces = []
    for step, (start, seconds) in enumerate(zip(steps.starts, steps.durations, strict=True)):
        end = start + ((seconds % DAY or DAY) if skip_gaps else seconds)
        while start < end - _MOMENT:
            place = first + (start + shift - first + _MOMENT) % period
            slot = bisect.bisect(ends, place)
            length = min(round(ends[slot] - place + _MOMENT, 6), end - start)
            pieces.append(Piece(start, length, step, slot if slot < len(slots.starts) else None))
            start += length
    return pieces


def one_day(steps: Times) -> tuple[Times, list[Piece]]:
    """Slots from midnight to midnight that begin wherever a step of any day does, and those laid over the steps."""
    starts = sorted({0.0, *(round(moment % DAY, 3) % DAY for moment in (*steps.starts, steps.end))})
    slots = Times(tuple(starts), DAY)
    pieces = lay_over(slots, steps, skip_gaps=True)
    if empty := sorted(set(range(len(starts))) - {piece.slot for piece in pieces}):
        raise InputError(
            f"--daily needs traffic for the whole day, and there is none at {slots.label(starts[empty[0]])}; "
            "give at least 24 hours, or leave out --daily"
        )
    return slots, pieces
