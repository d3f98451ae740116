"""`up --detach`: a lab in a process of its own."""

import contextlib
import logging
import os
import signal
import sys
import traceback
from pathlib import Path
from typing import BinaryIO, NoReturn

import msgspec

from broker import connection
from broker.address import BrokerError
from orchestrator.engines.live.lab import LiveLab
from orchestrator.errors import NotReached
from orchestrator.runner import registry
from orchestrator.runner.hosting import Plan, host
from topologies.errors import InputError

_MOST_DESCRIPTORS = 4096


class _Outcome(msgspec.Struct):
    """What the detached process tells `up`: the lab's record, or why there is none."""

    record: registry.Record | None = None
    error: str = ""
    bad_input: bool = False
    protocol_errors: tuple[str, ...] = ()


def detach(plan: Plan) -> tuple[registry.Record, tuple[str, ...]]:
    """Start the lab in the background. Once it is up, return its record and the errors of its protocol so far.

    Forking saves loading everything again.
    """
    if registry.is_running(plan.lab):
        raise registry.name_in_use(plan.lab)
    reading, writing = os.pipe()
    sys.stdout.flush()
    with registry.open_private(plan.lab, ".log") as log:
        log.truncate(0)
        if not (child := os.fork()):
            os.close(reading)
            _serve_detached(plan, os.fdopen(writing, "wb", buffering=0), log)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:
            said = pipe.readline()
    except KeyboardInterrupt:
        os.kill(child, signal.SIGINT)
        os.waitpid(child, 0)
        raise
    outcome = msgspec.json.decode(said, type=_Outcome) if said else _Outcome()
    if outcome.record:
        return outcome.record, outcome.protocol_errors
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if outcome.bad_input:
        raise InputError(outcome.error)
    cause = outcome.error or (f"its process ended: {signal.strsignal(-status)}" if status < 0 else "it was stopped")
    with contextlib.suppress(OSError):
        cause += f"; see {log.name}" * bool(Path(log.name).stat().st_size)
    raise NotReached(f"the lab did not start: {cause}")


def _serve_detached(plan: Plan, pipe: BinaryIO, log: BinaryIO) -> NoReturn:
    """The pipe to `up` is for one line. All other output, ours and our children's, goes to the log."""

    def tell(outcome: _Outcome) -> None:
        with pipe:
            pipe.write(msgspec.json.encode(outcome) + b"\n")

    async def announce(lab: LiveLab, record: registry.Record) -> None:
        errors = lab.conductor.protocol_errors
        errors.on_new = lambda text: logging.warning("%s", text)
        for text in errors.texts:
            errors.on_new(text)
        # If `up` was killed meanwhile this raises, and the lab that nobody was told of ends.
        tell(_Outcome(record, protocol_errors=tuple(errors.texts)))

    try:
        os.setsid()
        for descriptor, file in enumerate((os.open(os.devnull, os.O_RDONLY), log.fileno(), log.fileno())):
            os.dup2(file, descriptor)
        # Whoever called `up` may be waiting for a pipe or a lock that we would otherwise hold open.
        os.closerange(3, pipe.fileno())
        os.closerange(pipe.fileno() + 1, _MOST_DESCRIPTORS)
        logging.basicConfig(format="%(asctime)s %(message)s")
        connection.run(host(plan, announce))
    except (InputError, BrokerError, NotReached) as error:
        tell(_Outcome(error=str(error), bad_input=not isinstance(error, NotReached)))
    except Exception as error:
        # The log may be on the very disk whose being full is the cause.
        with contextlib.suppress(OSError):
            traceback.print_exc()
        tell(_Outcome(error=f"{type(error).__name__}: {error}"))
    finally:
        os._exit(0)
