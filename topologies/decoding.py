"""The one place where a user's file becomes text, and where an error in it gets the file's name and line."""

import codecs
import gc
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from topologies.errors import InputError, did_you_mean

LARGEST_FILE = 100 * 2**20
DEEPEST_NESTING = 100

_LONGEST_CAUSE = 400
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind, or one with a password; save it as xlsx or CSV",
    _GZIP: "compressed with gzip twice; unpack it first",
    b"BZh91AY&SY": "compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
}
_FENCE = re.compile(r"(\s*+)```\w*+ *+(?=\n)")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)""")


@dataclass
class Source:
    """A file's text. A reader keeps `line` at the line that it works on, or at 0 for the file as a whole.

    Of a workbook, `sheets` holds each sheet as CSV, and `text` is the one called `sheet`.
    `directed` is whether each listed link is one direction, if the user has said so, and `step` is that of `--step`.
    Of a large series, `text` is only the first lines, and `rest` gives the others a block at a time.
    """

    path: Path
    text: str = ""
    line: int = 0
    notes: list[str] = field(default_factory=list)
    sheets: dict[str, str] = field(default_factory=dict)
    sheet: str = ""
    directed: bool | None = None
    step: float | None = None
    # That of `--area`.
    area: str = ""
    rest: Iterable[str] = ()

    @property
    def extension(self) -> str:
        """In lower case, and without the `.gz` after it."""
        return Path(self.path.name.lower().removesuffix(".gz")).suffix[1:]

    def use_sheet(self, name: str) -> None:
        self.sheet, self.text, self.line = name, self.sheets[name], 0
        self.notes[:] = [f"of the workbook's {len(self.sheets)} sheets, {name!r} is read"] * (len(self.sheets) > 1)

    def words(self) -> Iterator[list[str]]:
        """The words of each line that has any. A word that begins with # starts a comment."""
        for number, line in enumerate(self.text.split("\n"), 1):
            if words := (re.split(r"(?<!\S)#", line, maxsplit=1)[0] if "#" in line else line).split():
                self.line = number
                yield words


def read_text(path: str | Path) -> str:
    """The text of a file in any usual encoding, with every line ending in a line feed."""
    with opened(path) as source:
        return source.text


@contextmanager
def opened(path: str | Path, text: str | None = None) -> Iterator[Source]:
    """The decoded file. An `InputError` that is raised in the block comes out with the file and the line.

    With `text`, no file is read, and `path` only gives the name.
    """
    source = Source(Path(path))
    # Reading makes many objects and no cycles. The collector's passes over them would grow faster than the file.
    collecting = gc.isenabled()
    gc.disable()
    try:
        if text is None:
            text = _decode(_unpacked(_read(source.path)), source)
        # Joined files have marks in the middle, DOS tools end with Ctrl-Z, and text mode doubles a carriage return.
        # Telnet sends a zero byte after one.
        text = text.replace("\ufeff", "").replace("\r\0", "\r").rstrip("\x1a")
        source.text = _without_fence(re.sub(r"\r\r?\n|\r", "\n", text) if "\r" in text else text)
        if "\0" in source.text:
            source.line = source.text.count("\n", 0, source.text.index("\0")) + 1
            raise InputError("this is not a text file: it holds a zero byte")
        yield source
    except InputError as error:
        cause = " ".join(str(error).splitlines())
        if len(cause) > _LONGEST_CAUSE:
            cause = f"{cause[: _LONGEST_CAUSE // 2]} ... {cause[-_LONGEST_CAUSE // 2 :]}"
        sheet = f", sheet {source.sheet[:40]!r}" if len(source.sheets) > 1 else ""
        line = f", {'row' if source.sheets else 'line'} {source.line}" if source.line else ""
        raise InputError(f"{path}{sheet}{line}: {cause}") from None
    finally:
        if collecting:
            gc.enable()


def check_depth(depth: int) -> None:
    if depth > DEEPEST_NESTING:
        raise InputError(f"nested more than {DEEPEST_NESTING} levels deep")


