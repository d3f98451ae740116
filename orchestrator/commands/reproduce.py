"""`antlab reproduce`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from orchestrator.errors import NotReached
from orchestrator.experiments.reproduce import papers, running
from orchestrator.experiments.reproduce.entry import Verdict
from orchestrator.experiments.reproduce.folder import SCHEMA
from orchestrator.experiments.reproduce.publishing import described
from orchestrator.experiments.workers import job_count
from orchestrator.schema.reproduction import Listing, Reproduction
from topologies.errors import InputError


def listing() -> Listing:
    return {"schema": SCHEMA, "experiments": [described(*item) for item in papers.choose([papers.ALL])], "notes": []}


def reproduce(
    names: Sequence[str], *, out: Path | None, quick: bool, jobs: int | None, progress: TextIO | None = None
) -> Reproduction:
    if not names:
        raise InputError("name an experiment, a paper or `all`; `antlab reproduce` alone lists them")
    chosen = papers.choose(names)
    if all(entry.verdict is Verdict.CANNOT_BE_RUN for _, entry in chosen):
        raise NotReached(" ".join(f"{entry.name} cannot be run. {entry.reason}" for _, entry in chosen))
    if out is None:
        raise InputError("add --out DIR: a new folder for the results, or one of `antlab reproduce` to resume")
    return running.reproduce(chosen, out, quick=quick, jobs=job_count(jobs), progress=progress)
