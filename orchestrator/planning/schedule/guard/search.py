"""Chooses the links that go off, and their order, by a beam search over the stages."""

import contextlib
import itertools
import math
import random
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from orchestrator.planning.deadline import Deadline, OutOfTime
from orchestrator.planning.schedule.guard.problem import GuardProblem
from orchestrator.planning.schedule.guard.stage import Stage
from orchestrator.planning.schedule.model.link_table import WITHIN, LinkSet
from orchestrator.planning.schedule.model.routing import Floats
from orchestrator.planning.schedule.model.timetable import Counts

# The plan is for days that it has not seen, so a stage is judged on the past and on this much more traffic.
_SCALES = (1.0, 1.3)
# The `Prover`'s margins: in the search, and for the chosen plan of a network that is small enough to prove twice.
_MARGIN, _FINAL_MARGIN = _SCALES[-1], 4.0
# Without and with a reserve, the beam is as wide as this effort divided by the problem's size. The guess at a stage's
# power is poorer with a reserve, so that so many times more stages are tried.
_EFFORT, _WIDEST, _TRIED_WITH_RESERVE = (1.2e5, 4e4), (6, 2), 4
# The search ends once so many more links have brought no gain.
_PATIENCE = 3
# A large network with no reserve judges only so many links again at each stage: those that were the best last time.
_JUDGED_AGAIN = 12


class _Option(NamedTuple):
    watts: float
    before: Stage
    link: int


