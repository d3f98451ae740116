"""Moves, claims and the sleep handshake, with each message disturbed in turn and the limits checked at every step."""

import math
import random

import networkx as nx
import pytest
from msgspec.structs import replace

from nodeagent.core.messages import Confirm, Need, PhaseChange, Release, Setup, Use, Wake
from nodeagent.core.phases import Phase
from nodeagent.protocols.forager.claims import Cancel, Claim, ClaimBack
from nodeagent.protocols.forager.moves import Decide, Prepare, Vote
from orchestrator.model import events
from tests.support.checks import assert_sound
from tests.support.networks import network_of, settled, simulate
from tests.support.ports import assert_within_limits, awake_members, bundled, needing_room_cleared, with_links
from tests.support.tampering import FAULTS, STALL_SECONDS, Tamperer, each_message_in_turn
from topologies.power import LINEAR, OnOff, Polynomial

TEN_TIMES_LINEAR = Polynomial((0.0, 0.0, 10.0))
PATH_SIGNALS = (Setup, Confirm, Use, Release)
# In a swap, C's flow may join the overloaded link before one of A's has left it.
SWAP_ON_AB = {"AB": 20}
every_fault = pytest.mark.parametrize("fault", FAULTS)


@pytest.fixture(autouse=True)
def short_timeouts(monkeypatch):
    """A stall then outlasts every reservation and time-out. The routers report seldom, which only saves time."""
    for name, value in {
        "nodeagent.protocols.forager.moves._EXPIRY_SECONDS": 0.5,
        "nodeagent.protocols.forager.moves._TURN_TIMEOUT_SECONDS": 2.5,
        "nodeagent.protocols.forager.claims._EXPIRY_CHECK_SECONDS": 0.3,
        "nodeagent.protocols.forager.search._SHORTEST_TIMEOUT": 0.3,
        "orchestrator.engines.sim.simulation._POLL_TICKS": 100_000,
        "orchestrator.engines.sim.simulation._FINE_POLL_TICKS": 100_000,
    }.items():
        monkeypatch.setattr(name, value)


class Watched:
    """A lab in which, at every step, no link passes its awake capacity, and the awake links join all routers.

    `overloads` gives the most that a link may carry which is overloaded from the start.
    """

    def __init__(self, network, overloads=(), **settings):
        self.lab = simulate(network, "forager", **settings)
        self._network, self._overloads = network, dict(overloads)
        self._asleep = set()

    def run(self, seconds=math.inf, until=lambda: False):
        return self.lab.run_until(lambda: self._check() or until(), seconds)

    def settle(self):
        assert self.run(600, lambda: self.lab.conductor.converged)
        return self.lab.report()

    def _check(self):
        routers, asleep = self.lab.routers, set()
        for link in self._network.links:
            port, name = routers[link.source].ports[link.target], link.source + link.target
            awake = min(port.awake, routers[link.target].ports[link.source].awake)
            most = self._overloads.get(name, link.capacity * awake / link.members)
            assert port.load <= most, f"{name} carries {port.load} of {most} at {self.lab.seconds} s"
            asleep |= set() if awake else {(link.source, link.target)}
        if asleep != self._asleep:
            self._asleep = asleep
            assert nx.is_connected(nx.restricted_view(nx.Graph(self._network.pairs), [], asleep))


@pytest.mark.slow
@pytest.mark.parametrize("impairment", ["delay", "loss"])
def test_a_turn_waits_for_the_one_before_on_slow_and_on_lossy_links(impairment):
    for seed in range(30):
        rng, network = random.Random(seed), needing_room_cleared()
        for link in ("AB", "CD", "DB") if impairment == "delay" else ():
            network = with_links(network, link, delay=rng.uniform(0.03, 0.2))
        watched = Watched(network, SWAP_ON_AB, seed=seed)
        for link in network.pairs if impairment == "loss" else ():
            watched.lab.inject(events.Impair(*link, loss=0.05))
        assert_within_limits(watched.settle())
        assert watched.lab.routers["C"].ports["B"].load == 8


@pytest.mark.slow
@every_fault
def test_a_move_in_turns(fault):
    def play(tamperer):
        assert_within_limits(Watched(needing_room_cleared(), SWAP_ON_AB).settle())

    messages = each_message_in_turn(play, (Prepare, Vote, Decide, *PATH_SIGNALS), fault)
    assert any(isinstance(message, Prepare) and len(message.turns) == 2 for message in messages)


def test_a_move_in_turns_that_loses_a_link_at_any_message_ends_and_leaves_no_flow_locked():
    def play(tamperer):
        watched = Watched(needing_room_cleared(), SWAP_ON_AB)
        if watched.run(5, lambda: tamperer.has_struck):
            link = tamperer.seen[-1][:2]
            watched.lab.inject(events.FailLink(*link))
            # Well before any turn's time-out. A repair takes the shortest path, full or not, so loads go unwatched.
            watched.lab.run_for(2)
            assert not any(router.protocol.moves.busy for router in watched.lab.routers.values())
            watched.lab.inject(events.RestoreLink(*link))
        assert_within_limits(settled(watched.lab))

    each_message_in_turn(play, (Prepare, Vote, Decide), None)


