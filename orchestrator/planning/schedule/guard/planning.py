"""`antlab plan guard`: searches for a plan, and says what it would have saved and what it takes for granted."""

from collections.abc import Callable, Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from nodeagent.protocols.guard.plan import RouterPlan
from orchestrator.planning.deadline import Deadline
from orchestrator.planning.schedule.assumptions import network_assumptions
from orchestrator.planning.schedule.guard.parts import parts_of
from orchestrator.planning.schedule.guard.problem import GuardProblem
from orchestrator.planning.schedule.guard.replay import replay
from orchestrator.planning.schedule.guard.search import Search
from orchestrator.planning.schedule.guard.stage import Stage
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.power import network_power
from orchestrator.planning.schedule.proof.estimate import EstimatedSeries
from orchestrator.planning.schedule.runbook.costs import IGP_NAMES
from orchestrator.planning.schedule.verdict import name_of
from orchestrator.schema.guard_plan import Expected, GuardFindings, OffLink
from orchestrator.text.lists import some
from orchestrator.text.phrases import several
from topologies.cables import undecided_pairs
from topologies.model import Network
from topologies.series import HOUR, Series
from topologies.zones import is_offset

DEFAULT_SECONDS = 150.0


# The matrices are small, and on a busy machine threads would only wait for each other.
@threadpool_limits.wrap(limits=1)  # type: ignore[untyped-decorator]
def plan_guard(
    network: Network,
    series: Series,
    limits: ScheduleLimits,
    seconds: float | None = None,
    seed: int = 1,
    on_progress: Callable[[float], None] = lambda share: None,
) -> tuple[dict[str, RouterPlan], GuardFindings]:
    """Each router's part, and what is known of the plan. `on_progress` is given the share that is done."""
    deadline = Deadline(DEFAULT_SECONDS if seconds is None else seconds)
    warnings: list[str] = []
    if isinstance(series, EstimatedSeries):
        series = series.over(limits.links_of(network))
        warnings += series.warnings
    problem, times = GuardProblem(network, series, limits), series.times
    search = Search(problem, deadline, seed, on_progress)
    stages = search.last_stage().stages
    # A clock that is known only by its several offsets has no rule that an agent could follow.
    zone = "" if not times.zone or (is_offset(times.zone) and "/" in times.zone) else times.zone
    parts = parts_of(stages, zone)
    on_progress(1.0)
    return parts, {
        "id": max(part.id for part in parts.values()),
        "limits": {
            "max_utilisation": limits.max_utilisation,
            "reserve": limits.reserve,
            "max_added_delay_ms": limits.max_added_delay_ms,
            "sleep_between": limits.sleep_between,
            "parallel": limits.parallel,
            "igp": limits.igp,
            "adjacency_seconds": limits.adjacency_seconds,
        },
        "timezone": zone or None,
        "start": times.label(times.starts[0]),
        "end": times.label(times.end),
        "hours": problem.past.all_seconds / HOUR,
        "estimated": isinstance(series, EstimatedSeries),
        "links": len(problem.links),
        "off": list(map(_off_link, stages[1:])),
        "expected": _expected(stages),
        "trimming_alone": _expected(stages[:1]),
        "added_delay_ms": problem.added_delay_ms(stages[-1].state),
        "unlimited_links": int(np.isinf(problem.table.capacity)[problem.table.arcs_of].any(axis=1).sum()),
        "timed_out": search.timed_out,
        "assumptions": _assumptions(problem),
        "warnings": warnings + _warnings(stages[0], zone),
    }


def _off_link(stage: Stage) -> OffLink:
    assert stage.arrival and stage.stay
    link, past = stage.problem.links[stage.link], stage.problem.past
    return {
        "from": link.ends[0],
        "to": link.ends[1],
        "members": len(link.cables),
        "draining_costs": [costs[1:] for costs in stage.draining_costs],
        "provable_share": past.mean((stage.arrival.fits() & stage.calm).astype(float)),
        "worst_load": float(stage.stay.carried.max()),
    }


