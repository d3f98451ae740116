"""The one way from the entries that a file gives for its links, in any format, to the links of a network."""

from collections.abc import Iterator

from msgspec.structs import replace

from topologies.adjacencies import bundle_name
from topologies.builder import ONE_DIRECTION, NetworkBuilder
from topologies.link import RISKS
from topologies.model import Link, Pair, undirected
from topologies.port_names import is_bundle, is_virtual, port_key, without_unit
from topologies.readers.entries import Entry, State, tidied, working
from topologies.readers.link_values import Values, parse_idle, parse_link

LISTED_TWICE = "entries that name the same two ports as an earlier one, counted once"
OWN_ROW = "entries for a bundle beside those for its members, not counted as one more"


class LinkList:
    """Collects a file's links, and decides at its end whether a row stands for one direction or for both.

    `directed` is the user's choice by `--format arcs` or `--format links`, and it overrides the file.
    """

    def __init__(self, builder: NetworkBuilder, directed: bool | None = None) -> None:
        self._builder = builder
        self._directed = directed
        self._rows: list[Entry] = []
        self._cables: set[tuple[object, ...]] = set()

    def add(self, a: str, b: str, values: Values, directed: bool | None = None) -> None:
        """`directed` is None where the file does not say."""
        self._builder.require(a, b)
        directed = directed if self._directed is None else self._directed
        self._rows.append(Entry(a, b, *parse_link(self._builder, values), directed))

    def add_idle(self, a: str, b: str, values: Values, state: State) -> None:
        """An entry that is down or planned is no link, but it tells of its ports and its bundle."""
        self._rows.append(Entry(a, b, *parse_idle(self._builder, values), state=state))

    def finish(self) -> None:
        """Hand the links to the builder."""

        def count(quirk: str, ends: Pair) -> None:
            self._builder.count(quirk, link=ends)

        entries, self._rows = working(tidied(self._rows, count), count), []
        for row in entries:
            # Each member of a bundle may be listed under the bundle's own name.
            if row.cable in self._cables and not is_bundle(row.there.ports[0]):
                count(LISTED_TWICE, (row.a, row.b))
                continue
            if row.there.ports and row.back.ports:
                self._cables.add(row.cable)
            self._rows.append(row)
        if any(row.there.lag for row in self._rows):
            self._share_within_bundles()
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

    def _share_within_bundles(self) -> None:
        """A bundle's cost may stand on one member only, or on an entry of its own, which is no cable."""
        # A router, its neighbour and its name for a bundle → the entries in that bundle, as seen from the router.
        members: dict[tuple[str, str, str], list[tuple[Link, Link]]] = {}
        own: dict[tuple[str, str, str], tuple[Link, Link]] = {}

        def sides(row: Entry) -> Iterator[tuple[tuple[str, str, str], tuple[Link, Link]]]:
            for a, b, near, far in ((row.a, row.b, row.there, row.back), (row.b, row.a, row.back, row.there)):
                if name := bundle_name(near) or "".join(near.ports):
                    yield (a, b, port_key(without_unit(name))), (near, far)

        def is_member(side: Link) -> bool:
            return bool(side.lag) and bundle_name(side) == side.lag and side.ports != (side.lag,)

        for row in self._rows:
            for key, both in sides(row):
                if is_member(both[0]):
                    members.setdefault(key, []).append(both)
        kept = []
        for row in self._rows:
            whole = {key: both for key, both in sides(row) if key in members and not is_member(both[0])}
            # A subinterface of the bundle is a link of its own.
            if whole and not is_virtual("".join(row.there.ports)) and not is_member(row.there):
                own |= whole
                self._builder.count(OWN_ROW, link=(row.a, row.b))
            else:
                kept.append(row)
        with_cost = {key: both for key, each in members.items() for both in reversed(each) if both[0].weight}
        for at, row in enumerate(kept):
            there, back = row.there, row.back
            if is_member(there) and (key := next(sides(row))[0]) in members:
                near, far = own.get(key) or with_cost.get(key, (there, back))
                there, back = (_as_member(side, of, key in own) for side, of in ((there, near), (back, far)))
            kept[at] = row._replace(there=there, back=back)
        self._rows = kept

    def _add_arcs(self, listed: set[Pair]) -> None:
        """The two directions of a link stay side by side, as they are when one row gives both."""
        by_link: dict[Pair, list[Entry]] = {}
        for row in self._rows:
            by_link.setdefault(undirected(row.a, row.b), []).append(row)
        for rows in by_link.values():
            has_reverse = (rows[0].b, rows[0].a) in listed
            if not has_reverse and rows[0].a != rows[0].b:
                self._builder.count(ONE_DIRECTION, link=(rows[0].a, rows[0].b))
            for row in rows:
                self._builder.add_directions(row.a, row.b, row.there, row.back, directed=has_reverse)


def _as_member(member: Link, other: Link, is_whole: bool) -> Link:
    """`other` is the entry for the whole bundle, or else another member."""
    if not member.weight:
        member = replace(member, weight=other.weight, weight_rule=other.weight_rule)
    if not is_whole:
        return member
    keep_awake, risks = member.keep_awake or other.keep_awake, RISKS.combine([member.risks, other.risks])
    return replace(member, lag=bundle_name(other) or member.lag, keep_awake=keep_awake, risks=risks)
