"""Clocks, gaps in the traffic, and days that a schedule has not seen, from the files to the result."""

import csv
import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

import antlab
from orchestrator.planning.schedule import planning
from orchestrator.text.schedules import schedule_text
from tests.support.schedules import plan, random_case, task_of
from topologies.series import Series, Times

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture
def schedule(tmp_path):
    """Plans four cables of 10G, so that 2 Gbps need one of them and 28 need all. `rows` are times and Gbps."""
    (tmp_path / "links.csv").write_text("source,target,capacity,weight\nA,B,4x10G,10\n")

    def run(rows, **options):
        text = "time,source,target,rate (Gbps)\n" + "".join(f"{time},A,B,{rate}\n" for time, rate in rows)
        (tmp_path / "traffic.csv").write_text(text)
        return antlab.plan_schedule(str(tmp_path / "links.csv"), demands=str(tmp_path / "traffic.csv"), **options)

    return run


def saved(tmp_path, document):
    (tmp_path / "saved.json").write_text(json.dumps(document))
    return tmp_path / "saved.json"


def office_days(first, hours, shown="offset", opens=8, minutes=60):
    """Busy from `opens` to 18:00 in Berlin."""
    start = datetime.fromisoformat(first).replace(tzinfo=BERLIN).astimezone(UTC)
    for step in range(hours * 60 // minutes):
        local = (start + timedelta(minutes=minutes * step)).astimezone(BERLIN)
        time = {"offset": local, "utc": local.astimezone(UTC), "bare": local.replace(tzinfo=None)}[shown]
        yield time.isoformat(), 28 if opens <= local.hour < 18 else 2


def members(document):
    return [step["awake"][0]["members"] for step in document["steps"]]


def asleep(document):
    return [step["time"] for step, awake in zip(document["steps"], members(document), strict=True) if awake < 4]


NIGHT = [f"{hour:02}:00" for hour in (*range(8), *range(18, 24))]


@pytest.mark.parametrize("daily", [True, False])
def test_the_same_instants_give_the_same_verdict(schedule, tmp_path, daily):
    made = saved(tmp_path, schedule(office_days("2026-03-02", 24), daily=daily))
    for opens, worst in ((8, 0.7), (7, 2.8)):
        for shown in ("offset", "utc", "bare"):
            checked = schedule(office_days("2026-03-03", 24, shown, opens), check=made)
            assert checked["worst_load"]["utilisation"] == pytest.approx(worst)


@pytest.mark.slow
@pytest.mark.parametrize("first", ["2026-10-25", "2026-10-24", "2026-03-28"])
@pytest.mark.parametrize(
    ("shown", "option", "zone"),
    [("bare", None, None), ("offset", None, "Europe/Berlin"), ("utc", "europe/oslo", "Europe/Oslo")],
)
def test_a_daily_schedule_follows_the_local_clock(schedule, tmp_path, first, shown, option, zone):
    document = schedule(office_days(first, 72, shown), daily=True, timezone=option, method="trim")
    assert (asleep(document), document["timezone"]) == (NIGHT, zone)
    for day in ("2026-10-26", "2027-03-27", "2027-07-01", "2027-10-30"):
        checked = schedule(office_days(day, 48, "utc" if zone else "bare"), check=saved(tmp_path, document))
        assert (checked["safe"], len(checked["steps"]), checked["worst_load"]["utilisation"]) == (True, 48, 0.7)


@pytest.mark.parametrize("shown", ["offset", "bare"])
def test_a_dated_schedule_tells_the_two_passes_of_an_hour_apart(schedule, tmp_path, shown):
    rows = [(time, 28 if step == 3 else rate) for step, (time, rate) in enumerate(office_days("2026-10-25", 25, shown))]
    document = schedule(rows)
    assert members(document)[:5] == [1, 1, 1, 4, 1]
    assert members(schedule(rows, check=saved(tmp_path, document))) == members(document)


def test_ports_that_are_shut_in_the_first_pass_of_an_hour_are_not_needed_in_the_second(schedule):
    rows = [(time, 28 if step == 6 else 2) for step, (time, _) in enumerate(office_days("2026-10-25", 25, minutes=30))]
    assert members(schedule(rows, daily=True, method="trim"))[3:7] == [1, 4, 4, 1]


@pytest.mark.slow
def test_the_files_name_the_zone(schedule, tmp_path):
    schedule(office_days("2026-03-02", 24, "bare"), daily=True, timezone="Europe/Berlin", out=tmp_path / "out")
    assert json.loads((tmp_path / "out/schedule.json").read_text())["timezone"] == "Europe/Berlin"
    assert "Europe/Berlin" in (tmp_path / "out/schedule.html").read_text(encoding="utf-8")
    rows = csv.DictReader((tmp_path / "out/actions.csv").read_text(encoding="utf-8").splitlines())
    assert {row["zone"] for row in rows} == {"Europe/Berlin"}


def test_a_schedule_with_no_zone_runs_by_the_traffics_clock_unless_one_is_given(schedule, tmp_path):
    document = schedule(office_days("2026-03-02", 24, "bare"), daily=True)
    made = saved(tmp_path, {key: value for key, value in document.items() if key not in ("timezone", "clock_changes")})
    later = list(office_days("2026-07-01", 24, "utc"))
    assert any("names no time zone" in note for note in schedule(later, check=made)["notes"])
    assert [schedule(later, check=made, timezone=zone)["safe"] for zone in (None, "Europe/Berlin")] == [False, True]


def api_of(hour):
    return {"from": f"2025-02-11T0{hour}:00Z", "to": f"2025-02-11T0{hour + 1}:00Z", "intensity": {"forecast": 319}}


@pytest.mark.parametrize(
    ("offset", "table", "grams", "other_dates"),
    [
        *(
            (
                "+10:00",
                "Datetime (UTC),Carbon intensity\n"
                + "".join(f"2025-02-{day} {hour:02}:00,{500 if 14 <= hour < 18 else 100}\n" for hour in range(24)),
                500,
                day == 20,
            )
            for day in (10, 20)
        ),
        (
            "Z",
            ",UTC time,carbon_intensity,coal\n"
            + "".join(f"{hour},2025-02-11 0{hour}:00:00+00:00,{310 + 2 * hour},4100\n" for hour in range(4)),
            313,
            False,
        ),
        (
            "Z",
            json.dumps({"data": [api_of(h) | {"intensity": {"forecast": 319, "actual": 310}} for h in range(4)]}),
            310,
            False,
        ),
        ("Z", json.dumps({"data": [api_of(hour) for hour in range(4)]}), 319, False),
    ],
)
def test_carbon_is_matched_by_the_instant(schedule, tmp_path, offset, table, grams, other_dates):
    (tmp_path / "carbon").write_text(table)
    document = schedule([(f"2025-02-11T0{hour}:00{offset}", 1) for hour in range(4)], carbon=str(tmp_path / "carbon"))
    assert 1000 * document["saved"]["day"]["co2_kg"] / document["saved"]["day"]["kwh"] == pytest.approx(grams)
    assert any("other dates" in note for note in document["notes"]) == other_dates


def without(rows, steps, blank):
    return [(time, "" if n in steps else rate) for n, (time, rate) in enumerate(rows) if blank or n not in steps]


@pytest.mark.parametrize(("method", "daily"), [("best", True), ("trim", False), ("best", False)])
@pytest.mark.parametrize("blank", [True, False])
@pytest.mark.parametrize("missed", [[8], [12, 13], range(6, 21)])
def test_a_schedule_holds_on_the_traffic_that_was_missed(schedule, tmp_path, missed, blank, daily, method):
    rows = list(office_days("2026-03-02", 24))
    document = schedule(without(rows, missed, blank), daily=daily, method=method)
    assert document["asleep_share"] > 0.2
    assert schedule(rows, check=saved(tmp_path, document))["safe"]
    assert any("everything stays awake" in note for note in document["notes"]) == (len(missed) > 1)


@pytest.mark.parametrize("blank", [True, False])
def test_hours_that_one_day_lacks_are_known_from_the_others(schedule, blank):
    rows = without(office_days("2026-03-02", 72), range(15, 33), blank)
    assert asleep(schedule(rows, daily=True, method="trim")) == NIGHT


def test_only_the_day_that_is_unlike_the_others_breaks_a_limit_when_it_is_unseen(schedule):
    rows = [(time, 28 if step == 27 else rate) for step, (time, rate) in enumerate(office_days("2026-03-02", 73))]
    document = schedule(rows, daily=True)
    unseen = document["unseen_days"]
    assert (document["safe"], unseen["days"], unseen["tested"], unseen["broken"]) == (True, 3, 3, 1)
    assert [day["worst_load"]["utilisation"] for day in unseen["each"]] == pytest.approx([0.7, 2.8, 0.7])
    assert "1 of 3 days" in schedule_text(document)
    assert schedule(rows[:25], daily=True)["unseen_days"] is None


@pytest.mark.parametrize(("headroom", "broken"), [(0.0, 1), (0.1, 0)])
def test_the_unseen_days_have_the_schedules_headroom(schedule, headroom, broken):
    rows = [(time, 7.8 if step < 24 else 8.2) for step, (time, _) in enumerate(office_days("2026-03-02", 48))]
    assert schedule(rows, daily=True, headroom=headroom)["unseen_days"]["broken"] == broken


def test_an_unseen_day_is_what_planning_on_the_other_days_and_checking_gives():
    network, series = random_case(3, routers=6, links=9, steps=18, hours=4)
    series.rates[6:12] *= 4
    unseen = plan(network, series, "trim", daily=True, headroom=0.1, seconds=60)["unseen_days"]
    for day, found in enumerate(unseen["each"]):
        others = [step for step in range(18) if step // 6 != day]
        seen = Series(Times(series.times.starts[:12], series.times.starts[12]), series.pairs, series.rates[others])
        alone = Series(Times(series.times.starts[:6], 86_400), series.pairs, series.rates[6 * day : 6 * day + 6])
        made, _ = planning.plan_schedule(task_of(network, seen), "trim", daily=True, headroom=0.1)
        checked = planning.check_schedule(task_of(network, alone), made)
        assert found["worst_load"]["utilisation"] == pytest.approx(checked["worst_load"]["utilisation"])
        assert [(row["limit"], row["count"]) for row in found["broken"]] == [
            (row["limit"], row["count"]) for row in checked["broken"]
        ]
    assert unseen["broken"] > 0


def test_days_that_there_is_no_time_for_are_not_counted_as_safe(schedule, monkeypatch):
    monkeypatch.setattr(planning, "_UNSEEN_GRACE", 0)
    document = schedule(office_days("2026-03-02", 48), daily=True, time_limit=0)
    assert (document["unseen_days"]["tested"], document["unseen_days"]["days"]) == (0, 2)
    assert "--time-limit" in schedule_text(document)
