"""The `spf` baseline, computed centrally: the fewest hops, then the smallest sequence of router names."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from topologies.model import Pair

Adjacency = Mapping[str, Collection[str]]


def next_hops(adjacency: Adjacency, target: str) -> dict[str, str]:
    """Each router's next hop towards `target`, farthest routers last. Links must work both ways.

    Visiting each level in name order gives every router its smallest next hop, and with it the smallest
    sequence of names.
    """
    towards = {target: target}
    level = [target]
    while level:
        reached = []
        for router in level:
            for neighbour in adjacency[router]:
                if neighbour not in towards:
                    towards[neighbour] = router
                    reached.append(neighbour)
        level = sorted(reached)
    del towards[target]
    return towards


def shortest_paths(adjacency: Adjacency, pairs: Collection[Pair]) -> dict[Pair, tuple[str, ...]]:
    """The path of each pair that has one. It costs one breadth-first search for each distinct target."""
    sources = defaultdict(list)
    for source, target in pairs:
        if target in adjacency:
            sources[target].append(source)
    paths = {}
    for target, starts in sources.items():
        towards = next_hops(adjacency, target)
        for source in starts:
            if source in towards:
                path = [source]
                while path[-1] != target:
                    path.append(towards[path[-1]])
                paths[source, target] = tuple(path)
    return paths
