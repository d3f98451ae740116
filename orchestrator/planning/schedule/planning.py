"""`antlab plan schedule`: a schedule is made by one of the methods, or given, and then checked."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from orchestrator.model.steps_document import SCHEDULE_METHODS
from orchestrator.planning.deadline import Deadline
from orchestrator.planning.schedule.assumptions import undrainable_notes
from orchestrator.planning.schedule.baselines import plan_hypnos, plan_trim
from orchestrator.planning.schedule.best import Found, default_seconds, plan_best
from orchestrator.planning.schedule.bound import most_saving
from orchestrator.planning.schedule.coverage import Coverage, cover
from orchestrator.planning.schedule.document import CheckedSchedule
from orchestrator.planning.schedule.energy import Tariff
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.model.timetable import Schedule, lay_over
from orchestrator.planning.schedule.problem import ScheduleProblem
from orchestrator.planning.schedule.proof.estimate import EstimatedSeries
from orchestrator.planning.schedule.runbook.actions import Runbook
from orchestrator.planning.schedule.runbook.writing import RunbookWriter
from orchestrator.planning.schedule.unseen_days import unseen_days
from orchestrator.schema.schedule import Planned, Search
from topologies.errors import unknown
from topologies.model import Network
from topologies.series import DAY, Series

# The search gets this share of a time limit, and a usual core needs half of that. The rest is left for the checks.
_SEARCH_SHARE = 0.6
# The bound gets this share of the search's time.
_BOUND_SHARE = 0.1
# From loads, this share goes to a search on the estimated matrix, which tells what knowing the matrix would gain.
_MATRIX_SHARE = 0.15
# The share of the progress bar at which the search is done.
_SEARCHED = 0.8
# With several days, all that takes this share of the bar, and the unseen days take the rest.
_PLANNED = 0.5
# Under a time limit, or with more than so many links, the searches for all the unseen days get this share of the
# search's time. Otherwise they get as much again.
_LARGE, _UNSEEN_SHARE = 100, 0.6
# A small network's unseen days are worth this many seconds beyond the limit.
_UNSEEN_GRACE = 1.0


@dataclass
class Task:
    """What is needed both to make a schedule and to check one. `on_progress` is given the share that is done."""

    network: Network
    series: Series
    limits: ScheduleLimits
    tariff: Tariff
    on_progress: Callable[[float], None] = lambda share: None

    def __post_init__(self) -> None:
        if isinstance(self.series, EstimatedSeries):
            # The loads were read before the limits said what parallel cables are.
            self.series = self.series.over(self.limits.links_of(self.network))


def check_method(method: str) -> None:
    if method not in SCHEDULE_METHODS:
        raise unknown("method", method, SCHEDULE_METHODS)


# The matrices are small. On a busy machine, threads that wait for each other make multiplying them many times slower.
@threadpool_limits.wrap(limits=1)  # type: ignore[untyped-decorator]
def plan_schedule(
    task: Task, method: str, *, daily: bool = False, headroom: float = 0.0, limit: Deadline | None = None, seed: int = 1
) -> tuple[Runbook, Planned]:
    """All that can be cut short ends by the time `limit`. The checks of the schedule and its actions never are."""
    check_method(method)
    coverage = cover(task.series, daily=daily, hours=task.limits.sleep_hours)
    pieces = coverage.pieces
    problem = ScheduleProblem(task.network, task.series, task.limits, coverage, daily=daily, headroom=headroom)
    deadline = limit.within(_SEARCH_SHARE * limit.seconds) if limit else Deadline(default_seconds(problem))
    overall = limit or Deadline()
    has_days = task.series.times.end - task.series.times.starts[0] >= 1.5 * DAY
    bar_share = _PLANNED if daily and has_days else 1.0

    def tell(share: float) -> None:
        task.on_progress(bar_share * share)

    found = _search(problem, method, deadline, seed, lambda share: tell(_SEARCHED * share))
    left_after_search = overall.seconds_left()
    tell(_SEARCHED)
    # `hypnos` is shown as its authors would run it, and so is not mended.
    mends, planned = not method.startswith("hypnos"), problem.schedule(found.awake)
    writer = RunbookWriter(task.network, task.series, pieces, task.limits, planned, headroom * mends)
    schedule = writer.made_safe(found.instead) if mends else writer.as_it_is()
    optimal = found.optimal and bool((schedule.awake == planned.awake).all())
    checked = CheckedSchedule(
        task.network,
        task.series,
        schedule,
        pieces,
        task.limits,
        lambda share: tell(_SEARCHED + (1 - _SEARCHED) * share),
    )
    checks_took = left_after_search - overall.seconds_left() if limit else 0.0
    with_matrix = None
    if isinstance(task.series, EstimatedSeries):
        # The estimate is one of the matrices, so what no schedule can save on it, none can prove from the loads.
        matrix = task.series.as_if_measured()
        problem = ScheduleProblem(task.network, matrix, task.limits, coverage, daily=daily, headroom=headroom)
        short = overall.within(_MATRIX_SHARE * deadline.seconds)
        with_matrix = _search(problem, method, short, seed, lambda share: None, _MATRIX_SHARE).awake
    bound = None if optimal else most_saving(problem, deadline.seconds * _BOUND_SHARE, overall.seconds_left())
    document = checked.document(task.tariff, bound, own_slots=True)
    if with_matrix is not None and (proof := document["proof"]):
        awake = np.average(with_matrix.sum(axis=0), weights=problem.seconds) / problem.table.members.sum()
        proof["with_matrix"] = max(1 - float(awake), document["asleep_share"])
    if optimal:
        document["saving_bound"] = document["saving"]
    unseen_share = _UNSEEN_SHARE if limit or len(problem.links) > _LARGE else 1.0

    def plan_again(series: Series, seen: Coverage, share: float) -> tuple[Schedule, float]:
        effort = unseen_share * share
        fewer = ScheduleProblem(task.network, series, task.limits, seen, daily=True, headroom=headroom)
        again = _search(fewer, method, Deadline(effort * deadline.seconds), seed, lambda share: None, effort)
        made = fewer.schedule(again.awake)
        if mends:
            mender = RunbookWriter(task.network, series, seen.pieces, task.limits, made, headroom, first_day=False)
            made = mender.made_safe(again.instead)
        return made, effort if method == "best" and not again.optimal else 1.0

    unseen = None
    if daily and has_days:
        # Each day's plan takes about as long to check as this one did.
        ends = Deadline((overall.seconds_left() - checks_took if limit else deadline.seconds) + _UNSEEN_GRACE)
        unseen = unseen_days(
            task.series,
            coverage,
            task.limits,
            plan_again,
            ends,
            lambda share: task.on_progress(_PLANNED + (1 - _PLANNED) * share),
        )
        task.on_progress(1.0)
    about: Search = {
        "method": method,
        "optimal": optimal,
        "timed_out": found.cut_short,
        "headroom": headroom,
        "unseen_days": unseen,
    }
    notes = [
        *coverage.notes(),
        *checked.notes(),
        *(undrainable_notes(schedule, task.limits) if method != "trim" else ()),
    ]
    if has_days and not unseen:
        notes.append("--daily, on two whole days or more, also tells how often an unseen day would break a limit")
    return schedule, writer.with_findings(about, document, notes, schedule)


def runbook_of(task: Task, schedule: Schedule) -> Runbook:
    """`schedule` with its actions. If it has none yet, they are put in an order that suits the task's traffic."""
    pieces = lay_over(schedule.times, task.series.times)
    return RunbookWriter(task.network, task.series, pieces, task.limits, schedule).as_it_is()


def _search(
    problem: ScheduleProblem,
    method: str,
    deadline: Deadline,
    seed: int,
    tell: Callable[[float], None],
    effort: float = 1.0,
) -> Found:
    if method == "best":
        return plan_best(problem, deadline, seed, tell, effort)
    return Found(plan_trim(problem) if method == "trim" else plan_hypnos(problem, by_load=method == "hypnos-paper"))


def check_schedule(task: Task, schedule: Schedule) -> Planned:
    """Judge `schedule` on traffic that it may not have seen."""
    pieces = lay_over(schedule.times, task.series.times)
    checked = CheckedSchedule(task.network, task.series, schedule, pieces, task.limits, task.on_progress)
    about: Search = {"method": "check", "optimal": False, "timed_out": False, "headroom": 0.0, "unseen_days": None}
    document = checked.document(task.tariff, None, own_slots=False)
    writer = RunbookWriter(task.network, task.series, pieces, task.limits, schedule)
    return writer.with_findings(about, document, checked.notes(), writer.as_it_is())
