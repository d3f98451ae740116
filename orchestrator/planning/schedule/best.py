"""`best`, our own method: search for the links to switch off, and trim the other bundles within the changes allowed."""

import functools
import itertools
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.planning.deadline import Deadline
from orchestrator.planning.schedule.annealing import anneal
from orchestrator.planning.schedule.day_search import DaySearch
from orchestrator.planning.schedule.exact import best_awake
from orchestrator.planning.schedule.model.link_table import LinkSet
from orchestrator.planning.schedule.model.timetable import Counts
from orchestrator.planning.schedule.pool import Pool
from orchestrator.planning.schedule.problem import ScheduleProblem

_FIRST_STAGE_SHARE = 0.65
_STARTS, _STEADY_PLANS = 12, 3
_ROUNDS_A_LINK, _MOST_ROUNDS = 12, 400
_EXACT_SECONDS = 10.0
# The needs of all the sets tried stay in memory, at two bytes a number.
_MOST_NUMBERS_KEPT = 150_000_000


@dataclass(frozen=True, eq=False)
class Found:
    """The awake members, and whether they are proved to be the best."""

    awake: Counts
    optimal: bool = False
    # Given these members with some more awake, it may offer a simpler schedule that then draws less.
    instead: Callable[[Counts], Counts | None] = lambda awake: None


def plan_best(
    problem: ScheduleProblem, deadline: Deadline, seed: int, on_progress: Callable[[float], None], effort: float = 1.0
) -> Found:
    """`effort` is the share of a usual search that the `deadline` has room for."""
    pool, rng = Pool(problem, _budget(problem, deadline.seconds), deadline, on_progress), random.Random(seed)
    may_try_all = effort == 1 or 2 ** len(problem.links) <= pool.budget
    if may_try_all and (exact := best_awake(pool, deadline.within(_EXACT_SECONDS).halfway())) is not None:
        instead = _offering(pool, lambda: _steady_plans(pool, _sets_off(exact)))
        return Found(_with_faster_links(pool, exact), problem.is_tight, instead)
    estimates = anneal(pool, _FIRST_STAGE_SHARE, rng)
    favourites = sorted(estimates, key=estimates.__getitem__)[:_STARTS]
    awake = _search_days(pool, favourites, rng, effort, 1.0)

    def simpler() -> list[Counts]:
        again = _search_days(pool, favourites, rng, effort, 2 - _FIRST_STAGE_SHARE, avoid_swaps=True)
        return [again, *_steady_plans(pool, [*favourites, *_sets_off(awake)])]

    return Found(awake, instead=_offering(pool, simpler))


def _search_days(
    pool: Pool,
    favourites: Sequence[LinkSet],
    rng: random.Random,
    effort: float,
    until_spent: float,
    *,
    avoid_swaps: bool = False,
) -> Counts:
    """The second stage, one day after another."""
    problem, days = pool.problem, _separable_days(pool.problem)
    rounds = int(effort * min(_ROUNDS_A_LINK * len(problem.links), _MOST_ROUNDS)) // min(len(days), 4)
    plans, before, began = [], None, pool.spent
    for number, day in enumerate(days, 1):
        search = DaySearch(pool, day, before, rng, avoid_swaps=avoid_swaps)
        today = np.argsort([costs[day].sum() for costs in pool.free_costs], kind="stable")[:_STARTS]
        allowance = began + (until_spent - began) * number / len(days)
        plan = search.run([*favourites, *(pool.sets[i] for i in today)], rounds, allowance)
        plans.append(plan)
        before, favourites = search.trimmer.awake(plan.needs, before)[:, -1], [*favourites[:_STARTS], plan.choice[-1]]
    # Each day was trimmed without knowing the next. Trimming them all together can only do better.
    trimmer = problem.trimmer()
    awake, trimmed_only = trimmer.awake(np.hstack([plan.needs for plan in plans])), trimmer.awake(pool.whole.members)
    # For the same reason, a day's gain can be lost on the next, and the whole could end up worse than trimming alone.
    return _with_faster_links(pool, min(trimmed_only, awake, key=lambda each: _joules(pool, each)))


