"""A network's own file may list its links or demands at several times. Only the first time is read."""

from collections.abc import Hashable, Sequence

from topologies.readers.parsing.columns import ENDS
from topologies.readers.parsing.table import Table, cell_at
from topologies.readers.parsing.time_columns import time_places


def keep_first_step(table: Table) -> list[int]:
    """Take the links of later times out of `table`, and return the places of the columns that gave the time."""
    lines = table.grid.lines
    places, is_certain = time_places(table.grid.header, (), ())
    if not is_certain:
        # In a list of links, a date is more likely that of the installation.
        return []
    times = [" ".join(cell_at(cells, at) for at in places).strip() for _, cells in lines]
    pairs = [tuple(cell_at(cells, table.places[end].at) for end in ENDS) for _, cells in lines]
    kept = first_step(times, pairs, table.source.notes, is_certain=False)
    if kept is None:
        return []
    lines[:] = [lines[at] for at in kept]
    return places


def first_step(times: list[str], pairs: Sequence[Hashable], notes: list[str], *, is_certain: bool) -> list[int] | None:
    """The rows of the first time that is listed, or None if the rows are no series. An empty time is the one above."""
    for at in range(1, len(times)):
        times[at] = times[at] or times[at - 1]
    if not is_certain and len(set(zip(times, pairs, strict=True))) == len(set(pairs)):
        return None
    if (steps := len(set(times))) > 1:
        notes.append(f"the file holds {steps} time steps, and only the first ({times[0]!r}) is used")
    return [at for at, time in enumerate(times) if time == times[0]]
