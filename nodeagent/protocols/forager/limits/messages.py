"""The messages by which routers keep to their limits, and put links to sleep."""

import enum

from msgspec import Struct

from nodeagent.core.messages import UNLIMITED, FlowKey, Length, Message, Path, Rate
from nodeagent.protocols.forager.plan import Shift

# From the first router to the second.
Direction = tuple[str, str]
# Router → neighbour → what a plan adds to the link between them: the net change, and the flows that join alone.
Changes = dict[str, dict[str, tuple[float, float]]]


class Reach(enum.IntEnum):
    """Which links a search may use."""

    OPEN = 0
    # Also those that have been emptied, but are not yet asleep.
    SPARE = 1
    # Also sleeping links, and the sleeping members of bundles.
    ASLEEP = 2


class Query(Struct, frozen=True, array_like=True):
    """What a search looks for: a way to `target` with room for `rate`. The links that carry `flow` need none."""

    target: str
    flow: FlowKey | None = None
    rate: Rate = 0.0
    longest: Length = UNLIMITED
    avoid: tuple[Direction, ...] = ()
    changes: Changes = {}
    # The share of a link's limit that may be filled.
    share: float = 1.0
    reach: Reach = Reach.OPEN
    # The links that the plan opens anyway, and how many more it may.
    opened: tuple[Direction, ...] = ()
    most_openings: int = 1000
    # How many links of the way may be too full, to be cleared first.
    most_crowded: int = 0
    # A limit is broken until a way is found, so a link that is too full sends news when it has room.
    urgent: bool = False
    # A search for emptying a link may have a rank: the link's load, or 0 once it has closed. Higher ranks give way.
    rank: Rate | None = None


class Hop(Struct, frozen=True, array_like=True):
    """One link of a way. `room` is what is free under its limit, and `peak_room` under its awake capacity."""

    room: float
    peak_room: float
    # False if it must be opened or woken first. The room is then what it will have afterwards.
    ready: bool
    # The power that opening it adds, and that each unit of load adds.
    watts: float
    price: float
    delay: float


class Way(Struct, frozen=True, array_like=True):
    """The better of two ways has fewer `crowded` links, then fewer `openings`, then fewer hops."""

    crowded: int
    openings: int
    path: Path
    # For the links that the answer has come back over so far.
    hops: tuple[Hop, ...]


class Request(Message, frozen=True):
    """The base of the messages that get exactly one `Outcome`."""

    request: int


class Outcome(Message, frozen=True):
    """`sure` is false if a link changed or a message was lost meanwhile, so that asking again may help."""

    request: int
    sure: bool
    way: Way | None = None
    done: bool = False
    shifts: tuple[Shift, ...] = ()


class Seeker(Request, frozen=True):
    """An ant that splits at every router, unless a better one of the same search has been there."""

    search: int
    query: Query
    trail: Path
    crowded: int
    openings: int
    delay: float


class Clear(Request, frozen=True):
    """Asks a router for shifts that take `amount` off its link to `neighbour`, and fit in with a plan's `changes`."""

    neighbour: str
    amount: Rate
    changes: Changes
    # The flows that the plan moves already.
    moving: tuple[FlowKey, ...]
    # How many more times the flows that make room may ask others for room themselves.
    depth: int


class Open(Request, frozen=True):
    """Asks a router to make its link to `neighbour` ready for `rate` more."""

    neighbour: str
    rate: Rate


class Baseline(Struct, frozen=True, array_like=True):
    """How far a destination is with everything awake, which is what the limits on a path are measured against."""

    fewest_hops: int
    # Of the IGP's shortest paths by weight, and the delay of the slowest among them.
    cost: float
    delay: float


class Baselines(Request, frozen=True):
    """The sender's baselines for these destinations."""

    epoch: int
    rows: dict[str, Baseline]


class Relayed(Message, frozen=True):
    """Takes `body` to a router that is no awake neighbour, along the next hops."""

    origin: str
    target: str
    trail: Path
    body: Outcome | Seeker | Clear | Open | Baselines


class Event(enum.IntEnum):
    """What `News` tells."""

    # A link or a router has failed.
    FAILURE = 0
    # A link has come up.
    LINK_UP = 1
    # A link that was too full for an urgent search has room.
    ROOM = 2
    TRAFFIC = 3
    # A link has become spare.
    SPARE = 4
    # A sleeping link would like to wake. Of several, the one with the lowest `rank` goes first.
    CANDIDATE = 5
    # A spare link is open again.
    REOPENED = 6


class News(Message, frozen=True):
    """Flooded. It says that something has happened, and not where."""

    number: int
    event: Event
    rank: tuple[int, int] = (0, 0)


MESSAGES = (Outcome, Seeker, Clear, Open, Baselines, Relayed, News)
