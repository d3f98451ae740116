"""Times as people and monitoring tools write them, the daily curve, and a table of carbon intensity."""

import pytest

from topologies.daily_curve import daily_series
from topologies.durations import parse_step
from topologies.errors import InputError
from topologies.loading import read_network
from topologies.loading.demands import with_traffic
from topologies.model import Demand
from topologies.readers.profile import read_profile


def read(times, heading="time", step=None):
    """The rate of each row is its number, from 1."""
    rows = "".join(f"{time},r0,r1,{number}\n" for number, time in enumerate(times.split("|"), 1))
    return with_traffic(read_network("ring:3"), "t.csv", step, f"{heading},source,target,rate\n{rows}")


@pytest.mark.parametrize(
    ("heading", "times", "first", "minutes"),
    [
        ("time", "2024-06-05T06:00:00Z|2024-06-05T06:15:00.000Z", "2024-06-05 06:00+00:00", 15),
        ("time", "2024-10-27T02:45+02:00|2024-10-27 02:00+0100", "2024-10-27 02:45+02:00", 15),
        ("time", "2024-10-27 02:45 CEST|2024-10-27 02:00 CET", "2024-10-27 02:45+02:00", 15),
        ("time", "Wed Jun 05 2024 06:00:00 GMT+0200|Wed Jun 05 2024 06:05:00 GMT+0200", "2024-06-05 06:00+02:00", 5),
        ("timestamp", "1717567200|1717567500", "2024-06-05 06:00+00:00", 5),
        ("ts", "1717567200000|1717567500000", "2024-06-05 06:00+00:00", 5),
        ("time", "20050505-0015|20050505-0030", "2005-05-05 00:15", 15),
        ("time", "200505050015|200505050030", "2005-05-05 00:15", 15),
        ("time", "2004-03-01-00-00|2004-03-01-00-05", "2004-03-01 00:00", 5),
        ("time", "23:00:00|1900-01-01|1900-01-01 01:00:00", "23:00", 60),
        ("time", "06:00+02:00|07:00+02:00", "06:00", 60),
        ("date,time,AM/PM", "2024-06-05,11:00,AM|2024-06-05,1:00,PM", "2024-06-05 11:00", 120),
        ("date,time", "2024-06-05,0600|2024-06-05,0615", "2024-06-05 06:00", 15),
        ("time", "23:00|0:00|1:00", "23:00", 60),
        ("time", "23:30|24:00|24:30", "23:30", 30),
        ("time", "11:30 AM|12:00 PM|12:30 pm", "11:30", 30),
        ("time", "11 PM|12 AM|1 a.m.", "23:00", 60),
        ("time", "6/13/2024 11:45 PM|6/14/2024 12:00 AM", "2024-06-13 23:45", 15),
        ("time", "13/06/24 23:45|13/06/24 24:00", "2024-06-13 23:45", 15),
        ("time", "05/06/2024 23:00|06/06/2024 00:00", "2024-06-05 23:00", 60),
        ("time", "05/06/2024 23:00|05/07/2024 00:00", "2024-05-06 23:00", 60),
        ("Zeit", "05.06.2024 06:00|05.06.2024 07:00", "2024-06-05 06:00", 60),
        ("time", "5 June 2024 06:00|5 Jun 2024 07:00", "2024-06-05 06:00", 60),
        ("time", "45448.25|45448.2604166667", "2024-06-05 06:00", 15),
        ("time", "00:00-00:30|00:30-01:00", "00:00", 30),
        ("time", "Mon 23:00|Tue 00:00", "23:00", 60),
        ("date,time", "2024-06-05,23:00|2024-06-06,00:00", "2024-06-05 23:00", 60),
        ("hour,date", "23,2024-06-05|0,2024-06-06", "2024-06-05 23:00", 60),
        ("year,month,day,hour,minute", "2024,6,5,6,0|2024,6,5,6,5", "2024-06-05 06:00", 5),
        ("day,time", "1,23:00|2,00:00", "23:00", 60),
        ("hour", "6|7|8", "06:00", 60),
        ("time (min)", "0|5|10", "00:00", 5),
        ("time", "0|300|600", "00:00", 5),
        ("time", "1|2|3", "00:00", 15),
        ("time", "0000|0030|0100", "00:00", 30),
        ("time", "2024-03-31 01:00|2024-03-31 01:30|2024-03-31 03:00|2024-03-31 03:30", "2024-03-31 01:00", 30),
        ("time", "|".join(f"2024-10-27 0{hour}:00" for hour in (1, 2, 2, 3)), "2024-10-27 01:00", 60),
        ("time", "|".join(f"2024-11-03 0{t}0" for t in ("1:0", "1:3", "1:0", "1:3", "2:0")), "2024-11-03 01:00", 30),
        ("time", "00:00|12:00|00:00|12:00", "00:00", 720),
    ],
)
def test_times_give_even_steps_in_their_order(heading, times, first, minutes):
    series = read(times, heading).series
    count = times.count("|") + 1
    assert series.times.label(series.times.starts[0]) == first
    assert series.times.durations == [60 * minutes] * count
    assert series.rates[:, 0].tolist() == list(range(1, count + 1))


