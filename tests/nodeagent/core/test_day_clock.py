"""The day's clock inside a router."""

import pytest

from nodeagent.core.day_clock import DayClock
from nodeagent.core.timers import Clock


def advance(clock, now):
    clock.now = now
    clock.fire()


@pytest.mark.parametrize(("first", "second", "due"), [(1, 1, 103), (1, 49, 7), (10, 1, 85), (10, 40, 7), (100, 1, 4)])
def test_only_the_days_part_of_a_wait_follows_a_change_of_speed(first, second, due):
    day = DayClock(clock := Clock(0.0))
    day.set_speed(first)
    day.start(timer := clock.timer(lambda: None), 100, plus=1)
    (ordinary := clock.timer(lambda: None)).start(50)
    day.postpone(timer, 2)
    advance(clock, 2)
    day.set_speed(second)
    assert (timer.deadline, ordinary.deadline, day.now) == (pytest.approx(due), 50, 2 * first)


def test_a_cancelled_timer_is_not_started_by_a_change_of_speed():
    day = DayClock(clock := Clock(0.0))
    day.start(timer := clock.timer(pytest.fail), 10)
    timer.cancel()
    day.set_speed(5)
    assert clock.next_deadline() is None


def test_a_wait_too_short_for_the_engines_clock_still_takes_time():
    day = DayClock(clock := Clock(1e6))
    day.set_speed(1e6)
    day.start(timer := clock.timer(pytest.fail), 1e-9)
    advance(clock, 1e6)
    assert timer.deadline > 1e6
