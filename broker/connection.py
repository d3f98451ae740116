"""One MQTT connection that batches what it sends and comes back when it is lost."""

import asyncio
import contextlib
import heapq
import itertools
import logging
import random
import socket
import uuid
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from typing import Any, TypeVar

import aiomqtt
from msgspec import Struct

from broker import frames
from broker.address import Address, BrokerError

log = logging.getLogger(__name__)
T = TypeVar("T")

BATCH_SECONDS = 0.003
_MESSAGES_PER_FRAME = 500
_INCOMING_LIMIT = 10_000
_CONNECT_SECONDS = 5.0
_PARTING_SECONDS = 1.0
_KEEPALIVE_SECONDS = 30
_FIRST_RETRY, _LONGEST_RETRY = 0.05, 1.0
_BAD_CREDENTIALS = (4, 5, 134, 135)


def run(main: Coroutine[Any, Any, T]) -> T:
    """Like `asyncio.run`, on uvloop where that exists."""
    try:
        import uvloop
    except ImportError:
        return asyncio.run(main)
    return uvloop.run(main)


def client(address: Address, will: aiomqtt.Will | None = None) -> aiomqtt.Client:
    """A client for one attempt: aiomqtt 2 cannot reconnect an old one."""
    made = aiomqtt.Client(
        address.host,
        address.port,
        username=address.username,
        password=address.password,
        identifier=f"antlab-{uuid.uuid4().hex[:16]}",
        tls_params=aiomqtt.TLSParameters() if address.tls else None,
        will=will,
        timeout=_CONNECT_SECONDS,
        keepalive=_KEEPALIVE_SECONDS,
        max_queued_incoming_messages=_INCOMING_LIMIT,
        # Nagle's algorithm would add about 40 ms to every hop.
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
    made.pending_calls_threshold = _INCOMING_LIMIT
    return made


def unreachable(address: Address, error: aiomqtt.MqttError) -> BrokerError:
    if isinstance(error, aiomqtt.MqttCodeError) and getattr(error.rc, "value", error.rc) in _BAD_CREDENTIALS:
        return BrokerError(f"the broker at {address} refused the user name or password")
    return BrokerError(f"cannot reach the broker at {address} ({error}); start it, or check --broker")


class Connection:
    """Sends messages at QoS 0, each publish carrying all that was queued for its topic meanwhile.

    Nothing is kept for later while the broker is away: every user of this class copes with loss.
    """

    def __init__(
        self,
        address: Address,
        subscriptions: Sequence[str],
        on_frame: Callable[[str, bytes], None],
        *,
        on_change: Callable[[bool], None] = lambda connected: None,
        will: tuple[str, Struct] | None = None,
        batch_seconds: float = BATCH_SECONDS,
    ) -> None:
        self.address = address
        self.connected = False
        self.publishes = 0
        self._subscriptions = subscriptions
        self._on_frame = on_frame
        self._on_change = on_change
        self._will = aiomqtt.Will(will[0], frames.encode([will[1]])) if will else None
        self._batch_seconds = batch_seconds
        self._loop = asyncio.get_running_loop()
        self._queued: dict[str, list[Struct]] = {}
        self._delayed: list[tuple[float, int, str, Sequence[Struct]]] = []
        self._order = itertools.count()
        self._work = asyncio.Event()
        self._opened = asyncio.Event()
        self._drained = asyncio.Event()
        self._drained.set()

    def send(self, topic: str, messages: Sequence[Struct], delay: float = 0.0) -> None:
        """Queue `messages`. A `delay` within the batching window is already paid for by it."""
        if not self.connected:
            return
        if delay > self._batch_seconds:
            wait = delay - self._batch_seconds
            heapq.heappush(self._delayed, (self._loop.time() + wait, next(self._order), topic, messages))
            self._loop.call_later(wait, self._release_delayed)
        else:
            self._queued.setdefault(topic, []).extend(messages)
            self._drained.clear()
            self._work.set()

    @contextlib.asynccontextmanager
    async def kept_open(self, patience: float = 0.0) -> AsyncIterator[None]:
        """Enter once connected, stay connected within, and send what is still queued on leaving.

        Raises `BrokerError` if the broker cannot be reached within the first `patience` seconds.
        """
        keeper = asyncio.create_task(self._keep_open(patience))
        opened = asyncio.create_task(self._opened.wait())
        try:
            await asyncio.wait([keeper, opened], return_when=asyncio.FIRST_COMPLETED)
            if keeper.done():
                keeper.result()
            yield
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._drained.wait(), _PARTING_SECONDS)
        finally:
            opened.cancel()
            # In Python 3.11, the wait_for inside aiomqtt can swallow a cancellation.
            while not keeper.done():
                keeper.cancel()
                await asyncio.wait([keeper], timeout=_PARTING_SECONDS)

    async def _keep_open(self, patience: float) -> None:
        give_up: float | None = self._loop.time() + patience
        retry = _FIRST_RETRY
        while True:
            try:
                async with client(self.address, self._will) as mqtt:
                    await mqtt.subscribe([(topic, 0) for topic in self._subscriptions])
                    give_up, retry = None, _FIRST_RETRY
                    await self._serve(mqtt)
            except aiomqtt.MqttError as error:
                if give_up is not None and self._loop.time() >= give_up:
                    raise unreachable(self.address, error) from None
                if give_up is None and retry == _FIRST_RETRY:
                    log.warning("lost the broker at %s; reconnecting", self.address)
            # Jitter keeps a lab's routers from storming a broker that has just come back.
            await asyncio.sleep(retry * random.uniform(0.5, 1.0))
            retry = min(2 * retry, _LONGEST_RETRY)

    async def _serve(self, mqtt: aiomqtt.Client) -> None:
        self.connected = True
        self._opened.set()
        tasks = [asyncio.create_task(self._read(mqtt)), asyncio.create_task(self._write(mqtt))]
        try:
            self._on_change(True)
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            self.connected = False
            self._queued.clear()
            self._drained.set()
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            self._on_change(False)

    async def _read(self, mqtt: aiomqtt.Client) -> None:
        async for message in mqtt.messages:
            try:
                self._on_frame(message.topic.value, message.payload)
            except Exception:
                log.exception("dropped a frame on %r", message.topic.value)

    async def _write(self, mqtt: aiomqtt.Client) -> None:
        size = _MESSAGES_PER_FRAME if self._batch_seconds else 1
        while True:
            await self._work.wait()
            await asyncio.sleep(self._batch_seconds)
            self._work.clear()
            queued, self._queued = self._queued, {}
            # Started together, the publishes reach the socket in one pass of the event loop.
            publishes = [
                mqtt.publish(topic, frames.encode(messages[start : start + size]), timeout=float("inf"))
                for topic, messages in queued.items()
                for start in range(0, len(messages), size)
            ]
            self.publishes += len(publishes)
            await asyncio.gather(*publishes)
            if not self._queued:
                self._drained.set()

    def _release_delayed(self) -> None:
        # One heap, rather than a timer's own order, keeps equally delayed messages in sequence.
        _, _, topic, messages = heapq.heappop(self._delayed)
        self.send(topic, messages)
