"""Finds the header of a table, and splits the lines under it into cells."""

import csv
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from topologies.decoding import Source
from topologies.errors import InputError
from topologies.readers.parsing.cells import SPACE, Line, is_rule, split_at_gaps, split_under, split_words, trimmed

HEADER_WITHIN = 100

_DELIMITERS = ",;\t|"
_ROWS_COMPARED = 10


@dataclass(frozen=True)
class Header:
    """The line that heads a table, and the lines of text above it."""

    line: int
    delimiter: str
    cells: list[str]
    above: list[str]


@dataclass(frozen=True)
class Grid:
    """The header and the lines below it, with trimmed cells and no empty ones at the end."""

    delimiter: str
    header: list[str]
    lines: list[Line]
    notes: list[str]


def head(source: Source) -> list[str]:
    return source.text.split("\n", HEADER_WITHIN)[:HEADER_WITHIN]


def find_header(source: Source, is_header: Callable[[list[str]], bool]) -> Header | None:
    """The header decides the delimiter, so that no count of commas in names or numbers can mislead."""
    lines = head(source)
    for index, delimiter, cells in _splits(lines):
        if cells and is_header(cells) and (delimiter != SPACE or _fits_rows(cells, lines[index:])):
            above = [line for line in lines[:index] if line.strip(f'{_DELIMITERS}" ') and not is_rule(line)]
            return Header(index + 1, delimiter, cells, above)
    return None


def read_grid(source: Source, header: Header) -> Grid:
    notes = []
    if header.above:
        notes.append(f"lines above the header skipped, from {header.above[0][:40]!r}: {len(header.above)}")
    *_, header_text, body = f"{source.text}\n".split("\n", header.line)
    rows = (
        _aligned(source, header, header_text, body) if header.delimiter == SPACE else _delimited(source, header, body)
    )
    lines: list[Line] = []
    comments = repeats = broken = 0
    for cells, is_broken in rows:
        if cells == header.cells:
            repeats += 1
        elif cells and (cells[0].startswith("# ") or (len(cells) == 1 and cells[0].startswith("#"))):
            comments += 1
        elif cells and (lines or not is_rule("".join(cells))):
            lines.append((source.line, cells))
        broken += is_broken
    quirks = {
        "comment lines skipped": comments,
        "repeats of the header skipped": repeats,
        "rows with a line break inside quotes": broken,
    }
    notes.extend(f"{quirk}: {count}" for quirk, count in quirks.items() if count)
    source.line = header.line
    return Grid(header.delimiter, header.cells, lines, notes)


def _splits(lines: list[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Each way to split each line. Spaces come last, because a title may hold the words "from" and "to"."""
    for index, line in enumerate(lines):
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            try:
                yield index, delimiter, trimmed(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
            except csv.Error:
                continue
    for index, line in enumerate(lines):
        for split in (split_at_gaps, split_words):
            yield index, SPACE, split(line.lstrip("#% "))


def _fits_rows(header: list[str], lines: list[str]) -> bool:
    """Whether the first line is set out in columns, or a row soon below has as many cells, or one more in a matrix."""
    if split_at_gaps(lines[0]) == header:
        return True
    rows = [line for line in lines[1:] if split_words(line) and not is_rule(line)][:_ROWS_COMPARED]
    return any(len(split(row)) - len(header) in (0, 1) for row in rows for split in (split_words, split_at_gaps))


def _aligned(source: Source, header: Header, header_text: str, body: str) -> Iterator[tuple[list[str], bool]]:
    for source.line, line in enumerate(body.split("\n"), header.line + 1):
        if line.lstrip().startswith("#"):
            yield ["#"], False
        elif line.strip() and not is_rule(line):
            yield split_under(line, header_text, header.cells), False


def _delimited(source: Source, header: Header, body: str) -> Iterator[tuple[list[str], bool]]:
    """The cells of each row, and whether it has a line break inside quotes."""
    # Strict parsing would refuse a space after a closing quote. This last line shows a quote that never closes.
    reader = csv.reader(io.StringIO(body + "\n"), delimiter=header.delimiter, skipinitialspace=True)
    source.line = header.line + 1
    try:
        for raw in reader:
            if raw and raw[-1].endswith("\n\n"):
                raise InputError("a quotation mark in this row is never closed")
            # A header with tabs often stands above rows that were typed with spaces.
            if header.delimiter == "\t" and len(raw) == 1 and len(split_words(raw[0])) == len(header.cells):
                raw = split_words(raw[0])
            yield trimmed(raw), header.line + reader.line_num > source.line
            source.line = header.line + reader.line_num + 1
    except csv.Error:
        raise InputError(f"a cell is longer than {csv.field_size_limit()} characters; is a quote not closed?") from None
