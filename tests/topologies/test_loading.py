import networkx as nx
import pytest
from hypothesis import given

from tests.support.networks import random_networks
from topologies.builder import NetworkBuilder
from topologies.errors import InputError
from topologies.loading import load_network
from topologies.shortest import shortest_paths


@pytest.mark.parametrize(
    ("name", "routers", "links", "flows"),
    [
        ("sndlib/nobel-us", 14, 21, 91),
        ("nobel-eu", 28, 41, 378),
        ("Germany50", 50, 88, 662),
        ("ring:12", 12, 12, 132),
        ("grid:3x4", 12, 17, 132),
        ("grid:10x10", 100, 180, 500),
        ("lattice:8", 80, 2 * 56 + 2 * 49 + 16, 64),
    ],
)
def test_sizes(name, routers, links, flows):
    network = load_network(name)
    assert (len(network.nodes), len(network.pairs), len(network.demands)) == (routers, links, flows)


def test_lattice_paths_have_the_papers_nine_hops():
    network = load_network("lattice:8")
    graph = nx.Graph(network.pairs)
    assert {nx.shortest_path_length(graph, d.source, d.target) for d in network.demands} == {9}


def test_default_traffic_is_announced():
    assert "--traffic full-mesh" in load_network("ring:5").notes[0]
    assert not load_network("ring:5", traffic="none").notes


def test_random_traffic_is_seeded_and_has_distinct_pairs():
    demands = load_network("ring:6", traffic="random:30", seed=4).demands
    assert len({(d.source, d.target) for d in demands if d.source != d.target}) == 30
    assert demands == load_network("ring:6", traffic="random:30", seed=4).demands
    assert demands != load_network("ring:6", traffic="random:30", seed=5).demands


def test_gravity_traffic_is_a_product_of_masses():
    rate = {(d.source, d.target): d.rate for d in load_network("ring:4", traffic="gravity").demands}
    assert rate["r0", "r1"] * rate["r2", "r3"] == pytest.approx(rate["r0", "r3"] * rate["r2", "r1"])


def test_capacity_zero_is_unlimited():
    assert {link.capacity for link in load_network("ring:3", capacity="0").links} == {None}
    assert {link.capacity for link in load_network("ring:3", capacity="7").links} == {7}


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("nobel-ue", {}, "did you mean 'nobel-"),
        ("sndlib/germany5", {}, "did you mean 'sndlib/germany50'"),
        ("ABILENE", {}, "ambiguous"),
        ("rign:5", {}, "did you mean 'ring'"),
        ("ring:2", {}, "at least 3"),
        ("ring", {}, "needs a size"),
        ("grid:3x3x3", {}, "ROWSxCOLUMNS"),
        ("ring:4", {"traffic": "random:13"}, "12 router pairs"),
        ("ring:4", {"traffic": "fullmesh"}, "did you mean 'full-mesh'"),
        ("ring:4", {"capacity": "-1"}, "negative"),
    ],
)
def test_bad_input_names_its_cause(name, options, cause):
    with pytest.raises(InputError, match=cause):
        load_network(name, **options)


def test_the_builder_tidies_and_says_so():
    builder = NetworkBuilder("untidy")
    for key, label in enumerate(["X", "X", "X~2"]):
        builder.add_node(key, label)
    builder.add_link(0, 1, 10)
    builder.add_link(1, 0, 5)
    builder.add_link(2, 2)
    builder.add_demand(0, 2, 1)
    builder.add_demand(0, 2, 2)
    network = builder.build()
    assert list(network.adjacency) == ["X", "X~3", "X~2"]
    assert [link.capacity for link in network.links] == [15, 15]
    assert [demand.rate for demand in network.demands] == [3]
    assert len(network.notes) == 5


@pytest.mark.slow
@given(random_networks())
def test_the_baseline_takes_the_smallest_of_the_shortest_paths(network):
    graph = nx.Graph(network.pairs)
    pairs = [(demand.source, demand.target) for demand in network.demands]
    found = shortest_paths(network.adjacency, pairs)
    assert found == {pair: tuple(min(nx.all_shortest_paths(graph, *pair))) for pair in pairs}
