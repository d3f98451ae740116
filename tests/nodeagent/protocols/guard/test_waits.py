"""The quiet time and the hours of sleep, against brute force."""

import math
import random

import pytest

from nodeagent.protocols.guard.waits import RecentNeed, within_hours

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
