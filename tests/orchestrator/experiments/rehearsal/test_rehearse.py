"""Schedules on FRR's real OSPF."""

import json
import re

import msgspec
import networkx as nx
import pytest

from orchestrator.engines.linux.frr import frr_network
from orchestrator.experiments.rehearsal import playing
from orchestrator.model.sites import sites_of
from orchestrator.schema.rehearsal import Rehearsal
from orchestrator.text.rehearsals import first_fault, rehearsal_text
from tests.support.live import eventually
from tests.support.namespaces import needs, ordinary_user
from topologies.loading import load_network

ODD = 'E1.eu "x"; shutdown $(y) {0} ?'
# A reaches C at equal cost over B and over D. When A – B is drained in one step, A and its neighbours can loop.
LINKS = [("A", "B", 1), ("B", "C", 3), ("A", "D", 2), ("D", "C", 2), ("C", ODD, 1), (ODD, "B", 7), ("D", "B", 5)]
STEPS = [[], [("A", "B"), (ODD, "B")], [("D", "C")]]


@pytest.fixture
def saved(antlab):
    """A schedule of our own making, in the folder `plan`."""
    edges = [{"source": a, "target": b, "weight": weight, "capacity": 100} for a, b, weight in LINKS]
    (antlab.folder / "net.json").write_text(json.dumps({"nodes": [{"id": n} for n in (*"ABCD", ODD)], "links": edges}))
    (antlab.folder / "day.csv").write_text(
        "time,source,target,rate\n" + "".join(f"0{hour}:00,A,C,{10 + hour}\n" for hour in range(len(STEPS)))
    )
    steps = [
        {"seconds": 3600 * hour, "duration": 3600, "awake": [{"from": a, "to": b, "members": 0} for a, b in asleep]}
        for hour, asleep in enumerate(STEPS)
    ]
    document = {"format": "antlab schedule", "version": 1, "limits": {}, "daily": False, "midnight": None}
    (antlab.folder / "own.json").write_text(json.dumps({**document, "steps": steps}))
    antlab("plan", "schedule", "net.json", "--demands", "day.csv", "--check", "own.json", "--out", "plan")
    return antlab.folder / "plan"


@needs("vtysh")
def test_frr_follows_igp_through_a_schedule_and_loses_no_probe(saved, tmp_path):
    with ordinary_user(tmp_path) as user:
        result = user.json("rehearse", "plan", "--failure")
    assert (result["agrees"], result["lost"], first_fault(result)) == (True, 0, "")
    rows = [(step["time"], len(step["woken"]), len(step["shut"]), step["next_hops"]) for step in result["steps"]]
    assert rows == [("00:00", 0, 0, 20), ("01:00", 0, 2, 20), ("02:00", 2, 1, 20)]
    assert all(step["probes"] >= 20 and step["settled"] for step in (*result["steps"], result["end"]))
    worst = json.loads((saved / "schedule.json").read_text())["worst_failure"]
    assert (result["failure"]["shut"], result["failure"]["time"]) == ([worst["failed"]], worst["time"])
    assert "next hops   all" in rehearsal_text(result)

    assert json.loads((saved / "rehearsal" / "rehearsal.json").read_text()) == result
    assert msgspec.convert(result, Rehearsal) == result
    assert " ip ospf cost 7\n" in (saved / "rehearsal" / "B.conf").read_text()
    commands = (saved / "rehearsal" / "commands.txt").read_text()
    assert f"! On {json.dumps(ODD)}\n" in commands
    for line in commands.splitlines():
        assert re.fullmatch(r"(!.*|interface to-[\w.-]+| ip ospf cost \d+| (no )?shutdown|exit|)", line)

    result["steps"][1]["differences"] = [{"router": "A", "to": "C", "kernel": [], "igp": ["B", "D"]}]
    assert first_fault(result) == "at 01:00, A's next hop to C is no route, but igp's is B and D"


@needs("vtysh")
def test_the_kernels_next_hops_are_those_of_networkx_and_a_wrong_cost_shows(saved):
    sites = sites_of(load_network(str(saved.parent / "net.json")))
    graph = nx.Graph((a, b, {"weight": weight}) for a, b, weight in LINKS)
    costs = {a: {b: graph[a][b]["weight"] for b in graph[a]} for a in graph}
    expected = {
        a: {b: {path[1] for path in nx.all_shortest_paths(graph, a, b, "weight")} for b in graph if b != a}
        for a in graph
    }
    assert expected["A"]["C"] == {"B", "D"}
    assert playing.next_hops_of(costs) == expected
    with frr_network(sites, costs) as network:
        eventually(lambda: network.next_hops() == expected, what="OSPF's routes")
        network.configure({"A": ["interface to-D", " ip ospf cost 3"]})
        found = eventually(lambda: list(playing.differences(network.next_hops(), expected)))
    assert {"router": "A", "to": "C", "kernel": ["B"], "igp": ["B", "D"]} in found


def test_what_is_no_schedule_is_refused(antlab, saved):
    assert "not a saved schedule's folder" in antlab.refuses("rehearse", "absent")
    assert "not a saved schedule's folder" in antlab.refuses("rehearse", "own.json")
    assert "holds files" in antlab.refuses("rehearse", "plan", "--out", ".")
    (saved / "network.toml").unlink()
    assert "network.toml is missing" in antlab.refuses("rehearse", "plan")
    (saved / "schedule.json").write_text('{"format": "antlab schedule", "version": 9}')
    assert "needs a newer antlab" in antlab.refuses("rehearse", "plan")
