import csv
import json
import re
import shlex
import shutil
from types import SimpleNamespace

import pytest

from orchestrator import api
from orchestrator.scenarios.scenario import Choices, describe
from tests.support.paths import EXAMPLES, PUBLIC, ROOT, STORED
from tests.support.schedules import Judge

OPERATOR = PUBLIC.with_name("operator")


@pytest.fixture
def pair(antlab):
    """A bundle of three named ports, with names that a spreadsheet or a browser would run."""
    rows = "".join(f"=a,<b>,100G,e{n},<i>{n}\n" for n in (1, 2, 3))
    (antlab.folder / "links.csv").write_text("source,target,capacity,source_port,target_port\n" + rows)
    (antlab.folder / "day.csv").write_text("time,source,target,rate\n00:00,=a,<b>,10G\n12:00,=a,<b>,100G\n")
    return "plan", "schedule", "links.csv", "--demands", "day.csv"


def guides_commands(antlab, page, example):
    """Those that the guide runs on the files of this example, which are put in the test's folder."""
    for file in EXAMPLES.glob(f"{example}-*"):
        shutil.copy(file, antlab.folder)
    text = (ROOT / "docs" / page).read_text().replace("\\\n", "")
    return [shlex.split(line) for line in re.findall(rf"^antlab (.*{example}-.*)", text, re.MULTILINE)]


@pytest.mark.slow
def test_the_guide_goes_from_a_database_and_counters_to_a_proved_schedule(antlab):
    inspect, plan, plan_guard, run = guides_commands(antlab, "saving-energy.md", "metro")
    antlab(*inspect)
    document = antlab.json(*plan, "--time-limit", 2)
    assert (document["safe"], document["proof"]["routers_with_totals"], document["proof"]["warnings"]) == (True, 5, [])
    assert document["proof"]["with_matrix"] >= document["asleep_share"] > 0.3
    assert "safe for every matrix" in (antlab.folder / "tonight" / "schedule.html").read_text()
    assert "safe for every matrix" in antlab("plan", "schedule", *inspect[1:], "--check", "tonight").stdout
    antlab(*plan_guard)
    assert antlab.json(*run, "--duration", 600)["series"]["asleep_share"] > 0.2


def test_the_guides_three_commands_give_a_schedule_that_holds_on_another_day(antlab):
    inspect, plan, check = guides_commands(antlab, "schedule.md", "operator")
    antlab(*inspect)
    printed = antlab(*plan, "--time-limit", 3).stdout
    assert "safe: every step was routed" in printed
    assert "Eth1/" in printed
    checked = antlab.json(*check)
    assert checked["safe"] and checked["limits"]["reserve"] and checked["asleep_share"] > 0.2
    scenario = describe(str(EXAMPLES / check[2]), Choices(demands=str(EXAMPLES / check[4]), equipment="nexus-9336"))
    Judge(scenario.network, scenario.series).confirm(checked | {"saving_bound": 1})


@pytest.mark.parametrize("reserve", [False, True])
def test_a_network_small_enough_to_solve_exactly_gives_json_with_its_bound(antlab, reserve):
    options = ["--capacity", "2x100", "--profile", "0.5:12,1:12", *["--reserve"] * reserve]
    document = antlab.json("plan", "schedule", "ring:3", *options)
    assert document["saving_bound"] == pytest.approx(document["saving"], abs=1e-6)
    assert document["saving"] > 0
    called = api.plan_schedule("ring:3", capacity="2x100", profile="0.5:12,1:12", reserve=reserve)
    assert called["saving_bound"] == document["saving_bound"]


def test_the_folder_has_the_actions_in_order_and_names_stay_text(antlab, pair):
    document = antlab.json(*pair, "--out", "plan")
    folder = antlab.folder / "plan"
    assert json.loads((folder / "schedule.json").read_text()) == document
    rows = list(csv.DictReader((folder / "actions.csv").read_text().splitlines()))
    assert [(row["time"], row["action"], row["port"]) for row in rows if row["router"] == "'=a"] == [
        ("00:00:10", "shut", "e2"),
        ("00:00:10", "shut", "e3"),
        ("11:58:55", "wake", "e2"),
        ("23:58:55", "wake", "e3"),
    ]
    page = (folder / "schedule.html").read_text()
    assert page.count("<svg") == 3
    assert "&lt;i&gt;3" in page and "<i>" not in page
    assert "already holds a schedule" in antlab.refuses(*pair, "--out", "plan")
    assert "carry out actions.csv" in antlab(*pair, "--out", "plan", "--overwrite").stderr
    assert [text.get_text() for text in api.plot(document).axes[0].texts] == ["1", "2"]


