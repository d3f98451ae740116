"""The first stage of `best`: the one set of links that is best to have off for as much of the time as it can be."""

import math
import random

import numpy as np

from orchestrator.planning.schedule.model.link_table import LinkSet
from orchestrator.planning.schedule.pool import NONE_OFF, Pool
from orchestrator.planning.schedule.problem import ScheduleProblem
from orchestrator.planning.schedule.trimming import Trimmer

_BLOCKS_A_DAY = 24
# As shares of what one member saves in the whole time: a rise of this much is accepted one time in e.
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.7, 0.05
_MOVES_A_LINK = 1000


def anneal(pool: Pool, share: float, rng: random.Random) -> dict[LinkSet, float]:
    """Spend `share` of the pool's budget. Returns an estimate of the energy for each set that was tried."""
    problem, estimate = pool.problem, _Estimate(pool)
    current, links = NONE_OFF, len(problem.links)
    # A greedy start, with the least loaded links first, is all that a large network has time for.
    for link in np.argsort(problem.link_traffic, kind="stable").tolist():
        if pool.spent < 1 and estimate(current | {link}) < estimate(current):
            current |= {link}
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
