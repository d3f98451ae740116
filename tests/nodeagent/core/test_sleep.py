"""`router.sleep`, as plug-ins use it: the handshake under faults, careless protocols, and the example."""

import pytest

from nodeagent.core.messages import Need, PhaseChange, Wake
from nodeagent.core.phases import Phase
from orchestrator import api
from orchestrator.conductor.kinds.sleeping import SleepLab
from orchestrator.errors import NotReached
from orchestrator.experiments.chaos import simulated
from orchestrator.experiments.chaos.simulated import Trial, simulate
from orchestrator.model import events
from orchestrator.scenarios.choices import Choices
from tests.support.checks import path_of
from tests.support.networks import network_of, settled
from tests.support.paths import ROOT
from tests.support.plugins import write_protocol
from tests.support.ports import assert_within_limits, awake_members, bundled, by_hand, with_links
from tests.support.tampering import FAULTS, each_message_in_turn
from topologies.errors import InputError
from topologies.power import OnOff

HUB = ROOT / "examples" / "own-protocol" / "hub.py"
TRIANGLE = bundled("AB BC AC", [("A", "B", 50)])


def want(lab, link, members):
    """`link` is "AB" for A's end."""
    router = lab.routers[link[0]]
    router.wake(lab.now)
    router.sleep.want(router.ports[link[1]], members)
    lab.show(link[0])


def members_after(lab, **wishes):
    for link, members in wishes.items():
        want(lab, link, members)
    lab.run_for(0.1)
    assert_within_limits(report := settled(lab))
    assert lab.routers["A"].ports["C"].awake == lab.routers["C"].ports["A"].awake
    return awake_members(report)["AC"]


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_the_link_keeps_the_higher_wish_whatever_befalls_a_message(monkeypatch, fault):
    def play(tamperer):
        lab = by_hand(monkeypatch, with_links(TRIANGLE, "AB BC", members=1))
        assert members_after(lab, AC=0, CA=2) == 2
        assert members_after(lab, CA=0) == 0
        assert members_after(lab, CA=3) == 3

    assert {Need, PhaseChange, Wake} == set(map(type, each_message_in_turn(play, (Need, PhaseChange, Wake), fault)))


@pytest.mark.parametrize("end", ["AC", "CA"])
@pytest.mark.parametrize("milliseconds", [0, 1, 2, 3, 4])
def test_a_wish_that_crosses_the_request_to_switch_off_stands(monkeypatch, end, milliseconds):
    lab = by_hand(monkeypatch, TRIANGLE)
    want(lab, "AC", 0)
    want(lab, "CA", 0)
    lab.run_for(milliseconds / 1000)
    assert members_after(lab, **{end: 2}) == 2


def test_a_link_that_must_stay_awake_ignores_every_wish(monkeypatch):
    lab = by_hand(monkeypatch, with_links(TRIANGLE, "AC", keep_awake=True))
    assert members_after(lab, AC=0, CA=0) == 4
    lab.routers["A"].sleep.enter(port := lab.routers["A"].ports["C"], Phase.CLOSING)
    assert port.phase is Phase.OPEN


def test_nothing_goes_to_sleep_during_a_pause_and_flows_then_go_round(monkeypatch):
    lab = by_hand(monkeypatch, bundled("AB BC AC", [("A", "C", 50)]), paused=True)
    assert members_after(lab, AC=0, CA=0) == 4
    lab.inject(events.Pace(paused=False))
    assert members_after(lab) == 0
    assert path_of(lab.report(), "A", "C") == ["A", "B", "C"]


def test_an_end_that_restarts_wakes_the_other(monkeypatch):
    lab = by_hand(monkeypatch, TRIANGLE)
    assert members_after(lab, AC=0, CA=0) == 0
    lab.inject(events.CrashNode("C"))
    assert members_after(lab) == 4


def test_an_overload_is_blamed_on_sleep_only_if_the_shortest_paths_would_fit(monkeypatch):
    for rate, blamed in ((60, ["overload"]), (120, [])):
        flows = [("A", "B", 60), ("A", "C", rate)]
        lab = by_hand(monkeypatch, network_of("AB BC AC", flows, OnOff(line_rate=1000), capacity=100))
        want(lab, "AC", 0)
        want(lab, "CA", 0)
        lab.run_for(2)
        assert sorted({found.invariant for found in lab.conductor.kind.check(0, thorough=True).wrong}) == blamed