class Search:
    """`on_progress` is told the share that is done. A `quick` search is the one that the largest networks get."""

    def __init__(
        self,
        problem: GuardProblem,
        deadline: Deadline,
        seed: int,
        on_progress: Callable[[float], None],
        *,
        quick: bool = False,
    ):
        self._problem, self._deadline, self._on_progress = problem, deadline, on_progress
        table, reserve = problem.table, problem.limits.reserve
        affordable = 0.0 if quick else _EFFORT[reserve] / problem.size
        self._width = int(np.clip(affordable, 1, _WIDEST[reserve]))
        self._tries = int(np.clip(affordable * _TRIED_WITH_RESERVE, 1, self._width * _TRIED_WITH_RESERVE))
        self._tries = self._tries if reserve else self._width
        self._is_small = affordable >= 0.25
        self._order = random.Random(seed).sample(range(len(table.links)), len(table.links))
        self._best = Stage(problem, _MARGIN, deadline)
        self._trimmed = [self._best.members(scale) for scale in _SCALES]
        # The links that could not go off at a stage. They are not tried again after it, where there is less room.
        self._refused: dict[LinkSet, set[int]] = {frozenset(): set()}
        # Link → the guess at how much its going off would add to the power, when that was last judged.
        self._guesses: dict[int, float] = {}
        self.timed_out = False

    def last_stage(self) -> Stage:
        """It and the stages before it have all their bounds."""
        with contextlib.suppress(OutOfTime):
            self._search()
            if self._is_small:
                self._prove_again()
        self.timed_out = self._deadline.expired()
        return self._best

    def _search(self) -> None:
        beam, least, table = [self._best], self._watts_of(self._best), self._problem.table
        while beam and len(beam[0].off) < len(self._best.off) + _PATIENCE:
            is_lazy = not (self._is_small or self._problem.limits.reserve) and beam[0] is self._best
            before, beam = beam, (is_lazy and self._next_beam(beam, _JUDGED_AGAIN)) or self._next_beam(beam)
            if beam and (watts := self._watts_of(beam[0])) < least * WITHIN:
                self._complete(beam[0])
                self._best, least = beam[0], watts
            for stage in before:
                stage.release()
            self._on_progress(min(len(before[0].off) / max(len(table.links) - table.routing.nodes + 2, 1), 1.0))

    def _next_beam(self, beam: list[Stage], most: int | None = None) -> list[Stage]:
        """The best first. The dear proof that a link can go off is made only for those that would be kept."""
        options = sorted((each for stage in beam for each in self._options(stage, most)), key=lambda each: each.watts)
        kept: dict[LinkSet, Stage] = {}
        staying = self._staying(options)
        while not kept and (tried := list(itertools.islice(staying, self._tries))):
            for stage in sorted(tried, key=self._watts_of):
                self._deadline.check()
                assert stage.before
                if len(kept) < self._width and stage.arrival:
                    kept[stage.off], self._refused[stage.off] = stage, set(self._refused[stage.before.off])
                elif len(kept) < self._width:
                    self._refused[stage.before.off].add(stage.link)
        return list(kept.values())

    def _staying(self, options: list[_Option]) -> Iterator[Stage]:
        """The stages that keep the limits, and never run out in the past."""
        problem, seen = self._problem, set()
        for _, before, link in options:
            self._deadline.check()
            if (off := before.off | {link}) in seen:
                continue
            seen.add(off)
            if problem.may_be_off(off) and problem.allows((stage := before.then(link)).state) and stage.stay:
                yield stage
            else:
                self._refused[before.off].add(link)

    def _options(self, stage: Stage, most: int | None) -> Iterator[_Option]:
        """With a guess at the power, by which each arc's need changes as its load does."""
        problem, table, now = self._problem, self._problem.table, self._watts_of(stage)
        assert stage.stay
        candidates = problem.candidates(stage.off) - self._refused[stage.off]
        links = [link for link in self._order if link in candidates]
        if most and self._guesses:
            links = sorted(links, key=self._guesses.__getitem__)[:most]
        self._guesses |= dict.fromkeys(links, math.inf)
        failures = stage.state.failures if problem.limits.reserve else stage.state.failures_of(links)
        for link in (link for link in links if not failures.cuts[link]):
            self._deadline.check()
            change = np.zeros_like(stage.loads)
            if link in failures.changes:
                change[failures.changes[link][0]] = failures.changes[link][1]
            loads, capacity = stage.loads + change, table.capacity[:, None]
            own = loads / capacity / problem.limits.max_utilisation
            if not ((fullest := own.max(axis=0))[stage.calm] * WITHIN > 1).any():
                fill = np.maximum(own, stage.stay.fill + change / capacity) if problem.limits.reserve else own
                members = [problem.members(fill * scale) for scale in _SCALES]
                watts = self._watts(stage.off | {link}, members, fullest, loads)
                self._guesses[link] = watts - now
                yield _Option(watts, stage, link)

    def _watts_of(self, stage: Stage) -> float:
        assert stage.stay
        return self._watts(stage.off, list(map(stage.members, _SCALES)), stage.stay.fullest, stage.loads)

    def _watts(self, off: LinkSet, members: list[Counts], fullest: Floats, loads: Floats) -> float:
        """The mean power that the guard can change. Where the stage runs out, bundles are only trimmed."""
        past, table, watts = self._problem.past, self._problem.table, 0.0
        for scale, needed, trimmed in zip(_SCALES, members, self._trimmed, strict=True):
            needed[list(off)] = 0
            awake = past.held(np.where(fullest * scale * WITHIN > 1, trimmed, needed))
            watts += past.mean(table.watts_of(awake) + scale * table.watts_per_rate @ loads)
        return watts / len(_SCALES)

    def _complete(self, last: Stage) -> None:
        """Do now, within the time limit, what writing this plan would ask for."""
        for stage in last.stages:
            _ = [bounds.of_arc for bounds in (stage.stay, stage.before and stage.arrival, stage.back) if bounds]
            if stage.before:
                stage.before.release()

    def _prove_again(self) -> None:
        stage = Stage(self._problem, _FINAL_MARGIN, self._deadline)
        for each in self._best.stages[1:]:
            stage = stage.then(each.link)
            if not (stage.stay and stage.arrival):
                return
        self._complete(stage)
        # Bounds that the time limit has left loose would be no improvement.
        self._deadline.check()
        self._best = stage
