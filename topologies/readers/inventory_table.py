"""The table that `--inventory` names. A row is a cable, or only one interface."""

import dataclasses
import re
from dataclasses import dataclass

from msgspec.structs import replace

from topologies.adjacencies import named_members
from topologies.builder import NetworkBuilder, clean_name
from topologies.column import Column
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.link import BLANK, CAPACITY, LAG, SOURCE_PORT, TARGET_LAG, Link, sided
from topologies.port_names import is_bundle, port_key
from topologies.readers import sheets
from topologies.readers.cable_rows import CableRows, one_name_each, with_sides
from topologies.readers.entries import Entry, tidied
from topologies.readers.link_table import drop_other_meanings
from topologies.readers.link_values import is_port_speed, parse_idle, parse_link
from topologies.readers.parsing import detection
from topologies.readers.parsing.columns import LINK_VALUES, SOURCE, TARGET
from topologies.readers.parsing.grid import Header, find_header, read_grid
from topologies.readers.parsing.headings import folded, meaning_of
from topologies.readers.parsing.table import Table, cell_at, no_header, table_under

IPV4 = r"(?<![\w.])\d{1,3}(?:\.\d{1,3}){3}(?!\w|\.\w)"
# OSPF's router ID, or IS-IS's system ID.
ROUTER_ID = re.compile(rf"{IPV4}|(?<!\w)[\da-f]{{4}}(?:\.[\da-f]{{4}}){{2}}(?!\w|\.\w{{4}})", re.IGNORECASE)

_IDS = ("router id", "rid", "ospf router id", "system id", "sysid", "loopback", "loopback ip", "loopback address")
_ADDRESSES = (
    *("interface address", "interface ip", "port ip", "ip address", "ip addresses", "ipv4 address", "ip addr", "ipv4"),
    *("ip", "address", "addresses", "addr", "ip ad ent addr"),
)
_INDEXES = ("ifindex", "interface index", "snmp index")
# The speed in one of NetBox's types of interface: `10gbase-x-sfpp`, `1000BASE-T (1GE)` or `SFP+ (10GE)`.
_TYPE_SPEED = re.compile(r"(?:^|\()(\d+(?:\.\d)?)(g?)(?:base|(?<=g)e\))", re.IGNORECASE)


def _columns(name: str, words: tuple[str, ...]) -> tuple[Column, Column]:
    near, far = sided(words)
    return Column(f"source {name}", (), False, False, (*near, *words)), Column(f"target {name}", (), False, False, far)


_NAMES = tuple(dataclasses.replace(end, required=False) for end in (SOURCE, TARGET))
_ID, _ADDRESS, _INDEX = _columns("router id", _IDS), _columns("address", _ADDRESSES), _columns("ifindex", _INDEXES)
_COLUMNS = (*_ID, *_NAMES, *_ADDRESS, *_INDEX, *LINK_VALUES)


@dataclass(frozen=True)
class InventoryTable:
    """An entry's routers are empty where its row names none. Its `address` lists all that it has, with the index.

    An entry for a bundle as a whole has the bundle's name both as its port and as its `lag`.
    """

    entries: list[Entry]
    # Host names, each with its router's ID.
    ids: set[tuple[str, str]]
    # Whether a capacity is that of each member.
    has_port_speeds: bool


def read(source: Source, builder: NetworkBuilder) -> InventoryTable:
    """`builder` has the unit of rates, and is told what was assumed."""
    table = _table(source)
    cables = CableRows(table)
    drop_other_meanings(table)
    words = list(map(folded, table.grid.header))
    types = [at for at, word in enumerate(words) if word in ("type", "interfacetype") and "name" in words]
    table.note_unused([*cables.used, *types])
    rows = cables.read()
    for (_, row, _), (_, cells) in zip(rows, table.grid.lines, strict=True):
        _take_type_speed(row, cell_at(cells, types[0]) if types else "")
    one_name_each([row for _, row, _ in rows], [])
    ids = set()
    for source.line, row, _ in rows:
        for name, id_column in zip(_NAMES, _ID, strict=True):
            written = row.get(id_column.name, "")
            router_id = clean_name(found[0] if (found := ROUTER_ID.search(written)) else written)
            row[name.name] = clean_name(row.get(name.name, "")) or router_id
            ids |= {(row[name.name], router_id)} if router_id not in ("", row[name.name]) else set()
    hosts = {router_id: name for name, router_id in sorted(ids)}
    lag = table.places.get(LAG)
    is_shared_lag = lag is not None and not re.match("source|src|local|parent", lag.meaning.word)
    entries = []
    for source.line, row, state in rows:
        there, back = (parse_idle if state else parse_link)(builder, row)
        is_cable = bool(row[TARGET.name]) and bool(back.ports or not there.ports)
        if TARGET_LAG.name not in row and not (is_shared_lag and is_cable):
            back = replace(back, lag="")
        there, back = (replace(side, address=_addresses(row, end)) for end, side in enumerate((there, back)))
        a, b = (hosts.get(row[end.name], row[end.name]) for end in _NAMES)
        # A row with nothing else only gives a router's ID.
        if b or there != BLANK or _ID[0].name not in row:
            entries += [Entry(a, b, *each, state=state, line=source.line) for each in named_members((there, back))]
    source.line = 0
    entries = _with_bundles_marked(tidied(entries, lambda quirk, ends: builder.count(quirk, link=ends)))
    speed = table.places.get(CAPACITY)
    return InventoryTable(entries, ids, speed is not None and is_port_speed(speed.meaning.word))


