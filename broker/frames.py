"""The payload of one publish: the msgpack array `[wire version, [message, ...]]`."""

from collections.abc import Sequence
from typing import Any

import msgpack
import msgspec

WIRE_VERSION = 1
LARGEST_FRAME = 32 * 2**20


class BadFrame(Exception):
    """A payload that is not a frame of this wire version, or holds a message that does not belong."""


def encode(messages: Sequence[msgspec.Struct]) -> bytes:
    payload: bytes = msgpack.packb((WIRE_VERSION, msgspec.to_builtins(messages, builtin_types=(bytes,))))
    return payload


class Decoder:
    """Decodes frames whose messages are all of `expected`, a union of tagged structs, checking each field."""

    def __init__(self, expected: Any, largest: int = LARGEST_FRAME) -> None:
        self._type = list[expected]
        self._largest = largest

    def decode(self, payload: bytes) -> list[Any]:
        if len(payload) > self._largest:
            raise BadFrame(f"{len(payload)} bytes is over the limit of {self._largest}")
        try:
            # unpackb bounds every length by the payload's own size, and the nesting too.
            version, messages = msgpack.unpackb(payload, use_list=False)
            if version != WIRE_VERSION:
                raise BadFrame(f"wire version {version!r:.20} is not {WIRE_VERSION}")
            return msgspec.convert(messages, self._type)
        except (ValueError, TypeError, msgspec.ValidationError, msgpack.UnpackException) as error:
            raise BadFrame(str(error)) from None
