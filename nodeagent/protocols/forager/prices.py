"""The table of prices that a router advertises, and how it is worked out from those of the neighbours.

One move shifts the price of most destinations, so whole tables are sent and merged. A loop over their rows would take
most of a large lab's time, and a router does not load numpy. So a table is one long integer with 64 bits for each
destination, and each operation on it works on all rows at once, which is known as SIMD within a register.
From the highest bit down, a row is:

    a guard bit | no way | the price, 30 bits | a guard bit | the hops, 15 bits | the first neighbour, 16 bits

The cheaper of two ways is therefore the smaller row, and between equal prices the shorter is. Hop counts must break
such ties, or a way over free links could go round in a loop. For the same reason prices are only ever rounded up.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Annotated

from msgspec import DecodeError, Meta, msgpack

from nodeagent.core.messages import Message, Rate

_ROW_BYTES, _PRICE_BITS = 8, 30
_HOPS_AT, _HOPS_GUARD_AT, _PRICE_AT, _NO_WAY_AT, _GUARD_AT = 16, 31, 32, 62, 63
_MOST_HOPS = (1 << 15) - 1
_LOWEST_EXPONENT, _HIGHEST_EXPONENT = -1000, 1000

NOBODY = (1 << _HOPS_AT) - 1
# The price of a destination to which there is no way, in any unit.
NO_WAY = 1 << _PRICE_BITS
_NO_WAY_ROW = NO_WAY << _PRICE_AT | NOBODY

# A price, the hops, and the place among the destinations of the neighbour with which the way starts.
Way = tuple[float, int, int]


class Prices(Message, frozen=True):
    """The sender's cheapest way to each destination."""

    counted_as = "hellos"
    can_wait = True
    # It lets a router that carries nothing price its links.
    typical_rate: Rate
    # The names, from `pack`. The receiver nearly always has the same ones, and then need not unpack them.
    destinations: bytes
    # The prices are multiples of 2 to this power.
    exponent: Annotated[int, Meta(ge=_LOWEST_EXPONENT, le=_HIGHEST_EXPONENT)]
    # Little-endian.
    rows: bytes

    def __post_init__(self) -> None:
        if len(self.rows) % _ROW_BYTES:
            raise ValueError("the last row is cut short")


class Table:
    """An advert as columns. The price at a destination's place is `units[place] * unit`, unless that is `NO_WAY`."""

    __slots__ = ("advert", "hops", "unit", "units", "via")

    def __init__(self, advert: Prices) -> None:
        self.advert = advert
        self.unit = math.ldexp(1.0, advert.exponent)
        rows = memoryview(advert.rows)
        quarters = rows.cast("H")
        self.units, self.hops, self.via = rows.cast("I")[1::2], quarters[1::4], quarters[::4]

    @classmethod
    def of(cls, typical_rate: float, destinations: bytes, ways: Sequence[Way]) -> "Table":
        exponent = _exponent_for(max((price for price, _, _ in ways if price < math.inf), default=0.0))
        rows = _joined(_row(way, exponent) for way in ways)
        return cls(Prices(typical_rate, destinations, exponent, rows))

    def price(self, place: int) -> float:
        units = self.units[place]
        return units * self.unit if units < NO_WAY else math.inf

    def ways(self) -> list[Way]:
        return list(zip(map(self.price, range(len(self.units))), self.hops, self.via, strict=True))

    def mean_price(self) -> float:
        """Of the destinations to which there is a way."""
        missing = self.no_ways().bit_count()
        return (sum(self.units) - missing * NO_WAY) * self.unit / max(len(self.units) - missing, 1)

    def no_ways(self) -> int:
        """A bit for each destination to which there is no way."""
        return int.from_bytes(self.advert.rows, "little") & _masks(len(self.units)).no_way

    def for_destinations(self, packed: bytes, places: dict[str, int]) -> "Table":
        """The same offers for other destinations, given both `packed` and by their `places`."""
        if packed == self.advert.destinations and len(places) == len(self.units):
            return self
        try:
            names = msgpack.decode(self.advert.destinations, type=tuple[str, ...])
        except (DecodeError, UnicodeDecodeError):
            names = ()
        rows = bytearray(_joined([_NO_WAY_ROW]) * len(places))
        whole = memoryview(rows).cast("Q")
        new_place = {place: places.get(name, NOBODY) for place, name in enumerate(names)}
        for name, row in zip(names, memoryview(self.advert.rows).cast("Q"), strict=False):
            if name in places:
                whole[places[name]] = row & ~NOBODY | new_place.get(row & NOBODY, NOBODY)
        return Table(Prices(self.advert.typical_rate, packed, self.advert.exponent, bytes(rows)))


