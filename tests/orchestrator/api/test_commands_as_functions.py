"""Each function takes its command's options, and returns what that prints."""

import asyncio
import inspect
import json

import networkx as nx
import numpy as np
import pytest

from orchestrator import api
from tests.released.face import commands
from tests.support.paths import EXAMPLES

COMMANDS = {
    "run": "run",
    "live": "up",
    "inspect": "inspect",
    "bound": "bound",
    "compare": "compare",
    "sweep": "sweep",
    "plan_sleep": "plan sleep",
    "plan_schedule": "plan schedule",
    "plan_guard": "plan guard",
    "plan_survive": "plan survive",
    "locate": "locate",
}


@pytest.fixture(autouse=True)
def own_home(monkeypatch, antlab):
    monkeypatch.setenv("ANTLAB_HOME", antlab.env["ANTLAB_HOME"])


@pytest.mark.parametrize("name", COMMANDS)
async def test_every_option_of_the_command_is_a_keyword(name, tmp_path):
    flags = {fact.split()[0] for fact in commands()[f"antlab {COMMANDS[name]}"] if fact.startswith("--")}
    function = getattr(api, name)
    parameters = inspect.signature(function).parameters
    keywords = {flag[2:].replace("-", "_") for flag in flags} - {"json", "detach", "no_reserve", "no_figures"}
    # A flag that is given once for each parameter is one dict in Python.
    keywords = {"parameters" if keyword == "parameter" else keyword for keyword in keywords}
    others = dict.fromkeys(keywords - parameters.keys())
    if others:
        # The options are checked before the network is looked for.
        with pytest.raises(api.InputError, match="unknown network"):
            result = function("nowhere", **others, **({"out": tmp_path} if name == "sweep" else {}))
            await result.__aenter__()


@pytest.mark.parametrize(
    ("name", "arguments", "options"),
    [
        ("run", ["ring:5"], {"traffic": "random:6", "power": "log", "seed": 3, "rounds": 5}),
        ("inspect", ["sndlib/abilene"], {}),
        ("bound", ["ring:4"], {"capacity": 1}),
        ("compare", ["ring:4"], {"protocols": "spf,forager", "seeds": 2, "seed": 7, "jobs": 2}),
        ("plan_sleep", ["ring:5"], {"method": "earc-greedy", "capacity": 90, "rules": 6, "periods": "0.5:8,1:16"}),
        ("plan_survive", ["sndlib/nobel-us", EXAMPLES / "nsfnet-ip.csv"], {"method": "smart", "wavelengths": 4}),
        ("locate", [EXAMPLES / "sensor-counts.csv"], {"threshold": 0.2, "seed": 2}),
    ],
)
def test_a_function_returns_what_its_command_prints(antlab, name, arguments, options):
    flags = [word for key, value in options.items() for word in (f"--{key}", value)]
    printed = antlab.json(*COMMANDS[name].split(), *arguments, *flags, status=1 if name == "bound" else 0)
    # The result must not depend on the number of workers either.
    returned = getattr(api, name)(*arguments, **options | ({"jobs": 1} if "jobs" in options else {}))
    if name == "bound":
        assert returned["infeasible"]
        returned["seconds"] = printed["seconds"]
    assert returned == printed


def test_out_saves_a_run_that_the_command_can_draw(antlab):
    folder = antlab.folder / "run"
    report = api.run(nx.cycle_graph(4), out=folder, seed=np.int64(2))
    assert api.saved_report(folder) == report
    with pytest.raises(api.InputError, match="already holds a run"):
        api.run("ring:3", out=folder)
    api.run("ring:3", out=str(folder), overwrite=True)
    assert antlab.json("run", folder / "scenario.toml")["network"] == "ring:3"


def test_a_sweep_of_graphs_has_their_names_and_resumes(tmp_path):
    graphs = {"ring": nx.cycle_graph(4), "mesh": nx.complete_graph(4)}
    options = {"flows": {(0, 2): 2}, "protocol": "spf", "powers": ["cubic", "poly:0,0,1"], "seeds": 1, "jobs": 1}
    first = api.sweep(graphs, out=tmp_path, figures=False, **options)
    powers = {(row["network"], row["curve"]): row["power"] for row in first["results"]}
    assert powers == {("ring", "cubic"): 16, ("ring", "poly:0,0,1"): 4, ("mesh", "cubic"): 8, ("mesh", "poly:0,0,1"): 2}
    assert api.sweep(graphs, out=tmp_path, figures=False, **options)["resumed"] == 4
    assert json.loads((tmp_path / "manifest.json").read_text())["networks"] == ["ring", "mesh"]
    with pytest.raises(api.InputError, match="2 networks are called 'graph'"):
        api.sweep(list(graphs.values()), out=tmp_path / "other")


def test_graphs_serve_as_fibres():
    fibres, links = nx.cycle_graph(5), nx.Graph([(0, 2), (2, 3), (3, 0)])
    plan = api.plan_survive(fibres, links)
    assert plan["survivable"]
    assert api.run(links, over=fibres, protocol="spf")["lightpaths"] == plan["lightpaths"]


def test_flows_replace_a_scenarios_own(tmp_path):
    (tmp_path / "lab.toml").write_text('version = 1\nnetwork = "ring:4"\ntraffic = "full-mesh"\nprotocol = "spf"\n')
    assert api.run(tmp_path / "lab.toml", flows={("r0", "r1"): 2})["power"] == 8


@pytest.mark.slow
async def test_locate_probes_a_lab_of_this_program_from_a_thread():
    async with api.live("ring:4", protocol="spf", dashboard_port=0) as lab:
        await lab.inject({"action": "impair", "a": "r1", "b": "r2", "loss": 0.3})
        with pytest.raises(api.InputError, match="to_thread"):
            api.locate(lab=lab.name)
        assert (await asyncio.to_thread(api.locate, lab=lab.name))["faulty"] == [["r1", "r2"]]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: api.run([("a", "b")]), "a networkx graph or a data frame of links, not list"),
        (lambda: api.run("ring:3", flows={"r0": 1}), "a pair"),
        (lambda: api.run("ring:3", flows={("r0", "r1"): None}), "must be a number"),
        (lambda: api.bound("ring:3", protocol="spf"), "unknown option 'protocol'"),
        (lambda: api.compare("ring:3", seeds=[1, 2]), "bad option seeds"),
        (lambda: api.compare("ring:3", engine="ns"), "unknown engine"),
        (lambda: api.plan_sleep("ring:3", periods=[(1,)]), "LEVEL:HOURS"),
        (lambda: api.plan_survive("ring:3", "ring:3", against="flood"), "flood"),
        (lambda: api.plan_survive("ring:3", "ring:3", method="luck"), "luck"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(api.InputError, match=cause):
        call()
