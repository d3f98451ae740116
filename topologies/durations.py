"""Lengths of time as users write them: `15min`, `1h30m`, `0:15`, `PT15M`."""

import re

from topologies.errors import InputError
from topologies.quantities import parse_number

SECONDS = {
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    # pandas writes minutes as T.
    **dict.fromkeys(("m", "t", "mn", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86_400.0),
    **dict.fromkeys(("w", "wk", "week", "weeks"), 604_800.0),
}
_PART = re.compile(r"(\d+(?:[.,]\d+)?|\.\d+)[ -]?([a-z]+)[ ,]*")
_CLOCK = re.compile(r"(?:(\d{1,5}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_LONGEST = 366 * 86_400


def duration_of(text: str) -> float | None:
    """The seconds in a duration that has units or colons, or None if `text` is no such thing."""
    text = text.strip().lower()[:100]
    if clock := _CLOCK.fullmatch(text):
        return sum(float(part or 0) * unit for part, unit in zip(clock.groups(), (86_400, 3600, 60, 1), strict=True))
    # In ISO 8601, an M before the T counts months.
    if iso := re.fullmatch(r"p([\d.wd]*)(?:t([\d.hms]+))?", text):
        text = iso[1] + (iso[2] or "")
    text = re.sub(r"(?<=\dh)(\d\d)$", r"\1m", text)
    parts = _PART.findall(text)
    if not parts or _PART.sub("", text) or any(unit not in SECONDS for _, unit in parts):
        return None
    return sum(float(number.replace(",", ".")) * SECONDS[unit] for number, unit in parts)


def parse_step(text: str | float, option: str = "--step", least: float = 0.001) -> float:
    """The seconds that an `option` gives. A bare number is in seconds, as in every other option."""
    written = str(text).strip()
    is_bare = re.fullmatch(r"[-+]?[\d.]+(?:e[-+]?\d+)?", written)
    seconds = written if is_bare else SECONDS.get(written.lower()) or duration_of(written)
    if seconds is None:
        raise InputError(f"{option} must be a length of time such as 15min, 1h or 300s, not {written!r}")
    return parse_number(seconds, f"{option}, in seconds,", least=least, most=_LONGEST)


def duration_text(seconds: float) -> str:
    """Such as `15 min`, in the largest unit that gives a whole number."""
    for name, unit in (("days", 86_400), ("h", 3600), ("min", 60)):
        if not seconds % unit and seconds >= unit * (2 if name == "days" else 1):
            return f"{seconds / unit:.0f} {name}"
    return f"{seconds:.10g} s"
