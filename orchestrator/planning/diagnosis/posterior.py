"""MCMC: each link's probability of being lossy, and a verdict from the joint draws (Ducatelle et al., 2.2).

A link's probability is the share of the draws in which it loses more than the threshold. As in the paper, a majority
makes it faulty, unless it has a rival: a link that lies on the same paths, or that shares one and takes the blame in
enough of the other draws. Rivals form a group, which is reported if a majority of the draws has a lossy link in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orchestrator.planning.deadline import Deadline
from orchestrator.planning.diagnosis.model import Model
from orchestrator.planning.diagnosis.observations import Count, Link, crossings, segments
from orchestrator.planning.diagnosis.sampler import sample_losses

_LEAST_PROBABILITY = 0.05
# A segment joins a group if it is lossy without the group at least this often, relative to the group's first one.
_ALTERNATIVE_SHARE = 0.2


@dataclass(frozen=True)
class LinkEstimate:
    """A link's probability of being lossy, and its mean loss over all draws and over those above the threshold."""

    link: Link
    probability: float
    loss: float
    loss_if_faulty: float | None


def mcmc(
    counts: Sequence[Count], model: Model, seed: int, deadline: Deadline
) -> tuple[list[list[Link]], list[LinkEstimate]]:
    """Sets of links that each more likely than not hold a lossy one, and an estimate for every link."""
    crossed = crossings(count.path for count in counts)
    draws = dict(zip(crossed, sample_losses(counts, crossed, model, seed, deadline), strict=True))
    alike, estimates, lossy = segments(crossed), [], []
    for segment in alike:
        # The links of a segment have the same posterior, so their draws are pooled.
        losses = np.array([draws[link] for link in segment])
        above = losses > model.threshold
        if_faulty = float(losses[above].mean()) if above.any() else None
        estimates += [LinkEstimate(link, float(above.mean()), float(losses.mean()), if_faulty) for link in segment]
        lossy.append(above.any(axis=0))
    groups = _suspect_groups(np.array(lossy), [set(crossed[segment[0]]) for segment in alike])
    return [sorted(link for at in group for link in alike[at]) for group in groups], estimates


def _suspect_groups(lossy: NDArray[np.bool_], paths: list[set[int]]) -> list[list[int]]:
    """From the likeliest segment down, each with those that are lossy instead of it in the other draws."""
    probability = lossy.mean(axis=1)
    suspects = [int(at) for at in np.argsort(-probability, kind="stable") if probability[at] >= _LEAST_PROBABILITY]
    groups: list[list[int]] = []
    for first in suspects:
        if any(first in group for group in groups):
            continue
        group, explained = [first], lossy[first].copy()
        for alternative in suspects:
            if (
                paths[first] & paths[alternative]
                and (lossy[alternative] & ~explained).mean() >= _ALTERNATIVE_SHARE * probability[first]
            ):
                # A link that is lossy about as often with the group as without it is a separate fault.
                beside, instead = lossy[alternative, explained].mean(), lossy[alternative, ~explained].mean()
                if beside < (1 - _ALTERNATIVE_SHARE) * instead:
                    group.append(alternative)
                    explained |= lossy[alternative]
        if explained.mean() > 0.5:
            groups.append(group)
    return groups
