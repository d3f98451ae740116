"""aiomqtt's client, with a shorter way in and out for QoS 0."""

import logging
import socket
import ssl
import uuid
from collections.abc import Callable

import aiomqtt

from broker import tls
from broker.address import Address, BrokerError

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 5.0
_KEEPALIVE_SECONDS = 30
_BAD_CREDENTIALS = (4, 5, 134, 135)
# What may wait for a broker that has stopped reading. Past this, frames are dropped, as a full link would.
_MOST_UNSENT = 10_000


class Client(aiomqtt.Client):
    """Good for one connection: aiomqtt 2 cannot reconnect.

    aiomqtt makes a task for each message received and awaits a confirmation of each one sent, which together cost a
    router more than all its routing. We go straight to the paho client inside it instead. As frames are handled when
    they are read, TCP's flow control takes the place of an incoming queue.
    """

    def __init__(self, address: Address, on_frame: Callable[[str, bytes], None], will: aiomqtt.Will | None) -> None:
        super().__init__(
            address.host,
            address.port,
            username=address.username,
            password=address.password,
            identifier=f"antlab-{uuid.uuid4().hex[:16]}",
            tls_context=tls.context() if address.tls else None,
            will=will,
            timeout=_CONNECT_SECONDS,
            keepalive=_KEEPALIVE_SECONDS,
            # Nagle's algorithm would add about 40 ms to every hop.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._on_frame = on_frame
        self._client.on_message = lambda client, userdata, message: self._deliver(message.topic, bytes(message.payload))
        self._client.on_publish = None
        self._client.disable_logger()

    def send(self, topic: str, payload: bytes) -> None:
        if len(self._client._out_packet) < _MOST_UNSENT:
            self._client.publish(topic, payload)

    async def until_lost(self) -> None:
        """Raises `aiomqtt.MqttError` when the connection ends."""
        async for _ in self.messages:
            pass

    def _deliver(self, topic: str, payload: bytes) -> None:
        try:
            self._on_frame(topic, payload)
        except Exception:
            log.exception("dropped a frame on %r", topic)


def refusal(address: Address, error: aiomqtt.MqttError) -> BrokerError | None:
    """The error, if the broker is there and waiting for it would not help."""
    if isinstance(error, aiomqtt.MqttCodeError) and getattr(error.rc, "value", error.rc) in _BAD_CREDENTIALS:
        cause = "wants a user name and password" if address.username is None else "refused the user name or password"
        return BrokerError(f"the broker at {address} {cause}; check --broker or ANTLAB_BROKER")
    # aiomqtt keeps only the text of what went wrong.
    if isinstance(error.__context__, ssl.SSLCertVerificationError):
        cause = error.__context__.verify_message.rstrip(".")
        return BrokerError(
            f"the certificate of the broker at {address} is not trusted ({cause}); "
            f"use the host name that it was made for, and name a private CA's file in {tls.CA_VARIABLE}"
        )
    return None


def unreachable(address: Address, error: aiomqtt.MqttError) -> BrokerError:
    # A listener that speaks TLS when we do not, or the reverse, just hangs up.
    listening = isinstance(error.__context__, ssl.SSLError | ConnectionResetError) or "timed out" in str(error)
    hint = f"check --broker, and whether it takes {'mqtt' if address.tls else 'mqtts'}://"
    return BrokerError(
        f"cannot reach the broker at {address} ({error}); {hint if listening else 'start it, or check --broker'}"
    )
