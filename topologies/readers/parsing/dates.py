"""Dates with or without a time of day, and the order of their day and month.

A date such as 05/06/2024 is settled by another in the file, such as 13/06/2024, or by the order that puts the days in
a row. A date with full stops has the day first.
"""

import itertools
import re
import zoneinfo
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone

from topologies.decoding import Source
from topologies.errors import InputError

# A time as it is written, with the line that it is in.
Stamp = tuple[int, str]

_YEAR_LAST = re.compile(r"(?<![\d:./-])(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_YEAR_FIRST = re.compile(r"(?<!\d)(\d{4})([./_-])(\d\d?)\2(\d\d?)(?!\d)")
_COMPACT = re.compile(r"(\d{8})[-_ T]?(\d\d|\d{4}|\d{6})(Z?)")
_DASHED = re.compile(r"(\d{4}-\d\d-\d\d)[-_ T](\d\d(?:[-_.]\d\d){1,2})(Z?)")
_LATE_HOUR = re.compile(r"(?<=[ T])(2[4-9]|[3-9]\d)(?=:\d\d)")
_ZONE_NAME = re.compile(r"\s*\[?\b([A-Z][a-z]+/[A-Z][\w/-]+)\]?$")
# dateutil would read GMT+2 as POSIX does, two hours behind Greenwich.
_BEFORE_OFFSET = re.compile(r"\s*(?:UTC|GMT)\s?(?=[-+]\d)")
_REMARK = re.compile(r"\s*\([A-Za-z /]+\)$")
# Hours ahead of UTC. A name that several countries use, such as CST or IST, is left out, and reads as local time.
_OFFSETS = {"UTC": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
_OFFSETS |= {"EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_OFFSETS |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_FIX = "write the dates with the year first, as in 2024-06-05 14:30"


def read_dates(source: Source, stamps: Sequence[Stamp]) -> list[datetime]:
    """One order of day and month holds for the whole file. The data must settle it."""
    found = [(line, match) for line, text in stamps if (match := _YEAR_LAST.search(text))]
    day_first = next(((line, match) for line, match in found if int(match[1]) > 12), None)
    month_first = next(((line, match) for line, match in found if int(match[3]) > 12), None)
    if day_first and month_first and day_first != month_first:
        source.line = max(day_first[0], month_first[0])
        raise InputError(f"{day_first[1][0]!r} has the day first and {month_first[1][0]!r} the month; {_FIX}")
    doubtful = next(((line, match) for line, match in found if int(match[1]) != int(match[3])), None)
    if day_first or month_first or not doubtful:
        return _in_order(source, stamps, day_first=not month_first)
    by_day, by_month = (_in_order(source, stamps, day_first=first) for first in (True, False))
    source.line, written = doubtful
    if written[2] == ".":
        source.notes.append(f"dates with full stops, such as {written[0]}, are read with the day first")
        return by_day
    # One value a day, on 01/02, 01/03 and 01/04, may as well be one value a month.
    has_hours = len({moment.time() for moment in by_day}) > 1
    if has_hours and _has_gap(by_day) != _has_gap(by_month):
        first, dates = ("month", by_month) if _has_gap(by_day) else ("day", by_day)
        source.notes.append(
            f"dates such as {written[0]} are read with the {first} first, so that the days are in a row"
        )
        return dates
    raise InputError(f"{written[0]!r} may have the day or the month first, and no other date settles it; {_FIX}")


def named_zone(text: str) -> str | None:
    """The zone that a time names, as `2024-06-05 14:30 Europe/Oslo` does."""
    named = _ZONE_NAME.search(text)
    with suppress(ValueError, KeyError, OSError):
        return named and zoneinfo.ZoneInfo(named[1]).key
    return None


def _has_gap(moments: list[datetime]) -> bool:
    days = sorted({moment.toordinal() for moment in moments})
    return any(later - earlier > 7 for earlier, later in itertools.pairwise(days))


def _in_order(source: Source, stamps: Sequence[Stamp], *, day_first: bool) -> list[datetime]:
    def year_first(date: re.Match[str]) -> str:
        day, month = (date[1], date[3]) if day_first else (date[3], date[1])
        year = date[4] if len(date[4]) == 4 else f"{19 if int(date[4]) > 68 else 20}{date[4]}"
        return f"{year}-{month}-{day}"

    moments = []
    for source.line, text in stamps:
        try:
            moments.append(_moment(_YEAR_LAST.sub(year_first, text[:100])))
        except (ValueError, ArithmeticError, KeyError, OSError):
            raise InputError(f"{text[:60]!r} is not a date or a time; write it as in 2024-06-05 14:30") from None
    return moments


def _moment(text: str) -> datetime:
    text = _YEAR_FIRST.sub(lambda date: f"{date[1]}-{date[3]:0>2}-{date[4]:0>2}", text)
    text = _BEFORE_OFFSET.sub(" ", _REMARK.sub("", text)).replace(" @ ", " ")
    # Python would read the minutes of 2004-03-01-00-05 as an offset from UTC.
    if dashed := _DASHED.fullmatch(text):
        text = f"{dashed[1]} {re.sub('[-_.]', ':', dashed[2])}{dashed[3]}"
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]}T{compact[2]}{compact[3]}"
    named = _ZONE_NAME.search(text)
    text = text[: named.start()] if named else text
    # A day may end at 24:00.
    late = _LATE_HOUR.search(text)
    moment = _parsed(_LATE_HOUR.sub("00", text)) + timedelta(hours=int(late[1]) if late else 0)
    if not 1800 < moment.year < 2300:
        raise ValueError(text)
    if named and not moment.tzinfo:
        moment = moment.replace(tzinfo=zoneinfo.ZoneInfo(named[1]))
    # Python subtracts two times of one named zone as if its clocks never changed.
    offset = moment.utcoffset()
    return moment if offset is None else moment.replace(tzinfo=timezone(offset) if offset else UTC)


def _parsed(text: str) -> datetime:
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    # Most files have ISO times, and need not wait for it to load.
    from dateutil import parser

    def zone(name: str | None, offset: int | None) -> timezone | None:
        if offset is None and name in _OFFSETS:
            offset = 3600 * _OFFSETS[name]
        return None if offset is None else timezone(timedelta(seconds=offset))

    # dateutil takes whatever is missing from its default, so two defaults show whether the date is whole.
    one, other = (parser.parse(text, default=datetime(2000 + 4 * n, n, n), tzinfos=zone) for n in (1, 3))
    iso = _YEAR_FIRST.search(text)
    if one != other or (iso and one.month != int(iso[3])):
        raise ValueError(text)
    return one
