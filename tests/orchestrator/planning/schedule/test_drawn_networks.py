"""Seeded networks with every kind of cable: no step, state between steps or failure is worse than the rule allows.

A third have no costs, and a third no names for the members of bundles. ANTLAB_SEEDS=200 draws more of them.
"""

import csv
import itertools
import os
import random
from datetime import datetime, timedelta

import pytest

from orchestrator import api
from tests.orchestrator.planning.schedule.routers import UNUSED, Routers

HEADINGS = ["source", "source_port", "target", "target_port", "capacity (Gbps)", "cost", "lag", "keep_awake", "risks"]
MIDNIGHT, STEP, DAY = datetime(2026, 3, 2), 6 * 3600, 24 * 3600
ROUNDING = 1e-6


def draw_cables(rng, routers, igp):
    pairs = {tuple(sorted(pair)) for pair in itertools.pairwise([*routers, routers[0]])}
    pairs |= {tuple(sorted(rng.sample(routers, 2))) for _ in range(2)}
    rows, numbers = [], itertools.count(1)

    def add(a, b, speed, cost, lag="", port="et"):
        risks = ";".join(risk for risk in ("duct", "bridge") if rng.random() < 0.15)
        ports = f"{port}{next(numbers)}", f"{port}{next(numbers)}"
        cells = a, ports[0], b, ports[1], speed, cost, lag, "yes" * (rng.random() < 0.07), risks
        rows.append(dict(zip(HEADINGS, map(str, cells), strict=True)))

    for a, b in sorted(pairs):
        cost, speed = rng.choice([10, 10, 20, 30]), rng.choice([10, 40, 100])
        kind = rng.choice(["one", "bundle", "bundles", "parallel", "unequal"])
        for _ in range(2 if kind == "bundles" else 1):
            lag = f"ae{next(numbers)}" * (kind not in ("one", "parallel"))
            for member in range(1 if kind == "one" else rng.randint(2, 3)):
                add(a, b, 10 if kind == "unequal" and not member else speed, cost, lag)
        match rng.randrange(8):
            case 0 | 1:
                add(a, b, 10, cost + rng.choice([5, 15]))
            case 2:
                add(a, b, speed, cost + rng.choice([0, 5]), port="Tunnel")
            case 3 if igp == "isis":
                add(a, b, 100, UNUSED)
    return rows


def as_bundle(row):
    return row | {"source_port": row["lag"], "target_port": row["lag"], "lag": ""}


def draw_traffic(rng, routers, network):
    """A matrix for each step. With everything awake, the fullest cable stays within the limit."""
    pairs = rng.sample(list(itertools.permutations(routers, 2)), 6)
    steps = [{pair: level * rng.uniform(0.2, 1) for pair in pairs} for level in rng.sample([0.1, 0.3, 0.6, 1], 4)]
    scale = rng.uniform(0.3, 0.7) / max(network.worst(network.whole, network.usual, step)[0] for step in steps)
    return [{pair: round(rate * scale, 6) for pair, rate in step.items()} for step in steps]


def write(file, headings, rows):
    with file.open("w", newline="") as stream:
        csv.writer(stream).writerows([headings, *rows])
    return str(file)


def timed_actions(file, daily):
    """A daily list is played for two days."""
    with file.open(newline="", encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    stamps = (f"{MIDNIGHT:%F} {row['time']}" if daily else row["time"] for row in rows)
    first = [
        ((datetime.fromisoformat(stamp) - MIDNIGHT).total_seconds(), row)
        for stamp, row in zip(stamps, rows, strict=True)
    ]
    return [*first, *((seconds + DAY, row) for seconds, row in first if row["repeat"] == "daily")]


def states_met(network, actions, highest_cost, steps, *, daily):
    """The working cables, the costs and the step of traffic of each state that the actions lead to, with its time."""
    today, end = (network.whole, network.usual), DAY * (1 + daily)
    states = [(0, *today), *network.follow(actions, highest_cost)]
    assert daily or states[-1][1:] == today
    return {
        (up, costs, step % steps): since
        for (since, up, costs), until in zip(states, [*(state[0] for state in states[1:]), end], strict=True)
        for step in range(end // STEP)
        if since < (step + 1) * STEP and until > step * STEP
    }


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("ANTLAB_SEEDS", 12))))
def test_following_the_actions_is_never_worse_than_the_rule_allows(seed, tmp_path, monkeypatch):
    if seed:
        # Drawing the page takes several times as long as all the rest.
        monkeypatch.setattr("orchestrator.results.figures.schedule_page.schedule_page", lambda *_: "")
    rng = random.Random(seed)
    routers = list("ABCDE"[: rng.randint(3, 5)])
    kinds = [kind for kind in ("cable", "link", "router", "risk") if rng.random() < 0.3]
    options = {
        "parallel": rng.choice(["bundle", "routed"]),
        "igp": rng.choice(["ospf", "isis"]),
        "daily": rng.random() < 0.4,
        "method": rng.choice(["best", "best", "best", "trim"]),
        "min_hold": rng.choice([None, None, "7h"]),
        "sleep_between": rng.choice([None, None, None, "18:00-12:00"]),
    }
    cables = draw_cables(rng, routers, options["igp"])
    if seed % 3 == 1:
        cables = [row | {"cost": ""} for row in cables if row["cost"] != str(UNUSED)]
    # The file may also give each member of a bundle only the bundle's name.
    listed = [as_bundle(row) if seed % 3 == 2 and row["lag"] else row for row in cables]
    network = Routers(cables, options["parallel"], options["igp"])
    traffic = draw_traffic(rng, routers, network)
    demands = [
        (MIDNIGHT + timedelta(seconds=n * STEP), *pair, rate)
        for n, step in enumerate(traffic)
        for pair, rate in step.items()
    ]
    plan = api.plan_schedule(
        write(tmp_path / "links.csv", HEADINGS, (row.values() for row in listed)),
        demands=write(tmp_path / "traffic.csv", ["time", "source", "target", "rate (Gbps)"], demands),
        survive=kinds or None,
        out=tmp_path / "plan",
        **options,
    )
    assert plan["safe"], plan["broken"]

    actions = timed_actions(tmp_path / "plan" / "actions.csv", options["daily"])
    assert bool(actions) == (plan["asleep_share"] > 0)
    highest_cost = 65_535 if options["igp"] == "ospf" else UNUSED - 1
    met = states_met(network, actions, highest_cost, len(traffic), daily=options["daily"])
    for (up, costs, step), since in met.items():
        where = f"from second {since}, in step {step}"
        load, cut_off = network.worst(up, costs, traffic[step])
        assert load <= 0.8 + ROUNDING, where
        assert not cut_off, where
        assert up == network.whole or not (options["sleep_between"] and step == 2), where
        for gone, dead in network.failures(kinds):
            load, cut_off = network.worst(up - gone, costs, traffic[step], dead)
            load_today, cut_off_today = network.worst(network.whole - gone, network.usual, traffic[step], dead)
            assert cut_off <= cut_off_today, f"{where}, without {set(gone)}"
            assert load <= max(1, load_today) + ROUNDING, f"{where}, without {set(gone)}"
