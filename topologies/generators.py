"""Generated networks: `ring:N`, `grid:RxC`, `lattice:N`, and the seeded `flattice:RxC,f=F` and `random:DEGREE`."""

import itertools
import math
import random
from collections.abc import Callable

import networkx as nx
from msgspec.structs import replace

from topologies.builder import NetworkBuilder
from topologies.errors import InputError
from topologies.model import Link, Network
from topologies.quantities import parse_count, parse_number
from topologies.traffic import FLOW_RATE

_MOST_ROUTERS = 10_000
_LONGEST_SIDE = 100
_MOST_LINKS = 100_000
# How many links an f-lattice may try to delete, over all its fresh starts.
_DELETIONS = 20_000


def ring(size: str) -> Network:
    """Routers r0 to rN-1 in a circle."""
    count = parse_count(size, "N in ring:N", least=3, most=_MOST_ROUTERS)
    builder = NetworkBuilder(f"ring:{count}")
    for i in range(count):
        angle = 2 * math.pi * i / count
        builder.add_node(i, f"r{i}", (round(math.sin(angle), 6), round(math.cos(angle), 6)))
    for i in range(count):
        builder.add_link(i, (i + 1) % count)
    return builder.build()


def grid(size: str) -> Network:
    """Routers r<row>-<column>, each joined to the ones beside, above and below it."""
    rows, columns = _sides("grid", size, least=1)
    return _mesh(f"grid:{rows}x{columns}", "r", rows, columns, [(0, 1), (1, 0)]).build()


def lattice(size: str) -> Network:
    """N×N switches with horizontal, vertical and diagonal links, and a flow from each source to each sink.

    This is our reading of the switching matrix in section 5.1 of Rodríguez-Pérez et al. It has the paper's
    shortest path of N + 1 hops for every flow.
    """
    side = parse_count(size, "N in lattice:N", least=2, most=_LONGEST_SIDE)
    builder = _mesh(f"lattice:{side}", "s", side, side, [(0, 1), (1, 0), (1, 1), (1, -1)])
    for row in range(side):
        builder.add_node(f"in{row}", position=(-1, -row))
        builder.add_node(f"out{row}", position=(side, -row))
        builder.add_link(f"in{row}", (row, 0))
        builder.add_link((row, side - 1), f"out{row}")
    for source, sink in itertools.product(range(side), repeat=2):
        builder.add_demand(f"in{source}", f"out{sink}", FLOW_RATE)
    return builder.build()


def flattice(size: str, seed: int) -> Network:
    """A grid that has lost the share f of its links at random, though none whose loss would leave a bridge."""
    sides, comma, option = size.partition(",")
    key, _, value = option.partition("=")
    if comma and key.strip() != "f":
        raise InputError(f"an f-lattice is written as in flattice:10x10,f=0.2, not flattice:{size}")
    rows, columns = _sides("flattice", sides, least=2)
    share = parse_number(value, "f in flattice:RxC,f=F", most=1) if comma else 0.2
    whole, rng = grid(f"{rows}x{columns}"), random.Random(f"flattice {seed}")
    wanted, most = round(share * len(whole.pairs)), 0
    for _ in range(min(max(_DELETIONS // len(whole.pairs), 1), 20 * len(whole.pairs))):
        graph, deleted = nx.DiGraph(nx.Graph(whole.pairs)), 0
        for a, b in rng.sample(whole.pairs, len(whole.pairs)):
            if deleted < wanted:
                deleted += _delete_if_spare(graph, a, b)
        if deleted == wanted:
            links = tuple(link for link in whole.links if graph.has_edge(link.source, link.target))
            return replace(whole, name=f"flattice:{rows}x{columns},f={share:g}", links=links)
        most = max(most, deleted)
    reached = math.floor(100 * most / len(whole.pairs)) / 100
    raise InputError(f"found no {rows}x{columns} lattice with f={share:g} that has no bridge; try f={reached:g}")


def random_over(physical: Network, degree: str, seed: int) -> Network:
    """A random graph with no bridge on the nodes of `physical`, with this mean degree.

    Hardly any large, sparse random graph is without a bridge, so drawing until one is would not end. This starts from
    a ring with chords, and twice offers each link a move to a random place, which it takes unless a bridge results.
    """
    names, rng = sorted(physical.adjacency), random.Random(f"random {seed}")
    if len(names) < 3:
        raise InputError(f"random:DEGREE needs at least 3 nodes, and {physical.name} has {len(names)}")
    most = min(len(names) - 1, 2 * _MOST_LINKS // len(names))
    mean = parse_number(degree, "the mean degree in random:DEGREE", least=2, most=most)
    graph = nx.DiGraph(nx.cycle_graph(rng.sample(names, len(names))))

    def add_link() -> tuple[str, str]:
        while graph.has_edge(*(ends := rng.sample(names, 2))):
            pass
        graph.add_edges_from([ends, ends[::-1]])
        return ends[0], ends[1]

    count = round(mean * len(names) / 2)
    for _ in range(count - len(names)):
        add_link()
    for _ in range(2 if count < math.comb(len(names), 2) else 0):
        for a, b in rng.sample([(a, b) for a, b in graph.edges if a < b], count):
            added = add_link()
            if not _delete_if_spare(graph, a, b):
                graph.remove_edges_from([added, added[::-1]])
    links = tuple(Link(a, b) for a, b in sorted(graph.edges))
    return Network(f"random:{mean:g}", physical.nodes, links, geographic=physical.geographic)


def _delete_if_spare(graph: nx.DiGraph, a: str, b: str) -> bool:
    """Delete a link if two link-disjoint paths still join its ends: a flow of two, by augmenting paths."""
    graph.remove_edges_from([(a, b), (b, a)])
    first = list(itertools.pairwise(nx.bidirectional_shortest_path(graph, a, b)))
    graph.remove_edges_from(first)
    spare: bool = nx.has_path(graph, a, b)
    graph.add_edges_from(first if spare else [*first, (a, b), (b, a)])
    return spare


def _sides(kind: str, size: str, *, least: int) -> tuple[int, int]:
    sides = size.lower().replace("×", "x").split("x")
    if len(sides) > 2:
        raise InputError(f"a {kind} is written {kind}:ROWSxCOLUMNS, as in {kind}:10x10, not {kind}:{size}")
    rows, columns = (
        parse_count(side, f"each side in {kind}:ROWSxCOLUMNS", least=least, most=_LONGEST_SIDE)
        for side in (sides[0], sides[-1])
    )
    return rows, columns


def _mesh(name: str, prefix: str, rows: int, columns: int, steps: list[tuple[int, int]]) -> NetworkBuilder:
    builder = NetworkBuilder(name)
    cells = list(itertools.product(range(rows), range(columns)))
    for row, column in cells:
        builder.add_node((row, column), f"{prefix}{row}-{column}", (column, -row))
    for (row, column), (down, right) in itertools.product(cells, steps):
        if row + down < rows and 0 <= column + right < columns:
            builder.add_link((row, column), (row + down, column + right))
    return builder


GENERATORS: dict[str, Callable[[str], Network]] = {"ring": ring, "grid": grid, "lattice": lattice}
SEEDED_GENERATORS: dict[str, Callable[[str, int], Network]] = {"flattice": flattice}
