"""The process that wakes a router's ports when their agent has been killed, or hangs."""

import contextlib
import gc
import logging
import os
import resource
import select
import signal
from collections.abc import Iterable
from pathlib import Path

from nodeagent.kernel.errors import DataPlaneError
from nodeagent.kernel.igp.changes import Changes, undo_recorded

log = logging.getLogger(__name__)

HANG_SECONDS = 10.0
_DYING_SECONDS = 2.0


class Watchdog:
    """A fork of this process, so it starts at once, shares its memory, and needs no file that an upgrade may remove.

    It holds `lock` too, so that no new agent starts before it has finished.
    """

    def __init__(self, changes: Changes, lock: int) -> None:
        beats, self._beats = os.pipe()
        agent = os.getpid()
        self.pid = os.fork()
        if not self.pid:
            try:
                _set_apart(keep=(beats, lock, *changes.reach.descriptors))
                cause = _wait_for_end(agent, beats)
                done, failed = undo_recorded(changes.file, changes.reach, changes.resize)
                # The log comes last: one that nobody reads may be just what made the agent hang.
                os.close(lock)
                for line in (*(f"{action}: {cause}" for action in done), *failed):
                    log.warning("the watchdog %s" if line not in failed else "%s", line)
            except Exception:
                log.exception("the watchdog has failed")
            finally:
                os._exit(0)
        os.close(beats)
        os.set_blocking(self._beats, False)

    def feed(self) -> None:
        try:
            os.write(self._beats, b".")
        except OSError:
            raise DataPlaneError("the watchdog has ended, and no port may sleep without it") from None

    def close(self) -> None:
        """It undoes whatever is still recorded, and ends."""
        os.close(self._beats)
        with contextlib.suppress(ChildProcessError):
            os.waitpid(self.pid, 0)


def _set_apart(keep: Iterable[int]) -> None:
    """No signal to the agent's group or terminal reaches it, and it holds none of the agent's connections open."""
    os.setsid()
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    # A socket of the agent's that was collected would close its number, which may by then be another's.
    gc.disable()
    kept = sorted({2, *keep})
    for low, high in zip([-1, *kept], [*kept, resource.getrlimit(resource.RLIMIT_NOFILE)[0]], strict=True):
        if low + 1 < high:
            os.closerange(low + 1, high)
    with contextlib.suppress(OSError):
        Path("/proc/self/comm").write_text("antlab-watchdog")


def _wait_for_end(agent: int, beats: int) -> str:
    """Returns once the agent can change nothing more, with the cause."""
    pipe = select.poll()
    pipe.register(beats, select.POLLIN)
    while pipe.poll(HANG_SECONDS * 1000):
        if not os.read(beats, 4096):
            return "its agent has ended"
    # While it is our parent, its id cannot have passed to another process.
    if os.getppid() == agent:
        os.kill(agent, signal.SIGKILL)
    pipe.poll(_DYING_SECONDS * 1000)
    return f"its agent has hung for {HANG_SECONDS:g} s, and was killed"
