"""`import antlab`, in interpreters of their own."""

import subprocess
import sys

import pytest

from tests.support.paths import EXAMPLES


def python(antlab, *arguments):
    return subprocess.run(
        [sys.executable, *arguments], cwd=antlab.folder, env=antlab.env, capture_output=True, text=True
    )


def test_antlab_is_the_api_and_the_plugin_module():
    import antlab.plugin
    import nodeagent.plugin
    from orchestrator import api

    assert antlab.plugin is nodeagent.plugin
    assert set(antlab.__all__) == {*api.__all__, "plugin"}
    assert all(getattr(antlab, name) is getattr(api, name) for name in api.__all__)


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("from antlab.plugin import Protocol", {"networkx", "numpy", "orchestrator.api", "asyncio"}),
        ("import antlab; antlab.run('ring:3', protocol='spf')", {"pandas", "matplotlib"}),
        ("from orchestrator.cli import app", {"numpy", "networkx", "rich", "aiohttp", "highspy", "matplotlib"}),
    ],
)
def test_nothing_heavy_is_loaded_before_it_is_needed(antlab, code, unwanted):
    loaded = python(antlab, "-c", f"{code}; import sys; print(*sys.modules)").stdout.split()
    assert "topologies" in loaded
    assert not unwanted & set(loaded)


@pytest.mark.parametrize("name", ["broker", "topologies", "nodeagent", "orchestrator"])
def test_a_users_file_that_hides_a_package_is_named_and_not_run(antlab, name):
    mine = antlab.folder / f"{name}.py"
    mine.write_text("raise SystemExit('it ran')\n")
    cause = f"{mine} hides antlab's own package {name!r}"
    assert cause in python(antlab, "-c", "import antlab").stderr.splitlines()[-1]
    if name != "orchestrator":
        assert cause in python(antlab, "-c", "import orchestrator.api").stderr.splitlines()[-1]
        assert _refusal(antlab).startswith(f"antlab: {cause}")


def _refusal(antlab):
    done = python(antlab, "-m", "orchestrator", "list")
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    return line


def test_a_folder_of_data_called_topologies_is_not_in_the_way(antlab):
    (antlab.folder / "topologies").mkdir()
    (antlab.folder / "topologies" / "pair.csv").write_text("source,target\nOslo,Riga\n")
    assert '"nodes": 2' in python(antlab, "-m", "antlab", "inspect", "topologies/pair.csv", "--json").stdout


def test_the_example_goes_from_a_data_frame_to_a_figure_in_under_20_lines(antlab):
    example = EXAMPLES / "from-pandas.py"
    assert len(example.read_text().splitlines()) < 20
    done = python(antlab, example)
    assert (done.returncode, done.stderr) == (0, "")
    power = {row[0]: float(row[1]) for row in map(str.split, done.stdout.splitlines()[1:])}
    assert power["forager"] < 0.8 * power["spf"]
    assert (antlab.folder / "comparison.png").read_bytes().startswith(b"\x89PNG")
