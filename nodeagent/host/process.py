"""Runs one router in real time: the adapter between the core and the broker."""

import asyncio
import gc
import logging
import os
import signal
import socket
import time
from collections import defaultdict
from collections.abc import Coroutine
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from broker import topics
from broker.address import Address
from broker.connection import BATCH_SECONDS, LONGEST_RETRY, Connection
from broker.frames import BadFrame, Decoder
from broker.scheduling import collect_seldom, prefer_batches
from nodeagent.core.control import Ask, Config, DataPlaneConfig, Dismiss, Gone, Presence, Readings, Settings, ToRouter
from nodeagent.core.messages import Message, Transmit, link_messages
from nodeagent.core.protocol import CannotLoad, find_protocol
from nodeagent.core.router import Router
from nodeagent.host.messages import Keep, Kept, PacketLimit
from nodeagent.host.own_protocol import accept_protocol
from nodeagent.kernel.errors import DataPlaneError

# Only a router that forwards real packets loads these.
if TYPE_CHECKING:
    from nodeagent.host.igp_driver import IgpDriver
    from nodeagent.host.lab_driver import LabDriver
    from nodeagent.kernel.dataplane import DataPlane

log = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 2.0
_JOIN_RETRY_SECONDS = 1.0
_LOG_WAITING_AFTER_SECONDS = 15.0
_REPORT_SECONDS, _REPORT_HOP_TIMES = 0.05, 25
_LONGEST_SLACK = 0.04
_COLLECTION_SECONDS = 30.0
LARGEST_LINK_FRAME = 4 * 2**20


class Refused(Exception):
    """The lab does not want this router. The message says why."""


