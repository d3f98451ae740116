"""Files that a release wrote still open. Those in stored/ are never rewritten; a new version adds new ones."""

import json
import shutil

import pytest

from tests.support.paths import STORED


@pytest.mark.parametrize("name", ["fibres-1.toml", "mobile-1.toml", "run-1/scenario.toml"])
def test_a_scenario_runs(antlab, name):
    report = antlab.json("run", STORED / name)
    assert report["flows"]
    assert report["steps_left"] == 0


def test_a_saved_run_opens_whole():
    from orchestrator.api import saved_report

    assert saved_report(STORED / "run-1") == json.loads((STORED / "run-1" / "report.json").read_text())


def test_a_sweep_resumes_with_every_cell(antlab):
    folder = shutil.copytree(STORED / "sweep-1", antlab.folder / "sweep")
    networks = ("ring:4", "manet:nodes=4,area=400x300")
    document = antlab.json(
        "sweep", *networks, "--protocols", "spf,aodv", "--seeds", 1, "--duration", 3, "--out", folder
    )
    assert document["resumed"] == document["cells"] == 4
    for row, cell in zip(document["results"], sorted((STORED / "sweep-1" / "cells").iterdir()), strict=True):
        assert json.loads(cell.read_text()).items() <= row.items()


def test_a_mapping_is_checked_and_laid_under_a_lab(antlab):
    mapping, logical = STORED / "mapping-1.json", STORED / "mapping-1-links.csv"
    lightpaths = json.loads(mapping.read_text())["lightpaths"]
    checked = antlab.json("plan", "survive", "ring:5", logical, "--check", mapping)
    assert (checked["survivable"], checked["lightpaths"]) == (True, lightpaths)
    report = antlab.json("run", logical, "--over", "ring:5", "--mapping", mapping, "--protocol", "spf")
    assert report["lightpaths"] == lightpaths


def test_a_recording_still_makes_a_replay(tmp_path, monkeypatch):
    from orchestrator.commands.report import report
    from orchestrator.results.saved import report_files

    monkeypatch.setattr(report_files, "FORMATS", ("svg",))
    folder = STORED / "run-1-recorded"
    report([folder], tmp_path)
    page = (tmp_path / "replay.html").read_text()
    assert all(data in page for _, data in json.loads((folder / "recording.json").read_text())["moments"])


def test_a_schedule_opens_with_its_network_and_its_worst_failure():
    from orchestrator.results.saved import schedules

    folder = STORED / "schedule-1-with-network"
    document = json.loads((folder / "schedule.json").read_text())
    schedule, _ = schedules.open_schedule(folder, schedules.open_network(folder))
    assert schedule.awake.T.tolist() == [[link["members"] for link in step["awake"]] for step in document["steps"]]
    assert (
        list(schedule.links[schedules.open_worst_failure(folder, schedule)[1]].ends)
        == document["worst_failure"]["failed"]
    )


def test_a_plan_for_the_guard_opens_and_runs():
    import antlab
    from orchestrator.model.plan_folder import read_part, read_parts

    folder, links = STORED / "guard-1", STORED / "guard-1-links.csv"
    document = json.loads((folder / "guard.json").read_text())
    assert read_parts(folder) == {router: read_part(folder, router) for router in document["routers"]}
    report = antlab.run(links, demands=STORED / "guard-1-demands.csv", protocol="guard", plan=folder)
    off = {(link["from"], link["to"]) for link in report["links"] if link["asleep"] and link["from"] < link["to"]}
    assert off == {(link["from"], link["to"]) for link in document["off"]} != set()
    assert (report["igp"]["plan"], report["sleep"]["traffic_lost"]) == (document["id"], 0)
    assert report["equipment"] == document["equipment"]
