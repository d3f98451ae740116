"""The guard on a day that its plan has not seen: `python benchmarks/guard.py LINKS PAST DAY`.

With no files it takes the project's example. networkx checks the end of each step. The targets for the share that
sleeps are GÉANT's, and `--least` gives them.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from verdict import missed, verdict

import antlab
from orchestrator.scenarios.scenario import Choices, prepare
from tests.support.awake_steps import unsafe_steps

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
EXAMPLE = [EXAMPLES / f"operator-{name}.csv" for name in ("links", "traffic", "saturday")]
LIMIT = 0.8


def judge(links: Path, past: Path, day: Path, least: float, *, reserve: bool) -> None:
    name, shared = "with a reserve" if reserve else "with no reserve", {"equipment": "nexus-9336", "demands": str(day)}
    with tempfile.TemporaryDirectory() as scratch:
        plan = str(Path(scratch, "plan"))
        antlab.plan_guard(links, demands=str(past), max_utilisation=LIMIT, reserve=reserve, out=plan)
        began = time.process_time()
        series = antlab.run(links, protocol="guard", plan=plan, **shared)["series"]
        seconds = time.process_time() - began
    scenario, steps = prepare(str(links), Choices(**shared)), series["steps"]
    unsafe = list(unsafe_steps(scenario.network, scenario.series, steps, LIMIT, reserve=reserve))
    link_days, asleep = len(scenario.network.pairs) * series["hours"] / 24, series["asleep_share"]
    print(f"{name}: {seconds:.1f} s of processor time, and at most {series['peak_utilisation']:.0%} load for a moment")
    verdict(f"{name}, asleep", f"{asleep:.1%}", "all port-hours", asleep, least=least)
    verdict(
        f"{name}, changes", str(series["changes"]), f"{link_days:g} link-days", series["changes"] / link_days, most=3
    )
    verdict(f"{name}, lost", f"{series['throughput_lost']:.5%}", "all traffic", series["throughput_lost"], most=1e-4)
    verdict(f"{name}, unsafe steps", str(unsafe or "none"), f"{len(steps)} steps", len(unsafe) / len(steps), most=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, default=EXAMPLE, metavar="FILE")
    parser.add_argument("--least", nargs=2, type=float, default=[0.01, 0.01], metavar="SHARE", help="as in 0.74 0.52")
    arguments = parser.parse_args()
    if len(arguments.files) != len(EXAMPLE):
        parser.error("give three files: the links, the past traffic and the day's")
    for reserve, least in zip((False, True), arguments.least, strict=True):
        judge(*arguments.files, least, reserve=reserve)
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
