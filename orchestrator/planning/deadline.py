"""When a planner must stop searching and return the best that it has: at its time limit, if cancelled, or at Ctrl-C.

A function that a command calls takes its time limit in seconds. Everything below it is handed a `Deadline`.
"""

import contextlib
import contextvars
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from topologies.quantities import parse_number

# After Ctrl-C, checking the best result so far may take this many seconds in all.
_CHECK_SECONDS = 0.5


def check_time_limit(seconds: float | None) -> None:
    parse_number(seconds or 0.0, "the time limit", most=1e9)


class OutOfTime(Exception):
    """Raised by `Deadline.check`, to leave a search from any depth."""


@dataclass
class Interruption:
    """Tells the caller of `interruptible` whether Ctrl-C was pressed."""

    # When it was, by `time.monotonic`.
    at: float | None = None

    @property
    def happened(self) -> bool:
        return self.at is not None


_interruption: contextvars.ContextVar[Interruption | None] = contextvars.ContextVar("interruption", default=None)


@contextlib.contextmanager
def interruptible() -> Iterator[Interruption]:
    """Within the block, the first Ctrl-C makes this thread's deadlines expire. The second raises `KeyboardInterrupt`.

    Python gives signals only to the main thread, so in any other the block runs as it would without this.
    """
    interruption = Interruption()
    if threading.current_thread() is not threading.main_thread():
        yield interruption
        return

    def on_ctrl_c(*_: object) -> None:
        if interruption.happened:
            raise KeyboardInterrupt
        interruption.at = time.monotonic()

    token, handler = _interruption.set(interruption), signal.signal(signal.SIGINT, on_ctrl_c)
    try:
        yield interruption
    finally:
        signal.signal(signal.SIGINT, handler)
        _interruption.reset(token)


class Deadline:
    """Expires after `seconds`, or as soon as `cancelled` returns true, by which another thread can end a search.

    Within `interruptible` it also expires `after_ctrl_c` seconds after Ctrl-C.
    """

    def __init__(
        self, seconds: float = math.inf, *, cancelled: Callable[[], bool] | None = None, after_ctrl_c: float = 0.0
    ) -> None:
        self.seconds = seconds
        self._end = time.monotonic() + seconds
        self._cancelled, self._after_ctrl_c = cancelled, after_ctrl_c

    @classmethod
    def for_checking(cls, seconds: float) -> "Deadline":
        """A deadline for checking or explaining a search's result, which is still worth a moment after Ctrl-C."""
        return cls(seconds, after_ctrl_c=_CHECK_SECONDS)

    def seconds_left(self) -> float:
        return 0.0 if self.is_cancelled() else max(self._end - time.monotonic(), 0.0)

    def expired(self) -> bool:
        return time.monotonic() >= self._end or self.is_cancelled()

    def is_cancelled(self) -> bool:
        """Whether it was ended from outside, by `cancelled` or by Ctrl-C."""
        interruption = _interruption.get()
        if interruption and interruption.at is not None and time.monotonic() >= interruption.at + self._after_ctrl_c:
            return True
        return self._cancelled is not None and self._cancelled()

    def check(self) -> None:
        if self.expired():
            raise OutOfTime

    def within(self, seconds: float) -> "Deadline":
        """A deadline for one step of the search. It expires after `seconds`, or with this one if that is sooner."""
        return Deadline(min(seconds, self.seconds_left()), cancelled=self._cancelled, after_ctrl_c=self._after_ctrl_c)

    def halfway(self) -> "Deadline":
        """A deadline for one step of the search, which leaves half of the time to the later steps."""
        return self.within(self.seconds_left() / 2)

    def without_time_limit(self) -> "Deadline":
        """A deadline for a step that runs to its end, unless this one is cancelled."""
        return Deadline(cancelled=self._cancelled, after_ctrl_c=self._after_ctrl_c)

    def describe(self) -> str:
        """How long the search had, as the end of a sentence such as "no plan was found"."""
        return "before the search was interrupted" if self.is_cancelled() else f"in {self.seconds:g} s"


# For the few steps whose callers cannot do without their result.
NEVER = Deadline(after_ctrl_c=math.inf)
