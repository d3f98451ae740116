"""Sweeps: the table, resuming, the folder's guards, and Dask."""

import csv
import functools
import json
import os
import signal
import sys

import pytest

from orchestrator.experiments import workers
from orchestrator.experiments.intervals import estimate
from orchestrator.experiments.sweep import Grid
from orchestrator.experiments.sweep import sweep as drawing_sweep
from orchestrator.results.saved import report_files
from orchestrator.results.varied import varied_key
from orchestrator.scenarios.scenario import Choices, prepare
from orchestrator.text import experiments
from tests.support.live import eventually, family, has_ended
from topologies.errors import InputError

TRIANGLE = "source,target\nA,B\nB,C\nA,C\n"
# Drawing takes longer than these runs do.
sweep = functools.partial(drawing_sweep, figures=False)


def grid(network="ring:4", protocols=("spf",), seeds=(1, 2)):
    return Grid([network], protocols, [], seeds, Choices(rounds=5))


def rows_in(folder):
    return list(csv.DictReader((folder / "results.csv").read_text().splitlines()))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_row_for_each_cell_and_no_formula(antlab, tmp_path):
    (tmp_path / "=x.csv").write_text(TRIANGLE)
    powers = ("--powers", "poly:0,0,0,1,log")
    antlab(
        "sweep", "=x.csv", "ring:4", "--protocols", "spf,forager", *powers, "--seeds", 1, "--no-figures", "--out", "out"
    )
    rows = rows_in(tmp_path / "out")
    assert len(rows) == 8
    assert {row["network"] for row in rows} == {"'=x.csv", "ring:4"}
    assert {row["curve"] for row in rows} == {"poly:0,0,0,1", "log"}
    assert float(rows[0]["power"]) == float(rows[0]["spf_power"])
    assert json.loads((tmp_path / "out/manifest.json").read_text())["schema"] == 1


def test_an_interrupted_sweep_leaves_no_worker_and_resumes(antlab, tmp_path):
    command = (
        "sweep",
        "ring:5",
        "--protocols",
        "antnet",
        "--rounds",
        40,
        "--seeds",
        12,
        "--jobs",
        2,
        "--out",
        "out",
        "--no-figures",
    )

    def finished():
        return len(list(tmp_path.glob("out/cells/*.json")))

    for stop, number, status in ((os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGKILL, -9)):
        before, process = finished(), antlab.start(*command)
        eventually(lambda before=before: finished() > before)
        members = family(process.pid)
        stop(process.pid, number)
        assert process.wait() == status
        eventually(lambda members=members: all(map(has_ended, members)), timeout=10)
        assert "Traceback" not in process.log.read_text()
    kept = finished()
    assert antlab.json(*command)["resumed"] == kept < 12
    whole = Grid(["ring:5"], ["antnet"], [], range(1, 13), Choices(rounds=40))
    sweep(whole, tmp_path / "whole", jobs=1)
    assert rows_in(tmp_path / "out") == rows_in(tmp_path / "whole")


def test_a_damaged_cell_is_run_again(tmp_path):
    first = sweep(grid(), tmp_path, jobs=1)
    (tmp_path / "cells/000001.json").write_text("{")
    again = sweep(grid(), tmp_path, jobs=1)
    assert (again["resumed"], again["results"]) == (1, first["results"])


def test_another_sweep_is_never_mixed_in(tmp_path):
    file, out = tmp_path / "net.csv", tmp_path / "out"
    file.write_text(TRIANGLE)
    sweep(grid(str(file)), out, jobs=1)
    before = contents(out)
    with pytest.raises(InputError, match="other seeds"):
        sweep(grid(str(file), seeds=(1, 2, 3)), out, jobs=1)
    file.write_text(TRIANGLE + "C,D\n")
    with pytest.raises(InputError, match="changed since"):
        sweep(grid(str(file)), out, jobs=1)
    assert contents(out) == before


@pytest.mark.parametrize("name", ["results.csv", "manifest.json"])
def test_other_files_are_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    for out in (tmp_path, tmp_path / name):
        with pytest.raises(InputError, match="folder"):
            sweep(grid(), out, jobs=1)
    assert contents(tmp_path) == {tmp_path / name: b"mine"}


def test_bad_input_is_found_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="unknown protocol"):
        sweep(grid(protocols=("spf", "ospf")), tmp_path / "out", jobs=1)
    assert not (tmp_path / "out").exists()


def test_a_run_that_fails_or_dies_does_not_stop_the_others():
    results = dict(workers.run_all(int, ["1", "x", "3"], 2))
    assert (results[0], type(results[1]), results[2]) == (1, workers.Failure, 3)
    assert [type(result) for _, result in workers.run_all(os._exit, [1, 1, 1], 2)] == [workers.Failure] * 3


def test_without_dask_the_error_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"install .*\[dask\]"):
        sweep(grid(), tmp_path / "out", jobs=1, scheduler="tcp://127.0.0.1:1")
    assert not (tmp_path / "out").exists()


def test_a_dask_cluster_gives_the_same_table_without_the_input_files(antlab, tmp_path):
    distributed = pytest.importorskip("distributed")
    # The worker runs in another folder, where this name finds nothing.
    (tmp_path / "net.csv").write_text(TRIANGLE)
    command = ("sweep", "net.csv", "--protocols", "spf,forager", "--seeds", 2, "--no-figures", "--out")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        antlab(*command, "dask", "--scheduler", cluster.scheduler_address)
    antlab(*command, "local", "--jobs", 1)
    assert rows_in(tmp_path / "dask") == rows_in(tmp_path / "local")


def test_a_sweep_of_pause_times_has_intervals_and_a_figure_and_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(report_files, "FORMATS", ("svg",))
    names = [f"manet:nodes=4,area=400x300,pause={pause}" for pause in (30, 0)]
    pauses = Grid(names, [], [], (1, 2), Choices(duration=3))
    document = drawing_sweep(pauses, tmp_path, jobs=1)
    delay = estimate(row["mean_delay"] for row in document["results"][:2])
    first, _ = csv.DictReader((tmp_path / "summary.csv").read_text().splitlines())
    assert (float(first["mean_delay_mean"]), float(first["mean_delay_margin"])) == (delay["mean"], delay["margin"])
    assert (first["protocol"], first["curve"], first["power_mean"]) == ("anthocnet", "", "")
    assert "Pause time (s)" in (tmp_path / "figures/pause.svg").read_text()
    assert "jitter, ms" in experiments.sweep(document)
    before = contents(tmp_path)
    (tmp_path / "cells/000001.json").unlink()
    assert drawing_sweep(pauses, tmp_path, jobs=1)["resumed"] == 3
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("keys", "found"),
    [
        (["4", "4,pause=0"], ("pause", [30, 0])),
        (["4", "6"], ("nodes", [4, 6])),
        (["4,area=900x300", "4,area=600x300"], ("width", [900, 600])),
        (["4,bitrate=500kbps", "4"], ("bitrate", [0.5, 2])),
        (["4,pause=0", "4,speed=5"], None),
        (["4,seed=1", "4,seed=2"], None),
    ],
)
def test_the_key_that_varies(keys, found):
    varied = varied_key({f"manet:{text}": prepare(f"manet:{text}", Choices()).network for text in keys})
    assert (varied and (varied.key, list(varied.values.values()))) == found
