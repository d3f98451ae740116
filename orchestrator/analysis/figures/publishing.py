"""From a saved run to its page and its figure files."""

import functools
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from orchestrator.analysis.figures import charts
from orchestrator.analysis.figures.network_map import NetworkMap
from orchestrator.analysis.figures.page import page_text
from orchestrator.analysis.figures.typesetting import paper_style, render
from orchestrator.analysis.files import cannot_write, write_atomically
from orchestrator.analysis.outcome import outcome_of
from orchestrator.analysis.saved import drawn, folders
from orchestrator.analysis.saved.runs import SavedRun
from topologies.errors import InputError


def publish(run: SavedRun, folder: Path) -> tuple[Path, dict[str, list[Path]]]:
    """Write the page and the figures under `folder`, and return where they are."""
    _check_destination(folder)
    outcome = outcome_of(run.report)
    files: dict[tuple[str, str], bytes] = {}
    with paper_style():
        network_map = NetworkMap(run.scenario.network, run.report)
        for extension in drawn.FORMATS:
            # Each file gets a new figure: one that has been saved keeps traces of that format's layout.
            drawings: dict[str, Callable[[], Figure]] = {
                "convergence": lambda: charts.convergence(run.report),
                "occupation": lambda: charts.occupation(run.report, outcome),
                "map": functools.partial(network_map.figure, any_letters=extension == "svg"),
                "stretch": lambda: charts.stretch(outcome),
            }
            files |= {(name, extension): render(draw(), extension) for name, draw in drawings.items()}
    page = page_text(run, outcome, network_map, {name: files[name, "svg"] for name in drawn.FIGURES})
    for key, data in files.items():
        path = drawn.figure_path(folder, *key)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise cannot_write(path.parent, error) from None
        write_atomically(path, data)
    write_atomically(folder / drawn.PAGE, page)
    figures = {name: [drawn.figure_path(folder, name, kind) for kind in drawn.FORMATS] for name in drawn.FIGURES}
    return folder / drawn.PAGE, figures


def _check_destination(folder: Path) -> None:
    try:
        for path in drawn.paths(folder):
            folders.try_writing(path.parent)
            if path.exists() and not drawn.is_ours(path):
                raise InputError(f"{path} was not made by `antlab report`; move it, or write elsewhere with --out")
    except OSError as error:
        raise cannot_write(path.parent, error) from None
