"""One flow is moved by hand, and what each router would do with its traffic is followed at every step."""

from itertools import pairwise

import pytest

from nodeagent.core.messages import Ack, Confirm, Refresh, Release, Setup, Use
from nodeagent.core.signalling import REFRESH_SECONDS
from orchestrator.model import events
from tests.support.networks import network_of, settled, simulate
from tests.support.tampering import FAULTS, Tamperer, each_message_in_turn

FLOW, OLD = ("S", "T"), "SABCDT"
LINKS = "SA AB BC CD DT AX XB CY YD AZ ZW WC BU UV VD"
# Two detours between shared links, and a path that takes the link between B and C the other way.
NEW = ["SAXBCYDT", "SAZWCBUVDT"]
SIGNALS = (Setup, Confirm, Use, Release)


def moving(new, tamperer):
    with tamperer.looking_away():
        lab = simulate(network_of(LINKS, [(*FLOW, 1)]), "forager", paused=True)
    flows = lab.routers["S"].flows
    assert "".join(flows.get("T").path) == OLD
    flows.move(flows.get("T"), tuple(new), needs_room=True)
    lab.show("S")
    return lab


def way_of_traffic(lab):
    way = "S"
    while (entry := lab.routers[way[-1]].table.carrying.get(FLOW)) and entry.downstream:
        way += entry.downstream.neighbour
        assert len(way) == len(set(way))
    return way


def assert_only_one_path_is_left(lab):
    way = way_of_traffic(lab)
    assert way == "".join(lab.routers["S"].flows.get("T").path) != ""
    assert sorted(name for name, router in lab.routers.items() for _ in router.table) == sorted(way)
    return way


@pytest.mark.parametrize("new", NEW)
def test_a_move_costs_two_signals_for_each_new_link_and_one_for_each_that_it_leaves(new):
    with Tamperer(SIGNALS).on_every_link() as tamperer:
        settled(moving(new, tamperer))
    links = {kind: {(a, b) for a, b, message in tamperer.seen if type(message) is kind} for kind in SIGNALS}
    left = set(pairwise(OLD)) - set(pairwise(new))
    assert links == {Setup: set(pairwise(new)), Confirm: set(pairwise(new[::-1])), Use: set(), Release: left}
    assert len(tamperer.seen) == 2 * (len(new) - 1) + len(left)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [fault for fault in FAULTS if fault != "stall"])
@pytest.mark.parametrize("new", NEW)
def test_the_traffic_arrives_at_every_moment_of_a_move(new, fault):
    def play(tamperer):
        lab = moving(new, tamperer)
        assert not lab.run_until(lambda: way_of_traffic(lab)[-1] != "T", 1)
        assert assert_only_one_path_is_left(lab) == new

    each_message_in_turn(play, SIGNALS, fault)


@pytest.mark.slow
@pytest.mark.parametrize("trouble", ["SA", "AX", "XB", "AB", "CD", "DT", "given up"])
def test_a_move_that_is_cut_short_at_any_message_leaves_one_whole_path(trouble):
    def play(tamperer):
        lab = moving(NEW[0], tamperer)
        lab.run_until(lambda: tamperer.has_struck, 0.1)
        source = lab.routers["S"]
        if tamperer.has_struck and trouble != "given up":
            lab.inject(events.FailLink(*trouble))
            lab.run_for(0.05)
            lab.inject(events.RestoreLink(*trouble))
        elif entry := source.flows.get("T").pending:
            source.signalling.release(entry)
            source.flows.broken(entry, ())
            lab.show("S")
        lab.run_for(0.3)
        assert_only_one_path_is_left(lab)

    each_message_in_turn(play, SIGNALS, None)


def test_one_refresh_keeps_all_the_paths_of_a_link_and_busy_links_acknowledge_seldom():
    lab = simulate(network_of("AB BC CD", [("A", target, 1) for target in "BCD"]), "spf")
    lab.skips_quiet_time = False
    with Tamperer((Refresh,)).on_every_link() as tamperer:
        lab.run_for(REFRESH_SECONDS)
    assert sorted((a, len(refresh.labels)) for a, _, refresh in tamperer.seen) == [("A", 3), ("B", 2), ("C", 1)]
    with Tamperer((Ack,)).on_every_link() as tamperer:
        for step in range(100):
            lab.inject(events.SetFlow("A", "B", 2 + step))
            lab.run_for(0.05)
    assert 10 < len(tamperer.seen) < 25
