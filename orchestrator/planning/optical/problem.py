"""The mapping problem in numbers: nodes, fibres, logical links, and the risks that take several fibres at once."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from orchestrator.planning.graph import Route
from orchestrator.planning.optical.fibres import Fibres
from orchestrator.text.mappings import FAILURES
from topologies.errors import InputError, unknown
from topologies.model import Network, Pair, undirected

# Logical link → its lightpath.
Routes = dict[int, Route]
Spans = Mapping[str, Sequence[Pair]]


class TooLarge(Exception):
    """The exact programme would have too many variables."""


@dataclass(frozen=True, slots=True)
class Risk:
    """What fails as one: a fibre, a named span, or a node with all its fibres."""

    fibres: tuple[int, ...]
    node: int | None = None
    span: str | None = None


@dataclass(frozen=True)
class MappingProblem:
    """Logical links to route over the fibres, so that no failure disconnects the pieces.

    A piece is a set of routers that are known to stay connected. At first each router is one; a contracted problem has
    fewer, larger ones.
    """

    fibres: Fibres
    against: str
    # Against node failures a risk has its node's number, and against link and double failures its fibre's.
    risks: tuple[Risk, ...]
    risks_of_fibre: tuple[tuple[int, ...], ...]
    wavelengths: int | None
    links: Mapping[int, tuple[int, int]]
    piece_of: Mapping[int, int]

    @cached_property
    def pieces(self) -> dict[int, list[int]]:
        members: dict[int, list[int]] = {}
        for router, piece in self.piece_of.items():
            members.setdefault(piece, []).append(router)
        return members

    def piece_lost_with(self, node: int | None) -> int | None:
        """The piece that vanishes when `node` fails: one that holds no other router."""
        piece = None if node is None else self.piece_of.get(node)
        return piece if piece is not None and len(self.pieces[piece]) == 1 else None

    def joins(self, link: int) -> tuple[int, int]:
        a, b = self.links[link]
        return self.piece_of[a], self.piece_of[b]

    def contracted(self, piece_of: Mapping[int, int]) -> "MappingProblem":
        """Only the links between different pieces. Whatever the pieces are, this is a relaxation of the problem."""
        links = {link: (a, b) for link, (a, b) in self.links.items() if piece_of[a] != piece_of[b]}
        return replace(self, links=links, piece_of=piece_of)

    def risks_on(self, link: int, route: Route) -> set[int]:
        """The risks that take the link down if it has this route, other than its own two nodes, which none avoids."""
        if self.against in ("link", "double"):
            return set(route)
        risks = {risk for fibre in route for risk in self.risks_of_fibre[fibre]}
        return risks.difference(self.links[link]) if self.against == "node" else risks

    def shortest(self) -> Routes:
        return {link: self.fibres.shortest(*ends) for link, ends in self.links.items()}

    def overfull(self, routes: Routes) -> dict[int, int]:
        """Fibre → how many lightpaths it carries beyond its wavelengths."""
        if self.wavelengths is None:
            return {}
        return {
            fibre: load - self.wavelengths
            for fibre, load in loads_of(routes.values()).items()
            if load > self.wavelengths
        }


def loads_of(routes: Iterable[Route]) -> Counter[int]:
    return Counter(fibre for route in routes for fibre in route)


def build_problem(
    physical: Network,
    logical: Network,
    against: str = "link",
    spans: Spans | None = None,
    wavelengths: int | None = None,
) -> MappingProblem:
    if against not in FAILURES:
        raise unknown("kind of failure", against, FAILURES)
    if against == "span" and spans is None:
        raise InputError("--against span needs --spans FILE, with the columns span, source and target")
    if against != "span" and spans is not None:
        raise InputError(f"--spans is for --against span, not {against}; leave one of them out")
    fibres = Fibres(physical)
    if against == "node":
        risks = [Risk(tuple(exits.values()), node=node) for node, exits in enumerate(fibres.exits)]
    else:
        risks = [
            Risk(tuple(sorted({fibres.between(*pair) for pair in pairs})), span=name)
            for name, pairs in (spans or {}).items()
        ]
        bundled = {fibre for risk in risks for fibre in risk.fibres}
        risks += [Risk((fibre,)) for fibre in range(len(fibres.pairs)) if fibre not in bundled]
    risks_of_fibre: list[list[int]] = [[] for _ in fibres.pairs]
    for number, risk in enumerate(risks):
        for fibre in risk.fibres:
            risks_of_fibre[fibre].append(number)
    pairs = sorted(undirected(*pair) for pair in logical.pairs)
    links = {link: (fibres.numbers[a], fibres.numbers[b]) for link, (a, b) in enumerate(pairs)}
    routers = {router: router for router in sorted(fibres.numbers[name] for name in logical.adjacency)}
    return MappingProblem(fibres, against, tuple(risks), tuple(map(tuple, risks_of_fibre)), wavelengths, links, routers)
