"""One traffic matrix that agrees with the links' loads. Many others do too, so nothing is proved on it.

It is the matrix of greatest entropy, by the multiplicative algebraic reconstruction technique: each counter in turn
scales the flows that it counts until it reads right. With the routers' totals alone, that gives the gravity model.
"""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from orchestrator.planning.schedule.model.routing import Floats
from orchestrator.planning.schedule.proof.counters import Counters
from orchestrator.text.lists import some
from topologies.cables import Cable, IgpLink
from topologies.loads import Loads
from topologies.model import Node, Pair
from topologies.series import Series

_FEWEST_SWEEPS, _MOST_SWEEPS, _MOST_NUMBERS = 30, 300, 3e8
# The sweeps end once no counter is off by more than the first share. One that stays off by the second is reported.
_FITS, _MISFITS = 1e-4, 0.2


@dataclass(frozen=True, eq=False, kw_only=True)
class EstimatedSeries(Series):
    """Matrices that were estimated from these `loads`, which have the same steps. It has every pair with a path."""

    loads: Loads
    # In the order of the totals of `loads`.
    nodes: tuple[Node, ...]
    # Where the counters contradict each other, or the routing.
    warnings: tuple[str, ...]

    @functools.cached_property
    def counters(self) -> Counters:
        return Counters(self.loads, self.nodes)

    def with_rows(self, pick: Callable[[Floats], Floats]) -> Self:
        rates, entering, leaving = map(pick, (self.loads.rates, self.loads.entering, self.loads.leaving))
        loads = dataclasses.replace(self.loads, rates=rates, entering=entering, leaving=leaving)
        return dataclasses.replace(self, rates=pick(self.rates), loads=loads)

    def flows(self) -> list[Pair]:
        return list(self.pairs)

    def over(self, links: tuple[IgpLink, ...]) -> "EstimatedSeries":
        """For the same cables where they make up other links. A bundle's cables are taken to carry equal parts."""
        if links == self.loads.links:
            return self
        carried: defaultdict[tuple[Pair, Cable], list[Floats]] = defaultdict(list)
        for link, rates in zip(self.loads.links, np.hsplit(self.loads.rates, len(self.loads.links)), strict=True):
            for cable in link.cables:
                carried[link.ends, cable].append(rates / len(link.cables))
        joined = [np.sum([carried[link.ends, cable].pop(0) for cable in link.cables], axis=0) for link in links]
        loads = dataclasses.replace(self.loads, links=links, rates=np.hstack(joined), times=self.times, gaps=self.gaps)
        return estimate(loads, self.nodes)

    def as_if_measured(self) -> Series:
        return Series(self.times, self.pairs, self.rates, self.gaps)


def estimate(loads: Loads, nodes: tuple[Node, ...]) -> EstimatedSeries:
    counters = Counters(loads, nodes)
    rates, fitted = _fit(counters)
    names, flows = counters.names, [flow for flow, shares in enumerate(counters.counted) if shares]
    pairs = tuple((names[flow % len(names)], names[flow // len(names)]) for flow in flows)
    readings, warnings = counters.readings[: counters.directions], counters.warnings
    missed = (readings - fitted > np.maximum(_MISFITS * readings, counters.negligible)) & ~counters.unknown
    if links := counters.link_names(missed.any(axis=1) & counters.is_used):
        warnings = [
            *warnings,
            f"no matrix was found that gives the loads of {some(links)} under these costs; check the costs, and that "
            "everything was awake",
        ]
    return EstimatedSeries(
        loads.times, pairs, rates[flows].T.copy(), loads.gaps, loads=loads, nodes=nodes, warnings=tuple(warnings)
    )


def _fit(counters: Counters) -> tuple[Floats, Floats]:
    """The `rates[flow, step]`, which load no counter above its reading, and the `loads[direction, step]` of them."""
    flow, counter, share = counters.factors.counted
    routers, directions, readings, known = len(counters.names), counters.directions, counters.readings, counters.known
    rates = np.zeros((routers**2, readings.shape[1]))
    weight = np.bincount(counter, share, len(readings))[:directions] @ known[:directions]
    rates[flow] = (readings * known)[:directions].sum(axis=0) / np.maximum(weight, 1.0)
    # A router's totals also hold what enters and leaves right there, which is its flow to itself.
    own = np.tile(np.arange(routers) * (routers + 1), 2)
    rates[own] = rates.max(axis=0)
    flow, share = np.append(flow, own), np.append(share, np.ones(len(own)))
    counter = np.append(counter, np.arange(directions, len(readings)))
    order = np.argsort(counter, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(counter[order])) + 1)
    # The links come last, so that they fit best where the counters disagree.
    rows = [
        (counter[each[0]], flow[each], share[each], *np.unique(share[each] / share[each].max(), return_inverse=True))
        for each in reversed(groups)
        if known[counter[each[0]]].any()
    ]

    def ratio_of(number: int, counted: Floats) -> Floats:
        ones = np.ones_like(counted)
        return np.asarray(np.divide(readings[number], counted, out=ones, where=known[number] & (counted > 1e-30)))

    for _ in range(int(np.clip(_MOST_NUMBERS / len(flow) / rates.shape[1], _FEWEST_SWEEPS, _MOST_SWEEPS))):
        worst = 0.0
        for number, flows, shares, powers, power_of in rows:
            ratio = ratio_of(number, shares @ rates[flows])
            rates[flows] *= (ratio ** powers[:, None])[power_of]
            worst = max(worst, abs(ratio - 1).max())
        if worst < _FITS:
            break
    for number, flows, shares, _, _ in rows:
        rates[flows] *= np.minimum(ratio_of(number, shares @ rates[flows]), 1.0)
    fitted = np.zeros_like(readings)
    for number, flows, shares, _, _ in rows:
        fitted[number] = shares @ rates[flows]
    return rates, fitted[:directions]
