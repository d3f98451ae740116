import itertools
import math
import random

import msgspec
import pytest

from topologies.errors import InputError
from topologies.power import CUBIC, Curve, Eee, link_power
from topologies.quantities import curve_name, parse_curve


@pytest.mark.parametrize(
    ("name", "load", "power"),
    [
        ("cubic", 3, 27),
        ("linear", 3, 3),
        ("log", math.e, 1),
        ("log", 0.5, 0),
        ("log", 0, 0),
        ("poly:2,5,3,4", 10, 2 * math.log(10) + 5 + 30 + 400),
        ("poly:2,5,3,4", 0, 5),
        ("poly:0,0,0,0,1,0", 3, 27),
        ("poly:0,0,0.30000000000000004", 10, 3),
        ("eee", 0, 0.5),
        ("eee:8,0.25,500,40", 0, 2),
        ("eee:8,0.25,500,40", 40, 8),
        ("onoff", 0, 0),
        ("onoff:200,50,40", 10, 212.5),
        ("onoff:200,50,40", 0.1 + 0.2 - 0.3, 0),
        ("onoff:1,0", 10, 1),
    ],
)
def test_curves(name, load, power):
    curve = parse_curve(name)
    assert link_power(curve, None)(load) == pytest.approx(power)
    assert curve_name(curve) == name
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(curve), type=Curve) == curve


def test_power_is_infinite_above_capacity_but_not_by_rounding():
    power = link_power(CUBIC, 0.3)
    assert power(0.1 + 0.2) == pytest.approx(0.027)
    assert power(0.31) == math.inf


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("cubik", "did you mean 'cubic'"),
        ("poly", "needs coefficients"),
        ("poly:1,x", "'x'"),
        ("poly:inf", "at most"),
        ("eee:5,2", "IDLE_SHARE"),
        ("onoff:1,2,3,4", "at most 3"),
    ],
)
def test_bad_curves(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_curve(text)


@pytest.mark.parametrize(
    ("name", "convex", "concave"),
    [
        ("cubic", True, False),
        ("linear", True, False),
        ("log", False, True),
        ("poly:0,0,-5,1", False, False),
        ("eee", False, True),
        ("eee:5,0.1,9000", False, True),
        ("onoff", False, True),
        ("onoff:0,5", True, False),
    ],
)
def test_shapes(name, convex, concave):
    curve = parse_curve(name)
    assert (curve.convex, curve.concave) == (convex, concave)
    powers = [curve.function(100)(load) for load in range(120)]
    slopes = [b - a for a, b in itertools.pairwise(powers)]
    bends = [b - a for a, b in itertools.pairwise(slopes)]
    assert convex == (min(slopes) >= 0 and min(bends) > -1e-9)
    if concave and curve.in_watts:
        assert min(slopes) >= 0
        assert max(bends) < 1e-9


@pytest.mark.parametrize("utilisation", [0.02, 0.1, 0.5])
def test_eee_agrees_with_an_interface_simulated_frame_by_frame(utilisation):
    rng = random.Random(1)
    sending, falling_asleep, waking = 1.2, 2.88, 4.48
    now = free_at = asleep = 0.0
    for _ in range(50_000):
        now += rng.expovariate(utilisation / sending)
        if now > free_at:
            asleep += max(now - free_at - falling_asleep, 0)
            free_at = max(now, free_at + falling_asleep) + waking
        free_at += sending
    assert Eee(watts=1).function(1)(utilisation) == pytest.approx(1 - 0.9 * asleep / free_at, rel=0.01)
