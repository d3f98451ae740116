"""Every figure of power is that of a routing which stood, however many flows are on the move."""

import itertools
from collections import Counter

import pytest

from orchestrator.api import run
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.experiments.trials import rounds_to
from orchestrator.model import events
from orchestrator.scenarios.scenario import Choices, prepare
from orchestrator.text import phrases, reports
from tests.support.checks import CURVES


def simulation(network, **choices):
    scenario = prepare(network, Choices(**choices))
    return Simulation(scenario.network, scenario.settings)


def power_of_paths(report, curve="cubic"):
    loads = Counter()
    for flow in report["flows"]:
        for link in itertools.pairwise(flow["path"] or ()):
            loads[link] += flow["rate"]
    return sum(map(CURVES[curve], loads.values()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("engine", "seed"), [*(("sim", seed) for seed in range(1, 21)), *(("mqtt", seed) for seed in range(1, 4))]
)
def test_no_sample_is_below_the_bound(engine, seed):
    # Most moves are made in the first rounds.
    report = run("sndlib/nobel-us", engine=engine, seed=seed, rounds=15)
    assert not any(sample["unrouted"] for sample in report["history"])
    assert min(sample["power"] for sample in report["history"]) >= report["lower_bound"] > 1.28e9
    assert report["gap"] > 0


@pytest.mark.parametrize(("protocol", "curve"), [("forager", "cubic"), ("forager", "log"), ("antnet", "cubic")])
def test_in_the_middle_of_moves_the_power_is_that_of_the_flows_paths(protocol, curve):
    lab = simulation("sndlib/polska", protocol=protocol, power=curve)
    half_way = 0
    for step in range(60):
        if step == 20:
            lab.inject(events.ScaleFlows(3))
        if step == 40:
            lab.inject(events.FailLink("Gdansk", "Warsaw"))
        report = lab.report()
        assert report["power"] == pytest.approx(power_of_paths(report, curve))
        half_way += report["power"] != pytest.approx(sum(link["power"] for link in report["links"]))
        lab.run_for(0.007)
    assert half_way > 5


def test_a_lab_of_packets_on_wires_counts_each_flow_on_one_path():
    report = run("ring:6", protocol="anthocnet", duration=15)
    assert report["power"] == pytest.approx(power_of_paths(report))
    assert report["history"][0]["unrouted"] == 30
    assert min(sample["power"] for sample in report["history"] if not sample["unrouted"]) >= report["lower_bound"]


def test_the_history_says_for_just_how_long_flows_were_unrouted():
    lab = simulation("ring:8")
    lab.settle()
    failed_at = lab.seconds
    lab.inject(events.FailLink("r0", "r1"))
    assert lab.report()["saving"] is None
    assert phrases.power(lab.report()).endswith("without the unrouted flows")
    lab.settle()
    report = lab.report()
    healing = [index for index, sample in enumerate(report["history"]) if sample["unrouted"]]
    assert report["history"][healing[0]]["seconds"] == failed_at
    assert report["history"][healing[-1] + 1]["seconds"] == pytest.approx(failed_at + report["last_recovery"])


def test_rounds_to_90_count_no_sample_that_leaves_traffic_out():
    samples = [(0, 100, 0), (1, 10, 4), (2, 70, 0), (3, 54, 0), (4, 50, 0)]
    history = [{"round": n, "power": power, "spf_power": 100, "unrouted": lost} for n, power, lost in samples]
    assert rounds_to(0.9, {"saving": 0.5, "power": 50, "spf_power": 100, "rounds": 4, "history": history}) == 3


def test_flows_of_a_failed_router_are_unreachable_and_not_unrouted():
    lab = simulation("ring:5", protocol="spf")
    lab.inject(events.FailNode("r2"))
    lab.settle()
    report = lab.report()
    assert (report["unrouted"], report["unreachable"]) == (0, 8)
    (healed,) = (event["text"] for event in report["events"] if event["kind"] == "healed")
    assert healed.startswith("all reachable flows routed") and healed.endswith("; 8 unreachable")
    assert "converged, 8 flows unreachable" in reports.report(report)
    assert "unrouted" not in reports.report(report)


def test_a_negative_gap_is_not_hidden():
    assert "2.4% BELOW" in phrases.bound({"gap": -0.024, "lower_bound": 5.0})
    assert "at most 0.0% above" in phrases.bound({"gap": -1e-15, "lower_bound": 5.0})
