"""Node-link JSON, as networkx, D3 and TopoHub write it, and the networkx graphs that it stands for."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from topologies.builder import listing
from topologies.decoding import Source, check_depth
from topologies.errors import InputError
from topologies.model import Network
from topologies.readers.attributes import AttributedGraph, text

Place = tuple[str | int, ...]

_BRACKET = re.compile(r'(?:[^][{}"]++|"(?:[^"\\]++|\\.?)*+"?)*+([][{}]|\Z)', re.DOTALL)
_BETWEEN_VALUES = re.compile(r"[\s,:]*")
_KNOWN = {"directed", "multigraph", "graph", "nodes", "edges", "links", "demands"}


def read(source: Source) -> Network:
    document = _parse(source)
    reader = _Reader(source.path.name)
    try:
        return reader.read(document)
    except InputError:
        source.line = _line_of(source.text, reader.place) if reader.place else 0
        raise


def from_networkx(graph: Any, name: str = "") -> Network:
    """The network of a networkx graph of any of the four kinds.

    Nodes may have `pos` and `label`; edges `capacity`, `delay` (ms) and `power`. `graph.graph["demands"]` is
    {source: {target: rate}}, {(source, target): rate} or a list of (source, target, rate).
    """
    name = name or str(graph.name) or "graph"
    edges = list(graph.edges(data=True))
    document = {
        "directed": graph.is_directed(),
        "graph": graph.graph,
        "nodes": [{**attributes, "id": node} for node, attributes in graph.nodes(data=True)],
        "edges": [{**attributes, "source": a, "target": b} for a, b, attributes in edges],
    }
    reader = _Reader(name)
    try:
        return reader.read(document)
    except InputError as error:
        match reader.place:
            case ("nodes", int(index)):
                name += f", node {list(graph)[index]!r}"
            case ("edges", int(index)):
                name += f", edge {edges[index][:2]!r}"
        raise InputError(f"{name}: {error}") from None


class _Reader:
    """Walks the document, and keeps `place` at the part that an error would be about."""

    def __init__(self, name: str) -> None:
        self.place: Place = ()
        self._graph = AttributedGraph(name)
        self._labelled: dict[str, list[str]] = {}

    def read(self, document: Any) -> Network:
        if not isinstance(document, dict) or "nodes" not in document or ("edges" in document) == ("links" in document):
            raise InputError('node-link JSON is an object with "nodes" and either "edges" or "links"')
        for index, node in enumerate(self._objects(document, "nodes")):
            # D3 leaves ids out, and names a node by its place in the list.
            key = _key(node.get("id", index), "a node's id")
            self._labelled.setdefault(self._graph.add_node(key, node), []).append(key)
        directed = str(document.get("directed")).lower() in ("true", "1")
        for edge in self._objects(document, "edges" if "edges" in document else "links"):
            self._graph.add_edge(*self._ends(edge.get("source"), edge.get("target")), edge, directed)
        builder = self._graph.builder
        for source, target, rate in self._demands(document):
            builder.add_demand(*self._ends(source, target), builder.rate(text(rate, "the rate"), "the rate"))
        self.place = ()
        if unused := document.keys() - _KNOWN:
            builder.note(f"keys not used: {listing(unused)}")
        return self._graph.build()

    def _objects(self, document: dict[str, Any], key: str) -> Iterator[dict[str, Any]]:
        self.place = (key,)
        if not isinstance(document[key], list):
            raise InputError(f'"{key}" must be a list')
        for index, item in enumerate(document[key]):
            self.place = (key, index)
            if not isinstance(item, dict):
                raise InputError(f'each of the "{key}" must be an object, not {item!r}')
            yield item

    def _ends(self, source: Any, target: Any) -> tuple[str, str]:
        return self._router(_key(source, "the source")), self._router(_key(target, "the target"))

    def _router(self, key: str) -> str:
        labelled = self._labelled.get(key, ())
        return labelled[0] if len(labelled) == 1 and key not in self._graph.builder.keys else key

    def _demands(self, document: dict[str, Any]) -> Iterator[tuple[Any, Any, Any]]:
        if isinstance(graph := document.get("graph"), Mapping) and graph.get("demands") is not None:
            yield from self._triples(graph["demands"], ("graph", "demands"))
        if document.get("demands") is not None:
            yield from self._triples(document["demands"], ("demands",))

    def _triples(self, demands: Any, place: Place) -> Iterator[tuple[Any, Any, Any]]:
        self.place = place
        wrong = InputError("demands must be {source: {target: rate}} or a list of [source, target, rate]")
        if isinstance(demands, Mapping):
            for source, row in demands.items():
                self.place = (*place, source)
                if isinstance(row, Mapping):
                    for target, rate in row.items():
                        self.place = (*place, source, target)
                        yield source, target, rate
                elif isinstance(source, tuple) and len(source) == 2:
                    yield source[0], source[1], row
                else:
                    raise wrong
        elif isinstance(demands, list | tuple):
            for index, demand in enumerate(demands):
                self.place = (*place, index)
                match demand:
                    case {"source": source, "target": target, "rate": rate} | [source, target, rate]:
                        yield source, target, rate
                    case _:
                        raise wrong
        else:
            raise wrong


def _key(value: Any, what: str) -> str:
    """networkx writes a node that is a tuple as a list."""
    if isinstance(value, list | tuple):
        return f"({', '.join(_key(part, what) for part in value)})"
    return text(value, what)


def _parse(source: Source) -> Any:
    depth = 0
    for bracket in _BRACKET.finditer(source.text):
        depth += 1 if bracket[1] in ("[", "{") else -1
        try:
            check_depth(depth)
        except InputError:
            source.line = source.text.count("\n", 0, bracket.end()) + 1
            raise
    try:
        # Numbers stay as they are written, since some of them are names.
        return json.loads(source.text, parse_int=str, parse_float=_whole, parse_constant=str, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        source.line = error.lineno
        raise InputError(f"not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}") from None


def _whole(number: str) -> str:
    """pandas turns the id 7 into 7.0."""
    return number.removesuffix(".0")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {key!r} is given twice in the object that begins with {pairs[0][0]!r}")
    return found


def _line_of(document: str, place: Place) -> int:
    """The line of a value in valid JSON. The parser keeps no lines, so after an error the text is walked again."""
    decoder = json.JSONDecoder(parse_int=str)

    def next_value(at: int) -> int:
        gap = _BETWEEN_VALUES.match(document, at)
        return gap.end() if gap else at

    at = next_value(0)
    for step in place:
        at = next_value(at + 1)
        if isinstance(step, int):
            for _ in range(step):
                at = next_value(decoder.raw_decode(document, at)[1])
            continue
        while (key := decoder.raw_decode(document, at))[0] != step:
            at = next_value(decoder.raw_decode(document, next_value(key[1]))[1])
        at = next_value(key[1])
    return document.count("\n", 0, at) + 1
