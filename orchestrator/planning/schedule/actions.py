"""A schedule by port: from when to when each one sleeps, and what an operator must do at which moment."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from orchestrator.planning.schedule.timetable import Schedule
from orchestrator.schema.schedule import Sleep
from topologies.igp import weights_of
from topologies.model import Link, Network
from topologies.series import DAY

# The highest cost of an OSPF interface. The IGP then uses the link only if it has no other way.
DRAINED_COST = 65_535
# From a step's start until its ports are shut. In this time the IGP moves the traffic by the step's new costs.
DRAIN_SECONDS = 10.0
# Of actions at the same moment, those that add capacity come before those that take it away.
_ORDER = ("wake", "restore cost", "raise cost", "shut")

Period = tuple[float, float]


class Action(NamedTuple):
    """One thing to do on one router. `once` marks what only sets a daily schedule going."""

    seconds: float
    action: str
    router: str
    neighbour: str
    # Counted from 1. None for a cost, which belongs to the whole link.
    member: int | None
    port: str
    cost: float | None
    once: bool = False


def sleep_rows(network: Network, schedule: Schedule) -> Iterator[Sleep]:
    """For each link, its members grouped by the periods in which they sleep. The last member is the first to sleep."""
    for number, link in enumerate(schedule.links):
        periods = {member: _asleep(schedule, number, member) for member in range(1, len(link.cables) + 1)}
        for shared, group in itertools.groupby(periods, periods.__getitem__):
            members = list(group)
            near, far = zip(*(link.cables[member - 1].ports for member in members), strict=True)
            row: Sleep = {
                "from": link.ends[0],
                "to": link.ends[1],
                "members": members,
                "whole_link": members[0] == 1,
                "source_ports": list(filter(None, near)),
                "target_ports": list(filter(None, far)),
                "always": sum(end - start for start, end in shared) >= sum(schedule.times.durations) - 1e-3,
                "periods": [[label(schedule, start), label(schedule, end)] for start, end in shared],
            }
            if link.name:
                row["link"] = link.name
            if shared:
                yield row


def label(schedule: Schedule, seconds: float) -> str:
    return schedule.times.label(
        seconds % DAY if schedule.daily or (seconds < 0 and not schedule.times.midnight) else seconds
    )


def actions_of(network: Network, schedule: Schedule) -> list[Action]:
    """In a safe order, from everything awake. Unless the schedule is daily, it ends with everything awake again.

    A member wakes early enough to carry traffic when its step begins. A link that goes off altogether has its cost
    raised first, and gets it back only once it is up again.
    """
    assert network.equipment
    weights, actions = weights_of(network), []
    for number, (a, b) in enumerate(link.ends for link in schedule.links):
        wake_seconds = max(network.equipment.of(end).wake_seconds for end in (a, b))
        for member in range(1, network.adjacency[a][b].members + 1):
            for start, end in _asleep(schedule, number, member):
                shut = start + DRAIN_SECONDS
                moments = {"shut": shut, "wake": end - wake_seconds} if shut < end - wake_seconds else {}
                moments |= {"raise cost": start, "restore cost": end} if member == 1 else {}
                for action, seconds, once in _occasions(schedule, moments, start, end):
                    for router, neighbour in ((a, b), (b, a)):
                        link, is_cost = network.adjacency[router][neighbour], action.endswith("cost")
                        cost = DRAINED_COST if action == "raise cost" else weights[router][neighbour]
                        port = " ".join(link.ports) if is_cost else _port(link, member)
                        actions.append(
                            Action(
                                seconds,
                                action,
                                router,
                                neighbour,
                                None if is_cost else member,
                                port,
                                cost if is_cost else None,
                                once,
                            )
                        )
    return sorted(actions, key=lambda action: (action.seconds, _ORDER.index(action.action)))


def _occasions(
    schedule: Schedule, moments: dict[str, float], start: float, end: float
) -> Iterator[tuple[str, float, bool]]:
    """Each action of one period of sleep, when it is due, and whether only once."""
    for action, seconds in moments.items():
        if not schedule.daily:
            yield action, seconds, False
            continue
        if end - start < DAY:
            yield action, seconds % DAY, False
        if action in ("raise cost", "shut") and (end > DAY or end - start >= DAY):
            # It is asleep at midnight, so on the first night nothing has put it to sleep yet.
            yield action, DRAIN_SECONDS * (action == "shut"), True


def _asleep(schedule: Schedule, link: int, member: int) -> list[Period]:
    """In a daily schedule, a period that runs on past midnight ends on the second day."""
    edges, periods, first = (*schedule.times.starts, schedule.times.end), [], 0
    for is_asleep, slots in itertools.groupby(schedule.awake[link] < member):
        end = first + len(list(slots))
        periods += [(edges[first], edges[end])] if is_asleep else []
        first = end
    if schedule.daily and len(periods) > 1 and (periods[0][0], periods[-1][1]) == (0, DAY):
        return [*periods[1:-1], (periods[-1][0], DAY + periods[0][1])]
    return periods


def _port(link: Link, member: int) -> str:
    """The member's own name if it has one, else the bundle's."""
    return link.ports[member - 1] if len(link.ports) == link.members else "".join(link.ports[:1])
