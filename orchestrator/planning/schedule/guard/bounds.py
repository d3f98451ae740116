"""The bounds that cover each arc's cases from the loads of one stage, and the members that they ask for in the past.

Each case starts with simple factors. A linear programme tightens them unless the bound leaves much room in the members
that are awake anyway.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orchestrator.planning.deadline import Deadline
from orchestrator.planning.schedule.guard.cases import NO_FAILURE, Cases, cases_of
from orchestrator.planning.schedule.guard.merging import ArcBound, merged
from orchestrator.planning.schedule.guard.problem import GuardProblem
from orchestrator.planning.schedule.guard.state import State
from orchestrator.planning.schedule.model.link_table import WITHIN
from orchestrator.planning.schedule.model.routing import Flags, Floats, Indices, Shares
from orchestrator.planning.schedule.model.timetable import Counts
from orchestrator.planning.schedule.proof.factors import Factors

# A counter that was idle in the past may not be on another day, so each is given this share of the mean load more.
_IDLE_LOAD = 0.05


@dataclass(frozen=True, eq=False)
class Bounds:
    """Each arc's bounds, and what they come to in the past."""

    problem: GuardProblem
    # The measured `loads[arc, step]`, the members `awake[link, step]` anyway, and the `Prover`'s margin.
    loads: Floats
    awake: Counts
    margin: float
    unmerged: defaultdict[int, list[ArcBound]]
    # `[arc, step]`: the share of its capacity that it needs; and the share that it carries with no failure.
    fill: Floats
    carried: Floats
    # `[step]`: the highest fill for which all of an arc's members might be too few.
    fullest: Floats

    def members(self, scale: float = 1.0) -> Counts:
        """`[link, step]`, for `scale` times the traffic."""
        problem, members = self.problem, self.problem.members(self.fill * scale)
        if not problem.limits.reserve:
            return members
        spare = problem.members(self.carried * scale + 1 / problem.table.members[problem.table.link_of, None])
        return np.where(members > 1, np.maximum(members, spare), members)

    @cached_property
    def of_arc(self) -> dict[int, list[ArcBound]]:
        table, awake = self.problem.table, np.maximum(self.awake, self.members())
        room = (awake / table.members[:, None])[table.link_of] * table.capacity[:, None] / self.margin
        return {arc: merged(each, table.link_of[arc], self.loads, room[arc]) for arc, each in self.unmerged.items()}

    def fits(self, scale: float = 1.0) -> Flags:
        return self.fullest * (scale * WITHIN) <= 1


