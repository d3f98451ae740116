"""CSV as spreadsheets and people save it. Any command that takes a table reads it with this:

    with opened(path) as source:
        for row in read_table(source, [Column("path"), Column("sent", numeric=True)]):
            ...  # an InputError raised here gets the file and the row's line

What was skipped or assumed is left in `source.notes`.
"""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from topologies.builder import listing
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.readers.numerals import Numerals

HEADER_WITHIN = 100

_DELIMITERS = ",;\t|"
_NO_VALUE = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}
_TOTALS = {"total", "totals", "grandtotal", "sum"}
_WITH_UNIT = re.compile(
    r"(.+?)(?:\s*[(\[](?:in )?(.+)[)\]]|[\s_-]+(?:in[\s_])?([kmgt]?b(?:ps|it/s|/s|it)|[mun]?s))", re.I
)
_LONGEST_HEADING = 100

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Column:
    """`name` and `synonyms` match a heading in any letter case, with any spaces and punctuation."""

    name: str
    synonyms: tuple[str, ...] = ()
    required: bool = True
    numeric: bool = False


@dataclass(frozen=True)
class Grid:
    """The header and the lines below it, with trimmed cells and no empty ones at the end."""

    delimiter: str
    header: list[str]
    lines: list[Line]
    notes: list[str]


@dataclass(frozen=True)
class Table:
    """Yields each row as column name → text, without the empty cells, and moves `source.line` along.

    `units` has an entry for each column that is there: the unit in its heading, as in "rate (Gbps)", or "".
    """

    source: Source
    units: dict[str, str]
    _places: dict[Column, int]
    _grid: Grid

    def __iter__(self) -> Iterator[dict[str, str]]:
        grid = self._grid
        numeric = [at for column, at in self._places.items() if column.numeric]
        numbers = (cells[at] for _, cells in grid.lines for at in numeric if at < len(cells))
        numerals = Numerals(numbers, grid.delimiter, self.source.notes)
        for line, cells in grid.lines:
            self.source.line = line
            if len(cells) > len(grid.header):
                hint = "; quote a value that holds a comma" if grid.delimiter == "," else ""
                raise InputError(f"this row has {len(cells)} cells, but the header has {len(grid.header)}{hint}")
            row = {}
            for column, at in self._places.items():
                cell = cells[at] if at < len(cells) else ""
                if column.required and not cell:
                    raise InputError(f"this row has no {column.name}")
                if column.required or not is_blank(cell):
                    row[column.name] = numerals.plain(cell) if column.numeric else cell
            yield row
        self.source.line = 0


def read_table(source: Source, columns: Sequence[Column]) -> Table:
    table = find_table(source, columns)
    if table is None:
        raise no_header(source, columns)
    return table


def find_table(source: Source, columns: Sequence[Column]) -> Table | None:
    """The table under the first line that names all the required columns, if there is one."""
    by_heading = {_folded(name): column for column in columns for name in (column.name, *column.synonyms)}
    required = {column for column in columns if column.required}
    grid = find_grid(source, lambda cells: required <= {_heading(cell, by_heading)[0] for cell in cells})
    if grid is None:
        return None
    source.notes.extend(grid.notes)
    headings = [_heading(cell, by_heading) for cell in grid.header]
    places, units = {}, {}
    for column in columns:
        found = [at for at, (meant, _) in enumerate(headings) if meant is column]
        found = [at for at in found if _folded(grid.header[at]).startswith(_folded(column.name))] or found
        if len(found) > 1:
            raise InputError(f"the columns {listing(grid.header[at] for at in found)} all mean {column.name}; keep one")
        if found:
            places[column], units[column.name] = found[0], headings[found[0]][1]
    if unused := [cell or "(no heading)" for at, cell in enumerate(grid.header) if at not in places.values()]:
        source.notes.append(f"columns not used: {listing(unused)}")
    last = grid.lines[-1][1] if grid.lines else []
    # A router may be called Total, but then its row is complete.
    complete = all(places[column] < len(last) and last[places[column]] for column in required)
    if not complete and is_total(next(filter(None, last), "")):
        source.notes.append(f"the totals in line {grid.lines.pop()[0]} are skipped")
    return Table(source, units, places, grid)


def no_header(source: Source, columns: Sequence[Column], alternative: str = "") -> InputError:
    source.line, first = next(((n, line) for n, line in enumerate(_head(source), 1) if line.strip()), (0, ""))
    names = ",".join(column.name for column in columns if column.required)
    return InputError(f"found no header with the columns {names}{alternative}; the file begins with {first[:60]!r}")


def find_grid(source: Source, is_header: Callable[[list[str]], bool]) -> Grid | None:
    """The header decides the delimiter, so that no count of commas in names or numbers can mislead."""
    head = _head(source)
    for index, line in enumerate(head):
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            try:
                header = _trimmed(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
            except csv.Error:
                continue
            if header and is_header(header):
                notes = []
                if title := [above for above in head[:index] if above.strip(f'{_DELIMITERS}" ')]:
                    notes.append(f"lines above the header skipped, from {title[0][:40]!r}: {len(title)}")
                grid = Grid(delimiter, header, _lines(source, index + 1, delimiter, header, notes), notes)
                source.line = index + 1
                return grid
    return None


def is_blank(cell: str) -> bool:
    return cell.casefold() in _NO_VALUE


def is_total(cell: str) -> bool:
    return _folded(cell) in _TOTALS


def _lines(source: Source, header_line: int, delimiter: str, header: list[str], notes: list[str]) -> list[Line]:
    body = "".join(source.text.split("\n", header_line)[header_line:])
    # Strict parsing would refuse a space after a closing quote. This last line shows a quote that never closes.
    reader = csv.reader(io.StringIO(body + "\n\n"), delimiter=delimiter, skipinitialspace=True)
    lines, comments, repeats, broken = [], 0, 0, 0
    source.line = header_line + 1
    try:
        for raw in reader:
            cells = _trimmed(raw)
            if raw and raw[-1].endswith("\n\n"):
                raise InputError("a quotation mark in this row is never closed")
            if cells == header:
                repeats += 1
            elif cells and (cells[0].startswith("# ") or (len(cells) == 1 and cells[0].startswith("#"))):
                comments += 1
            elif cells:
                lines.append((source.line, cells))
            broken += header_line + reader.line_num > source.line
            source.line = header_line + reader.line_num + 1
    except csv.Error:
        raise InputError(f"a cell is longer than {csv.field_size_limit()} characters; is a quote not closed?") from None
    quirks = {
        "comment lines skipped": comments,
        "repeats of the header skipped": repeats,
        "rows with a line break inside quotes": broken,
    }
    notes.extend(f"{quirk}: {count}" for quirk, count in quirks.items() if count)
    return lines


def _head(source: Source) -> list[str]:
    return source.text.split("\n", HEADER_WITHIN)[:HEADER_WITHIN]


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.replace("\u200b", "").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _heading(cell: str, by_heading: dict[str, Column]) -> tuple[Column | None, str]:
    """The column that a heading names, and the unit that it gives."""
    if len(cell) > _LONGEST_HEADING:
        return None, ""
    if (match := _WITH_UNIT.fullmatch(cell)) and (column := by_heading.get(_folded(match[1]))):
        return column, (match[2] or match[3]).strip()
    return by_heading.get(_folded(cell)), ""


def _folded(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())
