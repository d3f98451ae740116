from collections import Counter

import pytest

from nodeagent.core.messages import EVERYONE, Packet
from nodeagent.protocols.anthocnet import Notice
from nodeagent.protocols.anthocnet.ants import ProactiveAnt, ReactiveAnt, ReturningAnt
from orchestrator.model import events
from tests.support.checks import path_of
from tests.support.networks import network_of, simulate
from tests.support.packets import assert_accounted, overhear, overhear_a_local_repair, radio_network, row_of

SQUARE = "AB BD AC CD"


def table(lab, router, target):
    (row,) = (row for row in lab.show(router)["pheromone"] if row["to"] == target)
    return row


def test_returning_ants_follow_equations_8_and_9():
    lab = simulate(network_of("AB BC"), "anthocnet", hello_interval=0)
    lab.routers["A"].receive("B", ReturningAnt("C", ("A",), 0.009, 1), lab.now)
    first = 1 / ((0.010 + 2 * 0.003) / 2)
    assert table(lab, "A", "C")["via"] == {"B": pytest.approx(first)}
    lab.routers["A"].receive("B", ReturningAnt("C", ("A",), 0.030, 2), lab.now)
    assert table(lab, "A", "C")["via"] == {"B": pytest.approx(0.7 * first + 0.3 / ((0.031 + 3 * 0.003) / 2))}


def test_data_is_split_by_equation_7():
    lab = simulate(network_of(SQUARE), "anthocnet", hello_interval=0, paused=True, packet_rate=2000)
    for neighbour, seconds in (("B", 0.0020), ("C", 0.0024)):
        lab.routers[neighbour].receive("D", ReturningAnt("D", (neighbour,), 0.0, 0), lab.now)
        lab.routers["A"].receive(neighbour, ReturningAnt("D", ("A",), seconds, 1), lab.now)
    weights = {name: value**20 for name, value in table(lab, "A", "D")["via"].items()}
    heard = overhear(lab)
    lab.inject(events.AddFlow("A", "D", 1))
    lab.run_for(2)
    split = Counter(to for _, sender, to, message in heard if sender == "A" and isinstance(message, Packet))
    expected = weights["C"] / sum(weights.values())
    assert 0.2 < expected < 0.4
    assert split["C"] / split.total() == pytest.approx(expected, abs=0.025)


def test_data_follows_virtual_pheromone_only_once_an_ant_has_walked_it():
    lab = simulate(network_of(SQUARE, [("A", "D", 1)]), "anthocnet", paused=True, packet_rate=20)
    lab.run_for(0.5)
    used = path_of(lab.report(), "A", "D")[1]
    (other,) = {"B", "C"} - {used}
    lab.inject(events.Impair("A", used, delay_ms=30))
    heard = overhear(lab)
    lab.run_for(8)
    row = table(lab, "A", "D")
    assert row["via"].keys() == {used}
    assert row["virtual"][other] > row["via"][used]
    assert {to for _, sender, to, message in heard if sender == "A" and isinstance(message, Packet)} == {used}
    lab.inject(events.Pace(paused=False))
    lab.run_for(3)
    assert path_of(lab.report(), "A", "D") == ["A", other, "D"]


def test_false_pheromone_misleads_ants_and_no_data():
    lab = simulate(network_of("AB BC AX", [("A", "C", 1)]), "anthocnet", packet_rate=10)
    lab.run_for(2)
    heard = overhear(lab)
    lab.inject(events.Pheromone("A", "C", "X", 1e9))
    lab.run_for(5)
    assert table(lab, "A", "C")["virtual"]["X"] == 1e9
    to_x = {type(message) for _, _, to, message in heard if to == "X"}
    assert ProactiveAnt in to_x
    assert Packet not in to_x
    assert assert_accounted(lab)["dropped"] == 0


def test_on_the_move_every_packet_leaves_by_regular_pheromone():
    lab = simulate("manet:nodes=20,area=1200x400,pause=0,min_speed=10,sources=6", "anthocnet")
    checked = []
    for router in lab.routers.values():

        def send(packet, port, router=router, original=router.packets.send):
            checked.append(port.neighbour in router.protocol.pheromone.regular(packet.target))
            original(packet, port)

        router.packets.send = send
    lab.run_for(30)
    assert len(checked) > 200
    assert all(checked)


def test_a_discovery_costs_at_most_one_broadcast_a_node():
    places = {f"n{x}-{y}": (x * 180, y * 180) for x in range(10) for y in range(3)}
    lab = simulate(radio_network(places, [("n0-0", "n9-2", 1), ("n9-0", "n0-1", 1)]), "anthocnet")
    heard = overhear(lab)
    lab.run_for(5)
    broadcasts = Counter(
        (ant.path[0], ant.number, sender)
        for _, sender, to, ant in heard
        if isinstance(ant, ReactiveAnt) and to == EVERYONE
    )
    assert len(broadcasts) > len(places)
    assert set(broadcasts.values()) == {1}
    assert len(path_of(lab.report(), "n0-0", "n9-2")) >= 10


def test_a_broken_link_is_repaired_where_it_broke():
    heard = overhear_a_local_repair("anthocnet", paused=True)
    assert {ant.path[0] for *_, ant in heard if isinstance(ant, ReactiveAnt)} == {"C"}


def test_a_repair_goes_two_broadcasts_far_and_its_failure_reaches_the_source():
    places = {**row_of("ABCD"), "X": (500, 250), "Y": (500, 500), "Z": (500, 750)}
    lab = simulate(radio_network(places, [("A", "D", 4)]), "anthocnet", paused=True)
    lab.run_for(3)
    heard = overhear(lab)
    lab.inject(events.FailLink("C", "D"))
    lab.run_for(1)
    repairing = {sender for _, sender, _, ant in heard if isinstance(ant, ReactiveAnt) and ant.path[0] == "C"}
    assert "X" in repairing
    assert not repairing & {"A", "Y", "Z"}
    assert {"B", "C"} <= {sender for _, sender, _, message in heard if isinstance(message, Notice)}
    assert any(isinstance(ant, ReactiveAnt) and ant.path == ("A",) for *_, ant in heard)
    assert assert_accounted(lab)["drops"].keys() == {"repair_failed"}


def test_pheromone_fades_when_its_session_ends():
    lab = simulate(network_of("AB BC CD DA CE", [("A", "E", 1)]), "anthocnet")
    lab.run_for(5)
    lab.inject(events.RemoveFlow("A", "E"))
    lab.run_for(70)
    assert [row for name in lab.routers for row in lab.show(name)["pheromone"]] == []
