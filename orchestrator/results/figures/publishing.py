"""From a saved run, or several, to a page and its figure files."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from orchestrator.dashboard.drawing import drawing
from orchestrator.dashboard.replay import Replay, replay_page
from orchestrator.files import cannot_write
from orchestrator.results.figures import run_figures
from orchestrator.results.figures.figure_files import FigurePaths, Rendered, files_of, paths_of, rendered
from orchestrator.results.figures.network_map import NetworkMap
from orchestrator.results.figures.page import page_text
from orchestrator.results.figures.style import paper_style, render
from orchestrator.results.outcome import outcome_of
from orchestrator.results.saved import folders, report_files
from orchestrator.results.saved.runs import SavedRun
from topologies.errors import InputError

# Where the page is, and each figure's files.
Published = tuple[Path, FigurePaths]


def publish(run: SavedRun, folder: Path, replay: Replay | None = None) -> Published:
    pages = {report_files.REPLAY: replay_page(replay, drawing(run.scenario.network))} if replay else {}
    outcome = outcome_of(run.report)
    with paper_style():
        network_map = NetworkMap.of_run(run.scenario.network, run.report)
        drawings = run_figures.figures(run.report, outcome, lambda: network_map.figure(any_letters=False))
        check_destination(folder, drawings, *pages)
        figures = rendered(drawings)
        if network_map.stand_ins:
            figures["map"]["svg"] = render(network_map.figure(any_letters=True), "svg")
    pages[report_files.PAGE] = page_text(run, outcome, network_map, figures)
    return write_pages(folder, pages, figures)


def write_pages(folder: Path, pages: Mapping[str, str], figures: Rendered) -> Published:
    folders.write_together(folder, {**pages, **files_of(figures)}, _earlier_files(folder))
    return folder / report_files.PAGE, paths_of(figures, folder)


def _earlier_files(folder: Path) -> Iterator[str]:
    """The figures that the earlier page shows, and its replay. Other figures may be a comparison's or a sweep's."""
    page = folders.current(folder, report_files.PAGE)
    text = page.read_text("utf-8", "replace") if page.is_file() else ""
    shown = [name for name in report_files.FIGURES if f'aria-label="{name}"' in text]
    yield from report_files.ours_in(folder, shown, report_files.REPLAY)


def check_destination(folder: Path, figures: Iterable[str], *pages: str) -> None:
    """Raises `InputError` if the page, or one of these, would replace a file that we did not make."""
    try:
        for name in (report_files.PAGE, *pages, *report_files.figure_names(figures)):
            folders.try_writing((path := folder / name).parent)
            if path.exists() and not report_files.is_ours(path):
                raise InputError(f"{path} was not made by `antlab report`; move it, or write elsewhere with --out")
    except OSError as error:
        raise cannot_write(path.parent, error) from None
