"""Schedules: how long a week takes to plan, and what each method saves.

`python benchmarks/schedule.py` plans a week of 15-minute steps for 100 routers with a reserve, and a tenth of that.
It then plans a national network beside the last release. `python benchmarks/schedule.py national` does
only that.
`python benchmarks/schedule.py NETWORK SERIES [OTHER_SERIES]` sets the methods side by side on your own files, and
checks the best schedule on the other series.
`python benchmarks/schedule.py --loads NETWORK SERIES` plans from only the links' loads that the series gives, and
checks each schedule on the series itself.
"""

import csv
import itertools
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from baseline import RELEASE, installed
from verdict import main, verdict

from orchestrator.scenarios.scenario import Choices, describe
from orchestrator.text.tables import table
from topologies.daily_curve import day_level
from topologies.igp import igp_loads, weights_of
from topologies.loading import read_network

NETWORK, WEEK, MEMBERS = "gabriel/100/0", 672, 4


def plan(
    *arguments: object, python: str | Path = sys.executable, folder: Path | None = None
) -> tuple[dict[str, Any], float, float]:
    """The command's JSON, its processor seconds, and its peak memory in GB."""
    command = [python, "-m", "antlab", "plan", "schedule", *map(str, arguments), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=folder) as process:
        assert process.stdout
        document = json.load(process.stdout)
        used = os.wait4(process.pid, 0)[2]
    return document, used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def write_case(folder: Path) -> None:
    """Bundles of 4 × 100G, and gravity traffic with a daily curve, a quiet weekend and 20% of noise in each flow.

    At the peak, the mean traffic fills the fullest link to 45%.
    """
    network, rng = read_network(NETWORK), np.random.default_rng(1)
    names = list(network.adjacency)
    rows = (f"{a},{b},{MEMBERS}x100G\n" for a, b in network.pairs)
    (folder / "links.csv").write_text("source,target,capacity\n" + "".join(rows))
    sizes = dict(zip(names, rng.lognormal(0, 0.7, len(names)), strict=True))
    flows = [(a, b, sizes[a] * sizes[b]) for a in names for b in names if a != b]
    scale = 0.45 * MEMBERS * 100_000 / max(igp_loads(weights_of(network), flows).values())
    levels = [day_level(step / 4 % 24) * (0.75 if step >= 480 else 1) for step in range(WEEK)]
    rates = np.outer(levels, [scale * rate for *_, rate in flows]) * rng.lognormal(0, 0.2, (WEEK, len(flows)))
    header = ",".join(f"{a}>{b}" for a, b, _ in flows)
    for steps in (WEEK // 10, WEEK):
        np.savetxt(folder / f"{steps}.csv", rates[:steps], "%.1f", ",", header=header, comments="")


def scale() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_case(folder)
        (_, short, _), (document, seconds, memory) = (
            plan(folder / "links.csv", "--demands", folder / f"{steps}.csv", "--step", "15min", "--reserve")
            for steps in (WEEK // 10, WEEK)
        )
        trim = plan(
            folder / "links.csv",
            "--demands",
            folder / f"{WEEK}.csv",
            "--step",
            "15min",
            "--reserve",
            "--method",
            "trim",
        )[0]
    print(table(_HEADINGS, [_row("best", document, seconds), _row("trim", trim, None)]))
    verdict("a week", f"{seconds:.0f} s", "10 minutes", seconds / 600, most=1)
    verdict("its memory", f"{memory:.2f} GB", "2 GB", memory / 2, most=1)
    verdict("ten times the steps", f"{seconds:.0f} s", f"{short:.0f} s", seconds / short, most=10)
    assert not document["broken"]


def write_national(folder: Path) -> None:
    """158 routers and 237 links: a core of 50 with bundles of 1 to 4 × 100G, and 30 chains between its routers.

    Three days of hourly gravity traffic, with 20% of noise in each flow, fill the fullest link to about 25%.
    """
    rng, network = np.random.default_rng(1), read_network("gabriel/50/0")
    core, names = network.adjacency, list(network.adjacency)
    links = [(a, b, int(rng.choice([1, 1, 2, 2, 4]))) for a, b in network.pairs]
    for length in rng.multinomial(78, [1 / 30] * 30) + 1:
        first, chain = str(rng.choice(list(core))), [f"C{len(names) + number}" for number in range(length)]
        last = str(rng.choice(sorted({far for near in core[first] for far in (near, *core[near])} - {first})))
        links += [(a, b, 1) for a, b in itertools.pairwise([first, *chain, last])]
        names += chain
    weights: dict[str, dict[str, float]] = {name: {} for name in names}
    for a, b, _ in links:
        weights[a][b] = weights[b][a] = 10 * int(rng.integers(1, 6))
    rows = (f"{a},{b},{members}x100G,{weights[a][b]}\n" for a, b, members in links)
    (folder / "links.csv").write_text("source,target,capacity,weight\n" + "".join(rows))
    sizes = {name: rng.lognormal(0, 0.7) * (1 if name in core else 0.3) for name in names}
    flows = [(a, b, sizes[a] * sizes[b]) for a, b in itertools.permutations(names, 2)]
    loads = igp_loads(weights, flows)
    scale = 25_000 / max(loads.get(ends, 0) / members for a, b, members in links for ends in ((a, b), (b, a)))
    rates = np.outer([day_level(hour % 24) for hour in range(72)], [scale * rate for *_, rate in flows])
    rates *= rng.lognormal(0, 0.2, rates.shape)
    np.savetxt(folder / "days.csv", rates, "%.3f", ",", header=",".join(f"{a}>{b}" for a, b, _ in flows), comments="")


def national() -> None:
    arguments = ("links.csv", "--demands", "days.csv", "--step", "1h", "--reserve", "--daily")
    with tempfile.TemporaryDirectory() as name, installed() as python:
        write_national(folder := Path(name))
        old, old_seconds, old_memory = plan(*arguments, python=python, folder=folder)
        new, seconds, memory = plan(*arguments, folder=folder)
        # The search has 60% of a limit, so here a tenth of the time that the whole command may take.
        short, short_seconds, _ = plan(*arguments, "--time-limit", old_seconds / 30 / 0.6, folder=folder)
    rows = ((RELEASE, old, old_seconds), ("best", new, seconds), ("best, cut short", short, short_seconds))
    print(table(_HEADINGS, [_row(*row) for row in rows]))
    verdict("a national network", f"{seconds:.0f} s", f"{old_seconds:.0f} s", seconds / old_seconds, most=1 / 3)
    verdict("the memory for it", f"{memory:.2f} GB", f"{old_memory:.2f} GB", memory / old_memory, most=1)
    for what, document, least in (("its saving", new, 1), ("its saving when cut short", short, 0.95)):
        ours, theirs = document["saving"], old["saving"]
        verdict(what, f"{ours:.3%}", f"{theirs:.3%}", ours / theirs, least=least)
        assert document["safe"]


def methods(network: str, series: str, other: str | None = None) -> None:
    rows = []
    variants = {
        "best": (),
        "best, daily": ("--daily",),
        "trim": ("--method", "trim"),
        "trim, any changes": ("--method", "trim", "--max-changes", 10**6),
        "hypnos": ("--method", "hypnos"),
        "hypnos-paper": ("--method", "hypnos-paper"),
    }
    with tempfile.TemporaryDirectory() as folder:
        for reserve in ((), ("--reserve",)):
            for name, options in variants.items():
                title = name + ", reserve" * bool(reserve)
                document, seconds, _ = plan(network, "--demands", series, *reserve, *options)
                rows.append(_row(title, document, seconds))
                if other and name.startswith("best"):
                    Path(folder, "schedule.json").write_text(json.dumps(document))
                    rows.append(_row("  on the other", plan(network, "--demands", other, "--check", folder)[0], None))
    print(table(_HEADINGS, rows))


def write_loads(file: Path, network: str, demands: str) -> None:
    """As the links' counters would show them under `igp`."""
    scenario = describe(network, Choices(demands=demands))
    series, weights, unit = scenario.series, weights_of(scenario.network), scenario.network.rate_unit
    assert series, "the traffic must be a series"
    with file.open("w", newline="", encoding="utf-8") as stream:
        rows = csv.writer(stream)
        rows.writerow(["time", "source", "target", f"rate ({unit})" if unit else "rate"])
        for step, start in enumerate(series.times.starts):
            loads = igp_loads(weights, [(flow.source, flow.target, flow.rate) for flow in series.demands(step)])
            rows.writerows(
                (series.times.label(start), a, b, loads.get((a, b), 0.0)) for a in weights for b in weights[a]
            )


def from_loads(network: str, series: str) -> None:
    rows, is_broken = [], False
    with tempfile.TemporaryDirectory() as folder:
        write_loads(loads := Path(folder, "loads.csv"), network, series)
        for reserve in ((), ("--reserve",)):
            document, seconds, _ = plan(network, "--loads", loads, *reserve)
            Path(folder, "schedule.json").write_text(json.dumps(document))
            checked = plan(network, "--demands", series, "--check", folder)[0]
            rows += [
                _row("best" + ", reserve" * bool(reserve), document, seconds),
                _row("  on the matrices", checked, None),
            ]
            rows.append(_row("  trim", plan(network, "--loads", loads, *reserve, "--method", "trim")[0], None))
            is_broken |= not (document["safe"] and checked["safe"])
    print(table(_HEADINGS, rows))
    sys.exit(is_broken)


_HEADINGS = ("method", "asleep", "kWh", "saving", "optics off", "bound", "changes", "worst load", "seconds", "broken")


def _row(title: str, document: dict[str, Any], seconds: float | None) -> tuple[object, ...]:
    shares = (document[key] for key in ("saving", "saving_optics_off", "saving_bound"))
    return (
        *(title, f"{document['asleep_share']:.2%}", f"{document['energy'] / 1000:.2f}"),
        *("-" if share is None else f"{share:.2%}" for share in shares),
        *(document["changes"], f"{document['worst_load']['utilisation']:.0%}", f"{seconds:.0f}" if seconds else "-"),
        "; ".join(row["text"] for row in document["broken"]) or "none",
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--loads"]:
        from_loads(*sys.argv[2:])
    elif sys.argv[2:]:
        methods(*sys.argv[1:])
    else:
        main(scale, national)
