"""The loads that the search plans for when it has only counters: the most that any matrix could put on each arc.

Each arc starts with the simple factors. A linear programme tightens them only where that could save a member.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.model.link_table import LinkTable
from orchestrator.planning.schedule.model.loads import MatrixLoads, Routed
from orchestrator.planning.schedule.model.routing import Flags, Floats, Indices, Moved, Rerouted, Shares
from orchestrator.planning.schedule.proof.estimate import EstimatedSeries
from orchestrator.planning.schedule.proof.factors import LEAST_GAIN

# The steps are put in so many groups, and a programme finds the best factors for the usual readings of each.
_GROUPS = 2
# A rough model of the seconds that a usual core takes.
_SECONDS_A_PROGRAMME, _SECONDS_A_FLOW = 2.5e-4 * _GROUPS, 5e-6 * _GROUPS
_SECONDS_A_STATE, _SECONDS_A_SHARE = 5e-4, 2e-7
# The work on the programmes of one set of links, and of the whole network, on which every method falls back.
_MOST_SECONDS, _MOST_SECONDS_WHEN_WHOLE = 0.5, 10.0
_MOST_NUMBERS_KEPT = 10_000_000


class _Shift(NamedTuple):
    """How much more of a flow an arc carries than with everything awake. Each key is `arc * flows + flow`."""

    keys: Indices
    shares: Floats

    def plus(self, other: "_Shift", sign: float = 1.0) -> "_Shift":
        keys, places = np.unique(np.append(self.keys, other.keys), return_inverse=True)
        shares = np.bincount(places, np.append(self.shares, sign * other.shares), len(keys)).astype(float)
        return _Shift(keys[kept := abs(shares) > LEAST_GAIN], shares[kept])


_NO_SHIFT = _Shift(np.zeros(0, np.intp), np.zeros(0))


class _State(NamedTuple):
    """The `bounds[row, step]` of some `arcs`, which gain the shares from `edges[row]` to `edges[row + 1]`."""

    arcs: Indices
    bounds: Floats
    gains: Shares
    edges: Indices
    # `[arc]`, as in `Routed`.
    spared: Flags


class BoundedLoads(MatrixLoads):
    """Its `rates` are the estimate, which gives only the energy of carrying the traffic."""

    def __init__(self, table: LinkTable, series: EstimatedSeries, limits: ScheduleLimits, headroom: float) -> None:
        super().__init__(table, series)
        self._table, self._counters, self._limits, self._scale = table, series.counters, limits, 1 + headroom
        self._directions, readings = np.argsort(table.arcs_of.ravel()), series.counters.readings
        self._measured, self.unknown = readings[self._directions], series.counters.unknown[self._directions]
        self.has_traffic.flat[series.counters.factors.counted.flow] = True
        groups = np.array_split(readings, min(_GROUPS, readings.shape[1]), axis=1)
        self._usual = np.column_stack([np.median(group, axis=1) for group in groups])
        self._distances = distances = table.routing.distances(table.weights)
        self._shares = table.routing.shares(distances, table.weights, self.flows)
        self._today = _NO_SHIFT.plus(self._shift_of(self._shares))
        self._today_after = functools.lru_cache(4)(self._shifts_when_whole)
        self._rise = functools.lru_cache(_MOST_NUMBERS_KEPT // (readings.shape[1] + 100))(self._least_rise)

    def seconds_a_set(self, kinds: int) -> float:
        """Here each flow is routed by itself, after every failure."""
        return (1 + 6 * kinds) * (0.002 + len(self.flows) * (2e-6 + self._measured.size * 5e-11))

    def routed(self, distances: Floats, weights: Floats) -> Routed:
        table, routing = self._table, self._routing
        shares, gone = routing.shares(distances, weights, self.flows), np.isinf(weights)
        estimated, shift = routing.loads(shares, self.rates), self._shift_of(shares).plus(self._today, -1.0)
        state = self._state(shift, _NO_SHIFT, np.flatnonzero(~gone), gone)
        is_whole, scale = bool((weights == table.weights).all()), self._scale / self._limits.max_utilisation
        until = self.work + (_MOST_SECONDS_WHEN_WHOLE if is_whole else _MOST_SECONDS)
        # The estimate is one of the matrices, so no bound is lower. The loss of a cable may make any load matter.
        room = table.room(np.maximum(estimated, self._measured * ~gone[:, None]) * scale)
        self._tighten([state], np.zeros_like(room) if self._limits.kinds else room, scale, until, raises_room=False)
        loads = np.zeros_like(estimated)
        loads[state.arcs] = state.bounds

        def failures(lost: Flags) -> Iterator[Moved]:
            today = self._today_after(lost.tobytes())
            moved = {each.scenario: each for each in routing.rerouted(distances, weights, shares, lost)}
            states = []
            for scenario, arcs in enumerate(lost):
                each = moved.get(scenario)
                after, changed = (shift.plus(self._moves(each)), each.arcs) if each else (shift, state.arcs[:0])
                states.append(self._state(after, today.get(scenario, _NO_SHIFT), changed, gone | arcs))
            self._tighten(states, table.room(loads * scale), self._scale, until, raises_room=True)
            for scenario, (arcs, bounds, _, _, spared) in enumerate(states):
                cut = moved[scenario].cut if scenario in moved else 0
                yield Moved(scenario, cut, arcs, bounds - loads[arcs], spared)

        return Routed(loads, failures, estimated, state.spared)

    def _shift_of(self, shares: Shares) -> _Shift:
        return _Shift(shares.arc * len(self.rates) + shares.flow, shares.share * self.has_traffic.ravel()[shares.flow])

    def _moves(self, rerouted: Rerouted) -> _Shift:
        row, column = np.nonzero(rerouted.shares)
        return self._shift_of(Shares(rerouted.flows[column], rerouted.arcs[row], rerouted.shares[row, column]))

    def _shifts_when_whole(self, lost: bytes) -> dict[int, _Shift]:
        arcs = np.frombuffer(lost, bool).reshape(-1, self._routing.arcs)
        moved = self._routing.rerouted(self._distances, self._table.weights, self._shares, arcs)
        return {each.scenario: self._moves(each) for each in moved}

    def _state(self, shift: _Shift, today: _Shift, arcs: Indices, gone: Flags) -> _State:
        """With the simple factors. `today` is the shift that the same failure makes with everything awake."""
        self.work += _SECONDS_A_STATE + _SECONDS_A_SHARE * (len(shift.keys) + len(arcs) * self.rates.shape[1] / 20)
        counters, rows = self._counters, np.full(len(gone), -1)
        rows[arcs] = np.arange(len(arcs))
        arc, flow = np.divmod(shift.keys, len(self.rates))
        gaining = (shift.shares > 0) & (rows[arc] >= 0)
        gains = Shares(flow[gaining], rows[arc[gaining]], shift.shares[gaining])
        is_gone = np.zeros(len(self._usual), bool)
        is_gone[self._directions] = gone
        factors = counters.factors.simple(gains, len(arcs), is_gone)
        used = np.flatnonzero(factors.any(axis=0))
        bounds = self._measured[arcs] * ~gone[arcs, None] + factors[:, used] @ counters.readings[used]
        spared, more = np.ones(len(gone), bool), shift.plus(today, -1.0)
        spared[more.keys[more.shares > 0] // len(self.rates)] = False
        return _State(arcs, bounds, gains, np.searchsorted(gains.arc, np.arange(len(arcs) + 1)), spared)

    def _tighten(self, states: list[_State], room: Floats, scale: float, until: float, *, raises_room: bool) -> None:
        """The bounds that pass the `room`, the fullest arcs first, since they set the members that others may use."""
        table, rows = self._table, []
        for number, state in enumerate(states):
            over = (state.bounds * scale > room[state.arcs]).any(axis=1) & (np.diff(state.edges) > 0)
            fullest = state.bounds.max(axis=1, initial=0.0) / table.capacity[state.arcs]
            rows += [(-fullest[row], number, row) for row in np.flatnonzero(over).tolist()]
        for _, number, row in sorted(rows):
            arcs, bounds, gains, edges, spared = states[number]
            if self.work > until:
                return
            if not (bounds[row] * scale > room[arc := arcs[row]]).any():
                continue
            own = slice(edges[row], edges[row + 1])
            rise = self._rise(gains.flow[own].tobytes(), gains.share[own].tobytes())
            np.minimum(bounds[row], self._measured[arc] + rise, out=bounds[row])
            if raises_room:
                link, load = table.link_of[arc], bounds[row] * scale
                fewer = np.minimum(np.searchsorted(table.carries[arc], load), table.members[link] - 1)
                both = table.arcs_of[link]
                room[both] = np.maximum(room[both], table.carries[both][:, fewer])
                # In these steps the links cannot be off, whatever the other bounds are.
                room[:, (load > table.capacity[arc]) & ~spared[arc]] = np.inf

    def _least_rise(self, flows: bytes, gains: bytes) -> Floats:
        """In each step. Many states move the same flows, so the arguments are the key of a cache."""
        shares = np.frombuffer(gains)
        self.work += _SECONDS_A_PROGRAMME + _SECONDS_A_FLOW * len(shares)
        counters, factors = self._counters.factors.tightest(np.frombuffer(flows, np.intp), shares, self._usual)
        return np.asarray((factors @ self._counters.readings[counters]).min(axis=0, initial=np.inf))
