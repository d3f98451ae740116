"""A user's files: the spans, and a mapping of their own."""

import itertools
import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import msgspec

from orchestrator.schema.mapping import Lightpath
from topologies.builder import clean_name, listing
from topologies.decoding import opened
from topologies.errors import InputError, unknown
from topologies.model import Network, Pair, undirected
from topologies.readers.parsing.table import Column, read_table

# Each path runs from the first router of its key to the second.
Lightpaths = dict[Pair, tuple[str, ...]]

_SPAN_COLUMNS = (
    Column("span", ("srlg", "duct", "conduit", "group", "span id", "span name")),
    Column("source", ("from", "src", "a", "node a")),
    Column("target", ("to", "dst", "destination", "b", "z", "node b")),
)
MAPPING_SCHEMA = 1
_SHAPE = '{"from": "A", "to": "C", "path": ["A", "B", "C"]}'


def read_spans(path: str | Path, physical: Network) -> tuple[dict[str, list[Pair]], list[str]]:
    """Span → its fibres, and the notes. There is a row for each fibre of each span."""
    spans: dict[str, list[Pair]] = {}
    with opened(path) as source:
        for row in read_table(source, _SPAN_COLUMNS):
            a, b = clean_name(row["source"]), clean_name(row["target"])
            _require_fibre(physical, a, b)
            spans.setdefault(clean_name(row["span"]), []).append(undirected(a, b))
        if not spans:
            raise InputError("the file lists no spans; give a row for each fibre of a span")
    spellings = Counter(name.casefold() for name in spans)
    if alike := [name for name in spans if spellings[name.casefold()] > 1]:
        source.notes.append(f"spans whose names differ only in letter case are taken as different: {listing(alike)}")
    return spans, [f"{source.path.name}: {note}" for note in source.notes]


def read_mapping(path: str | Path, physical: Network, logical: Network) -> tuple[Lightpaths, list[str]]:
    """A lightpath for each logical link, and the notes. The file is our own JSON, or only its `lightpaths`."""
    lightpaths: Lightpaths = {}
    with opened(path) as source:
        try:
            document = json.loads(source.text, parse_int=str)
        except json.JSONDecodeError as error:
            source.line = error.lineno
            raise InputError(f"this is not JSON: {error.msg.lower()} at column {error.colno}") from None
        except RecursionError:
            raise InputError("this is nested too deeply to be a mapping") from None
        if isinstance(document, dict) and document.get("schema", str(MAPPING_SCHEMA)) != str(MAPPING_SCHEMA):
            raise InputError(
                f"this mapping has the schema {document['schema']}, and needs a newer antlab than this one"
            )
        entries = document.get("lightpaths") if isinstance(document, dict) else document
        if not isinstance(entries, list):
            raise InputError(f'a mapping is a list of lightpaths such as {_SHAPE}, alone or under "lightpaths"')
        for number, entry in enumerate(entries, 1):
            try:
                a, b, nodes = _fields(entry)
                logical.require_link(a, b)
                nodes = checked_lightpath(physical, a, b, nodes)
                if lightpaths.setdefault(undirected(a, b), nodes) != nodes:
                    raise InputError(f"{a} – {b} has another lightpath before this one; keep one")
            except InputError as error:
                raise InputError(f"lightpath {number}: {error}") from None
        if missing := [" – ".join(pair) for pair in logical.pairs if pair not in lightpaths]:
            raise InputError(f"every logical link needs a lightpath, and there is none for {listing(missing)}")
    return dict(sorted(lightpaths.items())), [f"{source.path.name}: {note}" for note in source.notes]


def checked_lightpath(physical: Network, a: str, b: str, path: Sequence[str]) -> tuple[str, ...]:
    """`path` turned to run from the smaller name, if it joins `a` and `b` along fibres and passes no node twice."""
    for hop in itertools.pairwise(path):
        _require_fibre(physical, *hop)
    if len(path) < 2 or {path[0], path[-1]} != {a, b}:
        raise InputError(f"the path of {a} – {b} must begin at one of them and end at the other")
    if repeated := [node for node, visits in Counter(path).items() if visits > 1]:
        raise InputError(f"the path of {a} – {b} passes {repeated[0]!r} twice; leave out the loop")
    return tuple(path if path[0] < path[-1] else reversed(path))


def _fields(entry: object) -> tuple[str, str, tuple[str, ...]]:
    try:
        row = msgspec.convert(entry, Lightpath)
    except msgspec.ValidationError:
        raise InputError(f"it must have the form {_SHAPE}") from None
    return clean_name(row["from"]), clean_name(row["to"]), tuple(map(clean_name, row["path"]))


def _require_fibre(physical: Network, a: str, b: str) -> None:
    for node in (a, b):
        if node not in physical.adjacency:
            raise unknown("node", node, physical.adjacency)
    if b not in physical.adjacency[a]:
        raise InputError(
            f"no fibre joins {a!r} and {b!r}; {a!r} has fibres to {listing(physical.adjacency[a]) or 'none'}"
        )
