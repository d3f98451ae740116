"""One run from start to report, on either engine."""

import asyncio
import math
import time
import uuid
from collections.abc import Callable
from typing import TextIO

from msgspec.structs import replace

from broker import connection
from broker.address import Address
from orchestrator.conductor.bound import has_bound, lower_bound
from orchestrator.conductor.conductor import Conductor
from orchestrator.conductor.report import summary
from orchestrator.dashboard import terminal
from orchestrator.engines.live.launching import live_lab
from orchestrator.engines.live.waiting import until
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.model.events import Check
from orchestrator.model.protocols import check_protocol, is_plugin, packet_config
from orchestrator.runner.recorder import Recorder
from orchestrator.runner.unrouted import routing_expectations
from orchestrator.scenarios.scenario import Scenario
from orchestrator.schema.live import View
from orchestrator.schema.report import Report
from orchestrator.text import phrases
from orchestrator.unix import require_unix
from topologies.errors import unknown
from topologies.model import Pair

_ENGINES = ("sim", "mqtt")
# With no duration given, a lab that will not settle is stopped this long after its last event.
_PATIENCE_SECONDS = 600.0
_PATIENCE_ROUND_INTERVALS = 2000
_PROGRESS_SECONDS = 2.0
_WIRED_PACKET_SECONDS = 60.0
# The AntHocNet paper starts its sources within the first 180 of 900 seconds.
_STAGGERED_SHARE = 0.2


def run_scenario(
    scenario: Scenario,
    *,
    engine: str = "sim",
    broker: str | None = None,
    progress: TextIO | None = None,
    recorder: Recorder | None = None,
    follow: Pair | None = None,
) -> Report:
    """Play the timeline, and run until the lab has converged, its ants have used their rounds, or its time is up.

    One ant of the flow to `follow` is then launched, and the report gets its `journey`.
    """
    check_engine(engine)
    # In a worker process, a protocol's file has not been loaded yet.
    check_protocol(scenario.settings.protocol)
    scenario = _with_duration(scenario)
    if engine == "sim":
        report = _simulate(scenario, progress, recorder, follow)
    else:
        report = connection.run(_run_live(scenario, broker, progress, recorder, follow))
    if is_plugin(scenario.settings.protocol):
        report["expectations"] += routing_expectations(report, has_duration=scenario.duration is not None)
    return report


def check_engine(engine: str) -> None:
    if engine not in _ENGINES:
        raise unknown("engine", engine, _ENGINES)
    if engine == "mqtt":
        require_unix()


def _with_duration(scenario: Scenario) -> Scenario:
    """A run of packets is a measurement over time, so it needs a duration."""
    network, radio, duration = scenario.network, scenario.network.radio, scenario.duration
    if duration is None and radio:
        duration = radio.seconds
    elif duration is None and packet_config(network, scenario.settings):
        last_step = 0.0
        for step in scenario.timeline:
            last_step = step.soonest(last_step)
            last_step += step.event.within + _WIRED_PACKET_SECONDS if isinstance(step.event, Check) else 0.0
        duration = last_step / scenario.settings.clock_speed + _WIRED_PACKET_SECONDS
    if radio and duration and radio.stagger is None:
        network = replace(network, radio=replace(radio, stagger=duration * _STAGGERED_SHARE))
    return replace(scenario, network=network, duration=duration)


