"""What makes a large network quick to plan changes no result, and a search that was cut short says so."""

import itertools
import math
import random
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from orchestrator.planning.schedule.best import _Offers
from orchestrator.planning.schedule.coverage import cover
from orchestrator.planning.schedule.model import forwarding
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.model.timetable import Draft
from orchestrator.planning.schedule.problem import ScheduleProblem
from orchestrator.planning.schedule.reserve import Reserve
from orchestrator.planning.schedule.runbook import states
from orchestrator.planning.schedule.runbook.actions import State
from orchestrator.text.schedules import schedule_text
from tests.support.schedules import Judge, network_of, plan, random_case, series_of


def problem_of(network, series, **limits):
    return ScheduleProblem(network, series, ScheduleLimits(**limits), cover(series, daily=False), headroom=0.1)


def loads_by_networkx(links, lost, series):
    graph, loads = nx.MultiDiGraph(), np.zeros((2 * len(links), len(series.rates)))
    for number, link in enumerate(links):
        graph.add_nodes_from(link.ends)
        for side, ends in enumerate((link.ends, link.ends[::-1]) * (number not in lost)):
            graph.add_edge(*ends, 2 * number + side, weight=link.weights[side])
    distance = dict(nx.shortest_path_length(graph, weight="weight"))

    def send(router, target, rate):
        ways = graph.out_edges(router, keys=True, data="weight")
        hops = [(b, key) for _, b, key, w in ways if w + distance[b][target] == distance[router][target]]
        for head, direction in hops:
            loads[direction] += rate / len(hops)
            send(head, target, rate / len(hops))

    for (source, target), rate in zip(series.pairs, series.rates.T, strict=True):
        if target in distance[source]:
            send(source, target, rate)
    return loads, sum(map(len, distance.values()))


@pytest.mark.parametrize("seed", range(4))
def test_the_search_and_the_checker_route_several_failures_at_once_as_networkx_does(seed, monkeypatch):
    monkeypatch.setattr(forwarding, "_BATCH_PLACES", 500)
    network, series = random_case(seed, routers=11, links=13 + 2 * seed, steps=2, hours=1)
    problem, rng = problem_of(network, series), random.Random(seed)
    table, links = problem.table, problem.links
    failures = [rng.sample(range(len(links)), rng.randint(0, 4)) for _ in range(15)]
    routes = forwarding.Forwarding(forwarding.Graph(links, series.pairs), np.ravel([link.weights for link in links]))
    routed = problem.traffic.routed(table.routing.distances(table.weights), table.weights)
    moved = {each.scenario: each for each in routed.failures(np.array([np.isin(table.link_of, f) for f in failures]))}
    for number, after in enumerate(forwarding.Traffic(routes, series.rates).after(failures)):
        (loads, joined), by_arc = loads_by_networkx(links, failures[number], series), routed.loads.copy()
        if number in moved:
            by_arc[moved[number].arcs] += moved[number].changes
        assert after.loads == pytest.approx(loads, abs=1e-6)
        assert by_arc[table.arcs_of.ravel()] == pytest.approx(loads, abs=1e-6)
        assert after.reached.sum() == joined == 11**2 - (moved[number].cut if number in moved else 0)


def test_the_failures_that_are_not_routed_would_have_asked_for_nothing(monkeypatch):
    harmless, skipped = Reserve._harmless, []
    for seed, scale in itertools.product(range(4), (0.2, 0.6, 1)):
        network, series = random_case(seed, routers=10, links=15, steps=2, hours=1)
        problem = problem_of(network, series.with_rows(lambda rates, scale=scale: scale * rates), reserve=True)
        for off in (frozenset(), frozenset({seed}), frozenset({seed + 5})):
            monkeypatch.setattr(Reserve, "_harmless", lambda *given: skipped.append(harmless(*given)) or skipped[-1])
            quick = problem.needs(off)
            monkeypatch.setattr(Reserve, "_harmless", lambda *given: harmless(*given) & False)
            full = problem.needs(off)
            assert (quick and quick.members.tolist()) == (full and full.members.tolist())
    assert 0.1 < np.concatenate(skipped).mean() < 0.9


def test_the_quick_proofs_between_the_steps_pass_no_state_that_routing_every_failure_would_not(monkeypatch):
    def findings():
        for seed, scale in itertools.product(range(3), (0.4, 0.7, 1)):
            network, series = random_case(seed, routers=8, links=14, steps=1, hours=1)
            series = series.with_rows(lambda rates, scale=scale: scale * rates)
            problem, rng = problem_of(network, series, reserve=True), random.Random(seed)
            judge = states.StateJudge(problem.costs, series, cover(series, daily=False).pieces, problem.limits)
            costs = dict(problem.costs.usual)
            for link in rng.choices(sorted(costs), k=12):
                costs[link] = tuple(rng.choice([1, cost + 1, cost + 3, problem.costs.drained]) for cost in costs[link])
                yield judge.finding(costs, State.whole(problem.costs).awake, 0)

    quick = list(findings())
    monkeypatch.setattr(states._Routed, "easily_bears", lambda *_: False)
    assert quick == list(findings())
    assert {bool(each.fault and "after losing" in each.fault.text) for each in quick} == {False, True}


@pytest.mark.slow
def test_a_budget_of_a_few_sets_switches_off_most_of_a_quiet_grid(monkeypatch):
    monkeypatch.setattr("orchestrator.planning.deadline.time", SimpleNamespace(monotonic=lambda: 0.0))
    names = np.array([chr(0x4E00 + number) for number in range(36)]).reshape(6, 6).tolist()
    links = [a + b for rows in (names, zip(*names, strict=True)) for row in rows for a, b in itertools.pairwise(row)]
    network, series = network_of(dict.fromkeys(links, (1, 1))), series_of({links[0]: [1, 2]}, hours=12)
    document = plan(network, series, seconds=0.05)
    Judge(network, series).confirm(document)
    assert document["asleep_share"] == pytest.approx(1 - 35 / 60)
    assert document["timed_out"]
    assert "stopped before its end" in schedule_text({**document, "network": "grid", "equipment": "any"})


@pytest.mark.slow
@pytest.mark.parametrize(("tick", "cut_short"), [(0.0, False), (0.5, True)])
def test_a_slow_machine_is_reported_to_have_cut_the_search_short(tick, cut_short, monkeypatch):
    clock = itertools.count(0.0, tick)
    monkeypatch.setattr("orchestrator.planning.deadline.time", SimpleNamespace(monotonic=lambda: next(clock)))
    network, series = random_case(5, routers=9, links=11, steps=2, hours=12)
    assert plan(network, series, seconds=None)["timed_out"] == cut_short


def test_a_mended_plan_comes_back_if_the_one_in_its_place_needs_more_mending():
    pool = SimpleNamespace(problem=SimpleNamespace(port_joules=math.fsum))
    offers, first = _Offers(pool, lambda: [[9], [4]]), Draft([3], [5])
    assert offers.better_than(first) == ([4], [4])
    assert offers.better_than(Draft([4], [6])) is first
    assert offers.better_than(Draft([3], [6])) is None
