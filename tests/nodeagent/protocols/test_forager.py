import itertools
import math
import statistics

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from nodeagent.protocols.forager.groups import shortcut
from orchestrator.model import events
from tests.support.checks import CURVES, assert_sound, busiest_link, path_of
from tests.support.networks import network_of, random_networks, settled, simulate
from topologies.loading import load_network
from topologies.power import CUBIC, LINEAR, LOG, Polynomial


def forage(network, **options):
    return simulate(network, "forager", **options)


def scaled(network, factor):
    return replace(network, demands=tuple(replace(demand, rate=demand.rate * factor) for demand in network.demands))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "curve", "at_most"),
    [
        ("nobel-us", "cubic", 1.323e9),
        ("nobel-us", "log", 110.1),
        ("nobel-eu", "cubic", 7.927e7),
        ("nobel-eu", "log", 187.0),
    ],
)
@pytest.mark.long
def test_it_gets_near_the_best_known_quickly_and_never_does_harm(name, curve, at_most):
    # benchmarks/best_known.py runs all three seeds on the larger networks.
    seeds = (1, 2, 3) if name == "nobel-us" else (1,)
    reports = [settled(forage(load_network(name, power=curve), seed=seed, most_rounds=200)) for seed in seeds]
    assert statistics.median(report["power"] for report in reports) <= at_most
    for report in reports:
        assert_sound(report, curve)
        assert max(sample["power"] for sample in report["history"]) <= 1.02 * report["spf_power"]
        if curve == "cubic":
            nearly = report["power"] + 0.1 * (report["spf_power"] - report["power"])
            assert min(sample["round"] for sample in report["history"] if sample["power"] <= nearly) <= 20


@pytest.mark.slow
@pytest.mark.parametrize("factor", [2**-20, 2**30])
def test_the_scale_of_the_rates_does_not_matter(factor):
    network = load_network("nobel-us")
    plain, other = settled(forage(network)), settled(forage(scaled(network, factor)))
    assert other["power"] == pytest.approx(plain["power"] * factor**3)


def test_with_a_linear_curve_nothing_moves():
    report = settled(forage(load_network("nobel-us", power="linear")))
    assert (report["power"], report["route_changes"]) == (report["spf_power"], 0)


@pytest.mark.parametrize("seed", range(5))
def test_two_flows_leave_a_trap_together(seed):
    """A–B draws 11 for one flow of 10, so neither gains by leaving A–C alone; for both it draws only 14.3."""
    fish = network_of("AB AC BD CD DE DF", [("A", "E", 10), ("A", "F", 10)], LINEAR)
    shared = Polynomial((11 / math.log(10),))
    links = tuple(replace(x, curve=shared) if {x.source, x.target} == {"A", "B"} else x for x in fish.links)
    lab = forage(replace(fish, links=links), seed=seed)
    lab.inject(events.FailLink("A", "B"))
    trapped = settled(lab)
    assert (trapped["power"], path_of(trapped, "A", "E")) == (60, list("ACDE"))
    lab.inject(events.RestoreLink("A", "B"))
    assert settled(lab)["power"] == pytest.approx(54.311, abs=1e-3)


def test_a_group_finds_a_long_way_round_past_dead_ends():
    """Three routers of the way have a stub that is cheaper to enter than the way itself."""
    way = "ATUVWXYZB"
    links = ["AB", *map("".join, itertools.pairwise(way)), "TC", "UD", "VE", "BF", "BG"]
    flows = [("A", "F", 10), ("A", "G", 10), *((a, b, 1000) for a, b in itertools.pairwise(way))]
    flows += [(a, b, 10_000) for a, b in ("TC", "UD", "VE")]
    report = settled(forage(network_of(links, flows, LOG)))
    assert (path_of(report, "A", "F"), path_of(report, "A", "G")) == ([*way, "F"], [*way, "G"])


@pytest.mark.slow
def test_a_new_search_of_groups_cannot_spend_what_an_earlier_one_saved():
    network = load_network("nobel-us", power="log")
    lab = forage(replace(network, demands=network.demands[::4]))
    before = settled(lab)
    assert before["saving"] > 0.2
    used = {frozenset((link["from"], link["to"])) for link in before["links"] if link["load"]}
    lab.inject(events.FailLink(*next(pair for pair in network.pairs if frozenset(pair) not in used)))
    after = settled(lab)
    assert after["rounds"] > before["rounds"] + 10
    assert max(sample["power"] for sample in after["history"][len(before["history"]) :]) <= before["power"] + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("curve", ["cubic", "log"])
def test_once_converged_the_ants_slow_down_and_nothing_moves(curve):
    lab = forage(load_network("nobel-us", power=curve), hello_interval=20)
    before = settled(lab)
    assert lab.run_until(lambda: lab.conductor.rounds >= before["rounds"] + 50, 1e6)
    after = lab.report()
    assert (after["route_changes"], after["converged"]) == (before["route_changes"], True)
    searching = before["rounds"] / before["seconds"]
    assert 50 / (after["seconds"] - before["seconds"]) < 0.05 * searching

    lab.inject(events.AddFlow("Seattle", "Atlanta", 300))
    assert settled(lab)["route_changes"] > after["route_changes"]


