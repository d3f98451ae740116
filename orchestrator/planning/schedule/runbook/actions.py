"""A schedule with its list of actions, and the states that the network goes through when they are carried out."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from orchestrator.planning.schedule.model.timetable import Schedule
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from topologies.cables import IgpLink
from topologies.model import Network
from topologies.series import DAY

Verb = Literal["wake", "restore cost", "raise cost", "shut"]
# Of actions at the same moment, those that add capacity come before those that take it away.
VERBS: tuple[Verb, ...] = ("wake", "restore cost", "raise cost", "shut")
# What tells the two passes of an hour apart where the clock has no name.
PASSES = ("before the clocks go back", "after the clocks go back")


class Action(NamedTuple):
    """One thing to do on one router: that at the `side` of the schedule's `link`."""

    seconds: float
    verb: Verb
    link: int
    side: int
    # Counted from 1. None for a cost, which belongs to the whole link.
    member: int | None = None
    cost: int | None = None
    # The stages before `cost`, where the usual cost is only assumed. They are no actions for the operator.
    via: tuple[int, ...] = ()
    # Whether it only sets a daily schedule going.
    once: bool = False
    stage: str = ""
    condition: str = ""


@dataclass(frozen=True, eq=False)
class Runbook(Schedule):
    """A schedule with the `actions` that carry it out from everything awake, in the order of their times."""

    actions: tuple[Action, ...] = ()

    @classmethod
    def of(cls, schedule: Schedule, actions: Iterable[Action]) -> "Runbook":
        return cls(**{**vars(schedule), "actions": tuple(actions)})

    def label(self, seconds: float) -> str:
        return self.times.label(round(seconds) % DAY if self.daily else seconds)

    def which_pass(self, seconds: float) -> str:
        """Which pass of an hour that comes twice, unless the label's offset from UTC tells that. Otherwise empty."""
        times, seconds = self.times, round(seconds)
        if times.midnight and not times.midnight.tzinfo:
            for at, ahead in times.clock_changes:
                if at - (back := times.ahead(at - 1) - ahead) <= seconds < at + back:
                    return PASSES[seconds >= at]
        return ""


class Moment(NamedTuple):
    seconds: float
    actions: list[Action]


@dataclass(frozen=True)
class State:
    """What the actions so far have made of the network."""

    # For each link, the members that are shut at neither end.
    awake: tuple[frozenset[int], ...]
    # (link, member, side)
    shut: frozenset[tuple[int, int, int]]
    # Of each link that the IGP knows, also while it is down.
    costs: dict[int, tuple[int, int]]

    @classmethod
    def whole(cls, costs: IgpCosts) -> "State":
        members = (frozenset(range(1, len(link.cables) + 1)) for link in costs.links)
        return cls(tuple(members), frozenset(), dict(costs.usual))

    @property
    def routed(self) -> dict[int, tuple[int, int]]:
        """The costs of the links that are up."""
        return {link: pair for link, pair in self.costs.items() if self.awake[link]}

    def after(self, actions: Iterable[Action]) -> "State":
        awake, shut, costs = list(self.awake), set(self.shut), dict(self.costs)
        for _, verb, link, side, member, cost, *_ in actions:
            if member:
                (shut.add if verb == "shut" else shut.discard)((link, member, side))
                is_shut = (link, member, 0) in shut or (link, member, 1) in shut
                awake[link] = awake[link] - {member} if is_shut else awake[link] | {member}
            elif cost and link in costs:
                costs[link] = (costs[link][0], cost) if side else (cost, costs[link][1])
        return State(tuple(awake), frozenset(shut), costs)


def wake_seconds(network: Network, links: Sequence[IgpLink]) -> list[float]:
    """For each link, how long the slower of its two routers takes to bring a port up."""
    assert network.equipment
    return [max(network.equipment.of(end).wake_seconds for end in link.ends) for link in links]


def moments(runbook: Runbook, costs: IgpCosts, waking: Sequence[float]) -> list[Moment]:
    """The actions as they take effect, which for a wake is `waking[link]` seconds later.

    A daily runbook is played for two days: the one that starts with everything awake, and one like all the others.
    """
    again = (action._replace(seconds=action.seconds + DAY) for action in runbook.actions if not action.once)
    actions = [*runbook.actions, *(again if runbook.daily else ())]
    effects: list[Action] = []
    next_shut: dict[tuple[int, int, int | None], float] = {}
    for action in reversed(actions):
        port, ready = (action.link, action.side, action.member), action.seconds + waking[action.link]
        if action.verb == "shut":
            next_shut[port] = action.seconds
        if action.verb != "wake":
            effects += _unfolded(action, costs)
        elif ready <= next_shut.get(port, ready):
            effects.append(action._replace(seconds=ready))
    effects.reverse()
    return grouped(sorted(effects, key=lambda action: round(action.seconds)))


def grouped(actions: Iterable[Action]) -> list[Moment]:
    """The list gives its times to the second."""
    return [Moment(at, list(group)) for at, group in itertools.groupby(actions, lambda action: round(action.seconds))]


def link_name(link: IgpLink) -> str:
    return " – ".join(link.ends) + f" ({link.name})" * bool(link.name)


def _unfolded(action: Action, costs: IgpCosts) -> Iterator[Action]:
    for number, cost in enumerate((*action.via, action.cost)):
        yield action._replace(seconds=action.seconds + number * costs.stage_seconds, cost=cost, via=())
