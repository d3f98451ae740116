"""Whichever write or rename fails, and wherever the writer dies, a saved folder is the old one or the new one."""

import errno
import itertools
import os
import shutil

import pytest

from orchestrator import api
from orchestrator.commands.report import report
from orchestrator.commands.reproduce import reproduce
from orchestrator.results.figures import figure_files
from orchestrator.results.saved import folders, rehearsals, report_files
from topologies.errors import InputError

OLD = {"a.json": b"old", "page.html": b"old", "figures/one.svg": b"old", "gone/two.svg": b"old"}
NEW = {"a.json": b"new", "b.csv": b"new", "figures/one.svg": b"new", "more/three.svg": b"new"}
OWN = {"notes.txt": b"mine", "figures/photo.png": b"mine"}


def visible(folder):
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in files.items() if not name.startswith(".antlab-")}


def as_read(folder):
    files = {name: folders.current(folder, name) for name in OLD | NEW | OWN}
    return {name: file.read_bytes() for name, file in files.items() if file.exists()}


def before_each_step(patch, action, steps=("fsync", "mkdir", "rename", "replace", "rmdir", "unlink")):
    def preceded(call):
        return lambda *given, **named: (action(), call(*given, **named))[1]

    for name in steps:
        patch.setattr(os, name, preceded(getattr(os, name)))


def failing_at(step):
    steps = itertools.count()

    def fail():
        if next(steps) == step:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    return fail


@pytest.fixture
def old(tmp_path):
    folders.write_together(tmp_path / "old", OLD | OWN)
    return tmp_path / "old"


def test_a_failure_at_any_step_leaves_the_old_files(old):
    for step in itertools.count():
        with pytest.MonkeyPatch.context() as patch:
            before_each_step(patch, failing_at(step), ("fsync", "rename", "replace"))
            try:
                folders.write_together(old, NEW, OLD)
                break
            except InputError as error:
                assert "no space" in str(error)
        assert visible(old) == OLD | OWN and not list(old.glob(".*"))
    assert step > len(OLD) + 2 * len(NEW)
    assert visible(old) == NEW | OWN
    assert {path.name for path in old.iterdir()} == {"a.json", "b.csv", "figures", "more", "notes.txt"}


def test_a_kill_at_any_step_leaves_one_or_the_other(old, tmp_path):
    copies, copying = [], []

    def copy_what_a_kill_would_leave():
        if not copying:
            copying.append(True)
            copies.append(shutil.copytree(old, tmp_path / str(len(copies))))
            copying.clear()

    with pytest.MonkeyPatch.context() as patch:
        before_each_step(patch, copy_what_a_kill_would_leave)
        folders.write_together(old, NEW, OLD)
    states = [as_read(folder) for folder in copies]
    assert [state for state, _ in itertools.groupby(states)] == [OLD | OWN, NEW | OWN]
    for folder, state in zip(copies, states, strict=True):
        assert OWN.items() <= visible(folder).items()
        assert not {b"old", b"new"} <= set(visible(folder).values())
        folders.finish_saving(folder)
        assert visible(folder) == state


def test_a_users_folder_is_not_replaced_by_a_file(old):
    (old / "b.csv").mkdir()
    with pytest.raises(InputError, match="in the way"):
        folders.write_together(old, NEW, OLD)
    assert visible(old) == OLD | OWN


def run_and_report(out, network):
    api.run(network, protocol="spf", out=out, overwrite=True)
    report([out], None)


def report_elsewhere(out, network):
    if not (saved := out.parent / network.replace(":", "")).exists():
        api.run(network, protocol="spf", out=saved)
    report([saved], out)


def compare(out, network):
    api.compare(network, protocols="spf", seeds=1, jobs=1, out=out, overwrite=True)


@pytest.fixture
def blank_figures(monkeypatch):
    """Drawing would take most of the time. No two are the same, so an old one is told from a new one."""
    numbers = itertools.count()
    monkeypatch.setattr(report_files, "FORMATS", ("svg",))
    svg = '<svg viewBox="0 0 1 {}"><title>antlab report</title></svg>'
    monkeypatch.setattr(figure_files, "render", lambda *_: svg.format(next(numbers)).encode())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("save", "last_file"),
    [
        (run_and_report, "recording.json"),
        (report_elsewhere, "stretch.svg"),
        (compare, "protocols.svg"),
        (lambda out, _: reproduce(["rodriguez-figure-3"], out=out, quick=True, jobs=1), "rodriguez-figure-3.svg"),
    ],
    ids=["run", "report", "compare", "reproduce"],
)
def test_a_command_whose_last_file_finds_no_room_changes_nothing(tmp_path, monkeypatch, blank_figures, save, last_file):
    def write_new(path, data, write=folders.write_new):
        if path.name == last_file and tmp_path / "out" in path.parents:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write(path, data)

    save(tmp_path / "out", "ring:3")
    before = visible(tmp_path / "out")
    monkeypatch.setattr(folders, "write_new", write_new)
    with pytest.raises(Exception, match="no space"):
        save(tmp_path / "out", "ring:4")
    assert visible(tmp_path / "out") == before


def test_an_earlier_rehearsal_goes_with_its_routers_and_with_its_schedule(tmp_path, blank_figures):
    def plan():
        api.plan_schedule("ring:3", capacity=100, profile="1:24", method="trim", out=tmp_path, overwrite=True)

    plan()
    folder = tmp_path / rehearsals.FOLDER
    rehearsals.save_rehearsal(folder, rehearsals.HEADER, "", {"a": '! Router "a"'})
    (folder / "mine.conf").write_text("mine")
    rehearsals.save_rehearsal(folder, rehearsals.HEADER, "", {"b": '! Router "b"'})
    assert set(visible(folder)) == {"rehearsal.json", "commands.txt", "b.conf", "mine.conf"}
    plan()
    assert set(visible(folder)) == {"mine.conf"}
