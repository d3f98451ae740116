"""The tasks that run in a live lab's orchestrator for as long as the lab does."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Any

from orchestrator.conductor.accounting import PacketAccounts
from orchestrator.conductor.bound import has_bound, lower_bound
from orchestrator.conductor.conductor import Conductor
from orchestrator.conductor.kind import Planner
from orchestrator.conductor.kinds.plugin_policy import PolicyFailed
from orchestrator.conductor.startup import Phase
from orchestrator.engines.live.lab import LiveLab
from orchestrator.errors import NotReached
from topologies.errors import InputError

if TYPE_CHECKING:
    from orchestrator.planning.sleep.policies import Decision

log = logging.getLogger(__name__)

_TIMELINE_SECONDS = 0.01
_BOUND_SECONDS = 1.0
_GAP_SECONDS, _GAPS_COMPARED = 0.2, 20


def tasks_of(lab: LiveLab) -> list[Coroutine[Any, Any, None]]:
    """All that must run for as long as the lab does."""
    conductor, kind = lab.conductor, lab.conductor.kind
    tasks = [lab.conduct(), play_timeline(lab)]
    if has_bound(kind):
        tasks.append(keep_bound(conductor))
    if kind.packet_accounts:
        tasks.append(watch_for_vanished_packets(kind.packet_accounts))
    if kind.controller:
        tasks.append(plan_for_controller(kind.controller, conductor))
    return [log_failure(task) for task in tasks]


async def log_failure(task: Coroutine[Any, Any, None]) -> None:
    """Nobody awaits a background task, so its failure would otherwise show only as a lab that never settles."""
    try:
        await task
    except Exception:
        log.exception("a part of the orchestrator has stopped")


async def play_timeline(lab: LiveLab) -> None:
    async def deliver(delivery: Coroutine[Any, Any, None]) -> None:
        try:
            await delivery
        except NotReached as error:
            log.warning("a step of the timeline was not acknowledged: %s", error)

    conductor, loop = lab.conductor, asyncio.get_running_loop()
    async with asyncio.TaskGroup() as deliveries:
        while conductor.player.steps_left:
            await asyncio.sleep(_TIMELINE_SECONDS)
            while event := conductor.due_event(loop.time()):
                try:
                    deliveries.create_task(deliver(lab.inject(event)))
                except InputError as error:
                    # The timeline was checked, but someone may have changed the lab by hand since.
                    conductor.note("skipped", f"skipped: {error}", loop.time())


async def keep_bound(conductor: Conductor) -> None:
    """Work the lower bound out again after each change, once the flows have their routes back."""
    bounded = None
    while True:
        await asyncio.sleep(_BOUND_SECONDS)
        baseline = conductor.world.baseline if conductor.phase is Phase.RUNNING else bounded
        if baseline is not bounded and not conductor.recovery.awaited:
            network, chassis_power = conductor.world.as_it_stands(), conductor.world.chassis_power
            bounded, bound = baseline, await asyncio.to_thread(lower_bound, network, chassis_power)
            if conductor.world.baseline is bounded:
                conductor.lower_bound = bound


async def watch_for_vanished_packets(accounts: PacketAccounts) -> None:
    """A killed process takes with it the packets on their way to it. They show as a gap that never closes."""
    gaps: deque[int] = deque([0] * _GAPS_COMPARED, maxlen=_GAPS_COMPARED)
    while True:
        await asyncio.sleep(_GAP_SECONDS)
        if accounts.router_was_lost or accounts.broker_was_lost:
            total = accounts.total()
            gaps.append(total.sent - total.delivered - accounts.dropped().total() - accounts.held)
            accounts.vanished = max(min(gaps), 0)


async def plan_for_controller(controller: Planner, conductor: Conductor) -> None:
    """Planning can take seconds, so it runs in threads. A repair need not wait for the plan that it overtakes."""
    loop, started = asyncio.get_running_loop(), None

    async def decide(job: "Callable[[], Decision]") -> None:
        try:
            controller.decided(job, await asyncio.to_thread(job), loop.time())
        except PolicyFailed as failure:
            conductor.note_error(failure.error, None, loop.time())

    try:
        async with asyncio.TaskGroup() as jobs:
            while True:
                await asyncio.sleep(_TIMELINE_SECONDS)
                if controller.job and controller.job is not started:
                    started = controller.job
                    jobs.create_task(decide(started))
    finally:
        controller.abandon()
