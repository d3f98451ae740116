"""The hours of `--sleep-between`, laid over a schedule's slots by the local clock."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from orchestrator.planning.schedule.model.timetable import MOMENT, same_steps
from topologies.series import DAY, Times

# Each period's start and end, in seconds since midnight. With none, ports may sleep at any time.
Hours = Sequence[tuple[float, float]]


def may_sleep(slots: Times, hours: Hours) -> NDArray[np.bool_]:
    """Whether each slot lies wholly within the `hours`."""
    allowed = np.ones(len(slots.starts), bool)
    for slot, _, is_within in _parts(slots, hours) if hours else ():
        allowed[slot] &= is_within
    return allowed


def cut_at(slots: Times, hours: Hours) -> Times:
    """With a new slot wherever the `hours` begin or end inside one."""
    starts, before = [], None
    for slot, start, is_within in _parts(slots, hours):
        starts += [start] * ((slot, is_within) != before)
        before = slot, is_within
    return dataclasses.replace(slots, starts=tuple(starts))


def _parts(slots: Times, hours: Hours) -> Iterator[tuple[int, float, bool]]:
    """The slot and the start of each part that no edge of the `hours` divides, and whether it lies within them."""
    edges = [edge for period in hours for edge in period]
    for piece in same_steps(slots):
        for stretch in slots.stretches(piece.start, piece.start + piece.seconds):
            done = 0.0
            while not done or done < stretch.seconds - MOMENT:
                clock = stretch.shown + done + MOMENT
                is_within = any((clock - start) % DAY < ((end - start) % DAY or DAY) for start, end in hours)
                yield piece.step, round(stretch.start + done, 6) if done else stretch.start, is_within
                done += min((edge - clock) % DAY for edge in edges) + MOMENT
