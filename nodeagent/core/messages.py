"""What routers say to their neighbours, whatever the protocol."""

import math
from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Generic, TypeVar, Union

from msgspec import Meta, Struct
from msgspec.structs import astuple

from nodeagent.core.phases import Phase

Path = tuple[str, ...]
FlowKey = tuple[str, str]
Rate = Annotated[float, Meta(ge=0, le=1e40)]
# Stands for the neighbour when a message is broadcast on a radio. No router has this name.
EVERYONE = ""
# In seconds, one for each link of a path or of a part of it.
Delays = tuple[float, ...]
# Two sums of the same delays may differ by so many seconds.
DELAY_ROUNDING = 1e-9


class Length(Struct, frozen=True, array_like=True, order=True, gc=False):
    """How long a path is, or may be: in hops, and in seconds of delay. Infinity is no limit."""

    hops: float = math.inf
    delay: float = math.inf

    def admits(self, hops: float, delay: float) -> bool:
        return hops <= self.hops and delay <= self.delay

    def counted(self, hops: float, delay: float) -> "Length":
        """A way's length as far as this limit cares, so that a search tells no more ways apart than it must."""
        return Length(hops if self.hops < math.inf else 0, delay if self.delay < math.inf else 0.0)


UNLIMITED = Length()


class Message(Struct, frozen=True, array_like=True, tag=True, gc=False):
    """The base of all that crosses a link. On the wire it is its class name, then its fields in order.

    A message holds only immutable values, because on `sim` the receiver gets the sender's own object.
    """

    # The entry of the report's `messages` that counts this kind: "ant_hops", "hellos" or "signals".
    counted_as: ClassVar[str] = "signals"
    # Whether, on `mqtt`, it may be held back briefly, to share a publish with later messages.
    can_wait: ClassVar[bool] = False

    def air_bytes(self) -> int:
        """Its length on a radio, without headers: 4 bytes for its kind, and for each name or number in it."""
        return 4 + 4 * _count_values(astuple(self))


def _count_values(value: object) -> int:
    if isinstance(value, dict):
        value = tuple(value.items())
    return sum(map(_count_values, value)) if isinstance(value, tuple) else 1


class Hello(Message, frozen=True):
    """Shows that the sender is alive. The adjacency is up once `echo` repeats the receiver's own session."""

    counted_as = "hellos"
    session: int
    echo: int
    wants_reply: bool


Body = TypeVar("Body")


class Sequenced(Message, Generic[Body], frozen=True, tag="Sequenced"):
    """A message that is repeated until acknowledged, and delivered once and in order."""

    adjacency: int
    sequence: int
    sent_at: float
    body: Body


class Ack(Message, frozen=True):
    """`echo` is the latest `sent_at` plus the time that this ack was held back, which gives the round trip."""

    adjacency: int
    sequence: int
    echo: float


class Setup(Message, frozen=True):
    """Installs a path on standby. It follows `route`, or if that is empty the protocol's next hops."""

    label: int
    flow: FlowKey
    version: int
    rate: Rate
    trail: Path
    route: Path
    # How long any path of this flow may be.
    longest: Length = UNLIMITED
    # If not 0, the path must overload no link, and for that the receiver needs so many members of this link awake.
    members: int = 0
    # Of the links that it has crossed.
    delays: Delays = ()
    # The destination refuses a path that is longer than this.
    allowed: Length = UNLIMITED


class Confirm(Message, frozen=True):
    """Switches the flow to a path that is complete from the sender on. `delays` are those of that part."""

    label: int
    path: Path
    delays: Delays = ()
    # The labels of older versions on this link. The sender has removed them, so they need no `Release`.
    replaced: tuple[int, ...] = ()


class Use(Message, frozen=True):
    """Says that the flow's traffic is on this link: ahead of `Confirm`, or on members that the receiver holds awake."""

    label: int


# The dot keeps this name apart from a plug-in's own messages.
class Refresh(Message, frozen=True, tag="Path.Refresh"):
    """Keeps all the paths that are in use on this link from expiring, as RSVP's summary refresh does (RFC 2961)."""

    labels: tuple[int, ...]


class Update(Message, frozen=True):
    """Gives installed paths their flows' new rates and limits. A step of a series changes them all at once."""

    # For each path: its label, the rate, the limit, and the delays of the links up to the receiver.
    paths: tuple[tuple[int, Rate, Length, Delays], ...]


class Release(Message, frozen=True):
    """Removes a path from here to the destination."""

    label: int


class Broken(Message, frozen=True):
    """Removes a path from here to the source, which then takes `bypass`, or if that is empty looks for another."""

    label: int
    bypass: Path = ()


class Repaired(Message, frozen=True):
    """Tells upstream that a router has rerouted the path around a failure, or that its `delays` have changed."""

    label: int
    path: Path
    delays: Delays = ()


class Outdated(Message, frozen=True):
    """Asks the source to set the path up again, because the protocol's next hops have changed."""

    label: int


