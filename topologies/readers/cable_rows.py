"""What NetBox, LLDP and other inventories put in a table of cables: states, kinds of cable, and host names.

A state that is not known counts as working, with a note. A cable that ends at a circuit, or that an import table
shows to end at a patch panel, is left out, because the table does not say where it leads.
"""

import re
from collections.abc import Sequence

from topologies.builder import listing
from topologies.link import CAPACITY, LAG, ROUTED, SOURCE_PORT, TARGET_PORT, WEIGHT, Attribute
from topologies.model import naming
from topologies.port_names import host_forms, is_management, port_key
from topologies.readers.entries import State
from topologies.readers.parsing.columns import LINK_COLUMNS, SOURCE, TARGET
from topologies.readers.parsing.headings import folded, meaning_of
from topologies.readers.parsing.table import Table, cell_at

NO_LINK = "console, power and management cables, left out"
UNTRACED = "cables that end at a patch panel or a circuit, whose far router the table does not name, left out"

_SIDE = r"(?:(?:side|end)?[abz](?:side|end)?|source|target|src|dst|local|remote)?"
_STATUS = re.compile(
    rf"{_SIDE}(?:if|link|port|cable|circuit|interface|line|lacp|lag|member|connection)?"
    rf"(?:(?:oper|operational|admin|administrative|protocol)?(?:status|state)|oper|admin|(?:is)?(?:enabled|up)){_SIDE}"
)
_END_TYPE = re.compile(r"(?:side|termination)[ab]type")
# These may head other things too, such as the numbers of the links.
_MAYBE_STATUS = re.compile(r"link|(?:line)?protocol|(?:is)?(?:active|connected)|inservice")
_UP = re.compile(
    r"(?:up){0,2}|connected|active|enabled|ok|on|online|inservice|is|installed|live|bundled|bndl|true|yes|1|10"
    r"|noshut(?:down)?|provisioned"
)
_DOWN = re.compile(
    r".*(?:down|disabled?|notconnect|disconnected|notpresent|absen|standby|shut|fail|(?<!de)fault).*|inactive|offline"
    r"|off|susp(?:ended)?|hotsby|detached|waiting|dormant|testing|maintenance|(?:outof|notin)service|oos|false|no|0|00"
)
_PLANNED = re.compile(
    r".*(?:plan|decom|provision|(?<!b)order|propos|reserv|retir|remov|staged|future|spare|pending|cancel|ceased).*"
)
_NO_NETWORK = re.compile(r"(?:con|console|aux|psu?|pem|pwr|power|powersupply|outlet)(?:port)?\d*")
_PRIVATE_DOMAINS = ("local", "localdomain", "lan", "lab", "internal", "corp", "home", "net", "com", "org")
_PYNTM_TABLE = re.compile(r"[A-Z_]+_TABLE")


def with_sides(cells: Sequence[str]) -> list[str]:
    """The headings, with those spelt out whose end only their neighbours tell.

    In `Router A, Port, Router B, Port`, the second `Port` is the target's. pandas calls that one `Port.1`.
    """
    headings = list(cells)
    words = [folded(heading.removesuffix(".1")) for heading in headings]
    for at, word in enumerate(words):
        meaning = meaning_of(word, (SOURCE_PORT, WEIGHT, LAG))
        back = meaning and isinstance(meaning.column, Attribute) and meaning.column.back
        if back and words.count(word) == 2 and words.index(word) < at:
            headings[at] = back.name
    columns = [meaning and meaning.column for meaning in (meaning_of(each, LINK_COLUMNS) for each in headings)]
    # Beside LLDP's `Local Intf`, the `Port ID` is the neighbour's.
    if columns.count(SOURCE_PORT) == 2 and TARGET_PORT not in columns:
        near, far = (at for at, column in enumerate(columns) if column is SOURCE_PORT)
        if "local" in words[near] and "local" not in words[far]:
            headings[far] = TARGET_PORT.name
    if "nodeobjectname" in words and "name" in words:
        headings[words.index("name")] = SOURCE_PORT.name
    return headings


