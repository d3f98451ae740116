"""Puts the traffic, a saved schedule and a table of carbon intensity on one clock, and says what that assumes."""

import dataclasses

from orchestrator.planning.schedule.coverage import unknown_pieces
from orchestrator.planning.schedule.model.timetable import Schedule, lay_over, on_one_clock, same_steps
from topologies.durations import duration_text
from topologies.series import DAY, Series, Times
from topologies.zones import in_zone, is_offset, on_clock_of, series_in_zone


def for_planning(series: Series, zone: str | None, *, daily: bool) -> tuple[Series, list[str]]:
    """The traffic by the clock of the schedule that is to be made. `zone` is that of `--timezone`."""
    times = series.times
    if zone:
        local, notes = series_in_zone(series, zone)
        return local, [f"the traffic's times name no zone, and are taken to be in {zone}"] * (not times.zone) + notes
    if daily and times.zone and is_offset(times.zone):
        return series, [
            f"the schedule's times are in {times.zone}, like the traffic's, and will not follow a later change of "
            "daylight saving; --timezone names a local clock"
        ]
    if times.clock_changes and not times.zone:
        return series, ["the schedule follows the traffic's local clock, which has no name; --timezone gives it one"]
    return series, []


def for_checking(series: Series, schedule: Schedule, zone: str | None) -> tuple[Series, Schedule, list[str]]:
    """The traffic by the clock of the schedule, which `zone` replaces."""
    notes, own, times = [], schedule.times.zone, series.times
    if zone and zone != own:
        slots = in_zone(schedule.times, zone)
        kept = [slot for slot, seconds in enumerate(slots.durations) if seconds > 0] or [0]
        slots = dataclasses.replace(slots, starts=tuple(slots.starts[slot] for slot in kept))
        schedule = dataclasses.replace(schedule, times=slots, awake=schedule.awake[:, kept])
        if own and not slots.midnight:
            notes.append(f"the schedule was made for the clock of {own}, and is judged as if it ran by that of {zone}")
    if not (zone := zone or own):
        if times.zone:
            notes.append(
                f"the schedule names no time zone, and is taken to run by the traffic's clock ({times.zone}); "
                "--timezone names its own"
            )
    elif not times.zone:
        series, skipped = series_in_zone(series, zone)
        notes += [f"the traffic's times name no zone, and are taken to be in {zone}, like the schedule's", *skipped]
    elif times.zone != zone:
        series = dataclasses.replace(series, times=on_clock_of(times, schedule.times))
        notes.append(f"the traffic's times ({times.zone}) are matched as instants, and shown in {series.times.zone}")
    return series, schedule, notes + _unchecked(series) + _repeated_hours(series.times, schedule)


def for_carbon(table: Times, traffic: Times) -> list[str]:
    """Notes on how a table of carbon intensity is matched with the traffic."""
    notes = []
    if table.zone and not traffic.zone:
        notes.append(
            f"the carbon table is in {table.zone}, and the traffic's times are taken to be so too; "
            "--timezone names their zone"
        )
    elif traffic.zone and not table.zone:
        notes.append(f"the carbon table names no time zone, and is taken to be in {traffic.zone}, like the traffic")
    covers = f"the carbon table covers {table.label(table.starts[0])} to {table.label(table.end)}"
    pieces = lay_over(table, traffic)
    if table.midnight and traffic.midnight:
        seen = on_one_clock(table, traffic)[1]
        assert seen.midnight
        later = (seen.midnight.date() - table.midnight.date()).days * DAY
        first, end = (edge + table.ahead(edge) - later for edge in (table.starts[0], table.end))
        start, stop = (edge + seen.ahead(edge) for edge in (seen.starts[0], seen.end))
        if (outside := stop - start - max(min(end, stop) - max(first, start), 0.0)) > 1:
            notes.append(
                f"{covers}, so {duration_text(outside)} of the traffic lie on other dates or hours; "
                "the table is repeated to reach them, by the time of day"
            )
    if silent := sum(piece.seconds for piece in pieces if piece.slot is None):
        notes.append(f"{covers}; its mean is used for the {duration_text(silent)} at other times of day")
    return notes


def _unchecked(series: Series) -> list[str]:
    if not (pieces := unknown_pieces(series, same_steps(series.times))):
        return []
    length, first = duration_text(sum(piece.seconds for piece in pieces)), series.times.label(pieces[0].start)
    return [f"the traffic is not known for {length}, first at {first}; there the verdict rests on estimates"]


def _repeated_hours(times: Times, schedule: Schedule) -> list[str]:
    """A daily schedule that changes within an hour that comes twice is judged as if that hour were played twice."""
    notes = []
    for stretch in times.stretches(times.starts[0], times.end) if schedule.daily else ():
        first, changes = stretch.shown % DAY, (schedule.times.starts[slot] for slot in schedule.changed().nonzero()[1])
        if stretch.again and any(first < change < first + stretch.seconds for change in changes):
            notes.append(
                f"the hour from {times.label(stretch.start)} comes a second time, and is judged with the same changes "
                "of the ports; actions that are carried out only once leave them as they were at the end of that hour"
            )
    return notes
