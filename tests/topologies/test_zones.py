"""Local clocks, against the standard library's arithmetic."""

import zoneinfo
from datetime import UTC, datetime, timedelta

import pytest

from tests.topologies.test_clock_times import read
from topologies.errors import InputError
from topologies.zones import in_zone, parse_zone, series_in_zone

CHANGES = [
    ("Europe/Berlin", "2026-03-28"),
    ("Europe/Berlin", "2026-10-24"),
    ("America/New_York", "2026-10-31"),
    ("Australia/Sydney", "2026-10-03"),
]


def moments(zone, day):
    first = datetime.fromisoformat(day).replace(tzinfo=UTC)
    return [(first + timedelta(minutes=30 * step)).astimezone(zoneinfo.ZoneInfo(zone)) for step in range(96)]


def labels(times):
    return [times.label(start) for start in times.starts]


@pytest.mark.parametrize(("zone", "day"), CHANGES)
def test_times_are_shown_by_the_local_clock_however_they_are_written(zone, day):
    local = [moment.isoformat(" ", "minutes") for moment in moments(zone, day)]
    utc = [moment.astimezone(UTC).isoformat() for moment in moments(zone, day)]
    own, bare = read("|".join(local)).series.times, read("|".join(text[:16] for text in local)).series.times
    assert (labels(own), own.zone) == (local, zone)
    assert (labels(bare), bare.zone) == ([text[:16] for text in local], None)
    for times in (bare, read("|".join(utc)).series.times):
        assert labels(in_zone(times, zone)) == local
        assert set(in_zone(times, zone).durations) == {1800}


def test_times_that_name_their_zone_keep_it():
    assert read("2026-03-02 00:00 Europe/Oslo|2026-03-02 01:00 Europe/Oslo").series.times.zone == "Europe/Oslo"


def test_a_clock_of_no_known_zone_is_named_by_its_offsets():
    times = read("2026-06-10T01:00+03:00|2026-06-10T01:00+02:00|2026-06-10T02:00+02:00").series.times
    assert (times.zone, labels(times)[-1]) == ("+03:00/+02:00", "2026-06-10 02:00+02:00")


def test_rates_in_an_hour_that_the_zone_skips_are_not_lost():
    series = read("2026-03-29 03:00|2026-03-29 01:00|2026-03-29 02:00|2026-03-29 04:00").series
    local, notes = series_in_zone(series, "Europe/Berlin")
    assert (local.rates[:, 0].tolist(), local.times.durations) == ([2, 3, 4], [3600] * 3)
    assert "2026-03-29 02:00" in notes[0]


@pytest.mark.parametrize(
    ("text", "name"),
    [("europe/oslo", "Europe/Oslo"), ("z", "UTC"), ("UTC+1", "+01:00"), ("-0330", "-03:30"), ("+00:00", "UTC")],
)
def test_a_zone_in_any_spelling(text, name):
    assert parse_zone(text) == name


@pytest.mark.parametrize(("text", "hint"), [("Oslo", "Europe/Oslo"), ("../etc", "Europe/Berlin"), ("", "UTC")])
def test_an_unknown_zone_is_refused_with_a_hint(text, hint):
    with pytest.raises(InputError, match=f"unknown time zone.*{hint}"):
        parse_zone(text)


def test_zones_need_no_database_of_the_system():
    zoneinfo.reset_tzpath([])
    zoneinfo.ZoneInfo.clear_cache()
    try:
        times = in_zone(read("2026-07-01T00:00Z|2026-07-01T01:00Z").series.times, parse_zone("Asia/Kolkata"))
    finally:
        zoneinfo.reset_tzpath()
    assert labels(times)[0] == "2026-07-01 05:30+05:30"
