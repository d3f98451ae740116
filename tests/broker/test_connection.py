import asyncio
import dataclasses
import socket
import struct
import weakref

import aiomqtt
import psutil
import pytest

from broker import frames, packets
from broker.address import Address, BrokerError
from broker.client import Client
from broker.connection import Connection, run
from broker.embedded import embedded_broker
from nodeagent.core.messages import Ack


async def test_one_publish_carries_all_that_was_queued_and_delayed_messages_keep_their_order():
    received = asyncio.Queue()
    async with embedded_broker() as address:
        link = Connection(address, ["a/+"], lambda _, payload: received.put_nowait(frames.Decoder(Ack).decode(payload)))
        async with link.kept_open(), asyncio.timeout(30):
            for number in range(50):
                link.send("a/b", [Ack(0, number, 0)], delay=0.05)
            for number in range(100):
                link.send("a/b", [Ack(1, number, 0)])
            assert await received.get() == [Ack(1, number, 0) for number in range(100)]
            delayed = []
            while len(delayed) < 50:
                delayed += await received.get()
            assert delayed == [Ack(0, number, 0) for number in range(50)]


@pytest.mark.slow
async def test_the_embedded_broker_is_on_loopback_and_wants_its_password():
    async with embedded_broker() as address:
        bound = [c.laddr.ip for c in psutil.net_connections("tcp") if c.laddr.port == address.port]
        assert set(bound) == {"127.0.0.1"}
        stranger = Connection(dataclasses.replace(address, password="guess"), ["#"], print)
        with pytest.raises(BrokerError):
            async with stranger.kept_open():
                pytest.fail("the broker let a stranger in")


async def test_a_connection_comes_back_with_its_broker(mosquitto, caplog):
    changes = asyncio.Queue()
    link = Connection(Address.parse(mosquitto.url), ["a"], print, on_change=changes.put_nowait)
    async with link.kept_open(), asyncio.timeout(30):
        assert await changes.get() is True
        mosquitto.kill()
        assert await changes.get() is False
        mosquitto.start()
        assert await changes.get() is True
    said = [record.message for record in caplog.records if record.name == "broker.connection"]
    assert said == [f"lost the broker at {link.address}; reconnecting", f"the broker at {link.address} is back"]


async def test_a_closed_client_keeps_no_large_frame_until_the_collector_comes(mosquitto):
    """It is a knot of cycles. Here a reference to it stands for those."""
    arrived = asyncio.Event()

    class Heard(list):
        def take(self, frames):
            self.extend(frames)
            arrived.set()

    heard = Heard()
    async with Client(Address.parse(mosquitto.url), heard.take, None) as client, asyncio.timeout(30):
        await client.subscribe("a")
        client.send(packets.publish("a", bytes(1_000_000)))
        await arrived.wait()
    watched = weakref.ref(heard)
    del heard
    assert watched() is None


@pytest.mark.slow
@pytest.mark.parametrize("answers", [False, True])
def test_a_reset_that_comes_with_unread_frames_is_noticed(answers, caplog):
    """A broker does this to a client whose packet is too large. uvloop then reads once and stops watching."""

    async def lose_connection(listener):
        def on_frames(arrived):
            if answers:
                client.send(packets.publish("a", b"answer"))

        client = Client(Address(*listener.getsockname()), on_frames, None)
        entering = asyncio.create_task(client.__aenter__())
        with (await asyncio.to_thread(listener.accept))[0] as peer:
            await asyncio.to_thread(peer.recv, 1024)
            peer.sendall(b"\x20\x02\0\0")
            await entering
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            peer.sendall(packets.publish("a", b"last"))
            peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        with pytest.raises(aiomqtt.MqttError):
            await asyncio.wait_for(client.until_lost(), 15)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        run(lose_connection(listener))
    assert not caplog.records
