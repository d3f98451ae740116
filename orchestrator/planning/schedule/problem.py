"""The planning problem, and what the links need when some of them are switched off altogether.

A bundle keeps its weight while any member is awake. So the routing depends only on which links are off, and for each
such set of links the members that the others need follow from the loads.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.planning.schedule.coverage import Coverage
from orchestrator.planning.schedule.model.failures import capacities, outages_of
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.model.link_table import WITHIN, LinkSet, LinkTable, members_for
from orchestrator.planning.schedule.model.loads import MatrixLoads, excusing
from orchestrator.planning.schedule.model.routing import Flags, Floats
from orchestrator.planning.schedule.model.sleep_hours import may_sleep
from orchestrator.planning.schedule.model.timetable import Counts, Schedule, days_of
from orchestrator.planning.schedule.proof.estimate import EstimatedSeries
from orchestrator.planning.schedule.proof.search_bounds import BoundedLoads
from orchestrator.planning.schedule.reserve import Reserve
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.planning.schedule.trimming import Trimmer
from topologies.model import Network
from topologies.series import Series


@dataclass(frozen=True, eq=False)
class Needs:
    """What it takes to keep the limits with one set of links off."""

    # `[link, slot]`: the members that must be awake, which is 0 for exactly the links that are off. More do no harm.
    members: Counts
    # Whether the limits can be kept at all in each slot.
    possible: Flags
    # The joules that carrying the traffic takes in each slot. Detours raise them.
    transport: Floats


class ScheduleProblem:
    """A network with its equipment, its traffic and the limits.

    `coverage` lays the slots of the schedule over the steps of the traffic. It leaves room for `headroom`
    more traffic, or for as much more as the whole network could take if that is less.
    """

    def __init__(
        self,
        network: Network,
        series: Series,
        limits: ScheduleLimits,
        coverage: Coverage,
        *,
        daily: bool = False,
        headroom: float = 0.0,
    ) -> None:
        slots = coverage.slots
        self.limits, self.slots, self.daily, self.days = limits, slots, daily, days_of(slots)
        self.links = links = limits.links_of(network)
        self.table = table = LinkTable(network, links)
        self.costs = IgpCosts(links, limits.igp)
        self.traffic = (
            BoundedLoads(table, series, limits, headroom)
            if isinstance(series, EstimatedSeries)
            else MatrixLoads(table, series)
        )

        pieces = sorted((*coverage.pieces, *coverage.margins), key=lambda piece: piece.slot or 0)
        self._piece_steps = np.array([piece.step for piece in pieces])
        self._piece_seconds = np.array([piece.seconds for piece in pieces])
        self._first_pieces = np.searchsorted([piece.slot or 0 for piece in pieces], np.arange(len(slots.starts)))
        # For each slot, how long it lasts, and all the time that it stands for on however many days.
        self.lengths = np.array(slots.durations, float)
        self.seconds: Floats = np.add.reduceat(self._piece_seconds, self._first_pieces)

        distances = table.routing.distances(table.weights)
        today = self.traffic.routed(distances, table.weights)
        self.loads_when_whole = loads = today.loads
        # For each link, its load with everything awake, summed over both directions and all steps.
        self.link_traffic: Floats = loads.sum(axis=1)[table.arcs_of].sum(axis=1)
        # All that a schedule could change: the members' power, and that of carrying the traffic.
        self.watts_when_whole: Floats = table.watts[:, -1].sum() + table.watts_per_rate @ today.likely
        self._delays_when_whole = table.routing.longest_delays(distances, table.weights, table.delays)
        fullest = (loads * ~self.traffic.unknown / table.capacity[:, None]).max(axis=0) / limits.max_utilisation
        self._load_factor = 1 / np.maximum(fullest, 1 / (1 + headroom)) / limits.max_utilisation
        # The steps that pass the limit on load even so, and the slots in which everything must stay awake.
        self.overloaded = fullest * WITHIN > 1
        self.must_wake: Flags = self.peaks(self.overloaded[None])[0] | ~may_sleep(slots, limits.sleep_hours)
        self.must_wake[sorted(coverage.unknown)] = True
        # `[link, slot]`: a link whose load is not known keeps all its members.
        self.unknown: Flags = self.peaks(self.traffic.unknown)[table.arcs_of].max(axis=1)
        self.must_wake |= not daily and self.lengths.sum() < limits.min_hold

        outages = outages_of(links, limits.kinds)
        self.reserve = Reserve(table, outages, today, headroom, self.peaks) if outages else None
        self.parts, self.bridges = table.parts_and_bridges(())
        self._pairs_joined = table.pairs_joined(frozenset())
        self.guarded = self.reserve.guarded if self.reserve else frozenset()
        self._stay_on = self.bridges.union(np.flatnonzero(table.kept[:, 0]).tolist())
        # Whether all the needs found so far are the least that would do. If not, no schedule is proved the best.
        self.is_tight = all((capacities(link)[:, :-1] <= capacities(link)[:, 1:]).all() for link in links)
        self.is_tight &= today.spared is None

    def may_be_off(self, off: LinkSet, guarded: LinkSet) -> bool:
        """All that the graph alone can tell. None of the `guarded` links may be left as the only way to a router."""
        if off & self._stay_on:
            return False
        # The graph's parts count on ways through overloaded routers.
        if self.table.routing.overloaded and self.table.pairs_joined(off) < self._pairs_joined:
            return False
        parts, bridges = self.table.parts_and_bridges(off)
        return parts == self.parts and not bridges & guarded and not self.costs.undrainable(off)

    def needs(self, off: LinkSet) -> Needs | None:
        """None if there is no slot in which these links can be off."""
        if off and not self.may_be_off(off, self.guarded):
            return None
        table, routing, is_on = self.table, self.table.routing, np.ones(len(self.links), bool)
        is_on[list(off)] = False
        weights = np.where(is_on[table.link_of], table.weights, np.inf)
        distances = routing.distances(weights)
        if self.limits.max_added_delay_ms is not None:
            added = routing.longest_delays(distances, weights, table.delays) - self._delays_when_whole
            if added[self.traffic.has_traffic].max(initial=0.0) > self.limits.max_added_delay_ms / 1000 + 1e-13:
                return None
        routed = self.traffic.routed(distances, weights)
        peaks = excusing(routed.loads * self._load_factor, table.capacity, routed.spared)
        members = members_for(table.carries, self.peaks(peaks))[table.arcs_of].max(axis=1)
        if self.reserve and (not off or self._possible(members).any()):
            if not (found := self.reserve.members(routed, peaks, is_on)):
                return None
            members, self.is_tight = found[0], self.is_tight and found[1]
        possible = self._possible(members) if off else np.ones_like(self.must_wake)
        possible &= ~self.unknown[~is_on].any(axis=0)
        if not possible.any():
            return None
        members = np.take_along_axis(table.kept, np.minimum(members, table.members[:, None]), axis=1)
        np.copyto(members, table.members[:, None], where=self.unknown | self.must_wake)
        members[~is_on] = 0
        return Needs(members, possible, self.joules(table.watts_per_rate @ routed.likely))

    def trimmer(self, day: slice | None = None, watts: Floats | None = None, *, stays_off: bool = True) -> Trimmer:
        """For the whole time, or for the slots of one `day`. `watts` takes the place of the links' own."""
        slots = day or slice(None)
        return Trimmer(
            self.table.watts if watts is None else watts,
            self.seconds[slots],
            self.lengths[slots],
            [slice(0, day.stop - day.start)] if day else self.days,
            self.limits,
            daily=self.daily,
            stays_off=stays_off,
        )

    def peaks(self, values: NDArray[Any]) -> NDArray[Any]:
        """`[row, slot]`: the highest of `values[row, step]` among the steps that each slot stands for."""
        by_piece = values[:, self._piece_steps]
        if len(self._piece_steps) == len(self._first_pieces):
            return by_piece
        return np.maximum.reduceat(by_piece, self._first_pieces, axis=1)

    def joules(self, watts: Floats) -> Floats:
        """The energy in each slot, from the power in each step."""
        return np.add.reduceat(watts[self._piece_steps] * self._piece_seconds, self._first_pieces)

    def port_joules(self, awake: Counts) -> float:
        return float(self.table.watts_of(awake) @ self.seconds)

    def schedule(self, awake: Counts) -> Schedule:
        return Schedule(self.slots, self.links, awake, self.daily)

    def _possible(self, members: Counts) -> Flags:
        return np.asarray(~self.must_wake & (members <= self.table.members[:, None]).all(axis=0))
