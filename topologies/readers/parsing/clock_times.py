"""The times of a series as seconds, whether they are written as dates, as times of day or as bare numbers."""

import itertools
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from topologies.decoding import Source
from topologies.durations import SECONDS, duration_of, duration_text
from topologies.errors import InputError
from topologies.readers.parsing.dates import Stamp, named_zone, read_dates
from topologies.series import DAY
from topologies.zones import is_offset, offset_name, zone_of

DEFAULT_STEP = 900.0

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_TIME_OF_DAY = re.compile(
    rf"(?:day (?P<day>\d{{1,5}}),? |(?P<weekday>{'|'.join(_WEEKDAYS)})[a-z]*\.?,? )?"
    r"(?P<hour>\d{1,4})(?:[:h.](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.? ?m\.?|z|utc|h|uhr)?",
    re.IGNORECASE,
)
_INTERVAL = re.compile(r"(.*\d:\d\d(?: ?[ap]m|z)?)(?: ?– ?| - | to |/(?=\d{4}-)).*\d:\d\d.*", re.IGNORECASE)
_HOURS_INTERVAL = re.compile(r"(\d\d?:\d\d)-\d\d?:\d\d")
_NUMBER = re.compile(r"[-+]?\d{1,20}(?:[.,]\d*)?(?:e\+?\d\d?)?", re.IGNORECASE)
_NUMBERED = re.compile(r"([^\W\d]+[ #-]?)(\d{1,9})")
_COMPACT_DATE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[01]\d|2[0-3])?(?:[0-5]\d){0,2}")
_EXCEL_START = re.compile(r"^(?:1899-12-3\d|1900-01-(\d\d))(?: (.*))?$")
_CLOCK_WITH_OFFSET = re.compile(r"\d\d?:\d\d(?::\d\d)? ?(\+\d\d:?\d\d|[A-Z]{3,4})")
_UNIX_EPOCH, _EXCEL_EPOCH = datetime(1970, 1, 1, tzinfo=UTC), datetime(1899, 12, 30)


class Clock(NamedTuple):
    """The seconds of each time since the first day's midnight, which is None if there are no dates."""

    seconds: list[float]
    midnight: datetime | None = None
    # The times do not say which day they belong to.
    is_time_of_day: bool = False
    # How long a step is, if the times only count steps.
    step: float | None = None
    # As in `Times`.
    zone: str | None = None
    changes: tuple[tuple[float, float], ...] = ()


def read_clock(source: Source, stamps: Sequence[Stamp], unit: str = "", step: float | None = None) -> Clock:
    """`unit` is what the heading says of the times, such as `h` or `utc`, and `step` is that of `--step`."""
    stamps = [(line, _start(" ".join(text.split()))) for line, text in stamps]
    texts = [text for _, text in stamps]
    if 2 * sum(bool(_NUMBER.fullmatch(text)) for text in texts) > len(texts):
        _require_all(source, stamps, [bool(_NUMBER.fullmatch(text)) for text in texts], "a number")
        return _from_numbers(source, stamps, unit, step)
    if not any(character.isdigit() for text in texts for character in text):
        return counted(source, range(len(texts)), step, f"times such as {texts[0][:30]!r} only name the steps")
    numbered = [match for text in texts if (match := _NUMBERED.fullmatch(text))]
    if len(numbered) == len(texts) and len(words := {match[1].lower().strip(" #-") for match in numbered}) == 1:
        unit = words.pop()
        numbers = [(line, match[2]) for (line, _), match in zip(stamps, numbered, strict=True)]
        return _from_numbers(source, numbers, unit if len(unit) > 2 else "", step)
    # Excel shows 24:00 and later as times of the first days of 1900.
    plain = [_EXCEL_START.sub(lambda day: f"day {int(day[1] or 0) + 1} {day[2] or '0:00'}", text) for text in texts]
    if len(offsets := {match and match[1] for match in map(_CLOCK_WITH_OFFSET.fullmatch, plain)}) == 1 and all(offsets):
        plain = [text.removesuffix(next(iter(offsets)) or "").strip() for text in plain]
    undated = [_undated(text) for text in plain]
    if 2 * sum(seconds is not None for seconds in undated) > len(texts):
        _require_all(source, stamps, [seconds is not None for seconds in undated], "a time of day")
        seconds = _rounded([value or 0.0 for value in undated])
        is_time_of_day = max(seconds) <= DAY and all(re.search(r":|[ap]\.?m|\dh\d", text.lower()) for text in plain)
        return Clock(seconds, is_time_of_day=is_time_of_day)
    return _dated(source, stamps, read_dates(source, stamps), unit)


def counted(source: Source, numbers: Sequence[float], step: float | None, cause: str) -> Clock:
    """Steps that have only numbers. The first begins at 00:00."""
    if step is None:
        source.notes.append(f"{cause}: each step is taken to last {duration_text(DEFAULT_STEP)}; --step sets that")
    first, length = min(numbers), step or DEFAULT_STEP
    return Clock([(number - first) * length for number in numbers], step=length)


def _start(text: str) -> str:
    """Of an interval such as `00:00 - 00:15`, its start."""
    interval = _HOURS_INTERVAL.fullmatch(text) or _INTERVAL.fullmatch(text[:200])
    return interval[1] if interval else text


