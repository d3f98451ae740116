"""`--protocol guard` and `--plan`, through the commands that take them."""

import itertools
import re
import shutil

import psutil
import pytest
import tomli_w
import yaml

import antlab as api
from tests.support.live import eventually
from tests.support.paths import ROOT

LINKS = "source,target,capacity\nA,B,3x100G\nB,C,3x100G\nC,D,3x100G\nD,A,3x100G\n"
DEMANDS = "source,target,rate\nA,B,30G\nB,C,30G\nC,D,100G\nD,A,5G\n"
NETWORK = {"demands": "demands.csv", "equipment": "nexus-9336"}
LAB = ("links.csv", "--demands", "demands.csv", "--equipment", "nexus-9336", "--protocol", "guard", "--plan", "plan")


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planned")
    (folder / "links.csv").write_text(LINKS)
    (folder / "demands.csv").write_text(DEMANDS)
    options = NETWORK | {"demands": folder / "demands.csv", "step": "1h", "max_utilisation": 0.7}
    api.plan_guard(folder / "links.csv", out=folder / "plan", **options)
    return folder


@pytest.fixture(autouse=True)
def files(planned, tmp_path, monkeypatch):
    shutil.copytree(planned, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def run(network="links.csv", **options):
    return api.run(network, **NETWORK | {"protocol": "guard", "plan": "plan"} | options)


def test_a_saved_run_repeats_without_the_folder_of_its_plan(tmp_path):
    report = run(out="saved", converge_seconds=2)
    assert (report["sleep"]["links_asleep"], report["sleep"]["traffic_lost"], report["limits"][0]["value"]) == (
        1,
        0,
        0.7,
    )
    assert any(row["kind"] == "cost" and "the link can go off" in row["text"] for row in report["events"])
    shutil.rmtree("plan")
    again = api.run(tmp_path / "saved" / "scenario.toml")
    assert all(again[key] == report[key] for key in ("links", "events", "igp"))
    run(out="saved", plan=None, overwrite=True)
    assert not list(tmp_path.glob("saved/guard-plan/**/*.json"))


def test_a_scenario_finds_its_plan_and_another_protocol_does_without(tmp_path):
    (tmp_path / "labs").mkdir()
    (file := tmp_path / "labs" / "day.toml").write_text(
        'version = 1\nnetwork = "../links.csv"\ndemands = "../demands.csv"\nprotocol = "guard"\nplan = "../plan"\n'
    )
    assert api.run(file)["sleep"]["links_asleep"] == 1
    assert "igp" not in api.run(file, protocol="spf")


def test_a_lab_takes_the_equipment_of_its_plan_unless_it_is_told_otherwise(tmp_path):
    (tmp_path / "own.toml").write_text('version = 1\nname = "ours"\nchassis_watts = 100\nport_watts = 7\n')
    api.plan_guard("links.csv", demands="demands.csv", equipment="own.toml", out="plan", overwrite=True)
    told = run(equipment="own.toml")
    (tmp_path / "own.toml").unlink()
    report = run(equipment=None)
    assert (report["equipment"], report["power"]) == (told["equipment"], told["power"])
    assert "no equipment is given: using the plan's, ours" in report["notes"]
    assert run()["power"] != report["power"]
    assert not run(equipment=None, power="onoff")["equipment"]


@pytest.mark.parametrize("plan", ["lan-plan", None])
def test_ports_to_a_segment_and_parallel_links_of_the_igp_stay_awake(tmp_path, plan):
    # The segment's name comes first, so its empty part must not be taken for what the plan's parts have in common.
    links = [{"a": a, "b": b, "weight": 9, "capacity": "2x100G"} for a, b in ("AB", "BC", "AC", "A0", "C0")]
    lan = {
        "version": 1,
        "routers": [{"name": name, "segment": name == "0"} for name in "0ABCD"],
        "links": links,
        "cables": [{"a": "C", "b": "D", "weight": 9, "capacity": "100G", "lag": lag} for lag in ("ae1", "ae2")],
        "flows": [{"from": "A", "to": "D", "rate": "10G"}],
    }
    (tmp_path / "lan.toml").write_text(tomli_w.dumps(lan))
    if plan:
        api.plan_guard("lan.toml", max_utilisation=0.6, out=plan)
    report = run("lan.toml", demands=None, plan=plan)
    awake = {link["from"] + link["to"]: link["awake_members"] for link in report["links"]}
    assert [awake["A0"], awake["C0"], awake["CD"]] == [2, 2, 2]
    assert sorted(awake[link] for link in ("AB", "BC", "AC")) == [0 if plan else 1, 1, 1]
    assert report["limits"][0]["value"] == (0.6 if plan else 0.8)
    # An alarm at the segment would keep the lab waiting for the quiet hour.
    assert report["seconds"] < 600


def test_a_plan_says_that_its_reserve_is_not_for_shared_risks(tmp_path):
    (tmp_path / "ducts.csv").write_text("source,target,capacity,risks\nA,B,2x100G,tunnel\nB,C,2x100G,tunnel\n")
    plan = api.plan_guard("ducts.csv", profile="1:24", reserve=True)
    assert any(warning.endswith("shared-risk group: tunnel") for warning in plan["warnings"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"protect": True}, "--protect cannot apply"),
        ({"packet_rate": 1}, "--packet-rate cannot apply"),
        ({"max_stretch": 2}, "--max-stretch cannot apply"),
        ({"protocol": "forager"}, "--plan is for a protocol that leaves the routes to the IGP"),
        ({"follow": ("A", "B")}, "no ants to follow"),
        ({"dead_seconds": -1}, "--dead-seconds"),
        ({"plan": "nowhere"}, "nowhere is not the folder of a guard's plan"),
        ({"network": "manet:nodes=5", "demands": None, "equipment": None}, "a mobile network has none"),
        ({"network": "ring:4", "demands": None}, "made for another network: ring:4 has no router 'A'"),
        ({"capacity": "2x100G"}, "the number of members of A → B is 3 in the plan, and 2 here"),
    ],
)
def test_what_cannot_apply_is_refused(options, cause):
    with pytest.raises(api.InputError, match=re.escape(cause)):
        run(**options)


