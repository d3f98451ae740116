"""The guard's plans, judged by networkx's routes and by the members that the guard's own rule takes from them."""

import itertools
import math
import random
from collections import Counter
from types import SimpleNamespace

import msgspec
import networkx as nx
import numpy as np
import pytest
from msgspec.structs import replace

import antlab
from nodeagent.protocols.guard.needs import for_bounds, for_load
from nodeagent.protocols.guard.plan import RouterPlan, Term
from orchestrator.model.plan_folder import read_parts
from orchestrator.planning.schedule.guard import problem
from orchestrator.planning.schedule.guard.planning import plan_guard
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from tests.support.ecmp import ecmp_loads
from tests.support.schedules import network_of, random_case, series_of
from topologies.model import Node

ROUNDING = 1e-9
SQUARE = {"ab": (2, 1), "bc": (2, 1), "cd": (2, 1), "ad": (2, 1)}


class Judge:
    """Knows only the routers' parts. A state is each direction's cost, and `shares` says what each pair puts where."""

    def __init__(self, parts, overloaded=()):
        self.parts, self.overloaded, self.known = parts, overloaded, {}
        self.ports = {(a, b): port for a, part in parts.items() for b, port in part.ports.items()}
        self.pairs = list(itertools.permutations(parts, 2))
        self.last_stage = next(iter(parts.values())).last_stage

    def costs(self, stage):
        return {arc: port.cost for arc, port in self.ports.items() if not 0 < port.off_from <= stage}

    def cases(self, stage):
        """The kind of needs, and the states that they are for."""
        yield "stay", [self.costs(stage)]
        if stage:
            yield "back", [self.costs(0)]
        if ends := {arc: port for arc, port in self.ports.items() if port.off_from == stage + 1}:
            steps = itertools.product(*((port.cost, *port.draining_costs) for port in ends.values()))
            yield (
                "next",
                [*(self.costs(stage) | dict(zip(ends, each, strict=True)) for each in steps), self.costs(stage + 1)],
            )

    def shares(self, costs, failed=()):
        costs = {arc: cost for arc, cost in costs.items() if set(arc) != set(failed)}
        if (key := frozenset(costs.items())) not in self.known:
            self.known[key] = shares = {arc: np.zeros(len(self.pairs)) for arc in self.ports}
            units = dict(zip(self.pairs, np.eye(len(self.pairs)), strict=True))
            for target in self.parts:
                graph = nx.DiGraph()
                graph.add_nodes_from(self.parts)
                graph.add_weighted_edges_from(
                    (a, b, cost) for (a, b), cost in costs.items() if b == target or b not in self.overloaded
                )
                for arc, load in ecmp_loads(graph, {pair: units[pair] for pair in units if pair[1] == target}).items():
                    shares[arc] += load
        return self.known[key]

    def routed(self, shares):
        return sum(shares.values()) > 0

    def members(self, stage, kind, loads):
        """What the guard keeps awake on each port, and whether all fit."""
        reports = {
            a: SimpleNamespace(loads={b: (loads[a, b], loads[b, a]) for b in part.ports})
            for a, part in self.parts.items()
        }
        wanted, fits = Counter(), True
        for (a, b), plan in self.ports.items():
            port = SimpleNamespace(members=plan.members, config=plan)
            own = max(
                (for_load(port, loads[arc], 0.8, "") for arc in ((a, b), (b, a))), key=lambda d: (not d.fits, d.members)
            )
            stay = for_bounds(port, plan.at(stage).stay, reports, 0.8, own.members, "")
            more = for_bounds(port, getattr(plan.at(stage), kind), reports, 0.8, max(own.members, stay.members), "")
            wanted[a, b] = wanted[b, a] = max(wanted[a, b], own.members, stay.members, more.members)
            fits &= own.fits and stay.fits and more.fits
        return wanted, fits

    def confirm(self, reserve, rng):
        """On matrices of one pair, of a few and of all, the members that the guard keeps are enough in every case."""
        today, proved = self.costs(0), 0
        for stage, pairs in itertools.product(range(self.last_stage + 1), [1] * 8 + [3] * 4 + [len(self.pairs)] * 2):
            rates = np.zeros(len(self.pairs))
            rates[rng.sample(range(len(rates)), pairs)] = [rng.random() for _ in range(pairs)]
            measured = self.shares(self.costs(stage))
            rates *= rng.uniform(0.2, 0.8) / max(
                measured[arc] @ rates / port.capacity for arc, port in self.ports.items()
            )
            for kind, states in self.cases(stage):
                awake, fits = self.members(stage, kind, {arc: share @ rates for arc, share in measured.items()})
                proved += fits
                for costs in states if fits else ():
                    self._is_enough(awake, rates, self.shares(costs), self.shares(today), 0.8)
                    for link in (arc for arc in costs if reserve and arc[0] < arc[1]):
                        self._is_enough(awake, rates, self.shares(costs, link), self.shares(today, link), 1.0)
                        whole = self.shares(today, link if self.ports[link].members == 1 else ())
                        ours = self.shares(costs, link if awake[link] == 1 else ())
                        self._is_enough(awake, rates, ours, whole, 1.0, link)
        assert proved

    def _is_enough(self, awake, rates, ours, today, limit, cable=()):
        assert (self.routed(ours) == self.routed(today)).all()
        for arc, port in self.ports.items():
            room = limit * (awake[arc] - (set(arc) == set(cable))) * port.capacity / port.members
            as_today = awake[arc] == port.members and ours[arc] @ rates <= today[arc] @ rates + ROUNDING
            assert ours[arc] @ rates <= room + 1e-6 or as_today, (arc, cable)

    def confirm_bounds(self, reserve):
        """Pair by pair, and so for every matrix: one of a port's bounds covers each case, and says if it is today's."""
        for stage in range(self.last_stage + 1):
            measured = self.shares(self.costs(stage))
            for kind, states in self.cases(stage):
                failures = [(), *(arc for arc in self.ports if reserve and arc[0] < arc[1])]
                for arc, port in self.ports.items():
                    needs = getattr(port.at(stage), kind)
                    covers = [(measured[arc], False, False)] + [
                        (
                            sum(t.factor * measured[t.router, t.neighbour] for t in bound.terms),
                            bound.failure,
                            bound.as_today,
                        )
                        for bound in (*needs.bounds, *port.at(stage).stay.bounds)
                        if not bound.lost
                    ]
                    for costs, failed in itertools.product(states, failures):
                        ours = self.shares(costs, failed)[arc] - ROUNDING
                        as_today = (ours <= self.shares(self.costs(0), failed)[arc]).all()
                        assert (as_today and needs.fewest == port.members) or any(
                            (ours <= cover).all()
                            and (failed or not failure)
                            and (as_today or not excused or not failure)
                            for cover, failure, excused in covers
                        ), (stage, kind, arc, failed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "reserve", "coarse"),
    [(1, False, False), (5, False, False), (2, True, False), (5, True, False), (1, True, True)],
)
def test_the_bounds_hold_for_any_matrix(seed, reserve, coarse, monkeypatch):
    monkeypatch.setattr(problem, "_LARGE", 0 if coarse else math.inf)
    network, series = random_case(seed, 6, 9, 4, 6)
    series.rates[:] *= 0.4
    overloaded = "c" * (seed == 5)
    network = replace(
        network, nodes=tuple(Node(each.name, overloaded=each.name == overloaded) for each in network.nodes)
    )
    parts, found = plan_guard(network, series, ScheduleLimits(reserve=reserve))
    assert found["off"] and found["expected"]["saved_watts"] > found["trimming_alone"]["saved_watts"]
    judge = Judge(parts, overloaded)
    judge.confirm_bounds(reserve)
    judge.confirm(reserve, random.Random(seed))


