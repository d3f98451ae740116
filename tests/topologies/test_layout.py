import itertools
import math

import pytest
from msgspec.structs import replace

from tests.support.networks import network_of
from topologies.layout import layout
from topologies.loading import load_network
from topologies.model import Node


def test_real_places_keep_their_compass_directions():
    places = layout(load_network("nobel-eu"))
    assert places["Dublin"][0] < places["Paris"][0] < places["Warsaw"][0]
    assert places["Athens"][1] < places["Paris"][1] < places["Oslo"][1]


def test_a_ring_without_places_comes_out_round():
    ring = load_network("ring:12")
    places = layout(replace(ring, nodes=tuple(Node(node.name) for node in ring.nodes)))
    assert [math.dist(place, (0.5, 0.5)) for place in places.values()] == pytest.approx([0.5] * 12, abs=0.03)


@pytest.mark.parametrize("links", ["AB", "AB CD", "AB AC AD AE"])
def test_no_two_routers_share_a_spot(links):
    places = layout(network_of(links))
    assert min(math.dist(a, b) for a, b in itertools.combinations(places.values(), 2)) > 0.01
