"""How a daily schedule fares on a day that it has not seen: it is made again without each day, and judged on that day.

This is leave-one-out cross-validation. It uses nothing that the search found with all the days, which would leak.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from orchestrator.planning.deadline import Deadline
from orchestrator.planning.schedule.checker import Checker
from orchestrator.planning.schedule.coverage import Coverage, cover_day, known_pieces, only_steps_of
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.model.timetable import MOMENT, Piece, Schedule
from orchestrator.planning.schedule.verdict import Verdict
from orchestrator.schema.schedule import UnseenDay, UnseenDays
from topologies.series import DAY, Series

# Given a share of the time, it makes a schedule, and says what share of the usual search that had.
Plan = Callable[[Series, Coverage, float], tuple[Schedule, float]]


def unseen_days(
    series: Series,
    coverage: Coverage,
    limits: ScheduleLimits,
    plan: Plan,
    deadline: Deadline,
    on_progress: Callable[[float], None],
) -> UnseenDays | None:
    """None unless some day can be left out. No day is begun after the `deadline`."""
    days = _days(series, coverage.pieces)
    slots, tests = len(coverage.slots.starts), {}
    for number, pieces in days.items():
        known = known_pieces(series, pieces)
        others = {piece.slot for other, each in days.items() if other != number for piece in each}
        # A few hours, which may all be quiet, would pass for a day that went well.
        if sum(piece.seconds for piece in known) >= DAY / 2 and len(others) == slots:
            tests[number] = known
    if not tests:
        return None
    rows, least_effort = dict[int, UnseenDay](), 1.0
    for number in _spread(list(tests)):
        if deadline.expired():
            break
        seen = [piece for other, pieces in days.items() if other != number for piece in pieces]
        schedule, effort = plan(*only_steps_of(series, cover_day(series, coverage.slots, seen)), 1 / len(tests))
        if deadline.is_cancelled():
            break
        rows[number], least_effort = _judged(series, limits, schedule, tests[number]), min(least_effort, effort)
        on_progress(len(rows) / len(tests))
    return {
        "days": len(tests),
        "tested": len(rows),
        "broken": sum(bool(row["broken"]) for row in rows.values()),
        "effort": least_effort,
        "each": [rows[number] for number in sorted(rows)],
    }


def _judged(series: Series, limits: ScheduleLimits, schedule: Schedule, pieces: Sequence[Piece]) -> UnseenDay:
    checker = Checker(series, schedule.links, limits.kinds)
    awake, seconds = checker.awake_in(schedule, pieces), [piece.seconds for piece in pieces]
    measured, whole = checker.measure(awake, pieces), checker.measure_whole(pieces)
    labels = [series.times.label(piece.start) for piece in pieces]
    verdict = Verdict(schedule, limits, checker.outages, measured, whole, labels)
    return {
        "start": labels[0],
        "steps": len(pieces),
        "broken": verdict.broken(),
        "worst_load": verdict.worst_load(),
        "asleep_share": 1 - float(np.average(awake.sum(axis=0), weights=seconds) / checker.members.sum()),
    }


def _days(series: Series, pieces: Sequence[Piece]) -> dict[int, list[Piece]]:
    """The pieces in each 24 hours of the local clock, from the first."""
    times, days = series.times, defaultdict[int, list[Piece]](list)
    first = times.starts[0] + times.ahead(times.starts[0])
    for piece in pieces:
        days[max(int((piece.start + times.ahead(piece.start) - first + MOMENT) // DAY), 0)].append(piece)
    return days


def _spread(days: list[int]) -> list[int]:
    """In an order whose first few are from all over the span, and so from weekdays and weekends, if time runs out."""
    golden_ratio = (5**0.5 - 1) / 2
    return sorted(days, key=lambda day: day * golden_ratio % 1)
