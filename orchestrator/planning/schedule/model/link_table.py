"""A network's links as the arrays that the planners work on."""

from collections.abc import Container, Sequence

import numpy as np

from orchestrator.planning.schedule.model.failures import capacities
from orchestrator.planning.schedule.model.routing import ArrayRouting, Floats
from orchestrator.planning.schedule.model.timetable import Counts
from topologies.cables import Cable, IgpLink, cable_watts
from topologies.model import Network
from topologies.quantities import MBPS, convert_rate, rate_unit

LinkSet = frozenset[int]

# A load that is exactly at its limit must not break it by rounding. The checker allows ten times as much.
WITHIN = 1 - 1e-10


class LinkTable:
    """Links are numbered in the order of `links`. Their directions, the arcs, are in the order of their routers."""

    def __init__(self, network: Network, links: Sequence[IgpLink]) -> None:
        assert network.equipment
        self.links, names = links, sorted(network.adjacency)
        self.numbers = {name: number for number, name in enumerate(names)}
        self.ends = np.array([[self.numbers[end] for end in link.ends] for link in links], np.intp)
        tails, heads = self.ends.ravel(), self.ends[:, ::-1].ravel()
        order = np.lexsort((heads, tails))
        overloaded = [self.numbers[name] for name in network.overloaded]
        self.routing = ArrayRouting(len(names), tails[order], heads[order], overloaded)
        self.arcs_of, self.link_of = np.argsort(order).reshape(-1, 2), order // 2
        self.weights: Floats = np.ravel([link.weights for link in links]).astype(float)[order]
        self.delays: Floats = np.ravel([link.delays for link in links])[order]
        self.members: Counts = np.array([len(link.cables) for link in links], np.int16)
        self._most = int(self.members.max())
        # `[arc, awake members - 1]`, as from `carried`.
        self.carries: Floats = np.vstack([self.carried(number) for number in range(len(links))])[order]
        self.capacity: Floats = self.carries[np.arange(len(order)), self.members[self.link_of] - 1]
        self.fastest: Floats = np.array(
            [max(cable.capacity[side] or np.inf for cable in link.cables) for link in links for side in (0, 1)]
        )[order]

        saved = [[_saved(network, link, cable) for cable in link.cables] for link in links]
        # `[link, awake members]`: what those draw that they would not draw asleep.
        self.watts: Floats = np.cumsum([[0.0, *row] + [0.0] * (self._most - len(row)) for row in saved], axis=1)
        self.mean_watts = float(np.mean([watts for row in saved for watts in row]))
        # `[link, members needed]`: with those that must stay awake, and those whose sleep would save nothing.
        self.kept: Counts = np.array([self._kept(link, row) for link, row in zip(links, saved, strict=True)], np.int16)
        bits = convert_rate(1, rate_unit(network.rate_unit or MBPS), "bps")
        joules = bits * np.array([network.equipment.of(name).joules_per_bit for name in names])
        self.watts_per_rate: Floats = joules[self.routing.tails] + joules[self.routing.heads]

        self.is_routed = np.isfinite(self.weights[self.arcs_of[:, 0]])
        self._links_at: list[list[tuple[int, int]]] = [[] for _ in names]
        for number in np.flatnonzero(self.is_routed).tolist():
            a, b = self.ends[number].tolist()
            self._links_at[a].append((number, b))
            self._links_at[b].append((number, a))

    def carried(self, link: int, lost: Container[int] = ()) -> Floats:
        """`[direction, awake members - 1]`: what the link can carry with at least so many, of which some are `lost`.

        Waking a slow member can lower a bundle's capacity, and no schedule may depend on its staying asleep.
        """
        table = capacities(self.links[link], lost)[:, 1:]
        table = np.pad(
            np.where(table > 0, table, np.inf),
            ((0, 0), (0, self._most - table.shape[1])),
            "constant",
            constant_values=np.inf,
        )
        return np.minimum.accumulate(table[:, ::-1], axis=1)[:, ::-1]

    def room(self, loads: Floats) -> Floats:
        """`[arc, step]`: what the members can carry that each link needs for these loads."""
        members = np.minimum(members_for(self.carries, loads)[self.arcs_of].max(axis=1), self.members[:, None])
        return np.take_along_axis(self.carries, members[self.link_of] - 1, axis=1)

    def watts_of(self, awake: Counts) -> Floats:
        """In each slot, from `awake[link, slot]`."""
        return np.asarray(np.take_along_axis(self.watts, awake, axis=1).sum(axis=0))

    def pairs_joined(self, off: LinkSet) -> int:
        weights = np.where(np.isin(self.link_of, list(off)), np.inf, self.weights)
        return int(np.isfinite(self.routing.distances(weights)).sum())

    def parts_and_bridges(self, off: Container[int]) -> tuple[int, set[int]]:
        """How many parts the network is in, and the links whose loss would add one. By Tarjan's depth-first search."""
        order: dict[int, int] = {}
        earliest: dict[int, int] = {}
        parts, bridges = 0, set()
        for root, links in enumerate(self._links_at):
            if root in order:
                continue
            parts, path = parts + 1, [(root, -1, iter(links))]
            order[root] = earliest[root] = len(order)
            while path:
                node, entry, rest = path[-1]
                for link, other in rest:
                    if link == entry or link in off:
                        continue
                    if other not in order:
                        order[other] = earliest[other] = len(order)
                        path.append((other, link, iter(self._links_at[other])))
                        break
                    earliest[node] = min(earliest[node], order[other])
                else:
                    path.pop()
                    if path and earliest[node] == order[node]:
                        bridges.add(entry)
                    elif path:
                        earliest[path[-1][0]] = min(earliest[path[-1][0]], earliest[node])
        return parts, bridges

    def _kept(self, link: IgpLink, saved: list[float]) -> list[int]:
        # A link that the IGP leaves out is there for traffic that we are not told of.
        least = len(saved) if np.inf in link.weights else sum(cable.keep_awake for cable in link.cables)
        kept = [len(saved)] * (self._most + 1)
        for count in reversed(range(len(saved))):
            kept[count] = count if count >= least and saved[count] > 0 else kept[count + 1]
        if not least and any(saved):
            kept[0] = 0
        return kept


def members_for(carries: Floats, loads: Floats) -> Counts:
    """`[row, slot]`: the fewest members for those loads, or one more than there are. `carries` is as from `carried`."""
    return np.asarray((loads * WITHIN > carries.T[:, :, None]).sum(axis=0, dtype=np.int16) + 1)


def _saved(network: Network, link: IgpLink, cable: Cable) -> float:
    """At both ends together, while the cable sleeps."""
    assert network.equipment
    ends = zip(cable_watts(network, link, cable), map(network.equipment.of, link.ends), strict=True)
    return sum(watts.port.watts + watts.optic.watts * model.optics_sleep for watts, model in ends)
