import math

import pytest

from topologies.errors import InputError
from topologies.power import CUBIC, link_power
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
    ],
)
def test_curves(name, load, power):
    curve = parse_curve(name)
    assert link_power(curve, None)(load) == pytest.approx(power)
    assert curve_name(curve) == name


def test_power_is_infinite_above_capacity_but_not_by_rounding():
    power = link_power(CUBIC, 0.3)
    assert power(0.1 + 0.2) == pytest.approx(0.027)
    assert power(0.31) == math.inf


@pytest.mark.parametrize(
    ("text", "cause"),
    [("cubik", "did you mean 'cubic'"), ("poly", "needs coefficients"), ("poly:1,x", "'x'"), ("poly:inf", "at most")],
)
def test_bad_curves(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_curve(text)
