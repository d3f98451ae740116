"""Checks a plug-in's messages where they are sent, also on `sim`, which need not encode them.

Without this, on `mqtt` the neighbour would drop the whole frame, and could not tell the mistake from damaged bytes.
"""

import re
from typing import Any

import msgspec
from msgspec.structs import replace

from nodeagent.core import plugin_errors
from nodeagent.core.control import ProtocolError
from nodeagent.core.messages import Message, Ping, Sequenced, link_messages
from nodeagent.core.plugin_guard import PluginGuard


class CheckedOutbox(list[tuple[str, Message]]):
    """An outbox that leaves out, and records as an error, each message that its receiver could not decode."""

    def __init__(self, guard: PluginGuard) -> None:
        super().__init__()
        self._guard = guard
        self._encoder = msgspec.msgpack.Encoder()
        self._decoders: dict[type, msgspec.msgpack.Decoder[Any]] = {}
        # The classes that the protocol lists. None until it has been built.
        self.listed: tuple[type[Message], ...] | None = None

    def append(self, entry: tuple[str, Message]) -> None:
        neighbour, message = entry
        if type(message) is not Sequenced:
            if self._can_be_decoded(message):
                super().append(entry)
        elif self._can_be_decoded(message.body):
            super().append(entry)
        else:
            # Later signals wait for this sequence number, so it is sent without content.
            super().append((neighbour, replace(message, body=Ping())))

    def _can_be_decoded(self, message: object) -> bool:
        kind = type(message)
        if kind.__module__ == Message.__module__:
            return True
        if kind not in self._decoders:
            if self.listed is not None and kind not in self.listed:
                fix = "add it to the class's `messages`" if issubclass(kind, Message) else "send a Message"
                return self._refuse(kind, f"{kind.__name__} was sent, but is not among the protocol's messages; {fix}")
            self._decoders[kind] = msgspec.msgpack.Decoder(kind)
        try:
            self._decoders[kind].decode(self._encoder.encode(message))
        except (TypeError, ValueError, OverflowError, msgspec.MsgspecError) as error:
            return self._refuse(kind, f"{kind.__name__} does not match its annotations: {_with_field(kind, error)}")
        return True

    def _refuse(self, kind: type, text: str) -> bool:
        guard = self._guard
        guard.misuse(f"bad message {kind.__name__}", text, lambda: guard.caller() or guard.place_of(kind))
        return False


def wire_error(protocol: Any) -> ProtocolError | None:
    """Why the `messages` of a protocol's class cannot cross a broker, if they cannot."""
    culprit, known = protocol, list[type[Message]]()
    try:
        for kind in protocol.messages:
            if not (isinstance(kind, type) and issubclass(kind, Message)):
                raise TypeError(f"{kind!r} is not a Message class")
            culprit = kind
            known.append(kind)
            msgspec.msgpack.Decoder(link_messages(known))
    except Exception as error:
        if "unique `tag`" in str(error):
            text = f"another message is also called {culprit.__name__}, perhaps one of antlab's own; rename this one"
        else:
            text = f"`messages` must be a tuple of Message classes whose fields msgspec can decode: {error}"
        return plugin_errors.at(plugin_errors.definition(culprit, protocol), "bad messages", text)
    return None


def _with_field(kind: Any, error: Exception) -> str:
    """msgspec names a field by its place in the array, in which the class's name comes first."""
    fields = kind.__struct_fields__
    return re.sub(r" - at `\$\[(\d+)\]", lambda place: f" in `{fields[int(place[1]) - 1]}", str(error))
