"""Runs the trials that a folder lacks, on all cores, and then writes each entry."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

import msgspec

from orchestrator.experiments import workers
from orchestrator.experiments.progress import counting
from orchestrator.experiments.reproduce import folder
from orchestrator.experiments.reproduce.entry import Entry, Paper, Trial, Verdict
from orchestrator.experiments.reproduce.publishing import publish
from orchestrator.experiments.reproduce.rows import Row
from orchestrator.schema.reproduction import FailedTrial, Reproduction, Value
from orchestrator.text.encoding import to_json


def reproduce(
    chosen: Sequence[tuple[Paper, Entry]], out: Path, *, quick: bool, jobs: int, progress: TextIO | None = None
) -> Reproduction:
    """An entry is written only if all its trials have a result."""
    notes = [f"{e.name} cannot be run. {e.reason}" for _, e in chosen if e.verdict is Verdict.CANNOT_BE_RUN]
    runnable = [(paper, entry) for paper, entry in chosen if entry.verdict is not Verdict.CANNOT_BE_RUN]
    needs = {entry.name: {folder.trial_name(trial): trial for trial in entry.trials(quick)} for _, entry in runnable}
    trials = {name: trial for needed in needs.values() for name, trial in needed.items()}
    failed, written = list[FailedTrial](), []
    with folder.claim(out, quick=quick):
        done = {name: rows for name, trial in trials.items() if (rows := folder.read(out, trial)) is not None}
        missing = [name for name in trials if name not in done]
        results = workers.run_all(_perform, [trials[name] for name in missing], jobs)
        with (
            counting(progress, "Reproducing", len(trials), len(done), "trials") as advance,
            contextlib.closing(results),
        ):
            for number, result in results:
                name = missing[number]
                if isinstance(result, workers.Failure):
                    entries = [entry for entry, needed in needs.items() if name in needed]
                    failed.append({"entries": entries, "trial": dict(trials[name].arguments), "cause": result.cause})
                else:
                    folder.write(out, trials[name], result)
                    done[name] = result
                advance()
        for paper, entry in runnable:
            if (needed := needs[entry.name]).keys() <= done.keys():
                rows = [{**trial.arguments, **row} for name, trial in needed.items() for row in done[name]]
                written.append(publish(paper, entry, rows, out, quick=quick))
    return {
        "schema": folder.SCHEMA,
        "quick": quick,
        "trials": len(trials),
        "resumed": len(trials) - len(missing),
        "failed": failed,
        "experiments": written,
        "notes": notes,
    }


def _perform(trial: Trial) -> list[Row]:
    """The rows pass through JSON, so that they are the same whether they are fresh or read back: infinity is None."""
    rows = [dict(row) for row in trial.function(**trial.arguments)]
    return msgspec.json.decode(to_json(rows), type=list[dict[str, Value]])
