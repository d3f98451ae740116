"""A lab that cannot start names the cause, even where no log can be written."""

import os
import signal
import subprocess

import pytest

from orchestrator.commands.lab_options import UpOptions
from orchestrator.commands.up import plan_lab
from orchestrator.errors import NotReached
from orchestrator.runner import detaching
from orchestrator.scenarios.choices import Choices

UP = ("up", "ring:3", "--protocol", "spf", "--traffic", "none", "--detach")
OWN_MOUNTS = ("unshare", "--user", "--map-root-user", "--mount")


def refusal(antlab, script, *prefix):
    """Standard error of `up`, after the shell has run `script`."""
    command = [*prefix, "sh", "-c", f'{script}; exec "$@"', "sh", *antlab.program, *UP]
    done = subprocess.run(command, env=antlab.env, cwd=antlab.folder, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (2, "")
    (line,) = done.stderr.splitlines()
    return line


@pytest.mark.slow
def test_a_full_disk_is_named(antlab):
    mount = "mkdir -p home && mount -t tmpfs -o size=4k full home"
    if subprocess.run(["sh", "-c", f"{' '.join(OWN_MOUNTS)} sh -c '{mount}'"], cwd=antlab.folder).returncode:
        pytest.skip("this user cannot mount a small disk")
    line = refusal(antlab, f"{mount} && head -c 4096 /dev/zero > home/filling", *OWN_MOUNTS)
    assert "default.lab: No space left on device" in line


@pytest.mark.slow
def test_a_broker_with_nowhere_to_write_says_so(antlab):
    assert "cannot write a temporary file" in refusal(antlab, "ulimit -f 0")


@pytest.mark.parametrize(
    ("end", "cause"), [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: os.kill(os.getpid(), signal.SIGKILL), "Killed")]
)
def test_a_crash_is_named(monkeypatch, tmp_path, end, cause):
    monkeypatch.setenv("ANTLAB_HOME", str(tmp_path))
    monkeypatch.setattr(detaching, "host", lambda *_: end())
    with pytest.raises(NotReached, match=cause) as raised:
        detaching.detach(plan_lab("ring:3", Choices(), UpOptions(), lab="crash", broker=None))
    assert ("crash.log" in str(raised.value)) == bool((tmp_path / "crash.log").read_bytes())
