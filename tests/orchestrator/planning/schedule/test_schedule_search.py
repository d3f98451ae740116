import itertools
import random

import numpy as np
import pytest

from orchestrator.planning.schedule.bound import most_saving
from orchestrator.planning.schedule.coverage import cover
from orchestrator.planning.schedule.model import routing
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.problem import ScheduleProblem
from orchestrator.planning.schedule.trimming import Trimmer
from tests.support.schedules import Judge, awake_of, network_of, plan, random_case, series_of

TRIANGLE = network_of({"ab": (2, 1), "bc": (2, 1), "ac": (2, 1)})


def problem_of(network, series, **limits):
    return ScheduleProblem(network, series, ScheduleLimits(**limits), cover(series, daily=False))


def members(document, link):
    return [awake_of(step)[tuple(link)] for step in document["steps"]]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_on_tiny_cases_best_is_the_optimum_and_the_bound_is_not_above_it(seed):
    network, series = random_case(seed, routers=4, links=5, steps=4, hours=(6, 10)[seed % 2])
    limits = {"reserve": seed % 3 == 0, "max_changes": seed // 2 % 3}
    document, judge = plan(network, series, seconds=60, **limits), Judge(network, series)
    judge.confirm(document)
    least = judge.least_energy(0.8, *limits.values())
    assert document["optimal"] or limits["reserve"]
    assert document["energy"] == pytest.approx(least, rel=1e-9 if document["optimal"] else 0.01)
    bound = most_saving(problem_of(network, series, **limits), 0.1) / 3600
    assert document["all_awake_energy"] - bound <= least * (1 + 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_every_schedule_of_the_search_is_confirmed_and_beats_trimming(seed):
    network, series = random_case(seed, routers=8, links=13, steps=(12, 40)[seed % 2], hours=2)
    limits = {"reserve": seed % 3 == 0, "max_changes": seed % 5, "max_utilisation": (0.8, 0.5)[seed % 4 == 1]}
    best, trim = (plan(network, series, method, seconds=0.6, **limits) for method in ("best", "trim"))
    for document in (best, trim):
        Judge(network, series).confirm(document)
    assert best["energy"] <= trim["energy"] * (1 + 1e-12)
    assert all(row["members"] for step in trim["steps"] for row in step["awake"])


def test_routing_in_small_blocks_gives_the_same_needs(monkeypatch):
    network, series = random_case(3, routers=9, links=18, steps=3, hours=1)
    whole = problem_of(network, series, reserve=True).needs(frozenset())
    monkeypatch.setattr(routing, "_BLOCK", 200)
    blocks = problem_of(network, series, reserve=True).needs(frozenset())
    assert (blocks.members == whole.members).all()
    assert blocks.transport == pytest.approx(whole.transport)


def test_a_grid_with_many_equal_paths_is_routed_as_by_networkx():
    names = np.array(list("abcdefghijklmnopqrstuvwxy")).reshape(5, 5)
    links = [a + b for rows in (names, names.T) for row in rows for a, b in itertools.pairwise(row)]
    network, series = network_of(dict.fromkeys(links, (8, 1))), series_of({"ay": [700, 90], "ue": [300, 500]})
    Judge(network, series).confirm(plan(network, series, "trim", reserve=True))


@pytest.mark.parametrize("seed", range(90))
def test_trimming_one_link_is_as_good_as_trying_every_way(seed):
    rng = random.Random(seed)
    needs, seconds = [rng.randint(0, 3) for _ in range(6)], np.array([rng.randint(1, 9) * 60.0 for _ in range(6)])
    daily, most, before = seed % 3 == 0, rng.randint(0, 3), rng.choice([None, 2])
    days, before = ([slice(0, 6)], None) if daily else ([slice(0, 4), slice(4, 6)], before)
    hold, watts = seed // 30 * rng.randint(2, 8) * 60.0, np.cumsum([0.0, *(rng.randint(1, 3) for _ in range(3))])
    hold = min(hold, seconds.sum())

    def is_allowed(way):
        first = way[-1] if daily else way[0] if before is None else before
        changed = [a != b for a, b in itertools.pairwise((first, *way))]
        moments = [start for start, change in zip(np.cumsum(seconds) - seconds, changed, strict=True) if change]
        if moments and daily:
            moments.append(moments[0] + seconds.sum())
        elif moments:
            moments = [0.0] * (before is None) + moments + [seconds.sum()]
        return all(sum(changed[day]) <= most for day in days) and (np.diff(moments) >= hold).all()

    ways = list(filter(is_allowed, itertools.product(*(range(need, 4) if need else [0] for need in needs))))
    trimmer = Trimmer(watts[None], seconds, seconds, days, ScheduleLimits(max_changes=most, min_hold=hold), daily=daily)
    given = np.array([needs]), before and np.array([before])
    least = min((seconds @ watts[list(way)] for way in ways), default=np.inf)
    assert trimmer.costs(*given)[0] == pytest.approx(least, abs=0.1)
    if ways:
        awake = tuple(trimmer.awake(*given)[0])
        assert awake in ways
        assert seconds @ watts[list(awake)] == least


def test_a_load_exactly_at_the_limit_keeps_it():
    document = plan(network_of({"ab": (3, 1)}), series_of({"ab": [80, 160, 160.001]}))
    assert (members(document, "ab"), document["safe"]) == ([1, 2, 3], True)


def test_a_step_that_is_overloaded_anyway_is_reported_and_keeps_everything_awake():
    document = plan(TRIANGLE, series_of({"ab": [10, 170, 10]}))
    assert [sum(awake_of(step).values()) for step in document["steps"]] == [2, 6, 2]
    assert document["overloaded_steps"] == [{"time": "01:00", "link": ["a", "b"], "utilisation": 0.85}]
    assert (document["safe"], document["broken"]) == (False, [])


def test_failures_that_the_whole_network_does_not_survive_are_listed():
    network = network_of({"ab": (3, 1), "bc": (1, 1), "ac": (1, 1), "cd": (1, 1)})
    document = plan(network, series_of({"ab": [50, 150], "ad": [5, 5]}), reserve=True)
    excused = {
        tuple(row["failed"]): (row["steps"], row["routers_cut_off"], row["utilisation"]) for row in document["excused"]
    }
    assert excused == {("a", "b"): (1, 0, pytest.approx(1.55)), ("c", "d"): (2, 1, pytest.approx(0.5))}
    assert document["safe"]


def test_a_limit_on_added_delay_keeps_a_shortcut_awake():
    series = series_of({"ab": [10], "bc": [10], "ac": [1]})
    assert plan(TRIANGLE, series)["added_delay_ms"] == 1
    limited = plan(TRIANGLE, series, max_added_delay_ms=0.5)
    assert (members(limited, "ac"), limited["added_delay_ms"]) == ([1], 0)


def test_hypnos_sleeps_quiet_links_at_every_step_and_its_faults_are_found():
    series = series_of({"ab": [1, 90] * 4, "bc": [1, 90] * 4, "ac": [0.01, 90] * 4})
    assert 0 not in members(plan(TRIANGLE, series, "hypnos", reserve=True), "ac")
    document = plan(TRIANGLE, series, "hypnos")
    assert members(document, "ac") == [0, 1] * 4
    assert {row["limit"]: row["count"] for row in document["broken"]} == {"max_utilisation": 4, "max_changes": 1}
    assert not document["safe"]


def test_hypnos_keeps_one_member_as_its_library_does_or_those_needed_as_its_paper_says():
    network, series = network_of({"ab": (4, 1)}), series_of({"ab": [10, 170]})
    assert members(plan(network, series, "hypnos"), "ab") == [1, 1]
    assert members(plan(network, series, "hypnos-paper"), "ab") == [1, 3]


@pytest.mark.slow
def test_the_same_seed_gives_the_same_schedule():
    network, series = random_case(5, routers=7, links=11, steps=6, hours=4)
    assert plan(network, series, seconds=40) == plan(network, series, seconds=40)
