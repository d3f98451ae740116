"""The methods by name, and the verdict. A mapping counts as survivable only once `is_valid_mapping` agrees."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field

from orchestrator.planning.deadline import Deadline, OutOfTime
from orchestrator.planning.optical import infeasibility
from orchestrator.planning.optical.cuts import is_valid_mapping
from orchestrator.planning.optical.fastsurv import fastsurv
from orchestrator.planning.optical.problem import MappingProblem, Routes, TooLarge
from orchestrator.planning.optical.smart import completed, smart
from orchestrator.planning.optical.tabu import tabu
from orchestrator.text.mappings import FAILURES
from topologies.errors import unknown

SECONDS = 60.0
# The time allowed beyond the limit for checking the best mapping found.
CHECK_SECONDS = 5.0
_TOO_LARGE = "no survivable mapping was found, and the network is too large for the exact programme"


@dataclass
class Verdict:
    """Whether a survivable mapping exists, and the best mapping found."""

    # False only with a proof.
    survivable: bool | None = None
    # The best mapping found, which is empty if there is none.
    routes: Routes = field(default_factory=dict)
    # The step that gave the verdict, or the last that tried.
    decided_by: str = "inspection"
    reason: str | None = None
    timed_out: bool = False
    # What SMART could not contract, if it ran.
    remainder: MappingProblem | None = None


class _Steps:
    """The steps that the methods are made of. Each adds to `verdict`, and returns whether the question is decided."""

    def __init__(self, problem: MappingProblem, deadline: Deadline, seed: int) -> None:
        self._problem, self._deadline, self._rng = problem, deadline, random.Random(seed)
        self._inside_pieces: Routes = {}
        self.verdict = Verdict()

    def inspect(self) -> bool:
        problem = self._problem
        return self._prove_impossible(
            infeasibility.unroutable(problem)
            or infeasibility.fibres_too_sparse(problem, self._checking_deadline())
            or infeasibility.links_too_sparse(problem)
            or infeasibility.too_few_wavelengths(problem)
        )

    def smart(self) -> bool:
        self._inside_pieces, self.verdict.remainder = smart(self._problem, self._rng, self._deadline)
        return self._check(self._inside_pieces)

    def fastsurv(self) -> bool:
        # Keeping SMART's lightpaths cannot rule out a survivable mapping, unless they use up the wavelengths.
        if self.verdict.remainder and self._problem.wavelengths is None:
            return self._check(self._inside_pieces | fastsurv(self.verdict.remainder, self._rng, self._deadline))
        return self._check(fastsurv(self._problem, self._rng, self._deadline))

    def tabu(self) -> bool:
        return self._check(tabu(self._problem, self._rng, self._deadline))

    def ilp(self) -> bool:
        from orchestrator.planning.optical.exact import solve_exactly

        problem, remainder = self._problem, self.verdict.remainder
        impossible = self._impossible("the exact programme")
        if remainder and 1 < len(remainder.pieces) < len(problem.pieces):
            # The wavelengths used inside the pieces are not counted, so a remainder with no mapping is a proof.
            routes = solve_exactly(remainder, self._deadline)
            if routes is None:
                return self._prove_impossible(f"{impossible} on the contracted graph of {len(remainder.pieces)} pieces")
            joined = completed(problem, self._inside_pieces | routes)
            if is_valid_mapping(problem, joined, self._checking_deadline()):
                return self._check(joined)
        routes = solve_exactly(problem, self._deadline)
        return self._prove_impossible(impossible) if routes is None else self._check(routes)

    def ilp_relax(self) -> bool:
        from orchestrator.planning.optical.exact import solve_exactly

        routes = solve_exactly(self._problem, self._deadline, relaxed=True)
        if routes is None:
            return self._prove_impossible(self._impossible("the relaxed programme"))
        return self._check(routes)

    def _impossible(self, prover: str) -> str:
        problem = self._problem
        limit = f" within {problem.wavelengths} wavelengths a fibre" if problem.wavelengths else ""
        return f"no mapping{limit} survives {FAILURES[problem.against]}, as {prover} proves"

    def _check(self, routes: Routes) -> bool:
        self.verdict.routes = completed(self._problem, routes)
        if is_valid_mapping(self._problem, self.verdict.routes, self._checking_deadline()):
            self.verdict.survivable = True
        return bool(self.verdict.survivable)

    def _prove_impossible(self, reason: str | None) -> bool:
        if reason:
            self.verdict.survivable, self.verdict.reason = False, reason
        return bool(reason)

    def _checking_deadline(self) -> Deadline:
        return Deadline.for_checking(self._deadline.seconds_left() + CHECK_SECONDS)


METHODS: dict[str, tuple[Callable[[_Steps], bool], ...]] = {
    "auto": (_Steps.smart, _Steps.fastsurv, _Steps.ilp),
    "smart": (_Steps.smart,),
    "fastsurv": (_Steps.fastsurv,),
    "tabu": (_Steps.tabu,),
    "ilp": (_Steps.ilp,),
    "ilp-relax": (_Steps.ilp_relax,),
}


def solve(problem: MappingProblem, method: str = "auto", deadline: Deadline | None = None, seed: int = 1) -> Verdict:
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    deadline = deadline or Deadline(SECONDS)
    steps = _Steps(problem, deadline, seed)
    verdict = steps.verdict
    try:
        if steps.inspect():
            return verdict
        for step in METHODS[method]:
            verdict.decided_by = step.__name__.replace("_", "-")
            try:
                if step(steps):
                    return verdict
            except TooLarge:
                verdict.reason = _TOO_LARGE
            deadline.check()
    except OutOfTime:
        verdict.timed_out, advice = True, "" if deadline.is_cancelled() else "; raise --time-limit"
        verdict.reason = f"no survivable mapping was found {deadline.describe()}, though one may exist{advice}"
    verdict.reason = verdict.reason or (
        f"{method} found no survivable mapping, though one may exist; without --method an exact check follows"
    )
    return verdict
