import itertools
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

from nodeagent.core.timers import Clock
from nodeagent.protocols.aodv.parameters import AodvParameters
from nodeagent.protocols.aodv.routes import RouteError, RouteReply, RouteRequest, RouteTable
from orchestrator.api import run
from orchestrator.model import events
from tests.support.checks import path_of
from tests.support.networks import network_of, simulate
from tests.support.packets import assert_accounted, overhear, overhear_a_local_repair, radio_network, row_of


def requests_from(origin, heard):
    return [(time, m) for time, sender, _, m in heard if isinstance(m, RouteRequest) and sender == m.origin == origin]


def test_the_ring_expands_with_the_rfcs_times_and_then_gives_up():
    lab = simulate(radio_network({**row_of("ABC"), "Z": (0, 1000)}), "aodv")
    heard = overhear(lab)
    lab.inject(events.AddFlow("A", "Z", 10))
    lab.run_for(0.1)
    lab.inject(events.RemoveFlow("A", "Z"))
    lab.run_for(25)
    times, requests = zip(*requests_from("A", heard), strict=True)
    assert [request.time_to_live for request in requests] == [1, 3, 5, 7, 35, 35, 35]
    waits = [later - earlier for earlier, later in itertools.pairwise(times)]
    assert waits == pytest.approx([0.24, 0.4, 0.56, 0.72, 2.8, 5.6], abs=1e-4)
    assert max(Counter((sender, m.number) for _, sender, _, m in heard).values()) == 1
    lab.run_for(10)
    assert assert_accounted(lab)["dropped"] == 1


def test_a_router_with_a_fresh_route_answers_for_the_destination():
    lab = simulate(network_of("AB BC CD XB", [("A", "D", 1)]), "aodv")
    lab.run_for(3)
    heard = overhear(lab)
    lab.inject(events.AddFlow("X", "D", 1))
    lab.run_for(2)
    assert [sender for _, sender, _, message in heard if isinstance(message, RouteReply)] == ["B"]
    assert path_of(lab.report(), "X", "D") == list("XBCD")


def test_stale_news_does_not_replace_a_route():
    lab = simulate(network_of("AB BC CD AX", [("A", "D", 1)]), "aodv")
    lab.run_for(3)
    (route,) = (row for row in lab.show("A")["distances"] if row["to"] == "D")
    for sequence, via in ((route["sequence"] - 1, "B"), (route["sequence"] + 1, "X")):
        lab.routers["A"].receive("X", RouteReply("A", "D", sequence, 0, 6.0), lab.now)
        assert lab.routers["A"].protocol.routes.active("D").via == via


def test_a_break_near_the_destination_is_repaired_locally():
    heard = overhear_a_local_repair("aodv")
    assert not requests_from("A", heard)
    errors = [(sender, m.repaired) for _, sender, _, m in heard if isinstance(m, RouteError)]
    assert errors == [("C", True), ("B", True)]


def test_a_route_error_sends_the_source_searching_for_something_fresher():
    lab = simulate(radio_network(row_of("ABCD"), [("A", "D", 4)]), "aodv")
    lab.run_for(3)
    before = lab.routers["A"].protocol.routes.active("D").sequence
    heard = overhear(lab)
    lab.inject(events.FailLink("C", "D"))
    lab.run_for(2)
    assert [(sender, to) for _, sender, to, m in heard if isinstance(m, RouteError)][:2] == [("C", "B"), ("B", "A")]
    request = requests_from("A", heard)[0][1]
    assert request.target_sequence > before
    assert request.time_to_live == 3 + 2


@pytest.mark.slow
def test_next_hops_never_form_a_loop():
    lab = simulate("manet:nodes=25,area=1200x500,pause=0,min_speed=20,speed=40,sources=10", "aodv")
    targets = {flow["to"] for flow in lab.report()["flows"]}
    for _ in range(100):
        lab.run_for(0.4)
        for target in targets:
            routes = ((name, router.protocol.routes.active(target)) for name, router in lab.routers.items())
            assert nx.is_directed_acyclic_graph(nx.DiGraph((name, route.via) for name, route in routes if route))
    assert lab.report()["local_repairs"] > 10


@pytest.mark.parametrize("at", [0.1, 2.3, 5.6, 47.9, 104.2])
def test_a_reboot_beside_a_cut_leaves_no_loop(tmp_path, at):
    scenario = tmp_path / "reboot.toml"
    scenario.write_text(Path(__file__).with_name("aodv-reboot.toml").read_text().replace("at = 5.6", f"at = {at}"))
    report = run(scenario)
    assert [expectation["met"] for expectation in report["expectations"]] == [True]
    assert "hop_limit" not in report["packets"]["drops"]


def test_a_restarted_radio_is_silent_until_15_s_after_the_last_packet_that_it_refused():
    lab = simulate(radio_network(row_of("ABC"), [("A", "C", 1), ("B", "C", 1)], stagger=0), "aodv")
    lab.run_for(3)
    lab.inject(events.FailNode("B"))
    lab.inject(events.RestoreNode("B"))
    heard = overhear(lab)
    lab.run_for(30)
    (refused_at, error), (spoke_at, _), *_ = ((time, m) for time, sender, _, m in heard if sender == "B")
    assert error == RouteError({"C": None}, repaired=False)
    assert refused_at > 3
    assert spoke_at - refused_at == pytest.approx(15, abs=0.02)
    assert path_of(lab.report(), "A", "C") == list("ABC")


def test_a_route_that_expired_is_not_taken_back_from_those_who_learnt_it_here():
    clock = Clock(0.0)
    routes = RouteTable(clock, AodvParameters())
    routes.offer("D", "C", 2, 7, 3.0)
    for clock.now in (4.0, 400.0):
        routes.offer("D", "A", 4, 7, 3.0)
        assert not routes.active("D")
    routes.offer("D", "A", 4, 8, 3.0)
    routes.invalidate(routes.active("D"), 2)
    assert routes.known("D").sequence == 9
