"""Delivery and delay over time, from the history's running totals."""

import bisect

from orchestrator.schema.live import Trend, TrendPoint
from orchestrator.schema.report import Sample

# A single second holds too few packets for a steady line, so each point averages over several.
_SHORTEST_WINDOW = 5.0
_WINDOWS = 60


def packet_trend(history: list[Sample]) -> Trend:
    """For each sample, the delivery ratio and the mean delay in the `window` of seconds before it."""
    times = [sample["seconds"] for sample in history]
    window = max(_SHORTEST_WINDOW, times[-1] // _WINDOWS if times else 0.0)
    points: list[TrendPoint] = []
    for now in history[1:]:
        was = history[max(bisect.bisect(times, now["seconds"] - window) - 1, 0)]
        sent, delivered = now["sent"] - was["sent"], now["delivered"] - was["delivered"]
        points.append(
            {
                "seconds": now["seconds"],
                # Packets that waited for a route arrive in a later window than they were sent in.
                "delivery": min(delivered / sent, 1.0) if sent > 0 else None,
                "delay": (now["total_delay"] - was["total_delay"]) / delivered if delivered > 0 else None,
            }
        )
    return {"window": window, "points": points}
