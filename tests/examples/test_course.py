"""Each lab's solution passes its check, and its starting file and the usual mistakes fail for the right reason."""

import json
import os
import runpy
import shutil
import subprocess
import sys

import nbclient
import nbformat
import pytest

from tests.support.paths import ROOT

COURSE = ROOT / "examples" / "course"
SOLUTIONS = {int(file.name[3]): file for file in (COURSE / "solutions").glob("lab*.py")}
MINIMUM_CUT = "list(nx.minimum_edge_cut(nx.Graph(links), path[0], path[-1]))"
# The lab, a piece of its solution, what a student writes instead, and what the check must then say.
MISTAKES = [
    (1, MINIMUM_CUT, "[link for link in links if path[0] in link]", "takes 4 cuts, and 2 would do"),
    (1, MINIMUM_CUT, "list(zip(path, path[1:]))", "It still gets through"),
    (1, MINIMUM_CUT, "[('Essen', 'Turin'), ('Essen', 'Hull')]", "This network has no link"),
    (1, MINIMUM_CUT, "path[0], path[1]", "Return a list of pairs"),
    (1, MINIMUM_CUT, "path[99]", "line 7: IndexError"),
    (2, "port.power(port.load + RATE) - port.power(port.load)", "port.load", "is cheaper"),
    (2, " - port.power(port.load)", "", "is cheaper"),
    (2, "return min(", "min(", "got no path"),
    (2, "min(self.shortest_next_hops(target), key=added_power, default=None)", "'Oslo'", "'Oslo'"),
    (2, "port.load + RATE", "port.lode + RATE", "line 12, in"),
    (3, "(*ant.trail, name)", "ant.trail", "Step 1"),
    (3, "            port.send(", "            (", "Step 2"),
    (3, "  self.router.flows.move(flow, ant.trail)", "  pass", "No flow ever moved"),
    (3, "ant.cost + ways[name]", "ant.cost", "add up the cost"),
    (3, "self.router.rng.choice(sorted(ways))", "min(ways, key=ways.get)", "try every way"),
    (3, "ant.trail[-1] == flow.target and ", "", "at_home"),
    (4, "1 if leads_to_gateway else 0", "0", "no awake links join the gateway"),
    (4, "self.next_hop(self.parameters.gateway, ())", "self.parameters.gateway", "no awake links join the gateway"),
    (4, "self.next_hop(self.parameters.gateway, ())", "'Oslo'", "no awake links join the gateway"),
    (4, "1 if leads_to_gateway else 0", "1", "is awake and idle"),
    (4, "1 if leads_to_gateway else 0", "4 if leads_to_gateway else 0", "power is wasted"),
    (4, "math.ceil(port.load / MEMBER_CAPACITY)", "int(port.load > 0)", "traffic is lost"),
    (4, "math.ceil(port.load / MEMBER_CAPACITY)", "port.load / MEMBER_CAPACITY", "mine.py, line"),
]


@pytest.fixture
def check(monkeypatch, tmp_path, capsys):
    """The command's exit status and output."""
    monkeypatch.syspath_prepend(COURSE)
    monkeypatch.chdir(tmp_path)
    main = runpy.run_path(str(COURSE / "check.py"))["main"]
    return lambda *arguments, seed=1: (main([*map(str, arguments), f"--seed={seed}"]), capsys.readouterr().out)


@pytest.mark.parametrize("lab", [1, 2, 3, 4])
def test_the_solution_works(check, lab):
    status, said = check(lab, SOLUTIONS[lab], seed=lab)
    assert (status, said.splitlines()[-1]) == (0, f"Lab {lab} works."), said


@pytest.mark.parametrize(
    ("lab", "reason"), [(1, "It still gets through"), (2, "is cheaper"), (3, "No ant left"), (4, "No link sleeps")]
)
def test_the_starting_file_does_not_work_yet(check, lab, reason):
    status, said = check(lab)
    assert status == 1 and reason in said, said


@pytest.mark.parametrize(("lab", "right", "wrong", "reason"), MISTAKES)
def test_a_usual_mistake_is_explained(check, tmp_path, lab, right, wrong, reason):
    solution = SOLUTIONS[lab].read_text("utf-8")
    assert solution.count(right) == 1
    (tmp_path / "mine.py").write_text(solution.replace(right, wrong), "utf-8")
    status, said = check(lab, "mine.py")
    assert status == 1 and reason in said, said


@pytest.mark.parametrize("lab", [1, 2, 3, 4])
def test_a_missing_file_is_named(check, lab):
    status, said = check(lab, "nowhere.py")
    assert status == 1 and "nowhere.py" in said, said


def notebook_with(answer):
    notebook = nbformat.read(COURSE / "lab2_next_hop.ipynb", as_version=4)
    nbformat.validate(notebook)
    [cell] = [cell for cell in notebook.cells if cell.cell_type == "code" and "class Thrifty" in cell.source]
    cell.source = answer
    return notebook


def test_a_mistake_in_the_notebook_is_placed_in_its_cell(check):
    nbformat.write(notebook_with(SOLUTIONS[2].read_text("utf-8").replace("RATE)", "RAT)")), "mine.ipynb")
    assert "\n  your cell, line 12" in check(2, "mine.ipynb")[1]


@pytest.mark.slow
def test_the_notebook_runs_and_shows_a_replay(check, tmp_path, monkeypatch):
    folder = shutil.copytree(COURSE, tmp_path / "course")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = notebook_with(SOLUTIONS[2].read_text("utf-8"))
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    [replay] = [output.data["text/html"] for output in outputs if "data" in output]
    assert replay.startswith("<iframe") and "r2-2" in replay
    assert outputs[-1].text.endswith("Lab 2 works.\n")
    (tmp_path / "saved.ipynb").write_text(json.dumps(notebook), "utf-8")
    assert check(2, "saved.ipynb")[0] == 0


@pytest.mark.slow
def test_the_command_needs_no_unix_and_writes_a_replay(tmp_path):
    path = os.pathsep.join([str(ROOT / "tests" / "support" / "windows"), str(ROOT)])
    command = [sys.executable, COURSE / "check.py", "4", "--watch"]
    done = subprocess.run(command, cwd=tmp_path, env={**os.environ, "PYTHONPATH": path}, capture_output=True, text=True)
    assert (done.returncode, done.stderr, "Open watch.html" in done.stdout) == (1, "", True), done.stderr
    assert 'id="recorded"' in (tmp_path / "watch.html").read_text("utf-8")
