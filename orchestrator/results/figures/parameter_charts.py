"""A measure against the values of one parameter."""

import itertools
from collections.abc import Sequence
from typing import cast

from matplotlib.axes import Axes

from nodeagent.core.parameters import Value
from orchestrator.results.figures.charts import Lines, Point, Series
from orchestrator.results.figures.style import map_label
from orchestrator.schema.figures import Averages, Measure
from orchestrator.text.parameters import label_of, labelled, parameter_names, value_text

# Values that span this ratio would crowd at one end of a plain axis.
_LOGARITHMIC_RATIO = 50
_MOST_TICKS = 7


def varied_parameters(rows: Sequence[Averages]) -> list[str]:
    """Those of which a protocol has several values among the rows of one network."""

    def values(protocol: str, name: str) -> set[Value]:
        return {row["parameters"].get(name) for row in rows if row["protocol"] == protocol and "parameters" in row}

    protocols = {row["protocol"] for row in rows}
    return [name for name in parameter_names(rows) if any(len(values(each, name)) > 1 for each in protocols)]


def against_parameter(
    rows: Sequence[Averages], name: str, measure: Measure, *, title: str, y_label: str, factor: float
) -> Lines:
    """A line for each protocol and setting of its other varied parameters. One without `name` is a level line."""
    others = [other for other in varied_parameters(rows) if other != name]
    values = list(dict.fromkeys(row["parameters"][name] for row in rows if name in row.get("parameters", ())))
    places, logarithmic = _places(values)
    lines: dict[str, Series] = {}
    for row in rows:
        own, found = row.get("parameters", {}), row[measure]
        line = (
            labelled(row["protocol"], {key: own[key] for key in others if key in own}) if name in own else label_of(row)
        )
        point = Point(places.get(own.get(name), 0), found["mean"], found["margin"], found.get("median"))
        earlier = lines[line].points if line in lines else ()
        lines[line] = Series(line, [*earlier, point], level=name not in own)

    def set_axes(axes: Axes) -> None:
        is_scale = all(place == value for value, place in places.items())
        if not is_scale or (len(values) <= _MOST_TICKS and (logarithmic or _are_apart(list(places.values())))):
            axes.set_xticks(list(places.values()), [map_label(value_text(value)) for value in places])
            axes.set_xticks([], minor=True)
        axes.margins(x=0.05 if is_scale else 0.15)
        # An interval from a few seeds can reach below zero, where only a saving can be.
        low, high = axes.get_ylim()
        axes.set_ylim(low if "saving" in measure else max(low, 0), min(high, 100) if "ratio" in measure else high)

    return Lines(
        list(lines.values()),
        title=title,
        x_label=name,
        y_label=y_label,
        factor=factor,
        log_x=logarithmic,
        decorate=set_axes,
    )


def _places(values: Sequence[Value]) -> tuple[dict[Value, float], bool]:
    """Where each value stands, and whether the axis is logarithmic. Values that fit no scale stand evenly."""
    if all(type(value) in (int, float) for value in values):
        values = numbers = sorted(cast(Sequence[float], values))
        sizes = [abs(number) for number in numbers if number]
        is_wide = bool(sizes) and max(sizes) >= _LOGARITHMIC_RATIO * min(sizes)
        if not is_wide or numbers[0] > 0 or len(numbers) > _MOST_TICKS:
            return {number: number for number in numbers}, is_wide and numbers[0] > 0
    return {value: place + 0.5 for place, value in enumerate(values)}, False


def _are_apart(places: Sequence[float]) -> bool:
    """Whether each could have a tick with its label."""
    return all(b - a >= (places[-1] - places[0]) / _MOST_TICKS for a, b in itertools.pairwise(places))
