"""The local proof that the network can do without a link.

Without the link u–v the network stays connected if one other way joins u and v. It gains no bridge if two such ways
share no link. A link is closed before its proof begins, and no proof crosses a closed link. Of two links, the one that
closed later therefore never counts on the other, however many close at once.
"""

from itertools import pairwise

from msgspec.structs import replace

from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.limits.messages import Query, Reach, Way
from nodeagent.protocols.forager.limits.rerouting import Rerouting
from nodeagent.protocols.forager.limits.seekers import Seekers

_USUAL_DETOUR_HOPS = 3


class Proof:
    """Finds the ways round a link that the settings call for: one, or under `protect` two."""

    def __init__(self, router: RouterServices, seekers: Seekers) -> None:
        self._router, self._seekers = router, seekers

    @property
    def ways_needed(self) -> int:
        return 2 if self._router.settings.protect else 1

    def round_link(self, port: Port) -> Query:
        name, other = self._router.name, port.neighbour
        return Query("", avoid=((name, other), (other, name)))

    async def ways_round(self, port: Port, rerouting: Rerouting | None = None) -> tuple[list[Way], bool]:
        """As many ways as there are, and whether that is sure. The second may open a link, if `rerouting` may."""
        rerouting = rerouting or Rerouting(self._seekers, self.round_link(port))
        ways: list[Way] = []
        while len(ways) < self.ways_needed:
            query = rerouting.query(port.neighbour)
            # Putting one bridge in the place of another would let no third link sleep.
            query = query if ways else replace(query, reach=Reach.OPEN)
            # The second way may run backwards along the first. The two then cross, and can be untangled into two
            # that share no link, as in Suurballe's algorithm. Without that, a badly chosen first way could block it.
            query = replace(query, avoid=(*query.avoid, *(link for way in ways for link in pairwise(way.path))))
            if not (way := rerouting.learn(await self._seekers.find(self._router.name, query, _USUAL_DETOUR_HOPS))):
                break
            ways.append(way)
        return ways, rerouting.sure
