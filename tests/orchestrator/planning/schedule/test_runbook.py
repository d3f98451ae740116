"""The list of actions, followed row by row with networkx."""

import csv
import dataclasses
import itertools
import re
from datetime import datetime

import networkx as nx
import numpy as np
import pytest

from orchestrator import api
from orchestrator.planning.schedule import planning
from orchestrator.planning.schedule.model.timetable import Draft, Schedule, same_steps
from orchestrator.planning.schedule.runbook.commands import RouterCommands
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.planning.schedule.runbook.syntax import SYNTAXES
from orchestrator.planning.schedule.runbook.writing import RunbookWriter
from orchestrator.results.figures import schedule_page
from orchestrator.results.saved.action_lists import actions_text, read_actions
from tests.support.ecmp import ecmp_loads
from tests.support.schedules import network_of, random_case, series_of, task_of
from topologies.cables import igp_links
from topologies.errors import InputError
from topologies.series import DAY

# Five seconds for the port, and sixty for the adjacency.
LEAD = 65


def follow(network, series, runbook, limit=0.8):
    """Asserts that no moment of two days loses a packet, overloads a link or lacks a member that its step needs."""
    actions = list(runbook.actions)
    actions += [a._replace(seconds=a.seconds + DAY) for a in actions if runbook.daily and not a.once]
    links, starts = [link.ends for link in runbook.links], np.array(series.times.starts)
    cost = {(a, b): network.adjacency[a][b].weight for ends in links for a, b in (ends, ends[::-1])}
    ready = {(n, m): -1 for n, link in enumerate(runbook.links) for m in range(1, len(link.cables) + 1)}
    days = (0, DAY) if runbook.daily else (0,)

    def graph_at(seconds):
        up = [sum(at <= seconds for (link, _), at in ready.items() if link == n) for n in range(len(links))]
        arcs = [(arc, count) for ends, count in zip(links, up, strict=True) for arc in (ends, ends[::-1]) if count]
        return nx.DiGraph((*arc, {"weight": cost[arc], "members": count}) for arc, count in arcs), up

    def hops(graph):
        back = graph.reverse()
        trees = {to: nx.dijkstra_predecessor_and_distance(back, to)[0] for to in graph}
        return {to: {(router, hop) for router, via in tree.items() for hop in via} for to, tree in trees.items()}

    for seconds in sorted({a.seconds for a in actions} | {day + start for day in days for start in starts}):
        before = hops(graph_at(seconds)[0])
        for action in (a for a in actions if a.seconds == seconds):
            arc = links[action.link][:: 1 - 2 * action.side]
            if action.member:
                ready[action.link, action.member] = seconds + LEAD if action.verb == "wake" else np.inf
                assert action.verb == "wake" or "Neighbours Full" in action.condition
            else:
                assert graph_at(seconds)[0].has_edge(*arc)
                cost[arc] = action.cost
        graph, up = graph_at(seconds)
        for target, after in hops(graph).items():
            assert all(graph.has_edge(*arc) for arc in before[target])
            assert nx.is_directed_acyclic_graph(nx.DiGraph(list(after | before[target])))
        step = np.searchsorted(starts, seconds % DAY, "right") - 1
        assert (np.array(up) >= runbook.awake[:, step]).all()
        loads = ecmp_loads(graph, dict(zip(series.pairs, series.rates[step], strict=True)))
        assert all(load <= limit * 100 * graph.edges[arc]["members"] + 1e-6 for arc, load in loads.items())
    assert runbook.daily or max(ready.values()) <= series.times.end


def writer_of(network, series, awake, *, daily=False, **limits):
    schedule = Schedule(series.times, igp_links(network), np.array(awake, np.int16), daily)
    return RunbookWriter(network, series, same_steps(series.times), task_of(network, series, **limits).limits, schedule)


