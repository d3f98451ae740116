"""`antlab plan schedule`."""

from pathlib import Path
from typing import TextIO

from msgspec.structs import replace

from orchestrator.commands.igp_planning import chosen_limits, load_traffic, percent_bar, with_igp
from orchestrator.commands.plan_options import ScheduleOptions
from orchestrator.errors import NotSaved
from orchestrator.planning.deadline import Deadline, check_time_limit
from orchestrator.planning.schedule import clocks, planning
from orchestrator.planning.schedule.energy import Tariff
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.readings import over_links
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.planning.schedule.runbook.syntax import syntax_named
from orchestrator.results.saved import router_commands, schedules
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.measured_loads import ESTIMATED
from orchestrator.scenarios.source import Source
from orchestrator.schema.schedule import ScheduleResult
from orchestrator.text.schedules import parallel_warnings
from topologies.cables import cable_notes
from topologies.durations import parse_step
from topologies.errors import InputError
from topologies.quantities import parse_number
from topologies.readers.profile import read_profile
from topologies.zones import parse_zone

_DAILY_HEADROOM = 0.1
# Round figures, which a note says are ours: the price of a kWh, and its grams of CO₂.
_PRICE, _CARBON = 0.2, 300.0


def plan_schedule(
    network: str | Source, choices: Choices, options: ScheduleOptions, progress: TextIO | None = None
) -> ScheduleResult:
    method, check, out = options.method or "best", options.check, options.out
    if check and (options.method or options.daily or options.headroom is not None or options.time_limit is not None):
        raise InputError("--check judges a schedule as it is; leave out --method, --daily, --headroom and --time-limit")
    planning.check_method(method)
    check_time_limit(options.time_limit)
    limit = None if options.time_limit is None else Deadline(options.time_limit)
    headroom = _DAILY_HEADROOM * options.daily if options.headroom is None else options.headroom
    if not 0 <= headroom <= 1:
        raise InputError(f"--headroom is a share of the traffic, such as 0.1 for 10% more, not {headroom:g}")
    syntax = None if options.syntax is None else syntax_named(options.syntax)
    if syntax and not out:
        raise InputError("--syntax writes a file for each router; add --out DIR")
    if out:
        schedules.check_destination(out, overwrite=options.overwrite)
    zone = None if options.timezone is None else parse_zone(options.timezone)
    tariff, tariff_notes = _tariff(options.price, options.carbon)
    loaded, series = load_traffic(network, choices)
    given, stored = (
        schedules.open_schedule(check, loaded) if check else (None, ScheduleLimits(igp=loaded.igp or "ospf"))
    )
    limits = _limits(stored, options)
    if given:
        series, given, clock_notes = clocks.for_checking(series, given, zone)
    else:
        series, clock_notes = clocks.for_planning(series, zone, daily=options.daily)
    if tariff.carbon_times:
        tariff_notes += clocks.for_carbon(tariff.carbon_times, series.times)
    if not (given or options.igp):
        loaded, limits = with_igp(loaded, limits)
    costs = IgpCosts(limits.links_of(loaded), limits.igp)
    if check and given and limits.igp == stored.igp and given.links == costs.links and schedules.has_runbook(check):
        given = schedules.open_runbook(check, given, costs)
    else:
        given = given and over_links(given, tuple(costs.links))
    with percent_bar(progress, "Checking" if given else "Planning") as on_progress:
        task = planning.Task(loaded, series, limits, tariff, on_progress)
        if given:
            schedule = planning.runbook_of(task, given)
            result = planning.check_schedule(task, schedule)
        else:
            seed = choices.settings().seed
            schedule, result = planning.plan_schedule(
                task, method, daily=options.daily, headroom=headroom, limit=limit, seed=seed
            )
    assert loaded.equipment
    document: ScheduleResult = {
        **schedules.HEADER,
        "network": loaded.name,
        "equipment": loaded.equipment.name,
        **result,
    }
    document["notes"] = [
        *cable_notes(loaded, schedule.links, limits.igp),
        *clock_notes,
        *tariff_notes,
        *result["notes"],
        *parallel_warnings(result),
    ]
    if out:
        # It loads matplotlib.
        from orchestrator.results.figures.schedule_page import schedule_page

        commands, notes = router_commands.files_of(loaded, schedule, costs, syntax, document) if syntax else ({}, [])
        document["notes"] += notes
        # The saved network has the first step's flows.
        labelled = loaded.noting(ESTIMATED) if document["proof"] else loaded
        try:
            schedules.save_schedule(out, labelled, schedule, document, schedule_page(loaded, document), commands)
        except InputError as error:
            raise NotSaved(error, document) from None
    return document


def _limits(limits: ScheduleLimits, options: ScheduleOptions) -> ScheduleLimits:
    """The `limits` with those that the options give."""
    if options.max_changes is not None:
        limits = replace(limits, max_changes=options.max_changes)
    if options.min_hold is not None:
        limits = replace(limits, min_hold=parse_step(options.min_hold, "--min-hold", least=0))
    limits = chosen_limits(limits, options)
    kinds = [kind.strip() for each in options.survive or () for kind in each.split(",") if kind.strip()]
    return limits.surviving(kinds or None, options.reserve)


def _tariff(price: float | None, carbon: float | str | None) -> tuple[Tariff, list[str]]:
    notes = [f"money is counted at {_PRICE:g} a kWh; --price gives your own"] * (price is None)
    notes += [f"CO₂ is counted at {_CARBON:g} g a kWh; --carbon gives your own"] * (carbon is None)
    price = _PRICE if price is None else parse_number(price, "--price", most=1e9)
    try:
        grams = _CARBON if carbon is None else float(carbon)
    except ValueError:
        times, values, read_notes = read_profile(Path(str(carbon)))
        return Tariff(price, values, times), notes + read_notes
    return Tariff(price, [parse_number(grams, "--carbon", most=1e9)]), notes
