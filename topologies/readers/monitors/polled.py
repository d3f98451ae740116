"""From a monitor's files to a table of rates, with a row for each round of polls and a column for each series."""

import dataclasses
import functools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from topologies.builder import NetworkBuilder, listing
from topologies.decoding import Source
from topologies.errors import InputError
from topologies.polls import BLANK, Floats, Numbers, bridged
from topologies.readers.monitors import documents, signs, tables
from topologies.readers.monitors.measures import Measure, measure_of
from topologies.readers.monitors.places import Place, Places
from topologies.readers.monitors.samples import Key, Samples, Track
from topologies.readers.monitors.totals import are_totals, increase
from topologies.readers.parsing import detection
from topologies.readers.parsing.clock_times import Clock, read_clock
from topologies.readers.parsing.rates import check_size
from topologies.readers.parsing.step_order import order_steps
from topologies.readers.parsing.wide_series import UNTIMED
from topologies.series import DAY, Times


class Counted(NamedTuple):
    """One series of traffic, with what its key means."""

    track: Track
    place: Place
    measure: Measure

    @property
    def name(self) -> str:
        router, port, neighbour, stranger, _ = self.place
        where = f"{router} {port}" if port else f"{router} → {neighbour or stranger}"
        return f"{where} {self.measure.direction}".strip()


@dataclass(frozen=True)
class Polled:
    """Both tables are `[step, series]`, in the network's unit."""

    times: Times
    # `BLANK` where a poll was missed.
    measured: Floats
    # With an estimate in each gap that is short enough.
    estimated: Floats


class _Polls(NamedTuple):
    """The values of one series in the order of their times, each with its step."""

    seconds: Floats
    steps: Numbers
    values: Floats


def add_samples(source: Source, samples: Samples) -> None:
    detection.require_content(source)
    signs.refuse_others(source)
    (documents if signs.is_json(source) else tables).read(source, samples)


def interpreted(samples: Samples, places: Places, builder: NetworkBuilder) -> list[Counted]:
    """The series that measure traffic. One that several files hold is joined."""
    place_of = functools.cache(places.of)
    parts: dict[tuple[Key, Place, str, bool], list[Track]] = {}
    for track in samples.tracks:
        # The title differs from file to file, and counts only where nothing else names a router.
        place, rest = place_of(key := track.key._replace(title=""))
        parts.setdefault((key, *((place, rest) if place.router else place_of(track.key)), track.in_bits), []).append(
            track
        )
    found = [
        Counted(_joined(tracks), place, _measure(tracks[0], rest)) for (_, place, rest, _), tracks in parts.items()
    ]
    # Beside a column that is plainly traffic, one such as `vlan` is not. A legend that names a place always is.
    is_clear = any(each.measure.is_traffic for each in found)
    kept, unused = [], set()
    for each in found:
        is_doubtful = each.measure.is_traffic is None and is_clear and bool(each.track.key.labels)
        if each.measure.is_traffic is False or is_doubtful:
            unused.add(each.track.key.name)
        else:
            kept.append(each)
    if not kept:
        cause = f"no series measures traffic in bits or bytes: there is only {listing(unused)}"
        raise InputError(cause if unused else "the file holds no samples")
    if unused:
        builder.note(f"not used, since they do not measure traffic: {listing(unused)}")
    return kept


def polled(source: Source, samples: Samples, series: Sequence[Counted], builder: NetworkBuilder) -> Polled:
    times, polls = _in_steps(source, samples, [_unsigned(each, builder) for each in series])
    check_size(len(times.starts), len(series))
    is_total = _hold_totals(series, polls, builder, is_timed=samples.is_timed)
    measured, least = np.full((2, len(times.starts), len(series)), BLANK)
    events = _Events()
    for column, (each, (at, step, values)) in enumerate(zip(series, polls, strict=True)):
        firsts = np.flatnonzero(np.diff(at, prepend=-np.inf))
        if not len(firsts):
            continue
        if is_total and not each.measure.is_rate:
            if (np.maximum.reduceat(values, firsts) != np.minimum.reduceat(values, firsts)).any():
                raise InputError(f"the counter of {each.name!r} has two values at one time; keep one")
            events.spread(each, at[firsts], values[firsts], step[firsts], measured[:, column], least[:, column])
        elif each.place.port:
            np.fmax.at(measured[:, column], step, values)
        else:
            builder.count("rows of one pair and one time added up", len(values) - len(firsts))
            np.fmax.at(measured[:, column], step[firsts], np.add.reduceat(values, firsts))
    events.note(builder)
    has_rate = np.flatnonzero(~np.isnan(np.fmax(measured, least)).all(axis=1))
    if not len(has_rate):
        raise InputError(events.cause())
    # The last poll of a running total only ends a step, and rrdtool pads its rows with unknown ones.
    rows = slice(has_rate[0], has_rate[-1] + 1)
    times = dataclasses.replace(times, starts=times.starts[rows], end=(*times.starts, times.end)[rows.stop])
    scale = np.array([_scale(each, builder) for each in series])
    measured, least = (table[rows] * scale[:, 0] / scale[:, 1] for table in (measured, least))
    estimated = bridged(times, measured)
    return Polled(times, measured, np.where(np.isnan(least), estimated, np.maximum(estimated, least)))