class RouterProcess:
    """Connects, asks the orchestrator for its configuration, and then needs only its neighbours.

    With `only_links` there is no orchestrator: it uses no topics but those links', and a subclass configures it.
    """

    def __init__(
        self,
        lab: str,
        name: str,
        address: Address,
        batch_seconds: float = BATCH_SECONDS,
        heartbeat_file: Path | None = None,
        forked: bool = False,
        protocol: str = "",
        only_links: topics.Topics | None = None,
    ) -> None:
        # The protocol that this process was started with and has loaded, if any.
        self._protocol = protocol
        self._errors_logged = 0
        self._name = name
        self._forked = forked
        self._heartbeat_file = heartbeat_file
        self._topics = only_links or topics.Topics(lab)
        self._has_orchestrator = only_links is None
        self._loop = asyncio.get_running_loop()
        self._instance = _microseconds()
        self._host = socket.gethostname()
        self._revision = 0
        self._router: Router | None = None
        self._dataplane: DataPlane | None = None
        self._igp: IgpDriver | None = None
        # The same driver, if the real router is a lab's.
        self._lab_igp: LabDriver | None = None
        self._measuring: asyncio.Task[None] | None = None
        self._control = Decoder(ToRouter | PacketLimit | Keep)
        self._kept = Kept(0, None)
        self._links = Decoder(link_messages(()))
        self._link_topics: dict[str, str] = {}
        self._connection = Connection(
            address,
            [*[self._topics.control(name)] * self._has_orchestrator, self._topics.links_into(name)],
            self._on_frame,
            on_change=self._on_connection,
            after_frames=self._wake_router,
            will=(self._topics.telemetry(name), Gone(self._instance)) if self._has_orchestrator else None,
            batch_seconds=batch_seconds,
            ask_limit=not forked,
        )
        self._ended: asyncio.Future[BaseException | None] = self._loop.create_future()
        self._timer: asyncio.TimerHandle | None = None
        self._timer_at = 0.0
        self._reported_at = float("-inf")
        self._has_news = False
        # The time that the machine's load adds to a hop. As it grows, reports get rarer and the timer may fire later.
        self._hop_time = 0.0
        self._publishes_at_boot = 0
        # Since when the router's clock has stood still, if it does.
        self._stopped_at: float | None = None
        self._time_stopped = 0.0

    async def run(self, patience: float) -> None:
        """Run until dismissed or signalled. `patience` is how many seconds to wait for the first connection."""
        prefer_batches()
        collect_seldom()
        self._loop.call_later(_COLLECTION_SECONDS, self._collect_garbage)
        for number in (signal.SIGINT, signal.SIGTERM):
            self._loop.add_signal_handler(number, self._end, None)
        self._loop.call_later(_LOG_WAITING_AFTER_SECONDS, self._log_waiting)
        serving = self._watched(self._serve(patience))
        try:
            error = await asyncio.shield(self._ended)
        finally:
            self._end(None)
            # The ports wake first, since a broker that hangs may hold the rest up.
            failed = self._igp.close("the agent is stopping") if self._igp else []
            if not self._connection.connected:
                serving.cancel()
            await asyncio.wait([serving])
        if error or failed:
            raise error or DataPlaneError("; ".join(failed))

    async def _serve(self, patience: float) -> None:
        async with self._connection.kept_open(patience):
            await asyncio.shield(self._ended)
            # A clean disconnection cancels the will.
            if self._has_orchestrator:
                self._connection.publish(self._topics.telemetry(self._name), [Gone(self._instance)])

    def _watched(self, work: Coroutine[None, None, None]) -> asyncio.Task[None]:
        """A task whose failure ends the process."""
        task = self._loop.create_task(work)
        task.add_done_callback(lambda _: self._end(None if task.cancelled() else task.exception()))
        return task

    def _collect_garbage(self) -> None:
        """Python would put a full collection off for hours, while each lost adjacency leaves a cycle behind."""
        gc.collect()
        self._loop.call_later(_COLLECTION_SECONDS, self._collect_garbage)

    def _log_waiting(self) -> None:
        if self._connection.connected and not self._revision:
            log.info("%s is waiting for its lab's orchestrator on %s", self._name, self._connection.address)

    def _end(self, error: BaseException | None) -> None:
        if not self._ended.done():
            self._ended.set_result(error)

    def _now(self) -> float:
        return self._loop.time() - self._time_stopped

    def _set_shared_time(self) -> None:
        if self._router:
            self._router.clock.offset = time.time() - self._now()

    def _on_connection(self, connected: bool) -> None:
        """While the broker is away, all neighbours are silent and none is dead, so the router's clock stands still.

        Where the IGP routes it goes on, since the traffic does, and a router that hears nobody must wake its ports.
        """
        if not connected:
            if not (self._router and find_protocol(self._router.settings.protocol).routed_by_igp):
                self._stopped_at = self._loop.time()
            return
        if self._stopped_at is not None:
            self._time_stopped += self._loop.time() - self._stopped_at
            self._stopped_at = None
            self._set_shared_time()
            if self._router:
                # Each neighbour reconnects only when its own back-off ends.
                self._router.extend_dead_interval(2 * LONGEST_RETRY)
        self._reported_at = float("-inf")
        self._on_timer()

    def _on_frame(self, topic: str, payload: bytes) -> None:
        if self._ended.done() or not self._connection.connected:
            return
        kind, sender = topics.parse(topic)
        try:
            if kind == "control" and self._has_orchestrator:
                for message in self._control.decode(payload):
                    self._on_control(message)
            elif router := self._router:
                now = self._now()
                for message in self._links.decode(payload):
                    router.receive(sender, message, now)
        except Exception as error:
            if isinstance(error, CannotLoad | DataPlaneError) and not self._revision:
                self._end(error if isinstance(error, DataPlaneError) else Refused(error))
                return
            # A well-formed frame can still hold nonsense, and no frame may bring the router down.
            if not isinstance(error, BadFrame):
                log.exception("%s dropped a frame from %r", self._name, sender)
            if self._router:
                for kind in ("dropped", "bad_frames", *(() if isinstance(error, BadFrame) else ("exceptions",))):
                    self._router.counters[kind] += 1

    def _on_control(self, message: ToRouter | PacketLimit | Keep) -> None:
        match message:
            case Dismiss() if message.instance == self._instance:
                self._end(Refused(message.complaint) if message.complaint else None)
            case Ask() if self._router:
                self._router.ask(message, self._now())
            case PacketLimit(size):
                self._connection.lower_packet_limit(size)
            case Keep(_, None):
                self._connection.publish(self._topics.telemetry(self._name), [self._kept])
            case Keep(checksum, data):
                self._kept = Kept(checksum, data)
                self._connection.publish(self._topics.telemetry(self._name), [Kept(checksum, None)])
            case Config():
                if message.revision > self._revision:
                    self._configure(message)
                elif message.revision < self._revision and self._router:
                    self._router.counters["dropped"] += 1
                self._reported_at = float("-inf")

    def _configure(self, config: Config) -> None:
        router = self._router
        if config.dataplane and config.dataplane.frr:
            config = (self._lab_igp or self._attach_to_frr(config)).take(config)
        elif config.dataplane and not self._dataplane:
            self._attach(config.dataplane)
        if config.failed:
            self._router = None
        elif router and _can_go_on(router, config):
            router.configure(config, self._now())
        else:
            accept_protocol(config.settings.protocol, self._protocol)
            router = self._router = Router(self._name, config, _microseconds(), self._now())
            self._set_shared_time()
            self._links = Decoder(link_messages(router.protocol.messages), LARGEST_LINK_FRAME)
            self._publishes_at_boot = self._connection.publishes
            log.info("%s is running %s on %d links", self._name, config.settings.protocol, len(config.ports))
        self._link_topics = {port.neighbour: self._topics.link(self._name, port.neighbour) for port in config.ports}
        self._revision = config.revision

    def _attach(self, config: DataPlaneConfig) -> None:
        from nodeagent.kernel.dataplane import DataPlane

        self._dataplane = DataPlane(self._name, config)
        self._measuring = self._loop.create_task(self._dataplane.measure(self._on_traffic))

    def _attach_to_frr(self, config: Config) -> "LabDriver":
        from nodeagent.host.lab_driver import LabDriver

        self._lab_igp = LabDriver(self._name, config)
        self._drive(self._lab_igp)
        return self._lab_igp

    def _drive(self, igp: "IgpDriver") -> None:
        """From now on a real router follows this one. It wakes when `run` ends, as it also does at a hang-up."""
        self._igp = igp
        self._measuring = self._watched(igp.run(self._on_readings))
        self._loop.add_signal_handler(signal.SIGHUP, self._end, None)
        self._loop.call_soon(self._on_timer)

    def _on_readings(self, readings: Readings) -> None:
        if self._lab_igp:
            readings, is_news = self._lab_igp.with_injected(readings)
            self._has_news |= is_news
        if self._router:
            self._router.read(readings, self._now())
            self._wake_router()

    def _on_traffic(self) -> None:
        self._has_news = True
        self._wake_router()

    def _on_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
        self._wake_router()

    def _wake_router(self) -> None:
        if self._stopped_at is None and not self._ended.done():
            try:
                if self._router:
                    self._router.wake(self._now())
                    if self._dataplane:
                        self._router.measure(self._dataplane.measured, self._now())
            except Exception:
                log.exception("a timer of %s failed", self._name)
                if self._igp:
                    self._end(DataPlaneError("the protocol has failed, and no port may sleep without it"))
                if self._router:
                    self._router.counters["exceptions"] += 1
            finally:
                self._flush()

    def _flush(self) -> None:
        """Send the router's messages, report if that is due, and set the one timer for the next deadline."""
        deadline = None
        if self._igp:
            self._igp.write(self._router)
        if self._dataplane:
            try:
                self._dataplane.write(self._router)
            except DataPlaneError as error:
                # Its neighbours must not be told of paths that the kernel does not have.
                self._end(error)
                return
        if router := self._router:
            if router.radio:
                self._send_on_air(router)
            else:
                self._send_on_links(router)
            self._has_news = self._has_news or router.has_news
            deadline = router.next_deadline()
        now, due = self._now(), self._report_due()
        if now >= due:
            self._report(now)
            due = self._report_due()
        if deadline is not None and deadline < due:
            due = deadline
        # A timer whose deadline has passed is replaced too: an arriving frame woke us first, and its work is done.
        if self._timer is None or due < self._timer_at or self._timer_at <= now:
            if self._timer:
                self._timer.cancel()
            self._timer_at = due
            # uvloop counts whole milliseconds, and would spin through the last fraction of one.
            slack = min(max(self._hop_time, 0.0), _LONGEST_SLACK)
            self._timer = self._loop.call_later(max(due - now + slack, 0.001) if due > now else 0, self._on_timer)

    def _send_on_air(self, router: Router) -> None:
        if transmissions := [Transmit(to, message) for to, message in router.drain()]:
            self._connection.send(self._topics.air(self._name), transmissions)

    def _send_on_links(self, router: Router) -> None:
        batches: defaultdict[str, list[Message]] = defaultdict(list)
        urgent: set[str] = set()
        for neighbour, message in router.drain():
            batches[neighbour].append(message)
            if not message.can_wait:
                urgent.add(neighbour)
        for neighbour, batch in batches.items():
            port = router.ports[neighbour]
            if port.channel and port.channel.piggyback_ack():
                batch += [ack for _, ack in router.drain()]
                # The acknowledgement measures the round trip, so it must not be held back.
                urgent.add(neighbour)
            topic = self._link_topics[neighbour]
            self._connection.send(topic, batch, port.config.delay, can_wait=neighbour not in urgent)

    def _report_due(self) -> float:
        router = self._router
        if router is None:
            return self._reported_at + (HEARTBEAT_SECONDS if self._revision else _JOIN_RETRY_SECONDS)
        if router.round_ended or router.answers:
            return self._reported_at
        wait = max(_REPORT_SECONDS, _REPORT_HOP_TIMES * self._hop_time) if self._has_news else HEARTBEAT_SECONDS
        return self._reported_at + min(wait, HEARTBEAT_SECONDS)

    def _report(self, now: float) -> None:
        self._reported_at, self._has_news = now, False
        frame: list[Struct] = [Presence(self._instance, self._host, os.getpid(), self._forked, self._revision)]
        if router := self._router:
            self._hop_time = router.hop_time() - max((port.config.delay for port in router.ports.values()), default=0.0)
            router.counters["publishes"] = self._connection.publishes - self._publishes_at_boot
            telemetry = router.telemetry()
            if self._dataplane:
                telemetry = replace(telemetry, kernel=self._dataplane.report(router))
            if self._lab_igp:
                telemetry = self._lab_igp.completed(telemetry)
            frame += [telemetry, *router.answers]
            router.answers.clear()
            self._log_errors(router)
        if self._has_orchestrator:
            self._connection.publish(self._topics.telemetry(self._name), frame)
        if self._heartbeat_file and self._revision and self._connection.connected:
            self._touch(self._heartbeat_file)

    def _log_errors(self, router: Router) -> None:
        """A forked router shares its orchestrator's log, where each error is written once for all the routers."""
        if not self._forked:
            for error in router.errors[self._errors_logged :]:
                log.warning("%s", error)
            self._errors_logged = max(self._errors_logged, len(router.errors))

    def _touch(self, file: Path) -> None:
        try:
            file.touch()
        except OSError as error:
            log.warning("%s cannot write its heartbeat file %s: %s", self._name, file, error.strerror)
            self._heartbeat_file = None


def _can_go_on(router: Router, config: Config) -> bool:
    is_same = _built_from(router.settings) == _built_from(config.settings) and router.igp.plan == config.plan
    return is_same and router.revision >= config.restart


def _built_from(settings: Settings) -> object:
    """What a protocol reads only once. A router that outlives its lab starts afresh if the next one differs in this."""
    return settings.protocol, settings.parameters, settings.indirect_cost


def _microseconds() -> int:
    return time.time_ns() // 1000
