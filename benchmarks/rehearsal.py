"""The example's runbook on FRR with its default timers: `python benchmarks/rehearsal.py [standard] [isis]`.

It needs FRR, and mostly waits for the routers: about a minute for each link that is woken.
"""

import sys
import tempfile
from pathlib import Path

from verdict import main, verdict

from orchestrator import api
from orchestrator.commands.plan_options import RehearseOptions
from orchestrator.commands.rehearse import rehearse
from orchestrator.text.rehearsals import first_fault, rehearsal_text

EXAMPLES = Path(__file__).parent.parent / "examples"


def _rehearse_example(igp: str, timers: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        links, traffic = str(EXAMPLES / "operator-links.csv"), str(EXAMPLES / "operator-traffic.csv")
        api.plan_schedule(links, demands=traffic, reserve=True, daily=True, igp=igp, out=Path(scratch))
        result = rehearse(Path(scratch), RehearseOptions(timers=timers), sys.stderr)
    print(rehearsal_text(result))
    fault = first_fault(result)
    verdict(f"{igp}, {timers} timers", fault or "no fault", f"{result['probes']:,} probes", bool(fault), most=0)


def standard() -> None:
    _rehearse_example("ospf", "standard")


def isis() -> None:
    _rehearse_example("isis", "fast")


if __name__ == "__main__":
    main(standard, isis)
