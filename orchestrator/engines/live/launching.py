"""Starts the parts of a live lab, and stops them: the broker, the local routers and the background tasks."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Collection

from broker.address import Address, BrokerError
from broker.connection import BATCH_SECONDS
from broker.embedded import EmbeddedBroker
from orchestrator.conductor.startup import Phase
from orchestrator.engines.live import background_tasks
from orchestrator.engines.live.lab import LiveLab
from orchestrator.engines.live.local_routers import LocalRouters, local_routers
from orchestrator.engines.live.resources import require_memory, require_open_files
from orchestrator.engines.live.waiting import until
from orchestrator.errors import NotReached
from orchestrator.model.dataplane import DataPlane
from orchestrator.model.protocols import check_protocol
from orchestrator.scenarios.scenario import Scenario
from orchestrator.unix import require_unix

_START_SECONDS = 120.0


@contextlib.asynccontextmanager
async def live_lab(
    name: str,
    scenario: Scenario,
    *,
    broker: Address | None = None,
    remote: Collection[str] = (),
    broker_patience: float = 0.0,
    batch_seconds: float = BATCH_SECONDS,
    dataplane: DataPlane | None = None,
) -> AsyncIterator[LiveLab]:
    """Start a lab, and stop all that was started on leaving. The `remote` routers are left for `antlab node`.

    With no remote routers, the lab is entered once every flow has its first route.
    """
    require_unix()
    network, settings = scenario.network, scenario.settings
    check_protocol(settings.protocol)
    local = [router for router in network.adjacency if router not in remote]
    require_memory(len(local))
    require_open_files(len(network.adjacency) if broker is None else 0)
    async with contextlib.AsyncExitStack() as stack:
        # The fork server loads while the broker starts. Its routers are stopped first, or they would miss the broker.
        brokers = await stack.enter_async_context(contextlib.AsyncExitStack())
        spawner = await stack.enter_async_context(local_routers()) if local else None
        own_broker = None
        if broker is None:
            own_broker = await brokers.enter_async_context(EmbeddedBroker(len(network.adjacency)))
            broker = own_broker.address
        lab = LiveLab(name, scenario, broker, spawner, frozenset(local), own_broker, dataplane)
        stack.push_async_callback(lab.faults.close)
        await stack.enter_async_context(lab.connection.kept_open(broker_patience))
        if own_broker is None:
            await lab.broker_limit.measure()
            stack.callback(asyncio.create_task(background_tasks.log_failure(lab.broker_limit.watch())).cancel)
        if lab.handover:
            await lab.handover.take_over(lab.roster, remote)
        if dataplane:
            dataplane.follow(lab.conductor.world)
        for task in background_tasks.tasks_of(lab):
            stack.callback(asyncio.create_task(task).cancel)
        if spawner:
            spawner.introduce(name, broker, settings.protocol, len(local), batch_seconds, dataplane=bool(dataplane))
            for router in local:
                spawner.start(router)
            await _await_start(lab, spawner, local, wait_for_routes=not remote)
        yield lab


async def _await_start(lab: LiveLab, spawner: LocalRouters, local: list[str], *, wait_for_routes: bool) -> None:
    conductor = lab.conductor

    def missing() -> list[str]:
        return [router for router in local if router not in conductor.observer.reports]

    def started() -> bool:
        return not missing() and (conductor.phase is Phase.RUNNING or not wait_for_routes)

    await until(lambda: started() or not spawner.usable or bool(spawner.refusal), _START_SECONDS + len(local))
    if spawner.refusal:
        raise BrokerError(spawner.refusal)
    spawner.started = True
    if absent := missing():
        raise NotReached(f"{len(absent)} of {len(local)} routers did not connect, {absent[0]!r} among them")
