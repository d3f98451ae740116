import itertools
import math
from collections import Counter

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator.model.limits import Limits
from orchestrator.planning.deadline import Deadline
from orchestrator.planning.sleep.planning import DAY, METHODS, plan_day, plan_sleep
from orchestrator.planning.sleep.problem import SleepProblem
from orchestrator.planning.sleep.table_bound import least_largest_table
from tests.support.networks import network_of, random_networks
from tests.support.paths import PUBLIC
from tests.support.plans import assert_valid, fewest_rules, is_protected
from topologies.loading import load_network, prepare_network
from topologies.power import OnOff, Switch

HEURISTIC = [method for method in METHODS if not method.startswith("ilp")]
LIMITS = st.fixed_dictionaries(
    {},
    optional={
        "rules": st.integers(2, 6),
        "max_utilisation": st.just(0.7),
        "max_stretch": st.sampled_from([1, 1.5, 2]),
        "symmetric": st.just(True),
        "protect": st.just(True),
    },
)
FAN = [("A", "Z", 400), ("B", "Z", 400), ("C", "Z", 400)]


def plan(network, method, seconds=None, **limits):
    return plan_sleep(network, method, Limits(**limits), seconds)


def fewest_awake(network, symmetric=False, protect=False, max_stretch=99, max_utilisation=1):
    """Every choice of paths, and then the fewest further links that the limits ask for."""
    full, arcs = nx.Graph(network.pairs), {(link.source, link.target): link.capacity for link in network.links}
    choices = [
        nx.all_simple_paths(
            full, d.source, d.target, int(max_stretch * nx.shortest_path_length(full, d.source, d.target))
        )
        for d in network.demands
    ]
    needed = set()
    for paths in itertools.product(*map(list, choices)):
        loads = dict.fromkeys(arcs, 0)
        for demand, path in zip(network.demands, paths, strict=True):
            for arc in itertools.pairwise(path):
                loads[arc] += demand.rate
        if all(loads[arc] <= capacity * max_utilisation for arc, capacity in arcs.items()):
            needed.add(frozenset(arc for arc in arcs if loads[arc]))
    for count in range(len(arcs) + 1) if needed else ():
        for awake in map(set, itertools.combinations(arcs, count)):
            if any(used <= awake for used in needed) and not (
                symmetric and any(arc[::-1] not in awake for arc in awake)
            ):
                graph = nx.DiGraph(awake)
                graph.add_nodes_from(full)
                if not protect or is_protected(full, graph):
                    return count
    return None


@settings(max_examples=60)
@given(random_networks(curves=(OnOff(),)), st.sampled_from(HEURISTIC), st.sampled_from([0, 70, 150]), LIMITS)
def test_every_plan_passes_the_independent_check(network, method, capacity, limits):
    network = prepare_network(network, capacity=capacity)
    document = plan(network, method, 0.05, **limits)
    if document["reason"]:
        assert any(repr(node.name) in document["reason"] for node in network.nodes)
        assert capacity or "rules" in limits
    else:
        assert_valid(document, network, **limits)


@settings(max_examples=20)
@given(
    st.dictionaries(
        st.permutations("ABCD").map(lambda ends: tuple(ends[:2])), st.integers(3, 9), min_size=3, max_size=4
    ),
    st.sampled_from(["ilp-default", "ilp-multi"]),
    LIMITS.map(lambda limits: {name: value for name, value in limits.items() if name != "rules"}),
)
def test_the_programmes_match_brute_force(demands, method, limits):
    network = network_of("AB BC CD DA AC", [(*ends, rate) for ends, rate in demands.items()], OnOff(), 10)
    document, fewest = plan(network, method, **limits), fewest_awake(network, **limits)
    if fewest is None:
        assert document["status"] == "infeasible"
    else:
        assert (document["status"], document["gap"], 10 - document["asleep"]) == ("optimal", 0, fewest)
        assert_valid(document, network, **limits)


def test_wildcards_fit_where_a_default_alone_cannot():
    demands = [(source, target, 1) for source in "ABC" for target in "XY"]
    star = network_of("AH BH CH HX HY", demands, OnOff())
    assert_valid(plan(star, "ilp-multi", rules=2), star, rules=2)
    assert_valid(plan(star, "ilp-default", rules=4), star, rules=4)
    for method, rules, status in (
        ("ilp-default", 3, "infeasible"),
        ("ilp-multi", 1, "infeasible"),
        ("ear", 5, "not_found"),
    ):
        document = plan(star, method, rules=rules)
        assert document["status"] == status
        assert "the table of 'H' is full" in document["reason"]


def test_earc_lp_leaves_every_table_at_its_smallest():
    network = load_network("ring:5", power="onoff", capacity=80)
    assert plan(network, "earc-greedy", rules=3, protect=True)["status"] == "not_found"
    document = plan(network, "earc-lp", rules=3, protect=True)
    assert_valid(document, network, rules=3, protect=True)
    assert not document["timed_out"]
    for router, rules in document["tables"].items():
        hops = ((flow, dict(itertools.pairwise(flow["path"]))) for flow in document["flows"])
        assert len(rules) == fewest_rules({(f["from"], f["to"]): hop[router] for f, hop in hops if router in hop})
    assert plan(network, "earc-lp", 0, rules=3, protect=True)["timed_out"]


