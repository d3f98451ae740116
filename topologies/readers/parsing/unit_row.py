"""A row under the header of a table that gives the units of its columns."""

import re
from collections.abc import Sequence

from topologies.durations import SECONDS
from topologies.quantities import is_delay_unit, is_length_unit, is_rate_unit, is_watts
from topologies.readers.parsing.cells import Line, is_value

_BRACKETS = re.compile(r"^[(\[]?(?:in )?|[)\]]$", re.IGNORECASE)
_OF_CARBON = re.compile(r"(?:k?g|t|lbs?) ?(?:co[2₂]\w*)? ?/ ?[kM]Wh", re.IGNORECASE)


def units_in(row: Sequence[str], below: Sequence[str]) -> list[str]:
    """The unit in each cell, or "", if `row` is one of units. It has no number, and a unit where the next has one."""
    cells = [_BRACKETS.sub("", cell.strip()) for cell in row]
    units = [cell if _is_unit(cell) else "" for cell in cells]
    # A router may be called `s` or `G`.
    heads_numbers = any(len(unit) > 1 and is_value(cell.strip()) for unit, cell in zip(units, below, strict=False))
    return units if heads_numbers and not any(cell[:1].isdigit() for cell in cells) else []


def take_units(lines: list[Line]) -> list[str]:
    """The same for the first of `lines`, which is then taken out."""
    if len(lines) > 1 and (units := units_in(lines[0][1], lines[1][1])):
        del lines[0]
        return units
    return []


def with_time_unit(heading: str, unit: str) -> str:
    """The heading of a column of times, with the unit or the zone that stands under it."""
    is_of_time = unit.lower() in SECONDS or is_delay_unit(unit) or unit == "UTC"
    return f"{heading} ({unit})" if is_of_time and "(" not in heading and not heading.endswith(unit) else heading


def _is_unit(text: str) -> bool:
    tests = (is_rate_unit, is_delay_unit, is_length_unit, is_watts, _OF_CARBON.fullmatch)
    return text == "UTC" or text.lower() in SECONDS or any(test(text) for test in tests)
