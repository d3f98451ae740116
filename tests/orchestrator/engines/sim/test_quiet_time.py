"""`sim` skips time in which nothing but routine work would be done."""

import pytest

from nodeagent.core.control import Settings
from nodeagent.core.timers import Clock
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.model import events
from orchestrator.model.timeline import Step
from tests.support.checks import assert_sound
from tests.support.networks import network_of, settled
from tests.support.ports import ByHand, bundled, by_hand

SQUARE = network_of("AB BC CD DA", [("A", "C", 5), ("B", "C", 3)])


def played(*steps, protocol="forager", skips=True):
    lab = Simulation(SQUARE, Settings(protocol=protocol), steps)
    lab.skips_quiet_time &= skips
    assert lab.run_until(lambda: not lab.conductor.player.steps_left, 1e6)
    return settled(lab)


def test_postponing_moves_only_the_routine_timers():
    clock, fired = Clock(0.0), []
    for name, delay in (("routine", 1), ("urgent", 50)):
        clock.timer(lambda name=name: fired.append((name, clock.now)), routine=name == "routine").start(delay)
    assert clock.next_urgent_deadline() == 50
    clock.postpone_routine(100)
    while (deadline := clock.next_deadline()) is not None:
        clock.now = deadline
        clock.fire()
    assert fired == [("urgent", 50), ("routine", 101)]


@pytest.mark.parametrize("protocol", ["forager", "spf"])
def test_a_day_later_a_silent_failure_is_noticed_as_soon_as_ever(protocol):
    report = played(Step(events.FailLink("B", "C", silent=True), at=86_400), protocol=protocol)
    assert_sound(report)
    assert 2 < report["last_recovery"] < 5
    assert report["messages"]["hellos"] < 500
    assert next(row["seconds"] for row in report["events"] if row["kind"] == "injected") == 86_400


def test_the_outcome_is_that_of_playing_every_second():
    steps = (Step(events.ScaleFlows(2.0), at=100), Step(events.FailLink("B", "C"), at=200))
    quick, slow = played(*steps), played(*steps, skips=False)
    assert (quick["power"], quick["flows"]) == (slow["power"], slow["flows"])
    assert quick["messages"]["hellos"] < slow["messages"]["hellos"] / 5


def test_nothing_is_skipped_while_a_link_is_lossy():
    steps = (Step(events.Impair("A", "D", loss=0.01)), Step(events.Impair("A", "D"), at=100))
    assert played(*steps)["messages"] == played(*steps, skips=False)["messages"]


def test_a_timer_that_is_not_routine_fires_on_time_and_a_time_limit_holds():
    lab, fired = Simulation(SQUARE, Settings(), [Step(events.Hellos(), at=10_000)]), []
    lab.routers["A"].clock.timer(lambda: fired.append(lab.now)).start(4000)
    due = lab.routers["A"].clock.now + 4000
    lab.run_for(5000)
    assert (fired, lab.seconds) == ([pytest.approx(due, abs=2e-6)], 5000)


def test_a_plug_in_that_may_count_hellos_gets_every_second(monkeypatch):
    assert by_hand(monkeypatch, bundled("AB", [])).skips_quiet_time
    monkeypatch.setattr(ByHand, "hello_round", lambda self: None)
    assert not by_hand(monkeypatch, bundled("AB", [])).skips_quiet_time
