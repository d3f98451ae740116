"""Has a live lab's routers send trains of probes, and collects how many of each arrive."""

import asyncio
import itertools
from collections.abc import Sequence

from nodeagent.core import control
from nodeagent.core.messages import Path
from orchestrator.engines.live.lab import LiveLab
from orchestrator.schema.live import ProbeTrain
from topologies.errors import InputError
from topologies.quantities import parse_number

_TRAINS_AT_ONCE = 48
_MOST_PROBES = 100_000
_POLL_SECONDS, _STRAGGLER_SECONDS = 0.05, 0.5


async def send_probes(lab: LiveLab, paths: Sequence[Path], count: int) -> list[ProbeTrain]:
    world = lab.conductor.world
    if world.network.radio:
        raise InputError("the links of a mobile network come and go, so probes cannot follow a path through it")
    parse_number(count, "the number of probes", least=1, most=_MOST_PROBES)
    for path in paths:
        if len(path) < 2:
            raise InputError("a probe's path needs at least two routers")
        for link in itertools.pairwise(path):
            world.network.require_link(*link)
        world.require_running(path[0])
        world.require_running(path[-1])
    turns = asyncio.Semaphore(_TRAINS_AT_ONCE)

    async def measure(path: Path) -> ProbeTrain:
        async with turns:
            return {"path": path, "sent": count, "received": await _train(lab, path, count)}

    return await asyncio.gather(*map(measure, paths))


async def _train(lab: LiveLab, path: Path, count: int) -> int:
    """Late is not lost: counting goes on until nothing more has come for longer than the path can take."""
    ports = ({port.neighbour: port for port in lab.conductor.world.ports(a)}[b] for a, b in itertools.pairwise(path))
    patience = _STRAGGLER_SECONDS + sum(port.delay for port in ports)
    train = await lab.ask(path[0], control.SendProbes(path, count), seconds=10 + count / 500)
    arrived, waited = 0, 0.0
    while arrived < count and waited < patience:
        await asyncio.sleep(_POLL_SECONDS)
        before, arrived = arrived, await lab.ask(path[-1], control.CountProbes(train))
        waited = waited + _POLL_SECONDS if arrived == before else 0.0
    return min(arrived, count)
