"""A reproduction's folder: a manifest, and a file for each finished trial, whichever entry asked for it."""

import contextlib
import hashlib
from importlib.metadata import version
from pathlib import Path

import msgspec

from orchestrator.experiments import resumable
from orchestrator.experiments.reproduce.entry import Trial
from orchestrator.experiments.reproduce.rows import Row
from orchestrator.schema.reproduction import StoredTrial

SCHEMA = 1
_KIND = resumable.Kind("reproduction", "trials", {"quick": "the other choice of --quick"})


def trial_name(trial: Trial) -> str:
    """It is the same for equal trials, and names their file."""
    identity = msgspec.json.encode((_function_name(trial), dict(trial.arguments)), order="sorted")
    return f"{trial.function.__name__.strip('_')}-{hashlib.sha256(identity).hexdigest()[:16]}"


def _function_name(trial: Trial) -> str:
    return f"{trial.function.__module__}.{trial.function.__qualname__}"


def read(folder: Path, trial: Trial) -> list[Row] | None:
    stored = resumable.read_run(_file(folder, trial), StoredTrial)
    return stored["rows"] if stored and stored == _stored(trial, stored["rows"]) else None


def write(folder: Path, trial: Trial, rows: list[Row]) -> None:
    resumable.write_run(_file(folder, trial), _stored(trial, rows))


def _stored(trial: Trial, rows: list[Row]) -> StoredTrial:
    return {"function": _function_name(trial), "arguments": dict(trial.arguments), "rows": rows}


def _file(folder: Path, trial: Trial) -> Path:
    return folder / _KIND.runs / f"{trial_name(trial)}.json"


def claim(folder: Path, *, quick: bool) -> contextlib.AbstractContextManager[None]:
    """Quick results never replace full ones, so a folder holds only one of the two."""
    manifest = {"kind": "antlab reproduction", "schema": SCHEMA, "antlab": version("antlab"), "quick": quick}
    return resumable.claim(folder, _KIND, manifest)
