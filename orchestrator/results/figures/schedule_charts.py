"""A schedule, or the series of a run, over time: how much of each link is awake, and what the network draws."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, FuncFormatter, MultipleLocator

from orchestrator.results.figures.charts import Chart, Series, Steps
from orchestrator.results.figures.drawing import add_legend, draw
from orchestrator.results.figures.figure_files import Drawings
from orchestrator.results.figures.looks import looks_of
from orchestrator.results.figures.style import BLUE, INK, SKY, TWO_COLUMNS, printable, scaled
from orchestrator.schema.comparison import BriefStep
from orchestrator.schema.report import Link
from orchestrator.schema.schedule import Findings, QuietLink, Step
from topologies.series import DAY, Times

# Those of the local clock, as in `Times`.
Changes = tuple[tuple[float, float], ...]

_MOST_NAMED_LINKS, _LONGEST_NAME = 120, 40
_ROW_INCHES = 0.115
_TICK_HOURS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 336, 720, 2190, 8760)


def timeline(
    steps: Sequence[Step], rows: Sequence[Link | QuietLink], midnight: str | None, changes: Changes = ()
) -> Figure:
    """A row for each link, those that sleep the most at the top. White is a link that is off."""
    sizes = {(row["from"], row["to"], row.get("link")): row["members"] for row in rows}
    links = [(row["from"], row["to"], row.get("link")) for row in steps[0]["awake"]]
    awake = np.array([[row["members"] for row in step["awake"]] for step in steps]).T
    shares = awake / np.array([sizes[link] for link in links])[:, None]
    order = np.argsort(shares @ [step["duration"] for step in steps], kind="stable")
    figure = Figure((TWO_COLUMNS, 0.8 + _ROW_INCHES * min(max(len(links), 5), _MOST_NAMED_LINKS)), layout="constrained")
    axes = figure.add_subplot()
    colours = LinearSegmentedColormap.from_list("awake", ["#dceefa", SKY, BLUE])
    edges, named = step_edges(steps), len(links) <= _MOST_NAMED_LINKS
    for place, link in enumerate(order):
        firsts = np.flatnonzero(np.diff(awake[link], prepend=-1)).tolist()
        runs = [
            (first, end) for first, end in zip(firsts, [*firsts[1:], len(steps)], strict=True) if awake[link, first]
        ]
        spans = [(edges[first], edges[end] - edges[first]) for first, end in runs]
        axes.broken_barh(spans, (place - 0.43, 0.86), facecolors=[colours(shares[link, first]) for first, _ in runs])
        for (first, _), (left, width) in zip(runs, spans, strict=True) if named and sizes[links[link]] > 1 else ():
            if width > 0.015 * (edges[-1] - edges[0]):
                ink = "white" if shares[link, first] > 0.7 else INK
                axes.text(
                    left + width / 2, place, str(awake[link, first]), size=5.5, ha="center", va="center", color=ink
                )
    labels = [printable(f"{a} – {b}" + f" {name}" * bool(name))[:_LONGEST_NAME] for a, b, name in links]
    names = [f"{labels[link]} ({sizes[links[link]]})" for link in order]
    axes.set_yticks(range(len(links)) if named else [], names if named else [], size=6)
    axes.tick_params("y", length=0)
    axes.set_ylim(len(links) - 0.5, -0.5)
    axes.grid(False)
    time_axis(axes, edges, midnight, changes=changes)
    keys = (("white", "link off"), (SKY, "some members awake"), (BLUE, "all awake"))
    add_legend(figure, {text: Patch(facecolor=colour, edgecolor=INK, linewidth=0.4) for colour, text in keys})
    return figure


def figures(schedule: Findings) -> Drawings:
    steps, midnight, limit = schedule["steps"], schedule["midnight"], schedule["limits"]["max_utilisation"]
    changes = tuple((at, ahead) for at, ahead in schedule["clock_changes"])
    return {
        "timeline": lambda: timeline(steps, schedule["quietest"]["links"], midnight, changes),
        "power": lambda: power_and_load(steps, midnight, "schedule", "W", limit, changes),
    }


def power_and_load(
    steps: Sequence[Step],
    midnight: str | None,
    name: str,
    unit: str | None,
    most_load: float | None,
    changes: Changes = (),
) -> Figure:
    """The whole network's power above, and the load of its fullest link below. `name` is that of what routes."""
    edges = step_edges(steps)
    ours, whole = [step["power"] for step in steps], [step["all_awake_power"] for step in steps]
    label, factor = scaled("Power", unit, max(ours + whole))

    def fill(axes: Axes) -> None:
        top, bottom, colour = (
            factor * np.maximum(whole, ours),
            factor * np.array(ours),
            looks_of([name])[name].tint(0.17),
        )
        axes.stairs(top, edges, baseline=bottom, fill=True, color=colour, linewidth=0, label="saved")
        axes.use_sticky_edges = False
        axes.margins(y=0.1)

    loads, limit = [100 * step["utilisation"] for step in steps], 100 * (most_load or 0)
    powers = [Series.stairs(name, edges, ours), Series.stairs("all awake", edges, whole)]
    below = Steps(
        [Series.stairs(name, edges, loads)],
        y_label="Fullest link (%)",
        y_limits=(0, max(*loads, limit, 1) * 1.1),
        levels={"limit": limit} if limit else {},
        decorate=lambda axes: time_axis(axes, edges, midnight, most_ticks=5, changes=changes),
    )
    above = Steps(powers, y_label=label, factor=factor, decorate=fill)
    return draw(Chart([above, below], columns=1, heights=[1.7, 1.15], share_x=True))


def step_edges(steps: Sequence[Step | BriefStep]) -> list[float]:
    return [*(step["seconds"] for step in steps), steps[-1]["seconds"] + steps[-1]["duration"]]


def time_axis(
    axes: Axes, edges: Sequence[float], midnight: str | None, most_ticks: int = 9, changes: Changes = ()
) -> None:
    first, last = edges[0], edges[-1]
    times = Times((first,), last, datetime.fromisoformat(midnight) if midnight else None, None, changes)
    step = next((3600 * hours for hours in _TICK_HOURS if (last - first) / 3600 / hours < most_ticks), last - first)

    def tick(seconds: float, _: int) -> str:
        shown = seconds + times.ahead(seconds)
        clock = Times((), 0).label(shown % DAY)
        if last - first <= DAY or shown % DAY:
            return clock
        return times.label(seconds)[5:10] if times.midnight else f"day {seconds // DAY + 1:.0f}"

    axes.set_xlim(first, last)
    ticks = [
        mark - part.shown + part.start
        for part in times.stretches(first, last + 1)
        for mark in np.arange(-(-part.shown // step) * step, part.shown + part.seconds, step).tolist()
    ]
    axes.xaxis.set_major_locator(FixedLocator(ticks) if changes else MultipleLocator(step))
    axes.xaxis.set_major_formatter(FuncFormatter(tick))
