"""`saved_report`, `plot` and `replay`."""

import html
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orchestrator.api.arguments import NetworkLike, PathLike, network_or_name
from orchestrator.api.calling import Document
from orchestrator.dashboard.replay import replay_page
from orchestrator.results.saved.replays import open_replay
from orchestrator.results.saved.runs import open_run
from topologies.errors import InputError
from topologies.loading import read_network

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def saved_report(folder: PathLike) -> Document:
    """The report of the run that `antlab run --out` saved in `folder`, with this release or an earlier one."""
    return dict(open_run(Path(folder)).report)


class _Page(str):
    """The text of a web page, which a notebook shows in a frame."""

    def _repr_html_(self) -> str:
        # The sandbox keeps the page away from the notebook and its kernel.
        frame = 'title="Replay" sandbox="allow-scripts" style="width: 100%; height: 720px; border: 0"'
        return f'<iframe {frame} srcdoc="{html.escape(self)}"></iframe>'

    def __repr__(self) -> str:
        return "<a replay: show it in a notebook, or write it to an HTML file>"


def replay(folder: PathLike) -> str:
    """The replay of the run that is saved in `folder`, as the text of an HTML file. A notebook plays it inline."""
    from orchestrator.dashboard.drawing import drawing

    run = open_run(Path(folder))
    if not (recorded := open_replay(Path(folder))):
        raise InputError(f"the run in {folder} has no recording; run it again, and save it with out=")
    return _Page(replay_page(recorded, drawing(run.scenario.network)))


def plot(report: Mapping[str, Any] | PathLike, figure: str | None = None, *, network: NetworkLike = None) -> "Figure":
    """One figure of a run's report, of a saved run's folder, or of what `compare` or `sweep` returned.

    A run has the figures of `antlab report`, such as "convergence" and "map". A comparison has one for each of its
    measures, such as "power". The default is the first, or that against a parameter if one is an axis.
    `network` gives the map the routers' positions.
    """
    # It loads matplotlib.
    from orchestrator.results.figures.plotting import plot

    given = None if network is None else network_or_name("network", network)
    positions = read_network(given) if isinstance(given, str) else given
    if isinstance(report, str | os.PathLike):
        run = open_run(Path(report))
        return plot(run.report, figure, positions or run.scenario.network)
    return plot(report, figure, positions)
