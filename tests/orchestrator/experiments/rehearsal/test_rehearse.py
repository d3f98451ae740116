"""Schedules on FRR's real OSPF."""

import json
import re
import shutil

import msgspec
import networkx as nx
import pytest

from orchestrator.commands.plan_options import RehearseOptions
from orchestrator.commands.rehearse import rehearse
from orchestrator.engines.linux.frr import frr_network
from orchestrator.engines.linux.frr_config import FrrLab
from orchestrator.experiments.rehearsal import playing
from orchestrator.planning.schedule.runbook.actions import State
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.schema.rehearsal import Rehearsal
from orchestrator.text.rehearsals import first_fault, rehearsal_text
from tests.support.live import eventually
from tests.support.namespaces import needs, ordinary_user
from tests.support.paths import STORED
from topologies.cables import igp_links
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
    antlab(
        "plan",
        "schedule",
        "net.json",
        "--demands",
        "day.csv",
        "--check",
        "own.json",
        "--out",
        "plan",
        "--syntax",
        "frr",
    )
    return antlab.folder / "plan"


@pytest.mark.slow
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


@pytest.mark.slow
@needs("vtysh")
def test_a_list_with_its_wakes_deleted_fails(saved):
    rows = (saved / "actions.csv").read_text().splitlines(keepends=True)
    (saved / "actions.csv").write_text("".join(row for row in rows if ",wake," not in row))
    result = rehearse(saved, RehearseOptions())
    assert first_fault(result) == "at 02:00, A – B has 0 members awake, but the schedule needs 1"
    assert any("A – B gets its cost back, but its neighbours are not Full" in x for x in result["steps"][2]["unmet"])
    assert not result["agrees"]


@pytest.mark.slow
@needs("vtysh")
def test_a_folder_of_the_first_release_rehearses(tmp_path):
    folder = shutil.copytree(STORED / "schedule-1-with-network", tmp_path / "old")
    rows = [
        f"{time},once,{action},{a},,{member},{b},{cost}\n"
        for time, action, member, cost in [("00:00:10", "shut", 2, ""), ("23:59:55", "wake", 2, "")]
        for a, b in (("r0", "r1"), ("r1", "r0"))
    ]
    (folder / "actions.csv").write_text("time,repeat,action,router,port,member,neighbour,cost\n" + "".join(rows))
    assert first_fault(rehearse(folder, RehearseOptions())) == ""


@pytest.mark.slow
@needs("vtysh")
def test_routed_and_dearer_cables_are_next_hops_as_in_networkx_and_a_wrong_cost_shows(tmp_path):
    cables = [("A", "B", 20), ("A", "B", 20), ("A", "B", 25), ("A", "C", 10), ("B", "C", 10), ("B", "C", 15)]
    rows = (f"{a},e{n},{b},e{n},10G,{cost}\n" for n, (a, b, cost) in enumerate(cables))
    (tmp_path / "net.csv").write_text("source,source_port,target,target_port,capacity,weight\n" + "".join(rows))
    loaded = load_network(str(tmp_path / "net.csv"))
    costs = IgpCosts(igp_links(loaded, "routed"))
    number = {link.interfaces[0]: n for n, link in enumerate(costs.links)}
    # A node in the middle of each cable makes it a path of its own.
    graph = nx.Graph((end, f"e{n}", {"weight": cost}) for n, (*ends, cost) in enumerate(cables) for end in ends)
    expected = {
        a: {b: {number[path[1]] for path in nx.all_shortest_paths(graph, a, b, "weight")} for b in "ABC" if b != a}
        for a in "ABC"
    }
    assert len(expected["A"]["B"]) == 3
    assert playing.igp_next_hops(costs, State.whole(costs)) == expected
    with frr_network(FrrLab(loaded, costs)) as network:
        eventually(lambda: network.next_hops() == expected, what="the IGP's routes")
        assert network.not_adjacent([number["e0"]]) == []
        network.configure({"C": ["interface e4", " ip ospf cost 16"]})
        found = eventually(lambda: list(playing.differences(costs, network.next_hops(), expected)))
    assert {"router": "C", "to": "B", "kernel": ["B (e5)"], "igp": ["B (e4)"]} in found


def test_what_is_no_schedule_is_refused(antlab, saved):
    assert "not a saved schedule's folder" in antlab.refuses("rehearse", "absent")
    assert "not a saved schedule's folder" in antlab.refuses("rehearse", "own.json")
    assert "holds files" in antlab.refuses("rehearse", "plan", "--out", ".")
    (saved / "network.toml").unlink()
    assert "network.toml is missing" in antlab.refuses("rehearse", "plan")
    (saved / "schedule.json").write_text('{"format": "antlab schedule", "version": 9}')
    assert "needs a newer antlab" in antlab.refuses("rehearse", "plan")
