"""The routers, links and flows that a scenario file lists itself, alone or on top of a named network."""

from collections import defaultdict
from functools import partial
from typing import Any

from msgspec.structs import asdict, replace

from orchestrator.model.events import FlowRate
from orchestrator.model.world import demand_of
from orchestrator.scenarios.reading import LinkRow, ScenarioFile
from topologies import bundles
from topologies.adjacencies import Row
from topologies.builder import clean_name
from topologies.bundles import (
    check_ports,
    parse_capacity,
    split_bundle,
    with_cables,
    with_members,
    with_values,
)
from topologies.errors import InputError, errors_at, unknown
from topologies.link import KEEP_AWAKE, OPTIONAL, RISKS, Attribute, Link, optional_values
from topologies.model import Demand, Network, Node, Pair, naming, undirected
from topologies.quantities import PACKETS_PER_SECOND, delay_of, parse_curve
from topologies.weights import with_all_weights


def with_links(network: Network, file: ScenarioFile) -> Network:
    document = file.document
    network = replace(
        network,
        name=document.name or network.name,
        geographic=network.geographic if document.geographic is None else document.geographic,
        rate_unit=document.rate_unit or network.rate_unit,
        igp=document.igp or network.igp,
        notes=(*network.notes, *document.notes),
        radio=file.radio(network.radio),
    )
    if network.radio:
        network = replace(network, rate_unit=PACKETS_PER_SECOND)
        if document.links or document.cables:
            raise InputError(f"{file.where('links')}: a mobile network lists no links: nodes in range have one")
    nodes = {node.name: node for node in network.nodes}
    links = {(link.source, link.target): link for link in network.links}
    # Where the routers are given some other way, a new name in a link is more likely a slip than a new router.
    links_declare_routers = not nodes and not document.routers
    for index, router in enumerate(document.routers):
        with errors_at(partial(file.where, "routers", index)):
            if (router.moves or router.enters or router.leaves is not None) and not network.radio:
                raise InputError("only the routers of a mobile network move; add a [radio] table")
            nodes[_name(router.name)] = Node(**asdict(router))
    shared = LinkRow("", "", document.capacity, None, document.power)
    if document.links:
        with errors_at(partial(file.where, "links", 0)):
            links = {pair: _with_ports(_changed(link, shared, network), shared) for pair, link in links.items()}

    def new(a: str, b: str) -> Row:
        there, back = (_with_ports(_changed(Link(*ends), shared, network), shared) for ends in ((a, b), (b, a)))
        return there, back

    def applied(row: LinkRow, sides: Row) -> Row:
        if row.a == row.b:
            raise InputError(f"a link needs two different routers, but both ends are {row.a!r}")
        for end in (row.a, row.b):
            if end not in nodes and not links_declare_routers:
                raise unknown("router", end, nodes, "a new one is listed under routers")
            nodes.setdefault(_name(end), Node(end))
        there, back = (
            _with_ports(link if row.one_way and link.source == row.b else _changed(link, row, network), row)
            for link in sides
        )
        return there, back

    for index, row in enumerate(document.links):
        with errors_at(partial(file.where, "links", index)):
            a, b = row.a, row.b
            links[a, b], links[b, a] = applied(row, (links[a, b], links[b, a]) if (a, b) in links else new(a, b))
    cables: defaultdict[Pair, list[Row]] = defaultdict(list)
    for index, row in enumerate(document.cables):
        with errors_at(partial(file.where, "cables", index)):
            rows = cables[ends := undirected(row.a, row.b)]
            if row.one_way and not rows:
                raise InputError("with one_way, an entry changes the cable before it between the same two routers")
            rows.append(applied(row, rows.pop() if row.one_way else new(*ends)))
    assumed: defaultdict[str, list[Pair]] = defaultdict(list)
    described = {undirected(row.a, row.b) for row in document.links}
    for (a, b), rows in cables.items():
        if (a, b) in described:
            merged = links[a, b], links[b, a]
            rows = _with_shared_values(rows, merged)
        if (a, b) not in described or len(rows) == 1:
            merged = _merged(rows, assumed)
        links[a, b], links[b, a] = with_cables(*merged, rows)
    network = network.noting(*(naming(f"{quirk}: {len(set(pairs))}", pairs) for quirk, pairs in assumed.items()))
    return with_all_weights(replace(network, nodes=tuple(nodes.values()), links=tuple(links.values())))


