"""Makes a schedule's runbook, keeps awake what cannot be put to sleep safely, and says what its check finds."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.model.timetable import Counts, Draft, Piece, Schedule, days_of
from orchestrator.planning.schedule.runbook.actions import Runbook, link_name, wake_seconds
from orchestrator.planning.schedule.runbook.checking import Breach, RunbookCheck
from orchestrator.planning.schedule.runbook.costs import IGP_NAMES, IgpCosts
from orchestrator.planning.schedule.runbook.ordering import Ordering
from orchestrator.planning.schedule.runbook.states import StateJudge
from orchestrator.planning.schedule.runbook.timing import actions_of
from orchestrator.schema.schedule import Findings, Planned, RunbookFindings, Search
from orchestrator.text.lists import some
from orchestrator.text.phrases import several
from topologies.model import Network
from topologies.series import DAY, Series

_MOST_LISTED = 20


class RunbookWriter:
    """For one `schedule`, and the traffic that `pieces` lay over its slots.

    A daily schedule that nobody will apply can do without judging its `first_day`, which has most of the states.
    """

    def __init__(
        self,
        network: Network,
        series: Series,
        pieces: Sequence[Piece],
        limits: ScheduleLimits,
        schedule: Schedule,
        headroom: float = 0.0,
        *,
        first_day: bool = True,
    ) -> None:
        self._schedule, self._limits, self._first_day = schedule, limits, first_day
        self._costs = IgpCosts(schedule.links, limits.igp)
        self._judge = StateJudge(self._costs, series, pieces, limits, headroom)
        self._ordering = Ordering(self._costs, self._judge, first_day=first_day)
        self._leads = [seconds + limits.adjacency_seconds for seconds in wake_seconds(network, schedule.links)]
        self._members = np.array([len(link.cables) for link in schedule.links], np.int16)
        self._kept_awake: set[int] = set()
        self._too_short: set[int] = set()

    def as_it_is(self) -> Runbook:
        return self._schedule if isinstance(self._schedule, Runbook) else self._runbook(self._schedule.awake)

    def made_safe(self, instead: Callable[[Draft], Draft | None] = lambda draft: None) -> Runbook:
        """With more awake, until no state between the steps breaks a limit. At worst that is everything.

        A link that is kept on draws traffic, so one mend can call for many more. After each round of them, `instead`
        may therefore give another schedule to go on with.
        """
        awake = self._schedule.awake.copy()
        while True:
            runbook, before = self._runbook(awake.copy()), awake.copy()
            self._drop_short_sleeps(runbook, awake)
            if (awake == before).all():
                mended: set[int | None] = set()
                for breach in self._check(runbook).breaches:
                    # A change may mend the later breaches of the same links too, and must not be made twice for one.
                    if not mended & (concerned := {breach.full, *breach.moving}):
                        self._wake_more(awake, breach)
                    mended |= concerned
                self._kept_awake.update(np.flatnonzero((awake != before).any(axis=1)).tolist())
            if (awake == before).all():
                return runbook
            if other := instead(Draft(self._schedule.awake, awake)):
                self._schedule, awake = dataclasses.replace(self._schedule, awake=other.planned), other.mended.copy()
                self._kept_awake = set(np.flatnonzero((awake != other.planned).any(axis=1)).tolist())
                self._too_short = set()

    def with_findings(self, about: Search, document: Findings, notes: list[str], runbook: Runbook) -> Planned:
        """Where the steps themselves break a limit, so do the states around them, and that is not said twice."""
        findings, broken = self._findings(runbook), document["broken"]
        if (count := findings["breach_count"]) and not broken:
            text = f"the list of actions is unsafe at {several(count, 'moment')}: {findings['breaches'][0]}"
            broken = [{"limit": "runbook", "count": count, "text": text}]
        safe, notes = document["safe"] and not count, [*notes, *self._notes(runbook)]
        return {**about, **document, "safe": safe, "broken": broken, "runbook": findings, "notes": notes}

    def _findings(self, runbook: Runbook) -> RunbookFindings:
        check, costs = self._check(runbook), self._costs
        return {
            "actions": len(runbook.actions),
            "wake_ahead_seconds": max(self._leads),
            "stage_seconds": costs.stage_seconds,
            "states": check.states,
            "utilisation": check.utilisation,
            "asleep_share": check.asleep_share,
            "assumed_costs": bool(self._assumed(runbook)),
            "breach_count": len(check.breaches),
            "breaches": [f"at {runbook.label(each.seconds)}, {each.text}" for each in check.breaches[:_MOST_LISTED]],
        }

    def _notes(self, runbook: Runbook) -> Iterator[str]:
        links = runbook.links
        if self._kept_awake:
            names = some([link_name(links[number]) for number in sorted(self._kept_awake)])
            yield f"kept awake for longer, so that the states between the steps keep the limits too: {names}"
        if self._too_short:
            names = some([link_name(links[number]) for number in sorted(self._too_short)])
            least = "be shorter than --min-hold" if self._limits.min_hold else "have no time left"
            yield f"sleeps are left out that would {least}, after draining and waking in time: {names}"
        if assumed := self._assumed(runbook):
            yield (
                f"the network gives no {IGP_NAMES[self._costs.igp]} cost that a router could have for {some(assumed)}, "
                "so actions.csv drains each in one jump, in which packets may loop for a moment, and leaves the cost "
                "to restore empty; give the costs to get loop-free stages"
            )

    def _assumed(self, runbook: Runbook) -> list[str]:
        changed = sorted({action.link for action in runbook.actions if not action.member})
        return [link_name(runbook.links[link]) for link in changed if not self._costs.is_own(link)]

    def _runbook(self, awake: Counts) -> Runbook:
        schedule = dataclasses.replace(self._schedule, awake=awake)
        return Runbook.of(
            schedule, actions_of(schedule, self._costs, self._ordering, self._leads, self._limits.min_hold)
        )

    def _check(self, runbook: Runbook) -> RunbookCheck:
        return RunbookCheck(
            runbook,
            self._costs,
            self._judge,
            self._leads,
            self._schedule.awake,
            self._limits,
            first_day=self._first_day,
        )

    def _drop_short_sleeps(self, runbook: Runbook, awake: Counts) -> None:
        """Those for which the list has found no time. Members wake in their order, so the first is seen to first."""
        starts, shut_in = runbook.times.starts, dict[tuple[int, int | None], set[int]]()
        for action in runbook.actions:
            if action.verb == "shut":
                slot = int(np.searchsorted(starts, action.seconds, "right")) - 1
                shut_in.setdefault((action.link, action.member), set()).add(slot)
        for link, members in enumerate(self._members.tolist()):
            for member in range(1, members + 1):
                for slots in self._runs(awake[link] < member):
                    if awake[link, slots[0]] < member and shut_in.get((link, member), set()).isdisjoint(slots):
                        awake[link, slots] = member
                        self._too_short.add(link)

    def _wake_more(self, awake: Counts, breach: Breach) -> None:
        """A member more for a link that is too full. Else the changing link stays on, or any link, or more members."""
        slots, links = awake.shape[1], range(len(awake))
        near = sorted(range(slots), key=lambda slot: min(abs(slot - breach.slot), slots - abs(slot - breach.slot)))
        adjacent, full = near[:3], breach.full
        # While costs change, a link has the members of whichever of the two steps gives it more.
        sides = sorted(self._handover_slots(breach), key=lambda slot: 0 if full is None else -awake[full, slot])
        options = itertools.chain(
            ((full, slot) for slot in sides if full is not None and awake[full, slot]),
            ((link, slot) for link in sorted(breach.moving) for slot in adjacent if not awake[link, slot]),
            ((link, slot) for slot in adjacent for link in links if not awake[link, slot]),
            ((link, slot) for slot in near for link in links),
        )
        for link, slot in options:
            if awake[link, slot] < self._members[link]:
                self._wake_member(awake[link], slot)
                return

    def _handover_slots(self, breach: Breach) -> list[int]:
        """The slot of the breach, and the neighbouring one that it is nearer to."""
        times, daily = self._schedule.times, self._schedule.daily
        into = (breach.seconds % DAY if daily else breach.seconds) - times.starts[breach.slot]
        other = breach.slot + (1 if into > times.durations[breach.slot] / 2 else -1)
        return [breach.slot, other % len(times.starts)] if daily or 0 <= other < len(times.starts) else [breach.slot]

    def _wake_member(self, counts: Counts, slot: int) -> None:
        """In that slot alone if the limits on changes allow, and else for as long as the count is the same."""
        trial, run = counts.copy(), next(run for run in self._runs(counts) if slot in run)
        trial[slot] += 1
        counts[[slot] if counts[slot] and self._may_change_so(trial) else run] += 1

    def _may_change_so(self, counts: Counts) -> bool:
        schedule = dataclasses.replace(self._schedule, awake=counts[None, :])
        changed = schedule.changed()[0]
        times = np.array(schedule.times.starts)[changed]
        gaps = np.diff(np.append(times, times[:1] + DAY) if schedule.daily else times)
        most = max(changed[day].sum() for day in days_of(schedule.times))
        return bool(most <= self._limits.max_changes and (gaps >= self._limits.min_hold).all())

    def _runs(self, values: np.ndarray) -> list[list[int]]:
        """The slots, in groups with one value. In a daily schedule a group goes on past midnight."""
        runs = [run.tolist() for run in np.split(np.arange(len(values)), np.flatnonzero(np.diff(values)) + 1)]
        if self._schedule.daily and len(runs) > 1 and values[0] == values[-1]:
            return [*runs[1:-1], runs[-1] + runs[0]]
        return runs
