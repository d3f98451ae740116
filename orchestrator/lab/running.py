"""One run from start to report, on either engine."""

import asyncio
import time
import uuid
from typing import TextIO

from broker import connection
from broker.address import Address
from nodeagent.control import Settings
from orchestrator.dashboard import phrases, terminal
from orchestrator.lab.live import live_lab
from orchestrator.lab.report import Report, summary
from orchestrator.lab.sim import Simulation
from topologies.model import Network
from topologies.quantities import parse_number

# Where no limit is given, a protocol that never settles is stopped after this many of its shortest rounds.
_MOST_ROUND_INTERVALS = 30_000
_PROGRESS_SECONDS = 2.0


def run_to_end(
    network: Network,
    settings: Settings,
    *,
    engine: str = "sim",
    duration: float | None = None,
    broker: str | None = None,
    progress: TextIO | None = None,
) -> Report:
    """Run until converged, until the ants have used up `settings.most_rounds`, or for `duration` seconds."""
    if duration is not None:
        duration = parse_number(duration, "the duration", most=1e9)
    elif settings.most_rounds is None:
        duration = _MOST_ROUND_INTERVALS * max(settings.round_interval, Settings().round_interval)
    if engine == "sim":
        return _simulate(network, settings, duration, progress)
    return connection.run(_run_live(network, settings, duration, broker, progress))


def _simulate(network: Network, settings: Settings, duration: float | None, progress: TextIO | None) -> Report:
    simulation = Simulation(network, settings)
    conductor = simulation.conductor
    next_word = time.monotonic() + _PROGRESS_SECONDS

    def finished() -> bool:
        nonlocal next_word
        if progress and time.monotonic() >= next_word:
            next_word = time.monotonic() + _PROGRESS_SECONDS
            print(phrases.progress(summary(conductor, "sim", simulation.now)), file=progress, flush=True)
        return conductor.finished

    simulation.run_until(finished, float("inf") if duration is None else duration)
    return simulation.report()


async def _run_live(
    network: Network, settings: Settings, duration: float | None, broker: str | None, progress: TextIO | None
) -> Report:
    address = Address.parse(broker) if broker else None
    async with live_lab(f"run-{uuid.uuid4().hex[:12]}", network, settings, broker=address) as lab:
        following = asyncio.create_task(terminal.follow(lab.view, progress)) if progress else None
        try:
            await lab.until(lambda: lab.conductor.finished, duration)
        finally:
            if following:
                following.cancel()
                await asyncio.wait([following])
        return lab.report()
