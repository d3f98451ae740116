"""A list of actions as the commands that FRR's routers are given, in stages, and grouped by the schedule's steps."""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from orchestrator.engines.linux.frr_config import FrrLab
from orchestrator.planning.schedule.runbook.actions import Action, Moment, Runbook, State, Verb, link_name, moments
from orchestrator.planning.schedule.runbook.checking import left_undone, stays
from orchestrator.planning.schedule.runbook.commands import command_lines
from orchestrator.planning.schedule.runbook.stages import draining_stages
from orchestrator.planning.schedule.runbook.syntax import FRR
from orchestrator.schema.rehearsal import Kind
from orchestrator.text.phrases import several
from topologies.series import DAY


@dataclass(frozen=True)
class Stage:
    """What is done at one moment, between the states `before` and `after`."""

    time: str
    before: State
    after: State
    # Router → the lines that it is given.
    commands: dict[str, list[str]] = field(default_factory=dict)
    # How long the list leaves the routers until its next commands.
    seconds: float = math.inf
    # A link whose cable is cut, or mended, after those.
    cut: int | None = None
    mended: int | None = None


@dataclass(frozen=True)
class Change:
    """The stages around the start of one step. `planned` are the links that the schedule has on in it."""

    kind: Kind
    time: str
    stages: list[Stage]
    after: State
    planned: list[int]
    # Where the list has less awake than the schedule.
    shortfalls: list[str] = field(default_factory=list)


