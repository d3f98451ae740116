"""Which router of a network each name in an inventory means, and the host names of routers known only by their IDs."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TypeVar

from msgspec.structs import replace

from topologies.builder import listing
from topologies.link import BLANK, Link
from topologies.model import Network
from topologies.port_names import host_forms, is_loopback, router_candidates
from topologies.readers.entries import Entry
from topologies.readers.inventory_table import IPV4, ROUTER_ID, InventoryTable

_Row = TypeVar("_Row", bound=tuple[str, ...])


def ip_addresses(side: Link) -> set[str]:
    """OSPF writes the index of an unnumbered interface as 0.0.0.7, which is no address."""
    return {address for address in re.findall(IPV4, side.address) if not address.startswith("0.")}


def identified(network: Network, table: InventoryTable, notes: list[str]) -> tuple[Network, list[Entry]]:
    """The network with host names, and the table's entries with its routers. Any other router becomes empty."""
    routers = [node.name for node in network.nodes if not node.segment]
    candidates = router_candidates(routers)
    # A router's ID is usually the address of its loopback.
    owners = {name: {name} for name in routers if re.fullmatch(IPV4, name)}
    for link in network.links:
        for address in (each for side in (link, *link.cables) for each in ip_addresses(side)):
            owners.setdefault(address, set()).update({link.source} - network.segments)

    def owning(side: Link) -> set[str]:
        return {router for address in ip_addresses(side) for router in owners.get(address, ())}

    by_id: dict[str, set[str]] = {}
    for name, router_id in table.ids:
        by_id.setdefault(name, set()).update(candidates(router_id))
    by_address: dict[str, set[str]] = {name: set() for name in by_id}
    for name, side in _ends(table.entries):
        by_address.setdefault(name, set()).update(owning(side))
    names = sorted(by_address.keys() - {""})
    meant: dict[str, str] = {}
    unclear: set[str] = set()
    for clues in ({name: set(candidates(name)) for name in names}, by_id, by_address):
        # A router that goes by its ID in some rows may still have its host name in others.
        taken = {router for name, router in meant.items() if not ROUTER_ID.fullmatch(name)}
        claims: dict[str, list[str]] = {}
        for name in names:
            if name not in meant and (found := clues.get(name)):
                unclear.add(name)
                if len(found) == 1 and found.isdisjoint(taken):
                    claims.setdefault(min(found), []).append(name)
        for router, rivals in claims.items():
            fullest = max(map(host_forms, rivals), key=len)
            is_one_host = all(host_forms(name)[0] in fullest for name in rivals)
            meant |= {name: router for name in rivals if is_one_host or name == router}
    if unclear := unclear - meant.keys():
        notes.append(f"names that cannot be matched with one router, not used: {listing(unclear)}")
    hosts = {
        router: name
        for name, router in sorted(meant.items(), key=lambda each: -len(each[0]))
        if (ROUTER_ID.fullmatch(router) or router in by_id.get(name, ()))
        and not (ROUTER_ID.fullmatch(name) or candidates(name) or network.optical)
    }
    if not meant and names and any(map(ROUTER_ID.fullmatch, routers)):
        notes.append("the network knows its routers by their IDs; add a column `router id`, or the ports' addresses")
    notes += [f"routers that take their host names from it: {len(hosts)}"] * bool(hosts)

    def router_of(name: str, side: Link) -> str:
        own = owning(side)
        router = meant.get(name, "") if name or len(own) != 1 else min(own)
        return hosts.get(router, router)

    entries = [e._replace(a=router_of(e.a, e.there), b=router_of(e.b, e.back)) for e in table.entries]
    ids = {(each, router_of(name, BLANK)) for name, each in table.ids} | set(hosts.items())
    ids |= {(each, e.a) for e in entries if is_loopback("".join(e.there.ports)) for each in ip_addresses(e.there)}
    indexes = {
        (router, index, side.ports[0])
        for router, side in _ends(entries)
        for index in side.address.split()
        if index.isdigit() and len(side.ports) == 1
    }
    network = _renamed(network, hosts)
    ids = {(each, router) for each, router in ids if each not in network.adjacency}
    return replace(network, router_ids=_unambiguous(ids), port_indexes=_unambiguous(indexes)), entries


def _unambiguous(rows: set[_Row]) -> tuple[_Row, ...]:
    """The complete rows whose last value alone follows from the others. Several routers may share an address."""
    counts = Counter(row[:-1] for row in rows)
    return tuple(sorted(row for row in rows if all(row) and counts[row[:-1]] == 1))


def _ends(entries: Iterable[Entry]) -> Iterator[tuple[str, Link]]:
    for entry in entries:
        yield from ((entry.a, entry.there), (entry.b, entry.back))


def _renamed(network: Network, hosts: dict[str, str]) -> Network:
    def new(name: str) -> str:
        return hosts.get(name, name)

    return replace(
        network,
        nodes=tuple(replace(node, name=new(node.name)) for node in network.nodes),
        links=tuple(replace(link, source=new(link.source), target=new(link.target)) for link in network.links),
        demands=tuple(replace(each, source=new(each.source), target=new(each.target)) for each in network.demands),
        notes=tuple(ROUTER_ID.sub(lambda found: new(found[0]), note) for note in network.notes),
    )
