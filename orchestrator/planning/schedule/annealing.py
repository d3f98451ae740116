"""The first stage of `best`: the one set of links that is best to have off for as much of the time as it can be."""

import math
import random
from collections import deque

import numpy as np

from orchestrator.planning.schedule.model.link_table import LinkSet
from orchestrator.planning.schedule.pool import NONE_OFF, Pool
from orchestrator.planning.schedule.problem import ScheduleProblem
from orchestrator.planning.schedule.trimming import Trimmer

_BLOCKS_A_DAY = 24
# As shares of what one member saves in the whole time: a rise of this much is accepted one time in e.
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.7, 0.05
_MOVES_A_LINK = 1000
# The greedy start tries at most one link in so many at once, and keeps a batch if it gains this share of what it might.
_BATCHES, _ENOUGH_GAIN = 20, 0.85


def anneal(pool: Pool, share: float, rng: random.Random) -> dict[LinkSet, float]:
    """Spend `share` of the pool's budget. Returns an estimate of the energy for each set that was tried."""
    problem, estimate = pool.problem, _Estimate(pool)
    current, links = _greedy(pool, estimate), len(problem.links)
    unit = float(problem.table.mean_watts * problem.seconds.sum())
    began, most_moves = pool.spent, _MOVES_A_LINK * links
    # With few sets to spend on each link, there is no time to come back down from a hot start.
    heat = min(pool.budget / links / 30, 1.0)
    for move in range(most_moves if began < share else 0):
        if (progress := max(move / most_moves, (pool.spent - began) / (share - began))) >= 1:
            break
        temperature = heat * unit * _FIRST_TEMPERATURE * (_LAST_TEMPERATURE / _FIRST_TEMPERATURE) ** progress
        other = current ^ random_flip(problem, current, rng)
        if estimate(other) < estimate(current) - temperature * math.log(1 - rng.random()):
            current = other
    return estimate.known


def _greedy(pool: Pool, estimate: "_Estimate") -> LinkSet:
    """Switches off each link that gains, the least loaded first. It may go past the budget, since it gains the most.

    Most of the first links do gain, so a large network tries them in batches, which shrink as they fail.
    """
    problem, current = pool.problem, NONE_OFF
    waiting = deque(np.argsort(problem.link_traffic, kind="stable").tolist())
    size = largest = max(len(waiting) // _BATCHES, 1)
    while waiting and not pool.deadline.expired():
        batch = [waiting.popleft()] if largest == 1 else []
        while waiting and len(batch) < size:
            if problem.may_be_off(current.union(batch, [link := waiting.popleft()]), problem.guarded):
                batch.append(link)
        hoped = _ENOUGH_GAIN * problem.table.watts[batch, 1].sum() * problem.seconds[~problem.must_wake].sum()
        if estimate(current.union(batch)) < estimate(current) - hoped * (len(batch) > 1):
            current, size = current.union(batch), min(size + 1, largest)
        elif len(batch) > 1:
            waiting.extendleft(reversed(batch))
            size = len(batch) // 2
    return current


def random_flip(problem: ScheduleProblem, off: LinkSet, rng: random.Random) -> LinkSet:
    """One link to switch, or one to wake and another to put to sleep in its place, more often than not nearby."""
    if not off or rng.random() < 0.35:
        return frozenset([rng.randrange(len(problem.links))])
    woken = rng.choice(sorted(off))
    nearby = np.flatnonzero(np.isin(problem.table.ends, problem.table.ends[woken]).any(axis=1)).tolist()
    awake = [link for link in (nearby if rng.random() < 0.6 else range(len(problem.links))) if link not in off]
    return frozenset([woken, *rng.sample(awake, min(len(awake), 1))])


class _Estimate:
    """The energy of a set, worked out on blocks of about an hour. Where the set is not possible, no link is off."""

    def __init__(self, pool: Pool) -> None:
        self._pool, problem = pool, pool.problem
        firsts: list[int] = []
        days = []
        for day in problem.days:
            blocks = range(day.start, day.stop, math.ceil((day.stop - day.start) / _BLOCKS_A_DAY))
            days.append(slice(len(firsts), len(firsts) + len(blocks)))
            firsts += blocks
        self._firsts = np.array(firsts)
        seconds, lengths = (np.add.reduceat(each, self._firsts) for each in (problem.seconds, problem.lengths))
        self._trimmer = Trimmer(
            problem.table.watts, seconds, lengths, days, problem.limits, daily=problem.daily, stays_off=False
        )
        self.known: dict[LinkSet, float] = {}

    def __call__(self, off: LinkSet) -> float:
        if off not in self.known:
            whole, needs = self._pool.whole, self._pool.needs(off)
            if needs is None:
                return math.inf
            members = np.maximum.reduceat(np.where(needs.possible, needs.members, whole.members), self._firsts, axis=1)
            transport = np.where(needs.possible, needs.transport, whole.transport).sum()
            self.known[off] = float(self._trimmer.costs(members).sum() + transport)
        return self.known[off]
