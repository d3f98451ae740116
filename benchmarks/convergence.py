"""How long `forager` takes to converge, beside the last release: `python benchmarks/convergence.py [sim] [live]`.

It installs that commit from git into a temporary environment, and runs both as `antlab run`, in turn. On `sim` it
compares the processor time of the whole command and the signals sent, and live the time to converge.
"""

import argparse
import contextlib
import json
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from baseline import RELEASE, installed
from verdict import missed, verdict

# The signals have a target in this case only. They matter less in a small network, whose paths are short.
SIGNALS_CASE = "gabriel/300/0,3000"
SIM_CASES = ("gabriel/100/0,1000", "grid:12x12,1000", "gabriel/200/0,2000", SIGNALS_CASE, "gabriel/500/0,1000")
LIVE_CASE = "gabriel/200/0,2000"
SIM_SPEED, LIVE_SPEED, MOST_SIGNALS, MOST_POWER = 1.5, 1.4, 0.5, 1.01


class Run(NamedTuple):
    processor_seconds: float
    lab_seconds: float
    power: float
    signals: float


def run(python: Path, case: str, engine: str, seed: int) -> Run:
    network, _, flows = case.rpartition(",")
    options = ["--traffic", f"random:{flows}", "--power", "cubic", "--capacity", "0", "--seed", str(seed), "--json"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    # From the repository's folder, `-m` would find the present code whichever Python runs it.
    with tempfile.TemporaryDirectory() as elsewhere:
        command = [python, "-m", "orchestrator", "run", network, "--engine", engine, *options]
        result = subprocess.run(command, cwd=elsewhere, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if result.returncode or not (report := json.loads(result.stdout))["converged"]:
        sys.exit(f"{python} did not converge on {network}: {result.stderr[-500:]}")
    processor_seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return Run(processor_seconds, report["seconds"], report["power"], report["messages"]["signals"])


def medians(baseline: Path, case: str, engine: str, seeds: list[int]) -> tuple[Run, Run]:
    """The present code's, and the baseline's. They take turns, so that a slow spell of the machine falls on both."""
    turns = [[run(python, case, engine, seed) for python in (Path(sys.executable), baseline)] for seed in seeds]
    ours, theirs = (Run(*map(statistics.median, zip(*runs, strict=True))) for runs in zip(*turns, strict=True))
    return ours, theirs


def judge(baseline: Path, case: str, engine: str, seeds: list[int]) -> None:
    ours, theirs = medians(baseline, case, engine, seeds)
    name = "{} with {} flows on {}".format(*case.rsplit(",", 1), engine)
    if engine == "sim":
        what, now, before, least = "processor time", ours.processor_seconds, theirs.processor_seconds, SIM_SPEED
    else:
        what, now, before, least = "time to converge", ours.lab_seconds, theirs.lab_seconds, LIVE_SPEED
    verdict(f"{name}, speed by {what}", f"{now:.1f} s", f"{before:.1f} s", before / now, least=least)
    most = MOST_SIGNALS if case == SIGNALS_CASE else 1
    signals = (f"{ours.signals:,.0f}", f"{theirs.signals:,.0f}")
    verdict(f"{name}, signals", *signals, ours.signals / theirs.signals, most=most)
    verdict(f"{name}, power", f"{ours.power:.5g}", f"{theirs.power:.5g}", ours.power / theirs.power, most=MOST_POWER)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="sim|live", help="default: both")
    parser.add_argument("--case", action="append", metavar="NETWORK,FLOWS", help="in place of the usual; repeatable")
    parser.add_argument("--seeds", type=int, default=3, metavar="N", help="the median of seeds 1 to N; default 3")
    parser.add_argument("--baseline", type=Path, metavar="PYTHON", help=f"a Python that has {RELEASE} already")
    arguments = parser.parse_args()
    parts, seeds = arguments.parts or ["sim", "live"], list(range(1, arguments.seeds + 1))
    if not seeds or set(parts) - {"sim", "live"}:
        parser.error("the parts are sim and live, and --seeds must be at least 1")
    given = arguments.baseline
    with contextlib.nullcontext(given.absolute()) if given else installed() as baseline:
        for part in parts:
            for case in arguments.case or (SIM_CASES if part == "sim" else [LIVE_CASE]):
                judge(baseline, case, "sim" if part == "sim" else "mqtt", seeds)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
