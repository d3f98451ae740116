"""IS-IS's link-state PDUs (ISO 10589, RFC 5305), and the text in which Cisco's systems, FRR and Junos print them.

Wide metrics count before narrow ones, and the standard topology before that of IPv6. FRR names neighbours by system
ID. Without `show isis hostname`, the order of the LSPs gives their names, and the file is refused unless every link
then fits from both ends.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from topologies.builder import listing
from topologies.errors import InputError
from topologies.quantities import MBPS, parse_rate
from topologies.readers.database.records import (
    ADDRESS,
    Adjacency,
    Area,
    Router,
    Scope,
    instance_name,
    mbps_of,
    sections,
)

_FLAGS = re.IGNORECASE | re.MULTILINE
_SYSTEM_ID = r"[\da-f]{4}\.[\da-f]{4}\.[\da-f]{4}"
_NODE = r"(?P<node>[^\s,]{1,255}\.[\da-f]{2})(?![\w./:-])"
# Each of these ends the LSP before it.
_MARK = re.compile(
    r"^[ \t]*+(?:(?:Tag|Area) (?P<tag>[^\s:]++):[ \t]*+$"
    r"|IS-IS Process: (?P<process>\S++) LSP database(?: VRF: (?P<vrf>\S++))?"
    r"|ISIS instance: (?P<junos>[^\s,]++), Routing Instance: (?P<table>\S++)"
    r"|IS-IS (?:(?P<instance>\S++) \()?level[- ](?P<level>[12])\)? (?:link[- ]state database|LSP\b)"
    r"|(?P<id>\S{1,255}\.[\da-f]{2}-[\da-f]{2})(?:"
    r" ++Sequence: 0x(?P<junos_number>[\da-f]{1,8}), Checksum: \w++, Lifetime: (?P<junos_life>\d{1,5})"
    r"|[\s*]++(?:\d++ ++)?0x(?P<number>[\da-f]{8})\s++0x[\da-f]{1,4}\s++(?P<life>\(?\d{1,5}|\*).{0,30}?"
    r"\s[01]/[01]/(?P<overload>[01])))",
    _FLAGS,
)
# IOS and IOS XR; NX-OS, which names the kind only on the first line of a TLV; Junos; FRR.
_NEIGHBOURS = [
    re.compile(rf"[ \t]*+{pattern}", _FLAGS)
    for pattern in (
        rf"Metric: *+(?P<cost>\d{{1,8}}) ++(?P<kind>(?:MT \([^)]*+\) )?IS(?:[- ]Extended)?(?: \([^)]*+\))?) ++{_NODE}",
        rf"(?:(?P<kind>Extended IS|MtExtend IS|IS(?: Neighbou?rs?)?) ++: *+)?{_NODE} ++Metric : *+(?P<cost>\d{{1,8}})",
        rf"(?P<kind>[\w ]{{0,30}}IS (?:extended )?neighbor): {_NODE}(?:,? ++(?:Internal|External))?,? ++Metric:? *+"
        r"(?P<tlv>default )?(?P<cost>\d{1,8})",
        rf"(?P<kind>Extended|IS|MT) Reachability: {_NODE} \(Metric: (?P<cost>\d{{1,8}})\)(?P<topology>.*+)",
    )
]
_DETAILS = re.compile(
    rf"[ \t]*+(?:(?:Local )?Interface IP Address(?:\(es\))? *+: *+(?P<address>{ADDRESS})"
    rf"|(?-i:IP address): (?P<junos_address>{ADDRESS})"
    rf"|(?:(?:Remote Interface|Neighbor(?:'s)?) IP|IP Neighbor) Address(?:\(es\))? *+: *+(?P<far_address>{ADDRESS})"
    r"|Local Interface (?:ID|index): (?P<index>\d++), Remote Interface (?:ID|index): (?P<far_ifindex>\d++)"
    r"|Physical BW *+: *+(?P<kbps>\d{1,15}) kbits"
    r"|Maximum bandwidth: (?:(?P<bytes>\d{1,15}(?:\.\d++)?(?:e\+\d\d)?) \(Bytes|(?P<rate>[\d.]{1,12}[kMGT]?bps)))",
    _FLAGS,
)
# A TLV of another kind, after which an address is the router's own and no longer that of a link.
_OTHER_TLV = re.compile(r"prefix|Metric *+:.*/|Hostname|router id|Speaks|Area address|TLVs:", _FLAGS)
_HOSTNAME = re.compile(r"^[ \t]*+Hostname *+: *+(\S++)", _FLAGS)
_ATTRIBUTES = re.compile(r"Attributes: 0x([\da-f]{1,2})", _FLAGS)
_OVERLOAD_BIT = 0x4
# The topology of IPv6 has an overload bit of its own.
_IPV6_OVERLOAD = re.compile(r"IPv6.{0,70}(?:[01]/[01]/1|overload|\bOL\b)|TopoId: ?2 Att: \d Ol: 1", _FLAGS)
# Some prints cut a host name down to this.
_SHORT_NAME = 14
# The rows of `show isis hostname`.
_HOST_ROWS = (
    re.compile(rf"^[ \t]*+(?:[12][ \t]++)?\*?[ \t]*+({_SYSTEM_ID})\*?[ \t]++(\S++)[ \t]*+$", _FLAGS),
    re.compile(rf"^[ \t]*+({_SYSTEM_ID})[ \t]++(\S++)[ \t]++(?:Dynamic|Static)[ \t]*+$", _FLAGS),
)


class Style(IntEnum):
    """A router may list a link in several ways. The highest counts."""

    # Junos lists the neighbours once more, above the TLVs.
    DIGEST = 0
    NARROW = 1
    WIDE = 2


class Entry(NamedTuple):
    """Its neighbour is as printed, such as `birch.00`. `topology` is empty for the standard one, which has IPv4."""

    adjacency: Adjacency
    style: Style = Style.WIDE
    topology: str = ""


@dataclass
class Lsp:
    """One fragment. Its `id` is as printed, such as `alder.00-00`, where the host name may be cut short."""

    scope: Scope
    id: str
    number: int
    is_live: bool
    # None where the print does not show it.
    overloaded: bool | None
    hostname: str = ""
    entries: list[Entry] = field(default_factory=list)
    # Which listing of the log it is in.
    listing: int = 0
    overloaded_for_ipv6: bool = False

    @property
    def recency(self) -> tuple[int, bool, int]:
        return self.number, not self.is_live, len(self.entries)


# Those of a router or of a pseudonode, by the router's name and the pseudonode's number, and then by their own number.
_Fragments = dict[tuple[str, str], dict[str, Lsp]]


def topology_of(words: str) -> str:
    words = words.lower()
    family = "IPv6" if "ipv6" in words or words.startswith("mtextend") else ""
    return f"{family} multicast".strip() if "multicast" in words else family


def hostnames_in(text: str) -> dict[str, str]:
    return {system.lower(): name for pattern in _HOST_ROWS for system, name in pattern.findall(text)}


def lsps_in(text: str) -> Iterator[Lsp]:
    scope, listings = Scope("isis", "", "level-2"), 0
    for mark, body in sections(_MARK, text):
        if not mark["id"]:
            scope, listings = _scope_after(mark, scope), listings + 1
            continue
        life = mark["life"] or mark["junos_life"]
        # A purged LSP has no lifetime, and some routers print in brackets how long they will still keep it.
        is_live = life.isdigit() and int(life) > 0
        overloaded = mark["overload"] == "1" if mark["overload"] else None
        if not mark["overload"] and (attributes := _ATTRIBUTES.search(body)):
            overloaded = bool(int(attributes[1], 16) & _OVERLOAD_BIT)
        hostname = found[1] if (found := _HOSTNAME.search(body)) else ""
        number, entries = int(mark["number"] or mark["junos_number"], 16), _entries(body)
        # A summary has the same first line, and nothing under it.
        if entries or not is_live or re.search(r"(?i)Area Address|Hostname *:|Metric", body):
            for_ipv6 = bool(_IPV6_OVERLOAD.search(body))
            yield Lsp(scope, mark["id"], number, is_live, overloaded, hostname, entries, listings, for_ipv6)


def areas_of(lsps: Iterable[Lsp], hostnames: Mapping[str, str]) -> dict[Scope, Area]:
    """`hostnames` has the names of some system IDs. Where a log has an LSP several times, the newest counts."""
    scopes: defaultdict[Scope, list[Lsp]] = defaultdict(list)
    for lsp in lsps:
        scopes[lsp.scope].append(lsp)
    return {scope: _area(some, hostnames) for scope, some in scopes.items()}


def _scope_after(mark: re.Match[str], scope: Scope) -> Scope:
    if mark["level"]:
        return Scope("isis", mark["instance"] or scope.instance, f"level-{mark['level']}")
    name, vrf = mark["tag"] or mark["process"] or mark["junos"], mark["vrf"] or mark["table"] or ""
    return scope._replace(instance=instance_name("" if name in ("null", "Default") else name, vrf))


def _entries(body: str) -> list[Entry]:
    entries: list[Entry] = []
    kind, is_open = "", False
    for line in body.split("\n"):
        if found := next(filter(None, (pattern.match(line) for pattern in _NEIGHBOURS)), None):
            parts, is_open = found.groupdict(), True
            kind = (parts["kind"] or kind).lower()
            style = Style.WIDE if "ext" in kind or "mt" in kind else Style.NARROW
            style = Style.DIGEST if style == Style.NARROW and parts.get("tlv", "") is None else style
            adjacency = Adjacency(parts["node"], int(parts["cost"]))
            entries.append(Entry(adjacency, style, topology_of(kind + parts.get("topology", ""))))
        elif is_open and (detail := _DETAILS.match(line)):
            entries[-1] = entries[-1]._replace(adjacency=_with_detail(entries[-1].adjacency, detail))
        elif _OTHER_TLV.search(line[:200]):
            is_open = False
    return entries


def _with_detail(adjacency: Adjacency, detail: re.Match[str]) -> Adjacency:
    if address := detail["address"] or detail["junos_address"]:
        return adjacency._replace(address=adjacency.address or address)
    if detail["far_address"]:
        return adjacency._replace(far_address=detail["far_address"])
    if detail["index"]:
        return adjacency._replace(ifindex=detail["index"], far_ifindex=detail["far_ifindex"])
    if detail["bytes"]:
        return adjacency._replace(mbps=mbps_of(detail["bytes"]))
    return adjacency._replace(
        mbps=parse_rate(detail["rate"] or f"{detail['kbps']} kbps", "the bandwidth", MBPS) or None
    )


def _area(lsps: list[Lsp], hostnames: Mapping[str, str]) -> Area:
    nodes, printed = _assembled(lsps, hostnames)
    area = Area(segments={} if any(pseudonode != "00" for _, pseudonode in nodes) else None)
    if purged := [each["00"].id for each in nodes.values() if "00" in each and not each["00"].is_live]:
        area.notes.append(f"purged LSPs, left out: {listing(purged)}")
    # The other fragments count only while the first is alive.
    live = {node: each for node, each in nodes.items() if "00" in each and each["00"].is_live}
    entries = {node: [e for lsp in each.values() if lsp.is_live for e in lsp.entries] for node, each in live.items()}
    topology = min((e.topology for (_, number), own in entries.items() if number == "00" for e in own), default="")
    if topology:
        area.notes.append(f"the database has no links in the standard topology, so that of {topology} is read")
    listed = {node: _best(own, topology if node[1] == "00" else None) for node, own in entries.items()}
    names = _names_of_neighbours(listed, printed, hostnames, [name for name, number in nodes if number == "00"])
    for (name, number), own in listed.items():
        adjacencies = []
        for each in own:
            system, pseudonode = _split(each.neighbour)
            key = names[system] + (f".{pseudonode}" if pseudonode != "00" else "")
            adjacencies.append(each._replace(neighbour=key, to_segment=pseudonode != "00"))
        if number == "00":
            first = live[name, number]["00"]
            overloaded = first.overloaded or (topology == "IPv6" and first.overloaded_for_ipv6)
            area.routers[name] = Router(name, adjacencies, overloaded)
        elif area.segments is not None:
            area.segments[f"{name}.{number}"] = {each.neighbour for each in adjacencies}
    if any(each["00"].overloaded is None for (_, number), each in live.items() if number == "00"):
        area.notes.append("this print hides the overload bit, so it is taken as clear; `extensive` shows it on Junos")
    return area


def _split(node: str) -> tuple[str, str]:
    system, _, pseudonode = node.rpartition(".")
    return system.lower() if re.fullmatch(_SYSTEM_ID, system, re.IGNORECASE) else system, pseudonode.lower()


def _assembled(lsps: list[Lsp], hostnames: Mapping[str, str]) -> tuple[_Fragments, dict[str, set[str]]]:
    """The newest fragments, and the routers that each printed name stands for. A router's LSPs follow its first."""
    nodes: _Fragments = {}
    printed: defaultdict[str, set[str]] = defaultdict(set)
    latest: dict[str, str] = {}
    for lsp in lsps:
        node, _, fragment = lsp.id.rpartition("-")
        system, pseudonode = _split(node)
        if system not in latest or (pseudonode == fragment == "00" and (lsp.hostname or lsp.is_live)):
            latest[system] = lsp.hostname or hostnames.get(system, system)
        printed[system].add(latest[system])
        fragments = nodes.setdefault((latest[system], pseudonode), {})
        known = fragments.get(fragment)
        if known and known.listing == lsp.listing and known.is_live and lsp.is_live and known.entries != lsp.entries:
            raise InputError(f"two routers are called {latest[system]!r}, so their links cannot be told apart")
        if not known or lsp.recency >= known.recency:
            fragments[fragment] = lsp
    return nodes, printed


