"""The power-price pheromone, diffused with the hellos as in AntHocNet (section 4.3 of Ducatelle et al.).

For each destination a router tells its neighbours what one more unit of traffic would cost from here by the
cheapest way that it has heard of. The values may be stale, lost or false: they only steer ants.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from itertools import compress

from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.distances import Distance
from nodeagent.protocols.forager.pace import Pace
from nodeagent.protocols.forager.parameters import LEVELS, ForagerParameters
from nodeagent.protocols.forager.prices import NO_PRICES, NO_WAY, NOBODY, Prices, Table, cheapest_ways, hop_limits, pack
from nodeagent.protocols.overrides import LinkCosts

# A way is taken for a loop if it has more hops than twice the fewest, plus this many.
_SPARE_HOPS = 8
_SHORTEST_LOOP = 3
# While prices rise, their old values go round in loops for a while, and show as long, cheap ways that do not exist.
# So a detour may add only the hops in which so many routers are reached: few in a mesh, and many along chains.
_NEARBY_ROUTERS = 40
# Changes are advertised at once, so a repeated advert only makes up for a lost one.
_HELLOS_PER_REPEAT = 5
# An injected value is kept for this many hello rounds, or an advert would overwrite it before any ant had tried it.
_INJECTED_FOR_HELLOS = 10
# It counts as at most this many times the neighbour's mean price, or rounding would swallow the rest of that table.
_DEAREST_INJECTION = 1000


class Pheromone:
    """Keeps the neighbours' offers, prices this router's links, and advertises the offers that follow from both."""

    def __init__(
        self,
        router: RouterServices,
        distances: Mapping[str, Distance],
        pace: Pace,
        costs: LinkCosts,
        parameters: ForagerParameters,
    ) -> None:
        self._enabled = parameters.pheromone
        self._threshold = parameters.price_change * LEVELS[parameters.effort].price_change
        self._nearby = round(_NEARBY_ROUTERS / LEVELS[parameters.effort].coarseness)
        self._costs = costs
        self._router = router
        self._distances = distances
        self._pace = pace
        # Is called when this router's own prices have been worked out again.
        self.on_change: Callable[[], None] = lambda: None
        # Destination → its place in the columns of every table here.
        self.places: dict[str, int] = {}
        self.own_place = NOBODY
        self._destinations: tuple[str, ...] = ()
        self._packed = NO_PRICES.advert.destinations
        # Neighbour → what it offers from its side of our link, with any injected values.
        self.heard: dict[str, Table] = {}
        # The same as it arrived, which may name destinations that this router has yet to learn of.
        self._received: dict[str, Prices] = {}
        self._own = self._advertised = NO_PRICES
        self._link_prices: dict[str, float] = {}
        self.typical_rate = 0.0
        self._stale = False
        # For each destination, the most hops of a way that is not taken for a loop. None if the distances have changed.
        self._hop_limits: int | None = None
        # How many hops a detour may add to a path, unless it mends an overload.
        self.most_added_hops = math.inf
        self._hellos = 0
        # (neighbour, destination) → the injected price, and the hello round at which the real one counts again.
        self._injected: dict[tuple[str, str], tuple[float, int]] = {}
        self._timer = router.clock.timer(self._diffuse)

    @property
    def diffusing(self) -> bool:
        return self._timer.deadline is not None

    @property
    def spreads(self) -> bool:
        """Whether changes of price are advertised. With no hellos, that is left to the orchestrator."""
        return self._enabled and bool(self._router.settings.hello_interval)

    def price(self, target: str) -> float:
        """What one more unit of traffic costs from this router to `target`."""
        place, own = self.places.get(target), self._own
        return math.inf if place is None or (units := own.units[place]) >= NO_WAY else units * own.unit

    def neighbour_up(self, port: Port) -> None:
        self._align()
        self._received[port.neighbour] = NO_PRICES.advert
        self._learn(port.neighbour)
        if self._advertised.units and self.spreads:
            port.send(self._advertised.advert)

    def neighbour_down(self, port: Port) -> None:
        del self.heard[port.neighbour], self._received[port.neighbour]
        self._injected = {key: kept for key, kept in self._injected.items() if key[0] != port.neighbour}
        self.distances_changed()

    def distances_changed(self) -> None:
        self._hop_limits, self._stale = None, True
        self.schedule_diffusion()

    def schedule_diffusion(self) -> None:
        """A load or a link has changed: diffuse soon, unless hellos are left to the orchestrator."""
        router = self._router
        if self._timer.deadline is not None or not self.spreads:
            return
        if self.typical_rate or router.table.carrying:
            self._timer.start_roughly(self._pace.advert_wait())
            router.mark_busy()

    def on_prices(self, port: Port, prices: Prices) -> None:
        name = port.neighbour
        if prices == self._received[name]:
            return
        self._received[name] = prices
        self.typical_rate = self.typical_rate or prices.typical_rate
        self._align()
        self._learn(name)

    def inject(self, destination: str, neighbour: str, price: float) -> None:
        if neighbour in self.heard and destination in self._distances:
            self._injected[neighbour, destination] = (price, self._hellos + _INJECTED_FOR_HELLOS)
            self._align()
            self._learn(neighbour)

    def hello_round(self, *, injected: bool) -> None:
        self._hellos += 1
        for key in [key for key, (_, until) in self._injected.items() if until <= self._hellos]:
            del self._injected[key]
            self._learn(key[0])
        if self._enabled and (injected or (self._hellos % _HELLOS_PER_REPEAT == 0 and not self.diffusing)):
            self._diffuse(repeat=True)

    def table(self) -> list[dict[str, object]]:
        rows: list[dict[str, object]] = []
        for to, place in self.places.items():
            prices = {name: offer.price(place) for name, offer in self.heard.items()}
            prices |= {name: price for (name, target), (price, _) in self._injected.items() if target == to}
            if to != self._router.name and (via := {name: price for name, price in prices.items() if price < math.inf}):
                rows.append({"to": to, "via": via})
        return rows

    def _align(self) -> None:
        """Give newly learnt destinations a place. All routers sort them, so their tables come to have one order."""
        if len(self._destinations) != len(self._distances):
            self._destinations = tuple(sorted(self._distances))
            self.places = {to: place for place, to in enumerate(self._destinations)}
            self.own_place, self._packed = self.places[self._router.name], pack(self._destinations)
            self._own, self._hop_limits = self._own.for_destinations(self._packed, self.places), None
            for neighbour in self._received:
                self._learn(neighbour)

    def _learn(self, neighbour: str) -> None:
        offer = Table(self._received[neighbour]).for_destinations(self._packed, self.places)
        for (name, to), (price, _) in self._injected.items():
            if name == neighbour:
                ways, place = offer.ways(), self.places[to]
                ways[place] = (min(price, _DEAREST_INJECTION * offer.mean_price() or price), *ways[place][1:])
                offer = Table.of(offer.advert.typical_rate, self._packed, ways)
        self.heard[neighbour], self._stale = offer, True
        self.schedule_diffusion()

    def _diffuse(self, *, repeat: bool = False) -> None:
        self._align()
        self._timer.cancel()
        news = False
        if (self._reprice_links() or self._stale) and self.typical_rate:
            self._own, self._stale = self._cheapest_ways(), False
            if news := self._is_news(self._own):
                self._advertised = self._own
            self.on_change()
        if (news or repeat) and self._advertised.units:
            self._router.broadcast(self._advertised.advert)

    def _is_news(self, new: Table) -> bool:
        """Whether the neighbours would do anything differently for knowing `new` in place of the last advert."""
        old = self._advertised
        if old.advert.destinations != new.advert.destinations:
            return True
        if _any_row_shifted(old, new, self._threshold) or old.no_ways() != new.no_ways():
            return True
        # The hop count of a looping way grows by the length of the loop, and must go on until it is over the limit.
        if old.hops != new.hops and max(map(abs, map(operator.sub, old.hops, new.hops))) >= _SHORTEST_LOOP:
            return True
        # A neighbour ignores a way that leads through itself, so it must hear when one that it needs no longer does.
        for place in compress(range(len(new.via)), map(operator.ne, old.via, new.via)):
            offer = None if old.via[place] == NOBODY else self.heard.get(self._destinations[old.via[place]])
            if offer and offer.price(place) > new.price(place):
                return True
        return False

    def _reprice_links(self) -> bool:
        """A link's price is its marginal power for one more flow of the typical rate here, per unit of rate."""
        ports = self._router.neighbours
        load, flows = 0.0, 0
        for port in ports.values():
            load += port.load
            flows += len(port.flows)
        rates = [advert.typical_rate for advert in self._received.values() if advert.typical_rate]
        if load or rates:
            # The neighbours count as one flow each, which steadies the figure of a router that carries few or none.
            self.typical_rate = (load + sum(rates)) / (flows + len(rates))
        if not (rate := self.typical_rate):
            return False
        prices = {
            name: max(self._costs.power(port)(port.load + rate) - self._costs.curve(port)(port.load), 0.0) / rate
            for name, port in ports.items()
        }
        known = self._link_prices
        if prices.keys() == known.keys() and not _any_shifted([*known.values()], [*prices.values()], self._threshold):
            return False
        self._link_prices = prices
        return True

    def _cheapest_ways(self) -> Table:
        places, prices = self.places, self._link_prices.items()
        links = [
            (price, places[name], self.heard[name]) for name, price in prices if name in places and price < math.inf
        ]
        # The price of a looping way may rise very slowly, so a loop is detected by its hop count.
        if self._hop_limits is None:
            distances = [self._distances[to] for to in self._destinations]
            self._hop_limits = hop_limits(2 * known.hops + _SPARE_HOPS if known.via else 0 for known in distances)
            hops = sorted(known.hops for known in distances if known.via)
            self.most_added_hops = hops[self._nearby] if len(hops) > self._nearby else math.inf
        exponent, rows = cheapest_ways(links, self.own_place, self._hop_limits, len(places))
        return Table(Prices(self.typical_rate, self._packed, exponent, rows))


def _any_shifted(old: Sequence[float], new: Sequence[float], threshold: float) -> bool:
    """Whether a price has changed by more than the threshold's share of itself."""
    return any(abs(now - was) > threshold * min(was, now) for was, now in zip(old, new, strict=True))


def _any_row_shifted(old: Table, new: Table, threshold: float) -> bool:
    """Ants weigh a change against the cost of a whole path, so it must be over that share of the mean price too."""
    least, old_unit, new_unit = threshold * new.mean_price(), old.unit, new.unit
    for was, now in zip(old.units, new.units, strict=True):
        change = abs(now * new_unit - was * old_unit)
        if change > least and now < NO_WAY and change > threshold * min(was * old_unit, now * new_unit):
            return True
    return False
