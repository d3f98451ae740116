"""Saving several files as one: after a full disk or a kill, a folder holds all the old ones or all the new ones.

The new files are written into a hidden draft, and one rename makes that `INCOMING`. Before it the folder is the old
one. After it the folder is the new one: `current` reads it so, and all that is left to do is renaming. A folder is
never swapped for another, because it may be a mount point or somebody's working directory.
"""

import contextlib
import errno
import shutil
import signal
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

import msgspec

from orchestrator.files import INCOMING, REMOVED, cannot_write, rename, write_atomically, write_new
from orchestrator.files import current as current
from orchestrator.schema.folder import Header
from topologies.errors import InputError

# A file's path within the folder, as in "figures/map.png" → its content.
Files = Mapping[str, bytes | str]

_DRAFT = ".antlab-draft-"
# A folder within `INCOMING`, for the old files until the new ones are all in place.
_OLD = ".old"


def write_together(folder: Path, files: Files, outdated: Iterable[str] = ()) -> None:
    """Put `files` into `folder`, remove those of `outdated` that they do not replace, and leave all else alone.

    If it raises `InputError`, the folder's files are as they were.
    """
    try:
        exists = folder.is_dir()
        removals = {f"{REMOVED}/{name}": b"" for name in outdated if name not in files}
        with _interrupts_deferred(), _draft(folder if exists else folder.parent) as draft:
            for name, data in {**files, **removals}.items():
                if (folder / name).is_dir():
                    raise InputError(f"the folder {folder / name} is in the way of a file of that name; move it")
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                write_new(draft / name, data)
            if exists:
                finish_saving(folder)
                _commit(draft, folder)
            else:
                rename(draft, folder)
    except OSError as error:
        raise cannot_write(folder, error) from None


def finish_saving(folder: Path) -> None:
    """Complete a save that was killed after its commit, if there is one."""
    if (incoming := folder / INCOMING).is_dir() and not incoming.is_symlink():
        for source, target in _moves(folder):
            _move(source, target)
        _discard_incoming(folder)


def holds(folder: Path, name: str, ours: Header) -> bool:
    """Whether that file of the folder is of our format, in this version or an earlier one."""
    try:
        header = msgspec.json.decode(current(folder, name).read_bytes(), type=Header)
    except (OSError, msgspec.DecodeError, RecursionError):
        return False
    return header["format"] == ours["format"] and header["version"] <= ours["version"]


def recognised(folder: Path, names: Iterable[str], is_ours: Callable[[Path], bool]) -> Iterator[str]:
    """Those of `names` that are files which we wrote. A user's own file may have the same name."""
    return (name for name in names if (file := current(folder, name)).is_file() and is_ours(file))


def check_destination(folder: Path, noun: str, main_file: str, ours: Header, *, overwrite: bool) -> None:
    """Raises `InputError` unless the folder is new or empty, or holds an earlier `noun` to `overwrite`."""
    try:
        if folder.is_dir() and not is_empty(folder):
            if not holds(folder, main_file, ours):
                raise InputError(f"{folder} holds files and is not a saved {noun}; choose a new or empty folder")
            if not overwrite:
                raise InputError(f"{folder} already holds a {noun}; choose another folder, or add --overwrite")
        elif not folder.is_dir() and (folder.exists() or folder.is_symlink()):
            raise InputError(f"{folder} is a file, and a {noun} is saved as a folder; choose another name")
        try_writing(folder)
    except OSError as error:
        raise cannot_write(folder, error) from None


def is_empty(folder: Path) -> bool:
    return all(entry.name.startswith(_DRAFT) for entry in folder.iterdir())


def try_writing(folder: Path) -> None:
    """Raise the OSError that writing there would. Permission bits do not tell of read-only disks, or of root."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists() or place.is_symlink())
    # Not `tempfile`, which on Windows tries one name after another where it has no permission.
    with _draft(nearest) as draft:
        draft.mkdir()


@contextlib.contextmanager
def _draft(parent: Path) -> Iterator[Path]:
    draft = parent / f"{_DRAFT}{uuid.uuid4().hex[:12]}"
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _commit(draft: Path, folder: Path) -> None:
    """Even a rename can fail: on a full disk, or on Windows if the file is open. Then those before it are undone."""
    rename(draft, folder / INCOMING)
    done = []
    try:
        for source, target in _moves(folder):
            _move(source, target)
            done.append((source, target))
    except (OSError, InputError):
        for source, target in reversed(done):
            _move(target, source)
        rename(folder / INCOMING, draft)
        raise
    _discard_incoming(folder)


def _moves(folder: Path) -> list[tuple[Path, Path]]:
    """All the old files leave before a new one comes, so that no other program ever sees some of each."""
    incoming = folder / INCOMING
    new = [name for name in _files_in(incoming) if name.parts[0] not in (REMOVED, _OLD)]
    old = [name for name in (*_files_in(incoming / REMOVED), *new) if (folder / name).is_file()]
    leaving = [(folder / name, incoming / _OLD / name) for name in old]
    return leaving + [(incoming / name, folder / name) for name in new]


def _files_in(folder: Path) -> list[Path]:
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if not path.is_dir())


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        rename(source, target)
    except OSError as error:
        # A subfolder may be a link to another disk.
        if error.errno != errno.EXDEV:
            raise
        write_atomically(target, source.read_bytes())
        source.unlink()


def _discard_incoming(folder: Path) -> None:
    """Subfolders that it has emptied go too. The save is complete by now, so a failure here is no error."""
    for name in _files_in(folder / INCOMING / REMOVED):
        if name.parent.parts:
            with contextlib.suppress(OSError):
                (folder / name.parent).rmdir()
    shutil.rmtree(folder / INCOMING, ignore_errors=True)


@contextlib.contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Handlers and not a signal mask, which would only send the signal to one of numpy's threads."""
    caught: list[int] = []
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    handlers = {number: signal.signal(number, lambda number, _: caught.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        for number in caught:
            signal.raise_signal(number)
