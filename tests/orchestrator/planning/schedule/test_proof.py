"""Plans from link loads. A linear programme of the test's own looks for a matrix that breaks them.

ANTLAB_SEEDS=200 draws more networks.
"""

import itertools
import json
import os
import random
from datetime import timedelta

import highspy
import numpy as np
import pandas as pd
import pytest

from orchestrator import api
from orchestrator.planning.schedule.checker import Checker
from orchestrator.planning.schedule.model.timetable import same_steps
from orchestrator.planning.schedule.proof.estimate import estimate
from orchestrator.planning.schedule.proof.factors import Factors, factors_between
from tests.orchestrator.planning.schedule.routers import UNUSED, Routers
from tests.orchestrator.planning.schedule.test_drawn_networks import (
    HEADINGS,
    MIDNIGHT,
    ROUNDING,
    STEP,
    draw_cables,
    states_met,
    timed_actions,
    write,
)
from tests.support.ecmp import ecmp_loads, weighted_graph
from tests.support.schedules import random_case
from topologies.cables import igp_links
from topologies.errors import InputError
from topologies.loads import Loads


class Adversary:
    """Chooses among all the matrices that give the same loads as `traffic`, and the same totals at some routers."""

    def __init__(self, network, routers, traffic, with_totals):
        self.network, self.pairs = network, list(itertools.permutations(routers, 2))
        rows = [*self.per_cable(network.whole, network.usual)]
        rows += [[pair[end] == router for pair in self.pairs] for router in with_totals for end in (0, 1)]
        self.rows = np.array(rows, float)
        self.readings = self.rows @ [traffic.get(pair, 0.0) for pair in self.pairs]

    def per_cable(self, up, costs):
        """For each link direction, the utilisation that one unit of each pair's traffic gives it."""
        network, rows = self.network, np.zeros((len(self.network.links), 2, len(self.pairs)))
        for column, pair in enumerate(self.pairs):
            for (link, side), share in network.routing(up, costs).get(pair, {}).items():
                speeds = [float(network.cables[n]["capacity (Gbps)"]) for n in network.links[link] & up]
                rows[link, side, column] = share / len(speeds) / min(speeds)
        return rows.reshape(-1, len(self.pairs))

    def most_excess(self, ours, limit, today=()):
        """The most by which any matrix loads some direction above both the `limit` and all of `today`'s."""
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        # It takes the rounding in rows that depend on each other for a contradiction.
        solver.setOptionValue("presolve", "off")
        # The last variable is the highest load that is allowed, and so at least the limit and today's.
        count = len(self.pairs) + 1
        every = np.arange(count, dtype=np.int32)
        solver.addVars(count, np.append(np.zeros(count - 1), limit), np.full(count, np.inf))
        for row, reading in zip(self.rows, self.readings, strict=True):
            solver.addRow(reading, reading, count, every, np.append(row, 0))
        for row in today:
            solver.addRow(-np.inf, 0, count, every, np.append(row, -1))
        most = -np.inf
        for row in ours[ours.any(axis=1)]:
            solver.changeColsCost(count, every, np.append(-row, 1))
            solver.run()
            assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
            most = max(most, -solver.getInfo().objective_function_value)
        return most


def port_rows(network, traffic, with_totals):
    """Each port's router, name, and rates in and out."""
    rates = np.zeros((len(network.links), 2))
    for pair, rate in traffic.items():
        for key, share in network.routing(network.whole, network.usual)[pair].items():
            rates[key] += rate * share
    for members, (there, back) in zip(network.links, rates, strict=True):
        for cable in (network.cables[n] for n in members):
            yield cable["source"], cable["source_port"], back / len(members), there / len(members)
            yield cable["target"], cable["target_port"], there / len(members), back / len(members)
    for router in with_totals:
        yield router, "et999", *(sum(rate for pair, rate in traffic.items() if pair[end] == router) for end in (0, 1))


@pytest.fixture
def no_page(monkeypatch):
    monkeypatch.setattr("orchestrator.results.figures.schedule_page.schedule_page", lambda *_: "")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("ANTLAB_SEEDS", 7))))
