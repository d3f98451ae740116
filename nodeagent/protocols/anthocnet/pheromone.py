"""AntHocNet's pheromone. A value is the inverse of a cost in seconds, so more is better.

Regular pheromone lies on ways that an ant has walked, and is all that data may follow. Virtual pheromone is
worked out from the neighbours' hellos, may hide a loop or a broken link, and only guides proactive ants.
"""

import random
from collections.abc import Callable, Mapping
from typing import Annotated, NamedTuple

from msgspec import Meta

from nodeagent.core.messages import Message
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices

# (cost, hops, the sender's own next hop)
Offer = tuple[Annotated[float, Meta(ge=0, le=1e12)], Annotated[int, Meta(ge=0)], str]

_OFFER_BYTES = 12
# An injected value is kept for this many hello rounds, so that ants have time to try it.
_INJECTED_FOR_HELLOS = 10


class Diffusion(Message, frozen=True):
    """The hello: the best regular way to each destination, and the best virtual one where that is better."""

    counted_as = "hellos"
    can_wait = True
    regular: dict[str, Offer]
    virtual: dict[str, Offer]

    def air_bytes(self) -> int:
        return 4 + _OFFER_BYTES * (len(self.regular) + len(self.virtual))


class Way(NamedTuple):
    """The route to one destination through one neighbour."""

    pheromone: float
    hops: int


def choose(pheromone: Mapping[str, float], exponent: float, rng: random.Random) -> str:
    """Equation 7: a random neighbour, weighted by its pheromone to the power of `exponent`."""
    if len(pheromone) == 1:
        return next(iter(pheromone))
    most = max(pheromone.values())
    return rng.choices(list(pheromone), [(value / most) ** exponent for value in pheromone.values()])[0]


class Pheromone:
    """One router's regular pheromone, and the neighbours' last hellos, from which the virtual pheromone follows."""

    def __init__(
        self,
        router: RouterServices,
        memory: float,
        link_delay: Callable[[Port], float],
        path_cost: Callable[[float, int], float],
    ) -> None:
        self._router = router
        self._memory = memory
        self.link_delay = link_delay
        self._cost = path_cost
        # Destination → neighbour → way. No destination is left with an empty table.
        self._ways: dict[str, dict[str, Way]] = {}
        self._heard: dict[str, Diffusion] = {}
        # (destination, neighbour) → a virtual value, and for how many more hellos it stands.
        self._injected: dict[tuple[str, str], tuple[float, int]] = {}

    def regular(self, target: str) -> dict[str, float]:
        return {name: way.pheromone for name, way in self._ways.get(target, {}).items()}

    def virtual(self, target: str) -> dict[str, float]:
        values = {
            name: way.pheromone
            for name, hello in self._heard.items()
            if (way := self._through(name, hello.virtual.get(target)) or self._through(name, hello.regular.get(target)))
        }
        return values | {name: value for (to, name), (value, _) in self._injected.items() if to == target and value}

    def best(self, target: str) -> Offer | None:
        ways = self._ways.get(target)
        if not ways:
            return None
        name = max(ways, key=ways.__getitem__)
        return 1 / ways[name].pheromone, ways[name].hops, name

    def reinforce(self, target: str, neighbour: str, seconds: float, hops: int) -> None:
        """Equations 8 and 9, for an ant that has come back by `neighbour`."""
        ways = self._ways.setdefault(target, {})
        value = 1 / self._cost(seconds, hops)
        if old := ways.get(neighbour):
            value = self._memory * old.pheromone + (1 - self._memory) * value
        ways[neighbour] = Way(value, hops)

    def revise(self, target: str, neighbour: str, offer: Offer | None) -> bool:
        """Bring a regular way in line with what its neighbour now offers. True if it was the best, and is no more."""
        ways = self._ways.get(target)
        if not ways or neighbour not in ways:
            return False
        was_best = ways[neighbour] == max(ways.values())
        if way := self._through(neighbour, offer):
            ways[neighbour] = way
            return was_best and way != max(ways.values())
        del ways[neighbour]
        if not ways:
            del self._ways[target]
        return was_best

    def hear(self, neighbour: str, hello: Diffusion) -> list[str]:
        """Store a neighbour's hello. Returns the destinations to which no regular way is left."""
        self._heard[neighbour] = hello
        if neighbour in hello.regular:
            # The hello has just crossed the link, which proves the direct route as an ant would.
            self._ways.setdefault(neighbour, {})[neighbour] = Way(1.0, 1)
        known = [target for target, ways in self._ways.items() if neighbour in ways]
        return [to for to in known if self.revise(to, neighbour, hello.regular.get(to)) and to not in self._ways]

    def forget(self, neighbour: str) -> list[str]:
        """Returns the destinations whose best way led through `neighbour`."""
        self._heard.pop(neighbour, None)
        self._injected = {key: kept for key, kept in self._injected.items() if key[1] != neighbour}
        return [target for target in list(self._ways) if self.revise(target, neighbour, None)]

    def inject(self, target: str, neighbour: str, value: float) -> None:
        self._injected[target, neighbour] = (value, _INJECTED_FOR_HELLOS)

    def hello(self, *, is_destination: bool) -> Diffusion:
        router = self._router
        me, longest = router.name, router.packets.hop_limit
        self._injected = {key: (value, left - 1) for key, (value, left) in self._injected.items() if left}
        regular = {target: offer for target in self._ways if (offer := self.best(target))}
        virtual: dict[str, Offer] = {}
        least = {target: offer[0] for target, offer in regular.items()} | {me: 0.0}
        for name, hello in self._heard.items():
            hop = self._hop_cost(name)
            for offers in (hello.regular, hello.virtual):
                for target, (cost, hops, via) in offers.items():
                    cost += hop
                    if cost < least.get(target, 1e12) and via != me and hops < longest:
                        least[target] = cost
                        virtual[target] = (cost, hops + 1, name)
        if is_destination:
            regular[me] = (0.0, 0, me)
        return Diffusion(
            regular, {to: offer for to, offer in virtual.items() if offer[2] not in self._ways.get(to, ())}
        )

    def table(self) -> list[dict[str, object]]:
        offered = {to for hello in self._heard.values() for offers in (hello.regular, hello.virtual) for to in offers}
        targets = (offered | self._ways.keys() | {to for to, _ in self._injected}) - {self._router.name}
        return [{"to": to, "via": self.regular(to), "virtual": self.virtual(to)} for to in sorted(targets)]

    def _hop_cost(self, neighbour: str) -> float:
        return self._cost(self.link_delay(self._router.neighbours[neighbour]), 1)

    def _through(self, neighbour: str, offer: Offer | None) -> Way | None:
        """The neighbour's offer plus the hop to it. None if it leads back through us, or is too long for a packet."""
        if offer is None or offer[2] == self._router.name or offer[1] >= self._router.packets.hop_limit:
            return None
        return Way(1 / (offer[0] + self._hop_cost(neighbour)), offer[1] + 1)