class Prover:
    """From the loads of the `measured` state. A bound is left loose if `margin` times it would need no member more."""

    def __init__(self, problem: GuardProblem, measured: State, margin: float, deadline: Deadline) -> None:
        self._problem, self._table, self._measured = problem, problem.table, measured
        self._margin, self._deadline, self._loads = margin, deadline, measured.loads
        usual = self._loads @ problem.past.seconds / problem.past.seconds.sum()
        self._usual = usual + (_IDLE_LOAD * usual.mean() or 1.0)
        self._factors = Factors(measured.shares, self._usual)
        self._solved: dict[bytes, tuple[Indices, Floats]] = {}

    def bounds(
        self, states: Sequence[State], awake: Counts, must_fit: Flags, misses: float = 1.0, draining: Sequence[int] = ()
    ) -> Bounds | None:
        """For these `states`, where `awake[link, step]` members are awake anyway. `draining` is as for `cases_of`.

        None if they fail to fit in more than the share `misses` of the steps that they `must_fit`.
        """
        problem, table, awake = self._problem, self._table, awake.copy()
        rows: defaultdict[int, list[ArcBound]] = defaultdict(list)
        fill, carried = np.zeros((2, *self._loads.shape))
        found = Bounds(problem, self._loads, awake, self._margin, rows, fill, carried, np.zeros(len(must_fit)))
        # The loss of these links' only awake cable would be their failure.
        may_have_one = (problem.fewest == 1) & (table.members > 1)
        is_changed = np.any([state.weights != self._measured.weights for state in states], axis=0)
        for arc in np.argsort(-self._usual / table.capacity)[: np.isfinite(table.capacity).sum()].tolist():
            link, cases = table.link_of[arc], cases_of(problem, arc, self._measured, states, draining)
            if problem.fewest[link] == table.members[link]:
                kept = ~cases.as_today | may_have_one[cases.failed] | (cases.failed == NO_FAILURE)
                cases = Cases(cases.failed[kept], cases.flows, cases.gains[kept], cases.as_today[kept])
            for bound in self._tightened(arc, cases, is_changed, awake[link]):
                self._count(found, arc, bound, is_own_load=not bound.failed and list(states) == [self._measured])
                if not (bound.as_today and bound.failed and problem.fewest[link] == table.members[link]):
                    rows[arc].append(bound)
                if bound.as_today and bound.failed and may_have_one[failed := bound.failed[0]]:
                    first = int(table.arcs_of[failed, 0])
                    scale = table.capacity[first] / table.members[failed] / table.capacity[arc]
                    rows[first].append(bound._replace(factors=bound.factors * scale))
                    self._count(found, first, rows[first][-1])
            if (must_fit & ~found.fits()).sum() > misses * must_fit.sum():
                return None
        return found

    def _tightened(self, arc: int, cases: Cases, is_changed: Flags, awake: Counts) -> list[ArcBound]:
        """The highest first, since they raise the `awake[step]` members of the link that the others may use."""
        if not len(cases.failed):
            return []
        table, (row, column) = self._table, np.divmod(np.flatnonzero(cases.gains > 0), max(len(cases.flows), 1))
        gone = is_changed | (table.link_of == cases.failed[:, None])
        factors = self._factors.simple_for_each(Shares(cases.flows[column], row, cases.gains[row, column]), gone)
        own = np.isfinite(self._measured.weights[arc]) * (np.arange(len(gone.T)) == arc)
        most = table.members[table.link_of[arc]]
        per_load = most / table.capacity[arc] / np.where(cases.failed < 0, self._problem.limits.max_utilisation, 1.0)
        used = np.flatnonzero(factors.any(axis=0))
        needed = (factors[:, used] @ self._loads[used] + self._loads[arc]) * per_load[:, None]
        bounds = []
        for case in np.argsort(-needed.sum(axis=1), kind="stable").tolist():
            if (needed[case] * self._margin > awake).any() and factors[case].any():
                counters, tightest = self._tightest(cases.flows, cases.gains[case])
                if len(tightest):
                    factors[case], factors[case, counters] = 0.0, tightest[0]
                    needed[case] = (tightest[0] @ self._loads[counters] + self._loads[arc]) * per_load[case]
                np.maximum(awake, np.minimum(np.ceil(needed[case] * WITHIN), most).astype(np.int16), out=awake)
            counters = np.flatnonzero(whole := factors[case] + own)
            failed = () if cases.failed[case] == NO_FAILURE else (int(cases.failed[case]),)
            bounds.append(ArcBound(counters, whole[counters], failed, bool(cases.as_today[case])))
        return bounds

    def _tightest(self, flows: Indices, gains: Floats) -> tuple[Indices, Floats]:
        flows, gains = flows[gains > 0], gains[gains > 0]
        if (key := flows.tobytes() + gains.tobytes()) not in self._solved:
            if self._deadline.expired():
                return flows[:0], gains[:0]
            self._solved[key] = self._factors.tightest(flows, gains, self._usual[:, None])
        return self._solved[key]

    def _count(self, found: Bounds, arc: int, bound: ArcBound, *, is_own_load: bool = False) -> None:
        problem, groups = self._problem, self._problem.group_of_arc
        share = bound.factors @ self._loads[bound.counters] / self._table.capacity[arc]
        fill = share if bound.failed else share / problem.limits.max_utilisation
        if len(problem.groups) > 1 and (groups[bound.counters] != groups[arc]).any():
            # The agent takes a load that it is not told of to be endless.
            fill = np.ones_like(fill)
        np.maximum(found.fill[arc], fill, out=found.fill[arc])
        if is_own_load or not bound.as_today:
            np.maximum(found.fullest, fill, out=found.fullest)
        if not bound.failed:
            found.carried[arc], members = share, self._table.members[self._table.link_of[arc]]
            if problem.limits.reserve and members > 1 and not bound.as_today:
                np.maximum(found.fullest, share * members / (members - 1), out=found.fullest)
