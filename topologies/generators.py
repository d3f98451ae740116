"""Regular networks: `ring:N`, `grid:RxC` and `lattice:N`."""

import itertools
import math
from collections.abc import Callable

from topologies.builder import NetworkBuilder
from topologies.errors import InputError
from topologies.model import Network
from topologies.quantities import parse_count
from topologies.traffic import FLOW_RATE

_MOST_ROUTERS = 10_000
_LONGEST_SIDE = 100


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
    rows, columns = parse_sides("grid", size, least=1)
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


def parse_sides(kind: str, size: str, *, least: int) -> tuple[int, int]:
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
