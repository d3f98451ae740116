"""One ant is followed out and home. Then the flows must end on the cheapest paths, which are not the shortest."""

import random

import networkx as nx

from checks.bench import NotYet, arrows, flow, named

FILE = "lab3_ant.py"
RATE = 10


def trials(bench, rng):
    _follow_one(bench)
    yield "an ant goes out, and comes home the way it went"
    # The ladder has the rails 0-1-2 and 3-4-5. Each of these is a long way from 0 to 2.
    detours = [[0, 3, 4, 5, 2], [0, 1, 4, 5, 2], [0, 3, 4, 1, 2]]
    with_dead_end = nx.Graph([*nx.ladder_graph(3).edges, (0, 6)])
    for title, shape, detour, bait, drawing in (
        ("the long way round a ring", nx.cycle_graph(5), [0, 1, 2, 3], [], random.Random(1)),
        ("cheap links that lead the wrong way", with_dead_end, detours[0], [(0, 1), (0, 6)], random.Random(2)),
        ("a network that you have not seen", nx.ladder_graph(3), rng.choice(detours), [], rng),
    ):
        _find_cheapest(bench, shape, detour, bait, drawing)
        yield title


def _follow_one(bench):
    """In a ring, an ant that never turns back cannot miss its target."""
    graph, towns = named(nx.cycle_graph(5), random.Random(0))
    source, target = towns[0], towns[2]
    try:
        report = bench.play(graph, [flow(source, target, RATE)], rounds=1, duration=3, follow=(source, target))
    except NotYet as reason:
        hint = "\nThis router is not in the ant's trail. Step 1: go_on must add the next router to it."
        raise NotYet(f"{reason}{hint if 'not in tuple' in str(reason) else ''}") from None
    journey = report["journey"]
    visited = [source, *(hop["to"] for hop in journey["hops"])]
    story = f"An ant from {source} to {target} went {arrows(visited[:12])}{' > ...' * (len(visited) > 12)}"
    if not journey["hops"]:
        raise NotYet(f"No ant left {source}. Step 1: go_on must send one to a neighbour.")
    out = visited[: visited.index(target) + 1] if target in visited else []
    if not out or len(set(out)) < len(out):
        raise NotYet(f"{story}. Step 1: go_on must add the next router to the trail, and avoid those that are in it.")
    if visited != out + out[-2::-1]:
        raise NotYet(f"{story}, and not home by {arrows(out[::-1])}. Step 2: go_home must send it back on its trail.")


def _find_cheapest(bench, shape, detour, bait, rng):
    """A link's power is its price times its load, so one path is the cheapest whatever else is on it."""
    nx.set_edge_attributes(shape, {link: rng.randint(20, 30) for link in shape.edges}, "price")
    nx.set_edge_attributes(shape, {link: rng.randint(2, 4) for link in nx.utils.pairwise(detour)}, "price")
    nx.set_edge_attributes(shape, dict.fromkeys(bait, 1), "price")
    prices, towns = named(shape, rng)
    graph = nx.Graph((a, b, {"power": f"poly:0,0,{price}"}) for a, b, price in prices.edges(data="price"))
    ends = towns[detour[0]], towns[detour[-1]]
    report = bench.play(graph, [flow(*ends, RATE), flow(*ends[::-1], RATE)], round_interval=0.001)
    for row in report["flows"]:
        path, best = row["path"], nx.shortest_path(prices, row["from"], row["to"], "price")
        if not path:
            raise NotYet(f"The flow from {row['from']} to {row['to']} has no path. Leave next_hop as it was.")
        cost, least = (RATE * nx.path_weight(prices, each, "price") for each in (path, best))
        if cost > least:
            raise NotYet(
                f"A flow ended on {arrows(path)}, which costs {cost}, but {arrows(best)} costs {least}."
                f"{'' if report['route_changes'] else ' No flow ever moved.'}\n"
                "Does go_on try every way, and add up the cost? Does at_home move the flow, and only for a lower cost?"
            )
    if not report["converged"]:
        raise NotYet("The ants never came to rest. Each must come home once, and its source must stop sending more.")
