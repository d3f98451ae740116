"""The one way from the entries that a file gives for its links, in any format, to the links of a network."""

import re
from typing import NamedTuple

from topologies.builder import NetworkBuilder
from topologies.model import Link, Pair, undirected
from topologies.readers.link_values import Values, parse_link

LISTED_TWICE = "entries that name the same two ports as an earlier one, counted once"

# Each member of a bundle may be listed under the bundle's own name.
_BUNDLE_NAME = re.compile(r"(?:ae|po|be|port-?channel|bundle|lag|bond|eth-trunk|trk)[a-z -]*[\d.]+", re.IGNORECASE)


class _Row(NamedTuple):
    a: str
    b: str
    there: Link
    back: Link
    directed: bool | None


class LinkList:
    """Collects a file's links, and decides at its end whether a row stands for one direction or for both.

    `directed` is the user's choice by `--format arcs` or `--format links`, and it overrides the file.
    """

    def __init__(self, builder: NetworkBuilder, directed: bool | None = None) -> None:
        self._builder = builder
        self._directed = directed
        self._rows: list[_Row] = []
        self._cables: set[tuple[object, ...]] = set()

    def add(self, a: str, b: str, values: Values, directed: bool | None = None) -> None:
        """`directed` is None where the file does not say."""
        self._builder.require(a, b)
        row = _Row(a, b, *parse_link(self._builder, values), directed if self._directed is None else self._directed)
        if _cable(row) in self._cables and not _BUNDLE_NAME.fullmatch(row.there.ports[0]):
            self._builder.count(LISTED_TWICE)
            return
        if row.there.ports and row.back.ports:
            self._cables.add(_cable(row))
        self._rows.append(row)

    def finish(self) -> None:
        """Hand the links to the builder."""
        # The names of its ports show whether a row from the other end is the same cable or a parallel one.
        for at, row in enumerate(self._rows if self._cables else ()):
            if row.there.ports and row.back.ports and not row.directed:
                self._rows[at] = row._replace(directed=(row.b, row.back.ports, row.a, row.there.ports) in self._cables)
        rows = [row for row in self._rows if not (row.there.ports and row.back.ports)]
        listed = {(row.a, row.b) for row in rows if not row.directed and row.a != row.b}
        both_ways = sum((b, a) in listed for a, b in listed) // 2
        mostly_both_ways = 2 * both_ways > len(listed) - both_ways
        if mostly_both_ways and all(row.directed is None for row in rows):
            self._builder.note(
                "links are listed from both ends, so each entry is read as one direction (--format arcs); "
                "to add them up as parallel links, use --format links"
            )
            self._add_arcs({(row.a, row.b) for row in self._rows if row.a != row.b})
            return
        if both_ways and self._directed is None and (mostly_both_ways or rows[0].directed is None):
            self._builder.note(
                "a link that is listed from both ends is read as two parallel links (--format links); "
                "if each entry is one direction, use --format arcs"
            )
        for row in self._rows:
            self._builder.add_directions(row.a, row.b, row.there, row.back, directed=bool(row.directed))

    def _add_arcs(self, listed: set[Pair]) -> None:
        """The two directions of a link stay side by side, as they are when one row gives both."""
        by_link: dict[Pair, list[_Row]] = {}
        for row in self._rows:
            by_link.setdefault(undirected(row.a, row.b), []).append(row)
        for rows in by_link.values():
            has_reverse = (rows[0].b, rows[0].a) in listed
            if not has_reverse and rows[0].a != rows[0].b:
                self._builder.count("links listed in one direction only, given the same in the other")
            for row in rows:
                self._builder.add_directions(row.a, row.b, row.there, row.back, directed=has_reverse)


def _cable(row: _Row) -> tuple[object, ...]:
    return row.a, row.there.ports, row.b, row.back.ports