def _merged(rows: list[Row], assumed: defaultdict[str, list[Pair]]) -> Row:
    def count(quirk: str) -> None:
        assumed[quirk].append((rows[0][0].source, rows[0][0].target))

    return bundles.merged(rows, count)


def _with_shared_values(rows: list[Row], merged: Row) -> list[Row]:
    """What the entry under `links` gives, and none of its cables does, holds for them all."""
    given = {key for row in rows for side in row for key in optional_values(side)}
    given |= {"weight"} if merged[0].weight_rule or merged[1].weight_rule else set()
    there, back = ({key: value for key, value in optional_values(link).items() if key not in given} for link in merged)
    return [(replace(near, **there), replace(far, **back)) for near, far in rows]


def with_flows(network: Network, flows: tuple[FlowRate, ...] | None, file: ScenarioFile) -> Network:
    if flows is None:
        return network
    rates: defaultdict[Pair, float] = defaultdict(float)
    for index, flow in enumerate(flows):
        with errors_at(partial(file.where, "flows", index)):
            rates[flow.source, flow.target] += demand_of(network, flow).rate
    return replace(network, demands=tuple(Demand(*pair, rate) for pair, rate in rates.items()))


def _name(name: str) -> str:
    if not name or clean_name(name) != name:
        raise InputError(f"{name!r} cannot name a router; write it as {clean_name(name) or 'a word'!r}")
    return name


def _changed(link: Link, row: LinkRow, network: Network) -> Link:
    changes = {key: _read(each, value) for key, each in OPTIONAL.items() if (value := getattr(row, key)) is not None}
    if (lag := row.source_lag if link.source == row.a else row.target_lag) is not None:
        changes["lag"] = _read(OPTIONAL["lag"], lag)
    if row.may_sleep is not None:
        changes["keep_awake"] = changes.get("keep_awake") or not _read(KEEP_AWAKE, row.may_sleep)
    if row.srlg is not None:
        changes["risks"] = RISKS.combine([changes.get("risks", ()), _read(RISKS, row.srlg)])
    if "weight" in changes:
        changes["weight_rule"] = row.weight_rule
    if row.capacity is not None:
        changes["capacity"], _ = parse_capacity(row.capacity, network.rate_unit)
    if row.delay_ms is not None:
        changes["delay"] = row.delay_ms / 1000
    elif "length" in changes and link.delay == link.usual_delay:
        changes["delay"] = delay_of(changes["length"])
    if row.power is not None:
        changes["curve"] = parse_curve(row.power)
    return with_values(link, **changes)


def _read(attribute: Attribute, value: object) -> Any:
    if attribute.in_scenario:
        return value
    return attribute.read(",".join(map(str, value)) if isinstance(value, tuple) else str(value))


def _with_ports(link: Link, row: LinkRow) -> Link:
    """`link` with the members and the port names of `row`."""
    counted, _ = split_bundle(str(row.capacity))
    if counted and row.members and counted != row.members:
        raise InputError(f"the capacity {row.capacity!r} has {counted} members, not {row.members}; correct one")
    listed = max((len(names) for names in (row.source_port, row.target_port) if isinstance(names, tuple)), default=0)
    link = with_members(link, counted or row.members or (listed if listed > 1 == link.members else None))
    if (address := row.source_address if link.source == row.a else row.target_address) is not None:
        link = replace(link, address=clean_name(address, "interface"))
    # New names for a merged link's ports cannot be matched with its cables.
    link = link if row.source_port is None and row.target_port is None else replace(link, cables=())
    written = row.source_port if link.source == row.a else row.target_port
    if written is None:
        return link
    names = tuple(clean_name(name, "port") for name in ((written,) if isinstance(written, str) else written) if name)
    check_ports(names, link.members)
    return replace(link, ports=names)
