"""The guard on a square whose diagonal may go off. Each link has four members of 100."""

import functools
import re
from pathlib import Path

import msgspec
import pytest

import antlab
from nodeagent.core.control import Readings
from nodeagent.core.messages import Need, PhaseChange
from nodeagent.core.phases import Phase
from nodeagent.host.protocol_file import load_protocol_file
from nodeagent.protocols import guard
from nodeagent.protocols.guard.plan import RouterPlan
from nodeagent.protocols.guard.reports import Alarm, News, NewsSent, Report
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.model import events
from orchestrator.model.timeline import Step
from orchestrator.scenarios.scenario import Choices, prepare
from tests.support.awake_steps import outcome, unsafe_steps, worse_than_today
from tests.support.networks import bundle_files
from tests.support.paths import EXAMPLES

HOUR = 3600
LINKS = {"AB": 10, "BC": 10, "CD": 11, "AD": 11, "AC": 15}
FLOWS = {("A", "C"): 30.0, ("A", "B"): 20.0, ("C", "D"): 30.0, ("D", "A"): 30.0, ("C", "B"): 25.0}


@pytest.fixture(scope="module")
def square(tmp_path_factory):
    """Gives the scenario of a plan with these options. Only the diagonal may go off."""
    folder = tmp_path_factory.mktemp("square")
    links, demands = bundle_files(folder, LINKS, FLOWS)

    @functools.cache
    def scenario(**options):
        plan, shared = str(folder / f"plan {options}"), {"demands": str(demands), "equipment": "nexus-9336"}
        antlab.plan_guard(links, out=plan, **shared, **options)
        made = prepare(str(links), Choices(protocol="guard", plan=plan, **shared))
        # Whatever else the planner would switch off, these tests are about its first link.
        parts = {name: _first_stage(part) for name, part in made.igp.plans.items()}
        return made, msgspec.structs.replace(made.igp, parts=parts)

    return scenario


def _first_stage(part: RouterPlan):
    replace = msgspec.structs.replace
    ports = {name: replace(port, off_from=int(port.off_from == 1)) for name, port in part.ports.items()}
    return msgspec.json.encode(replace(part, last_stage=1, ports=ports))


def started(made, igp, settle=True, hours=4):
    # Quiet time is skipped only towards an event or a timer that the lab waits for.
    lab = Simulation(made.network, made.settings, [Step(events.Hellos(), at=hours * HOUR)] * (not settle), igp=igp)
    lab.off = next((a, b) for a, part in sorted(igp.plans.items()) for b, p in part.ports.items() if p.off_from)
    assert not settle or lab.settle(HOUR)
    return lab


def awake(lab):
    return {(a, b): lab.conductor.observer.members(a, b).awake for a, b in sorted(lab.conductor.world.network.pairs)}


def raised_costs(lab):
    return {(name, to): cost for name, router in lab.routers.items() for to, cost in router.igp.costs.items()}


def demands(lab):
    return {(a, b): rate for a, rates in lab.conductor.world.flows.items() for b, rate in rates.items()}


def is_all_awake(lab):
    return set(awake(lab).values()) == {4} and not raised_costs(lab)


def lost(lab):
    return lab.report()["sleep"]["traffic_lost"]


def test_a_link_goes_off_and_the_bundles_are_trimmed_with_nothing_lost(square):
    lab = started(*square())
    members, network, flows = awake(lab), lab.conductor.world.network, demands(lab)
    assert members[lab.off] == 0 and lost(lab) == 0
    assert set(raised_costs(lab).values()) == {65_535}
    assert outcome(network, members, flows)[0] <= 0.8
    for link in (link for link, count in members.items() if count > 1):
        assert outcome(network, members | {link: members[link] - 1}, flows)[0] > 0.8


def test_a_member_wakes_at_once_and_sleeps_only_after_the_quiet_hour(square):
    lab = started(*square())
    before = awake(lab)
    lab.inject(events.ScaleFlows(2.5))
    lab.run_for(8)
    risen = awake(lab)
    assert outcome(lab.conductor.world.network, risen, demands(lab))[0] <= 0.8
    assert risen != before and risen[lab.off] == 0
    lab.inject(events.ScaleFlows(0.4))
    lab.run_for(HOUR - 5)
    assert awake(lab) == risen
    lab.run_for(10)
    assert awake(lab) == before


