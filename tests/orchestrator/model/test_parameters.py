"""A protocol's parameters, from their declaration to a report, a scenario and a compose file."""

import math
import tomllib
from typing import Annotated, Literal

import numpy as np
import pytest
import yaml
from msgspec import Meta
from typer.main import get_command
from typer.testing import CliRunner

import antlab as api
from antlab.plugin import DistanceVector, Parameters
from orchestrator.cli import app
from orchestrator.cli.completion.command_line import candidates
from orchestrator.commands.protocols import protocol_rows
from orchestrator.experiments.chaos.simulated import Trial
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.writing import dump_scenario
from tests.support.paths import ROOT
from tests.support.plugins import write_protocol


class Tuned(DistanceVector):
    class Parameters(Parameters):
        epsilon: Annotated[float, "How often.", Meta(ge=0, le=1)] = 0.1
        ants: int = 3
        greedy: bool = True
        mode: Literal["low", "high"] = "low"
        limit: float | None = 2

        def __post_init__(self):
            if self.ants > 5 and self.mode == "high":
                raise ValueError("too many ants for a high mode")


def run(protocol=Tuned, **parameters):
    return api.run("ring:3", protocol=protocol, parameters=parameters)


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        *(("epsilon", given, 1.0) for given in (1, "1", " 1e0", np.float32(1))),
        *(("ants", given, 4) for given in ("4", 4.0, np.int64(4))),
        *(("greedy", given, False) for given in (False, "off", "False", "0")),
        ("mode", "high", "high"),
        ("limit", "none", None),
    ],
)
def test_a_value_arrives_in_its_declared_type(name, given, value):
    report = run(**{name: given})
    assert (report["parameters"][name], type(report["parameters"][name])) == (value, type(value))
    assert report["changed_parameters"] == [name]


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"epsilom": 1}, "unknown parameter 'epsilom' of Tuned; did you mean 'epsilon'"),
        ({"x": 1}, "choose from epsilon, ants, greedy, mode, limit"),
        ({"epsilon": 2}, "epsilon must be a number, at least 0 and at most 1, not 2"),
        ({"limit": math.inf}, "must be finite"),
        ({"limit": "nan"}, "limit must be a number or none"),
        ({"ants": 2.5}, "ants must be a whole number"),
        ({"ants": True}, "ants must be a whole number"),
        ({"ants": 2**70}, "ants must be a whole number"),
        ({"greedy": "perhaps"}, "greedy must be true or false"),
        ({"mode": "mid"}, "mode must be low or high, not 'mid'"),
        ({"ants": [1, 2]}, "several are for `compare` and `sweep`"),
        ({"ants": 6, "mode": "high"}, "Tuned refuses its parameters: too many ants"),
    ],
)
def test_a_bad_parameter_is_named(parameters, words):
    with pytest.raises(api.InputError, match=words):
        run(**parameters)


@pytest.mark.parametrize(
    ("line", "words"),
    [("x: float", "needs a default"), ("x: list = []", "must be a bool"), ("x: int = 0.5", "must be a whole number")],
)
def test_a_bad_declaration_is_blamed_on_its_class(line, words, tmp_path):
    place = write_protocol(tmp_path, f"class Parameters(DistanceVector.Parameters):  # here\n    {line}")
    with pytest.raises(api.InputError, match=f"{place}, .*the parameter x {words}"):
        run(tmp_path / "mine.py")


def test_a_subclass_keeps_its_parents_parameters_and_their_limits():
    seen = set()

    class Child(Tuned):
        class Parameters(Parameters):
            depth: int = 1
            epsilon = 0.5

        def neighbour_up(self, port):
            super().neighbour_up(port)
            seen.add((self.parameters.depth, self.parameters.epsilon, self.parameters.ants))

    run(Child, depth=2, ants=4)
    run(Child)
    assert seen == {(2, 0.5, 4), (1, 0.5, 3)}
    with pytest.raises(api.InputError, match="at most 1"):
        run(Child, epsilon=2)


def test_a_plugin_may_have_its_own_attribute_called_parameters():
    class Older(DistanceVector):
        parameters = property(lambda self: {"a": 1})

    assert run(Older)["converged"]


