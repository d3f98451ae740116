"""Links and members that the routers put to sleep, and wake for their load."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nodeagent.protocols.forager.limits.contention import Contention
from orchestrator.model import events
from tests.support.checks import path_of
from tests.support.networks import network_of, random_networks, settled, simulate
from tests.support.ports import WAKE, assert_within_limits, awake_members, bundled
from topologies.loading import load_network
from topologies.power import OnOff

ONOFF = OnOff(line_rate=1000)


def sleepy(network, **options):
    return simulate(network, "forager", sleep=True, **options)


def asleep(report):
    return {link for link, members in awake_members(report).items() if not members}


def changes_during(lab, seconds):
    """How often each link's awake members change, looked at every 100 ms."""
    states = [awake_members(lab.report())]
    for _ in range(round(seconds * 10)):
        lab.run_for(0.1)
        states.append(awake_members(lab.report()))
    return {link: sum(a[link] != b[link] for a, b in itertools.pairwise(states)) for link in states[0]}


@pytest.mark.slow
@pytest.mark.parametrize(("limits", "at_least"), [({}, 12), ({"protect": True, "max_stretch": 3}, 7)])
@pytest.mark.long
def test_nearly_as_many_links_sleep_as_in_a_central_plan(limits, at_least):
    # benchmarks/ant_sleep.py runs three seeds, and germany50 too.
    report = settled(sleepy(load_network("nobel-eu", power="onoff", capacity=550), max_utilisation=0.8, **limits))
    assert_within_limits(report, 0.8, limits.get("max_stretch"), bool(limits))
    assert len(asleep(report)) >= at_least


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("protect", [False, True])
def test_links_that_all_close_at_once_never_count_on_each_other(seed, protect, monkeypatch):
    # Safety must not rest on the owners' taking turns, so here they are deaf to each other.
    monkeypatch.setattr(Contention, "back_off", _nearly_at_once)
    monkeypatch.setattr(Contention, "note_search", lambda contention, rank: None)
    monkeypatch.setattr(Contention, "begin", lambda contention: None)
    mesh = network_of(list(itertools.combinations("ABCDE", 2)), [("A", "B", 1)], ONOFF)
    report = settled(sleepy(mesh, seed=seed, protect=protect))
    assert_within_limits(report, protect=protect)
    assert asleep(report)


def _nearly_at_once(contention, load):
    return 0.2 + 0.004 * contention._tasks.rng.random()


@pytest.mark.slow
def test_links_take_turns_so_that_flows_seldom_move():
    network = load_network("gabriel/30/2", traffic="random:150", power="onoff", capacity=4000)
    lab = sleepy(network, max_utilisation=0.8)
    assert len(asleep(settled(lab))) == len(network.pairs) - len(network.nodes) + 1
    assert lab.conductor.observer.counters()["route_changes"] <= 2 * len(network.demands)


@pytest.mark.slow
@settings(max_examples=15)
@given(random_networks(curves=(ONOFF,), most_routers=7), st.booleans(), st.sampled_from([None, 1, 2]), st.data())
def test_the_limits_hold_whatever_messages_are_lost(network, protect, stretch, data):
    lab = sleepy(network, protect=protect, max_stretch=stretch)
    for link in network.pairs:
        lab.inject(events.Impair(*link, loss=0.15))
    lab.run_for(data.draw(st.sampled_from([0.7, 2, 5, 10])))
    lab.inject(events.FailLink(*data.draw(st.sampled_from(network.pairs))))
    assert_within_limits(settled(lab, 3000), stretch=stretch, protect=protect)


def test_nothing_crosses_a_sleeping_link():
    lab = sleepy(network_of("AB BC CA", [("A", "B", 5), ("B", "C", 5)], ONOFF))
    assert asleep(settled(lab)) == {"AC"}
    ports = lab.routers["A"].ports["C"], lab.routers["C"].ports["A"]
    sent = []
    for port in ports:
        port._outbox = sent
    lab.inject(events.Hellos(None))
    lab.inject(events.AddFlow("A", "C", 1))
    lab.run_for(30)
    assert (sent, path_of(settled(lab), "A", "C")) == ([], list("ABC"))


