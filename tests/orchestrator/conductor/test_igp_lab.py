"""The modelled IGP, with agents that do only what a test makes them do."""

from datetime import UTC, datetime

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from antlab.plugin import Protocol
from nodeagent.core.control import Settings
from nodeagent.protocols.guard.plan import RouterPlan
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.model import events
from orchestrator.model.igp_setup import IgpSetup
from orchestrator.model.protocol_classes import named
from tests.support.ecmp import ecmp_loads, weighted_graph
from tests.support.networks import network_of, random_networks, settled
from topologies.power import OnOff
from topologies.series import Times

DRAINED = 65_535


class Obedient(Protocol):
    can_sleep = routed_by_igp = True


@pytest.fixture(scope="module", autouse=True)
def obedient():
    with named(Obedient):
        yield


def lab_of(network=None, times=None, igp=None, **chosen):
    """By default A sends 30 to C, half by B and half by D, over bundles of 2 × 50."""
    if network is None:
        network = network_of("AB BC CD DA", [("A", "C", 30)], OnOff(), 100)
        network = replace(network, links=tuple(replace(link, members=2) for link in network.links))
    lab = Simulation(network, Settings(protocol="Obedient", **chosen), times=times, igp=igp)
    settled(lab)
    return lab


def act(lab, name, other, *, cost=None, members=None):
    router = lab.routers[name]
    router.clock.now, port = lab.now, router.ports[other]
    router.igp.explain(port, "it was told to")
    if members is None:
        router.igp.set_cost(port, cost)
    else:
        router.sleep.want(port, members)
    lab.inject(events.Hellos(name))


def both_ends(lab, a, b, **change):
    act(lab, a, b, **change)
    act(lab, b, a, **change)


def reading(lab, name, other):
    return lab.routers[name].igp.reading(lab.routers[name].ports[other])


def loads(report):
    return {link["from"] + link["to"]: link["load"] for link in report["links"] if link["load"]}


def seconds_until(lab, condition):
    begun = lab.now
    assert lab.run_until(condition, 600)
    return lab.now - begun


@settings(max_examples=15)
@given(random_networks(curves=(OnOff(),), most_routers=7), st.randoms(use_true_random=False))
def test_loads_and_counters_are_those_of_ecmp_after_a_new_cost_and_a_failure(network, rng):
    network = replace(network, links=tuple(replace(link, weight=rng.randint(1, 3)) for link in network.links))
    lab, graph = lab_of(network), weighted_graph(network)
    assert (first := lab.report())["power"] == pytest.approx(first["igp_power"])
    raised, failed = rng.choice(network.links), rng.choice(network.pairs)
    act(lab, raised.source, raised.target, cost=4)
    graph[raised.source][raised.target]["weight"] = 4
    lab.inject(events.FailLink(*failed))
    graph.remove_edges_from([failed, failed[::-1]])
    report = settled(lab)
    expected = ecmp_loads(graph, {(flow.source, flow.target): flow.rate for flow in network.demands})
    for link in report["links"]:
        a, b = link["from"], link["to"]
        assert (link["load"], reading(lab, a, b).sent, reading(lab, b, a).received) == pytest.approx(
            [expected[a, b]] * 3
        )
    for flow in report["flows"]:
        assert bool(flow["path"]) == flow["reachable"]
        assert all(expected[hop] for hop in zip(flow["path"] or (), (flow["path"] or ())[1:], strict=False))


@pytest.mark.parametrize("speed", [1, 100])
def test_a_cost_shows_only_once_the_counters_have_followed_it(speed):
    lab = lab_of(clock_speed=speed)
    both_ends(lab, "A", "B", cost=DRAINED)
    assert seconds_until(lab, lambda: reading(lab, "A", "B").cost == DRAINED) == pytest.approx(6 / speed, abs=0.01)
    assert (reading(lab, "A", "B").sent, reading(lab, "D", "C").sent) == (0, 30)
    report = settled(lab)
    assert {link["from"] + link["to"] for link in report["links"] if link["drained"]} == {"AB", "BA"}
    assert report["events"][-2]["text"] == "cost: A → B to 65535, B → A to 65535; their routers say: it was told to"
    both_ends(lab, "A", "B", members=0)
    sleep = settled(lab)["sleep"]
    assert (sleep["links_asleep"], sleep["traffic_lost"]) == (1, 0)


