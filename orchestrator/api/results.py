"""`saved_report` and `plot`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orchestrator.api.arguments import NetworkLike, PathLike, network_or_name
from orchestrator.api.calling import Document
from orchestrator.results.saved.runs import open_run
from topologies.loading import read_network

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def saved_report(folder: PathLike) -> Document:
    """The report of the run that `antlab run --out` saved in `folder`, with this release or an earlier one."""
    return dict(open_run(Path(folder)).report)


def plot(report: Mapping[str, Any] | PathLike, figure: str | None = None, *, network: NetworkLike = None) -> "Figure":
    """One figure of a run's report, of a saved run's folder, or of what `compare` or `sweep` returned.

    A run has the figures of `antlab report`, such as "convergence" and "map". A comparison has one for each of its
    measures, such as "power". The default is the first. `network` gives the map the routers' positions.
    """
    # It loads matplotlib.
    from orchestrator.results.figures.plotting import plot

    given = None if network is None else network_or_name("network", network)
    positions = read_network(given) if isinstance(given, str) else given
    if isinstance(report, str | os.PathLike):
        run = open_run(Path(report))
        return plot(run.report, figure, positions or run.scenario.network)
    return plot(report, figure, positions)
