import json

import pytest
from msgspec.structs import replace

from nodeagent.core.control import Settings
from nodeagent.core.packets import Packets
from nodeagent.core.port_power import PortPower
from nodeagent.core.signalling import Signalling
from orchestrator.cli import main
from orchestrator.conductor.kinds.sleeping import SleepLab
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.experiments.chaos import simulated
from orchestrator.experiments.chaos.random_labs import draw_scenario
from orchestrator.experiments.chaos.simulated import Trial, simulate
from orchestrator.model import events
from orchestrator.model.timeline import Step
from orchestrator.scenarios.choices import Choices
from orchestrator.scenarios.scenario import prepare
from tests.support.checks import assert_sound
from topologies.model import Demand

# Its first burst has a short fault of each kind that acts on processes.
LIVE_SEED = 8258


@pytest.fixture
def command(monkeypatch, capsys):
    """The command in this process, where a planted fault reaches it. Returns its status and output."""

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["antlab", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, capsys.readouterr().out

    return run


def ring(**settings):
    network = replace(prepare("ring:4", Choices()).network, demands=(Demand("r0", "r2", 1.0),))
    lab = Simulation(network, Settings(**settings))
    assert lab.settle()
    return lab


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["forager", "spf", "antnet", "anthocnet", "aodv", "earc", "tsdn"])
def test_the_invariants_hold(protocol):
    outcome = simulate(Trial(None, Choices(protocol=protocol), seed=3, duration=8, patience=120))
    assert outcome.violations == ()
    assert outcome.events and outcome.checks > 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", [14, 446], ids=["free links", "idle routers"])
def test_the_pheromone_comes_to_rest(seed):
    assert simulate(Trial(None, Choices(delays="file"), seed, duration=15, patience=20, shrink=False)).violations == ()


def test_random_labs_with_sleep_differ_in_what_matters_and_keep_the_invariants():
    labs = [draw_scenario(seed, Choices(sleep=True)) for seed in range(30)]
    for trait in (
        lambda lab: lab.network.equipment and lab.network.equipment.of("r0").wake_seconds,
        lambda lab: max(link.members for link in lab.network.links),
        lambda lab: lab.settings.max_utilisation,
        lambda lab: lab.settings.max_stretch,
        lambda lab: lab.settings.max_added_delay,
    ):
        assert len(set(map(trait, labs))) > 2
    assert {lab.settings.protect for lab in labs} == {True, False}
    assert any(draw_scenario(seed, Choices(protocol="forager")).settings.max_utilisation for seed in range(10))
    assert simulate(Trial(None, Choices(sleep=True), seed=3, duration=8, patience=120)).violations == ()


@pytest.mark.slow
def test_a_port_that_woke_in_vain_and_sleeps_again_counts_for_the_stretch():
    assert (
        simulate(Trial(None, Choices(sleep=True, delays="file"), seed=385, duration=15, patience=120)).violations == ()
    )


@pytest.mark.slow
def test_a_router_does_not_wait_long_for_one_that_is_cut_off():
    assert simulate(Trial(None, Choices(delays="file"), seed=474, duration=15, patience=120)).violations == ()


def test_ports_that_never_wake_are_found_and_repeated(command, monkeypatch, tmp_path):
    switch = PortPower.set
    monkeypatch.setattr(PortPower, "set", lambda self, port, members, **_: switch(self, port, min(members, port.awake)))
    monkeypatch.setattr(SleepLab, "longest_wait", 30)
    monkeypatch.setattr(simulated, "_SHRINKING_SECONDS", 0)
    status, output = command("chaos", "ring:4", "--sleep", "--capacity", 1000, "--patience", 10, "--json")
    (run,) = json.loads(output)["runs"]
    assert status == 1 and "connected" in {violation["invariant"] for violation in run["violations"]}
    (tmp_path / "found.toml").write_text(run["scenario"])
    assert run["violations"][0]["detail"] in command("run", tmp_path / "found.toml")[1]


