"""The student's links are cut under a flow of `forager`. The ants must fail, and no fewer cuts may do."""

import random
import runpy
import traceback

import networkx as nx

from checks.bench import NotYet, arrows, flow, named

FILE = "lab1_break.py"


def trials(bench, rng):
    for title, (graph, source, target) in {
        "a ring": _ring(random.Random(1)),
        "two regions with two links between them": _regions(random.Random(2), 2),
        "a network that you have not seen": _regions(rng, rng.choice([1, 2, 3])),
    }.items():
        _judge(bench, graph, source, target)
        yield title


def _ring(rng):
    graph, towns = named(nx.cycle_graph(6), rng)
    return graph, towns[0], towns[2]


def _regions(rng, crossings):
    graph = nx.disjoint_union(nx.complete_graph(5), nx.complete_graph(5))
    graph.add_edges_from((1 + number, 5 + number) for number in range(crossings))
    graph, towns = named(graph, rng)
    return graph, towns[0], towns[9]


def _judge(bench, graph, source, target):
    path = min(nx.all_shortest_paths(graph, source, target))
    cuts = _ask(bench.answer, graph, path)
    timeline = [{"after": 1, "action": "fail link", "a": a, "b": b} for a, b in cuts]
    [after] = bench.play(graph, [flow(source, target, 10)], timeline, protocol="forager")["flows"]
    done = f"The flow went {arrows(path)}, and you cut {', '.join(f'{a}-{b}' for a, b in cuts) or 'nothing'}."
    if after["path"]:
        raise NotYet(f"{done} It still gets through, by {arrows(after['path'])}. Every way must be cut.")
    if len(cuts) > (fewest := nx.edge_connectivity(graph, source, target)):
        raise NotYet(f"{done} That stops it, but takes {len(cuts)} cuts, and {fewest} would do. Where is it narrowest?")


def _ask(file, graph, path):
    try:
        function = runpy.run_path(str(file)).get("links_to_cut")
        answer = function and function(sorted(graph.edges), list(path))
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)]
        place = f"{file}, line {lines[-1]}" if lines else file
        raise NotYet(f"Python stopped at a mistake:\n  {place}: {type(error).__name__}: {error}") from None
    if not function:
        raise NotYet(f"{file} has no function links_to_cut. Keep that name.")
    try:
        cuts = {frozenset((a, b)): (a, b) for a, b in answer}
    except (TypeError, ValueError):
        raise NotYet(f"links_to_cut returned {answer!r}. Return a list of pairs, like {[tuple(path[:2])]}.") from None
    for a, b in cuts.values():
        if not graph.has_edge(a, b):
            raise NotYet(f"This network has no link {a}-{b}. The networks differ, so work the cuts out from `links`.")
    return sorted(cuts.values())
