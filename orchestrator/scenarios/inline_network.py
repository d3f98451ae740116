"""The routers, links and flows that a scenario file lists itself, alone or on top of a named network."""

from collections import defaultdict
from functools import partial
from typing import Any

from msgspec.structs import replace

from orchestrator.model.events import FlowRate
from orchestrator.model.world import demand_of
from orchestrator.scenarios.reading import LinkRow, ScenarioFile
from topologies.builder import clean_name
from topologies.bundles import check_ports, parse_capacity, split_bundle, with_members
from topologies.errors import InputError, errors_at, unknown
from topologies.link import OPTIONAL, Attribute, Link
from topologies.model import Demand, Network, Node, Pair
from topologies.quantities import PACKETS_PER_SECOND, delay_of, parse_curve
from topologies.weights import with_all_weights


def with_links(network: Network, file: ScenarioFile) -> Network:
    document = file.document
    network = replace(
        network,
        name=document.name or network.name,
        geographic=network.geographic if document.geographic is None else document.geographic,
        rate_unit=document.rate_unit or network.rate_unit,
        notes=(*network.notes, *document.notes),
        radio=file.radio(network.radio),
    )
    if network.radio:
        network = replace(network, rate_unit=PACKETS_PER_SECOND)
        if document.links:
            raise InputError(f"{file.where('links')}: a mobile network lists no links: nodes in range have one")
    nodes = {node.name: node for node in network.nodes}
    links = {(link.source, link.target): link for link in network.links}
    # Where the routers are given some other way, a new name in a link is more likely a slip than a new router.
    links_declare_routers = not nodes and not document.routers
    for index, router in enumerate(document.routers):
        with errors_at(partial(file.where, "routers", index)):
            if (router.moves or router.enters or router.leaves is not None) and not network.radio:
                raise InputError("only the routers of a mobile network move; add a [radio] table")
            nodes[_name(router.name)] = Node(router.name, router.position, router.moves, router.enters, router.leaves)
    shared = LinkRow("", "", document.capacity, None, document.power)
    if document.links:
        with errors_at(partial(file.where, "links", 0)):
            links = {pair: _with_ports(_changed(link, shared, network), shared) for pair, link in links.items()}
    for index, row in enumerate(document.links):
        with errors_at(partial(file.where, "links", index)):
            if row.a == row.b:
                raise InputError(f"a link needs two different routers, but both ends are {row.a!r}")
            for end in (row.a, row.b):
                if end not in nodes and not links_declare_routers:
                    raise unknown("router", end, nodes, "a new one is listed under routers")
                nodes.setdefault(_name(end), Node(end))
            for pair in ((row.a, row.b), (row.b, row.a)):
                link = links.get(pair) or _with_ports(_changed(Link(*pair), shared, network), shared)
                link = link if row.one_way and pair[0] == row.b else _changed(link, row, network)
                links[pair] = _with_ports(link, row)
    return with_all_weights(replace(network, nodes=tuple(nodes.values()), links=tuple(links.values())))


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
    if row.capacity is not None:
        changes["capacity"], _ = parse_capacity(row.capacity, network.rate_unit)
    if row.delay_ms is not None:
        changes["delay"] = row.delay_ms / 1000
    elif "length" in changes and link.delay == link.usual_delay:
        changes["delay"] = delay_of(changes["length"])
    if row.power is not None:
        changes["curve"] = parse_curve(row.power)
    return replace(link, **changes)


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
    written = row.source_port if link.source == row.a else row.target_port
    if written is None:
        return link
    names = tuple(clean_name(name, "port") for name in ((written,) if isinstance(written, str) else written) if name)
    check_ports(names, link.members)
    return replace(link, ports=names)
