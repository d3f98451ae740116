"""What a laptop with Windows can run. tests/support/windows/ hides Unix from a Python and from its workers."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from orchestrator import api, files
from orchestrator.experiments import workers
from tests.support.paths import ROOT

pytestmark = pytest.mark.slow

LINKS = "source,target,capacity,members\nŁódź,AUX,20G,2\nAUX,a:b?,20G,2\na:b?,Łódź,20G,2\n"
TRAFFIC = "time,source,target,rate\n00:00,Łódź,AUX,1G\n01:00,Łódź,AUX,2G\n"
SWEEP = "sweep ring:4 ring:5 --protocols spf --seeds 1 --jobs 2 --no-figures --out grid --json"
WORKING = [
    "--help",
    "list",
    "run łącza.csv --demands traffic.csv --sleep --out saved --json",
    "run łącza.csv --out saved --overwrite",
    "report saved",
    "compare ring:4 --protocols spf,forager --seeds 1 --jobs 1",
    SWEEP,
    SWEEP + " --jobs 1",
    "chaos ring:4 --engine sim --protocol spf --duration 2",
    "reproduce giroire-table-1 --quick --jobs 1 --out paper",
    "bound ring:4",
    "plan sleep ring:4 --method ilp-default",
    "plan survive ring:5 ring:5",
    "plan schedule łącza.csv --demands traffic.csv --syntax frr --out tonight",
    "locate alarms.csv",
]
LIVE = [
    *("up ring:4", "up ring:4 --detach", "run ring:4 --engine mqtt", "compare ring:4 --engine mqtt"),
    *("chaos ring:4 --engine mqtt", "status", "down", "node r0", "exec r0", "rehearse tonight"),
]
# One process runs all the commands, because the imports are most of the cost of each.
DRIVER = """
import contextlib, io, json, pathlib, sys
import antlab
from orchestrator import __main__, cli
from orchestrator.experiments import resumable, workers
from orchestrator.results.saved import report_files

report_files.FORMATS = ("svg",)
app = cli.make_app()
cli.make_app = lambda modules: app

def command(line):
    sys.argv[1:] = line.split()
    out, err = (io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True) for _ in range(2))
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            __main__.main()
        except SystemExit as end:
            return [end.code or 0, *(stream.buffer.getvalue().decode(errors="replace") for stream in (out, err))]

results = {line: command(line) for line in json.load(sys.stdin)}
results["workers"] = [str(result) for _, result in workers.run_all(__import__, ["fcntl", "resource"], 2)]
results["api"] = antlab.run("ring:5")
with resumable.claim(pathlib.Path("busy"), resumable.Kind("sweep", "cells", {}), {}):
    results["busy"] = command("sweep ring:4 --out busy")
json.dump(results, sys.stdout)
"""


def test_all_but_live_labs_works_and_those_say_what_they_need(tmp_path):
    for name, text in {"łącza.csv": LINKS, "traffic.csv": TRAFFIC, "alarms.csv": "path,alarm\nA>B,1\nB>C,0\n"}.items():
        (tmp_path / name).write_text(text, "utf-8", newline="\r\n")
    path = os.pathsep.join([str(ROOT / "tests" / "support" / "windows"), str(ROOT)])
    done = subprocess.run(
        [sys.executable, "-c", DRIVER],
        input=json.dumps(WORKING + LIVE),
        env={**os.environ, "PYTHONPATH": path, "ANTLAB_HOME": str(tmp_path / "home")},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    results = json.loads(done.stdout)
    assert {line: results[line] for line in WORKING if results[line][0]} == {}
    for line in LIVE:
        status, out, err = results[line]
        assert (status, out, err.count("\n"), "needs Linux or macOS" in err) == (2, "", 1, True), (line, err)

    assert ["ModuleNotFoundError" in result for result in results["workers"]] == [True, True]
    assert results["api"] == api.run("ring:5")
    first, again = (json.loads(results[line][1]) for line in (SWEEP, SWEEP + " --jobs 1"))
    assert (first["failed"], len(first["results"]), again["resumed"]) == ([], 2, 2)
    assert results["busy"][0] == 2 and "another sweep is running" in results["busy"][2]
    assert list(tmp_path.rglob(".antlab*")) == []
    assert "Łódź" in {router["name"] for router in api.saved_report(tmp_path / "saved")["routers"]}
    assert "Łódź" in (tmp_path / "saved" / "replay.html").read_text("utf-8")
    assert (tmp_path / "tonight" / "commands" / "AUX_.txt").is_file()


def test_what_a_worker_prints_spoils_neither_its_answer_nor_the_output(tmp_path, monkeypatch, capfd):
    (tmp_path / "sitecustomize.py").write_text("print('starting', end='', flush=True)")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), str(ROOT)]))
    assert dict(workers.run_all(print, ["one", "two"], 2)) == {0: None, 1: None}
    out, err = capfd.readouterr()
    assert (out, "one" in err, "two" in err) == ("", True, True)


def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "Access is denied")], Path.replace

    def scanned(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(Path, "replace", scanned)
        files.write_atomically(tmp_path / "table.csv", "new")
    assert (refusals, (tmp_path / "table.csv").read_text()) == ([], "new")
