"""aiomqtt's client, with a fast path for reading and writing publishes at QoS 0."""

import functools
import os
import socket
import ssl
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeAlias, cast

import aiomqtt
from paho.mqtt.enums import MQTTErrorCode

from broker import packets, tls
from broker.address import Address, BrokerError

if TYPE_CHECKING:
    from broker.public_client import PublicClient

AnyClient: TypeAlias = "Client | PublicClient"
OnFrames = Callable[[list[tuple[str, bytes]]], None]

_CONNECT_SECONDS = 5.0
_KEEPALIVE_SECONDS = 30
_BAD_CREDENTIALS = (4, 5, 134, 135)
# How many batches may queue for a broker that has stopped reading. Further ones are dropped, as on a full link.
_MOST_UNSENT = 10_000
_READ_BYTES = 2**16
_SUBSCRIPTION_REFUSED = 0x80
# The private members that `Client` uses or overrides.
AIOMQTT_MEMBERS = ("_client", "_client_connect", "_disconnected", "_loop", "_on_socket_register_write")
PAHO_MEMBERS = ("_out_packet", "_packet_queue", "_sock_close", "_sock_recv", "_sock_send")


def make_client(address: Address, on_frames: OnFrames, will: aiomqtt.Will | None, identifier: str = "") -> AnyClient:
    """The fast client, or if the installed libraries lack a member that it needs, one that uses public calls."""
    if has_private_members():
        return Client(address, on_frames, will, identifier)
    from broker.public_client import PublicClient

    return PublicClient(on_frames, _options(address, will, identifier))


@functools.cache
def has_private_members() -> bool:
    # Most are set by the constructors. This client never connects.
    sample = aiomqtt.Client("localhost")
    return all(hasattr(sample, name) for name in AIOMQTT_MEMBERS) and all(
        hasattr(sample._client, name) for name in PAHO_MEMBERS
    )


def new_identifier() -> str:
    return f"antlab-{os.urandom(8).hex()}"


