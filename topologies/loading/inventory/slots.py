"""The parts of a network that an inventory's entries are joined to, and what an entry names."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from topologies.adjacencies import Row, adjacencies, bundle_name, named_members, rows_of
from topologies.bundles import UNNAMED_PORT
from topologies.link import BUNDLED, ROUTED, Link
from topologies.model import Network, Pair
from topologies.port_names import is_virtual, port_key
from topologies.readers.entries import Entry


@dataclass(eq=False)
class Slot:
    """A cable whose port the network names, or else one adjacency with all its cables. `entries` are joined to it."""

    ends: Pair
    rows: list[Row]
    entries: list[Entry] = field(default_factory=list)

    def sides(self, router: str) -> list[Link]:
        return [row[self.ends.index(router)] for row in self.rows]

    def other(self, router: str) -> str:
        return self.ends[1 - self.ends.index(router)]

    @property
    def is_named(self) -> bool:
        return any(map(member_port, self.rows[0]))


def slots_of(network: Network, a: str, b: str) -> list[Slot]:
    merged = network.adjacency[a][b], network.adjacency[b][a]
    rows = [
        (
            replace(there, source=a, target=b, curve=merged[0].curve),
            replace(back, source=b, target=a, curve=merged[1].curve),
        )
        for row in rows_of(*merged)
        for there, back in named_members(row)
    ]
    named = [[row] for row in rows if any(map(member_port, row))]
    return [Slot((a, b), some) for some in (*named, *adjacencies([r for r in rows if not any(map(member_port, r))]))]


def member_port(side: Link) -> str:
    """The name of the port at this end, unless it is that of a bundle."""
    port = side.ports[0] if side.ports and side.ports[0] != UNNAMED_PORT else ""
    return port if is_virtual(port) or port != bundle_name(side) else ""


def lag_name(side: Link) -> str:
    """The name or the number of the bundle at this end."""
    name = bundle_name(side)
    return "" if name in (BUNDLED, ROUTED) or name == member_port(side) else name


def lag_key(side: Link) -> str:
    """A bundle's number must not be taken for the port of that number."""
    return f"lag{name}" if (name := lag_name(side)).isdigit() else port_key(name)


def is_member(entry: Entry) -> bool:
    return bool(member_port(entry.there) or member_port(entry.back))


def sides_at(entries: Iterable[Entry], router: str) -> list[Link]:
    """What the entries say of one end. The router's own rows come first."""
    return [e.there if e.a == router else e.back for e in sorted(entries, key=lambda entry: entry.a != router)]


def connected(entries: Sequence[Entry], *names: Callable[[Link], str]) -> list[list[Entry]]:
    """The entries in groups, of which no two have one of these `names` at the same router."""
    first: dict[Hashable, int] = {}
    parent = list(range(len(entries)))

    def root(at: int) -> int:
        while parent[at] != at:
            parent[at] = parent[parent[at]]
            at = parent[at]
        return at

    for at, entry in enumerate(entries):
        for key in {(end.a, name(end.there)) for end in (entry, entry.turned()) for name in names}:
            if key[1]:
                parent[root(at)] = root(first.setdefault(key, at))
    groups: dict[int, list[Entry]] = {}
    for at, entry in enumerate(entries):
        groups.setdefault(root(at), []).append(entry)
    return list(groups.values())


def member_key(side: Link) -> str:
    return port_key(member_port(side))


def only_end(group: Sequence[Entry]) -> str:
    """The router whose end is all that these entries tell of. Empty if they tell of both."""
    ends = {entry.a for entry in group} | {entry.b for entry in group if entry.back.ports}
    return ends.pop() if len(ends) == 1 else ""
