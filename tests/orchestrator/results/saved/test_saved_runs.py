"""A saved run is whole or absent, takes nothing from the user, and opens again."""

import csv
import errno
import io
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from orchestrator.api import saved_report
from orchestrator.files import csv_text, write_atomically
from orchestrator.results.saved.runs import check_destination, open_run, save_run
from orchestrator.runner.running import run_scenario
from orchestrator.scenarios.scenario import Choices, prepare
from tests.support.paths import STORED
from topologies.errors import InputError

VERSION_1 = STORED / "run-1"
FILES = {"manifest.json", "scenario.toml", "report.json", "history.csv", "links.csv", "flows.csv", "events.csv"}

# Saves the run in argv[1] as argv[2] under one signal after another, each at a later step, until none is left.
INTERRUPTER = """
import os, shutil, signal, sys
from pathlib import Path
from orchestrator.results.saved.runs import open_run, save_run

run, base, number = open_run(Path(sys.argv[1])), Path(sys.argv[2]), int(sys.argv[3])
signal.signal(signal.SIGINT, signal.default_int_handler)
for step in range(100):
    folder = base / str(step)
    if (base / "before").exists():
        shutil.copytree(base / "before", folder)
    if not os.fork():
        steps = iter(range(100))
        def interrupt(event, _):
            if event in ("os.rename", "os.rmdir") and next(steps) == step:
                os.kill(os.getpid(), number)
        sys.addaudithook(interrupt)
        try:
            save_run(folder, run.scenario, run.report, overwrite=True)
        except KeyboardInterrupt:
            os._exit(1)
        os._exit(0)
    if not os.wait()[1]:
        break
"""


@pytest.fixture(scope="module")
def run():
    scenario = prepare("ring:5", Choices(traffic="random:6", seed=7))
    return scenario, run_scenario(scenario)


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "old")


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_saved_run_opens_and_repeats(run, tmp_path):
    folder = tmp_path / "new" / "parents" / "run"
    check_destination(folder, overwrite=False)
    assert not list(tmp_path.iterdir())
    save_run(folder, *run)
    assert set(contents(folder)) == FILES
    saved = open_run(folder)
    assert saved.report == run[1] == run_scenario(saved.scenario)
    assert {"antlab", "python", "numpy", "networkx"} <= saved.versions.keys()
    assert json.loads((folder / "manifest.json").read_text())["seed"] == 7
    flows = list(csv.DictReader((folder / "flows.csv").read_text().splitlines()))
    assert [(float(row["rate"]), row["path"].split(">")) for row in flows] == [
        (flow["rate"], flow["path"]) for flow in run[1]["flows"]
    ]


def test_a_run_of_format_1_opens():
    """The fixture stands for every run that users have saved. Never make it anew."""
    saved = open_run(VERSION_1)
    assert len(saved.scenario.network.nodes) == 4
    assert len(saved.scenario.timeline) == 1
    assert saved.report["power"] == sum(link["load"] ** 3 for link in saved.report["links"])
    assert saved.versions["antlab"] == "0.1.0"
    assert saved_report(str(VERSION_1)) == saved.report


def test_a_run_opens_without_its_plug_in(old):
    for path in (old / "scenario.toml", old / "report.json"):
        path.write_bytes(path.read_bytes().replace(b"forager", b"theirs"))
    assert open_run(old).scenario.settings.protocol == "theirs"


def test_the_series_keep_the_columns_of_format_1(run, tmp_path):
    save_run(tmp_path, *run)
    for path in VERSION_1.glob("*.csv"):
        assert (tmp_path / path.name).read_text().startswith(path.read_text().splitlines()[0])


def test_an_empty_folder_is_filled_and_not_replaced(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_run(Path(), *run)
    assert {path.name for path in Path().iterdir()} == FILES


def test_overwriting_is_asked_for_and_keeps_the_users_files(run, old):
    own = {"notes.txt": b"mine", "report.html": b"mine too", "figures/map.png": b"and mine"}
    (old / "figures").mkdir()
    for name, data in own.items():
        (old / name).write_bytes(data)
    before = contents(old)
    with pytest.raises(InputError, match="--overwrite"):
        save_run(old, *run)
    assert contents(old) == before
    (old / "figures" / "stretch.svg").write_text("<dc:title>antlab report</dc:title>")
    save_run(old, *run, overwrite=True)
    assert open_run(old).report == run[1]
    assert {name: data for name, data in contents(old).items() if name not in FILES} == own


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("out/thesis.tex", "", "not a saved run"),
        ("out/manifest.json", '{"format": "web app", "version": 1}', "not a saved run"),
        ("out/manifest.json", '{"format": "antlab-run", "version": 2}', "newer antlab"),
        ("out", "", "is a file"),
    ],
)
def test_what_is_not_ours_is_never_replaced(run, tmp_path, name, text, cause):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        save_run(tmp_path / "out", *run, overwrite=True)
    assert contents(tmp_path) == {name: text.encode()}


