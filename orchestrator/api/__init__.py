"""antlab from Python. `import antlab` gives the same names. They are stable, and docs/python.md is their manual."""

from orchestrator.shadowing import require_own_packages

require_own_packages()

from broker.address import BrokerError
from orchestrator.api.batch import bound, compare, inspect, run, sweep
from orchestrator.api.labs import Lab, live
from orchestrator.api.plans import locate, plan_guard, plan_schedule, plan_sleep, plan_survive
from orchestrator.api.results import plot, replay, saved_report
from orchestrator.errors import NotReached
from topologies.errors import InputError

__all__ = [
    "BrokerError",
    "InputError",
    "Lab",
    "NotReached",
    "bound",
    "compare",
    "inspect",
    "live",
    "locate",
    "plan_guard",
    "plan_schedule",
    "plan_sleep",
    "plan_survive",
    "plot",
    "replay",
    "run",
    "saved_report",
    "sweep",
]
