"""Rates from running totals, which wrap at 32 or 64 bits and begin again when a router or a card restarts.

Over a missed poll the rate is the higher of those before and after, and at least the counter's mean over the gap. A
32-bit counter that evidently wraps unseen is not used.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from topologies.polls import BLANK, Flags, Floats

NARROW, WIDE = 2.0**32, 2.0**64

# A wrap must not imply more than so many times the counter's highest other rate.
_PLAUSIBLE = 4
# A router or a monitor may repeat its last reading for up to so many seconds.
_STALE = 300


class Increase(NamedTuple):
    """For the time from each poll to the next."""

    # A second, in the counter's unit. It is only a lower bound where it is not `measured`.
    rates: Floats
    measured: Flags
    wraps: int
    resets: int
    # Whether the counter has wrapped at 32 bits, and whether it seems to do so several times between polls.
    is_narrow: bool
    is_too_fast: bool


def are_totals(tracks: Sequence[Floats]) -> bool:
    """Whether values that count bytes only grow, but for wraps and resets. A rate falls about as often as it rises."""
    changes = dips = 0
    for values in tracks:
        before, after = values[:-1], values[1:]
        changes += int((after != before).sum())
        if not NARROW / 2 < values.max(initial=0) < NARROW:
            dips += int(((after < before) & (after > before / 2)).sum())
        if (values % 1).any() and values.max() < 1e10:
            return False
    return 10 * dips < changes


def increase(seconds: Floats, totals: Floats, *, is_wide: bool) -> Increase:
    """`seconds` are in order and distinct. `is_wide` says that the counter is known to have 64 bits."""
    lengths, steps, after = np.diff(seconds), np.diff(totals), totals[1:]
    has_fallen = steps < 0
    size = WIDE if is_wide or totals.max() >= NARROW else NARROW
    others = (steps / lengths)[~has_fallen]
    highest = others.max() if len(others) else np.inf if size == NARROW else 0.0
    is_wrap = has_fallen & (size - totals[:-1] <= _PLAUSIBLE * np.maximum(highest * lengths, after))
    is_reset = has_fallen & ~is_wrap
    counted = np.where(is_wrap, size - totals[:-1] + after, np.where(is_reset, after, steps))
    rates = counted / lengths
    usual = np.sort(lengths)[(len(lengths) - 1) // 2]
    measured = ~is_reset & (lengths <= 1.5 * usual) & ~_stale(seconds, steps)
    # What is left after several wraps is as good as random.
    is_too_fast = size == NARROW and len(steps) > 5 and bool(np.median(abs(np.diff(steps % size))) > size / 8)
    # After a fall to a high value, as when another card takes over, the value itself says nothing.
    rates[is_reset & (rates > _PLAUSIBLE * highest)] = 0.0
    if is_too_fast:
        rates[:] = BLANK
    wraps = int(is_wrap.sum())
    return Increase(rates, measured, wraps, int(is_reset.sum()), size == NARROW and wraps > 0, is_too_fast)


def _stale(seconds: Floats, steps: Floats) -> Flags:
    """Where the counter stands still for a moment between two rises. The second rise then holds that traffic."""
    stale, moves = np.zeros(len(steps), bool), np.flatnonzero(steps)
    for at in np.flatnonzero(np.diff(moves) > 1).tolist():
        first, end = moves[at] + 1, moves[at + 1]
        stale[first:end] = seconds[end] - seconds[first] < _STALE
    return stale
