"""Delivery once and in order to one neighbour, over a link that may lose, delay or double anything.

Signalling hop by hop in this way is the idea of RSVP's refresh reduction (RFC 2961): with 10% loss on each
link, an end-to-end exchange over ten hops would succeed one time in eight.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable

from msgspec.structs import replace

from nodeagent.core.messages import Ack, Message, Sequenced
from nodeagent.core.timers import Clock

# An acknowledgement is delayed by this many round trips, within these limits, so that one covers many messages.
_ACK_ROUND_TRIPS, _SHORTEST_ACK_DELAY, _LONGEST_ACK_DELAY = 6, 0.05, 0.35
# Or by this share of the time for which signals have kept coming, which delays the end of any exchange by little.
_ACK_SHARE_OF_BURST = 1 / 3
_GAP_BETWEEN_BURSTS = 2.0
_SHORTEST_TIMEOUT = 0.4
_LONGEST_BACK_OFF = 8
_LONGEST_ROUND_TRIP = 30.0
_RETRANSMIT_AT_ONCE = 256
_REORDER_WINDOW = 4096


class Channel:
    """Numbers, acknowledges and retransmits the messages of one adjacency.

    Each carries the number `adjacency`, by which late messages of an earlier adjacency are told apart.
    """

    def __init__(self, adjacency: int, delay: float, clock: Clock, transmit: Callable[[Message], None]) -> None:
        self.adjacency = adjacency
        # A moving average. It grows on a busy machine, and so do the time-outs and intervals derived from it.
        self.round_trip = 2 * delay
        self.measured_at = clock.now
        self._clock = clock
        self._clock_offset = 0.0
        self._transmit = transmit
        self._sent = 0
        self._last_urgent = 0
        self._unacknowledged: deque[Sequenced[Message]] = deque()
        self._back_off = 1
        self._ack_delay = 0.0
        self._burst_began = self._burst_goes_on_until = -math.inf
        self._delivered = 0
        self._out_of_order: dict[int, Message] = {}
        self._retransmit_timer = clock.timer(self._retransmit)
        self._ack_timer = clock.timer(lambda: transmit(Ack(adjacency, self._delivered, clock.now + self._clock_offset)))

    @property
    def busy(self) -> bool:
        """Whether a message is still unacknowledged that was not sent as `routine`."""
        return bool(self._unacknowledged) and self._unacknowledged[0].sequence <= self._last_urgent

    def send(self, body: Message, *, routine: bool = False) -> None:
        self._sent += 1
        if not routine:
            self._last_urgent = self._sent
        message = Sequenced(self.adjacency, self._sent, self._clock.now, body)
        if not self._unacknowledged:
            self._start_retransmit_timer()
        self._unacknowledged.append(message)
        self._transmit(message)

    def receive(self, message: Sequenced[Message]) -> tuple[Message, ...] | None:
        """The bodies that can now be delivered, in order. None if this one has been delivered before."""
        if self._ack_timer.deadline is None:
            self._start_ack_timer()
        self._clock_offset = message.sent_at - self._clock.now
        ahead = message.sequence - self._delivered
        if ahead < 1:
            return None
        if ahead > 1:
            if ahead <= _REORDER_WINDOW:
                self._out_of_order[message.sequence] = message.body
            return ()
        self._delivered += 1
        if not self._out_of_order:
            return (message.body,)
        bodies = [message.body]
        while self._delivered + 1 in self._out_of_order:
            self._delivered += 1
            bodies.append(self._out_of_order.pop(self._delivered))
        return tuple(bodies)

    def piggyback_ack(self) -> bool:
        """Call when a frame is about to leave. Sends a delayed acknowledgement that is half due; True if it did."""
        deadline = self._ack_timer.deadline
        if deadline is None or deadline - self._clock.now > self._ack_delay / 2:
            return False
        self._ack_timer.cancel()
        self._ack_timer.action()
        return True

    def acknowledge(self, ack: Ack) -> None:
        sequence, pending = ack.sequence, self._unacknowledged
        if 0 <= (sample := self._clock.now - ack.echo) <= _LONGEST_ROUND_TRIP:
            self.round_trip += 0.3 * (sample - self.round_trip)
            self.measured_at = self._clock.now
        if not pending or not pending[0].sequence <= sequence <= self._sent:
            return
        for _ in range(sequence - pending[0].sequence + 1):
            pending.popleft()
        self._back_off = 1
        if pending:
            self._start_retransmit_timer()
        else:
            self._retransmit_timer.cancel()

    def close(self) -> None:
        self._retransmit_timer.cancel()
        self._ack_timer.cancel()

    def _start_ack_timer(self) -> None:
        now = self._clock.now
        if now > self._burst_goes_on_until:
            self._burst_began = now
        self._burst_goes_on_until = now + _GAP_BETWEEN_BURSTS
        delay = max(_ACK_ROUND_TRIPS * self.round_trip, _ACK_SHARE_OF_BURST * (now - self._burst_began))
        self._ack_delay = min(max(delay, _SHORTEST_ACK_DELAY), _LONGEST_ACK_DELAY)
        self._ack_timer.start_roughly(self._ack_delay)

    def _retransmit(self) -> None:
        for message in itertools.islice(self._unacknowledged, _RETRANSMIT_AT_ONCE):
            self._transmit(replace(message, sent_at=self._clock.now))
        self._back_off = min(2 * self._back_off, _LONGEST_BACK_OFF)
        self._start_retransmit_timer()

    def _start_retransmit_timer(self) -> None:
        self._retransmit_timer.start(_SHORTEST_TIMEOUT * self._back_off + 3 * max(self.round_trip, self._clock.lag))
