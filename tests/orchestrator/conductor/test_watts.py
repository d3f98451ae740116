"""Power on real equipment, against arithmetic by hand."""

import pytest
from msgspec.structs import replace

import antlab as api
from orchestrator.commands.bound import bound
from orchestrator.commands.plan_options import BoundOptions, SleepOptions
from orchestrator.commands.plan_sleep import plan_sleep
from orchestrator.runner.running import run_scenario
from orchestrator.scenarios.scenario import Choices, prepare
from orchestrator.scenarios.source import Source
from tests.support.paths import ROOT
from topologies.model import Demand, Link, Network, Node

GEAR = """
version = 1
chassis_watts = 300
port_watts = 2
optic_watts = 4
optics_sleep = false
picojoules_per_bit = 10
[models.big]
chassis_watts = 500
port_watts = 3
optics_sleep = true
nanojoules_per_packet = 80
packet_bytes = 500
[routers]
c = "big"
"""
CHASSIS = 300 + 300 + 500
# a-b has 2 members, b-c 3, and a-c 1. A member's end draws 6 W at a and b, and 7 W at c.
PORTS = 2 * (6 + 6) + 3 * (6 + 7) + 1 * (6 + 7)
# 50 Gbit/s from a to b at 10 pJ an end, and 20 Gbit/s from c, at 10 + 80,000 / 4,000 pJ, to a.
TRAFFIC = 50e9 * 20e-12 + 20e9 * 40e-12
AWAKE = CHASSIS + PORTS + TRAFFIC


@pytest.fixture
def gear(tmp_path):
    (tmp_path / "gear.toml").write_text(GEAR)
    return str(tmp_path / "gear.toml")


def triangle():
    links = [
        Link(*ends, capacity=100.0 * members, members=members, weight=1.0, length=7.0, ports=(f"to-{ends[1]}",))
        for a, b, members in (("a", "b", 2), ("b", "c", 3), ("a", "c", 1))
        for ends in ((a, b), (b, a))
    ]
    demands = (Demand("a", "b", 50.0), Demand("c", "a", 20.0))
    return Source("triangle", Network("triangle", tuple(map(Node, "abc")), tuple(links), demands, rate_unit="Gbps"))


def test_a_run_and_its_bound_count_the_chassis_every_member_and_both_ends(gear):
    report = run_scenario(prepare(triangle(), Choices(equipment=gear)))
    assert [report[key] for key in ("power", "spf_power", "igp_power", "lower_bound")] == pytest.approx([AWAKE] * 4)
    assert report["lower_bound"] <= report["power"]
    assert report["power_unit"] == "W"
    details = {"members": 2, "weight": 1.0, "length": 7.0, "source_ports": ["to-b"], "target_ports": ["to-a"]}
    assert details.items() <= report["links"][0].items()
    proof = bound(triangle(), Choices(equipment=gear), BoundOptions(time_limit=5))
    assert [proof[key] for key in ("lower_bound", "best_power", "spf_power", "igp_power")] == pytest.approx([AWAKE] * 4)


@pytest.mark.parametrize("method", ["best", "earc-direction", "ilp-multi", "live"])
def test_links_sleep_whole_and_the_saving_is_given_with_the_optics_off_and_on(gear, method):
    if method == "live":
        result = run_scenario(prepare(triangle(), Choices(equipment=gear, protocol="earc")))
    else:
        result = plan_sleep(triangle(), Choices(equipment=gear), SleepOptions(method=method, time_limit=1))
    assert {(link["from"], link["to"]) for link in result["links"] if link["asleep"]} == {("b", "c"), ("c", "b")}
    ports, optics_at_one_end = 3 * (2 + 3), 3 * 4
    assert result["power"] == pytest.approx(AWAKE - ports - optics_at_one_end)
    assert result["saving"] == pytest.approx((ports + optics_at_one_end) / AWAKE)
    assert result["saving_optics_on"] == pytest.approx(ports / AWAKE)
    assert result["saving_optics_off"] == pytest.approx((ports + 2 * optics_at_one_end) / AWAKE)


def test_a_router_that_is_down_draws_nothing_and_the_bound_stays_true(gear, tmp_path):
    scenario = tmp_path / "lab.toml"
    scenario.write_text(
        'version = 1\nequipment = "gear.toml"\nflows = [{from = "a", to = "b", rate = 1000}]\n'
        'links = [{a = "a", b = "b"}, {a = "b", b = "c"}]\n[[timeline]]\nat = 1\naction = "fail node"\nrouter = "c"\n'
    )
    report = api.run(scenario)
    assert report["power"] == report["igp_power"] == pytest.approx(600 + 12 + 0.02)
    assert report["power"] - 1e-3 < report["lower_bound"] <= report["power"]
    assert api.run(scenario, power="linear")["power"] == 1000
    assert api.run(scenario, equipment="nexus-9336")["power"] == pytest.approx(2 * (285.3 + 4.69 + 0.0121))


def test_forager_moves_no_flow_for_a_rounding_error():
    scenario = prepare("sndlib/nobel-us", Choices(equipment="nexus-9336"))
    tiny = tuple(replace(demand, rate=demand.rate * 1e-6) for demand in scenario.network.demands)
    report = run_scenario(replace(scenario, network=replace(scenario.network, demands=tiny), duration=5))
    assert (report["converged"], report["route_changes"]) == (True, 0)


def test_a_saved_run_repeats_without_the_file(gear, tmp_path):
    links = tmp_path / "links.csv"
    links.write_text("source,target,capacity\na,b,10G\nb,c,10G\nc,a,10G\n")
    report = api.run(links, equipment=gear, out=tmp_path / "run")
    (tmp_path / "gear.toml").unlink()
    assert api.run(tmp_path / "run" / "scenario.toml") == report == api.saved_report(tmp_path / "run")


def test_power_and_equipment_exclude_each_other(tmp_path):
    with pytest.raises(api.InputError, match="not both"):
        api.run("ring:3", power="log", equipment="nexus-9336")
    (tmp_path / "lab.toml").write_text('version = 1\nnetwork = "ring:3"\npower = "log"\nequipment = "nexus-9336"\n')
    with pytest.raises(api.InputError, match="line 3: give power or equipment, not both"):
        api.run(tmp_path / "lab.toml")


def test_compose_mounts_the_file(gear, antlab):
    (antlab.folder / "links.csv").write_text("source,target\na,b\nb,c\n")
    text = antlab("compose", antlab.folder / "links.csv", "--equipment", gear, "--source", ROOT).stdout
    assert '"--equipment", "/data/gear.toml"' in text
    assert gear in text


def test_real_processes_report_the_same_watts(antlab):
    report = antlab.json("run", "ring:4", "--engine", "mqtt", "--equipment", "nexus-9336")
    carried = sum(flow["rate"] * (len(flow["path"]) - 1) for flow in report["flows"])
    watts = 4 * 285.3 + 8 * (1.9 + 2.79) + carried * 1e6 * 2 * (9e-12 + 24.8e-9 / 8000)
    assert [report["power"], report["igp_power"]] == pytest.approx([watts] * 2, rel=1e-12)
    assert "nexus-9336" in [row["name"] for row in antlab.json("equipment")["equipment"]]
