"""Files in JSON and YAML. Either may hold a node-link graph or the topology of a containerlab or netlab lab."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from msgspec.structs import replace

from topologies.builder import NetworkBuilder
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.model import Network
from topologies.readers import containerlab, json_demands, matrix, netlab, node_link, series_table
from topologies.readers.demand_table import read_bare_matrix
from topologies.readers.parsing import json_syntax
from topologies.readers.parsing.cells import Rows
from topologies.readers.parsing.document import Document, Place
from topologies.readers.parsing.routers import Routers
from topologies.series import Series


def read(source: Source, syntax: str) -> Network:
    with _parsed(source, syntax) as document:
        if containerlab.looks_like(document):
            return replace(containerlab.read(document), format="containerlab")
        if syntax == "yaml" and netlab.looks_like(document):
            return replace(netlab.read(document), format="netlab")
        if (rows := _as_rows(document)) and len(rows.lines) > 2 and matrix.find_matrix(rows):
            return matrix.from_rows(source, rows)
        return node_link.read(document)


def read_lab(source: Source, reader: Callable[[Document], Network]) -> Network:
    """For a file that the user says is containerlab's or netlab's."""
    with _parsed(source, "yaml") as document:
        return reader(document)


def read_demands(source: Source, syntax: str, builder: NetworkBuilder) -> Series | None:
    """The demands of a whole network, or a file that holds only demands. One matrix is added to the builder."""
    with _parsed(source, syntax) as document:
        if node_link.has_graph(document):
            other = node_link.read(document)
            source.notes.extend(note for note in other.notes if "time steps" in note)
            for demand in other.demands:
                builder.add_demand(demand.source, demand.target, builder.rate(demand.rate, "the rate", other.rate_unit))
            return None
        is_matrix, series = read_bare_matrix(source, rows, builder) if (rows := _as_rows(document)) else (False, None)
        if is_matrix:
            return series
        place = next(((key,) for key in ("demands", "traffic", "flows") if document.at((key,)) is not None), ())
        unit = json_demands.unit_around(document, place)
        if not (series := series_table.read_records(source, builder, document.at(place), unit)):
            json_demands.read(document, place, builder, Routers(builder).named)
        return series


def _as_rows(document: Document) -> Rows | None:
    """A document that is a list of lists, as the rows of a table."""
    rows = document.root
    if not (rows and isinstance(rows, list) and all(row and isinstance(row, list) for row in rows)):
        return None
    return Rows(",", [(0, ["" if cell is None else str(cell) for cell in row]) for row in rows], [])


@contextmanager
def _parsed(source: Source, syntax: str) -> Iterator[Document]:
    """The parsed file. An error in the block gets the line of the document's place."""
    line_of: Callable[[Place], int]
    if syntax == "json":
        root, line_of = json_syntax.parse(source), partial(json_syntax.line_of, source.text)
    else:
        # It loads PyYAML, which other formats should not wait for.
        from topologies.readers import yaml_syntax

        root, tree = yaml_syntax.parse(source)
        line_of = partial(yaml_syntax.line_of, tree)
    document = Document(source.path.name, root, source.directed)
    try:
        yield document
    except InputError:
        source.line = line_of(document.place) if document.place else 0
        raise
