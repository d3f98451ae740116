"""Chaos where the IGP routes: the guard passes, and guards that are wrong in one way each are caught."""

import json

import pytest
from msgspec.structs import replace

import antlab
from nodeagent.protocols.guard import Guard
from orchestrator.conductor.igp_invariants import STATES
from orchestrator.experiments.chaos import simulated
from orchestrator.experiments.chaos.simulated import Trial, replay, simulate
from orchestrator.model import events
from orchestrator.model.protocol_classes import named
from orchestrator.model.timeline import Player, Step
from orchestrator.scenarios.scenario import Choices, prepare
from orchestrator.scenarios.writing import dump_scenario
from tests.orchestrator.experiments.chaos.test_chaos import command  # noqa: F401
from tests.support.networks import bundle_files
from topologies.errors import InputError

CHECK = Step(events.Check())
LINKS = {"AB": 10, "BC": 10, "CD": 11, "AD": 11, "AC": 15, "BD": 15}
FLOWS = {"AC": 30, "AB": 130, "BC": 70, "CD": 150, "AD": 70, "BD": 30}


@pytest.fixture(scope="module")
def mesh(tmp_path_factory):
    """Four routers, each joined to each by four members of 100. Gives the options of a lab with a plan of that name."""
    folder = tmp_path_factory.mktemp("mesh")
    links, demands = bundle_files(folder, LINKS, FLOWS)
    shared = {"demands": str(demands), "equipment": "nexus-9336"}
    plans = {"plain": {}, "reserve": {"reserve": True}, "hours": {"sleep_between": "01:00-02:00"}}
    for name, options in plans.items():
        antlab.plan_guard(links, out=folder / name, profile="1:24", **shared, **options)
    return lambda name: (str(links), shared | {"plan": str(folder / name)})


class Wrong(Guard):
    """Runs on a plan that `distort` has changed, and with the parts that `spoil` has."""

    def __init__(self, router):
        plan = json.loads(router.igp.plan)
        self.distort(plan)
        router.igp.plan = json.dumps(plan).encode()
        super().__init__(router)
        self.spoil()

    def distort(self, plan):
        pass

    def spoil(self):
        pass


class NeverDrains(Wrong):
    def distort(self, plan):
        for port in plan["ports"].values():
            port["draining_costs"] = []

    def spoil(self):
        self._health.undrained = list


class TrimsTooFar(Wrong):
    def spoil(self):
        want = self._members._want
        self._members._want = lambda port, members, reason: want(port, min(members, 1), reason)


class DrainsUnprepared(Wrong):
    """It trims while it waits, and wakes members only once its counters show the drained link's traffic."""

    def spoil(self):
        self._members.prepare_next = lambda stage: None
        self._may_trim = lambda: True


class KeepsNoReserve(Wrong):
    def distort(self, plan):
        for port in plan["ports"].values():
            for stage in port["stages"]:
                stage.pop("stay", None)


class KeepsNoHours(Wrong):
    def distort(self, plan):
        plan["hours"] = []


class SeesNoFault(Wrong):
    def spoil(self):
        self._health.faults = lambda patient: ""


class NeverRunsOut(Wrong):
    def spoil(self):
        measure = self._members.measure
        self._members.measure = lambda *stage: measure(*stage) and ""


class NeverSleepsAgain(Wrong):
    def _judge_next_link(self, *, may_sleep):
        super()._judge_next_link(may_sleep=may_sleep and not self._stages.alarm.number)


def broken(mesh, kind, plan, *faults):
    network, options = mesh(plan)
    with named(kind) as name:
        scenario = prepare(network, Choices(protocol=name, parameters={"quiet_seconds": 2}, **options))
        steps = [CHECK, *(step for fault in faults for step in (Step(fault), CHECK))]
        return {violation.invariant for violation in replay(replace(scenario, timeline=tuple(steps)))}


