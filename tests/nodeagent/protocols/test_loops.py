"""No routing loop outlasts a reboot or a cut, in random labs of packets."""

import os
import random

import networkx as nx
import pytest

from nodeagent.core.messages import Packet
from orchestrator.model import events
from tests.support.networks import network_of, simulate
from tests.support.packets import assert_accounted, overhear, radio_network, row_of

SEEDS = range(int(os.environ.get("ANTLAB_LOOP_SEEDS", "8")))
# AODV's 15 s of silence, and then its longest wait between two requests.
HEALING_SECONDS = 30


def random_lab(protocol, rng, *, wired):
    """A ring, so that stale routes have a way round, and a tail with the destination, so that it can be cut off."""
    ring = "ABCDEF"[: rng.randint(4, 6)]
    graph = nx.cycle_graph(ring)
    nx.add_path(graph, "A" + "YZ"[rng.randrange(2) :])
    if rng.random() < 0.3:
        graph.add_edge(*rng.sample(sorted(graph), 2))
    flows = [("A", "Z", rng.choice([1, 4])), (rng.choice(ring[2:-1]), "Z", 1), (*rng.sample(ring, 2), 1)]
    if wired:
        return graph, flows, simulate(network_of(list(graph.edges), flows), protocol, packet_rate=4)
    lab = simulate(radio_network(row_of(sorted(graph), 10), flows, stagger=0), protocol)
    for pair in sorted(map(sorted, nx.non_edges(graph))):
        lab.inject(events.FailLink(*pair))
    return graph, flows, lab


def assert_no_cycle_of_next_hops(lab, flows):
    """A router that is silent after its restart passes nothing on, so its routes are part of no loop."""
    speaking = {name: router.protocol for name, router in lab.routers.items()}
    speaking = {name: aodv for name, aodv in speaking.items() if not aodv._discovery.silence_left}
    for target in {name for flow in flows for name in flow[:2]}:
        routes = ((name, aodv.routes.active(target)) for name, aodv in speaking.items())
        assert nx.is_directed_acyclic_graph(nx.DiGraph([(name, route.via) for name, route in routes if route]))


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["aodv", "anthocnet"])
@pytest.mark.parametrize("seed", SEEDS)
def test_no_loop_outlasts_a_reboot_or_a_cut(protocol, seed):
    rng = random.Random(seed)
    graph, flows, lab = random_lab(protocol, rng, wired=seed % 4 == 3)

    def play(seconds):
        for _ in range(4):
            lab.run_for(seconds / 4)
            if protocol == "aodv":
                assert_no_cycle_of_next_hops(lab, flows)

    for _ in range(3):
        play(rng.uniform(2, 8))
        way = nx.shortest_path(graph, "A", "Z")
        router, beyond = way[:2] if rng.random() < 0.7 else rng.sample(rng.choice(list(graph.edges)), 2)
        reboots, cuts = rng.choice([(True, True), (True, True), (True, False), (False, True)])
        if cuts:
            lab.inject(events.FailLink(router, beyond, silent=rng.random() < 0.5))
        if reboots:
            lab.inject(events.FailNode(router))
            play(rng.choice([0.01, 0.05, 0.2, 3]))
            lab.inject(events.RestoreNode(router))
        play(rng.uniform(0, 20))
        if cuts:
            lab.inject(events.RestoreLink(router, beyond))
    play(HEALING_SECONDS)
    before = [flow["packets"]["delivered"] for flow in lab.report()["flows"]]
    heard = overhear(lab)
    play(10)
    trails = [message.trail for *_, message in heard if isinstance(message, Packet)]
    assert all(len(set(trail)) == len(trail) for trail in trails)
    for earlier, flow in zip(before, lab.report()["flows"], strict=True):
        assert flow["packets"]["delivered"] - earlier >= 0.9 * 10 * flow["rate"]
    assert_accounted(lab)
