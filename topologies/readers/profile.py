"""A table of one value over time: the carbon intensity of the grid, as Electricity Maps or a grid operator gives it."""

import re
from collections.abc import Iterator
from pathlib import Path

from topologies.builder import listing
from topologies.decoding import Source, opened
from topologies.errors import InputError
from topologies.quantities import parse_number
from topologies.readers.parsing import json_syntax
from topologies.readers.parsing.cells import is_blank, is_number, read_rows
from topologies.readers.parsing.detection import require_content
from topologies.readers.parsing.grid import Grid, find_header, read_grid
from topologies.readers.parsing.numerals import Numerals
from topologies.readers.parsing.table import cell_at
from topologies.readers.parsing.time_columns import joined_times, looks_like_time, time_places
from topologies.readers.parsing.unit_row import take_units, with_time_unit
from topologies.series import Times

# What the heading of the values may say, the surest first. Electricity Maps also has "Low Carbon Percentage".
_HINTS = (r"intensity|g ?co[2₂]|/ ?[km]wh", r"co[2₂]|carbon|emission", r"actual", r"")
_SHARE = re.compile(r"%|percent|share|index", re.IGNORECASE)
# Grams for each kWh in one of each unit. A kg for each MWh is a gram for each kWh.
_UNITS = {("kg", "k"): 1000.0, ("t", "m"): 1000.0, ("lb", "m"): 0.45359237, ("lb", "k"): 453.59237, ("g", "m"): 0.001}
_UNIT = re.compile(r"(?<![a-z])(kg|g|t|lb)(?:s|onnes?|ons?)?[ _]?(?:co[2₂][-\w]*?)?[ _]?(?:/|per)[ _]?([km])wh")


def read_profile(path: Path) -> tuple[Times, list[float], list[str]]:
    """The times of the steps, the value of each in g/kWh, and notes on what was assumed."""
    # It loads numpy, which other input should not wait for.
    from topologies.readers.parsing.step_order import order_rows

    with opened(path) as source:
        require_content(source)
        grid = _json_grid(source) if source.text.lstrip().startswith(("{", "[")) else _grid(source)
        places, _ = time_places(grid.header, grid.lines[0][1], ())
        if not places:
            raise InputError("found no column of times; head the columns as in time,carbon intensity")
        at = _value_place(source, grid, places)
        lines = [(line, cells) for line, cells in grid.lines if not is_blank(cell_at(cells, at))]
        if empty := len(grid.lines) - len(lines):
            source.notes.append(f"rows with no value, through which the value before lasts: {empty}")
        numerals = Numerals((cells[at] for _, cells in lines), grid.delimiter, source.notes)
        factor, values = _factor(source, grid.header[at]), []
        for source.line, cells in lines:
            if len(cells) > len(grid.header):
                raise InputError(f"this row has {len(cells)} cells, but the header has {len(grid.header)}")
            values.append(factor * parse_number(numerals.plain(cells[at]), "the carbon intensity", most=1e9))
        rows = [[cell_at(cells, place) for place in places] for _, cells in lines]
        texts, unit = joined_times([grid.header[place] for place in places], rows, None)
        stamps = [(line, text) for (line, _), text in zip(lines, texts, strict=True)]
        times, order = order_rows(source, stamps, unit, None)
    notes = [f"{path.name}: {note.removesuffix('; --step sets that')}" for note in source.notes]
    return times, [values[row] for row in order], notes


def _grid(source: Source) -> Grid:
    rows = read_rows(source)
    if rows.lines and looks_like_time(rows.lines[0][1][0]) and is_number(rows.lines[0][1][-1]):
        return Grid(rows.delimiter, [f"column {at + 1}" for at in range(len(rows.lines[0][1]))], rows.lines, [])
    header = find_header(source, lambda cells: len(cells) > 1 and bool(time_places(cells, (), ())[0]))
    header = header or find_header(source, lambda cells: len(cells) > 1)
    if header is None or not (grid := read_grid(source, header)).lines:
        raise InputError("expected a table with a column of times and one of values, as in time,carbon intensity")
    source.notes.extend(grid.notes)
    for at, unit in enumerate(take_units(grid.lines)[: len(grid.header)]):
        grid.header[at] = with_time_unit(grid.header[at], unit) if "/" not in unit else f"{grid.header[at]} ({unit})"
    return grid


def _json_grid(source: Source) -> Grid:
    """The longest list of objects, as the British grid's and Electricity Maps' services give it."""
    records = max(_lists_in(json_syntax.parse(source)), key=len, default=[])
    if not (rows := [dict(_flattened(record)) for record in records]):
        raise InputError('expected a list of objects, as in [{"time": "2024-06-05T14:00Z", "carbon intensity": 120}]')
    for row in rows:
        # The hours that are still to come have only a forecast.
        if "intensity actual" in row:
            row["intensity actual"] = row["intensity actual"] or row.get("intensity forecast", "")
    # These are when the service wrote the figure, and not the time that it is for.
    header = [key for key in dict.fromkeys(key for row in rows for key in row) if key not in ("createdAt", "updatedAt")]
    return Grid(",", header, [(0, [row.get(key, "") for key in header]) for row in rows], [])


def _lists_in(value: object) -> Iterator[list[dict[str, object]]]:
    if isinstance(value, list) and all(isinstance(item, dict) for item in value):
        yield value
        value = value[0] if len(value) == 1 else None
    for inner in value.values() if isinstance(value, dict) else ():
        yield from _lists_in(inner)


def _flattened(record: dict[str, object], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key} ")
        elif value is None or isinstance(value, str):
            yield prefix + key, value or ""


def _value_place(source: Source, grid: Grid, times: list[int]) -> int:
    numeric = [
        at
        for at in range(len(grid.header))
        if at not in times and any(is_number(cell_at(cells, at)) for _, cells in grid.lines)
    ]
    if not numeric:
        raise InputError("no column beside the times holds numbers; add one headed carbon intensity, in g/kWh")
    for hint in _HINTS:
        found = [
            at for at in numeric if re.search(hint, grid.header[at].lower()) and not _SHARE.search(grid.header[at])
        ]
        if found and (hint or len(found) == 1):
            at = min(found, key=lambda at: "forecast" in grid.header[at].lower())
            if len(numeric) > 1:
                source.notes.append(f"of the columns with numbers, {grid.header[at]!r} is read")
            return at
    names = listing(grid.header[at] for at in numeric)
    raise InputError(f"none of the columns {names} says that it is the carbon intensity; head one 'carbon intensity'")


def _factor(source: Source, heading: str) -> float:
    unit = _UNIT.search(heading.lower())
    factor = _UNITS.get((unit[1], unit[2]), 1.0) if unit else 1.0
    if factor != 1:
        source.notes.append(f"the values of {heading!r} are converted to g/kWh")
    return factor