class _Events:
    """Turns running totals into rates, and keeps what happened to the counters for the notes."""

    def __init__(self) -> None:
        self._counts = Counter[str]()
        self._narrow: list[str] = []
        self._too_fast: list[str] = []

    def spread(self, of: Counted, at: Floats, totals: Floats, steps: Numbers, measured: Floats, least: Floats) -> None:
        """The rate between two polls holds from the step of the first until that of the second."""
        if len(at) < 2:
            return
        found = increase(at, totals, is_wide=of.measure.is_wide)
        if found.is_too_fast:
            self._too_fast.append(of.name)
            return
        self._counts.update(
            {"wraps of counters": found.wraps, "resets of counters, taken as missed polls": found.resets}
        )
        self._narrow += [of.name] * found.is_narrow
        spans = np.maximum(np.diff(steps), 1)
        covered = np.repeat(steps[:-1] - np.cumsum(spans) + spans, spans) + np.arange(spans.sum())
        rates, is_measured = np.repeat(found.rates, spans), np.repeat(found.measured, spans)
        np.fmax.at(measured, covered[is_measured], rates[is_measured])
        np.fmax.at(least, covered[~is_measured], rates[~is_measured])

    def note(self, builder: NetworkBuilder) -> None:
        for event, count in self._counts.items():
            builder.count(event, count)
        if self._narrow:
            builder.note(
                f"32-bit counters, taken to wrap at most once between polls, which at 5 min holds only below 114 Mbps; "
                f"export ifHCInOctets and ifHCOutOctets instead: {listing(self._narrow)}"
            )
        if self._too_fast:
            builder.note(self.cause())

    def cause(self) -> str:
        """Why there are no rates."""
        if self._too_fast:
            return (
                "32-bit counters that wrap several times between polls give no rates; "
                f"export ifHCInOctets and ifHCOutOctets instead: {listing(self._too_fast)}"
            )
        return "no counter has two polls, and a rate needs two"


def _measure(track: Track, rest: str) -> Measure:
    """`rest` is the track's name without its place."""
    said = {label.lower(): value for label, value in track.key.labels}
    words = [rest, *(said.get(label, "") for label in ("direction", "dir", "unit"))]
    words += [said.get("_measurement", "")] * (rest.strip() in ("", "value", "_value", "counter", "gauge"))
    measure = measure_of(" ".join(words), track.key.caption)
    if track.in_bits:
        measure = measure._replace(bits=1.0, is_rate=True)
    return measure._replace(is_traffic=True) if measure.is_traffic is None and not rest.strip(" -_>→") else measure


def _joined(tracks: Sequence[Track]) -> Track:
    """Exports of adjoining times often share a poll, which then counts once."""
    if len(tracks) == 1:
        return tracks[0]
    polls: list[tuple[int, float]] = []
    earlier: dict[int, float] = {}
    for track in tracks:
        own = [
            poll for poll in zip(track.stamps.tolist(), track.values.tolist(), strict=True) if not math.isnan(poll[1])
        ]
        if any(abs(value - earlier.get(stamp, value)) > abs(value) / 2 for stamp, value in own):
            raise InputError(f"the series {track.key.name!r} comes twice, with other values; keep one")
        polls += [poll for poll in own if poll[0] not in earlier]
        earlier.update(own)
    stamps, values = np.reshape(polls, (-1, 2)).T
    return tracks[0]._replace(stamps=stamps.astype(np.intp), values=values)


