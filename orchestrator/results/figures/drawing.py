"""Draws the charts of `charts.py`. Call it inside `paper_style`."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from orchestrator.results.figures.charts import Bars, Boxes, Chart, Lines, Panel, Series, Steps
from orchestrator.results.figures.looks import LEVELS, Look, looks_of
from orchestrator.results.figures.style import COLUMN, GREY, GUTTER, INK, printable, text_width

# In inches. A legend of more rows than these makes the figure wider, and then higher.
_LEGEND_HEIGHT, _ROW_HEIGHT, _MOST_LEGEND_ROWS = 0.35, 0.15, 3
# In points: the legend's type, and what a handle and the gaps add to a label.
_LEGEND_SIZE, _BESIDE_LABEL = 7, 31
_MEDIAN, _PAPER, _MEAN = "median", "the paper", "mean, 95% interval"
_INTERVAL: dict[str, Any] = {"elinewidth": 0.6, "capsize": 2, "capthick": 0.6}
_MARK: dict[str, Any] = {"linestyle": "none", "zorder": 4, "markeredgewidth": 0.8}
# As a share of the axis: how far apart the series are drawn at one value, so that no interval hides another.
_DODGE = 0.008
_MOST_LARGE_MARKERS, _LETTERS_BELOW = 40, 48


def draw(chart: Chart, page: Iterable[str] = ()) -> Figure:
    """`page` names the series of all the figures that stand with this one, so that each looks the same in all."""
    panels, looks = chart.panels, looks_of([*page, *chart.names])
    across = chart.columns or (2 if len(panels) == 4 else min(len(panels), 3))
    heights = list(itertools.islice(itertools.cycle(chart.heights), math.ceil(len(panels) / across)))
    labels = {_label(series) for panel in panels for series in panel.series}
    is_wordy = (
        sum(text_width(label, _LEGEND_SIZE) + _BESIDE_LABEL for label in labels) > _MOST_LEGEND_ROWS * 72 * COLUMN
    )
    width = (COLUMN + GUTTER) * max(chart.width or min(across, 2), 2 if is_wordy else 0) - GUTTER
    figure = Figure((width, sum(heights) + _LEGEND_HEIGHT), layout="constrained")
    grid = figure.subplots(len(heights), across, sharex=chart.share_x, squeeze=False, height_ratios=heights)
    handles: dict[str, Artist] = {}
    for axes, panel in itertools.zip_longest(grid.flat, panels):
        if panel is None:
            axes.remove()
        else:
            _draw_panel(axes, panel, looks)
            handles |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    order = [*(_label(series) for panel in panels for series in panel.series), *handles]
    add_legend(figure, {label: handles[label] for label in order if label in handles})
    return figure


def notice(text: str) -> Figure:
    """Every result of a kind has the same figures, so that a script or a paper's Makefile can count on them."""
    figure = Figure((COLUMN, 0.8))
    figure.text(0.5, 0.5, text, ha="center", va="center", color=GREY)
    return figure


def add_legend(figure: Figure, handles: Mapping[str, Artist]) -> None:
    """Above the panels, where it can hide no data, in as few rows as fit the figure's width."""
    widths, room = [text_width(label, _LEGEND_SIZE) + _BESIDE_LABEL for label in handles], 72 * figure.get_figwidth()
    for rows in range(1, len(widths) + 1):
        columns = [max(widths[first : first + rows]) for first in range(0, len(widths), rows)]
        if sum(columns) <= room or len(columns) == 1:
            figure.legend(handles.values(), handles, loc="outside upper center", ncols=len(columns), handlelength=2.6)
            figure.set_figheight(figure.get_figheight() + _ROW_HEIGHT * max(rows - _MOST_LEGEND_ROWS, 0))
            return


@dataclass(frozen=True, slots=True)
class _Placed:
    """A series on its panel."""

    series: Series
    look: Look
    factor: float
    xs: list[float]
    label: str

    def values(self, part: Literal["mean", "margin", "median", "paper"]) -> list[float]:
        found = (getattr(point, part) for point in self.series.points)
        return [math.nan if value is None else self.factor * value for value in found]

    @property
    def margins(self) -> list[float] | None:
        """An interval of no width is not drawn."""
        margins = [margin or math.nan for margin in self.values("margin")]
        return None if all(map(math.isnan, margins)) else margins

    @property
    def is_skewed(self) -> bool:
        pairs = zip(self.values("mean"), self.values("median"), strict=True)
        return any(not (math.isnan(median) or math.isclose(mean, median)) for mean, median in pairs)


