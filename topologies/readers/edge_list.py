"""Lists of links with no header: `A B`, `A,B,5`, `A -> B`, networkx's `A B {...}`, and lists of neighbours."""

import ast
import re
import warnings
from collections.abc import Iterable

from topologies.builder import NetworkBuilder
from topologies.decoding import Source, check_depth
from topologies.errors import InputError
from topologies.model import Network
from topologies.readers.attributes import AttributedGraph
from topologies.readers.links import LinkList
from topologies.readers.parsing.cells import Line, Rows, is_blank, is_value, read_rows, unit_of
from topologies.readers.parsing.columns import value_with_unit
from topologies.readers.parsing.numerals import Numerals

_ARROWS = {"->": True, "-->": True, "→": True, "--": False, "-": None, "<->": False, "<-->": False, "↔": False}
_JOINED = re.compile(r"(.+?)(<-+>|-+>|--|→|↔)(.+)")
_ATTRIBUTE = re.compile(r"([^\W\d][\w.-]*)=(.*)")
_LONGEST_ATTRIBUTES = 10_000


def read(source: Source) -> Network:
    return from_rows(source, read_rows(source))


def read_counted(source: Source) -> Network:
    """The list stands under a line that gives the numbers of routers and links."""
    rows = read_rows(source)
    counts, lines = split_counts(rows.lines)
    source.line = rows.lines[0][0] if rows.lines else 0
    if not counts:
        raise InputError("expected the numbers of routers and links, as in '4 5'")
    network = from_rows(source, Rows(rows.delimiter, lines, rows.comments))
    source.line = rows.lines[0][0]
    if len(counts) > 1 and counts[-1] not in (len(lines), len(network.pairs), len(network.links)):
        raise InputError(f"this line announces {counts[-1]} links, but the file lists {len(lines)}")
    if len(counts) > 1 and counts[0] < len(network.nodes):
        raise InputError(f"this line announces {counts[0]} routers, but the links name {len(network.nodes)}")
    if len(counts) > 1 and counts[0] > len(network.nodes):
        return network.noting(f"routers that are counted but have no link, left out: {counts[0] - len(network.nodes)}")
    return network


def read_neighbours(source: Source) -> Network:
    """Each line is a router and all its neighbours, as in `A B C` or `A: B, C`."""
    builder = NetworkBuilder(source.path.name)
    links = LinkList(builder, source.directed)
    for words in source.words():
        name, *neighbours = (word for word in re.split(r"[\s,;]+", " ".join(words) + " ") if word != ":")
        router = builder.mention(name.removesuffix(":"))
        for neighbour in filter(None, neighbours):
            links.add(router, builder.mention(neighbour), {})
    source.line = 0
    links.finish()
    return builder.build()


def from_rows(source: Source, rows: Rows) -> Network:
    graph = AttributedGraph(source.path.name, directed=source.directed)
    quantities = (cell for _, cells in rows.lines for cell in cells[2:] if unit_of(cell))
    numerals = Numerals(quantities, rows.delimiter, source.notes)
    for source.line, written in rows.lines:
        cells, directed = without_arrow(written)
        if len(cells) < 2 or not all(cells[:2]):
            raise InputError(f"a link needs two routers, but this line has only {''.join(cells)!r}")
        attributes: dict[str, object] = {}
        for cell in cells[2:]:
            found = _attributes(numerals.plain(cell) if unit_of(cell) else cell)
            if twice := found.keys() & attributes.keys():
                raise InputError(f"this line gives the {min(twice)} twice; name the columns in a header")
            if not found and not is_blank(cell) and cell != "{}":
                graph.builder.note(
                    "values after the two routers have no heading or unit and are not used; "
                    "a first line such as 'source target weight capacity' names them"
                )
            attributes |= found
        graph.add_edge(graph.builder.mention(cells[0]), graph.builder.mention(cells[1]), attributes, directed)
    source.line = 0
    return graph.build()


def is_link(written: list[str]) -> bool:
    """Whether a line is two names and then only values. More names would leave open which two are the routers."""
    cells, _ = without_arrow(written)
    has_values = (is_value(cell) or cell[0] == "{" or _ATTRIBUTE.fullmatch(cell) for cell in cells[2:])
    if len(cells) < 2 or not all(cells[:2]) or not all(has_values):
        return False
    is_setting = cells[1] in ("=", ":") or cells[0].endswith(("=", ":"))
    is_bracketed = cells[0].startswith(("(", "[")) and not cells[0].endswith((")", "]"))
    return not (is_setting or is_bracketed)


def without_arrow(cells: list[str]) -> tuple[list[str], bool | None]:
    """The cells without the arrow between the routers, and whether that arrow has a direction."""
    if len(cells) > 2 and cells[1] in _ARROWS:
        return [cells[0], *cells[2:]], _ARROWS[cells[1]]
    if len(cells[0]) < 1000 and (joined := _JOINED.fullmatch(cells[0])) and all(map(is_value, cells[1:])):
        return [joined[1].strip(), joined[3].strip(), *cells[1:]], _ARROWS.get(joined[2])
    return cells, None


def ends(lines: Iterable[Line]) -> list[str]:
    return [name for _, cells in lines for name in without_arrow(cells)[0][:2]]


def split_counts(lines: list[Line]) -> tuple[list[int], list[Line]]:
    """The whole numbers that open a list, on one line or on one each, and the lines below them."""
    size = 2 if len(lines) > 1 and len(lines[0][1]) == len(lines[1][1]) == 1 else 1
    cells = [cell for _, cells in lines[:size] for cell in cells]
    if len(cells) > 3 or not all(cell.isascii() and cell.isdigit() and len(cell) < 10 for cell in cells):
        return [], lines
    return list(map(int, cells)), lines[size:]


def _attributes(cell: str) -> dict[str, object]:
    """What a cell after the routers says of their link. A bare number says nothing: it is often a weight."""
    if unit := unit_of(cell):
        return {value_with_unit(unit): cell}
    if named := _ATTRIBUTE.fullmatch(cell):
        return {named[1]: named[2]}
    if not cell.startswith("{"):
        return {}
    check_depth(sum(map(cell.count, "([{")))
    try:
        with warnings.catch_warnings(action="ignore"):
            # networkx writes numpy's numbers as np.float64(2.5).
            found = ast.literal_eval(re.sub(r"\bnp\.\w+(?=\()", "", cell[:_LONGEST_ATTRIBUTES]))
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        found = None
    if not isinstance(found, dict):
        raise InputError(f"expected attributes such as {{'capacity': 10}}, not {cell[:60]!r}")
    return {str(name): value for name, value in found.items()}
