"""The limit on added delay, judged by networkx from all the shortest paths by weight."""

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import antlab
from orchestrator.model import events
from tests.support.networks import network_of, random_networks, settled, simulate
from tests.support.ports import assert_within_limits, awake_members, bundled, with_links
from topologies.power import CUBIC, LOG, OnOff


def most_added(lab):
    world, report, graph = lab.conductor.world, settled(lab, 3000), nx.DiGraph()
    for link in world.network.links:
        if world.passes(link.source, link.target):
            graph.add_edge(
                link.source, link.target, weight=link.weight or 1, ms=1000 * world.delay(link.source, link.target)
            )
    added = [
        nx.path_weight(graph, flow["path"], "ms")
        - max(
            nx.path_weight(graph, path, "ms")
            for path in nx.all_shortest_paths(graph, flow["from"], flow["to"], "weight")
        )
        for flow in report["flows"]
        if flow["path"]
    ]
    assert_within_limits(report)
    for row in report.get("limits", ()):
        assert row["met"] and row["measured"] == pytest.approx(max(added, default=0), abs=1e-6)
    return max(added, default=0)


@pytest.mark.slow
@settings(max_examples=20)
@given(random_networks(curves=(CUBIC, LOG, OnOff()), most_routers=7), st.sampled_from([0, 3, 10]), st.randoms())
def test_it_holds_on_any_network_and_after_a_failure_or_a_slower_link(network, limit, rng):
    for pair in network.pairs:
        network = with_links(network, "".join(pair), delay=rng.choice([0.001, 0.002, 0.009]), weight=rng.randint(1, 3))
    network = replace(network, links=tuple(replace(link, capacity=1000) for link in network.links))
    lab = simulate(network, "forager", max_added_delay=limit, sleep=isinstance(network.links[0].curve, OnOff))
    assert most_added(lab) <= limit + 1e-6
    for event in (events.Impair(*rng.choice(network.pairs), 30), events.FailLink(*rng.choice(network.pairs))):
        lab.inject(event)
        assert most_added(lab) <= limit + 1e-6


def test_the_path_with_the_fewest_hops_is_left_if_it_crosses_an_ocean():
    network = with_links(network_of("AN NB AC CD DB", [("A", "B", 1)]), "AN NB AC CD DB", weight=1)
    network = with_links(network, "AN NB", weight=14, delay=0.03)
    assert most_added(simulate(network, "forager")) == pytest.approx(57)
    assert most_added(simulate(network, "forager", max_added_delay=5)) == 0


def test_a_link_wakes_when_the_way_round_it_becomes_too_slow():
    lab = simulate(
        bundled("AB BC AC", [("A", "B", 90), ("B", "C", 90), ("A", "C", 1)]), "forager", sleep=True, max_added_delay=2
    )
    assert (most_added(lab), awake_members(lab.report())["AC"]) == (1, 0)
    lab.inject(events.Impair("B", "C", 2.5))
    assert most_added(lab) <= 2 and awake_members(lab.report())["AC"] == 1


def test_it_is_an_option_like_the_other_limits():
    assert antlab.run("ring:4", max_added_delay=0)["limits"][0]["limit"] == "max_added_delay"
    assert any("--max-added-delay" in note for note in antlab.run("ring:4", protocol="spf", max_added_delay=0)["notes"])
    with pytest.raises(antlab.InputError, match="--max-added-delay"):
        antlab.run("ring:4", max_added_delay=-1)
