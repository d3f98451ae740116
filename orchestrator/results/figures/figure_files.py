"""Figures, as a file in each format."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from orchestrator.results.figures.style import paper_style, render
from orchestrator.results.saved import report_files
from orchestrator.results.saved.report_files import figure_name

# Each figure's name, and what draws it inside `paper_style`.
Drawings = dict[str, Callable[[], Figure]]
# Each figure's bytes in each format.
Rendered = dict[str, dict[str, bytes]]
# Each figure's path in each format.
FigurePaths = dict[str, dict[str, str]]


def rendered(drawings: Drawings, formats: Sequence[str] = ()) -> Rendered:
    """Each format gets a new figure: one that has been saved keeps traces of that format's layout."""
    with paper_style():
        return {
            name: {kind: render(draw(), kind) for kind in formats or report_files.FORMATS}
            for name, draw in drawings.items()
        }


def files_of(figures: Rendered) -> dict[str, bytes]:
    """For `folders.write_together`."""
    return {figure_name(name, kind): data for name, formats in figures.items() for kind, data in formats.items()}


def paths_of(figures: Rendered, folder: Path) -> FigurePaths:
    return {name: {kind: str(folder / figure_name(name, kind)) for kind in kinds} for name, kinds in figures.items()}
