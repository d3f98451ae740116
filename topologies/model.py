"""The network model: routers, directed links and demands, as plain immutable data."""

import itertools
from collections.abc import Iterable
from functools import cached_property
from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from topologies.adjacencies import next_hop_count
from topologies.equipment import Inventory
from topologies.errors import InputError, did_you_mean, unknown
from topologies.link import ROUTED, Igp
from topologies.link import Link as Link
from topologies.quantities import MBPS

Pair = tuple[str, str]

_NAMED_LINKS = 6
# The IGP charges only for entering a segment. A weight cannot be 0, so this much of that cost is moved to the way out.
LEAVING_SEGMENT = 0.5

Metres = Annotated[float, Meta(ge=-1e9, le=1e9)]
Span = Annotated[float, Meta(ge=0, le=1e9)]
# At this time, set out for this x and y at this speed, as with `setdest` in ns-2.
Move = tuple[Span, Metres, Metres, Span]
# A move at this speed takes no time.
JUMP_SPEED = 1e9


class Node(Struct, frozen=True, omit_defaults=True):
    """A router. In a mobile network, its radio is on the air from the second `enters` until the second `leaves`."""

    name: str
    position: tuple[float, float] | None = None
    moves: tuple[Move, ...] = ()
    enters: Span | None = None
    leaves: Span | None = None
    # The IGP sends it only what ends there, because of IS-IS's overload bit or OSPF's max-metric.
    overloaded: bool = False
    # It is no router, but a shared medium such as a switch. It draws nothing, and its links never sleep.
    segment: bool = False


class RandomWaypoint(Struct, frozen=True, forbid_unknown_fields=True):
    """Rest for `pause` seconds, go to a random point of the area at a random speed, and do so again."""

    width: Annotated[float, Meta(ge=1, le=1e7)] = 3000.0
    height: Annotated[float, Meta(ge=1, le=1e7)] = 1000.0
    speed: Annotated[float, Meta(ge=0, le=1000)] = 20.0
    min_speed: Annotated[float, Meta(ge=0, le=1000)] = 0.0
    pause: Span = 30.0
    # None follows the run's seed.
    seed: Annotated[int, Meta(ge=0)] | None = None


class Radio(Struct, frozen=True, forbid_unknown_fields=True):
    """The channel that the nodes of a mobile network share. The defaults are those of the AntHocNet paper."""

    range: Annotated[float, Meta(gt=0, le=1e7)] = 300.0
    bitrate: Annotated[float, Meta(ge=1e3, le=1e10)] = 2e6
    # The payload of a data packet.
    bytes: Annotated[int, Meta(ge=1, le=2304)] = 64
    # How long a batch run lasts, unless it is told otherwise.
    seconds: Span = 900.0
    # The first sources start at random within so many seconds. None is the first fifth of a batch run.
    stagger: Span | None = None
    # Without it, each node follows its own `moves`.
    walk: RandomWaypoint | None = None
    # How far a signal keeps other senders waiting, and how far it disturbs receivers, as multiples of the range.
    sensing: Annotated[float, Meta(ge=1, le=100)] = 2.2
    interference: Annotated[float, Meta(ge=1, le=100)] = 2.2
    # By how many dB a frame must exceed the sum of the signals that disturb it. These three defaults are ns-2's.
    capture: Annotated[float, Meta(ge=0, le=1000)] = 10.0


class Demand(Struct, frozen=True):
    source: str
    target: str
    rate: float


class Optical(Struct, frozen=True, forbid_unknown_fields=True):
    """The fibres that a network's links ride. Each link has a lightpath, from its smaller name to its larger."""

    name: str
    sites: tuple[Node, ...]
    fibres: tuple[Pair, ...]
    lightpaths: tuple[Annotated[tuple[str, ...], Meta(min_length=2)], ...]
    geographic: bool = False

    def as_network(self) -> "Network":
        links = tuple(Link(*ends) for fibre in self.fibres for ends in (fibre, fibre[::-1]))
        return Network(self.name, self.sites, links, geographic=self.geographic)

    def riders(self, fibre: Pair) -> list[Pair]:
        """The links that go down with `fibre`."""
        hops = (fibre, fibre[::-1])
        return [(path[0], path[-1]) for path in self.lightpaths if any(hop in hops for hop in itertools.pairwise(path))]


class Headings(Struct, frozen=True):
    """What a file calls its links' values other than the capacity, the delay and the curve, whether used or not."""

    kind: Literal["columns", "link attributes", "repetita"]
    names: tuple[str, ...]
    # How many of the network's notes were made before these had been sorted out.
    notes_before: int


