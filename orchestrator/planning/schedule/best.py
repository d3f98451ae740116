"""`best`, our own method: search for the links to switch off, and trim the other bundles within the changes allowed."""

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
from orchestrator.planning.schedule.model.timetable import Counts, Draft
from orchestrator.planning.schedule.pool import Pool
from orchestrator.planning.schedule.problem import ScheduleProblem

_FIRST_STAGE_SHARE = 0.65
# A first stage that the clock ends before this share of its work is done was cut short.
_ON_TIME = 0.9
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
    # Whether the search would have tried more sets with the usual time on a usual machine.
    cut_short: bool = False
    # For a schedule that had to be mended, it may offer a simpler one that then draws less.
    instead: Callable[[Draft], Draft | None] = lambda draft: None


def plan_best(
    problem: ScheduleProblem, deadline: Deadline, seed: int, on_progress: Callable[[float], None], effort: float = 1.0
) -> Found:
    """`effort` is the share of a usual search that the `deadline` has room for."""
    pool, rng = Pool(problem, _budget(problem, deadline.seconds), deadline, on_progress), random.Random(seed)
    trimmed_only = problem.trimmer().awake(pool.whole.members)
    may_try_all = effort == 1 or 2 ** len(problem.links) <= pool.budget
    if may_try_all and (exact := best_awake(pool, deadline.within(_EXACT_SECONDS).halfway())) is not None:
        offers = _Offers(pool, lambda: [*_steady_plans(pool, _sets_off(exact)), trimmed_only])
        return Found(_with_faster_links(pool, exact), problem.is_tight, instead=offers.better_than)
    estimates = anneal(pool, _FIRST_STAGE_SHARE, rng)
    is_slow = pool.counted < _ON_TIME * _FIRST_STAGE_SHARE
    cut_short = pool.spent >= _FIRST_STAGE_SHARE and (is_slow or deadline.seconds < default_seconds(problem))
    favourites = sorted(estimates, key=estimates.__getitem__)[:_STARTS]

    def search(until_spent: float, *, avoid_swaps: bool) -> Counts:
        found = _search_days(pool, favourites, rng, effort, until_spent, avoid_swaps=avoid_swaps)
        # A day's gain can be lost on the next, so the whole could end up worse than trimming alone.
        return _with_faster_links(pool, min(trimmed_only, found, key=lambda each: _joules(pool, each)))

    def simpler() -> list[Counts]:
        again = [search(2 - _FIRST_STAGE_SHARE, avoid_swaps=True)]
        # Whether a plan needs mending is largely chance, so a small network has another try with its spare budget.
        if effort == 1 and pool.spent < 1:
            again.append(search(1.0, avoid_swaps=True))
        return [*again, *_steady_plans(pool, [*favourites, *_sets_off(awake)]), trimmed_only]

    awake = search(1.0, avoid_swaps=False)
    return Found(awake, cut_short=cut_short or deadline.expired(), instead=_Offers(pool, simpler).better_than)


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
    return problem.trimmer().awake(np.hstack([plan.needs for plan in plans]))


def _steady_plans(pool: Pool, sets: Sequence[LinkSet]) -> list[Counts]:
    """The best few in which only one of the `sets` is ever off."""
    problem = pool.problem
    search, trimmer = DaySearch(pool, slice(0, len(problem.seconds)), None, random.Random(0)), problem.trimmer()
    needs = (search.steady(off) for off in dict.fromkeys(sets) if off)
    plans = [trimmer.awake(each) for each in needs if np.isfinite(trimmer.costs(each)).all()]
    plans.sort(key=lambda plan: _joules(pool, plan))
    return [_with_faster_links(pool, plan) for plan in plans[:_STEADY_PLANS]]


class _Offers:
    """Simpler plans to put in the place of one that needs mending. They are made only if one does."""

    def __init__(self, pool: Pool, make_plans: Callable[[], list[Counts]]) -> None:
        self._problem, self._make_plans = pool.problem, make_plans
        self._left: list[Draft] | None = None

    def better_than(self, draft: Draft) -> Draft | None:
        """The best, in exchange for the `draft`, which may yet prove better once that has been mended too."""
        if self._left is None:
            self._left = [Draft(plan, plan) for plan in self._make_plans()]
        # A mended plan's sets were never routed, so only the ports count.
        self._left = sorted([draft, *self._left], key=lambda each: self._problem.port_joules(each.mended))
        best = self._left.pop(0)
        return None if best is draft else best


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
    return pool.problem.port_joules(awake) + float(transport)


def default_seconds(problem: ScheduleProblem) -> float:
    """The search's time if there is no limit: 40 s for a day of a small network, and up to five minutes for more."""
    return float(np.clip(400 * _seconds_a_set(problem), 40, 300))


def _budget(problem: ScheduleProblem, seconds: float) -> int:
    """As many sets as take a usual core half of the time limit."""
    links = len(problem.links)
    # A small network has few sets worth trying, but even a short search should try each link.
    enough = 4 * links * max(links * seconds / 40, 1)
    most = min(_MOST_NUMBERS_KEPT / (links + 8) / len(problem.seconds), enough)
    return int(max(min(seconds / 2 / _seconds_a_set(problem), most), 1))


def _seconds_a_set(problem: ScheduleProblem) -> float:
    kinds = problem.limits.kinds
    return problem.traffic.seconds_a_set(
        ("cable" in kinds or "link" in kinds) + ("router" in kinds) + ("risk" in kinds)
    )
