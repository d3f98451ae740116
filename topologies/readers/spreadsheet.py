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
    routers = _Routers(builder)
    if table := find_table(source, _DEMANDS):
        unit = _unit(table, "rate")
        for row in table:
            rate = builder.rate(row["rate"], "the rate", unit)
            builder.add_demand(routers.named(row["source"]), routers.named(row["target"]), rate)
    elif (grid := find_grid(source, routers.fill)) and (headings := _headings(grid, routers)):
        source.notes.extend(grid.notes)
        _read_matrix(source, grid, _targets(headings, grid, routers, builder), routers, builder)
    else:
        raise no_header(source, _DEMANDS, ", nor a matrix with the network's routers on both edges")


class _Routers:
    """Finds a router by its name in a cell, in any letter case if that leaves no doubt."""

    def __init__(self, builder: NetworkBuilder) -> None:
        self._builder = builder
        self._alike: dict[str, list[str]] = {}
        for name in map(str, builder.keys):
            self._alike.setdefault(name.casefold(), []).append(name)

    def __contains__(self, cell: str) -> bool:
        return " ".join(unicodedata.normalize("NFC", cell).split()).casefold() in self._alike

    def fill(self, cells: list[str]) -> bool:
        """Whether routers fill most of a line after its first cell."""
        return 2 * sum(cell in self for cell in cells[1:]) >= max(sum(map(bool, cells[1:])), 1)

    def named(self, cell: str) -> str:
        name = clean_name(cell)
        if name not in self._builder.keys and len(alike := self._alike.get(name.casefold(), [])) == 1:
            self._builder.count("router names matched in another letter case")
            return alike[0]
        self._builder.require(name)
        return name


def _headings(grid: Grid, routers: _Routers) -> list[str]:
    """The cells above the rates, or none if the line is the first row of a list that has no header."""
    if grid.header[0] not in routers:
        return grid.header[1:]
    # R writes no corner cell.
    return grid.header if any(len(cells) == len(grid.header) + 1 for _, cells in grid.lines) else []


def _targets(headings: list[str], grid: Grid, routers: _Routers, builder: NetworkBuilder) -> list[str | None]:
    """The router of each column, or None for totals and remarks. Rates under a misspelt name are an error."""
    with_rates = {at for _, cells in grid.lines for at, cell in enumerate(cells[1:]) if cell[:1].isdigit()}
    targets = [
        routers.named(heading) if heading in routers or (at in with_rates and not is_total(heading)) else None
        for at, heading in enumerate(headings)
    ]
    if unused := [heading for heading, target in zip(headings, targets, strict=True) if target is None]:
        builder.note(f"columns not used: {listing(unused)}")
    return targets


def _read_matrix(
    source: Source, grid: Grid, targets: list[str | None], routers: _Routers, builder: NetworkBuilder
) -> None:
    """A row holds what its router sends."""
    lines, header_line = grid.lines, source.line
    if lines and is_total(lines[-1][1][0]) and lines[-1][1][0] not in routers:
        builder.note(f"the totals in line {lines.pop()[0]} are skipped")
    waiting = set(filter(None, targets))
    if len(waiting) + targets.count(None) < len(targets):
        raise InputError("a router has two columns in the matrix")
    builder.note("read as a matrix: sources down the side, targets along the top, and no demand in an empty cell")
    rates = (cell for _, cells in lines for target, cell in zip(targets, cells[1:], strict=False) if target)
    numerals = Numerals(rates, grid.delimiter, source.notes)
    for line, (label, *cells) in lines:
        source.line = line
        name = routers.named(label)
        if name not in waiting:
            raise InputError(f"{name!r} has {'two rows' if name in targets else 'a row but no column'} in the matrix")
        waiting.remove(name)
        if len(cells) > len(targets):
            raise InputError(f"this row has {len(cells)} rates, but the header has room for {len(targets)}")
        for target, cell in zip(targets, cells, strict=False):
            if not target or not cell:
                continue
            if is_blank(cell):
                if target != name:
                    builder.count("cells such as n/a or -, taken as no demand")
            elif rate := builder.rate(numerals.plain(cell), f"the rate to {target!r}"):
                builder.add_demand(name, target, rate)
    if waiting:
        source.line = header_line
        raise InputError(f"the matrix is not square: there is no row for {listing(waiting)}")


def _unit(table: Table, column: str) -> str | None:
    return rate_unit(table.units[column]) if table.units.get(column) else None
