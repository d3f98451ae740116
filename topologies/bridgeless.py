"""Random networks with no bridge: `flattice:RxC,f=F` and `random:DEGREE`."""

import itertools
import math
import random

import networkx as nx
from msgspec.structs import replace

from topologies.errors import InputError
from topologies.generators import grid, parse_sides
from topologies.model import Link, Network
from topologies.quantities import parse_number

_MOST_LINKS = 100_000
# How many links an f-lattice may try to delete, over all its fresh starts.
_DELETIONS = 20_000


def flattice(size: str, seed: int) -> Network:
    """A grid that has lost the share f of its links at random, though none whose loss would leave a bridge."""
    sides, comma, option = size.partition(",")
    key, _, value = option.partition("=")
    if comma and key.strip() != "f":
        raise InputError(f"an f-lattice is written as in flattice:10x10,f=0.2, not flattice:{size}")
    rows, columns = parse_sides("flattice", sides, least=2)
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
