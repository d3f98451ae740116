"""MQTT's PUBLISH at QoS 0, the one packet that a busy lab sends. Every other packet is left to paho."""

import functools
from collections.abc import Iterator

_PUBLISH, _RETAIN = 0x30, 0x01
_LONGEST_HEADER = 5


def publish(topic: str, payload: bytes, *, retain: bool = False) -> bytes:
    name = _topic_field(topic)
    length = len(name) + len(payload)
    # Nearly every frame has a length that takes one or two bytes.
    if length < 0x80:
        return b"%c%c%b%b" % (_PUBLISH | retain, length, name, payload)
    if length < 0x4000:
        return b"%c%c%c%b%b" % (_PUBLISH | retain, length & 0x7F | 0x80, length >> 7, name, payload)
    return packet(_PUBLISH | retain, name + payload)


def packet(first_byte: int, body: bytes) -> bytes:
    length, header = len(body), [first_byte]
    while length > 0x7F:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    header.append(length)
    return bytes(header) + body


def length_prefixed(text: str) -> bytes:
    encoded = text.encode()
    return len(encoded).to_bytes(2) + encoded


_topic_field = functools.lru_cache(maxsize=8192)(length_prefixed)


def largest_payload(topic: str, packet_limit: int) -> int:
    """The most that a publish on `topic` can carry, if the whole packet may have `packet_limit` bytes."""
    return packet_limit - _LONGEST_HEADER - len(_topic_field(topic))


def unpack(publishes: bytes) -> Iterator[tuple[str, bytes, bool]]:
    """The topic, payload and retain flag of each packet that `publish` made."""
    for start, body, end in _packets(publishes):
        payload = body + 2 + int.from_bytes(publishes[body : body + 2])
        yield publishes[body + 2 : payload].decode(), publishes[payload:end], bool(publishes[start] & _RETAIN)


class Splitter:
    """Takes the publishes out of an MQTT stream, and collects the bytes of all other packets in `others`."""

    def __init__(self) -> None:
        self.others = bytearray()
        self._unread = bytearray()

    def feed(self, data: bytes | memoryview) -> list[tuple[str, bytes]]:
        """The (topic, payload) of each publish that is now whole. Raises `ConnectionError` if this is not MQTT."""
        unread, publishes, end = self._unread, [], 0
        unread += data
        for start, body, end in _packets(unread):
            if unread[start] & ~_RETAIN == _PUBLISH:
                payload = body + 2 + int.from_bytes(unread[body : body + 2])
                publishes.append((unread[body + 2 : payload].decode(errors="replace"), bytes(unread[payload:end])))
            else:
                self.others += unread[start:end]
        del unread[:end]
        return publishes


def _packets(data: bytes | bytearray) -> Iterator[tuple[int, int, int]]:
    """Where each whole packet starts, where its body does, and where it ends."""
    start, size = 0, len(data)
    while start + 1 < size:
        body, length, shift = start + 1, 0, 0
        while body < size and data[body] & 0x80:
            length |= (data[body] & 0x7F) << shift
            body, shift = body + 1, shift + 7
            if body - start == _LONGEST_HEADER:
                raise ConnectionError("the broker sent a malformed packet")
        if body == size or (end := body + 1 + (length | data[body] << shift)) > size:
            return
        yield start, body + 1, end
        start = end