def _end_test(conductor: Conductor, scenario: Scenario) -> Callable[[float], bool]:
    """The test of whether the run is over at a given time."""
    settings, player = scenario.settings, conductor.player
    patience = max(_PATIENCE_SECONDS, _PATIENCE_ROUND_INTERVALS * settings.round_interval)
    patience = patience + conductor.kind.longest_wait if scenario.duration is None else math.inf
    rounds, progressed = 0.0, 0.0
    series_seconds = scenario.times.end - scenario.times.starts[0] if scenario.times else 0.0
    audit, ends_with_check = conductor.audit, any(isinstance(step.event, Check) for step in scenario.timeline[-1:])

    def is_over(now: float) -> bool:
        nonlocal rounds, progressed
        if audit.violations or audit.pending:
            return bool(audit.violations)
        if conductor.protocol_errors.texts:
            return True
        if ends_with_check and not player.steps_left:
            return True
        if not conductor.kind.stands_still:
            return settings.most_rounds is not None and conductor.rounds >= settings.most_rounds
        # This is asked after every event of a simulation, so the cheap test for a series under way comes first.
        if (next_time := player.next_time) is not None and next_time < series_seconds:
            return False
        seconds = conductor.seconds(now)
        if seconds < (conductor.series_end or 0.0):
            return False
        if conductor.finished and not player.steps_left:
            return True
        # A run of so many rounds may take as long as it needs for them.
        if player.next_time is not None or (settings.most_rounds is not None and conductor.rounds > rounds):
            rounds, progressed = conductor.rounds, seconds
        return seconds > max(progressed, conductor.day.when(player.seconds), conductor.series_end or 0.0) + patience

    return is_over


def _add_bound(conductor: Conductor) -> None:
    if conductor.lower_bound is None and has_bound(conductor.kind):
        conductor.lower_bound = lower_bound(conductor.world.as_it_stands(), conductor.world.chassis_power)


def _simulate(scenario: Scenario, progress: TextIO | None, recorder: Recorder | None, follow: Pair | None) -> Report:
    simulation = Simulation(
        scenario.network, scenario.settings, scenario.timeline, scenario.expect, scenario.times, scenario.igp
    )
    conductor = simulation.conductor
    is_over = _end_test(conductor, scenario)
    next_line = time.monotonic() + _PROGRESS_SECONDS

    def done() -> bool:
        nonlocal next_line
        if progress and time.monotonic() >= next_line:
            next_line = time.monotonic() + _PROGRESS_SECONDS
            print(phrases.progress(summary(conductor, "sim", simulation.now)), file=progress, flush=True)
        if recorder:
            recorder.update(conductor, simulation.now)
        return is_over(simulation.now)

    simulation.run_until(done, math.inf if scenario.duration is None else scenario.duration)
    _add_bound(conductor)
    report = simulation.report()
    if recorder:
        recorder.finish(conductor, simulation.now)
    if follow:
        report["journey"] = simulation.follow(*follow)
    return _unless_failed(report, conductor)


async def _run_live(
    scenario: Scenario, broker: str | None, progress: TextIO | None, recorder: Recorder | None, follow: Pair | None
) -> Report:
    address = Address.parse(broker) if broker else None
    async with live_lab(f"run-{uuid.uuid4().hex[:12]}", scenario, broker=address) as lab:
        is_over, loop = _end_test(lab.conductor, scenario), asyncio.get_running_loop()

        async def view() -> View:
            """An error of the protocol ends the run, and is printed then."""
            document = await lab.view()
            return {**document, "events": [row for row in document["events"] if row["kind"] != "error"]}

        def done() -> bool:
            if recorder:
                recorder.update(lab.conductor, loop.time())
            return is_over(loop.time())

        following = asyncio.create_task(terminal.follow(view, progress)) if progress else None
        try:
            await until(done, scenario.duration)
        finally:
            if following:
                following.cancel()
                await asyncio.wait([following])
        ended = loop.time()
        await lab.collect_counts()
        _add_bound(lab.conductor)
        if recorder:
            recorder.finish(lab.conductor, ended)
        report = lab.report(ended)
        if follow:
            report["journey"] = await lab.follow(*follow)
        return _unless_failed(report, lab.conductor)


def _unless_failed(report: Report, conductor: Conductor) -> Report:
    """A run with checks has an error of the protocol among its violations. Any other run raises it."""
    if not conductor.audit.violations:
        conductor.protocol_errors.raise_first()
    return report