def test_a_turn_that_fails_calls_off_the_next():
    """More traffic fills both ways round for C's flow after the vote, so it stays, and A's must not join it."""
    with Tamperer((Decide,), "delay", 0).on_every_link() as tamperer:
        watched = Watched(needing_room_cleared(), SWAP_ON_AB)
        for target in "AD":
            watched.lab.inject(events.AddFlow("C", target, 0.1))
        assert watched.run(5, lambda: tamperer.has_struck)
        watched.lab.inject(events.SetFlow("C", "A", 7))
        watched.lab.inject(events.SetFlow("C", "D", 2))
        assert watched.run(5, lambda: not tamperer.seen[-1][-1].commit)
        assert watched.lab.routers["C"].ports["B"].flows == {("C", "B"): 4}
        assert_sound(watched.settle())


def _two_claims(links, dear):
    """Flows from A and B would both rather avoid the `dear` links, but Y → T has room for only one."""
    network = with_links(network_of(links, [("A", "T", 4)], LINEAR, capacity=10), "YT", capacity=5)
    return with_links(network, dear, curve=TEN_TIMES_LINEAR)


@pytest.mark.slow
@every_fault
@pytest.mark.parametrize(
    "network",
    [_two_claims("AT BT AX XY BY YT", "AT BT"), _two_claims("AY BT AX XY BY YT", "AY BT")],
    ids=["joins the link", "stays on the link"],
)
def test_a_claim_keeps_its_room_however_late_its_flow_switches(network, fault):
    def play(tamperer):
        watched = Watched(network)
        watched.run(STALL_SECONDS - 1 if fault == "stall" else 0.1)
        watched.lab.inject(events.AddFlow("B", "T", 4))
        report = watched.settle()
        assert_within_limits(report)
        assert fault == "stall" or report["power"] < 2 * 40

    messages = each_message_in_turn(play, (Claim, ClaimBack, Cancel, *PATH_SIGNALS), fault)
    assert {Claim, ClaimBack, Release} <= set(map(type, messages))


def _triangle():
    return network_of("AB BC CA", [("A", "B", 5), ("B", "C", 5)], OnOff(line_rate=1000), capacity=100)


@pytest.mark.slow
@every_fault
@pytest.mark.parametrize("new_flow", [None, "AC", "CA"])
def test_the_handshake_never_switches_off_a_link_that_a_flow_has_taken(new_flow, fault):
    """The flow comes just as the owner asks to switch off."""

    def play(tamperer):
        watched = Watched(_triangle(), sleep=True)
        assert watched.run(100, lambda: any(message == PhaseChange(Phase.LEAVING) for *_, message in tamperer.seen))
        if new_flow:
            watched.lab.inject(events.AddFlow(*new_flow, 1))
        assert_within_limits(report := watched.settle())
        assert new_flow or 0 in awake_members(report).values()

    messages = each_message_in_turn(play, (PhaseChange,), fault)
    assert {message.phase for message in messages} >= set(Phase) - {Phase.OPEN}


@every_fault
def test_a_request_to_reopen_that_crosses_the_request_to_switch_off(fault):
    def play(tamperer):
        watched = Watched(_triangle(), sleep=True)
        assert watched.run(100, lambda: any(message == PhaseChange(Phase.LEAVING) for *_, message in tamperer.seen))
        owner, other, _ = tamperer.seen[-1]
        watched.lab.routers[other].ports[owner].signal(PhaseChange(Phase.OPEN))
        watched.lab.show(other)
        assert_within_limits(report := watched.settle())
        assert sorted(awake_members(report).values()) == [0, 1, 1]

    each_message_in_turn(play, (PhaseChange,), fault)


@pytest.mark.slow
@every_fault
def test_both_ends_of_a_link_wake_for_an_overload(fault):
    def play(tamperer):
        watched = Watched(_triangle(), {"AB": 103, "BC": 103}, sleep=True)
        assert awake_members(watched.settle())["AC"] == 0
        watched.lab.inject(events.AddFlow("A", "C", 98))
        assert_within_limits(watched.settle())

    assert each_message_in_turn(play, (Wake,), fault)


def test_members_that_a_move_counts_on_stay_awake():
    """The flow from A moves onto Y → T, whose members are awake only for a load from T that has just gone."""
    network = replace(bundled("AT AY YT", [("T", "Y", 250), ("A", "T", 10)]), equipment=None)
    network = with_links(with_links(network, "AT AY YT", curve=OnOff(line_rate=1000)), "AT AY", members=1)

    def play(tamperer):
        watched = Watched(with_links(network, "AT", capacity=100), {"AT": 150}, sleep=True, max_stretch=2)
        watched.run(0.05)
        watched.lab.inject(events.SetFlow("A", "T", 150))
        watched.lab.inject(events.SetFlow("T", "Y", 1))
        assert_within_limits(report := watched.settle())
        assert awake_members(report)["TY"] == 2

    assert Need in map(type, each_message_in_turn(play, (Need, Setup, Confirm, Use), "stall"))
