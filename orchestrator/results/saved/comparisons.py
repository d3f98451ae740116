"""Saving a comparison as a folder. Only `antlab.plot` takes its JSON back."""

import json
from collections.abc import Iterable
from pathlib import Path

from orchestrator.files import csv_text
from orchestrator.results.saved import folders, report_files
from orchestrator.schema.comparison import BriefStep, Comparison
from orchestrator.schema.folder import Header
from orchestrator.text.parameters import with_parameter_columns
from topologies.errors import InputError

HEADER: Header = {"format": "antlab comparison", "version": 1}
COMPARISON, RUNS, STEPS, PAGE = "comparison.json", "runs.csv", "steps.csv", "comparison.html"
CONVERGENCE = "convergence.csv"
_OF_STEP = tuple(BriefStep.__annotations__)


def check_destination(folder: Path, parameters: Iterable[str], *, overwrite: bool) -> None:
    """Refuse now what could otherwise be refused only after all the runs."""
    folders.check_destination(folder, "comparison", COMPARISON, HEADER, overwrite=overwrite)
    for name in report_files.figure_names([*report_files.OF_SEVERAL, *map(report_files.of_parameter, parameters)]):
        if (path := folder / name).exists() and not report_files.is_ours(path):
            raise InputError(f"{path} was not made by antlab; move it, or choose another folder")


def save_comparison(folder: Path, document: Comparison, page: str, convergence: str, figures: folders.Files) -> None:
    rows = document["protocols"]
    runs = ((row, [row["protocol"], *run.values()]) for row in rows for run in row["runs"])
    steps = ((row, [row["protocol"], *map(step.get, _OF_STEP)]) for row in rows for step in row.get("steps", ()))
    files = {
        COMPARISON: json.dumps({**HEADER, **document}, ensure_ascii=False) + "\n",
        RUNS: csv_text(*with_parameter_columns(("protocol", *rows[0]["runs"][0]), runs)),
        STEPS: csv_text(*with_parameter_columns(("protocol", *_OF_STEP), steps)),
        CONVERGENCE: convergence,
        PAGE: page,
    }
    earlier = {path.stem for path in folder.glob(report_files.figure_name(report_files.of_parameter("*"), "*"))}
    outdated = report_files.ours_in(folder, [*report_files.OF_SEVERAL, *earlier])
    folders.write_together(folder, {**files, **figures}, outdated)
