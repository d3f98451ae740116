"""Monitors' exports as tables: long or wide, and as InfluxDB, Grafana and Cacti write them.

Every column holds times, labels or values. A track is one column of values in the rows that have the same labels.
"""

import functools
import itertools
import re
from collections.abc import Callable, Sequence

import numpy as np

from topologies.decoding import Source
from topologies.errors import InputError
from topologies.polls import Numbers
from topologies.quantities import split_unit
from topologies.readers.monitors.measures import measure_of
from topologies.readers.monitors.places import is_place_label
from topologies.readers.monitors.samples import Samples, Track, key_of, read_values
from topologies.readers.monitors.signs import CACTI_LABEL, INFLUX_ANNOTATION, NAME_LABELS, PORT_LABELS, has_heading
from topologies.readers.parsing.cells import is_blank, is_number, is_value
from topologies.readers.parsing.columns import RATE, SOURCE, TARGET, TIME
from topologies.readers.parsing.grid import Grid, Header, find_header, head, read_grid
from topologies.readers.parsing.headings import folded
from topologies.readers.parsing.numerals import Numerals
from topologies.readers.parsing.table import caption_unit, is_total
from topologies.readers.parsing.time_columns import joined_times, looks_like_time, time_places

_INFLUX_HEADER = re.compile(r'^[",;\t ]*+result\W++table\W', re.MULTILINE)
_INFLUX_OWN = ("", "result", "table", "_start", "_stop")
_TIMED_ROW = re.compile(r'\s*"?(?:\d{10}|\d\d?:\d\d|\d{1,4}[-/.]\d\d?[-/.]\d)')
_GROUPED = re.compile(r"\d[\d\s'\u2019.,]*")
_SAMPLED_CELLS = 2000

Column = Sequence[str]


def read(source: Source, samples: Samples) -> None:
    """InfluxDB writes several tables below each other, which may differ in their columns."""
    text = re.sub(f"{INFLUX_ANNOTATION}.*", "", source.text, flags=re.MULTILINE)
    starts = [header.start() for header in _INFLUX_HEADER.finditer(text)][1:]
    above = 0
    for start, end in itertools.pairwise((0, *starts, len(text))):
        part = Source(source.path, text[start:end])
        try:
            _Table(part, samples, above).read()
        finally:
            source.line = part.line and above + part.line
        source.notes.extend(note for note in part.notes if note not in source.notes)
        above += part.text.count("\n")
    source.line = 0


