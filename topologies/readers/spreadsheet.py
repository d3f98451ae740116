"""Networks and demands in CSV: a list of links, a list of demands, or a square matrix of demands."""

import unicodedata

from topologies.builder import NetworkBuilder, clean_name, listing
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.model import DEFAULT_DELAY, Network
from topologies.power import CUBIC
from topologies.quantities import parse_curve, parse_delay, rate_unit
from topologies.readers.attributes import parse_capacity
from topologies.readers.numerals import Numerals
from topologies.readers.table import (
    Column,
    Grid,
    Table,
    find_grid,
    find_table,
    is_blank,
    is_total,
    no_header,
    read_table,
)


def _end(name: str, *synonyms: str) -> Column:
    words = (name, *synonyms)
    kinds = ("node", "router", "id", "name", "site")
    return Column(name, (*words, *(word + kind for word in words for kind in kinds), *(f"node{w}" for w in words)))


SOURCE = _end("source", "src", "from", "origin", "orig", "start", "ingress", "a", "u", "node1", "router1")
TARGET = _end(
    "target", "dst", "dest", "destination", "to", "tgt", "sink", "end", "egress", "b", "v", "node2", "router2"
)
_LINKS = (
    SOURCE,
    TARGET,
    Column(
        "capacity", ("cap", "bandwidth", "bw", "speed", "link capacity", "link speed"), required=False, numeric=True
    ),
    Column("delay", ("latency", "link delay", "propagation delay"), required=False, numeric=True),
    Column("power", ("curve", "power curve"), required=False),
)
_RATES = ("demand", "traffic", "volume", "value", "amount", "load", "flow", "bandwidth", "bw", "bitrate", "throughput")
_DEMANDS = (SOURCE, TARGET, Column("rate", (*_RATES, "demand value", "traffic rate", "data rate"), numeric=True))


def read(source: Source) -> Network:
    builder = NetworkBuilder(source.path.name)
    table = read_table(source, _LINKS)
    unit = _unit(table, "capacity")
    for row in table:
        builder.add_link(
            builder.mention(row["source"]),
            builder.mention(row["target"]),
            parse_capacity(builder, row["capacity"], unit) if "capacity" in row else None,
            parse_delay(row["delay"], table.units["delay"] or "ms") if "delay" in row else DEFAULT_DELAY,
            parse_curve(row["power"]) if "power" in row else CUBIC,
        )
        if "delay" in table.units and "delay" not in row:
            builder.count(f"links with no delay given, taken as {DEFAULT_DELAY * 1000:g} ms")
    spellings: dict[str, str] = {}
    names = map(str, builder.keys)
    if twins := [name for name in names if spellings.setdefault(name.casefold(), name) != name]:
        builder.note(f"names that differ from another only in letter case are routers of their own: {listing(twins)}")
    return builder.build()


def read_demands(source: Source, builder: NetworkBuilder) -> None:
    def names_routers(cells: list[str]) -> bool:
        known = sum(" ".join(unicodedata.normalize("NFC", cell).split()) in builder.keys for cell in cells[1:])
        return known >= 1 and 2 * known >= sum(map(bool, cells[1:]))

    if table := find_table(source, _DEMANDS):
        unit = _unit(table, "rate")
        for row in table:
            rate = builder.rate(row["rate"], "the rate", unit)
            builder.add_demand(clean_name(row["source"]), clean_name(row["target"]), rate)
    elif (grid := find_grid(source, names_routers)) and (targets := _targets(grid, builder)):
        _read_matrix(source, grid, targets, builder)
    else:
        raise no_header(source, _DEMANDS, ", nor a matrix with the network's routers on both edges")


def _targets(grid: Grid, builder: NetworkBuilder) -> list[str]:
    """The names above the columns, or none if the line is the first row of a list that has no header."""
    names = [clean_name(cell) for cell in grid.header]
    if names[0] not in builder.keys:
        return names[1:]
    # R writes no corner cell.
    return names if any(len(cells) == len(names) + 1 for _, cells in grid.lines) else []


def _read_matrix(source: Source, grid: Grid, targets: list[str], builder: NetworkBuilder) -> None:
    """A row holds what its router sends."""
    lines, width, header_line = grid.lines, len(targets), source.line
    if is_total(targets[-1]) and targets[-1] not in builder.keys:
        builder.note(f"the column {targets.pop()!r} is skipped")
    if lines and is_total(lines[-1][1][0]) and lines[-1][1][0] not in builder.keys:
        builder.note(f"the totals in line {lines.pop()[0]} are skipped")
    builder.require(*targets)
    waiting = set(targets)
    if len(waiting) < len(targets):
        raise InputError("a router has two columns in the matrix")
    builder.note("read as a matrix, with sources down the side and targets along the top")
    numerals = Numerals((cell for _, cells in lines for cell in cells[1:]), grid.delimiter, source.notes)
    for source.line, (label, *cells) in lines:
        builder.require(name := clean_name(label))
        if name not in waiting:
            raise InputError(f"{name!r} has {'two rows' if name in targets else 'a row but no column'} in the matrix")
        waiting.remove(name)
        if len(cells) > width:
            raise InputError(f"this row has {len(cells)} rates, but the header names {width} routers")
        if len(cells) < len(targets) - (name == targets[-1]):
            builder.count("rows that end early, the missing rates taken as 0")
        for target, cell in zip(targets, cells, strict=False):
            if not is_blank(cell) and (rate := builder.rate(numerals.plain(cell), f"the rate to {target!r}")):
                builder.add_demand(name, target, rate)
    if waiting:
        source.line = header_line
        raise InputError(f"the matrix is not square: there is no row for {listing(waiting)}")


def _unit(table: Table, column: str) -> str | None:
    return rate_unit(table.units[column]) if table.units.get(column) else None
