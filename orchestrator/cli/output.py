"""How commands print: results on standard output, and everything else on standard error."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any, NoReturn, TypedDict

from orchestrator.errors import NotReached
from orchestrator.planning.deadline import interruptible
from orchestrator.text.encoding import to_indented_json


class _Noted(TypedDict):
    notes: list[str]


def print_bytes(data: bytes) -> None:
    """Unbuffered, as under PYTHONUNBUFFERED, one write may take only a part: a signal ends it at a full pipe."""
    sys.stdout.flush()
    left = memoryview(data)
    while left:
        left = left[sys.stdout.buffer.write(left) or 0 :]


def print_json(document: Any) -> None:
    print_bytes(to_indented_json(document) + b"\n")
    sys.stdout.flush()


def say(text: str) -> None:
    """Progress and notes go to standard error, which leaves standard output for the result."""
    print(text, file=sys.stderr, flush=True)


def conclude(document: _Noted, json: bool, text: str) -> None:
    for note in document["notes"]:
        say(f"note: {note}")
    if json:
        print_json(document)
    elif text:
        print(text, flush=True)


@contextlib.contextmanager
def stopping_at_ctrl_c() -> Iterator[None]:
    """For a planner and the printing of its result. Ctrl-C ends the search, and the command then exits with 130."""
    with interruptible() as interruption:
        try:
            yield
        except NotReached as error:
            if not interruption.happened:
                raise
            say(f"antlab: {error}")
        except KeyboardInterrupt:
            _exit_interrupted("interrupted")
        except BrokenPipeError:
            # Ctrl-C also ends the reader of a pipe.
            if not interruption.happened:
                raise
        if interruption.happened:
            _exit_interrupted("interrupted; the result is the best so far")


def _exit_interrupted(message: str) -> NoReturn:
    """A normal exit would wait for a HiGHS thread that has not stopped yet."""
    try:
        say(f"antlab: {message}")
    finally:
        os._exit(130)
