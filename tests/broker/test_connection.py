import asyncio
import dataclasses

import psutil
import pytest

from broker import frames
from broker.address import Address, BrokerError
from broker.connection import Connection
from broker.embedded import embedded_broker
from nodeagent.messages import Ack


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


async def test_the_embedded_broker_is_on_loopback_and_wants_its_password():
    async with embedded_broker() as address:
        bound = [c.laddr.ip for c in psutil.net_connections("tcp") if c.laddr.port == address.port]
        assert set(bound) == {"127.0.0.1"}
        stranger = Connection(dataclasses.replace(address, password="guess"), ["#"], print)
        with pytest.raises(BrokerError):
            async with stranger.kept_open():
                pytest.fail("the broker let a stranger in")


async def test_a_connection_comes_back_with_its_broker(mosquitto):
    changes = asyncio.Queue()
    link = Connection(Address.parse(mosquitto.url), ["a"], print, on_change=changes.put_nowait)
    async with link.kept_open(), asyncio.timeout(30):
        assert await changes.get() is True
        mosquitto.kill()
        assert await changes.get() is False
        mosquitto.start()
        assert await changes.get() is True