@pytest.mark.parametrize(
    ("protocol", "name", "value", "figure"),
    [
        ("antnet", "exploration", 1, "ant_hops"),
        ("antnet", "compression", 1, "ant_hops"),
        ("anthocnet", "proactive_seconds", 0.5, "ant_hops"),
        ("aodv", "ttl_start", 10, "signals"),
    ],
)
def test_a_papers_constant_changes_its_run_and_no_other(protocol, name, value, figure):
    given = {"protocol": protocol, "flows": {("r0", "r4"): 1}, "duration": 3}
    before, changed, after = (api.run("ring:9", parameters=each, **given) for each in ({}, {name: value}, {}))
    assert before == after
    assert changed["messages"][figure] != before["messages"][figure]


def test_a_saved_run_and_its_scenario_keep_the_parameters(tmp_path):
    api.run("ring:3", protocol=Tuned, parameters={"ants": 4, "limit": None}, out=tmp_path / "run")
    saved, scenario = api.saved_report(tmp_path / "run"), tmp_path / "run" / "scenario.toml"
    assert saved["parameters"] == {"epsilon": 0.1, "ants": 4, "greedy": True, "mode": "low", "limit": None}
    again = api.run(scenario, protocol=Tuned, parameters={"mode": "high"})
    assert again["parameters"] == saved["parameters"] | {"mode": "high"}
    assert "another protocol are not used: ants, limit" in api.run(scenario, protocol="spf")["notes"][-1]
    rows = api.compare(scenario, protocols=["spf", Tuned], seeds=1, jobs=1)["protocols"]
    assert [row["parameters"] for row in rows] == [{}, {"ants": 4, "limit": None}]


def test_the_scenario_of_chaos_keeps_them():
    trial = Trial(None, Choices(protocol="aodv", parameters={"ttl_start": "3"}), 1, 1, 1)
    assert tomllib.loads(dump_scenario(trial.scenario()))["parameters"] == {"ttl_start": 3}


def test_compose_hands_them_to_the_orchestrator():
    words = ["--parameter", "exploration=0.5", "--parameter", "attenuation=3"]
    done = CliRunner().invoke(app, ["compose", "ring:3", "--protocol", "antnet", "--source", str(ROOT), *words])
    assert " ".join(words) in " ".join(yaml.safe_load(done.stdout)["services"]["orchestrator"]["command"])


@pytest.mark.slow
def test_routers_in_processes_get_them(antlab):
    methods = """
        class Parameters(DistanceVector.Parameters):
            first: str = "r1"

        def next_hop(self, target, trail):
            return self.parameters.first if self.router.name == "r0" else super().next_hop(target, trail)
    """
    write_protocol(antlab.folder, methods)
    (antlab.folder / "flow.csv").write_text("source,target,rate\nr0,r2,1\n")
    given = ("--protocol", "mine.py", "--parameter", "first=r3", "--demands", "flow.csv", "--engine", "mqtt")
    assert antlab.json("run", "ring:4", *given)["flows"][0]["path"] == ["r0", "r3", "r2"]


def test_every_built_in_parameter_is_listed_with_its_help():
    rows = {row["name"]: row["parameters"] for row in protocol_rows(())}
    assert rows["antnet"]["indirect_cost"]["choices"] == ["paper", "trancas"]
    assert all(each["help"] for name in ("antnet", "anthocnet", "aodv", "forager") for each in rows[name].values())
    assert "  ttl_start=1 " in CliRunner().invoke(app, ["protocols", "aodv"]).stdout


def test_names_and_values_are_completed():
    root, before = get_command(app), ["run", "ring:3", "--protocol", "antnet", "--parameter"]
    assert candidates(root, before, "expl") == ["exploration="]
    assert candidates(root, before, "ttl") == []
    assert candidates(root, before, "indirect_cost=paper,t") == ["indirect_cost=paper,trancas"]


def test_an_unknown_keyword_gets_the_whole_list():
    with pytest.raises(api.InputError, match=r"'colour'; sweep\(\) takes .*area, .*, jobs, .*, seeds, .*, window$"):
        api.sweep("ring:3", out="unused", colour=1)
