"""Claiming the folder of a long job, so that the same command resumes it and no other command disturbs it."""

import contextlib
import os
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import msgspec

from orchestrator.files import cannot_write, write_atomically
from orchestrator.results.saved.folders import finish_saving
from orchestrator.text.encoding import to_indented_json
from orchestrator.unix import is_unix
from topologies.errors import InputError

MANIFEST = "manifest.json"
# What `write_atomically` and `write_together` leave if they are killed.
_DRAFTS = ".antlab-*"
_LOCK = ".antlab.lock"
_Stored = TypeVar("_Stored")
_VERSIONS = {"schema": "another format", "antlab": "another version of antlab"}


@dataclass(frozen=True, slots=True)
class Kind:
    """A kind of job, such as a sweep."""

    noun: str
    # The subfolder that holds a file for each finished run.
    runs: str
    # A key of the manifest → what it means if a stored manifest differs there.
    differences: Mapping[str, str]
    # The keys that older manifests lack.
    optional: tuple[str, ...] = ()


@contextlib.contextmanager
def claim(path: Path, kind: Kind, manifest: Mapping[str, object]) -> Iterator[None]:
    """Locks the folder, if it is new, empty or has this very manifest. Any other is refused and left as it is."""
    with contextlib.ExitStack() as stack:
        try:
            if path.exists() and not path.is_dir():
                raise InputError(f"{path} is a file; --out needs a folder")
            path.mkdir(parents=True, exist_ok=True)
            if not (_lock_folder if is_unix() else _lock_file)(path, stack):
                raise InputError(f"another {kind.noun} is running in {path}; wait for it, or choose another folder")
            _adopt(path, kind, manifest)
        except OSError as error:
            raise cannot_write(path, error) from None
        yield


def read_run(file: Path, declared: type[_Stored]) -> _Stored | None:
    """None if the run is yet to be made. A damaged one is made again."""
    try:
        return msgspec.json.decode(file.read_bytes(), type=declared)
    except (OSError, ValueError, RecursionError):
        return None


def write_run(file: Path, run: Mapping[str, object]) -> None:
    write_atomically(file, msgspec.json.encode(run) + b"\n")


def _lock_folder(path: Path, stack: contextlib.ExitStack) -> bool:
    """False if another job has the lock. Ours ends with `stack`, or with this process."""
    import fcntl

    descriptor = os.open(path, os.O_RDONLY)
    stack.callback(os.close, descriptor)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some network file systems cannot lock a folder, and clusters keep their results on those.
        return not isinstance(error, BlockingIOError)
    return True


def _lock_file(path: Path, stack: contextlib.ExitStack) -> bool:
    """Windows cannot open a folder. SQLite is the one part of the standard library that locks a file on any system."""
    import sqlite3

    def remove() -> None:
        with contextlib.suppress(OSError):
            (path / _LOCK).unlink()

    try:
        with contextlib.ExitStack() as opening:
            database = opening.enter_context(contextlib.closing(sqlite3.connect(path / _LOCK, timeout=0)))
            database.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
            stack.callback(remove)
            stack.push(opening.pop_all())
    except sqlite3.Error as error:
        return error.sqlite_errorcode != sqlite3.SQLITE_BUSY
    return True


def _adopt(path: Path, kind: Kind, manifest: Mapping[str, object]) -> None:
    if (path / MANIFEST).exists():
        _require_same(path, kind, manifest)
    elif others := sorted(entry.name for entry in path.iterdir() if not _is_own(entry)):
        raise InputError(f"{path} holds other files, such as {others[0]!r}; choose a new or empty folder")
    else:
        write_atomically(path / MANIFEST, to_indented_json(manifest) + b"\n")
    (path / kind.runs).mkdir(exist_ok=True)
    finish_saving(path)
    for folder in (path, path / kind.runs, path / "figures"):
        for draft in list(folder.glob(_DRAFTS)):
            if draft.is_dir():
                shutil.rmtree(draft)
            else:
                draft.unlink()


def _is_own(entry: Path) -> bool:
    return entry.match(_DRAFTS) or entry.name == _LOCK


def _require_same(path: Path, kind: Kind, manifest: Mapping[str, object]) -> None:
    try:
        found = msgspec.json.decode((path / MANIFEST).read_bytes(), type=dict[str, object])
    except (ValueError, RecursionError):
        found = {}
    if found.get("kind") != manifest["kind"]:
        raise InputError(f"{path} holds a {MANIFEST} that is not a {kind.noun}'s; choose a new or empty folder")
    found = {key: manifest[key] for key in kind.optional} | found
    for key, difference in {**_VERSIONS, **kind.differences}.items():
        if found.get(key) != manifest[key]:
            raise InputError(f"{path} holds a different {kind.noun}, with {difference}; choose a new or empty folder")
