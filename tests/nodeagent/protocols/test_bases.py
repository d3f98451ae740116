"""`Forager`, `AntNet` and `AntHocNet` as the bases of plug-ins, and `forager`'s parameters."""

import itertools
import json
import math

import networkx as nx
import pytest

import antlab as lab
from nodeagent.core.control import Settings
from nodeagent.protocols.forager.parameters import ForagerParameters
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.errors import NotReached
from orchestrator.experiments.chaos.random_labs import draw_scenario
from orchestrator.model.events import FailLink
from orchestrator.scenarios.choices import Choices
from topologies.loading import load_network

MESH = {"traffic": "full-mesh"}
RADIO = "manet:nodes=8,area=600x300"


@pytest.fixture
def subclass(tmp_path):
    numbers = itertools.count()

    def write(base, method="pass"):
        file = tmp_path / f"mine{next(numbers)}.py"
        file.write_text(f"from antlab.plugin import {base}\n\nclass Mine({base}):\n    {method}\n")
        return str(file)

    return write


@pytest.mark.parametrize(
    ("base", "network", "options"),
    [
        ("Forager", "grid:3x3", {"capacity": 65, "follow": ("r0-0", "r2-2"), **MESH}),
        ("Forager", "grid:2x3", {"power": "log", "max_stretch": 1.5, "max_utilisation": 0.5, "capacity": 100, **MESH}),
        ("Forager", "ring:4", {"sleep": True, "capacity": "2x100", "power": "onoff", "profile": "0.5:12,1:12", **MESH}),
        ("Forager", "grid:2x3", {"sleep": True, "protect": True, "capacity": 400, "power": "onoff", **MESH}),
        (
            "AntNet",
            "ring:5",
            {"rounds": 20, "power": "log", "indirect_cost": "trancas", "follow": ("r0", "r2"), **MESH},
        ),
        ("AntHocNet", RADIO, {"duration": 5, "traffic": "random:3"}),
    ],
)
def test_an_empty_subclass_gives_its_parents_report(subclass, base, network, options):
    file, name = subclass(base), base.lower()
    parent, child = (json.dumps(lab.run(network, protocol=protocol, **options)) for protocol in (name, file))
    assert json.loads(child.replace(json.dumps(file)[1:-1], name)) == json.loads(parent)


@pytest.mark.slow
def test_a_subclass_puts_links_to_sleep_in_a_live_lab(subclass):
    options = {"sleep": True, "capacity": 400, "power": "onoff", "follow": ("r0", "r2"), **MESH}
    report = lab.run("ring:4", protocol=subclass("Forager"), engine="mqtt", **options)
    assert (report["converged"], report["unrouted"], report["journey"]["outcome"]) == (True, 0, "stayed")
    assert report["power"] == pytest.approx(lab.run("ring:4", **options)["power"], rel=0.02)


@pytest.mark.parametrize("base", ["Forager", "AntNet"])
def test_chaos_draws_the_same_labs_for_a_subclass(subclass, base):
    file = subclass(base)
    for seed in range(6):
        parent, child = (draw_scenario(seed, Choices(protocol=protocol)) for protocol in (base.lower(), file))
        assert child.network == parent.network
        assert child.settings.most_rounds == parent.settings.most_rounds
        assert child.settings.max_utilisation == parent.settings.max_utilisation


@pytest.mark.parametrize("base", ["Forager", "AntNet"])
def test_the_ants_minimise_link_cost(subclass, base):
    dear = "def link_cost(self, port, load, power): return load * (9 if port.neighbour == 'r1' else 1)"
    report = lab.run("ring:5", flows={("r0", "r2"): 1}, protocol=subclass(base, dear))
    graph = nx.cycle_graph([f"r{number}" for number in range(5)])
    assert report["flows"][0]["path"] == nx.shortest_path(graph, "r0", "r2", lambda a, b, _: 9 if b == "r1" else 1)
    assert report["power"] == 3


