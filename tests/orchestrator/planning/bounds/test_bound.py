"""Bounds, judged against brute force and published figures."""

import itertools
import math
from collections import defaultdict

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from orchestrator.planning.bounds.proof import prove_bound
from orchestrator.planning.bounds.quick import quick_bound
from orchestrator.planning.bounds.underestimates import lower_polyline, tangent
from tests.support.networks import network_of
from topologies.errors import InputError
from topologies.loading import load_network
from topologies.power import link_power
from topologies.quantities import parse_curve

CONVEX = ["cubic", "linear", "poly:0,5,1,2"]
OTHERS = ["log", "eee", "onoff", "poly:3,1,0,0.1", "poly:0,0,6,-2,0.25", "poly:-2,9,1", "poly:0,9,-4,1"]
NOBEL_EU = 7.8072e7


def brute_force(network):
    graph = nx.DiGraph((link.source, link.target) for link in network.links)
    powers = {(link.source, link.target): link_power(link.curve, link.capacity) for link in network.links}
    best = math.inf
    for paths in itertools.product(*(nx.all_simple_paths(graph, d.source, d.target) for d in network.demands)):
        loads = defaultdict(float)
        for demand, path in zip(network.demands, paths, strict=True):
            for link in itertools.pairwise(path):
                loads[link] += demand.rate
        best = min(best, math.fsum(power(loads[link]) for link, power in powers.items()))
    return best


@st.composite
def tiny_networks(draw, curves, scales=(1,)):
    chords = draw(st.lists(st.sampled_from(["AC", "BD", "BE"]), unique=True, max_size=2))
    scale = draw(st.sampled_from(scales))
    pairs = st.sampled_from(list(itertools.permutations("ABCDE", 2)))
    rates = draw(st.dictionaries(pairs, st.integers(2, 50), min_size=2, max_size=4))
    network = network_of(
        ["AB", "BC", "CD", "DE", "AE", *chords], [(*pair, rate * scale / 10) for pair, rate in rates.items()]
    )
    links = []
    for link in network.links:
        curve = draw(st.sampled_from(curves))
        capacity = draw(st.sampled_from([3 * scale, 6 * scale, 20 * scale, None]))
        links.append(replace(link, curve=parse_curve(curve), capacity=capacity))
    return replace(network, links=tuple(links))


def assert_true_and_exact(network):
    optimum = brute_force(network)
    assert (quick_bound(network) or -math.inf) <= optimum
    assert (prove_bound(network, time_limit=0)["lower_bound"] or -math.inf) <= optimum
    result = prove_bound(network, time_limit=60, exact=True)
    assert result["infeasible"] == (optimum == math.inf)
    if optimum < math.inf:
        assert result["optimal"]
        assert result["lower_bound"] <= optimum
        assert result["lower_bound"] == pytest.approx(optimum, rel=1e-6, abs=0)
        assert result["best_power"] == pytest.approx(optimum, rel=1e-6, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("curve", CONVEX + OTHERS)
@settings(max_examples=6)
@given(data=st.data())
def test_the_exact_bound_is_brute_force(curve, data):
    scales = (1,) if "-" in curve else (1, 1e-3, 1e9)
    assert_true_and_exact(data.draw(tiny_networks([curve], scales)))


@pytest.mark.slow
@settings(max_examples=12)
@given(tiny_networks(CONVEX + OTHERS))
def test_each_link_may_have_its_own_curve(network):
    assert_true_and_exact(network)


@pytest.mark.parametrize("name", CONVEX + OTHERS)
@settings(max_examples=10)
@given(loads=st.lists(st.floats(1e-3, 20), min_size=2, max_size=4, unique=True))
def test_straight_pieces_lie_under_the_curve(name, loads):
    curve = parse_curve(name)
    function = curve.function(20)
    if curve.convex:
        intercept, slope, _ = tangent(function, loads[0], 20, 1)
        points = [(load, intercept + slope * load) for load in (0, *sorted(loads), 20)]
    else:
        points = lower_polyline(curve, function, loads)
    for ((low, first), (high, last)), step in itertools.product(itertools.pairwise(points), range(21)):
        assert first + (last - first) * step / 20 <= function(low + (high - low) * step / 20) + 1e-9


@pytest.mark.parametrize(("name", "converged"), [("nobel-eu", NOBEL_EU), ("germany50", 3.6029e7)])
def test_the_quick_bound_is_close_and_repeatable(name, converged):
    network = load_network(name)
    assert quick_bound(network) == quick_bound(network) == pytest.approx(converged, rel=0.005)


def test_the_quick_bound_declines_what_it_cannot_do():
    assert quick_bound(load_network("ring:5", power="log")) is None
    assert quick_bound(load_network("grid:30x30", traffic="random:200")) is None
    assert quick_bound(network_of("AB BC AC", [("A", "B", 5)], capacity=2)) is None
    assert quick_bound(load_network("ring:5", traffic="none", power="poly:0,2")) == 20


def test_capacities_raise_the_bound():
    network = network_of("AB BC AC", [("A", "B", 3)], parse_curve("linear"), capacity=2)
    assert quick_bound(network) == pytest.approx(4, rel=1e-3)


def test_unreachable_flows_are_left_out_and_named():
    result = prove_bound(network_of("AB CD", [("A", "B", 2), ("A", "C", 9)]), time_limit=5)
    assert (result["lower_bound"], result["unreachable"]) == (pytest.approx(8), 1)
    assert "left out" in result["notes"][-1]


def test_loads_too_small_to_switch_a_link_on():
    demands = [("A", "C", 0.006), ("B", "C", 0.003), ("A", "B", 0.02)]
    assert_true_and_exact(network_of("AB BC AC", demands, parse_curve("onoff"), capacity=1e10))


def test_nobel_eu(antlab):
    result = antlab.json("bound", "sndlib/nobel-eu")
    assert result["lower_bound"] == pytest.approx(NOBEL_EU, rel=0.002)
    assert result["lower_bound"] < result["best_power"] < result["spf_power"]


def test_a_time_out_is_not_infeasibility(antlab):
    result = antlab.json("bound", "nobel-us", "--power", "log", "--exact", "--time-limit", 0.5, status=1)
    assert (result["status"], result["timed_out"]) == ("bounded", True)
    assert 0 < result["lower_bound"] < 108.1


def test_flows_that_do_not_fit(antlab):
    assert "no routing fits" in antlab("bound", "nobel-us", "--capacity", 10, status=1).stdout
    assert "time limit" in antlab.refuses("bound", "ring:4", "--time-limit", "nan")


def test_a_mobile_network_has_no_bound():
    with pytest.raises(InputError, match="mobile network has no power"):
        prove_bound(load_network("manet:nodes=3"), time_limit=1)
