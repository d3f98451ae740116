"""The labs that this user runs on this machine.

A lab holds a lock on its file for as long as it lives. The kernel frees the lock however the process ends, so
a file left behind by a killed lab means nothing.
"""

import contextlib
import hashlib
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote

import msgspec

from broker.topics import token
from orchestrator.schema.packets import DataPlane
from orchestrator.unix import LIVE_LABS_NEED, is_unix
from topologies.errors import InputError, did_you_mean

_LONGEST_NAME = 200


class Record(msgspec.Struct, frozen=True):
    """`broker` holds the credentials, so only the user can read the file."""

    lab: str
    pid: int
    network: str
    protocol: str
    broker: str
    dashboard: str | None = None
    # For shell completion, which must not wait for a busy lab.
    routers: tuple[str, ...] = ()
    # As in the report, if the lab has one.
    dataplane: DataPlane | None = None


def home() -> Path:
    if chosen := os.environ.get("ANTLAB_HOME"):
        return Path(chosen)
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "antlab"


def check_name(lab: str) -> None:
    if not lab.isprintable() or not 0 < len(token(lab)) <= _LONGEST_NAME:
        raise InputError(f"{lab[:40]!r} cannot name a lab; use a short, printable name")


def keeper_name(lab: str) -> str:
    """What the lab's data plane is found by. Labs of one name in different homes get different ones."""
    return hashlib.sha256(os.fsencode(_path(lab, ".lab").resolve())).hexdigest()[:32]


def open_private(lab: str, suffix: str) -> BinaryIO:
    """One of the lab's files, for appending, readable by this user alone."""
    path = _path(lab, suffix)
    try:
        home().mkdir(mode=0o700, parents=True, exist_ok=True)
        return open(path, "a+b", buffering=0, opener=lambda name, flags: os.open(name, flags, 0o600))
    except OSError as error:
        raise _cannot_write(path, error) from None


def publish(file: BinaryIO, record: Record) -> None:
    """Write the record to the file of a `claim`."""
    data = msgspec.json.encode(record)
    try:
        # A disk that is nearly full takes a part, and gives its error only for the rest.
        while data:
            data = data[file.write(data) :]
    except OSError as error:
        raise _cannot_write(file.name, error) from None


def _cannot_write(path: Path | str, error: OSError) -> InputError:
    return InputError(f"cannot write {path}: {error.strerror}; set ANTLAB_HOME to a writable folder with free space")


@contextlib.contextmanager
def claim(lab: str) -> Iterator[BinaryIO]:
    """Hold the name `lab`. The lab is found by others once its `Record` has been written to the file."""
    with open_private(lab, ".lab") as file:
        # A command that only checks whether the lab runs holds the lock for an instant, so we try a few times.
        for _ in range(20):
            if _lock(file, shared=False):
                break
            time.sleep(0.01)
        else:
            raise name_in_use(lab)
        file.truncate(0)
        try:
            yield file
        finally:
            file.truncate(0)


def name_in_use(lab: str, where: str = "") -> InputError:
    return InputError(f"lab {lab!r} is already running{where}; stop it with `antlab down`, or choose another --lab")


def is_running(lab: str) -> bool:
    try:
        with _path(lab, ".lab").open("rb") as file:
            return is_unix() and not _lock(file, shared=True)
    except OSError:
        return False


def find(lab: str) -> Record | None:
    with contextlib.suppress(OSError, msgspec.DecodeError):
        if is_running(lab):
            return msgspec.json.decode(_path(lab, ".lab").read_bytes(), type=Record)
    return None


def running() -> list[Record]:
    found = (find(unquote(path.name.removesuffix(".lab"))) for path in sorted(home().glob("*.lab")))
    return [record for record in found if record]


def no_such_lab(lab: str) -> InputError:
    if not is_unix():
        return InputError(f"no lab {lab!r} is running; {LIVE_LABS_NEED}")
    if is_running(lab):
        return InputError(f"lab {lab!r} is still starting; try again in a moment")
    others = [record.lab for record in running()]
    hint = did_you_mean(lab, others) or ("`antlab list` shows the labs" if others else "start one with `antlab up`")
    return InputError(f"no lab {lab!r} is running; {hint}")


def _path(lab: str, suffix: str) -> Path:
    check_name(lab)
    return home() / f"{token(lab)}{suffix}"


def _lock(file: BinaryIO, *, shared: bool) -> bool:
    import fcntl

    try:
        fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
