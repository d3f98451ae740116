"""Parameters as axes of `compare` and `sweep`, and protocols that are given as classes."""

import csv
import os
import runpy
import threading

import pytest

import antlab
from antlab.plugin import DistanceVector, Message, Parameters
from orchestrator.experiments.saved_runs import side_by_side
from orchestrator.results.saved.runs import open_run
from tests.support.paths import ROOT

EXAMPLE = ROOT / "examples" / "parameter-sweep.py"
QUICK = {"flows": {("r0", "r1"): 1}, "seeds": 1}
# As in a notebook, no file holds this. A path of three hops shows that the message has arrived with its default.
CELL = """
import dataclasses, os
from typing import Annotated
from msgspec import Meta
from antlab.plugin import DistanceVector, Message

@dataclasses.dataclass
class Memory:
    heard: bool = False

class Note(Message, frozen=True, kw_only=True):
    counted_as = "hellos"
    trail: Annotated[tuple[str, ...], Meta(max_length=9)] = ()
    far: bool = FAR

    def says_far(self):
        return self.far and isinstance(self, Note)

class Mine(DistanceVector):
    messages = (*DistanceVector.messages, Note)

    def __init__(self, router):
        super().__init__(router)
        self.memory = Memory()
        self.handlers[Note] = lambda port, note: setattr(self.memory, "heard", note.says_far())
        PROCESSES.append(os.getpid())

    def neighbour_up(self, port):
        port.signal(Note())
        super().neighbour_up(port)

    def next_hop(self, target, trail):
        return {"r0": "r3", "r3": "r2", "r2": "r1"}[trail[-1]] if self.memory.heard else target
"""


class Detour(DistanceVector):
    """Goes the long way round a ring of four if `rounds` × `b` is 2 or more."""

    class Parameters(Parameters):
        rounds: int = 0
        b: float = 1.0

    def next_hop(self, target, trail):
        far = self.parameters.rounds * self.parameters.b >= 2
        return {"r0": "r3", "r3": "r2", "r2": "r1"}[trail[-1]] if far else target


def cell(far, processes):
    names = {"__name__": "__main__", "FAR": far, "PROCESSES": processes}
    exec(CELL, names)
    return names["Mine"]


def stretches(protocols, **options):
    rows = antlab.compare("ring:4", protocols=protocols, **QUICK | options)["protocols"]
    return {row.get("label", row["protocol"]): row["stretch"]["mean"] for row in rows}


def test_a_protocol_runs_with_each_combination_and_a_baseline_once():
    assert stretches(["spf", "igp", Detour], parameters={"rounds": range(1, 3), "b": "1,2,2.0"}, jobs=1) == {
        "spf": 1,
        "igp": 1,
        "Detour (rounds=1, b=1)": 1,
        "Detour (rounds=1, b=2)": 3,
        "Detour (rounds=2, b=1)": 3,
        "Detour (rounds=2, b=2)": 3,
    }
    with pytest.raises(antlab.InputError, match="unknown parameter 'c' of spf or Detour"):
        stretches(["spf", Detour], parameters={"c": [1, 2]})


def test_a_sweep_has_flat_tables_a_figure_and_resumes_only_with_its_values(tmp_path):
    def sweep(**parameters):
        given = {"protocols": ["spf", Detour], "jobs": 1, "figures": False}
        return antlab.sweep("ring:4", parameters=parameters, out=tmp_path, **given, **QUICK)

    result = sweep(rounds=[2, 1], b=[0.5, 1])
    with (tmp_path / "results.csv").open() as file:
        rows = [(row["protocol"], row["parameter_rounds"], row["b"], row["stretch"]) for row in csv.DictReader(file)]
    assert rows[:3] == [("spf", "", "", "1.0"), ("Detour", "2", "0.5", "1.0"), ("Detour", "2", "1.0", "3.0")]
    assert [row["stretch_mean"] for row in result["summary"]] == [row["stretch"]["mean"] for row in result["summary"]]
    figure = antlab.plot(result, "parameter-rounds")
    assert [text.get_text() for text in figure.legends[0].texts] == ["spf", "Detour (b=0.5)", "Detour (b=1)"]
    level, *lines = (list(line.get_ydata()) for line in figure.axes[1].lines)
    assert (figure.axes[1].get_xlabel(), level, lines) == ("rounds", [1, 1], [[1, 1], [1, 3]])
    assert sweep(b="0.5,1", rounds="2,1")["resumed"] == 5
    for other in ({"rounds": [2, 3], "b": [0.5, 1]}, {}):
        with pytest.raises(antlab.InputError, match="with other parameters"):
            sweep(**other)