def test_without_compression_ta2_carries_its_own_demands_but_not_a_full_mesh():
    own, mesh = (load_network("sndlib/ta2", traffic=traffic, power="onoff") for traffic in (None, "full-mesh"))
    assert plan(own, "ear", 0, rules=750)["status"] == "feasible"
    assert "is full at 750 rules" in plan(mesh, "ear", 0, rules=750)["reason"]
    assert_valid(plan(mesh, "earc-direction", 0, rules=750), mesh, rules=750)


@settings(max_examples=25)
@given(
    st.sets(st.permutations("ABCDE").map(lambda ends: tuple(ends[:2])), min_size=2, max_size=5),
    st.sampled_from([1, 2, None]),
)
def test_the_bound_on_uncompressed_tables_matches_brute_force(pairs, capacity):
    network = network_of("AB BC CD DA AC DE", [(*pair, 1) for pair in sorted(pairs)], OnOff(), capacity)
    graph, largest = nx.Graph(network.pairs), []
    for paths in itertools.product(*(list(nx.all_simple_paths(graph, *pair)) for pair in pairs)):
        hops = [hop for path in paths for hop in itertools.pairwise(path)]
        if max(Counter(hops).values()) <= (capacity or math.inf):
            largest.append(max(Counter(tail for tail, _ in hops).values()))
    found = least_largest_table(SleepProblem(network, Limits()), Deadline(30))
    assert found == (min(largest, default=math.inf), min(largest, default=None))


def test_the_programme_finds_tables_that_the_heuristic_misses():
    ring = load_network("ring:5", power="onoff")
    assert plan(ring, "earc-direction", rules=2, protect=True)["status"] == "not_found"
    assert_valid(plan(ring, "ilp-multi", rules=2, protect=True), ring, rules=2, protect=True)
    late = plan(ring, "ilp-multi", 0, rules=2, protect=True)
    assert (late["status"], late["timed_out"]) == ("timed_out", True)


def test_a_time_out_keeps_the_best_plan_and_its_gap():
    network = load_network("sndlib/nobel-us", power="onoff", capacity=1500)
    document = plan(network, "ilp-multi", 0)
    assert (document["status"], document["timed_out"]) == ("feasible", True)
    assert 0 < document["gap"] <= 1
    assert_valid(document, network)


@pytest.mark.slow
@pytest.mark.skipif(not PUBLIC.exists(), reason="the public files are not here")
def test_atlanta_reaches_the_reference():
    network = load_network(str(PUBLIC / "atlanta.txt"), power="onoff", capacity=42000)
    heuristic, best = plan(network, "earc-direction", rules=750), plan(network, "best", 2, rules=750)
    assert heuristic["asleep"] / 44 == pytest.approx(20 / 44, abs=0.03)
    assert best["asleep"] >= 23
    assert_valid(best, network, rules=750)
    assert plan(network, "classic")["compression"]["median"] == pytest.approx(0.8, abs=0.07)


def test_more_sleeps_by_night():
    network = load_network("sndlib/nobel-us", power="onoff", capacity=900)
    day = plan_day(network, DAY, lambda traffic: plan(traffic, "earc-direction"))
    assert sum(period["hours"] for period in day["periods"]) == 24
    assert day["periods"][0]["asleep"] > day["periods"][-1]["asleep"] == day["asleep"]
    assert day["energy"] == pytest.approx(sum(period["power"] * period["hours"] for period in day["periods"]))


def test_tsdn_wakes_a_switch_for_the_third_flow():
    network = network_of("AH BH CH HZ HX XZ", FAN, Switch(), 1000)
    alone, relieved = plan(network, "tsdn-baseline"), plan(network, "tsdn")
    assert (alone["routers_asleep"], alone["throughput_lost"]) == (1, pytest.approx(1 / 6))
    assert "does not fit on 'H' → 'Z'" in alone["reason"]
    assert alone["power"] == pytest.approx(5 * (118.30 + 711e-6) + 8 * 0.52 + 6 * 20e-6)
    assert (relieved["routers_asleep"], relieved["throughput_lost"]) == (0, 0)
    assert_valid(relieved, network, max_utilisation=0.9)


def test_tsdn_takes_ninety_percent_for_congestion():
    for rate, asleep in ((299, 4), (300, 0)):
        network = network_of("AH BH CH HZ HX XZ", [(a, z, rate) for a, z, _ in FAN], Switch(), 1000)
        assert plan(network, "tsdn")["asleep"] == asleep


def test_the_command_names_a_demand_that_cannot_be_routed(antlab):
    done = antlab("plan", "sleep", "ring:4", "--capacity", 5, "--json", status=1)
    assert "the demand 'r0' → 'r1' of 10 cannot be routed" in done.stderr
    assert '"status": "infeasible"' in done.stdout
    assert "4 of 8 link directions" in antlab("plan", "sleep", "ring:4").stdout
    assert "such as 0.8" in antlab.refuses("plan", "sleep", "ring:4", "--max-utilisation", 80)
