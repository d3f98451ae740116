"""What `antlab guard` does before it touches a router. tests/nodeagent/host/guard/ runs it on some."""

import shutil
import subprocess
import sys

import pytest

from orchestrator.cli import make_app
from tests.support.frr_routers import save_plan
from topologies.errors import InputError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it runs on Linux")


@pytest.fixture
def guard(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ANTLAB_BROKER", raising=False)
    return lambda *arguments: make_app(["guard_agent"])(["guard", *arguments], standalone_mode=False)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("A --plan plan", "name it with --broker"),
        ("Z --plan plan", "no plan for 'Z'"),
        ("A --plan bare", "rates have no unit"),
        ("A --plan plan --port B", "--port takes NEIGHBOUR=INTERFACE"),
        ("A --plan plan --port Z=eth0", "unknown neighbour 'Z'"),
        ("A --plan plan --metrics 70000", "--metrics takes a port"),
        ("A --plan plan --parameter quiet=1", "quiet_seconds"),
    ],
)
def test_bad_input_names_its_cause(guard, tmp_path, arguments, cause):
    save_plan(tmp_path / "plan")
    save_plan(tmp_path / "bare", bits_per_unit=None)
    with pytest.raises(InputError, match=cause):
        guard(*arguments.split())


def test_waking_needs_neither_plan_nor_broker(guard, capsys):
    guard("A", "--plan", "gone", "--wake", "--state", "state")
    assert "no agent has left anything" in capsys.readouterr().err


@pytest.mark.slow
def test_the_unit_wakes_everything_and_holds_no_password(guard, tmp_path, monkeypatch, capsys):
    plan = save_plan(tmp_path / 'a "plan" 100% $HOME')
    monkeypatch.setenv("ANTLAB_BROKER", "mqtts://user:secret@127.0.0.1")
    guard("A", "--plan", plan.name, "--apply", "--port", "B=bond0:e1,e2,e3", "--systemd")
    unit = capsys.readouterr().out
    lines = dict(line.split("=", 1) for line in unit.splitlines() if "=" in line)
    assert lines["ExecStart"].endswith(" --apply --port=B=bond0:e1,e2,e3 -- A")
    assert lines["ExecStopPost"].endswith(r'/a \x22plan\x22 100%% $$HOME" --wake -- A')
    assert "secret" not in unit
    if shutil.which("systemd-analyze"):
        (file := tmp_path / "antlab-guard.service").write_text(unit)
        done = subprocess.run(["systemd-analyze", "verify", file], capture_output=True, text=True)
        assert (done.returncode, file.name in done.stderr) == (0, False), done.stderr
