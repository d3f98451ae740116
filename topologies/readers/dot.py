"""Graphviz's DOT, as people, networkx and the `dot` program write it.

Subgraphs, defaults and chains of edges are followed. Invisible edges are left out.
"""

import re

from topologies.decoding import Source
from topologies.model import Network, Pair, undirected
from topologies.readers import dot_syntax
from topologies.readers.attributes import AttributedGraph
from topologies.readers.dot_syntax import Attributes, Element
from topologies.readers.link_values import are_valid
from topologies.readers.parsing.cells import unit_of
from topologies.readers.parsing.columns import LINK_VALUES, value_with_unit
from topologies.readers.parsing.headings import meaning_of

# A label with line breaks, fields or HTML is a drawing, not a name.
_DRAWN_LABEL = re.compile(r"[\\\n|{]|^<")
# It only says where the edge is drawn.
_COMPASS_POINT = re.compile(r"(?:^|:)(?:[ns][ew]?|[ewc_])$")
_BETWEEN_PARTS = re.compile(r"\\[nlr]|\n|, |; | / ")


def read(source: Source) -> Network:
    parsed = dot_syntax.parse(source)
    graph = AttributedGraph(source.path.name, parsed.attributes, source.directed)
    edges = _merged(parsed) if parsed.strict else parsed.edges
    drawn = [edge for edge in edges if "invis" not in edge[2].attributes.get("style", "")]
    linked = {name for a, b, _ in drawn for name in (a, b)}
    for name, (source.line, attributes) in parsed.nodes.items():
        # Some versions of pydot end a file with a node whose name is a line break.
        if name in linked or not ("invis" in attributes.get("style", "") or name == "\\n"):
            graph.add_node(name, _node_attributes(attributes))
    if len(drawn) < len(edges):
        graph.builder.note(f"invisible edges, which only shape the drawing, left out: {len(edges) - len(drawn)}")
    for a, b, (source.line, written) in drawn:
        attributes = dict(written)
        direction = attributes.pop("dir", "forward")
        if labelled := _label_values(attributes):
            graph.builder.count("links whose label is taken as their capacity or delay", link=(a, b))
            attributes = attributes | labelled | {"label": ""}
        ends = (b, a) if parsed.directed and direction == "back" else (a, b)
        for name, end in zip(("tailport", "headport"), (a, b), strict=True):
            if port := _COMPASS_POINT.sub("", attributes.pop(name, "")):
                attributes.setdefault("source_port" if end == ends[0] else "target_port", port)
        graph.add_edge(*ends, attributes, parsed.directed and direction not in ("both", "none"))
    source.line = 0
    return graph.build()


def _merged(parsed: dot_syntax.Graph) -> list[tuple[str, str, Element]]:
    """In a strict graph, an edge that is written again is the same edge."""
    edges: dict[Pair, tuple[str, str, Element]] = {}
    for a, b, edge in parsed.edges:
        first = edges.setdefault((a, b) if parsed.directed else undirected(a, b), (a, b, Element(edge.line, {})))
        first[2].attributes.update(edge.attributes)
    return list(edges.values())


def _node_attributes(written: Attributes) -> Attributes:
    attributes = dict(written)
    if _DRAWN_LABEL.search(attributes.get("label", "")):
        del attributes["label"]
    # Graphviz places nodes in points or inches, however much the numbers look like degrees.
    if len(point := attributes.get("pos", "").rstrip("!").split(",")) == 2 and not point[0].startswith(("(", "[")):
        attributes = {"x": point[0], "y": point[1], **attributes, "pos": ""}
    return attributes


def _label_values(attributes: Attributes) -> Attributes:
    """The capacity, delay and length in a label such as "10 Gbps, 5 ms", where no attribute gives them."""
    given = {meaning.column.name for name in attributes if (meaning := meaning_of(name, LINK_VALUES))}
    parts = [part.strip() for part in _BETWEEN_PARTS.split(attributes.get("label", ""))]
    found = {}
    for part in parts:
        # In a label, a small m is more likely metres than megabits.
        if (unit := unit_of(part)) and (len(unit) > 1 or unit in "MGT"):
            found[value_with_unit(unit)] = part
    return {name: value for name, value in found.items() if name not in given and are_valid({name: value})}
