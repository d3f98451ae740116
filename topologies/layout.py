"""Where to draw each router: at its real place if the network gives one, else where the graph looks best."""

import math
from collections import Counter

import networkx as nx
import numpy as np

from topologies.model import Network

Point = tuple[float, float]

_PIVOTS = 50
_STRESS_UP_TO = 700
_STRESS_STEPS = 150
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def layout(network: Network) -> dict[str, Point]:
    """A point for each router, y upwards, scaled so that the longer side of the drawing runs from 0 to 1."""
    known = {node.name: node.position for node in network.nodes if node.position}
    if network.geographic and known:
        # A degree of longitude shrinks towards the poles.
        squeeze = math.cos(math.radians(sum(latitude for _, latitude in known.values()) / len(known)))
        known = {name: (longitude * squeeze, latitude) for name, (longitude, latitude) in known.items()}
    if 3 * len(set(known.values())) > len(network.nodes):
        points = _among_neighbours(network, _normalised(known))
    else:
        points = _normalised(_by_distance(network))
    return _normalised(_apart(points))


def _among_neighbours(network: Network, known: dict[str, Point]) -> dict[str, Point]:
    """Put each router that has no position at the mean of its neighbours."""
    points = {name: known.get(name, (0.5, 0.0)) for name in network.adjacency}
    loose = {name: links for name, links in network.adjacency.items() if name not in known and links}
    for _ in range(100):
        for name, links in loose.items():
            points[name] = (
                sum(points[n][0] for n in links) / len(links),
                sum(points[n][1] for n in links) / len(links),
            )
    return points


def _by_distance(network: Network) -> dict[str, Point]:
    """Make drawn distances follow hop counts: pivot scaling, then stress majorisation if the network is small."""
    names = list(network.adjacency)
    graph = nx.Graph(network.pairs)
    graph.add_nodes_from(names)
    count = len(names)
    pivots = names if count <= _STRESS_UP_TO else names[:: count // _PIVOTS]
    rows = (nx.single_source_shortest_path_length(graph, pivot) for pivot in pivots)
    hops = np.array([[row.get(name, -1) for name in names] for row in rows], dtype=float).T
    hops[hops < 0] = hops.max() / 2 + 2
    squares = hops**2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    axes, lengths, _ = np.linalg.svd(centred, full_matrices=False)
    points = np.zeros((count, 2))
    points[:, : min(count, 2)] = axes[:, :2] * np.sqrt(lengths[:2] / 2)
    if 1 < count <= _STRESS_UP_TO:
        points += np.random.default_rng(0).normal(0, 0.01, points.shape)
        weights = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
        for _ in range(_STRESS_STEPS):
            offsets = points[:, None] - points[None]
            wanted = offsets * (hops / np.maximum(np.linalg.norm(offsets, axis=2), 1e-9))[..., None]
            better = (weights[..., None] * (points[None] + wanted)).sum(1) / weights.sum(1, keepdims=True)
            points = (points + better) / 2
    return {name: (float(x), float(y)) for name, (x, y) in zip(names, points, strict=True)}


def _apart(points: dict[str, Point]) -> dict[str, Point]:
    """Spread routers that share a spot along a small spiral."""
    seen: Counter[Point] = Counter()
    spread = {}
    for name, (x, y) in points.items():
        spot = (round(x, 3), round(y, 3))
        radius, angle = 0.025 * math.sqrt(seen[spot]), _GOLDEN_ANGLE * seen[spot]
        spread[name] = (x + radius * math.cos(angle), y + radius * math.sin(angle))
        seen[spot] += 1
    return spread


def _normalised(points: dict[str, Point]) -> dict[str, Point]:
    xs, ys = zip(*points.values(), strict=True)
    left, bottom = min(xs), min(ys)
    size = max(max(xs) - left, max(ys) - bottom) or 1.0
    return {name: ((x - left) / size, (y - bottom) / size) for name, (x, y) in points.items()}