def test_compare_gives_the_plan_to_the_guard_alone():
    result = api.compare("links.csv", protocols=["forager", "guard", "igp"], plan="plan", seeds=1, jobs=1, **NETWORK)
    runs = {column["protocol"]: column["runs"][0] for column in result["protocols"]}
    assert (runs["guard"]["links_asleep"], runs["forager"]["links_asleep"]) == (1, 1)
    assert runs["guard"]["power"] < runs["igp"]["power"] == runs["guard"]["igp_power"]
    assert runs["guard"]["recovery"] > 5


def test_the_plug_in_of_the_manual_keeps_a_member_to_spare(tmp_path):
    manual = (ROOT / "docs" / "own-protocol.md").read_text().partition("## Leaving the routes to the IGP")[2]
    code = manual.partition("```python\n")[2].partition("```")[0]
    (tmp_path / "spare.py").write_text(code)
    assert re.findall(r"^(?:from|import) (\S+)", code, re.MULTILINE) == ["antlab.plugin"]
    assert not re.search(r"\._", code)
    report = run(protocol="spare.py", plan=None)
    awake = {link["from"] + link["to"]: link["awake_members"] for link in report["links"] if link["from"] < link["to"]}
    assert awake == {"AB": 2, "BC": 2, "CD": 3, "AD": 2}
    assert any(row["text"].endswith(": it needs 1") for row in report["events"])


def test_compose_carries_the_plan_to_the_orchestrator(antlab):
    shutil.move("plan", "guard")
    service = yaml.safe_load(antlab("compose", *LAB[:-1], "guard").stdout)["services"]["orchestrator"]
    after = dict(itertools.pairwise(service["command"]))
    assert (after["--protocol"], after["--plan"]) == ("guard", "/data/guard")
    assert sum(volume["target"].startswith("/data/guard/") for volume in service["volumes"]) == 6


@pytest.mark.slow
def test_a_live_lab_sleeps_and_wakes_everything_when_an_agent_is_killed(antlab):
    assert "cannot steer real packets" in antlab.refuses("up", *LAB, "--dataplane", "linux")
    antlab.up(*LAB, "--clock-speed", 50, "--hello-interval", 0.2, "--parameter", "quiet_seconds=36000")
    report = antlab.settled()
    assert (report["converged"], report["sleep"]["links_asleep"], report["sleep"]["traffic_lost"]) == (True, 1, 0)
    (off,) = ((link["from"], link["to"]) for link in report["links"] if link["asleep"] and link["from"] < link["to"])
    assert "the drained link carries nothing" in antlab("show", off[0]).stdout
    assert antlab.json("trace", "C", "D")["path"] == ["C", "D"]

    victim = next(row for row in report["routers"] if row["name"] == off[0])
    psutil.Process(victim["pid"]).kill()
    eventually(lambda: all(link["adjacent"] and not link["drained"] for link in antlab.json("status")["links"]))
    assert f"no agent at {off[0]}" in antlab("status").stdout

    antlab("restore", "node", off[0])
    assert "only long timers remain" in antlab("wait").stderr
    sleep = antlab.json("status")["sleep"]
    assert (sleep["members_asleep"], sleep["traffic_lost"]) == (0, 0)
    antlab("pace", "--clock-speed", 20_000)
    eventually(lambda: antlab.json("status")["sleep"]["links_asleep"] == 1)