@pytest.mark.slow
def test_workers_get_each_class_as_it_is_defined_then(tmp_path):
    here = []
    protocols = [cell(True, here), cell(False, here)]
    rows = antlab.sweep("ring:4", protocols=protocols, out=tmp_path, jobs=2, figures=False, **QUICK)["results"]
    assert {row["protocol"]: row["stretch"] for row in rows} == {"Mine": 3, "Mine#2": 1}
    assert here == []
    assert stretches([cell(False, here)], jobs=1) == {"Mine": 1}
    assert set(here) == {os.getpid()}


@pytest.mark.slow
def test_a_class_that_cannot_be_copied_runs_here(tmp_path):
    here = type("Locked", (list,), {"lock": threading.Lock()})()
    result = antlab.sweep(
        "ring:4", protocols=[cell(True, here)], out=tmp_path, jobs=2, figures=False, **QUICK | {"seeds": 2}
    )
    assert ([row["stretch"] for row in result["results"]], set(here)) == ([3, 3], {os.getpid()})


def test_saved_runs_are_set_apart_by_their_parameters(tmp_path):
    settings = {"a": {}, "b": {"b": 1}, "c": {"b": 2}}
    for seed, (name, parameters) in enumerate(settings.items()):
        antlab.run(
            "ring:4", protocol=Detour, parameters=parameters, flows=QUICK["flows"], seed=seed, out=tmp_path / name
        )
    summary = side_by_side({name: open_run(tmp_path / name) for name in settings})["summary"]
    assert [(row["protocol"], row["runs"]) for row in summary] == [("Detour (b=1)", 2), ("Detour (b=2)", 1)]


def test_a_sweep_resumes_with_the_same_definition_only(tmp_path):
    def sweep(far):
        return antlab.sweep("ring:4", protocol=cell(far, []), out=tmp_path, figures=False, **QUICK)

    assert [sweep(True)["resumed"], sweep(True)["resumed"]] == [0, 1]
    with pytest.raises(antlab.InputError, match="a protocol's class, or a value that it uses, changed"):
        sweep(False)


def test_a_class_is_refused_where_it_cannot_run_and_leaves_no_name_behind():
    with pytest.raises(antlab.InputError, match="Detour runs only on sim"):
        antlab.run("ring:3", protocol=Detour, engine="mqtt")
    with pytest.raises(antlab.InputError, match="unknown protocol 'Detour'"):
        antlab.run("ring:3", protocol="Detour")
    with pytest.raises(antlab.InputError, match="dict is no protocol"):
        antlab.run("ring:3", protocol=dict)
    assert antlab.run("ring:3", protocol=type("spf", (DistanceVector,), {}))["protocol"] == "spf#2"


def test_sim_refuses_the_messages_that_a_broker_would():
    class Hello(Message, frozen=True):
        pass

    class Note(Message, frozen=True):
        number: int

    def sending(message, *kinds):
        def neighbour_up(self, port):
            port.send(message)

        return type("Mine", (DistanceVector,), {"messages": kinds, "neighbour_up": neighbour_up})

    with pytest.raises(antlab.InputError, match="another message is also called Hello"):
        antlab.run("ring:3", protocol=sending(Hello(), Hello))
    with pytest.raises(antlab.NotReached, match="Note does not match its annotations"):
        antlab.run("ring:3", protocol=sending(Note(object()), Note))
    with pytest.raises(antlab.NotReached, match="Note was sent, but is not among"):
        antlab.run("ring:3", protocol=sending(Note(1)))


@pytest.mark.slow
def test_the_example_is_short_and_runs(tmp_path, monkeypatch, capsys):
    text = EXAMPLE.read_text()
    assert len(text[text.index("result = ") :].splitlines()) + text.count("import ") < 15
    assert "._" not in text
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("orchestrator.experiments.workers.cores", lambda: 1)
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) == 3 * 7
    assert (tmp_path / "saving.pdf").read_bytes().startswith(b"%PDF")
