"""BonnMotion's own `.movements` files: a line for each node, with the time, x and y of each of its waypoints."""

import math
import re
from itertools import pairwise

from topologies.decoding import Source
from topologies.errors import InputError
from topologies.model import JUMP_SPEED, Move, Network, Node
from topologies.readers import traces
from topologies.readers.parsing.cells import SPACE, Rows, is_number

_WITH_HEIGHTS = re.compile(r"\s*#3D\b", re.IGNORECASE)


def looks_like(rows: Rows) -> bool:
    """Whether every line is waypoints that start at one time. BonnMotion writes that time with a decimal point."""
    lines = [cells for _, cells in rows.lines]
    if rows.delimiter != SPACE or len(lines) < 2 or not all(is_number(cell) for cells in lines for cell in cells):
        return False
    starts = {cells[0] for cells in lines}
    if len(starts) > 1 or not any(_fits(lines, size) for size in (3, 4)):
        return False
    return "." in lines[0][0] or (starts == {"0"} and all(len(cells) >= 6 and cells[3] != "0" for cells in lines))


def read(source: Source) -> Network:
    lines = [(source.line, words) for words in source.words()]
    numbers = [words for _, words in lines]
    # The heights of a file that has no "#3D" line show in that only every fourth number can be a time.
    size = 4 if _WITH_HEIGHTS.match(source.text) or (_fits(numbers, 4) and not _fits(numbers, 3)) else 3
    nodes: list[Node] = []
    last = 0.0
    for source.line, words in lines:
        if len(words) % size:
            shape = "a time, x and y" if size == 3 else "a time, x, y and z"
            raise InputError(f"each waypoint is {shape}, but this line has {len(words)} numbers")
        waypoints = [
            (traces.seconds(words[at]), traces.coordinate(words[at + 1]), traces.coordinate(words[at + 2]))
            for at in range(0, len(words), size)
        ]
        nodes.append(Node(f"n{len(nodes)}", waypoints[0][1:], _moves(waypoints)))
        last = max(last, waypoints[-1][0])
    return traces.mobile_network(source, nodes, last, has_heights=size == 4)


def _fits(lines: list[list[str]], size: int) -> bool:
    try:
        times = ([float(word) for word in words[::size]] for words in lines)
        return not any(len(words) % size for words in lines) and all(row == sorted(row) for row in times)
    except ValueError:
        return False


def _moves(waypoints: list[tuple[float, float, float]]) -> tuple[Move, ...]:
    moves = []
    for (start, *here), (end, x, y) in pairwise(waypoints):
        if end < start:
            raise InputError(f"the waypoints must be in the order of time, but {end:g} s comes after {start:g} s")
        if distance := math.dist(here, (x, y)):
            moves.append((start, x, y, min(distance / (end - start), JUMP_SPEED) if end > start else JUMP_SPEED))
    return tuple(moves)