def test_a_bundle_that_runs_out_brings_the_link_back_but_wakes_no_idle_member(square):
    lab = started(*square())
    lab.inject(events.SetFlow(*lab.off, "300G"))
    lab.inject(events.SetFlow(*lab.off[::-1], "300G"))
    lab.run_for(40)
    members = awake(lab)
    assert members[lab.off] == 4 and not raised_costs(lab)
    assert outcome(lab.conductor.world.network, members, demands(lab))[0] <= 0.8
    assert "has run out" in lab.show("B")["guard"]["last_alarm"] and min(members.values()) < 4
    # The loads do not prove that it can go off again.
    assert lab.settle(3 * HOUR) and awake(lab)[lab.off] == 4


def test_a_link_that_keeps_coming_back_is_put_off_for_longer(square):
    lab = started(*square(), settle=False, hours=99)
    lab.run_for(100)

    def hours_until_it_is_off_again():
        lab.inject(events.SetFlow(*lab.off, "330G"))
        lab.run_for(40)
        lab.inject(events.SetFlow(*lab.off, "1G"))
        began = lab.now
        assert awake(lab)[lab.off] == 4
        while awake(lab)[lab.off] and lab.now < began + 17 * HOUR:
            lab.run_for(HOUR / 2)
        return int((lab.now - began) / HOUR)

    assert [hours_until_it_is_off_again() for _ in range(3)] == [1, 4, 16]
    lab.run_for(HOUR)
    assert [hours_until_it_is_off_again() for _ in range(2)] == [1, 1]


def test_a_link_that_never_empties_is_given_up_and_the_bundles_are_still_trimmed(square, monkeypatch):
    """As with a static route over it."""
    lab, alarms = started(*square(), settle=False, hours=9), []
    router, replace = lab.routers[lab.off[0]], msgspec.structs.replace
    router.protocol.on_alarm, read = alarms.append, router.igp.reading
    monkeypatch.setattr(router.igp, "reading", lambda port: replace(read(port), sent=read(port).sent + 1))
    lab.run_for(4 * HOUR)
    assert len(alarms) == 2 and alarms[-1].endswith("stage 1 keeps failing, and is put off for 14400 s")
    assert set(awake(lab).values()) == {1} and not raised_costs(lab) and lost(lab) == 0


@pytest.mark.parametrize(("origin", "sequence", "alarm"), [("Z", 1, 0), ("C", 2**62, 0), ("C", 2**60, 2**62)])
def test_a_report_that_cannot_be_true_is_a_fault_and_goes_no_further(square, origin, sequence, alarm):
    made, igp = square()
    lab = started(made, igp)
    before, router = awake(lab), lab.routers["B"]
    liar, report = next(iter(router.neighbours)), Report(origin, sequence, Alarm(alarm), 0, 0, {})
    router.receive(liar, News(igp.common.id, (report,), urgent=True), lab.now)
    lab.inject(events.Hellos())
    lab.run_for(25)
    assert is_all_awake(lab) and "cannot be true" in lab.show("B")["guard"]["faults"]
    assert not any(report in each.protocol._reports.latest.values() for each in lab.routers.values())
    lab.inject(events.CrashNode(liar))
    assert lab.settle(3 * HOUR) and awake(lab) == before


def test_a_copy_runs_as_a_plug_in_with_only_the_public_names(square, tmp_path):
    (tmp_path / "copied").mkdir()
    for file in Path(guard.__file__).parent.glob("*.py"):
        text = file.read_text().replace("nodeagent.protocols.guard", "copied")
        text = text.replace("import RouterServices", "import Router as RouterServices")
        text = text.replace("from nodeagent.core import parameters", "from antlab import plugin as parameters")
        text = re.sub(r"nodeagent\.core\.\w+", "antlab.plugin", text)
        assert "nodeagent" not in text
        (tmp_path / "copied" / file.name).write_text(text)
    (tmp_path / "mine.py").write_text("from copied import Guard\n")
    made, igp = square(reserve=True)
    load_protocol_file(name := f"{tmp_path / 'mine.py'}:Guard")
    lab = Simulation(made.network, msgspec.structs.replace(made.settings, protocol=name), [], igp=igp)
    assert lab.settle(HOUR) and not any(router.errors for router in lab.routers.values())
    assert raised_costs(lab) and awake(lab) == awake(started(made, igp))


