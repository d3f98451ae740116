"""The members that links need so that no failure is worse than with everything awake.

A failure takes some links down, which moves routes, and takes some members from others, which does not. A bundle whose
first members all fail is *fragile*: it goes down too if no more than those are awake. It may be trimmed that far only
where the other links can bear that as they are.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from orchestrator.planning.schedule.model.failures import Outage, capacities
from orchestrator.planning.schedule.model.link_table import WITHIN, LinkSet, LinkTable, members_for
from orchestrator.planning.schedule.model.loads import Routed, excusing
from orchestrator.planning.schedule.model.routing import Flags, Floats, Indices, Moved
from orchestrator.planning.schedule.model.timetable import Counts

# Each combination of one failure's fragile bundles is routed. With more of them, all keep a member that it spares.
_MOST_FRAGILE = 3


class _Collapse(NamedTuple):
    """A failure that also takes some of its fragile bundles down."""

    scenario: int
    # Those bundles, each with the awake members that would keep it up.
    links: dict[int, int]
    # The rows of the bundles that stay up with fewer members.
    rows: Indices
    factor: Floats
    most_cut: int


class Reserve:
    """For these `outages`, of a network that is routed as `today` when everything is awake.

    A *scenario* is a set of links that go down together. A *row* is a direction of a bundle that one failure takes
    some members from. A *factor* multiplies the loads of each step so that they must then be within 100%.
    `in_slots` gives each slot the highest value among its steps.
    """

    def __init__(
        self,
        table: LinkTable,
        outages: Sequence[Outage],
        today: Routed,
        headroom: float,
        in_slots: Callable[[Floats], Floats],
    ) -> None:
        self._table, self._in_slots, self._is_exact = table, in_slots, today.spared is None
        self._numbers: dict[LinkSet, int] = {}
        down = [
            frozenset(link for link, lost in outage.cables.items() if len(lost) == table.members[link])
            for outage in outages
        ]
        scenarios = [self._number(links) for links in down]
        moved = {each.scenario: each for each in today.failures(self._lost(self._numbers))}
        self._most_cut = {number: moved[number].cut if number in moved else 0 for number in scenarios}
        self._factors: dict[int, Floats] = {}
        self._rows_of: defaultdict[int, list[int]] = defaultdict(list)
        rows: list[tuple[int, Floats, Floats]] = []
        fragile = []
        for outage, whole, scenario in zip(outages, down, scenarios, strict=True):
            thinned = {link: lost for link, lost in outage.cables.items() if link not in whole}
            capacity, own_rows = table.capacity.copy(), {}
            for link, lost in thinned.items():
                capacity[table.arcs_of[link]] = capacities(table.links[link], lost)[:, -1]
            worst = (_after(today.loads, moved.get(scenario)) / capacity[:, None]).max(axis=0)
            # A bound on today's load does not say that today's network is so full, and so excuses nothing.
            factor = 1 / np.maximum(worst * self._is_exact, 1 / (1 + headroom))
            self._factors[scenario] = np.maximum(self._factors.get(scenario, 0.0), factor)
            for link, lost in thinned.items():
                own_rows[link] = [len(rows), len(rows) + 1]
                self._rows_of[scenario] += own_rows[link]
                rows += zip(table.arcs_of[link].tolist(), table.carried(link, lost), (factor, factor), strict=True)
            spared = {link: next(n for n in itertools.count() if n not in lost) + 1 for link, lost in thinned.items()}
            fragile.append((whole, {link: count for link, count in spared.items() if count > 1}, own_rows, factor))
        self._row_arcs = np.array([row[0] for row in rows], np.intp)
        self._row_carries = np.reshape([row[1] for row in rows], (-1, table.carries.shape[1]))
        self._row_capacity = self._row_carries[np.arange(len(rows)), table.members[table.link_of[self._row_arcs]] - 1]
        self._row_factors = np.reshape([row[2] for row in rows], (-1, today.loads.shape[1]))

        # The fewest members of each link that is on, whatever its load.
        self._least = np.ones_like(table.members)
        self._collapses: list[_Collapse] = []
        self._tries_all = all(len(links) <= _MOST_FRAGILE for _, links, _, _ in fragile)
        for each in fragile:
            self._add_collapses(*each)
        self._lost_arcs = self._lost(self._numbers)
        self._collapsing = {collapse.scenario for collapse in self._collapses}
        alone = {min(links): n for links, n in self._numbers.items() if len(links) == 1 and self._most_cut.get(n) == 0}
        # The links whose loss must cut nobody off, and those of them after whose loss no load may ever pass 100%.
        self.guarded = frozenset(alone)
        self.survived = [link for link, scenario in alone.items() if (self._factors[scenario] >= WITHIN).all()]
        # The scenarios that lose one link and thin no bundle, if the graph alone tells what they cut off.
        plain = {n: min(links) for links, n in self._numbers.items() if len(links) == 1 and n in self._factors}
        is_known = self._is_exact and not table.routing.overloaded
        self._plain = {
            n: link for n, link in plain.items() if is_known and n not in self._collapsing and not self._rows_of.get(n)
        }
        self._most_factor = 1 + headroom

    def members(self, routed: Routed, peaks: Floats, is_on: Flags) -> tuple[Counts, bool] | None:
        """What each link needs in each slot, and whether nothing less would do. None if a failure cuts too many off.

        `peaks[arc, step]` are the loads that it must carry anyway. A link that is too small needs more than it has.
        """
        table, loads, kept = self._table, routed.loads, {}
        row_loads = loads[self._row_arcs] * self._row_factors
        for moved in routed.failures(self._lost_arcs & ~self._harmless(loads, peaks, is_on)[:, None]):
            scenario, arcs = moved.scenario, moved.arcs
            if scenario in self._factors:
                if moved.cut > self._most_cut[scenario]:
                    return None
                after = (loads[arcs] + moved.changes) * self._factors[scenario]
                peaks[arcs] = np.maximum(peaks[arcs], excusing(after, table.capacity[arcs], moved.spared, arcs))
                if rows := self._rows_of.get(scenario):
                    after = _after(loads, moved)[thinned := self._row_arcs[rows]] * self._row_factors[rows]
                    row_loads[rows] = excusing(after, self._row_capacity[rows], moved.spared, thinned)
            if scenario in self._collapsing:
                kept[scenario] = moved
        by_arc = members_for(table.carries, self._in_slots(peaks))
        by_row = members_for(self._row_carries, self._in_slots(row_loads))
        np.maximum.at(by_arc, self._row_arcs, by_row)
        members = np.maximum(by_arc[table.arcs_of].max(axis=1), self._least[:, None])
        is_tight = self._tries_all
        awake = np.minimum(members, table.members[:, None])
        for collapse in self._collapses:
            links, counts = list(collapse.links), np.array(list(collapse.links.values()))[:, None]
            thin = (awake[links] < counts).all(axis=0)
            if collapse.scenario in kept and is_on[links].all() and thin.any():
                lacking, hopeless = self._lacking(collapse, loads, kept[collapse.scenario], awake)
                members[links] = np.maximum(members[links], counts * (thin & lacking))
                # Waking members of other links might have cost less.
                is_tight &= not (thin & lacking & (~hopeless | (len(links) > 1))).any()
        return members, is_tight

    def _harmless(self, loads: Floats, peaks: Floats, is_on: Flags) -> Flags:
        """The scenarios that surely ask for no more members than the `peaks` do, and so need not be routed.

        No arc gains more than the lost link carried, and none gains anything from the loss of a bridge. The problem has
        seen to it that no guarded link has become one.
        """
        table, harmless = self._table, np.zeros(len(self._numbers), bool)
        if self._plain:
            room = np.where(is_on[table.link_of, None], table.room(peaks), np.inf) / self._most_factor - loads
            carried = loads[table.arcs_of[list(self._plain.values())]].sum(axis=1)
            is_bridge = np.array([self._most_cut[scenario] > 0 for scenario in self._plain])
            harmless[list(self._plain)] = is_bridge | (carried <= room.min(axis=0)).all(axis=1)
        return harmless

    def _lacking(self, collapse: _Collapse, loads: Floats, moved: Moved, awake: Counts) -> tuple[Flags, Flags]:
        """The slots in which the links cannot bear it with these members `awake`, and those where they never could."""
        table, arcs, rows = self._table, moved.arcs, collapse.rows
        if moved.cut > collapse.most_cut:
            return (np.ones(awake.shape[1], bool),) * 2
        after, carries = loads[arcs] + moved.changes, table.carries[arcs]
        if len(rows):
            after = np.vstack([after, _after(loads, moved)[self._row_arcs[rows]]])
            arcs, carries = np.append(arcs, self._row_arcs[rows]), np.vstack([carries, self._row_carries[rows]])
        needed, links = members_for(carries, self._in_slots(after * collapse.factor)), table.link_of[arcs]
        return np.any(needed > awake[links], axis=0), np.any(needed > table.members[links, None], axis=0)

    def _add_collapses(
        self, down: LinkSet, fragile: dict[int, int], rows: dict[int, list[int]], factor: Floats
    ) -> None:
        if len(fragile) > _MOST_FRAGILE:
            self._least[list(fragile)] = np.maximum(self._least[list(fragile)], list(fragile.values()))
            return
        most_cut = self._most_cut[self._numbers[down]]
        for size in range(1, len(fragile) + 1):
            for links in itertools.combinations(fragile, size):
                scenario = self._number(down.union(links))
                others = np.array([row for link, own in rows.items() if link not in links for row in own], np.intp)
                # Usually the loss of the whole link is asked for too, and asks for no less.
                is_asked = self._most_cut.get(scenario) == most_cut and (self._factors[scenario] >= factor).all()
                if len(others) or not (is_asked and self._is_exact):
                    counts = {link: fragile[link] for link in links}
                    self._collapses.append(_Collapse(scenario, counts, others, factor, most_cut))

    def _number(self, links: LinkSet) -> int:
        return self._numbers.setdefault(links, len(self._numbers))

    def _lost(self, scenarios: Iterable[LinkSet]) -> Flags:
        return np.array([np.isin(self._table.link_of, list(links)) for links in scenarios])


def _after(loads: Floats, moved: Moved | None) -> Floats:
    after = loads.copy()
    if moved:
        after[moved.arcs] += moved.changes
    return after