def hop_limits(most_hops: Iterable[int]) -> int:
    """For `cheapest_ways`: the most hops that a way to each destination may have."""
    return int.from_bytes(_joined((_MOST_HOPS + min(most, _MOST_HOPS)) << _HOPS_AT for most in most_hops), "little")


def cheapest_ways(links: Sequence[tuple[float, int, Table]], here: int, limits: int, count: int) -> tuple[int, bytes]:
    """One step of Bellman and Ford for `count` destinations: the exponent and the rows of the router at place `here`.

    Each link is its price, its neighbour's place and what that offers. A way is ignored if it leads straight back here,
    or is longer than its limit.
    """
    masks = _masks(count)
    ones, prices, no_way, guards = masks.ones, masks.prices, masks.no_way, masks.guards
    # One more than any part needs leaves room for the sum.
    exponents = (max(offer.advert.exponent, _exponent_for(price)) for price, _, offer in links)
    exponent = 1 + max(exponents, default=_LOWEST_EXPONENT)
    best, back_here = masks.nowhere, ones * here
    for link_price, neighbour, offer in links:
        rows = int.from_bytes(offer.advert.rows, "little")
        hops = rows & masks.hops
        # The sum carries into the hops unless the neighbour is this router. The difference keeps its guard bit unless
        # the hops are too many.
        leads_on = ((rows ^ back_here) & masks.via) + masks.via
        usable = (leads_on << (_HOPS_GUARD_AT - _HOPS_AT) & (limits - hops)) << (_NO_WAY_AT - _HOPS_GUARD_AT)
        shift = min(exponent - offer.advert.exponent, _PRICE_BITS)
        onward = ((rows & prices) + masks.rounding[shift]) >> shift & prices
        ways = onward + hops + ones * _row((link_price, 1, neighbour), exponent) | (rows | usable ^ no_way) & no_way
        is_better = ((best | guards) - ways) & guards
        best ^= (best ^ ways) & (is_better - (is_better >> _GUARD_AT))
    if missing := (best & no_way) << 1:
        best ^= (best ^ masks.nowhere) & (missing - (missing >> _GUARD_AT))
    own = _ROW_BYTES * 8 * here
    best ^= ((best >> own & (1 << _GUARD_AT) - 1) ^ NOBODY) << own

    found, shift = best & prices, 0
    while found and not found & (no_way >> shift + 1) and exponent - shift > _LOWEST_EXPONENT:
        shift += 1
    exponent = min(exponent - shift, _HIGHEST_EXPONENT) if found else _LOWEST_EXPONENT
    return exponent, (best ^ found | found << shift).to_bytes(_ROW_BYTES * count, "little")


def pack(names: tuple[str, ...]) -> bytes:
    return msgpack.encode(names)


class _Masks:
    """Each is the same pattern in every row of a table."""

    def __init__(self, count: int) -> None:
        self.ones = ones = int.from_bytes(_joined([1]) * count, "little")
        self.via = ones * NOBODY
        self.hops = ones * _MOST_HOPS << _HOPS_AT
        self.prices = ones * (NO_WAY - 1) << _PRICE_AT
        self.no_way = ones << _NO_WAY_AT
        self.guards = ones << _GUARD_AT
        # What must be added to the prices for a shift by so many bits to round them up.
        self.rounding = [ones * ((1 << shift) - 1) << _PRICE_AT for shift in range(_PRICE_BITS + 1)]
        self.nowhere = ones * _NO_WAY_ROW


_masks = functools.lru_cache(maxsize=4)(_Masks)


def _exponent_for(price: float) -> int:
    """The lowest at which `price`, rounded up, fits into a row."""
    return max(math.frexp(price * (1 + 2 / NO_WAY))[1] - _PRICE_BITS, _LOWEST_EXPONENT) if price else _LOWEST_EXPONENT


def _row(way: Way, exponent: int) -> int:
    price, hops, via = way
    if price == math.inf:
        return _NO_WAY_ROW
    return math.ceil(math.ldexp(price, -exponent)) << _PRICE_AT | hops << _HOPS_AT | via


def _joined(rows: Iterable[int]) -> bytes:
    return b"".join(row.to_bytes(_ROW_BYTES, "little") for row in rows)


NO_PRICES = Table.of(0.0, pack(()), ())
