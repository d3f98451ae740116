"""Tables of prices as long integers, beside the same sums done row by row."""

import math
import random

import pytest
from msgspec.structs import replace

from nodeagent.protocols.forager.prices import NOBODY, Prices, Table, cheapest_ways, hop_limits, pack

NO_WAY = (math.inf, 0, NOBODY)


def test_the_cheapest_ways_are_those_of_a_plain_loop_but_for_rounding_up():
    for seed in range(300):
        rng = random.Random(seed)
        count, scale = rng.randint(5, 12), rng.choice([0, 1e-200, 1e-3, 1, 1e9, 1e200])
        limits, links = [rng.randint(0, 6) for _ in range(count)], []
        for neighbour in range(1, rng.randint(1, 5)):
            size = scale * rng.choice([1, 1, 300])
            prices = [rng.choice([0, math.inf, size * rng.random(), size * rng.random()]) for _ in range(count)]
            ways = [(price, rng.randrange(6), rng.randrange(count)) for price in prices]
            links.append((rng.choice([0, scale * rng.random()]), neighbour, Table.of(1.0, b"", ways)))
        table = Table(Prices(1.0, b"", *cheapest_ways(links, 0, hop_limits(limits), count)))
        own, *found = table.ways()
        assert own == (0, 0, NOBODY)
        for place, (price, *rest) in enumerate(found, 1):
            ways = [
                (link + offer.price(place), offer.hops[place] + 1, neighbour)
                for link, neighbour, offer in links
                if offer.via[place] != 0 and offer.hops[place] < limits[place]
            ]
            least, *expected = min([NO_WAY, *ways])
            assert rest == expected
            assert least <= price <= least + (least and 2e-6 * scale)
        finite = [price for price, _, _ in table.ways() if price < math.inf]
        assert table.mean_price() == pytest.approx(sum(finite) / len(finite))


def test_prices_are_matched_to_the_receivers_destinations_by_name():
    table = Table.of(1.0, pack(("A", "C", "D")), [(2.0, 1, 0), (3.0, 1, 1), (4.0, 2, 1)])
    ours = pack(("B", "D", "C")), {"B": 0, "D": 1, "C": 2}
    assert table.for_destinations(*ours).ways() == [NO_WAY, (4.0, 2, 2), (3.0, 1, 2)]
    assert Table(replace(table.advert, destinations=b"\xc1")).for_destinations(*ours).ways() == [NO_WAY] * 3
    with pytest.raises(ValueError, match="cut short"):
        Prices(1.0, ours[0], 0, bytes(9))


def test_any_bytes_merge_into_a_table_of_the_same_size():
    rng = random.Random(1)
    for _ in range(200):
        offer = Table(Prices(1.0, b"", rng.choice([-1000, 0, 1000]), rng.randbytes(32)))
        exponent, rows = cheapest_ways([(rng.choice([0, 1e308]), 1, offer)], 0, hop_limits([10**6] * 4), 4)
        table = Table(Prices(1.0, b"", exponent, rows))
        assert len(rows) == 32
        assert all(price >= 0 and via in (1, NOBODY) for price, _, via in table.ways())
