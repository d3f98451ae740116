"""Faults on real processes. Each must end with every flow routed, exact loads, and no injected flow lost."""

import asyncio
import random
import signal
from collections import defaultdict

import aiomqtt
import msgpack
import psutil
import pytest

from tests.support.checks import assert_sound
from tests.support.live import eventually, has_ended

NETWORK = ("grid:2x3", "--traffic", "random:14")
ROUTERS = [f"r{row}-{column}" for row in range(2) for column in range(3)]
INJECTED = ("r0-0", "r1-2", 77.0)


def inject_flow(antlab):
    antlab("flow", "set", *INJECTED)


def assert_whole(antlab, *, absent=()):
    def settled():
        report = antlab.settled()
        return [router["name"] for router in report["routers"] if not router["up"]] == list(absent) and report

    report = eventually(settled, what="the lab to be whole")
    assert_sound(report, "cubic")
    assert INJECTED in [(flow["from"], flow["to"], flow["rate"]) for flow in report["flows"] if flow["path"]]
    return report


@pytest.fixture
def on_mosquitto(antlab, mosquitto):
    antlab.env["ANTLAB_BROKER"] = mosquitto.url
    return antlab


def test_routers_keep_their_paths_while_the_broker_is_away(on_mosquitto, mosquitto):
    antlab = on_mosquitto
    antlab.up(*NETWORK, "--hello-interval", 0.2)
    inject_flow(antlab)
    before = assert_whole(antlab)
    mosquitto.kill()
    # A stand-in counts the attempts of the six routers and of the orchestrator's two connections.
    times = asyncio.run(connection_times(mosquitto.port, 8 * 6))
    assert times[-1] - times[0] > 1.0, "six attempts each came with no back-off"
    mosquitto.start()
    antlab("hello")
    after = assert_whole(antlab)
    assert (after["flows"], after["neighbours_lost"]) == (before["flows"], before["neighbours_lost"])


async def connection_times(port, count):
    times = asyncio.Queue()

    async def turn_away(reader, writer):
        await reader.read(1000)
        times.put_nowait(asyncio.get_running_loop().time())
        # CONNACK: the server is unavailable.
        writer.write(b"\x20\x02\x00\x03")
        writer.close()

    async with await asyncio.start_server(turn_away, "127.0.0.1", port), asyncio.timeout(120):
        return [await times.get() for _ in range(count)]


def test_routers_are_killed_in_mid_move_and_one_is_frozen(antlab):
    antlab.up(*NETWORK, "--round-interval", 0.001)
    inject_flow(antlab)
    rng = random.Random(1)
    for _ in range(3):
        victim = rng.choice(antlab.json("status")["routers"])
        antlab("rewind")
        (process := psutil.Process(victim["pid"])).kill()
        eventually(lambda process=process: has_ended(process))
        eventually(lambda victim=victim: {**victim, "up": False, "pid": None} in antlab.json("status")["routers"])
        antlab("restore", "node", victim["name"])
    frozen = psutil.Process(assert_whole(antlab)["routers"][1]["pid"])
    antlab("rewind")
    frozen.send_signal(signal.SIGSTOP)
    try:
        # The orchestrator gives it up after 10 s.
        assert_whole(antlab, absent=[ROUTERS[1]])
    finally:
        frozen.send_signal(signal.SIGCONT)
    assert assert_whole(antlab)["routers"][1]["pid"] == frozen.pid


async def test_a_new_orchestrator_picks_the_lab_up(on_mosquitto, mosquitto):
    antlab = on_mosquitto
    first = antlab.fork("up", *NETWORK, "--all-remote")
    nodes = {name: antlab.fork("node", name) for name in ROUTERS}
    eventually(lambda: "is up" in first.log.read_text(), what="the orchestrator")
    inject_flow(antlab)
    antlab("fail", "link", "r0-0", "r0-1")
    antlab("fail", "node", "r0-2")
    antlab("impair", "r1-0", "r1-1", "--delay", 3)
    assert_whole(antlab, absent=["r0-2"])
    antlab("restore", "link", "r0-0", "r0-1")
    antlab("fail", "link", "r0-1", "r1-1", "--silent")
    first.kill()
    first.wait()

    # With nobody in charge, the routers find the silent failure and lead their flows round it.
    async with aiomqtt.Client("127.0.0.1", mosquitto.port) as client, asyncio.timeout(60):
        await client.subscribe("antlab/default/telemetry/r0-1")
        async for message in client.messages:
            _, _, _, _, neighbours, loads, routes, *_ = msgpack.unpackb(message.payload)[1][1]
            if neighbours == ["r0-0"] and routes and set(loads) == {"r0-0"}:
                break

    antlab.up(*NETWORK, "--all-remote")
    report = assert_whole(antlab, absent=["r0-2"])
    down = {(link["from"], link["to"]) for link in report["links"] if not link["up"] and link["from"] < link["to"]}
    assert down == {("r0-1", "r1-1"), ("r0-1", "r0-2"), ("r0-2", "r1-2")}
    assert antlab.json("show", "r1-0")["neighbours"][1]["delay_ms"] == 3
    assert "resumed" in [event["kind"] for event in report["events"]]
    antlab("restore", "node", "r0-2")
    assert_whole(antlab)
    antlab("down")
    assert [node.wait(30) for node in nodes.values()] == [0] * len(nodes)


async def test_bad_and_replayed_frames_are_counted_and_dropped(on_mosquitto, mosquitto):
    antlab, heard = on_mosquitto, defaultdict(list)

    async def listen(client):
        async for message in client.messages:
            heard[message.topic.value].append(message.payload)

    def live_a_little():
        antlab.up(*NETWORK)
        antlab("flow", "set", *INJECTED[:2], 5)
        antlab("fail", "link", "r0-0", "r0-1")
        antlab("restore", "link", "r0-0", "r0-1")
        inject_flow(antlab)
        return assert_whole(antlab)

    async with aiomqtt.Client("127.0.0.1", mosquitto.port) as client:
        await client.subscribe("antlab/#")
        listening = asyncio.create_task(listen(client))
        before = await asyncio.to_thread(live_a_little)
        listening.cancel()
        await client.unsubscribe("antlab/#")

        kinds = ("link/r0-0/r0-1", "control/r0-1", "telemetry/r0-1", "request")
        bad = (b"\xc1garbage", b"", msgpack.packb([2, []]), msgpack.packb([1, [["Hello", "x"]]]), b"\x91" * 5000)
        for kind in (*kinds, "reply"):
            for payload in bad:
                await client.publish(f"antlab/default/{kind}", payload)
        # Each is well formed, and just above the limit of its topic.
        for kind, megabytes in zip(kinds, (4, 32, 32, 1), strict=True):
            await client.publish(f"antlab/default/{kind}", msgpack.packb([1, [], "x" * megabytes * 2**20]))
        expected = len(kinds) * (len(bad) + 1)
        await asyncio.to_thread(eventually, lambda: antlab.json("status")["messages"]["bad_frames"] == expected)

        for topic, payloads in heard.items():
            for payload in payloads[:40] if "/link/" in topic or "/telemetry/" in topic else payloads:
                await client.publish(topic, payload)
    after = assert_whole(antlab)
    assert after["messages"]["dropped"] > before["messages"]["dropped"] + expected + 100
    assert [event for event in after["events"] if event["kind"] == "injected"] == [
        event for event in before["events"] if event["kind"] == "injected"
    ]
    assert after["routers"] == before["routers"]
