"""OSPF's router and network LSAs (RFC 2328), and the text in which Cisco's systems, FRR and Junos print them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from topologies.builder import listing
from topologies.errors import InputError
from topologies.quantities import MBPS, parse_rate
from topologies.readers.database.records import (
    ADDRESS,
    Adjacency,
    Area,
    Router,
    Scope,
    area_number,
    instance_name,
    mbps_of,
    sections,
)

MAX_METRIC = 65_535

_MAX_AGE, _DO_NOT_AGE = 3600, 0x8000
_FLAGS = re.IGNORECASE | re.MULTILINE
# Each of these ends the LSA before it.
_MARK = re.compile(
    r"(?P<process>OSPF(?:v3)? Router with ID.{0,200}|OSPF Instance: .{0,40}|VRF Name: .{0,80})"
    rf"|(?:\(Area|OSPF (?:link state )?database, Area) (?P<area>{ADDRESS}|\d{{1,10}})\b"
    r"|LS age: *+(?P<age>MAXAGE|\d{1,5})"
    rf"|^[ \t]*+(?P<kind>[A-Z]\w++) *+\*?(?P<id>{ADDRESS}) ++(?P<by>{ADDRESS}) ++0x(?P<number>[\da-f]{{8}}) ++"
    r"(?P<junos_age>\d{1,5})",
    _FLAGS,
)
_HEADER = [
    re.compile(pattern, _FLAGS)
    for pattern in (
        r"LS Type: *+(.++)",
        r"Link State ID: *+(\S++)",
        r"Advertising Router: *+(\S++)",
        r"LS Seq Number: *+(?:0x)?([\da-f]{8})",
    )
]
_LINK = re.compile(
    rf"connected to: *+(?P<kind>.++)|\bid (?P<id>{ADDRESS}), data (?P<data>{ADDRESS}), Type (?P<type>\w++)", _FLAGS
)
_ID, _DATA = (re.compile(rf"\(Link {part}\)[^:\n]{{0,60}}: *+(\S++)", _FLAGS) for part in ("ID", "Data"))
_COST = re.compile(r"(?:TOS ++0 ++Metrics?|Default metric):? *+(\d{1,5})\b", _FLAGS)
_COUNT = re.compile(r"(?:Number of Links:|link count) *+(\d{1,5})", _FLAGS)
_ATTACHED = re.compile(r"attached router:? *+(\S++)", _FLAGS)
_TE_ADDRESS = re.compile(
    rf"(?:^[ \t]*+Interface Address *+:|Local Interface IP Address.{{0,20}}\s++#0:|LocIfAdr.{{0,20}}:)\s*+({ADDRESS})",
    _FLAGS,
)
_TE_SPEED = re.compile(
    r"Maximum bandwidth *+: *+(\d{1,15}(?:\.\d++)?(?:e\+\d\d)?)|\bMaxBW.{0,20}:\s*+([\d.]{1,12}[kMGT]?bps)", _FLAGS
)
_HOSTNAME = re.compile(r"^[ \t]*+Hostname *+: *+(\S++)", _FLAGS)


@dataclass
class Lsa:
    """`kind` is in the router's own words, and `by` is the router that advertises it."""

    scope: Scope
    kind: str
    id: str
    by: str
    number: int
    age: int
    # The kind of each link, its Link ID, its Link Data and its cost, which are empty where they were not printed.
    links: list[tuple[str, str, str, str]] = field(default_factory=list)
    # How many links it says that it has.
    count: int = 0
    attached: list[str] = field(default_factory=list)
    # An opaque LSA may give the Mbps of the interface with some address, or the router's host name.
    speeds: dict[str, float] = field(default_factory=dict)
    hostname: str = ""

    @property
    def is_live(self) -> bool:
        return self.age % _DO_NOT_AGE < _MAX_AGE

    @property
    def recency(self) -> tuple[int, bool, int]:
        """Sequence numbers are signed. Of two prints of one LSA, the fuller counts."""
        return self.number ^ 0x8000_0000, not self.is_live, len(self.links) + len(self.attached)


def lsas_in(text: str) -> Iterator[Lsa]:
    scope, process, vrf, is_v3 = Scope("ospf", "", "0"), "", "", False
    for mark, body in sections(_MARK, text):
        if line := mark["process"]:
            is_v3 = "OSPFv3" in line
            if "Process ID" in line:
                process, vrf = _first(r"Process ID ([^\s)]+)", line), _first(r"VRF ([^\s)]+)", line)
            else:
                process, vrf = _first(r"Instance: (\S+)", line) or process, _first(r"Name: (\S+)", line) or vrf
            scope = scope._replace(instance=instance_name(process, vrf))
        elif mark["area"]:
            scope = scope._replace(area=area_number(mark["area"]))
        elif mark["kind"]:
            lsa = Lsa(scope, mark["kind"], mark["id"], mark["by"], int(mark["number"], 16), int(mark["junos_age"]))
            # Junos's summary has the same first line, and nothing under it.
            if _filled(lsa, body).links or lsa.attached or lsa.speeds or not lsa.is_live:
                yield lsa
        else:
            kind, id, by, number = (_first(pattern, body) for pattern in _HEADER)
            age = int(mark["age"]) if mark["age"].isdigit() else _MAX_AGE
            if id and by and not is_v3:
                yield _filled(Lsa(scope, kind, id, by, int(number or "0", 16), age), body)


