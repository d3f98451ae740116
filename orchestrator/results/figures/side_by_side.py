"""The figures in which a comparison, a sweep or several saved runs show their protocols together."""

import functools
import itertools
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Literal, get_args

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from orchestrator.results.figures.charts import Bars, Chart, Lines, Point, Series, Steps
from orchestrator.results.figures.convergence_chart import convergence
from orchestrator.results.figures.drawing import draw, notice
from orchestrator.results.figures.figure_files import Drawings
from orchestrator.results.figures.parameter_charts import against_parameter, varied_parameters
from orchestrator.results.figures.schedule_charts import step_edges, time_axis
from orchestrator.results.figures.style import printable, scaled
from orchestrator.results.saved.report_files import of_parameter
from orchestrator.schema.comparison import Column, Comparison, Covered
from orchestrator.schema.figures import Averages, Measure, OfPackets
from orchestrator.schema.sweep import Summary, SummaryRow
from orchestrator.text.experiments import WORDINGS
from orchestrator.text.parameters import label_of

# The measures of a figure that sums up runs of a series or of packets, by a measure that only those have.
MAIN: dict[Measure, Sequence[Measure]] = {
    "energy": ("energy_saving", "asleep_share", "changes", "throughput_lost"),
    "delivery_ratio": ("delivery_ratio", "overhead", "mean_delay", "median_delay", "p99_delay", "jitter"),
}
_MAIN_OF_PATHS: Sequence[Measure] = ("saving", "stretch", "route_changes", "messages")
_COSTS: Sequence[Measure] = ("messages", "overhead", "throughput_lost")
# More networks and curves than this go on in further figures, whose names end in -2, -3 and so on.
_GROUPS_PER_FIGURE, _GROUPS_PER_PARAMETER_FIGURE = 9, 4
# Over more bars than this, the numbers would run into each other.
_MOST_WORDED_BARS = 36


class SideBySide:
    """The charts of one page. `groups` has the rows of each network and curve, under its name in two lines."""

    def __init__(
        self, groups: Mapping[str, Sequence[Averages]], units: Mapping[str, str | None], series: Chart | None = None
    ) -> None:
        self._groups, self._units, self._series = groups, units, series
        self._protocols = [label_of(row) for rows in groups.values() for row in rows]
        self.measures = self._known(groups)

    @classmethod
    def of_comparison(cls, document: Comparison) -> "SideBySide":
        """It is one group with no name."""
        rows, unit, covered = document["protocols"], document["power_unit"], document.get("series")
        return cls({"": rows}, {"": unit}, _over_time(rows, covered, unit) if covered else None)

    @classmethod
    def of_summary(cls, document: Summary) -> "SideBySide":
        groups: dict[str, list[Averages]] = {}
        for row in document["summary"]:
            groups.setdefault(_group(row["network"], row["curve"]), []).append(row)
        return cls(groups, {_group(run["network"], run["curve"]): run["power_unit"] for run in document["results"]})

    def figures(self) -> Drawings:
        """Those that are saved as files."""
        traced = [name for name, rows in self._groups.items() if any(row.get("convergence") for row in rows)]
        first = _in_parts("convergence", traced, self._convergence)
        if self._series:
            first = {"series": functools.partial(draw, self._series, self._protocols)}
        return self.of_parameters() | first | _in_parts("protocols", list(self._groups), self._main_measures)

    def of_parameters(self) -> Drawings:
        """A figure against each parameter that is an axis."""
        groups: dict[str, list[str]] = {}
        for group, rows in self._groups.items():
            for name in varied_parameters(rows):
                groups.setdefault(name, []).append(group)
        drawings: Drawings = {}
        for name, own in groups.items():
            draw_part = functools.partial(self._against_parameter, name)
            drawings |= _in_parts(of_parameter(name), own, draw_part, _GROUPS_PER_PARAMETER_FIGURE)
        return drawings

    def bars(self, measure: Measure) -> Figure:
        groups, bars = len(self._groups), len(self._protocols)
        width = min(max(1, 0.2 + 0.1 * bars, groups / 4), 4) if groups > 1 else 1
        return draw(Chart([self._bars(self._groups, measure)], width=width, heights=[2]), self._protocols)

    def _convergence(self, groups: Sequence[str]) -> Figure:
        panels = [convergence(name.replace("\n", ", "), self._groups[name], self._units.get(name)) for name in groups]
        return draw(Chart(panels), self._protocols)

    def _main_measures(self, groups: Sequence[str]) -> Figure:
        """A panel of bars for each of up to six measures."""
        if not (shown := self._main(groups)):
            return notice("No run has a figure to show")
        few = sum(len(self._groups[name]) for name in groups) <= 9 and len(groups) <= 3 and len(shown) > 1
        panels = [self._bars(groups, measure) for measure in shown]
        return draw(Chart(panels, columns=2 if few else 1, width=2, heights=[1.9]), self._protocols)

    def _against_parameter(self, name: str, groups: Sequence[str]) -> Figure:
        """One network has a panel for each main measure. Several have a column each, with the gain and its cost."""
        if not (shown := self._main(groups)):
            return notice("No run has a figure to show")
        several = len(groups) > 1
        if several:
            shown = [shown[0], *(measure for measure in shown[1:] if measure in _COSTS)]
        panels = []
        for measure, group in itertools.product(shown, groups):
            label, factor = self._axis(groups, measure)
            title = group.replace("\n", ", ") if measure == shown[0] else ""
            label = "" if several and group != groups[0] else label
            panels.append(
                against_parameter(self._groups[group], name, measure, title=title, y_label=label, factor=factor)
            )
        return draw(Chart(panels, columns=len(groups) if several else None))

    def _main(self, groups: Sequence[str]) -> list[Measure]:
        known = self._known(groups)
        wanted = next((names for sign, names in MAIN.items() if sign in known), _MAIN_OF_PATHS)
        return [name for name in wanted if name in known] or known[:1]

    def _known(self, groups: Iterable[str]) -> list[Measure]:
        rows = [row for name in groups for row in self._groups[name]]
        return [name for name in WORDINGS if any(name in row and row[name]["mean"] is not None for row in rows)]

    def _axis(self, groups: Iterable[str], measure: Measure) -> tuple[str, float]:
        """Its label, and the factor that goes with that."""
        units = set(self._units.values())
        _, label, factor = WORDINGS[measure]
        if measure == "messages" or (measure == "energy" and units == {"W"}):
            label, factor = "Messages (thousands)" if measure == "messages" else "Energy (kWh)", 0.001
        if measure == "power":
            largest = max(row["power"]["mean"] or 0.0 for name in groups for row in self._groups[name])
            label, factor = scaled(label, units.pop() if len(units) == 1 else "mixed units", largest)
        return label, factor

    def _bars(self, groups: Collection[str], measure: Measure) -> Bars:
        rows = [(name, row) for name in groups for row in self._groups[name]]
        label, factor = self._axis(groups, measure)
        # An interval from a few seeds can reach below zero, where only a saving can be.
        limits = (None if "saving" in measure else 0, None)
        worded = _short if len(rows) <= _MOST_WORDED_BARS else None
        return Bars(_by_protocol(rows, measure), y_label=label, factor=factor, y_limits=limits, worded=worded)


