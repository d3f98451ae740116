"""Follows a list of actions, whoever wrote it, and judges every state that is not one of the schedule's own steps."""

import bisect
import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.model.sleep_hours import may_sleep
from orchestrator.planning.schedule.model.timetable import Counts
from orchestrator.planning.schedule.runbook.actions import Moment, Runbook, State, link_name, moments
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.planning.schedule.runbook.stages import reroutings
from orchestrator.planning.schedule.runbook.states import StateJudge, is_uniform
from topologies.durations import duration_text
from topologies.series import DAY


class Breach(NamedTuple):
    """What is wrong at some time. `full` is a link that is too full, and `moving` those whose cost changed last."""

    seconds: float
    slot: int
    text: str
    full: int | None
    moving: frozenset[int]


class Stay(NamedTuple):
    """The time that the network spends in one state during one slot."""

    seconds: float
    duration: float
    slot: int
    state: State
    # The links whose costs changed last.
    moving: frozenset[int]


def stays(runbook: Runbook, costs: IgpCosts, played: Sequence[Moment]) -> Iterator[Stay]:
    """Through the schedule's time, or the first two days of a daily one."""
    times, state, moving, done = runbook.times, State.whole(costs), frozenset[int](), 0
    edges = [round(day + start) for day in (0, DAY)[: 1 + runbook.daily] for start in times.starts]
    end = round(2 * DAY if runbook.daily else times.end)
    cuts = sorted({*edges, *(moment.seconds for moment in played if edges[0] < moment.seconds < end)})
    for seconds, until in zip(cuts, (*cuts[1:], end), strict=True):
        while done < len(played) and played[done].seconds <= seconds:
            actions, done = played[done].actions, done + 1
            state = state.after(actions)
            moving = frozenset(action.link for action in actions if not action.member) or moving
        yield Stay(seconds, until - seconds, (bisect.bisect(edges, seconds) - 1) % len(times.starts), state, moving)


