"""Figures, as a file in each format."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from orchestrator.files import write_with_folder
from orchestrator.results.figures.style import paper_style, render
from orchestrator.results.saved import report_files

# Each figure's name, and what draws it inside `paper_style`.
Drawings = dict[str, Callable[[], Figure]]
# Each figure's bytes in each format.
Rendered = dict[str, dict[str, bytes]]


def rendered(drawings: Drawings, formats: Sequence[str] = ()) -> Rendered:
    """Each format gets a new figure: one that has been saved keeps traces of that format's layout."""
    with paper_style():
        return {
            name: {kind: render(draw(), kind) for kind in formats or report_files.FORMATS}
            for name, draw in drawings.items()
        }


def write_figures(figures: Rendered, folder: Path) -> dict[str, dict[str, str]]:
    """Returns each figure's path in each format, under the folder's `figures`."""
    paths: dict[str, dict[str, str]] = {name: {} for name in figures}
    for name, formats in figures.items():
        for extension, data in formats.items():
            write_with_folder(path := report_files.figure_path(folder, name, extension), data)
            paths[name][extension] = str(path)
    return paths