def _label(series: Series) -> str:
    return printable(series.name if series.label is None else series.label)


def _draw_panel(axes: Axes, panel: Panel, looks: Mapping[str, Look]) -> None:
    axes.set(xscale="log" if panel.log_x else "linear", yscale="log" if panel.log_y else "linear")
    (_draw_groups if isinstance(panel, Bars | Boxes) else _draw_curves)(axes, panel, looks)
    for name, level in panel.levels.items():
        axes.axhline(level, label=name, zorder=1.5, **_line(LEVELS[name]))
    axes.set_title(printable(panel.title), size=7.5)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    if panel.y_limits != (None, None):
        axes.set_ylim(*panel.y_limits)
    for axis in (axes.xaxis, axes.yaxis):
        # matplotlib's labels are formulas, which our style does not parse.
        if axis.get_scale() == "log":
            low, high = sorted(axis.get_view_interval())
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
    if panel.decorate:
        panel.decorate(axes)


def _draw_curves(axes: Axes, panel: Panel, looks: Mapping[str, Look]) -> None:
    curves = [series for series in panel.series if not series.level]
    places = [float(point.x) for series in curves for point in series.points]
    least, most = min(places, default=1), max(places, default=1)
    for given in panel.series:
        if given.level:
            _draw_level(axes, _Placed(given, looks[given.name], panel.factor, [], _label(given)))
    for index, given in enumerate(curves):
        shift = _DODGE * (index - (len(curves) - 1) / 2) * isinstance(panel, Lines)
        series = replace(given, points=sorted(given.points, key=lambda point: point.x))
        xs = [float(point.x) for point in series.points]
        xs = [x * (most / least) ** shift if panel.log_x else x + shift * (most - least) for x in xs]
        placed = _Placed(series, looks[series.name], panel.factor, xs, _label(series))
        if isinstance(panel, Lines):
            _draw_line(axes, placed, panel.y_limits)
        else:
            _draw_trace(axes, placed, steps=isinstance(panel, Steps))
        _mark_paper(axes, placed, placed.look.colour)
    if not panel.log_x:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=all(x % 1 == 0 for x in places), steps=[1, 2, 5, 10]))


def _draw_groups(axes: Axes, panel: Panel, looks: Mapping[str, Look]) -> None:
    groups = list(dict.fromkeys(point.x for series in panel.series for point in series.points))
    labels, width = list(map(_label, panel.series)), 0.8 / max(len(panel.series), 1)
    offsets = [width * (index - (len(labels) - 1) / 2) for index in range(len(labels))]
    # Short names stand under their bars, if there is only one group.
    below = len(groups) == 1 and 0 < max(map(len, labels)) * len(labels) <= _LETTERS_BELOW
    for series, offset, label in zip(panel.series, offsets, labels, strict=True):
        xs = [groups.index(point.x) + offset for point in series.points]
        placed = _Placed(series, looks[series.name], panel.factor, xs, "" if below else label)
        if isinstance(panel, Bars):
            _draw_bars(axes, placed, 0.85 * width, panel)
        else:
            _draw_boxes(axes, placed, 0.85 * width)
    axes.set_xticks(offsets if below else range(len(groups)), labels if below else list(map(str, groups)))
    axes.set_xlim(-0.47, max(len(groups), 1) - 0.53)
    axes.tick_params("x", length=0)


def _line(look: Look) -> dict[str, Any]:
    return {"color": look.colour, "linestyle": look.dashes, "linewidth": look.width}


def _area(look: Look, *, pale: bool = False) -> dict[str, Any]:
    strength = 0.15 if pale else 0.35 if look.colour == INK else 0.4 if look.hatch else 0.65
    return {"facecolor": look.tint(strength), "edgecolor": look.colour, "hatch": look.hatch * (not pale), "lw": 0.6}


def _draw_line(axes: Axes, placed: _Placed, limits: Sequence[float | None]) -> None:
    means, size = placed.values("mean"), 3.5 if len(placed.xs) <= _MOST_LARGE_MARKERS else 1.5
    look = {**_line(placed.look), "marker": placed.look.marker, "markersize": size, **_INTERVAL}
    line = axes.errorbar(placed.xs, means, placed.margins, label=placed.label, **look).lines[0]
    # A marker on the axes' edge, such as that of 100%, would be cut in half.
    low, high = limits
    line.set_clip_on(any((low is not None and y < low) or (high is not None and y > high) for y in means))
    line.set_in_layout(False)
    _mark_medians(axes, placed)


