"""How much power a search's first moves may add, so that it gets past routings that no single move improves.

A link's bend is how much more a second flow of the same rate would cost on it than the first, or on a concave curve
how much less. A move may add a share of the bends of the links that it leaves. That share is the heat.

On a convex curve the search gets stuck on large flows, since the others would make room for one only after it had
moved. On a concave curve it gets stuck on the set of links in use, since a better set is often several moves away.
"""

from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.parameters import LEVELS, ForagerParameters

# In a small network each flow matters more and moves cost less. As it shrinks, the first heat rises towards twice the
# parameter, and the last towards this share of the first.
_LAST_HEAT_SHARE = 0.45
# Groups are annealed for this many times `annealing_rounds`, from the full heat down to this share of it.
_GROUP_ROUNDS, _LAST_GROUP_HEAT_SHARE = 8, 0.1
# A source sends about so many ants in each of those rounds. There are as many groups to try as links in use, however
# many flows there are, and a group's move locks so many flows that few can be made at a time.
_ANTS_PER_GROUP_ROUND = 2


class Annealing:
    """The schedule of heat. `cooling` is the share of it still to come, and `size` the network's, from 0 to 1."""

    def __init__(self, router: RouterServices, parameters: ForagerParameters) -> None:
        self._router = router
        self._level = level = LEVELS[parameters.effort]
        self._heat = parameters.heat if parameters.annealing else 0.0
        self._rounds = parameters.annealing_rounds * level.annealing_rounds

    @property
    def suits_groups(self) -> bool:
        """Under `--sleep`, it is the emptying of links that chooses which are in use."""
        return bool(self._heat) and not self._router.settings.sleep

    def flow_heat(self, cooling: float, size: float) -> float:
        """It is drawn at random, or two flows that want the same link would keep changing places."""
        if not (cooling and self._heat):
            return 0.0
        if self._router.settings.sleep:
            # Each flow that is taken off a link begins its search afresh, so more heat would mean many more moves.
            return self._heat * cooling
        smallness = 1 - min(size, self._level.largest_size)
        last = _LAST_HEAT_SHARE * self._level.last_heat * smallness
        return self._heat * (1 + smallness) * (last + (1 - last) * cooling) * self._router.rng.uniform(0, 2)

    def group_heat(self, cooling: float) -> float:
        return self._heat * (_LAST_GROUP_HEAT_SHARE + (1 - _LAST_GROUP_HEAT_SHARE) * cooling) if cooling else 0.0

    def sits_out(self, own_flows: int) -> bool:
        """Whether a flow sends no ant in this round of the groups' annealing."""
        return self._router.rng.random() * own_flows >= _ANTS_PER_GROUP_ROUND

    def cooled(self, cooling: float, size: float, *, groups: bool) -> float:
        """What is left after one more round."""
        return max(round(cooling - (1 / _GROUP_ROUNDS if groups else size) / self._rounds, 6), 0.0)