class Unheard(Message, frozen=True):
    """Flooded by `router` when `neighbour` falls silent, so that the neighbour need not wait for its own time-out."""

    router: str
    neighbour: str
    session: int


class Ping(Message, frozen=True):
    """Has no content. Its acknowledgement measures the round trip."""


# The dots in these three names keep them apart from a plug-in's own messages.
class Need(Message, frozen=True, tag="Sleep.Need"):
    """How many members of the link the sender wants."""

    members: Annotated[int, Meta(ge=0)]


class PhaseChange(Message, frozen=True, tag="Sleep.PhaseChange"):
    """From a link's owner, its new phase. From the other end, `OPEN` asks or refuses, and `ASLEEP` accepts."""

    phase: Phase


class Wake(Message, frozen=True, tag="Sleep.Wake"):
    """Asks `target` to wake so many members of its link to `origin`. With `done`, it is the answer to that."""

    origin: str
    target: str
    trail: Path
    # That of the port which asks, by which an answer to an earlier request is told apart.
    session: int
    members: int
    done: bool | None = None


class Probe(Message, frozen=True):
    """Follows the installed entries as the flow's traffic would, for `antlab trace`."""

    request: int
    flow: FlowKey
    version: int
    trail: Path


class RoutedProbe(Message, frozen=True):
    """One of a train that measures a route's loss. `ahead` starts with its receiver."""

    counted_as = "probes"
    train: int
    ahead: Annotated[Path, Meta(min_length=1)]


class Packet(Message, frozen=True):
    """Data. Protocols may use its flow, number, `hops` and `came_from`. The rest is for measurement only."""

    counted_as = "packet_hops"
    flow: FlowKey
    number: int
    sent_at: float
    # It counts as this much load on a link until the flow's next packet is due, `interval` seconds later.
    rate: Rate
    interval: Rate
    # Every router so far. On a link it ends with the sender, and inside a router with that router.
    trail: Path
    # The number of the `antlab trace` request that it answers, or 0.
    probe: int = 0

    @property
    def target(self) -> str:
        return self.flow[1]

    @property
    def hops(self) -> int:
        return len(self.trail) - 1

    @property
    def came_from(self) -> str | None:
        return self.trail[-2] if len(self.trail) > 1 else None


class Transmit(Message, Generic[Body], frozen=True, tag="Transmit"):
    """From a router's process to the radio medium of a live lab."""

    to: str
    body: Body


class Followed(Message, Generic[Body], frozen=True, tag="Followed"):
    """An ant of `flow` that `antlab follow` watches. It has made so many hops, counting this `step`."""

    counted_as = "ant_hops"
    request: int
    flow: FlowKey
    step: Annotated[int, Meta(ge=0, le=10**6)]
    body: Body
    rate: Rate = 0.0
    returning: bool = False

    def air_bytes(self) -> int:
        """Being watched must not make it slower."""
        return self.body.air_bytes() if isinstance(self.body, Message) else 0


class Sent(Message, frozen=True):
    """From the radio: the neighbour acknowledged a frame, `seconds` after it joined the queue."""

    can_wait = True
    seconds: Rate


class Undelivered(Message, Generic[Body], frozen=True, tag="Undelivered"):
    """From the radio: the neighbour acknowledged no attempt, or else the queue was full."""

    body: Body
    queue_full: bool


_PATH_SIGNALS = (Setup, Confirm, Use, Refresh, Update, Release, Broken, Repaired, Outdated)
SIGNALS = (*_PATH_SIGNALS, Unheard, Ping, Need, PhaseChange, Wake)


def link_messages(protocol_messages: Iterable[type[Message]]) -> Any:
    """The type of everything that may arrive on a link of a router whose protocol adds these messages."""
    own = tuple(protocol_messages)
    sequenced = Sequenced[Union[(*SIGNALS, *own)]]  # type: ignore[valid-type]
    own += _followed(own)
    undelivered = Undelivered[Union[(Packet, *own)]]  # type: ignore[valid-type]
    return Union[(Hello, Ack, Probe, RoutedProbe, Packet, Sent, undelivered, sequenced, *own)]


def air_messages(protocol_messages: Iterable[type[Message]]) -> Any:
    """The type of what such a router may hand to the radio medium."""
    own = tuple(protocol_messages)
    return Transmit[Union[(Packet, *own, *_followed(own))]]  # type: ignore[misc]


def _followed(own: tuple[type[Message], ...]) -> tuple[Any, ...]:
    ants = tuple(kind for kind in own if kind.counted_as == "ant_hops")
    return (Followed[Union[(*ants,)]],) if ants and not hides_envelope(own) else ()  # type: ignore[valid-type]


def hides_envelope(own: Iterable[type[Message]]) -> bool:
    """Whether a plug-in has a message of its own called `Followed`. It may, but then its ants cannot be followed."""
    return any(kind.__struct_config__.tag == Followed.__struct_config__.tag for kind in own)
