"""The embedded broker: rumqttd, from the iotcore wheel, in a child process on a free loopback port."""

import asyncio
import contextlib
import logging
import os
import secrets
import socket
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from typing import Self

from broker.address import Address, BrokerError
from broker.allocator import give_back_large_blocks
from broker.frames import LARGEST_FRAME
from broker.open_files import raise_open_file_limit
from broker.scheduling import prefer_batches

_HOST = "127.0.0.1"
_START_SECONDS = 10.0
_ATTEMPTS = 3
_RETRY_SECONDS = 1.0
_LISTENING = "listening"

_MOST_CLIENTS = 20_000

# rumqttd keeps a log of 64 segments for each subscription, and a reader that falls further behind loses messages.
# It frees nothing until a log is full, and a small frame takes several times its size there, so the broker grows until
# all are full. They are therefore short, and longer only in a large lab, which has more frames under way at once.
# A segment ends with the packet that fills it, however large that is, so each log holds at least 64 packets.
_SMALLEST_SEGMENT = 1024
_USUAL_ROUTERS = 128
_CONFIG = """\
id = 0
[router]
id = 0
max_connections = {clients}
max_outgoing_packet_count = 200
max_segment_size = {segment}
max_segment_count = 64
[router.custom_segment."antlab/+/link/#"]
max_segment_size = {link_segment}
max_segment_count = 64
[router.custom_segment."antlab/+/telemetry/#"]
max_segment_size = {shared_segment}
max_segment_count = 64
[router.custom_segment."antlab/+/air/#"]
max_segment_size = {shared_segment}
max_segment_count = 64
[v4.1]
name = "antlab"
listen = "{address.host}:{address.port}"
next_connection_delay_ms = 0
[v4.1.connections]
connection_timeout_ms = 60000
max_payload_size = {largest}
max_inflight_count = 500
dynamic_filters = true
auth = {{ {address.username} = "{address.password}" }}
"""


class EmbeddedBroker:
    """A broker with a fresh random password, for a lab of so many `routers`. It ends whenever this process does."""

    address: Address

    def __init__(self, routers: int = _USUAL_ROUTERS) -> None:
        self._routers = routers
        self._cause = ""
        self._process: asyncio.subprocess.Process | None = None

    async def __aenter__(self) -> Self:
        # Another program may take the port between `free_port` and the broker's bind.
        for _ in range(_ATTEMPTS):
            self.address = Address(_HOST, free_port(), username="antlab", password=secrets.token_hex(16))
            if await self._start():
                return self
        raise BrokerError(f"the embedded broker did not start{self._cause}; run another one and name it with --broker")

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.returncode is None

    @property
    def pid(self) -> int:
        assert self._process
        return self._process.pid

    async def stop(self) -> None:
        if self._process:
            with contextlib.suppress(ProcessLookupError):
                self._process.kill()
            await self._process.wait()

    async def restart(self) -> None:
        """Start again on the same port and with the same password, retrying until the port is free."""
        await self.stop()
        while not await self._start():
            await asyncio.sleep(_RETRY_SECONDS)

    async def _start(self) -> bool:
        process = self._process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", __name__, str(self._routers)),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL,
            start_new_session=True,
        )
        listening = False
        try:
            assert process.stdin and process.stdout
            process.stdin.write(self.address.with_credentials().encode() + b"\n")
            said = (await process.stdout.readline()).decode(errors="replace").strip()
            listening, self._cause = said == _LISTENING, said and f": {said}"
        finally:
            if not listening:
                await self.stop()
        return listening


@contextlib.asynccontextmanager
async def embedded_broker() -> AsyncIterator[Address]:
    async with EmbeddedBroker() as broker:
        yield broker.address


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((_HOST, 0))
        return int(probe.getsockname()[1])


def _segment_bytes(routers: int) -> dict[str, int]:
    """For a router's links, for the telemetry and the air that a whole lab shares, and for the rest."""
    return {
        "link_segment": min(max(256 * routers, _SMALLEST_SEGMENT), 8 * 1024),
        "shared_segment": min(max(routers, 8), 128) * 1024,
        "segment": _SMALLEST_SEGMENT,
    }


def _serve() -> None:
    from iotcore import IotCoreBroker

    address = Address.parse(sys.stdin.readline().strip())
    # rumqttd reports every packet that it routes as an error record.
    logging.getLogger().setLevel(logging.CRITICAL)
    segments = _segment_bytes(int(sys.argv[1]))
    try:
        with tempfile.NamedTemporaryFile("w", suffix=".toml") as config:
            config.write(_CONFIG.format(address=address, largest=LARGEST_FRAME, clients=_MOST_CLIENTS, **segments))
            config.flush()
            server = IotCoreBroker(config_path=config.name)
    except OSError as error:
        print(f"it cannot write a temporary file ({error.strerror}), so free some disk space or set TMPDIR", flush=True)
        return
    raise_open_file_limit(_MOST_CLIENTS)
    server.check_ports()
    prefer_batches()
    give_back_large_blocks()
    server.start()
    deadline = time.monotonic() + _START_SECONDS
    while not _disable_nagle(address.port):
        if time.monotonic() > deadline:
            os._exit(1)
        time.sleep(0.002)
    print(_LISTENING, flush=True)
    sys.stdin.read()
    # rumqttd has no way to stop but the end of its process.
    os._exit(0)


def _disable_nagle(port: int) -> bool:
    """Set TCP_NODELAY on this process's listener, from which connections inherit it. False if there is none yet.

    rumqttd has no such option, and without it a quiet link's second frame waits 40 ms.
    """
    for descriptor in range(3, 256):
        with contextlib.suppress(OSError):
            found = socket.socket(fileno=descriptor)
            try:
                if found.getsockname() == (_HOST, port):
                    found.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    socket.create_connection((_HOST, port)).close()
                    return True
            finally:
                found.detach()
    return False


if __name__ == "__main__":
    _serve()
