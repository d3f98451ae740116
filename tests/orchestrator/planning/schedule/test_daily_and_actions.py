import dataclasses
from datetime import datetime

import numpy as np
import pytest

from orchestrator.planning.schedule import planning
from orchestrator.planning.schedule.energy import Tariff
from orchestrator.planning.schedule.model.timetable import Schedule, lay_over
from tests.support.schedules import Judge, awake_of, network_of, plan, random_case, series_of, task_of
from topologies.cables import igp_links
from topologies.errors import InputError
from topologies.series import DAY, Times

PAIR = network_of({"ab": (4, 1)})


def members(document):
    return [awake_of(step)["a", "b"] for step in document["steps"]]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_daily_schedule_holds_on_every_day_with_its_headroom(seed):
    network, series = random_case(seed, routers=7, links=11, steps=18, hours=4)
    series = dataclasses.replace(series, rates=series.rates * 0.4)
    document = plan(network, series, daily=True, headroom=0.2, reserve=seed == 0, max_changes=2, seconds=0.6)
    states = list(map(awake_of, document["steps"]))
    assert [step["time"] for step in document["steps"]] == ["00:00", "04:00", "08:00", "12:00", "16:00", "20:00"]
    for factor in (1, 1.2):
        judge = Judge(network, dataclasses.replace(series, rates=series.rates * factor))
        assert all(judge.utilisation(states[step % 6], step) <= 0.8 + 1e-9 for step in range(18))
    judge = Judge(network, series)
    assert all(judge.keeps_limits(states[step % 6], step, 0.8, seed == 0) for step in range(18))
    assert document["energy"] == pytest.approx(sum(4 * judge.watts(states[n % 6], n) for n in range(18)) / 3)
    assert all(sum(states[n - 1][link] != states[n][link] for n in range(6)) <= 2 for link in states[0])


def test_headroom_goes_only_as_far_as_the_whole_network_could():
    document = plan(PAIR, series_of({"ab": [70, 75, 310]}), headroom=0.1)
    assert (members(document), document["safe"]) == ([1, 2, 4], True)


def test_a_missing_day_does_not_keep_the_evenings_traffic_up_all_night():
    series = series_of({"ab": [10, 200, 20, 190]}, hours=12)
    starts = (0, DAY / 2, 2 * DAY, 2.5 * DAY)
    assert members(plan(PAIR, dataclasses.replace(series, times=Times(starts, 3 * DAY)), daily=True)) == [1, 3]


def test_daily_needs_a_whole_day():
    with pytest.raises(InputError, match="none at 00:00; give at least 24 hours"):
        plan(PAIR, series_of({"ab": [1, 2]}, first=8), daily=True)


def test_a_schedule_is_checked_by_the_clock_on_traffic_of_other_steps():
    schedule, _ = planning.plan_schedule(task_of(PAIR, series_of({"ab": [10, 200]}, hours=12)), "best")
    document = planning.check_schedule(task_of(PAIR, series_of({"ab": [90, 200, 50]}, hours=8, first=6)), schedule)
    pieces = [(step["time"], step["duration"] / 3600, step["utilisation"]) for step in document["steps"]]
    assert pieces == [
        ("06:00", 6, 0.9),
        ("12:00", 2, 0.3),
        ("14:00", 8, pytest.approx(2 / 3)),
        ("22:00", 2, pytest.approx(1 / 6)),
        ("day 2 00:00", 6, 0.5),
    ]
    assert [row["text"] for row in document["broken"]] == ["a link passes 80% in 1 step: a → b reaches 90.0% at 06:00"]


def test_a_weeks_schedule_fits_the_same_weekday():
    week = Times(tuple(DAY * day for day in range(7)), 7 * DAY, datetime(2026, 3, 2))
    assert [piece.slot for piece in lay_over(week, Times((3600,), 2 * DAY, datetime(2026, 3, 15)))] == [6, 0]


def test_a_schedule_that_parts_the_network_is_not_called_safe():
    series = series_of({"ab": [10]})
    document = planning.check_schedule(task_of(PAIR, series), Schedule(series.times, igp_links(PAIR), np.array([[0]])))
    assert ([row["limit"] for row in document["broken"]], document["safe"]) == (["connected"], False)


def test_money_and_carbon_follow_the_hours_of_the_saving():
    # Three members of 12 W sleep in the first half of the day, when a kWh is 100 g for 6 hours and then 300 g.
    tariff = Tariff(0.25, [100, 300, 900], Times((0, DAY / 4, DAY / 2), DAY))
    task = dataclasses.replace(task_of(PAIR, series_of({"ab": [10, 300]}, hours=12)), tariff=tariff)
    document = planning.plan_schedule(task, "best")[1]
    assert document["saved"]["day"] == pytest.approx({"kwh": 0.432, "money": 0.108, "co2_kg": 0.0864})
    assert document["saved"]["year"]["kwh"] == pytest.approx(365 * 0.432)
    assert document["saving"] == document["saving_optics_off"] == pytest.approx(3 * document["saving_optics_on"])
