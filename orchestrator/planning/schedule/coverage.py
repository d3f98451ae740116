"""What is known of the traffic in each slot of a schedule that is to be made. No port may sleep for want of data."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from orchestrator.planning.schedule.model.sleep_hours import Hours, cut_at
from orchestrator.planning.schedule.model.timetable import MOMENT, Piece, lay_over, same_steps
from topologies.durations import duration_text
from topologies.errors import InputError
from topologies.polls import LONGEST_BRIDGED
from topologies.series import DAY, Gaps, Series, Times


@dataclass(frozen=True)
class Coverage:
    """The `slots` of a schedule, and the `pieces` of the traffic that each stands for."""

    slots: Times
    pieces: list[Piece]
    # Further steps whose traffic a slot must be able to carry, as pieces that last no time.
    margins: list[Piece]
    # The slots in which the traffic is not known, so that everything must stay awake.
    unknown: frozenset[int]

    def notes(self) -> list[str]:
        if not self.unknown:
            return []
        seconds, first = self.slots.durations, self.slots.label(self.slots.starts[min(self.unknown)])
        length = duration_text(sum(seconds[slot] for slot in self.unknown))
        return [f"everything stays awake for {length}, first at {first}, because the traffic is not known then"]


def cover(series: Series, *, daily: bool, hours: Hours = ()) -> Coverage:
    """A slot for each step. If `daily`, slots from midnight to midnight by the local clock that begin wherever a step
    of any day does. Slots also begin at the edges of the `hours` in which ports may sleep.
    """
    times = series.times
    if not daily:
        slots = cut_at(times, hours) if hours else times
        pieces = lay_over(slots, times) if hours else same_steps(times)
        unknown = frozenset(piece.slot or 0 for piece in unknown_pieces(series, pieces))
        return Coverage(slots, pieces, _margins(series, known_pieces(series, pieces)), unknown)
    parts = _split_at_gaps(series, same_steps(times))
    edges = (stretch.shown for part in parts for stretch in times.stretches(part.start, part.start + part.seconds))
    ends = (times.end + times.ahead(times.end), 0.0)
    slots = Times(tuple(sorted({round(edge % DAY, 3) % DAY for edge in (*edges, *ends)})), DAY, zone=times.zone)
    slots = cut_at(slots, hours) if hours else slots
    # A step of more than a day is the last before whole days that are missing, even if the polls are not regular.
    parts = [
        part._replace(seconds=min(part.seconds, 2 * DAY) if _is_lost(series, part) else part.seconds % DAY or DAY)
        for part in parts
    ]
    return cover_day(series, slots, lay_over(slots, times, parts))


def cover_day(series: Series, slots: Times, pieces: Sequence[Piece]) -> Coverage:
    """The coverage of a daily schedule by these pieces. A time that was lost on one day is known from the others."""
    if empty := sorted(set(range(len(slots.starts))) - {piece.slot for piece in pieces}):
        raise InputError(
            f"--daily needs traffic for the whole day, and there is none at {slots.label(slots.starts[empty[0]])}; "
            "give at least 24 hours, or leave out --daily"
        )
    known = known_pieces(series, pieces)
    unknown = frozenset(range(len(slots.starts))) - {piece.slot for piece in known}
    kept = [piece for piece in pieces if piece.slot in unknown or not _is_lost(series, piece)]
    margins = _margins(series, known)
    for piece in kept:
        stretch = next(series.times.stretches(piece.start, piece.start + piece.seconds))
        if stretch.again:
            # An action is carried out once, so in the second pass of an hour the ports stay as the first left them.
            change = max(at for at, _ in series.times.clock_changes if at <= piece.start)
            [before] = lay_over(slots, series.times, [Piece(change - 0.5, 0.25, piece.step, None)])
            margins.append(piece._replace(seconds=0.0, slot=before.slot))
    return Coverage(slots, kept, margins, unknown)


def known_pieces(series: Series, pieces: Iterable[Piece]) -> list[Piece]:
    """Those that were measured, or lie in a gap that is short enough to be bridged."""
    return [piece for piece in pieces if piece.step not in series.gaps.unknown and not _is_lost(series, piece)]


def unknown_pieces(series: Series, pieces: Iterable[Piece]) -> list[Piece]:
    """The other parts of the pieces."""
    parts = _split_at_gaps(series, pieces)
    return [part for part in parts if part.step in series.gaps.unknown or _is_lost(series, part)]


def only_steps_of(series: Series, coverage: Coverage) -> tuple[Series, Coverage]:
    """The series without the steps that `coverage` does not use, and the coverage with their new numbers."""
    steps = sorted({piece.step for piece in (*coverage.pieces, *coverage.margins)})
    numbers = {step: number for number, step in enumerate(steps)}
    times = dataclasses.replace(series.times, starts=tuple(series.times.starts[step] for step in steps))
    pieces, margins = (
        [piece._replace(step=numbers[piece.step]) for piece in each] for each in (coverage.pieces, coverage.margins)
    )
    coverage = dataclasses.replace(coverage, pieces=pieces, margins=margins)
    return dataclasses.replace(series.with_rows(lambda rates: rates[steps]), times=times, gaps=Gaps()), coverage


def _gap_in(series: Series, step: int) -> tuple[float, float]:
    """The start and the end of the time in a step that its poll does not stand for."""
    starts = series.times.starts
    start, end = starts[step], starts[step + 1] if step + 1 < len(starts) else series.times.end
    return min(start + series.gaps.measured(end - start), end), end


def _split_at_gaps(series: Series, pieces: Iterable[Piece]) -> list[Piece]:
    parts = []
    for piece in pieces:
        known = _gap_in(series, piece.step)[0] - piece.start
        if MOMENT < known < piece.seconds - MOMENT:
            rest = piece._replace(start=piece.start + known, seconds=piece.seconds - known)
            parts += [piece._replace(seconds=known), rest]
        else:
            parts.append(piece)
    return parts


def _is_lost(series: Series, piece: Piece) -> bool:
    """Whether it begins in a long time without any poll."""
    start, end = _gap_in(series, piece.step)
    return piece.step in series.gaps.empty or (end - start > LONGEST_BRIDGED and piece.start >= start - MOMENT)


def _margins(series: Series, known: Sequence[Piece]) -> list[Piece]:
    """The traffic may have risen anywhere in a short gap, so its slots must carry that of the next poll too."""
    return [
        Piece(piece.start, 0.0, piece.step + 1, piece.slot)
        for piece in known
        if piece.step + 1 < len(series.rates) and piece.start + piece.seconds > _gap_in(series, piece.step)[0] + MOMENT
    ]
