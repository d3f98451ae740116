"""Judges a report with networkx and plain arithmetic, and none of the product's own code."""

import itertools
import math
from collections import defaultdict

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
    link = max(report["links"], key=lambda link: link["load"])
    return link["from"], link["to"]
