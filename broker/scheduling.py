"""How the processes of a lab share too few cores."""

import contextlib
import gc
import math
import os
import sys
from collections.abc import Iterator

_LAB_WEIGHT_IN_PROCESSES = 24
_WEIGHT_PER_NICE_STEP = 1.25
# At a lower priority than this, one other busy program would starve the whole lab.
_HIGHEST_NICE = 10
_OBJECTS_PER_COLLECTION, _OBJECTS_PER_SIMULATED_PROCESS = 10_000, 3000


def prefer_batches() -> None:
    """Ask Linux not to let this process, or threads that it starts, pre-empt another whenever a frame arrives.

    With more routers than cores, each then finds several frames waiting when its turn comes, and answers them in one
    batch. With a core to spare it changes nothing.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def collect_seldom() -> None:
    """Run the garbage collector less often. Imports and messages make many objects, but few reference cycles."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)


@contextlib.contextmanager
def collecting_seldom(processes: int) -> Iterator[None]:
    """Collect garbage less often in a block that simulates `processes` routers: a full collection scans them all."""
    before = gc.get_threshold()
    if before[0]:
        gc.set_threshold(max(before[0], processes * _OBJECTS_PER_SIMULATED_PROCESS))
    try:
        yield
    finally:
        gc.set_threshold(*before)


def leave_room(processes: int) -> None:
    """Lower the priority of this process, so that `processes` like it get no more processor time than a small lab.

    Every frame passes through the broker, which would otherwise get no more time than any one router.
    """
    if processes > _LAB_WEIGHT_IN_PROCESSES:
        os.nice(min(round(math.log(processes / _LAB_WEIGHT_IN_PROCESSES, _WEIGHT_PER_NICE_STEP)), _HIGHEST_NICE))
