"""The planning problem as arrays, and what the links need when some of them are switched off altogether.

A bundle keeps its weight while any member is awake. So the routing depends only on which links are off, and for each
such set of links the members that the others need follow from the loads.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.planning.graph import IndexedGraph, routes_from
from orchestrator.planning.schedule.limits import ScheduleLimits
from orchestrator.planning.schedule.routing import ArrayRouting, Floats, Shares
from orchestrator.planning.schedule.timetable import Counts, Piece, Schedule, days_of
from topologies.igp import weights_of
from topologies.model import Network
from topologies.quantities import MBPS, convert_rate, rate_unit
from topologies.series import Series, Times

LinkSet = frozenset[int]

# A load that is exactly at its limit must not break it by rounding. The checker allows ten times as much.
_WITHIN = 1 - 1e-10


@dataclass(frozen=True, eq=False)
class Needs:
    """What it takes to keep the limits with one set of links off."""

    # `[link, slot]`: the fewest members that must be awake, which is 0 for exactly the links that are off.
    members: Counts
    # Whether the limits can be kept at all in each slot.
    possible: NDArray[np.bool_]
    # The joules that carrying the traffic takes in each slot. Detours raise them.
    transport: Floats


class ScheduleProblem:
    """A network with its equipment, its traffic and the limits. Links are numbered in the order of `pairs`.

    The schedule has the `slots`, which `pieces` lays over the steps of the traffic. It leaves room for `headroom`
    more traffic, or for as much more as the whole network could take if that is less.
    """

    def __init__(
        self,
        network: Network,
        series: Series,
        limits: ScheduleLimits,
        slots: Times,
        pieces: Sequence[Piece],
        *,
        daily: bool = False,
        headroom: float = 0.0,
    ) -> None:
        self.limits, self.slots, self.daily, self.days = limits, slots, daily, days_of(slots)
        self._read_links(network)
        routing = self.routing
        self.rates = np.zeros((routing.nodes**2, len(series.rates)))
        numbers = self._graph.numbers
        flows = [numbers[target] * routing.nodes + numbers[source] for source, target in series.pairs]
        self.rates[flows] = series.rates.T
        self._has_traffic = self.rates.any(axis=1).reshape(routing.nodes, -1)

        pieces = sorted(pieces, key=lambda piece: piece.slot or 0)
        self._piece_steps = np.array([piece.step for piece in pieces])
        self._piece_seconds = np.array([piece.seconds for piece in pieces])
        self._first_pieces = np.searchsorted([piece.slot or 0 for piece in pieces], np.arange(len(slots.starts)))
        # For each slot, all the time that it stands for, on however many days.
        self.seconds: Floats = np.add.reduceat(self._piece_seconds, self._first_pieces)
        self._measure_whole_network(headroom)

    def needs(self, off: LinkSet) -> Needs | None:
        """None if there is no slot in which these links can be off."""
        routing, is_off = self.routing, np.isin(np.arange(len(self.pairs)), list(off))
        if (np.bincount(self.ends[~is_off].ravel(), minlength=routing.nodes) < self.least_degree).any():
            return None
        weights = np.where(is_off[self.link_of], np.inf, self.weights)
        distances = routing.distances(weights)
        if np.count_nonzero(np.isfinite(distances)) < len(self.flows) + routing.nodes:
            return None
        if self.limits.max_added_delay_ms is not None:
            added = routing.longest_delays(distances, weights, self._delays) - self._delays_when_whole
            if added[self._has_traffic].max(initial=0.0) > self.limits.max_added_delay_ms / 1000 + 1e-13:
                return None
        shares = routing.shares(distances, weights, self.flows)
        loads = routing.loads(shares, self.rates)
        peaks = loads * self._load_factor
        possible = ~self.overloaded if off else np.ones_like(self.overloaded)
        if not (possible & self._fits(peaks)).any() and off:
            return None
        if self.limits.reserve:
            possible = possible & self._add_failures(peaks, loads, distances, weights, shares)
        possible = possible & self._fits(peaks) if off else np.ones_like(possible)
        by_arc = np.ceil(np.minimum(peaks / self.member_capacity[:, None] * _WITHIN, self.members[self.link_of, None]))
        members = np.maximum(by_arc[self.arcs_of].max(axis=1), 1).astype(np.int16)
        members[:, self.overloaded] = self.members[:, None]
        members[is_off] = 0
        needs = Needs(
            self.peaks(members),
            ~self.peaks(~possible[None])[0],
            self.joules(self.watts_per_rate @ loads),
        )
        return needs if needs.possible.any() else None

    def has_way_round(self, link: int, is_on: NDArray[np.bool_]) -> bool:
        """Whether the ends of `link` are joined by other links that are on."""
        closed = {*self.arcs_of[link].tolist(), *self.arcs_of[~is_on].ravel().tolist()}
        a, b = self.ends[link].tolist()
        return b in routes_from(a, self._graph.out_of, closed, until=b)

    def peaks(self, values: NDArray[Any]) -> NDArray[Any]:
        """`[row, slot]`: the highest of `values[row, step]` among the steps that each slot stands for."""
        return np.maximum.reduceat(values[:, self._piece_steps], self._first_pieces, axis=1)

    def joules(self, watts: Floats) -> Floats:
        """The energy in each slot, from the power in each step."""
        return np.add.reduceat(watts[self._piece_steps] * self._piece_seconds, self._first_pieces)

    def schedule(self, awake: Counts) -> Schedule:
        return Schedule(self.slots, self.links, awake, self.daily)

    def _read_links(self, network: Network) -> None:
        assert network.equipment
        self._graph = graph = IndexedGraph(network)
        self.routing = ArrayRouting(graph)
        self.links = self.limits.links_of(network)
        self.pairs = tuple(sorted(network.pairs))
        self.ends = np.array([[graph.numbers[end] for end in pair] for pair in self.pairs], np.intp)
        self.arcs_of = np.array([(graph.out_of[a][b], graph.out_of[b][a]) for a, b in self.ends], np.intp)
        self.link_of = np.empty(len(graph.links), np.intp)
        self.link_of[self.arcs_of] = np.arange(len(self.pairs))[:, None]
        weights = weights_of(network)
        self.weights = np.array([weights[link.source][link.target] for link in graph.links])
        self._delays = np.array([link.delay for link in graph.links])
        self.members = np.array([network.adjacency[a][b].members for a, b in self.pairs], np.int16)
        self.capacity = np.array([link.capacity or np.inf for link in graph.links])
        self.member_capacity = self.capacity / self.members[self.link_of]
        models = [network.equipment.of(name) for name in graph.names]
        saved = np.array([model.port_watts + model.optic_watts * model.optics_sleep for model in models])
        # What one member saves while it sleeps, at both ends together.
        self.member_watts: Floats = saved[self.ends].sum(axis=1)
        joules = np.array([model.joules_per_bit for model in models]) * convert_rate(
            1, rate_unit(network.rate_unit or MBPS), "bps"
        )
        self.watts_per_rate: Floats = joules[self.routing.tails] + joules[self.routing.heads]

    def _measure_whole_network(self, headroom: float) -> None:
        """Find what the network with everything awake does not manage either, since no schedule owes that."""
        routing, limits = self.routing, self.limits
        distances = routing.distances(self.weights)
        # The flows that have a path, with traffic or without.
        self.flows = np.flatnonzero(np.isfinite(distances) & (distances > 0))
        shares = routing.shares(distances, self.weights, self.flows)
        self.loads_when_whole = loads = routing.loads(shares, self.rates)
        # For each link, its load with everything awake, summed over both directions and all steps.
        self.link_traffic: Floats = loads.sum(axis=1)[self.arcs_of].sum(axis=1)
        # All that a schedule could change: the members' power, and that of carrying the traffic.
        self.watts_when_whole: Floats = self.member_watts @ self.members + self.watts_per_rate @ loads
        self._delays_when_whole = routing.longest_delays(distances, self.weights, self._delays)
        fullest = (loads / self.capacity[:, None]).max(axis=0) / limits.max_utilisation
        # The steps in which everything must stay awake.
        self.overloaded = fullest * _WITHIN > 1
        self._load_factor = 1 / np.maximum(fullest, 1 / (1 + headroom)) / limits.max_utilisation
        # `[link, step]`: by how much the loads after that link's failure are multiplied; 0 where it is excused.
        self.failure_factor = np.zeros((len(self.pairs), loads.shape[1]))
        if limits.reserve:
            self.failure_factor[:] = 1 / np.maximum(fullest * limits.max_utilisation, 1 / (1 + headroom))
            for link, arcs, changes in routing.failures(distances, self.weights, shares, self.link_of, self.rates):
                if arcs is None:
                    self.failure_factor[link] = 0
                    continue
                after = loads.copy()
                after[arcs] += changes
                worst = (after / self.capacity[:, None]).max(axis=0)
                self.failure_factor[link] = (worst * _WITHIN <= 1) / np.maximum(worst, 1 / (1 + headroom))
        # A router needs one link, and a second if the failure of each one that it has must always be survived.
        degree = np.bincount(self.ends.ravel(), minlength=routing.nodes)
        guarded = np.bincount(self.ends[self.failure_factor.all(axis=1)].ravel(), minlength=routing.nodes)
        self.least_degree = np.minimum(degree, np.where(guarded == degree, 2, 1))

    def _fits(self, peaks: Floats) -> NDArray[np.bool_]:
        return np.asarray((peaks * _WITHIN <= self.capacity[:, None]).all(axis=0))

    def _add_failures(
        self, peaks: Floats, loads: Floats, distances: Floats, weights: Floats, shares: Shares
    ) -> NDArray[np.bool_]:
        """Raise `peaks` to each arc's highest load after a failure. Returns the steps in which none cuts anyone off."""
        whole = np.ones(loads.shape[1], bool)
        for link, arcs, changes in self.routing.failures(distances, weights, shares, self.link_of, self.rates):
            factor = self.failure_factor[link]
            if arcs is not None:
                peaks[arcs] = np.maximum(peaks[arcs], (loads[arcs] + changes) * factor)
            elif not (whole := whole & (factor == 0)).any():
                break
        return whole
