"""`antlab compare` and `antlab sweep`."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from orchestrator.errors import NotSaved
from orchestrator.experiments import comparison
from orchestrator.experiments.power_traces import traces_csv
from orchestrator.experiments.sweep import Grid
from orchestrator.experiments.sweep import sweep as run_grid
from orchestrator.experiments.workers import job_count
from orchestrator.results.saved import comparisons
from orchestrator.runner.running import check_engine
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.source import Source
from orchestrator.schema.comparison import Comparison
from orchestrator.schema.sweep import Sweep
from topologies.errors import InputError
from topologies.quantities import parse_count

_MOST_SEEDS = 10_000
# The commas within poly:0,0,1 do not part one curve from the next.
_BEFORE_A_NAME = r",(?=\s*[A-Za-z][\w.-]*\s*(?:[:,]|$))"


def compare(
    network: str | Source,
    choices: Choices,
    *,
    protocols: Sequence[str],
    seeds: int,
    first_seed: int,
    engine: str,
    jobs: int | None,
    out: Path | None = None,
    overwrite: bool = False,
    progress: TextIO | None = None,
) -> Comparison:
    """Each of `protocols` may itself be several names with commas between them."""
    check_engine(engine)
    names = _listed(protocols, ",", "--protocols")
    if out:
        comparisons.check_destination(out, choices.parameters or (), overwrite=overwrite)
    document = comparison.compare(
        network, choices, names, _seeds(first_seed, seeds), engine=engine, jobs=job_count(jobs), progress=progress
    )
    if out:
        try:
            _save(document, out)
        except InputError as error:
            raise NotSaved(error, document) from None
    return document


def _save(document: Comparison, out: Path) -> None:
    # They load matplotlib.
    from orchestrator.results.figures.comparison_page import comparison_page
    from orchestrator.results.figures.figure_files import files_of

    page, figures = comparison_page(document)
    comparisons.save_comparison(out, document, page, traces_csv(document["protocols"], ["protocol"]), files_of(figures))


def sweep(
    networks: Sequence[str | Source],
    choices: Choices,
    *,
    out: Path,
    protocols: Sequence[str],
    powers: Sequence[str],
    seeds: int,
    first_seed: int,
    jobs: int | None,
    scheduler: str | None,
    figures: bool = True,
    progress: TextIO | None = None,
) -> Sweep:
    if jobs is not None and scheduler is not None:
        raise InputError("give --jobs or --scheduler, not both: a cluster runs as many at once as it has threads")
    names = _listed(protocols, ",", "--protocols")
    curves = _listed(powers, _BEFORE_A_NAME, "--powers")
    grid = Grid(networks, names, curves, _seeds(first_seed, seeds), choices)
    return run_grid(grid, out, jobs=job_count(jobs), scheduler=scheduler, figures=figures, progress=progress)


def _listed(values: Sequence[str], separator: str, option: str) -> list[str]:
    names = [name.strip() for value in values for name in re.split(separator, value)]
    if "" in names:
        raise InputError(f"{option} holds an empty name; put one comma between names")
    return list(dict.fromkeys(names))


def _seeds(first: int, count: int) -> range:
    # As text, a number too long for a float is refused like any other that is too large.
    return range(first, first + parse_count(str(count), "--seeds", least=1, most=_MOST_SEEDS))
