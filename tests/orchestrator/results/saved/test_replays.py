from pathlib import Path

import pytest

import antlab
from orchestrator.commands.report import report
from orchestrator.results.figures import run_figures


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    """They would take most of the time."""
    monkeypatch.setattr(run_figures, "figures", lambda *_: {})


def replay(folder):
    page = report([folder], None).get("replay")
    return page and Path(page)


def test_a_new_run_takes_the_old_replay_away_and_a_users_files_stay(tmp_path):
    antlab.run("ring:3", out=tmp_path)
    page = replay(tmp_path)
    assert '"r2"' in page.read_text()
    antlab.run("ring:4", out=tmp_path, overwrite=True)
    assert not page.exists()

    page.write_text("mine")
    with pytest.raises(antlab.InputError, match="was not made by `antlab report`"):
        replay(tmp_path)
    (tmp_path / "recording.json").write_text("mine")
    antlab.run("ring:4", out=tmp_path, overwrite=True)
    assert (replay(tmp_path), page.read_text(), (tmp_path / "recording.json").read_text()) == (None, "mine", "mine")


def test_a_recording_that_cannot_be_read_is_named(tmp_path):
    antlab.run("ring:3", out=tmp_path)
    file = tmp_path / "recording.json"
    whole = file.read_text()
    for text, cause in ((whole[:500], "is damaged"), (whole.replace('"version":1', '"version":2', 1), "upgrade")):
        file.write_text(text)
        with pytest.raises(antlab.InputError, match=cause):
            replay(tmp_path)
    for encoding in ("utf-8-sig", "utf-16"):
        file.write_text(whole.replace(",", ",\r\n", 5), encoding)
        assert replay(tmp_path).exists()
