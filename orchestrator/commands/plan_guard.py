"""`antlab plan guard`."""

from typing import TextIO

from orchestrator.commands.igp_planning import chosen_limits, load_traffic, percent_bar, with_igp
from orchestrator.commands.plan_options import GuardPlanOptions
from orchestrator.errors import NotSaved
from orchestrator.model.plan_folder import HEADER
from orchestrator.planning.deadline import check_time_limit
from orchestrator.planning.schedule import clocks
from orchestrator.planning.schedule.guard import planning
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.results.saved import guard_plans
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.source import Source
from orchestrator.schema.guard_plan import GuardFindings, GuardPlan
from topologies.cables import cable_notes
from topologies.errors import InputError
from topologies.zones import parse_zone


def plan_guard(
    network: str | Source, choices: Choices, options: GuardPlanOptions, progress: TextIO | None = None
) -> GuardPlan:
    check_time_limit(options.time_limit)
    if options.out:
        guard_plans.check_destination(options.out, overwrite=options.overwrite)
    zone = None if options.timezone is None else parse_zone(options.timezone)
    loaded, series = load_traffic(network, choices)
    limits = chosen_limits(ScheduleLimits(igp=loaded.igp or "ospf", reserve=options.reserve), options)
    if not options.igp:
        loaded, limits = with_igp(loaded, limits)
    series, clock_notes = clocks.for_planning(series, zone, daily=False) if zone else (series, [])
    findings: GuardFindings
    with percent_bar(progress, "Planning") as on_progress:
        seed = choices.settings().seed
        parts, findings = planning.plan_guard(loaded, series, limits, options.time_limit, seed, on_progress)
    assert loaded.equipment
    document: GuardPlan = {
        **HEADER,
        "network": loaded.name,
        "equipment": loaded.equipment.name,
        **findings,
        "routers": guard_plans.file_names(loaded),
        "notes": [*cable_notes(loaded, limits.links_of(loaded), limits.igp), *clock_notes],
    }
    if options.out:
        try:
            guard_plans.save_plan(options.out, document, parts, loaded.equipment)
        except InputError as error:
            raise NotSaved(error, document) from None
    return document
