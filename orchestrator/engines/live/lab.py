"""A lab in real time, whose routers are processes on a broker."""

import asyncio
import contextlib
import itertools
import time
from collections.abc import Collection, Coroutine
from typing import Any, TypeVar

from broker import topics
from broker.address import Address
from broker.connection import Connection
from broker.embedded import EmbeddedBroker
from broker.frames import BadFrame, Decoder
from nodeagent.core import control
from nodeagent.host.messages import Kept
from orchestrator.conductor.journey import Journey
from orchestrator.conductor.kinds import make_conductor
from orchestrator.conductor.real_traffic import RealTraffic
from orchestrator.conductor.report import full_report, summary, view
from orchestrator.conductor.shown import with_true_power
from orchestrator.engines.live.air import Air
from orchestrator.engines.live.faults import LiveFaults
from orchestrator.engines.live.handover import Handover
from orchestrator.engines.live.local_routers import LocalRouters
from orchestrator.engines.live.packet_limit import BrokerLimit
from orchestrator.engines.live.roster import Roster
from orchestrator.engines.live.router_storage import RouterStorage
from orchestrator.engines.live.waiting import until
from orchestrator.errors import NotReached
from orchestrator.model import events
from orchestrator.model.dataplane import DataPlane
from orchestrator.scenarios.scenario import Scenario
from orchestrator.schema import journey as schema
from orchestrator.schema.live import RouterTables, Trace, View, ViewExtras
from orchestrator.schema.report import Report, Summary
from topologies.errors import InputError

_BUSY_TICK, _IDLE_TICK = 0.02, 0.25
_REPEAT_SECONDS = 0.5
_ANSWER_SECONDS, _SIGHTING_SECONDS = 8.0, 4.0
_DISMISSALS = 6
_Figures = TypeVar("_Figures", bound=Summary)