def test_a_schedule_that_fails_its_check_exits_with_1_and_says_why(antlab, pair):
    (antlab.folder / "plan.json").write_text(antlab(*pair, "--json").stdout)
    (antlab.folder / "day.csv").write_text("time,source,target,rate\n00:00,=a,<b>,90G\n12:00,=a,<b>,100G\n")
    done = antlab(*pair, "--check", "plan.json", "--out", "checked", status=1)
    assert "NOT SAFE" in done.stdout
    for text in (done.stderr, (antlab.folder / "checked" / "schedule.html").read_text()):
        assert "Do not apply actions.csv: the schedule is NOT SAFE" in text and "carry out" not in text
    assert done.stderr.splitlines()[-1].endswith("reaches 90.0% at 00:00")
    assert antlab.json(*pair, "--check", "plan.json", "--max-utilisation", "95%")["safe"]


def test_a_file_of_carbon_intensity_is_matched_by_the_clock(antlab, pair):
    (antlab.folder / "grid.csv").write_text("time,carbon intensity\n00:00,100\n12:00,400\n")
    saved = antlab.json(*pair, "--carbon", "grid.csv", "--price", 2)["saved"]["day"]
    # Two members of 3.8 W sleep for the first 12 hours, and one for the rest.
    assert saved == pytest.approx({"kwh": 0.1368, "money": 0.2736, "co2_kg": 0.0912 * 0.1 + 0.0456 * 0.4})


def test_one_matrix_becomes_a_day(antlab):
    document = antlab.json("plan", "schedule", "ring:4", "--capacity", 100, "--time-limit", 1)
    assert (len(document["steps"]), document["asleep_share"], document["equipment"]) == (96, 0.25, "nexus-9336")
    assert document["worst_failure"]["routers_cut_off"] == 2


def test_a_network_with_no_capacities_is_not_called_safe(antlab):
    printed = antlab("plan", "schedule", "ring:4", "--reserve", "--profile", "1:24").stdout
    assert "LOAD IS NOT CHECKED on 4 links" in printed and "safe" not in printed


def test_a_schedule_of_format_1_opens():
    folder = STORED / "schedule-1"
    stored = json.loads((folder / "schedule.json").read_text())
    checked = api.plan_schedule("ring:4", capacity=100, profile="0.3:8,1:16", check=folder)
    assert [step["awake"] for step in checked["steps"]] == [step["awake"] for step in stored["steps"]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--method", "hipnos"), "did you mean 'hypnos'"),
        (("--max-utilisation", 80), "a share, such as 0.8"),
        (("--max-changes", -1), "must not be negative"),
        (("--headroom", 10), "such as 0.1"),
        (("--check", "links.csv"), "is not a schedule"),
        (("--check", STORED / "schedule-1"), "is for another network"),
        (("--check", "x", "--daily"), "leave out"),
        (("--carbon", "coal"), "coal"),
        (("--out", "."), "is not a saved schedule"),
    ],
)
def test_bad_input_gets_one_line(antlab, pair, options, cause):
    assert cause in antlab.refuses(*pair, *options)


@pytest.mark.slow
@pytest.mark.skipif(not OPERATOR.is_dir(), reason="GÉANT's measured traffic is not ours to carry, and is not here")
@pytest.mark.parametrize(("reserve", "least"), [(False, 0.739), (True, 0.592)])
@pytest.mark.long
def test_a_day_of_geant(reserve, least, monkeypatch):
    # The search's budget is a number of sets, but on a busy machine the time limit would cut it short.
    monkeypatch.setattr("orchestrator.planning.deadline.time", SimpleNamespace(monotonic=lambda: 0.0))
    files = {"demands": str(OPERATOR / "geant-thursday.csv"), "equipment": "nexus-9336"}
    document = api.plan_schedule(OPERATOR / "geant.csv", reserve=reserve, **files)
    scenario = describe(str(OPERATOR / "geant.csv"), Choices(**files))
    Judge(scenario.network, scenario.series).confirm(document)
    assert document["asleep_share"] >= least
