"""Which of the cables between two routers make up one adjacency of the IGP."""

from collections.abc import Hashable, Iterator, Sequence

from msgspec.structs import replace

from topologies.link import BUNDLED, ROUTED, Link
from topologies.port_names import is_bundle, is_virtual

# What one entry of a file says of each direction.
Row = tuple[Link, Link]


def rows_of(there: Link, back: Link) -> list[Row]:
    return list(zip(there.cables, back.cables, strict=True)) or [(there, back)]


def bundle_name(side: Link) -> str:
    """What this end calls the adjacency that the entry is in, if the file says: a bundle, or a virtual interface."""
    port = side.ports[0] if len(set(side.ports)) == 1 else ""
    if is_bundle(port) or is_virtual(port):
        return port
    return "" if side.lag == ROUTED else side.lag or (port if side.members > 1 else "")


def adjacencies(
    rows: Sequence[Row], *, routed: bool = False, default_weight: float = 1.0, by_speed: bool = False
) -> list[list[Row]]:
    """Entries that differ in cost or in the name of their bundle are apart.

    Those that name no bundle are apart too if they are `routed`. `by_speed` says that costs go by speed.
    """
    names = [(bundle_name(there).casefold(), bundle_name(back).casefold()) for there, back in rows]
    # Some members of a bundle may name it at one end only.
    far_of = {near: far for near, far in names if near and far}
    near_of = {far: near for near, far in far_of.items()}
    groups: dict[Hashable, list[Row]] = {}
    for at, ((there, back), (near, far)) in enumerate(zip(rows, names, strict=True)):
        weights = there.weight or default_weight, back.weight or default_weight
        if near or far:
            groups.setdefault((weights, near or near_of.get(far), far or far_of.get(near)), []).append((there, back))
        elif ROUTED in (there.lag, back.lag):
            groups |= {(at, n): [row] for n, row in enumerate(zip(_singly(there), _singly(back), strict=True))}
        else:
            key = at if routed else (weights, by_speed and (there.speed, back.speed))
            groups.setdefault(key, []).append((there, back))
    return list(groups.values())


def next_hop_count(there: Link, back: Link) -> int:
    """How many adjacencies of the lowest cost the file says that there are."""
    weights = [group[0][0].weight or 1.0 for group in adjacencies(rows_of(there, back))]
    return weights.count(min(weights))


def named_members(row: Row) -> list[Row]:
    """An entry that lists its members' ports as one entry for each member. Any other stays as it is."""
    if all(len(set(side.ports)) < 2 for side in row):
        return [row]
    near, far = (_singly(replace(side, lag=bundle_name(side) or side.lag or BUNDLED)) for side in row)
    return list(zip(near, far, strict=True))


def _singly(side: Link) -> Iterator[Link]:
    for member in range(side.members):
        ports = (side.ports[member],) if len(side.ports) == side.members else ()
        yield replace(side, capacity=side.speed, members=1, ports=ports)
