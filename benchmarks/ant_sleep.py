"""`forager --sleep` against its targets: `python benchmarks/ant_sleep.py [PART...]`.

The parts are `links`, `failures`, `tight`, `large`, `day` and `week`.

`day` needs GÉANT's files, which we may not carry: name their folder in the variable GEANT. Without it, it plays the
example operator's traffic, with only the target for speed.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from baseline import RELEASE, installed
from failure_costs import cost_of_each_failure
from verdict import main, verdict

from nodeagent.core.control import Settings
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.runner.running import run_scenario
from orchestrator.scenarios.scenario import Choices, prepare, prepare_one_matrix
from topologies.daily_curve import day_level
from topologies.equipment import Equipment
from topologies.igp import igp_loads, weights_of
from topologies.loading import load_network
from topologies.model import Network

SEEDS = (1, 2, 3)
PROTECTED = {"protect": True, "max_stretch": 3}
# Network, capacity, limits, the target, and what the central `plan sleep` reaches.
CASES = (
    ("nobel-eu", 550, {}, 12, 13),
    ("nobel-eu", 550, PROTECTED, 7, 8),
    ("germany50", 440, {}, 35, 38),
    ("germany50", 440, PROTECTED, 24, 27),
)
LARGE, LARGE_TRAFFIC, LARGE_FLOWS, STEPS_IN_A_WEEK = "gabriel/100/0", "random:1000", 1000, 672
EXAMPLES = Path(__file__).parent.parent / "examples"


def converged(name: str, capacity: float, seed: int, **limits) -> Simulation:
    network = load_network(name, power="onoff", capacity=capacity)
    lab = Simulation(network, Settings(sleep=True, max_utilisation=0.8, seed=seed, **limits))
    assert lab.settle()
    return lab


def _asleep(report: Mapping[str, Any]) -> int:
    return sum(link["asleep"] for link in report["links"]) // 2


def links() -> None:
    for name, capacity, limits, target, central in CASES:
        reports = [converged(name, capacity, seed, **limits).report() for seed in SEEDS]
        asleep = [_asleep(report) for report in reports]
        seconds = statistics.median(report["seconds"] for report in reports)
        figure = f"{asleep}, after {seconds:.0f} virtual seconds"
        verdict(
            f"{name} {limits}, links asleep", figure, f"{central} centrally", statistics.median(asleep), least=target
        )


def failures() -> None:
    for limits, most in (({}, Equipment().wake_seconds + 1), ({"protect": True}, 0.05), (PROTECTED, 0.05)):
        costs = [cost for seed in SEEDS for cost in cost_of_each_failure(converged("nobel-eu", 550, seed, **limits))]
        times, losses = [cost.recovery for cost in costs], [cost.loss for cost in costs]
        figure = f"median {statistics.median(times):.3f} s and worst {max(times):.3f} s of {len(times)} failures"
        figure += f", which lose {statistics.median(losses):.3g} and {max(losses):.3g} rate·s"
        verdict(f"nobel-eu {limits}, until all are routed", figure, f"{most:g} s", max(times) / most, most=1)


def _least_capacity(network: Network) -> float:
    """What flows would need if they could be split, by a linear programme."""
    highs = highspy.Highs()
    highs.silent()
    capacity, links = highs.addVariable(), [(link.source, link.target) for link in network.links]
    rates = {(demand.source, demand.target): demand.rate for demand in network.demands}
    sources = sorted({source for source, _ in rates})
    sent = {(source, link): highs.addVariable() for source in sources for link in links}
    for source in sources:
        for name, others in network.adjacency.items():
            if name != source:
                net = highs.qsum([sent[source, (other, name)] - sent[source, (name, other)] for other in others])
                highs.addConstr(net == rates.get((source, name), 0.0))
    for link in links:
        highs.addConstr(highs.qsum([sent[source, link] for source in sources]) <= capacity)
    highs.minimize(capacity)
    return highs.val(capacity)


def tight() -> None:
    """Some of these have no routing on single paths without an overload, so not all can end without one."""
    names = [f"sndlib/{name}" for name in ("nobel-us", "polska", "abilene", "atlanta", "nobel-germany", "nobel-eu")]
    least = {name: _least_capacity(load_network(name, capacity=0)) for name in names}
    for factor, target in ((1.05, 0.75), (1.15, 1.0)):
        cleared = []
        for name in names:
            for seed in SEEDS:
                lab = Simulation(load_network(name, capacity=factor * least[name]), Settings(seed=seed))
                cleared.append(lab.settle() and not lab.report()["overload"])
        what = f"{factor} times the least capacity, runs with no overload"
        verdict(what, str(sum(cleared)), f"{len(cleared)} runs", statistics.mean(cleared), least=target)


def _run(python: Path, *arguments: str) -> tuple[dict[str, Any], float]:
    """The report of `antlab run --sleep`, and its processor seconds."""
    command = [python, "-m", "orchestrator", "run", *arguments, "--sleep", "--max-utilisation", "0.8", "--json"]
    before = os.times()
    with tempfile.TemporaryDirectory() as elsewhere:
        result = subprocess.run(command, cwd=elsewhere, capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"{python} failed: {result.stderr[-500:]}")
    report, after = json.loads(result.stdout), os.times()
    return report, after.children_user + after.children_system - before.children_user - before.children_system


def large() -> None:
    case = (LARGE, "--traffic", LARGE_TRAFFIC, "--capacity", "4000", "--power", "onoff")
    with installed() as baseline:
        (ours, now), (theirs, before) = (_run(python, *case) for python in (Path(sys.executable), baseline))
    verdict(f"{LARGE}, processor time", f"{now:.1f} s", f"{before:.1f} s at {RELEASE}", now / before, most=1 / 4)
    moves, earlier = (report["route_changes"] / LARGE_FLOWS for report in (ours, theirs))
    verdict("moves of a flow", f"{moves:.1f}", f"{earlier:.1f}", moves, most=6)
    asleep, earlier = (_asleep(report) for report in (ours, theirs))
    verdict("links asleep", str(asleep), str(earlier), asleep / earlier, least=1)


def write_week(folder: Path) -> None:
    """Bundles of 4 × 100G, and traffic with a daily curve and 20% of noise in each flow at each step.

    At the peak, the mean traffic fills the fullest link to 45% under `igp`.
    """
    network = load_network(LARGE, traffic=LARGE_TRAFFIC)
    rows = "".join(f"{a},{b},4x100G\n" for a, b in network.pairs)
    (folder / "links.csv").write_text(f"source,target,capacity\n{rows}")
    flows = [(demand.source, demand.target, demand.rate) for demand in network.demands]
    scale = 0.45 * 400_000 / max(igp_loads(weights_of(network), flows).values())
    levels = [day_level(step / 4 % 24) for step in range(STEPS_IN_A_WEEK)]
    rates = np.outer(levels, [scale * rate for *_, rate in flows])
    rates *= np.random.default_rng(1).lognormal(0, 0.2, rates.shape)
    np.savetxt(folder / "week.csv", rates, "%.1f", ",", header=",".join(f"{a}>{b}" for a, b, _ in flows), comments="")


def week() -> None:
    with tempfile.TemporaryDirectory() as name:
        write_week(folder := Path(name))
        files = (str(folder / "links.csv"), "--demands", str(folder / "week.csv"))
        report, seconds = _run(Path(sys.executable), *files, "--step", "15min", "--equipment", "nexus-9336")
    print({key: report["series"][key] for key in ("asleep_share", "saving", "changes", "throughput_lost")})
    verdict(f"a week on {LARGE}, processor time", f"{seconds:.0f} s", "5 minutes", seconds / 300, most=1)


def day() -> None:
    folder = os.environ.get("GEANT")
    files = (EXAMPLES / "operator-links.csv", EXAMPLES / "operator-traffic.csv")
    network, traffic = (Path(folder, "geant.csv"), Path(folder, "geant-thursday.csv")) if folder else files
    days, ratios = [], []
    for seed in SEEDS:
        choices = Choices(demands=str(traffic), equipment="nexus-9336", sleep=True, max_utilisation=0.8, seed=seed)
        first, whole = prepare_one_matrix(str(network), choices), prepare(str(network), choices)
        began = time.process_time()
        run_scenario(first)
        middle = time.process_time()
        days.append(run_scenario(whole)["series"])
        ratios.append((time.process_time() - middle) / (middle - began))
        print(f"seed {seed}: {middle - began:.1f} s for the first matrix, {time.process_time() - middle:.1f} s for all")
    verdict("the series, processor time", "all steps", "its first matrix", statistics.median(ratios), most=30)
    median = {
        key: statistics.median(day[key] for day in days) for key in days[0] if isinstance(days[0][key], int | float)
    }
    print({key: float(f"{value:.4g}") for key, value in median.items()})
    if folder:
        count = len(whole.network.pairs)
        verdict("port-hours asleep", f"{median['asleep_share']:.1%}", "all", median["asleep_share"], least=0.7)
        verdict("changes", f"{median['changes']:g}", f"{count} links", median["changes"] / count, most=8)
        verdict("traffic lost", f"{median['throughput_lost']:.2g}", "all", median["throughput_lost"], most=0.001)


if __name__ == "__main__":
    main(links, failures, tight, large, day, week)
