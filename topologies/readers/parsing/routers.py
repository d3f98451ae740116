"""Finds the routers, and the pairs of routers, that the cells of a table of demands name."""

import functools
import re
import unicodedata
from collections.abc import Callable

from topologies.builder import NetworkBuilder, clean_name
from topologies.errors import InputError
from topologies.model import Pair
from topologies.port_names import router_matcher

_NUMBERED = re.compile(r"(\D*)(\d{1,9})")
_BETWEEN = re.compile(r"\s*(?:[-=]*>+|→|--|__|::)\s*|[ _-]to[ _-]|\s*[-–_|:/,;.~]\s*|\s+", re.IGNORECASE)
_LABELS = [
    re.compile(rf"""\b(?:{names})\w*\s*[=:]\s*(?:"([^"]*)"|([^\s,;}}]+))""", re.IGNORECASE)
    for names in ("src|source|from|ingress|origin", "dst|dest|target|to|egress")
]
_PREFIX = re.compile(r"^(?:od|demand|traffic|flow|rate|from)[ _:]+", re.IGNORECASE)
_LONGEST_PAIR = 450


class Routers:
    """Finds a router by its name in a cell, in any letter case if that leaves no doubt."""

    def __init__(self, builder: NetworkBuilder) -> None:
        self._builder = builder
        self._alike: dict[str, list[str]] = {}
        for name in map(str, builder.keys):
            self._alike.setdefault(name.casefold(), []).append(name)
        self._alike |= {router_id.casefold(): [name] for router_id, name in builder.router_ids.items()}

    @functools.cached_property
    def _host(self) -> Callable[[str], str | None]:
        return router_matcher(map(str, self._builder.keys))

    def __contains__(self, cell: str) -> bool:
        return " ".join(unicodedata.normalize("NFC", cell).split()).casefold() in self._alike

    def fill(self, cells: list[str]) -> bool:
        """Whether routers fill most of a line after its first cell."""
        return 2 * sum(cell in self for cell in cells[1:]) >= max(sum(map(bool, cells[1:])), 1)

    def named(self, cell: str) -> str:
        name = clean_name(cell)
        name = self._builder.router_ids.get(name, name)
        if name not in self._builder.keys and len(alike := self._alike.get(name.casefold(), [])) == 1:
            self._builder.count("router names matched in another letter case")
            return alike[0]
        if name not in self._builder.keys and (host := self._host(name)):
            self._builder.count("router names matched with or without a domain")
            return host
        self._builder.require(name)
        return name

    def in_order(self) -> list[str]:
        """By their numbers if the routers are numbered, as in r1, r2 and r10, or else as the network lists them."""
        names = list(map(str, self._builder.keys))
        numbered = {name: match for name in names if (match := _NUMBERED.fullmatch(name))}
        if len(numbered) == len(names) and len({match[1] for match in numbered.values()}) == 1:
            names.sort(key=lambda name: int(numbered[name][2]))
        return names

    def pair_in(self, heading: str) -> Pair | None:
        """The source and target in a heading such as `A->B`, `A_B`, `('A', 'B')` or `{src="A", dst="B"}`."""
        if len(heading) > _LONGEST_PAIR or heading in self:
            return None
        labels = [match[1] or match[2] for label in _LABELS if (match := label.search(heading))]
        if len(labels) == 2 and all(labels):
            return self.named(labels[0]), self.named(labels[1])
        for text in (heading, _PREFIX.sub("", re.sub(r"""^[(\[]|[)\]]$|['"]""", "", heading))):
            halves = ((text[: gap.start()], text[gap.end() :]) for gap in _BETWEEN.finditer(text))
            found = [(a, b) for a, b in halves if a in self and b in self]
            if len(found) > 1:
                raise InputError(f"the heading {heading!r} may be {found[0]} or {found[1]}; write it as in A->B")
            if found:
                return self.named(found[0][0]), self.named(found[0][1])
        return None

    def has_one_in(self, heading: str) -> bool:
        """Whether a heading begins or ends with a router, as a pair with one misspelt name does."""
        gaps = _BETWEEN.finditer(heading[:_LONGEST_PAIR])
        return any(heading[: gap.start()] in self or heading[gap.end() :] in self for gap in gaps)

    def order_note(self) -> str:
        names = self.in_order()
        shown = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
        return f"read as a matrix without names, whose rows are the sources, in the order {shown}"
