"""Tables as spreadsheets and people save them. Any command that takes a table reads it with this:

    with opened(path) as source:
        for row in read_table(source, [Column("path"), Column("sent", numeric=True)]):
            ...  # an InputError raised here gets the file and the row's line

What was skipped or assumed is left in `source.notes`.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from topologies.builder import listing
from topologies.column import Column
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.quantities import is_rate_unit, rate_unit
from topologies.readers.parsing.cells import is_blank, is_value
from topologies.readers.parsing.columns import RATE, TIME
from topologies.readers.parsing.grid import Grid, Header, find_header, head, read_grid
from topologies.readers.parsing.headings import Place, find_columns, folded, meaning_of
from topologies.readers.parsing.numerals import Numerals
from topologies.readers.parsing.unit_row import take_units, with_time_unit

__all__ = ["Column", "Table", "find_table", "is_total", "no_header", "read_table"]

_TOTALS = {"total", "totals", "grandtotal", "sum"}
_ROWS_COMPARED = 1000
_CAPTION_WORD = re.compile(r"(\d[\s-]?)?([^\W\d_]+(?:/(?:s|sec)\b)?)")
_YEAR = re.compile(r"\b(?:19[5-9]|20[1-9])\d\b")
_PER_SECOND = re.compile(r"b(?:ps|its?|yte|/s)", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Yields each row as column name → text, without the empty cells, and moves `source.line` along.

    `units` has an entry for each column that is there: the unit that the table gives it, as in "rate (Gbps)", or "".
    A row has that unit, or the one from a column of units, under the column's name followed by " unit", and the
    synonym in the heading under that name followed by " word".
    """

    source: Source
    units: dict[str, str]
    places: dict[Column, Place]
    grid: Grid

    def __iter__(self) -> Iterator[dict[str, str]]:
        grid = self.grid
        numeric = [place.at for column, place in self.places.items() if column.numeric]
        numbers = (cells[at] for _, cells in grid.lines for at in numeric if at < len(cells))
        numerals = Numerals(numbers, grid.delimiter, self.source.notes)
        units = {f"{column.name} unit": self.units[column.name] for column in self.places if column.is_unit}
        units |= {f"{column.name} word": place.meaning.word for column, place in self.places.items() if column.is_unit}
        for line, cells in grid.lines:
            self.source.line = line
            if len(cells) > len(grid.header):
                hint = {",": "; quote a value that holds a comma", " ": "; quote a value that holds a space"}
                cause = f"this row has {len(cells)} cells, but the header has {len(grid.header)}"
                raise InputError(cause + hint.get(grid.delimiter, ""))
            row = units.copy()
            for column, (at, _, unit_at) in self.places.items():
                cell = cell_at(cells, at)
                if column.required and not cell:
                    raise InputError(f"this row has no {column.name}")
                if column.required or not is_blank(cell):
                    row[column.name] = numerals.plain(cell) if column.numeric else cell
                if unit_at is not None and not is_blank(unit := cell_at(cells, unit_at)):
                    row[f"{column.name} unit"] = unit
            yield row
        self.source.line = 0

    def others(self, used: Iterable[int] = (), also: Sequence[Column] = ()) -> tuple[str, ...]:
        """The headings of the columns that are neither the table's own nor `used`, and `also` those of these."""
        places = (place for column, place in self.places.items() if column not in also)
        taken = {*used, *(at for place in places for at in (place.at, place.unit_at))}
        return tuple(cell or "(no heading)" for at, cell in enumerate(self.grid.header) if at not in taken)

    def note_unused(self, used: Iterable[int] = ()) -> None:
        if unused := self.others(used):
            self.source.notes.append(f"columns not used: {listing(unused)}")


def read_table(source: Source, columns: Sequence[Column]) -> Table:
    table = find_table(source, columns)
    if table is None:
        raise no_header(source, columns)
    return table


def find_table(source: Source, columns: Sequence[Column]) -> Table | None:
    """The table under the first line that names all the required columns, if there is one."""
    header = header_of(source, columns)
    if header is None:
        return None
    table = table_under(source, header, columns)
    table.note_unused()
    return table


def header_of(source: Source, columns: Sequence[Column]) -> Header | None:
    known, required = tuple(columns), {column for column in columns if column.required}

    def names_all(cells: list[str]) -> bool:
        return required <= {meaning.column for cell in cells if (meaning := meaning_of(cell, known))}

    return find_header(source, names_all)


