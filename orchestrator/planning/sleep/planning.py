"""`antlab plan sleep`: the methods by name, for one traffic matrix or for a day."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from orchestrator.model.limits import Limits
from orchestrator.model.percentages import without_percent
from orchestrator.planning.deadline import Deadline
from orchestrator.planning.sleep import compression, tsdn
from orchestrator.planning.sleep.document import describe_failure, describe_plan
from orchestrator.planning.sleep.earc import plan_earc
from orchestrator.planning.sleep.earc_lp import plan_earc_lp
from orchestrator.planning.sleep.exact import plan_exactly
from orchestrator.planning.sleep.problem import NoPlan, Plan, SleepProblem
from orchestrator.planning.sleep.routing import Routing
from orchestrator.planning.sleep.ruin_and_recreate import plan_best
from orchestrator.planning.sleep.subnetwork import Subnetwork
from orchestrator.schema.sleep_plan import SleepPlan
from topologies.errors import InputError, unknown
from topologies.model import Network
from topologies.quantities import parse_number


class Period(NamedTuple):
    """A part of the day in which the traffic stays the same."""

    # The traffic, as a share of the demands.
    level: float
    hours: float


# The paper shows its five periods only in a figure. These are our own, in the shape of a European backbone's day.
DAY = (Period(0.3, 5), Period(0.45, 3), Period(0.6, 3), Period(0.8, 5), Period(1.0, 8))


def _heuristic(compress: compression.Compressor) -> Callable[[SleepProblem, Deadline, int], Plan]:
    return lambda problem, deadline, seed: plan_earc(problem, compress, deadline)


def _all_awake(problem: SleepProblem, deadline: Deadline, seed: int) -> Plan:
    routing = Routing(Subnetwork(problem), compression.by_direction)
    if unrouted := routing.route_all():
        raise routing.explain(unrouted)
    return routing.plan()


METHODS: dict[str, Callable[[SleepProblem, Deadline, int], Plan]] = {
    "best": plan_best,
    "classic": _all_awake,
    "ear": _heuristic(compression.uncompressed),
    **{f"earc-{name}": _heuristic(compress) for name, compress in compression.HEURISTICS.items()},
    "earc-lp": lambda problem, deadline, seed: plan_earc_lp(problem, deadline),
    "ilp-default": lambda problem, deadline, seed: plan_exactly(problem, deadline, seed, multi_field=False),
    "ilp-multi": lambda problem, deadline, seed: plan_exactly(problem, deadline, seed, multi_field=True),
    "tsdn": lambda problem, deadline, seed: tsdn.task_2(problem, tsdn.task_1(problem, seed, deadline), seed, deadline),
    "tsdn-baseline": lambda problem, deadline, seed: tsdn.task_1(problem, seed, deadline),
}
_SEARCHES, _SEARCH_SECONDS = ("best", "earc-lp", "ilp-default", "ilp-multi"), 30.0


def check_method(method: str) -> None:
    if method not in METHODS:
        raise unknown("method", method, METHODS, f"choose from {', '.join(METHODS)}")


def plan_sleep(network: Network, method: str, limits: Limits, seconds: float | None = None, seed: int = 1) -> SleepPlan:
    """The document behind `antlab plan sleep`. Its `reason` says why, if there is no plan within the limits."""
    check_method(method)
    limits.check()
    if "*" in network.adjacency:
        raise InputError("a router is called '*', which in a table stands for any router; rename it")
    if seconds is None:
        seconds = _SEARCH_SECONDS if method in _SEARCHES else math.inf
    problem = SleepProblem(network, limits)
    try:
        document = describe_plan(problem, METHODS[method](problem, Deadline(seconds), seed))
    except NoPlan as failure:
        document = describe_failure(failure)
    return {"schema": 1, "network": network.name, "method": method, **document, "notes": list(network.notes)}


def plan_day(network: Network, periods: Sequence[Period], plan: Callable[[Network], SleepPlan]) -> SleepPlan:
    """A plan for each period. The top level is that of the first that failed, or else of the busiest."""
    documents: list[SleepPlan] = []
    for level, hours in periods:
        demands = tuple(replace(demand, rate=demand.rate * level) for demand in network.demands)
        documents.append({"level": level, "hours": hours, **plan(replace(network, demands=demands))})
    failed = [document for document in documents if document["reason"]]
    head = failed[0] if failed else max(documents, key=lambda document: document["level"])
    energy = None if failed else math.fsum(row["power"] * row["hours"] for row in documents)
    all_awake = None if failed else math.fsum(row["all_awake_power"] * row["hours"] for row in documents)
    return {**head, "energy": energy, "all_awake_energy": all_awake, "periods": documents}


def parse_periods(text: str) -> list[Period]:
    periods = []
    for item in text.split(","):
        level, colon, hours = item.partition(":")
        if not colon:
            raise InputError(f"a period is written LEVEL:HOURS, as in 0.3:8,1:16, not {item!r}")
        periods.append(
            Period(
                parse_number(without_percent(level), "a level", least=1e-6, most=1e6), parse_number(hours, "the hours")
            )
        )
    return periods
