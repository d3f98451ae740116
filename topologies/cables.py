"""A network as its routers see it: every cable, and the adjacencies of the IGP that the cables make up."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from topologies import bundles
from topologies.adjacencies import Row, adjacencies, bundle_name, rows_of
from topologies.builder import MERGED
from topologies.link import BUNDLED, Link
from topologies.link import Igp as Igp
from topologies.model import Network, Pair, naming
from topologies.port_names import is_bundle, is_virtual, port_key, without_unit
from topologies.port_watts import EndWatts, end_watts
from topologies.weights import SOME_WEIGHTS

# What parallel cables of equal cost are, where the file does not say.
Parallel = Literal["bundle", "routed"]

# This metric takes a link out of IS-IS's calculation (RFC 5305, section 3).
UNUSED_METRIC = 16_777_215
# The cost of a fast link that is given none.
DEFAULT_WEIGHTS: dict[Igp, float] = {"ospf": 1.0, "isis": 10.0}

# These say how a lab merges cables, which a schedule does not.
LAB_NOTES = (
    *(f"parallel {entries} {MERGED}" for entries in ("links", "arcs")),
    *(bundles.HIGHER_WEIGHT, bundles.AS_ONE_PORT, bundles.AS_SLOWEST, bundles.SOME_NAMES, SOME_WEIGHTS),
)


@dataclass(frozen=True)
class Cable:
    """One member of a link. Each pair of values is in the order of the link's `ends`."""

    # Empty where the member has no name of its own. It is never the bundle's name.
    ports: tuple[str, str]
    # Its own speed, there and back. None is unlimited.
    capacity: tuple[float | None, float | None]
    # By the user's wish, or because a port is virtual or serves another link too.
    keep_awake: bool = False
    risks: frozenset[str] = frozenset()
    # The user's own figures for each end.
    port_watts: float | None = None
    optic_watts: float | None = None
    optic: str = ""


@dataclass(frozen=True)
class IgpLink:
    """One adjacency of the IGP, and so one next hop: a bundle, or a routed cable."""

    # The smaller name comes first.
    ends: Pair
    # Empty if it is the only link between its ends, and else unique among them.
    name: str
    # Where its cost is set at each end: the bundle's interface, or a routed cable's port. Empty if it is not known.
    interfaces: tuple[str, str]
    # There and back. Infinite, in both directions, if the IGP leaves the link out.
    weights: tuple[float, float]
    # Whether the weights are the operator's, and not assumed.
    own_weights: bool
    delays: tuple[float, float]
    # With n members awake, they are the first n: those that must stay awake, and then the faster.
    cables: tuple[Cable, ...]
    # Whether each end is overloaded, and so passes nothing on.
    overloaded: tuple[bool, bool] = (False, False)
    # Whether one end is a segment.
    on_segment: bool = False
    # As `Link.address`, at each end.
    addresses: tuple[str, str] = ("", "")

    def capacity(self, direction: int, awake: int) -> float:
        """There (0) or back (1). Traffic is split equally, so each awake member counts as the slowest."""
        return awake * min((cable.capacity[direction] or math.inf for cable in self.cables[:awake]), default=0.0)


def igp_links(network: Network, parallel: Parallel = "bundle", igp: Igp = "ospf") -> tuple[IgpLink, ...]:
    """In the order of their ends. `igp` decides the cost of a link that has none."""
    # With no weights at all, OSPF's go by capacity, as in `igp.weights_of`.
    by_capacity = igp == "ospf" and all(
        each.capacity and not each.weight for link in network.links for each in (link, *link.cables)
    )
    links: list[IgpLink] = []
    for a, b in sorted(network.pairs):
        merged = network.adjacency[a][b], network.adjacency[b][a]
        groups = adjacencies(
            rows_of(*merged), routed=parallel == "routed", default_weight=DEFAULT_WEIGHTS[igp], by_speed=by_capacity
        )
        links += _named([_link(network, merged, rows, igp) for rows in groups], groups)
    if by_capacity or all(link.weight_rule == "inverse-capacity" for link in network.links):
        links = _by_capacity(links)
    return tuple(_completed(links))


def overloaded_ends(links: Sequence[IgpLink]) -> frozenset[str]:
    return frozenset(link.ends[side] for link in links for side in (0, 1) if link.overloaded[side])


