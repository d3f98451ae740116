"""The best schedule of a tiny network, by trying every set of links and letting HiGHS choose one for each slot."""

import itertools
from collections import defaultdict

import numpy as np

from orchestrator.planning.deadline import Deadline
from orchestrator.planning.schedule.pool import Pool
from orchestrator.planning.schedule.timetable import Counts
from orchestrator.planning.solver.highs import Solver
from orchestrator.planning.solver.programme import Programme

_MOST_LINKS, _MOST_CHOICES, _MOST_SLOTS = 10, 4000, 32
_LARGEST_COST = 100.0


def best_needs(pool: Pool, deadline: Deadline) -> tuple[Counts, float] | None:
    """Each link's needs in each slot under the best choice of sets, and its joules. None unless that is proved."""
    problem = pool.problem
    links, slots = len(problem.pairs), len(problem.seconds)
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
    largest = max(transport, problem.member_watts.max(initial=0.0) * problem.seconds.max())
    programme, scale = Programme(), _LARGEST_COST / float(largest or 1.0)
    chosen: defaultdict[int, dict[int, Counts]] = defaultdict(dict)
    for off, slot in choices:
        chosen[slot][programme.variable(pool[off].transport[slot] * scale, integer=True)] = pool[off].members[:, slot]
    for options in chosen.values():
        programme.require(dict.fromkeys(options, 1.0), 1, 1)
    for link, members in enumerate(problem.members.tolist()):
        costs = problem.member_watts[link] * problem.seconds * scale
        awake = [programme.variable(cost, most=members, integer=True) for cost in costs]
        for slot, options in chosen.items():
            needed = {option: float(needs[link]) for option, needs in options.items() if needs[link]}
            programme.require({**needed, awake[slot]: -1.0}, most=0)
            programme.require({**dict.fromkeys(needed, float(members)), awake[slot]: -1.0}, least=0)
        for day in problem.days if slots > 1 else ():
            changes = {slot: programme.variable(integer=True) for slot in range(slots)[day] if slot or problem.daily}
            for (slot, change), sign in itertools.product(changes.items(), (1.0, -1.0)):
                programme.require({awake[slot]: sign, awake[slot - 1]: -sign, change: -members}, most=0)
            programme.require(dict.fromkeys(changes.values(), 1.0), most=problem.limits.max_changes)
    solution = Solver(programme).solve(deadline)
    if not (solution.complete and (values := solution.values)):
        return None
    picked = [chosen[slot][max(chosen[slot], key=values.__getitem__)] for slot in range(slots)]
    return np.array(picked).T, solution.lower / scale