def _draw_level(axes: Axes, placed: _Placed) -> None:
    if not math.isnan(mean := placed.values("mean")[0]):
        axes.axhline(mean, label=placed.label, zorder=1.8, **_line(placed.look))
        # matplotlib would leave a level line on the very edge of the axes.
        axes.update_datalim([(1, mean)], updatex=False)
        axes.autoscale(axis="y")
        for margin in placed.margins or ():
            axes.axhspan(mean - margin, mean + margin, color=placed.look.colour, alpha=0.1, linewidth=0)


def _draw_trace(axes: Axes, placed: _Placed, *, steps: bool) -> None:
    xs, means, colour = placed.xs, placed.values("mean"), placed.look.colour
    style = "steps-post" if steps else "default"
    axes.plot(xs, means, drawstyle=style, label=placed.label, zorder=3, **_line(placed.look))
    if placed.margins:
        low, high = ([y + sign * m for y, m in zip(means, placed.values("margin"), strict=True)] for sign in (-1, 1))
        axes.fill_between(xs, low, high, step="post" if steps else None, color=colour, alpha=0.15, linewidth=0)
    if placed.is_skewed:
        axes.plot(xs, placed.values("median"), drawstyle=style, color=colour, linewidth=0.4)
        axes.plot([], [], color=INK, linewidth=0.4, label=_MEDIAN)
    if marked := list(placed.series.marked):
        axes.plot(xs, means, placed.look.marker, markevery=marked, color=colour, markersize=3.5, zorder=3)


def _draw_bars(axes: Axes, placed: _Placed, width: float, panel: Bars) -> None:
    means, look = placed.values("mean"), _area(placed.look, pale=placed.series.pale)
    bars = axes.bar(placed.xs, means, width, yerr=placed.margins, error_kw={"ecolor": INK, **_INTERVAL}, **look)
    bars.set_label(placed.label)
    if panel.worded:
        axes.bar_label(bars, ["" if math.isnan(mean) else panel.worded(mean) for mean in means], padding=2, size=6)
        axes.margins(y=0.14)
    for x, mean in zip(placed.xs, means, strict=True):
        # Without the word, no result would look like a result of 0.
        if math.isnan(mean):
            angle = 0 if panel.worded else 90
            axes.text(x, 0.02, "none", transform=axes.get_xaxis_transform(), rotation=angle, ha="center", size=6)
    _mark_medians(axes, placed, aside=width / 4)
    _mark_paper(axes, placed, INK)


def _draw_boxes(axes: Axes, placed: _Placed, width: float) -> None:
    thin = {"color": INK, "linewidth": 0.6}
    drawn = axes.boxplot(
        [[placed.factor * sample for sample in point.samples] for point in placed.series.points],
        positions=placed.xs,
        widths=width,
        whis=(0, 100),
        patch_artist=True,
        manage_ticks=False,
        boxprops=_area(placed.look),
        medianprops={"color": INK, "linewidth": 1.2},
        whiskerprops=thin,
        capprops=thin,
    )
    drawn["boxes"][0].set_label(placed.label)
    look = {"marker": "o", "markersize": 2.5, "color": INK, "markerfacecolor": "white", **_MARK, **_INTERVAL}
    axes.errorbar([x + width / 4 for x in placed.xs], placed.values("mean"), placed.margins, label=_MEAN, **look)


def _mark_medians(axes: Axes, placed: _Placed, aside: float = 0.0) -> None:
    if placed.is_skewed:
        xs = [x + aside for x in placed.xs]
        axes.plot(xs, placed.values("median"), marker="x", markersize=3, color=INK, label=_MEDIAN, **_MARK)


def _mark_paper(axes: Axes, placed: _Placed, colour: str) -> None:
    if not all(map(math.isnan, theirs := placed.values("paper"))):
        look = {"marker": "D", "markersize": 4.5, "markerfacecolor": "white", **_MARK, "zorder": 3.5}
        axes.plot(placed.xs, theirs, markeredgecolor=colour, **look)
        axes.plot([], [], markeredgecolor=INK, label=_PAPER, **look)
