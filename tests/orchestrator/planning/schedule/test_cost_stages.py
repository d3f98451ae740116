import itertools
import random

import networkx as nx
import pytest

from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.planning.schedule.runbook.stages import draining_stages
from topologies.cables import Cable, IgpLink


def link_of(a, b, weights):
    return IgpLink((a, b), "", ("", ""), weights, True, (0, 0), (Cable(("", ""), (1, 1)),))


@pytest.mark.parametrize(
    ("weights", "igp", "expected", "exact"),
    [
        ([1, 10, 65_534], None, [1, 10, 65_534], True),
        ([1, 2.5, 10 / 3], None, [6, 15, 20], True),
        ([100_000, 250_000], None, [100_000, 250_000], True),
        ([100_000, 250_000], "ospf", [2, 5], True),
        ([1, 65_536], "ospf", [1, 4095], False),
        ([123.456789, 1000.00001], None, [506, 4095], False),
    ],
)
def test_weights_become_whole_costs_and_only_unchanged_ones_are_the_operators(weights, igp, expected, exact):
    costs = IgpCosts([link_of("A", str(weight), (weight, weight)) for weight in weights], igp)
    assert ([there for there, _ in costs.usual.values()], costs.exact) == (expected, exact)
    assert costs.is_own(0) == (weights == expected)


def may_loop(graph, link, old, new):
    """Whether a packet can circle while each router uses either cost."""
    for target in graph:
        either = nx.DiGraph()
        for cost in (old, new):
            graph.edges[link]["weight"] = cost
            next_hops, _ = nx.dijkstra_predecessor_and_distance(graph.reverse(), target)
            either.add_edges_from((router, hop) for router, hops in next_hops.items() for hop in hops)
        if not nx.is_directed_acyclic_graph(either):
            return True
    return False


def test_each_step_of_a_drain_is_free_of_loops_and_none_could_be_longer():
    longest = 0
    for seed in range(12):
        rng, graph = random.Random(seed), nx.connected_watts_strogatz_graph(9, 3, 0.3, seed=seed).to_directed()
        graph.add_edges_from([(0, 4), (4, 0)])
        nx.set_edge_attributes(graph, {edge: rng.randint(1, 9) for edge in graph.edges}, "weight")
        pairs = sorted((a, b) for a, b in graph.edges if a < b)
        costs = IgpCosts([link_of(a, b, (graph[a][b]["weight"], graph[b][a]["weight"])) for a, b in pairs])
        number, side = rng.randrange(len(pairs)), rng.randrange(2)
        link, steps = pairs[number][:: 1 - 2 * side], draining_stages(costs, costs.usual, number)[side]
        assert (steps[0], steps[-1]) == (graph.edges[link]["weight"], 65_535)
        for old, new in itertools.pairwise(steps):
            assert not may_loop(graph, link, old, new)
            assert new == 65_535 or may_loop(graph, link, old, new + 1)
        longest = max(longest, len(steps))
    assert longest > 3
