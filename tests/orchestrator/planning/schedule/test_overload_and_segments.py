"""No route leads through an overloaded router, and a segment never sleeps."""

import json
import math
import random

import networkx as nx
import numpy as np
import pytest
from msgspec.structs import replace

from orchestrator import api
from orchestrator.planning.schedule.model.ecmp import costs_of
from orchestrator.planning.schedule.model.forwarding import Forwarding, Graph, Traffic
from orchestrator.planning.schedule.model.link_table import LinkTable
from orchestrator.planning.schedule.model.loads import MatrixLoads
from orchestrator.results.outcome import outcome_of
from topologies.cables import igp_links
from topologies.equipment_file import with_equipment
from topologies.igp import IgpRouting, weights_of
from topologies.loading import from_networkx
from topologies.series import Series, Times


def true_loads(graph, overloaded, pairs):
    loads = dict.fromkeys(graph.to_directed().edges, 0.0)
    for source, target in pairs:
        open_graph = graph.subgraph(set(graph) - overloaded | {source, target})
        far = nx.single_source_dijkstra_path_length(open_graph, target)
        carried = dict.fromkeys(far, 0.0) | {source: 1.0}
        for router in sorted(far, key=far.get, reverse=True):
            hops = [hop for hop, link in open_graph[router].items() if far[hop] + link["weight"] == far[router]]
            for hop in hops:
                loads[router, hop] += carried[router] / len(hops)
                carried[hop] += carried[router] / len(hops)
    return loads


@pytest.mark.parametrize("seed", range(8))
def test_all_three_routings_avoid_overloaded_routers_also_after_a_failure(seed):
    rng, graph = random.Random(seed), nx.relabel_nodes(nx.connected_watts_strogatz_graph(7, 3, 0.4, seed=seed), str)
    graph.add_edges_from(rng.sample(sorted(nx.non_edges(graph)), 3))
    nx.set_edge_attributes(graph, {edge: rng.randint(1, 3) for edge in graph.edges}, "weight")
    overloaded, network = set(rng.sample(sorted(graph), 2)), with_equipment(from_networkx(graph), "nexus-9336")
    network = replace(network, nodes=tuple(replace(node, overloaded=node.name in overloaded) for node in network.nodes))
    links, pairs = igp_links(network), tuple((a, b) for a in graph for b in graph if a != b)
    directions, rates = [ends for link in links for ends in (link.ends, link.ends[::-1])], np.ones((1, len(pairs)))
    routes, table = Forwarding(Graph(links, pairs), costs_of(links, [1] * len(links))), LinkTable(network, links)
    series = Series(Times((0.0,), 1.0), pairs, rates)
    routed = MatrixLoads(table, series).routed(table.routing.distances(table.weights), table.weights)
    moved = {each.scenario: each for each in routed.failures(np.arange(len(links))[:, None] == table.link_of)}
    plain = IgpRouting(weights_of(network), [(*pair, 1.0) for pair in pairs], overloaded=overloaded)
    for number, link in enumerate(links):
        expected = true_loads(nx.restricted_view(graph, (), [link.ends]), overloaded, pairs)
        by_arc, changes = routed.loads.copy(), plain.changes_without(*link.ends)
        if number in moved:
            by_arc[moved[number].arcs] += moved[number].changes
        for found in (
            next(Traffic(routes, rates).after([[number]])).loads[:, 0],
            by_arc[table.arcs_of.ravel(), 0],
            [plain.loads.get(ends, 0.0) + changes.get(ends, 0.0) for ends in directions],
        ):
            assert list(found) == pytest.approx([expected.get(ends, 0.0) for ends in directions], abs=1e-9)


def isis(neighbours, overloaded=""):
    return "IS-IS Level-2 Link State Database:\n" + "".join(
        f"{name if '.' in name else name + '.00'}-00  0x00000001  0x1234  900  0/0/{int(name == overloaded)}\n"
        + "".join(f"  Metric: {10 * ('.' not in name)}  IS-Extended {n if '.' in n else n + '.00'}\n" for n in others)
        for name, others in neighbours.items()
    )


def plan(tmp_path, text, **options):
    (tmp_path / "log.txt").write_text(text)
    (tmp_path / "day.csv").write_text("time,source,target,rate\n00:00,A,C,10\n01:00,A,C,20\n")
    return api.plan_schedule(tmp_path / "log.txt", demands=tmp_path / "day.csv", capacity="10G", **options)


def awake(result):
    return nx.Graph((row["from"], row["to"]) for row in result["steps"][0]["awake"] if row["members"])


@pytest.mark.parametrize("method", ["best", "hypnos"])
def test_a_plan_does_not_count_on_an_overloaded_router(tmp_path, method):
    text = isis({"A": "BX", "B": "ACX", "C": "BX", "X": "ABC"}, overloaded="X")
    result = plan(tmp_path, text, method=method, out=tmp_path / "plan")
    graph = awake(result)
    assert (result["limits"]["igp"], graph.degree("X")) == ("isis", 1)
    assert nx.is_connected(graph.subgraph("ABC"))

    saved = json.loads((tmp_path / "plan" / "schedule.json").read_text())
    for step in saved["steps"]:
        step["awake"] = [{"from": "A", "to": "B", "members": 0}]
    (tmp_path / "own.json").write_text(json.dumps(saved))
    checked = api.plan_schedule(
        tmp_path / "plan/network.toml", demands=tmp_path / "day.csv", check=tmp_path / "own.json"
    )
    assert "connected" in {row["limit"] for row in checked["broken"]}


def test_the_baseline_of_a_lab_goes_round_an_overloaded_router(tmp_path):
    (tmp_path / "log.txt").write_text(isis({"A": "BX", "B": "AD", "D": "BC", "C": "DX", "X": "AC"}, overloaded="X"))
    report = api.run(tmp_path / "log.txt", flows={("A", "C"): 2}, protocol="spf", power="linear")
    assert report["igp_power"] == 6
    assert outcome_of(report).igp_loads == {("A", "B"): 2, ("B", "D"): 2, ("D", "C"): 2}


def test_a_segment_never_sleeps_and_draws_nothing(tmp_path):
    (tmp_path / "box.toml").write_text("version = 1\nchassis_watts = 100\nport_watts = 1\n")
    text = isis({"A": ["A.01", "B"], "A.01": "ABC", "B": ["A.01", "A", "C"], "C": ["A.01", "B"]})
    result = plan(tmp_path, text, equipment=tmp_path / "box.toml", out=tmp_path / "plan", syntax="frr")
    assert set(map(frozenset, awake(result).edges)) == {frozenset((name, "segment A.01")) for name in "ABC"}
    assert math.isclose(result["steps"][0]["power"], 303)
    costs = {line.split(",")[7] for line in (tmp_path / "plan" / "actions.csv").read_text().splitlines()[1:]}
    assert {"10", "16777214"} <= costs