def undecided_pairs(network: Network) -> list[Pair]:
    """The routers between which the file leaves it open whether parallel cables are bundled or routed."""
    if not any(link.cables for link in network.links):
        return []
    bundled = Counter(link.ends for link in igp_links(network, "bundle"))
    return sorted(Counter(link.ends for link in igp_links(network, "routed")) - bundled)


def cable_watts(network: Network, link: IgpLink, cable: Cable) -> tuple[EndWatts, EndWatts]:
    """What the cable's port and optic draw at each of the link's ends. The network must have equipment."""
    own = cable.port_watts, cable.optic_watts
    near, far = (
        end_watts(network, router, port or interface, speed, cable.optic, own)
        for router, port, interface, speed in zip(link.ends, cable.ports, link.interfaces, cable.capacity, strict=True)
    )
    return near, far


def cable_notes(network: Network, links: Sequence[IgpLink], igp: Igp = "ospf") -> list[str]:
    """The network's notes for a plan on `links`: without those on how labs merge cables, and with its own."""
    shared = _shared_ports(links)
    ruled = {(link.source, link.target) for link in network.links if link.weight_rule not in ("", "default")}
    has_defaults = igp == "isis" or any(link.weight for link in network.links)
    concerned = {
        f"links with no cost, given {DEFAULT_WEIGHTS[igp]:g} as {'IS-IS' if igp == 'isis' else 'OSPF'} would": [
            link for link in links if has_defaults and not link.own_weights and link.ends not in ruled
        ],
        f"links of the metric {UNUSED_METRIC}, which IS-IS does not use, left as they are": [
            link for link in links if math.inf in link.weights
        ],
        bundles.AS_SLOWEST: [link for link in links if len({cable.capacity for cable in link.cables}) > 1],
        "links on a virtual interface, which is never shut": [
            link for link in links if any(is_virtual(name) for cable in link.cables for _, name in _uses(link, cable))
        ],
        "links on a port that serves another link too, which is never shut": [
            link for link in links if any(_is_shared(link, cable, shared) for cable in link.cables)
        ],
    }
    own = (naming(f"{note}: {len(some)}", (link.ends for link in some)) for note, some in concerned.items() if some)
    return [*(note for note in network.notes if not note.startswith(LAB_NOTES)), *own]


def _link(network: Network, merged: Row, rows: Sequence[Row], igp: Igp) -> IgpLink:
    near, far = zip(*rows, strict=True)
    interfaces = _interface(near), _interface(far)
    weights = _weight(merged[0], near, igp), _weight(merged[1], far, igp)
    is_unused = UNUSED_METRIC in weights
    ends = merged[0].source, merged[0].target
    on_segment = not network.segments.isdisjoint(ends)
    is_kept = is_unused or on_segment
    is_chosen = merged[0].weight_rule in ("unit", "inverse-capacity", "length")
    entries = (row for row in rows for _ in range(row[0].members))
    names = zip(_member_names(near), _member_names(far), strict=True)
    cables = [
        Cable(
            ports,
            (there.speed, back.speed),
            there.keep_awake or back.keep_awake or is_kept or any(map(is_virtual, (*ports, *interfaces))),
            frozenset((*there.risks, *back.risks)),
            there.port_watts,
            there.optic_watts,
            there.optic,
        )
        for (there, back), ports in zip(entries, names, strict=True)
    ]
    return IgpLink(
        ends,
        "",
        interfaces,
        (math.inf, math.inf) if is_unused else weights,
        not is_chosen and all(any(each.weight and not each.weight_rule for each in side) for side in (near, far)),
        (max(side.delay for side in near), max(side.delay for side in far)),
        tuple(cables),
        (ends[0] in network.overloaded, ends[1] in network.overloaded),
        on_segment,
        (near[0].address, far[0].address),
    )


def _waking_order(cable: Cable) -> tuple[bool, float, float]:
    """Of equally fast members, the one that draws most by the user's figures is the first to sleep."""
    speed = min(capacity or math.inf for capacity in cable.capacity)
    return not cable.keep_awake, -speed, (cable.port_watts or 0.0) + (cable.optic_watts or 0.0)


