"""Sorts the rows of a series into steps. A time may recur on the next day, or when the clocks go back."""

import itertools
import statistics
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from topologies.decoding import Source
from topologies.durations import duration_text
from topologies.errors import InputError
from topologies.polls import ROUNDS_NOTE, Numbers, polling_rounds
from topologies.readers.parsing.clock_times import DEFAULT_STEP, Clock, read_clock
from topologies.readers.parsing.dates import Stamp
from topologies.series import DAY, HOUR, Times
from topologies.zones import in_zone

Seconds = NDArray[np.float64]

# The Sundays on which clocks change in Europe, North America, Australia and New Zealand: a month and its first day.
_FORWARD = ((3, 8), (3, 25), (9, 24), (10, 1), (4, 1))
_BACK = ((10, 25), (11, 1), (4, 1))


def order_rows(source: Source, stamps: Sequence[Stamp], unit: str, step: float | None) -> tuple[Times, list[int]]:
    """For a table with one row for each step: its times, and the row of each step."""
    for source.line, text in stamps:
        if not text.strip():
            raise InputError("this row has no time; fill it in")
    rows = np.arange(len(stamps))
    times, steps = order_steps(source, read_clock(source, stamps, unit, step), rows, np.zeros_like(rows), step)
    first: dict[int, int] = {}
    for row, number in enumerate(steps.tolist()):
        if first.setdefault(number, row) != row:
            source.line, text = stamps[row]
            place = f", as in line {stamps[first[number]][0]}" if source.line else ""
            raise InputError(f"the time {text!r} comes twice{place}; keep one, or add the date or the time zone")
    return times, np.argsort(steps).tolist()


def order_steps(
    source: Source, clock: Clock, stamp_of: Numbers, pair_of: Numbers, step: float | None
) -> tuple[Times, Numbers]:
    """The times of the steps, and the step of each row. A row has a time of `clock` and a pair, both by number."""
    distinct, places = np.unique(np.array(clock.seconds), return_inverse=True)
    time_of: Numbers = places.astype(np.int32)[stamp_of]
    is_local = clock.midnight is not None and clock.midnight.tzinfo is None
    repeats = _repeats(time_of, pair_of) if clock.is_time_of_day or is_local else np.zeros(0, dtype=np.intp)
    if rounds := polling_rounds(distinct, time_of, pair_of):
        source.notes.append(ROUNDS_NOTE)
        distinct, time_of = rounds[0], rounds[1].astype(np.int32)[time_of]
        # Two polls of a pair may fall in one round. That alone does not mean that the time came twice.
        repeats = _repeats(time_of, pair_of) if len(repeats) else repeats
    seconds, shown = None, distinct
    if clock.is_time_of_day and len(repeats):
        seconds = _over_several_days(source, distinct[time_of], pair_of)
    elif clock.is_time_of_day:
        distinct = _past_midnight(source, distinct, _listed_order(time_of, pair_of))
    elif is_local and clock.midnight:
        distinct = _with_clocks_forward(source, clock.midnight, distinct)
        seconds = _with_clocks_back(source, clock.midnight, shown, distinct, time_of, repeats)
    starts, firsts, steps = np.unique(distinct if seconds is None else seconds, return_index=True, return_inverse=True)
    if is_local:
        ahead = (shown[firsts if seconds is None else time_of[firsts]] - starts).round()
        changes = np.flatnonzero(np.diff(ahead, prepend=0))
        clock = clock._replace(changes=tuple(zip(starts[changes].tolist(), ahead[changes].tolist(), strict=True)))
    source.line = 0
    return _times(source, starts.tolist(), clock, step), steps.astype(np.int32)[time_of] if seconds is None else steps


def _repeats(time_of: Numbers, pair_of: Numbers) -> Numbers:
    """The rows whose time and pair an earlier row has too."""
    keys = time_of.astype(np.int64) * (int(pair_of.max()) + 1) + pair_of
    if (keys[1:] > keys[:-1]).all():
        return np.zeros(0, dtype=np.intp)
    order = np.argsort(keys, kind="stable")
    keys.sort()
    return np.compress(keys[1:] == keys[:-1], order[1:])


def _listed_order(time_of: Numbers, pair_of: Numbers) -> list[int]:
    """The times in the order of the file. If it goes pair by pair, that is the order of its most complete pair."""
    runs = time_of[np.diff(time_of, prepend=-1) != 0]
    if len(runs) > time_of.max() + 1:
        runs = time_of[pair_of == np.bincount(pair_of).argmax()]
    return list(map(int, runs))


def _past_midnight(source: Source, distinct: Seconds, listed: list[int]) -> Seconds:
    """Times of day that are listed in order, oldest or newest first, may go on into the next day."""
    gaps, around = np.diff(distinct), distinct[0] + DAY - distinct[-1]
    if around <= 0 or listed in (sorted(listed), sorted(listed, reverse=True) * (len(listed) > 2)):
        return distinct
    firsts = [
        order[0] for order in (listed, listed[::-1]) if order == [*range(order[0], len(distinct)), *range(order[0])]
    ]
    # Rows in no order: a night from 22:00 to 02:00 shows by its one long gap.
    if not firsts and len(gaps) > 1 and around <= np.median(gaps) < gaps.max() / 4:
        firsts = [int(gaps.argmax()) + 1]
    if not firsts or not firsts[0] or around > max(gaps[firsts[0] - 1], DAY / 2):
        return distinct
    source.notes.append("the times go past midnight, and those after it are read as the next day's")
    return distinct + DAY * (np.arange(len(distinct)) < firsts[0])


