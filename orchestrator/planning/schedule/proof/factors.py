"""The factors that turn the readings of counters into a bound on a load, whatever the traffic matrix is.

Say that a link direction gains `gain[p]` of the traffic of each pair p, and that counter k counts `share[k, p]` of it.
Take any factors ≥ 0 with Σ factor[k] · share[k, p] ≥ gain[p] for every pair. Then the direction's load rises by at most
Σ factor[k] · reading[k], for every matrix that loads no counter above its reading. The factors depend on the routes
alone, and since none is negative, readings that are 1% too low make the bound only 1% too low.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from orchestrator.planning.schedule.model.ecmp import Routes, costs_of
from orchestrator.planning.schedule.model.routing import Flags, Floats, Indices, Shares, ranges
from orchestrator.planning.schedule.proof.splits import all_splits
from orchestrator.planning.solver.highs import CoverSolver
from topologies.cables import IgpLink

# A share that changes by less has only been rounded differently.
LEAST_GAIN = 1e-12


class Factors:
    """For counters that count these shares of each flow. `usual` readings tell which of them make a bound low."""

    def __init__(self, counted: Sequence[Mapping[int, float]] | Shares, usual: Floats) -> None:
        if isinstance(counted, Shares):
            flow, counter, share = counted
        else:
            counter = np.array([counter for shares in counted for counter in shares], np.intp)
            share = np.array([share for shares in counted for share in shares.values()], float)
            flow = np.repeat(np.arange(len(counted)), [len(shares) for shares in counted])
        self._lengths = np.bincount(flow)
        self._firsts = np.cumsum(self._lengths) - self._lengths
        # Each flow's counters, with the one that limits it most first.
        order = np.lexsort((usual[counter] / share, flow))
        self.counted, self._counters = Shares(flow, counter[order], share[order]), len(usual)
        self._solver = CoverSolver()

    def simple(self, gains: Shares, directions: int, gone: Flags) -> Floats:
        """`[direction, counter]`, with no programme: each flow is charged to a counter of its old way that is `gone`.

        One factor serves all the flows that are charged to a counter, so it is the largest that any of them needs.
        """
        flow, counter, _ = self.counted
        entries, charged = np.flatnonzero(gone[counter]), np.full(len(self._firsts), len(flow))
        np.minimum.at(charged, flow[entries], entries)
        entry = np.where(charged < len(flow), charged, self._firsts)[gains.flow]
        return self._charged(gains, directions, entry)

    def simple_for_each(self, gains: Shares, gone: Flags) -> Floats:
        """The same, where each row of the result has its own `gone[row, counter]`. It suits gains of few flows."""
        owner, entries = ranges(entry := self._firsts[gains.flow], self._lengths[gains.flow])
        on_gone = np.flatnonzero(gone[gains.arc[owner], self.counted.arc[entries]])
        firsts = on_gone[np.diff(owner[on_gone], prepend=-1) > 0]
        entry[owner[firsts]] = entries[firsts]
        return self._charged(gains, len(gone), entry)

    def _charged(self, gains: Shares, rows: int, entry: Indices) -> Floats:
        factors = np.zeros((rows, self._counters))
        np.maximum.at(factors, (gains.arc, self.counted.arc[entry]), gains.share / self.counted.share[entry])
        return factors

    def tightest(self, flows: Indices, gains: Floats, readings: Floats) -> tuple[Indices, Floats]:
        """For one direction: some counters, and their `factors[set, counter]` for each set of `readings[counter, set]`.

        Each makes the bound as low as it can be for its set, and holds for any other. By duality, some matrix then
        reaches it. A set for which the solver fails has no row.
        """
        owner, entry = ranges(self._firsts[flows], self._lengths[flows])
        counters, column = np.unique(self.counted.arc[entry], return_inverse=True)
        covers, starts = self.counted.share[entry] / gains[owner], np.searchsorted(owner, np.arange(len(flows)))
        factors = self._solver.cheapest(starts, column, covers, readings[counters].T)
        # The solver's tolerance may leave a flow a little short.
        least = np.add.reduceat(factors[:, column] * covers, starts, axis=1).min(axis=1)
        return counters, factors[least > 0] / least[least > 0, None]


def factors_between(links: Sequence[IgpLink], off: Collection[int], going: Collection[int], usual: Floats) -> Floats:
    """`[direction, direction]`. Times the loads while the links `off` are off, it bounds those once `going` go too.

    It holds for any loads, and is tightest for the `usual` ones. Direction `2 * link` leaves a link's first router.
    """
    before, after = (
        all_splits(Routes(links, costs_of(links, (link not in gone for link in range(len(links))))))
        for gone in ({*off}, {*off, *going})
    )
    pairs = [(source, target) for target, sources in after.items() for source in sources]
    old, new = ([splits[target][source] for source, target in pairs] for splits in (before, after))
    gains: dict[int, dict[int, float]] = {}
    for flow, split in enumerate(new):
        for direction, share in split.items():
            if (gain := share - old[flow].get(direction, 0.0)) > LEAST_GAIN:
                gains.setdefault(direction, {})[flow] = gain
    finder, gone = Factors(old, usual), np.isin(np.arange(len(usual)) // 2, [*off, *going])
    factors = np.diag(~gone).astype(float)
    for direction, gained in gains.items():
        flows, shares = np.array(list(gained)), np.array(list(gained.values()))
        counters, found = finder.tightest(flows, shares, usual[:, None])
        if len(found):
            factors[direction, counters] += found[0]
        else:
            factors[direction] += finder.simple(Shares(flows, np.zeros_like(flows), shares), 1, gone)[0]
    return factors