@pytest.mark.slow
@pytest.mark.parametrize("silent", [False, True])
def test_a_cut_is_repaired_at_the_break_and_the_link_is_used_again(silent):
    lab = forage("nobel-eu")
    before = settled(lab)
    link = busiest_link(before)
    lab.inject(events.FailLink(*link, silent))
    assert lab.run_until(lambda: any(lab.routers[end].counters["neighbours_lost"] for end in link), 5)
    lab.run_for(0.05)
    assert all(flow["path"] for flow in lab.report()["flows"])
    broken = settled(lab)
    assert_sound(broken, "cubic")
    assert broken["local_repairs"] > 0
    if silent:
        # Once it is found, it is the same failure.
        return

    network = lab.conductor.world.network
    without = replace(network, links=tuple(x for x in network.links if {x.source, x.target} != set(link)))
    assert broken["power"] <= 1.03 * settled(forage(without))["power"]
    lab.inject(events.RestoreLink(*link))
    assert settled(lab)["power"] <= 1.03 * before["power"]


def watch_loads(lab):
    """Each link's highest load from now on, taken at every change and not only at samples."""
    peaks = {}
    for router in lab.routers.values():
        for port in router.ports.values():

            def add_flow(flow, rate, port=port, link=(router.name, port.neighbour), original=port.add_flow):
                original(flow, rate)
                peaks[link] = max(peaks.get(link, 0), port.load)

            port.add_flow = add_flow
    return peaks


@pytest.mark.slow
@pytest.mark.parametrize(("curve", "capacity"), [("log", 620), ("cubic", 620), ("linear", 620)])
def test_ants_clear_an_overload_and_never_cause_one(curve, capacity):
    lab = forage(load_network("nobel-us", power=curve, capacity=capacity))
    start = lab.report()
    assert start["overload"]
    peaks = watch_loads(lab)
    report = settled(lab)
    assert_sound(report, curve)
    assert report["overload"] == []
    for link in start["links"]:
        assert peaks.get((link["from"], link["to"]), 0) <= max(capacity, link["load"])


def test_what_cannot_fit_is_reported_as_overload():
    report = settled(forage(network_of("AB AC CB BD", [("A", "B", 6), ("A", "D", 6), ("B", "D", 7)], capacity=10)))
    assert report["converged"]
    assert (report["power"], report["overload"]) == (None, [{"from": "B", "to": "D", "excess": 3}])


@pytest.mark.slow
@settings(max_examples=40)
@given(random_networks(curves=(CUBIC, LOG)), st.data())
def test_false_pheromone_never_takes_a_route_away_or_raises_the_power(network, data):
    lab = forage(network)
    before = settled(lab)
    for link in data.draw(st.lists(st.sampled_from(network.links), min_size=1, max_size=6)):
        to = data.draw(st.sampled_from([name for name in network.adjacency if name != link.source]))
        lab.inject(events.Pheromone(link.source, to, link.target, data.draw(st.sampled_from([0, 1e20]))))
    assert lab.run_until(lambda: lab.conductor.observer.unrouted() or lab.conductor.converged, 60)
    after = lab.report()
    assert_sound(after)
    assert after["power"] <= before["power"] * (1 + 1e-9)


def test_injected_pheromone_shows_and_then_wears_off():
    lab = forage(network_of("AB BC CA", [("A", "C", 5)]))

    def price():
        return next(row["via"]["B"] for row in lab.show("A")["pheromone"] if row["to"] == "C")

    settled(lab)
    real = price()
    lab.inject(events.Pheromone("A", "C", "B", 0.125))
    settled(lab)
    assert price() == 0.125 != real
    lab.run_for(15)
    assert price() == real


def test_with_no_hello_interval_each_injected_round_diffuses_one_hop():
    lab = forage(network_of("AB BC CD", [("A", "D", 5), ("D", "A", 5)]), hello_interval=0)
    hellos = settled(lab)["messages"]["hellos"]
    lab.run_for(30)
    assert lab.report()["messages"]["hellos"] == hellos
    heard = []
    for _ in range(2):
        for name in "BCD":
            lab.inject(events.Hellos(name))
            lab.run_for(0.01)
        heard.append({row["to"] for row in lab.show("A")["pheromone"] if row["via"]["B"] < math.inf})
    assert heard == [{"B"}, {"B", "C"}]


@pytest.mark.slow
def test_on_tiny_networks_it_usually_finds_the_optimum():
    gaps = []

    @settings(max_examples=60)
    @given(random_networks(curves=(CUBIC, LOG), most_routers=5))
    def compare(network):
        network = replace(network, demands=network.demands[:4])
        power = CURVES["cubic" if network.links[0].curve == CUBIC else "log"]
        choices = [list(nx.all_simple_paths(nx.Graph(network.pairs), d.source, d.target)) for d in network.demands]

        def total(paths):
            loads = {}
            for demand, path in zip(network.demands, paths, strict=True):
                for link in itertools.pairwise(path):
                    loads[link] = loads.get(link, 0) + demand.rate
            return sum(map(power, loads.values()))

        best = min(map(total, itertools.product(*choices)))
        report = settled(forage(network))
        assert best - 1e-6 <= report["power"] <= report["spf_power"] + 1e-6
        gaps.append(report["power"] <= 1.03 * best + 1e-9)

    compare()
    assert statistics.mean(gaps) >= 0.85


@given(st.permutations("ABCDEFGH"), st.permutations("ABCDEFGHXY"), st.integers(0, 6), st.integers(0, 5))
def test_a_detour_never_makes_a_loop(path, others, start, length):
    ends = (path[start], path[start + 1])
    detour = (ends[0], *[name for name in others if name not in ends][:length], ends[1])
    first, last, way = shortcut(tuple(path), detour)
    new = [*path[:first], *way, *path[last:]]
    assert (new[0], new[-1], len(set(new))) == (path[0], path[-1], len(new))
    assert set(itertools.pairwise(new)) <= {*itertools.pairwise(path), *itertools.pairwise(detour)}
