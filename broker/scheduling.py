"""How the processes of a lab share too few cores."""

import contextlib
import os
import sys


def prefer_batches() -> None:
    """Ask Linux not to let this process, or threads that it starts, pre-empt another whenever a frame arrives.

    With more routers than cores, each then finds several frames waiting when its turn comes, and answers them in one
    batch. With a core to spare it changes nothing.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
