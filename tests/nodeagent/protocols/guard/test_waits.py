"""The quiet time and the hours of sleep, against brute force."""

import math
import operator
import random

import pytest

from nodeagent.protocols.guard.waits import PeakLoads, RecentNeed, within_hours

HOUR, DAY = 3600, 86_400


@pytest.mark.parametrize("seed", range(5))
def test_the_recent_need_is_the_most_of_the_quiet_time(seed):
    rng, recent, needs = random.Random(seed), RecentNeed(6), [1]
    for now in range(1, 300):
        needs.append(rng.randint(1, 8) if rng.random() < 0.3 else needs[-1])
        # A need lasts until the next replaces it.
        assert recent.update(needs[-1], now) == max(needs[max(now - 6, 1) :])
        assert recent.next_fall > now


@pytest.mark.parametrize("periods", [[(22, 6)], [(1, 3), (3, 5)], [(1, 4), (2, 3), (12, 13)], [(0, 24)]])
def test_ports_may_sleep_only_if_the_whole_lead_lies_within_the_hours(periods):
    hours, lead = [(start * HOUR, end * HOUR) for start, end in periods], 900
    allowed = {hour % 24 for start, end in periods for hour in range(start, end + 24 * (end <= start))}

    def may_sleep(now):
        return {now // HOUR % 24, (now + lead) // HOUR % 24} <= allowed

    for now in range(0, DAY, 300):
        is_open, wait = within_hours(hours, now, lead)
        assert is_open == may_sleep(now) and wait > 1
        assert all(may_sleep(later) == is_open for later in range(now, now + round(wait), 300))


def test_hours_with_no_clock_allow_no_sleep():
    assert within_hours([(0, HOUR)], None, 0) == (False, math.inf)
    assert within_hours([], None, 0) == (True, math.inf)


def test_noisy_loads_are_seldom_told_never_too_low_and_never_older_than_two_periods():
    rng, peaks, read, told = random.Random(1), PeakLoads(60), [], []
    for tick in range(2400):
        level = 100 if tick < 1200 else 50
        read.append({name: (rng.gauss(level, 5), rng.gauss(level, 5)) for name in "ABCD"})
        told.append(peaks.update(read[-1], tick / 2))
        assert read[-1]["A"][1] <= told[-1]["A"][1] <= max(each["A"][1] for each in read[-241:])
    assert sum(map(operator.ne, told, told[1:])) < len(read) / 10
    # In a lab the loads stand still for long, and then a fall is told at once.
    assert peaks.update({"A": (1.0, 1.0)}, 1500) == {"A": (1.0, 1.0)} and peaks.next_fall == math.inf