def _expected(stages: Sequence[Stage]) -> Expected:
    problem, played = stages[0].problem, replay(stages)
    past, table = problem.past, problem.table
    within_hours, directions = past.seconds.sum() / past.all_seconds, table.arcs_of.ravel()
    whole = np.broadcast_to(table.members[:, None], played.awake.shape)
    today, ours = (
        past.mean(network_power(problem.network, problem.links, awake, loads[directions]))
        for awake, loads in ((whole, stages[0].loads), (played.awake, played.loads))
    )
    saved = float(within_hours * (today - ours))
    return {
        "asleep_share": float(within_hours * (1 - past.mean(played.awake.sum(axis=0)) / table.members.sum())),
        "saved_watts": saved,
        "saving": saved / today if today else 0.0,
        "last_stage_share": past.mean((played.stage == len(stages) - 1).astype(float)),
        "run_outs": played.run_outs,
    }


def _assumptions(problem: GuardProblem) -> list[str]:
    network, costs = problem.network, problem.costs
    said = ["every router runs an agent with its part of this plan, and no counter reads too low"]
    if pairs := [" – ".join(pair) for pair in undecided_pairs(network)]:
        taken = "routed" if problem.limits.parallel == "routed" else "bundled"
        said.append(f"the parallel cables of {some(pairs, 2)} are {taken}, which the file does not say")
    said += network_assumptions(network, problem.links)
    said += [
        "traffic follows the IGP's shortest paths with no tunnels, and splits evenly among equal ones",
        f"{IGP_NAMES[costs.igp]} takes up a new cost within {costs.stage_seconds:g} s; loads within that time, and "
        "traffic that rises faster than a port wakes, are not covered",
        "nothing depends on the addresses of a link that goes off, and packets may circle briefly when links come back",
    ]
    if problem.limits.reserve:
        said.append("one cable or link fails at a time, and is judged once the IGP has converged, with no port woken")
    return said


def _warnings(first: Stage, zone: str) -> list[str]:
    problem, said = first.problem, []
    if len(problem.groups) > 1:
        apart = some([group[0] for group in problem.groups])
        said.append(
            f"the agents are in {len(problem.groups)} groups (those of {apart}) that no point-to-point link joins, "
            "so they cannot agree on a link's going off; bundles are only trimmed"
        )
    if not first.calm.all():
        arc = int(first.own_fill.max(axis=1).argmax())
        hours = problem.past.seconds[~first.calm].sum() / HOUR
        said.append(
            f"even with everything awake, the past passes the limit on load for {hours:.3g} h, most of all on "
            f"{name_of(problem.links[problem.table.link_of[arc]])}; at such times no link goes off"
        )
    bridges = sorted(problem.table.parts_and_bridges(())[1])
    if thin := [link for link in bridges if problem.fewest[link] == 1 < problem.table.members[link]]:
        said.append(
            f"{some([name_of(problem.links[link]) for link in thin])} may be trimmed to one cable, whose failure would "
            "cut routers off until another has woken; --reserve or keep_awake prevents that"
        )
    if problem.limits.reserve and (risks := {risk for x in problem.links for c in x.cables for risk in c.risks}):
        said.append(f"the reserve does not cover the failure of a whole shared-risk group: {some(sorted(risks))}")
    if problem.limits.sleep_between and not zone:
        said.append("the hours of sleep go by each router's own clock; --timezone gives all routers the same")
    elif problem.limits.sleep_between and is_offset(zone):
        said.append(f"the hours of sleep are in {zone}, with no daylight saving; --timezone names a local clock")
    if stuck := [link for link in sorted(problem.candidates(frozenset())) if problem.costs.undrainable({link})]:
        said.append(
            f"{several(len(stuck), 'link')} cannot be drained, because the way round costs no less than the highest "
            f"cost, {problem.costs.drained:,}: {some([name_of(problem.links[link]) for link in stuck])}"
        )
    return said
