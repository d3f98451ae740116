"""Judges a report with networkx and plain arithmetic, and none of the product's own code."""

import itertools
import math
from collections import Counter, defaultdict

import networkx as nx
import pytest

CURVES = {"cubic": lambda x: x**3, "linear": lambda x: x, "log": lambda x: math.log(max(x, 1))}


def working_graph(report):
    graph = nx.DiGraph()
    graph.add_nodes_from(router["name"] for router in report["routers"] if router["up"])
    graph.add_edges_from((link["from"], link["to"]) for link in report["links"] if link["up"])
    return graph


def assert_sound(report, curve=None):
    """Exactly the reachable flows have a loop-free path over working links, and each load is the sum of its flows."""
    graph = working_graph(report)
    expected = defaultdict(float)
    for flow in report["flows"]:
        ends, path = (flow["from"], flow["to"]), flow["path"]
        reachable = all(end in graph for end in ends) and nx.has_path(graph, *ends)
        assert (path is not None) == reachable, flow
        if path:
            assert (path[0], path[-1]) == ends
            assert nx.is_simple_path(graph, path), flow
            for link in itertools.pairwise(path):
                expected[link] += flow["rate"]
    for link in report["links"]:
        assert link["load"] == pytest.approx(expected[link["from"], link["to"]]), link
    if curve:
        assert report["power"] == pytest.approx(sum(CURVES[curve](load) for load in expected.values()))


def assert_shortest(report):
    graph = working_graph(report)
    for flow in report["flows"]:
        if flow["path"]:
            assert flow["path"] == min(nx.all_shortest_paths(graph, flow["from"], flow["to"]))


def path_of(report, source, target):
    (flow,) = (flow for flow in report["flows"] if (flow["from"], flow["to"]) == (source, target))
    return flow["path"]


def busiest_link(report):
    """Of those that have a way round."""
    bridges = [set(bridge) for bridge in nx.bridges(working_graph(report).to_undirected())]
    loads = {(link["from"], link["to"]): link["load"] for link in report["links"]}
    return max((link for link in loads if set(link) not in bridges), key=loads.get)


def busiest_router(report):
    """The router that most flows pass through, of those that have a way round."""
    vital = set(nx.articulation_points(working_graph(report).to_undirected()))
    passed = Counter(name for flow in report["flows"] for name in flow["path"][1:-1] if name not in vital)
    return passed.most_common(1)[0][0]
