"""The exact programme: a unit flow for each link, the fewest hops in all, and no failure that takes a whole cut-set.

There are exponentially many cut-sets. It starts with those around single pieces, and adds those that a solution
breaks. Each programme on the way is a relaxation, so one that has no solution is a proof.
"""

import math
from collections.abc import Iterable

from orchestrator.planning.deadline import Deadline, OutOfTime
from orchestrator.planning.optical.cuts import CutFinder, Failure
from orchestrator.planning.optical.problem import MappingProblem, Routes, TooLarge
from orchestrator.planning.solver.highs import Solver
from orchestrator.planning.solver.programme import Programme

# Beyond this HiGHS takes gigabytes, and overruns its time limit before the search begins.
MOST_VARIABLES = 300_000


def solve_exactly(problem: MappingProblem, deadline: Deadline, *, relaxed: bool = False) -> Routes | None:
    """A survivable mapping within the wavelengths, or None if it is proved that there is none.

    `relaxed` is ILP-Relax, which stops at the first solution: no failure cuts one piece off alone, but a larger cut-set
    may still fail.
    """
    if not problem.links:
        return {} if len(problem.pieces) == 1 else None
    if 2 * len(problem.links) * len(problem.fibres.pairs) > MOST_VARIABLES:
        raise TooLarge
    model, finder = _MappingProgramme(problem, deadline), CutFinder(problem, deadline)
    for piece in problem.pieces:
        model.protect({piece})
    while not model.is_infeasible:
        deadline.check()
        solution = Solver(model.programme).solve(deadline)
        if solution.lower == math.inf:
            break
        if solution.values is None:
            raise OutOfTime
        routes = model.routes(solution.values)
        # A solution found just before the time limit is still checked, with no deadline.
        cuts = [] if relaxed else list((finder if solution.complete else CutFinder(problem)).cuts(routes))
        if not cuts:
            return routes
        for cut in cuts:
            for side in cut.sides[1:]:
                model.protect(side, cut.failure)
    return None


class _MappingProgramme:
    """The flows of the logical links over the fibres, and the cut-set constraints that have been added so far."""

    def __init__(self, problem: MappingProblem, deadline: Deadline) -> None:
        self._problem, self._deadline, self.programme = problem, deadline, Programme()
        self.is_infeasible = False
        self._protected: set[frozenset[int]] = set()
        self._hits: dict[tuple[int, Failure], list[int]] = {}
        # Link → fibre → the flow from its smaller node, and the flow from its larger one.
        self._flows: dict[int, list[tuple[int, int]]] = {}
        fibres, variable = problem.fibres, self.programme.variable
        for link, (source, target) in problem.links.items():
            deadline.check()
            flows = self._flows[link] = [(variable(1, integer=True), variable(1, integer=True)) for _ in fibres.pairs]
            for node, exits in enumerate(fibres.exits):
                terms = {flows[fibre][node > other]: 1.0 for other, fibre in exits.items()}
                terms |= dict.fromkeys(self._into(link, node), -1.0)
                supply = (node == source) - (node == target)
                self.programme.require(terms, supply, supply)
        if problem.wavelengths:
            for fibre in range(len(fibres.pairs)):
                self._at_most(problem.wavelengths, (self._flows[link][fibre] for link in problem.links))

    def protect(self, side: set[int], failure: Failure = ()) -> None:
        """Keep these pieces joined to the rest after any one risk, and after `failure` if that is a pair."""
        self._deadline.check()
        problem = self._problem
        crossing = [link for link in problem.links if len(side.intersection(problem.joins(link))) == 1]
        if len(failure) == 2:
            self._at_most(len(crossing) - 1, (self._hit(link, failure) for link in crossing))
        if frozenset(side) in self._protected:
            return
        self._protected.add(frozenset(side))
        # If one fibre left a single link of the cut-set, a second cut would take that.
        spared = 2 if problem.against == "double" else 1
        for number, risk in enumerate(problem.risks):
            gone = {problem.piece_lost_with(risk.node)}
            if side - gone and problem.pieces.keys() - side - gone:
                links = [link for link in crossing if risk.node not in problem.links[link]]
                self._at_most(len(links) - spared, (self._hit(link, (number,)) for link in links))

    def routes(self, values: list[float]) -> Routes:
        """A solution that is not optimal may hold loops, so each route is sought among the fibres of its flow."""
        return {
            link: self._problem.fibres.cheapest(
                *self._problem.links[link], [0.0 if values[up] + values[down] > 0.5 else math.inf for up, down in flows]
            )
            for link, flows in self._flows.items()
        }

    def _hit(self, link: int, failure: Failure) -> Iterable[int]:
        """Variables whose sum must be at least 1 if the failure takes the link, and may otherwise be 0."""
        risks = [self._problem.risks[risk] for risk in failure]
        if risks[0].node is not None:
            return self._into(link, risks[0].node)
        fibres = [fibre for risk in risks for fibre in risk.fibres]
        if len(fibres) == 1:
            return self._flows[link][fibres[0]]
        if (link, failure) not in self._hits:
            hit = self.programme.variable()
            self._hits[link, failure] = [hit]
            for fibre in fibres:
                self.programme.require({hit: -1.0, **dict.fromkeys(self._flows[link][fibre], 1.0)}, most=0)
        return self._hits[link, failure]

    def _into(self, link: int, node: int) -> list[int]:
        return [self._flows[link][fibre][other > node] for other, fibre in self._problem.fibres.exits[node].items()]

    def _at_most(self, count: int, groups: Iterable[Iterable[int]]) -> None:
        self.is_infeasible |= count < 0
        self.programme.require({variable: 1.0 for group in groups for variable in group}, most=count)