def _require_all(source: Source, stamps: Sequence[Stamp], fitting: list[bool], kind: str) -> None:
    if not all(fitting):
        source.line, text = stamps[fitting.index(False)]
        example = stamps[fitting.index(True)][1]
        raise InputError(f"the time {text[:60]!r} is not {kind} like the others; write it as in {example!r}")


def _undated(text: str) -> float | None:
    match = _TIME_OF_DAY.fullmatch(text)
    if not match or not (match["minute"] or match["half"]) or (match["half"] and int(match["hour"]) > 12):
        return duration_of(text)
    hour = int(match["hour"]) % 12 + 12 * (match["half"].lower() == "p") if match["half"] else int(match["hour"])
    day = _WEEKDAYS.index(match["weekday"].lower()) if match["weekday"] else max(int(match["day"] or 1) - 1, 0)
    return day * DAY + hour * 3600 + int(match["minute"] or 0) * 60 + float(match["second"] or 0)


def _from_numbers(source: Source, stamps: Sequence[Stamp], unit: str, step: float | None) -> Clock:
    texts = [text for _, text in stamps]
    numbers = [float(text.replace(",", ".")) for text in texts]
    least, most, are_whole = min(numbers), max(numbers), all(number.is_integer() for number in numbers)
    if unit not in SECONDS and all(map(_COMPACT_DATE.fullmatch, texts)):
        return _dated(source, stamps, read_dates(source, stamps), unit)
    # Unix times since 1973, in seconds, milliseconds, microseconds or nanoseconds.
    for per_second in (1, 1e3, 1e6, 1e9):
        if least >= 1e8 * per_second and most < 1e10 * per_second:
            source.notes.append("the times are read as Unix times, and shown in UTC")
            moments = [_UNIX_EPOCH + timedelta(seconds=number / per_second) for number in numbers]
            return _dated(source, stamps, moments, unit)
    if least < 0 or most >= 1e8:
        source.line, text = stamps[numbers.index(least if least < 1e8 else most)]
        raise InputError(f"the time {text!r} is negative or far from the others; correct it")
    if unit in SECONDS:
        return Clock(_rounded([number * SECONDS[unit] for number in numbers]), is_time_of_day=_are_hours(unit, most))
    if least > 30_000 and most < 80_000 and (not are_whole or unit == "date"):
        source.notes.append(f"times such as {texts[0]} are read as Excel's dates")
        return _dated(source, stamps, [_EXCEL_EPOCH + timedelta(seconds=round(n * DAY)) for n in numbers], unit)
    gap = min((b - a for a, b in itertools.pairwise(sorted(set(numbers)))), default=1.0)
    is_padded = all(re.fullmatch(r"(?:[01]\d|2[0-4])[0-5]\d", text) for text in texts) and least < 1000
    if is_padded and gap > 1:
        source.notes.append(f"times such as {texts[-1]} are read as hours and minutes")
        return Clock([number // 100 * 3600 + number % 100 * 60 for number in numbers], is_time_of_day=True)
    if step or gap == 1 or unit == "step":
        return counted(source, [number / gap for number in numbers], step, "the times only number the steps")
    if not are_whole:
        source.line, text = next(stamp for stamp, n in zip(stamps, numbers, strict=True) if not n.is_integer())
        raise InputError(f"the time {text!r} has no unit; put one in the heading, as in 'time (h)', or give --step")
    source.notes.append("the times have no unit and are taken as seconds; a heading such as 'time (min)' sets it")
    return Clock(numbers)


def _are_hours(unit: str, most: float) -> bool:
    return SECONDS[unit] == 3600 and most <= 24


def _dated(source: Source, stamps: Sequence[Stamp], moments: list[datetime], unit: str) -> Clock:
    if unit in ("utc", "gmt", "z"):
        moments = [moment if moment.tzinfo else moment.replace(tzinfo=UTC) for moment in moments]
    zoned = [moment.tzinfo is not None for moment in moments]
    if any(zoned) and not all(zoned):
        source.line, text = stamps[zoned.index(False)]
        raise InputError(f"the time {text!r} has no time zone, but {stamps[zoned.index(True)][1]!r} has; give all one")
    first = min(moments)
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
    seconds = _rounded([(moment - midnight).total_seconds() for moment in moments])
    if (offset := first.utcoffset()) is None:
        return Clock(seconds, midnight)
    in_order, named = sorted(moments), {named_zone(text) for _, text in (stamps[0], stamps[-1])}
    if (zone := named.pop()) and not named:
        return Clock(seconds, midnight, zone=zone)
    runs = [next(run) for _, run in itertools.groupby(in_order, datetime.utcoffset)]
    if not (zone := zone_of(in_order)):
        source.notes.append(f"the times have several offsets from UTC, and are all shown in {first.tzname()}")
        return Clock(seconds, midnight, zone=offset_name(offset))
    if runs[1:]:
        rule = "" if is_offset(zone) else f", as that of {zone} does"
        source.notes.append(f"the offset from UTC changes{rule}, and the times are shown by that local clock")
    changes = {(run - midnight).total_seconds(): (run.utcoffset() or timedelta()) - offset for run in runs[1:]}
    return Clock(seconds, midnight, zone=zone, changes=tuple((at, by.total_seconds()) for at, by in changes.items()))


def _rounded(seconds: list[float]) -> list[float]:
    """A spreadsheet's arithmetic makes 00:14:59.999 of 00:15."""
    return [float(round(value)) if abs(value - round(value)) < 0.02 else round(value, 3) for value in seconds]
