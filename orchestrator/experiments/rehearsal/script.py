"""A schedule as the commands that carry it out on OSPF routers, in stages that each wait for the last to settle."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from nodeagent.kernel.messages import Site
from orchestrator.engines.linux.frr_config import comment
from orchestrator.planning.schedule.actions import DRAINED_COST, label
from orchestrator.planning.schedule.ospf_costs import Costs, draining_steps
from orchestrator.planning.schedule.timetable import Schedule
from orchestrator.schema.rehearsal import Kind
from topologies.model import Pair


@dataclass(frozen=True)
class Stage:
    """What is done at one moment. `costs` are then those of the links that are up."""

    costs: Costs
    # Router → the lines that it is given.
    commands: dict[str, list[str]] = field(default_factory=dict)
    # A link whose cable is cut, or mended, after those.
    cut: Pair | None = None
    mended: Pair | None = None
    # The links that come up, on which OSPF must find its neighbour before the next stage.
    woken: tuple[Pair, ...] = ()


@dataclass(frozen=True)
class Change:
    """From one state of the network to the next. `down` are the links that are then off."""

    kind: Kind
    time: str
    stages: list[Stage]
    down: frozenset[Pair]
    woken: list[Pair]
    shut: list[Pair]


class Script:
    """`changes` has one for each step of the schedule, and a last one that closes the day.

    A `failure` is (step, link). That link is cut once the step has settled, and mended again.
    """

    def __init__(
        self, sites: Mapping[str, Site], costs: Costs, schedule: Schedule, failure: tuple[int, Pair] | None
    ) -> None:
        self._sites, self._usual = sites, costs
        self._costs, self._down = costs, frozenset[Pair]()
        self.changes: list[Change] = []
        pairs = [link.ends for link in schedule.links]
        asleep = [frozenset(itertools.compress(pairs, column == 0)) for column in schedule.awake.T]
        for step, start in enumerate(schedule.times.starts):
            time = label(schedule, start)
            self._change_to("step", time, asleep[step])
            if failure and failure[0] == step:
                self._fail_and_mend(time, failure[1])
        self._change_to("end", label(schedule, schedule.times.end), asleep[0] if schedule.daily else frozenset())

    def text(self) -> str:
        lines = [
            "! The commands of the rehearsal, for `configure terminal` in vtysh. Let OSPF settle after each stage.",
            "! A bundle is one interface here. actions.csv says when its single members sleep.",
        ]
        for change in self.changes:
            for number, stage in enumerate(change.stages, 1):
                what = f" ({change.kind})" * (change.kind != "step")
                lines += ["", f"! {change.time}{what}, stage {number} of {len(change.stages)}"]
                for name, commands in stage.commands.items():
                    lines += [comment("On {}", name), *commands]
                for verb, link in (("cut", stage.cut), ("mended", stage.mended)):
                    lines += [comment(f"The link between {{}} and {{}} is {verb}", *link)] if link else []
        return "\n".join(lines) + "\n"

    def _change_to(self, kind: Kind, time: str, down: frozenset[Pair]) -> None:
        """Capacity is added before any is taken away. A link is shut, and woken, at the cost that drains it."""
        woken, shut, stages = sorted(self._down - down), sorted(down - self._down), []
        if woken:
            self._set_costs(dict.fromkeys(_directions(woken), DRAINED_COST))
            stages.append(Stage(self._costs, self._on_both_ends(woken, " no shutdown"), woken=tuple(woken)))
        for link in woken:
            stages += self._ramp(link, draining=False)
        for link in shut:
            stages += self._ramp(link, draining=True)
        if shut:
            self._set_costs(dict.fromkeys(_directions(shut)))
            stages.append(Stage(self._costs, self._on_both_ends(shut, " shutdown")))
        self._down = down
        self.changes.append(Change(kind, time, stages, down, woken, shut))

    def _fail_and_mend(self, time: str, link: Pair) -> None:
        self._set_costs(dict.fromkeys(_directions([link])))
        self.changes.append(Change("failure", time, [Stage(self._costs, cut=link)], self._down | {link}, [], [link]))
        self._set_costs(dict.fromkeys(_directions([link]), DRAINED_COST))
        drained = self._on_both_ends([link], f" ip ospf cost {DRAINED_COST}")
        stages = [Stage(self._costs, drained, mended=link, woken=(link,)), *self._ramp(link, draining=False)]
        self.changes.append(Change("repair", time, stages, self._down, [link], []))

    def _ramp(self, link: Pair, *, draining: bool) -> Iterator[Stage]:
        """No destination uses both directions of a link, so the two ends can take their steps together."""
        ends = list(_directions([link]))
        lowest = _changed(self._costs, {(a, b): self._usual[a][b] for a, b in ends})
        ramps = [draining_steps(lowest, a, b)[:: 1 if draining else -1][1:] for a, b in ends]
        for costs in itertools.zip_longest(*ramps):
            new = {direction: cost for direction, cost in zip(ends, costs, strict=True) if cost}
            self._set_costs(new)
            yield Stage(self._costs, {a: self._lines(a, b, f" ip ospf cost {cost}") for (a, b), cost in new.items()})

    def _set_costs(self, new: Mapping[Pair, int | None]) -> None:
        self._costs = _changed(self._costs, new)

    def _on_both_ends(self, links: Iterable[Pair], line: str) -> dict[str, list[str]]:
        commands: dict[str, list[str]] = {}
        for a, b in _directions(links):
            commands.setdefault(a, []).extend(self._lines(a, b, line))
        return commands

    def _lines(self, router: str, neighbour: str, line: str) -> list[str]:
        return [f"interface {self._sites[router].interfaces[neighbour]}", line, "exit"]


def _directions(links: Iterable[Pair]) -> Iterator[Pair]:
    return (ends for link in links for ends in (link, link[::-1]))


def _changed(costs: Costs, new: Mapping[Pair, int | None]) -> Costs:
    """A copy, without the directions whose cost is None."""
    copy = {router: dict(links) for router, links in costs.items()}
    for (a, b), cost in new.items():
        if cost is None:
            del copy[a][b]
        else:
            copy[a][b] = cost
    return copy
