"""A table of links under a header: CSV, a sheet of a workbook, or columns aligned with spaces."""

import dataclasses

from msgspec.structs import replace

from topologies.builder import NetworkBuilder, clean_name
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.link import DEFAULT_DELAY
from topologies.model import Headings, Network
from topologies.readers.cable_rows import CableRows, one_name_each, with_sides
from topologies.readers.link_values import are_valid
from topologies.readers.links import LinkList
from topologies.readers.parsing.cells import is_number
from topologies.readers.parsing.columns import LINK_COLUMNS, LINK_DETAILS
from topologies.readers.parsing.table import Table, cell_at, header_of, no_header, table_under
from topologies.readers.time_steps import keep_first_step


def read(source: Source) -> Network:
    header = header_of(source, LINK_COLUMNS)
    if header is None:
        raise no_header(source, LINK_COLUMNS)
    table = table_under(source, header, LINK_COLUMNS, with_sides(header.cells))
    cables = CableRows(table)
    drop_other_meanings(table)
    times = keep_first_step(table)
    notes_before = len(source.notes)
    table.note_unused([*times, *cables.used])
    rows = cables.read()
    if rows and all(state for _, _, state in rows):
        raise InputError("every cable is down or not in service; to read them all, take out the column of states")
    one_name_each([row for _, row, _ in rows], source.notes)
    builder = NetworkBuilder(source.path.name)
    links = LinkList(builder, source.directed)
    for source.line, row, state in rows:
        if state:
            links.add_idle(clean_name(row["source"]), clean_name(row["target"]), row, state)
            continue
        a, b = builder.mention(row["source"]), builder.mention(row["target"])
        links.add(a, b, row)
        if "delay" in table.units and "delay" not in row and "length" not in row:
            builder.count(f"links with no delay given, taken as {DEFAULT_DELAY * 1000:g} ms", link=(a, b))
    source.line = 0
    links.finish()
    network = builder.build()
    if table.places.keys().isdisjoint(LINK_DETAILS) and not cables.used:
        return network
    # The source's notes have yet to be put in front of the network's.
    headings = Headings("columns", table.others(times, LINK_DETAILS), notes_before - len(source.notes))
    return replace(network, headings=headings)


def drop_other_meanings(table: Table) -> None:
    """A `cost` of €500 is no weight, and a `distance` of `long` is no length."""
    for column, place in list(table.places.items()):
        if place.meaning.is_ambiguous:
            only = dataclasses.replace(table, places={column: place})
            cells = (cell_at(cells, place.at) for _, cells in table.grid.lines)
            if not any(map(is_number, cells)) and not any(are_valid(row) for row in only if column.name in row):
                del table.places[column], table.units[column.name]