def _best(entries: list[Entry], topology: str | None) -> list[Adjacency]:
    """A pseudonode serves every topology, and has None."""
    entries = [entry for entry in entries if topology in (None, entry.topology)]
    best: dict[str, Style] = {}
    for adjacency, style, _ in entries:
        best[adjacency.neighbour] = max(style, best.get(adjacency.neighbour, style))
    return [adjacency for adjacency, style, _ in entries if style == best[adjacency.neighbour]]


def _names_of_neighbours(
    listed: Mapping[tuple[str, str], list[Adjacency]],
    printed: Mapping[str, set[str]],
    hostnames: Mapping[str, str],
    routers: list[str],
) -> dict[str, str]:
    """Each system, as the entries call it → the router's name. One that has no LSP keeps what it is called."""
    systems, known = {_split(each.neighbour)[0] for own in listed.values() for each in own}, set(routers)
    names, shortened = {}, defaultdict[str, set[str]](set)
    for name in routers:
        shortened[name[:_SHORT_NAME]].add(name)
    for system in sorted(systems):
        name = hostnames.get(system, system)
        fitting = printed.get(system) or ({name} if name in known else printed.get(name) or shortened.get(name, {name}))
        if len(fitting) > 1:
            raise InputError(
                f"the print cuts the names {listing(fitting)} down to {system!r}, so their links cannot be told "
                "apart; print the database on a router that shows whole names or system IDs"
            )
        names[system] = min(fitting)
    ids = [system for system in names if re.fullmatch(_SYSTEM_ID, system)]
    if not ids or any(names[system] in known for system in ids if system not in printed):
        return names
    if all(re.fullmatch(_SYSTEM_ID, system) for system in printed) or len(ids) < len(names) or set(ids) <= set(printed):
        return names
    # FRR heads an LSP with a host name, but names its neighbours by system ID. It prints in the order of those IDs.
    if len(ids) < len(routers):
        routers = [name for name, number in listed if number == "00"]
    names = dict(zip(ids, routers, strict=False))
    arcs = {
        (node, (names.get(system), pseudonode))
        for node, own in listed.items()
        for system, pseudonode in (_split(each.neighbour) for each in own)
    }
    if len(ids) != len(routers) or any((b, a) not in arcs for a, b in arcs if (b[0], "00") in listed):
        raise InputError(
            "the LSPs have host names, but list their neighbours by system ID; add the output of `show isis hostname`"
        )
    return names
