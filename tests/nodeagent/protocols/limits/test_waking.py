"""What wakes after a failure, and how soon every flow has a route again."""

import itertools

import pytest

from orchestrator.model import events
from tests.support.networks import network_of, settled, simulate
from tests.support.ports import WAKE, assert_within_limits, awake_members
from topologies.loading import load_network
from topologies.power import OnOff

ONOFF = OnOff(line_rate=1000)
MESH = network_of(list(itertools.combinations("ABCDE", 2)), [(*pair, 1) for pair in ("AB", "CD", "EA", "BD")], ONOFF)


def sleepy(network, **options):
    lab = simulate(network, "forager", sleep=True, **options)
    return lab, settled(lab)


def links_awake(report):
    return [(x["from"], x["to"]) for x in report["links"] if x["from"] < x["to"] and x["up"] and not x["asleep"]]


@pytest.mark.slow
@pytest.mark.parametrize("index", range(4))
@pytest.mark.parametrize("silent", [False, True])
def test_of_the_links_that_would_join_a_split_network_one_wakes(index, silent):
    lab, before = sleepy(MESH)
    tree = links_awake(before)
    assert len(tree) == 4
    lab.inject(events.FailLink(*tree[index], silent))
    # Each side wakes its own ports, and the two may miss their hellos up to a round apart.
    assert lab.run_until(lambda: all(lab.routers[end].counters["neighbours_lost"] for end in tree[index]), 5)
    ever_awake = set()
    for tenths in range(100):
        lab.run_for(0.1)
        ever_awake.update(links_awake(report := lab.report()))
        assert tenths / 10 < WAKE + 0.3 or not report["unrouted"]
    assert len(ever_awake - set(tree)) == 1
    assert_within_limits(settled(lab))


@pytest.mark.parametrize("router", "ABCDE")
def test_a_dead_router_does_not_hold_the_waking_up(router):
    lab, _ = sleepy(MESH)
    lab.inject(events.FailNode(router))
    assert lab.run_until(lambda: not lab.conductor.observer.unrouted(), WAKE + 3)
    assert_within_limits(report := settled(lab))
    assert len(links_awake(report)) == 3
    lab.inject(events.RestoreNode(router))
    assert_within_limits(report := settled(lab))
    assert len(links_awake(report)) == 4


def test_a_router_that_restarts_unnoticed_agrees_with_its_sleeping_neighbours():
    lab, _ = sleepy(MESH, max_stretch=2)
    lab.inject(events.CrashNode("C"))
    assert_within_limits(settled(lab), stretch=2)


def test_a_sleeping_link_that_has_failed_silently_is_passed_over():
    lab, before = sleepy(network_of("AB BC CD DA AC BD", [("A", "B", 1), ("B", "C", 1), ("C", "D", 1)], ONOFF))
    spare = [link for link, members in awake_members(before).items() if not members]
    for link in spare[1:]:
        lab.inject(events.FailLink(*link, silent=True))
    lab.inject(events.FailLink(*next(link for link in links_awake(before) if spare[0][0] in link)))
    assert_within_limits(settled(lab))


@pytest.mark.slow
def test_a_protected_ring_heals_at_once_however_long_its_paths():
    """New distances and a confirmed set-up would take several trips round it."""
    lab, _ = sleepy(load_network("ring:28", power="onoff", traffic="random:30", capacity=1e6), protect=True)
    for link in lab.conductor.world.network.pairs[:2]:
        lab.inject(events.FailLink(*link))
        assert_within_limits(report := settled(lab), protect=True)
        assert 0 < report["last_recovery"] <= 0.02
        lab.inject(events.RestoreLink(*link))
        settled(lab)


@pytest.mark.parametrize("index", range(3))
def test_protection_is_restored_after_a_failure(index):
    lab, before = sleepy(MESH, protect=True)
    lab.inject(events.FailLink(*links_awake(before)[index]))
    assert_within_limits(report := settled(lab), protect=True)
    assert (report["worst_recovery"] or 0) <= 0.05


def test_a_path_that_a_failure_makes_too_long_has_a_link_woken_for_it():
    lab, before = sleepy(network_of("AB AC CB AD DE EF FG GB", [("A", "B", 1)], ONOFF), max_stretch=1.5)
    assert awake_members(before)["AB"] == 1
    lab.inject(events.FailLink("A", "B"))
    assert_within_limits(settled(lab), stretch=1.5)
    lab.inject(events.RestoreLink("A", "B"))
    assert_within_limits(settled(lab), stretch=1.5)
