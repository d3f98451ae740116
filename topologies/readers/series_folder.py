"""A series in several files. Each is in any format of demands, and holds one matrix or a part of the series."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from topologies.blocks import BLOCK
from topologies.decoding import Source, opened
from topologies.model import Network, Pair
from topologies.polls import UNLISTED
from topologies.readers.file_times import time_in_content, times_in_names
from topologies.readers.parsing.rates import Rates, check_size
from topologies.readers.parsing.step_order import order_rows
from topologies.readers.parsing.wide_series import UNTIMED, even_times
from topologies.readers.same_layout import QuickReader, quick_reader
from topologies.readers.traffic_file import Parsed, Traffic, builder_for, finished, from_source, parse_file
from topologies.series import DAY, Series, Times
from topologies.zones import is_offset

# Files that are laid out in ever new ways would each be read twice.
_MOST_LAYOUTS = 5
_COUNTED = re.compile(r"(.*): (\d+)")


class _Part(NamedTuple):
    """One file: a row of rates for each of its steps, by the pairs' numbers, and what it says of their times."""

    rows: list[Rates]
    times: Times | None = None
    stamp: str = ""


def read(name: str, files: Sequence[Path], network: Network, step: float | None) -> Traffic:
    """`name` is the folder or the pattern, and `files` are in their natural order."""
    reader, parts = _PartReader(network, step), list[_Part]()
    for file in files:
        parts.append(reader.read(file))
        check_size(len(parts), len(reader.pairs))
    rows = [row for part in parts for row in part.rows]
    with opened(name, "") as source:
        source.step = step
        check_size(len(rows), len(reader.pairs))
        times, order = _times(source, files, parts)
    rates = np.full((len(rows), len(reader.pairs)), UNLISTED)
    for number, row in enumerate(order):
        rates[number, : len(rows[row])] = rows[row]
    parts.clear()
    rows.clear()
    builder = builder_for(reader.network)
    source.notes.extend(f"{note}: {count}" if count else note for note, count in reader.notes.items())
    return finished(source, builder, Series(times, tuple(reader.pairs), rates))


class _PartReader:
    """Reads one file after another, with one numbering of the pairs and one list of notes."""

    def __init__(self, network: Network, step: float | None) -> None:
        self.network = network
        self.pairs: dict[Pair, int] = {}
        # Each note with the sum of its counts, or with 0 if it counts nothing.
        self.notes: Counter[str] = Counter()
        self._step = step
        self._quick: QuickReader | None = None
        self._layouts = 0

    def read(self, file: Path) -> _Part:
        if file.stat().st_size > 16 * BLOCK:
            return self._part(parse_file(file, self.network, step=self._step), "")[0]
        with opened(file) as source:
            if self._quick and not source.sheets and (found := self._quick(source.text)):
                return _Part([np.where(np.bincount(found[0]), np.bincount(*found), UNLISTED)])
            source.step = self._step
            parsed = from_source(source, self.network)
        part, read = self._part(parsed, time_in_content(source.text))
        if not (parsed.series or part.stamp) and read.demands and self._layouts < _MOST_LAYOUTS:
            self._layouts += 1
            self._quick = quick_reader(source, read, self.pairs) or self._quick
        return part

    def _part(self, parsed: Parsed, stamp: str) -> tuple[_Part, Network]:
        """Missing rates stay missing, since the next poll may be in the next file."""
        read, series = parsed.builder.build(), parsed.series
        self.network = replace(self.network, rate_unit=read.rate_unit)
        for note in (*parsed.source.notes, *read.notes):
            if not note.startswith(("there is one step", "cells such as n/a")):
                counted = _COUNTED.fullmatch(note)
                self.notes[counted[1] if counted else note] += int(counted[2]) if counted else 0
        matrix = {(str(a), str(b)): 0.0 for a, b in parsed.builder.idle_pairs}
        matrix |= {(demand.source, demand.target): demand.rate for demand in read.demands}
        numbers = [self.pairs.setdefault(pair, len(self.pairs)) for pair in (series.pairs if series else matrix)]
        rates = np.full((len(series.rates) if series else 1, len(self.pairs)), UNLISTED)
        rates[:, numbers] = series.rates if series else list(matrix.values())
        return _Part(list(rates), series.times if series and series.times != UNTIMED else None, stamp), read


def _times(source: Source, files: Sequence[Path], parts: list[_Part]) -> tuple[Times, list[int]]:
    """The times of the steps, and the row of each. The files' content counts first, then their names."""
    root = Path(os.path.commonpath([file.absolute().parent for file in files]))
    named = times_in_names([file.absolute().relative_to(root).as_posix() for file in files])
    own = [_stamps(part) for part in parts]
    stamps = [stamp for each in own for stamp in each]
    is_dated = all(part.stamp or (part.times and part.times.midnight) for part in parts)
    if all(own) and len(set(stamps)) == len(stamps) and (is_dated or not named):
        return order_rows(source, [(0, stamp) for stamp in stamps], "", source.step)
    if named and all(len(part.rows) == 1 for part in parts):
        source.notes.append("the times are taken from the files' names")
        return order_rows(source, [(0, stamp) for stamp in named], "", source.step)
    if is_dated and any(len(part.rows) > 1 for part in parts):
        # It refuses the time that comes twice.
        return order_rows(source, [(0, stamp) for stamp in stamps], "", source.step)
    if named and all(part.times and part.times.end <= DAY for part in parts) and all(" 00:00:00" in n for n in named):
        source.notes.append("the dates are taken from the files' names")
        stamps = [f"{name.split()[0]} {stamp}" for name, each in zip(named, own, strict=True) for stamp in each]
        return order_rows(source, [(0, stamp) for stamp in stamps], "", source.step)
    source.notes.append(f"the files are read in the order of their names, from {files[0].name} to {files[-1].name}")
    steps = sum(len(part.rows) for part in parts)
    timed = [part.times for part in parts if part.times and len(part.rows) > 1]
    if len(timed) < len(parts):
        return even_times(source, steps), list(range(steps))
    starts, end = list[float](), timed[0].starts[0]
    for times in timed:
        shift = end - times.starts[0]
        starts += [start + shift for start in times.starts]
        end = times.end + shift
    return Times(tuple(starts), end), list(range(steps))


def _stamps(part: _Part) -> list[str]:
    if part.times:
        named = f" {part.times.zone}" if part.times.zone and not is_offset(part.times.zone) else ""
        return [part.times.label(start) + named for start in part.times.starts]
    return [part.stamp] if part.stamp else []
