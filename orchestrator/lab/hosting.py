"""A named lab from `up` to `down`: in this process, or detached in a process of its own."""

import asyncio
import contextlib
import importlib
import logging
import os
import signal
import sys
import traceback
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import BinaryIO, NoReturn

import msgspec

from broker import connection
from broker.address import Address, BrokerError
from orchestrator.dashboard.access import Access, listen
from orchestrator.lab import calls, registry
from orchestrator.lab.client import LabClient, NoSuchLab
from orchestrator.lab.errors import NotReached
from orchestrator.lab.live import LiveLab, live_lab
from orchestrator.lab.scenarios.scenario import Scenario
from orchestrator.lab.service import Service
from topologies.errors import InputError

_NAME_CHECK_SECONDS = 1.0
_MOST_DESCRIPTORS = 4096


class Plan(msgspec.Struct, frozen=True):
    """Everything that `up` was asked for."""

    lab: str
    scenario: Scenario
    broker: str | None = None
    broker_patience: float = 0.0
    remote: tuple[str, ...] = ()
    dashboard: Access = Access()

    def check(self) -> None:
        """Refuse what is wrong on its face, before anything is started."""
        registry.check_name(self.lab)
        for router in self.remote:
            self.scenario.network.require_router(router)
        if self.broker:
            Address.parse(self.broker)


Attendant = Callable[[LiveLab, registry.Record], Awaitable[None]]


async def host(plan: Plan, attend: Attendant) -> None:
    """Run the lab until `down`, Ctrl-C or SIGTERM. `attend` runs beside it from the moment that it is up."""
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
            await _attend_until(service.shut_down, attend(lab, record))
            # SIGTERM is how a supervisor restarts the orchestrator alone; its routers should go on routing.
            if signal.SIGTERM not in signalled:
                await lab.dismiss_routers()


@contextlib.asynccontextmanager
async def started(plan: Plan) -> AsyncIterator[tuple[LiveLab, Service, registry.Record]]:
    """The lab with its name claimed, its dashboard served and its commands answered."""
    network, settings = plan.scenario.network, plan.scenario.settings
    broker = Address.parse(plan.broker) if plan.broker else None
    with registry.claim(plan.lab) as file, listen(plan.dashboard) as listener:
        if broker:
            await _require_unused(plan.lab, broker, plan.broker_patience)
        # The web server takes as long to load as the routers do to connect, so the two go on together.
        loading = asyncio.create_task(asyncio.to_thread(importlib.import_module, "orchestrator.dashboard.server"))
        async with (
            live_lab(
                plan.lab, plan.scenario, broker=broker, remote=plan.remote, broker_patience=plan.broker_patience
            ) as lab,
            (service := Service(lab, plan.scenario)).connection.kept_open(plan.broker_patience),
            (await loading).serve(lab, plan.dashboard, listener) as url,
        ):
            address = lab.address.with_credentials()
            record = registry.Record(plan.lab, os.getpid(), network.name, settings.protocol, address, url)
            file.write(msgspec.json.encode(record))
            yield lab, service, record


async def _attend_until(shut_down: asyncio.Event, attendant: Awaitable[None]) -> None:
    def end_on_error(done: asyncio.Future[None]) -> None:
        if not done.cancelled() and done.exception():
            shut_down.set()

    attending = asyncio.ensure_future(attendant)
    attending.add_done_callback(end_on_error)
    with contextlib.suppress(asyncio.CancelledError):
        await shut_down.wait()
    attending.cancel()
    with contextlib.suppress(asyncio.CancelledError):
        await attending


async def _require_unused(lab: str, broker: Address, patience: float) -> None:
    """Another machine or user may have a lab of this name on the same broker."""
    client = LabClient(lab, broker, _NAME_CHECK_SECONDS)
    async with client.connection.kept_open(patience):
        try:
            await client.call(calls.GetSummary())
        except NoSuchLab:
            return
    raise registry.name_in_use(lab, f" on {broker}")


class _Outcome(msgspec.Struct):
    record: registry.Record | None = None
    error: str = ""
    bad_input: bool = False


def detach(plan: Plan) -> registry.Record:
    """Start the lab in the background, and return once it is up. Forking saves loading everything again."""
    if registry.is_running(plan.lab):
        raise registry.name_in_use(plan.lab)
    reading, writing = os.pipe()
    sys.stdout.flush()
    with registry.open_private(plan.lab, ".log") as log:
        log.truncate(0)
        if not (child := os.fork()):
            os.close(reading)
            _serve_detached(plan, os.fdopen(writing, "wb", buffering=0), log)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:
            said = pipe.readline()
    except KeyboardInterrupt:
        os.kill(child, signal.SIGINT)
        os.waitpid(child, 0)
        raise
    outcome = msgspec.json.decode(said, type=_Outcome) if said else _Outcome(error=f"it crashed; see {log.name}")
    if outcome.record:
        return outcome.record
    os.waitpid(child, 0)
    raise (InputError(outcome.error) if outcome.bad_input else NotReached(f"the lab did not start: {outcome.error}"))


def _serve_detached(plan: Plan, pipe: BinaryIO, log: BinaryIO) -> NoReturn:
    """The pipe to `up` is for one line. All other output, ours and our children's, goes to the log."""

    def tell(outcome: _Outcome) -> None:
        with pipe:
            pipe.write(msgspec.json.encode(outcome) + b"\n")

    async def announce(lab: LiveLab, record: registry.Record) -> None:
        # If `up` was killed meanwhile this raises, and the lab that nobody was told of ends.
        tell(_Outcome(record))

    try:
        os.setsid()
        for descriptor, file in enumerate((os.open(os.devnull, os.O_RDONLY), log.fileno(), log.fileno())):
            os.dup2(file, descriptor)
        # Whoever called `up` may be waiting for a pipe or a lock that we would otherwise hold open.
        os.closerange(3, pipe.fileno())
        os.closerange(pipe.fileno() + 1, _MOST_DESCRIPTORS)
        logging.basicConfig(format="%(asctime)s %(message)s")
        connection.run(host(plan, announce))
    except (InputError, BrokerError, NotReached) as error:
        tell(_Outcome(error=str(error), bad_input=not isinstance(error, NotReached)))
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)
