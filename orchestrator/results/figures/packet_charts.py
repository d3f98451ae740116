"""Delivery and delay over the time of a run of packets."""

import itertools
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from orchestrator.results.figures.charts import Lines, Series
from orchestrator.results.figures.drawing import notice
from orchestrator.results.figures.run_charts import draw_one, mark_events, protocol_label
from orchestrator.results.outcome import injected
from orchestrator.schema.report import Report, Sample

WINDOW_SECONDS = 10


def windows(report: Report) -> list[tuple[Sample, Sample]]:
    """The samples at the start and the end of each 10 s. Where a long run's history is thinned, they are longer."""
    if not report["history"]:
        return []
    firsts: dict[float, Sample] = {}
    for sample in report["history"]:
        firsts.setdefault(sample["seconds"] // WINDOW_SECONDS, sample)
    edges, last = list(firsts.values()), report["history"][-1]
    # A short last window would hold too few packets, so it joins the one before.
    if len(edges) > 1 and last["seconds"] - edges[-1]["seconds"] < 1:
        edges.pop()
    return list(itertools.pairwise([*edges, last]))


def delivery(report: Report) -> Figure:
    shares = [_ratio(b["delivered"] - a["delivered"], b["sent"] - a["sent"], 100) for a, b in windows(report)]
    if all(share is None for share in shares):
        return notice("No packet was sent")
    levels = {"whole run": 100 * (report["packets"]["delivery_ratio"] or 0)}
    return _over_time(report, shares, "Packets delivered (%)", levels, least_top=100)


def delay(report: Report) -> Figure:
    delays = [
        _ratio(b["total_delay"] - a["total_delay"], b["delivered"] - a["delivered"], 1000) for a, b in windows(report)
    ]
    if all(mean is None for mean in delays):
        return notice("No packet was delivered")
    levels = {"whole run": 1000 * (report["packets"]["mean_delay"] or 0)}
    # A run that the first release saved has no median.
    if median := report["packets"].get("median_delay"):
        levels["median"] = 1000 * median
    return _over_time(report, delays, "Mean delay (ms)", levels)


def _ratio(part: float, whole: int, factor: int) -> float | None:
    return factor * part / whole if whole else None


def _over_time(
    report: Report, values: Sequence[float | None], label: str, levels: Mapping[str, float], least_top: float = 0
) -> Figure:
    end, middles = (
        report["history"][-1]["seconds"] or 1.0,
        [(a["seconds"] + b["seconds"]) / 2 for a, b in windows(report)],
    )

    def decorate(axes: Axes) -> None:
        axes.set(xlim=(0, end), ylim=(0, 1.06 * max(least_top, axes.dataLim.ymax) or 1))
        mark_events(axes, [event["seconds"] for event in injected(report)], end)

    # Without markers, a value between two gaps would not show.
    series = Series.of(protocol_label(report), middles, values, f"each {WINDOW_SECONDS} s")
    return draw_one(Lines([series], x_label="Time (s)", y_label=label, levels=levels, decorate=decorate))
