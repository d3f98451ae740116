"""The methods that `best` is compared with."""

import numpy as np

from orchestrator.planning.schedule.model.link_table import LinkSet, members_for
from orchestrator.planning.schedule.model.routing import Floats
from orchestrator.planning.schedule.model.timetable import Counts
from orchestrator.planning.schedule.problem import ScheduleProblem

# The constants of Hypnos's budget for rerouted traffic.
_CAPACITY_DIVISOR, _BUDGET_FACTOR = 250, 0.0001


def plan_trim(problem: ScheduleProblem) -> Counts:
    """Bundles only: every link keeps a member, so no route changes."""
    needs = problem.needs(frozenset())
    assert needs
    return problem.trimmer().awake(needs.members)


def plan_hypnos(problem: ScheduleProblem, *, by_load: bool = False) -> Counts:
    """Röllin et al., "A Sleep Study for ISP Networks". It sees only link loads, and decides each step by itself.

    So it knows no limit on changes and no delay, and its only reserve is to keep the network two-connected. A slot
    that stands for several steps has their peak loads.

    The authors' library leaves each bundle one member, however full. `by_load` keeps those that its load needs, as
    their paper says.
    """
    guarded = frozenset(range(len(problem.links)) if problem.limits.kinds else ()) - problem.bridges
    peaks = problem.peaks(problem.loads_when_whole).T
    awake = np.array([_hypnos(problem, loads, guarded, by_load) for loads in peaks]).T
    np.copyto(awake, problem.table.members[:, None], where=problem.unknown | problem.must_wake)
    return awake


def _hypnos(problem: ScheduleProblem, loads: Floats, guarded: LinkSet, by_load: bool) -> Counts:
    table, limit = problem.table, problem.limits.max_utilisation
    routing, arcs = table.routing, np.arange(table.routing.arcs)
    needed = members_for(table.carries, loads[:, None] * by_load / limit)[table.arcs_of, 0].max(axis=1)
    awake: Counts = table.kept[np.arange(len(needed)), np.minimum(needed, table.members)]
    capacity = table.carries[arcs, awake[table.link_of] - 1]
    # A link is a candidate if its load would fit on whichever other link of the same router the IGP chose.
    room, fits = np.maximum(limit * capacity - loads, 0.0), np.empty(routing.arcs, bool)
    for arc, tail in enumerate(routing.tails):
        others = room[(routing.tails == tail) & (arcs != arc)]
        fits[arc] = len(others) and loads[arc] < others.min()
    installed = table.capacity.sum()
    budget = np.inf
    if loads.any() and installed < np.inf:
        budget = installed / 2 / _CAPACITY_DIVISOR * _BUDGET_FACTOR / (loads.sum() / installed) ** 2
    moved, off = loads[table.arcs_of].sum(axis=1), frozenset[int]()
    # Of equally loaded links, the slower sleeps first.
    for link in np.lexsort((table.capacity[table.arcs_of].sum(axis=1), moved)).tolist():
        if fits[table.arcs_of[link]].all() and moved[link] <= budget and problem.may_be_off(off | {link}, guarded):
            awake[link], budget, off = 0, budget - moved[link], off | {link}
    return awake
