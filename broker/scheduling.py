"""How the processes of a lab share too few cores."""

import contextlib
import gc
import math
import os
import sys
from collections.abc import Iterator

_TOGETHER_WEIGH = 24
_WEIGHT_PER_NICE_STEP = 1.25
# Any lower, and one other busy program would starve the whole lab.
_NICEST = 10
_OBJECTS_PER_COLLECTION, _OBJECTS_PER_SIMULATED_PROCESS = 10_000, 700


def prefer_batches() -> None:
    """Ask Linux not to let this process, or threads that it starts, pre-empt another whenever a frame arrives.

    With more routers than cores, each then finds several frames waiting when its turn comes, and answers them in one
    batch. With a core to spare it changes nothing.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def collect_seldom() -> None:
    """Imports and messages make many objects and few cycles, so the collector's usual pace only costs time."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)


@contextlib.contextmanager
def collecting_seldom(processes: int) -> Iterator[None]:
    """For a block that does the work of so many processes. Each full collection has all their objects to go through."""
    before = gc.get_threshold()
    if before[0]:
        gc.set_threshold(max(before[0], processes * _OBJECTS_PER_SIMULATED_PROCESS))
    try:
        yield
    finally:
        gc.set_threshold(*before)


def leave_room(processes: int) -> None:
    """Lower the priority of this process, so that `processes` like it weigh no more than a small lab.

    Every frame passes through the broker, which would otherwise get no more time than any one router.
    """
    if processes > _TOGETHER_WEIGH:
        os.nice(min(round(math.log(processes / _TOGETHER_WEIGH, _WEIGHT_PER_NICE_STEP)), _NICEST))
