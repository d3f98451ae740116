"""`--sleep` on real processes."""

import asyncio

import aiomqtt
import psutil

from broker.frames import Decoder
from nodeagent.core.control import FromRouter, Telemetry
from tests.support.live import eventually, has_ended
from tests.support.ports import assert_within_limits, awake_members

LINKS = "source,target,capacity\nA,B,2x100G\nB,C,2x100G\nC,D,2x100G\nD,A,2x100G\n"
DEMANDS = "source,target,rate\nA,B,30G\nB,C,30G\nC,D,100G\n"
GEAR = "version = 1\nchassis_watts = 100\nport_watts = 5\nwake_seconds = 0.2\n"
LAB = ("links.csv", "--demands", "demands.csv", "--equipment", "gear.toml", "--sleep", "--max-utilisation", 0.8)


def write_files(antlab):
    for name, text in (("links.csv", LINKS), ("demands.csv", DEMANDS), ("gear.toml", GEAR)):
        (antlab.folder / name).write_text(text)


def test_sleep_outlasts_a_broker_outage_and_a_killed_router(antlab, mosquitto):
    antlab.env["ANTLAB_BROKER"] = mosquitto.url
    write_files(antlab)
    antlab.up(*LAB, "--hello-interval", 0.2)
    assert_within_limits(before := antlab.settled(), 0.8)
    assert list(awake_members(before).values()).count(0) == 1
    mosquitto.kill()
    mosquitto.start()
    antlab("hello")
    assert awake_members(antlab.settled()) == awake_members(before)

    (process := psutil.Process(before["routers"][1]["pid"])).kill()
    eventually(lambda: has_ended(process))
    eventually(lambda: not antlab.json("status")["routers"][1]["up"])
    antlab("restore", "node", "B")
    after = eventually(lambda: (report := antlab.settled())["routers"][1]["up"] and report)
    assert_within_limits(after, 0.8)
    assert list(awake_members(after).values()).count(0) == 1


async def test_a_sleeping_link_is_silent_and_wakes_with_no_orchestrator(antlab, mosquitto):
    antlab.env["ANTLAB_BROKER"] = mosquitto.url
    write_files(antlab)
    lab = antlab.fork("up", *LAB, "--hello-interval", 0.2, "--all-remote")
    for name in "ABCD":
        antlab.fork("node", name)
    eventually(lambda: "is up" in lab.log.read_text(), what="the orchestrator")
    members = awake_members(antlab.settled())
    (dark,) = (link for link, count in members.items() if not count)
    async with aiomqtt.Client("127.0.0.1", mosquitto.port) as client, asyncio.timeout(120):
        await client.subscribe("antlab/default/link/#")
        heard = [set((await anext(client.messages)).topic.value.split("/")[-2:]) for _ in range(30)]
        assert set(dark) not in heard
        await client.unsubscribe("antlab/default/link/#")

        await asyncio.to_thread(antlab, "fail", "link", *next(link for link in members if link != dark), "--silent")
        lab.kill()
        await client.subscribe(f"antlab/default/telemetry/{dark[0]}")
        async for message in client.messages:
            if "/telemetry/" in message.topic.value and dark[1] in neighbours_in(message.payload):
                break


def neighbours_in(frame):
    reports = [message for message in Decoder(FromRouter).decode(frame) if isinstance(message, Telemetry)]
    return reports[0].neighbours if reports else ()