class _Table:
    """`above` is the number of lines of the file that come before `source`."""

    def __init__(self, source: Source, samples: Samples, above: int) -> None:
        self._source, self._samples, self._above = source, samples, above
        self._header = _header(source)
        grid = read_grid(source, self._header)
        self._headings = ["metric" if heading == "__name__" else heading for heading in _with_units(grid)]
        if grid.lines and is_total(next(filter(None, grid.lines[-1][1]))):
            source.notes.append(f"the totals in line {above + grid.lines.pop()[0]} are skipped")
        width = len(self._headings)
        for source.line, cells in grid.lines:
            if len(cells) > width:
                raise InputError(
                    f"this row has {len(cells)} cells, but the header has {width}; quote a cell with a comma"
                )
            cells += [""] * (width - len(cells))
        self._lines = [line for line, _ in grid.lines]
        self._columns: list[Column] = list(zip(*(cells for _, cells in grid.lines), strict=True))

    def read(self) -> None:
        if not self._lines:
            return
        headings, columns = self._headings, self._columns
        times, labels, values = self._roles()
        stamps, captions = self._stamps(times), self._title_and_caption()
        groups: dict[tuple[str, ...], list[int]] = {}
        for row, (_, *cells) in enumerate(zip(self._lines, *(columns[at] for at in labels), strict=True)):
            groups.setdefault(tuple(cells), []).append(row)
        sample = (cell for at in values for cell in columns[at][: 1 + _SAMPLED_CELLS // len(values)])
        numerals = Numerals(sample, self._header.delimiter, self._source.notes)
        for (group, rows), at in itertools.product(groups.items(), values):
            named = [(headings[place], cell) for place, cell in zip(labels, group, strict=True)]
            names = [cell for heading, cell in named if folded(heading) in NAME_LABELS]
            names += [headings[at]] * (folded(headings[at]) != "value" or not any(names))
            key = key_of(" ".join(names), (each for each in named if folded(each[0]) not in NAME_LABELS), *captions)
            cells, lines = [columns[at][row] for row in rows], (self._lines[row] for row in rows)
            try:
                found = read_values(self._source, cells, lines, numerals)
            except InputError:
                # What is not traffic may be words, such as the state of a port.
                if measure_of(key.name).is_traffic is not False:
                    raise
                found = np.full(len(rows), np.nan), False
            self._samples.tracks.append(Track(key, stamps[rows], *found))

    def _roles(self) -> tuple[list[int], list[int], list[int]]:
        """The places of the columns of times, of labels and of values."""
        headings, columns = self._headings, self._columns
        skipped = [at for at, heading in enumerate(headings) if heading in _INFLUX_OWN] if "table" in headings else []
        times, _ = time_places(headings, [column[0] for column in columns], skipped)
        if "_time" in headings:
            times = [headings.index("_time")]
        elif not times and _TIMED_ROW.match(columns[0][0]) and not is_place_label(headings[0]):
            times = [0]
        labels, values = list[int](), list[int]()
        for at, (heading, column) in enumerate(zip(headings, columns, strict=True)):
            if at in times or at in skipped or not heading:
                continue
            holds_values = folded(heading) == "value" or _holds_values(column)
            if is_place_label(heading) and not (holds_values and measure_of(heading).direction and len(labels) > 1):
                labels.append(at)
            elif holds_values and (folded(heading) not in NAME_LABELS or any(map(is_number, column))):
                values.append(at)
            elif folded(heading) in NAME_LABELS or 2 * len(set(column)) <= len(column):
                # A remark that differs from row to row would cut each track into single polls.
                labels.append(at)
        if not values:
            self._source.line = self._header.line
            raise InputError("no column holds numbers; add one of rates or of counters")
        return times, labels, values

    def _stamps(self, times: list[int]) -> Numbers:
        """An empty cell has the time of the row above."""
        if not times:
            return self._samples.numbered((0, "") for _ in self._lines)
        filled = (itertools.accumulate(self._columns[at], _or_above) for at in times)
        rows = list(zip(*filled, strict=True))
        if not any(rows[0]):
            self._source.line = self._lines[0]
            raise InputError("this row has no time, and none stands above it; fill it in")
        distinct = list(dict.fromkeys(rows))
        texts, self._samples.time_unit = joined_times([self._headings[at] for at in times], distinct, self._source.step)
        text_of = dict(zip(distinct, texts, strict=True))
        lines = (self._above + line for line in self._lines)
        return self._samples.numbered(zip(lines, map(text_of.__getitem__, rows), strict=True))

    def _title_and_caption(self) -> tuple[str, str]:
        above = "\n".join(self._header.above)
        title, label = (re.search(line, above, re.MULTILINE | re.I) for line in (r"^\W*title\b\W*(.*)", CACTI_LABEL))
        caption = label[1] if label else caption_unit(self._header.above, RATE)
        return title[1].strip('",;\t') if title else self._source.path.stem, caption


def _header(source: Source) -> Header:
    lines = [line for line in head(source) if line.strip(',;\t" ')]
    before_times = next((above for above, line in itertools.pairwise(lines) if _TIMED_ROW.match(line)), "")
    tests: list[Callable[[list[str]], bool]] = [
        lambda cells: has_heading(cells, SOURCE) and (has_heading(cells, TARGET) or _names_ports(cells)),
        lambda cells: has_heading(cells, TIME) and not any(map(_is_datum, cells)),
        lambda cells: _names_ports(cells) or all(cell in before_times for cell in cells),
    ]
    for test in tests:
        header = find_header(source, functools.partial(_passes, test))
        if header and not any(map(looks_like_time, header.cells)):
            return header
    raise InputError(
        "found no header such as time,source,target,rate or time,router,port,in_octets,out_octets; "
        f"the file begins with {''.join(lines[:1])[:60]!r}"
    )


def _passes(test: Callable[[list[str]], bool], cells: list[str]) -> bool:
    """Split at its space, Cacti's line `"Host ID","2"` would name a source and a target."""
    return len(cells) > 1 and not any('","' in cell for cell in cells) and test(cells)


def _is_datum(cell: str) -> bool:
    """As in the lines `Step,300` and `Start Date,11 Feb 2025 09:00` above Cacti's header."""
    return is_number(cell) or bool(_TIMED_ROW.match(cell) or re.search(r"\b\d{4},? \d\d?:\d\d", cell))


def _names_ports(cells: list[str]) -> bool:
    return len(cells) > 2 and any(folded(cell) in PORT_LABELS for cell in cells)


def _with_units(grid: Grid) -> list[str]:
    """The headings, with the units from a line of their own under them. That line is taken out of the grid."""
    below = [cell.strip("()[]") for cell in grid.lines[0][1]] if grid.lines else []
    units = {at: cell for at, cell in enumerate(below) if measure_of(cell).bits}
    is_row_of_units = units or (below and not below[0] and has_heading(grid.header[:1], TIME))
    if not is_row_of_units or any(character.isdigit() for cell in below for character in cell):
        return grid.header
    del grid.lines[0]
    return [f"{heading} ({units[at]})" if at in units else heading for at, heading in enumerate(grid.header)]


def _holds_values(column: Column) -> bool:
    cells = list(itertools.islice((cell for cell in column if not is_blank(cell)), 50))
    values = [cell for cell in cells if is_value(cell) or split_unit(cell)[1] or _GROUPED.fullmatch(cell)]
    return 2 * len(values) >= len(cells)


def _or_above(above: str, cell: str) -> str:
    return cell or above
