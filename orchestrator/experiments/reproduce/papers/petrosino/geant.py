"""The paper's network, and the two plans that it compares."""

import functools
from collections.abc import Iterable

from msgspec.structs import replace

from orchestrator.schema.sleep_plan import SleepPlan
from topologies.model import Demand, Network

# In Mbps, on links of 1 Gbps.
RATE = 400.0
STAND_IN = (
    "The paper lists neither its 40 switches nor its pairs. We use topozoo/Geant2012, which has the same number of "
    "links but 37 switches, and random pairs. As the paper says of its task 1, tsdn-baseline stands for the rival "
    "method."
)


@functools.cache
def geant() -> Network:
    from topologies.loading import load_network

    return load_network("topozoo/Geant2012", traffic="none", capacity="1Gbps", power="switch")


def plans(demands: Iterable[Demand], seed: int) -> dict[str, SleepPlan]:
    """Task 1 alone, and both tasks, by their methods' names."""
    from orchestrator.model.limits import Limits
    from orchestrator.planning.sleep.planning import plan_sleep

    network = replace(geant(), demands=tuple(demands))
    return {method: plan_sleep(network, method, Limits(), seed=seed) for method in ("tsdn-baseline", "tsdn")}