def _options(address: Address, will: aiomqtt.Will | None, identifier: str) -> dict[str, Any]:
    return {
        "hostname": address.host,
        "port": address.port,
        "username": address.username,
        "password": address.password,
        "identifier": identifier or new_identifier(),
        "tls_context": tls.context() if address.tls else None,
        "will": will,
        "timeout": _CONNECT_SECONDS,
        "keepalive": _KEEPALIVE_SECONDS,
        # Nagle's algorithm would add about 40 ms to every hop.
        "socket_options": [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    }


class Client(aiomqtt.Client):
    """Reads and writes the publishes of one connection. A reconnection needs a new one: aiomqtt 2 cannot reconnect.

    aiomqtt makes a task for each message, and the paho client inside it makes three system calls to read one and
    four to write one. That costs a router more than all its routing. So publishes are taken out of the stream before
    paho reads it, and written in one piece. As frames are handled when they are read, TCP's flow control takes the
    place of an incoming queue.
    """

    def __init__(self, address: Address, on_frames: OnFrames, will: aiomqtt.Will | None, identifier: str = "") -> None:
        super().__init__(**_options(address, will, identifier))
        # aiomqtt does not always look at how a connection ended, and asyncio would log that as a fault.
        self._disconnected.add_done_callback(lambda ended: ended.cancelled() or ended.exception())
        self._on_frames = on_frames
        self._splitter = packets.Splitter()
        self._connecting, self._abandoned, self._stream_ended = True, False, False
        paho = self._client
        paho.disable_logger()
        self._read_one = paho.loop_read
        # `recv` allocates a whole buffer for each read and then shrinks it, which fragments the C heap for hours.
        self._buffer = memoryview(bytearray(_READ_BYTES))
        paho._sock_recv = self._receive_for_paho  # type: ignore[method-assign]
        paho.loop_read = self._read  # type: ignore[method-assign]
        # When a socket is reset, uvloop reads it once more and then stops watching it. If that read still finds frames,
        # the loss goes unnoticed. aiomqtt calls `loop_misc` once a second, so we read then too.
        keep_alive = paho.loop_misc
        paho.loop_misc = lambda: self._read() or keep_alive()  # type: ignore[method-assign]

    async def __aenter__(self) -> Self:
        try:
            return await super().__aenter__()
        except BaseException:
            # aiomqtt leaves the socket open, and a broker that answers late would keep that session and its will.
            self._abandoned = True
            self._close_if_abandoned()
            raise

    async def __aexit__(self, *error: Any) -> None:
        try:
            await super().__aexit__(*error)
        finally:
            # Reference cycles keep a client alive until the garbage collector runs, so free its large buffers now.
            self._splitter, self._on_frames = packets.Splitter(), lambda frames: None
            self._client._out_packet.clear()

    def send(self, publishes: bytes) -> None:
        """Write whole packets. paho queues what the socket does not take at once, and handles any error."""
        paho, written = self._client, 0
        if not paho.want_write():
            try:  # noqa: SIM105 (`suppress` is too slow for every write)
                written = paho._sock_send(publishes)
            except OSError:
                pass
        if written < len(publishes) and len(paho._out_packet) < _MOST_UNSENT:
            paho._packet_queue(0, publishes[written:], 0, 0)

    async def until_lost(self) -> None:
        """Raises `aiomqtt.MqttError` when the connection ends."""
        async for _ in self.messages:
            pass

    def _client_connect(self) -> None:
        """Runs in a thread, which no cancellation stops."""
        try:
            super()._client_connect()
        finally:
            self._loop.call_soon_threadsafe(self._on_connect_finished)

    def _on_connect_finished(self) -> None:
        self._connecting = False
        self._close_if_abandoned()

    def _close_if_abandoned(self) -> None:
        if self._abandoned and not self._connecting:
            self._client._sock_close()

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """Like aiomqtt's, but skips a socket that has closed: watching it would break the next with its descriptor."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            if sock.fileno() != -1:
                try:
                    self._loop.add_writer(sock.fileno(), write)
                except RuntimeError:
                    # uvloop will not watch a socket that was reset. The failing write tells paho of the loss.
                    write()

        self._loop.call_soon_threadsafe(watch)

    def _read(self, max_packets: int = 1) -> MQTTErrorCode:
        """Replaces paho's `loop_read`, and calls that only for packets other than publishes, and at end of stream."""
        code = MQTTErrorCode.MQTT_ERR_SUCCESS
        try:
            connection = cast("socket.socket | None", self._client.socket())
            count = connection.recv_into(self._buffer) if connection else 0
            frames = self._splitter.feed(self._buffer[:count])
        except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            return code
        except OSError:
            count, frames = 0, []
        self._stream_ended = not count
        if frames:
            self._on_frames(frames)
        while (self._splitter.others or self._stream_ended) and code == MQTTErrorCode.MQTT_ERR_SUCCESS:
            code = self._read_one()
        return code

    def _receive_for_paho(self, bufsize: int) -> bytes:
        others = self._splitter.others
        if not (others or self._stream_ended):
            raise BlockingIOError
        taken = bytes(others[:bufsize])
        del others[:bufsize]
        return taken


async def subscribe(client: AnyClient, address: Address, topics: Sequence[str]) -> None:
    """Raises `BrokerError` if the broker refuses any of the `topics`."""
    codes = await client.subscribe([(topic, 0) for topic in topics])
    numbers = [code if isinstance(code, int) else code.value for code in codes]
    if refused := [topic for topic, number in zip(topics, numbers, strict=False) if number >= _SUBSCRIPTION_REFUSED]:
        raise BrokerError(
            f"the broker at {address} refused the subscription to {' and '.join(refused)}; "
            "let this user read that in the broker's access rules (`antlab acl` lists what each user needs)"
        )


def refusal(address: Address, error: aiomqtt.MqttError) -> BrokerError | None:
    """The error to report if the login or the certificate was refused, which no retry would cure; else None."""
    if isinstance(error, aiomqtt.MqttCodeError) and getattr(error.rc, "value", error.rc) in _BAD_CREDENTIALS:
        cause = "wants a user name and password" if address.username is None else "refused the user name or password"
        return BrokerError(f"the broker at {address} {cause}; check --broker or ANTLAB_BROKER")
    # aiomqtt keeps only the text of what went wrong.
    if isinstance(error.__context__, ssl.SSLCertVerificationError):
        return tls.untrusted(address, error.__context__)
    return None


def unreachable(address: Address, error: Exception) -> BrokerError:
    # A listener that speaks TLS when we do not, or the reverse, just hangs up.
    listening = isinstance(error.__context__, ssl.SSLError | ConnectionResetError) or "timed out" in str(error)
    hint = f"check --broker, and whether it takes {'mqtt' if address.tls else 'mqtts'}://"
    return BrokerError(
        f"cannot reach the broker at {address} ({error}); {hint if listening else 'start it, or check --broker'}"
    )
