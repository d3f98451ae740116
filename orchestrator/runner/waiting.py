"""What `antlab wait` and Python's `Lab.wait` wait for, and what they say when it has not come."""

import time

from orchestrator.errors import NotReached
from orchestrator.schema.report import Summary
from orchestrator.text import clock, phrases
from topologies.quantities import parse_number

USUAL_TIMEOUT = 300.0


def is_resting(report: Summary) -> bool:
    return "igp" in report and report["igp"]["resting"]


class Wait:
    """Waits until a lab has played its timeline and converged, or without `timeline` only for the second.

    With the usual time-out and no choice of `timeline`, a series that would outlast the wait is left playing.
    """

    def __init__(self, timeout: float, timeline: bool | None) -> None:
        self._timeline = True if timeline is None and timeout != USUAL_TIMEOUT else timeline
        self.timeout = parse_number(timeout, "the time-out", most=float("inf"))
        self._deadline = time.monotonic() + self.timeout

    @property
    def is_late(self) -> bool:
        return time.monotonic() >= self._deadline

    def is_over(self, report: Summary, *, settled: bool) -> bool:
        """A lab that has not `settled` is not waited for through a long timer, such as the guard's quiet hour."""
        return (settled or is_resting(report)) and self.has_played(report)

    def has_played(self, report: Summary) -> bool:
        """Whether nothing is left of the timeline that is to be waited for."""
        left = clock.seconds_left(report)
        outlasts = left > max(self._deadline - time.monotonic(), 0.0)
        if self._timeline is False or (self._timeline is None and outlasts):
            return True
        # The last step changes nothing more, so its end is waited for only if it comes in time.
        return not report["steps_left"] and (outlasts or not left)

    def failure(self, lab: str, report: Summary) -> NotReached:
        what = "play its whole timeline" if not self.has_played(report) else "converge"
        text = f"lab {lab!r} did not {what} within {self.timeout:g} s ({phrases.state(report)})"
        if not self.has_played(report):
            text += f"; {clock.still_playing(report)}" * bool(clock.seconds_left(report))
            text += "; --no-timeline waits only for convergence"
        return NotReached(text)
