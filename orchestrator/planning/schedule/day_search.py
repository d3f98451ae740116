"""The second stage of `best`: within one day, let the set of links that are off change with the traffic."""

import itertools
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.planning.schedule.annealing import random_flip
from orchestrator.planning.schedule.model.link_table import LinkSet
from orchestrator.planning.schedule.model.routing import Floats
from orchestrator.planning.schedule.model.timetable import Counts
from orchestrator.planning.schedule.pool import NONE_OFF, Pool
from topologies.series import DAY

# The set of links that is off in each slot of the day.
Choice = list[LinkSet]

# Trimming many choices at once costs little more than trimming one.
_CHOICES_A_ROUND = 24
# As a share of what one member saves in a day.
_FIRST_TEMPERATURE = 0.08
_SAMPLED_SETS = 300
# Switching a link off or on moves routes, so it must save at least as much as one member draws in this many seconds.
_REROUTING_SECONDS = 600.0
# While links are swapped, the routes are those of neither step, and often overload a link. To avoid that, a
# swap must save this much more.
_SWAP_SECONDS = DAY


@dataclass(frozen=True, eq=False)
class DayPlan:
    """A choice, what each link needs under it, and its costs: the joules of each link, and of all with the traffic."""

    choice: Choice
    needs: Counts
    link_costs: Floats
    joules: float


