"""`clock_speed`: the series, the accounts and the ports' timers follow the day's clock."""

import io

import pytest
from rich.console import Console

from nodeagent.core.control import Settings
from orchestrator import api
from orchestrator.conductor.kinds import make_conductor
from orchestrator.conductor.report import view
from orchestrator.dashboard.panels import picture
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.model import events
from orchestrator.model.timeline import Step
from orchestrator.text import reports
from tests.support.ports import WAKE, bundled, by_hand, link_of, switch
from topologies.errors import InputError
from topologies.series import Times

NETWORK = bundled("AB", [("A", "B", 50)])
HOURS = Times((0, 3600, 7200), 10_800)
TRAFFIC = [Step(events.SetTraffic((events.FlowRate("A", "B", rate),)), at=at) for at, rate in ((3600, 250), (7200, 50))]


def played(speed):
    lab = Simulation(NETWORK, Settings(sleep=True, clock_speed=speed), TRAFFIC, times=HOURS)
    assert lab.run_until(lambda: lab.seconds >= lab.conductor.series_end, 1e6)
    return lab


@pytest.mark.parametrize("speed", [0.7, 7, 1440])
def test_a_day_is_the_same_at_any_speed_that_the_ports_can_follow(speed):
    usual, lab = played(1).report(), played(speed)
    report = lab.report()
    assert report["seconds"] == pytest.approx(10_800 / speed, abs=0.01)
    assert (report["clock_speed"], report["series"]["hours"], report["series"]["complete"]) == (speed, 3, True)
    assert [step["awake"][0]["members"] for step in report["series"]["steps"]] == [1, 3, 1]
    assert report["series"]["energy"] == pytest.approx(usual["series"]["energy"], rel=0.02)
    Console(file=(screen := io.StringIO()), width=120).print(picture(view(lab.conductor, "sim", lab.now), 120, 40))
    for text in (reports.report(report), screen.getvalue()):
        assert f"at {speed:g} times real time" in text
        assert ("loss is overstated" in text) == (speed > 1)


def test_a_clock_that_outruns_the_ants_says_so():
    report = played(100_000).report()
    assert (report["series"]["hours"], report["clock"]["outrun_steps"]) == (3, 2)
    assert "outran the ants at 2 steps" in reports.report(report)
    assert played(10).report()["clock"]["outrun_steps"] == 0


def test_a_port_that_is_waking_follows_a_change_of_speed(monkeypatch):
    lab = by_hand(monkeypatch, NETWORK)
    switch(lab, "A", "B", 1)
    switch(lab, "A", "B", 2)
    began = lab.seconds
    lab.run_for(1)
    lab.inject(events.Pace(clock_speed=8))
    assert lab.run_until(lambda: link_of(lab.report(), "A", "B")["awake_members"] == 2, WAKE)
    assert lab.seconds - began == pytest.approx(1 + (WAKE - 1) / 8, abs=0.03)


def test_a_new_orchestrator_goes_on_with_the_days_clock():
    lab = Simulation(NETWORK, Settings(clock_speed=10), TRAFFIC, times=HOURS)
    for speed in (1000, 2):
        lab.run_for(4)
        lab.inject(events.Pace(clock_speed=speed))
    old, new = lab.conductor, make_conductor(NETWORK, Settings(clock_speed=10), 500.0, TRAFFIC, times=HOURS)
    new.resume(old.injected, old.player.played, 99, lab.seconds + 30, 500.0)
    assert new.day_seconds(500.0) == pytest.approx(4 * 10 + 4 * 1000 + 30 * 2, abs=2)
    assert (new.config("A", 0.0).settings.clock_speed, new.player.steps_left) == (2, 1)
    assert [entry.seconds for entry in new.journal.entries if entry.event] == pytest.approx([4, 7.56, 8], abs=0.01)


@pytest.mark.parametrize("speed", [0, -1, float("nan"), float("inf"), 1e7])
def test_a_bad_speed_is_refused_and_changes_nothing(speed):
    with pytest.raises(InputError, match="the clock speed"):
        api.run("ring:3", clock_speed=speed)
    lab = Simulation(NETWORK, Settings())
    with pytest.raises(InputError, match="the clock speed"):
        lab.inject(events.Pace(paused=True, clock_speed=speed))
    assert lab.conductor.world.settings == Settings()