def test_it_does_not_first_wait_for_a_series_to_end(tmp_path):
    (tmp_path / "day.csv").write_text("time,source,target,rate\n00:00,r0,r2,1\n12:00,r0,r2,2\n")
    scenario = simulated.Trial("ring:4", Choices(demands=str(tmp_path / "day.csv")), 1, 15, 120).scenario()
    assert (scenario.timeline, scenario.network.demands) == ((), (Demand("r0", "r2", 1.0),))


def forget_to_release(self, port, release):
    pass


def stumble(self, port):
    raise KeyError("planted")


@pytest.mark.parametrize(
    ("protocol", "planted", "invariant"),
    [
        ("spf", (Signalling, "_on_release", forget_to_release), "loads"),
        ("forager", (Signalling, "neighbour_down", stumble), "exceptions"),
        ("aodv", (Packets, "hold", lambda self, packet: None), "packets"),
    ],
)
def test_a_planted_fault_is_found_shrunk_and_repeated(protocol, planted, invariant, command, monkeypatch, tmp_path):
    file = tmp_path / "found.toml"
    with monkeypatch.context() as patch:
        patch.setattr(*planted)
        status, output = command(
            "chaos", "ring:4", "--traffic", "random:4", "--protocol", protocol, "--patience", 20, "--json"
        )
        (run,) = json.loads(output)["runs"]
        assert (status, run["violations"][0]["invariant"]) == (1, invariant)
        assert run["scenario"].count("[[timeline]]") <= 4
        file.write_text(run["scenario"])
        status, output = command("run", file, "--json")
        assert status == 1
        assert run["violations"][0]["detail"] in json.loads(output)["expectations"][0]["text"]
    assert command("run", file)[0] == 0


def test_an_outage_stops_the_routers_clocks_and_a_freeze_does_not():
    lab = ring(protocol="spf")
    for event, noticed in ((events.BrokerOutage(10), False), (events.FreezeNode("r1", 10), True)):
        lab.inject(event)
        assert lab.settle()
        assert bool(lab.report()["neighbours_lost"]) == noticed
        assert_sound(lab.report())


def test_a_freeze_does_not_slow_the_noticing_of_failures_for_good():
    lab = ring(protocol="spf")
    for event in (events.FreezeNode("r1", 2), events.SetFlow("r0", "r2", 2)):
        lab.inject(event)
    lab.run_for(40)
    lab.inject(events.FailLink("r0", "r1", silent=True))
    assert lab.run_until(lambda: "r1" not in lab.routers["r0"].neighbours, 4)
    assert lab.routers["r0"].hop_time() < 0.05


def test_flows_that_only_a_wildcard_rule_matches_let_the_lab_rest():
    scenario = prepare("ring:6", Choices(protocol="earc", capacity=1e5, traffic="full-mesh"))
    lab = Simulation(scenario.network, scenario.settings, [Step(events.FailNode("r3"), when="converged")])
    lab.run_for(40)
    signals = lab.report()["messages"]["signals"]
    lab.run_for(1.5)
    assert lab.report()["messages"]["signals"] == signals


def test_a_router_that_is_busy_when_packets_are_counted_is_asked_again():
    assert simulate(Trial(None, Choices(), seed=875, duration=15, patience=120, shrink=False)).violations == ()


def test_a_lab_whose_routers_have_all_failed_is_at_rest():
    lab = ring(protocol="spf")
    for name in list(lab.routers):
        lab.inject(events.FailNode(name))
    assert lab.settle()


def test_a_running_lab_is_left_as_it_was_found(antlab):
    antlab.up("ring:4", "--protocol", "spf", "--traffic", "random:4", "--hello-interval", 0.2)
    before = antlab.json("status")
    (run,) = antlab.json("chaos", "--seed", LIVE_SEED, "--duration", 0)["runs"]
    after = antlab.json("status")
    done = {row["event"]["action"] for row in after["events"] if row["event"]}
    assert done >= {"crash node", "freeze node", "broker outage", "bad frames", "fail link"}
    assert after["flows"] == before["flows"]
    assert after["links"] == before["links"]
    assert after["messages"]["bad_frames"]
    assert {row["processes"] for row in run["memory"]} == {"orchestrator", "nursery", "broker", "each router"}
