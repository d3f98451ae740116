"""The sets of links that the search has tried, and the budget for trying more."""

from collections.abc import Callable

import numpy as np

from orchestrator.planning.deadline import Deadline
from orchestrator.planning.schedule.model.link_table import LinkSet
from orchestrator.planning.schedule.model.routing import Floats
from orchestrator.planning.schedule.problem import Needs, ScheduleProblem

NONE_OFF: LinkSet = frozenset()


class Pool:
    """Remembers the needs of each set of links, since routing one is most of the search's work.

    The `budget` counts sets, and not seconds, so that a seed gives the same schedule on any machine that is fast
    enough to meet the `deadline`. `on_progress` is given the share of it that has been spent.
    """

    def __init__(
        self, problem: ScheduleProblem, budget: int, deadline: Deadline, on_progress: Callable[[float], None]
    ) -> None:
        self.problem, self.deadline = problem, deadline
        self.budget, self._on_progress = budget, on_progress
        self._spent, self._work_before = 0.0, problem.traffic.work
        self._tried: dict[LinkSet, Needs | None] = {}
        # The sets that are possible in some slot, and their joules in each slot if every link could change freely.
        self.sets: list[LinkSet] = []
        self.free_costs: list[Floats] = []
        whole = self.needs(NONE_OFF)
        assert whole
        self.whole = whole

    def __getitem__(self, off: LinkSet) -> Needs:
        needs = self._tried[off]
        assert needs
        return needs

    def __contains__(self, off: LinkSet) -> bool:
        return off in self._tried

    @property
    def counted(self) -> float:
        """The share of the budget that is gone, which is the same on any machine."""
        # Some sets take far longer than others, so the work is counted too, and may have half of the time.
        by_work = 2 * (self.problem.traffic.work - self._work_before) / (self.deadline.seconds or np.inf)
        return max(self._spent / self.budget, by_work)

    @property
    def spent(self) -> float:
        """The share of the budget that is gone, or of the time if that is more."""
        if self.deadline.expired():
            return 1.0
        by_time = 1 - self.deadline.seconds_left() / self.deadline.seconds if self.deadline.seconds < np.inf else 0.0
        return max(self.counted, by_time)

    def needs(self, off: LinkSet) -> Needs | None:
        if off not in self._tried:
            problem = self.problem
            needs = self._tried[off] = problem.needs(off)
            # Most impossible sets are found out before any traffic is routed.
            self._spent += 1.0 if needs else 0.1
            self._on_progress(min(self.spent, 1.0))
            if needs:
                joules = problem.table.watts_of(needs.members) * problem.seconds + needs.transport
                self.sets.append(off)
                self.free_costs.append(np.where(needs.possible, joules, np.inf))
        return self._tried[off]
