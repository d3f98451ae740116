"""Delivery and delay over the time of a run of packets."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from orchestrator.results.figures.charts import Lines, Series
from orchestrator.results.figures.drawing import notice
from orchestrator.results.figures.run_charts import draw_one, mark_events, protocol_label
from orchestrator.results.outcome import injected
from orchestrator.schema.report import Report, Sample

WINDOW_SECONDS = 10


@dataclass(frozen=True, slots=True)
class Window:
    start: float
    end: float
    sent: int
    delivered: int
    total_delay: float


def windows(report: Report) -> list[Window]:
    """What was sent and what arrived in each 10 s. Where a long run's history is thinned, they are longer."""
    if not report["history"]:
        return []
    firsts: dict[float, Sample] = {}
    for sample in report["history"]:
        firsts.setdefault(sample["seconds"] // WINDOW_SECONDS, sample)
    edges, last = list(firsts.values()), report["history"][-1]
    # A short last window would hold too few packets, so it joins the one before.
    if len(edges) > 1 and last["seconds"] - edges[-1]["seconds"] < 1:
        edges.pop()
    return [
        Window(
            a["seconds"],
            b["seconds"],
            b["sent"] - a["sent"],
            b["delivered"] - a["delivered"],
            b["total_delay"] - a["total_delay"],
        )
        for a, b in itertools.pairwise([*edges, last])
    ]


def delivery(report: Report) -> Figure:
    spans = windows(report)
    if not any(span.sent for span in spans):
        return notice("No packet was sent")
    shares = [100 * span.delivered / span.sent if span.sent else None for span in spans]
    levels = {"whole run": 100 * (report["packets"]["delivery_ratio"] or 0)}
    return _over_time(report, spans, shares, "Packets delivered (%)", levels, least_top=100)


def delay(report: Report) -> Figure:
    spans = windows(report)
    if not any(span.delivered for span in spans):
        return notice("No packet was delivered")
    delays = [1000 * span.total_delay / span.delivered if span.delivered else None for span in spans]
    levels = {"whole run": 1000 * (report["packets"]["mean_delay"] or 0)}
    # A run that the first release saved has no median.
    if median := report["packets"].get("median_delay"):
        levels["median"] = 1000 * median
    return _over_time(report, spans, delays, "Mean delay (ms)", levels)


def _over_time(
    report: Report,
    spans: Sequence[Window],
    values: Sequence[float | None],
    label: str,
    levels: Mapping[str, float],
    least_top: float = 0,
) -> Figure:
    end, middles = spans[-1].end or 1.0, [(span.start + span.end) / 2 for span in spans]

    def decorate(axes: Axes) -> None:
        axes.set(xlim=(0, end), ylim=(0, 1.06 * max(least_top, axes.dataLim.ymax) or 1))
        mark_events(axes, [event["seconds"] for event in injected(report)], end)

    # Without markers, a value between two gaps would not show.
    series = Series.of(protocol_label(report), middles, values, f"each {WINDOW_SECONDS} s")
    return draw_one(Lines([series], x_label="Time (s)", y_label=label, levels=levels, decorate=decorate))
