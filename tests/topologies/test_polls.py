"""A missed poll is not zero traffic, in any shape of series, and a sparse export keeps its meaning."""

import itertools
import random

import numpy as np
import pytest

from topologies.loading import read_network
from topologies.loading.demands import with_traffic

NETWORK = read_network("ring:6")
PAIRS = list(itertools.permutations([f"r{n}" for n in range(6)], 2))


def stamp(minutes):
    return f"2025-02-{11 + minutes // 1440} {minutes // 60 % 24:02}:{minutes % 60:02}"


def long_table(rows):
    lines = (f"{time},{a},{b},{rate}\n" for time, step in rows for (a, b), rate in step.items())
    return "time,source,target,rate\n" + "".join(lines)


def wide_table(rows, blank=""):
    pairs = sorted({pair for _, step in rows for pair in step})
    lines = [["time", *map("->".join, pairs)], *([time, *(step.get(p, blank) for p in pairs)] for time, step in rows)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def write_files(folder, rows, content):
    for time, step in rows:
        (folder / f"{time.replace(':', '-')}.csv").write_text(content(time, step))
    return str(folder)


def as_list(_, step):
    return "source,target,rate\n" + "".join(f"{a},{b},{rate}\n" for (a, b), rate in step.items())


def as_matrix(_, step):
    names = list(NETWORK.adjacency)
    lines = [["", *names], *([a, *(step.get((a, b), "") for b in names)] for a in names)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


TABLES = {
    "long": long_table,
    "wide": wide_table,
    **{word: lambda rows, word=word: wide_table(rows, word) for word in ("undefined", "-nan", "null")},
}
FOLDERS = {"lists": as_list, "matrices": as_matrix, "parts": lambda time, step: long_table([(time, step)])}


@pytest.fixture(params=[*TABLES, *FOLDERS])
def read(request, tmp_path):
    def read(columns, minutes=15):
        """`columns` has the rates of each pair, with None where there is none. So has the result."""
        steps = [
            {p: r for p, r in zip(PAIRS, row, strict=False) if r is not None} for row in zip(*columns, strict=True)
        ]
        rows = [(stamp(minutes * number), step) for number, step in enumerate(steps)]
        if request.param in TABLES:
            network, series = with_traffic(NETWORK, "t.csv", None, TABLES[request.param](rows))
        else:
            network, series = with_traffic(NETWORK, write_files(tmp_path, rows, FOLDERS[request.param]))
        found = dict(zip(series.pairs, series.rates.T.tolist(), strict=True))
        return [found[pair] for pair in PAIRS[: len(columns)]], series, " ".join(network.notes)

    return read


def test_a_missed_poll_has_the_higher_of_its_neighbours_and_a_zero_stays(read):
    rates, series, notes = read([[5, None, 9, 4, None], [None, 3, 0, 0, 2], [1] * 5])
    assert rates == [[5, 9, 9, 4, 4], [3, 3, 0, 0, 2], [1] * 5]
    assert not series.gaps.unknown
    assert "missed polls" in notes


def test_a_long_gap_in_one_pair_is_not_known(read):
    rates, series, notes = read([[2, 2, None, None, None, 3], [7] * 6], minutes=60)
    assert (rates[0], series.gaps.unknown, series.gaps.empty) == ([2, 2, 3, 3, 3, 3], {2, 3, 4}, set())
    assert "'r0 → r1' are not known for 3 h" in notes


def test_a_pair_that_is_polled_less_often_is_not_idle_in_between(read):
    slow = [[rate if step % 5 == rate else None for step in range(30)] for rate in range(1, 5)]
    assert read([[9] * 30, *slow], minutes=1)[0][1:] == [[rate] * 30 for rate in range(1, 5)]


def test_pairs_that_fade_away_are_idle_but_a_large_one_that_vanishes_was_missed(read):
    large = [[100 + number] * 24 for number in range(5)]
    small = [[None if (step + 1) % (3 + number) == 0 else 0.01 for step in range(24)] for number in range(3)]
    rates, series, _ = read([[500, None, *[500] * 22], *large, *small])
    assert rates == [[500] * 24, *large, *([rate or 0 for rate in column] for column in small)]
    assert not series.gaps.unknown


def test_flows_that_are_mostly_absent_are_idle(read):
    bursts = [[40 if step in (number, 2 * number + 7) else None for step in range(20)] for number in range(5)]
    assert read([[9] * 20, *bursts])[0][1:] == [[rate or 0 for rate in column] for column in bursts]


def test_a_pair_that_is_absent_at_the_same_hours_of_each_day_is_idle(read):
    rates, series, _ = read([[50, None, None, 60] * 2, [9] * 8], minutes=360)
    assert (rates[0], series.gaps.unknown) == ([50, 0, 0, 60] * 2, set())


def test_a_poller_that_loses_a_fifth_of_its_polls_is_no_sparse_export(read):
    rng = random.Random(1)
    true = [rng.lognormvariate(3, 2) for _ in range(12)]
    rates, _, _ = read([[None if rng.random() < 0.2 else rate for _ in range(24)] for rate in true])
    assert rates == [[rate] * 24 for rate in true]


def test_a_flow_that_may_have_ended_has_no_traffic_but_is_not_known():
    rows = [(stamp(15 * step), {PAIRS[0]: 1} | ({PAIRS[1]: 5} if step < 2 else {})) for step in range(4)]
    series = with_traffic(NETWORK, "t.csv", None, long_table(rows)).series
    assert (series.rates[:, 1].tolist(), series.gaps.unknown) == ([5, 5, 0, 0], {2, 3})


@pytest.mark.parametrize("offsets", [(0, 2), (0, 4), (0, 1, 2, 3, 4)])
def test_pairs_that_are_polled_minutes_apart_share_a_step(read, offsets):
    columns = [[10 * at + step // 5 + 1 if step % 5 == at else None for step in range(25)] for at in offsets]
    rates, series, _ = read(columns, minutes=1)
    assert rates == [[10 * at + poll for poll in range(1, 6)] for at in offsets]
    assert series.times.durations == [300] * 5


@pytest.mark.parametrize("seed", range(5))
def test_rounds_survive_jitter_and_lost_polls(seed):
    rng, rows = random.Random(seed), []
    for number, pair in enumerate(PAIRS, 1):
        phase = rng.randrange(10, 300)
        moments = (300 * poll + phase + rng.randint(-4, 4) for poll in range(24) if rng.random() < 0.95)
        rows += [(f"{stamp(second // 60)}:{second % 60:02}", {pair: number}) for second in moments]
    series = with_traffic(NETWORK, "t.csv", None, long_table(rows)).series
    assert set(series.times.durations) == {300}
    assert np.array_equal(series.rates, np.tile(np.arange(1, 31), (len(series.rates), 1)))