def _steady_plans(pool: Pool, sets: Sequence[LinkSet]) -> list[Counts]:
    """The best few in which only one of the `sets` is ever off, and trimming alone."""
    problem = pool.problem
    search, trimmer = DaySearch(pool, slice(0, len(problem.seconds)), None, random.Random(0)), problem.trimmer()
    needs = (search.steady(off) for off in dict.fromkeys(sets) if off)
    plans = [trimmer.awake(each) for each in needs if np.isfinite(trimmer.costs(each)).all()]
    plans = [*sorted(plans, key=lambda plan: _joules(pool, plan))[:_STEADY_PLANS], trimmer.awake(pool.whole.members)]
    return [_with_faster_links(pool, plan) for plan in plans]


def _offering(pool: Pool, make_plans: Callable[[], list[Counts]]) -> Callable[[Counts], Counts | None]:
    """A `Found.instead` that offers each plan once, the best first. They are made only if a schedule needs mending."""

    def joules(awake: Counts) -> float:
        return float(pool.problem.table.watts_of(awake) @ pool.problem.seconds)

    left = functools.cache(lambda: sorted(make_plans(), key=joules))
    return lambda awake: left().pop(0) if left() and joules(left()[0]) < joules(awake) else None


def _separable_days(problem: ScheduleProblem) -> list[slice]:
    """Stretches that can be planned one after another: in each, every link can change once and hold that state."""
    firsts, lengths, hold = [0], problem.lengths, problem.limits.min_hold
    for day in problem.days[1:] if problem.limits.max_changes else ():
        if min(lengths[firsts[-1] : day.start].sum(), lengths[day.start :].sum()) >= hold:
            firsts.append(day.start)
    return [slice(first, end) for first, end in itertools.pairwise([*firsts, len(lengths)])]


def _with_faster_links(pool: Pool, awake: Counts) -> Counts:
    """Where a link is off and a slower one beside it is on, they trade places unless that costs energy."""
    problem, trimmer = pool.problem, pool.problem.trimmer()
    speeds = problem.table.fastest[problem.table.arcs_of].min(axis=1)
    for _, beside in itertools.groupby(range(len(speeds)), lambda link: problem.links[link].ends):
        for fast, slow in itertools.combinations(sorted(beside, key=lambda link: -speeds[link]), 2):
            if speeds[fast] == speeds[slow] or not (awake[slow] > 0)[awake[fast] == 0].any():
                continue
            needs = np.empty_like(awake)
            for slot, off in enumerate(_sets_off(awake)):
                traded = pool.needs(off ^ {fast, slow}) if fast in off and slow not in off else None
                needs[:, slot] = (traded if traded and traded.possible[slot] else pool[off]).members[:, slot]
            if np.isfinite(trimmer.costs(needs)).all():
                other = trimmer.awake(needs)
                awake = other if _joules(pool, other) <= _joules(pool, awake) * (1 + 1e-12) else awake
    return awake


def _sets_off(awake: Counts) -> list[LinkSet]:
    return [frozenset(np.flatnonzero(column == 0).tolist()) for column in awake.T]


def _joules(pool: Pool, awake: Counts) -> float:
    transport = sum(pool[off].transport[slot] for slot, off in enumerate(_sets_off(awake)))
    return float(pool.problem.table.watts_of(awake) @ pool.problem.seconds + transport)


def default_seconds(problem: ScheduleProblem) -> float:
    """The time limit for the search: 40 s for a day of a small network, and more for more, up to five minutes."""
    return float(np.clip(400 * _seconds_a_set(problem), 40, 300))


def _budget(problem: ScheduleProblem, seconds: float) -> int:
    """As many sets as take a usual core half of the time limit."""
    links = len(problem.links)
    # A small network has few sets worth trying, but even a short search should try each link.
    enough = 4 * links * max(links * seconds / 40, 1)
    most = min(_MOST_NUMBERS_KEPT / (links + 8) / len(problem.seconds), enough)
    return int(max(min(seconds / 2 / _seconds_a_set(problem), most), 1))


def _seconds_a_set(problem: ScheduleProblem) -> float:
    """A rough model of what routing one set and trimming its links costs."""
    flows, steps, links = len(problem.traffic.flows), len(problem.overloaded), len(problem.links)
    routing = 0.002 + flows * (2e-6 + links * steps * 1e-10)
    kinds = problem.limits.kinds
    return routing * (1 + 6 * (("cable" in kinds or "link" in kinds) + ("router" in kinds) + ("risk" in kinds)))