@pytest.mark.parametrize(("base", "power"), [("Forager", "cubic"), ("Forager", "log"), ("AntNet", "cubic")])
def test_a_refused_move_is_not_made(subclass, base, power):
    options = {"power": power, "rounds": 30, **MESH}
    assert lab.run("grid:2x3", protocol=base.lower(), **options)["route_changes"] > 0
    refusing = subclass(base, "def takes_move(self, *move): return False")
    assert lab.run("grid:2x3", protocol=refusing, **options)["route_changes"] == 0


def test_a_move_that_relieves_an_overload_saves_infinitely_much(subclass):
    only_relief = subclass("Forager", "def takes_move(self, paths, saving): return saving == float('inf')")
    assert lab.run("grid:3x3", protocol="spf", capacity=90, **MESH)["overload"]
    assert not lab.run("grid:3x3", protocol=only_relief, capacity=90, **MESH)["overload"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("base", "method"),
    [
        ("Forager", "def pick_hop(self, target, scores): return max(scores, key=scores.get)"),
        ("AntNet", "def pick_hop(self, flow, *_): return self.router.rng.choice(list(self.goodness(flow)))"),
        ("AntNet", "def reward(self, cost, spread): return 0.5 * (cost < 1)"),
        ("AntHocNet", "def pick_hop(self, target, pheromone, kind): return min(pheromone, key=pheromone.get)"),
        ("AntHocNet", "def link_delay(self, port): return 1 if port.neighbour < 'r1' else 0.001"),
        ("AntHocNet", "def path_cost(self, seconds, hops): return self.router.rng.uniform(1, 9) * hops"),
    ],
)
def test_an_override_changes_the_result(subclass, base, method):
    options = {"duration": 6, "traffic": "random:4"} if base == "AntHocNet" else {"rounds": 8, "power": "log", **MESH}
    parent, child = (lab.run("grid:3x3", protocol=each, **options) for each in (base.lower(), subclass(base, method)))
    assert child["links"] != parent["links"]


@pytest.mark.parametrize(
    ("base", "method", "error"),
    [
        ("Forager", "def pick_hop(self, *_): return 'x'", "pick_hop returned 'x'; return one of"),
        ("Forager", "def link_cost(self, *_): pass", "link_cost returned None; return a finite number"),
        ("Forager", "def takes_move(self, *_): pass", "takes_move returned None; return True or False"),
        ("AntNet", "def reward(self, *_): return 2", "reward returned 2; return a number from 0 to 1"),
        ("AntHocNet", "def path_cost(self, *_): return 0", "path_cost returned 0"),
    ],
)
def test_a_bad_answer_is_named(subclass, base, method, error):
    with pytest.raises(NotReached, match=rf"mine0.py, line \d.*{error}"):
        lab.run("grid:2x3", protocol=subclass(base, method), duration=5, **MESH)


def forager(power="cubic", **parameters):
    return Simulation(load_network("grid:2x3", power=power, traffic="full-mesh"), Settings(parameters=parameters))


def test_two_settings_in_one_process_do_not_disturb_each_other():
    settings = ({}, {"effort": "thorough", "heat": 0.6, "pacing": False, "local_repair": False})

    def play(*labs):
        for _ in range(20):
            for each in labs:
                each.run_for(0.1)
        return [each.report() for each in labs]

    alone = [play(forager(**parameters))[0] for parameters in settings]
    assert play(*(forager(**parameters) for parameters in settings)) == alone
    assert alone[0]["messages"] != alone[1]["messages"]


@pytest.mark.slow
def test_each_switch_changes_the_run_and_leaves_it_sound():
    def outcome(power, **parameters):
        run = Simulation(load_network("grid:3x3", power=power, traffic="random:16"), Settings(parameters=parameters))
        assert run.settle()
        run.inject(FailLink("r0-1", "r1-1"))
        assert run.settle()
        report = run.report()
        assert report["unrouted"] == 0
        assert math.isfinite(report["power"])
        return report["messages"]

    usual = {power: outcome(power) for power in ("cubic", "log")}
    for name in (name for name, value in vars(ForagerParameters).items() if value is True):
        assert any(outcome(power, **{name: False}) != usual[power] for power in usual), name
