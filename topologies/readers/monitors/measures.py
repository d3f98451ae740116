"""What the name of a series says that it measures: which direction, in which unit, and whether traffic at all.

A query such as `rate(octets[5m]) * 8` has the unit that it works out. For demands, `bytes` is a running total only
with `_total`, since flow collectors list the bytes of each interval. A counter's name over values that rise and fall
means so many a second, as InfluxDB's `derivative()` leaves them.
"""

import math
import re
from typing import Literal, NamedTuple

from topologies.durations import duration_of
from topologies.errors import InputError

Direction = Literal["in", "out", ""]

_IN = {"in", "inbound", "input", "ingress", "incoming", "rx", "receive", "received", "recv", "rcvd"}
_OUT = {"out", "outbound", "output", "egress", "outgoing", "tx", "transmit", "transmitted", "sent", "send", "xmit"}
_BYTES = {"byte", "bytes", "octet", "octets"}
_COUNTER = {"total", "counter", "counters", "octets", "cumulative"}
_RATE = {"rate", "irate", "deriv", "derivative", "bitrate", "throughput", "bandwidth"}
_TRAFFIC = {"value", "load", "traffic", "demand", "flow", "usage", "average", "avg", "mean", "max", "maximum", "peak"}
_NO_TRAFFIC = {
    *("packet", "packets", "pkt", "pkts", "pps", "frames", "error", "errors", "err", "errs", "discard", "discards"),
    *("drop", "drops", "dropped", "speed", "capacity", "status", "mtu", "index", "id", "percent", "pct", "percentile"),
    *("utilisation", "utilization", "util", "multicast", "broadcast", "mcast", "bcast", "power", "dbm", "min"),
}
WORDS = _IN | _OUT | _BYTES | _COUNTER | _RATE | _TRAFFIC | {"bit", "bits", "interface", "port", "to", "from"}

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
# Where a name is in small letters throughout, as `ifhcinoctets` is.
_GLUED = re.compile(r"(?<![a-z])(?:if)?(hc)?(in|out|rx|tx)(?=octets|bytes|bits|[kmg]?bps)", re.IGNORECASE)
_UNIT = re.compile(
    r"(?<![a-z])(?P<prefix>kilo|mega|giga|tera|[kmgt]?)(?P<binary>(?<=[kmgt])i)?(?P<what>bytes?|octets?|bits?|b)"
    r"(?P<rate>ps|[ _-]?(?:/|per)[ _-]?s(?:ec(?:ond)?)?|[ _]s(?:ec)?)?(?![a-z])",
    re.IGNORECASE,
)
_NUMBER = r"(\d++(?:\.\d++)?(?:e[-+]?\d{1,2})?)"
_FACTOR = re.compile(rf"([*/])\s*+{_NUMBER}|(?<![\w.]){_NUMBER}\s*+\*\s*+(?=[a-z(])", re.IGNORECASE)
_INCREASE = re.compile(r"\b(?:increase|delta)\s*+\([^\[]*+\[(\w++)\]")


class Measure(NamedTuple):
    direction: Direction
    # The bits that a value of 1 stands for, if the name has a unit.
    bits: float | None
    # Whether that is so many a second. If not, the values count bits or bytes, and may be a running total.
    is_rate: bool
    # Whether the name says that they are one, and that it has 64 bits.
    is_counter: bool
    is_wide: bool
    # None if the name does not tell.
    is_traffic: bool | None


def measure_of(name: str, caption: str = "") -> Measure:
    """`name` must be without the names of routers and ports. The `caption` gives the unit if the name does not."""
    name = _GLUED.sub(lambda match: f"{match[1] or ''} {match[2]} ", name)
    words = {word.lower() for word in _WORD.findall(name)}
    # "Out in Mbps" has both.
    direction: Direction = "out" if words & _OUT else "in" if words & _IN else ""
    spaced = re.sub(r"(?<=[a-z]{2})(?=Bytes|Octets|Bits|[KMG]bps)", " ", name)
    own = _unit_in(spaced)
    stated = _unit_in(caption)
    bits, is_rate = stated if stated and not (own and (own[1] or not stated[1])) else own or (None, False)
    is_counter = bool(words & _COUNTER)
    if bits is None and words & {"counter", "cumulative"}:
        bits = 8.0
    if bits and not is_rate:
        bits /= _factor(name)
        if (window := _INCREASE.search(name)) and (seconds := duration_of(window[1])):
            bits, is_rate = bits / seconds, True
    is_rate = is_rate or bits is None or bool(words & _RATE)
    is_named = bool(own or direction or words & (_RATE | _TRAFFIC | _COUNTER))
    is_traffic = False if words & _NO_TRAFFIC or "%" in name else is_named or None
    return Measure(direction, bits, is_rate, is_counter, "hc" in words, is_traffic)


def bits_in(unit: str) -> float:
    """The bits a second in one `unit`, which stands after a value. As in Grafana, a capital B counts bytes."""
    if match := _UNIT.fullmatch(f"{unit}b" if unit.lower() in ("k", "m", "g", "t") else unit):
        return _size(match)
    raise InputError(f"unknown unit of rate {unit!r}; export plain numbers, or use bps, Mbps or Gbps")


def _unit_in(text: str) -> tuple[float, bool] | None:
    """The last unit counts, and a rate before an amount: `in_octets (Mbps)` has been converted."""
    text = re.sub(r"(?i)[(\[]([kmgt])[)\]]", r" \1bps", " ".join(text.split()))
    units = [match for match in _UNIT.finditer(text) if match["rate"] or match[0].lower() != "b"]
    match = max(reversed(units), key=lambda unit: bool(unit["rate"]), default=None)
    if not match:
        return None
    # Nobody counts in megabits, so Mbit is short for Mbit/s.
    is_short = bool(match["prefix"]) and match["what"].lower() not in _BYTES and match["what"] != "B"
    return _size(match), bool(match["rate"]) or is_short


def _size(unit: re.Match[str]) -> float:
    power = "_kmgt".index(unit["prefix"][:1].lower() or "_")
    # MBPS is only shouting.
    is_bytes = unit["what"].lower() in _BYTES or (unit["what"] == "B" and unit["rate"] != "PS")
    return (1024.0 if unit["binary"] else 1000.0) ** power * (8 if is_bytes else 1)


def _factor(expression: str) -> float:
    """What a query such as `rate(octets[5m]) * 8 / 1e6` multiplies by."""
    factors = ((sign, float(after or before)) for sign, after, before in _FACTOR.findall(expression))
    product = math.prod(1 / number if sign == "/" else number for sign, number in factors if number)
    return product if 1e-15 < product < 1e15 else 1.0