@pytest.mark.parametrize("name", ["file/below", "x" * 300])
def test_an_unwritable_place_is_refused_before_the_run(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"):
        check_destination(tmp_path / name, overwrite=False)


def test_a_full_disk_leaves_things_as_they_were(run, old, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    for folder in (old, tmp_path / "new"):
        with pytest.raises(InputError, match=f"cannot write {folder}: no space"):
            save_run(folder, *run, overwrite=True)
    with pytest.raises(InputError, match="no space"):
        write_atomically(old / "report.json", "new")
    assert contents(tmp_path) == before
    assert list(tmp_path.iterdir()) == [old]


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["SIGINT", "SIGKILL"])
@pytest.mark.parametrize("replacing", [False, True], ids=["new", "replacing"])
def test_an_interrupt_at_any_step_leaves_a_whole_run_or_none(run, tmp_path, number, replacing):
    save_run(tmp_path / "source", *run)
    if replacing:
        shutil.copytree(VERSION_1, tmp_path / "before")
    command = [sys.executable, "-c", INTERRUPTER, tmp_path / "source", tmp_path, str(int(number))]
    subprocess.run(command, check=True, timeout=60)
    allowed = [open_run(VERSION_1).report, run[1]] if replacing else [run[1]]
    folders = list(tmp_path.glob("[0-9]*"))
    assert len(folders) > (len(FILES) if replacing else 0)
    for folder in folders:
        assert open_run(folder).report in allowed
        if number == signal.SIGINT:
            assert set(contents(folder)) == FILES
        save_run(folder, *run, overwrite=True)
        assert open_run(folder).report == run[1]


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("manifest.json", None, "damaged"),
        ("manifest.json", lambda data: data.replace(b'"version": 1', b'"version": 2'), "format 2.*upgrade"),
        ("report.json", None, "report.json is missing"),
        ("report.json", lambda data: data[:200], "damaged .report.json"),
        ("report.json", lambda data: b"\xff" + data, "damaged .report.json"),
        ("report.json", lambda data: data.replace(b'"load"', b'"lead"'), "load"),
        ("report.json", lambda data: data.replace(b'"r1"', b'"r9"'), "different routers"),
        ("scenario.toml", lambda data: data[: data.index(b"links") + 20], "scenario.toml"),
    ],
)
def test_a_damaged_run_gives_one_line(old, name, change, cause):
    if change:
        (old / name).write_bytes(change((old / name).read_bytes()))
    else:
        (old / name).unlink()
    with pytest.raises(InputError, match=cause) as caught:
        open_run(old)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "cause"), [("absent", "does not exist"), (".", "not a saved run"), ("old/report.json", "is a file")]
)
def test_only_a_run_opens(old, name, cause):
    with pytest.raises(InputError, match=cause):
        open_run(old.parent / name)


def test_a_spreadsheet_finds_no_formula():
    row = ["=1+1", " @x", "-3", -3, 0.1, None, float("-inf"), True, 'a,"b"\nc', "Łódź"]
    (_, read) = csv.reader(io.StringIO(csv_text(["h"] * len(row), [row])))
    assert read == ["'=1+1", "' @x", "'-3", "-3", "0.1", "", "", "true", 'a,"b"\nc', "Łódź"]
    assert csv_text(["h"], [["a;=1"], [None]]) == 'h\n"a;=1"\n""\n'


@pytest.mark.parametrize(
    ("name", "choices"),
    [
        ("ring:4", Choices(protocol="spf", packet_rate=3, duration=2)),
        ("manet:nodes=6,area=700x300,pause=0", Choices(seed=3, packet_rate=2, duration=4)),
        ("manet:file=moves.ns2", Choices(protocol="aodv", duration=4)),
    ],
)
def test_a_run_of_packets_opens_and_repeats(tmp_path, monkeypatch, name, choices):
    monkeypatch.chdir(tmp_path)
    places = "".join(f"$node_({n}) set X_ {200.123456 * n}\n$node_({n}) set Y_ 10\n" for n in range(3))
    Path("moves.ns2").write_text(places + '$ns_ at 1.0 "$node_(2) setdest 900.5 40 90"\n')
    scenario, folder = prepare(name, choices), Path("run")
    report = run_scenario(scenario)
    save_run(folder, scenario, report)
    Path("moves.ns2").unlink()
    assert open_run(folder).report == report == run_scenario(prepare("run/scenario.toml", Choices()))
    history, flows = (
        list(csv.DictReader((folder / file).read_text().splitlines())) for file in ("history.csv", "flows.csv")
    )
    assert int(history[-1]["sent"]) == sum(int(row["sent"]) for row in flows) == report["packets"]["sent"] > 0
    assert (history[-1]["power"] == "") == ("radio" in report)
    (folder / "report.json").write_text(json.dumps(report).replace("total_delay", "other"))
    with pytest.raises(InputError, match=r"damaged.*total_delay"):
        open_run(folder)
