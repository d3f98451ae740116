"""Holds one state of the network, with any costs and any members awake, against a schedule's limits."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from orchestrator.planning.schedule.model.ecmp import Floats
from orchestrator.planning.schedule.model.failures import outages_of
from orchestrator.planning.schedule.model.forwarding import Forwarding, Graph, Traffic
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.model.timetable import Piece
from orchestrator.planning.schedule.proof.certified import Certifier, Left
from orchestrator.planning.schedule.proof.estimate import EstimatedSeries
from orchestrator.planning.schedule.runbook.actions import State, link_name
from orchestrator.planning.schedule.runbook.costs import IgpCosts, LinkCosts
from topologies.cables import IgpLink
from topologies.series import Series

# For each link, the numbers of its awake members.
Awake = tuple[frozenset[int], ...]
# Its name, and the members that it takes from each link.
_Failure = tuple[str, dict[int, frozenset[int]]]
# The links that are lost → the weights of a state that then joins all routers, and its loads.
_Earlier = dict[frozenset[int], tuple[Floats, Floats]]

# Loads are sums of floats, so one that is exactly at its limit may pass it by this factor.
_ROUNDING = 1 + 1e-9
_ROUTINGS_KEPT, _SLOTS_KEPT = 16, 4


class Fault(NamedTuple):
    """A broken limit. `link` is the one that is too full, if that is the cause."""

    text: str
    link: int | None = None


class Finding(NamedTuple):
    utilisation: float
    fault: Fault | None


class _Routed:
    """The loads of some steps of traffic under one set of weights, also with links lost.

    `earlier` is shared among the states with the same traffic. For each failure it has the last that was routed.
    """

    def __init__(
        self, graph: Graph, weights: Sequence[float], rates: Floats, steps: list[int], earlier: _Earlier
    ) -> None:
        self._earlier, self._costs = earlier, np.array(weights)
        self.routes, self.weights, self.steps = Forwarding(graph, weights), weights, steps
        self._traffic = Traffic(self.routes, rates)
        self._joined = int(np.isfinite(self.routes.distance).sum())
        self._after = {frozenset[int](): (self._traffic.loads, self._joined)}

    def prepare(self, failures: Iterable[frozenset[int]]) -> None:
        """Many failures together take little longer to route than one."""
        new = [lost for lost in dict.fromkeys(failures) if lost not in self._after]
        for lost, (loads, reached) in zip(new, self._traffic.after(new), strict=True):
            self._after[lost] = loads, int(reached.sum())
            if reached.min() == len(reached):
                self._earlier[lost] = self._costs, loads.copy()

    def after(self, lost: frozenset[int]) -> tuple[Floats, int]:
        """The loads, and how many ordered pairs of routers have a path."""
        self.prepare([lost])
        return self._after[lost]

    def easily_bears(self, left: Left, limit: float) -> bool:
        """A quick proof that a failure parts no routers and keeps the `limit`, as most do in a large network.

        Only the traffic that crossed the lost links moves, so no direction gains more than they carried. That holds for
        links that have become dearer too, so the loads of an earlier state after the same failure may serve.
        """
        if len(left.down) > 1 or not left.down <= self._on_cycles or self._joined < self.routes.distance.size:
            return False

        def bears(loads: Floats, dearer: Sequence[int]) -> bool:
            return bool(((loads + loads[dearer].sum(axis=0)) / left.capacity).max() <= limit)

        if bears(self._traffic.loads, [2 * link + side for link in left.down for side in (0, 1)]):
            return True
        if left.down not in self._earlier:
            return False
        costs, loads = self._earlier[left.down]
        return bool((costs <= self._costs).all()) and bears(loads, np.flatnonzero(costs < self._costs).tolist())

    @functools.cached_property
    def _on_cycles(self) -> set[int]:
        """The links whose loss alone surely parts no routers."""
        graph, between = self.routes.graph, dict[tuple[int, int], list[int]]()
        for link, (a, b) in enumerate(graph.tails.reshape(-1, 2).tolist()):
            if max(self.weights[2 * link : 2 * link + 2]) < math.inf and not graph.overloaded.any():
                between.setdefault((min(a, b), max(a, b)), []).append(link)
        bridges = {(min(ends), max(ends)) for ends in nx.bridges(nx.Graph(list(between)))}
        return {link for ends, links in between.items() if len(links) > 1 or ends not in bridges for link in links}


class StateJudge:
    """A state in some slot of a schedule must hold for all the traffic that `pieces` lay over that slot.

    It must hold for `headroom` more too, or for as much more as the whole network could take.
    """

    def __init__(
        self, costs: IgpCosts, series: Series, pieces: Sequence[Piece], limits: ScheduleLimits, headroom: float = 0.0
    ) -> None:
        self._costs, self._series, self._limits, self._room = costs, series, limits, 1 / (1 + headroom)
        self._steps: dict[int | None, list[int]] = {}
        for piece in pieces:
            self._steps.setdefault(piece.slot, []).append(piece.step)
        self._whole, self._graph = State.whole(costs), Graph(costs.links, series.pairs)
        self._certifier = Certifier(series.counters) if isinstance(series, EstimatedSeries) else None
        self._whole_left = functools.cache(self._left_today)
        self._whole_weights = self._weights(costs.usual, self._whole.awake)
        self._failures = list(_failures(costs.links, limits))
        self._routed = functools.lru_cache(_ROUTINGS_KEPT)(self._route)
        self._earlier = functools.lru_cache(_SLOTS_KEPT)(lambda slot: _Earlier())
        self._capacity = functools.cache(self._capacity_of)
        self._assessed = functools.cache(self._assess)

    def finding(self, costs: LinkCosts, awake: Awake, slot: int, *, fleeting: bool = False) -> Finding:
        """A `fleeting` state lasts only until a link's other end has the same command, and is spared the failures."""
        if slot not in self._steps:
            return Finding(0.0, None)
        return self._assessed(self._weights(costs, awake), awake, slot, fleeting)

    def fault(self, costs: LinkCosts, awake: Awake, slot: int, *, fleeting: bool = False) -> Fault | None:
        return self.finding(costs, awake, slot, fleeting=fleeting).fault

    def is_as_good(self, costs: LinkCosts, awake: Awake, counts: Sequence[int]) -> bool:
        """Whether a state has the routes of a schedule's step, and more of the same members or those alone."""
        planned = tuple(frozenset(range(1, count + 1)) for count in counts)
        return self._weights(costs, awake) == self._weights(self._costs.usual, planned) and all(
            members == few or (members > few and (not few or is_uniform(link)))
            for link, members, few in zip(self._costs.links, awake, planned, strict=True)
        )

    def _weights(self, costs: LinkCosts, awake: Awake) -> tuple[float, ...]:
        """Of each direction. A drained link that could only carry traffic as the last way there is counts as down."""
        own = self._costs
        idle = (own.drained, own.drained) if own.always_drains else None
        return tuple(own.weights({link: pair for link, pair in costs.items() if awake[link] and pair != idle}))

    def _route(self, weights: tuple[float, ...], slot: int) -> _Routed:
        # From loads, the certifier gives the bounds, and no traffic is routed here.
        steps = self._steps[slot]
        return _Routed(
            self._graph, weights, self._series.rates[[] if self._certifier else steps], steps, self._earlier(slot)
        )

    def _assess(self, weights: tuple[float, ...], awake: Awake, slot: int, fleeting: bool) -> Finding:
        ours, capacity = self._routed(weights, slot), self._capacities(awake)
        graph = self._graph

        def fault_after(lost: Mapping[int, frozenset[int]], limit: float) -> Fault | None:
            shares, joined = self._shares(ours, awake, capacity, lost, limit)
            peaks = shares.max(axis=0)
            if joined == graph.routers**2 and peaks.max() <= limit * _ROUNDING:
                return None
            all_awake, whole = self._whole.awake, self._routed(self._whole_weights, slot)
            today, joined_today = self._shares(whole, all_awake, self._capacities(all_awake), lost, limit)
            if joined < joined_today:
                return Fault("routers are cut off")
            if not (too_full := peaks > np.maximum(limit, today.max(axis=0)) * _ROUNDING).any():
                return None
            worst = shares[:, too_full].max(axis=1)
            direction = int(worst.argmax())
            name = f"{graph.names[graph.tails[direction]]} → {graph.names[graph.heads[direction]]}"
            return Fault(f"{name} reaches {worst.max():.1%}", direction // 2)

        fault = fault_after({}, self._room * self._limits.max_utilisation) or self._too_slow(ours, slot)
        for name, lost in () if fault or fleeting else self._doubtful(ours, awake, capacity):
            if found := fault_after(lost, self._room):
                fault = found._replace(text=f"after losing {name}, {found.text}")
                break
        return Finding(float(self._shares(ours, awake, capacity, {}, math.inf)[0].max()), fault)

    def _doubtful(self, ours: _Routed, awake: Awake, capacity: Floats) -> list[_Failure]:
        """The failures that take a member that is awake, and that no quick proof covers."""
        failures, down = [], []
        for name, lost in self._failures:
            if any(members & awake[link] for link, members in lost.items()):
                left = self._left(awake, capacity, lost)
                if self._certifier or not ours.easily_bears(left, self._room):
                    failures.append((name, lost))
                    down.append(left.down)
        ours.prepare(down)
        return failures

    def _shares(
        self, routed: _Routed, awake: Awake, capacity: Floats, lost: Mapping[int, frozenset[int]], limit: float
    ) -> tuple[Floats, int]:
        """The utilisation of each direction in each step once those members are lost, and the pairs with a path.

        From loads it is a bound, which is tightened as far as the `limit`.
        """
        left = self._left(awake, capacity, lost)
        loads, joined = routed.after(left.down)
        if not self._certifier:
            shares = loads / left.capacity
        elif lost:
            today = self._whole_left(tuple(lost.items()))
            shares = self._certifier.after(routed.weights, routed.steps, left, today, limit).judged
        else:
            shares = self._certifier.utilisation(routed.weights, routed.steps, left.capacity, limit)
        return shares, joined

    def _left_today(self, lost: tuple[tuple[int, frozenset[int]], ...]) -> Left:
        return self._left(self._whole.awake, self._capacities(self._whole.awake), dict(lost))

    def _left(self, awake: Awake, capacity: Floats, lost: Mapping[int, frozenset[int]]) -> Left:
        capacity, left = capacity.copy(), {link: awake[link] - members for link, members in lost.items()}
        for link, members in left.items():
            capacity[2 * link : 2 * link + 2] = self._capacity(link, members)
        return Left(frozenset(link for link, members in left.items() if not members), capacity[:, None])

    def _capacities(self, awake: Awake) -> Floats:
        return np.array([self._capacity(link, members) for link, members in enumerate(awake)]).ravel()

    def _capacity_of(self, link: int, members: frozenset[int]) -> list[float]:
        """Each member counts as the slowest. A link that is down carries nothing, so any capacity will do for it."""
        cables = [self._costs.links[link].cables[member - 1] for member in members]
        return [
            len(cables) * min(c.capacity[side] or math.inf for c in cables) if cables else math.inf for side in (0, 1)
        ]

    def _too_slow(self, ours: _Routed, slot: int) -> Fault | None:
        if (most := self._limits.max_added_delay_ms) is None:
            return None
        flows, whole = self._graph.places(self._series.flows()), self._routed(self._whole_weights, slot)
        added = 1000 * np.nanmax(ours.routes.longest_delays(flows) - whole.routes.longest_delays(flows), initial=0.0)
        return Fault(f"a flow takes {added:.3g} ms longer") if added > most + 1e-9 else None


def is_uniform(link: IgpLink) -> bool:
    """Whether its members are equally fast. Otherwise waking one may lower its capacity."""
    return len({cable.capacity for cable in link.cables}) == 1


def _failures(links: Sequence[IgpLink], limits: ScheduleLimits) -> Iterator[_Failure]:
    """Each that is asked for."""
    for kind, subject, cables in outages_of(links, limits.kinds):
        name = subject if isinstance(subject, str) else "a cable of " * (kind == "cable") + link_name(links[subject])
        yield name, {link: frozenset(member + 1 for member in members) for link, members in cables.items()}
