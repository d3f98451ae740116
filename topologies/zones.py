"""Time zones: their names, and the same times as the clock of another zone shows them.

A name is that of the tz database, as `Europe/Berlin`, or `UTC`, or a fixed offset such as `+01:00`. A clock that
changes as no known zone does is named by its offsets, as `+02:00/+01:00`.
"""

import bisect
import dataclasses
import itertools
import math
import re
import zoneinfo
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from topologies.errors import InputError, did_you_mean
from topologies.series import DAY, HOUR, Series, Times

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)
_OFFSETS = re.compile(r"[-+]\d\d:\d\d(?:/[-+]\d\d:\d\d)*")
# One zone for each rule of daylight saving that many people live by.
_USUAL_ZONES = (
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "Atlantic/Azores", "Asia/Jerusalem", "Africa/Cairo"),
    *("America/St_Johns", "America/Halifax", "America/New_York", "America/Chicago", "America/Denver"),
    *("America/Los_Angeles", "America/Anchorage", "America/Santiago"),
    *("Australia/Adelaide", "Australia/Sydney", "Pacific/Auckland"),
)


def parse_zone(text: str) -> str:
    """The name of the zone that a user means, in any letter case."""
    text = text.strip()
    if text.upper() in ("UTC", "GMT", "Z"):
        return "UTC"
    if offset := _OFFSET.fullmatch(text):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return offset_name(-size if offset[1] == "-" else size)
    # Some systems list their own zone under a name that means another zone on the next machine.
    names = {name.casefold(): name for name in zoneinfo.available_timezones() - {"localtime"}}
    if name := names.get(text.replace(" ", "_").casefold()):
        return name
    of_city = sorted(name for folded, name in names.items() if folded.endswith(f"/{text.replace(' ', '_').casefold()}"))
    hint = f"did you mean {of_city[0]!r}?" if of_city else did_you_mean(text, list(names.values()))
    raise InputError(f"unknown time zone {text[:60]!r}; {hint or 'write it as in Europe/Berlin, UTC or +01:00'}")


def stored_zone(name: str) -> str:
    """Like `parse_zone`, for a name that a file of ours holds."""
    if "/" in name and is_offset(name):
        return "/".join(_signed(parse_zone(part)) for part in name.split("/"))
    return parse_zone(name)


def offset_name(offset: timedelta) -> str:
    minutes = round(offset.total_seconds() / 60)
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}" if minutes else "UTC"


def is_offset(zone: str) -> bool:
    """Whether the zone knows no rule of daylight saving, because it is only an offset from UTC."""
    return zone == "UTC" or bool(_OFFSETS.fullmatch(zone))


def zone_of(moments: Sequence[datetime]) -> str | None:
    """The clock of some times with offsets, in order. None if the offsets are those of several clocks, mixed."""
    runs = [next(run) for _, run in itertools.groupby(moments, datetime.utcoffset)]
    offsets = [moment.utcoffset() or timedelta() for moment in runs]
    if len(runs) == 1:
        return offset_name(offsets[0])
    for name in _USUAL_ZONES:
        zone = zoneinfo.ZoneInfo(name)
        if all(moment.astimezone(zone).utcoffset() == moment.utcoffset() for moment in moments):
            return name
    are_months_apart = all((later - earlier).days > 20 for earlier, later in itertools.pairwise(runs[1:]))
    if are_months_apart and (max(offsets) - min(offsets)).total_seconds() <= HOUR:
        return "/".join(reversed(dict.fromkeys(_signed(offset_name(offset)) for offset in reversed(offsets))))
    return None


def named_by_offset(times: Times) -> Times:
    """`times` with the name of their clock, if only the offset of `midnight` gives it."""
    offset = times.midnight.utcoffset() if times.midnight else None
    return times if times.zone or offset is None else dataclasses.replace(times, zone=offset_name(offset))


def in_zone(times: Times, zone: str) -> Times:
    """The same instants by the clock of `zone`. Times with no offset from UTC are taken to be by that clock already.

    A step in an hour that the clock skips then lasts no time.
    """
    if times.midnight is None:
        return dataclasses.replace(times, zone=zone)
    if "/" in zone and is_offset(zone):
        # With no rule, only the times themselves can say which of the offsets holds.
        own = {_signed(part) for part in (times.zone or zone).split("/")}
        return times if own <= set(zone.split("/")) else in_zone(times, zone.rpartition("/")[2])
    rule, edges = _rule(zone), (*times.starts, times.end)
    if times.midnight.tzinfo:
        origin, instants = times.midnight.timestamp(), list(edges)
    else:
        origin, instants = _local_instants(times, rule)
    first = _moment(origin + instants[0]).astimezone(rule)
    own_offset = _offset(rule, first.timestamp())
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0, tzinfo=timezone(own_offset))
    zero = midnight.timestamp()
    *starts, end = (instant + (origin - zero) for instant in instants)
    changes = _changes(lambda seconds: (_offset(rule, zero + seconds) - own_offset).total_seconds(), starts[0], end)
    return Times(tuple(starts), end, midnight, zone, changes)


