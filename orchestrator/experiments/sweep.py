"""`antlab sweep`: a run for each cell of a grid of networks, curves, seeds and protocols."""

import contextlib
import dataclasses
import importlib.metadata
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from msgspec.structs import replace

from nodeagent.core.protocol import is_file_name
from nodeagent.host.protocol_file import source_code
from orchestrator.experiments import class_copies, cluster, resumable, workers
from orchestrator.experiments.class_fingerprint import classes_fingerprint
from orchestrator.experiments.fingerprint import cables_fingerprint, details_fingerprint, fingerprint
from orchestrator.experiments.power_traces import traces_csv
from orchestrator.experiments.progress import counting
from orchestrator.experiments.summary import PLACE, curve_of, summarise, summary_csv, table_csv
from orchestrator.experiments.trials import Measured, as_figures, is_run, measure, scenarios_for
from orchestrator.experiments.variants import labels
from orchestrator.model.parameters import declared_by
from orchestrator.model.protocol_classes import is_class
from orchestrator.model.protocols import default_protocol, is_plugin
from orchestrator.results.saved import folders, report_files
from orchestrator.results.varied import Varied, varied_key
from orchestrator.scenarios.scenario import Choices, Scenario, describe
from orchestrator.scenarios.source import Source, as_source
from orchestrator.schema.figures import Figures
from orchestrator.schema.sweep import FailedRun, Place, Result, Summary, Sweep
from topologies.errors import InputError

SCHEMA = 1
_MOST_CELLS = 100_000
_COLUMNS = (*PLACE, "seed", *Figures.__annotations__)
_RESULTS, _SUMMARY, _CONVERGENCE = "results.csv", "summary.csv", "convergence.csv"
_DIFFERENCES = {
    "networks": "other networks",
    "protocols": "other protocols",
    "powers": "other curves",
    "seeds": "other seeds",
    "options": "other options",
    "parameters": "other parameters",
    "defaults": "other defaults of its parameters",
    "classes": "a protocol's class, or a value that it uses, changed since",
    "fingerprint": "input files that have changed since",
    "details": "input files that have changed since",
    "cables": "input files that have changed since",
}
# The sweeps of earlier releases lack these.
_SWEEP = resumable.Kind("sweep", "cells", _DIFFERENCES, optional=("details", "cables", "defaults"))


@dataclass(frozen=True, slots=True)
class Grid:
    """A sweep's axes, and the choices that all its runs share."""

    networks: Sequence[str | Source]
    # With none, forager, or anthocnet if a network is mobile.
    protocols: Sequence[str]
    # With none, each network keeps its own curves.
    powers: Sequence[str]
    seeds: Sequence[int]
    choices: Choices


@dataclass(frozen=True, slots=True)
class _Cell:
    """One run of a sweep, and its place in the grid."""

    place: Place
    scenario: Scenario


def sweep(
    grid: Grid,
    out: Path,
    *,
    jobs: int,
    scheduler: str | None = None,
    figures: bool = True,
    progress: TextIO | None = None,
) -> Sweep:
    """Run the cells that `out` does not hold yet, and write the table."""
    if not grid.protocols:
        mobile = any(
            describe(network, replace(grid.choices, parameters=None)).network.radio for network in grid.networks
        )
        grid = dataclasses.replace(grid, protocols=[default_protocol(mobile=mobile)])
    if scheduler is not None and (own := [name for name in grid.protocols if is_file_name(name) or is_class(name)]):
        raise InputError(f"a cluster's workers cannot read {own[0]}; install it on them as a package, or use --jobs")
    cells = _cells(grid)
    networks = {cell.place["network"]: cell.scenario.network for cell in cells}
    varied = varied_key(networks)
    notes = list(dict.fromkeys(note for cell in cells for note in cell.scenario.network.notes))
    if figures and not varied and len(networks) > 1 and all(network.radio for network in networks.values()):
        notes.append("the figure has bars: lines take manet: networks that differ in one numeric key only")
    failed: list[FailedRun] = []
    with contextlib.ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connect(scheduler))
        stack.enter_context(resumable.claim(out, _SWEEP, _manifest(grid, cells)))
        files = [out / _SWEEP.runs / f"{number:06}.json" for number in range(len(cells))]
        done = {number: stored for number, file in enumerate(files) if (stored := resumable.read_run(file, Measured))}
        missing = [number for number in range(len(cells)) if number not in done]
        tasks = [cells[number].scenario for number in missing]
        if client and tasks and progress and not client.nthreads():
            print("The scheduler has no workers yet; waiting for some.", file=progress, flush=True)
        results = cluster.run_all(measure, tasks, client) if client else class_copies.run_all(measure, tasks, jobs)
        with counting(progress, "Sweeping", len(cells), len(done)) as advance, contextlib.closing(results):
            for task, result in results:
                number = missing[task]
                if isinstance(result, workers.Failure):
                    failed.append({**cells[number].place, "cause": result.cause})
                else:
                    done[number] = result
                    resumable.write_run(files[number], result)
                advance()
        rows: list[Result] = [{**cells[number].place, **as_figures(done[number])} for number in sorted(done)]
        summary = summarise(rows, [done[number].get("trace") for number in sorted(done)])
        tables = {
            _RESULTS: table_csv(_COLUMNS, rows),
            _SUMMARY: summary_csv(summary),
            _CONVERGENCE: traces_csv(summary, PLACE),
        }
        drawn, paths = _draw({"summary": summary, "results": rows}, varied, out) if figures and summary else ({}, {})
        # Figures from before the latest runs would pass for those of all.
        ours = [varied.key] if varied else list(report_files.OF_SEVERAL)
        ours += map(report_files.of_parameter, grid.choices.parameters or ())
        outdated = ours if missing else ()
        folders.write_together(out, {**tables, **drawn}, report_files.ours_in(out, outdated))
    return {
        "schema": SCHEMA,
        "table": str(out / _RESULTS),
        "summary_table": str(out / _SUMMARY),
        "figures": paths,
        "cells": len(cells),
        "resumed": len(cells) - len(missing),
        "failed": failed,
        "results": rows,
        "summary": summary,
        "notes": notes,
    }