def test_no_matrix_that_agrees_with_the_loads_breaks_the_plan(seed, tmp_path, no_page):
    rng = random.Random(seed)
    routers = list("ABCDE"[: rng.randint(4, 5)])
    kinds = [kind for kind in ("cable", "link", "router", "risk") if rng.random() < 0.35]
    options = {"parallel": rng.choice(["bundle", "routed"]), "igp": "isis", "daily": rng.random() < 0.3}
    cables, with_totals = draw_cables(rng, routers, "isis"), routers * (seed % 2)
    network, pairs = Routers(cables, options["parallel"], "isis"), list(itertools.permutations(routers, 2))
    drawn = [{pair: level * rng.random() ** 3 for pair in pairs} for level in rng.sample([0.1, 0.3, 0.6, 1], 4)]
    scale = rng.uniform(0.3, 0.75) / max(network.worst(network.whole, network.usual, step)[0] for step in drawn)
    traffic = [{pair: rate * scale for pair, rate in step.items()} for step in drawn]
    times = [MIDNIGHT + timedelta(seconds=n * STEP) for n in range(len(traffic))]
    counted = [
        (at, *row) for at, step in zip(times, traffic, strict=True) for row in port_rows(network, step, with_totals)
    ]
    plan = api.plan_schedule(
        write(tmp_path / "links.csv", HEADINGS, (row.values() for row in cables)),
        loads=write(tmp_path / "loads.csv", ["time", "router", "port", "in (Gbps)", "out (Gbps)"], counted),
        survive=kinds or None,
        out=tmp_path / "plan",
        **options,
    )
    assert plan["safe"], plan["broken"]
    assert (plan["proof"]["warnings"], plan["proof"]["unknown_links"]) == ([], [])
    assert bool(plan["proof"]["routers_with_totals"]) == bool(with_totals)

    adversaries = [Adversary(network, routers, step, with_totals) for step in traffic]
    actions = timed_actions(tmp_path / "plan" / "actions.csv", options["daily"])
    for up, costs, step in states_met(network, actions, UNUSED - 1, len(traffic), daily=options["daily"]):
        adversary = adversaries[step]
        assert adversary.most_excess(adversary.per_cable(up, costs), 0.8) <= ROUNDING
        for gone, _ in network.failures(kinds):
            ours, today = (
                adversary.per_cable(up - gone, costs),
                adversary.per_cable(network.whole - gone, network.usual),
            )
            assert adversary.most_excess(ours, 1.0, today) <= ROUNDING, (step, gone)


# A ring with a chord. Without A – B, the traffic from A to C goes round by D, and that from A to B by the chord.
LINKS = "source,target,capacity (Gbps),cost\nA,B,100,10\nB,C,100,10\nC,D,2x20,10\nA,D,100,11\nB,D,100,12\n"
QUIET = {pair: 1 for link in ("AB", "BC", "CD", "AD", "BD") for pair in (link, link[::-1])}


@pytest.fixture
def run(tmp_path):
    """Calls a command on two equal hours of loads. With `awake`, it checks a schedule that has those members."""

    def call(loads, awake=None, command=api.plan_schedule, links=LINKS, **options):
        (tmp_path / "links.csv").write_text(links)
        rows = [(hour, *pair, rate) for hour in ("00:00", "01:00") for pair, rate in loads.items()]
        file = write(tmp_path / "loads.csv", ["time", "source", "target", "rate (Gbps)"], rows)
        if awake is not None:
            members = [{"from": a, "to": b, "members": count} for (a, b), count in awake.items()]
            steps = [{"seconds": 0, "duration": 7200, "awake": members}]
            options["check"] = tmp_path / "schedule.json"
            head = {"format": "antlab schedule", "version": 1, "limits": {}, "daily": False, "midnight": None}
            options["check"].write_text(json.dumps(head | {"steps": steps}))
        return command(tmp_path / "links.csv", loads=file, **options)

    return call


def test_another_links_counter_tightens_the_bound(run):
    """D → C gains only A → C, which B → C counts too: 1 + 10 of 20, where the link that is gone would give 1 + 30."""
    checked = run(QUIET | {"AB": 30, "BC": 10}, {"AB": 0, "CD": 1})
    assert checked["safe"]
    assert checked["worst_load"]["link"] == ["D", "C"]
    assert checked["worst_load"]["utilisation"] == pytest.approx(0.55)


def test_a_schedule_that_only_the_estimate_keeps_is_not_safe(run):
    checked = run(QUIET | {"AB": 20, "BC": 20}, {"AB": 0, "CD": 1})
    estimated = {(row["from"], row["to"]): row["load"] for row in checked["quietest"]["links"]}
    assert estimated["D", "C"] < 0.8 * 20_000
    assert not checked["safe"]
    assert checked["worst_load"]["utilisation"] == pytest.approx(21 / 20)


@pytest.mark.parametrize("wrong", [lambda factors: factors / 100, np.zeros_like, np.negative])
def test_the_checker_does_not_believe_factors_that_do_not_cover_the_traffic(run, monkeypatch, wrong):
    tightest = Factors.tightest
    monkeypatch.setattr(Factors, "tightest", lambda *given: ((found := tightest(*given))[0], wrong(found[1])))
    assert run(QUIET | {"AB": 20, "BC": 20}, {"AB": 0, "CD": 1})["worst_load"]["utilisation"] >= 21 / 20 - ROUNDING


def test_a_high_bound_on_todays_load_excuses_nothing(run):
    """Losing A – B might load D → C to 150% today, or to 2.5%. Half of B – D would be full in either case."""
    loads, links = QUIET | {"AB": 59, "BC": 59}, LINKS.replace("B,D,100", "B,D,2x50")
    assert run(loads, {}, links=links, survive="link")["safe"]
    assert [row["limit"] for row in run(loads, {"BD": 1}, links=links, survive="link")["broken"]] == ["reserve"]