class LiveLab:
    """Connects a conductor to the broker: it sends configurations and commands, and hands the reports in.

    `launching.live_lab` makes one.
    """

    def __init__(
        self,
        name: str,
        scenario: Scenario,
        address: Address,
        spawner: LocalRouters | None,
        local: Collection[str],
        own_broker: EmbeddedBroker | None = None,
        dataplane: DataPlane | None = None,
    ) -> None:
        self.name = name
        # Revisions start from the clock, so that routers which outlived an earlier orchestrator accept ours.
        now, revision = asyncio.get_running_loop().time(), time.time_ns() // 1000
        self.conductor = conductor = make_conductor(
            scenario.network,
            scenario.settings,
            now,
            scenario.timeline,
            scenario.expect,
            revision,
            scenario.times,
            scenario.igp,
            dataplane.frr if dataplane else None,
        )
        self._dataplane = dataplane
        if dataplane:
            conductor.real_traffic = RealTraffic(dataplane, conductor.world, conductor.observer)
        self.address = address
        self.topics = topics.Topics(name)
        medium = conductor.kind.medium
        # Only routers that run on their own can outlive an orchestrator.
        has_remote = len(local) < len(conductor.revisions)
        subscriptions = [self.topics.all_telemetry]
        subscriptions += [self.topics.all_air] if medium else []
        subscriptions += [self.topics.handover] if has_remote else []
        self.connection = Connection(address, subscriptions, self._on_frame, on_change=self._on_connection)
        self.broker_limit = BrokerLimit(self.connection, self.topics, conductor.revisions, has_remote)
        self._air = Air(conductor.world, medium, self.connection, self.topics) if medium else None
        self.bad_frames = 0
        self._loop = asyncio.get_running_loop()
        self._spawner = spawner
        self._local = local
        self._killed: set[str] = set()
        # No router is configured until all have connected. Otherwise each arrival would make all the others revise
        # their distances.
        self._not_yet_connected = set(local)
        self._conducting = False
        self.roster = Roster(conductor.revisions, self._on_presence)
        self._storage = RouterStorage(self.connection, self.topics, self.roster, conductor.revisions.keys() - local)
        self.handover = (
            Handover(conductor, scenario, self.connection, self.topics.handover, self._storage) if has_remote else None
        )
        self.faults = LiveFaults(conductor, self.roster, self.connection, self.topics, spawner, local, own_broker)
        self._decoder = Decoder(control.FromRouter | Kept)
        self._configured_at: dict[str, float] = {}
        self._requests = itertools.count(time.time_ns())
        self._answers: dict[int, asyncio.Future[Any]] = {}
        self._journeys: dict[int, Journey] = {}

    def inject(self, event: events.Event) -> Coroutine[Any, Any, None]:
        """Apply `event` now. Awaiting the result delivers it, until the routers concerned have acknowledged it."""
        if obstacle := self.faults.obstacle(event):
            raise InputError(obstacle)
        commands = self.conductor.inject(event, self._loop.time())
        if self.handover:
            self.handover.save()

        async def deliver() -> None:
            if self._dataplane:
                self._dataplane.follow(self.conductor.world)
            if isinstance(event, events.FailNode | events.RestoreNode) and event.router in self._local:
                await self._kill_or_start(event)
            self.faults.inflict(event)
            self._send_configs()
            await asyncio.gather(*(self._command(name, command) for name, command in commands))
            await until(lambda: not self._lagging(), _ANSWER_SECONDS)

        return deliver()

    async def show(self, name: str) -> RouterTables:
        self.conductor.world.require_running(name)
        return with_true_power(await self.ask(name, control.Show()), self.conductor.world, self.conductor.observer)

    async def trace(self, source: str, target: str) -> Trace:
        """Where a probe that follows the installed entries goes. `path` is None if it does not arrive."""
        self.conductor.world.require_flow(source, target)
        ended: Any = {"arrived": False, "path": []}
        if walked := self.conductor.kind.trace(source, target):
            ended = {"arrived": walked[-1] == target, "path": list(walked)}
        elif self.conductor.world.is_up(source):
            with contextlib.suppress(NotReached):
                ended = await self.ask(source, control.Trace(target))
        path = ended["path"]
        return {"from": source, "to": target, "path": path if ended["arrived"] else None, "reached": path}

    async def follow(self, source: str, target: str) -> schema.Journey:
        """Launch one ant of the flow, and wait for as long as news of it keeps coming."""
        journey, request = Journey(self.conductor.world, source, target), next(self._requests)
        self._journeys[request] = journey
        try:
            await self._repeat(source, control.Ask(request, control.Follow(target)), _ANSWER_SECONDS)
            patience, seen = _SIGHTING_SECONDS + max(self.conductor.world.delays.values(), default=0.0), -1
            while seen < (seen := journey.sightings):
                await until(lambda: journey.ended, patience)
        finally:
            del self._journeys[request]
        return journey.document()

    def summary(self) -> Summary:
        return self._with_own_drops(summary(self.conductor, "mqtt", self._loop.time()))

    def report(self, now: float | None = None) -> Report:
        pids = self.roster.local_pids()
        return self._with_own_drops(full_report(self.conductor, "mqtt", now or self._loop.time(), pids))

    async def view(self) -> View:
        self.conductor.kind.update_world(self._loop.time())
        own: ViewExtras = {"lab": self.name, "broker_connected": self.connection.connected}
        return self._with_own_drops(view(self.conductor, "mqtt", self._loop.time(), own))

    async def collect_counts(self) -> None:
        """Have every router report at once, or packets would seem in flight that were only reported late."""
        if not self.conductor.kind.packet_accounts:
            return
        reports = self.conductor.observer.reports
        before = dict(reports)
        for name in before:
            self._send_config(name)
        await until(lambda: all(reports.get(name) is not old for name, old in before.items()), _REPEAT_SECONDS)

    async def dismiss_routers(self) -> None:
        """Tell the routers that run on their own that the lab is over, until they have gone."""

        def remaining() -> dict[str, int]:
            members = self.roster.members.items()
            return {name: member.presence.instance for name, member in members if not member.presence.forked}

        if self.handover:
            self.handover.clear()
        for _ in range(_DISMISSALS):
            for name, instance in remaining().items():
                self.connection.send(self.topics.control(name), [control.Dismiss(instance)])
            if await until(lambda: not remaining(), _REPEAT_SECONDS):
                return

    async def conduct(self) -> None:
        self._conducting, configs_due = True, 0.0
        # A modelled IGP keeps its own time, which may go by fast, and does not depend on the broker.
        has_igp = self.conductor.kind.routed_by_igp
        while True:
            tick = _IDLE_TICK if self.conductor.converged and not (self.roster.has_wills or has_igp) else _BUSY_TICK
            await asyncio.sleep(tick)
            if not self.connection.connected:
                if has_igp:
                    self.conductor.judge(self._loop.time())
                continue
            # Counting ticks, and not the clock, keeps our own lag from passing for the routers' silence.
            self.roster.age(tick)
            now = self._loop.time()
            self.conductor.judge(now)
            if self.handover:
                self.handover.save()
            if self.conductor.reconfigured or now >= configs_due:
                configs_due = now + _REPEAT_SECONDS
                self._send_configs()

    def _with_own_drops(self, report: _Figures) -> _Figures:
        report["messages"]["dropped"] += self.bad_frames
        report["messages"]["bad_frames"] += self.bad_frames
        return report

    async def _kill_or_start(self, event: events.FailNode | events.RestoreNode) -> None:
        assert self._spawner
        name = event.router
        if isinstance(event, events.FailNode):
            self._killed.add(name)
            self._spawner.kill(name)
        elif name in self._killed or name not in self.roster.members:
            self._killed.discard(name)
            self.roster.forget(name)
            self._spawner.start(name)
            self._send_configs()
            await until(lambda: name in self.conductor.observer.reports, _ANSWER_SECONDS)

    def _lagging(self) -> list[str]:
        revisions = self.conductor.revisions
        return [name for name, m in self.roster.members.items() if m.presence.revision != revisions[name]]

    def _send_configs(self) -> None:
        now, fresh = self._loop.time(), self.conductor.reconfigured
        for name in self._lagging():
            if name in fresh or now - self._configured_at.get(name, 0.0) >= _REPEAT_SECONDS:
                self._send_config(name)
        fresh.clear()

    def _send_config(self, name: str) -> None:
        if self._not_yet_connected or not self._conducting:
            return
        now = self._configured_at[name] = self._loop.time()
        self.connection.send(self.topics.control(name), [*self.broker_limit.notice(), self.conductor.config(name, now)])

    async def ask(self, name: str, command: control.Command, seconds: float = _ANSWER_SECONDS) -> Any:
        return await self._repeat(name, control.Ask(next(self._requests), command), seconds)

    async def _repeat(self, name: str, ask: control.Ask, seconds: float) -> Any:
        answer = self._answers[ask.request] = self._loop.create_future()
        try:
            for _ in range(round(seconds / _REPEAT_SECONDS)):
                self.connection.send(self.topics.control(name), [ask])
                await asyncio.wait([answer], timeout=_REPEAT_SECONDS)
                if answer.done():
                    return answer.result()
            raise NotReached(f"router {name!r} did not answer within {seconds:g} s")
        finally:
            del self._answers[ask.request]

    async def _command(self, name: str, command: control.Command) -> None:
        """Deliver `command`, but stop waiting for the answer if the router is failed meanwhile."""
        asking = asyncio.create_task(self.ask(name, command))
        try:
            await until(lambda: asking.done() or name in self.conductor.world.failed_routers)
            if asking.done():
                asking.result()
        finally:
            asking.cancel()

    def _on_presence(self, name: str, present: bool) -> None:
        self.conductor.set_present(name, present, self._loop.time())
        if name in self._not_yet_connected:
            self._not_yet_connected.remove(name)
            if not self._not_yet_connected:
                self._send_configs()
        elif present:
            self._send_config(name)

    def _on_frame(self, topic: str, payload: bytes) -> None:
        kind, name = topics.parse(topic)
        try:
            if kind == "air" and self._air:
                self._air.transmit(name, payload)
                return
            if topic == self.topics.handover and self.handover:
                self.handover.on_frame(payload)
                return
            frame = self._decoder.decode(payload)
        except BadFrame:
            frame = []
        match frame:
            case [control.Presence() as presence, *rest]:
                if self._admit(name, presence):
                    self._take(name, rest)
            case [control.Gone(instance)]:
                self.roster.hear_will(name, instance)
            case [Kept() as kept]:
                self._storage.on_answer(name, kept)
            case _:
                self.bad_frames += 1

    def _on_connection(self, connected: bool) -> None:
        self.roster.discard_wills()
        if connected:
            self.broker_limit.on_connected()
        if connected and self.handover:
            self.handover.save(again=True)

    def _admit(self, name: str, presence: control.Presence) -> bool:
        try:
            return self.roster.hear(name, presence)
        except InputError as error:
            self.connection.send(self.topics.control(name), [control.Dismiss(presence.instance, str(error))])
            return False

    def _take(self, name: str, messages: list[control.FromRouter]) -> None:
        for message in messages:
            match message:
                case control.Telemetry():
                    self.conductor.observe({name: message}, self._loop.time())
                case control.Answer(request, result):
                    if journey := self._journeys.get(request):
                        journey.add(result)
                    if (answer := self._answers.get(request)) and not answer.done():
                        answer.set_result(result)
