"""When each action of a schedule is due.

The costs follow the handovers. A member is awake whenever a step needs it, and throughout a handover if any step that
this touches does. It sleeps in what time is left, if that is long enough to wake it again.
"""

import bisect
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from orchestrator.planning.schedule.model.timetable import Schedule
from orchestrator.planning.schedule.runbook.actions import VERBS, Action, Verb
from orchestrator.planning.schedule.runbook.conditions import with_conditions
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.planning.schedule.runbook.ordering import Handover, Ordering, column_of
from topologies.series import DAY

Period = tuple[float, float]

# A member is shut no sooner than this after the step that needed it, since clocks differ a little.
_MARGIN_SECONDS = 10.0


def actions_of(
    schedule: Schedule, costs: IgpCosts, ordering: Ordering, leads: Sequence[float], hold: float
) -> tuple[Action, ...]:
    """From everything awake, and unless the schedule is daily, back to that.

    A link wakes `leads[link]` s ahead, and its ports change no sooner than `hold` s after they last did.
    """
    first_day, handovers = _handovers(schedule, ordering)
    actions = [action._replace(once=True) for action in _cost_actions(first_day, costs)]
    for handover in handovers:
        actions += _cost_actions(handover, costs)
    for link, needs in enumerate(_needs(schedule, handovers)):
        sleeps = sorted(_held([_sleeps(schedule, needed, leads[link]) for needed in needs], hold))
        for member, verb, seconds, once in _port_actions(sleeps, hold, handovers[0].end, daily=schedule.daily):
            actions += (Action(seconds, verb, link, side, member, once=once) for side in (0, 1))
    if schedule.daily:
        actions = [action._replace(seconds=action.seconds % DAY) for action in actions]
    actions.sort(key=lambda action: (round(action.seconds), VERBS.index(action.verb), action.once, action.link))
    return tuple(with_conditions(actions, costs))


def _handovers(schedule: Schedule, ordering: Ordering) -> tuple[Handover, list[Handover]]:
    """The drains that set a daily schedule going, and the handovers of the first slot and of each that changes a route.

    One that the last leaves no time for begins late.
    """
    times, first_day = schedule.times, Handover(0, 0.0, 0.0, (), 0)
    first = ordering.handover(schedule, 0, -times.durations[-1] / 2 if schedule.daily else times.starts[0])
    if schedule.daily:
        # The first day catches up with the state that the others have at midnight, and every day waits that long.
        moved = {move.link for move in first.moves[: first.early]}
        first_day = ordering.first_drains(schedule, ordering.off_in(column_of(schedule, -1)) ^ moved)
        first = first._replace(end=first.end + first_day.end)
    handovers = [first]
    for slot in range(1, len(times.starts) + (not schedule.daily)):
        if ordering.off_in(column_of(schedule, slot - 1)) != ordering.off_in(column_of(schedule, slot)):
            handovers.append(ordering.handover(schedule, slot, max(handovers[-1].end, times.starts[0])))
    return first_day, handovers


def _cost_actions(handover: Handover, costs: IgpCosts) -> Iterator[Action]:
    seconds, gap = handover.begin, costs.stage_seconds
    for number, (link, draining, sides) in enumerate(handover.moves):
        if number == handover.early:
            seconds = handover.end - gap * sum(move.stages for move in handover.moves[number:])
        verb: Verb = "raise cost" if draining else "restore cost"
        stages = handover.moves[number].stages
        for side, steps in enumerate(sides):
            if costs.is_own(link):
                for n, cost in enumerate(steps):
                    yield Action(seconds + n * gap, verb, link, side, cost=cost, stage=f"{n + 1} of {stages}")
            elif steps:
                yield Action(seconds, verb, link, side, cost=steps[-1], via=tuple(steps[:-1]))
        seconds += stages * gap


def _needs(schedule: Schedule, handovers: Sequence[Handover]) -> Iterator[list[list[Period]]]:
    """For each link and each of its members, the periods in which it must work. They may overlap."""
    edges = (*schedule.times.starts, schedule.times.end)
    during = []
    for slot, begin, end, *_ in handovers:
        if end > begin:
            first = min(slot - 1, bisect.bisect(edges, begin) - 1)
            slots = range(first, max(slot + 1, bisect.bisect_left(edges[:-1], end)))
            during.append((min(begin, edges[slot]), end, np.max([column_of(schedule, n) for n in slots], axis=0)))
    for link, counts in enumerate(schedule.awake):
        needs = []
        for member in range(1, len(schedule.links[link].cables) + 1):
            bounds = np.flatnonzero(np.diff(counts >= member, prepend=False, append=False)).reshape(-1, 2)
            needs.append([(edges[first], edges[last] + _MARGIN_SECONDS) for first, last in bounds.tolist()])
            needs[-1] += [(begin, end) for begin, end, most in during if most[link] >= member]
        yield needs


def _sleeps(schedule: Schedule, needed: list[Period], lead: float) -> Iterator[Period]:
    """From each shut of a member to its wake. Those of a daily schedule go on for a day on either side."""
    times = schedule.times
    if schedule.daily:
        needed = [(begin + day, end + day) for begin, end in needed for day in (-DAY, 0.0, DAY, 2 * DAY)]
        needed += [(-math.inf, -3 * DAY), (math.inf, math.inf)]
    else:
        needed = [*needed, (-math.inf, times.starts[0] + _MARGIN_SECONDS), (times.end, math.inf)]
    needed.sort()
    shuts = itertools.accumulate((end for _, end in needed), max)
    return ((shut, begin - math.ceil(lead)) for shut, (begin, _) in zip(shuts, needed[1:], strict=False))


def _held(sleeps: Sequence[Iterable[Period]], hold: float) -> Iterator[tuple[int, float, float]]:
    """Each member of a link with its shuts and wakes, made shorter or left out until its changes are `hold` apart.

    The last member sleeps longest, and each other one within the sleeps of the next.
    """
    outer: list[Period] = [(-math.inf, math.inf)]
    for member in range(len(sleeps), 0, -1):
        inner = []
        for shut, wake in sleeps[member - 1]:
            if (around := bisect.bisect(outer, shut, key=lambda sleep: sleep[1])) < len(outer):
                first, last = outer[around]
                begin = first if shut <= first else max(shut, first + hold)
                end = last if wake >= last else min(wake, last - hold)
                inner += [(begin, end)] * (end - begin >= max(hold, _MARGIN_SECONDS))
        yield from ((member, shut, wake) for shut, wake in inner)
        outer = inner


def _port_actions(
    sleeps: Sequence[tuple[int, float, float]], hold: float, under_way: float, *, daily: bool
) -> Iterator[tuple[int, Verb, float, bool]]:
    """A link's actions, each with its member, and whether it is for the first day only, once that is `under_way`."""
    first_shut = max(under_way, _MARGIN_SECONDS)
    changes = sorted(at for _, *period in sleeps for at in period if 0 <= at < DAY)
    if any(0 < abs(at - first_shut) < hold for at in changes):
        # The first day joins in with the link's next change.
        first_shut = next((at for at in changes if at >= first_shut), first_shut)
    for member, shut, wake in sleeps:
        if daily and shut < 0 and first_shut + _MARGIN_SECONDS <= wake:
            yield member, "shut", first_shut, True
        elif not daily or 0 <= shut < DAY:
            yield member, "shut", shut, False
            yield member, "wake", wake, False