class Network(Struct, frozen=True, dict=True):
    """A topology with its traffic. `links` holds both directions of every link.

    Positions are (longitude, latitude) if `geographic`, else points of a plane whose y axis points up.
    `notes` lists every assumption made on the way from the user's input to this network.
    `rate_unit` is the unit of rates and capacities, if the input tells it.
    `format` is the name, as in `--format`, of the way in which its file was read.
    `igp` is the protocol that its routers run, if the input tells it.
    A mobile network has a `radio`. Its positions are in metres, and its links join the nodes that are in range there.
    """

    name: str
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    demands: tuple[Demand, ...] = ()
    geographic: bool = False
    notes: tuple[str, ...] = ()
    rate_unit: str | None = None
    radio: Radio | None = None
    optical: Optical | None = None
    format: str | None = None
    equipment: Inventory | None = None
    headings: Headings | None = None
    igp: Igp | None = None
    # By these a file of traffic may name what an inventory has named: (ID, router) and (router, ifIndex, port).
    router_ids: tuple[Pair, ...] = ()
    port_indexes: tuple[tuple[str, str, str], ...] = ()

    @cached_property
    def power_unit(self) -> str | None:
        return "W" if self.equipment or (self.links and all(link.curve.in_watts for link in self.links)) else None

    @cached_property
    def adjacency(self) -> dict[str, dict[str, Link]]:
        """Router → neighbour → the link that leads there."""
        outgoing: dict[str, dict[str, Link]] = {node.name: {} for node in self.nodes}
        for link in self.links:
            outgoing[link.source][link.target] = link
        return outgoing

    @cached_property
    def overloaded(self) -> frozenset[str]:
        return frozenset(node.name for node in self.nodes if node.overloaded)

    @cached_property
    def segments(self) -> frozenset[str]:
        return frozenset(node.name for node in self.nodes if node.segment)

    def chassis_watts(self, name: str) -> float:
        return self.equipment.of(name).chassis_watts if self.equipment and name not in self.segments else 0.0

    @cached_property
    def pairs(self) -> tuple[Pair, ...]:
        """Each link once, without its direction."""
        return tuple((link.source, link.target) for link in self.links if link.source < link.target)

    @cached_property
    def parallel_links(self) -> dict[Pair, int]:
        """The link directions that stand for several next hops of the IGP, and for how many."""
        links = (link for link in self.links if link.cables or link.lag == ROUTED)
        return {
            (link.source, link.target): count
            for link in links
            if (count := next_hop_count(link, self.adjacency[link.target][link.source])) > 1
        }

    def noting(self, *notes: str) -> "Network":
        return replace(self, notes=(*self.notes, *notes))

    def noting_first(self, *notes: str) -> "Network":
        headings = self.headings and replace(self.headings, notes_before=self.headings.notes_before + len(notes))
        return replace(self, notes=(*notes, *self.notes), headings=headings)

    def with_rate_unit(self) -> "Network":
        """The network with a unit for its rates, for an option that needs one."""
        if self.rate_unit is not None:
            return self
        return replace(self, rate_unit=MBPS).noting(f"{self.name} has no unit: its rates are taken as {MBPS}")

    def require_router(self, name: str) -> None:
        if name not in self.adjacency:
            raise unknown("router", name, self.adjacency)

    def require_link(self, a: str, b: str) -> None:
        self.require_router(a)
        neighbours = self.adjacency[a]
        # Any two nodes of a mobile network may come into range.
        if b in neighbours or (self.radio and b != a and b in self.adjacency):
            return
        hint = "" if b in self.adjacency else did_you_mean(b, neighbours)
        if not hint:
            self.require_router(b)
            hint = f"{a!r} has links to {', '.join(map(repr, sorted(neighbours))) or 'no router'}"
        raise InputError(f"no link between {a!r} and {b!r}; {hint}")


def undirected(a: str, b: str) -> Pair:
    """The name of a link that is the same from both ends."""
    return (a, b) if a < b else (b, a)


def naming(note: str, links: Iterable[Pair]) -> str:
    """`note`, followed by the first few of the links that it concerns."""
    names = [" – ".join(ends) for ends in sorted({undirected(*ends) for ends in links})]
    more = f" and {len(names) - _NAMED_LINKS} more" * (len(names) > _NAMED_LINKS)
    return f"{note} ({', '.join(names[:_NAMED_LINKS])}{more})" if names else note
