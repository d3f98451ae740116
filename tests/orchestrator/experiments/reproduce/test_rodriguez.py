import csv

import pytest

from orchestrator import api
from orchestrator.commands.reproduce import reproduce
from orchestrator.experiments.reproduce.papers.rodriguez.trials import NSFNET, nsfnet_pairs, rounds_to
from orchestrator.results.saved import report_files
from orchestrator.scenarios.scenario import Choices, prepare
from tests.support.paths import ROOT
from topologies.loading import read_network


@pytest.mark.slow
def test_a_quick_figure_shows_the_routing_that_a_plain_run_finds(tmp_path, monkeypatch):
    monkeypatch.setattr(report_files, "FORMATS", ("svg",))
    reproduce(["rodriguez-figure-2"], out=tmp_path, quick=True, jobs=1)
    rows = csv.DictReader((tmp_path / "rodriguez-figure-2.csv").read_text().splitlines())
    found = {row["measure"]: float(row["mean"]) for row in rows if row["protocol"] == "antnet"}
    report = api.run("lattice:5", protocol="antnet", rounds=30)
    used = {frozenset((link["from"], link["to"])) for link in report["links"] if link["load"]}
    assert found["saving"] == pytest.approx(100 * report["saving"])
    assert (found["links"], found["links"] - found["unused"]) == (len(report["links"]) / 2, len(used))
    assert "antnet, cubic curve" in (tmp_path / "figures/rodriguez-figure-2.svg").read_text()


@pytest.mark.parametrize("matrix", ["coast to coast", "intra coast", "full mesh"])
def test_the_matrices_are_those_of_the_examples(matrix):
    demands = prepare(str(ROOT / f"examples/nsfnet-{matrix.replace(' ', '-')}.toml"), Choices()).network.demands
    assert sorted(nsfnet_pairs(matrix, read_network(NSFNET).adjacency)) == sorted((d.source, d.target) for d in demands)


def test_rounds_are_timed_by_the_fall_from_the_peak():
    history = [{"round": at, "power": power} for at, power in enumerate((100, 200, 150, 109, 120, 100, 105))]
    assert [rounds_to(share, history) for share in (0.9, 0.99)] == [3, 5]