class RunbookCheck:
    """`checked` are the steps that the schedule's checker answers for. A port works `leads[link]` s after its wake."""

    def __init__(
        self,
        runbook: Runbook,
        costs: IgpCosts,
        judge: StateJudge,
        leads: Sequence[float],
        checked: Counts,
        limits: ScheduleLimits,
        *,
        first_day: bool = True,
    ) -> None:
        self._runbook, self._costs = runbook, costs
        # The stages of one link's cost follow each other, and have the same routes without that link.
        self._reroutings = functools.lru_cache(1)(lambda others, link: reroutings(costs, dict(others), link))
        played = moments(runbook, costs, leads)
        self.breaches = list(self._wrong_actions(played))
        self.states, self.utilisation = 0, 0.0
        at_once = list(stays(runbook, costs, moments(runbook, costs, [0.0] * len(leads))))
        self.breaches += self._untimely(at_once, limits)
        # A slow member that comes up sooner than it must lowers its bundle's capacity sooner.
        sooner = [] if all(map(is_uniform, costs.links)) else at_once
        seen = set()
        for seconds, _, slot, state, moving in (*stays(runbook, costs, played), *sooner):
            if seconds < DAY and not first_day:
                continue
            key = (slot, state.awake, *state.routed.values())
            if key not in seen and not judge.is_as_good(state.costs, state.awake, checked[:, slot].tolist()):
                utilisation, fault = judge.finding(state.costs, state.awake, slot)
                self.states, self.utilisation = self.states + 1, max(self.utilisation, utilisation)
                self.breaches += [Breach(seconds, slot, *fault, moving)] if fault else []
            seen.add(key)
        self.breaches.sort(key=lambda breach: breach.seconds)
        usual = [stay for stay in at_once if stay.seconds >= DAY or not runbook.daily]
        ports = 2 * sum(len(link.cables) for link in costs.links) * sum(stay.duration for stay in usual)
        self.asleep_share = sum(len(stay.state.shut) * stay.duration for stay in usual) / (ports or 1)

    def _untimely(self, spent: Sequence[Stay], limits: ScheduleLimits) -> Iterator[Breach]:
        """Ports that are shut outside their hours, and links that change again too soon."""
        runbook, before, was_allowed = self._runbook, State.whole(self._costs), True
        starts, end = tuple(stay.seconds for stay in spent), spent[-1].seconds + spent[-1].duration
        allowed = may_sleep(dataclasses.replace(runbook.times, starts=starts, end=end), limits.sleep_hours)
        changed_at: dict[int, float] = {}
        for (seconds, _, slot, state, _), is_allowed in zip(spent, allowed, strict=True):
            outside = () if is_allowed else state.shut if was_allowed else state.shut - before.shut
            texts = {link: f"has a port shut outside {limits.sleep_between}" for link, _, _ in outside}
            for link in {link for link, _, _ in state.shut ^ before.shut}:
                if state.awake[link] != before.awake[link]:
                    # The list gives its times to the second.
                    if (held := seconds - changed_at.get(link, -math.inf)) <= limits.min_hold - 1:
                        texts[link] = f"changes again after {duration_text(held)}, which is less than --min-hold"
                    changed_at[link] = seconds
            for link, text in sorted(texts.items()):
                yield Breach(seconds, slot, f"{link_name(runbook.links[link])} {text}", None, frozenset({link}))
            before, was_allowed = state, is_allowed

    def _wrong_actions(self, played: Sequence[Moment]) -> Iterator[Breach]:
        runbook, state, seen = self._runbook, State.whole(self._costs), set()
        # A port that is ready at the very moment of the next action is ready before it.
        parts = ((at, [a for a in due if (a.verb == "wake") == wakes]) for at, due in played for wakes in (True, False))
        for seconds, actions in parts:
            before, state = state, state.after(actions)
            slot = max(bisect.bisect(runbook.times.starts, seconds % DAY if runbook.daily else seconds) - 1, 0)
            rerouting = {a.link for a in actions if before.routed.get(a.link) != state.routed.get(a.link)}
            in_use = {link for link in rerouting if link in before.routed and link in state.routed}
            for link in sorted({action.link for action in actions}):
                key = (link, *before.routed.items(), state.routed.get(link))
                is_new = link in rerouting and key not in seen
                seen.add(key)
                cables = enumerate(runbook.links[link].cables, 1)
                if any(cable.keep_awake and n in before.awake[link] - state.awake[link] for n, cable in cables):
                    text = "loses a member that must stay awake"
                elif link in in_use and len(in_use) > 1:
                    text = "changes its cost at the same moment as another link, which can make packets loop"
                elif not (is_new and (text := self._harm(link, before, state))):
                    continue
                yield Breach(seconds, slot, f"{link_name(runbook.links[link])} {text}", None, frozenset({link}))
        if left := left_undone(runbook, self._costs):
            yield Breach(runbook.times.end, len(runbook.times.starts) - 1, left, None, frozenset())

    def _harm(self, link: int, before: State, after: State) -> str:
        """What a change of this link's part in the routing can do to packets."""
        old, new = before.routed.get(link), after.routed.get(link)
        if old and new:
            others = tuple(each for each in before.routed.items() if each[0] != link)
            ends = self._reroutings(others, link) if old != new else []
            loops = any(old[n] != new[n] and end.may_loop(old[n], new[n]) for n, end in enumerate(ends))
            return "changes its cost by so much that packets can loop" * loops
        without = self._costs.graph({other: pair for other, pair in after.routed.items() if other != link})
        a, b = self._costs.links[link].ends
        ways_round = (
            self._costs.routes_to(without, target).distance.get(source, math.inf) for source, target in ((a, b), (b, a))
        )
        if all(cost > way for cost, way in zip(old or new or (), ways_round, strict=True)):
            return ""
        return "is shut before it has drained" if old else "is not woken in time for its cost, or was never drained"


def left_undone(runbook: Runbook, costs: IgpCosts) -> str:
    """What a list that does not repeat fails to put back; empty if nothing."""
    whole = State.whole(costs)
    last = whole if runbook.daily else whole.after(runbook.actions)
    for number, link in enumerate(runbook.links):
        if last.awake[number] != whole.awake[number]:
            return f"{link_name(link)} is left with a port shut"
        if last.costs.get(number) != whole.costs.get(number):
            return f"{link_name(link)} is left without its usual cost"
    return ""
