"""From a saved run, or several, to a page and its figure files."""

from collections.abc import Iterable
from pathlib import Path

from orchestrator.files import cannot_write, write_atomically
from orchestrator.results.figures import run_figures
from orchestrator.results.figures.figure_files import Rendered, rendered, write_figures
from orchestrator.results.figures.network_map import NetworkMap
from orchestrator.results.figures.page import page_text
from orchestrator.results.figures.style import paper_style, render
from orchestrator.results.outcome import outcome_of
from orchestrator.results.saved import folders, report_files
from orchestrator.results.saved.runs import SavedRun
from topologies.errors import InputError

# Where the page is, and each figure's files.
Published = tuple[Path, dict[str, list[Path]]]


def publish(run: SavedRun, folder: Path) -> Published:
    outcome = outcome_of(run.report)
    with paper_style():
        network_map = NetworkMap.of_run(run.scenario.network, run.report)
        drawings = run_figures.figures(run.report, outcome, lambda: network_map.figure(any_letters=False))
        check_destination(folder, drawings)
        figures = rendered(drawings)
        if network_map.stand_ins:
            figures["map"]["svg"] = render(network_map.figure(any_letters=True), "svg")
    return write_page(folder, page_text(run, outcome, network_map, figures), figures)


def write_page(folder: Path, page: str, figures: Rendered) -> Published:
    paths = write_figures(figures, folder)
    write_atomically(folder / report_files.PAGE, page)
    return folder / report_files.PAGE, {name: list(map(Path, files.values())) for name, files in paths.items()}


def check_destination(folder: Path, names: Iterable[str]) -> None:
    """Raises `InputError` if the page or one of these figures would replace a file that we did not make."""
    try:
        for path in report_files.paths(folder, tuple(names)):
            folders.try_writing(path.parent)
            if path.exists() and not report_files.is_ours(path):
                raise InputError(f"{path} was not made by `antlab report`; move it, or write elsewhere with --out")
    except OSError as error:
        raise cannot_write(path.parent, error) from None
