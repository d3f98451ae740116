"""Red-blue set cover: the suspects whose paths take in the most alarms and the fewest silent monitors.

A suspect is a number that stands for a set of paths. A path's reward is positive if it has an alarm, and negative if it
is silent. The best cover earns the most, and among those has the fewest suspects. Finding it is NP-hard.

It is solved again without the suspects that it chose. Only one that is in every best cover is blamed alone, and any
other forms a group with those that can stand in for it. If time runs out, the answer is the better of the solver's and
the greedy cover.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import networkx as nx

from orchestrator.planning.deadline import Deadline
from orchestrator.planning.solver.highs import Solver
from orchestrator.planning.solver.programme import Programme

# The reward for choosing at least one of these suspects.
Rewards = dict[frozenset[int], int]

# Ties must be exact. The feasibility jump heuristic adds a fixed cost to each of the many small solves.
_SOLVER_OPTIONS = {"mip_rel_gap": 0.0, "mip_heuristic_run_feasibility_jump": False}


@dataclass
class Cover:
    """`chosen` is one best cover. Every best cover has a suspect from each of `blamed`, unless time ran out."""

    chosen: set[int] = field(default_factory=set)
    blamed: list[set[int]] = field(default_factory=list)
    timed_out: bool = False


def best_cover(suspects: Mapping[int, Collection[int]], rewards: Sequence[int], deadline: Deadline) -> Cover:
    cover = Cover()
    for part in _independent_parts(suspects, rewards):
        search = _CoverSearch(part, deadline)
        chosen = search.best()
        cover.chosen |= chosen
        certain = search.indispensable(chosen)
        cover.blamed += [{one} if one in certain else search.substitutes(one, chosen) for one in sorted(chosen)]
        cover.timed_out |= search.timed_out
    return cover


def _independent_parts(suspects: Mapping[int, Collection[int]], rewards: Sequence[int]) -> Iterator[Rewards]:
    """The smallest come first, so that one hard part cannot take the time of all the others."""
    on_path = defaultdict(list)
    for suspect, paths in suspects.items():
        for path in paths:
            on_path[path].append(suspect)
    merged: Counter[frozenset[int]] = Counter()
    joined = nx.utils.UnionFind()
    for path, crossed in on_path.items():
        merged[frozenset(crossed)] += rewards[path]
        joined.union(*crossed)
    parts: dict[int, Rewards] = defaultdict(dict)
    for together, reward in merged.items():
        if reward:
            parts[joined[min(together)]][together] = reward
    yield from sorted(parts.values(), key=len)


class _CoverSearch:
    """Finds a best cover of one independent part, and then its ties, by solving again with suspects ruled out."""

    def __init__(self, rewards: Rewards, deadline: Deadline) -> None:
        self.timed_out = False
        self._rewards = rewards
        self._deadline = deadline
        self._suspects = sorted(set().union(*rewards))
        self._terms: dict[int, set[frozenset[int]]] = defaultdict(set)
        for together in rewards:
            for suspect in together:
                self._terms[suspect].add(together)
        # The least difference in rewards must outweigh any number of suspects.
        self._scale = (len(self._suspects) + 1) / math.gcd(*rewards.values())
        self._variables = {suspect: number for number, suspect in enumerate(self._suspects)}
        self._solver = Solver(self._programme(), _SOLVER_OPTIONS) if len(self._suspects) > 1 else None

    def best(self) -> set[int]:
        solved = self._solve(set())
        chosen = max(solved, self._greedy(), key=self._score) if self.timed_out else solved
        if self._solver:
            # From here on only ties matter, and showing that there is none is quicker than finding the next best.
            self._solver.set_cutoff(len(chosen) - self._scale * self._score(chosen)[0] + 0.5)
        return chosen

    def indispensable(self, chosen: set[int]) -> set[int]:
        """Those in every cover that is as good as `chosen`. Mostly all are, and one proof does for them together."""
        certain, score = set(chosen), self._score(chosen)
        while self._solver and certain and not self.timed_out:
            all_of_them = {self._variables[suspect]: 1.0 for suspect in sorted(certain)}
            with self._solver.requiring(all_of_them, 0, len(certain) - 1):
                alternative = self._solve(set())
            if self._score(alternative) != score:
                break
            certain &= alternative
        return certain

    def substitutes(self, suspect: int, chosen: set[int]) -> set[int]:
        """`suspect` and those that can replace it, until no cover without any of them is as good as `chosen`."""
        group, score = {suspect}, self._score(chosen)
        alarms = {together for together in self._terms[suspect] if self._rewards[together] > 0}
        while not self.timed_out and self._score(alternative := self._solve(group)) == score:
            newcomers = alternative - chosen
            group |= {other for other in newcomers if self._terms[other] & alarms} or newcomers
        return group

    def _score(self, chosen: set[int]) -> tuple[int, int]:
        return sum(reward for together, reward in self._rewards.items() if together & chosen), -len(chosen)

    def _greedy(self) -> set[int]:
        """The set-cover heuristic of MFAULT, for when the solver has no time to do better."""
        gains = {suspect: sum(map(self._rewards.__getitem__, self._terms[suspect])) for suspect in self._suspects}
        chosen, covered = set(), set[frozenset[int]]()
        while gains[best := max(gains, key=gains.__getitem__)] > 0:
            chosen.add(best)
            for together in self._terms[best] - covered:
                covered.add(together)
                for suspect in together:
                    gains[suspect] -= self._rewards[together]
        return chosen

    def _programme(self) -> Programme:
        """A binary for each suspect, then a variable for each reward that says whether it is earned."""
        programme = Programme()
        for _ in self._suspects:
            programme.variable(1.0, integer=True)
        for together, reward in self._rewards.items():
            earned = programme.variable(-self._scale * reward)
            choices = sorted(self._variables[suspect] for suspect in together)
            if reward > 0:
                programme.require({earned: 1.0, **dict.fromkeys(choices, -1.0)}, most=0.0)
            else:
                for choice in choices:
                    programme.require({earned: 1.0, choice: -1.0}, least=0.0)
        return programme

    def _solve(self, ruled_out: set[int]) -> set[int]:
        if self._solver is None:
            return self._greedy() - ruled_out
        self._solver.set_bounds({number: (0, suspect not in ruled_out) for suspect, number in self._variables.items()})
        solution = self._solver.solve(self._deadline)
        self.timed_out |= solution.timed_out
        return {suspect for suspect, value in zip(self._suspects, solution.values or (), strict=False) if value > 0.5}
