"""`earc` and `tsdn` as live controllers."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from nodeagent.core.control import Rules
from orchestrator import api
from orchestrator.experiments.comparison import compare
from orchestrator.model import events
from orchestrator.scenarios.scenario import Choices
from tests.support.checks import assert_sound, busiest_link, path_of
from tests.support.networks import network_of, random_networks, settled, simulate
from tests.support.packets import overhear
from tests.support.plans import walk
from topologies.loading import load_network, prepare_network
from topologies.power import OnOff, Switch

FAN = "AH BH CH HZ HX XZ"


def asleep(report):
    return {(link["from"], link["to"]) for link in report["links"] if link["asleep"]}


def assert_at_rest(lab):
    report = settled(lab)
    assert_sound(report)
    tables = {name: lab.show(name)["rules"] for name in lab.routers}
    for flow in (flow for flow in report["flows"] if flow["path"]):
        assert walk(tables, flow["from"], flow["to"]) == flow["path"]
        assert not asleep(report) & set(itertools.pairwise(flow["path"]))
    return report


def assert_traffic_arrives(lab):
    """Follow what each router would really do with each flow's traffic, at this very moment."""
    for source, router in lab.routers.items():
        for flow in router.flows:
            entry, passed = flow.current, [source]
            while entry.downstream:
                port = entry.downstream
                assert port.channel and not port.config.asleep and port.neighbour not in passed
                entry = lab.routers[port.neighbour].table.carrying[flow.key]
                passed.append(port.neighbour)
            assert passed[-1] == flow.target


@settings(max_examples=20)
@given(random_networks(curves=(OnOff(),)), st.sampled_from(["earc", "tsdn"]), st.randoms(use_true_random=False))
def test_failures_wake_what_is_needed(network, protocol, rng):
    lab = simulate(prepare_network(network, capacity=rng.choice([0, 120])), protocol, symmetric=rng.random() < 0.5)
    first = assert_at_rest(lab)
    link, other, router = rng.choice(network.pairs), rng.choice(network.pairs), rng.choice(network.nodes).name
    story = (events.FailLink(*link), events.FailLink(*other, silent=True), events.FailNode(router))
    for event in (*story, events.RestoreNode(router), events.RestoreLink(*link), events.RestoreLink(*other)):
        lab.inject(event)
        last = assert_at_rest(lab)
    assert asleep(last) == asleep(first)


@pytest.mark.parametrize("protocol", ["earc", "tsdn"])
def test_no_flow_meets_a_loop_or_a_black_hole_while_the_rules_change(protocol):
    network = load_network("sndlib/polska", power="onoff", capacity=2500, traffic="random:30")
    lab = simulate(network, protocol, rules=8 if protocol == "earc" else None, window=0.1)
    lab.inject(events.Impair(*network.pairs[0], delay_ms=20))
    seen = {frozenset(asleep(assert_at_rest(lab)))}
    for factor in (50, 1 / 50):
        lab.inject(events.ScaleFlows(factor))
        assert lab.run_until(lambda: assert_traffic_arrives(lab) or lab.conductor.finished, 60)
        seen.add(frozenset(asleep(assert_at_rest(lab))))
    assert len(seen) == 2
    assert lab.report()["route_changes"] > 0


def test_a_sleeping_link_carries_nothing_and_draws_nothing():
    lab = simulate(network_of(FAN, [("A", "Z", 1)], Switch(), 1000), "tsdn")
    report, heard = assert_at_rest(lab), overhear(lab)
    lab.run_for(10)
    assert {frozenset(item[1:3]) for item in heard} == {frozenset("AH"), frozenset("HZ")}
    assert [router["name"] for router in report["routers"] if router["asleep"]] == ["B", "C", "X"]
    assert report["power"] == pytest.approx(3 * (118.30 + 711e-6) + 4 * 0.52 + 2 * 20e-6)
    assert report["spf_power"] == pytest.approx(6 * 118.30 + 12 * 0.52)
    assert report["neighbours_lost"] == 0


