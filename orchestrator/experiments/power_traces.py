"""How a run's power went, in few points, and the mean of several such traces with its interval."""

import bisect
import math
from collections.abc import Sequence
from typing import Literal, get_args

from msgspec import Struct

from orchestrator.experiments.intervals import estimate
from orchestrator.files import csv_text
from orchestrator.results.outcome import injected, lacks_routes, samples_of
from orchestrator.schema.figures import Averages, Band, Convergence
from orchestrator.schema.report import Report
from orchestrator.text.parameters import with_parameter_columns

Axis = Literal["round", "seconds"]
_POINTS_PER_DECADE, _POINTS_IN_TIME = 24, 300


class PowerTrace(Struct, frozen=True):
    """Each power holds until the next of `xs`. None is an overload, or a flow without a route."""

    axis: Axis
    xs: list[float]
    powers: list[float | None]
    spf_power: float | None
    # If so, its last power also holds after its end.
    converged: bool

    def at(self, x: float) -> float | None:
        if x > self.xs[-1] and not self.converged:
            return None
        return self.powers[max(bisect.bisect_right(self.xs, x) - 1, 0)]


def axis_of(report: Report) -> Axis:
    """Rounds stand still while a lab rests or heals, so a run with events is traced against time."""
    return "seconds" if injected(report) else "round"


def trace_of(
    report: Report, key: Literal["power", "igp_power"] = "power", axis: Axis | None = None
) -> PowerTrace | None:
    """A run of packets has none: its power follows the packets of the moment, and not a routing."""
    if "packets" in report or not report["history"]:
        return None
    axis = axis or axis_of(report)
    samples = samples_of(report)
    powers = [None if key == "power" and lacks_routes(sample, report) else sample.get(key) for sample in samples]
    whole = PowerTrace(axis, [sample[axis] for sample in samples], powers, report["spf_power"], report["converged"])
    xs = _points(axis, whole.xs[-1])
    return PowerTrace(axis, xs, [whole.at(x) for x in xs], whole.spf_power, whole.converged)


def mean_trace(runs: Sequence[PowerTrace | None]) -> Convergence | None:
    """There is a mean only where every run has a power, or the runs that had none would pass for a saving."""
    traces = [trace for trace in runs if trace]
    if not traces or len(traces) < len(runs) or len({trace.axis for trace in traces}) > 1:
        return None
    axis = traces[0].axis
    xs = _points(axis, max(trace.xs[-1] for trace in traces))
    powers = [[trace.at(x) for x in xs] for trace in traces]
    baselines = [trace.spf_power for trace in traces if trace.spf_power]
    has_baselines = len(baselines) == len(traces)
    shares = [[power and power / baseline for power in run] for run, baseline in zip(powers, baselines, strict=False)]
    return {
        "axis": axis,
        "x": xs,
        "count": len(traces),
        "converged": all(trace.converged for trace in traces),
        "power": _band(powers),
        "of_spf": _band(shares) if has_baselines else None,
        "spf_power": baselines[0] if has_baselines and len(set(baselines)) == 1 else None,
    }


def _band(runs: Sequence[Sequence[float | None]]) -> Band:
    points = [estimate(() if None in values else values) for values in zip(*runs, strict=True)]
    return {
        "mean": [point["mean"] for point in points],
        "margin": [point["margin"] for point in points],
        "median": [point["median"] for point in points],
    }


def traces_csv(rows: Sequence[Averages], place: Sequence[str]) -> str:
    """`rows` are those of a comparison or a sweep's summary, and `place` the keys that tell them apart."""

    def at(band: Band | None, index: int) -> list[float | None]:
        return [band["mean"][index], band["margin"][index], band["median"][index]] if band else [None] * 3

    lines = (
        (
            row,
            [
                *map(row.get, place),
                *(x if axis == trace["axis"] else None for axis in get_args(Axis)),
                *at(trace["power"], index),
                *at(trace["of_spf"], index),
            ],
        )
        for row in rows
        if (trace := row["convergence"])
        for index, x in enumerate(trace["x"])
    )
    figures = (f"{name}_{part}" for name in ("power", "of_spf") for part in Band.__annotations__)
    return csv_text(*with_parameter_columns((*place, *get_args(Axis), *figures), lines))


def _points(axis: Axis, end: float) -> list[float]:
    """Rounds are spaced by ratio, since one protocol needs ten and another a thousand. All runs share those points."""
    if axis == "seconds":
        return sorted({*(end * step / _POINTS_IN_TIME for step in range(_POINTS_IN_TIME)), end})
    steps = range(math.ceil(_POINTS_PER_DECADE * math.log10(end)) if end > 1 else 0)
    halves = {round(2 * 10 ** (step / _POINTS_PER_DECADE)) / 2 for step in steps}
    return sorted(x for x in {0.0, 0.5, *halves, float(end)} if x <= end)
