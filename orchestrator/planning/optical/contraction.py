"""SMART's contracted graph, and the structures in it that a disjoint mapping makes survivable.

The routers of a piece stay connected after any failure, by links that are mapped already. So a survivable mapping of
the links between the pieces completes the whole. And any survivable mapping of the whole keeps the pieces connected, so
if the contracted graph has none, there is none.

Against node failures, a cycle must enter and leave a piece at different routers, unless the piece is one router.
Against double failures a cycle is too weak, and a structure must be 3-edge-connected. A sparse graph has few of those,
and then the other methods do the work.
"""

import random
from collections import Counter
from dataclasses import replace

from orchestrator.planning.optical.cuts import CutFinder
from orchestrator.planning.optical.problem import MappingProblem

_LARGEST_STRUCTURE = 16


class Contraction:
    """Pieces of the logical graph. The routers of each stay connected, after any failure, by its own mapped links."""

    def __init__(self, problem: MappingProblem) -> None:
        self._problem = problem
        self.piece_of = dict(problem.piece_of)
        self.members = {piece: list(routers) for piece, routers in problem.pieces.items()}
        # Piece → neighbouring piece → the links between them, in one list for both directions.
        self._between: dict[int, dict[int, list[int]]] = {piece: {} for piece in self.members}
        for link in problem.links:
            a, b = self.joins(link)
            self._between[b][a] = self._between[a].setdefault(b, [])
            self._between[a][b].append(link)

    def joins(self, link: int) -> tuple[int, int]:
        a, b = self._problem.links[link]
        return self.piece_of[a], self.piece_of[b]

    def links_from_largest(self, rng: random.Random) -> list[int]:
        """The links between pieces, from the largest piece outwards. The cycles through a large piece are short."""
        pieces = rng.sample(list(self.members), len(self.members))
        pieces.sort(key=lambda piece: (len(self.members[piece]), len(self._between[piece])))
        seen: set[int] = set()
        links: dict[int, None] = {}
        for root in reversed(pieces):
            queue = [] if root in seen else [root]
            seen.add(root)
            for piece in queue:
                for neighbour, parallel in self._between[piece].items():
                    links.update(dict.fromkeys(parallel))
                    if neighbour not in seen:
                        seen.add(neighbour)
                        queue.append(neighbour)
        return list(links)

    def shuffle(self, rng: random.Random) -> None:
        """Make the searches find other structures than before."""
        for piece, exits in self._between.items():
            self._between[piece] = dict(rng.sample(list(exits.items()), len(exits)))
            for parallel in exits.values():
                rng.shuffle(parallel)

    def cycle_through(self, first: int) -> list[int]:
        """A short cycle with this link in it, or none."""
        start, goal = sorted(self.joins(first), key=lambda piece: len(self._between[piece]))
        paths = {start: [first]}

        def onward(piece: int, neighbour: int) -> int | None:
            for link in self._between[piece].get(neighbour, ()):
                if self._may_pass(piece, paths[piece][-1], link) and (
                    neighbour != goal or self._may_pass(goal, first, link)
                ):
                    return link
            return None

        if (last := onward(start, goal)) is not None:
            return [first, last]
        queue = [start]
        for piece in queue:
            for neighbour in self._between[piece]:
                if neighbour != goal and neighbour not in paths and (link := onward(piece, neighbour)) is not None:
                    paths[neighbour] = [*paths[piece], link]
                    if (last := onward(neighbour, goal)) is not None:
                        return [*paths[neighbour], last]
                    queue.append(neighbour)
        return []

    def three_connected_around(self, first: int) -> list[int]:
        """A small 3-edge-connected structure near this link, or none. Two cuts can break any mere cycle."""
        chosen: list[int] = []
        links_to_chosen = Counter(dict.fromkeys(self.joins(first), len(self._problem.links)))
        while links_to_chosen and len(chosen) < _LARGEST_STRUCTURE:
            piece = max(links_to_chosen, key=lambda piece: (links_to_chosen[piece], len(self._between[piece])))
            chosen.append(piece)
            del links_to_chosen[piece]
            links_to_chosen.update(
                {other: len(links) for other, links in self._between[piece].items() if other not in chosen}
            )
            if links := self._core(chosen):
                finder = CutFinder(self.restricted(links))
                if finder.parts == 1 and not finder.small_cut(2):
                    return links
        return []

    def restricted(self, links: list[int]) -> MappingProblem:
        """The problem of keeping only the pieces of this structure connected, by its links alone."""
        piece_of = {router: self.piece_of[router] for link in links for router in self._problem.links[link]}
        return replace(self._problem, links={link: self._problem.links[link] for link in links}, piece_of=piece_of)

    def contract(self, links: list[int]) -> None:
        for link in links:
            small, large = sorted(self.joins(link), key=lambda piece: len(self.members[piece]))
            if small == large:
                continue
            self.piece_of.update(dict.fromkeys(self.members[small], large))
            self.members[large] += self.members.pop(small)
            for neighbour, parallel in self._between.pop(small).items():
                del self._between[neighbour][small]
                if neighbour != large:
                    self._between[neighbour][large] = self._between[large].setdefault(neighbour, [])
                    self._between[large][neighbour] += parallel

    def _may_pass(self, piece: int, arriving: int, leaving: int) -> bool:
        """Whether a cycle may pass the piece by these links. A router with both would fail and cut off the others."""
        if arriving == leaving:
            return False
        if self._problem.against != "node" or len(self.members[piece]) == 1:
            return True
        shared = set(self._problem.links[arriving]).intersection(self._problem.links[leaving])
        return all(self.piece_of[router] != piece for router in shared)

    def _core(self, pieces: list[int]) -> list[int]:
        """The links among the pieces that remain once those with fewer than three are removed, repeatedly."""
        while True:
            kept = [a for a in pieces if sum(len(self._between[a].get(b, ())) for b in pieces) >= 3]
            if len(kept) == len(pieces):
                return [link for a in kept for b in kept if a < b for link in self._between[a].get(b, ())]
            pieces = kept