def planned(tmp_path, links, demands="source,target,rate (Gbps)\na,b,10\n", **options):
    (tmp_path / "links.csv").write_text(links)
    (tmp_path / "demands.csv").write_text(demands)
    found = antlab.plan_guard(
        tmp_path / "links.csv", demands=tmp_path / "demands.csv", out=tmp_path / "plan", **options
    )
    return found, {
        name: msgspec.json.decode(text, type=RouterPlan) for name, text in read_parts(tmp_path / "plan").items()
    }


def test_the_saving_is_that_of_members_held_for_an_hour():
    # Two members are needed in the second half hour, and are held through the next two.
    series = series_of({"ab": [10, 100, 10, 10, 10, 10]}, hours=0.5)
    _, found = plan_guard(network_of({"ab": (2, 1)}), series, ScheduleLimits())
    assert found["expected"]["asleep_share"] == pytest.approx(3 / 12)
    _, found = plan_guard(network_of({"ab": (2, 1)}), series, ScheduleLimits(sleep_between="02:15-06:00"))
    assert found["expected"]["asleep_share"] == pytest.approx(1.5 / 12)


def test_a_link_stays_on_if_the_past_or_the_delay_needs_it():
    def off(rate, **limits):
        series = series_of(dict.fromkeys(SQUARE, (rate, 1)))
        return len(plan_guard(network_of(SQUARE), series, ScheduleLimits(**limits))[1]["off"])

    assert [off(10), off(90), off(10, max_added_delay_ms=1), off(10, reserve=True)] == [1, 0, 0, 0]


@pytest.mark.parametrize("reserve", [False, True])
def test_a_tree_is_only_trimmed_and_a_reserve_keeps_two_cables_of_a_bridge(tmp_path, reserve):
    found, parts = planned(tmp_path, "source,target,capacity\na,b,4x100G\nb,c,100G\n", reserve=reserve)
    assert found["off"] == [] and parts["a"].agents == 3
    assert parts["a"].ports["b"].at(0).stay.fewest == 1 + reserve
    assert found["expected"]["asleep_share"] == pytest.approx((3 - reserve) / 5)


