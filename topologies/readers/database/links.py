"""From what each router says to the links between them. As in the IGP, a link counts only if both ends list it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import NamedTuple

from topologies.readers.database.records import Adjacency, Area, address_number

_SHORTEST_PREFIX = 8


class End(NamedTuple):
    router: str
    adjacency: Adjacency


class Links:
    """The `pairs` of ends, the `segments` of more than two, and the ends that fail the two-way check."""

    def __init__(self, area: Area) -> None:
        self.pairs: list[tuple[End, End]] = []
        self.segments: dict[str, list[End]] = {}
        self.one_way: list[End] = []
        # The routers whose parallel links could be paired only by their order.
        self.guessed: list[tuple[str, str]] = []
        towards: defaultdict[tuple[str, str], list[End]] = defaultdict(list)
        attached: defaultdict[str, list[End]] = defaultdict(list)
        for key, router in area.routers.items():
            for each in router.adjacencies:
                if not each.to_segment:
                    towards[key, each.neighbour].append(End(key, each))
                elif area.segments is None or key in area.segments.get(each.neighbour, ()):
                    attached[each.neighbour].append(End(key, each))
                else:
                    self.one_way.append(End(key, each))
        for (a, b), ends in towards.items():
            if (b, a) not in towards:
                self.one_way += ends
            elif a < b:
                self._pair(ends, towards[b, a])
        for segment, ends in attached.items():
            if len({end.router for end in ends}) < 2:
                self.one_way += ends
            elif len(ends) == 2 and len((area.segments or {}).get(segment, ())) <= 2:
                self.pairs.append((ends[0], ends[1]))
            else:
                self.segments[segment] = ends

    def _pair(self, near: list[End], far: list[End]) -> None:
        """Routers list their parallel links in any order."""
        for near_key, far_key in _clues() if len(near) + len(far) > 2 else ():
            keys = [near_key(end.adjacency) for end in near], [far_key(end.adjacency) for end in far]
            here, there = ({key for key, count in Counter(side).items() if count == 1} for side in keys)
            sure = here & there - {None, ""}
            partners = dict(zip(keys[1], far, strict=True))
            self.pairs += ((end, partners[key]) for key, end in zip(keys[0], near, strict=True) if key in sure)
            near = [end for key, end in zip(keys[0], near, strict=True) if key not in sure]
            far = [end for key, end in zip(keys[1], far, strict=True) if key not in sure]
        near, far = (sorted(side, key=lambda end: end.adjacency.cost) for side in (near, far))
        if min(len(near), len(far)) > 1 and any(len({end.adjacency for end in side}) > 1 for side in (near, far)):
            self.guessed.append((near[0].router, far[0].router))
        self.pairs += zip(near, far, strict=False)
        self.one_way += near[len(far) :] + far[len(near) :]


def _clues() -> Iterator[tuple[Callable[[Adjacency], Hashable], Callable[[Adjacency], Hashable]]]:
    """What the two ends of a link have in common, the surest first. Subnets do not overlap, so the nearest fits."""
    yield lambda near: near.far_address, lambda far: far.address
    yield lambda near: near.far_ifindex, lambda far: far.ifindex
    for length in range(31, _SHORTEST_PREFIX - 1, -1):
        yield partial(_prefix, length), partial(_prefix, length)
    yield lambda near: near.cost, lambda far: far.cost


def _prefix(length: int, adjacency: Adjacency) -> int | None:
    number = address_number(adjacency.address)
    return None if number is None else number >> 32 - length