def test_a_failure_is_mended_before_the_whole_plan_is_made_again():
    lab = simulate(load_network("sndlib/nobel-us", power="onoff", capacity=1500), "earc")
    lab.inject(events.FailLink(*busiest_link(assert_at_rest(lab))))
    assert 0 < assert_at_rest(lab)["worst_recovery"] < 0.1


def test_a_router_refuses_a_table_that_is_too_large():
    lab = simulate(network_of("AB BC", [("A", "C", 1)], OnOff()), "earc", rules=1)
    before, config = assert_at_rest(lab) and lab.show("B")["rules"], lab.conductor.config("B", lab.now)
    rules = Rules((("A", "C", "A"), (None, None, "A")), config.rules.commit)
    lab.routers["B"].configure(replace(config, revision=config.revision + 1, rules=rules), lab.now)
    assert (lab.show("B")["rules"], lab.show("B")["counters"]["tables_refused"]) == (before, 1)


def test_earc_says_so_when_the_traffic_does_not_fit():
    report = assert_at_rest(simulate(network_of("AB BC CA", [("A", "B", 30)], OnOff(), 10), "earc"))
    assert report["throughput_lost"] == pytest.approx(2 / 3)
    assert any("the demand 'A' → 'B' of 30 cannot be routed" in event["text"] for event in report["events"])


def test_compare_gives_watts_for_ants_and_controllers():
    document = compare("ring:5", Choices(rules=5), ["spf", "forager", "earc", "tsdn"], [1], jobs=1)
    power = {row["protocol"]: row["power"]["mean"] for row in document["protocols"]}
    assert document["power_unit"] == "W"
    assert power["earc"] < power["tsdn"] < power["spf"]


def test_tsdn_relieves_a_link_within_two_windows_on_sim():
    lab = simulate(network_of(FAN, [("A", "Z", 400), ("B", "Z", 400)], Switch(), 1000), "tsdn", window=10)
    assert_at_rest(lab)
    began = lab.seconds
    lab.inject(events.AddFlow("C", "Z", 400))
    assert lab.run_until(lambda: lab.conductor.observer.load("H", "X"), 20)
    lab.run_for(0.1)
    for _ in range(300):
        lab.run_for(0.1)
        assert lab.report()["throughput_lost"] == 0
    assert lab.seconds - began < 51


async def test_tsdn_wakes_a_second_path_and_lets_it_sleep_again(antlab, monkeypatch):
    monkeypatch.setenv("ANTLAB_HOME", antlab.env["ANTLAB_HOME"])
    (antlab.folder / "fan.csv").write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in FAN.split()))
    flows = {(source, "Z"): 1 for source in "ABC"}
    async with api.live(antlab.folder / "fan.csv", flows=flows, protocol="tsdn", capacity="1Gbps", window=0.5) as lab:
        calm = await lab.wait(60)
        assert asleep(calm) == {("H", "X"), ("X", "H"), ("X", "Z"), ("Z", "X")}
        await lab.inject({"action": "flow scale", "factor": 400})
        busy = await lab.wait(60)
        assert (asleep(busy), busy["throughput_lost"], busy["overload"]) == (set(), 0, [])
        assert await lab.trace("C", "Z") == ["C", "H", "X", "Z"]
        await lab.inject({"action": "flow remove", "from": "C", "to": "Z"})
        assert asleep(await lab.wait(60)) > asleep(calm)
        await lab.fail_link("H", "Z")
        mended = await lab.wait(60)
    assert path_of(mended, "A", "Z") == ["A", "H", "X", "Z"]
    assert_sound(mended)


@pytest.mark.slow
def test_earc_runs_on_real_processes():
    options = {"protocol": "earc", "capacity": 1500, "rules": 20}
    live, simulated = (api.run("sndlib/nobel-us", engine=engine, **options) for engine in ("mqtt", "sim"))
    assert_sound(live)
    assert (asleep(live), live["power"]) == (asleep(simulated), pytest.approx(simulated["power"]))
    assert len(asleep(live)) > 15
