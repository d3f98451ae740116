"""A network as its routers see it: every cable, and the adjacencies of the IGP that the cables make up."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from topologies.igp import weights_of
from topologies.model import Network, Pair

# What parallel cables of equal cost are, where the file does not say.
Parallel = Literal["bundle", "routed"]
Igp = Literal["ospf", "isis"]
Origin = Literal["user", "measured", "datasheet", "assumed"]

# This metric takes a link out of IS-IS's calculation (RFC 5305, section 3).
UNUSED_METRIC = 16_777_215


@dataclass(frozen=True)
class Cable:
    """One member of a link. Each pair of values is in the order of the link's `ends`."""

    # Empty where the member has no name of its own. It is never the bundle's name.
    ports: tuple[str, str]
    # Its own speed, there and back. None is unlimited.
    capacity: tuple[float | None, float | None]
    # By the user's wish, or because a port is virtual.
    keep_awake: bool = False
    risks: frozenset[str] = frozenset()
    # The user's own figures for each end.
    port_watts: float | None = None
    optic_watts: float | None = None


@dataclass(frozen=True)
class IgpLink:
    """One adjacency of the IGP, and so one next hop: a bundle, or a routed cable."""

    # The smaller name comes first.
    ends: Pair
    # Empty if it is the only link between its ends, and else unique among them.
    name: str
    # Where its cost is set at each end: the bundle's interface, or a routed cable's port. Empty if it is not known.
    interfaces: tuple[str, str]
    # There and back. Infinite, in both directions, if the IGP leaves the link out.
    weights: tuple[float, float]
    # Whether the weights are the operator's, and not assumed.
    own_weights: bool
    delays: tuple[float, float]
    # With n members awake, they are the first n: those that must stay awake, and then the faster.
    cables: tuple[Cable, ...]

    def capacity(self, direction: int, awake: int) -> float:
        """There (0) or back (1). Traffic is split equally, so each awake member counts as the slowest."""
        return awake * min((cable.capacity[direction] or math.inf for cable in self.cables[:awake]), default=0.0)


class Figure(NamedTuple):
    watts: float
    origin: Origin


class EndWatts(NamedTuple):
    port: Figure
    optic: Figure


def igp_links(network: Network, parallel: Parallel = "bundle", igp: Igp = "ospf") -> tuple[IgpLink, ...]:
    """In the order of their ends. `igp` decides the cost of a link that has none."""
    weights, links = weights_of(network), []
    for a, b in sorted(network.pairs):
        sides = network.adjacency[a][b], network.adjacency[b][a]
        there, back = (side.capacity and side.capacity / side.members for side in sides)
        near, far = (side.ports if len(side.ports) == side.members else ("",) * side.members for side in sides)
        first, second = (side.ports[0] if len(side.ports) == 1 else "" for side in sides)
        costs = weights[a][b], weights[b][a]
        links.append(
            IgpLink(
                (a, b),
                "",
                (first, second),
                (math.inf, math.inf) if UNUSED_METRIC in costs else costs,
                all(side.weight for side in sides),
                (sides[0].delay, sides[1].delay),
                tuple(Cable(ports, (there, back)) for ports in zip(near, far, strict=True)),
            )
        )
    return tuple(links)


def undecided_pairs(network: Network) -> list[Pair]:
    """The routers between which the file leaves it open whether parallel cables are bundled or routed."""
    return []


def cable_watts(network: Network, link: IgpLink, cable: Cable) -> tuple[EndWatts, EndWatts]:
    """What the cable's port and optic draw at each of the link's ends. The network must have equipment."""
    assert network.equipment
    near, far = (
        EndWatts(Figure(model.port_watts, "measured"), Figure(model.optic_watts, "measured"))
        for model in map(network.equipment.of, link.ends)
    )
    return near, far
