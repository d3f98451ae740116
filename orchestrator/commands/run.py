"""`antlab run`."""

from pathlib import Path
from typing import TextIO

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
from topologies.model import Pair


def run(
    network: str | Source,
    choices: Choices,
    *,
    engine: str,
    broker: str | None,
    out: Path | None,
    overwrite: bool,
    follow: Pair | None = None,
    progress: TextIO | None = None,
) -> Report:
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
