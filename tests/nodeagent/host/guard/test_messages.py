"""What the broker can make an agent do. The agents run in this process, and a table stands in for their routers."""

import asyncio
import contextlib
import itertools
import math

import msgspec
import pytest

from broker.address import Address
from broker.connection import Connection
from broker.embedded import free_port
from broker.topics import GuardTopics, Topics
from nodeagent.core.control import Config, Dismiss, Reading, Readings, Settings
from nodeagent.core.messages import Hello, Need, PhaseChange, Sequenced
from nodeagent.core.phases import Phase
from nodeagent.host import process
from nodeagent.host.guard.agent import Agent
from nodeagent.host.guard.options import AgentOptions
from nodeagent.host.guard.setup import config_of
from nodeagent.protocols.guard.reports import Alarm, News, Report, Step
from tests.support.frr_routers import plan_of


class Ports:
    """In place of the driver. A – B needs two members, and A – C never empties, whatever its cost."""

    def __init__(self):
        self.fewest, self.router, self.closed, self.fault = {"B": 3, "C": 1}, None, False, ""

    def write(self, router):
        self.router = router
        self.fewest = {name: min(self.fewest[name], port.awake + port.waking) for name, port in router.ports.items()}

    async def run(self, on_readings):
        while True:
            await asyncio.sleep(0.01)
            ports = self.router.ports
            loads = {"B": 1.2, "C": 0.1}
            found = {name: Reading(loads[name], 0, True, self.router.igp.cost(port)) for name, port in ports.items()}
            for port in ports.values():
                self.router.sleep.end_waking(port)
            on_readings(Readings(found, fault=self.fault))

    def close(self, reason):
        self.closed = True
        return []


async def until(condition):
    async with asyncio.timeout(10):
        while not condition():
            await asyncio.sleep(0.005)


@contextlib.asynccontextmanager
async def running(url, monkeypatch):
    for name in ("prefer_batches", "collect_seldom"):
        monkeypatch.setattr(process, name, lambda: None)
    plan, ports = msgspec.structs.replace(plan_of("A"), converge_seconds=0.02), Ports()
    options = AgentOptions("A", "lab", True, "", "", {"quiet_seconds": 0.05})
    agent = Agent(
        options, plan, config_of(plan, msgspec.json.encode(plan), options.parameters), Address.parse(url), ports
    )
    task = asyncio.create_task(agent.run(math.inf))
    try:
        await until(lambda: ports.router)
        yield agent, ports
        assert not task.done()
    finally:
        agent._end(None)
        await task
        agent._measuring.cancel()
    assert ports.closed


class Forger:
    """Speaks for both of A's neighbours, who agree to everything."""

    def __init__(self, url, router):
        self.router, self.topics, self.heard = router, GuardTopics("lab", apply=True), set()
        self.connection = Connection(Address.parse(url), ["#"], lambda topic, frame: self.heard.add(topic))
        self._sequences, self._reports = {name: itertools.count(1) for name in "BC"}, itertools.count(1)

    def greet(self, topic, name):
        self.connection.publish(topic, [Hello(1, self.router.ports.get(name, self.router.ports["B"]).session, False)])

    def signal(self, name, body):
        message = Sequenced(self.router.ports[name].channel.adjacency, next(self._sequences[name]), 0.0, body)
        self.connection.publish(self.topics.link(name, "A"), [message])

    def agree(self, furthest=Step.READY):
        own = self.router.protocol._reports.latest["A"]
        for name in "BC":
            stage, step = own.stage, min(own.step, furthest)
            report = Report(name, next(self._reports), Alarm(*own.alarm.rank), stage, step, {"A": (0.0, 0.0)})
            self.signal(name, News("test", (report,), True))
            self.signal(name, Need(0))


async def test_no_message_shuts_a_port_that_its_own_counters_need(mosquitto, monkeypatch, caplog):
    async with running(mosquitto.url, monkeypatch) as (agent, ports):
        router = ports.router
        forger = Forger(mosquitto.url, router)
        async with forger.connection.kept_open():
            await until(lambda: agent._connection.connected)
            orders = [Config(9, Settings(), (), {}, failed=True), Dismiss(agent._instance)]
            for topic in (Topics("lab").control("A"), forger.topics.link("B", "A")):
                forger.connection.publish(topic, orders)
            forger.greet(forger.topics.link("Z", "A"), "Z")
            for topics in (Topics("lab"), GuardTopics("lab", apply=False)):
                forger.greet(topics.link("C", "A"), "C")
            forger.greet(forger.topics.link("B", "A"), "B")
            await until(lambda: router.neighbours)
            assert (list(router.neighbours), ports.router, router.counters["bad_frames"]) == (["B"], router, 1)
            forger.greet(forger.topics.link("C", "A"), "C")
            await until(lambda: len(router.neighbours) == 2)

            await until(lambda: forger.agree(Step.OBJECTS) or ports.fewest["B"] < 3)
            phases = itertools.cycle([*Phase, Phase.CLOSING, Phase.SPARE, Phase.LEAVING, Phase.ASLEEP])

            def has_drained_in_vain():
                forger.agree()
                for name in "BC":
                    forger.signal(name, PhaseChange(next(phases)))
                return caplog.text.count("the drained link carries traffic") >= 2

            await until(has_drained_in_vain)
            assert ports.fewest == {"B": 2, "C": 1}
            assert not any("telemetry" in topic for topic in forger.heard)
            assert {topic for topic in forger.heard if "/A/" in topic} == {forger.topics.link("A", to) for to in "BC"}

            # With counters that cannot be trusted, not even the end of the quiet time lets a member sleep.
            ports.fault = "the counters are wrong"
            await until(lambda: router.ports["B"].awake == 3)
            router.protocol._stages._patience.cancel()
            ports.fewest["B"], quiet_until = 3, router.clock.now + 0.3
            await until(lambda: forger.agree() or router.clock.now > quiet_until)
            assert ports.fewest["B"] == 3


async def test_its_clock_runs_with_no_broker(monkeypatch):
    async with running(f"mqtt://127.0.0.1:{free_port()}", monkeypatch) as (agent, ports):
        await until(lambda: "its agent does not answer" in ports.router.protocol.tables()["guard"]["faults"])
        assert 'antlab_guard_broker_up{router="A"} 0.0' in agent.exposition()


@pytest.mark.parametrize(("plan", "is_the_same"), [("test", True), ("other", False)])
async def test_a_labs_router_starts_afresh_with_another_plan(plan, is_the_same):
    host, routers = process.RouterProcess("lab", "A", Address.parse("mqtt://127.0.0.1")), []
    for revision, name in enumerate(("test", plan), 1):
        file = msgspec.json.encode(msgspec.structs.replace(plan_of("A"), id=name))
        host._configure(Config(revision, Settings(protocol="guard", sleep=True), (), {}, plan=file))
        routers.append(host._router)
    assert (routers[0] is routers[1]) == is_the_same
