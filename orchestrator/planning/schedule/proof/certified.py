"""The checker's bounds on the loads, for every matrix that agrees with the counters.

It routes each pair itself, and takes nothing from the search. The factors that a linear programme suggests count only
once it has added up, pair by pair, that they cover what the direction gains.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from orchestrator.planning.schedule.model.ecmp import Floats, Routes
from orchestrator.planning.schedule.proof.counters import Counters
from orchestrator.planning.schedule.proof.factors import LEAST_GAIN
from orchestrator.planning.schedule.proof.splits import Split, all_splits, splits_on

# A flow → how much more of it one direction carries than with everything awake, which may be less than nothing.
Shift = dict[int, float]

# Loads are sums of floats, so one that is exactly at its limit may pass it by this factor.
_ROUNDING = 1 + 1e-9
# The programmes that are solved only to report the highest load more exactly.
_FOR_THE_FIGURE = 3
_MOST_NUMBERS_KEPT, _MOST_ROUTINGS_KEPT = 20_000_000, 64


class Left(NamedTuple):
    """What a failure leaves: the links that it takes `down`, and each direction's `capacity[direction, step]`."""

    down: frozenset[int]
    capacity: Floats


class Bounded(NamedTuple):
    """The most that each direction's utilisation can be, as `[direction, step]`."""

    utilisation: Floats
    # The same, but 0 where it is no higher than today's for any matrix.
    judged: Floats


class _Rise:
    """The `most[step]` that one direction's load can rise by, given its `gains`. Each programme lowers it."""

    def __init__(self, counters: Counters, gains: Shift, changed: Collection[int]) -> None:
        self._counters, self._gains = counters, gains
        self.most = np.full(counters.readings.shape[1], np.inf)
        # The steps for which no factors are better.
        self.is_tight = np.zeros(len(self.most), bool)
        factors: dict[int, float] = {}
        for flow, gain in gains.items():
            shares = counters.counted[flow]
            counter = max([each for each in shares if each in changed] or shares, key=shares.__getitem__)
            factors[counter] = max(factors.get(counter, 0.0), gain / shares[counter])
        self._lower_to(factors)

    def tighten(self, step: int) -> None:
        counters, self.is_tight[step] = self._counters, True
        flows, gains = np.array(list(self._gains)), np.array(list(self._gains.values()))
        numbers, suggested = counters.factors.tightest(flows, gains, counters.readings[:, [step]])
        for row in suggested.tolist():
            factors = {counter: factor for counter, factor in zip(numbers.tolist(), row, strict=True) if factor > 0}
            covered = min(
                sum(factors.get(counter, 0.0) * share for counter, share in counters.counted[flow].items()) / gain
                for flow, gain in self._gains.items()
            )
            if 0 < covered < math.inf:
                self._lower_to({counter: factor / covered for counter, factor in factors.items()})

    def _lower_to(self, factors: Mapping[int, float]) -> None:
        np.minimum(self.most, np.array(list(factors.values())) @ self._counters.readings[list(factors)], out=self.most)


class _Moved(NamedTuple):
    """The routes of one state, by the directions that differ from today's. `gone` are those that are down."""

    shifts: dict[int, Shift]
    rises: dict[int, _Rise]
    gone: list[int]


class _Routing:
    """One set of `costs`, and what the loss of more links makes of it."""

    def __init__(self, counters: Counters, costs: Sequence[float], rises: dict[bytes, _Rise]) -> None:
        self._counters, self._rises, self._routes = counters, rises, Routes(counters.links, costs)
        self._splits = all_splits(self._routes)
        self._changed = {each for each, cost in enumerate(costs) if cost != counters.costs[each]}
        gone = [direction for direction, cost in enumerate(costs) if cost == math.inf]
        moves = [
            (source, target, split, self._splits[target].get(source, {}))
            for target, sources in counters.splits.items()
            for source, split in sources.items()
        ]
        self._moved = {frozenset[int](): self._after(_Moved({}, {}, gone), moves, [])}

    def without(self, links: frozenset[int]) -> _Moved:
        if links not in self._moved:
            moves = []
            for target, (affected, tree) in self._routes.without(links).items():
                old = self._splits[target]
                new = splits_on(self._routes, tree, old)
                moves += [(source, target, old[source], new.get(source, {})) for source in affected]
            lost = [2 * link + side for link in links for side in (0, 1)]
            self._moved[links] = self._after(self._moved[frozenset()], moves, lost)
        return self._moved[links]

    def _after(self, before: _Moved, moves: list[tuple[str, str, Split, Split]], lost: list[int]) -> _Moved:
        """Each of the `moves` is a source and a target, with their old split and their new one."""
        numbers, counted = self._counters.numbers, self._counters.counted
        news: defaultdict[int, Shift] = defaultdict(dict)
        for source, target, old, new in moves:
            flow = numbers[target] * len(numbers) + numbers[source]
            for direction in old.keys() | new.keys() if old != new and counted[flow] else ():
                if (share := new.get(direction, 0.0)) != old.get(direction, 0.0):
                    news[direction][flow] = share - counted[flow].get(direction, 0.0)
        shifts, rises, changed = before.shifts.copy(), before.rises.copy(), self._changed.union(lost)
        for direction, new in news.items():
            shifts[direction] = shift = shifts.get(direction, {}) | new
            rises.pop(direction, None)
            if gains := {flow: shift[flow] for flow in sorted(shift) if shift[flow] > LEAST_GAIN}:
                if (key := np.array([*gains, *gains.values()]).tobytes()) not in self._rises:
                    self._rises[key] = _Rise(self._counters, gains, changed)
                rises[direction] = self._rises[key]
        return _Moved(shifts, rises, before.gone + lost)


