"""What holds for every protocol that forwards packets."""

import json

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nodeagent.core.packets import BUFFER_PACKETS
from orchestrator.api import run
from orchestrator.model import events
from tests.support.checks import assert_shortest, assert_sound, path_of, working_graph
from tests.support.networks import network_of, random_networks, simulate
from tests.support.packets import assert_accounted, radio_network, row_of
from topologies.errors import InputError

ON_DEMAND = ("anthocnet", "aodv")
ALL = (*ON_DEMAND, "spf")


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ON_DEMAND)
@pytest.mark.parametrize("network", ["sndlib/nobel-us", "manet:nodes=25,area=900x400,speed=0,sources=8"])
def test_a_static_network_loses_nothing(network, protocol):
    report = run(network, protocol=protocol, duration=25)
    assert nx.is_strongly_connected(working_graph(report))
    assert report["packets"]["delivery_ratio"] >= 0.995
    assert report["converged"]


def test_spf_sends_packets_along_its_shortest_paths():
    report = run("sndlib/nobel-us", protocol="spf", packet_rate=2, duration=5)
    assert report["packets"]["sent"] == 91 * 2 * 5
    assert_shortest(report)
    assert_sound(report, "cubic")


def test_delay_and_jitter_are_those_of_the_links():
    lab = simulate(network_of("AB BC", [("A", "C", 7)]), "spf", packet_rate=10)
    lab.run_for(9)
    lab.inject(events.Impair("B", "C", delay_ms=41))
    lab.run_for(1)
    lab.inject(events.RemoveFlow("A", "C"))
    lab.run_for(1)
    report = lab.report()
    packets = report["packets"]
    assert (packets["sent"], packets["delivered"], packets["hops"]) == (100, 100, 200)
    assert packets["mean_delay"] == pytest.approx(0.9 * 0.002 + 0.1 * 0.042, rel=1e-3)
    assert packets["median_delay"] == pytest.approx(0.002, rel=0.02)
    assert packets["p99_delay"] == pytest.approx(0.042, rel=0.02)
    assert packets["jitter"] == pytest.approx(0.04 / 99, rel=1e-2)
    assert packets["overhead"] == (report["messages"]["hellos"] + report["messages"]["signals"]) / 100


@pytest.mark.parametrize("protocol", ALL)
def test_every_packet_is_accounted_for_on_a_crowded_radio(protocol):
    lab = simulate("manet:nodes=16,area=1100x500,pause=0,min_speed=30,speed=60,sources=6", protocol)
    lab.run_for(6)
    source, target = (lab.report()["flows"][0][end] for end in ("from", "to"))
    story = [
        events.SetFlow(source, target, 1500),
        events.FailNode(source),
        events.Impair("n1", "n2", delay_ms=200, loss=0.5),
        events.FailLink("n3", "n4"),
        events.FailNode(target),
        events.SetFlow(source, target, 1),
        events.RestoreNode(source),
        events.RestoreNode(target),
    ]
    for event in story:
        lab.inject(event)
        lab.run_for(0.7)
        packets = assert_accounted(lab)
    assert packets["drops"].keys() & {"queue_full", "buffer_full", "no_route"}
    assert packets["delivered"]


@settings(max_examples=12)
@given(random_networks(), st.sampled_from(ALL), st.randoms(use_true_random=False))
def test_wired_failures_are_accounted_for_and_healed(network, protocol, rng):
    lab = simulate(network, protocol, packet_rate=4)
    lossy, cut, silent = (rng.choice(network.pairs) for _ in range(3))
    router = rng.choice(network.nodes).name
    for event in (
        events.Impair(*lossy, delay_ms=150, loss=0.3),
        events.FailNode(router),
        events.FailLink(*cut),
        events.FailLink(*silent, silent=True),
        events.RestoreNode(router),
        events.Impair(*lossy),
    ):
        lab.run_for(1.3)
        lab.inject(event)
        assert_accounted(lab)
    assert lab.settle(60)
    assert lab.report()["unrouted"] == 0
    assert_accounted(lab)


@pytest.mark.parametrize("protocol", ALL)
def test_a_relay_that_walks_away_is_replaced(protocol):
    places = {**row_of("ABC"), "D": (250, 900)}
    moves = {"B": [(10, 250, -900, 50)], "D": [(0, 250, 100, 100)]}
    lab = simulate(radio_network(places, [("A", "C", 2)], moves), protocol)
    lab.run_for(6)
    assert path_of(lab.report(), "A", "C") == ["A", "B", "C"]
    lab.run_for(24)
    assert path_of(lab.report(), "A", "C") == ["A", "D", "C"]
    assert lab.trace("A", "C") == {"path": ("A", "D", "C"), "arrived": True}
    assert [link["name"] for link in lab.show("A")["neighbours"]] == ["D"]
    assert protocol == "spf" or assert_accounted(lab)["dropped"] == 0


@pytest.mark.parametrize("protocol", ON_DEMAND)
def test_the_buffer_is_bounded(protocol):
    lab = simulate(radio_network(row_of("AB", 1000), [("A", "B", 200)]), protocol)
    lab.run_for(1)
    packets = assert_accounted(lab)
    assert packets["in_flight"] == BUFFER_PACKETS + 1
    assert packets["drops"].keys() == {"buffer_full"}


def test_a_packet_in_a_loop_meets_the_hop_limit():
    lab = simulate(network_of("AB BC", [("A", "C", 1)]), "spf", packet_rate=1)
    lab.routers["B"].protocol.next_hop = lambda target, trail: "A"
    lab.run_for(1.1)
    lab.inject(events.RemoveFlow("A", "C"))
    lab.run_for(1)
    packets = assert_accounted(lab)
    assert packets["drops"] == {"hop_limit": packets["sent"]}
    assert packets["hops"] == 35 * packets["sent"] > 0


@pytest.mark.parametrize("protocol", ON_DEMAND)
def test_the_same_seed_gives_the_same_report(antlab, protocol):
    network = "manet:nodes=12,area=900x400,pause=0"
    antlab.env["PYTHONHASHSEED"] = "7"
    in_process = json.loads(json.dumps(run(network, protocol=protocol, duration=20, seed=3)))
    assert antlab.json("run", network, "--protocol", protocol, "--duration", 20, "--seed", 3) == in_process


@pytest.mark.parametrize(
    ("network", "options", "complaint"),
    [
        ("manet:5", {"protocol": "forager"}, "cannot run on a mobile network; choose from anthocnet, aodv, spf"),
        ("manet:5", {"power": "log"}, "only a radio channel"),
        ("manet:5", {"flows": {("n0", "n1"): "1G"}}, "packets a second"),
        ("manet:5", {"flows": {("n0", "n1"): 1e6}}, "at most 10000"),
        ("ring:5", {"packet_rate": 1}, "'forager' forwards no packets"),
    ],
)
def test_what_cannot_work_is_refused(network, options, complaint):
    with pytest.raises(InputError, match=complaint):
        run(network, **options)
