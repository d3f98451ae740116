"""A table of links under a header: CSV, a sheet of a workbook, or columns aligned with spaces."""

import dataclasses

from msgspec.structs import replace

from topologies.builder import NetworkBuilder
from topologies.decoding import Source
from topologies.link import DEFAULT_DELAY, LAG, SOURCE_PORT, WEIGHT, Attribute
from topologies.model import Headings, Network
from topologies.readers.cells import is_number
from topologies.readers.columns import LINK_COLUMNS, LINK_DETAILS
from topologies.readers.grid import Header
from topologies.readers.headings import folded, meaning_of
from topologies.readers.link_values import are_valid
from topologies.readers.links import LinkList
from topologies.readers.table import Table, cell_at, header_of, no_header, table_under
from topologies.readers.time_steps import keep_first_step


def read(source: Source) -> Network:
    header = header_of(source, LINK_COLUMNS)
    if header is None:
        raise no_header(source, LINK_COLUMNS)
    table = table_under(source, header, LINK_COLUMNS, _with_sides(header))
    _drop_other_meanings(table)
    times = keep_first_step(table)
    notes_before = len(source.notes)
    table.note_unused(times)
    builder = NetworkBuilder(source.path.name)
    links = LinkList(builder, source.directed)
    for row in table:
        a, b = builder.mention(row["source"]), builder.mention(row["target"])
        links.add(a, b, row)
        if "delay" in table.units and "delay" not in row and "length" not in row:
            builder.count(f"links with no delay given, taken as {DEFAULT_DELAY * 1000:g} ms", link=(a, b))
    links.finish()
    network = builder.build()
    if table.places.keys().isdisjoint(LINK_DETAILS):
        return network
    # The source's notes have yet to be put in front of the network's.
    headings = Headings("columns", table.others(times, LINK_DETAILS), notes_before - len(source.notes))
    return replace(network, headings=headings)


def _with_sides(header: Header) -> list[str]:
    """In `Router A, Port, Router B, Port`, the second `Port` is the target's. pandas calls that one `Port.1`."""
    headings = list(header.cells)
    words = [folded(heading.removesuffix(".1")) for heading in headings]
    for at, word in enumerate(words):
        meaning = meaning_of(word, (SOURCE_PORT, WEIGHT, LAG))
        back = meaning and isinstance(meaning.column, Attribute) and meaning.column.back
        if back and words.count(word) == 2 and words.index(word) < at:
            headings[at] = back.name
    return headings


def _drop_other_meanings(table: Table) -> None:
    """A `cost` of €500 is no weight, and a `distance` of `long` is no length."""
    for column, place in list(table.places.items()):
        if place.meaning.is_ambiguous:
            only = dataclasses.replace(table, places={column: place})
            cells = (cell_at(cells, place.at) for _, cells in table.grid.lines)
            if not any(map(is_number, cells)) and not any(are_valid(row) for row in only if column.name in row):
                del table.places[column], table.units[column.name]
