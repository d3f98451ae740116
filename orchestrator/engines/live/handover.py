"""How a new orchestrator picks up a lab whose routers outlived the last one.

The orchestrator has the broker retain one message: the lab's events so far. Its successor replays them, if it was
started with the same scenario and finds routers that the old one configured. Events that do not fit in one
packet are stored in routers, and the retained message says so.
"""

import asyncio
import contextlib
import hashlib
import logging
import time
from collections.abc import Collection

import msgspec

from broker import frames
from broker.connection import Connection
from broker.frames import BadFrame, Decoder
from nodeagent.host.process import HEARTBEAT_SECONDS
from orchestrator.conductor.conductor import Conductor
from orchestrator.conductor.startup import Phase
from orchestrator.engines.live.roster import Roster
from orchestrator.engines.live.router_storage import RouterStorage
from orchestrator.engines.live.waiting import until
from orchestrator.model.timeline import Step
from orchestrator.scenarios.scenario import Scenario

log = logging.getLogger(__name__)

_RETAINED_SECONDS = 0.25
_HEARTBEATS_SECONDS = 2 * HEARTBEAT_SECONDS


class SavedState(msgspec.Struct, frozen=True, array_like=True, tag="Legacy"):
    """What the broker retains. Its tag is part of the wire format."""

    fingerprint: str
    first_revision: int
    # When the lab's clock started, in Unix time.
    began: float
    # How many steps of the timeline are among the `injected`.
    played: int
    injected: tuple[Step, ...]


class StoredInRouters(msgspec.Struct, frozen=True, array_like=True, tag=True):
    """What the broker retains in place of a `SavedState` that is too large, and has so many `events`."""

    fingerprint: str
    first_revision: int
    events: int


class Handover:
    """Saves a lab's state on the retained `topic`, and resumes the conductor from what it finds there."""

    def __init__(
        self, conductor: Conductor, scenario: Scenario, connection: Connection, topic: str, storage: RouterStorage
    ) -> None:
        self._storage = storage
        self._conductor, self._connection, self._topic = conductor, connection, topic
        described = msgspec.msgpack.encode((scenario.network, scenario.settings, scenario.timeline))
        described += msgspec.msgpack.encode(scenario.igp.parts) if scenario.igp else b""
        self._fingerprint = hashlib.sha256(described).hexdigest()
        self._first_revision = min(conductor.revisions.values())
        self._decoder = Decoder(SavedState | StoredInRouters)
        self._found: asyncio.Future[SavedState | StoredInRouters] = asyncio.get_running_loop().create_future()
        # The number of events last saved, and the packet limit at that time.
        self._saved: tuple[int, int] | None = None

    def on_frame(self, payload: bytes) -> None:
        """Raises `BadFrame`. An empty payload means that the retained message was cleared."""
        for state in self._decoder.decode(payload) if payload else ():
            if state.fingerprint == self._fingerprint and not self._found.done():
                self._found.set_result(state)

    async def take_over(self, roster: Roster, remote: Collection[str]) -> None:
        """Call this once connected, before any router is configured."""
        with contextlib.suppress(TimeoutError):
            found = await asyncio.wait_for(self._found, _RETAINED_SECONDS)
            await until(lambda: all(name in roster.members for name in remote), _HEARTBEATS_SECONDS)
            latest = max((member.presence.revision for member in roster.members.values()), default=0)
            if latest < found.first_revision:
                return
            if state := found if isinstance(found, SavedState) else await self._fetch(found):
                self._first_revision = state.first_revision
                now, seconds = asyncio.get_running_loop().time(), max(time.time() - state.began, 0.0)
                self._conductor.resume(state.injected, state.played, latest + 1, seconds, now)

    async def _fetch(self, stored: StoredInRouters) -> SavedState | None:
        """The latest state that any router holds."""
        decoder = Decoder(SavedState)
        copies: dict[int, SavedState] = {}

        def on_data(frame: bytes) -> None:
            with contextlib.suppress(BadFrame):
                for state in decoder.decode(frame):
                    if (state.fingerprint, state.first_revision) == (stored.fingerprint, stored.first_revision):
                        copies[len(state.injected)] = state

        await self._storage.fetch(on_data, lambda: max(copies, default=0) >= stored.events)
        if (lost := stored.events - max(copies, default=0)) > 0:
            log.warning("the last %d events of this lab are lost with the routers that stored them", lost)
        return copies[max(copies)] if copies else None

    def save(self, *, again: bool = False) -> None:
        """Have the broker keep the lab's present state. A broker that has restarted must be told `again`."""
        conductor = self._conductor
        present = (len(conductor.injected), self._connection.packet_limit)
        if conductor.phase is Phase.RUNNING and (again or self._saved != present):
            self._saved = present
            began = time.time() - conductor.seconds(asyncio.get_running_loop().time())
            state = SavedState(
                self._fingerprint, self._first_revision, began, conductor.player.played, tuple(conductor.injected)
            )
            retained: msgspec.Struct = state
            if len(frame := frames.encode([state])) > self._connection.largest_payload(self._topic):
                self._storage.store(frame)
                retained = StoredInRouters(self._fingerprint, self._first_revision, len(state.injected))
            self._connection.publish(self._topic, [retained], retain=True)
        self._storage.repeat()

    def clear(self) -> None:
        """The lab is over, and no later orchestrator should resume it."""
        self._connection.publish(self._topic, [], retain=True)
