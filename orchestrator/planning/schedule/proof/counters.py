"""What the counters say of the traffic: whose traffic each one counts, how much at most, and where they disagree."""

from collections.abc import Iterator, Sequence

import numpy as np

from orchestrator.planning.schedule.model.ecmp import Floats, Routes, costs_of
from orchestrator.planning.schedule.model.routing import Flags
from orchestrator.planning.schedule.proof.factors import Factors
from orchestrator.planning.schedule.proof.splits import Split, all_splits
from orchestrator.text.lists import some
from orchestrator.text.sleep import link_name
from topologies.loads import Loads
from topologies.model import Node

# Counters are polled at different moments and count different headers, so sums may differ by this share.
_NOISE = 0.05
# Less than this share of the busiest link's load may be the routers' own hellos and management.
_NEGLIGIBLE = 0.01
# An unlimited link with no counters is taken to carry so many times all that the others could.
_BEYOND_ALL = 1000


class Counters:
    """The link directions are the first counters. What enters at each of the `nodes` follows, and then what leaves.

    A flow's number is `target * routers + source`, with the routers in the order of their names.
    """

    def __init__(self, loads: Loads, nodes: Sequence[Node]) -> None:
        routers, self._segments = [node.name for node in nodes], {node.name for node in nodes if node.segment}
        self.links, self.directions, self.names = loads.links, 2 * len(loads.links), sorted(routers)
        self.numbers = numbers = {name: number for number, name in enumerate(self.names)}
        self.costs = tuple(costs_of(self.links, [1] * len(self.links)))
        self.routes = routes = Routes(self.links, self.costs)
        self.splits = all_splits(routes)
        self.capacity = np.array([link.capacity(side, len(link.cables)) for link in self.links for side in (0, 1)])
        self._tails, self._heads = (np.array([numbers[end] for end in ends]) for ends in (routes.tails, routes.heads))
        by_name = np.argsort([numbers[name] for name in routers])
        readings = np.maximum(np.vstack([loads.rates.T, loads.entering.T[by_name], loads.leaving.T[by_name]]), 0.0)
        rates = readings[: self.directions]
        self.negligible: Floats = _NEGLIGIBLE * np.nan_to_num(rates).max(axis=0)
        unbalanced = self._unbalanced(readings)
        readings[self.directions :][np.tile(unbalanced, (2, 1))] = np.nan
        # `[counter, step]`
        self.known: Flags = ~np.isnan(readings)
        self.is_used = np.zeros(self.directions, bool)
        self.is_used[[hop for tree in routes.trees.values() for hops in tree.next_hops.values() for hop in hops]] = True
        self.warnings = list(self._contradictions(rates, unbalanced))
        self._is_read = set(np.nonzero(self.known.any(axis=1))[0].tolist())
        # For each flow, the share of it that each counter counts. A segment is the end of none.
        self.counted = [self._counting(source, target) for target in self.names for source in self.names]
        for direction in np.flatnonzero(~self.is_used).tolist():
            # No route leads there, yet what it carries would need the way round if the link went.
            for counter, share in self._counting(routes.tails[direction], routes.heads[direction]).items():
                readings[counter] += share * np.nan_to_num(rates[direction])
        # `[counter, step]`: the most that each can have counted.
        self.readings = self._filled(readings)
        self.factors = Factors(self.counted, self.readings.mean(axis=1))

    @property
    def unknown(self) -> Flags:
        """`[direction, step]`"""
        return ~self.known[: self.directions]

    @property
    def unknown_links(self) -> list[str]:
        return self.link_names(np.asarray(self.unknown.any(axis=1)))

    @property
    def routers_with_totals(self) -> int:
        return int(self.known[self.directions :].any(axis=1).reshape(2, -1).any(axis=0).sum())

    def link_names(self, directions: Flags) -> list[str]:
        """Of the links that have one of these directions."""
        chosen = np.flatnonzero(directions.reshape(-1, 2).any(axis=1))
        return [link_name(self.links[link].ends, self.links[link].name) for link in chosen]

    def _counting(self, source: str, target: str) -> Split:
        if not (split := self.splits.get(target, {}).get(source)) or self._segments & {source, target}:
            return {}
        totals = self.directions + self.numbers[source], self.directions + len(self.names) + self.numbers[target]
        return split | {counter: 1.0 for counter in totals if counter in self._is_read}

    def _at_routers(self, rates: Floats) -> tuple[Floats, Floats]:
        """`[router, step]`: what each sends on its links, and what it receives on them."""
        sent, received = np.zeros((2, len(self.names), rates.shape[1]))
        np.add.at(sent, self._tails, rates)
        np.add.at(received, self._heads, rates)
        return sent, received

    def _unbalanced(self, readings: Floats) -> Flags:
        """`[router, step]`: where more goes out than came in, or less. An edge port is then missing from the totals."""
        rates, (entering, leaving) = readings[: self.directions], np.split(readings[self.directions :], 2)
        # A sum with an unknown part is NaN, which is exceeded by nothing.
        (sent, received), (least_sent, least_received) = map(self._at_routers, (rates, np.nan_to_num(rates)))
        unsourced = least_sent + np.nan_to_num(leaving) > (received + entering) * (1 + _NOISE)
        return np.asarray(unsourced | (least_received + np.nan_to_num(entering) > (sent + leaving) * (1 + _NOISE)))

    def _filled(self, readings: Floats) -> Floats:
        """A link with no reading may be full, and a router with no total may be the end of all that its links carry."""
        rates, totals = readings[: self.directions], readings[self.directions :]
        beyond_all = _BEYOND_ALL * (self.capacity[self.capacity < np.inf].sum() + np.nansum(rates, axis=0).max())
        rates = np.where(np.isnan(rates), np.minimum(self.capacity, beyond_all)[:, None], rates)
        return np.vstack([rates, np.where(np.isnan(totals), np.vstack(self._at_routers(rates)), totals)])

    def _contradictions(self, rates: Floats, unbalanced: Flags) -> Iterator[str]:
        if stray := self.link_names(~self.is_used & (rates > self.negligible).any(axis=1)):
            yield (
                f"no shortest path uses {some(stray)}, yet the counters show traffic there, so the costs may be wrong; "
                "it is counted both there and on the way round"
            )
        idle = ((rates == 0) & self.is_used[:, None] & (self.negligible > 0)).reshape(len(self.links), 2, -1)
        if names := self.link_names(np.repeat(idle.all(axis=1).any(axis=1), 2)):
            yield (
                f"the counters show no traffic at all on {some(names)} at some time; if a link was down or asleep "
                "then, the routes were others and the proof does not hold"
            )
        if names := self.link_names((rates > self.capacity[:, None] * (1 + _NOISE)).any(axis=1)):
            yield f"the counters show more than {some(names)} can carry; check the units and the capacities"
        if routers := [self.names[number] for number in np.flatnonzero(unbalanced.any(axis=1))]:
            yield f"what enters and what leaves {some(routers)} do not add up, so the edge ports are not used there"
