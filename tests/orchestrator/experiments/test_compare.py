"""Protocols side by side."""

from typing import get_args

import pytest

from orchestrator.experiments.comparison import compare
from orchestrator.experiments.intervals import estimate, student
from orchestrator.experiments.trials import figures_of, scenarios_for
from orchestrator.runner.running import run_scenario
from orchestrator.scenarios.scenario import Choices, prepare
from orchestrator.schema.figures import OfPackets
from orchestrator.text import experiments


@pytest.mark.parametrize(("freedom", "t"), [(1, 12.706), (2, 4.303), (3, 3.182), (4, 2.776), (9, 2.262), (120, 1.980)])
def test_students_t_matches_the_tables(freedom, t):
    assert student(freedom) == pytest.approx(t, abs=1e-3)


def test_an_estimate_counts_only_the_runs_that_have_the_figure():
    margin = pytest.approx(4.303 / 3**0.5, rel=1e-3)
    assert estimate([1, None, 2, 3]) == {"mean": 2, "margin": margin, "count": 3, "median": 2}
    assert estimate([1, 2, 9])["median"] == 2
    assert estimate([5]) == {"mean": 5, "margin": None, "count": 1, "median": 5}
    assert estimate([None]) == {"mean": None, "margin": None, "count": 0, "median": None}


def test_figures_are_those_of_a_plain_run_despite_the_added_failure(antlab):
    names = ("--protocol", "spf", "--protocol", "forager")
    document = antlab.json("compare", "grid:3x3", *names, "--seeds", 2, "--rounds", 30, "--jobs", 2)
    spf, forager = document["protocols"]
    report = run_scenario(prepare("grid:3x3", Choices(seed=2, rounds=30)))
    assert [forager["runs"][1][key] for key in ("power", "route_changes")] == [report["power"], report["route_changes"]]
    assert (spf["stretch"]["mean"], spf["saving"]["mean"], spf["rounds_to_90"]["mean"]) == (1, 0, None)
    assert 0 < forager["rounds_to_90"]["mean"] <= forager["rounds_to_99"]["mean"] <= 30
    assert document["recovery_from"] == "busiest link"
    assert spf["recovery"]["mean"] > 0 and forager["recovery"]["mean"] > 0


def test_stretch_and_rounds_to_a_share_of_the_saving():
    report = run_scenario(prepare("ring:5", Choices(protocol="spf")))
    a, b, c, d, e = (router["name"] for router in report["routers"])
    powers = [100, None, 60, 54, 52, 50.2, 50]
    report |= {
        "power": 50,
        "spf_power": 100,
        "saving": 0.5,
        "history": [
            {"round": n, "seconds": n, "power": power, "spf_power": 100, "unrouted": 0}
            for n, power in enumerate(powers)
        ],
        "flows": [
            {"from": a, "to": b, "rate": 1, "path": [a, e, d, c, b]},
            {"from": b, "to": c, "rate": 1, "path": [b, c]},
        ],
    }
    figures = figures_of(report)
    assert (figures["stretch"], figures["rounds_to_90"], figures["rounds_to_99"]) == (2.5, 3, 5)


def test_a_scenario_is_timed_on_its_own_failures(tmp_path):
    a, b = prepare("ring:5", Choices()).network.pairs[0]
    file = tmp_path / "cut.toml"
    file.write_text(
        f'version = 1\nnetwork = "ring:5"\n[[timeline]]\nat = 1\naction = "fail link"\na = "{a}"\nb = "{b}"\n'
    )
    document = compare(str(file), Choices(), ["spf"], [1], jobs=1)
    assert (document["recovery_from"], document["failed_link"], document["rounds"]) == ("scenario", None, None)
    assert (
        document["protocols"][0]["recovery"]["mean"]
        == run_scenario(prepare(str(file), Choices(protocol="spf")))["last_recovery"]
    )


def test_a_run_of_fixed_duration_is_failed_at_its_end():
    document = compare("ring:5", Choices(duration=0.2), ["antnet"], [1], jobs=1)
    assert document["protocols"][0]["recovery"]["mean"] > 0


def test_a_tree_has_no_link_to_fail():
    document = compare("grid:1x4", Choices(), ["spf"], [1], jobs=1)
    assert document["protocols"][0]["recovery"]["mean"] is None
    assert "Recovery is not measured" in experiments.comparison(document)


def test_the_table_fits_80_columns_however_many_protocols():
    document = compare("ring:5", Choices(rounds=5), ["antnet", "forager"], [1, 2], jobs=1)
    document["protocols"] *= 4
    text = experiments.comparison(document)
    assert text.count("forager") == 4
    assert max(map(len, text.splitlines())) <= 80


def test_bad_input_is_refused(antlab):
    assert "did you mean 'forager'" in antlab.refuses("compare", "ring:4", "--protocols", "spf,foragr")
    assert "--seeds" in antlab.refuses("compare", "ring:4", "--seeds", 0)


def test_a_mobile_network_compares_packets_and_no_power():
    name = "manet:nodes=5,area=600x300"
    document = compare(name, Choices(duration=4), [], [1, 2], jobs=1)
    assert [row["protocol"] for row in document["protocols"]] == ["spf", "aodv", "anthocnet"]
    assert (document["rounds"], document["failed_link"]) == (None, None)
    packets = run_scenario(prepare(name, Choices(protocol="aodv", seed=2, duration=4)))["packets"]
    aodv = document["protocols"][1]
    for figure in get_args(OfPackets):
        assert (aodv["runs"][1][figure], aodv[figure]["count"]) == (packets[figure], 2)
    assert (aodv["power"]["mean"], aodv["overloaded"]) == (None, 0)
    text = experiments.comparison(document)
    assert "p99 delay, ms" in text
    assert not any(word in text for word in ("power", "saving", "Recovery"))


def test_spf_forwards_packets_beside_aodv_and_forager_keeps_its_paths():
    names = ["forager", "spf", "aodv"]
    settings = [each.settings for each in scenarios_for("ring:4", Choices(packet_rate=3), names)]
    assert [(each.packet_rate, each.most_rounds) for each in settings] == [(None, 1000), (3, None), (3, None)]
    document = compare("ring:4", Choices(duration=2), names, [1], jobs=1)
    assert [row["delivery_ratio"]["count"] for row in document["protocols"]] == [0, 1, 1]
    assert [row["recovery"]["count"] for row in document["protocols"]] == [1, 0, 0]
    assert all(word in experiments.comparison(document) for word in ("power", "jitter"))
