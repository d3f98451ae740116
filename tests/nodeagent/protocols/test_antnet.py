import math
import statistics

import pytest

from nodeagent.protocols.antnet import leaving_cost
from nodeagent.protocols.antnet.ants import BackwardAnt, connect
from nodeagent.protocols.goodness import IDLE_SECONDS, Goodness, Reinforcement, badness
from orchestrator import api
from orchestrator.model.events import RemoveFlow
from orchestrator.scenarios.scenario import Choices, prepare
from tests.support.checks import assert_sound
from tests.support.networks import network_of, settled, simulate
from topologies.power import CUBIC, LOG


@pytest.mark.slow
@pytest.mark.long
def test_a_thousand_rounds_come_near_the_authors_simulator():
    reports = [settled(simulate("nobel-us", "antnet", seed=seed, most_rounds=1000)) for seed in (1, 2, 3)]
    assert statistics.median(report["power"] for report in reports) <= 1.75e9
    for report in reports:
        assert_sound(report, "cubic")
        assert report["rounds"] == 1000
        assert {int(sample["round"]) for sample in report["history"]} == set(range(1001))
        first = {"round": 0, "seconds": 0, "power": 2111867200, "spf_power": 2111867200, "unrouted": 0}
        assert report["history"][0] == {**first, "igp_power": pytest.approx(1.71737e9, rel=1e-5)}


@pytest.mark.parametrize(
    ("cost", "spread", "corrected"),
    [
        (80, 10, 0.4 - math.exp(-1)),  # reliable and good: made better
        (120, 10, 0.6 + math.exp(-1)),  # reliable and bad: made worse
        (80, 50, 0.5),  # unreliable: drawn to the middle
        (120, 50, 0.5),
        (80, 0, 0),
        (900, 10, 1),
    ],
)
def test_equations_11_to_13(cost, spread, corrected):
    assert badness(cost / 100, spread / 100, Reinforcement()) == pytest.approx(corrected**0.04)


def test_equation_14_keeps_a_distribution():
    goodness = Goodness("XYZ")
    goodness.reinforce("Y", 100, 0.1, lambda cost, spread: 1 - badness(cost, spread, Reinforcement()))
    reward = 1 - 0.5**0.04
    assert goodness.shares == pytest.approx({"X": (1 - reward) / 3, "Y": 1 / 3 + reward * 2 / 3, "Z": (1 - reward) / 3})
    goodness.set_neighbours("YW")
    assert sum(goodness.shares.values()) == pytest.approx(1)
    assert set(goodness.shares) == {"Y", "W"}


@pytest.mark.parametrize(
    ("curve", "marginal", "leaving"), [(LOG, math.log(30 / 20), math.log(20 * 10 / 30)), (CUBIC, 30**3 - 20**3, 0)]
)
def test_marginal_and_leaving_costs(curve, marginal, leaving):
    lab = simulate(network_of("AB BC", [("A", "B", 10), ("A", "C", 20)], curve), "spf")
    port = lab.routers["A"].ports["B"]
    assert port.marginal_power(("A", "B"), 10) == pytest.approx(marginal)
    assert leaving_cost(port, ("A", "B"), 10) == pytest.approx(leaving)


def test_best_hops_make_a_path_only_if_they_join_up():
    assert connect(tuple("ABCD"), tuple("CCD")) == tuple("ACD")
    assert connect(tuple("ABCD"), tuple("BXD")) == ()
    assert connect(tuple("ABCD"), tuple("BAD")) == ()


def test_ants_come_home_without_their_cycles():
    lab = simulate(network_of("AB BC CA CD BE", [("A", "D", 5)]), "antnet", most_rounds=40)
    source, trails = lab.routers["A"], set()
    receive = source.receive

    def spy(sender, message, now):
        if isinstance(message, BackwardAnt):
            trails.add("".join(message.ant.trail))
            assert message.ant.costs == (125,) * (len(message.ant.trail) - 1)
        receive(sender, message, now)

    source.receive = spy
    settled(lab)
    assert trails == {"ACD", "ABCD"}


def test_idle_flow_state_is_evicted():
    lab = simulate(network_of("AB BC", [("A", "C", 5)]), "antnet")
    settled(lab)
    assert lab.show("B")["goodness"]
    lab.inject(RemoveFlow("A", "C"))
    lab.run_for(2 * IDLE_SECONDS + 1)
    assert lab.show("B")["goodness"] == []


@pytest.mark.parametrize(("reading", "links_left"), [("paper", 0), ("trancas", 2)])
def test_equation_9_takes_off_the_links_that_an_ant_keeps_unless_read_as_trancas_does(reading, links_left):
    network = network_of("AB BC", [("A", "C", 10), ("A", "B", 10), ("B", "C", 10)], LOG)
    lab = simulate(network, "antnet", most_rounds=200, indirect_cost=reading)
    settled(lab)
    cost_at_source = lab.routers["A"].protocol._goodness["A", "C"].mean
    assert cost_at_source == pytest.approx(2 * math.log(20 / 10) + links_left * math.log(10 * 10 / 20))


def test_the_reading_is_checked_saved_and_noted_where_it_does_nothing(tmp_path):
    given = {"power": "log", "rounds": 20, "indirect_cost": "trancas"}
    api.run("ring:3", protocol="antnet", out=tmp_path, **given)
    assert prepare(str(tmp_path / "scenario.toml"), Choices()).settings.indirect_cost == "trancas"
    assert "--indirect-cost is used only by antnet" in api.run("ring:3", protocol="spf", **given)["notes"]
    compared = api.compare("ring:3", protocols="spf,antnet", seeds=1, jobs=1, **given)
    assert not any("indirect" in note for note in compared["notes"])
    with pytest.raises(api.InputError, match="unknown indirect cost 'x'"):
        api.run("ring:3", protocol="antnet", indirect_cost="x")