@pytest.mark.parametrize("method", ["best", "trim", "hypnos"])
def test_a_link_without_counters_stays_awake_and_is_named(run, method):
    plan = run({pair: 1 for pair in QUIET if pair != "DC"}, method=method)
    assert plan["proof"]["unknown_links"] == ["C – D"]
    assert {row["members"] for step in plan["steps"] for row in step["awake"] if row["from"] == "C"} == {2}
    assert plan["safe"] or method == "hypnos"
    assert plan["asleep_share"] > 0 or method != "best"


@pytest.mark.parametrize("awake", [{"CD": 1}, {"AB": 0}])
def test_a_link_without_counters_may_neither_lose_a_member_nor_gain_traffic(run, awake):
    assert not run({pair: 1 for pair in QUIET if pair != "DC"}, awake)["safe"]


def test_traffic_on_a_link_that_no_route_uses_is_not_lost(run):
    checked = run(QUIET | {"BD": 35}, {"BD": 0, "CD": 1}, links=LINKS.replace("B,D,100,12", "B,D,100,50"))
    assert "no shortest path uses B – D" in checked["proof"]["warnings"][0]
    assert checked["worst_load"]["utilisation"] == pytest.approx(36 / 20)


def test_a_link_that_seems_to_have_been_down_gets_a_warning(run):
    [warning] = run(QUIET | {"AD": 0, "DA": 0}, method="trim")["proof"]["warnings"]
    assert "no traffic at all on A – D" in warning


def test_readings_that_are_a_little_off_move_the_bound_as_little():
    network, series = random_case(3, routers=7, links=14, steps=3, hours=1)
    links, rng = igp_links(network), np.random.default_rng(1)
    exact = ecmp_loads(weighted_graph(network), dict(zip(series.pairs, series.rates.T, strict=True)))
    rates = np.array([exact.get(link.ends[::way], 0.0) + np.zeros(3) for link in links for way in (1, -1)], float).T
    totals = np.array(
        [[series.rates @ [pair[end] == node.name for pair in series.pairs] for node in network.nodes] for end in (0, 1)]
    )

    def worst_after_failures(noise):
        read = (each * rng.uniform(1 - noise, 1 + noise, each.shape) for each in (rates, *totals.transpose(0, 2, 1)))
        checker = Checker(estimate(Loads(series.times, links, *read), network.nodes), links, ["link"])
        return checker.measure_whole(same_steps(series.times)).failure_utilisation.max(axis=1)

    true = Checker(series, links, ["link"]).measure_whole(same_steps(series.times)).failure_utilisation.max(axis=1)
    assert (worst_after_failures(0) >= true - ROUNDING).all()
    assert worst_after_failures(0.02) == pytest.approx(worst_after_failures(0), rel=0.02)
    assert np.isfinite(worst_after_failures(1)).all()


def test_unseen_days_are_judged_by_their_loads(tmp_path):
    (tmp_path / "links.csv").write_text(LINKS)
    rows = [
        (MIDNIGHT + timedelta(hours=12 * step), *pair, 25 if step > 3 and pair == "CD" else rate)
        for step in range(6)
        for pair, rate in QUIET.items()
    ]
    loads = pd.DataFrame(rows, columns=["time", "source", "target", "rate (Gbps)"])
    plan = api.plan_schedule(tmp_path / "links.csv", loads=loads, daily=True, method="trim", timezone="Europe/Berlin")
    assert plan["safe"]
    assert [bool(day["broken"]) for day in plan["unseen_days"]["each"]] == [False, False, True]


def test_a_lab_plays_a_labelled_estimate_that_gives_the_loads(run):
    loads = QUIET | {"AB": 30, "BC": 10}
    report = run(loads, command=api.run, protocol="spf")
    assert report["network"] == "links.csv (estimated traffic)"
    assert any("estimated from the links' loads" in note for note in report["notes"])
    today = {row["from"] + row["to"]: row["load"] / 1000 for row in run(loads, {})["quietest"]["links"]}
    assert today == pytest.approx(loads, rel=1e-3)
    compared = run(loads, command=api.compare, protocols=["spf", "trim"], seeds=1, jobs=1)
    assert compared["network"] == report["network"]


def test_loads_exclude_other_traffic(run):
    with pytest.raises(InputError, match="--loads gives the traffic"):
        run(QUIET, traffic="gravity")


@pytest.mark.parametrize("seed", range(4))
def test_fixed_factors_bound_the_loads_when_more_links_go(seed):
    network, series = random_case(seed, routers=7, links=16, steps=20, hours=1)
    links, flows = igp_links(network), dict(zip(series.pairs, series.rates.T, strict=True))
    directions = [link.ends[::way] for link in links for way in (1, -1)]

    def loads_without(gone):
        graph = weighted_graph(network)
        graph.remove_edges_from(directions[2 * link + side] for link in gone for side in (0, 1))
        loads = ecmp_loads(graph, flows)
        return np.array([loads.get(direction, 0.0) + np.zeros(20) for direction in directions], float)

    off, going = random.Random(seed).sample(range(len(links)), 2)
    before, after = loads_without([off]), loads_without([off, going])
    factors = factors_between(links, [off], [going], before.mean(axis=1))
    assert (factors >= 0).all()
    assert (after <= factors @ before + ROUNDING).all()
    assert not factors[2 * going : 2 * going + 2].any()