@pytest.mark.parametrize(
    "fault",
    [
        lambda lab: events.CrashNode("B"),
        lambda lab: events.FreezeNode("B", 15),
        lambda lab: events.BrokerOutage(15),
    ],
    ids=["killed", "frozen", "no broker"],
)
def test_it_fails_awake_and_sleeps_again_after_a_quiet_hour(square, fault):
    lab = started(*square())
    before = awake(lab)
    lab.inject(fault(lab))
    lab.run_for(25)
    assert is_all_awake(lab) and lost(lab) == 0
    lab.run_for(HOUR - 30)
    assert is_all_awake(lab)
    assert lab.settle(HOUR) and awake(lab) == before and lost(lab) == 0


@pytest.mark.parametrize("silent", [False, True])
@pytest.mark.parametrize("reserve", [False, True])
def test_no_link_is_off_while_another_has_failed(square, silent, reserve):
    lab = started(*square(reserve=reserve))
    before = awake(lab)
    failed = next(link for link in before if link != lab.off)
    lab.inject(events.FailLink(*failed, silent=silent))
    lab.run_for(12)
    assert is_all_awake(lab)
    assert lab.settle(3 * HOUR) and not raised_costs(lab)
    # A bundle's own counters still tell what it needs, but nothing tells what a second failure would.
    assert is_all_awake(lab) == reserve and all(awake(lab).values())
    lab.inject(events.RestoreLink(*failed))
    assert lab.settle(3 * HOUR) and awake(lab) == before


def test_the_reserve_follows_loads_that_only_other_routers_see(square):
    lab = started(*square(reserve=True))
    network = lab.conductor.world.network
    for rate in ("130G", "230G"):
        before = awake(lab)
        lab.inject(events.SetFlow("C", "D", rate))
        assert any(worse_than_today(network, before, demands(lab)))
        lab.run_for(8)
        assert not any(worse_than_today(network, awake(lab), demands(lab)))


def test_an_agent_with_another_plan_keeps_every_link_on(square):
    made, igp = square()
    other = msgspec.json.encode(msgspec.structs.replace(igp.plans["B"], id="another"))
    lab = started(made, msgspec.structs.replace(igp, parts=igp.parts | {"B": other}), settle=False)
    assert lab.settle(3 * HOUR) and all(awake(lab).values()) and not raised_costs(lab)
    assert "another plan" in lab.show("A")["guard"]["faults"]


def test_a_link_that_is_not_the_plans_keeps_every_link_on(square):
    made, igp = square()
    replace, part = msgspec.structs.replace, igp.plans["B"]
    changed = replace(part, ports=part.ports | {"A": replace(part.ports["A"], capacity=800.0)})
    lab = started(made, replace(igp, parts=igp.parts | {"B": msgspec.json.encode(changed)}), settle=False)
    assert lab.settle(3 * HOUR) and all(awake(lab).values()) and not raised_costs(lab)
    assert lab.show("B")["guard"]["faults"] == "towards A, the link is not the plan's"


def test_loads_that_go_stale_wake_everything_although_hellos_arrive(square):
    lab = started(*square())
    neighbour = next(iter(lab.routers["B"].neighbours))
    lab.routers["B"].receive(neighbour, NewsSent(10**6), lab.now)
    lab.skips_quiet_time = False
    lab.run_for(13)
    assert is_all_awake(lab) and "gone stale" in lab.show("D")["guard"]["last_alarm"]


