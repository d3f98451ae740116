"""What the failure of each awake link costs a lab that has settled."""

import math
import os
import pickle
from typing import NamedTuple

from orchestrator.engines.sim.simulation import Simulation
from orchestrator.model.events import FailLink
from topologies.model import Pair

_PATIENCE_SECONDS = 120


class Cost(NamedTuple):
    """The seconds until every flow has a route, those until no link is overloaded either, and the traffic lost."""

    recovery: float
    loss_seconds: float
    loss: float


def cost_of_each_failure(lab: Simulation) -> list[Cost]:
    """Each happens in a fork, so that all start from the same lab, and that lab can go on."""
    costs = []
    for link in lab.conductor.world.network.pairs:
        if lab.conductor.observer.is_dark(*link):
            continue
        reading, writing = os.pipe()
        if not (child := os.fork()):
            try:
                os.write(writing, pickle.dumps(tuple(_fail(lab, link))))
            finally:
                os._exit(0)
        os.close(writing)
        with os.fdopen(reading, "rb") as pipe:
            costs.append(Cost(*pickle.load(pipe)))
        os.waitpid(child, 0)
    return costs


def _fail(lab: Simulation, link: Pair) -> Cost:
    lab.inject(FailLink(*link))
    entry = lab.conductor.journal.entries[-1]
    if entry.loss is None:
        return Cost(0.0, 0.0, 0.0)
    lab.run_until(lambda: entry.loss_seconds is not None or lab.conductor.finished, _PATIENCE_SECONDS)
    return Cost(entry.recovery or math.inf, entry.loss_seconds or math.inf, entry.loss)
