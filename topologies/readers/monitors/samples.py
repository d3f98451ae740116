"""The one form that every monitor's export is read into: for each key, its values and their times."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from topologies.decoding import Source
from topologies.errors import InputError
from topologies.polls import BLANK, Floats, Numbers
from topologies.quantities import LARGEST, parse_number, split_unit
from topologies.readers.monitors.measures import bits_in
from topologies.readers.parsing.cells import is_blank
from topologies.readers.parsing.dates import Stamp
from topologies.readers.parsing.numerals import Numerals

Labels = tuple[tuple[str, str], ...]

_LONGEST_NAME = 2000
_LABEL = re.compile(r"""(?<![\w.])([\w.]++)(?:\s*+=~?\s*+|(?=[^{}]*+\}):\s++)(?:"([^"]*+)"|([^\s,;{}]++))""")


class Key(NamedTuple):
    """What a file says of one series of values. The `name` is a heading, a legend or a metric."""

    name: str
    labels: Labels = ()
    # Of the whole file: its title or else its name, and the text that gives its unit.
    title: str = ""
    caption: str = ""


class Track(NamedTuple):
    """`values[n]` is from the time with the number `stamps[n]`. It is `BLANK` where a poll was missed."""

    key: Key
    stamps: Numbers
    values: Floats
    # Whether the values had units of their own, and so are bits a second.
    in_bits: bool = False


@dataclass
class Samples:
    """The tracks of one or more files. A table without times has the one time ""."""

    tracks: list[Track] = field(default_factory=list)
    stamps: list[Stamp] = field(default_factory=list)
    # What the heading says of the times, as `read_clock` takes it.
    time_unit: str = ""
    _numbers: dict[str, int] = field(default_factory=dict)

    def numbered(self, stamps: Iterable[Stamp]) -> Numbers:
        numbers = []
        for line, text in stamps:
            numbers.append(self._numbers.setdefault(text, len(self.stamps)))
            if numbers[-1] == len(self.stamps):
                self.stamps.append((line, text))
        return np.array(numbers, dtype=np.intp)

    @property
    def is_timed(self) -> bool:
        return "" not in self._numbers


def key_of(name: str, labels: Iterable[tuple[str, str]] = (), title: str = "", caption: str = "") -> Key:
    """The labels that are written in the name, as in `ifHCInOctets{ifName="Te0/1"}`, are moved out of it."""
    name = name[:_LONGEST_NAME]
    written = [(match[1], match[2] or match[3] or "") for match in _LABEL.finditer(name)]
    rest = re.sub(r"\{[\s,]*+\}", "", _LABEL.sub("", name)).strip(" ,")
    return Key(rest, tuple(sorted(label for label in (*labels, *written) if label[1])), title, caption)


def read_values(source: Source, cells: Sequence[str], lines: Iterable[int], numerals: Numerals) -> tuple[Floats, bool]:
    """The numbers in `cells`, and whether they had units. Negative ones are kept."""
    if numerals.decimal_mark == ".":
        with suppress(ValueError):
            plain = np.array([float(cell or "nan") for cell in cells])
            if not (abs(plain) > LARGEST).any():
                return plain, False
    values, has_unit = list[float](), set[bool]()
    for source.line, cell in zip(lines, cells, strict=False):
        if is_blank(cell) or cell in ("U", "+Inf", "-Inf"):
            values.append(BLANK)
            continue
        number, unit = split_unit(numerals.plain(cell))
        values.append(parse_number(number, "the value", least=-LARGEST) * (bits_in(unit) if unit else 1))
        has_unit |= {bool(unit)} if values[-1] else set()
        if len(has_unit) > 1:
            raise InputError(f"of the values around {cell!r}, only some have a unit; give all one, or none")
    return np.array(values, dtype=np.float64), True in has_unit
