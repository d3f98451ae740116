"""Saving a comparison as a folder. Only `antlab.plot` takes its JSON back."""

import json
from pathlib import Path

import msgspec

from orchestrator.files import cannot_write, csv_text
from orchestrator.results.saved import folders, report_files
from orchestrator.schema.comparison import BriefStep, Comparison
from orchestrator.schema.folder import Header
from topologies.errors import InputError

FORMAT, VERSION = "antlab comparison", 1
COMPARISON, RUNS, STEPS, PAGE = "comparison.json", "runs.csv", "steps.csv", "comparison.html"
CONVERGENCE = "convergence.csv"
_FIGURES = ("series", "convergence", "protocols")
_OF_STEP = tuple(BriefStep.__annotations__)


def check_destination(folder: Path, *, overwrite: bool) -> None:
    """Refuse now what could otherwise be refused only after all the runs."""
    folders.check_destination(folder, "comparison", _holds_comparison, overwrite=overwrite)
    for path in _figure_paths(folder):
        if path.exists() and not report_files.is_ours(path):
            raise InputError(f"{path} was not made by antlab; move it, or choose another folder")


def save_comparison(folder: Path, document: Comparison, page: str, convergence: str) -> None:
    rows = document["protocols"]
    runs = [{"protocol": row["protocol"], **run} for row in rows for run in row["runs"]]
    steps = ([row["protocol"], *map(step.get, _OF_STEP)] for row in rows for step in row.get("steps", ()))
    files = {
        COMPARISON: json.dumps({"format": FORMAT, "version": VERSION, **document}, ensure_ascii=False) + "\n",
        RUNS: csv_text(list(runs[0]), (list(run.values()) for run in runs)),
        STEPS: csv_text(("protocol", *_OF_STEP), steps),
        CONVERGENCE: convergence,
        PAGE: page,
    }
    try:
        # An earlier comparison's figures would pass for this one's.
        for path in filter(report_files.is_ours, _figure_paths(folder)):
            path.unlink()
        folders.write_together(folder, files)
    except OSError as error:
        raise cannot_write(folder, error) from None


def _figure_paths(folder: Path) -> list[Path]:
    return [report_files.figure_path(folder, name, kind) for name in _FIGURES for kind in report_files.FORMATS]


def _holds_comparison(folder: Path) -> bool:
    try:
        return msgspec.convert(json.loads(folders.current(folder, COMPARISON).read_bytes()), Header)["format"] == FORMAT
    except (OSError, ValueError, RecursionError):
        return False
