"""A run's time without the stretches in which its ants were paused, which would flatten a figure."""

import bisect
import itertools
from collections.abc import Callable

from orchestrator.schema.report import Event, Report

# Of a paused stretch in which nothing happens, this share of the rest of the run is left, so that its ends stay apart.
_SHARE_KEPT = 0.03


def is_pace(event: Event) -> bool:
    return (event.get("event") or {}).get("action") == "pace"


def without_pauses(report: Report) -> Callable[[float], float] | None:
    """From the lab's seconds to those of the figure. None if the ants were never paused and let go.

    Healing goes on in a pause, and so does a step, so only the time between a pause's samples is cut.
    """
    paces = [(row["seconds"], row["event"] or {}) for row in report["events"] if is_pace(row)]
    switches = [
        (seconds, bool(pace.get("step") or pace.get("paused")))
        for seconds, pace in paces
        if pace.get("step") or pace.get("paused") is not None
    ]
    if not switches or "packets" in report:
        return None
    # Ants that are first let go were paused from the start.
    switches.insert(0, (0.0, not switches[0][1] or any(pace.get("step") for _, pace in paces[:1])))
    times = sorted({0.0, report["seconds"], *(row["seconds"] for row in (*report["history"], *report["events"]))})
    starts = [seconds for seconds, _ in switches]
    gaps = [(end - start, switches[bisect.bisect(starts, start) - 1][1]) for start, end in itertools.pairwise(times)]
    longest = _SHARE_KEPT * (sum(gap for gap, paused in gaps if not paused) or 1.0)
    shown = [0.0, *itertools.accumulate(min(gap, longest) if paused else gap for gap, paused in gaps)]
    return lambda seconds: shown[bisect.bisect_left(times, seconds)]