class CableRows:
    """The rows of `table` that are cables between routers, each with its state. `used` are the columns that told."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._words = words = [folded(heading) for heading in table.grid.header]
        self._at = {column.name: place.at for column, place in table.places.items()}
        self._cut_other_tables()
        self._types = [at for at, word in enumerate(words) if _END_TYPE.fullmatch(word)]
        self._is_netbox = bool(self._types) or "terminationa" in words
        self._statuses = [at for at, word in enumerate(words) if self._tells_state(at, word)]
        self._circuit = words.index("circuitid") if "nodeobjectname" in words and "circuitid" in words else None
        self.used = [*self._types, *self._statuses, *([] if self._circuit is None else [self._circuit])]

    def read(self) -> list[tuple[int, dict[str, str], State]]:
        """The line, the values and the state of each."""
        table, left_out = self._table, dict[str, list[tuple[str, str]]]()
        kept = []
        for line, cells in table.grid.lines:
            if reason := self._no_link(cells):
                a, b = (self._cell(cells, end.name) or "?" for end in (SOURCE, TARGET))
                left_out.setdefault(reason, []).append((a, b))
            else:
                kept.append((line, cells))
        table.grid.lines[:] = kept
        table.source.notes.extend(naming(f"{reason}: {len(ends)}", ends) for reason, ends in left_out.items())
        rows: list[tuple[int, dict[str, str], State]] = []
        strange = set()
        for row, (line, cells) in zip(table, kept, strict=True):
            states = {cell_at(cells, at): _state(cell_at(cells, at), self._words[at]) for at in self._statuses}
            strange |= {cell for cell, state in states.items() if state is None}
            if row.get(CAPACITY.name, "").casefold() in ("auto", "unknown"):
                del row[CAPACITY.name]
            # A planned cable is also down, and `planned` sorts last.
            rows.append((line, row, max(filter(None, states.values()), default="")))
        table.source.notes += [f"states that are not known, taken as working: {listing(strange)}"] * bool(strange)
        if self._circuit is not None:
            _pair_circuits([row for _, row, _ in rows], [cell_at(cells, self._circuit) for _, cells in kept])
        return rows

    def _cut_other_tables(self) -> None:
        """pyNTM's file goes on with tables of nodes, demands and tunnels."""
        lines = self._table.grid.lines
        ends = (at for at, (_, cells) in enumerate(lines) if len(cells) == 1 and _PYNTM_TABLE.fullmatch(cells[0]))
        if (end := next(ends, None)) is not None:
            self._table.source.notes.append(f"the tables from line {lines[end][0]} on are not used")
            del lines[end:]

    def _tells_state(self, at: int, heading: str) -> bool:
        cells = filter(None, (cell_at(cells, at) for _, cells in self._table.grid.lines))
        if _MAYBE_STATUS.fullmatch(heading):
            return {not cell[0].isdigit() and _state(cell, heading) is not None for cell in cells} == {True}
        return bool(_STATUS.fullmatch(heading)) and any(_state(cell, heading) is not None for cell in cells)

    def _cell(self, cells: list[str], name: str) -> str:
        return cell_at(cells, self._at[name]) if name in self._at else ""

    def _no_link(self, cells: list[str]) -> str:
        """Why the row is no link of the IGP, if it is none."""
        ports = [port for end in (SOURCE_PORT, TARGET_PORT) if (port := self._cell(cells, end.name))]
        if any(map(is_management, ports)):
            return NO_LINK
        if not self._is_netbox:
            return ""
        types = folded(" ".join(cell_at(cells, at) for at in self._types))
        kind = folded(cell_at(cells, self._words.index("type"))) if "type" in self._words else ""
        is_named_so = not types and any(_NO_NETWORK.fullmatch(folded(port)) for port in ports)
        if "console" in types or "power" in types or kind in ("power", "usb") or is_named_so:
            return NO_LINK
        has_routers = self._cell(cells, SOURCE.name) and self._cell(cells, TARGET.name)
        return UNTRACED if re.search("frontport|rearport|circuit", types) or (ports and not has_routers) else ""


def one_name_each(rows: Sequence[dict[str, str]], notes: list[str]) -> None:
    """Give each router in `rows` one host name, where they have it both with a domain and without."""
    ports: dict[str, set[str]] = {}
    for row in rows:
        for end, port in ((SOURCE, SOURCE_PORT), (TARGET, TARGET_PORT)):
            if end.name in row:
                ports.setdefault(row[end.name], set()).update([port_key(row[port.name])] if port.name in row else ())
    local = {row.get(SOURCE.name) for row in rows}
    forms = {name: host_forms(name) for name in ports}
    by_form = {forms[name][0]: name for name in sorted(ports, key=local.__contains__)}
    joined = {(row.get(SOURCE.name), row.get(TARGET.name)) for row in rows}
    longer: dict[str, list[str]] = {}
    for name, (_, *shorter) in forms.items():
        for cut, form in reversed(list(enumerate(forms[name]))):
            if (other := by_form.get(form, name)) == name or not joined.isdisjoint([(name, other), (other, name)]):
                continue
            has_domain = cut > 1 or (bool(shorter and cut) and forms[name][0].rpartition(".")[2] in _PRIVATE_DOMAINS)
            if has_domain or (name not in local and other in local and ports[name] & ports[other]):
                longer.setdefault(other, []).append(name)
    # `core` beside `core.ams.example.net` and `core.fra.example.net` may be either.
    fullest = {short: max((forms[name] for name in names), key=len) for short, names in longer.items()}
    unclear = {short for short, names in longer.items() if any(forms[name][0] not in fullest[short] for name in names)}
    same: dict[str, str] = {}
    for short in sorted(longer.keys() - unclear, key=len):
        same |= {name: same.get(short, short) for name in longer[short] if name not in same}
    for row in rows:
        row |= {end.name: same[row[end.name]] for end in (SOURCE, TARGET) if row.get(end.name) in same}
    notes += [f"longer host names of routers that the table also has by a short one: {listing(same)}"] * bool(same)
    notes += [f"names that fit several domains are routers of their own: {listing(unclear)}"] * bool(unclear)


def _state(cell: str, heading: str) -> State | None:
    """None for a word that is not known. SNMP counts 1 for up, and from 2 on for the rest."""
    word = re.sub(r"(?<=[a-z])\d$", "", folded(cell))
    if _UP.fullmatch(word):
        return ""
    if _DOWN.fullmatch(word) or (re.fullmatch("[2-7]0?", word) and re.search("oper|admin", heading)):
        return "down"
    return "planned" if _PLANNED.fullmatch(word) else None


def _pair_circuits(rows: Sequence[dict[str, str]], circuits: Sequence[str]) -> None:
    """In pyNTM, the two interfaces of one routed circuit have the same number."""
    ports = {
        (circuit, row.get(SOURCE.name), row.get(TARGET.name)): row.get(SOURCE_PORT.name)
        for row, circuit in zip(rows, circuits, strict=True)
    }
    for row, circuit in zip(rows, circuits, strict=True):
        row.setdefault(LAG.name, ROUTED)
        if circuit and (far := ports.get((circuit, row.get(TARGET.name), row.get(SOURCE.name)))):
            row.setdefault(TARGET_PORT.name, far)