def _draw(document: Summary, varied: Varied | None, out: Path) -> tuple[folders.Files, dict[str, dict[str, str]]]:
    """The figures' files, and the paths that they will have."""
    # They load matplotlib, which the workers should not wait for.
    from orchestrator.results.figures.figure_files import files_of, paths_of, rendered
    from orchestrator.results.figures.side_by_side import SideBySide, against

    charts = SideBySide.of_summary(document)
    if varied:
        rows = [(varied.values[row["network"]], row) for row in document["summary"]]
        figures = rendered({varied.key: lambda: against(varied.label, rows), **charts.of_parameters()})
    else:
        figures = rendered(charts.figures())
    return files_of(figures), paths_of(figures, out)


def _cells(grid: Grid) -> list[_Cell]:
    """Every input is read and checked here, before anything runs or is written."""
    powers: Sequence[str | None] = grid.powers or [None]
    groups = math.prod(map(len, (grid.networks, powers, grid.seeds)))
    _check_size(groups * len(grid.protocols))
    cells = []
    for source, power, seed in itertools.product(map(as_source, grid.networks), powers, grid.seeds):
        scenarios = scenarios_for(source, replace(grid.choices, power=power, seed=seed), grid.protocols)
        _check_size(groups * len(scenarios))
        for scenario, named in zip(scenarios, labels([each.settings for each in scenarios]), strict=True):
            place: Place = {
                "network": source.name,
                "curve": None if scenario.network.radio else power or curve_of(scenario.network),
                **named,  # type: ignore[typeddict-item]  # mypy wants `folder` in it
                "seed": seed,
            }
            cells.append(_Cell(place, scenario))
    return cells


def _check_size(count: int) -> None:
    if count > _MOST_CELLS:
        raise InputError(f"a sweep has at most {_MOST_CELLS} cells, but this one has {count}; split it")


def _manifest(grid: Grid, cells: list[_Cell]) -> dict[str, object]:
    settings = [cell.scenario.settings for cell in cells if is_run(cell.scenario)]
    chosen = {repr(each.parameters): each.parameters for each in settings if each.parameters}
    # The defaults of antlab's own protocols go with its version.
    plugins = filter(is_plugin, dict.fromkeys(each.protocol for each in settings))
    return {
        "kind": "antlab sweep",
        "schema": SCHEMA,
        "antlab": importlib.metadata.version("antlab"),
        "networks": [as_source(network).name for network in grid.networks],
        "protocols": list(grid.protocols),
        "powers": list(grid.powers),
        "seeds": list(grid.seeds),
        "options": replace(grid.choices, parameters=None).given(),
        "parameters": list(chosen.values()) or None,
        "defaults": {name: {key: each.default for key, each in declared_by(name).items()} for name in plugins},
        "classes": classes_fingerprint(grid.protocols),
        "fingerprint": fingerprint((cell.scenario for cell in cells), map(source_code, grid.protocols)),
        "details": details_fingerprint(cell.scenario for cell in cells),
        "cables": cables_fingerprint(cell.scenario for cell in cells),
    }