class Script:
    """`changes` has one for each step, and a last one that closes the day. A port comes up `waking[link]` s late.

    A `failure` is (step, link). That link is cut once the step has settled, and mended again. With `add_stages`, a
    cost that jumps is changed in loop-free stages, one link after another.
    """

    def __init__(
        self,
        lab: FrrLab,
        runbook: Runbook,
        waking: Sequence[float],
        failure: tuple[int, int] | None,
        *,
        add_stages: bool = False,
    ) -> None:
        self._lab, self._runbook, self._add_stages = lab, runbook, add_stages
        self._state, times = State.whole(lab.costs), runbook.times
        played = moments(runbook, lab.costs, waking)
        shortfalls, edges = self._shortfalls(played), (*times.starts, times.end)
        # A moment belongs to the nearest start of a step. Of a second day, only the beginning is played.
        halves = [(start + end) / 2 for start, end in itertools.pairwise(edges)]
        stages: list[list[Stage]] = [[] for _ in edges]
        for seconds, stage in self._stages([m for m in played if not runbook.daily or m.seconds < DAY + halves[0]]):
            stages[bisect.bisect(halves, seconds)].append(stage)
        self.changes: list[Change] = []
        for step, start in enumerate(edges):
            is_end, time = step == len(times.starts), runbook.label(start)
            self._state = stages[step][-1].after if stages[step] else self._state
            on = runbook.awake[:, step % len(times.starts)] | (is_end and not runbook.daily)
            planned = [link for link in lab.costs.usual if on[link]]
            kind: Kind = "end" if is_end else "step"
            self.changes.append(Change(kind, time, stages[step], self._state, planned, shortfalls.get(step, [])))
            if failure and failure[0] == step and failure[1] in self._state.routed:
                self.changes += self._fail_and_mend(time, failure[1], planned)

    def text(self) -> str:
        lines = [
            "! The commands of the rehearsal, for `configure terminal` in vtysh.",
            "! A bundle is one interface here, which goes down with its last member.",
        ]
        for change in self.changes:
            for stage in change.stages:
                lines += ["", f"! {stage.time}" + f" ({change.kind})" * (change.kind != "step")]
                for name, commands in stage.commands.items():
                    lines += [FRR.comment("On {}", name), *commands]
                for verb, link in (("cut", stage.cut), ("mended", stage.mended)):
                    if link is not None:
                        lines += FRR.remark(f"{link_name(self._runbook.links[link])} is {verb}")
        return "\n".join(lines) + "\n"

    def _shortfalls(self, played: Sequence[Moment]) -> dict[int, list[str]]:
        """By the step. The routers cannot show these, as they have no bundles and carry no load."""
        runbook, found = self._runbook, dict[int, dict[int, str]]()
        for seconds, _, slot, state, _ in stays(runbook, self._lab.costs, played):
            for link, needed in enumerate(runbook.awake[:, slot].tolist()):
                if (count := len(state.awake[link])) < needed:
                    awake = f"{link_name(runbook.links[link])} has {several(count, 'member')} awake"
                    text = f"at {runbook.label(seconds)}, {awake}, but the schedule needs {needed}"
                    found.setdefault(slot, {}).setdefault(link, text)
        if left := left_undone(runbook, self._lab.costs):
            found[len(runbook.times.starts)] = {0: f"at the end, {left}"}
        return {step: list(texts.values()) for step, texts in found.items()}

    def _stages(self, played: Sequence[Moment]) -> Iterator[tuple[float, Stage]]:
        state, timed = self._state, list[tuple[float, State, State]]()
        for seconds, actions in played:
            for part in self._staged(state, actions) if self._add_stages else [actions]:
                timed.append((seconds, state, state := state.after(part)))
        commanded = [(*each, commands) for each in timed if (commands := self._commands(*each[1:]))]
        for (seconds, before, after, commands), following in itertools.zip_longest(commanded, commanded[1:]):
            gap = following[0] - seconds if following else math.inf
            yield seconds, Stage(self._runbook.label(seconds), before, after, commands, gap or math.inf)

    def _staged(self, state: State, actions: Sequence[Action]) -> Iterator[list[Action]]:
        costs = self._lab.costs
        for (link, _), group in itertools.groupby(actions, lambda action: (action.link, action.verb)):
            ends = list(group)
            after = state.after(ends)
            if link in state.routed and after.costs[link] != state.costs[link]:
                jump, sides = (state.costs[link], after.costs[link]), draining_stages(costs, state.routed, link)
                if set(jump) == {costs.usual[link], (costs.drained, costs.drained)}:
                    yield from _ramp(link, sides, draining=jump[0] == costs.usual[link])
            yield ends
            state = after

    def _commands(self, before: State, after: State) -> dict[str, list[str]]:
        commands: dict[str, list[str]] = {}
        for link in range(len(before.awake)):
            for side, (router, interface) in enumerate(self._lab.ends(link)):
                old, new = (state.costs[link][side] if link in state.costs else None for state in (before, after))
                was_shut, is_shut = (_is_shut(state, link, side) for state in (before, after))
                for verb in ["cost"] * (old != new) + ["shut" if is_shut else "wake"] * (was_shut != is_shut):
                    commands.setdefault(router, []).extend(
                        command_lines(FRR, self._lab.costs.igp, verb, interface, new)
                    )
        return commands

    def _fail_and_mend(self, time: str, link: int, planned: list[int]) -> list[Change]:
        """The link is drained while it is cut, and so comes back as a woken one does."""
        costs, first = self._lab.costs, self._state
        cut = first.after(Action(0, "shut", link, 0, member) for member in first.awake[link])
        state = first.after(Action(0, "raise cost", link, side, cost=costs.drained) for side in (0, 1))
        stages = [Stage(time, cut, state, self._commands(first, state), mended=link)]
        back = [Action(0, "restore cost", link, side, cost=cost) for side, cost in enumerate(first.costs[link])]
        for actions in (*_ramp(link, draining_stages(costs, first.routed, link), draining=False), back):
            if commands := self._commands(state, after := state.after(actions)):
                stages.append(Stage(time, state, after, commands))
            state = after
        failure = Change("failure", time, [Stage(time, first, cut, cut=link)], cut, [n for n in planned if n != link])
        return [failure, Change("repair", time, stages, first, failure.planned)]


def _is_shut(state: State, link: int, side: int) -> bool:
    return not state.awake[link] and any(each[0] == link and each[2] == side for each in state.shut)


def _ramp(link: int, sides: list[list[int]], *, draining: bool) -> Iterator[list[Action]]:
    for costs in itertools.zip_longest(*(steps[1:] if draining else steps[-2::-1] for steps in sides)):
        verb: Verb = "raise cost" if draining else "restore cost"
        yield [Action(0, verb, link, side, cost=cost) for side, cost in enumerate(costs) if cost]