class DaySearch:
    """Anneals over the choices for the slots of `day`. `before` is each link's state at the end of the day before."""

    def __init__(
        self, pool: Pool, day: slice, before: Counts | None, rng: random.Random, *, avoid_swaps: bool = False
    ) -> None:
        self._swap_joules = avoid_swaps * _SWAP_SECONDS * float(pool.problem.table.mean_watts)
        self._pool, self._day, self._before, self._rng = pool, day, before, rng
        self._problem = problem = pool.problem
        self._seconds = problem.seconds[day]
        self._slots = len(self._seconds)
        self.trimmer = problem.trimmer(day)

    def run(self, starts: Sequence[LinkSet], rounds: int, until_spent: float) -> DayPlan:
        """From the best of the `starts`. New sets are tried until the pool has spent `until_spent` of its budget."""
        pool, rng = self._pool, self._rng
        # With no link off, one change to the day's peak is always enough.
        current = best = self._cheapest([self._for_all_day(off) for off in (NONE_OFF, *starts)], None)
        unit, began = float(self._problem.table.mean_watts * self._seconds.sum()), pool.spent
        for number in range(rounds):
            if pool.deadline.expired():
                break
            progress = (number + 1) / rounds
            allowance = began + progress * (until_spent - began)
            choices = [self._from_pool(current), *(self._propose(current, allowance) for _ in range(_CHOICES_A_ROUND))]
            if changed := [choice for choice in choices if choice != current.choice]:
                found = self._cheapest(changed, current)
                temperature = unit * _FIRST_TEMPERATURE * (1 - progress)
                if found.joules < current.joules - temperature * math.log(1 - rng.random()):
                    current = found
                    best = min(best, current, key=lambda plan: plan.joules)
        return self._without_idle_changes(best)

    def steady(self, off: LinkSet) -> Counts:
        """What each link needs if the links of `off` are the only ones that ever go off."""
        return self._needs(self._for_all_day(off))

    def _without_idle_changes(self, plan: DayPlan) -> DayPlan:
        """Lets a set go on in place of the one before or after it, for as long as that gains."""
        while True:
            choice, choices = plan.choice, [plan.choice]
            for off, slots in self._runs(choice):
                run = list(range(slots.start - self._day.start, slots.stop - self._day.start))
                for other in (choice[run[0] - 1], choice[(run[-1] + 1) % self._slots]):
                    choices.append(self._with(choice, run, {off: other}))
            if (found := self._cheapest(choices, plan)).joules >= plan.joules:
                return plan
            plan = found

    def _for_all_day(self, off: LinkSet) -> Choice:
        """`off` wherever it is possible, as far as the changes allow, and no link off elsewhere."""
        must_wake = ~self._pool[off].possible[None, self._day]
        # The links of the set are trimmed as if they were one link of one member.
        trimmer = self._problem.trimmer(self._day, np.array([[0.0, 1.0]]), stays_off=False)
        before = None if self._before is None else np.array([self._before[list(off)].any()], np.int16)
        return [NONE_OFF if awake else off for awake in trimmer.awake(must_wake.astype(np.int16), before)[0]]

    def _propose(self, current: DayPlan, allowance: float) -> Choice:
        rng, pool, choice = self._rng, self._pool, current.choice
        edges = [slot for slot in range(self._slots) if choice[slot] != choice[slot - 1]]
        if edges and rng.random() < 0.3:
            # Move the moment of a change.
            edge, length = rng.choice(edges), rng.randint(1, max(self._slots // 12, 1))
            earlier = rng.random() < 0.5
            window = self._window(edge - length if earlier else edge, length)
            return self._with(choice, window, dict.fromkeys(choice, choice[edge if earlier else edge - 1]))
        first, last = (rng.choice([0, *edges]) if rng.random() < 0.5 else rng.randrange(self._slots) for _ in "ab")
        window = self._window(first, (last - first) % self._slots or self._slots)
        model = choice[first]
        if rng.random() < 0.25:
            return self._with(choice, window, dict.fromkeys(choice, rng.choice(choice)))
        flip = random_flip(self._problem, model, rng)
        others = {off: (off | flip - model) - (flip & model) for off in dict.fromkeys(choice[slot] for slot in window)}
        known = {off: other for off, other in others.items() if other in pool or pool.spent < allowance}
        return self._with(choice, window, known)

    def _from_pool(self, current: DayPlan) -> Choice:
        """One of the sets tried so far, for the run of slots in which it would gain the most if changes were free."""
        pool, rng = self._pool, self._rng
        numbers = rng.sample(range(len(pool.sets)), min(len(pool.sets), _SAMPLED_SETS))
        costs = np.array([pool.free_costs[number][self._day] for number in numbers])
        now = self._problem.table.watts_of(current.needs) * self._seconds + self._transport(current.choice)
        turn = rng.randrange(self._slots)
        gains = np.roll(np.maximum(now - costs, -now.sum()), -turn, axis=1)
        sums = np.cumsum(np.pad(gains, ((0, 0), (1, 0))), axis=1)
        row, end = np.unravel_index((sums - np.minimum.accumulate(sums, axis=1)).argmax(), sums.shape)
        first = int(sums[row, : end + 1].argmin())
        window = self._window(first + turn, int(end) - first)
        return self._with(current.choice, window, dict.fromkeys(current.choice, pool.sets[numbers[row]]))

    def _window(self, first: int, length: int) -> list[int]:
        """It may run on past midnight into the day's first slots, since the night is at both ends."""
        return [slot % self._slots for slot in range(first, first + length)]

    def _with(self, choice: Choice, window: list[int], replacements: dict[LinkSet, LinkSet]) -> Choice:
        """`choice` with the replacements made in those slots of the `window` where they are possible."""
        changed, first = choice.copy(), self._day.start
        for slot in window:
            other = replacements.get(choice[slot], choice[slot])
            if (needs := self._pool.needs(other)) and needs.possible[first + slot]:
                changed[slot] = other
        return changed

    def _cheapest(self, choices: list[Choice], current: DayPlan | None) -> DayPlan:
        """Only the links whose needs differ from those under `current` are trimmed again."""
        needs = np.array([self._needs(choice) for choice in choices])
        costs = np.zeros(needs.shape[:2]) + (current.link_costs if current else 0.0)
        differs = np.asarray((needs != (current.needs if current else -1)).any(axis=2))
        links = np.nonzero(differs)[1]
        before = None if self._before is None else self._before[links]
        rerouting = _REROUTING_SECONDS * self._problem.table.watts[links, 1] * self._switches(needs[differs], before)
        costs[differs] = self.trimmer.costs(needs[differs], before, links) + rerouting
        joules = costs.sum(axis=1) + [self._transport(choice).sum() + self._swaps(choice) for choice in choices]
        best = int(joules.argmin())
        return DayPlan(choices[best], needs[best].copy(), costs[best], float(joules[best]))

    def _swaps(self, choice: Choice) -> float:
        """The joules that stand for the risk of links coming on just as others go off."""
        if not self._swap_joules:
            return 0.0
        sets = [off for off, _ in itertools.groupby(choice)]
        pairs = itertools.pairwise([*sets, sets[0]] if self._problem.daily else sets)
        count = sum(not (one <= other or other <= one) for one, other in pairs)
        return count * self._swap_joules

    def _switches(self, needs: Counts, before: Counts | None) -> Floats:
        """How often each row goes off or comes on."""
        first = needs[:, -1] if self._problem.daily else needs[:, 0] if before is None else before
        return np.asarray(np.diff(needs == 0, prepend=first[:, None] == 0).sum(axis=1), float)

    def _needs(self, choice: Choice) -> Counts:
        return np.hstack([self._pool[off].members[:, slots] for off, slots in self._runs(choice)])

    def _transport(self, choice: Choice) -> Floats:
        return np.hstack([self._pool[off].transport[slots] for off, slots in self._runs(choice)])

    def _runs(self, choice: Choice) -> list[tuple[LinkSet, slice]]:
        runs, first = [], self._day.start
        for off, slots in itertools.groupby(choice):
            runs.append((off, slice(first, first := first + len(list(slots)))))
        return runs