@pytest.mark.parametrize(
    ("times", "order"),
    [("02:00|00:00|01:00|03:00", [2, 3, 1, 4]), ("02:00|01:00|00:00", [3, 2, 1]), ("01:00|00:00|23:00", [3, 2, 1])],
)
def test_rows_may_come_in_any_order(times, order):
    series = read(times).series
    assert (series.rates[:, 0].tolist(), set(series.times.durations)) == (order, {3600})


def test_a_step_lasts_through_a_gap_and_a_note_says_so():
    network, series = read("00:00|00:15|02:00|02:15")
    assert series.times.durations == [900, 6300, 900, 900]
    assert "gaps in the times" in network.notes[0]


def test_pairs_that_are_polled_seconds_apart_share_a_step():
    text = "time,source,target,rate\n06:00:01,r0,r1,1\n06:00:02,r1,r0,2\n06:05:01,r0,r1,3\n06:05:03,r1,r0,4"
    series = with_traffic(read_network("ring:3"), "t.csv", None, text).series
    assert (series.rates.tolist(), series.times.durations) == ([[1, 2], [3, 4]], [300, 300])


def test_a_row_that_is_added_at_the_end_is_not_another_day():
    assert read("00:00|01:00|02:00|00:00").series.rates.tolist() == [[5], [2], [3]]


def test_the_step_serves_for_numbers_but_not_for_times():
    assert read("0|1|2", step=60).series.times.durations == [60] * 3
    assert read("00:00|01:00", step=60).series.times.durations == [3600] * 2


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ("05/06/2024 06:00|05/06/2024 07:00", "line 2: '05/06/2024' may have the day or the month first.*year first"),
        ("13/06/2024 06:00|06/14/2024 06:00", "line 3: .*the day first"),
        ("2024-06-05 06:00Z|2024-06-05 07:00", "line 3: .*has no time zone"),
        ("2024-06-05 06:00|2024-13-05 07:00", "line 3: .*is not a date"),
        ("06:00|07:00|soon", "line 4: the time 'soon'"),
        ("0.5|0.75", "line 2: .*has no unit"),
    ],
)
def test_a_doubtful_time_is_refused_with_the_fix(times, cause):
    with pytest.raises(InputError, match=cause):
        read(times)


@pytest.mark.parametrize("text", ["15min", "15m", "15 minutes", "900s", "900", "0.25h", "PT15M", "0:15", "14m60s"])
def test_a_step_in_any_spelling(text):
    assert parse_step(text) == 900


@pytest.mark.parametrize("text", ["0", "-5", "soon", "P1M", "nan"])
def test_a_bad_step_is_refused(text):
    with pytest.raises(InputError, match="--step"):
        parse_step(text)


def test_the_daily_curve_peaks_at_the_matrix():
    demands = [Demand("A", "B", 10)]
    day = daily_series(demands)
    assert (day.times.durations, day.times.starts[0]) == ([900] * 96, 0)
    assert (day.rates.max(), day.rates.argmax(), day.rates.argmin()) == (10, 21 * 4, 5 * 4)
    assert day.rates.min() == pytest.approx(3)
    assert set(daily_series(demands, "flat").rates.flat) == {10}
    periods = daily_series(demands, "0.5:8,1:16")
    assert (periods.rates.tolist(), periods.times.durations) == ([[5], [10]], [8 * 3600, 16 * 3600])


@pytest.mark.parametrize(
    "content",
    [
        "Datetime (UTC),Zone Id,Low Carbon Percentage,Carbon Intensity gCO₂eq/kWh (direct)\n"
        "2024-01-01 07:00:00,DE,71,110.5\n2024-01-01 06:00:00,DE,70,120",
        "from,to,intensity.forecast,intensity.actual\n"
        "2024-01-01T06:00Z,2024-01-01T07:00Z,1,120\n2024-01-01T07:00Z,2024-01-01T08:00Z,2,110.5",
        "Datum;Uhrzeit;Wert\n13.01.2024;06:00;120\n13.01.2024;07:00;110,5",
        "hour,kg CO2/kWh\n6,0.12\n7,0.1105",
        "06:00,120\n07:00,110.5",
    ],
)
def test_carbon_intensity_as_it_is_exported(tmp_path, content):
    (path := tmp_path / "carbon.csv").write_text(content, encoding="utf-8")
    times, values, _ = read_profile(path)
    assert (times.starts, times.end, values) == ((21_600, 25_200), 28_800, pytest.approx([120, 110.5]))


@pytest.mark.parametrize(("unit", "grams"), [("g/kWh", 2), ("kgCO2/kWh", 2000), ("[gCO₂eq/kWh]", 2), ("t/MWh", 2000)])
def test_carbon_intensity_with_a_row_of_units(tmp_path, unit, grams):
    (path := tmp_path / "carbon.csv").write_text(f"time,intensity\nUTC,{unit}\n00:00,2\n01:00,4", encoding="utf-8")
    assert read_profile(path)[1] == [grams, 2 * grams]