@pytest.mark.parametrize("victim", "AD")
def test_no_message_shuts_a_port_that_the_own_counters_need(square, victim):
    """A owns all its links, and D none."""
    lab = started(*square())
    lab.inject(events.ScaleFlows(3.0))
    assert lab.settle(60)
    router = lab.routers[victim]
    needed = {name: port.wanted for name, port in router.neighbours.items()}
    for name in needed:
        steps = [PhaseChange(phase) for phase in (Phase.CLOSING, Phase.SPARE, Phase.LEAVING, Phase.ASLEEP)]
        for message in (Need(0), *steps, Need(1), *steps, News("", (), urgent=True)):
            router.receive(name, message, lab.now)
            router.wake(lab.now)
            assert router.ports[name].awake >= needed[name] > 0


@pytest.mark.parametrize("traffic", [True, False], ids=["traffic", "only routes"])
@pytest.mark.parametrize("end", [0, 1])
def test_an_agent_that_thaws_does_not_shut_a_link_that_is_back_in_use(square, end, traffic):
    made, igp = square()
    lab = Simulation(made.network, made.settings, [Step(events.Check(), at=HOUR)], igp=igp)
    a, b = next((a, b) for a, part in sorted(igp.plans.items()) for b, p in part.ports.items() if p.off_from)
    frozen, other = ((a, b), (b, a))[end]
    lab.inject(events.SetTraffic((events.FlowRate(other, frozen, 20.0),) * traffic))
    assert lab.run_until(lambda: not (lab.routers[a].ports[b].wanted or lab.routers[b].ports[a].wanted), 100)
    lab.inject(events.FreezeNode(frozen, 9.9))
    lab.inject(events.CrashNode(min(set("ABCD") - {a, b})))
    lab.run_for(20)
    assert lab.conductor.audit.violations == [] and is_all_awake(lab)


def test_a_link_that_fails_just_before_it_is_shut_is_a_fault(square):
    lab = started(*square(), settle=False)
    a, b = lab.off
    assert lab.run_until(
        lambda: len(raised_costs(lab)) == 2 and lab.routers[a].protocol.tables()["guard"]["step"] == "measured", 100
    )
    lab.inject(events.FailLink(a, b, silent=True))
    lab.run_for(60)
    assert not raised_costs(lab) and all(awake(lab).values())


def test_a_wish_that_comes_just_after_a_reading_takes_no_member_that_this_needs(square):
    lab = started(*square())
    name, other = next(link for link, members in awake(lab).items() if members == 1)
    router = lab.routers[name]
    port = router.ports[other]
    router.receive(other, Need(4), lab.now)
    lab.run_for(6)
    assert port.awake == 4
    readings = {to: router.igp.reading(each) for to, each in router.ports.items()}
    readings[other] = msgspec.structs.replace(readings[other], sent=port.config.capacity / 2)
    router.read(Readings(readings), lab.now)
    router.receive(other, Need(1), lab.now)
    assert port.awake == 3


def test_everything_is_awake_outside_the_hours_and_by_their_end(square):
    lab = started(*square(sleep_between="01:00-03:00"), settle=False)
    lab.run_for(HOUR - 1)
    assert is_all_awake(lab)
    lab.run_for(2 * HOUR - 120)
    assert awake(lab)[lab.off] == 0
    lab.run_for(120)
    assert is_all_awake(lab) and lost(lab) == 0


@pytest.mark.slow
@pytest.mark.parametrize(("reserve", "least"), [(False, 0.6), (True, 0.3)])
def test_a_day_that_the_plan_has_not_seen_is_safe_by_networkx(tmp_path, reserve, least):
    links, past, day = (str(EXAMPLES / f"operator-{name}.csv") for name in ("links", "traffic", "saturday"))
    plan, shared = str(tmp_path / "plan"), {"demands": day, "equipment": "nexus-9336"}
    antlab.plan_guard(links, demands=past, reserve=reserve, out=plan)
    series, scenario = (
        antlab.run(links, protocol="guard", plan=plan, **shared)["series"],
        prepare(links, Choices(**shared)),
    )
    assert not list(unsafe_steps(scenario.network, scenario.series, series["steps"], 0.8, reserve=reserve))
    assert series["asleep_share"] > least and series["throughput_lost"] < 1e-4