def _over_several_days(source: Source, seconds: Seconds, pair_of: Numbers) -> Seconds | None:
    """A new day begins wherever the time of day goes back. None if it never does."""
    is_new_pair = np.diff(pair_of, prepend=-1) != 0
    goes_back = np.diff(seconds, prepend=seconds[0]) < 0
    days = np.cumsum(goes_back.astype(np.int32))
    if is_new_pair.sum() == len(np.unique(pair_of)):
        # The file lists one pair after another, each from the first day.
        days -= np.maximum.accumulate(np.where(is_new_pair, days, 0))
    if not days.any():
        return None
    late = seconds[days == 1]
    is_soon_after = late.min() + DAY - seconds.max() <= 2 * np.diff(np.unique(seconds)).min()
    if days.max() == 1 and not is_soon_after and 2 * len(late) <= len(seconds) - len(late):
        # A few rows were added at the end of the file.
        return None
    result: Seconds = seconds + DAY * days
    gaps = Counter(np.diff(np.unique(result)).round().tolist())
    if len(gaps) > len(np.unique(seconds)) or (gaps.total() > 8 and 2 * gaps.most_common(1)[0][1] < gaps.total()):
        source.line = 0
        raise InputError("times of day recur, in an order that does not show their days; add a column of dates")
    source.notes.append(f"the times have no dates and start again, so they are read as {days.max() + 1} days in a row")
    return result


def _change_at(midnight: datetime, seconds: float, sundays: tuple[tuple[int, int], ...]) -> datetime | None:
    """The moment, if it is in an hour that clocks skip or repeat somewhere."""
    moment = midnight + timedelta(seconds=seconds)
    is_day = moment.weekday() == 6 and any(moment.month == m and 0 <= moment.day - day < 7 for m, day in sundays)
    return moment if is_day and 1 <= moment.hour <= 3 else None


def _with_clocks_forward(source: Source, midnight: datetime, shown: Seconds) -> Seconds:
    """Local times skip an hour in spring, in which no time passes."""
    distinct, gaps = shown, np.diff(shown)
    usual = float(np.median(gaps)) if len(gaps) > 2 else float(gaps.min(initial=DAY))
    for at in np.flatnonzero(gaps == usual + HOUR) if usual <= HOUR else ():
        missing = shown[at] + usual
        if missing % HOUR < usual and (moment := _change_at(midnight, missing, _FORWARD)):
            source.notes.append(_change_note(moment, "is missing", "forward"))
            distinct = distinct - HOUR * (shown > missing)
    return distinct


def _with_clocks_back(
    source: Source, midnight: datetime, shown: Seconds, distinct: Seconds, time_of: Numbers, repeats: Numbers
) -> Seconds | None:
    """Local times list an hour twice in autumn. None unless such hours are all that is listed twice."""
    hours = np.unique(shown[np.unique(time_of[repeats])] // HOUR * HOUR).tolist()
    moments = [moment for hour in hours if (moment := _change_at(midnight, hour, _BACK))]
    if not hours or len({moment.date() for moment in moments}) < len(hours):
        return None
    source.notes.extend(_change_note(moment, "comes twice", "back") for moment in moments)
    seconds: Seconds = (distinct + sum(HOUR * (shown >= hour + HOUR) for hour in hours))[time_of]
    is_newest_first = time_of[0] > time_of[-1]
    if is_newest_first:
        seconds[np.isin(shown // HOUR * HOUR, hours)[time_of]] += HOUR
    seconds[repeats] += -HOUR if is_newest_first else HOUR
    return seconds


def _change_note(moment: datetime, sign: str, direction: str) -> str:
    return f"the hour from {moment:%Y-%m-%d %H}:00 {sign}, so clocks are taken to go {direction} for daylight saving"


def _times(source: Source, starts: list[float], clock: Clock, step: float | None) -> Times:
    lengths = [later - earlier for earlier, later in itertools.pairwise(starts)]
    if not lengths and not (step or clock.step):
        source.notes.append(f"there is one step, taken to last {duration_text(DEFAULT_STEP)}; --step sets that")
    if lengths and step and not clock.step and set(lengths) != {step}:
        source.notes.append("--step is not used, because the steps have times of their own")
    last = clock.step or (lengths[-1] if lengths else step or DEFAULT_STEP)
    times = Times(tuple(starts), starts[-1] + last, clock.midnight, clock.zone, clock.changes)
    # The rule of a zone has the exact moments of its changes, also where they fall between two polls.
    times = in_zone(times, clock.zone) if clock.zone else times
    usual = statistics.median_low(lengths or [last])
    if gaps := [at for at, length in enumerate(lengths) if length > 1.5 * usual]:
        longest = max(gaps, key=lengths.__getitem__)
        source.notes.append(
            f"gaps in the times, through which the step before lasts: {len(gaps)}; the longest step is "
            f"{duration_text(lengths[longest])} from {times.label(times.starts[longest])}, not {duration_text(usual)}"
        )
    return times