def against(
    label: str, rows: Sequence[tuple[float, SummaryRow]], measures: Sequence[Measure] = get_args(OfPackets)
) -> Figure:
    """A panel of lines for each measure, against the value that each row is given with."""

    def within_all(axes: Axes) -> None:
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, 0), min(high, 100))

    panels = [
        Lines(
            _by_protocol(rows, name),
            x_label=label,
            y_label=WORDINGS[name].axis,
            factor=WORDINGS[name].factor,
            y_limits=(None if "saving" in name or name == "delivery_ratio" else 0, None),
            decorate=within_all if name == "delivery_ratio" else None,
        )
        for name in measures
    ]
    return draw(Chart(panels), (label_of(row) for _, row in rows))


def _by_protocol(rows: Iterable[tuple[float | str, Averages]], measure: Measure) -> list[Series]:
    points: dict[str, list[Point]] = {}
    for x, row in rows:
        found = row[measure]
        points.setdefault(label_of(row), []).append(Point(x, found["mean"], found["margin"], found.get("median")))
    return [Series(protocol, own) for protocol, own in points.items()]


def _over_time(rows: Sequence[Column], covered: Covered, unit: str | None) -> Chart:
    """The first seed of a comparison on a series: its power, its awake members and its fullest link."""
    played = {label_of(row): row["steps"] for row in rows if row.get("steps")}

    def series(key: Literal["power", "awake_members", "utilisation"]) -> list[Series]:
        return [Series.stairs(name, step_edges(steps), [step[key] for step in steps]) for name, steps in played.items()]

    label, factor = scaled("Power", unit, max(step["power"] for steps in played.values() for step in steps))
    limit = covered["max_utilisation"]
    panels = [
        Steps(series("power"), y_label=label, factor=factor),
        Steps(series("awake_members"), y_label=f"Members awake\n(of {covered['members']})", y_limits=(0, None)),
        Steps(
            series("utilisation"),
            y_label="Fullest link (%)",
            factor=100,
            y_limits=(0, None),
            levels={"limit": 100 * limit} if limit else {},
            decorate=lambda axes: time_axis(axes, step_edges(next(iter(played.values()))), covered["midnight"]),
        ),
    ]
    return Chart(panels, columns=1, width=2, heights=[1.35], share_x=True)


def _in_parts(
    name: str, groups: Sequence[str], draw_part: Callable[[Sequence[str]], Figure], size: int = _GROUPS_PER_FIGURE
) -> Drawings:
    parts = (groups[first : first + size] for first in range(0, len(groups), size))
    return {name if n == 1 else f"{name}-{n}": functools.partial(draw_part, part) for n, part in enumerate(parts, 1)}


def _group(network: str, curve: str | None) -> str:
    return "\n".join(printable(name) for name in (network, curve) if name)


def _short(value: float) -> str:
    return f"{value:.3g}" if abs(value) < 100 else f"{value:.0f}"
