"""Tells whether a table of demands is a series, and in which shape, and has it read."""

import csv
import io
from collections.abc import Mapping
from typing import Any

from topologies.builder import NetworkBuilder
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.readers.parsing import wide_series
from topologies.readers.parsing.columns import DEMAND_COLUMNS, ENDS, SOURCE, TARGET
from topologies.readers.parsing.grid import Header
from topologies.readers.parsing.routers import Routers
from topologies.readers.parsing.table import caption_rate_unit, cell_at, header_of, table_under
from topologies.readers.parsing.time_columns import looks_like_time, time_places
from topologies.series import Series


def read(source: Source, builder: NetworkBuilder) -> Series | None:
    """None if the table is no series. The notes and `builder` must then not be used."""
    # A row for each pair and a column for each time may end with the pair's average.
    if (header := header_of(source, DEMAND_COLUMNS)) and sum(map(looks_like_time, header.cells)) < 2:
        return _long(source, builder, header)
    header = header_of(source, ENDS)
    if header and any(map(looks_like_time, header.cells)):
        return _transposed(source, builder, header)
    layout = wide_series.find_layout(source, builder)
    return wide_series.read(source, builder, layout) if layout else None


def read_records(source: Source, builder: NetworkBuilder, records: Any, unit: str) -> Series | None:
    """The same for a list of objects in JSON or YAML, whose bare rates are in `unit`."""
    if not (records and isinstance(records, list) and all(isinstance(record, Mapping) for record in records)):
        return None
    keys = list(dict.fromkeys(key for record in records for key in record))
    if not time_places(list(map(str, keys)), (), ())[0] or len(keys) > 1000:
        return None
    text = io.StringIO()
    cells = (
        ["" if record.get(key) is None else " ".join(str(record[key]).split()) for key in keys] for record in records
    )
    csv.writer(text, lineterminator="\n").writerows([[f"rate unit: ({unit})" if unit else ""], keys, *cells])
    table = Source(source.path, text.getvalue(), step=source.step)
    try:
        series = read(table, builder)
    except InputError as error:
        raise InputError(f"entry {table.line - 2}: {error}" if table.line > 2 else str(error)) from None
    source.notes.extend(note for note in table.notes if series and "above the" not in note)
    return series


def _long(source: Source, builder: NetworkBuilder, header: Header) -> Series | None:
    if len(header.cells) == len(DEMAND_COLUMNS):
        return None
    table = table_under(source, header, DEMAND_COLUMNS)
    taken = {at for place in table.places.values() for at in (place.at, place.unit_at) if at is not None}
    times, is_certain = time_places(header.cells, table.grid.lines[0][1] if table.grid.lines else (), taken)
    if not times:
        return None
    # It loads numpy, which a single matrix should not wait for.
    from topologies.readers import long_series

    return long_series.read(table, header, builder, times, is_certain=is_certain)


def _transposed(source: Source, builder: NetworkBuilder, header: Header) -> Series | None:
    """A row for each pair of routers, and a column for each time."""
    if source.rest:
        return None
    table, routers = table_under(source, header, ENDS), Routers(builder)
    times = [at for at, heading in enumerate(header.cells) if looks_like_time(heading)]
    table.note_unused(times)
    pairs = {}
    for row in table:
        pair = routers.named(row[SOURCE.name]), routers.named(row[TARGET.name])
        if pair in pairs:
            raise InputError(f"the pair from {pair[0]!r} to {pair[1]!r} has two rows; add them up, or keep one")
        pairs[pair] = caption_rate_unit(header.above)
    layout = wide_series.Layout(0, header.delimiter, len(pairs) + 1, dict(enumerate(pairs.items(), 1)), {0: "time"})
    steps = ((0, [header.cells[at], *(cell_at(cells, at) for _, cells in table.grid.lines)]) for at in times)
    return wide_series.read_steps(source, builder, layout, steps) if pairs else None