def test_a_link_stays_awake_if_its_flows_would_draw_more_elsewhere():
    dear = OnOff(on_watts=1, load_watts=1000)
    flows = [(a, b, 50) for a, b in ("AB", "BC", "CA")]
    assert asleep(settled(sleepy(network_of("AB BC CA", flows, dear, capacity=1000)))) == set()


def test_rising_load_wakes_the_one_link_that_helps_and_it_sleeps_again():
    flows = [("A", "B", 30), ("B", "C", 30), ("C", "D", 30), ("D", "E", 30), ("A", "C", 10)]
    lab = sleepy(network_of("AB BC CD DE AC CE", flows, ONOFF, capacity=100), max_utilisation=0.8)
    before = asleep(settled(lab))
    assert len(before) == 2
    lab.inject(events.SetFlow("A", "C", 70))
    changes = changes_during(lab, 40)
    assert_within_limits(busy := settled(lab), 0.8)
    (woken,) = before - asleep(busy)
    assert set(woken) <= set("ABC")
    assert {link: count for link, count in changes.items() if count} == {woken: 1}
    lab.inject(events.SetFlow("A", "C", 10))
    assert len(asleep(settled(lab))) == 2


def test_a_bundle_keeps_what_its_busier_direction_needs():
    lab = sleepy(bundled("AB", [("A", "B", 50), ("B", "A", 150)]), max_utilisation=0.8)
    assert awake_members(settled(lab)) == {"AB": 2}
    lab.inject(events.SetFlow("A", "B", 230))
    lab.run_for(WAKE - 0.1)
    assert awake_members(lab.report()) == {"AB": 2}
    lab.run_for(0.2)
    assert awake_members(lab.report()) == {"AB": 3}
    lab.inject(events.SetFlow("A", "B", 10))
    lab.inject(events.SetFlow("B", "A", 10))
    assert awake_members(settled(lab)) == {"AB": 1}


def test_a_load_that_hovers_at_the_limit_wakes_a_member_once():
    lab = sleepy(bundled("AB", [("A", "B", 78)]), max_utilisation=0.8)
    seen = [awake_members(settled(lab))["AB"]]
    for rate in (82, 78, 82, 75, 82, 70):
        lab.inject(events.SetFlow("A", "B", rate))
        seen.append(awake_members(settled(lab))["AB"])
    assert seen == [1, 2, 2, 2, 2, 2, 1]


def test_a_member_that_flaps_is_held_awake_for_longer_each_time():
    lab = sleepy(bundled("AB", [("A", "B", 10)]), max_utilisation=0.8)
    settled(lab)
    held = []
    for _ in range(3):
        began = lab.seconds
        lab.inject(events.SetFlow("A", "B", 90))
        lab.run_for(1)
        lab.inject(events.SetFlow("A", "B", 10))
        assert awake_members(settled(lab)) == {"AB": 1}
        held.append(lab.seconds - began - WAKE)
    assert held == pytest.approx([4 * WAKE, 8 * WAKE, 16 * WAKE], abs=1)


def test_a_flow_too_large_for_any_awake_member_has_members_woken_for_it():
    flows = [("A", "B", 200), ("A", "C", 5), ("C", "B", 5), ("D", "B", 100)]
    lab = sleepy(bundled("AB AC CB DA", flows), max_utilisation=0.8, max_stretch=2)
    settled(lab)
    lab.inject(events.SetFlow("D", "B", 250))
    assert_within_limits(settled(lab), 0.8, 2)


def test_nothing_sleeps_in_a_paused_lab():
    lab = sleepy(network_of("AB BC CA", [("A", "B", 5)], ONOFF), paused=True)
    lab.run_for(30)
    assert asleep(lab.report()) == set()
    lab.inject(events.Pace(paused=False))
    assert len(asleep(settled(lab))) == 1
