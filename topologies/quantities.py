"""Numbers, rates, delays, lengths, weights and power curves as users write them."""

import math
import re
from decimal import Decimal

from msgspec.structs import astuple

from topologies.errors import InputError, unknown
from topologies.power import CUBIC, LINEAR, LOG, Curve, Eee, OnOff, Polynomial, Ports, Switch

# Far above any real rate, and low enough that no power curve overflows a float.
LARGEST = 1e30
_MOST_COEFFICIENTS = 9
_NAMED_CURVES: dict[str, Curve] = {
    "cubic": CUBIC,
    "log": LOG,
    "linear": LINEAR,
    "eee": Eee(),
    "onoff": OnOff(),
    "switch": Switch(),
}
# Each parameter's name, least and greatest value.
_PARAMETERS = {
    "eee": (("WATTS", 0, LARGEST), ("IDLE_SHARE", 0, 1), ("FRAME_BYTES", 64, 65_535), ("LINE_RATE", 0, LARGEST)),
    "onoff": (("ON_WATTS", 0, LARGEST), ("LOAD_WATTS", 0, LARGEST), ("LINE_RATE", 0, LARGEST)),
    "switch": tuple((f"{part}_WATTS", 0, LARGEST) for part in ("PORT", "SWITCH", "RULE", "PACKET")),
}

