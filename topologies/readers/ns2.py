"""ns-2 movement files, as BonnMotion's NSFile and the `setdest` tool write them."""

import math
import re
from collections import defaultdict

from topologies.decoding import Source
from topologies.errors import InputError
from topologies.manet import placed
from topologies.model import Move, Network, Node, Radio
from topologies.quantities import parse_number

_NODE = r"\$node_\((\d{1,9})\)"
_PLACE = re.compile(rf"{_NODE} set ([XYZ])_ (\S+)")
_MOVE = re.compile(rf'\$ns_ at (\S+) " ?{_NODE} setdest (\S+) (\S+) ([^\s"]+) ?"')
# setdest also lists hop counts for the simulator's oracle.
_ORACLE = re.compile(r'(\$ns_ at \S+ " ?)?\$god_ .*|set god_ .*')
_FAR = 1e9


def read(source: Source) -> Network:
    places: defaultdict[int, dict[str, float]] = defaultdict(dict)
    moves: defaultdict[int, list[Move]] = defaultdict(list)
    first_lines: dict[int, int] = {}
    for words in source.words():
        line = " ".join(words).rstrip("; ").replace("“", '"').replace("”", '"')
        if place := _PLACE.fullmatch(line):
            node = int(place[1])
            places[node][place[2]] = _coordinate(place[3])
        elif move := _MOVE.fullmatch(line):
            node = int(move[2])
            time, speed = parse_number(move[1], "the time", most=_FAR), parse_number(move[5], "the speed", most=_FAR)
            moves[node].append((time, _coordinate(move[3]), _coordinate(move[4]), speed))
        elif _ORACLE.fullmatch(line):
            continue
        else:
            raise InputError(
                f"""expected '$node_(N) set X_ x' or '$ns_ at T "$node_(N) setdest x y speed"': {line!r}"""
            )
        first_lines.setdefault(node, source.line)
    for node, source.line in first_lines.items():
        if missing := [axis for axis in "XY" if axis not in places[node]]:
            raise InputError(f"node {node} has no starting point: '$node_({node}) set {missing[0]}_' is missing")
    source.line = 0
    nodes = tuple(Node(f"n{n}", (places[n]["X"], places[n]["Y"]), tuple(moves[n])) for n in sorted(places))
    last = max((move[0] for node in nodes for move in node.moves), default=0.0)
    radio = Radio(seconds=10.0 * math.ceil(last / 10)) if last else Radio()
    notes = [
        f"the file gives no radio range or duration: unless set, they are {radio.range:g} m and {radio.seconds:g} s"
    ]
    if any(place.get("Z") for place in places.values()):
        notes.append("heights are not used")
    return placed(Network(source.path.stem, nodes, (), notes=tuple(notes), radio=radio), 0)


def _coordinate(text: str) -> float:
    return parse_number(text, "a coordinate", least=-_FAR, most=_FAR)
