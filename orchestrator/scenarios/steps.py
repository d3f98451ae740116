"""Turns the timeline of a scenario file into steps, and tries each one, so that a bad one stops no run half-way."""

import glob
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from msgspec.structs import asdict, replace

from orchestrator.model import events
from orchestrator.model.protocols import check_event
from orchestrator.model.timeline import Step
from orchestrator.model.world import World
from orchestrator.scenarios.reading import DemandSeries, Entry, Profile, ScenarioFile, Timing
from topologies.errors import InputError, errors_at
from topologies.loading.demands import read_demands
from topologies.model import Network


@dataclass
class Timeline:
    """The steps, the files of demands that they were read from, and what was assumed in reading those."""

    steps: list[Step]
    files: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_timeline(file: ScenarioFile, world: World, earlier: Sequence[Step], *, to_run: bool) -> Timeline:
    """The file's steps, after the `earlier` ones. All are played on `world`, and `to_run` also asks its protocol."""
    network = world.network
    for router in network.adjacency:
        world.set_present(router, True)
    for step in earlier:
        world.apply(step.event)
    timeline, latest = Timeline(list(earlier)), 0.0
    for index, (timing, entry) in enumerate(file.timeline):
        with errors_at(partial(file.where, "timeline", index)):
            if timing.at is not None and timing.at < latest:
                raise InputError(f"at = {timing.at:g} is before the step above it; list the steps in order")
            if isinstance(entry, DemandSeries):
                entry = replace(entry, files=tuple(_matching(Path(file.name).parent, entry.files)))
                timeline.files += entry.files
            for step in _steps(timing, entry, network, timeline.notes):
                world.apply(step.event)
                if to_run:
                    check_event(step.event, world.settings)
                latest = step.soonest(latest)
                timeline.steps.append(step)
    return timeline


def _steps(timing: Timing, entry: Entry, network: Network, notes: list[str]) -> list[Step]:
    series: list[events.Event]
    if isinstance(entry, Profile):
        series = [events.SetLevel(level) for level in entry.levels]
    elif isinstance(entry, DemandSeries):
        matrices = (read_demands(file, network, notes) for file in entry.files)
        series = [events.SetTraffic(tuple(events.FlowRate(**asdict(row)) for row in rows)) for rows in matrices]
    else:
        return [Step(entry, **asdict(timing))]
    later = Timing(when="converged") if entry.every is None else Timing(after=entry.every)
    return [Step(event, **asdict(later if index else timing)) for index, event in enumerate(series)]


def _matching(folder: Path, patterns: tuple[str, ...]) -> Iterator[str]:
    for pattern in patterns:
        found = [pattern] if (folder / pattern).is_file() else sorted(glob.glob(pattern, root_dir=folder))  # noqa: PTH207
        if not found:
            raise InputError(f"no file matches {pattern!r}")
        yield from (str(folder / name) for name in found)
