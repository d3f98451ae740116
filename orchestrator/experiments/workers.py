"""Runs on all the cores of this machine, in processes that never outlive this one."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import IO, Any, TypeVar

from orchestrator.errors import NotReached
from orchestrator.interrupts import ctrl_c_blocked
from topologies.errors import InputError
from topologies.quantities import parse_count

Task = TypeVar("Task")
Result = TypeVar("Result")
_MOST_JOBS = 1024
_POLL_SECONDS = 0.1
# Each message begins with this and its length, on a line. Python's start-up files may print other lines first.
_MARK = b"\0antlab "


@dataclass(frozen=True, slots=True)
class Failure:
    """A run that gave no result. It does not stop the others."""

    cause: str


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def job_count(jobs: int | None) -> int:
    """The checked value of `--jobs`, or else one for each core."""
    return cores() if jobs is None else parse_count(str(jobs), "--jobs", least=1, most=_MOST_JOBS)


def attempt(work: Callable[[Task], Result], task: Task) -> Result | Failure:
    try:
        return work(task)
    except (InputError, NotReached) as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def run_all(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int
) -> Generator[tuple[int, Result | Failure], None, None]:
    """Each task's number and result, as they finish. Closing the generator ends the workers at once."""
    if min(jobs, len(tasks)) <= 1:
        yield from ((number, attempt(work, task)) for number, task in enumerate(tasks))
        return
    waiting = list(enumerate(tasks))[::-1]
    answers: queue.SimpleQueue[tuple[_Worker, bytes | None]] = queue.SimpleQueue()
    workers: list[_Worker] = []
    running: dict[_Worker, int] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                if not (worker := next((worker for worker in workers if worker not in running), None)):
                    workers.append(worker := _Worker(answers))
                    # The parent may have found a plug-in on a path of its own.
                    worker.send(sys.path)
                    worker.send(work)
                running[worker], task = waiting.pop()
                worker.send(task)
            try:
                # On Windows, Ctrl-C does not end a wait.
                worker, answer = answers.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if answer is None:
                workers.remove(worker)
                worker.end()
            if worker in running:
                result = pickle.loads(answer) if answer else Failure("its process died, perhaps for want of memory")
                yield running.pop(worker), result
    finally:
        for worker in workers:
            worker.end()


class _Worker:
    """A new interpreter, which takes tasks on its standard input. Its `answers` end with None when it does.

    A forked one would inherit the progress bar's thread and its siblings' pipes, and one from `multiprocessing` would
    run the user's script again. Windows hands a child no other pipes than the standard ones, and cannot poll them.
    """

    def __init__(self, answers: "queue.SimpleQueue[tuple[_Worker, bytes | None]]") -> None:
        command = [sys.executable, "-P", "-c", f"import {__name__} as workers; workers.serve()"]
        # A terminal's Ctrl-C would reach the workers too. On Windows, a group of their own keeps it from them.
        own_group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        with ctrl_c_blocked():
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, creationflags=own_group)
            arguments = (self._process.stdout, lambda answer: answers.put((self, answer)))
            threading.Thread(target=_receive, args=arguments, daemon=True).start()

    def send(self, value: object) -> None:
        assert self._process.stdin
        # A worker that has died is noticed when its answers end.
        with contextlib.suppress(OSError):
            _send(self._process.stdin, value)

    def end(self) -> None:
        assert self._process.stdin
        self._process.terminate()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        self._process.wait()


def _send(pipe: IO[bytes], value: object) -> None:
    data = pickle.dumps(value)
    pipe.write(b"%s%d\n%s" % (_MARK, len(data), data))
    pipe.flush()


def _receive(pipe: IO[bytes], deliver: Callable[[bytes | None], None]) -> None:
    """Delivers each message, and None once the other end has closed."""
    with contextlib.suppress(OSError), pipe:
        while (line := pipe.readline()).endswith(b"\n"):
            length = int(line.partition(_MARK)[2] or 0)
            if length and len(data := pipe.read(length)) == length:
                deliver(data)
    deliver(None)


def serve() -> None:
    """What a worker runs: one task after another."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipes get new numbers, so that a protocol's `print` goes to standard error and cannot spoil an answer.
    nothing = os.open(os.devnull, os.O_RDWR)
    tasks, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def deliver(message: bytes | None) -> None:
        # A parent that is killed cannot stop its workers, so each ends when the parent's end of its pipe closes.
        if message is None:
            os._exit(1)
        messages.put(message)

    def take() -> Any:
        return pickle.loads(messages.get())

    threading.Thread(target=_receive, args=(tasks, deliver), daemon=True).start()
    sys.path[:] = take()
    work = take()
    while True:
        result = attempt(work, take())
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        with contextlib.suppress(OSError):
            _send(answers, result)
