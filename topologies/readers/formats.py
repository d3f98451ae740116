"""Reads a file with the reader that its format needs. `detection` and `plain_text` tell which format that is."""

import unicodedata
from collections.abc import Callable
from pathlib import Path

from msgspec.structs import replace

from topologies.decoding import Source, opened
from topologies.errors import InputError, unknown
from topologies.model import Network
from topologies.readers import (
    bonnmotion,
    containerlab,
    dot,
    edge_list,
    gml,
    graphml,
    json_yaml,
    link_table,
    markup,
    matrix,
    netlab,
    ns2,
    plain_text,
    repetita,
    rocketfuel,
    sheets,
    sndlib_native,
    sndlib_xml,
    trancas,
)
from topologies.readers.parsing import detection
from topologies.readers.parsing.columns import LINK_COLUMNS
from topologies.readers.parsing.headings import folded
from topologies.readers.parsing.table import header_of

# A reader of several formats sets `Network.format` to the one that it found.
READERS: dict[str, Callable[[Source], Network]] = {
    "csv": link_table.read,
    "xlsx": link_table.read,
    "edge-list": edge_list.read,
    "counted-list": edge_list.read_counted,
    "adjacency-list": edge_list.read_neighbours,
    "matrix": matrix.read,
    "gml": gml.read,
    "graphml": lambda source: _read_xml(source, "graphml"),
    "dot": dot.read,
    "json": lambda source: json_yaml.read(source, "json"),
    "yaml": lambda source: json_yaml.read(source, "yaml"),
    "containerlab": lambda source: json_yaml.read_lab(source, containerlab.read),
    "netlab": lambda source: json_yaml.read_lab(source, netlab.read),
    "sndlib": sndlib_native.read,
    "sndlib-xml": lambda source: _read_xml(source, "network"),
    "repetita": repetita.read,
    "rocketfuel": rocketfuel.read,
    "trancas": trancas.read,
    "database": lambda source: _read_database(source),
    "ns2": lambda source: ns2.read(source, is_sumo=False),
    "sumo": lambda source: ns2.read(source, is_sumo=True),
    "bonnmotion": bonnmotion.read,
}
DIRECTIONS = {"arcs": True, "links": False}

_ALIASES = {"tsv": "csv", "table": "csv", "excel": "xlsx", "adjlist": "adjacency-list", "adjacencymatrix": "matrix"}
_ALIASES |= {"graphviz": "dot", "nodelink": "json", "clab": "containerlab", "sndlibnative": "sndlib", "topo": "trancas"}
_ALIASES |= dict.fromkeys(("ospf", "isis", "lsdb"), "database")
_OWN_DIRECTIONS = ("database", "sndlib", "sndlib-xml", "repetita", "trancas", "ns2", "sumo", "bonnmotion")
_NEAR_NAMES_SHOWN = 4


def read_file(path: Path, format: str | None = None, *, text: str | None = None, area: str = "") -> Network:
    """The network in a file. `format` is as in `--format`. With `text`, `path` only gives the name."""
    chosen, directed = parse_format(format)
    with opened(path, text) as source:
        source.directed, source.area = directed, area
        sheets.choose_links(source)
        network = _network(source, chosen)
    return network.noting_first(*source.notes).noting(*_near_names(network))


def parse_format(format: str | None) -> tuple[str, bool | None]:
    """The reader that `--format` names, or "", and whether it says that each listed link is one direction."""
    names = _ALIASES | {folded(name): name for name in (*READERS, *DIRECTIONS)}
    words = [] if format is None else format.split(",")
    for word in words:
        if folded(word) not in names:
            choices = [*READERS, *DIRECTIONS]
            raise unknown("format", word, choices, f"the formats are {', '.join(choices)}")
    readers = [names[folded(word)] for word in words if folded(word) not in DIRECTIONS]
    directions = [DIRECTIONS[folded(word)] for word in words if folded(word) in DIRECTIONS]
    if len(readers) > 1 or len(directions) > 1:
        raise InputError(f"--format takes one format, and perhaps arcs or links after a comma, not {format!r}")
    return "".join(readers), directions[0] if directions else None


def _network(source: Source, chosen: str) -> Network:
    detection.require_content(source)
    format = chosen or detection.marked_format(source) or plain_text.detect(source)
    if chosen == "edge-list" and (header := header_of(source, LINK_COLUMNS)) and plain_text.has_certain_header(header):
        format = "csv"
    match format:
        case "repetita-demands" | "trancas-traffic":
            raise InputError("this file holds only traffic; name its network, and give this one with --demands")
        case "xml":
            network = _read_xml(source, "graphml", "network")
        case "ns2-or-sumo":
            network = ns2.read(source, is_sumo=None)
        case _:
            network = READERS[format](source)
    format = network.format or ("xlsx" if source.sheets and format == "csv" else format)
    if source.directed is not None and format in _OWN_DIRECTIONS:
        source.line = 0
        raise InputError(f"the format {format} fixes the direction of its links; leave out --format arcs or links")
    return replace(network, format=format)


def _read_database(source: Source) -> Network:
    # It compiles many patterns, which other formats should not wait for.
    from topologies.readers.database import network

    return network.read(source)


def _read_xml(source: Source, *tags: str) -> Network:
    root = markup.root(source, *tags)
    if root.tag == "graphml":
        return replace(graphml.read(source, root), format="graphml")
    return replace(sndlib_xml.read(source, root), format="sndlib-xml")


def _near_names(network: Network) -> list[str]:
    """A note on names that are probably one router, typed in two ways."""
    first: dict[str, str] = {}
    pairs = []
    for node in network.nodes:
        plain = "".join(unicodedata.normalize("NFKC", node.name).casefold().split()).rstrip(".")
        if first.setdefault(plain, node.name) != node.name:
            pairs.append(f"{first[plain]!r} and {node.name!r}")
    more = f" and {len(pairs) - _NEAR_NAMES_SHOWN} more" if len(pairs) > _NEAR_NAMES_SHOWN else ""
    cause = "names that differ only in letter case, width, spaces or a last full stop are routers of their own"
    return [f"{cause}: {'; '.join(pairs[:_NEAR_NAMES_SHOWN])}{more}"] if pairs else []
