"""Which columns of a table give the time, and how several of them, such as a date and an hour, make one."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date, timedelta

from topologies.durations import SECONDS
from topologies.readers.parsing.columns import TIME
from topologies.readers.parsing.headings import folded, meaning_of
from topologies.series import DAY

_MOST_TIME_COLUMNS = 8
_CLOCK = re.compile(r"\d:\d\d|\d ?[ap]\.?m\b|\dh\d\d", re.IGNORECASE)
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d|\d[-/.]\d\d?[-/.]\d\d|[a-z]{3}\w*\.?[ -]\d|^(?:19|20)\d{6}", re.IGNORECASE)
_CLOCK_OR_DATE = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?$|\d{4}[-/]\d\d[-/]\d\d|\d\d?[./]\d\d?[./]\d{4}\b")
_NUMBER = re.compile(r"\d{1,9}(?:\.\d{1,9})?")
_HALF_DAY = re.compile(r"[ap]\.?m\.?", re.IGNORECASE)
_FOUR_DIGITS = re.compile(r"[0-2]\d[0-5]\d")
_COUNTS = ("step", "timestep", "slot", "timeslot", "period", "interval", "snapshot", "sample")


def time_places(headings: Sequence[str], first_row: Sequence[str], taken: Collection[int]) -> tuple[list[int], bool]:
    """The columns that may give a time, as `date` and `hour` do together, and whether one certainly does."""
    meanings = {at: meaning for at, heading in enumerate(headings) if (meaning := meaning_of(heading, (TIME,)))}
    # A heading in another language still stands above clock times or dates.
    found = {*meanings, *(at for at, cell in enumerate(first_row[: len(headings)]) if looks_like_time(cell))}
    places = sorted(found.difference(taken))[:_MOST_TIME_COLUMNS]
    return places, any(not meanings[at].is_fallback for at in places if at in meanings)


def looks_like_time(cell: str) -> bool:
    return bool(_CLOCK_OR_DATE.match(cell))


def joined_times(headings: Sequence[str], rows: Sequence[Sequence[str]], step: float | None) -> tuple[list[str], str]:
    """One text for each row of time cells, and the unit that `read_clock` needs for them."""
    columns = [(heading, [row[at] for row in rows]) for at, heading in enumerate(headings)]
    if len(columns) == 1:
        return columns[0][1], _unit(headings[0])
    # The end of an interval is the start of the next.
    columns.sort(key=lambda column: bool(re.search(r"\b(?:end|to|stop|until)\b", column[0].lower().replace("_", " "))))
    for heading, cells in columns:
        is_whole = any(_CLOCK.search(cell) and _DATE.search(cell) for cell in cells)
        if (is_whole and len({cell.partition(" ")[2] or cell for cell in cells}) > 1) or _is_unix_time(cells[0]):
            return cells, _unit(heading)
    named = {_unit(heading): cells for heading, cells in reversed(columns)}
    days = _days(columns, named)
    clocks = next((cells for _, cells in columns if _CLOCK.search(cells[0]) and not _DATE.search(cells[0])), None)
    halves = next((cells for _, cells in columns if _HALF_DAY.fullmatch(cells[0])), None)
    if halves and (hours := clocks or named.get("hour")):
        clocks = [f"{clock} {half}" for clock, half in zip(hours, halves, strict=True)]
    if not clocks and days and all(map(_FOUR_DIGITS.fullmatch, named.get("time", [""]))):
        clocks = [f"{cell[:2]}:{cell[2:]}" for cell in named["time"]]
    clocks = clocks or _counted_clocks(named, days, step)
    zone = "utc" if "utc" in named else ""
    if days and clocks:
        return [f"{day} {clock}" for day, clock in zip(days, clocks, strict=True)], zone
    if clocks:
        return clocks, zone
    heading, cells = max(columns, key=lambda column: len(set(column[1])))
    return (days, zone) if days and len(set(days)) == len(set(cells)) else (cells, _unit(heading))


def _unit(heading: str) -> str:
    meaning = meaning_of(heading, (TIME,))
    if re.search(r"(?<![a-z])(?:utc|gmt)(?![a-z+-])", heading.lower()):
        return "utc"
    word = (meaning.unit.lower() or meaning.word) if meaning else folded(heading)
    return "step" if word in _COUNTS else {"t": "", "hourofday": "hour"}.get(word, word)


def _is_unix_time(cell: str) -> bool:
    return bool(re.fullmatch(r"\d{10,19}(?:\.\d*)?", cell))


def _are_numbers(cells: list[str] | None) -> bool:
    return cells is not None and all(map(_NUMBER.fullmatch, cells))


def _days(columns: list[tuple[str, list[str]]], named: dict[str, list[str]]) -> list[str]:
    if dates := next((cells for _, cells in columns if _DATE.search(cells[0])), None):
        return [re.sub(r"[ T]00:00(?::00)?$", "", cell) for cell in dates]
    if {"year", "month", "day"} <= named.keys():
        return list(map("-".join, zip(named["year"], named["month"], named["day"], strict=True)))
    cells = named.get("day") or named.get("date") or named.get("weekday") or []
    if not cells or not _are_numbers(cells):
        return cells
    numbers = [int(float(cell)) for cell in cells]
    if min(numbers) > 30_000 and max(numbers) < 80_000:
        return [str(date(1899, 12, 30) + timedelta(number)) for number in numbers]
    first = min(numbers)
    return [f"day {number - first + 1}" for number in numbers]


def _counted_clocks(named: dict[str, list[str]], days: list[str], step: float | None) -> list[str]:
    """The times of day from columns of hours and minutes, or from the numbers of the steps within each day."""
    parts = [
        [float(cell) * SECONDS[unit] for cell in cells]
        for unit, cells in named.items()
        if SECONDS.get(unit, DAY) < DAY and _are_numbers(cells)
    ]
    slots = named.get("step") or named.get("time")
    if not parts and days and slots and _are_numbers(slots):
        numbers = list(map(float, slots))
        first, most_in_a_day = min(numbers), max(Counter(days).values())
        if max(numbers) < 1:
            # Excel keeps a time of day as a share of the day.
            parts = [[number * DAY for number in numbers]]
        elif len(set(numbers)) < len(numbers) and max(numbers) - first < most_in_a_day:
            parts = [[(number - first) * (step or DAY / most_in_a_day) for number in numbers]]
    totals = (round(sum(row)) for row in zip(*parts, strict=True))
    return [f"{total // 3600:02}:{total // 60 % 60:02}:{total % 60:02}" for total in totals]
