"""A series with one row for each step: a column for each pair of routers, or a flattened matrix without names."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from topologies.builder import NetworkBuilder, listing
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.model import Pair
from topologies.quantities import is_rate_unit, rate_unit
from topologies.readers.parsing.cells import SPACE, Line, is_rule, is_value, split_words
from topologies.readers.parsing.clock_times import counted
from topologies.readers.parsing.columns import TIME
from topologies.readers.parsing.grid import HEADER_WITHIN
from topologies.readers.parsing.headings import meaning_of
from topologies.readers.parsing.routers import Routers
from topologies.readers.parsing.table import caption_rate_unit, cell_at, is_total
from topologies.readers.parsing.time_columns import joined_times, looks_like_time, time_places
from topologies.readers.parsing.unit_row import units_in, with_time_unit
from topologies.series import Series, Times

_UNIT_AFTER = re.compile(r"(.+?)(?:\s*[(\[]([^()\[\]]+)[)\]]|[ _]([a-zA-Z]+(?:ps|/s)))")
_MOST_TIME_CELLS = 3
# The times of a single row that has none, which makes it a plain matrix.
UNTIMED = Times((0.0,), 0.0)


@dataclass
class Layout:
    """What each column holds, and the line where the steps begin."""

    first_line: int
    delimiter: str
    width: int
    # Each column's place → its pair of routers and its unit, or its heading.
    pairs: dict[int, tuple[Pair, str | None]]
    times: dict[int, str]
    header: Sequence[str] = ()


def find_layout(source: Source, builder: NetworkBuilder) -> Layout | None:
    """The layout of the table at the top of `source`, if it has a row for each step."""
    routers, above = Routers(builder), list[str]()
    texts = [(n, text) for n, text in enumerate(source.text.split("\n", HEADER_WITHIN)[:HEADER_WITHIN], 1) if text]
    for at, (source.line, text) in enumerate(texts):
        delimiter = next((mark for mark in "\t;|," if mark in text and (mark != "|" or "," not in text)), SPACE)
        cells = _split(text.lstrip("#% "), delimiter)
        below = [_split(text, delimiter) for _, text in texts[at + 1 : at + 4] if not is_rule(text)]
        is_comment = text.lstrip().startswith(("#", "%", "//"))
        layout = _named(source, builder, routers, cells, below, delimiter) if below else None
        if not layout and not is_comment:
            layout = _flattened(builder, routers, cells, below, source.line, delimiter)
        if layout:
            if stated := caption_rate_unit(above, builder.note):
                layout.pairs = {at: (pair, unit or stated) for at, (pair, unit) in layout.pairs.items()}
            return layout
        if not is_comment and (sum(map(is_value, filter(None, cells))) > 2 or routers.fill(cells)):
            break
        above.append(text)
    source.line = 0
    return None


def read(source: Source, builder: NetworkBuilder, layout: Layout) -> Series:
    return read_steps(source, builder, layout, _rows(source, layout))


def read_steps(source: Source, builder: NetworkBuilder, layout: Layout, rows: Iterable[Line]) -> Series:
    # They load numpy, which a single matrix should not wait for.
    import numpy as np

    from topologies.readers.parsing.rates import RateCells, check_size
    from topologies.readers.parsing.step_order import order_rows

    rows, sampled = itertools.tee(rows)
    sample = [
        cell_at(cells, at) for _, cells in itertools.islice(sampled, 1 + 20_000 // layout.width) for at in layout.pairs
    ]
    del sampled
    reader = RateCells(source, builder, sample, layout.delimiter)
    by_unit: dict[str | None, list[int]] = {}
    for at, (_, unit) in layout.pairs.items():
        by_unit.setdefault(unit, []).append(at)
    lines, times, steps = [], [], []
    for line, cells in rows:
        source.line = line
        if len(cells) < layout.width or any(cells[layout.width :]):
            raise InputError(
                f"this row has {len(cells)} cells, but the others have {layout.width}; write 0 for no traffic"
            )
        parts = [
            reader.read([cells[at] for at in places], unit, itertools.repeat(line)) for unit, places in by_unit.items()
        ]
        steps.append(np.concatenate(parts))
        lines.append(line)
        times.append([cells[at].strip() for at in layout.times])
        check_size(len(steps), len(layout.pairs))
    if not steps:
        raise InputError("there are no rows under the header")
    if layout.times:
        texts, unit = joined_times(list(layout.times.values()), times, source.step)
        clock, order = order_rows(source, list(zip(lines, texts, strict=True)), unit, source.step)
    else:
        clock, order = even_times(source, len(steps)), list(range(len(steps)))
    rates = np.array([steps[row] for row in order])
    steps.clear()
    source.line = 0
    return Series(clock, tuple(layout.pairs[at][0] for places in by_unit.values() for at in places), rates)


def even_times(source: Source, steps: int) -> Times:
    """For steps that have no times."""
    if steps == 1 and not source.step:
        return UNTIMED
    *starts, end = counted(source, range(steps + 1), source.step, "there are no times").seconds
    return Times(tuple(starts), end)


def _named(
    source: Source, builder: NetworkBuilder, routers: Routers, cells: list[str], below: list[list[str]], delimiter: str
) -> Layout | None:
    headings, first_line = list(cells), source.line + 1
    # pandas writes the sources in one line and the targets in the next, and then the name of its index.
    if len(cells) > 2 and len(below[0]) == len(cells) and all(c in routers for c in (*cells[1:], *below[0][1:])):
        if cells[0] in routers or below[0][0] in routers or all(map(is_value, below[0])):
            return None
        headings = ["time", *(f'src="{a}" dst="{b}"' for a, b in zip(cells[1:], below[0][1:], strict=True))]
        skipped = 1 + (len(below) > 1 and not any(below[1][1:]))
        first_line, below = first_line + skipped, below[skipped:] or [[]]
    pairs = {at: found for at, heading in enumerate(headings) if (found := _pair(routers, heading))}
    if pairs and len(below) > 1 and (units := units_in(below[0], below[1])):
        first_line, below = first_line + 1, below[1:]
        for at, unit in enumerate(units[: len(headings)]):
            if at not in pairs:
                headings[at] = with_time_unit(headings[at], unit)
            elif is_rate_unit(unit):
                pairs[at] = pairs[at][0], rate_unit(unit)
    times, _ = time_places(headings, below[0], pairs)
    others = [at for at, heading in enumerate(headings) if at not in pairs and at not in times]
    if (
        not pairs
        or (len(pairs) < len(others) and not times)
        or not any(is_value(cell_at(below[0], at)) for at in pairs)
    ):
        return None
    if len(below[0]) < len(headings) - 1 or (len(headings) == 1 and len(below[0]) > 1):
        return None
    if not times and others[:1] == [0] and not routers.has_one_in(headings[0]):
        times = [others.pop(0)]
    for at in others:
        if routers.has_one_in(headings[at]) and cell_at(below[0], at)[:1].isdigit() and not is_total(headings[at][:5]):
            raise InputError(
                f"the heading {headings[at]!r} is not two routers of the network; correct it, or remove it"
            )
    if len({pair for pair, _ in pairs.values()}) < len(pairs):
        seen: dict[Pair, int] = {}
        twice = next(at for at, (pair, _) in pairs.items() if seen.setdefault(pair, at) != at)
        raise InputError(f"the pair {headings[twice]!r} has two columns; add them up, or keep one")
    if unused := [headings[at] for at in others if headings[at]]:
        builder.note(f"columns not used: {listing(unused)}")
    width = max(at for at, heading in enumerate(headings) if heading) + 1
    return Layout(first_line, delimiter, width, pairs, {at: headings[at] for at in times}, cells)


def _pair(routers: Routers, heading: str) -> tuple[Pair, str | None] | None:
    if is_value(heading) or looks_like_time(heading):
        return None
    if pair := routers.pair_in(heading):
        return pair, None
    match = _UNIT_AFTER.fullmatch(heading[:500])
    if match and is_rate_unit(unit := match[2] or match[3]) and (pair := routers.pair_in(match[1])):
        return pair, rate_unit(unit)
    return None


def _flattened(
    builder: NetworkBuilder, routers: Routers, cells: list[str], below: list[list[str]], line: int, delimiter: str
) -> Layout | None:
    """Rows of n × n numbers, or of n × (n − 1) without the diagonal, perhaps after a time and under a header."""
    names = routers.in_order()
    size, cells = len(names), cells[:-1] if cells[-1:] == [""] and not any(row[-1] for row in below if row) else cells
    counts = (size * size, size * (size - 1))[: 1 + (size > 2)]
    count = next((count for count in counts if 0 <= len(cells) - count <= _MOST_TIME_CELLS), 0)
    if size < 2 or not count:
        return None
    lead = cells[: len(cells) - count]
    is_numbered = cells[-count:] in (list(map(str, range(first, first + count))) for first in (0, 1))
    has_time_heading = bool(lead) and (not lead[0] or bool(meaning_of(lead[0], (TIME,))))
    has_header = has_time_heading or not any(map(is_value, cells)) or (is_numbered and bool(below))
    row = (below[0] if below else [])[: len(cells)] if has_header else cells
    if len(row) < len(cells) or not all(map(is_value, row[-count:])) or not any(row[-count:]):
        return None
    if lead and not (has_time_heading or looks_like_time(row[0]) or (len(lead) == 1 and row[0][:1].isdigit())):
        return None
    if count != size * size and lead and not has_header and not looks_like_time(row[0]):
        return None
    builder.note(routers.order_note() + ("" if count == size * size else ", without the diagonal"))
    if has_header and is_numbered and not lead:
        builder.note(f"line {line} only counts the columns, and is taken as a header")
    pairs = itertools.product(names, names) if count == size * size else itertools.permutations(names, 2)
    headings = lead if has_header else ["time"] * len(lead)
    places = {at: (pair, None) for at, pair in enumerate(pairs, len(lead))}
    return Layout(line + has_header, delimiter, len(cells), dict(places), dict(enumerate(headings)), cells * has_header)


def _split(text: str, delimiter: str, *, trim: bool = True) -> list[str]:
    if '"' not in text and "#" not in text:
        cells = text.split() if delimiter == SPACE else text.split(delimiter)
    elif delimiter == SPACE:
        cells = split_words(text)
    else:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [text]
    return [cell.strip() for cell in cells] if trim else cells


def _rows(source: Source, layout: Layout) -> Iterator[Line]:
    blocks = (block.removesuffix("\n").split("\n") for block in itertools.chain([source.text], source.rest))
    for line, text in enumerate(itertools.chain.from_iterable(blocks), 1):
        if line < layout.first_line or not text.strip(',;| \t"') or text.lstrip().startswith(("#", "%", "//")):
            continue
        cells = _split(text, layout.delimiter, trim=layout.delimiter != SPACE and f"{layout.delimiter} " in text)
        if layout.times and is_total(cells[0]):
            source.notes.append(f"the totals in line {line} are skipped")
        elif (cells != layout.header or all(map(is_value, cells))) and not is_rule(text):
            yield line, cells
