"""Makes Ctrl-C end the `antlab` command without a traceback, whenever it comes.

While a command runs, Python's own handler stays in place, because asyncio stops its tasks in order only with that one.
"""

import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterator

INTERRUPTED = 130
_REPEAT_SECONDS = 0.01
_HAS_UNIX_SIGNALS = hasattr(signal, "pthread_sigmask") and hasattr(os, "register_at_fork")


def exit_at_ctrl_c() -> None:
    """For the start and the end of the process, when there is nothing to clean up."""
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, lambda number, frame: os._exit(INTERRUPTED))
    if _HAS_UNIX_SIGNALS:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})


@contextlib.contextmanager
def ctrl_c_blocked() -> Iterator[None]:
    """A process that is started within the block keeps Ctrl-C blocked. On Windows this does nothing."""
    with contextlib.ExitStack() as stack:
        if _HAS_UNIX_SIGNALS:
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def replace_process(python_arguments: list[str], environment: dict[str, str]) -> None:
    """Become a new Python. Ctrl-C stays blocked until the new program unblocks it, so its start cannot be cut."""
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    os.execve(sys.executable, [sys.executable, *python_arguments], {**os.environ, **environment})


def run_command(command: Callable[[], None]) -> None:
    """Run `command`, in which Ctrl-C raises `KeyboardInterrupt`. Whatever that then breaks is not reported."""
    interrupts = _InterruptFilter()
    try:
        try:
            if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
                signal.signal(signal.SIGINT, signal.default_int_handler)
            command()
        finally:
            exit_at_ctrl_c()
    except SystemExit as end:
        if end.code != INTERRUPTED:
            raise
    except BaseException as error:
        if not interrupts.explains(error):
            raise
    else:
        return
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    # A normal exit would wait for threads, and would report the tasks and sockets that were left half closed.
    os._exit(INTERRUPTED)


class _InterruptFilter:
    """Knows whether Ctrl-C has been pressed, and from then on keeps Python's reports of exceptions quiet.

    The exception alone cannot tell: a C extension that is interrupted in its import raises a bare `ImportError`.
    """

    def __init__(self) -> None:
        import logging

        self._pressed = False
        self._signals = -1
        if _HAS_UNIX_SIGNALS:
            self._signals, writing = os.pipe()
            os.set_blocking(self._signals, False)
            os.set_blocking(writing, False)
            signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
            os.register_at_fork(after_in_child=self._leave_pipe)
        self._excepthook, self._unraisablehook = sys.excepthook, sys.unraisablehook
        sys.excepthook = lambda kind, error, trace: self.explains(error) or self._excepthook(kind, error, trace)
        sys.unraisablehook = self._on_unraisable
        logging.getLogger("asyncio").addFilter(
            lambda record: not self.explains(record.exc_info[1] if record.exc_info else None)
        )

    def explains(self, error: BaseException | None) -> bool:
        """Whether Ctrl-C has been pressed, so that `error` may be its result."""
        if self._signals >= 0:
            with contextlib.suppress(OSError):
                self._pressed = self._pressed or signal.SIGINT in os.read(self._signals, 4096)
        self._pressed = self._pressed or _comes_from_ctrl_c(error) or _comes_from_ctrl_c(sys.exception())
        return self._pressed

    def _on_unraisable(self, report: "sys.UnraisableHookArgs") -> None:
        if isinstance(report.exc_value, KeyboardInterrupt):
            import threading

            # It was raised in a finaliser, where Python drops it, so the signal is sent again.
            threading.Timer(_REPEAT_SECONDS, _press_ctrl_c).start()
        elif not self.explains(report.exc_value):
            self._unraisablehook(report)

    def _leave_pipe(self) -> None:
        """A detached lab closes the descriptors that it inherits, and their numbers are then used again."""
        signal.set_wakeup_fd(-1)
        self._signals = -1


def _press_ctrl_c() -> None:
    if _HAS_UNIX_SIGNALS:
        os.kill(os.getpid(), signal.SIGINT)
    else:
        # On Windows, `os.kill` would end the process.
        signal.raise_signal(signal.SIGINT)


def _comes_from_ctrl_c(error: BaseException | None) -> bool:
    while error and not isinstance(error, KeyboardInterrupt):
        if isinstance(error, BaseExceptionGroup) and error.subgroup(KeyboardInterrupt):
            return True
        error = error.__context__
    return error is not None
