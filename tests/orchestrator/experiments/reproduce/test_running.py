"""Sharing and resuming trials, the folder's guards, and what is written."""

import csv
import math
import os
import shutil
import signal
import statistics

import msgspec
import pytest

from orchestrator.commands import reproduce as command
from orchestrator.errors import NotReached
from orchestrator.experiments.reproduce import papers
from orchestrator.experiments.reproduce.entry import Entry, Paper, Table, Verdict, grid
from orchestrator.experiments.reproduce.publishing import publish
from orchestrator.experiments.reproduce.rows import means, quantiles, spreads, summarise
from orchestrator.experiments.reproduce.running import reproduce
from orchestrator.results.figures.charts import Bars, Boxes, Chart, Lines, Point, Series, Steps, Trace
from orchestrator.results.figures.drawing import draw
from orchestrator.results.figures.style import paper_style, render
from orchestrator.results.saved import report_files
from orchestrator.schema.reproduction import Reproduction
from tests.support.live import eventually, family, has_ended
from topologies.errors import InputError


def root(name, number):
    return [{"root": math.sqrt(number), "infinite": math.inf}]


def entry(name, numbers):
    def present(rows):
        return [Table(summarise(rows, ["name"], ["root", "infinite"], [{"root": 2.5}]))]

    def trials(quick):
        return grid(root, name="=x", number=numbers)

    return PAPER, Entry(name, "Table 1", "Roots", Verdict.AGREES, "So.", trials=trials, present=present)


PAPER = Paper("roots", "Root et al.", "On Roots", [])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_table_has_the_interval_and_the_median_beside_the_papers_number(tmp_path):
    reproduce([entry("a", (1, 4, 36))], tmp_path, quick=False, jobs=1)
    row, infinite = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    # Student's t for two degrees of freedom is from a printed table.
    margin = 4.303 * statistics.stdev((1, 2, 6)) / math.sqrt(3)
    numbers = [float(row[key]) for key in ("paper", "mean", "low", "high", "median", "count")]
    assert numbers == pytest.approx([2.5, 3, 3 - margin, 3 + margin, 2, 3], rel=1e-3)
    assert (row["name"], infinite["mean"], infinite["count"]) == ("'=x", "", "0")


@pytest.mark.parametrize("quick", [False, True])
def test_a_quick_figure_says_so_and_leaves_out_the_papers_numbers(tmp_path, monkeypatch, quick):
    monkeypatch.setattr(report_files, "FORMATS", ("svg",))
    chart = Chart([Bars([Series("a", [Point("x", 1, paper=2)])])])
    publish(PAPER, Entry("a", "", "", Verdict.AGREES, "So.", present=lambda rows: [chart]), [], tmp_path, quick=quick)
    svg = (tmp_path / "figures/a.svg").read_text()
    assert ("Quick run" in svg, ">the paper<" in svg) == (quick, not quick)
    assert "Recorded verdict" in (tmp_path / "a.txt").read_text()


def test_entries_share_trials_and_a_damaged_one_is_run_again(tmp_path):
    both = [entry("a", (1, 4)), entry("b", (4, 9))]
    assert reproduce(both[:1], tmp_path, quick=False, jobs=1)["trials"] == 2
    document = reproduce(both, tmp_path, quick=False, jobs=1)
    assert (document["trials"], document["resumed"]) == (3, 2)
    assert msgspec.convert(document, Reproduction) == document
    before, (one, two, _) = contents(tmp_path), (tmp_path / "trials").iterdir()
    shutil.copy(one, two)
    one.write_text("{")
    assert reproduce(both, tmp_path, quick=False, jobs=1)["resumed"] == 1
    assert contents(tmp_path) == before


