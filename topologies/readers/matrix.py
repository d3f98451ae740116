"""Square matrices, with names on both edges, on one or on none, and the network that an adjacency matrix gives.

Routers without names are called 0, 1 and so on.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from topologies.builder import ONE_DIRECTION, NetworkBuilder, listing
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.link import CAPACITY, DELAY, LENGTH
from topologies.model import Network, naming
from topologies.quantities import split_unit
from topologies.readers.links import LinkList
from topologies.readers.parsing.cells import SPACE, Line, Rows, is_blank, is_number, is_value, read_rows, unit_of
from topologies.readers.parsing.columns import LINK_VALUES, value_with_unit
from topologies.readers.parsing.headings import meaning_of
from topologies.readers.parsing.numerals import Numerals
from topologies.readers.parsing.table import caption_unit, cell_at, is_total

_MOST_TITLES = 10
_YES, _NO = {"x", "y", "yes", "true", "✓"}, {"n", "no", "false", "."}
_ZERO = re.compile(r"[-+]?0*[.,]?0*(?:e[-+]?\d+)?|-1(?:[.,]0*)?|\+?inf(?:inity)?|∞", re.IGNORECASE)
_ONE = re.compile(r"1(?:[.,]0*)?(?:e[-+]?0+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Matrix:
    """`lines` holds the cells without the names. `top` and `side` are the names, or empty where there are none."""

    delimiter: str
    top: list[str]
    side: list[str]
    lines: list[Line]
    captions: list[str]
    header_line: int = 0

    @property
    def is_bare(self) -> bool:
        return not (self.top or self.side)


def find_matrix(rows: Rows, *, chosen: bool = False) -> Matrix | None:
    """The matrix in `rows`. Unless the format was `chosen`, one without names on both edges must look like one."""
    for start, lines, captions in _below_titles(rows):
        if matrix := _named(rows.delimiter, lines, captions):
            return matrix
        for matrix in _positional(rows.delimiter, lines, captions):
            is_large_enough = len(matrix.lines) > (1 if matrix.is_bare and not start else 2)
            if _is_square(matrix) and (chosen or (is_large_enough and _looks_like_matrix(matrix))):
                return matrix
    return None


def numbers_below_titles(rows: Rows) -> tuple[list[Line], list[str]]:
    """The lines of a file that holds only numbers, and the text above them. No lines if it holds anything else."""
    for _, lines, captions in _below_titles(rows):
        if len(lines[0][1]) > 1 and all(is_value(cell) for _, cells in lines for cell in cells):
            return lines, captions
    return [], []


def read(source: Source) -> Network:
    return from_rows(source, read_rows(source))


def from_rows(source: Source, rows: Rows) -> Network:
    matrix = find_matrix(rows) or find_matrix(rows, chosen=True)
    if matrix is None:
        widest = max((len(cells) for _, cells in rows.lines), default=0)
        raise InputError(
            f"expected a square matrix of numbers, but found {len(rows.lines)} rows of up to {widest} cells"
        )
    builder = NetworkBuilder(source.path.name)
    source.line = matrix.header_line
    names = matrix.top or matrix.side or [str(index) for index in range(len(matrix.lines))]
    if len(columns := [builder.mention(name) for name in names]) > len(builder.keys):
        raise InputError("a router is named twice along one edge of the matrix")
    entries = _entries(source, matrix, columns, builder)
    column, unit = _meaning(matrix.captions)
    links = LinkList(builder, source.directed)
    for (a, b), (source.line, cell) in entries.items():
        written = unit_of(cell)
        name = value_with_unit(written) if written else column
        values = {name: cell, f"{name} unit": unit if name == column else ""} if name else {}
        if not name and not _ONE.fullmatch(cell) and cell.casefold() not in _YES:
            builder.note(
                "the matrix only says which routers are linked, and its values are not used; if they are capacities, "
                "lengths or weights, write their unit or 'weight' in the corner or above it, and if they are traffic, "
                "give the file with --demands"
            )
        links.add(a, b, values, directed=(b, a) in entries)
    source.line = 0
    links.finish()
    return builder.build()


def _entries(
    source: Source, matrix: Matrix, columns: list[str], builder: NetworkBuilder
) -> dict[tuple[str, str], tuple[int, str]]:
    """Each pair that is linked, with the line and the cell that say so."""
    numerals = Numerals((cell for _, cells in matrix.lines for cell in cells), matrix.delimiter, source.notes)
    entries, waiting = {}, set(columns)
    for label, (source.line, cells) in zip(matrix.side or columns, matrix.lines, strict=True):
        if (name := builder.mention(label)) not in waiting:
            raise InputError(f"{name!r} has {'two rows' if name in columns else 'a row but no column'} in the matrix")
        waiting.remove(name)
        if len(cells) > len(columns):
            raise InputError(f"this row has {len(cells)} values, but the matrix has {len(columns)} columns")
        for other, cell in zip(columns, cells, strict=False):
            if not _is_entry(cell):
                raise InputError(f"the cell under {other!r} must be a number, not {cell!r}")
            if other != name and not _is_empty(cell):
                entries[name, other] = source.line, "1" if cell.casefold() in _YES else numerals.plain(cell)
    if waiting:
        source.line = matrix.header_line
        raise InputError(f"the matrix is not square: there is no row for {listing(waiting)}")
    one_way = [(a, b) for a, b in entries if (b, a) not in entries]
    if one_way and len(one_way) < len(entries):
        builder.note(naming(f"{ONE_DIRECTION}: {len(one_way)}", one_way))
    return entries


def _meaning(captions: list[str]) -> tuple[str, str]:
    """The value of a link that the cells give, and its unit, as far as the corner or a title tells."""
    for column in (CAPACITY, DELAY, LENGTH):
        if unit := caption_unit(captions, column):
            return column.name, unit
    named = (meaning_of(caption.strip("# "), LINK_VALUES) for caption in captions)
    return next(((meaning.column.name, meaning.unit) for meaning in named if meaning), ("", ""))


def _below_titles(rows: Rows) -> Iterator[tuple[int, list[Line], list[str]]]:
    """The lines from each place at which a matrix may start, with the text above. A line of counts is a title too."""
    captions = list(rows.comments)
    for start, (_, cells) in enumerate(rows.lines[:_MOST_TITLES]):
        yield start, rows.lines[start:], list(captions)
        numbers = sum(map(is_number, cells))
        is_counts = numbers == len(cells) <= 2 and str(len(rows.lines) - start - 1) == cells[0]
        is_text = sum(map(bool, cells)) == 1 or not numbers or (rows.delimiter == SPACE and 2 * numbers < len(cells))
        if not is_counts and (not is_text or numbers == len(cells)):
            return
        captions.append(" ".join(cells))


def _named(delimiter: str, lines: list[Line], captions: list[str]) -> Matrix | None:
    """The matrix whose names along the top are mostly those down the side. Totals and remarks are left out."""
    (header_line, header), body = lines[0], lines[1:]
    side = [cells[0] for _, cells in body]
    has_corner = header[0] not in side or all(len(cells) <= len(header) for _, cells in body)
    top = header[1:] if has_corner else header
    if top and is_total(top[-1]) and (top[-1] not in side or is_total(side[-1])):
        top, body = top[:-1], [(line, cells[: len(top)]) for line, cells in body]
    if side and is_total(side[-1]) and side[-1] not in top:
        side, body = side[:-1], body[:-1]
    remarks = (cell_at(cells, len(top)) for _, cells in body)
    if top and top[-1] not in side and {_is_entry(cell) for cell in remarks if cell} == {False}:
        top, body = top[:-1], [(line, cells[: len(top)]) for line, cells in body]
    shared = len(set(top) & set(side))
    if shared < 2 or 2 * shared <= len(top) or 2 * shared <= len(side):
        return None
    values = [cell for _, cells in body for cell in cells[1:]]
    # Where the names are numbers, only the exact shape tells them from the first row of a list or a bare matrix.
    is_numbered = len(top) > 2 and header == list(map(str, range(len(header)))) and set(values) <= {"0", "1"}
    if all(map(is_value, top)) and (top != side or (has_corner and is_number(header[0]) and not is_numbered)):
        return None
    if 4 * sum(not _is_entry(cell) for cell in values) > sum(map(bool, values)):
        return None
    if has_corner and header[0] in side:
        return None
    lines = [(line, cells[1:]) for line, cells in body]
    return Matrix(delimiter, top, side, lines, captions + header[:has_corner], header_line)


def _positional(delimiter: str, lines: list[Line], captions: list[str]) -> Iterator[Matrix]:
    """The readings with no names, with names only along the top, and with names only down the side."""
    yield Matrix(delimiter, [], [], lines, captions)
    (header_line, header), body = lines[0], lines[1:]
    is_numbered = header in ([str(first + at) for at in range(len(header))] for first in (0, 1))
    if len(header) == len(body) and all(header) and (is_numbered or not all(map(is_value, header))):
        yield Matrix(delimiter, header, [], body, captions, header_line)
    if not any(is_value(cells[0]) for _, cells in lines):
        side = [cells[0] for _, cells in lines]
        yield Matrix(delimiter, [], side, [(line, cells[1:]) for line, cells in lines], captions)


def _is_square(matrix: Matrix) -> bool:
    size, widths = len(matrix.lines), [len(cells) for _, cells in matrix.lines]
    # Between spaces, a short row does not say which of its cells are missing, unless the rows form a triangle.
    if matrix.delimiter == SPACE and widths not in ([size] * size, list(range(1, size + 1))):
        return False
    return max(widths) == size and all(_is_entry(cell) for _, cells in matrix.lines for cell in cells)


def _looks_like_matrix(matrix: Matrix) -> bool:
    """Whether the diagonal is empty, or the cells are symmetric or only 0 and 1. A list of links is none of these."""
    rows = [cells for _, cells in matrix.lines]
    filled = [(i, j, cell) for i, cells in enumerate(rows) for j, cell in enumerate(cells) if not _is_empty(cell)]
    return (
        all(i != j for i, j, _ in filled)
        or all(_ONE.fullmatch(cell) for _, _, cell in filled)
        or (len(rows) > 2 and all(cell_at(rows[j], i) == cell for i, j, cell in filled))
    )


def _is_entry(cell: str) -> bool:
    return is_value(cell) or cell.casefold() in _YES or cell.casefold() in _NO or is_number(re.sub(r"[\s']", "", cell))


def _is_empty(cell: str) -> bool:
    """Whether a cell means "no link". Matrices of distances write infinity or -1 for that."""
    return cell == "0" or is_blank(cell) or cell.casefold() in _NO or bool(_ZERO.fullmatch(str(split_unit(cell)[0])))