def test_cables_that_must_stay_awake_do(tmp_path):
    rows = "a,b,100G,yes\na,b,100G,yes\na,b,100G,no\nb,c,100G,yes\na,c,100G,yes\n"
    found, parts = planned(tmp_path, "source,target,capacity,keep_awake\n" + rows)
    assert found["off"] == []
    assert parts["b"].ports["a"].at(0).stay.fewest == 2


def test_parallel_links_are_one_port_that_is_full_when_its_smallest_is(tmp_path):
    rows = "a,b,3x100G,1,ae1\na,b,100G,1,ae2\na,b,100G,9,ae3\na,c,4x100G,1,\nb,c,4x100G,1,\n"
    found, parts = planned(tmp_path, "source,target,capacity,weight,lag\n" + rows)
    port = parts["a"].ports["b"]
    assert (port.members, port.cost, port.off_from, len(port.interfaces)) == (4, 1, 0, 3)
    for stage in range(len(found["off"]) + 1):
        assert port.at(stage).stay.fewest == 4
    # Half of the port's load is on one cable of its four.
    assert [[term.factor for term in bound.terms] for bound in port.at(1).stay.bounds] == [[2.0]]


@pytest.mark.parametrize(("igp", "drained", "seconds"), [("ospf", 65_535, 10), ("isis", 16_777_214, 40)])
def test_a_link_is_drained_by_the_costs_of_its_igp(tmp_path, igp, drained, seconds):
    found, parts = planned(tmp_path, "source,target\na,b\nb,c\na,c\n", igp=igp)
    [link] = found["off"]
    port = parts[link["from"]].ports[link["to"]]
    assert (port.draining_costs[-1], parts["a"].converge_seconds, port.capacity) == (drained, seconds, None)
    assert port.cost < port.draining_costs[0] and found["unlimited_links"] == 3


def on_segment(links):
    network = network_of({ends: (1, 1.5) if "s" in ends else (2, 2) for ends in links})
    return replace(network, nodes=tuple(Node(each.name, segment=each.name == "s") for each in network.nodes))


def test_the_agents_stay_joined_without_a_segment_and_watch_what_it_sends():
    parts, found = plan_guard(
        on_segment(["as", "bs", "cs", "ab", "bc", "ac"]), series_of({"ab": [5]}), ScheduleLimits()
    )
    assert len(found["off"]) == 1
    assert parts["s"] == RouterPlan(router="s") and parts["a"].agents == 3
    port = parts["a"].ports["s"]
    assert (port.has_agent, port.off_from, port.cost) == (False, 0, 2)
    a, b = found["off"][0]["from"], found["off"][0]["to"]
    watched = [set(bound.terms) for bound in parts[b].ports["s"].at(0).next.bounds]
    assert {Term(b, "s", 1.0, inbound=True), Term(a, b, 1.0)} in watched


@pytest.mark.parametrize(("rate", "members"), [(10, 1), (70, 2)])
def test_a_bundle_keeps_two_cables_while_its_failure_would_overload_another_link(rate, members):
    network, flows = network_of({"ab": (2, 1), "ac": (1, 1), "bc": (1, 1)}), {"ab": [rate], "ac": [rate]}
    parts, found = plan_guard(network, series_of(flows), ScheduleLimits(reserve=True))
    awake, _ = Judge(parts).members(0, "stay", Counter({("a", "b"): rate, ("a", "c"): rate}))
    assert awake["a", "b"] == members
    assert found["expected"]["asleep_share"] == pytest.approx((2 - members) / 4)


def test_agents_that_cannot_hear_each_other_only_trim():
    network = on_segment(["ab", "bc", "ac", "as", "ds", "de"])
    parts, found = plan_guard(network, series_of({"ae": [5]}), ScheduleLimits())
    assert found["off"] == [] and "2 groups" in found["warnings"][0]
    assert [parts[name].agents for name in "ad"] == [3, 2]


def test_a_search_with_no_time_still_gives_a_sound_plan():
    parts, found = plan_guard(*random_case(1, 5, 7, 2, 6), ScheduleLimits(reserve=True), seconds=0)
    assert found["timed_out"] and found["off"] == []
    Judge(parts).confirm_bounds(reserve=True)


def test_a_search_that_judges_few_links_again_still_ends_in_a_tree(monkeypatch):
    monkeypatch.setattr("orchestrator.planning.schedule.guard.search._JUDGED_AGAIN", 1)
    monkeypatch.setattr("orchestrator.planning.schedule.guard.search._EFFORT", (0, 0))
    network = network_of(dict.fromkeys(itertools.combinations("abcde", 2), (2, 1)))
    series = series_of({pair: [0.01] for pair in itertools.permutations("abcde", 2)})
    _, found = plan_guard(network, series, ScheduleLimits())
    left = nx.complete_graph("abcde")
    left.remove_edges_from((link["from"], link["to"]) for link in found["off"])
    assert nx.is_tree(left)
