"""Means with Student's 95% confidence intervals, and medians."""

import functools
import math
import statistics
from collections.abc import Iterable, Sequence
from typing import cast

from orchestrator.schema.figures import Estimate, Estimates, Figures, Measure

MEASURES = cast(tuple[Measure, ...], tuple(Estimates.__annotations__))
_CONFIDENCE = 0.95


def estimate(samples: Iterable[float | None]) -> Estimate:
    values = [float(value) for value in samples if value is not None]
    count = len(values)
    return {
        "mean": statistics.mean(values) if values else None,
        "margin": student(count - 1) * statistics.stdev(values) / math.sqrt(count) if count > 1 else None,
        "count": count,
        "median": statistics.median(values) if values else None,
    }


def estimates(runs: Sequence[Figures]) -> Estimates:
    return cast(Estimates, {name: estimate(run[name] for run in runs) for name in MEASURES})


@functools.cache
def student(freedom: int) -> float:
    """The t within which 95% of Student's distribution lies, by bisection on atan(t / √freedom)."""
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if _within(middle, freedom) < _CONFIDENCE else (low, middle)
    return math.sqrt(freedom) * math.tan(low)


def _within(angle: float, freedom: int) -> float:
    """For whole degrees of freedom, the distribution is a finite series in the angle's cosine."""
    odd, cosine = freedom % 2, math.cos(angle)
    term, series = cosine**odd, 0.0
    for power in range(odd, freedom - 1, 2):
        series += term
        term *= cosine**2 * (power + 1) / (power + 2)
    return (angle + math.sin(angle) * series) * 2 / math.pi if odd else math.sin(angle) * series