@pytest.mark.parametrize("daily", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_every_moment_of_a_list_is_safe_from_a_cold_start_and_past_midnight(seed, daily, tmp_path):
    network, series = random_case(seed, routers=6, links=9, steps=4, hours=6)
    series, rng = dataclasses.replace(series, rates=series.rates * 0.3), np.random.default_rng(seed)
    links, columns = igp_links(network), []
    for _ in range(4):
        tree = nx.minimum_spanning_tree(nx.Graph((*link.ends, {"weight": rng.random()}) for link in links))
        columns.append([rng.integers(tree.has_edge(*link.ends), len(link.cables) + 1) for link in links])
    runbook = writer_of(network, series, np.array(columns).T, daily=daily).made_safe()
    assert any(action.verb == "restore cost" for action in runbook.actions)
    follow(network, series, runbook)
    (tmp_path / "actions.csv").write_text(actions_text(runbook, IgpCosts(links)))
    assert read_actions(tmp_path / "actions.csv", runbook, IgpCosts(links)).actions == runbook.actions


def test_a_link_is_restored_after_the_step_begins_if_the_earlier_traffic_would_overload_another():
    # Once a – b is back, the flow from a to e joins the other on b – e.
    network = network_of({"ab": (1, 1), "ad": (1, 5), "ae": (1, 1), "be": (1, 1), "de": (1, 1)})
    series = series_of({"ae": [10, 60, 10], "be": [10, 60, 10]})
    runbook = writer_of(network, series, [[0, 0, 1], [1, 1, 0], [0, 0, 0], [1, 1, 1], [1, 1, 1]]).made_safe()
    assert runbook.awake[:2].tolist() == [[0, 0, 1], [1, 1, 0]]
    assert max(a.seconds for a in runbook.actions if (a.verb, a.link) == ("restore cost", 0)) >= 7200
    follow(network, series, runbook)


def test_a_member_stays_awake_where_no_order_would_do():
    # While a – b and c – x are both on, the flow from a to c joins the other on b – x. Each step has only one of them,
    # and with neither the network is in two parts.
    network = network_of({"ab": (1, 1), "ac": (1, 9), "bx": (2, 1), "cx": (1, 1), "xy": (1, 1)})
    series = series_of({"ac": [10, 60, 60, 10], "bx": [10, 30, 30, 10]})
    writer = writer_of(network, series, [[1, 1, 0, 0], [1] * 4, [1] * 4, [0, 0, 1, 1], [1] * 4])
    assert not planning.check_schedule(task_of(network, series), writer.as_it_is())["safe"]
    runbook = writer.made_safe()
    assert runbook.awake[2].max() == 2
    follow(network, series, runbook)
    steady = np.array([[1] * 4, [1] * 4, [1] * 4, [0] * 4, [1] * 4], np.int16)
    assert (writer.made_safe(lambda mended: Draft(steady, steady)).awake == steady).all()


def test_a_sleep_that_is_too_short_to_wake_in_time_does_not_happen():
    network, series = network_of({"ab": (2, 1)}), series_of({"ab": [90, 1, 90, 1, 1, 1, 90]}, hours=1 / 60)
    runbook = writer_of(network, series, [[2, 1, 2, 1, 1, 1, 2]]).made_safe()
    assert runbook.awake.tolist() == [[2, 2, 2, 1, 1, 1, 2]]
    assert [(a.seconds, a.verb) for a in runbook.actions if not a.side] == [(190, "shut"), (295, "wake")]


@pytest.mark.parametrize("daily", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_the_list_itself_keeps_the_least_time_between_changes(seed, daily):
    network = network_of({"ab": (4, 1), "ac": (3, 1), "bc": (3, 1)})
    series, rng = series_of({"ab": [1] * 24}), np.random.default_rng(seed)
    awake = [np.roll(rng.integers(least, 4, 12).repeat(2), daily) for least in (0, 1, 1)]
    runbook = writer_of(network, series, awake, daily=daily, min_hold=7200, max_changes=24).made_safe()
    again = [a._replace(seconds=a.seconds + DAY) for a in runbook.actions if daily and not a.once]
    shut, changes = set(), {link: set() for link in range(3)}
    for seconds, verb, link, side, member, *_ in (*runbook.actions, *again):
        if member and ((link, side, member) in shut) == (verb == "wake"):
            shut ^= {(link, side, member)}
            changes[link].add(seconds)
    assert all(np.diff(sorted(times)).min() >= 7200 for times in changes.values())
    assert (runbook.awake[0] < 3).any()
    follow(network, series, runbook)


@pytest.mark.parametrize("limit", [{"sleep_between": "01:00-03:00"}, {"min_hold": 3000}])
def test_the_check_holds_an_edited_list_to_the_hours_and_the_least_time(limit):
    network, series = network_of({"ab": (2, 1)}), series_of({"ab": [1] * 4})
    runbook, task = writer_of(network, series, [[2, 1, 1, 2]]).as_it_is(), task_of(network, series, **limit)
    assert planning.check_schedule(task, runbook)["safe"]
    early = tuple(a._replace(seconds=a.seconds / 10) for a in runbook.actions)
    [text] = planning.check_schedule(task, dataclasses.replace(runbook, actions=early))["runbook"]["breaches"]
    assert re.search("a – b (has a port shut outside|changes again after)", text)


def test_the_two_passes_of_an_hour_are_told_apart_on_a_clock_with_no_name(tmp_path):
    network, series = network_of({"ab": (2, 1)}), series_of({"ab": [1] * 10}, hours=0.5)
    times = dataclasses.replace(series.times, midnight=datetime(2026, 10, 25), clock_changes=((10_800, -3600),))
    runbook = writer_of(network, dataclasses.replace(series, times=times), [[2, 1] * 5]).as_it_is()
    costs = IgpCosts(runbook.links)
    (tmp_path / "actions.csv").write_text(actions_text(runbook, costs))
    assert read_actions(tmp_path / "actions.csv", runbook, costs).actions == runbook.actions
    assert "02:30:10 after the clocks go back" in RouterCommands(runbook, costs, SYNTAXES["frr"]).timed("a")


@pytest.mark.parametrize(
    ("without", "expected"),
    [("raise cost", "a – b is shut before it has drained"), ("wake", "a – b is left with a port shut")],
)
def test_the_check_follows_an_edited_list(without, expected):
    network, series = network_of({"ab": (1, 1), "ac": (1, 1), "bc": (1, 1)}), series_of({"ab": [1, 1]})
    runbook = writer_of(network, series, [[0, 1], [1, 1], [1, 1]]).as_it_is()
    assert planning.check_schedule(task_of(network, series), runbook)["safe"]
    edited = dataclasses.replace(runbook, actions=tuple(a for a in runbook.actions if a.verb != without))
    document = planning.check_schedule(task_of(network, series), edited)
    assert (document["safe"], document["broken"][0]["limit"]) == (False, "runbook")
    assert any(expected in text for text in document["runbook"]["breaches"])


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """Plans two light hours on some rows of links. Gives the result, and the rows of actions.csv."""
    monkeypatch.setattr(schedule_page, "schedule_page", lambda *_: "")

    def plan(links, flows=("a,b,10G", "c,b,10G", "a,c,1M"), **options):
        (tmp_path / "net.csv").write_text("\n".join(links))
        rows = (f"2026-03-02 0{hour}:00,{flow}\n" for hour in (1, 2) for flow in flows)
        (tmp_path / "day.csv").write_text("time,source,target,rate\n" + "".join(rows))
        where = {"demands": str(tmp_path / "day.csv"), "out": tmp_path / "plan", "overwrite": True}
        document = api.plan_schedule(str(tmp_path / "net.csv"), **where, **options)
        return document, list(csv.DictReader((tmp_path / "plan" / "actions.csv").read_text().splitlines()))

    return plan


def triangle(heading, *costs):
    rows = (f"{ends},100G,{cost}" for ends, cost in zip(("a,b", "b,c", "a,c"), costs, strict=True))
    return [f"source,target,capacity,{heading}", *rows]


def test_wide_metrics_are_drained_above_the_way_round(planned):
    _, rows = planned(triangle("isis metric", 100_000, 100_000, 100_000))
    costs = [(row["action"], row["cost"]) for row in rows if row["router"] == "a" and row["cost"]]
    assert costs == [("raise cost", "16777214"), ("restore cost", "100000")]


def test_a_link_whose_way_round_costs_too_much_stays_awake(planned):
    document, rows = planned(triangle("ospf cost", 20_000, 60_000, 20_000))
    assert {frozenset((row["router"], row["neighbour"])) for row in rows} <= {frozenset("bc")}
    assert any("drained" in note and "a – c" in note for note in document["notes"])


def test_a_link_that_is_is_leaves_out_is_no_way_round(planned):
    _, rows = planned(triangle("isis metric", 10, 16_777_215, 10))
    assert not [row for row in rows if "a" in (row["router"], row["neighbour"]) or row["cost"]]


@pytest.mark.parametrize(("cell", "sleeps"), [("", False), ("n/a", False), ("0", True)])
def test_no_port_sleeps_for_a_pair_that_was_never_measured(planned, cell, sleeps):
    document, rows = planned(triangle("ospf cost", 10, 10, 10), ["a,b,1G", f"a,c,{cell}"])
    assert bool(rows) == sleeps != any("a → c" in note and "write 0" in note for note in document["notes"])


def test_a_bundles_name_is_never_given_for_one_member(planned, tmp_path):
    links = ["source,target,capacity,weight,source_port,target_port", "a,b,4x10G,10,ae1,ae1"]
    document, rows = planned(links, ["a,b,2G"], syntax="junos")
    assert {(row["port"], row["member"]) for row in rows} == {("", "2"), ("", "3"), ("", "4")}
    assert "disable" not in (tmp_path / "plan" / "commands" / "a.txt").read_text()
    assert any("BY HAND" in note for note in document["notes"])
    planned(links, ["a,b,2G"])
    assert not (tmp_path / "plan" / "commands").exists()


def test_junos_disables_the_port_and_sets_the_cost_on_its_unit(planned, tmp_path):
    rows = (f"{a},{b},10G,10,ge-0/0/{n}.0,ge-0/1/{n}.0" for n, (a, b) in enumerate(("ab", "bc", "ac")))
    planned(["source,target,capacity,weight,source_port,target_port", *rows], ["a,b,1G"], syntax="junos")
    lines = [line for file in (tmp_path / "plan" / "commands").iterdir() for line in file.read_text().splitlines()]
    assert {line.split()[2].partition(".")[1] for line in lines if line.endswith(" disable")} == {""}
    assert {line.split()[6].partition(".")[2] for line in lines if line.startswith("set protocols")} == {"0"}


def test_no_assumed_cost_is_written_as_the_operators(planned):
    links = ["source,target,capacity", "A,B,100G", "B,C,40G", "A,C,10G", "C,D,100G", "A,D,25G"]
    document, rows = planned(links, ["A,B,1G"])
    costs = {(row["action"], row["cost"]) for row in rows if row["action"].endswith("cost")}
    assert costs == {("raise cost", "65535"), ("restore cost", "")}
    assert document["runbook"]["assumed_costs"]


def test_a_list_reads_the_same_from_a_spreadsheet_and_a_wrong_row_is_named(planned, tmp_path):
    first, _ = planned(triangle("ospf cost", 10, 10, 10))
    file = tmp_path / "plan" / "actions.csv"
    saved = file.read_text()
    rows = csv.reader(saved.replace("2026-03-02", "02/03/2026").splitlines())
    file.write_text("".join(";".join(row) + "\r\n" for row in rows), "utf-8-sig")
    assert planned(triangle("ospf cost", 10, 10, 10), check=tmp_path / "plan")[0]["runbook"] == first["runbook"]
    assert file.read_text() == saved
    file.write_text(saved.replace(",65535,", ",65536,", 1))
    with pytest.raises(InputError, match="line 2: a cost in OSPF is a whole number from 1 to 65535"):
        planned(triangle("ospf cost", 10, 10, 10), check=tmp_path / "plan")


@pytest.mark.parametrize(("name", "igp"), list(itertools.product(SYNTAXES, ["ospf", "isis"])))
def test_no_name_becomes_a_command_and_everything_can_be_restored(name, igp):
    network, series = network_of({"ab": (2, 1), "ac": (1, 1), "bc": (1, 1)}), series_of({"ab": [1]})
    runbook, syntax = writer_of(network, series, [[0], [1], [1]]).as_it_is(), SYNTAXES[name]
    link, evil = runbook.links[0], "x\nreload; reload " + "y" * 5000
    cables = tuple(
        dataclasses.replace(cable, ports=(port, "")) for cable, port in zip(link.cables, ("et1", evil), strict=True)
    )
    link = dataclasses.replace(link, ends=("a", evil), interfaces=("ae1", evil), cables=cables)
    runbook = dataclasses.replace(runbook, links=(link, *runbook.links[1:]))
    commands = RouterCommands(runbook, IgpCosts(runbook.links, igp), syntax)
    for text in (commands.timed("a"), commands.timed(evil), commands.restoring("a")):
        assert ("UNTESTED" in text) == (name != "frr")
        assert all(len(line) < 400 and (line[:1] in "!#" or "reload" not in line) for line in text.splitlines())
    restoring = commands.restoring("a")
    assert re.search(r"interface et1\n no shutdown|delete interfaces et1 disable", restoring)
    assert re.search(r"ae1[^!#]*(cost|metric) 1\n", restoring)
