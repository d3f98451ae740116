"""The radio medium of a live lab, in real time. Routers publish what they transmit, and it passes on what is heard."""

import asyncio
from collections import defaultdict
from typing import TYPE_CHECKING

from broker.connection import Connection
from broker.frames import Decoder
from broker.topics import Topics
from nodeagent.core.messages import Message, air_messages
from nodeagent.core.protocol import find_protocol
from orchestrator.model.world import World

if TYPE_CHECKING:
    from orchestrator.model.medium import Medium

_LARGEST_FRAME = 4 * 2**20


class Air:
    """Connects the medium to the broker and to the event loop's timer."""

    def __init__(self, world: World, medium: "Medium", connection: Connection, topics: Topics) -> None:
        protocol = find_protocol(world.settings.protocol).on_radio()
        assert protocol
        self._world, self._medium = world, medium
        self._connection, self._topics = connection, topics
        self._decoder = Decoder(air_messages(protocol.messages), _LARGEST_FRAME)
        self._loop = asyncio.get_running_loop()
        self._alarm: asyncio.TimerHandle | None = None

    def transmit(self, sender: str, payload: bytes) -> None:
        """Raises `BadFrame`."""
        transmissions = self._decoder.decode(payload)
        if sender in self._world.flows and self._world.is_up(sender):
            # A frame that is queued later than the medium has been played to could be sent before it was queued.
            now = self._loop.time()
            self._play_until(now)
            for transmission in transmissions:
                self._medium.send(sender, transmission.to, transmission.body, now)
            self._play()

    def _play(self) -> None:
        self._play_until(self._loop.time())

    def _play_until(self, now: float) -> None:
        if self._alarm:
            self._alarm.cancel()
        heard: defaultdict[tuple[str, str], list[Message]] = defaultdict(list)
        for sender, receiver, message in self._medium.run(now):
            heard[sender, receiver].append(message)
        for link, messages in heard.items():
            self._connection.send(self._topics.link(*link), messages)
        if (deadline := self._medium.next_deadline()) is not None:
            # uvloop counts whole milliseconds.
            self._alarm = self._loop.call_later(max(deadline - now, 0.001), self._play)
