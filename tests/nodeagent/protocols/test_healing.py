"""Every flow protocol, on random networks, under random faults."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator.model import events
from tests.support.checks import assert_shortest, assert_sound
from tests.support.networks import random_networks, settled, simulate
from topologies.power import CUBIC, LOG


def faults(network):
    links, routers = st.sampled_from(network.pairs), st.sampled_from(list(network.adjacency))
    ends = st.lists(routers, min_size=2, max_size=2, unique=True)
    return st.one_of(
        st.builds(lambda link, silent: events.FailLink(*link, silent), links, st.booleans()),
        st.builds(lambda link: events.RestoreLink(*link), links),
        st.builds(lambda link, delay: events.Impair(*link, delay_ms=delay), links, st.floats(0, 30)),
        st.builds(events.FailNode, routers),
        st.builds(events.RestoreNode, routers),
        st.builds(lambda pair, rate: events.SetFlow(*pair, rate), ends, st.floats(0, 40)),
        st.builds(events.ScaleFlows, st.floats(0.5, 2)),
    )


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["spf", "antnet", "forager"])
@settings(max_examples=30)
@given(network=random_networks(curves=(CUBIC, LOG)), loss=st.sampled_from([0, 0.03, 0.1]), data=st.data())
def test_paths_end_loop_free_and_loads_exact(protocol, network, loss, data):
    lab = simulate(network, protocol, most_rounds=30 if protocol == "antnet" else None)
    for link in network.pairs:
        lab.inject(events.Impair(*link, loss=loss))
    pauses = st.sampled_from([0, 0.001, 0.003, 0.01, 0.1, 5])
    for fault, pause in data.draw(st.lists(st.tuples(faults(network), pauses), max_size=10)):
        lab.inject(fault)
        lab.run_for(pause)
    report = settled(lab, 3000)
    assert_sound(report)
    if protocol == "spf":
        assert_shortest(report)
