"""The radio under `aodv`, against ns-3.37 on the same places and flows. docs/mobile.md gives its set-up."""

from pathlib import Path

import pytest

from orchestrator.api import run
from tests.support.networks import simulate
from tests.support.packets import radio_network, row_of


@pytest.mark.parametrize(("hops", "kilobits"), [(1, 1577), (2, 804), (4, 417), (7, 345)])
def test_a_saturated_chain_carries_what_it_does_in_ns3(hops, kilobits):
    names = "ABCDEFGH"[: hops + 1]
    network = radio_network(row_of(names, 200), [("A", names[-1], 250)], range=250, bytes=1000, stagger=0.01)
    lab = simulate(network, "aodv")
    lab.run_for(20)
    assert lab.report()["packets"]["delivered"] * 8 / 20 == pytest.approx(kilobits, rel=0.15)


@pytest.mark.slow
def test_moving_nodes_under_load_do_not_collapse():
    report = run(Path(__file__).with_name("ns3") / "rwp1-512B-4pps.toml", duration=50)
    assert report["packets"]["delivery_ratio"] >= 0.85
