"""A link-state database, alone or in a terminal's log, as the network of one area.

A router with no link is left out, and so are an LSA of the maximum age and a purged LSP. FRR's traffic-engineering
database also serves alone, but lacks segments, overload and the links with no traffic engineering.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable

from msgspec.structs import replace

from topologies.builder import NetworkBuilder, clean_name, listing
from topologies.cables import LAB_NOTES, UNUSED_METRIC
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.link import ROUTED, Igp, Link
from topologies.model import LEAVING_SEGMENT, Network, naming, undirected
from topologies.quantities import MBPS
from topologies.readers.database import frr_json, isis, ospf, scopes, terminal
from topologies.readers.database.links import End, Links
from topologies.readers.database.records import Area, Scope
from topologies.shortest import next_hops

_ONE_AREA = (
    "only {} is read: traffic from and to the rest of the network is taken to enter and leave it at the same routers "
    "whatever sleeps, although a border router's costs to other areas may then change"
)
_PARALLEL = "routers with parallel links, which a schedule keeps apart, while a lab joins the cheapest into one"
_NO_DETAIL = (
    "this is a summary of a link-state database, or a part that lists no links; print `show ip ospf database router` "
    "(IOS XR: without `ip`; NX-OS: add `detail`; Junos: `show ospf database extensive`) or `show isis database detail`"
)


def read(source: Source) -> Network:
    areas = _areas(source)
    if not areas:
        raise InputError(_NO_DETAIL)
    links = {scope: Links(area) for scope, area in areas.items()}
    linked = {scope: areas[scope] for scope, found in links.items() if found.pairs or found.segments}
    if not linked:
        raise InputError(
            "this link-state database holds no link between two routers, which counts only if both list it; "
            "print the whole database, and not only one router's part"
        )
    scope = scopes.chosen(linked, source.area)
    name = " ".join(filter(None, ("area" * scope.area.isdigit(), scope.area or "one area")))
    name += f" of the instance {scope.instance}" * bool(scope.instance)
    builder = NetworkBuilder(source.path.name)
    builder.notes.update(dict.fromkeys((_ONE_AREA.format(name), *areas[scope].notes)))
    return _network(builder, areas[scope], links[scope], scope.igp)


def _areas(source: Source) -> dict[Scope, Area]:
    found = frr_json.read(source, terminal.shown(source.text))
    text = found.text
    areas = ospf.areas_of([*ospf.lsas_in(text), *found.lsas])
    areas |= isis.areas_of([*isis.lsps_in(text), *found.lsps], isis.hostnames_in(text))
    # Beside the IGP's own database, that of traffic engineering gives only the speeds.
    routers = (router for area in found.engineered.values() for router in area.routers.values())
    speeds = {(router.name, each.address): each.mbps for router in routers for each in router.adjacencies}
    for area in areas.values() if speeds else ():
        for router in area.routers.values():
            router.adjacencies = [
                each._replace(mbps=each.mbps or speeds.get((router.name, each.address))) for each in router.adjacencies
            ]
    return areas or found.engineered


def _network(builder: NetworkBuilder, area: Area, links: Links, igp: Igp) -> Network:
    ends = [end for group in (*links.pairs, *links.segments.values()) for end in group]
    linked = {end.router for end in ends}
    routers = {key: router for key, router in area.routers.items() if key in linked}
    for key, router in routers.items():
        builder.add_node(key, router.name)
    # One interface may lead to several neighbours. An unnumbered one may borrow the address that is the router's ID.
    uses = Counter((end.router, end.adjacency.address) for end in ends)
    shared = {use for use, count in uses.items() if count > 1 and use[1] not in ("", use[0]) and igp == "ospf"}

    def leaving(end: End, other: End) -> Link:
        own = end.adjacency
        if not 0 < own.cost <= UNUSED_METRIC:
            raise InputError(f"a link of {routers[end.router].name} has the cost {own.cost}, which cannot be used")
        mbps = own.mbps or other.adjacency.mbps
        return Link(
            "",
            "",
            mbps and builder.rate(mbps, "the bandwidth", MBPS),
            weight=float(own.cost),
            lag=ROUTED,
            keep_awake=any((each.router, each.adjacency.address) in shared for each in (end, other)),
            address=clean_name(own.address or other.adjacency.far_address * (other != end) or own.ifindex, "interface"),
        )

    for near, far in links.pairs:
        there = leaving(near, far)
        builder.add_directions(near.router, far.router, there, leaving(far, near), directed=False)
        if there.keep_awake:
            builder.count("links of point-to-multipoint interfaces, which never sleep", link=(near.router, far.router))
        elif near.adjacency.to_segment:
            builder.count("segments of two routers, taken as cables with no other equipment on them")
    for segment, attached in links.segments.items():
        builder.add_node(node := ("segment", segment), f"segment {segment}")
        builder.count("segments of more routers, which never sleep, each made a node that counts as one next hop")
        for end in attached:
            there = replace(leaving(end, end), keep_awake=True)
            cost = end.adjacency.cost - LEAVING_SEGMENT * (end.adjacency.cost != UNUSED_METRIC)
            back = replace(there, weight=LEAVING_SEGMENT, address="")
            builder.add_directions(end.router, node, replace(there, weight=cost), back, directed=False)
    for router_key, adjacency in links.one_way:
        neighbour = area.routers[adjacency.neighbour].name if adjacency.neighbour in area.routers else None
        link = area.routers[router_key].name, neighbour or adjacency.neighbour
        builder.count("links that only one end lists, left out as the IGP does", link=link)
    for link in links.guessed:
        builder.count("parallel links with no addresses, whose ends are paired by cost and order", link=link)
    if alone := [router.name for key, router in area.routers.items() if key not in linked]:
        builder.note(f"routers with no link that both ends list, left out: {listing(alone)}")
    if not all(end.adjacency.mbps for end in ends):
        builder.note("the database does not give every speed, and a link with none is unlimited; add --inventory")
    network = builder.build()
    notes = [note for note in network.notes if not note.startswith(LAB_NOTES)]
    joined = Counter(undirected(routers[near.router].name, routers[far.router].name) for near, far in links.pairs)
    if parallel := [pair for pair, count in joined.items() if count > 1]:
        notes.append(naming(f"{_PARALLEL}: {len(parallel)}", parallel))
    network = replace(network, igp=igp, notes=tuple(notes))
    # The routers come first, and then the segments.
    flagged = [node.name for node, router in zip(network.nodes, routers.values(), strict=False) if router.overloaded]
    return _with_roles(network, flagged, len(routers))


def _with_roles(network: Network, flagged: Collection[str], routers: int) -> Network:
    needed = set(_only_ways(network, set(flagged))) if network.igp == "ospf" and flagged else set()
    overloaded = set(flagged) - needed
    nodes = (
        replace(node, overloaded=node.name in overloaded, segment=at >= routers)
        for at, node in enumerate(network.nodes)
    )
    concerned = {
        "overloaded routers, through which the IGP sends no traffic, although a lab's own protocols do": overloaded,
        "routers at max-metric that OSPF still sends traffic through, because there is no other way": needed,
    }
    notes = (f"{note}: {listing(names)}" for note, names in concerned.items() if names)
    return replace(network, nodes=tuple(nodes)).noting(*notes)


def _only_ways(network: Network, flagged: set[str]) -> Iterable[str]:
    """Those of the `flagged` routers whose neighbours are not all joined to one part of the other routers."""
    others = {name: links.keys() - flagged for name, links in network.adjacency.items()}
    parts: defaultdict[str, set[str]] = defaultdict(set)
    for first in others:
        if first not in flagged and first not in parts:
            parts |= {name: {first} for name in (first, *next_hops(others, first))}
    parts |= {name: {part for other in others[name] for part in parts[other]} for name in flagged}
    for name in flagged:
        around = [parts[other] for other in network.adjacency[name]]
        if len(around) > 1 and not set.intersection(*around):
            yield name