def areas_of(lsas: Iterable[Lsa]) -> dict[Scope, Area]:
    """Where a log has an LSA several times, the newest counts."""
    newest: dict[Scope, dict[tuple[str, str, str], Lsa]] = {}
    for lsa in lsas:
        known, key = newest.setdefault(lsa.scope, {}), (lsa.kind[:6].lower(), lsa.id, lsa.by)
        if key not in known or lsa.recency >= known[key].recency:
            known[key] = lsa
    areas = {scope: _area(list(known.values())) for scope, known in newest.items()}
    return {scope: area for scope, area in areas.items() if area.routers}


def _first(pattern: str | re.Pattern[str], text: str) -> str:
    return found[1].strip() if (found := re.search(pattern, text)) else ""


def _filled(lsa: Lsa, body: str) -> Lsa:
    for link, rest in sections(_LINK, body):
        id, data = link["id"] or _first(_ID, rest), link["data"] or _first(_DATA, rest)
        lsa.links.append((link["kind"] or link["type"], id, data, _first(_COST, rest)))
    lsa.count, lsa.attached = int(_first(_COUNT, body) or 0), _ATTACHED.findall(body)
    if "opaq" in lsa.kind.lower():
        lsa.hostname = _first(_HOSTNAME, body)
        if (address := _first(_TE_ADDRESS, body)) and (speed := _TE_SPEED.search(body)):
            mbps = mbps_of(speed[1]) if speed[1] else parse_rate(speed[2], "the bandwidth", MBPS)
            lsa.speeds = {address: mbps} if mbps else {}
    return lsa


def _area(lsas: list[Lsa]) -> Area:
    routers, networks = ([lsa for lsa in lsas if lsa.kind.lower().startswith(kind)] for kind in ("router", "network"))
    live = [lsa for lsa in lsas if lsa.is_live]
    speeds = {(lsa.by, address): mbps for lsa in live for address, mbps in lsa.speeds.items()}
    hostnames = {lsa.by: lsa.hostname for lsa in live if lsa.hostname}
    # With `ip ospf name-lookup`, a router's name stands for its ID in some places.
    ids = {lsa.by: lsa.id for lsa in routers}
    area = Area(segments={} if networks else None)
    for lsa in filter(lambda lsa: lsa.is_live, routers):
        adjacencies = list(_adjacencies(lsa, ids, speeds))
        is_stub = bool(adjacencies) and all(each.cost == MAX_METRIC for each in adjacencies)
        area.routers[lsa.id] = Router(hostnames.get(lsa.by, lsa.by), adjacencies, is_stub)
    if area.segments is not None:
        for lsa in filter(lambda lsa: lsa.is_live, networks):
            area.segments.setdefault(lsa.id, set()).update(ids.get(router, router) for router in lsa.attached)
    concerned = {
        "LSAs of the maximum age, left out": [lsa for lsa in (*routers, *networks) if not lsa.is_live],
        "LSAs that are cut short, so that links may be missing": [lsa for lsa in routers if len(lsa.links) < lsa.count],
        "virtual links, which are no cables, left out at": [
            lsa for lsa in routers if any("virtual" in kind.lower() for kind, *_ in lsa.links)
        ],
    }
    area.notes += (f"{note}: {listing(lsa.id for lsa in some)}" for note, some in concerned.items() if some)
    return area


def _adjacencies(lsa: Lsa, ids: dict[str, str], speeds: dict[tuple[str, str], float]) -> Iterator[Adjacency]:
    for kind, id, data, cost in lsa.links:
        if "point" in kind.lower() or "transit" in kind.lower():
            if not (id and re.fullmatch(r"\d{1,5}", cost)):
                raise InputError(f"a link of {lsa.by} lacks its neighbour or its cost; print the whole database again")
            adjacency = Adjacency(
                ids.get(id, id), int(cost), "transit" in kind.lower(), mbps=speeds.get((lsa.by, data))
            )
            # An unnumbered interface gives its index in place of an address.
            is_index = data.startswith("0.")
            yield adjacency._replace(ifindex=area_number(data)) if is_index else adjacency._replace(address=data)
