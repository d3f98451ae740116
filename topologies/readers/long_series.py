"""A series with one row for each time and pair of routers, as in `time,source,target,rate`."""

import dataclasses
import itertools
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from topologies.builder import NetworkBuilder
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.model import Pair
from topologies.polls import BLANK, UNLISTED
from topologies.quantities import rate_unit, split_unit
from topologies.readers.parsing.cells import SPACE, Line, is_blank
from topologies.readers.parsing.clock_times import read_clock
from topologies.readers.parsing.columns import RATE, SOURCE, TARGET
from topologies.readers.parsing.grid import Header, read_grid
from topologies.readers.parsing.rates import RateCells, Rates, check_size, split_columns
from topologies.readers.parsing.routers import Routers
from topologies.readers.parsing.step_order import order_steps
from topologies.readers.parsing.table import Table, cell_at, is_total
from topologies.readers.parsing.time_columns import joined_times
from topologies.series import Series

# The line of each row, and the cells of each column.
Block = tuple[Sequence[int], Sequence[Sequence[str]]]


class DemandRows:
    """Reads the pair and the rate of many rows of a list of demands at once. `pairs` numbers each new pair."""

    def __init__(self, table: Table, builder: NetworkBuilder, pairs: dict[Pair, int]) -> None:
        self._table = table
        self._routers = Routers(builder)
        self._pairs = pairs
        # The cell of a source → the cell of a target → the number of their pair.
        self._from: defaultdict[str, dict[str, int]] = defaultdict(dict)
        place = table.places[RATE]
        sample = (cell_at(cells, place.at) for _, cells in table.grid.lines)
        self._cells = RateCells(table.source, builder, sample, table.grid.delimiter)

    def read(self, block: Block) -> tuple[NDArray[np.int32], Rates]:
        (lines, columns), table = block, self._table
        sources, targets = columns[table.places[SOURCE].at], columns[table.places[TARGET].at]
        try:
            pairs = np.fromiter(map(dict.__getitem__, map(self._from.__getitem__, sources), targets), np.int32)
        except KeyError:
            for table.source.line, a, b in zip(lines, sources, targets, strict=True):
                if b not in self._from[a]:
                    self._from[a][b] = self._number(a, b)
            return self.read(block)
        at, _, unit_at = table.places[RATE]
        cells, unit = columns[at], table.units["rate"]
        units = [cell.strip() for cell in columns[unit_at]] if unit_at is not None else []
        if len(set(units)) == 1 and not is_blank(units[0]):
            unit = units[0]
        elif units:
            cells = list(map(_with_unit, cells, units))
        return pairs, self._cells.read(cells, rate_unit(unit) if unit else None, lines)

    def _number(self, a: str, b: str) -> int:
        if not (a.strip() and b.strip()):
            raise InputError(f"this row has no {'target' if a.strip() else 'source'}")
        return self._pairs.setdefault((self._routers.named(a), self._routers.named(b)), len(self._pairs))


def read(table: Table, header: Header, builder: NetworkBuilder, times: list[int], *, is_certain: bool) -> Series | None:
    """`times` are the places of its time columns. Unless one `is_certain`, it is a series only if a pair recurs."""
    source, pairs = table.source, dict[Pair, int]()
    rows = DemandRows(table, builder, pairs)
    stamps = _Stamps(source)
    stamp_numbers, pair_numbers, values = array("i"), array("i"), array("d")
    for lines, columns in _blocks(table, header):
        pair_of, rates = rows.read((lines, columns))
        stamp_numbers.frombytes(stamps.numbers(lines, [columns[at] for at in times], is_certain=is_certain).tobytes())
        pair_numbers.frombytes(pair_of.tobytes())
        values.frombytes(rates.tobytes())
    stamp_of, pair_of = np.frombuffer(stamp_numbers, np.int32), np.frombuffer(pair_numbers, np.int32)
    source.line = 0
    if not values or not any(stamps.cells[0]) or not (is_certain or _recurs(stamp_of, pair_of)):
        return None
    table.note_unused(times)
    texts, unit = joined_times([header.cells[at] for at in times], stamps.cells, source.step)
    clock = read_clock(source, list(zip(stamps.lines, texts, strict=True)), unit, source.step)
    steps, step_of = order_steps(source, clock, stamp_of, pair_of, source.step)
    size = len(steps.starts) * len(pairs)
    check_size(len(steps.starts), len(pairs))
    places = step_of.astype(np.int64) * len(pairs) + pair_of
    del step_of
    matrix = np.full(size, UNLISTED)
    matrix[places] = values
    if np.count_nonzero(matrix != UNLISTED) < len(places):
        _combine_repeats(builder, matrix, places, np.array(clock.seconds)[stamp_of], np.frombuffer(values))
    return Series(steps, tuple(pairs), matrix.reshape(-1, len(pairs)))