@pytest.mark.parametrize(
    ("kind", "plan", "faults", "invariant"),
    [
        (NeverDrains, "plain", [], "asleep"),
        (TrimsTooFar, "plain", [], "counters"),
        (DrainsUnprepared, "plain", [], "bundles"),
        (KeepsNoReserve, "reserve", [], "reserve"),
        (KeepsNoHours, "hours", [], "hours"),
        (SeesNoFault, "plain", [events.FailNode("B")], "fail_awake"),
        (NeverRunsOut, "plain", [events.ScaleFlows(2.5)], "overload"),
        (NeverSleepsAgain, "plain", [events.CrashNode("A")], "sleeping"),
    ],
)
def test_a_wrong_guard_is_caught_where_the_right_one_passes(mesh, kind, plan, faults, invariant):
    assert invariant in broken(mesh, kind, plan, *faults)
    assert not broken(mesh, Guard, plan, *faults)


def test_members_may_sleep_from_the_moment_at_which_the_hours_begin(mesh):
    network, options = mesh("hours")
    scenario = prepare(network, Choices(protocol="guard", parameters={"quiet_seconds": 2}, **options))
    assert not replay(replace(scenario, timeline=(CHECK, Step(events.Check(), at=3700))))


def test_a_router_that_is_cut_off_is_caught_at_that_instant():
    class ShutsEverything(Guard):
        def _review(self):
            for port in self.router.ports.values():
                self.router.sleep.want(port, 0)

    with named(ShutsEverything) as name:
        scenario = prepare("grid:1x2", Choices(protocol=name, traffic="none"))
        found = replay(replace(scenario, timeline=(CHECK,)))
    assert str(found[0]).endswith("is switched off, and no awake path joins its ends")


@pytest.mark.slow
def test_random_labs_pass_and_their_faults_meet_every_state():
    runs = [simulate(Trial(None, Choices(protocol="guard"), seed, 15, 120)) for seed in range(7, 13)]
    assert [run.violations for run in runs] == [()] * len(runs)
    assert all(any(run.faults.get(state) for run in runs) for state in STATES)


def test_a_wait_for_changes_ends_at_the_last_of_them_or_else_after_two_hours():
    player = Player([Step(events.Hellos(), after_changes=2)] * 2)
    player.changes = 1
    assert player.take(5, 0, settled=False) is None
    player.changes = 2
    assert player.take(6, 0, settled=False)
    assert player.take(7205, 0, settled=False) is None
    assert player.take(7206, 0, settled=False)


def test_a_drawn_lab_is_the_same_when_its_scenario_is_read_again(tmp_path):
    for seed in range(1, 5):
        drawn = Trial(None, Choices(protocol="guard"), seed, 15, 120).scenario()
        (tmp_path / "lab.toml").write_text(dump_scenario(drawn))
        read = prepare(str(tmp_path / "lab.toml"), Choices())
        assert (read.network.links, read.settings, read.igp) == (drawn.network.links, drawn.settings, drawn.igp)


def test_a_failing_seed_is_a_scenario_that_holds_its_plan(command, monkeypatch, tmp_path):  # noqa: F811
    monkeypatch.setattr(simulated, "_SHRINKING_SECONDS", 0.2)
    protocol, found = tmp_path / "blind.py", tmp_path / "found.toml"
    protocol.write_text(
        "from nodeagent.protocols import guard\n\n"
        "class Blind(guard.Guard):\n"
        "    def _raise(self, cause, *, severe):\n        pass\n"
    )
    status, output = command("chaos", "--engine", "sim", "--protocol", protocol, "--seed", 2, "--json")
    (run,) = json.loads(output)["runs"]
    assert status == 1 and "[plan_parts]" in run["scenario"]
    found.write_text(run["scenario"])
    assert run["violations"][0]["detail"] in command("run", found)[1]
    found.write_text(run["scenario"].replace('\\"last_stage\\"', '\\"stage\\"'))
    with pytest.raises(InputError, match="the part of 'r0' is damaged"):
        prepare(str(found), Choices())
