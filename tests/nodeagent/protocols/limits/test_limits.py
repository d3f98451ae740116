"""The limits on load and stretch in a lab where nothing sleeps, and the clearing of room."""

import itertools
import statistics
from collections import Counter

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from orchestrator.model import events
from tests.support.checks import assert_sound, busiest_link
from tests.support.networks import network_of, random_networks, settled, simulate
from tests.support.ports import assert_within_limits, needing_room_cleared
from topologies.loading import load_network
from topologies.power import LINEAR


def with_capacity(network, capacity):
    return replace(network, links=tuple(replace(link, capacity=capacity) for link in network.links))


@pytest.mark.slow
@pytest.mark.parametrize("curve", ["log", "onoff"])
def test_both_limits_bind_a_curve_that_would_crowd_and_stretch_paths(curve):
    network = load_network("nobel-us", power=curve, capacity=1000)
    free = settled(simulate(network, "forager"))
    for broken in ({"utilisation": 0.7}, {"stretch": 2}):
        with pytest.raises(AssertionError):
            assert_within_limits(free, **broken)
    lab = simulate(network, "forager", max_utilisation=0.7, max_stretch=2)
    assert_within_limits(settled(lab), 0.7, 2)


def test_the_stretch_follows_a_failure_and_its_repair():
    lab = simulate("nobel-us", "forager", max_stretch=1)
    assert_within_limits(report := settled(lab), stretch=1)
    for event in (events.FailLink, events.RestoreLink):
        lab.inject(event(*busiest_link(report)))
        assert_within_limits(settled(lab), stretch=1)


@pytest.mark.parametrize("seed", range(3))
def test_a_flow_clears_room_for_another(seed):
    lab = simulate(needing_room_cleared(), "forager", seed=seed)
    peaks = []
    assert lab.run_until(lambda: peaks.append(lab.routers["C"].ports["B"].load) or lab.conductor.converged, 60)
    assert_within_limits(lab.report())
    assert max(peaks) <= 10


@pytest.mark.parametrize("seed", range(3))
def test_two_flows_swap_where_neither_can_go_first(seed):
    """Two ways of 10 join A and B, and only 6 + 4 on each fits."""
    flows = [("S", "B", 6), ("T", "B", 6), ("U", "B", 4), ("V", "B", 4)]
    network = network_of("SA TA UC VC AB CB AC", flows, LINEAR, capacity=10)
    assert_within_limits(settled(simulate(network, "forager", seed=seed)))


def test_on_tiny_networks_it_nearly_always_meets_the_least_capacity_that_any_routing_can():
    met = []

    @settings(max_examples=40)
    @given(random_networks(curves=(LINEAR,), most_routers=5), st.integers(1, 100))
    def compare(network, seed):
        network = replace(network, demands=network.demands[:5])
        choices = [list(nx.all_simple_paths(nx.Graph(network.pairs), d.source, d.target))[:6] for d in network.demands]

        def busiest(paths):
            loads = Counter()
            for demand, path in zip(network.demands, paths, strict=True):
                loads.update(dict.fromkeys(itertools.pairwise(path), demand.rate))
            return max(loads.values())

        least = min(map(busiest, itertools.product(*choices)))
        report = settled(simulate(with_capacity(network, least), "forager", seed=seed))
        assert_sound(report)
        met.append(not report["overload"])

    compare()
    assert statistics.mean(met) >= 0.95


def test_rounds_bound_the_seekers_too():
    network = load_network("nobel-us", power="onoff", capacity=500)
    assert settled(simulate(network, "forager", sleep=True, most_rounds=3))["rounds"] <= 3
