"""One stage of a plan: the links that are off, and the bounds for getting there, for staying and for going back."""

import itertools
from functools import cached_property

from orchestrator.planning.deadline import Deadline
from orchestrator.planning.schedule.guard.bounds import Bounds, Prover
from orchestrator.planning.schedule.guard.problem import GuardProblem
from orchestrator.planning.schedule.guard.state import State
from orchestrator.planning.schedule.model.link_table import WITHIN, LinkSet
from orchestrator.planning.schedule.model.routing import Flags, Floats
from orchestrator.planning.schedule.model.timetable import Counts
from orchestrator.planning.schedule.runbook.stages import draining_stages

# The share of the past's steps in which a link's going off need not be provable. The guard then waits for a better one.
_UNPROVABLE = 0.1


class Stage:
    """Stage 0, or the one in which `link` has gone off after those of the stage `before`. `margin` is a `Prover`'s."""

    def __init__(
        self, problem: GuardProblem, margin: float, deadline: Deadline, before: "Stage | None" = None, link: int = -1
    ) -> None:
        self.problem, self._margin, self._deadline, self.before, self.link = problem, margin, deadline, before, link
        self.off: LinkSet = before.off | {link} if before else frozenset()
        self.loads: Floats = self.state.loads
        # The steps in which no load passes the limit with everything awake. In the others no link goes off.
        self.calm: Flags = before.calm if before else self.own_fill.max(axis=0) * WITHIN <= 1

    def then(self, link: int) -> "Stage":
        return Stage(self.problem, self._margin, self._deadline, self, link)

    @property
    def stages(self) -> list["Stage"]:
        """From stage 0 to this one."""
        stages = [self]
        while before := stages[-1].before:
            stages.append(before)
        return stages[::-1]

    @property
    def own_fill(self) -> Floats:
        return self.loads / self.problem.table.capacity[:, None] / self.problem.limits.max_utilisation

    @cached_property
    def state(self) -> State:
        return self.problem.state(self.problem.costs.without(self.off)) if self.off else self.problem.today

    @cached_property
    def stay(self) -> Bounds | None:
        """None if it would run out in the past."""
        return self._prover.bounds([self.state], self.problem.members(self.own_fill), self.calm, 0.0)

    @cached_property
    def draining_costs(self) -> list[list[int]]:
        """At each end of `link`, from its usual cost on."""
        costs = self.problem.costs
        return draining_stages(costs, costs.without(self.off - {self.link}), self.link)

    @cached_property
    def arrival(self) -> Bounds | None:
        """From the loads of the stage before, while `link` is drained and afterwards. None if they seldom fit.

        No destination uses both directions of a link. So the ends' costs need not be tried in every combination.
        """
        assert self.before
        problem, costs = self.problem, self.problem.costs
        pairs = list(itertools.zip_longest(*self.draining_costs, fillvalue=costs.drained))[1:]
        # After a failure, the drained link may be used again for as long as it is not shut.
        pairs = pairs if problem.limits.reserve and not costs.always_drains else pairs[:-1]
        draining = problem.table.arcs_of[self.link].tolist() if problem.is_coarse and pairs else []
        between = (problem.state(costs.without(self.off) | {self.link: (a, b)}) for a, b in pairs if not draining)
        states = [self.before.state, *between, self.state]
        return self.before._prover.bounds(states, self.before.members(), self.calm, _UNPROVABLE, draining)

    @cached_property
    def back(self) -> Bounds | None:
        """With every link on again. With None all members wake for that, unless this is stage 0."""
        if not self.off or self.problem.is_coarse:
            return None
        return self._prover.bounds([self.problem.today], self.members(), self.calm)

    def members(self, scale: float = 1.0) -> Counts:
        """`[link, step]`: what staying needs, as if the links that are off were idle."""
        assert self.stay
        return self.stay.members(scale)

    def release(self) -> None:
        """Forget the routes, which take much memory. They are worked out again if they are needed."""
        for name in ("state", "_prover"):
            self.__dict__.pop(name, None)

    @cached_property
    def _prover(self) -> Prover:
        return Prover(self.problem, self.state, self._margin, self._deadline)
