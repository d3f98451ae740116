"""A night with little traffic, and then a morning on which it rises and a quiet router starts to send."""

import math
import random

import networkx as nx

from checks.bench import NotYet, arrows, flow, named

FILE = "lab4_sleep.py"
MEMBERS, MEMBER_CAPACITY = 4, 100
NIGHT_SECONDS, MORNING_SECONDS = 10, 15


def trials(bench, rng):
    for title, shape, drawing in (
        ("five routers, all joined", nx.complete_graph(5), random.Random(1)),
        ("a grid", nx.grid_2d_graph(3, 3), random.Random(2)),
        ("a network that you have not seen", nx.circular_ladder_graph(rng.choice([3, 4])), rng),
    ):
        graph, _ = named(shape, drawing)
        nx.set_edge_attributes(graph, MEMBERS, "members")
        nx.set_edge_attributes(graph, MEMBERS * MEMBER_CAPACITY, "capacity")
        gateway, source, target, quiet = drawing.sample(sorted(graph), 4)
        morning = [
            {"at": NIGHT_SECONDS, "action": "flow set", **flow(source, target, drawing.choice([130, 250]))},
            {"action": "flow add", **flow(quiet, source, 20)},
        ]
        for when, events, seconds in (("at night", [], NIGHT_SECONDS), ("in the morning", morning, MORNING_SECONDS)):
            # A run ends once it is quiet, so a last step keeps it going.
            timeline = [*events, {"after": seconds, "action": "hello"}]
            options = {"sleep": True, "equipment": "nexus-9336", "parameters": {"gateway": gateway}}
            report = bench.play(graph, [flow(source, target, 30)], timeline, **options)
            _judge(report, graph, gateway, when.capitalize())
            yield f"{title}, {when}: {report['power']:,.0f} W, and {report['spf_power']:,.0f} W with all awake"


def _judge(report, graph, gateway, when):
    loads = {(link["from"], link["to"]): link["load"] for link in report["links"]}
    awake = nx.create_empty_copy(graph)
    for link in report["links"]:
        a, b = link["from"], link["to"]
        if link["awake_members"]:
            awake.add_edge(a, b, members=link["awake_members"], load=max(loads[a, b], loads[b, a]))
    if cut_off := sorted(set(graph) - nx.node_connected_component(awake, gateway)):
        raise NotYet(
            f"{when}, no awake links join the gateway {gateway} to {', '.join(cut_off)}, so a new flow could not get "
            "through. Step 2: some links must stay awake although they are idle."
        )
    if lost := next((row for row in report["flows"] if not row["path"]), None):
        raise NotYet(f"{when}, the flow from {lost['from']} to {lost['to']} has no path. Leave next_hop as it was.")
    idle = nx.Graph((a, b) for a, b, load in awake.edges(data="load") if not load)
    if loops := nx.cycle_basis(idle):
        loop, none = min(loops, key=len), "No link sleeps. " if len(awake.edges) == len(graph.edges) else ""
        raise NotYet(
            f"{none}{when}, every link of the loop {arrows([*loop, loop[0]])} is awake and idle, so one of them could "
            "sleep. A link sleeps when both its ends want 0 members."
        )
    for a, b, link in awake.edges(data=True):
        needed = max(math.ceil(link["load"] / MEMBER_CAPACITY), 1)
        if link["members"] != needed:
            harm = "traffic is lost" if link["members"] < needed else "power is wasted"
            raise NotYet(
                f"{when}, the link {a}-{b} carries {link['load']:g} with {link['members']} of its members awake, so "
                f"{harm}. Step 3: each carries {MEMBER_CAPACITY}, so it needs {needed}."
            )