class Certifier:
    """Bounds the utilisation of any state of the network. It solves a programme only where the simple bound fails."""

    def __init__(self, counters: Counters) -> None:
        self._counters, self._rises = counters, dict[bytes, _Rise]()
        self._measured, self._unknown = counters.readings[: counters.directions], counters.unknown
        self._most_rises = _MOST_NUMBERS_KEPT // (counters.readings.shape[1] + 500)
        self._today = _Routing(counters, counters.costs, self._rises)
        kept = min(max(self._most_rises // counters.directions**2 * 10, 2), _MOST_ROUTINGS_KEPT)
        self._routing = functools.lru_cache(kept)(lambda costs: _Routing(counters, costs, self._rises))

    def utilisation(self, costs: Sequence[float], steps: Sequence[int], capacity: Floats, limit: float) -> Floats:
        """`[direction, step]`, where each step's highest is as low as it can be proved, or else within the `limit`.

        A direction with no reading counts as 0 only while it has all its capacity and gains no traffic.
        """
        ours, today = Left(frozenset(), capacity), Left(frozenset(), self._counters.capacity[:, None])
        return self._bounded(costs, steps, ours, today, limit, only_unknown=True).judged

    def after(self, costs: Sequence[float], steps: Sequence[int], ours: Left, today: Left, limit: float) -> Bounded:
        """After a failure, which with everything awake leaves `today`.

        Today's load after it is not known either, so a bound on that excuses nothing. A direction is no worse than
        today only if it has no less capacity, and carries no more of any pair's traffic.
        """
        return self._bounded(costs, steps, ours, today, limit, only_unknown=False)

    def _bounded(
        self, costs: Sequence[float], steps: Sequence[int], ours: Left, today: Left, limit: float, *, only_unknown: bool
    ) -> Bounded:
        if len(self._rises) > self._most_rises:
            self._rises.clear()
        routing = self._today if tuple(costs) == self._counters.costs else self._routing(tuple(costs))
        steps, (shifts, rises, gone) = list(steps), routing.without(ours.down)
        measured, unknown, columns = self._measured[:, steps], self._unknown[:, steps], np.array(steps)
        per_rate = np.divide(1.0, ours.capacity, out=np.zeros(ours.capacity.shape), where=ours.capacity > 0)
        per_rate[gone] = 0.0
        shares, is_tight = measured.copy(), np.ones(measured.shape, bool)
        if rises:
            shares[list(rises)] += np.array([rise.most for rise in rises.values()])[:, columns]
            is_tight[list(rises)] = np.array([rise.is_tight for rise in rises.values()])[:, columns]
        shares *= per_rate
        spared = (ours.capacity >= today.capacity) & (unknown if only_unknown else unknown | (shares > min(limit, 1)))
        for direction in np.flatnonzero(spared.any(axis=1)).tolist():
            others = self._today.without(today.down).shifts
            spared[direction] &= _is_no_more(shifts.get(direction, {}), others.get(direction, {}))
        shares[spared & unknown] = 0.0

        def tighten(direction: int, column: int) -> None:
            rise = rises[direction]
            rise.tighten(steps[column])
            lower = (measured[direction] + rise.most[columns]) * per_rate[direction]
            shares[direction], is_tight[direction, column] = np.minimum(shares[direction], lower), True

        every = np.arange(len(steps))
        while True:
            highest = (judged := shares * ~spared).argmax(axis=0)
            loose = judged[highest, every] * ~is_tight[highest, every]
            if loose.max() <= limit * _ROUNDING:
                break
            tighten(int(highest[column := int(loose.argmax())]), column)
        for _ in range(_FOR_THE_FIGURE):
            if not is_tight[cell := divmod(int(shares.argmax()), len(steps))]:
                tighten(*cell)
        return Bounded(shares, shares * ~spared)


def _is_no_more(ours: Shift, others: Shift) -> bool:
    return all(ours.get(flow, 0.0) <= others.get(flow, 0.0) + LEAST_GAIN for flow in ours.keys() | others.keys())
