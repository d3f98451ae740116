"""Crashes, freezes, outages and bad frames in a live lab. Only processes that the lab started are touched."""

import asyncio
import random
from collections.abc import Collection, Coroutine
from typing import Any

from broker.connection import Connection
from broker.embedded import EmbeddedBroker
from broker.topics import Topics
from orchestrator.conductor.conductor import Conductor
from orchestrator.engines.live.bad_frames import send_bad_frames
from orchestrator.engines.live.local_routers import LocalRouters
from orchestrator.engines.live.roster import Roster
from orchestrator.model import events


class LiveFaults:
    """Carries out the events that act on processes and on the broker, which the conductor cannot reach."""

    def __init__(
        self,
        conductor: Conductor,
        roster: Roster,
        connection: Connection,
        topics: Topics,
        spawner: LocalRouters | None,
        local: Collection[str],
        broker: EmbeddedBroker | None,
    ) -> None:
        self._conductor = conductor
        self._roster = roster
        self._connection = connection
        self._topics = topics
        self._spawner = spawner
        self._local = local
        self._broker = broker
        self._loop = asyncio.get_running_loop()
        self._rng = random.Random(conductor.world.settings.seed)
        self._thaws: dict[str, asyncio.TimerHandle] = {}
        self._outage_ends: float | None = None
        self._tasks: set[asyncio.Task[None]] = set()

    def obstacle(self, event: events.Event) -> str | None:
        """Why `event` cannot be done to this lab, if it cannot."""
        if isinstance(event, events.CrashNode | events.FreezeNode) and event.router not in self._local:
            return f"the lab did not start router {event.router!r}, so it cannot crash or freeze it"
        if isinstance(event, events.BrokerOutage) and self._broker is None:
            return "the lab did not start its broker, so it cannot stop it"
        return None

    def helper_pids(self) -> dict[str, int]:
        # These names are published in the JSON of `antlab chaos`, where the fork server is the "nursery".
        helpers = {"nursery": self._spawner, "broker": self._broker}
        return {name: helper.pid for name, helper in helpers.items() if helper}

    def inflict(self, event: events.Event) -> None:
        match event:
            case events.CrashNode(name) if self._spawner:
                self._roster.forget(name)
                self._spawner.start(name)
            case events.FreezeNode(name, seconds) if self._spawner:
                if earlier := self._thaws.get(name):
                    earlier.cancel()
                self._spawner.freeze(name)
                self._thaws[name] = self._loop.call_later(seconds, self._spawner.thaw, name)
            case events.BrokerOutage(seconds):
                if self._outage_ends is None:
                    self._start(self._outage())
                self._outage_ends = max(self._outage_ends or 0.0, self._loop.time() + seconds)
            case events.BadFrames(name, seconds):
                neighbour = min(self._conductor.world.network.adjacency[name], default=None)
                # The embedded broker takes any frame whole. So many pieces would push good frames out of its log.
                address, limit = self._connection.address, None if self._broker else self._connection.packet_limit
                self._start(send_bad_frames(address, limit, self._topics, name, neighbour, seconds, self._rng))

    async def close(self) -> None:
        """An outage must not bring the broker back once the lab has ended."""
        for thaw in self._thaws.values():
            thaw.cancel()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _outage(self) -> None:
        assert self._broker
        conductor = self._conductor
        if accounts := conductor.kind.packet_accounts:
            accounts.broker_was_lost = True
        try:
            while (self._outage_ends or 0.0) > self._loop.time() or self._broker.running:
                await self._broker.stop()
                await asyncio.sleep((self._outage_ends or 0.0) - self._loop.time())
            conductor.reconfigure_all(self._loop.time())
            await self._broker.restart()
        finally:
            self._outage_ends = None

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
