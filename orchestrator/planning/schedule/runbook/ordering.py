"""From one step's links to the next's: in which order their costs change, and which of that precedes the step's start.

One link changes at a time. The usual order restores links before the step begins and drains others after that. Where a
state on that way breaks a limit, a depth-first search tries the other orders, on either side of the step's start.
"""

import bisect
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orchestrator.planning.schedule.model.timetable import Counts, Schedule
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.planning.schedule.runbook.stages import draining_stages
from orchestrator.planning.schedule.runbook.states import StateJudge

Off = frozenset[int]

# The search gives up after trying so many moves for each link that changes, and a few more.
_TRIES_PER_LINK, _MORE_TRIES = 5, 15


class Move(NamedTuple):
    """One link is drained or restored. Each of its `sides` has its costs in turn, without the present one."""

    link: int
    draining: bool
    sides: tuple[list[int], list[int]]

    @property
    def stages(self) -> int:
        return max(map(len, self.sides))


class Handover(NamedTuple):
    """The `moves` towards the links of `slot`, in turn from `begin` on. The first `early` precede its start."""

    slot: int
    begin: float
    end: float
    moves: tuple[Move, ...]
    early: int


class _Place(NamedTuple):
    """How far the search has come. `seconds` is None until the step has begun."""

    off: Off
    moves: tuple[Move, ...] = ()
    early: int = 0
    seconds: float | None = None


class Ordering:
    """Finds the handovers of a schedule. A slot beyond its ends is wholly awake, or in a daily one wraps round.

    Without `first_day`, the drains that set a daily schedule going are in the usual order, safe or not.
    """

    def __init__(self, costs: IgpCosts, judge: StateJudge, *, first_day: bool = True) -> None:
        self._costs, self._judge, self._first_day = costs, judge, first_day
        self._stages: dict[tuple[Off, int], list[list[int]]] = {}

    def off_in(self, column: Counts) -> Off:
        return frozenset(np.flatnonzero(column == 0).tolist()).intersection(self._costs.usual)

    def handover(self, schedule: Schedule, slot: int, earliest: float) -> Handover:
        """Nothing is done before `earliest`. If no order keeps the limits, it is the usual one."""
        before, after = column_of(schedule, slot - 1), column_of(schedule, slot)
        start = (*schedule.times.starts, schedule.times.end)[slot]
        place = self._search(
            schedule, slot, self.off_in(before), self.off_in(after), np.maximum(before, after), earliest
        )
        early = self._seconds(place.moves[: place.early])
        assert place.seconds is not None
        return Handover(slot, max(start - early, earliest), place.seconds, place.moves, place.early)

    def first_drains(self, schedule: Schedule, off: Off) -> Handover:
        """From everything awake, as a daily schedule needs on its first day."""
        members = np.array([len(link.cables) for link in schedule.links])
        place = self._search(schedule, 0, frozenset(), off, members, 0.0, judged=self._first_day)
        return Handover(0, 0.0, self._seconds(place.moves), place.moves, 0)

    def _search(
        self,
        schedule: Schedule,
        slot: int,
        first: Off,
        last: Off,
        members: Counts,
        earliest: float,
        *,
        judged: bool = True,
    ) -> _Place:
        starts, stage_seconds = schedule.times.starts, self._costs.stage_seconds
        start = (*starts, schedule.times.end)[slot]

        def holds(costs: dict[int, tuple[int, int]], seconds: float | None, *, fleeting: bool = False) -> bool:
            if seconds is None:
                slots = {(slot - 1) % len(starts)}
            else:
                slots = {bisect.bisect(starts, at) - 1 for at in (seconds, seconds + stage_seconds - 1)}
            awake = tuple(frozenset(range(1, count + 1)) for count in members.tolist())
            return not any(self._judge.fault(costs, awake, each, fleeting=fleeting) for each in slots)

        def is_safe(place: _Place, move: Move) -> bool:
            costs = self._costs.drained_at(place.off)
            for number, stage in enumerate(itertools.zip_longest(*move.sides)):
                at = None if place.seconds is None else place.seconds + number * stage_seconds
                old = costs[move.link]
                new = costs[move.link] = stage[0] or old[0], stage[1] or old[1]
                halves = ({**costs, move.link: half} for half in ((new[0], old[1]), (old[0], new[1])) if all(stage))
                if not (holds(costs, at) and all(holds(half, at, fleeting=True) for half in halves)):
                    return False
            return not (move.draining and self._costs.undrainable(place.off | {move.link}))

        def following(place: _Place, *, judged: bool) -> Iterator[_Place]:
            restores, drains = sorted(place.off - last), sorted(last - place.off)
            if place.seconds is None:
                # A step with no link off may be one in which none may be, so no link is drained during it.
                # None stands for the start of the step.
                may_begin = not (judged and restores and not last and has_room)
                options = [*restores, *[None] * may_begin, *drains * bool(first)]
            else:
                options = [*drains, *restores] if judged else [*restores, *drains]
            for link in options:
                if link is None:
                    if not (judged and not holds(self._costs.drained_at(place.off), max(start, earliest))):
                        yield place._replace(early=len(place.moves), seconds=max(start, earliest))
                    continue
                move = self._move(place.off, link)
                moves = (*place.moves, move)
                fits = place.seconds is not None or start - self._seconds(moves) >= earliest
                if fits and (not judged or (next(tries, None) is not None and is_safe(place, move))):
                    seconds = None if place.seconds is None else place.seconds + self._seconds([move])
                    yield _Place(place.off ^ {link}, moves, place.early, seconds)

        def walk(*, judged: bool) -> _Place | None:
            seen, stack = set(), [iter([_Place(first)])]
            while stack:
                if (place := next(stack[-1], None)) is None:
                    stack.pop()
                elif place.off == last and place.seconds is not None:
                    return place
                elif (key := (place.off, place.seconds is None)) not in seen:
                    seen.add(key)
                    stack.append(following(place, judged=judged))
            return None

        tries = iter(range(_TRIES_PER_LINK * len(first ^ last) + _MORE_TRIES))
        usual = walk(judged=False)
        assert usual
        has_room = usual.early >= len(first - last)
        return (judged and first != last and walk(judged=True)) or usual

    def _move(self, off: Off, link: int) -> Move:
        others = off - {link}
        if (others, link) not in self._stages:
            self._stages[others, link] = draining_stages(self._costs, self._costs.drained_at(others), link)
        there, back = (costs[-2::-1] if link in off else costs[1:] for costs in self._stages[others, link])
        return Move(link, link not in off, (there, back))

    def _seconds(self, moves: tuple[Move, ...] | list[Move]) -> float:
        return self._costs.stage_seconds * sum(move.stages for move in moves)


def column_of(schedule: Schedule, slot: int) -> Counts:
    """The awake members of each link. Before and after a schedule that does not repeat, they all are."""
    if schedule.daily or 0 <= slot < len(schedule.times.starts):
        return schedule.awake[:, slot % len(schedule.times.starts)]
    return np.array([len(link.cables) for link in schedule.links], np.int16)
