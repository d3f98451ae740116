"""What the orchestrator makes of ports that routers put to sleep."""

import networkx as nx
import pytest
from hypothesis import given

from orchestrator import api
from orchestrator.conductor.report import view
from orchestrator.dashboard.metrics import exposition
from orchestrator.model import events
from orchestrator.model.bridges import bridges
from orchestrator.text import reports
from tests.support.checks import path_of
from tests.support.networks import network_of, random_networks, settled
from tests.support.ports import CHASSIS, OPTIC, PORT, WAKE, bundled, by_hand, link_of, switch
from topologies.errors import InputError
from topologies.power import OnOff

TRIANGLE = "AB BC AC"
ALL_AWAKE = 3 * CHASSIS + 24 * (PORT + OPTIC)


def members(report, a, b):
    link = link_of(report, a, b)
    return link["awake_members"], link["waking_members"], link["asleep"]


@pytest.mark.parametrize("optics_sleep", [True, False])
def test_each_sleeping_port_saves_its_watts_and_the_baselines_stay_awake(monkeypatch, optics_sleep):
    lab = by_hand(monkeypatch, bundled(TRIANGLE, [("A", "C", 50)], optics_sleep=optics_sleep))
    told = {name: lab.conductor.config(name, lab.now) for name in "ABC"}
    switch(lab, "A", "C", 0)
    switch(lab, "A", "B", 1)
    report = settled(lab)
    assert path_of(report, "A", "C") == ["A", "B", "C"]
    assert [members(report, *link) for link in ("CA", "AB", "BC")] == [(0, 0, True), (1, 0, False), (4, 0, False)]
    assert report["power"] == pytest.approx(ALL_AWAKE - 14 * (PORT + OPTIC * optics_sleep))
    assert report["power_optics_off"] == pytest.approx(ALL_AWAKE - 14 * (PORT + OPTIC))
    assert report["power_optics_on"] == pytest.approx(ALL_AWAKE - 14 * PORT)
    assert (report["spf_power"], report["igp_power"], report["lower_bound"]) == (ALL_AWAKE, ALL_AWAKE, None)
    assert (report["asleep"], report["sleep"]["changes"]) == (2, 2)
    assert "1 of 3 links, 7 of 12 members, after 2 changes" in reports.report(report)
    assert [row["text"] for row in report["events"] if row["kind"] == "asleep"] == [
        "asleep: A – B (1 of 4 left awake), A – C"
    ]
    assert {name: lab.conductor.config(name, lab.now) for name in "ABC"} == told

    shown = lab.show("A")
    assert [row["power"] for row in shown["neighbours"]] == [link_of(report, "A", to)["power"] for to in "BC"]
    assert link_of(report, "A", "C")["power"] == (0 if optics_sleep else 4 * OPTIC)
    assert "up, 1 of 4 awake" in reports.router(shown)
    metrics = exposition(view(lab.conductor, "sim", lab.now))
    assert 'antlab_link_awake_members{from="A",to="B"} 1.0' in metrics
    assert "antlab_sleep_changes_total 2.0" in metrics


def test_under_a_curve_an_idle_link_draws_its_standby_power_until_it_sleeps(monkeypatch):
    lab = by_hand(monkeypatch, network_of(TRIANGLE, [("A", "B", 50)], OnOff(100, 20), capacity=100))
    report = settled(lab)
    assert (report["power"], report["spf_power"], report["igp_power"]) == (610, 610, 610)
    switch(lab, "B", "C", 0)
    assert settled(lab)["power"] == 410


def test_a_waking_member_draws_power_and_what_it_cannot_yet_carry_is_lost(monkeypatch):
    lab = by_hand(monkeypatch, bundled("AB", [("A", "B", 50)]), max_utilisation=0.8)
    switch(lab, "A", "B", 1)
    settled(lab)
    lab.inject(events.SetFlow("A", "B", 125))
    switch(lab, "A", "B", 2)
    lab.run_for(WAKE - 1)
    report = lab.report()
    assert (members(report, "A", "B"), report["converged"], report["saving"]) == ((1, 1, False), False, None)
    assert report["power"] == pytest.approx(2 * CHASSIS + 4 * (PORT + OPTIC))
    assert report["overload"] == [{"from": "A", "to": "B", "excess": 25}]
    assert report["throughput_lost"] == pytest.approx(0.2)
    assert "NOT MET: load up to 80% (A → B is at 125.0%)" in reports.report(report)
    assert "ports waking" in reports.report(report)

    report = settled(lab)
    assert (members(report, "A", "B"), report["overload"], report["limits"][0]["met"]) == ((2, 0, False), [], True)
    assert report["sleep"]["traffic_lost"] == pytest.approx(25 * WAKE, rel=0.01)
    assert [row["kind"] for row in report["events"]][-3:] == ["waking", "awake", "converged"]


def test_a_lab_has_not_converged_while_the_ends_of_a_working_link_differ(monkeypatch):
    lab = by_hand(monkeypatch, bundled(TRIANGLE, [("A", "B", 50)]))
    switch(lab, "A", "C", 1, both_ends=False)
    assert not lab.settle(10)
    assert lab.report()["power"] == pytest.approx(ALL_AWAKE - 3 * (PORT + OPTIC))
    lab.inject(events.FailLink("A", "C"))
    assert settled(lab)["sleep"]["links"] == 2


def test_the_report_names_what_breaks_a_limit(monkeypatch):
    lab = by_hand(monkeypatch, bundled(f"{TRIANGLE} CD", [("A", "C", 50)]), max_stretch=1.5, protect=True)
    assert "met: protection (even the whole network has no way round C – D)" in reports.report(settled(lab))
    switch(lab, "A", "C", 0)
    text = reports.report(settled(lab))
    assert "NOT MET: stretch up to 1.5 (A → C has 2)" in text
    assert "NOT MET: protection (no awake way round A – B, B – C)" in text


@given(random_networks())
def test_bridges_are_those_of_networkx(network):
    assert bridges(network.adjacency) == {tuple(sorted(link)) for link in nx.bridges(nx.Graph(network.pairs))}


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"sleep": True}, "using --power onoff"),
        ({"sleep": True, "power": "cubic"}, "so none sleeps"),
        ({"max_utilisation": 0.5}, "no link has a capacity"),
        ({"max_stretch": 2, "protocol": "spf"}, "--max-stretch is used only by forager, earc and tsdn"),
        ({"rules": 5}, "--rules is used only by earc and tsdn"),
    ],
)
def test_a_note_says_what_an_option_comes_to(options, note):
    assert any(note in text for text in api.run("ring:3", duration=0, **options)["notes"])


def test_the_bound_holds_only_where_sleep_saves_nothing():
    assert api.run("ring:3", sleep=True, power="cubic")["lower_bound"] > 0
    assert api.run("ring:3", sleep=True, power="poly:0,1,1", duration=0)["lower_bound"] is None


@pytest.mark.parametrize(
    ("network", "protocol", "cause"),
    [("ring:3", "spf", "cannot put ports"), ("ring:3", "earc", "a controller"), ("manet:nodes=3", None, "mobile")],
)
def test_sleep_is_refused_where_routers_cannot_do_it(network, protocol, cause):
    with pytest.raises(InputError, match=cause):
        api.run(network, protocol=protocol, sleep=True)
