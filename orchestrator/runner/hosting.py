"""A named lab from `up` to `down`."""

import asyncio
import contextlib
import importlib
import os
import signal
from collections.abc import AsyncIterator, Awaitable, Callable

import msgspec

from broker.address import Address
from broker.allocator import give_back_large_blocks
from orchestrator.dashboard.access import Access, listen
from orchestrator.engines.live.lab import LiveLab
from orchestrator.engines.live.launching import live_lab
from orchestrator.runner import calls, registry
from orchestrator.runner.client import LabClient, NoSuchLab
from orchestrator.runner.service import RunChaos, Service
from orchestrator.scenarios.scenario import Scenario

_NAME_CHECK_SECONDS = 1.0


class Plan(msgspec.Struct, frozen=True):
    """Everything that `up` was asked for."""

    lab: str
    scenario: Scenario
    # What answers `antlab chaos`, which belongs to a higher layer.
    run_chaos: RunChaos
    broker: str | None = None
    broker_patience: float = 0.0
    remote: tuple[str, ...] = ()
    dashboard: Access = Access()
    # Set if the lab has a data plane. That is FRR's if the IGP routes.
    dataplane_scale: float | None = None


WhileUp = Callable[[LiveLab, registry.Record], Awaitable[None]]


async def host(plan: Plan, while_up: WhileUp) -> None:
    """Run the lab until `down`, Ctrl-C or SIGTERM. `while_up` runs beside it from the moment that it is up."""
    give_back_large_blocks()
    task = asyncio.current_task()
    assert task
    signalled: list[int] = []

    def on_signal(number: int) -> None:
        # A second signal must not cut the clean-up short.
        if not signalled:
            signalled.append(number)
            task.cancel()

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, on_signal, number)
    with contextlib.suppress(asyncio.CancelledError):
        async with started(plan) as (lab, service, record):
            await _run_until(service.shut_down, while_up(lab, record))
            # SIGTERM is how a supervisor restarts the orchestrator alone; its routers should go on routing.
            if signal.SIGTERM not in signalled:
                await lab.dismiss_routers()


@contextlib.asynccontextmanager
async def started(plan: Plan) -> AsyncIterator[tuple[LiveLab, Service, registry.Record]]:
    """The lab with its name claimed, its dashboard served and its commands answered."""
    network, settings = plan.scenario.network, plan.scenario.settings
    broker = Address.parse(plan.broker) if plan.broker else None
    with registry.claim(plan.lab) as file, listen(plan.dashboard) as listener, contextlib.ExitStack() as stack:
        if broker:
            await _require_unused(plan.lab, broker, plan.broker_patience)
        # The web server takes as long to load as the routers do to connect, so the two go on together.
        loading = asyncio.create_task(asyncio.to_thread(importlib.import_module, "orchestrator.dashboard.server"))
        dataplane = None
        if plan.dataplane_scale:
            from orchestrator.runner.dataplanes import frr_dataplane, linux_dataplane

            where, igp = (plan.lab, network, plan.dataplane_scale), plan.scenario.igp
            dataplane = stack.enter_context(frr_dataplane(*where, igp) if igp else linux_dataplane(*where))
        async with (
            live_lab(
                plan.lab,
                plan.scenario,
                broker=broker,
                remote=plan.remote,
                broker_patience=plan.broker_patience,
                dataplane=dataplane,
            ) as lab,
            (service := Service(lab, plan.scenario, plan.run_chaos)).connection.kept_open(plan.broker_patience),
            (await loading).serve(lab, plan.dashboard, listener) as url,
        ):
            address = lab.address.with_credentials()
            record = registry.Record(
                plan.lab,
                os.getpid(),
                network.name,
                settings.protocol,
                address,
                url,
                tuple(network.adjacency),
                lab.summary().get("dataplane") if dataplane else None,
            )
            registry.publish(file, record)
            yield lab, service, record


async def _run_until(shut_down: asyncio.Event, work: Awaitable[None]) -> None:
    def end_on_error(done: asyncio.Future[None]) -> None:
        if not done.cancelled() and done.exception():
            shut_down.set()

    task = asyncio.ensure_future(work)
    task.add_done_callback(end_on_error)
    with contextlib.suppress(asyncio.CancelledError):
        await shut_down.wait()
    task.cancel()
    with contextlib.suppress(asyncio.CancelledError):
        await task


async def _require_unused(lab: str, broker: Address, patience: float) -> None:
    """Another machine or user may have a lab of this name on the same broker."""
    client = LabClient(lab, broker, _NAME_CHECK_SECONDS)
    async with client.connection.kept_open(patience):
        try:
            await client.call(calls.GetSummary())
        except NoSuchLab:
            return
    raise registry.name_in_use(lab, f" on {broker}")