def on_clock_of(times: Times, other: Times) -> Times:
    """The same instants by the clock of `other`. They stay as they are unless both are known to be instants."""
    if not (other.zone and times.midnight and times.midnight.tzinfo):
        return times
    if other.midnight and other.midnight.tzinfo and other.clock_changes and is_offset(other.zone):
        later = (times.midnight - other.midnight).total_seconds()
        return dataclasses.replace(other, starts=tuple(start + later for start in times.starts), end=times.end + later)
    return in_zone(times, other.zone)


def series_in_zone(series: Series, zone: str) -> tuple[Series, list[str]]:
    """`series` by the clock of `zone`, and notes. The rates of an hour that it skips count towards the next step."""
    import numpy as np

    times = in_zone(series.times, zone)
    kept = [step for step, seconds in enumerate(times.durations) if seconds > 0]
    if len(kept) == len(times.starts):
        return dataclasses.replace(series, times=times), []
    skipped = series.times.label(series.times.starts[times.durations.index(0)])
    if not kept:
        raise InputError(f"the clocks of {zone} skip {skipped}, and the traffic has no other time; correct --timezone")
    fewer = series.with_rows(lambda rates: np.maximum.reduceat(rates, [0, *(step + 1 for step in kept[:-1])]))
    unknown = frozenset(min(bisect.bisect_left(kept, step), len(kept) - 1) for step in series.gaps.unknown)
    empty = frozenset(number for number, step in enumerate(kept) if step in series.gaps.empty)
    times = dataclasses.replace(times, starts=tuple(times.starts[step] for step in kept))
    note = (
        f"the traffic lists {skipped}, which the clocks of {zone} skip, so those rates count towards the next step; "
        "if its times are in UTC, head their column 'time (UTC)'"
    )
    gaps = dataclasses.replace(series.gaps, unknown=unknown, empty=empty)
    return dataclasses.replace(fewer, times=times, gaps=gaps), [note]


def _local_instants(times: Times, rule: tzinfo) -> tuple[float, list[float]]:
    """A Unix time, and the seconds after it at which the clock of `rule` shows each start of `times`, and their end."""
    assert times.midnight
    origin, instants = times.midnight.replace(tzinfo=UTC).timestamp(), []
    for edge in (*times.starts, times.end):
        stretch = next(times.stretches(edge, edge))
        shown = times.midnight + timedelta(seconds=stretch.shown)
        offset = shown.replace(tzinfo=rule, fold=int(stretch.again)).utcoffset() or timedelta()
        instant = stretch.shown - offset.total_seconds()
        if _offset(rule, origin + instant) != offset:
            # The clock never shows it, so it is put at the moment of the jump.
            jump = _changes(lambda seconds: _offset(rule, origin + seconds).total_seconds(), instant - DAY, instant)
            instant = jump[0][0] if jump else instant
        instants.append(instant)
    # A reader may have taken missed polls for a change of the clocks that this zone does not have, or the reverse.
    return origin, list(itertools.accumulate(instants, max))


def _changes(value_at: Callable[[float], float], start: float, end: float) -> tuple[tuple[float, float], ...]:
    """Each whole second at which a value changes, which it does at most once a day, with its new value."""
    changes = []
    for first in range(math.floor(start), math.ceil(end) + 1, int(DAY)):
        if value_at(first) != (after := value_at(first + DAY)):
            changes.append((_first_second(value_at, after, range(first, first + int(DAY) + 1)), after))
    return tuple(changes)


def _first_second(value_at: Callable[[float], float], value: float, seconds: range) -> float:
    return float(seconds[bisect.bisect_left(seconds, True, key=lambda second: value_at(second) == value)])


def _rule(zone: str) -> tzinfo:
    if is_offset(zone):
        return datetime.strptime(_signed(zone), "%z").tzinfo or UTC
    with suppress(zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return zoneinfo.ZoneInfo(zone)
    raise InputError(f"unknown time zone {zone[:60]!r}; write it as in Europe/Berlin, UTC or +01:00")


def _signed(zone: str) -> str:
    return "+00:00" if zone == "UTC" else zone


def _moment(unix_time: float) -> datetime:
    # On Windows, `fromtimestamp` refuses times before 1970.
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=unix_time)


def _offset(rule: tzinfo, unix_time: float) -> timedelta:
    return _moment(unix_time).astimezone(rule).utcoffset() or timedelta()
