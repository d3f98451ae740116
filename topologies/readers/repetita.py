"""REPETITA's `.graph` and `.demands`: sections with a count and a heading, and routers named by their position."""

from collections.abc import Iterator

from msgspec.structs import replace

from topologies.builder import NetworkBuilder
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.model import Headings, Link, Network
from topologies.quantities import parse_count, parse_delay, parse_number
from topologies.readers.attributes import position

_UNIT = "kbps"
_COLUMNS = {"NODES": "label x y", "EDGES": "label src dest weight bw delay", "DEMANDS": "label src dest bw"}


def read(source: Source) -> Network:
    builder = NetworkBuilder(source.path.name, _UNIT)
    builder.note("REPETITA files state no units: rates are taken as kbps and delays as microseconds")
    lines = source.words()
    for index, (label, x, y) in enumerate(_section(source, lines, "NODES")):
        builder.add_node(index, label, position(x, y))
    for _, a, b, weight, bandwidth, delay in _section(source, lines, "EDGES"):
        capacity = builder.rate(bandwidth, "the bandwidth", _UNIT)
        link = Link("", "", capacity, parse_delay(delay, "us"), weight=parse_number(weight, "the weight") or None)
        builder.add_directions(_index(a, builder), _index(b, builder), link, link, directed=True)
    _require_end(lines)
    source.line = 0
    return replace(builder.build(geographic=None), headings=Headings("repetita", ("weight",), len(builder.notes)))


def read_demands(source: Source, builder: NetworkBuilder) -> None:
    if builder.rate_unit != _UNIT:
        builder.note("routers are matched by their position in the network's file, and rates are taken as kbps")
    builder.rate_unit = builder.rate_unit or _UNIT
    routers = list(builder.keys)
    lines = source.words()
    for _, a, b, rate in _section(source, lines, "DEMANDS"):
        ends = routers[_index(a, builder)], routers[_index(b, builder)]
        builder.add_demand(*ends, builder.rate(rate, "the rate", _UNIT))
    _require_end(lines)


def _section(source: Source, lines: Iterator[list[str]], name: str) -> Iterator[list[str]]:
    opening = next(lines, [])
    if len(opening) != 2 or opening[0].upper() != name:
        raise InputError(f"expected '{name} <count>', not {_shown(opening)}")
    count, declared_at = parse_count(opening[1], f"the number of {name}", least=0, most=10**9), source.line
    columns = _COLUMNS[name].split()
    heading = next(lines, [])
    if [word.lower() for word in heading] != columns:
        raise InputError(f"expected the heading {_COLUMNS[name]!r}, not {_shown(heading)}")
    for done in range(count):
        words = next(lines, [])
        if not words or (len(words) == 2 and words[0].upper() in _COLUMNS):
            raise InputError(f"line {declared_at} announces {count} {name}, but there are only {done}")
        if len(words) != len(columns):
            raise InputError(f"expected {_COLUMNS[name]!r}, not {_shown(words)}")
        yield words


def _require_end(lines: Iterator[list[str]]) -> None:
    if words := next(lines, []):
        raise InputError(f"{_shown(words)} is one line more than the section announces")


def _index(word: str, builder: NetworkBuilder) -> int:
    return parse_count(word, "a router's position, counted from 0,", least=0, most=len(builder.keys) - 1)


def _shown(words: list[str]) -> str:
    return repr(" ".join(words)) if words else "the end of the file"
