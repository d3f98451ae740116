"""The best schedule of a tiny network, by trying every set of links and letting HiGHS choose one for each slot."""

import itertools
from collections import defaultdict

import numpy as np

from orchestrator.planning.deadline import Deadline
from orchestrator.planning.schedule.model.routing import Floats
from orchestrator.planning.schedule.model.timetable import MOMENT, Counts
from orchestrator.planning.schedule.pool import Pool
from orchestrator.planning.schedule.problem import ScheduleProblem
from orchestrator.planning.solver.highs import Solver
from orchestrator.planning.solver.programme import Programme

_MOST_LINKS, _MOST_CHOICES, _MOST_SLOTS = 10, 4000, 32
_LARGEST_COST = 100.0
# Among equally good schedules, it makes one with the fewest changes win.
_CHANGE_COST = 5e-4


def best_awake(pool: Pool, deadline: Deadline) -> Counts | None:
    """Each link's members in each slot under the best choice of sets. None unless that is proved."""
    problem, table = pool.problem, pool.problem.table
    links, slots = len(problem.links), len(problem.seconds)
    if links > _MOST_LINKS or slots > _MOST_SLOTS:
        return None
    for size in range(links + 1):
        for combination in itertools.combinations(range(links), size):
            pool.needs(frozenset(combination))
    choices = [(off, slot) for off in pool.sets for slot in np.flatnonzero(pool[off].possible).tolist()]
    if len(choices) > _MOST_CHOICES:
        return None
    # HiGHS's tolerances are absolute, so the costs must be of one size whatever the unit of power.
    transport = max((pool[off].transport[slot] for off, slot in choices), default=0.0)
    largest = max(transport, np.diff(table.watts).max() * problem.seconds.max())
    programme, scale = Programme(), _LARGEST_COST / float(largest or 1.0)
    chosen: defaultdict[int, dict[int, Counts]] = defaultdict(dict)
    for off, slot in choices:
        chosen[slot][programme.variable(pool[off].transport[slot] * scale, integer=True)] = pool[off].members[:, slot]
    for options in chosen.values():
        programme.require(dict.fromkeys(options, 1.0), 1, 1)
    variables = []
    for link, members in enumerate(table.members.tolist()):
        watts = np.diff(table.watts[link, : members + 1])
        awake = [_awake_members(programme, watts * seconds * scale) for seconds in problem.seconds]
        for slot, options in chosen.items():
            needed = {option: float(needs[link]) for option, needs in options.items() if needs[link]}
            programme.require({**needed, awake[slot]: -1.0}, most=0)
            programme.require({**dict.fromkeys(needed, float(members)), awake[slot]: -1.0}, least=0)
        if slots > 1:
            _limit_changes(programme, problem, awake, members)
        variables.append(awake)
    solution = Solver(programme).solve(deadline)
    if not (solution.complete and (values := solution.values)):
        return None
    return np.array([[round(values[variable]) for variable in row] for row in variables], np.int16)


def _awake_members(programme: Programme, costs: Floats) -> int:
    """The variable that counts a link's awake members, which cost so much each and wake in this order."""
    if np.allclose(costs, costs[0], rtol=1e-12, atol=0):
        return programme.variable(costs[0], most=len(costs), integer=True)
    count = programme.variable(most=len(costs), integer=True)
    members = [programme.variable(cost, integer=True) for cost in costs]
    programme.require({**dict.fromkeys(members, 1.0), count: -1.0}, 0, 0)
    for earlier, later in itertools.pairwise(members):
        programme.require({earlier: 1.0, later: -1.0}, least=0)
    return count


def _limit_changes(programme: Programme, problem: ScheduleProblem, awake: list[int], members: int) -> None:
    starts, total = np.cumsum(problem.lengths) - problem.lengths, problem.lengths.sum()
    hold = problem.limits.min_hold - MOMENT
    changes = {
        slot: programme.variable(
            _CHANGE_COST, most=float(problem.daily or min(start, total - start) >= hold), integer=True
        )
        for slot, start in enumerate(starts.tolist())
        if slot or problem.daily
    }
    for (slot, change), sign in itertools.product(changes.items(), (1.0, -1.0)):
        programme.require({awake[slot]: sign, awake[slot - 1]: -sign, change: -members}, most=0)
    for day in problem.days:
        today = {change: 1.0 for slot, change in changes.items() if day.start <= slot < day.stop}
        programme.require(today, most=problem.limits.max_changes)
    for first in changes:
        soon = {change: 1.0 for slot, change in changes.items() if (starts[slot] - starts[first]) % total < hold}
        if len(soon) > 1:
            programme.require(soon, most=1)
