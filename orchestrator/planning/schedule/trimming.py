"""The least energy for each link by itself, given what it needs, how often it may change and how soon again.

It is a dynamic programme over the slots, whose state is the number of awake members and the changes used today. A
change leads straight to the slot in which its hold ends. All links are solved at once, as the rows of an array.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.model.routing import Floats, Indices
from orchestrator.planning.schedule.model.timetable import MOMENT, Counts

# In seconds of the largest link. Among equally good answers, it makes the one with the fewest changes win.
_CHANGE_SECONDS = 1e-4
_MOST_TURNS = 6


class _Rows(NamedTuple):
    """Some links, with the slots in the order in which they are planned. The row is each array's last axis."""

    # `[slot]`: its number in the day's own order.
    slots: Indices
    # `[slot, members]`: the joules, or infinity if that is not allowed.
    costs: Floats
    # `[slot]`: the last slot of a hold that begins there, and by `[slot, members]` the joules until then.
    ends: Indices
    held: Floats
    # The members before the first slot, if there is such a time.
    before: Counts | None


class Trimmer:
    """For links that draw `watts[link, awake members]`, in slots of these `lengths` that each count for `seconds`.

    If `daily`, the first slot follows the last. Otherwise the first and the last state are held like any other. If
    `stays_off`, a link that needs 0 members must have none, because the routing counts on its being off.
    """

    def __init__(
        self,
        watts: Floats,
        seconds: Floats,
        lengths: Floats,
        days: Sequence[slice],
        limits: ScheduleLimits,
        *,
        daily: bool,
        stays_off: bool = True,
    ) -> None:
        self._watts, self._seconds, self._daily, self._stays_off = watts, seconds, daily, stays_off
        self._change = _CHANGE_SECONDS * float(watts.max() or 1.0)
        self._day_of = [number for number, day in enumerate(days) for _ in range(day.start, day.stop)]
        self._new_days = {day.start for day in days}
        # For each slot, how many a hold takes that begins with it.
        edges, count = np.cumsum([0.0, *lengths, *lengths]), len(lengths)
        hold = min(limits.min_hold, edges[count])
        self._spans = np.maximum(np.searchsorted(edges, edges[:count] + hold - MOMENT) - np.arange(count), 1)
        self._holds = bool(self._spans.max() > 1)
        possible = -(-max(day.stop - day.start for day in days) // int(self._spans.min()))
        self._most = min(limits.max_changes, possible)
        self._is_free = self._most == possible and not self._holds

    def costs(self, needs: Counts, before: Counts | None = None, links: Indices | None = None) -> Floats:
        """Each row's joules; infinite if it cannot change as it must. `before` is its state until the first slot.

        The rows are those of the `links`, or of all.
        """
        watts = self._watts if links is None else self._watts[links]
        if self._is_free or not len(needs):
            return np.take_along_axis(watts, needs, axis=1) @ self._seconds
        last = deque(self._tables(self._rows(needs, before, watts)), maxlen=1).pop()
        return np.asarray(last[-1].min(axis=0).reshape(-1, len(needs)).min(axis=0))

    def awake(self, needs: Counts, before: Counts | None = None) -> Counts:
        """The awake members of each link in each slot. No link's cost may be infinite."""
        if self._is_free:
            return needs
        rows, awake = self._rows(needs, before, self._watts), np.empty_like(needs)
        tables = np.array([table.copy() for table in self._tables(rows)])
        for link, turn in enumerate(tables[-1, -1].min(axis=0).reshape(-1, len(needs)).argmin(axis=0)):
            row = turn * len(needs) + link
            awake[link, rows.slots[:, row]] = self._way_back(tables[..., row], rows, row)
        return awake

    def _rows(self, needs: Counts, before: Counts | None, watts: Floats) -> _Rows:
        """A repeating day is turned so that each row ends at its peak, where its state is known: what it needs.

        The hold round that peak may end in several slots, so each link has a row for each of a few such turns.
        """
        count = needs.shape[1]
        slots = order = np.arange(count)[:, None]
        wanted = needs.T
        if self._daily:
            peaks, turns = needs.argmax(axis=1), np.linspace(0, 1, min(self._spans.max(), _MOST_TURNS))[:, None]
            slots = (order + 1 + (peaks + np.rint(turns * (self._spans[peaks] - 1)).astype(np.intp)).ravel()) % count
            wanted, watts = (
                np.take_along_axis(np.tile(wanted, len(turns)), slots, axis=0),
                np.tile(watts, (len(turns), 1)),
            )
            before = wanted.max(axis=0)
        levels = np.arange(max(needs.max(), 0 if before is None else before.max()) + 1)[:, None]
        allowed = levels >= wanted[:, None]
        if self._stays_off:
            allowed[:, 1:] &= wanted[:, None] > 0
        if self._daily:
            allowed[-1] &= levels == before
        joules = watts[:, : len(levels)].T * self._seconds[slots][:, None]
        held = costs = np.where(allowed, joules, np.inf)
        ends = np.broadcast_to(order + self._spans[slots] - 1, wanted.shape)
        if self._holds:
            last = np.minimum(ends, count - 1)[:, None]
            total, faults = (
                np.take_along_axis(sums := each.cumsum(axis=0), last, axis=0) - sums + each
                for each in (joules, ~allowed)
            )
            held = np.where((faults == 0) & (ends < count)[:, None], total, np.inf)
        return _Rows(np.broadcast_to(slots, wanted.shape), costs, ends, held, before)

    def _tables(self, rows: _Rows) -> Iterator[Floats]:
        """Before the first slot and after each: the least cost for `[changes allowed today, members, row]` among the
        states that are free to change. The array is used again.
        """
        _, levels, count = rows.costs.shape
        table, every = np.zeros((self._most + 1, levels, count)), np.arange(count)
        # The holds that end in the next slots, as `[slot % ring, row, changes, members]`.
        ring = int(self._spans.max())
        ending = np.full((ring * self._holds, count, self._most + 1, levels), np.inf)
        if rows.before is not None:
            table[:, np.arange(levels)[:, None] != rows.before] = np.inf
        elif self._holds:
            table[:], ending[rows.ends[0] % ring, every] = np.inf, rows.held[0].T[:, None]
        yield table
        for slot, costs in enumerate(rows.costs):
            if slot in self._new_days:
                table[:] = table[-1]
            changed = table[:-1].min(axis=1, keepdims=True) + self._change
            if self._holds:
                places, entered = (rows.ends[slot] % ring, every), np.full_like(table, np.inf)
                entered[1:] = changed + rows.held[slot]
                if self._passes_midnight(slot, int(rows.ends[slot, 0])):
                    entered[:] = entered[-1]
                ending[places] = np.minimum(ending[places], entered.transpose(2, 0, 1))
                np.minimum(table + costs, ending[slot % ring].transpose(1, 2, 0), out=table)
                ending[slot % ring] = np.inf
            else:
                np.minimum(table[1:], changed, out=table[1:])
                table += costs
            yield table

    def _way_back(self, tables: Floats, rows: _Rows, row: int) -> Counts:
        """One row's members in each slot, from all its `_tables`."""
        costs, ends, held = rows.costs[..., row], rows.ends[:, row], rows.held[..., row]
        awake, slot = np.empty(len(costs), np.int16), len(costs) - 1
        left, level = self._most, int(tables[-1, -1].argmin())
        while slot >= 0:
            # Yesterday had a budget of its own, all of which it may have used.
            same = self._most if slot in self._new_days else left
            if tables[slot, same, level] + costs[slot, level] <= tables[slot + 1, left, level]:
                awake[slot], slot, left = level, slot - 1, same
                continue
            ways = [(held[0, level], 0, 0)] if rows.before is None and ends[0] == slot else []
            for first in np.flatnonzero(ends == slot).tolist():
                if allowed := self._most if self._passes_midnight(first, slot) else left:
                    fewer = self._most if first in self._new_days else allowed - 1
                    ways.append((tables[first, fewer].min() + self._change + held[first, level], first, fewer))
            _, first, left = min(ways)
            awake[first : slot + 1] = level
            slot, level = first - 1, int(tables[first, left].argmin())
        return awake

    def _passes_midnight(self, first: int, last: int) -> bool:
        return last < len(self._day_of) and self._day_of[first] != self._day_of[last]