def test_shutting_a_link_that_is_not_drained_loses_its_traffic_and_waking_it_takes_time():
    lab = lab_of()
    both_ends(lab, "A", "B", members=0)
    lab.run_for(2)
    assert (loads(lab.report()), lab.trace("A", "C")) == ({"AD": 15, "DC": 15}, {"arrived": False, "path": ["A"]})
    assert settled(lab)["sleep"]["traffic_lost"] == pytest.approx(15 * 5, rel=0.01)
    both_ends(lab, "A", "B", members=1)
    # Waking, the adjacency, converging, and the counters' lag.
    assert seconds_until(lab, lambda: reading(lab, "A", "B").adjacent) == pytest.approx(5 + 11 + 5 + 1, abs=0.05)
    assert reading(lab, "A", "B").sent == 15


@pytest.mark.parametrize(
    ("event", "igp", "seconds"),
    [
        (events.FailLink("B", "C"), None, 5),
        (events.FailNode("B"), None, 5),
        (events.FailLink("B", "C", silent=True), None, 45),
        (events.FailLink("B", "C", silent=True), IgpSetup(converge_seconds=0.2, dead_seconds=0.3), 0.5),
    ],
)
def test_a_failure_loses_what_is_sent_onto_it_until_the_igp_has_converged(event, igp, seconds):
    lab = lab_of(igp=igp)
    lab.inject(event)
    report = settled(lab)
    assert (report["last_recovery"], report["last_recovery_loss"]) == pytest.approx((seconds, 15 * seconds), rel=1e-3)
    assert (loads(report), report["flows"][0]["path"]) == ({"AD": 30, "DC": 30}, ["A", "D", "C"])
    lab.inject(events.Check())
    assert settled(lab)["expectations"] == [{"text": "the invariants hold", "met": True, "measured": 1}]


def test_a_sender_counts_what_it_drops_and_only_changed_readings_are_sent():
    lab = lab_of()
    both_ends(lab, "A", "B", members=1)
    lab.inject(events.SetFlow("A", "C", 160))
    report = settled(lab)
    assert (reading(lab, "A", "B").sent, reading(lab, "B", "A").received) == (80, 50)
    assert report["throughput_lost"] == pytest.approx(30 / 160)
    before = dict(lab.conductor.revisions)
    lab.inject(events.AddFlow("C", "D", 1))
    settled(lab)
    assert {name for name, revision in lab.conductor.revisions.items() if revision != before[name]} == {"C", "D"}


def test_the_watchdog_of_a_frozen_agent_undoes_its_work_and_the_router_routes_on():
    lab = lab_of()
    act(lab, "B", "C", cost=DRAINED)
    both_ends(lab, "A", "B", members=1)
    assert "BC" not in loads(settled(lab))
    lab.inject(events.FreezeNode("B", 30))
    assert seconds_until(lab, lambda: not lab.conductor.world.is_running("B")) == pytest.approx(10)
    lab.run_for(6)
    report = lab.report()
    assert (report["routers"][1]["up"], report["routers"][1]["agent"], loads(report)["BC"]) == (True, False, 15)
    assert lab.conductor.observer.end("B", "A").awake == 2
    report = settled(lab)
    assert (report["routers"][1]["agent"], lab.routers["B"].igp.costs, report["sleep"]["traffic_lost"]) == (True, {}, 0)


def test_agents_notice_that_the_broker_is_away():
    lab = lab_of()
    lab.inject(events.BrokerOutage(10))
    assert seconds_until(lab, lambda: not lab.routers["A"].neighbours) < 5
    assert (settled(lab)["sleep"]["traffic_lost"], len(lab.routers["A"].neighbours)) == (0, 2)


def test_the_check_finds_a_router_that_is_cut_off():
    lab = lab_of()
    both_ends(lab, "A", "B", members=0)
    both_ends(lab, "B", "C", members=0)
    settled(lab)
    lab.inject(events.Check())
    assert "no awake path joins its ends" in settled(lab)["expectations"][0]["text"]


@pytest.mark.parametrize(("zone", "hour"), [("", 23), ("Europe/Berlin", 1)])
def test_the_time_of_day_is_that_of_the_series_in_the_zone_of_the_plan(zone, hour):
    times = Times((23 * 3600.0,), 30 * 3600.0, datetime(2024, 7, 1, tzinfo=UTC), "UTC")
    lab = lab_of(times=times, igp=IgpSetup({"A": msgspec.json.encode(RouterPlan(timezone=zone))}))
    lab.run_for(1000)
    lab.inject(events.ScaleFlows(2))
    assert lab.routers["B"].igp.time_of_day == pytest.approx(hour * 3600 + lab.seconds)
    # Quiet time was skipped.
    assert lab.report()["messages"]["hellos"] < 200