def _combine_repeats(
    builder: NetworkBuilder, matrix: Rates, places: NDArray[np.int64], seconds: Rates, rates: Rates
) -> None:
    """Rows of one pair and one moment are parts of its traffic. Of two polls in one round, the higher counts."""
    order = np.lexsort((seconds, places))
    places, seconds, rates = places[order], seconds[order], rates[order]
    firsts = np.flatnonzero((np.diff(places, prepend=-1) != 0) | (np.diff(seconds, prepend=-1) != 0))
    builder.count("repeated demands added up", len(places) - len(firsts))
    has_value = np.logical_or.reduceat(rates >= 0, firsts)
    matrix[places] = BLANK
    np.fmax.at(matrix, places[firsts], np.where(has_value, np.add.reduceat(np.nan_to_num(rates), firsts), BLANK))


class _Stamps:
    """The distinct contents of the time columns, each with the line where it first stands."""

    def __init__(self, source: Source) -> None:
        self.cells: list[tuple[str, ...]] = []
        self.lines: list[int] = []
        self._source = source
        self._numbers: dict[tuple[str, ...], int] = {}
        self._above: tuple[str, ...] = ()

    def numbers(self, lines: Sequence[int], columns: list[Sequence[str]], *, is_certain: bool) -> NDArray[np.int32]:
        """An empty cell has the time of the row above."""
        numbers, counts, row = [], [], 0
        for key, run in itertools.groupby(zip(*columns, strict=True) if columns[1:] else columns[0]):
            written = (key,) if isinstance(key, str) else tuple(key)
            if (number := self._numbers.get(written)) is None or not all(written):
                above = self._above or ("",) * len(written)
                written = tuple(cell.strip() or earlier for cell, earlier in zip(written, above, strict=True))
                if is_certain and self.cells and not any(self.cells[0]) and any(written):
                    self._source.line = self.lines[0]
                    raise InputError("this row has no time, and none stands above it; fill it in")
                if (number := self._numbers.setdefault(written, len(self.cells))) == len(self.cells):
                    self.cells.append(written)
                    self.lines.append(lines[row])
            self._above = written
            numbers.append(number)
            counts.append(len(list(run)))
            row += counts[-1]
        return np.repeat(np.array(numbers, dtype=np.int32), counts)


def _recurs(stamp_of: NDArray[np.int32], pair_of: NDArray[np.int32]) -> bool:
    """Whether any pair is listed at two times."""
    one_of_each = np.zeros(int(pair_of.max()) + 1, dtype=np.int32)
    one_of_each[pair_of] = stamp_of
    return bool((one_of_each[pair_of] != stamp_of).any())


def _with_unit(cell: str, unit: str) -> str:
    return cell if is_blank(unit) or is_blank(cell.strip()) or split_unit(cell)[1] else f"{cell} {unit}"


def _blocks(table: Table, header: Header) -> Iterator[Block]:
    """The rows that `table` holds, and then those in the rest of a large file."""
    source, width = table.source, len(header.cells)
    if table.grid.lines:
        yield _as_columns(source, table.grid.lines, width)
    header_text, line = source.text.split("\n", header.line)[header.line - 1], source.text.count("\n") + 1
    for text in source.rest:
        lines = range(line, line + text.count("\n"))
        if header_text not in text and not is_total(_last_row(text)) and header.delimiter != SPACE:
            columns = split_columns(text, header.delimiter, width)
            if columns and "" not in columns[table.places[SOURCE].at]:
                yield lines, columns
                line = lines.stop
                continue
        part = Source(source.path, f"{header_text}\n{text}")
        try:
            grid = read_grid(part, dataclasses.replace(header, line=1, above=[]))
        finally:
            source.line = line + part.line - 2
        rows = [(line + number - 2, cells) for number, cells in grid.lines]
        if rows and is_total(rows[-1][1][0]) and not all(rows[-1][1]):
            source.notes.append(f"the totals in line {rows.pop()[0]} are skipped")
        if rows:
            yield _as_columns(source, rows, width)
        line = lines.stop


def _last_row(text: str) -> str:
    """The first word of the last line."""
    return "".join(itertools.takewhile(str.isalpha, text[text.rfind("\n", 0, -1) + 1 :]))


def _as_columns(source: Source, rows: list[Line], width: int) -> Block:
    for line, cells in rows:
        if len(cells) > width:
            source.line = line
            raise InputError(f"this row has {len(cells)} cells, but the header has {width}; quote a cell with a comma")
    padded = (cells + [""] * (width - len(cells)) for _, cells in rows)
    return [line for line, _ in rows], list(zip(*padded, strict=True))
