"""One quick entry of each of the two papers on links asleep."""

import csv

import pytest

from orchestrator.commands.reproduce import reproduce


def run_quickly(name, folder):
    document = reproduce([name], out=folder, quick=True, jobs=1)
    assert not document["failed"]
    assert (folder / "figures" / f"{name}.png").stat().st_size
    with (folder / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_giroire_network_tables_shrink_most_with_all_wildcards(tmp_path):
    rows = run_quickly("giroire-figure-6", tmp_path)
    medians = {(row["network"], row["method"]): float(row["mean"]) for row in rows}
    assert medians["atlanta", "ilp"] >= medians["atlanta", "direction"]
    published = [row for row in rows if row["paper"] and row["method"] == "direction"]
    assert len(published) == 4
    for row in published:
        assert float(row["mean"]) == pytest.approx(float(row["paper"]), abs=5)
        assert medians[row["network"], "default"] < float(row["mean"]) - 15


@pytest.mark.slow
def test_petrosino_task_2_wins_back_throughput_at_every_load(tmp_path):
    rows = run_quickly("petrosino-figure-5", tmp_path)
    lost = {(row["reading"], int(row["load"]), row["method"]): float(row["mean"]) for row in rows}
    assert len(lost) == 2 * 10 * 2
    assert all(lost[reading, load, "tsdn"] <= lost[reading, load, "tsdn-baseline"] for reading, load, _ in lost)
    # 24 flows of 40 Mbps fit on one link, and at full load the two readings are the same traffic.
    assert lost["rate", 10, "tsdn-baseline"] == 0
    assert lost["rate", 100, "tsdn"] == lost["active", 100, "tsdn"] < lost["rate", 100, "tsdn-baseline"] / 2