MBPS = "Mbps"
PACKETS_PER_SECOND = "packets/s"
# No radio channel here carries this many, and a source that tried would only keep the processor busy.
MOST_PACKETS_PER_SECOND = 10_000
_RATE_EXPONENTS = {"bps": 0, "kbps": 3, MBPS: 6, "Gbps": 9, "Tbps": 12}
_DELAY_EXPONENTS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 0),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisec", "millisecond", "milliseconds"), -3),
    **dict.fromkeys(("us", "μs", "usec", "usecs", "μsec", "micros", "microsec", "microsecond", "microseconds"), -6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanosecond", "nanoseconds"), -9),
}
_YES = ("yes", "y", "true", "t", "1", "1.0", "on", "x", "✓", "✔", "ja", "oui", "wahr", "vrai")
_NO = ("no", "n", "false", "f", "0", "0.0", "off", "nein", "non", "falsch", "faux")
_LONGEST_DELAY_MS = 10_000
_MS_PER_KM = 0.005
# Light takes 10 s for this, which is the longest delay that a link may have.
_LONGEST_KM = 2e6
_KM = {
    **dict.fromkeys(("km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"), 1.0),
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 0.001),
    **dict.fromkeys(("mi", "mile", "miles"), 1.609344),
    **dict.fromkeys(("ft", "feet"), 0.0003048),
    **dict.fromkeys(("cm", "centimetres", "centimeters"), 1e-5),
    **dict.fromkeys(("in", "inches"), 2.54e-5),
    "nmi": 1.852,
}
_WITH_UNIT = re.compile(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*([^\W\d_][\w/]*(?: ?/ ?\w+| per \w+)?)\s*")
_PREFIX = r"(kilo|mega|giga|tera|[kmgt]?)"
_PER_SECOND = r"(?:ps|[ _]?(?:/|per)?[ _]?s(?:ec(?:ond)?)?)?"
# 10GE, 10GbE and 10GigE are the names of Ethernet ports.
_RATE_UNIT = re.compile(rf"{_PREFIX}(?:(?:b|bits?){_PER_SECOND}|(?<=g)(?:e|be|ig|ige))?", re.IGNORECASE)
_BYTE_RATE_UNIT = re.compile(rf"{_PREFIX}(?:bytes?|ib|o(?=/)){_PER_SECOND}", re.IGNORECASE)
# MB/s and MBps are bytes to some and bits to others. MBPS is only shouting.
_MAYBE_BYTES = re.compile(r"[kKmMgGtT]?B(ps|[ _]?(/|per)?[ _]?s(ec(ond)?)?)?")


def parse_number(text: str | float, what: str, *, least: float = 0.0, most: float = LARGEST) -> float:
    """A finite number from `least` to `most`. `what` names it in the error."""
    try:
        value = float(text)
    except OverflowError:
        value = math.inf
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


def split_unit(text: str | float) -> tuple[str | float, str]:
    """The number and the unit after it, which is "" if there is none."""
    match = _WITH_UNIT.fullmatch(text) if isinstance(text, str) else None
    # The pattern would take the exponent of 1e5 for a unit.
    return (match[1], match[2]) if match and not re.fullmatch(r"[eE]\d+", match[2]) else (text, "")


def rate_unit(spelling: str) -> str:
    """The one name, such as Mbps, of a unit that is written M, Mbit/s, mbps or MBITPERSEC."""
    match = _RATE_UNIT.fullmatch(spelling)
    if _MAYBE_BYTES.fullmatch(spelling):
        raise InputError(f"the unit {spelling!r} may mean bytes or bits; write bits, as in Mbps or Gbit/s")
    if _BYTE_RATE_UNIT.fullmatch(spelling) and spelling[1:3] == "ib":
        raise InputError(f"the unit {spelling!r} has a binary prefix; write a decimal one, as in Mbps or Gbit/s")
    if _BYTE_RATE_UNIT.fullmatch(spelling):
        raise InputError(f"the unit {spelling!r} counts bytes; write bits, as in Mbps or Gbit/s")
    if not match or not spelling:
        raise InputError(f"unknown unit of rate {spelling!r}; use {', '.join(_RATE_EXPONENTS)}")
    return next(unit for unit in _RATE_EXPONENTS if unit.lower() == f"{match[1][:1].lower()}bps")


def is_rate_unit(spelling: str) -> bool:
    """Units of bytes count too, so that they are refused and not overlooked."""
    return bool(spelling and (_RATE_UNIT.fullmatch(spelling) or _BYTE_RATE_UNIT.fullmatch(spelling)))


def is_delay_unit(spelling: str) -> bool:
    return spelling.casefold() in _DELAY_EXPONENTS


def convert_rate(rate: float, unit: str, to: str) -> float:
    if to == PACKETS_PER_SECOND:
        raise InputError(f"a rate on a mobile network is a plain number of packets a second, not {unit}")
    return _shifted(rate, _RATE_EXPONENTS[unit] - _RATE_EXPONENTS[to])


def parse_rate(text: str | float, what: str, unit: str | None) -> float:
    """A rate in `unit`, the network's own. A bare number is in that unit already.

    A network with no unit is taken to count in Mbps, so there `1G` is 1000.
    """
    number, written = split_unit(text)
    rate = parse_number(number, what)
    return parse_number(convert_rate(rate, rate_unit(written), unit or MBPS), what) if written else rate


def parse_delay(text: str | float, unit: str = "ms") -> float:
    """A link's delay in seconds. A bare number is in `unit`."""
    number, written = split_unit(text)
    exponent = _DELAY_EXPONENTS.get((written or unit).casefold())
    if exponent is None:
        raise InputError(f"unknown unit of delay {written or unit!r}; use s, ms or us")
    milliseconds = _shifted(parse_number(number, "the delay"), exponent + 3)
    return _shifted(parse_number(milliseconds, "the delay in ms", most=_LONGEST_DELAY_MS), -3)


def is_length_unit(spelling: str) -> bool:
    """A capital M alone is a rate."""
    return spelling != "M" and spelling.casefold() in _KM


def parse_length(text: str | float, unit: str = "km") -> float:
    """A link's length in km. A bare number is in `unit`."""
    number, written = split_unit(text)
    factor = _KM.get((written or unit).casefold())
    if factor is None:
        raise InputError(f"unknown unit of length {written or unit!r}; use km, m or miles")
    return parse_number(round(parse_number(number, "the length") * factor, 9), "the length in km", most=_LONGEST_KM)


def delay_of(length: float) -> float:
    """The seconds that light takes through so many km of fibre."""
    return round(length * _MS_PER_KM, 12) / 1000


def parse_weight(text: str | float) -> float:
    weight = parse_number(text, "the weight", most=1e15)
    if weight < 1e-15:
        raise InputError("the weight must be above 0, as an IGP's costs are; correct it, or leave it empty")
    return weight


def parse_watts(text: str | float) -> float:
    number, unit = split_unit(text)
    if unit and not is_watts(unit):
        raise InputError(f"unknown unit of power {unit!r}; use W")
    return parse_number(number, "the power in watts", most=1e9)


def is_watts(spelling: str) -> bool:
    return spelling.casefold() in ("w", "watt", "watts")


def parse_yes(text: str) -> bool:
    if (word := text.casefold()) not in (*_YES, *_NO):
        raise InputError(f"whether a cable may sleep is yes or no, not {text!r}")
    return word in _YES


def _shifted(value: float, places: int) -> float:
    """Moves the decimal point, where a product would make 1.1 Gbps 1100.0000000000002 Mbps."""
    return float(Decimal(repr(value)).scaleb(places)) if places else value


def parse_curve(text: str) -> Curve:
    """The curve that `--power` names."""
    name, _, arguments = text.strip().partition(":")
    name = name.lower()
    if name in _NAMED_CURVES and not arguments:
        return _NAMED_CURVES[name]
    if name in _PARAMETERS:
        return _with_parameters(name, arguments.split(","))
    if name != "poly":
        raise unknown("power curve", text, [*_NAMED_CURVES, "poly:a0,a1,..."])
    if not arguments:
        raise InputError("the curve 'poly' needs coefficients, as in poly:0,0,0,1 for the square of the load")
    return polynomial(arguments.split(","))


def _with_parameters(name: str, arguments: list[str]) -> Curve:
    parameters = _PARAMETERS[name]
    usage = f"{name}:{','.join(parameter for parameter, _, _ in parameters)}"
    if len(arguments) > len(parameters):
        raise InputError(f"the curve {name!r} has at most {len(parameters)} parameters: {usage}")
    values = [
        parse_number(argument, f"{parameter} in {usage}", least=least, most=most)
        for argument, (parameter, least, most) in zip(arguments, parameters, strict=False)
    ]
    return Eee(*values) if name == "eee" else OnOff(*values) if name == "onoff" else Switch(*values)


def polynomial(coefficients: list[str]) -> Polynomial:
    """The curve a0·ln(load) + a1 + a2·load + ... from its coefficients as written."""
    if len(coefficients) > _MOST_COEFFICIENTS:
        raise InputError(f"a power curve has at most {_MOST_COEFFICIENTS} coefficients")
    return Polynomial(tuple(parse_number(a, "a power coefficient", least=-LARGEST) for a in coefficients))


def curve_name(curve: Curve) -> str:
    """The inverse of `parse_curve`, for every curve that `--power` can name."""
    if isinstance(curve, Ports):
        return "equipment"
    for name, named in _NAMED_CURVES.items():
        if named == curve:
            return name
    if isinstance(curve, Polynomial):
        name, values = "poly", curve.coefficients
    elif isinstance(curve, Switch):
        name, values = "switch", astuple(curve)
    else:
        name, values = "eee" if isinstance(curve, Eee) else "onoff", astuple(curve)[: None if curve.line_rate else -1]
    return f"{name}:" + ",".join(repr(float(value)).removesuffix(".0") for value in values)
