"""The methods of `plan schedule` as columns of a comparison or a sweep. A planner makes them, and no router runs."""

import bisect
import dataclasses
import math
from collections.abc import Sequence

from msgspec.structs import replace

from nodeagent.core.protocol import protocol_names
from orchestrator.model.igp_baseline import rate_lost
from orchestrator.model.steps_document import SCHEDULE_METHODS, share
from orchestrator.scenarios.scenario import Choices, Scenario
from orchestrator.schema.schedule import Planned, Step
from topologies.cables import IgpLink, igp_links
from topologies.errors import InputError
from topologies.igp import IgpRouting, Weights
from topologies.measured_routers import USUAL_EQUIPMENT
from topologies.model import Network, Pair
from topologies.power import CUBIC, load_limit
from topologies.series import Series

_USUAL_UTILISATION = 0.8


def is_schedule(protocol: str) -> bool:
    """An installed protocol of the same name comes first."""
    return protocol in SCHEDULE_METHODS and protocol not in protocol_names()


def choices_for_schedules(given: Scenario, choices: Choices, methods: Sequence[str]) -> tuple[Choices, list[str]]:
    """The defaults of `plan schedule`, for every column alike, with a note for each. `given` is read with `choices`."""
    network, settings, notes = given.network, given.settings, []
    who = f"{methods[0]} schedules the ports of real routers"
    if network.radio or not network.links:
        raise InputError(f"{who}, and {network.name} has no wired links; leave it out of --protocols")
    if choices.power or (not network.equipment and any(link.curve != CUBIC for link in network.links)):
        raise InputError(f"{who}, so it needs --equipment in place of a power curve")
    if given.timeline:
        raise InputError(f"{who} for a series, and cannot follow a timeline; give traffic over time with --demands")
    if not network.equipment:
        choices = replace(choices, equipment=USUAL_EQUIPMENT)
        notes.append(f"no equipment is given: using --equipment {USUAL_EQUIPMENT}")
    if not given.series:
        choices = replace(choices, profile="day")
        notes.append("there is only one matrix: it is taken as the peak of --profile day")
    if settings.max_utilisation is None:
        choices = replace(choices, max_utilisation=_USUAL_UTILISATION)
        notes.append(f"no limit on load is given: using --max-utilisation {_USUAL_UTILISATION:g}")
    if settings.protect:
        notes.append(
            "under --protect, best and trim plan with --reserve, which asks for more; hypnos stays two-connected"
        )
    if settings.max_stretch:
        notes.append("--max-stretch does not bind a schedule, whose routes are the IGP's")
    return choices, notes


def plan(scenario: Scenario) -> tuple[Planned, float]:
    """The JSON of `plan schedule`, and the `throughput_lost` that a run's `series` has."""
    # They load numpy and HiGHS, which other comparisons should not wait for.
    from orchestrator.planning.schedule.energy import Tariff
    from orchestrator.planning.schedule.model.limits import ScheduleLimits
    from orchestrator.planning.schedule.planning import Task, plan_schedule

    assert scenario.series
    # From loads, every column has the same estimated matrix, and none has to prove more.
    read = scenario.series
    settings, series = (
        scenario.settings,
        _first_part(Series(read.times, read.pairs, read.rates, read.gaps), scenario.duration),
    )
    utilisation = settings.max_utilisation or _USUAL_UTILISATION
    limits = ScheduleLimits(utilisation, reserve=settings.protect, max_added_delay_ms=settings.max_added_delay)
    task = Task(scenario.network, series, limits, Tariff(0.0, [0.0]))
    _, document = plan_schedule(task, settings.protocol, seed=settings.seed)
    return document, share_lost(scenario.network, series, document["steps"])


def _first_part(series: Series, seconds: float | None) -> Series:
    """What a run of that duration plays."""
    times = series.times
    if seconds is None or (end := times.starts[0] + seconds) >= times.end:
        return series
    if not (steps := bisect.bisect_left(times.starts, end)):
        raise InputError("a schedule needs some time to cover; give a --duration above 0")
    times = dataclasses.replace(times, starts=times.starts[:steps], end=end)
    return dataclasses.replace(series, times=times, rates=series.rates[:steps])


def share_lost(network: Network, series: Series, steps: Sequence[Step]) -> float:
    """A schedule wakes its ports ahead of time, so it loses traffic only in a step that overloads a link."""
    lost, links = 0.0, igp_links(network)
    for number, step in enumerate(steps):
        if step["utilisation"] > load_limit(1.0):
            weights, capacities = _awake_graph(network, links, [row["members"] for row in step["awake"]])
            flows = [(demand.source, demand.target, demand.rate) for demand in series.demands(number)]
            lost += step["duration"] * rate_lost(
                IgpRouting(weights, flows, overloaded=network.overloaded), flows, capacities
            )
    return share(lost, float(series.rates.sum(axis=1) @ series.times.durations))


def _awake_graph(
    network: Network, links: Sequence[IgpLink], awake: Sequence[int]
) -> tuple[Weights, dict[Pair, float | None]]:
    """The weights and capacities. Each link has a node at its middle, so that parallel ones are separate next hops."""
    weights: dict[str, dict[str, float]] = {name: {} for name in network.adjacency}
    capacities: dict[Pair, float | None] = {}
    for number, (link, members) in enumerate(zip(links, awake, strict=True)):
        if members and math.inf not in link.weights:
            weights[middle := f"\0{number}"] = {}
            for side, (a, b) in enumerate((link.ends, link.ends[::-1])):
                weights[a][middle] = weights[middle][b] = link.weights[side] / 2
                capacities[a, middle] = capacities[middle, b] = link.capacity(side, members)
    return weights, capacities
