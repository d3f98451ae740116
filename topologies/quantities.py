"""Numbers and power curves as users write them."""

import math

from topologies.errors import InputError, unknown
from topologies.power import CUBIC, LINEAR, LOG, Curve, Polynomial

# Far above any real rate, and low enough that no power curve overflows a float.
LARGEST = 1e30
_MOST_COEFFICIENTS = 9
_NAMED_CURVES = {"cubic": CUBIC, "log": LOG, "linear": LINEAR}


def parse_number(text: str | float, what: str, *, least: float = 0.0, most: float = LARGEST) -> float:
    """A finite number from `least` to `most`. `what` names it in the error."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"{what} must be a number, not {text!r}")
    if value < least:
        rule = "must not be negative" if least == 0 else f"must be at least {least:g}"
        raise InputError(f"{what} {rule}, but is {value:g}")
    if value > most:
        raise InputError(f"{what} must be at most {most:g}, but is {value:g}")
    return value


def parse_count(text: str, what: str, *, least: int, most: int) -> int:
    """A whole number from `least` to `most`."""
    value = parse_number(text, what, least=least, most=most)
    if not value.is_integer():
        raise InputError(f"{what} must be a whole number, not {text!r}")
    return int(value)


def parse_curve(text: str) -> Curve:
    """The curve that `--power` names."""
    name, _, arguments = text.strip().partition(":")
    if name in _NAMED_CURVES and not arguments:
        return _NAMED_CURVES[name]
    if name != "poly":
        raise unknown("power curve", text, [*_NAMED_CURVES, "poly:a0,a1,..."])
    if not arguments:
        raise InputError("the curve 'poly' needs coefficients, as in poly:0,0,0,1 for the square of the load")
    return polynomial(arguments.split(","))


def polynomial(coefficients: list[str]) -> Polynomial:
    """The curve a0·ln(load) + a1 + a2·load + ... from its coefficients as written."""
    if len(coefficients) > _MOST_COEFFICIENTS:
        raise InputError(f"a power curve has at most {_MOST_COEFFICIENTS} coefficients")
    return Polynomial(tuple(parse_number(a, "a power coefficient", least=-LARGEST) for a in coefficients))


def curve_name(curve: Curve) -> str:
    """The inverse of `parse_curve`."""
    for name, named in _NAMED_CURVES.items():
        if named == curve:
            return name
    return "poly:" + ",".join(f"{a:.12g}" for a in curve.coefficients)
