"""Reads the key q from the terminal, without waiting for Enter."""

import asyncio
import contextlib
import os
import select
import signal
import termios
from collections.abc import Coroutine
from typing import Any

_STDIN = 0
_POLL_SECONDS = 0.05
_LINE_MODE = termios.ICANON | termios.ECHO
# The places of the local flags and the control characters in the list that `tcgetattr` returns.
_FLAGS, _CHARACTERS = 3, 6


async def until_q(work: Coroutine[Any, Any, None]) -> None:
    """Run `work` until q is pressed. However it ends, the terminal is put back as it was."""
    task, keys, loop = asyncio.create_task(work), _Keys(), asyncio.get_running_loop()
    # SIGTERM would otherwise end the process with the terminal's echo off.
    handles_sigterm = signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
    if handles_sigterm:
        loop.add_signal_handler(signal.SIGTERM, task.cancel)
    try:
        while not task.done() and b"q" not in keys.read().lower():
            await asyncio.wait([task], timeout=_POLL_SECONDS)
    finally:
        keys.restore()
        if handles_sigterm:
            loop.remove_signal_handler(signal.SIGTERM)
        task.cancel()
        await asyncio.wait([task])
    if not task.cancelled():
        task.result()


class _Keys:
    """The terminal's input, key by key. A job in the background leaves it alone, or the kernel would stop the job."""

    def __init__(self) -> None:
        self._saved: list[Any] | None = None

    def read(self) -> bytes:
        """What has been typed since the last call."""
        with contextlib.suppress(OSError, termios.error):
            if _in_foreground():
                self._leave_line_mode()
                return os.read(_STDIN, 1024) if select.select([_STDIN], [], [], 0)[0] else b""
        return b""

    def restore(self) -> None:
        with contextlib.suppress(OSError, termios.error):
            if self._saved and _in_foreground():
                termios.tcsetattr(_STDIN, termios.TCSANOW, self._saved)

    def _leave_line_mode(self) -> None:
        """This is checked at every read, because the shell sets line mode again after Ctrl-Z and `fg`."""
        mode = termios.tcgetattr(_STDIN)
        if mode[_FLAGS] & _LINE_MODE:
            self._saved = self._saved or termios.tcgetattr(_STDIN)
            mode[_FLAGS] &= ~_LINE_MODE
            mode[_CHARACTERS][termios.VMIN], mode[_CHARACTERS][termios.VTIME] = 1, 0
            termios.tcsetattr(_STDIN, termios.TCSANOW, mode)


def _in_foreground() -> bool:
    try:
        return os.tcgetpgrp(_STDIN) == os.getpgrp()
    except OSError:
        # It is not this process's controlling terminal, so job control does not apply.
        return True
