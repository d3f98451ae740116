"""`--protocol mine.py`, wherever a protocol is named."""

import json
import shutil

import pytest

import antlab as api
from tests.support.live import eventually
from tests.support.paths import EXAMPLES
from tests.support.plugins import write_protocol

TWO = "from antlab.plugin import DistanceVector\nclass A(DistanceVector): pass\nclass B(A): default_curve = 'linear'\n"
WITH_HELPER = "import helper\nfrom antlab.plugin import DistanceVector\nclass Mine(DistanceVector):\n"
WITH_HELPER += "    default_curve = helper.CURVE\n"


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        (TWO, "other.py", "cannot read the protocol's file other.py: no such file"),
        (TWO, "mine", "did you mean 'mine.py'"),
        (TWO, "mine.py", "several protocols (A, B); choose one, as in mine.py:B"),
        (TWO, "mine.py:C", "no protocol class 'C'; choose from A, B"),
        ("from antlab.plugin import Protocol", "mine.py", "mine.py defines no protocol"),
        ("x = 1\ndef f(:\n", "mine.py", "mine.py, line 2: SyntaxError"),
        ("\n\nimport nothing_like_it", "mine.py", "mine.py, line 3: ModuleNotFoundError"),
        ("import sys\nsys.exit(0)", "mine.py", "mine.py, line 2: SystemExit"),
        ("import broken", "mine.py", "broken.py, line 2: NameError"),
        (f"{TWO}class C(A):\n @classmethod\n def on_radio(cls): x", "mine.py:C", "line 6, in on_radio: NameError"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused(text, name, cause, tmp_path):
    (tmp_path / "mine.py").write_text(text)
    (tmp_path / "broken.py").write_text("\nx")
    with pytest.raises(api.InputError) as raised:
        api.run("ring:3", protocol=name)
    assert cause in str(raised.value)


def test_the_manuals_protocol_runs(tmp_path):
    manual = (EXAMPLES.parent / "docs/own-protocol.md").read_text()
    (tmp_path / "mine.py").write_text(manual.partition("```python")[2].partition("```")[0])
    assert api.run("grid:3x3", protocol="mine.py")["converged"]


def test_each_file_gets_the_modules_beside_it_as_they_are_now(tmp_path):
    def power(folder, curve=None):
        if curve:
            write_protocol(tmp_path, WITH_HELPER, name=f"{folder}/mine.py", whole=True)
            (tmp_path / folder / "helper.py").write_text(f"CURVE = {curve!r}")
        return api.run("ring:3", protocol=f"{folder}/mine.py")["power"]

    assert (power("a", "linear"), power("b", "cubic"), power("a"), power("a", "cubic")) == (60, 6000, 60, 6000)


def test_a_scenario_finds_its_file_and_a_saved_run_opens_without_it(antlab, tmp_path):
    write_protocol(tmp_path, TWO, name="study/mine.py", whole=True)
    (tmp_path / "study/lab.toml").write_text('version = 1\nnetwork = "ring:3"\nprotocol = "mine.py:B"\n')
    report = antlab.json("run", "study/lab.toml", "--out", "saved")
    assert (report["protocol"], report["power"]) == ("study/mine.py:B", 60)
    assert antlab.json("run", "saved/scenario.toml")["flows"] == report["flows"]
    assert "containers cannot read study/mine.py:B" in antlab.refuses("compose", "study/lab.toml")
    (tmp_path / "study/mine.py").write_text("raise SystemExit('this was run')")
    assert antlab.json("inspect", "study/lab.toml")["nodes"] == 3
    shutil.rmtree(tmp_path / "study")
    assert api.saved_report("saved") == report


@pytest.mark.slow
def test_workers_run_the_file_and_a_sweep_notices_an_edit(tmp_path):
    shutil.copy(EXAMPLES / "own-protocol/downhill.py", tmp_path)
    document = api.compare("ring:4", protocols="spf,downhill.py", seeds=1, jobs=2)
    assert [(row["protocol"], row["converged"]) for row in document["protocols"]] == [("spf", 1), ("downhill.py", 1)]
    write_protocol(tmp_path)
    for resumed in (0, 1):
        assert api.sweep("ring:3", protocols="mine.py", seeds=1, out="sweep", figures=False)["resumed"] == resumed
    write_protocol(tmp_path, "default_curve = None")
    with pytest.raises(api.InputError, match="changed since"):
        api.sweep("ring:3", protocols="mine.py", seeds=1, out="sweep", figures=False)
    with pytest.raises(api.InputError, match="workers cannot read mine"):
        api.sweep("ring:3", protocols="mine.py", out="other", scheduler="")


def test_a_router_runs_only_the_file_of_its_own_command_line(antlab, tmp_path):
    marking = "import os\nopen(f'ran-{os.getpid()}', 'w').close()\n"
    write_protocol(tmp_path, marking + TWO, whole=True)
    antlab.up("ring:3", "--protocol", "mine.py:B", "--remote", "r0")
    refused = antlab.start("node", "r0")
    assert refused.wait(60) == 2
    (line,) = refused.log.read_text().splitlines()
    assert "start this router with --protocol mine.py:B" in line
    assert not (tmp_path / f"ran-{refused.pid}").exists()

    copy = TWO + "def fail(self, flow): 1 / 0\nB.path_changed = fail\n"
    write_protocol(tmp_path, copy, name="elsewhere/mine.py", whole=True)
    router = antlab.start("node", "r0", "--protocol", "elsewhere/mine.py:B")
    report = eventually(lambda: (report := antlab.json("status"))["converged"] and report)
    assert (report["power"], report["protocol_errors"][0]["router"]) == (60, "r0")
    assert f"protocol = {json.dumps(str(tmp_path / 'mine.py:B'))}" in antlab("save").stdout
    antlab("down")
    assert router.wait(60) == 0
    assert router.log.read_text().count("elsewhere/mine.py, line 4, in fail: ZeroDivisionError") == 1
