"""`antlab plan schedule`."""

import contextlib
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TextIO

from msgspec.structs import replace

from orchestrator.commands.plan_options import ScheduleOptions
from orchestrator.errors import NotSaved
from orchestrator.experiments.progress import counting
from orchestrator.planning.deadline import check_time_limit
from orchestrator.planning.schedule import clocks, planning
from orchestrator.planning.schedule.energy import Tariff
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.proof.estimate import EstimatedSeries
from orchestrator.planning.schedule.readings import over_links
from orchestrator.planning.schedule.runbook.costs import IgpCosts, igp_of
from orchestrator.planning.schedule.runbook.syntax import syntax_named
from orchestrator.results.saved import router_commands, schedules
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.measured_loads import ESTIMATED
from orchestrator.scenarios.scenario import describe
from orchestrator.scenarios.source import Source
from orchestrator.schema.schedule import ScheduleResult
from orchestrator.text.schedules import parallel_warnings
from topologies.cables import cable_notes
from topologies.daily_curve import daily_series
from topologies.durations import parse_step
from topologies.equipment_file import with_equipment
from topologies.errors import InputError
from topologies.measured_routers import USUAL_EQUIPMENT
from topologies.model import Network
from topologies.quantities import parse_number
from topologies.readers.profile import read_profile
from topologies.series import Series
from topologies.weights import require_weights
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
    loaded, series = _load(network, choices)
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
    if not (given or options.igp or loaded.igp) and igp_of(limits.links_of(loaded)) != limits.igp:
        limits, loaded = replace(limits, igp="isis"), loaded.noting("a cost is above 65535, so --igp isis is taken")
    costs = IgpCosts(limits.links_of(loaded), limits.igp)
    if check and given and limits.igp == stored.igp and given.links == costs.links and schedules.has_runbook(check):
        given = schedules.open_runbook(check, given, costs)
    else:
        given = given and over_links(given, tuple(costs.links))
    with _percent_bar(progress, "Checking" if given else "Planning") as on_progress:
        task = planning.Task(loaded, series, limits, tariff, on_progress)
        if given:
            schedule = planning.runbook_of(task, given)
            result = planning.check_schedule(task, schedule)
        else:
            seed = choices.settings().seed
            schedule, result = planning.plan_schedule(
                task, method, daily=options.daily, headroom=headroom, seconds=options.time_limit, seed=seed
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
    same = ("max_utilisation", "max_changes", "sleep_between", "parallel", "igp", "adjacency_seconds")
    chosen = {name: getattr(options, name) for name in same}
    chosen["max_added_delay_ms"] = options.max_added_delay
    chosen["min_hold"] = None if options.min_hold is None else parse_step(options.min_hold, "--min-hold", least=0)
    limits = replace(limits, **{name: value for name, value in chosen.items() if value is not None})
    limits.check()
    kinds = [kind.strip() for each in options.survive or () for kind in each.split(",") if kind.strip()]
    return limits.surviving(kinds or None, options.reserve)


def _load(source: str | Source, choices: Choices) -> tuple[Network, Series]:
    scenario = describe(source, choices)
    network, series = scenario.network, scenario.series
    if network.radio or not network.links:
        raise InputError(f"{network.name} has no wired links, and so no ports to put to sleep")
    require_weights(network)
    if not network.equipment:
        network = with_equipment(network, USUAL_EQUIPMENT).noting(
            f"no equipment is given: using --equipment {USUAL_EQUIPMENT}"
        )
    if scenario.timeline:
        network = network.noting("the scenario's timeline is not used; give traffic over time with --demands")
    if isinstance(series, EstimatedSeries):
        # The verdict says how little rests on the estimate.
        network = replace(network, notes=tuple(note for note in network.notes if note != ESTIMATED))
    if series is None:
        series = daily_series(network.demands)
        network = network.noting("there is only one matrix: it is taken as the peak of --profile day")
    return network, series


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


@contextlib.contextmanager
def _percent_bar(stream: TextIO | None, title: str) -> Iterator[Callable[[float], None]]:
    """Yields what to call with the share of the work that is done."""
    shown = 0
    with counting(stream, title, 100, unit="per cent") as advance:

        def show(share: float) -> None:
            nonlocal shown
            while shown < math.floor(100 * share + 1e-9):
                shown += 1
                advance()

        yield show