def _weight(merged: Link, side: Sequence[Link], igp: Igp) -> float:
    if merged.weight and merged.weight_rule == "length":
        return min((each.length for each in side if each.length), default=merged.weight)
    if merged.weight and merged.weight_rule in ("unit", "inverse-capacity"):
        return merged.weight
    given = (each.weight for each in side if each.weight and each.weight_rule != "default")
    return next(given, DEFAULT_WEIGHTS[igp])


def _by_capacity(links: Sequence[IgpLink]) -> list[IgpLink]:
    capacities = [(link.capacity(0, len(link.cables)), link.capacity(1, len(link.cables))) for link in links]
    largest = max((each for both in capacities for each in both if each < math.inf), default=1.0)
    return [
        dataclasses.replace(link, weights=(max(largest / there, 1.0), max(largest / back, 1.0)))
        for link, (there, back) in zip(links, capacities, strict=True)
    ]


def _interface(side: Sequence[Link]) -> str:
    """A bundle may be known only by a number, which is no interface."""
    if name := next(filter(None, map(bundle_name, side)), ""):
        return "" if name == BUNDLED or name.isdigit() or not _is_name(name) else name
    names = {port for each in side for port in each.ports or ("",)} - {bundles.UNNAMED_PORT}
    return names.pop() if len(names) == 1 and _is_name(min(names)) else ""


def _member_names(side: Sequence[Link]) -> Iterator[str]:
    """A name that several members have is their bundle's."""
    uses = Counter(port for entry in side for port in entry.ports)
    for entry in side:
        for port in entry.ports if len(entry.ports) == entry.members else [""] * entry.members:
            yield port if uses[port] == 1 and port != entry.lag and _is_name(port) and not is_bundle(port) else ""


def _is_name(port: str) -> bool:
    """A link whose two directions disagree has all its ports in one text."""
    return port != bundles.UNNAMED_PORT and ", " not in port


def _named(links: list[IgpLink], groups: Sequence[Sequence[Row]]) -> list[IgpLink]:
    if len(links) == 1:
        return links
    names = [
        link.interfaces[0] or link.interfaces[1] or bundle_name(rows[0][0]) or link.addresses[0] or str(number)
        for number, (link, rows) in enumerate(zip(links, groups, strict=True), 1)
    ]
    if len(set(names)) < len(names):
        names = [f"{name}~{number}" for number, name in enumerate(names, 1)]
    return [dataclasses.replace(link, name=name) for link, name in zip(links, names, strict=True)]


def _uses(link: IgpLink, cable: Cable) -> Iterator[tuple[str, str]]:
    """Each router and interface that the cable is part of."""
    for router, port, interface in zip(link.ends, cable.ports, link.interfaces, strict=True):
        yield from ((router, name) for name in {port, interface} if name)


def _shared_ports(links: Sequence[IgpLink]) -> set[tuple[str, str]]:
    """Those that lead to several neighbours, as through a switch, and the interfaces that a subinterface is on."""
    ports = Counter(
        (router, port_key(without_unit(port)))
        for link in links
        for cable in link.cables
        for router, port in zip(link.ends, cable.ports, strict=True)
        if port
    )
    uses = (use for link in links for use in _uses(link, link.cables[0]))
    below = {(router, port_key(without_unit(name))) for router, name in uses if is_virtual(name)}
    return below | {port for port, count in ports.items() if count > 1}


def _is_shared(link: IgpLink, cable: Cable, shared: set[tuple[str, str]]) -> bool:
    uses = _uses(link, cable)
    return any(not is_virtual(name) and (router, port_key(without_unit(name))) in shared for router, name in uses)


def _completed(links: Sequence[IgpLink]) -> Iterator[IgpLink]:
    """With what only all links together tell: which ports are shared, and that `Duct 4` and `duct 4` are one risk."""
    shared = _shared_ports(links)
    spellings = {risk.casefold(): risk for link in links for cable in link.cables for risk in sorted(cable.risks)}
    for link in links:
        cables = (
            dataclasses.replace(
                cable,
                keep_awake=cable.keep_awake or _is_shared(link, cable, shared),
                risks=frozenset(spellings[risk.casefold()] for risk in cable.risks),
            )
            for cable in link.cables
        )
        yield dataclasses.replace(link, cables=tuple(sorted(cables, key=_waking_order)))
