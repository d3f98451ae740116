"""Reads a table quickly where it is laid out like one that was read with every check, as in a folder of matrices."""

import itertools
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from topologies.builder import NetworkBuilder
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.model import Network, Pair
from topologies.readers.long_series import DemandRows
from topologies.readers.parsing.cells import read_rows
from topologies.readers.parsing.columns import DEMAND_COLUMNS
from topologies.readers.parsing.rates import RateCells, Rates, split_columns
from topologies.readers.parsing.routers import Routers
from topologies.readers.parsing.table import caption_rate_unit, header_of, table_under
from topologies.readers.traffic_file import builder_for

# The number of each demand's pair, and its rate.
Demands = tuple[NDArray[np.int32], Rates]
QuickReader = Callable[[str], Demands | None]


def quick_reader(source: Source, read: Network, pairs: dict[Pair, int]) -> QuickReader | None:
    """A reader for texts like that of `source`, which gave the demands of `read`. `pairs` numbers each new pair.

    It answers None for a text that is different or faulty, which then needs the full reader.
    """
    model = Source(source.path, source.text)
    for make in (_list_reader, _matrix_reader):
        with suppress(InputError):
            reader = make(model, builder_for(read), pairs)
            if reader and (found := reader(model.text)) and _are_same(found, read, pairs):
                return _forgiving(reader)
    return None


def _forgiving(reader: QuickReader) -> QuickReader:
    def read(text: str) -> Demands | None:
        with suppress(InputError):
            return reader(text)
        return None

    return read


def _are_same(found: Demands, read: Network, pairs: dict[Pair, int]) -> bool:
    totals = np.bincount(found[0], found[1], len(pairs)).tolist()
    rates = {pair: totals[number] for pair, number in pairs.items() if totals[number] > 0 and pair[0] != pair[1]}
    return bool(rates) and rates == {(demand.source, demand.target): demand.rate for demand in read.demands}


def _columns_below(text: str, top: str, delimiter: str, width: int) -> list[list[str]] | None:
    return split_columns(text[len(top) :].rstrip("\n") + "\n", delimiter, width) if text.startswith(top) else None


def _top(source: Source, lines: int) -> str:
    return "".join(f"{line}\n" for line in source.text.split("\n", lines)[:lines])


def _list_reader(source: Source, builder: NetworkBuilder, pairs: dict[Pair, int]) -> QuickReader | None:
    if not (header := header_of(source, DEMAND_COLUMNS)):
        return None
    rows, top = DemandRows(table_under(source, header, DEMAND_COLUMNS), builder, pairs), _top(source, header.line)

    def read(text: str) -> Demands | None:
        columns = _columns_below(text, top, header.delimiter, len(header.cells))
        return rows.read((range(len(columns[0])), columns)) if columns else None

    return read


def _matrix_reader(source: Source, builder: NetworkBuilder, pairs: dict[Pair, int]) -> QuickReader | None:
    rows, routers, size = read_rows(source), Routers(builder), len(builder.keys)
    body, above = rows.lines[-size:], [cells for _, cells in rows.lines[:-size]]
    if len(body) < size:
        return None
    has_names = max(len(cells) for _, cells in body) > size
    labels = [cells[0] for _, cells in body] if has_names else []
    sources = list(map(routers.named, labels)) or routers.in_order()
    targets = list(map(routers.named, above[-1][-size:])) if has_names and above else sources
    # The cells are read column by column.
    numbers = np.array([pairs.setdefault((a, b), len(pairs)) for b in targets for a in sources], dtype=np.int32)
    unit = caption_rate_unit([*rows.comments, *map(" ".join, above[:-1]), *(above[-1][:1] if above else ())])
    reader = RateCells(source, builder, (cell for _, cells in body for cell in cells[has_names:]), rows.delimiter)
    top = _top(source, body[0][0] - 1)

    def read(text: str) -> Demands | None:
        columns = _columns_below(text, top, rows.delimiter, size + has_names)
        if not columns or len(columns[0]) != size or len(targets) != size or (has_names and columns[0] != labels):
            return None
        cells = list(itertools.chain.from_iterable(columns[has_names:]))
        return numbers, reader.read(cells, unit, itertools.repeat(0))

    return read
