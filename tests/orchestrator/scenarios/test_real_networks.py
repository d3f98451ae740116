"""Weights, bundles and series in scenarios, commands, data frames and sweeps."""

import json

import pandas as pd
import pytest

from orchestrator import api
from orchestrator.deploy.compose import mount_files
from orchestrator.experiments.fingerprint import details_fingerprint, fingerprint
from orchestrator.scenarios.scenario import Choices, describe, prepare
from orchestrator.scenarios.writing import dump_scenario
from topologies.errors import InputError

LINKS = """source,target,capacity,weight,reverse weight,km,delay,port A,port B
A,B,2x100,3,5,1793,,e1+e2,ae1
B,C,100,2,,80,1,e3,
A,C,100,9,,,,,
"""
DAY = "time,source,target,rate\n06:00:00,A,B,1\n06:00:02,A,B,2\n06:00:02,C,A,3\n06:00:04,C,A,4\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.csv").write_text(LINKS)
    (tmp_path / "day.csv").write_text(DAY)


def test_a_saved_scenario_has_the_same_links_and_plays_the_same_series(tmp_path):
    scenario = prepare("net.csv", Choices(demands="day.csv"))
    (tmp_path / "saved.toml").write_text(dump_scenario(scenario))
    again = prepare("saved.toml", Choices())
    assert (again.network, again.timeline) == (scenario.network, scenario.timeline)
    assert [step.at for step in scenario.timeline] == [2, 4]
    assert describe("net.csv", Choices(demands="day.csv")).timeline == ()


def test_a_scenario_file_takes_the_new_keys(tmp_path):
    (tmp_path / "s.toml").write_text(
        'version = 1\ndemands = "day.csv"\nweights = "length"\nlinks = [\n'
        '{ a = "A", b = "B", capacity = "2x10", length = "100 km", source_port = ["e1", "e2"], target_port = "ae1" },\n'
        '{ a = "B", b = "C", members = 3, length = 40, delay_ms = 2 }]\n'
        'timeline = [{ after = 1, action = "fail link", a = "A", b = "B" },\n'
        '{ after = 2, action = "restore link", a = "A", b = "B" }]\n'
    )
    scenario = prepare("s.toml", Choices())
    assert [(x.capacity, x.members, x.weight, x.delay, x.ports) for x in scenario.network.links[:3]] == [
        (20, 2, 100, 0.0005, ("e1", "e2")),
        (20, 2, 100, 0.0005, ("ae1",)),
        (None, 3, 40, 0.002, ()),
    ]
    kinds = [(step.at, type(step.event).__name__) for step in scenario.timeline]
    assert kinds == [(1, "FailLink"), (2, "SetTraffic"), (3, "RestoreLink"), (4, "SetTraffic")]


def test_run_plays_a_series_and_other_commands_take_its_first_step():
    report = api.run("net.csv", demands="day.csv", protocol="spf")
    assert [(flow["from"], flow["rate"]) for flow in report["flows"]] == [("C", 4)]
    for command in (api.inspect, api.bound, api.plan_sleep):
        assert "3 time steps, and only the first (06:00)" in json.dumps(command("net.csv", demands="day.csv"))


def test_inspect_shows_links_and_steps(antlab, tmp_path):
    arguments = ("inspect", tmp_path / "net.csv", "--demands", tmp_path / "day.csv")
    found = antlab.json(*arguments)
    assert (found["weight"], found["members"], found["bundles"]) == ({"least": 2, "most": 9}, 4, 1)
    assert (found["steps"], found["series"]["seconds"], found["total_demand"]) == (3, 6, 1)


def test_profile_and_step_make_a_series_of_one_matrix():
    assert describe("ring:4", Choices()).series is None
    assert describe("ring:4", Choices(step="2h")).series.times.durations == [7200]
    scenario = describe("ring:4", Choices(profile="0.5:8,1:16"))
    assert ({d.rate for d in scenario.network.demands}, scenario.series.rates.max()) == ({5}, 10)
    with pytest.raises(InputError, match="is a series"):
        describe("net.csv", Choices(demands="day.csv", profile="day"))


def test_data_frames_long_and_wide():
    long = pd.read_csv("day.csv").assign(time=lambda rows: pd.to_datetime("2024-06-05 " + rows["time"]))
    wide = long.pivot_table(index="time", columns=["source", "target"], values="rate")
    named = wide.set_axis(["A->B", "C->A"], axis=1).rename_axis(None)
    expected = api.inspect("net.csv", demands=long)["series"]
    assert (expected["start"], expected["peak_total_demand"]) == ("2024-06-05 06:00", 5)
    for frame in (wide, named, long.set_index("time"), long.set_index(["time", "source", "target"])["rate"]):
        assert api.inspect(pd.read_csv("net.csv"), demands=frame)["series"] == expected
    counted = api.inspect("net.csv", demands=wide.reset_index(drop=True), step=pd.Timedelta("1h"))
    assert counted["series"]["seconds"] == 3 * 3600


def test_a_container_finds_a_folder_or_a_pattern(tmp_path):
    (tmp_path / "tm").mkdir()
    for number in (1, 2):
        (tmp_path / "tm" / f"{number}.csv").write_text(f"source,target,rate\nA,B,{number}")
    for demands in ("tm", "tm/*.csv"):
        scenario = describe("net.csv", Choices(demands=demands))
        arguments, mounts = mount_files(["net.csv", "--demands", demands], scenario.files, demands)
        assert arguments == ["/data/net.csv", "--demands", f"/data/{demands}"]
        assert list(mounts.values()) == ["/data/net.csv", "/data/tm/1.csv", "/data/tm/2.csv"]


def test_a_sweep_notices_a_changed_step_or_weight(tmp_path):
    def digests():
        scenarios = [prepare("net.csv", Choices(demands="day.csv"))]
        return fingerprint(scenarios), details_fingerprint(scenarios)

    before = digests()
    (tmp_path / "net.csv").write_text(LINKS.replace(",9,", ",8,"))
    assert [old == new for old, new in zip(before, digests(), strict=True)] == [True, False]
    (tmp_path / "day.csv").write_text(DAY.replace("C,A,4", "C,A,5"))
    assert digests()[0] != before[0]
