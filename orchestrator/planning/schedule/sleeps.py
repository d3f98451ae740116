"""A schedule by port: from when to when each one sleeps."""

import itertools
from collections.abc import Iterator

from orchestrator.planning.schedule.model.timetable import Schedule
from orchestrator.schema.schedule import Sleep
from topologies.series import DAY

Period = tuple[float, float]


def sleep_rows(schedule: Schedule) -> Iterator[Sleep]:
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
                "periods": [[_label(schedule, start), _label(schedule, end)] for start, end in shared],
            }
            if link.name:
                row["link"] = link.name
            if shared:
                yield row


def _label(schedule: Schedule, seconds: float) -> str:
    return schedule.times.label(seconds % DAY if schedule.daily else seconds)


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
