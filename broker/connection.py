"""One MQTT connection that batches what it sends and reconnects when it is lost."""

import asyncio
import contextlib
import heapq
import itertools
import logging
import random
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from typing import Any, TypeVar

import aiomqtt
from msgspec import Struct

from broker import frames, packets, pieces
from broker.address import Address, BrokerError
from broker.client import AnyClient, make_client, new_identifier, refusal, subscribe, unreachable
from broker.pieces import MARKER

log = logging.getLogger(__name__)
T = TypeVar("T")

# The shortest time between two writes.
BATCH_SECONDS = 0.003
# The longest that a message sent with `can_wait` is held back, to share a publish with others on its topic.
_HOLD_BACK_SECONDS = 0.03
_BROKER_SECONDS = 0.001
_MESSAGES_PER_FRAME = 500
_FIRST_RETRY, LONGEST_RETRY = 0.05, 1.0


def run(main: Coroutine[Any, Any, T]) -> T:
    """Like `asyncio.run`, on uvloop where that exists."""
    try:
        import uvloop
    except ImportError:
        # Windows's default loop cannot watch a socket, as the MQTT client needs.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            return runner.run(main)
    return uvloop.run(main)


class Connection:
    """Sends messages at QoS 0, each publish carrying all that was queued for its topic meanwhile.

    With `batch_seconds` 0, each message is a publish of its own. Nothing is kept for later while the broker is away:
    every user of this class copes with loss. An outage is logged unless `quiet`.

    A frame that would make a packet larger than `packet_limit` travels in pieces. The broker is asked for its limit
    after each outage, and with `ask_limit` on the first connection too.
    """

    def __init__(
        self,
        address: Address,
        subscriptions: Sequence[str],
        on_frame: Callable[[str, bytes], None],
        *,
        on_change: Callable[[bool], None] = lambda connected: None,
        after_frames: Callable[[], None] = lambda: None,
        will: tuple[str, Struct] | None = None,
        batch_seconds: float = BATCH_SECONDS,
        quiet: bool = False,
        ask_limit: bool = False,
    ) -> None:
        self.address = address
        self.publishes = 0
        self.packet_limit = pieces.DEFAULT_PACKET_LIMIT
        self._ask_limit = ask_limit
        self._reassembly = pieces.Reassembly()
        self._expiry_timer: asyncio.TimerHandle | None = None
        self._subscriptions = subscriptions
        self._on_frame = on_frame
        self._after_frames = after_frames
        self._on_change = on_change
        self._will = aiomqtt.Will(will[0], frames.encode([will[1]])) if will else None
        self._batch_seconds = batch_seconds
        self._log_level = logging.DEBUG if quiet else logging.WARNING
        self._loop = asyncio.get_running_loop()
        self._client: AnyClient | None = None
        self._opened = asyncio.Event()
        self._queued: dict[str, list[Struct]] = {}
        self._due: dict[str, None] = {}
        self._flushed_at = 0.0
        self._handling_frames = False
        self._flush_timer: asyncio.TimerHandle | None = None
        self._hold_back_timer: asyncio.TimerHandle | None = None
        self._delayed: list[tuple[float, int, str, Sequence[Struct]]] = []
        self._order = itertools.count()

    @property
    def connected(self) -> bool:
        return self._client is not None

    def send(self, topic: str, messages: Sequence[Struct], delay: float = 0.0, *, can_wait: bool = False) -> None:
        """Queue `messages`. The broker itself takes about a millisecond, so a `delay` up to that adds nothing."""
        if self._client is None:
            return
        if (wait := delay - _BROKER_SECONDS) > 0:
            heapq.heappush(self._delayed, (self._loop.time() + wait, next(self._order), topic, messages))
            self._loop.call_later(wait, self._release_delayed)
            return
        self._queued.setdefault(topic, []).extend(messages)
        if can_wait and self._batch_seconds:
            self._hold_back_timer = self._hold_back_timer or self._loop.call_later(_HOLD_BACK_SECONDS, self._flush_all)
        else:
            self._due[topic] = None
            if not self._handling_frames:
                self._flush_soon()

    def publish(self, topic: str, messages: Sequence[Struct], *, retain: bool = False) -> None:
        """Send one frame now. With `retain`, the broker keeps it for later subscribers; an empty one clears that.

        A broker retains only one packet, so such a frame must be no longer than `largest_payload`.
        """
        if self._client:
            frame = frames.encode(messages) if messages else b""
            packet = packets.publish(topic, frame, retain=retain)
            publishes = (
                [packet] if len(packet) <= self.packet_limit else pieces.publishes(topic, frame, self.packet_limit)
            )
            self._client.send(b"".join(publishes))
            self.publishes += len(publishes)

    def largest_payload(self, topic: str) -> int:
        return packets.largest_payload(topic, self.packet_limit)

    def lower_packet_limit(self, limit: int) -> None:
        self.packet_limit = max(min(self.packet_limit, limit), pieces.LOWEST_PACKET_LIMIT)

    async def learn_packet_limit(self) -> None:
        """Keep to the limit that the broker states. Raises `BrokerError` if that is too low for a lab."""
        # Few routers ever need this module.
        from broker.stated_limit import stated_limit

        self.lower_packet_limit(await stated_limit(self.address))

    @contextlib.asynccontextmanager
    async def kept_open(self, patience: float = 0.0) -> AsyncIterator[None]:
        """Enter once connected, stay connected within, and send what is still queued on leaving.

        Raises `BrokerError` if the broker cannot be reached within the first `patience` seconds, and at once if it
        refuses our credentials or a subscription, if we refuse its certificate, or if its size limit is too low.
        """
        connecting = asyncio.create_task(self._keep_open(patience))
        opened = asyncio.create_task(self._opened.wait())
        try:
            await asyncio.wait([connecting, opened], return_when=asyncio.FIRST_COMPLETED)
            if connecting.done():
                connecting.result()
            yield
        finally:
            self._flush_all()
            opened.cancel()
            # In Python 3.11, the wait_for inside aiomqtt can swallow a cancellation.
            while not connecting.done():
                connecting.cancel()
                await asyncio.wait([connecting], timeout=1.0)

    async def _keep_open(self, patience: float) -> None:
        give_up: float | None = self._loop.time() + patience
        retry = _FIRST_RETRY
        logged = ""
        # With the same id, the broker ends a lost session when the next begins. If the old session timed out
        # instead, the broker would publish our will long after we had reconnected.
        identifier = new_identifier()
        while True:
            client = make_client(self.address, self._on_frames, self._will, identifier)
            try:
                async with client:
                    # The broker may have hung up because a packet was too large, or restarted with another limit.
                    if self._ask_limit or give_up is None:
                        await self.learn_packet_limit()
                    await subscribe(client, self.address, self._subscriptions)
                    if logged:
                        log.log(self._log_level, "the broker at %s is back", self.address)
                    give_up, retry, logged = None, _FIRST_RETRY, ""
                    await self._serve(client)
            except (aiomqtt.MqttError, BrokerError) as error:
                refused = error if isinstance(error, BrokerError) else await self._refusal(error)
                if give_up is not None and (refused or self._loop.time() >= give_up):
                    raise refused or unreachable(self.address, error) from None
                if give_up is None and logged != (logged := str(refused or f"lost the broker at {self.address}")):
                    log.log(self._log_level, "%s; reconnecting", logged)
            # Jitter keeps a lab's routers from all reconnecting at once to a broker that has just come back.
            await asyncio.sleep(retry * random.uniform(0.5, 1.0))
            retry = min(2 * retry, LONGEST_RETRY)

    async def _refusal(self, error: aiomqtt.MqttError) -> BrokerError | None:
        """The error to report if no retry would cure this one."""
        refused = refusal(self.address, error)
        # A broker that never let us in may have found our CONNECT too large.
        if not (refused or self._opened.is_set() or isinstance(error.__context__, ConnectionRefusedError)):
            try:
                await self.learn_packet_limit()
            except BrokerError as too_low:
                return too_low
        return refused

    async def _serve(self, client: AnyClient) -> None:
        self._client = client
        self._opened.set()
        try:
            self._on_change(True)
            await client.until_lost()
        finally:
            self._client = None
            self._queued.clear()
            self._on_change(False)

    def _on_frames(self, arrived: list[tuple[str, bytes]]) -> None:
        self._handling_frames = True
        try:
            for topic, payload in arrived:
                if payload and payload[0] == MARKER:
                    self._on_piece(topic, payload)
                else:
                    self._on_frame(topic, payload)
            self._after_frames()
            # If the batching interval has passed, write the replies now, which saves waking up for a timer.
            if self._due and self._loop.time() >= self._flushed_at + self._batch_seconds:
                self._flush()
        except Exception:
            log.exception("dropped frames from %s", self.address)
        self._handling_frames = False
        if self._due:
            self._flush_soon()

    def _on_piece(self, topic: str, piece: bytes) -> None:
        frame = self._reassembly.add(topic, piece, self._loop.time())
        if frame is not None:
            self._on_frame(topic, frame)
        elif self._expiry_timer is None:
            self._expire_pieces()

    def _expire_pieces(self) -> None:
        self._reassembly.expire(self._loop.time())
        held = self._reassembly.held_bytes
        self._expiry_timer = self._loop.call_later(pieces.EXPIRY_SECONDS, self._expire_pieces) if held else None

    def _flush_soon(self) -> None:
        if self._flush_timer is None:
            wait = max(self._flushed_at + self._batch_seconds - self._loop.time(), 0.0)
            self._flush_timer = self._loop.call_later(wait, self._flush)

    def _flush(self) -> None:
        size = _MESSAGES_PER_FRAME if self._batch_seconds else 1
        if self._flush_timer:
            self._flush_timer.cancel()
        due, self._due, self._flush_timer, self._flushed_at = self._due, {}, None, self._loop.time()
        publishes = []
        for topic in due:
            messages = self._queued.pop(topic, [])
            for start in range(0, len(messages), size):
                frame = frames.encode(messages[start : start + size])
                if len(packet := packets.publish(topic, frame)) <= self.packet_limit:
                    publishes.append(packet)
                else:
                    publishes += pieces.publishes(topic, frame, self.packet_limit)
        if publishes and self._client:
            for data in [b"".join(publishes)] if self._batch_seconds else publishes:
                self._client.send(data)
            self.publishes += len(publishes)

    def _flush_all(self) -> None:
        self._hold_back_timer = None
        self._due = dict.fromkeys(self._queued)
        self._flush()

    def _release_delayed(self) -> None:
        # Timers with the same deadline may fire in any order, so each takes the earliest entry of one heap.
        _, _, topic, messages = heapq.heappop(self._delayed)
        self.send(topic, messages)
