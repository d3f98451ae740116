"""The two ants of `antnet`, and the path that a returning one makes."""

from nodeagent.core.messages import FlowKey, Message, Path, Rate


class ForwardAnt(Message, frozen=True):
    """Walks towards the flow's target, and records the marginal power of each link that it takes."""

    counted_as = "ant_hops"
    number: int
    flow: FlowKey
    rate: Rate
    # (router, next hop, what the other flows would lose if this one left), for each link of the flow's path on which
    # that is not 0 (equation 8).
    leaving_costs: tuple[tuple[str, str, float], ...]
    # The routers visited, less cycles, and the marginal power of the link out of each.
    trail: Path
    costs: tuple[float, ...]
    hops_left: int


class BackwardAnt(Message, frozen=True):
    """Retraces `ant.trail`; the receiver is `ant.trail[position]`. An ant that gave up has not `arrived`."""

    counted_as = "ant_hops"
    ant: ForwardAnt
    arrived: bool
    position: int
    direct_cost: float
    indirect_cost: float
    # For each router from here on: its best next hop, and the leaving cost of the link that the ant took.
    best_hops: Path
    leaving_costs: tuple[float, ...]


def connect(trail: Path, best_hops: Path) -> Path:
    """Section 4.3: the path that the visited routers' best next hops make, or () if they do not join up."""
    best = dict(zip(trail, best_hops, strict=False))
    path = [trail[0]]
    while path[-1] in best:
        path.append(best.pop(path[-1]))
    return tuple(path) if path[-1] == trail[-1] else ()
