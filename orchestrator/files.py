"""Result files: tables that are safe to open, written whole or not at all."""

import contextlib
import math
import os
import re
import sys
import time
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path

from topologies.errors import InputError

# A complete set of files on its way into a saved folder. It outlives the writer only after SIGKILL or a power cut.
INCOMING = ".antlab-incoming"
# A folder within it, with an empty file for each one that is to go.
REMOVED = ".removed"

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
# In much of Europe a spreadsheet splits cells at semicolons, which the csv module would leave unquoted.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')
# To Windows these name devices, in any folder and with any ending.
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", re.IGNORECASE)
_RENAME_WAITS = (0.01, 0.05, 0.2, 0.75)


def csv_text(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run gets a leading apostrophe. None, infinity and NaN are empty cells."""
    return "".join((",".join(map(_cell, row)) or '""') + "\n" for row in (headings, *rows))


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    if isinstance(value, int | float):
        return str(value).lower()
    text = str(value)
    if _FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_atomically(path: Path, data: bytes | str) -> None:
    """Create or replace `path`, so that no reader and no interrupt finds half a file. Text is written as UTF-8."""
    draft = path.with_name(f".antlab-{uuid.uuid4().hex[:12]}")
    try:
        write_new(draft, data)
        rename(draft, path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_with_folder(path: Path, data: bytes | str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(path.parent, error) from None
    write_atomically(path, data)


def write_new(path: Path, data: bytes | str) -> None:
    """The data is on the disk when this returns, or a power cut could leave an empty file after a rename."""
    with path.open("xb") as file:
        file.write(data.encode(errors="backslashreplace") if isinstance(data, str) else data)
        file.flush()
        os.fsync(file.fileno())


def rename(source: Path, target: Path) -> None:
    """Windows refuses while a file is open, and its virus scanner opens each new one for a moment."""
    for seconds in _RENAME_WAITS if sys.platform == "win32" else ():
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(seconds)
    source.replace(target)


def current(folder: Path, name: str) -> Path:
    """Where the newest complete version of a saved folder's file is. Nothing is there if it has been removed."""
    incoming = folder / INCOMING
    return incoming / name if (incoming / name).exists() or (incoming / REMOVED / name).exists() else folder / name


def not_a_device(name: str) -> str:
    """`aux.txt` becomes `aux_.txt`, on every system, so that a folder can be copied to Windows."""
    return f"{device[0]}_{name[device.end() :]}" if (device := _DEVICE.match(name)) else name


def cannot_write(path: Path, error: OSError) -> InputError:
    may_be_open = sys.platform == "win32" and isinstance(error, PermissionError)
    fix = "close any program that has it open, or choose another place" if may_be_open else "choose another place"
    return InputError(f"cannot write {path}: {(error.strerror or str(error)).lower()}; {fix}")