def _unsigned(series: Counted, builder: NetworkBuilder) -> Track:
    """Graphs often draw one direction below the axis. Other negative values come of resets, or stand for none."""
    track = series.track
    if series.measure.direction and (track.values < -1).any() and not (track.values > 0).any():
        builder.count("series that are negative throughout, taken as drawn below the axis")
        return track._replace(values=abs(track.values))
    builder.count("negative values, taken as missed polls", int((track.values < 0).sum()))
    return track._replace(values=np.where(track.values < 0, BLANK, track.values))


def _in_steps(source: Source, samples: Samples, tracks: Sequence[Track]) -> tuple[Times, list[_Polls]]:
    stamp_of, values = (np.concatenate(parts) for parts in zip(*((t.stamps, t.values) for t in tracks), strict=True))
    track_of = np.repeat(np.arange(len(tracks)), [len(track.values) for track in tracks])
    if np.isnan(values).all():
        raise InputError("no series has a value")
    if samples.is_timed:
        # An empty cell beside a value may only mean that its series is polled at another moment.
        keep = ~np.isnan(values) | ~np.isin(stamp_of, stamp_of[~np.isnan(values)])
        stamp_of, values, track_of = stamp_of[keep], values[keep], track_of[keep]
        used, stamp_of = np.unique(stamp_of, return_inverse=True)
        clock = read_clock(source, [samples.stamps[at] for at in used], samples.time_unit, source.step)
        times, steps = order_steps(source, clock, stamp_of, track_of, source.step)
        seconds = _passed(clock, times, np.array(clock.seconds)[stamp_of], steps)
    elif len(samples.stamps) > 1:
        raise InputError("some tables have times and some have none; give all a column of times")
    else:
        times, steps, seconds = UNTIMED, np.zeros_like(stamp_of), np.zeros_like(values)
    order = np.lexsort((seconds, track_of))
    order = order[~np.isnan(values[order])]
    parts = np.split(order, np.searchsorted(track_of[order], np.arange(1, len(tracks))))
    return times, [_Polls(seconds[part], steps[part], values[part]) for part in parts]


def _passed(clock: Clock, times: Times, shown: Floats, steps: Numbers) -> Floats:
    """The seconds that have passed at each poll, where its clock has gone round midnight or changed for the summer."""
    if clock.is_time_of_day:
        return np.asarray(shown + DAY * np.round((np.array(times.starts)[steps] - shown) / DAY))
    is_local = clock.midnight is not None and clock.midnight.tzinfo is None
    return np.asarray(shown - np.array([times.ahead(start) * is_local for start in times.starts])[steps])


def _hold_totals(
    series: Sequence[Counted], polls: Sequence[_Polls], builder: NetworkBuilder, *, is_timed: bool
) -> bool:
    """Whether the series that count bits or bytes, and not so many a second, are running totals."""
    counts = [(each, own) for each, own in zip(series, polls, strict=True) if not each.measure.is_rate]
    if not counts:
        return False
    names = listing({each.track.key.name for each, _ in counts}) if counts[0][0].track.key.labels else "the series"
    is_once = all(len(set(own.steps.tolist())) < 2 for _, own in counts)
    if is_timed and (is_once or are_totals([own.values for _, own in counts])):
        builder.note(f"read as running totals, whose rise from poll to poll gives the rate: {names}")
        return True
    if is_timed and all(each.measure.is_counter or each.measure.bits == 1 for each, _ in counts):
        # InfluxDB's derivative() keeps the counter's name. Of all that the values may be, this is the most traffic.
        builder.note(f"no running totals, since they do not only grow, so taken as so many a second: {names}")
        return False
    first = counts[0][0]
    raise InputError(
        f"{first.track.key.name[:80]!r} counts bytes or bits, but is no running "
        f"total{'' if is_timed else ', since there are no times'}; export rates, with a unit such as bit/s or bytes/s"
    )


def _scale(series: Counted, builder: NetworkBuilder) -> tuple[float, float]:
    """What to multiply and then divide by, for the network's unit. In one factor, 1.2e9 bps would not be 1200 Mbps."""
    if series.measure.bits is None:
        builder.bare_rates += int((~np.isnan(series.track.values)).sum())
        return 1.0, 1.0
    return series.measure.bits, round(1 / builder.rate(1.0, "the rate", "bps"))
