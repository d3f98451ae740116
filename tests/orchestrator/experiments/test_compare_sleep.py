"""The ants beside the schedules."""

import csv
import json

import pytest

from orchestrator import api
from orchestrator.experiments.trials import scenarios_for
from orchestrator.model.igp_baseline import rate_lost
from orchestrator.scenarios.choices import Choices
from orchestrator.text import experiments
from topologies.errors import InputError
from topologies.igp import IgpRouting

DAY = {"capacity": "2x40", "equipment": "nexus-9336", "profile": "0.2:8,1:16", "max_utilisation": 0.8}
FLOWS = {("r0", "r1"): 50, ("r1", "r2"): 10}


@pytest.mark.slow
def test_each_column_is_what_its_own_command_gives(tmp_path):
    document = api.compare("ring:4", flows=FLOWS, sleep=True, seeds=1, jobs=1, out=tmp_path / "out", **DAY)
    columns = {row["protocol"]: row for row in document["protocols"]}
    assert list(columns) == ["forager", "hypnos", "best", "igp"]
    own = {method: api.plan_schedule("ring:4", flows=FLOWS, method=method, **DAY) for method in ("hypnos", "best")}
    own["forager"] = api.run("ring:4", flows=FLOWS, sleep=True, **DAY)["series"]
    for name, expected in own.items():
        for figure in ("energy", "asleep_share", "changes"):
            assert columns[name][figure]["mean"] == pytest.approx(expected[figure]), (name, figure)
    igp = [columns["igp"][figure]["mean"] for figure in ("energy", "asleep_share", "utilisation", "throughput_lost")]
    assert igp == pytest.approx([own["best"]["all_awake_energy"], 0, 50 / 80, 0])

    text = experiments.comparison(document)
    assert all(label in text for label in ("energy, kWh", "port-hours asleep", "changes", "traffic lost", "busiest"))
    assert max(map(len, text.splitlines())) <= 80
    assert json.loads((tmp_path / "out/comparison.json").read_text())["protocols"] == document["protocols"]
    assert len(list(csv.DictReader((tmp_path / "out/steps.csv").read_text().splitlines()))) == 4 * 2
    assert "<svg" in (tmp_path / "out/comparison.html").read_text()
    with pytest.raises(InputError, match="already holds a comparison"):
        api.compare("ring:4", out=tmp_path / "out")


def test_naming_a_schedule_brings_its_defaults_for_all_and_lets_the_ants_sleep():
    ants, best = scenarios_for("ring:4", Choices(capacity=100), ["forager", "best"])
    assert (ants.settings.sleep, ants.settings.max_utilisation, ants.network.equipment.name) == (
        True,
        0.8,
        "nexus-9336",
    )
    assert len(best.series.rates) == 96
    assert "beside best, forager runs with --sleep" in ants.network.notes


def test_under_sleep_the_others_stay_awake_and_draw_their_standby_power():
    options = {"flows": {("r0", "r1"): 50}, "capacity": 100, "seeds": 1, "jobs": 1}
    spf, igp, _ = api.compare("ring:3", sleep=True, **options)["protocols"]
    assert [(row["power"]["mean"], row["links_asleep"]["mean"]) for row in (spf, igp)] == [(610, 0)] * 2


def test_a_run_of_fixed_duration_is_given_the_time_to_wake_a_link_after_its_failure():
    options = {"protocols": "forager", "profile": "day", "duration": 2000, "seeds": 1, "jobs": 1}
    (ants,) = api.compare("ring:4", sleep=True, capacity=1000, **options)["protocols"]
    assert 5 < ants["recovery"]["mean"] < 7


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"protocols": "spf,antnet", "sleep": True}, "--sleep is for forager"),
        ({"protocols": "forager,best", "power": "onoff"}, "needs --equipment"),
    ],
)
def test_bad_choices_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        api.compare("ring:4", **options)


def test_each_part_of_a_split_flow_suffers_its_own_worst_link():
    weights = {"A": {"B": 1, "C": 1}, "B": {"A": 1, "D": 1}, "C": {"A": 1, "D": 1}, "D": {"B": 1, "C": 1}}
    flows, capacities = [("A", "D", 20.0)], {("A", "B"): 8, ("B", "D"): 5, ("A", "C"): 9, ("C", "D"): None}
    assert rate_lost(IgpRouting(weights, flows), flows, capacities) == pytest.approx(5 + 1)