def test_a_failed_trial_keeps_back_only_the_entries_that_need_it(tmp_path):
    document = reproduce([entry("a", (1, -1)), entry("b", (1, 4))], tmp_path, quick=False, jobs=1)
    assert [(row["entries"], row["trial"]["number"]) for row in document["failed"]] == [(["a"], -1)]
    assert [path.name for path in sorted(tmp_path.glob("?.csv"))] == ["b.csv"]


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("manifest.json", ('"quick": false', '"quick": true'), "--quick"),
        ("manifest.json", ('"schema": 1', '"schema": 2'), "another format"),
        ("manifest.json", ("reproduction", "sweep"), "not a reproduction's"),
        ("mine.json", ("", ""), "other files"),
    ],
)
def test_a_foreign_folder_is_refused_and_left_as_it_is(tmp_path, name, change, cause):
    reproduce([entry("a", (1,))], tmp_path, quick=False, jobs=1)
    manifest = (tmp_path / "manifest.json").rename(tmp_path / name)
    manifest.write_text(manifest.read_text().replace(*change))
    before = contents(tmp_path)
    with pytest.raises(InputError, match=cause):
        reproduce([entry("a", (1, 4))], tmp_path, quick=False, jobs=1)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("names", "out", "jobs", "error", "cause"),
    [
        (["rodriguez-table3"], "out", 1, InputError, "did you mean rodriguez-table-3"),
        ([], "out", 1, InputError, "name an experiment"),
        (["rodriguez"], None, 1, InputError, "add --out"),
        (["rodriguez"], "out", 0, InputError, "--jobs"),
        (["lost-table-1"], "out", 1, NotReached, "cannot be run. Its data is gone"),
    ],
)
def test_bad_input_is_found_before_anything_is_written(tmp_path, monkeypatch, names, out, jobs, error, cause):
    lost = Entry("lost-table-1", "Table 1", "Lost", Verdict.CANNOT_BE_RUN, "Its data is gone.")
    monkeypatch.setattr(papers, "PAPERS", [*papers.PAPERS, Paper("lost", "Lost et al.", "Lost", [lost])])
    with pytest.raises(error, match=cause):
        command.reproduce(names, out=out and tmp_path / out, quick=True, jobs=jobs)
    assert not list(tmp_path.iterdir())


def test_an_interrupt_or_a_kill_leaves_no_worker_and_keeps_the_finished_trials(antlab, tmp_path):
    def finished():
        return {path: path.stat().st_ino for path in tmp_path.glob("out/trials/*.json")}

    for stop, number, status in ((os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGKILL, -9)):
        before = finished()
        process = antlab.start("reproduce", "rodriguez-table-4", "--quick", "--jobs", 2, "--out", "out")
        eventually(lambda before=before: len(finished()) > len(before))
        members = family(process.pid)
        stop(process.pid, number)
        assert process.wait() == status
        eventually(lambda members=members: all(map(has_ended, members)), timeout=10)
        assert before.items() <= finished().items()
        assert "Traceback" not in process.log.read_text()
    assert f"Reproducing: {len(before)} of" in process.log.read_text()


def test_each_kind_of_panel_draws_its_rows():
    rows = [{"name": name, "x": x, "y": x * y} for name in ("a", "$b$") for x in (1, 10) for y in (1, 2, 6)]
    summary = summarise(rows, ("name", "x"), ["y"], [{"x": 1, "y": 7}, {"x": 10, "y": "some"}])
    series = means(summary, "x", "y", by="name")
    panels = [Bars(series), Lines(series, log_y=True), Trace(series), Boxes(spreads(rows, "x", "y", by="name"))]
    with paper_style():
        figure = draw(Chart([*panels, Steps(series), Bars([]), Lines([])]))
        svg = render(figure, "svg").decode()
    assert [bar.get_height() for bar in figure.axes[0].patches] == [3, 30, 3, 30]
    assert list(figure.axes[2].lines[0].get_ydata()) == [3, 30]
    assert all(f">{label}<" in svg for label in ("$b$", "the paper", "median")) and "mathdefault" not in svg
    assert [row["upper_quartile"] for row in quantiles(rows, ("name", "x"), "y")] == [4, 40, 4, 40]