def table_under(source: Source, header: Header, columns: Sequence[Column], headings: Sequence[str] = ()) -> Table:
    """`headings` are matched in place of the header's own."""
    grid = read_grid(source, header)
    source.notes.extend(grid.notes)

    def sample(at: int) -> str:
        return next(filter(None, (cell_at(cells, at) for _, cells in grid.lines)), "")

    places = find_columns(headings or grid.header, tuple(columns), sample, refuse_twins=True)
    last = grid.lines[-1][1] if grid.lines else []
    # A router may be called Total, but then its row is complete.
    complete = all(cell_at(last, place.at) for column, place in places.items() if column.required)
    if not complete and is_total(next(filter(None, last), "")):
        source.notes.append(f"the totals in line {grid.lines.pop()[0]} are skipped")
    below = _units_below(grid, places)
    for column, unit in below.items():
        if (
            column.is_unit is is_rate_unit
            and (own := places[column].meaning.unit)
            and rate_unit(own) != rate_unit(unit)
        ):
            raise InputError(f"the heading gives the {column.name} in {own}, and the row under it in {unit}; keep one")
    units = {column.name: place.meaning.unit or below.get(column, "") for column, place in places.items()}
    for column, place in places.items():
        is_bare = column.is_unit and not units[column.name] and place.unit_at is None
        if is_bare and (unit := caption_unit(_captions_about(column, header.above), column)):
            units[column.name] = unit
            source.notes.append(f"the {column.name} is taken to be in {unit}, as the text above the header says")
    return Table(source, units, places, grid)


def no_header(source: Source, columns: Sequence[Column], alternative: str = "") -> InputError:
    source.line, first = next(((n, line) for n, line in enumerate(head(source), 1) if line.strip()), (0, ""))
    names = ",".join(column.name for column in columns if column.required)
    return InputError(f"found no header with the columns {names}{alternative}; the file begins with {first[:60]!r}")


def caption_unit(captions: Iterable[str], column: Column) -> str:
    """The unit that a title or a corner cell states, as "Traffic in Gbps" does and "The 100 Gbps ring" does not."""
    units = {unit.casefold(): unit for caption in captions for unit in _units_in(caption, column)}
    if len(units) > 1:
        raise InputError(f"the text above the table names the units {listing(units.values())}; keep one")
    return next(iter(units.values()), "")


def caption_rate_unit(captions: Iterable[str], note: Callable[[str], None] | None = None) -> str | None:
    """The same for the rates of demands, by the unit's one name. `note` is told of it."""
    written = caption_unit(captions, RATE)
    if written and note:
        note(f"the rates are taken to be in {written}, as the text above them says")
    return rate_unit(written) if written else None


def is_total(cell: str) -> bool:
    return folded(cell) in _TOTALS


def cell_at(cells: list[str], at: int) -> str:
    return cells[at] if at < len(cells) else ""


def _units_in(caption: str, column: Column) -> list[str]:
    assert column.is_unit
    whole = caption.strip(' \t,;|"#')
    meaning = meaning_of(whole, (column,))
    unit = meaning.unit if meaning else whole.strip("()[]")
    if len(unit) > 1 and column.is_unit(unit) and unit != "US":
        return [unit]
    words = _CAPTION_WORD.findall(_YEAR.sub("", caption))
    return [word for number, word in words if not number and column.is_unit(word) and _is_plain_unit(word)]


def _is_plain_unit(word: str) -> bool:
    """Whether a word is a unit even in running text, where G, US and "bit" may be anything."""
    if word in ("ms", "µs", "μs") or word.lower() in ("milliseconds", "microseconds", "km", "miles"):
        return True
    return bool(_PER_SECOND.search(word)) and word.lower() not in ("bit", "bits", "byte", "bytes")


def _captions_about(column: Column, above: list[str]) -> list[str]:
    """The lines that may give a column's unit: those that name the column or its unit, or say "in Gbps"."""
    words = "|".join(map(re.escape, (column.name[:6], *column.synonyms, "unit")))
    about = re.compile(rf"\b(?:{words}|in\b)|[(\[]|^\W*[\w/]+\W*$", re.IGNORECASE)
    return [line for line in above if about.search(line)]


def _units_below(grid: Grid, places: dict[Column, Place]) -> dict[Column, str]:
    """The units in a line of their own under the header. That line is taken out of the grid."""
    cells = [cell.strip("()[]") for cell in grid.lines[0][1]] if grid.lines else []
    names = {cell_at(cells, place.at) for column, place in places.items() if column.required and not column.numeric}
    labels = {name for name in names if not is_blank(name)}
    # It may have words under the names, such as `router`. One that comes up again below is a router's name.
    recurs = bool(labels) and any(not labels.isdisjoint(row) for _, row in grid.lines[1:_ROWS_COMPARED])
    if not recurs and (stated := take_units(grid.lines)):
        cells = [unit or cell for unit, cell in zip(stated, cells, strict=True)]
    elif cells and names and not labels and not any(is_value(cell) and not is_blank(cell) for cell in cells):
        del grid.lines[0]
    else:
        return {}
    for at, (heading, unit) in enumerate(zip(grid.header, cells, strict=False)):
        grid.header[at] = with_time_unit(heading, unit) if meaning_of(heading, (TIME,)) else heading
    # A unit that is not known stays, so that the first value under it gets an error that names it.
    units = {column: cell_at(cells, place.at) for column, place in places.items() if column.is_unit}
    return {column: unit for column, unit in units.items() if not is_blank(unit)}
