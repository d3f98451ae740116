"""A lab on a broker that limits the size of packets."""

import asyncio
import json

import pytest

import antlab as api
from broker.address import Address
from orchestrator.engines.live.launching import live_lab
from orchestrator.engines.live.waiting import until
from orchestrator.model import events
from orchestrator.runner import calls, client
from orchestrator.scenarios.scenario import Choices, prepare
from tests.support.checks import assert_sound
from tests.support.live import Mosquitto, eventually
from tests.support.lossy_proxy import lossy_proxy

SMALL = ("ring:3", "--protocol", "spf")


def limited(folder, setting):
    return Mosquitto(folder, f"allow_anonymous true\n{setting}")


def test_cost266_works_through_a_limit_of_128_kib(antlab):
    with limited(antlab.folder, "max_packet_size 131072") as broker:
        antlab.up("sndlib/cost266", "--protocol", "spf", "--broker", broker.url)
        report = antlab.settled()
        antlab("down")
    assert len(json.dumps(report, separators=",:")) > 131072
    assert_sound(report)
    assert all(flow["path"] for flow in report["flows"])


async def test_injected_bad_frames_pass_the_limit_and_are_counted(tmp_path):
    scenario = prepare("ring:3", Choices(protocol="spf"))
    with limited(tmp_path, "max_packet_size 131072") as broker:
        async with live_lab("default", scenario, broker=Address.parse(broker.url)) as lab:
            await lab.inject(events.BadFrames("r0", 0.2))
            assert await until(lambda: lab.summary()["messages"]["bad_frames"] > 5, 30)


def test_a_lab_works_on_when_its_broker_comes_back_with_a_lower_limit(antlab, mosquitto):
    """Configurations, telemetry and reports are all larger than the limit."""
    names = [letter * 100 for letter in "abcde"]
    links = "".join(f"{a},{b}\n" for a, b in zip(names, names[1:] + names[:1], strict=True))
    (antlab.folder / "ring.csv").write_text(f"source,target\n{links}")
    antlab.up("ring.csv", "--traffic", "full-mesh", "--broker", mosquitto.url)
    for setting in ("max_packet_size 1500", "message_size_limit 1100"):
        mosquitto.restart_with(setting)
        antlab("flow", "scale", 2)
        report = antlab.settled()
        assert_sound(report)
        assert all(flow["path"] for flow in report["flows"])
        named = f"size limit of {setting.split()[1]} bytes"
        eventually(lambda named=named: named in (antlab.folder / "home/default.log").read_text(), what=named)
    mosquitto.restart_with("max_packet_size 600")
    assert "size limit of 600 bytes" in antlab.refuses("status")
    antlab("down")


@pytest.mark.parametrize("setting", ["max_packet_size", "message_size_limit"])
def test_a_limit_that_is_too_low_is_named(antlab, setting):
    commands = [["up", *SMALL, "--detach"], ["run", *SMALL, "--engine", "mqtt"]]
    if setting == "max_packet_size":
        commands += [["node", "r0", "--broker-wait", "inf"], ["status"]]
    with limited(antlab.folder, f"{setting} 700") as broker:
        for command in commands:
            assert "size limit of 700 bytes" in antlab.refuses(*command, "--broker", broker.url)


async def test_long_requests_and_replies_reach_several_commands_through_loss(tmp_path, monkeypatch):
    monkeypatch.setenv("ANTLAB_HOME", str(tmp_path))
    monkeypatch.setattr(client, "_REPEAT_SECONDS", 0.125)
    with limited(tmp_path, "message_size_limit 1100") as broker:
        async with (
            api.live("ring:5", protocol="spf", broker=broker.url) as lab,
            lossy_proxy(Address.parse(broker.url), loss=0.2, doubling=0.2) as address,
        ):
            expected = await lab.wait()

            async def command():
                async with client.connect(lab.name, str(address), patience=30) as connected:
                    assert (await connected.call(calls.GetReport()))["flows"] == expected["flows"]
                    arrived = await connected.call(calls.SendProbes((("r0", "r1", "r2", "r3", "r4"),) * 90, 1))
                    assert [train["received"] for train in arrived] == [1] * 90

            await asyncio.gather(command(), command(), command())


async def test_more_events_than_a_packet_holds_reach_the_next_orchestrator(antlab):
    scenario = prepare("ring:3", Choices(protocol="spf"))
    remote = list(scenario.network.adjacency)
    with limited(antlab.folder, "max_packet_size 1024") as broker:
        for name in remote:
            antlab.fork("node", name, "--broker", broker.url)
        address = Address.parse(broker.url)
        async with asyncio.timeout(60), live_lab("default", scenario, broker=address, remote=remote) as first:
            await until(lambda: first.conductor.converged)
            await asyncio.gather(*(first.inject(events.SetFlow("r0", "r1", rate)) for rate in range(1, 101)))
            await first.inject(events.FailLink("r0", "r1"))
        async with asyncio.timeout(60), live_lab("default", scenario, broker=address, remote=remote) as second:
            await until(lambda: second.conductor.converged)
            assert second.conductor.injected == first.conductor.injected
            (flow,) = (flow for flow in second.report()["flows"] if (flow["from"], flow["to"]) == ("r0", "r1"))
            assert (flow["rate"], list(flow["path"])) == (100, ["r0", "r2", "r1"])
