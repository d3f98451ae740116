"""One figure of a result, as a matplotlib object for a Python program to change, show or save."""

import contextlib
import functools
import io
from collections.abc import Mapping
from typing import TypeVar, cast

import msgspec
from matplotlib.figure import Figure
from msgspec.structs import replace

from orchestrator.results.figures import run_figures, schedule_charts
from orchestrator.results.figures.figure_files import Drawings
from orchestrator.results.figures.network_map import NetworkMap
from orchestrator.results.figures.side_by_side import SideBySide
from orchestrator.results.figures.style import paper_style
from orchestrator.results.outcome import outcome_of
from orchestrator.results.saved.report_files import of_parameter
from orchestrator.schema.comparison import Comparison
from orchestrator.schema.report import Report
from orchestrator.schema.schedule import Findings
from orchestrator.schema.sweep import Summary
from topologies import catalog
from topologies.errors import InputError, unknown
from topologies.model import Link, Network, Node

_NOTEBOOK_DPI = 160
_Declared = TypeVar("_Declared")


def plot(document: Mapping[str, object], name: str | None, network: Network | None) -> Figure:
    """`network` is the one that was run, if it is at hand. Only a map needs it."""
    if not (drawings := _drawings(document, network)):
        raise InputError("there is nothing to plot: no run has finished")
    if name and name not in drawings and of_parameter(name) in drawings:
        name = of_parameter(name)
    # A comparison's first figure also has that name.
    if name is None or (name == "comparison" and "protocols" in drawings):
        name = next(iter(drawings))
    if name not in drawings:
        raise InputError(f"{unknown('figure', name, ())}; this result has {', '.join(drawings)}")
    with paper_style():
        figure = drawings[name]()
        # matplotlib makes ticks at the first drawing, and would give them the style in force then.
        figure.draw_without_rendering()
    # A notebook shows a figure by itself only once pyplot has been imported.
    figure._repr_png_ = functools.partial(_png, figure)  # type: ignore[attr-defined]
    return figure


def _drawings(document: Mapping[str, object], network: Network | None) -> Drawings:
    keys = document.keys() if isinstance(document, Mapping) else set()
    if "history" in keys:
        report = cast(Report, document)
        return run_figures.figures(report, outcome_of(report), lambda: _map(report, network))
    if {"steps", "sleeps"} <= keys:
        return schedule_charts.figures(cast(Findings, document))
    if {"protocols", "seeds"} <= keys:
        charts = SideBySide.of_comparison(_checked(document, Comparison, "comparison"))
    elif {"summary", "results"} <= keys:
        charts = SideBySide.of_summary(_checked(document, Summary, "sweep"))
    else:
        raise InputError("plot takes what run, compare, sweep or plan_schedule returns, or the folder of a saved run")
    bars: Drawings = {name: functools.partial(charts.bars, name) for name in charts.measures}
    return bars and charts.of_parameters() | bars | charts.figures()


def _checked(document: Mapping[str, object], declared: type[_Declared], noun: str) -> _Declared:
    """It may have been stored as JSON and read back."""
    try:
        return msgspec.convert(document, declared)
    except msgspec.ValidationError as error:
        raise InputError(f"this is not a whole {noun}: {error}; give plot the result as it was returned") from None


def _map(report: Report, network: Network | None) -> Figure:
    """A report holds no positions. A catalog network's are looked up, and any other is laid out from its links."""
    routers = [router["name"] for router in report["routers"]]
    if network:
        for router in routers:
            network.require_router(router)
    else:
        with contextlib.suppress(InputError):
            network = catalog.load(name) if (name := catalog.find(report["network"])) else None
    known = {node.name: node for node in network.nodes} if network and network.adjacency.keys() >= {*routers} else {}
    drawn = Network(
        report["network"],
        tuple(known.get(router) or Node(router) for router in routers),
        tuple(Link(link["from"], link["to"]) for link in report["links"]),
    )
    drawn = replace(drawn, geographic=bool(known and network and network.geographic))
    return NetworkMap.of_run(drawn, report).figure(any_letters=False)


def _png(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=_NOTEBOOK_DPI)
    return file.getvalue()
