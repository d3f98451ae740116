"""`forager` sends ants only where they may gain something. These tests count messages, and time nothing."""

import pytest
from msgspec.structs import replace

from nodeagent.core.messages import Length
from nodeagent.protocols.forager import search
from nodeagent.protocols.forager.scouts import Scout, ScoutBack, best_path
from orchestrator.model import events
from tests.support.checks import assert_sound, path_of
from tests.support.networks import network_of, settled, simulate
from topologies.loading import load_network
from topologies.power import CUBIC, LINEAR, LOG

# Two ways from A to B, and behind C a part that has nothing to do with them.
SQUARE = "AB AC CD DB CX XY YZ ZX"


def ants(lab, names=None):
    return sum(lab.routers[name].counters["ants"] for name in names or lab.routers)


def reserved(lab):
    return {
        (name, port.neighbour)
        for name, router in lab.routers.items()
        for port in router.ports.values()
        if router.protocol.moves.reservations.highest_load(port) != port.load
    }


@pytest.mark.slow
def test_a_large_network_needs_few_messages_and_a_small_change_wakes_few_flows():
    lab = simulate(load_network("gabriel/100/0", traffic="random:300"), "forager")
    report = settled(lab)
    assert_sound(report, "cubic")
    assert report["saving"] > 0.7
    assert report["rounds"] < 14
    assert sum(report["messages"].values()) < 150_000
    assert not reserved(lab)

    before, flow = ants(lab), report["flows"][0]
    lab.inject(events.SetFlow(flow["from"], flow["to"], flow["rate"] + 2))
    settled(lab)
    assert ants(lab) - before < before / 20


def test_on_straight_curves_new_rates_launch_no_ant():
    lab = simulate(load_network("nobel-us", power="linear"), "forager")
    assert settled(lab)["rounds"] <= 3
    before = ants(lab)
    for factor in (1.7, 0.4):
        lab.inject(events.ScaleFlows(factor))
        assert_sound(settled(lab), "linear")
    assert ants(lab) == before


def test_a_flow_whose_link_gets_dearer_is_alerted_and_others_stay_at_rest():
    lab = simulate(network_of([*SQUARE.split(), "SA"], [("S", "B", 1), ("Y", "Z", 1)]), "forager")
    assert path_of(settled(lab), "S", "B") == list("SAB")
    before = ants(lab, "Y")
    lab.inject(events.AddFlow("A", "B", 10))
    assert path_of(settled(lab), "S", "B") == list("SACDB")
    # The new flow shifts the typical rate, and so all prices a little. That is worth a look, but not a new search.
    assert ants(lab, "Y") - before < before / 10


def test_a_flow_that_gains_by_a_restored_link_finds_it():
    lab = simulate(network_of([*SQUARE.split(), "SA"], [("S", "B", 1), ("Y", "Z", 1)], LINEAR), "forager")
    settled(lab)
    before = ants(lab, "Y")
    lab.inject(events.FailLink("A", "B"))
    assert path_of(settled(lab), "S", "B") == list("SACDB")
    lab.inject(events.RestoreLink("A", "B"))
    assert path_of(settled(lab), "S", "B") == list("SAB")
    assert ants(lab, "Y") == before


def test_a_flow_that_has_shrunk_returns_to_the_path_that_now_has_room():
    lab = simulate(network_of(SQUARE, [("A", "B", 6), ("C", "B", 6), ("D", "B", 6)], LINEAR, capacity=12), "forager")
    lab.inject(events.SetFlow("A", "B", 7))
    assert path_of(settled(lab), "C", "B") == list("CDB")
    lab.inject(events.SetFlow("D", "B", 11))
    lab.inject(events.SetFlow("A", "B", 2))
    report = settled(lab)
    assert (report["overload"], path_of(report, "C", "B")) == ([], list("CAB"))


def test_a_claim_that_comes_home_late_is_cancelled_and_left_to_a_two_phase_commit(monkeypatch):
    monkeypatch.setattr(search, "LONGEST_TIMEOUT", 0.0)
    lab = simulate(network_of([*SQUARE.split(), "SA"], [("S", "B", 1), ("A", "B", 10)]), "forager")
    assert path_of(settled(lab), "S", "B") == list("SACDB")
    assert not reserved(lab)


def test_what_a_lost_claim_has_reserved_expires():
    lab = simulate(network_of([*SQUARE.split(), "SA"], [("S", "B", 1), ("A", "B", 10)]), "forager")
    assert lab.run_until(lambda: ("C", "D") in reserved(lab), 10)
    lab.inject(events.FailLink("C", "D"))
    assert_sound(settled(lab))
    assert ("A", "C") in reserved(lab)
    lab.run_for(16)
    assert not reserved(lab)


@pytest.mark.parametrize("curve", [CUBIC, LOG])
def test_no_ant_proposes_a_path_beyond_the_limit_on_hops(curve, monkeypatch):
    network = load_network("nobel-us")
    network = replace(
        network, demands=network.demands[::3], links=tuple(replace(x, curve=curve) for x in network.links)
    )
    lab, allowed = simulate(network, "forager", paused=True, max_stretch=1.5), []
    settled(lab)
    for router in lab.routers.values():

        def check(shift, router=router, original=router.protocol.moves._as_planned):
            flow = router.flows.get(shift.flow[1])
            allowed.append(flow.path != shift.old or flow.allows(shift.new))
            return original(shift)

        monkeypatch.setattr(router.protocol.moves, "_as_planned", check)
    lab.inject(events.Pace(paused=False))
    assert settled(lab)["saving"] > 0
    assert allowed
    assert all(allowed)


@pytest.mark.parametrize(
    ("longest", "path"),
    [
        (Length(), "AXCYZE"),
        (Length(5, 7), "AXCYZE"),
        (Length(4), "ACYZE"),
        (Length(3), "AXCE"),
        (Length(2), "ACE"),
        (Length(delay=6), "ACYZE"),
        (Length(3, 5), "ACE"),
    ],
)
def test_the_best_mixture_keeps_to_the_limit_on_hops_and_delay(longest, path):
    scout = Scout(
        1, ("A", "E"), 1.0, tuple("ACE"), longest, 0, 0.0, tuple("AXCYZE"), (1.0,) * 5, (2, 2, 1, 1, 1), (1, 2)
    )
    assert best_path(ScoutBack(scout, tuple("ACE"), (3.0, 9.0))) == tuple(path)
