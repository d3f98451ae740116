"""A connection that is given up must not live on, with its last will."""

import asyncio
import socket
import threading

import aiomqtt
import pytest
from paho.mqtt.enums import MQTTErrorCode

from broker import client
from broker.address import Address
from broker.connection import Connection


@pytest.fixture
def silent_broker():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(10)
        yield listener


def client_of(listener):
    return client.Client(Address(*listener.getsockname()), lambda frames: None, None)


def read_until_hung_up(listener):
    with listener.accept()[0] as peer:
        peer.settimeout(10)
        while peer.recv(1024):
            pass


async def test_a_broker_that_does_not_answer_is_hung_up_on(silent_broker, monkeypatch):
    monkeypatch.setattr(client, "_CONNECT_SECONDS", 0.05)
    with pytest.raises(aiomqtt.MqttError):
        await client_of(silent_broker).__aenter__()
    await asyncio.to_thread(read_until_hung_up, silent_broker)


async def test_a_connection_made_after_its_cancellation_is_closed(silent_broker, monkeypatch):
    dialling, cancelled, connect = threading.Event(), threading.Event(), socket.create_connection

    def connect_late(*arguments, **options):
        dialling.set()
        cancelled.wait(10)
        return connect(*arguments, **options)

    monkeypatch.setattr(socket, "create_connection", connect_late)
    entering = asyncio.create_task(client_of(silent_broker).__aenter__())
    await asyncio.to_thread(dialling.wait, 10)
    entering.cancel()
    await asyncio.wait([entering])
    cancelled.set()
    await asyncio.to_thread(read_until_hung_up, silent_broker)


async def test_reconnecting_ends_the_session_that_the_broker_still_holds(mosquitto):
    """Left to time out, it would publish the will of a router that is back at work."""
    changes = asyncio.Queue()
    connection = Connection(
        Address.parse(mosquitto.url), ["a"], lambda topic, frame: None, on_change=changes.put_nowait
    )
    async with asyncio.timeout(30), connection.kept_open():
        paho = connection._client._client
        # While a copy of the socket is open, the broker learns nothing of the loss, as across a cut cable.
        with paho.socket().dup() as old:
            paho._loop_rc_handle(MQTTErrorCode.MQTT_ERR_CONN_LOST)
            assert [await changes.get() for _ in range(3)] == [True, False, True]
            old.settimeout(5)
            assert old.recv(1024) == b""
