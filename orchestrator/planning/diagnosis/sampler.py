"""Draws the links' losses from their posterior, by Metropolis steps on many chains at once.

The state is each link's attenuation, −ln(1 − loss), which adds up along a path. Arrays have a column for each chain.

A path's `received` is binomial, with the product of its links' delivery rates. The prior of an attenuation is a mixture
of three exponentials: for a healthy link, with the mean that the normal loss gives; for a lossy one, with mean 1; and
for a cut one. The last two share the probability `Model.prior`.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from orchestrator.planning.deadline import Deadline
from orchestrator.planning.diagnosis.model import Model
from orchestrator.planning.diagnosis.moves import Move, batches
from orchestrator.planning.diagnosis.observations import Count, Link

Floats = NDArray[np.float64]

_ANNEALING_SWEEPS = 150
_BURN_IN_SWEEPS = 50
_SAMPLED_SWEEPS = 150
_FEWEST_CHAINS, _MOST_CHAINS = 4, 64
_TERMS_PER_SWEEP = 60_000
# A mean attenuation of 1 makes the loss uniform. Without the long tail of a cut link, a path that delivers none of a
# million packets would seem to need several faults.
_CUT_SHARE, _CUT_MEAN = 0.2, 20.0
_LONGEST_STEP = 10.0
_LONG_STEP_SHARE, _JUMP_SHARE = 0.4, 0.25


def sample_losses(
    counts: Sequence[Count], crossed: dict[Link, Counter[int]], model: Model, seed: int, deadline: Deadline
) -> Floats:
    """A row of draws for each link of `crossed`.

    This is simulated annealing: the counts are first scaled down to one packet a path, and then raised step by step.
    The chains thus choose among the explanations while it is still easy to move from one to another.

    If the deadline expires before the sampling begins, the chains' present states are the only draws.
    """
    row = {link: at for at, link in enumerate(crossed)}
    steps = [_Batch(moves, row, len(counts)) for moves in batches([count.path for count in counts], crossed)]
    terms = sum(len(batch.paths) + len(batch.links) for batch in steps)
    chains = _Chains(counts, crossed, model, min(max(_TERMS_PER_SWEEP // terms, _FEWEST_CHAINS), _MOST_CHAINS), seed)
    for packets in np.geomspace(1, max(count.sent for count in counts), _ANNEALING_SWEEPS):
        if deadline.expired():
            break
        chains.limit_counts(packets)
        chains.sweep(steps)
    draws = []
    for sweep in range(_BURN_IN_SWEEPS + _SAMPLED_SWEEPS):
        if deadline.expired():
            break
        chains.sweep(steps)
        if sweep >= _BURN_IN_SWEEPS:
            draws.append(-np.expm1(-chains.attenuation))
    return np.hstack(draws or [-np.expm1(-chains.attenuation)])


class _Batch:
    """Moves as flat arrays: an entry for each of their links, and one for each of their paths."""

    def __init__(self, moves: list[Move], row: dict[Link, int], idle_path: int) -> None:
        self.size = len(moves)
        self.links, self.signs, self.link_move, self.link_starts = _flattened(
            [{row[link]: sign for link, sign in move.links.items()} for move in moves]
        )
        # `reduceat` cannot add up nothing, so a move that changes no path is given a dummy path with no packets.
        self.paths, self.gains, self.path_move, self.path_starts = _flattened(
            [move.paths or {idle_path: 0} for move in moves]
        )
        self.two_sided = np.array([[len(move.links) > 1] for move in moves])


def _flattened(rows: list[dict[int, int]]) -> tuple[NDArray[np.intp], Floats, NDArray[np.intp], NDArray[np.intp]]:
    sizes = np.array([len(row) for row in rows])
    return (
        np.array([key for row in rows for key in row]),
        np.array([[value] for row in rows for value in row.values()], dtype=float),
        np.repeat(np.arange(len(rows)), sizes),
        np.cumsum(sizes) - sizes,
    )


class _Chains:
    """The state of all the Markov chains, and the Metropolis step that advances them."""

    def __init__(
        self, counts: Sequence[Count], crossed: dict[Link, Counter[int]], model: Model, chains: int, seed: int
    ) -> None:
        self._random = np.random.default_rng(seed)
        self._normal = -math.log1p(-model.normal_loss)
        self._mixture = (
            (1 - model.prior, self._normal),
            (model.prior * (1 - _CUT_SHARE), 1.0),
            (model.prior * _CUT_SHARE, _CUT_MEAN),
        )
        shares, self._means = np.array(self._mixture).T
        self._share_ends = np.cumsum(shares[:-1])
        self._sent = np.array([[count.sent] for count in counts] + [[1]], dtype=float)
        self._outcomes = np.array([(count.received, count.sent - count.received) for count in counts] + [(0, 0)], float)
        self.attenuation = self._random.exponential(self._normal, (len(crossed), chains))
        self._log_priors = self._log_prior(self.attenuation)
        self._totals = np.zeros((len(counts) + 1, chains))
        for attenuation, paths in zip(self.attenuation, crossed.values(), strict=True):
            self._totals[list(paths)] += np.outer(list(paths.values()), attenuation)

    def limit_counts(self, packets: float) -> None:
        """Scale the counts down to at most so many packets a path."""
        self._received, self._lost = np.hsplit(self._outcomes * np.minimum(1, packets / self._sent), 2)
        self._information = self._received * (self._received + self._lost) / (self._lost + 1)
        self._fit = self._log_likelihood(self._totals, slice(None))

    def sweep(self, steps: list[_Batch]) -> None:
        for batch in steps:
            before = self.attenuation[batch.links]
            step, from_prior = self._propose(batch, before)
            after = before + batch.signs * step[batch.link_move]
            totals = self._totals[batch.paths]
            moved = totals + batch.gains * step[batch.path_move]
            prior, new_prior = self._log_priors[batch.links], self._log_prior(after)
            fit, new_fit = self._fit[batch.paths], self._log_likelihood(moved, batch.paths)
            odds = np.where(from_prior, 0, np.add.reduceat(new_prior - prior, batch.link_starts))
            odds += np.add.reduceat(new_fit - fit, batch.path_starts)
            accepted = odds > -self._random.standard_exponential(odds.shape)
            for_links, for_paths = accepted[batch.link_move], accepted[batch.path_move]
            self.attenuation[batch.links] = np.where(for_links, after, before)
            self._log_priors[batch.links] = np.where(for_links, new_prior, prior)
            self._totals[batch.paths] = np.where(for_paths, moved, totals)
            self._fit[batch.paths] = np.where(for_paths, new_fit, fit)

    def _propose(self, batch: _Batch, before: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """The change for each move: a step as wide as the posterior, a longer step, or a jump to a new value.

        All are symmetric except the jump of a single link, which is drawn from the prior. The second array marks
        those jumps, because the prior then cancels out of the acceptance ratio.
        """
        information = np.add.reduceat(batch.gains**2 * self._information[batch.paths], batch.path_starts)
        width = 2 / np.sqrt(information + self._normal**-2)
        kind = self._random.random((batch.size, before.shape[1]))
        scale = width * (_LONGEST_STEP / width) ** np.maximum(0, 1 - kind / _LONG_STEP_SHARE)
        step = scale * self._random.standard_normal(kind.shape)
        component = np.searchsorted(self._share_ends, (1 - kind) / _JUMP_SHARE)
        jump = self._means[component] * self._random.standard_exponential(kind.shape) - before[batch.link_starts]
        if batch.two_sided.any():
            # The two sides exchange their least attenuations, which hands a whole fault from one to the other.
            gaining = np.minimum.reduceat(np.where(batch.signs > 0, before, np.inf), batch.link_starts)
            losing = np.minimum.reduceat(np.where(batch.signs < 0, before, np.inf), batch.link_starts)
            jump = np.where(batch.two_sided, losing - gaining, jump)
        jumping = kind > 1 - _JUMP_SHARE
        return np.where(jumping, jump, step), jumping & ~batch.two_sided

    def _log_prior(self, attenuation: Floats) -> Floats:
        size = np.abs(attenuation)
        # An exponential that underflows is slow, and the sum must not reach zero.
        density = sum(share / mean * np.exp(np.maximum(size / -mean, -500)) for share, mean in self._mixture)
        return np.where(attenuation > 0, np.log(density), -np.inf)

    def _log_likelihood(self, totals: Floats, paths: NDArray[np.intp] | slice) -> Floats:
        totals = np.maximum(totals, 1e-300)
        fit: Floats = self._lost[paths] * np.log(-np.expm1(-totals)) - self._received[paths] * totals
        return fit
