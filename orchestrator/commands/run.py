"""`antlab run`."""

from typing import TextIO

from orchestrator.commands.lab_options import RunOptions
from orchestrator.conductor.journey import require_followable
from orchestrator.errors import NotSaved
from orchestrator.model.world import World
from orchestrator.results.saved import runs
from orchestrator.runner.recorder import Recorder
from orchestrator.runner.running import run_scenario
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.scenario import prepare
from orchestrator.scenarios.source import Source
from orchestrator.schema.report import Report
from topologies.errors import InputError


def run(
    network: str | Source, choices: Choices, options: RunOptions, *, broker: str | None, progress: TextIO | None = None
) -> Report:
    engine, out, overwrite, follow = options.engine, options.out, options.overwrite, options.follow
    scenario = prepare(network, choices)
    if follow and not scenario.timeline:
        # A timeline may add the flow. Without one, a mistake need not wait for the end of the run.
        require_followable(World(scenario.network, scenario.settings), *follow)
    if out:
        runs.check_destination(out, overwrite=overwrite)
    recorder = Recorder(engine) if out else None
    report = run_scenario(scenario, engine=engine, broker=broker, progress=progress, recorder=recorder, follow=follow)
    if out:
        try:
            runs.save_run(out, scenario, report, overwrite=overwrite, replay=recorder.replay if recorder else None)
        except InputError as error:
            raise NotSaved(error, report) from None
    return report
