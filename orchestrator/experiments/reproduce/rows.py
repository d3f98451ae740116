"""From the trials' rows to the rows of a table and the series of a chart: means, 95% intervals and quantiles."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from orchestrator.experiments.intervals import estimate
from orchestrator.results.figures.charts import Point, Series
from orchestrator.schema.reproduction import Value

# Each trial has its own keys.
Row = dict[str, Any]
_Known = TypeVar("_Known")


def known(value: _Known | None) -> _Known:
    """For a key that is null only in cases which the experiment rules out, such as an overload."""
    assert value is not None
    return value


def where(rows: Iterable[Row], **wanted: Value) -> list[Row]:
    return [row for row in rows if all(key in row and row[key] == value for key, value in wanted.items())]


def having(rows: Iterable[Row], *keys: str) -> list[Row]:
    return [row for row in rows if all(key in row for key in keys)]


def grouped(rows: Iterable[Row], by: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    """The rows that have all the keys `by`, by their values there, in the order of first appearance."""
    groups = defaultdict(list)
    for row in having(rows, *by):
        groups[tuple(row[key] for key in by)].append(row)
    return dict(groups)


def summarise(
    rows: Iterable[Row], by: Sequence[str], measures: Sequence[str], paper: Iterable[Mapping[str, Value]] = ()
) -> list[Row]:
    """A row for each group and measure: the keys `by`, `measure`, `paper`, `mean`, `low`, `high`, `median`, `count`.

    `low` to `high` is Student's 95% interval of the mean, so a group's rows should be independent: one for each seed.
    `count` is how many have a value. A row of `paper` gives measures, as numbers or as text such as "52 to 65", for
    the groups that agree with it in those keys of `by` that it has.
    """
    published, summary = list(paper), []
    for values, members in grouped(rows, by).items():
        place = dict(zip(by, values, strict=True))
        matching = [row for row in published if all(row.get(key, value) == value for key, value in place.items())]
        for measure in measures:
            if not (samples := [row[measure] for row in having(members, measure)]):
                continue
            found = estimate(samples)
            mean, margin = found["mean"], found["margin"]
            low, high = (None, None) if mean is None or margin is None else (mean - margin, mean + margin)
            theirs = next((row[measure] for row in matching if measure in row), None)
            ours = {"mean": mean, "low": low, "high": high, "median": found["median"], "count": found["count"]}
            summary.append({**place, "measure": measure, "paper": theirs, **ours})
    return summary


def quantiles(rows: Iterable[Row], by: Sequence[str], measure: str) -> list[Row]:
    """A row for each group, with the five numbers of a box plot."""
    table = []
    for values, members in grouped(having(rows, measure), by).items():
        if samples := samples_of(members, measure):
            quartiles = statistics.quantiles(samples, method="inclusive") if len(samples) > 1 else samples * 3
            names = ("least", "lower_quartile", "median", "upper_quartile", "most")
            numbers = dict(zip(names, (min(samples), *quartiles, max(samples)), strict=True))
            table.append({**dict(zip(by, values, strict=True)), "measure": measure, **numbers, "count": len(samples)})
    return table


def samples_of(rows: Iterable[Row], measure: str) -> list[float]:
    return [row[measure] for row in rows if row.get(measure) is not None and math.isfinite(row[measure])]


def means(summary: Iterable[Row], x: str, measure: str, by: str = "") -> list[Series]:
    """From `summarise`: a series for each value of `by`, with the measure at each value of `x`."""

    def point(row: Row) -> Point:
        margin = None if row["high"] is None else row["high"] - row["mean"]
        # Where the paper gives a text, nothing is drawn.
        return Point(
            row[x], row["mean"], margin, row["median"], None if isinstance(row["paper"], str) else row["paper"]
        )

    rows = [row for row in where(summary, measure=measure) if row.get(x) is not None]
    return [Series(name, list(map(point, own))) for name, own in _named(rows, by).items()]


def spreads(rows: Iterable[Row], x: str, measure: str, by: str = "") -> list[Series]:
    """From the trials' own rows, for `Boxes`: as `means`, with the samples."""

    def point(at: float | str, samples: list[float]) -> Point:
        found = estimate(samples)
        return Point(at, found["mean"], found["margin"], samples=samples)

    return [
        Series(name, [point(at, samples_of(part, measure)) for (at,), part in grouped(own, [x]).items()])
        for name, own in _named([row for row in rows if row.get(measure) is not None], by).items()
    ]


def _named(rows: list[Row], by: str) -> dict[str, list[Row]]:
    return {str(name): own for (name,), own in grouped(rows, [by]).items()} if by else {"": rows}
