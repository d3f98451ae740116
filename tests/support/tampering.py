"""Plays an exchange once for each of its messages, with that one message dropped, delayed, doubled or stalled."""

import contextlib
from unittest import mock

from nodeagent.core.messages import Sequenced
from nodeagent.core.router import Router

# When each copy of the message is sent. A lost signal is sent again after 0.4 s, and so overtakes a late copy.
_COPIES = {"drop": (), "delay": (0.3,), "double": (0.0, 0.5)}
# A stall holds back the repetitions too, while hellos still pass.
STALL_SECONDS = 3.0
FAULTS = (*_COPIES, "stall")


class Tamperer:
    """Numbers the messages of some `kinds` as they are first sent, and applies `fault` to the one numbered `victim`."""

    def __init__(self, kinds, fault=None, victim=None):
        self._kinds, self._fault, self._victim = kinds, fault, victim
        # (sender, receiver, message), in order.
        self.seen = []
        self._signals = set()
        self._stalled, self._stalled_until = None, 0.0

    @property
    def has_struck(self):
        return self._victim is not None and len(self.seen) > self._victim

    @contextlib.contextmanager
    def on_every_link(self):
        drain = Router.drain
        with mock.patch.object(Router, "drain", lambda router: [x for x in drain(router) if self._passes(router, *x)]):
            yield self

    def looking_away(self):
        """In this block, no message is numbered."""
        return mock.patch.object(self, "_kinds", ())

    def _passes(self, router, neighbour, message):
        signal = isinstance(message, Sequenced) and (router.name, neighbour, message.adjacency, message.sequence)
        body = message.body if signal else message
        if signal in self._signals or any(body is earlier for *_, earlier in self.seen if not signal):
            return signal != self._stalled or router.clock.now >= self._stalled_until
        if not isinstance(body, self._kinds):
            return True
        self.seen.append((router.name, neighbour, body))
        self._signals |= {signal} - {False}
        if len(self.seen) - 1 != self._victim or self._fault is None:
            return True
        if self._fault == "stall":
            self._stalled, self._stalled_until = signal or None, router.clock.now + STALL_SECONDS
        for seconds in _COPIES.get(self._fault, ()):
            router.clock.timer(lambda: router.ports[neighbour].send(message)).start(seconds)
        return False


def each_message_in_turn(play, kinds, fault):
    """Calls `play(tamperer)` undisturbed, and then once for each message. Returns those of the undisturbed run."""
    with Tamperer(kinds).on_every_link() as clean:
        play(clean)
    for victim, (sender, receiver, message) in enumerate(clean.seen):
        with Tamperer(kinds, fault, victim).on_every_link() as tamperer:
            try:
                play(tamperer)
            except AssertionError as error:
                raise AssertionError(f"{fault} message {victim}, {message} from {sender} to {receiver}") from error
            assert tamperer.has_struck
    return [message for *_, message in clean.seen]
