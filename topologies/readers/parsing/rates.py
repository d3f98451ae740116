"""Turns many cells into rates at once, and many rates into a `Series`."""

import itertools
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from topologies.builder import NetworkBuilder
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.model import Pair
from topologies.polls import BLANK, ROUNDS_NOTE, fill_gaps, in_rounds
from topologies.quantities import LARGEST
from topologies.readers.parsing.cells import is_blank
from topologies.readers.parsing.numerals import Numerals
from topologies.series import Series

MOST_RATES = 100_000_000

Rates = NDArray[np.float64]


class RateCells:
    """Reads the cells of one table in the network's unit. `sample` shows whether they have a decimal comma."""

    def __init__(self, source: Source, builder: NetworkBuilder, sample: Iterable[str], delimiter: str) -> None:
        self._source = source
        self._builder = builder
        self._numerals = Numerals(sample, delimiter, source.notes)

    def read(self, cells: Sequence[str], unit: str | None, lines: Iterable[int]) -> Rates:
        """An empty cell is `BLANK`. `unit` is that of bare numbers, and `lines` gives each cell's line for an error."""
        with suppress(ValueError):
            return self._plain(cells, unit)
        rates = []
        for self._source.line, written in zip(lines, cells, strict=False):
            if is_blank(cell := written.strip()):
                rates.append(BLANK)
            else:
                rates.append(self._builder.rate(self._numerals.plain(cell), "the rate", unit))
        return np.array(rates, dtype=np.float64)

    def _plain(self, cells: Sequence[str], unit: str | None) -> Rates:
        """Raises ValueError unless all cells are bare numbers. It is some twenty times as fast as one at a time."""
        text, mark = "\n".join(cells), self._numerals.decimal_mark
        if not mark or (mark == "," and "." in text) or text.count("\n") != len(cells) - 1:
            raise ValueError
        places = round(math.log10(self._builder.rate(1.0, "the rate", unit))) if unit else 0
        # An exponent moves the decimal point exactly, where a product would make 1.1 Gbps 1100.0000000000002 Mbps.
        exponent = f"e{places}" if places and "e" not in text.lower() and " " not in text else ""
        empty = [at for at, cell in enumerate(cells) if not cell] if "" in cells else []
        if empty or exponent or mark == ",":
            cells = [(cell or "0") + exponent for cell in (text.replace(",", ".") if mark == "," else text).split("\n")]
        rates: Rates = np.fromiter(map(float, cells), np.float64, len(cells)) * (1.0 if exponent else 10.0**places)
        if not ((rates >= 0) & (rates <= LARGEST)).all():
            raise ValueError
        rates[empty] = BLANK
        self._builder.bare_rates += 0 if unit else len(cells) - len(empty)
        return rates


def check_size(steps: int, pairs: int) -> None:
    if steps * pairs > MOST_RATES:
        raise InputError(
            f"a series has at most {MOST_RATES} rates, but this has {steps} steps for {pairs} pairs of routers; "
            "give all rows of one step the same time, or use fewer steps"
        )


def tidy_series(builder: NetworkBuilder, read: Series) -> Series:
    """From a series as a reader gives it, whose rates may be `BLANK` or `UNLISTED`, to one that has every rate.

    The pairs that never have traffic are left out, and so is the traffic from a router to itself.
    """
    is_flow = np.array([a != b for a, b in read.pairs], bool)
    builder.count("demands from a router to itself left out", int((read.rates[:, ~is_flow] > 0).any(axis=0).sum()))
    times, (pairs, rates) = read.times, _columns(read.pairs, read.rates, is_flow)
    if rounds := in_rounds(times, rates):
        builder.note(ROUNDS_NOTE)
        times, rates = rounds
    gaps, notes = fill_gaps(times, rates, lambda column: " → ".join(pairs[column]))
    for note in notes:
        builder.note(note)
    return Series(times, *_columns(pairs, rates, rates.max(axis=0) > 0), gaps)


def _columns(pairs: tuple[Pair, ...], rates: Rates, keep: NDArray[np.bool_]) -> tuple[tuple[Pair, ...], Rates]:
    return (pairs, rates) if keep.all() else (tuple(itertools.compress(pairs, keep)), rates.compress(keep, axis=1))


def split_columns(block: str, delimiter: str, width: int) -> list[list[str]] | None:
    """The columns of lines that each end with a line feed, or None unless all are plain rows of `width` cells."""
    if '""' in block or "#" in block:
        return None
    rows = block.count("\n")
    text = block.replace('"', "")
    if delimiter == " ":
        cells = [*text.replace("\n", " \0 ").split(), ""]
    else:
        cells = text.replace("\n", f"{delimiter}\0{delimiter}").split(delimiter)
    if len(cells) != rows * (width + 1) + 1 or cells[width :: width + 1].count("\0") != rows:
        return None
    return [cells[at : -1 : width + 1] for at in range(width)]