def _table(source: Source) -> Table:
    detection.require_content(source)
    sheets.choose_links(source)

    def is_header(cells: list[str]) -> bool:
        columns = {meaning.column for cell in cells if (meaning := meaning_of(cell, _COLUMNS))}
        is_enough = len(columns) > 1 or "name" in map(folded, cells)
        return is_enough and not columns.isdisjoint((_NAMES[0], _ID[0], _ADDRESS[0]))

    if (format := detection.marked_format(source)) and format != "yaml":
        raise InputError("an inventory is a table with a header; save it as CSV or xlsx")
    if (header := find_header(source, is_header)) is None:
        raise no_header(source, [Column("router"), Column("port"), Column("speed")], ", or source,target,speed")
    table = table_under(source, header, _COLUMNS, _headings(source, header))
    if not table.grid.lines:
        raise InputError("there are no rows under the header")
    return table


def _headings(source: Source, header: Header) -> list[str]:
    """With those spelt out whose meaning depends on the others: a bare `name`, and a `router` that holds IDs."""
    headings, lines = with_sides(header.cells), read_grid(source, header).lines
    columns = [meaning and meaning.column for meaning in (meaning_of(heading, _COLUMNS) for heading in headings)]
    for name, id_column in zip(_NAMES, _ID, strict=True):
        rivals = [at for at, column in enumerate(columns) if column is name]
        of_ids = [at for at in rivals if any(ROUTER_ID.fullmatch(cell_at(cells, at)) for _, cells in lines)]
        if len(rivals) > len(of_ids) == 1 and id_column not in columns:
            headings[of_ids[0]] = id_column.name
    words = list(map(folded, headings))
    if "name" in words and (_NAMES[0] not in columns or SOURCE_PORT not in columns):
        headings[words.index("name")] = SOURCE_PORT.name if _NAMES[0] in columns else SOURCE.name
    return headings


def _take_type_speed(row: dict[str, str], interface_type: str) -> None:
    """In NetBox an interface has the speed of its type, unless it is set to another one, which is in kbps."""
    found = _TYPE_SPEED.search(interface_type)
    if found and CAPACITY.name not in row:
        row[CAPACITY.name] = found[1] + (found[2] or "M")
    if (found or folded(interface_type) in ("lag", "linkaggregationgrouplag")) and not row.get("capacity unit"):
        row["capacity unit"] = "kbps"


def _addresses(row: dict[str, str], end: int) -> str:
    index = row.get(_INDEX[end].name, "").removesuffix(".0")
    addresses = [each for each in re.findall(IPV4, row.get(_ADDRESS[end].name, "")) if not each.startswith("255.")]
    return " ".join([*addresses, *[index] * index.isdigit()])


def _with_bundles_marked(entries: list[Entry]) -> list[Entry]:
    """A `lag` that is only a number, as a channel group is, gets the name of the router's bundle of that number."""
    sides = [(each.a, each.there) for entry in entries for each in (entry, entry.turned())]
    lags = {(router, port_key(side.lag)) for router, side in sides if side.lag and not side.lag.isdigit()}
    numbered = {
        (router, re.findall(r"\d+", port)[0]): port for router, side in sides for port in side.ports if is_bundle(port)
    }

    def marked(router: str, side: Link) -> Link:
        port = "".join(side.ports)
        if port and (is_bundle(port) or side.members > 1 or (router, port_key(port)) in lags):
            return replace(side, lag=port)
        return replace(side, lag=numbered.get((router, side.lag), side.lag))

    return [entry._replace(there=marked(entry.a, entry.there), back=marked(entry.b, entry.back)) for entry in entries]