def _without_fence(text: str) -> str:
    """Text that was copied from Markdown still has the lines of backticks around it."""
    opening = _FENCE.match(text)
    if not opening or not text.rstrip().endswith("\n```"):
        return text
    return opening[1] + text.rstrip()[opening.end() : -3]


def _read(path: Path) -> bytes:
    too_large = InputError(f"the file is larger than the limit of {LARGEST_FILE >> 20} MiB")
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise too_large
        data = bytearray()
        with path.open("rb") as file:
            # A pipe has no size until it is read.
            while chunk := file.read(2**16):
                data += chunk
                if len(data) > LARGEST_FILE:
                    raise too_large
        return bytes(data)
    except FileNotFoundError:
        hint = ""
        with suppress(OSError):
            hint = did_you_mean(path.name, (other.name for other in islice(path.parent.iterdir(), 1000)))
        raise InputError("no such file" + (f"; {hint}" if hint else "")) from None
    except OSError as error:
        # Windows says of a folder only that permission is denied.
        if os.path.isdir(path):  # noqa: PTH112 (Path's method may raise)
            raise InputError("this is a folder; name a file in it") from None
        raise InputError(f"cannot be read: {error.strerror}") from None


def _unpacked(data: bytes) -> bytes:
    if not data.startswith(_GZIP):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as file:
            data = file.read(LARGEST_FILE + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError("the gzip file is damaged or cut short; get it again") from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"unpacked, the file is larger than the limit of {LARGEST_FILE >> 20} MiB")
    if data[257:262] == b"ustar":
        raise InputError("the file is a tar archive; unpack it, and name a file in it")
    return data


def _first_sheet(data: bytes, source: Source) -> str:
    # It loads calamine, which a text file should not wait for.
    from topologies.workbook import read_sheets

    source.sheets = read_sheets(data, LARGEST_FILE)
    if not source.sheets:
        raise InputError("the workbook is empty")
    source.use_sheet(next(iter(source.sheets)))
    return source.text


def _decode(data: bytes, source: Source) -> str:
    if data.startswith(_ZIP):
        return _first_sheet(data, source)
    for magic, kind in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InputError(f"the file is {kind}")
    if marked := next((encoding for mark, encoding in _MARKS if data.startswith(mark)), _unmarked_utf16(data)):
        return _strictly(data, marked, source)
    # Editors save as UTF-8 and leave an XML declaration as it was. Other text is hardly ever valid UTF-8 by chance.
    with suppress(UnicodeDecodeError):
        return data.decode()
    if (declared := _DECLARED.match(data)) and not declared[1].lower().startswith((b"utf", b"iso-8859-1")):
        return _strictly(data, declared[1].decode(), source)
    if declared and declared[1].lower().startswith(b"iso"):
        # As in browsers, Latin-1 means its Windows superset.
        return _strictly(data, "cp1252" if declared[1].endswith(b"-1") else declared[1].decode(), source)
    mostly = data.decode(errors="replace")
    if len(mostly) - len(mostly.encode("ascii", "ignore")) >= 2 * mostly.count("\ufffd"):
        # UTF-8 with a stray byte. Reading it as a code page would garble every accent that is right.
        return _strictly(data, "utf-8", source)
    text = _strictly(data, "cp1252", source)
    sample = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)
    source.notes.append(
        f"the file is not UTF-8 and is read as Windows-1252; if {sample and sample[0]!r} is wrong, save it as UTF-8"
    )
    return text


def _unmarked_utf16(data: bytes) -> str:
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if 4 * abs(odd - even) <= len(data[:400]):
        return ""
    return "utf-16-le" if odd > even else "utf-16-be"


def _strictly(data: bytes, encoding: str, source: Source) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        source.line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"the text is not valid {encoding}; save the file as UTF-8") from None
    except (LookupError, UnicodeError):
        raise InputError(f"unknown encoding {encoding!r}; save the file as UTF-8") from None
