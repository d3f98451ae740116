"""Draws one entry's figures. Those of a quick run say so, since a figure travels without the text beside it."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace

from matplotlib.figure import Figure

from orchestrator.experiments.reproduce.entry import Drawing
from orchestrator.results.figures.charts import Chart, Series
from orchestrator.results.figures.drawing import draw
from orchestrator.results.figures.figure_files import Drawings
from orchestrator.results.figures.style import DARK_RED

_QUICK = "Quick run: smaller than the paper's, and not comparable"
# In inches.
_LINE_HEIGHT = 0.15


def drawings(figures: Mapping[str, Chart | Drawing], *, quick: bool) -> Drawings:
    page = [name for one in figures.values() if isinstance(one, Chart) for name in one.names]

    def drawing(one: Chart | Drawing) -> Callable[[], Figure]:
        if isinstance(one, Drawing):
            return one.draw
        return functools.partial(draw, _without_paper(one) if quick else one, page)

    plain = {name: drawing(one) for name, one in figures.items()}
    return {name: functools.partial(_marked_quick, one) for name, one in plain.items()} if quick else plain


def _without_paper(chart: Chart) -> Chart:
    """The paper's numbers are of its own sizes, and would pass for what a smaller run should reach."""

    def ours(series: Series) -> Series:
        return replace(series, points=[point._replace(paper=None) for point in series.points])

    return replace(chart, panels=[replace(panel, series=list(map(ours, panel.series))) for panel in chart.panels])


def _marked_quick(drawing: Callable[[], Figure]) -> Figure:
    figure = drawing()
    figure.set_figheight(figure.get_figheight() + _LINE_HEIGHT)
    figure.supxlabel(f"{figure.get_supxlabel()}\n{_QUICK}".strip(), size=7, color=DARK_RED)
    return figure
