"""Flows arrive one at a time, so the loads that each router saw can be worked out from the report's paths."""

import random
from collections import Counter
from itertools import pairwise

import networkx as nx

from checks.bench import NotYet, arrows, flow, named

FILE = "lab2_next_hop.ipynb"
RATE = 10


def trials(bench, rng):
    for title, drawing, prices in (
        ("links that are all alike", random.Random(1), [1]),
        ("cheap links and dear ones", random.Random(2), [1, 2, 3, 4, 5]),
        ("a network that you have not seen", rng, [1, 2, 3, 4, 5]),
    ):
        _judge(bench, drawing, prices)
        yield title


def _judge(bench, rng, prices):
    graph, _ = named(nx.grid_2d_graph(3, 3), rng)
    price = {frozenset(link): rng.choice(prices) for link in graph.edges}
    nx.set_edge_attributes(graph, {link: f"poly:0,0,0,{price[frozenset(link)]}" for link in graph.edges}, "power")
    pairs = rng.sample([(a, b) for a in graph for b in graph if a != b and not graph.has_edge(a, b)], 40)
    first, *later = (flow(*pair, RATE) for pair in pairs)
    report = bench.play(graph, [first], [{"after": 0.1, "action": "flow add", **each} for each in later])
    paths, loads = {(row["from"], row["to"]): row["path"] for row in report["flows"]}, Counter()

    def added(link):
        return price[frozenset(link)] * ((loads[link] + RATE) ** 2 - loads[link] ** 2)

    def described(link):
        return f"{link[1]} (load {loads[link]}, where the flow adds {added(link)})"

    for source, target in pairs:
        if not (path := paths.get((source, target))):
            raise NotYet(
                f"The flow from {source} to {target} got no path. At each router, next_hop must return the name of a "
                "neighbour that is nearer to the target."
            )
        hops = nx.shortest_path_length(graph, target=target)
        if len(path) - 1 > hops[source]:
            raise NotYet(
                f"A flow went {arrows(path)}, although {hops[source]} hops are enough. Choose among "
                "self.shortest_next_hops(target)."
            )
        for link in pairwise(path):
            best = min(((link[0], other) for other in graph[link[0]] if hops[other] < hops[link[0]]), key=added)
            if added(link) > added(best):
                raise NotYet(
                    f"For the new flow from {source} to {target}, {link[0]} chose {described(link)}, but "
                    f"{described(best)} is cheaper. Compare what each link would draw with the flow and without it."
                )
        loads.update(dict.fromkeys(pairwise(path), RATE))
