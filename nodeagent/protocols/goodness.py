"""Goodness tables: for one flow at one router, how good each neighbour has been as the next hop.

The equations and constants are those of section 4.2 of Rodríguez-Pérez et al., except for the spread.
"""

import math
import random
from collections.abc import Callable, Collection
from typing import Annotated

from msgspec import Meta

from nodeagent.core.messages import FlowKey
from nodeagent.core.parameters import Parameters, Positive, Share
from nodeagent.core.timers import Clock

# How much the costs' scatter counts in the spread. At full weight the mean is hardly ever "reliable", because every
# ant walks another path. Then all ants count alike, and the power stays far above that of shortest paths.
SCATTER_WEIGHT = 0.001
# Rounding differs with the unit, and must not decide whether a path is better than the mean.
_ROUNDING = 1e-9

IDLE_SECONDS = 120.0


class Reinforcement(Parameters):
    """How an ant's cost becomes a reward."""

    attenuation: Annotated[Positive, "α of equation 11: a path of this many times the mean cost earns nothing."] = 2.0
    reliable_spread: Annotated[Share, "ε: the mean cost counts as reliable while the spread is below this."] = 0.25
    reliable_sharpness: Annotated[Positive, "a: how fast the correction fades with a reliable mean's spread."] = 10.0
    unreliable_sharpness: Annotated[Positive, "b: how fast it grows with that of an unreliable one."] = 9.0
    compression: Annotated[Positive, "h: the exponent of a path's badness. A smaller one gives smaller rewards."] = 0.04
    averaging_gain: Annotated[float, Meta(gt=0, le=1), "The weight of the latest cost in the moving averages."] = 0.1


class Goodness:
    """One table: a share for each neighbour, adding up to 1, and the running statistics of the measured costs."""

    __slots__ = ("deviation", "first_weight", "mean", "shares")

    def __init__(self, neighbours: Collection[str]) -> None:
        self.shares = dict.fromkeys(neighbours, 1 / max(len(neighbours), 1))
        self.mean: float | None = None
        # The moving average of a cost's distance from the mean, and how much of the mean is still the first cost.
        self.deviation = 0.0
        self.first_weight = 1.0

    def set_neighbours(self, neighbours: Collection[str]) -> None:
        """Drop the neighbours that are gone, and give new ones an even share."""
        shares = {name: self.shares.get(name, 1 / len(neighbours)) for name in neighbours}
        total = sum(shares.values())
        self.shares = {name: share / total if total else 1 / len(shares) for name, share in shares.items()}

    def best(self) -> str:
        return max(self.shares, key=self.shares.__getitem__)

    def draw(self, rng: random.Random, excluded: str | None) -> str | None:
        """A neighbour other than `excluded`, with probability in proportion to its share; None if none has any."""
        left = rng.random() * (1.0 - self.shares.get(excluded or "", 0.0))
        for name, share in self.shares.items():
            if name != excluded:
                left -= share
                if left < 0:
                    return name
        return None

    def reinforce(self, neighbour: str, cost: float, gain: float, reward: Callable[[float, float], float]) -> None:
        """Reward an ant that came back from `neighbour` having measured `cost`. `gain` is that of the averages."""
        if not math.isfinite(cost):
            return
        if self.mean is None:
            self.mean, self.deviation = cost, abs(cost)
        difference = cost - self.mean
        self.mean += gain * difference
        self.deviation += gain * (abs(difference) - self.deviation)
        self.first_weight *= 1 - gain
        # Where every path so far was free, this one is as good as the average.
        relative, scatter = (cost / self.mean, self.deviation / self.mean) if self.mean > 0 else (1.0, 0.0)
        self.reward(neighbour, reward(relative, math.sqrt(self.first_weight + SCATTER_WEIGHT * scatter)))

    def reward(self, neighbour: str, amount: float) -> None:
        """Equation 14: hand `neighbour` this fraction of every other's share."""
        shares = self.shares
        for name in shares:
            shares[name] *= 1 - amount
        shares[neighbour] += amount

    def reward_neighbour(self, neighbour: str, amount: float) -> None:
        """As `reward`, for a router that may have stopped being a neighbour while the ant was away."""
        if neighbour in self.shares:
            self.reward(neighbour, amount)


def badness(cost: float, spread: float, rule: Reinforcement) -> float:
    """Equations 11 to 13 and the compression after them: 0 for a very good path, 1 for a useless one.

    Both arguments are multiples of the mean cost, so the unit of power plays no part.
    """
    ratio = min((cost + _ROUNDING) / rule.attenuation, 1.0)
    if spread < rule.reliable_spread:
        correction = -math.exp(-rule.reliable_sharpness * spread)
    else:
        correction = 1 - math.exp(-rule.unreliable_sharpness * spread)
    if ratio < 0.5:
        return math.pow(min(max(ratio + correction, 0.0), 0.5), rule.compression)
    return math.pow(min(max(ratio - correction, 0.5), 1.0), rule.compression)


class GoodnessTables:
    """A table for each flow, made at its first reward and evicted once no ant has used it for a while (section 4.4)."""

    def __init__(self, clock: Clock) -> None:
        # Equal shares, for every flow that has no table yet.
        self._even = Goodness(())
        self._recent: dict[FlowKey, Goodness] = {}
        self._older: dict[FlowKey, Goodness] = {}
        self._timer = clock.timer(self._evict, routine=True)
        self._timer.start(IDLE_SECONDS)

    def __getitem__(self, flow: FlowKey) -> Goodness:
        if (table := self._recent.get(flow)) is None:
            table = self._recent[flow] = self._older.pop(flow) if flow in self._older else Goodness(self._even.shares)
        return table

    def draw(self, flow: FlowKey, rng: random.Random, excluded: str | None) -> str | None:
        table = self._recent.get(flow) or (self[flow] if flow in self._older else self._even)
        return table.draw(rng, excluded)

    def shares(self, flow: FlowKey) -> dict[str, float]:
        """A copy, for a reader that must not keep the table from being evicted."""
        return dict((self._recent.get(flow) or self._older.get(flow) or self._even).shares)

    def set_neighbours(self, neighbours: Collection[str]) -> None:
        self._even = Goodness(neighbours)
        for table in (self._older | self._recent).values():
            table.set_neighbours(neighbours)

    def rows(self) -> list[dict[str, object]]:
        """As `antlab show` lists them."""
        tables = sorted((self._older | self._recent).items())
        return [{"from": a, "to": b, "via": dict(table.shares)} for (a, b), table in tables]

    def _evict(self) -> None:
        self._older, self._recent = self._recent, {}
        self._timer.start(IDLE_SECONDS)
