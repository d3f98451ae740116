"""The files that `antlab report` makes, and how to tell them from a user's own."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from orchestrator.results.saved import folders

PAGE, REPLAY = "report.html", "replay.html"
OF_WIRES, OF_PACKETS = ("convergence", "occupation", "map", "stretch"), ("delivery", "delay")
OF_SERIES = ("series", "timeline")
OF_SEVERAL = ("series", "convergence", "protocols")
FIGURES = tuple(dict.fromkeys(OF_WIRES + OF_PACKETS + OF_SERIES + OF_SEVERAL))
FORMATS = ("png", "svg", "pdf")
# This text is in the metadata of every file that we draw, uncompressed, so a search of its bytes finds it.
MAKER = "antlab report"


def of_parameter(name: str) -> str:
    """What the figure against a parameter is called."""
    return f"parameter-{name}"


def figure_name(figure: str, extension: str) -> str:
    return f"figures/{figure}.{extension}"


def figure_names(figures: Iterable[str]) -> list[str]:
    return [figure_name(figure, extension) for figure in figures for extension in FORMATS]


def is_ours(path: Path) -> bool:
    return path.is_file() and MAKER.encode() in path.read_bytes()


def ours_in(folder: Path, figures: Iterable[str], *pages: str) -> Iterator[str]:
    return folders.recognised(folder, (*pages, *figure_names(figures)), is_ours)
