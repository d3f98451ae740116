"""One arc's bounds, and making fewer of them, which keeps the routers' files small and their agents quick."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orchestrator.planning.schedule.model.routing import Floats, Indices


class ArcBound(NamedTuple):
    """An arc carries at most these `factors` times the loads of the `counters`, if any one of the links has `failed`.

    A bound that names the arc's own link is on another arc, and is scaled to pass one member where that arc would be
    overloaded. The link then keeps two members, so that the loss of one cable does not take all of it.
    """

    counters: Indices
    factors: Floats
    failed: tuple[int, ...]
    as_today: bool


def merged(bounds: Sequence[ArcBound], link: int, loads: Floats, room: Floats) -> list[ArcBound]:
    """The larger of two factors for each counter covers both failures. The arc is one of this `link`'s.

    Bounds are merged where that changes nothing, or stays within the `room[step]` for the past's `loads[arc, step]`.
    """
    failures = [bound for bound in bounds if bound.failed]
    if len(failures) < 2:
        return list(bounds)
    counters = np.unique(np.concatenate([bound.counters for bound in failures]))
    loads, factors = loads[counters], np.zeros((len(failures), len(counters)))
    for row, bound in zip(factors, failures, strict=True):
        row[np.searchsorted(counters, bound.counters)] = bound.factors
    kinds = np.array([bound.as_today + 2 * (link in bound.failed) for bound in failures])
    kept = [bound for bound in bounds if not bound.failed]
    order = np.argsort(-factors @ loads.mean(axis=1), kind="stable")
    while len(order):
        alike = order[kinds[order] == kinds[order[0]]]
        # The highest bound takes in as many of the lowest as fit.
        growing = np.maximum.accumulate(factors[np.append(alike[0], alike[:0:-1])])
        highest = growing[max((growing @ loads <= room).all(axis=1).sum(), 1) - 1]
        is_covered = (factors[order] <= highest).all(axis=1) & (kinds[order] == kinds[order[0]])
        failed = dict.fromkeys(each for number in order[is_covered].tolist() for each in failures[number].failed)
        kept.append(ArcBound(counters[highest > 0], highest[highest > 0], tuple(failed), failures[order[0]].as_today))
        order = order[~is_covered]
    return kept
