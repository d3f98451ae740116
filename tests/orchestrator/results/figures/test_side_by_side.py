"""The figures in which a comparison, a sweep and several saved runs show their protocols together."""

import csv
import json
import shutil
import statistics
from typing import get_args

import msgspec
import pytest

from orchestrator import api
from orchestrator.commands.report import report
from orchestrator.experiments.saved_runs import side_by_side
from orchestrator.results.figures.side_by_side import SideBySide
from orchestrator.results.saved import report_files
from orchestrator.results.saved.runs import open_run
from orchestrator.schema.comparison import Comparison
from orchestrator.schema.figures import Estimates, Figures, Measure
from orchestrator.schema.sweep import Summary, Sweep
from tests.support.paths import STORED

PROTOCOLS, SEEDS, GIVEN = ("antnet", "forager"), (1, 2, 3), {"traffic": "random:8", "rounds": 12}
# Student's t for two degrees of freedom, from a printed table.
T_OF_THREE = 4.303


@pytest.fixture(autouse=True)
def one_format(monkeypatch):
    monkeypatch.setattr(report_files, "FORMATS", ("svg",))


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    return {
        folder / f"{protocol}-{seed}": api.run(
            "ring:5", protocol=protocol, seed=seed, out=folder / f"{protocol}-{seed}", **GIVEN
        )
        for protocol in PROTOCOLS
        for seed in SEEDS
    }


def shares_at(runs, protocol, round_):
    return [
        [sample["power"] for sample in run["history"] if sample["round"] <= round_][-1] / run["spf_power"]
        for run in runs.values()
        if run["protocol"] == protocol
    ]


@pytest.mark.slow
def test_a_comparison_a_sweep_and_saved_runs_give_the_mean_of_the_single_runs(runs, tmp_path):
    options = {"protocols": PROTOCOLS, "seeds": len(SEEDS), "jobs": 1, **GIVEN}
    compared = api.compare("ring:5", out=tmp_path / "compare", **options)
    swept = api.sweep("ring:5", out=tmp_path / "sweep", **options)
    saved = report(list(runs), tmp_path / "report")
    del saved["page"], saved["figures"]
    # Converting drops a key that is not declared, and refuses one that is missing.
    for document, declared in ((compared, Comparison), (swept, Sweep), (saved, Summary)):
        assert msgspec.convert(document, declared) == document
    for rows in (compared["protocols"], swept["summary"], saved["summary"]):
        assert [row["protocol"] for row in rows] == list(PROTOCOLS)
        for row in rows:
            trace, shares = row["convergence"], shares_at(runs, row["protocol"], 4)
            found = {part: values[trace["x"].index(4)] for part, values in trace["of_spf"].items()}
            margin = T_OF_THREE * statistics.stdev(shares) / 3**0.5
            expected = {"mean": statistics.mean(shares), "margin": margin, "median": statistics.median(shares)}
            assert found == pytest.approx(expected, rel=1e-3)
    for folder in ("compare", "sweep", "report"):
        for name in ("convergence", "protocols"):
            text = (tmp_path / folder / f"figures/{name}.svg").read_text()
            assert all(f">{protocol}<" in text for protocol in PROTOCOLS)
    line = api.plot(compared, "convergence").axes[0].lines[0]
    assert line.get_ydata()[list(line.get_xdata()).index(4)] == pytest.approx(
        100 * statistics.mean(shares_at(runs, "antnet", 4))
    )
    table = list(csv.DictReader((tmp_path / "compare/convergence.csv").read_text().splitlines()))
    assert float(table[0]["of_spf_mean"]) == 1


def test_a_sweep_with_cells_of_an_older_release_draws_no_partial_mean(tmp_path):
    options = {"protocols": "forager", "seeds": 2, "jobs": 1, "out": tmp_path, "figures": False}
    assert list(SideBySide.of_summary(api.sweep("ring:4", **options)).figures()) == ["convergence", "protocols"]
    cell = tmp_path / "cells/000000.json"
    cell.write_text(json.dumps({key: value for key, value in json.loads(cell.read_text()).items() if key != "trace"}))
    assert list(SideBySide.of_summary(api.sweep("ring:4", **options)).figures()) == ["protocols"]


def test_only_runs_that_differ_in_their_seed_are_pooled(runs, tmp_path):
    first = next(iter(runs))
    api.run("ring:5", protocol="antnet", indirect_cost="trancas", out=tmp_path / "other", **GIVEN)
    folders = {"a": first, "b": first.with_name("antnet-2"), "other": tmp_path / "other", "old": STORED / "run-1"}
    summary = side_by_side({name: open_run(folder) for name, folder in folders.items()})["summary"]
    labels = [(row["protocol"], row["runs"]) for row in summary]
    assert labels[:2] == [("antnet, indirect cost paper", 2), ("antnet, indirect cost trancas", 1)]
    assert len(labels) == 3


def test_a_run_given_twice_is_no_second_sample_and_its_folders_name_stays_text(runs, tmp_path):
    first = next(iter(runs))
    copy = shutil.copytree(first, tmp_path / "<b>$x$")
    with pytest.raises(api.InputError, match="add --out"):
        report([first, copy], None)
    assert [row["runs"] for row in report([first, copy], tmp_path / "out")["summary"]] == [1, 1]
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;b&gt;$x$" in page and "<b>$x$" not in page


def test_every_measure_is_a_figure_of_a_run_with_an_estimate():
    assert set(get_args(Measure)) == Estimates.__annotations__.keys() <= Figures.__annotations__.keys()


def test_a_comparison_of_the_first_release_is_drawn_and_a_damaged_one_is_refused():
    stored = json.loads((STORED / "comparison-1.json").read_text())
    assert [bar.get_height() for bar in api.plot(stored, "stretch").axes[0].patches] == [1]
    assert api.plot(stored, "protocols").axes
    del stored["protocols"][0]["power"]["mean"]
    with pytest.raises(api.InputError, match=r"not a whole comparison.*`mean`.*protocols\[0\].power"):
        api.plot(stored)