def careless(folder, wish, declaration="can_sleep = True"):
    methods = f"""
        {declaration}

        def neighbour_up(self, port):
            super().neighbour_up(port)
            link = {{self.router.name, port.neighbour}}
            self.router.sleep.want(port, {wish})
    """
    write_protocol(folder, methods)
    (folder / "links.csv").write_text("source,target,capacity\nA,B,2x100G\nB,C,2x100G\nC,D,2x100G\nD,A,2x100G\n")
    (folder / "flows.csv").write_text("source,target,rate\nA,B,150G\nB,C,10G\n")
    options = {"protocol": str(folder / "mine.py"), "demands": str(folder / "flows.csv"), "equipment": "nexus-9336"}
    return str(folder / "links.csv"), options | {"sleep": True}


def test_a_partition_shows_as_unrouted_flows_and_as_no_saving(tmp_path):
    network, options = careless(tmp_path, "0")
    report = api.run(network, duration=5, **options)
    assert (report["unrouted"], report["saving"], report["igp_saving"], report["saving_optics_off"]) == (2, *[None] * 3)
    assert report["sleep"]["throughput_lost"] > 0.99
    assert report["history"][0]["power"] == report["spf_power"]


def test_members_that_sleep_under_traffic_show_as_loss_and_as_no_saving(tmp_path):
    network, options = careless(tmp_path, "1")
    report = api.run(network, **options)
    assert (report["saving"], report["throughput_lost"]) == (None, pytest.approx(50 / 160))
    (tmp_path / "flows.csv").write_text("time,source,target,rate\n00:00:00,A,B,150G\n00:00:10,A,B,160G\n")
    series = api.run(network, **options)["series"]
    assert series["energy"] < series["all_awake_energy"] and series["throughput_lost"] > 0.3
    assert (series["saving"], series["saving_optics_off"]) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wish", "invariant", "words"),
    [
        ("0 if 'D' in link else 2", "connected", "is switched off, and no awake path joins its ends"),
        ("0 if link == set('BC') else 2", "asleep", "is switched off while it carries B → C"),
        ("1", "bundles", "A → B is over its limit at"),
        ("0 if link == set('CD') else 2", "connected", "C – D sleeps, and no awake path joins its ends"),
    ],
    ids=["partitions", "cuts a flow", "trims under traffic", "never wakes"],
)
def test_chaos_names_the_mistake_and_its_scenario_repeats_it(tmp_path, monkeypatch, wish, invariant, words):
    monkeypatch.setattr(simulated, "_SHRINKING_SECONDS", 0)
    network, options = careless(tmp_path, wish)
    monkeypatch.setattr(SleepLab, "longest_wait", 30)
    outcome = simulate(Trial(network, Choices(**options), 5, 0, 10))
    found = outcome.violations[0]
    assert found.invariant == invariant and words in found.detail
    (tmp_path / "found.toml").write_text(outcome.scenario)
    assert f"invariant of {found}" in [row["text"] for row in api.run(str(tmp_path / "found.toml"))["expectations"]]


def test_a_plug_in_is_told_how_to_say_that_it_sleeps(tmp_path):
    network, options = careless(tmp_path, "0", declaration="")
    with pytest.raises(InputError, match="can_sleep = True"):
        api.run(network, **options)
    with pytest.raises(NotReached, match=r"mine.py, line \d+, in neighbour_up: .*can_sleep = True"):
        api.run(network, **options | {"sleep": False})


def test_the_example_is_short_and_sleeps_all_but_a_tree():
    assert len(HUB.read_text("utf-8").splitlines()) < 80
    report = api.run("grid:3x3", protocol=str(HUB), sleep=True, capacity=1e6, traffic="random:8")
    assert_within_limits(report)
    assert report["converged"] and report["saving"] > 0 and report["sleep"]["links_asleep"] >= 2


@pytest.mark.slow
def test_the_example_survives_chaos():
    assert not simulate(Trial(None, Choices(protocol=str(HUB), sleep=True), 1, 5, 120, shrink=False)).violations


@pytest.mark.slow
def test_the_example_sleeps_on_real_processes():
    report = api.run("ring:4", protocol=str(HUB), sleep=True, engine="mqtt", hello_interval=0.1, traffic="random:1")
    assert_within_limits(report)
    assert report["sleep"]["links_asleep"] == 1
