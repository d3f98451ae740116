"""A link, and the one declaration of its attributes.

A field of `Link` that is annotated with an `Attribute` is read from tables, graph formats, networkx graphs and
scenarios, and is written to saved scenarios, reports, `antlab inspect` and a sweep's fingerprint. Each row of a file
first becomes a `Link` of its own, which stands for one cable. `bundles.py` then combines the parallel ones
for labs, and keeps them as the link's `cables` for schedules.
"""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter
from typing import Annotated, Any, Literal, get_type_hints

from msgspec import Meta, Struct

from topologies.column import Column
from topologies.errors import InputError
from topologies.port_names import is_virtual
from topologies.power import CUBIC, Curve
from topologies.quantities import (
    delay_of,
    is_delay_unit,
    is_length_unit,
    is_rate_unit,
    is_watts,
    parse_curve,
    parse_delay,
    parse_length,
    parse_watts,
    parse_weight,
    parse_yes,
)

DEFAULT_DELAY = 0.001
# The `lag` of a cable that is in no bundle, and that of one whose bundle has no name.
ROUTED, BUNDLED = "no", "yes"
LONGEST_NAME = 200

Igp = Literal["ospf", "isis"]
# Where a weight is from if the operator did not set it: the IGP's default, a router's own sum, or `--weights`.
WeightRule = Literal["", "default", "automatic", "unit", "inverse-capacity", "length"]


@dataclass(frozen=True, eq=False)
class Attribute(Column):
    """The names of a link's attribute, how it is read, and how that of a bundle follows from those of its cables."""

    required: bool = False
    # From its text, and from the file's unit if there is `is_unit`. A list comes as one text, with commas.
    parse: Callable[..., Any] = str
    # From the values of parallel cables, in the file's order and without None.
    combine: Callable[[list[Any]], Any] = itemgetter(0)
    # The column that gives it for the way back, if the two directions may differ.
    back: Column | None = None
    # The column that says the opposite, if it is yes or no.
    opposite: Column | None = None
    # The type that checks a scenario's value, where `parse` should not.
    in_scenario: Any = None

    def read(self, text: str, unit: str = "") -> Any:
        return self.parse(text, unit) if unit and self.is_unit else self.parse(text)


# These give the capacity of one member of a bundle.
PORT_SPEEDS = (
    *("port speed", "interface speed", "member speed", "member capacity", "member bandwidth", "port capacity"),
    *(f"{value} per {part}" for value in ("speed", "capacity", "bandwidth") for part in ("port", "member")),
    *("port bandwidth", "port rate", "per port speed"),
)
_COSTS = (
    *(f"{protocol} {word}" for protocol in ("igp", "ospf", "isis") for word in ("cost", "metric", "weight")),
    *("ospfv2 cost", "ospfv3 cost", "ip ospf cost", "isis l2 metric", "link weight", "routing weight"),
    *("routing metric", "admin weight", "link metric", "metric", "interface cost", "link cost", "cost", "weights"),
)
_NEAR = ("source", "src", "from", "a", "local", "1", "a end", "a side", "side a", "router a", "node a", "left", "tail")
_FAR = (
    *("target", "dst", "dest", "destination", "tgt", "to", "b", "z", "remote", "peer", "neighbor", "neighbour", "2"),
    *("b end", "z end", "b side", "z side", "side b", "side z", "router b", "router z", "node b", "right", "head"),
)
_THERE = ("ab", "az", "a to b", "a to z", "forward", "fwd", "12", "uv", "src to dst", "source to target", *_NEAR)
_BACK = ("ba", "za", "b to a", "z to a", "reverse", "rev", "back", "backward", "return", "21", "vu", "dst to src")
_PORTS = ("port", "interface", "intf", "iface", "int", "if", "ifname", "port name", "interface name", "port id")
_PORT_LISTS = (*_PORTS, "ports", "interfaces")
# As NetBox, LLDP and SNMP have them.
_NEAR_PORTS = ("termination a", "side a name", "termination a name", "lldp loc port id", "local intrfce", "if descr")
_FAR_PORTS = ("termination b", "side b name", "termination b name", "lldp rem port id", "port info")
_LENGTHS = (
    *("length", "distance", "link length", "fibre length", "fiber length", "route length", "cable length"),
    *("span length", "fibre distance", "fiber distance", "link distance", "dist"),
)
_IN_UNITS = {
    **{f"{kind}{unit}": unit for kind in ("", "fibre", "fiber", "route") for unit in ("km", "miles")},
    "kilometres": "km",
    "kilometers": "km",
    "mileage": "miles",
    "metres": "m",
    "meters": "m",
    **{f"{word.replace(' ', '')}m": "m" for word in _LENGTHS},
}


def _sided(words: tuple[str, ...], sides: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(both for word in words for side in sides for both in (side + word, word + side))


def sided(words: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The headings that give one of `words` for a link's source, and for its target."""
    return _sided(words, _NEAR), _sided(words, _FAR)


def _names_igp(remark: str) -> bool:
    return bool(re.search(r"igp|ospf|is-?is|metric|cost|weight|both", remark, re.IGNORECASE))


def clean_name(label: str, kind: str = "router") -> str:
    """One spelling for each accent, and one space for each run of white space."""
    name = " ".join(unicodedata.normalize("NFC", label).split())
    if len(name) > LONGEST_NAME:
        raise InputError(f"the {kind} name {name[:30]!r}... is longer than {LONGEST_NAME} characters")
    if not name.isprintable() and any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise InputError(f"the {kind} name {name!r} holds a control character")
    return name


def _parse_lag(text: str) -> str:
    if text.casefold() in ("no", "false", "routed"):
        return ROUTED
    return BUNDLED if text.casefold() in ("yes", "true") else _label(text, "bundle")


def _parse_risks(text: str) -> tuple[str, ...]:
    """Spaces part only numbers, because `duct 7` is one name."""
    parts = (part.strip(" '\"") for part in re.split(r"[,;|\n]", re.sub(r"^[\[{](.*)[\]}]$", r"\1", text)))
    names = (name for part in parts for name in (part.split() if part.replace(" ", "").isdigit() else [part]))
    return tuple(sorted({_label(name, "risk") for name in names} - {""}))


def _label(text: str, kind: str) -> str:
    """pandas writes 7 as 7.0 in a column that has gaps."""
    return clean_name(re.sub(r"^(\d+)\.0$", r"\1", text), kind)


def _first_given(values: list[str]) -> str:
    return next(filter(None, values), "")


def _watts(part: str, *others: str) -> Attribute:
    """A `power` needs its unit in the heading, because an optic's may be that of its light."""
    names = (f"{word} {unit}" for word in (part, *others) for unit in ("watts", "watt", "w", "power w", "power watts"))
    fallbacks = (*names, f"watts per {part}")
    return Attribute(
        f"{part}_watts", numeric=True, fallbacks=fallbacks, fits_brackets=is_watts, parse=parse_watts, combine=max
    )


CAPACITY = Attribute(
    "capacity",
    ("bandwidth", "bw", "link speed raw", "cap", "speed", "link capacity", "link speed"),
    numeric=True,
    fallbacks=(
        *("pre installed capacity", "installed capacity", "total capacity", "max capacity", "capacities"),
        *("link bandwidth", "link bw", "max bandwidth", "line rate", "link rate", "data rate", "bitrate"),
        *("bundle capacity", "lag capacity", "total bandwidth", "aggregate capacity", "aggregate bandwidth"),
        *(*PORT_SPEEDS, "if high speed", "if speed"),
    ),
    is_unit=is_rate_unit,
    implied_units={"linkspeedraw": "bps", "ifspeed": "bps", "ifhighspeed": "Mbps"},
)
DELAY = Attribute(
    "delay",
    ("latency", "link delay", "propagation delay"),
    numeric=True,
    fallbacks=("link latency", "prop delay", "one way delay", "one way latency", "latencies"),
    is_unit=is_delay_unit,
    parse=parse_delay,
    combine=min,
)
POWER = Attribute("power", ("curve", "power curve"), parse=parse_curve)
REVERSE_WEIGHT = Attribute(
    "reverse_weight",
    numeric=True,
    fallbacks=_sided(("weight", *_COSTS), (*_BACK, "target to source", *_FAR)),
    fits_brackets=_names_igp,
)
# A table may have several of these, such as an OSPF cost and a cost in money. The earliest in the list is taken.
WEIGHT = Attribute(
    "weight",
    numeric=True,
    fallbacks=tuple(name for word in ("weight", *_COSTS) for name in (word, *_sided((word,), _THERE))),
    fits_brackets=_names_igp,
    ambiguous=("cost", "linkcost", "metric"),
    parse=parse_weight,
    back=REVERSE_WEIGHT,
    # `--weights inverse-capacity` may give a larger one than a file can, and its scenario must open.
    in_scenario=Annotated[float, Meta(ge=1e-15, le=1e40)],
)
MEMBERS = Attribute(
    "members",
    numeric=True,
    fallbacks=(
        *(f"{kind} {word}" for kind in ("lag", "bundle", "lacp") for word in ("size", "members", "links", "ports")),
        *(f"{word} count" for word in ("member", "members", "lag member", "port", "link", "circuit")),
        *(f"{n} {word}" for n in ("number of", "num", "no of", "n") for word in ("members", "ports", "links")),
        *("member links", "member ports", "parallel links", "multiplicity", "ports", "links", "circuits"),
        *("quantity", "qty"),
    ),
    fits_brackets=lambda remark: bool(re.fullmatch(r"lag|lacp|bundle|count|number|ports|n|#", remark.lower())),
    ambiguous=("ports", "links", "circuits", "quantity", "qty"),
)
LENGTH = Attribute(
    "length",
    numeric=True,
    fallbacks=(*_LENGTHS, *_IN_UNITS),
    is_unit=is_length_unit,
    implied_units=_IN_UNITS,
    fits_brackets=is_length_unit,
    ambiguous=("distance", "dist"),
    parse=parse_length,
    combine=min,
)
TARGET_PORT = Attribute("target_port", fallbacks=(*_sided(_PORT_LISTS, _FAR), *_FAR_PORTS))
SOURCE_PORT = Attribute("source_port", fallbacks=(*_sided(_PORT_LISTS, _NEAR), *_PORTS, *_NEAR_PORTS), back=TARGET_PORT)
_LAGS = (
    *(f"{kind} {word}" for kind in ("lag", "bundle") for word in ("", "name", "id", "interface", "group")),
    *("port channel", "channel group", "etherchannel", "lacp group", "aggregate interface", "ae", "bond", "member of"),
    "parent interface",
)
TARGET_LAG = Attribute("target_lag", fallbacks=_sided(_LAGS, _FAR))
# A `lag (ms)` is a delay.
LAG = Attribute(
    "lag",
    fallbacks=(*_sided(_LAGS, _NEAR), *_LAGS),
    fits_brackets=lambda remark: not is_delay_unit(remark),
    parse=_parse_lag,
    combine=_first_given,
    back=TARGET_LAG,
)
KEEP_AWAKE = Attribute(
    "keep_awake",
    fallbacks=(
        *(f"{verb} {state}" for verb in ("keep", "stay", "always", "must stay") for state in ("awake", "on", "up")),
        *(f"{never} {verb}" for never in ("never", "no", "do not", "dont", "must not") for verb in ("sleep", "shut")),
    ),
    parse=parse_yes,
    combine=any,
    opposite=Attribute("may_sleep", fallbacks=("can sleep", "sleep allowed", "allow sleep", "sleepable", "may shut")),
)
_RISKS = ("srlg", "shared risk link group", "shared risk group", "risk group", "srlg id", "shared risk", "srg", "risk")
RISKS = Attribute(
    "risks",
    fallbacks=tuple(name for word in _RISKS for name in (word, f"{word}s")),
    parse=_parse_risks,
    combine=lambda each: tuple(sorted(set().union(*each))),
)
OPTIC = Attribute(
    "optic",
    fallbacks=("optics", "optic type", "transceiver", "transceiver type", "pluggable", "sfp", "sfp type"),
    fits_brackets=lambda remark: not is_watts(remark),
    parse=lambda text: clean_name(text, "optic"),
    combine=_first_given,
)


class Link(Struct, frozen=True, omit_defaults=True, gc=False):
    """One direction of a link. A capacity of None is unlimited; the delay is in seconds."""

    source: str
    target: str
    capacity: Annotated[float | None, CAPACITY] = None
    delay: Annotated[float, DELAY] = DEFAULT_DELAY
    curve: Annotated[Curve, POWER] = CUBIC
    # Its cost in the IGP, if the input or `--weights` gives one. `igp.weights_of` has the rule for the others.
    weight: Annotated[float | None, WEIGHT] = None
    # How many equal ports are bundled, the same in both directions. `capacity` is that of them all.
    members: Annotated[int, MEMBERS] = 1
    # In km.
    length: Annotated[float | None, LENGTH] = None
    # The interfaces at `source`: none if they are not known, one name for the whole bundle, or one for each member.
    ports: Annotated[tuple[str, ...], SOURCE_PORT] = ()
    # What `source` calls the bundle that it is in.
    lag: Annotated[str, LAG] = ""
    keep_awake: Annotated[bool, KEEP_AWAKE] = False
    # The shared-risk groups that it is in.
    risks: Annotated[tuple[str, ...], RISKS] = ()
    # The kind of transceiver, such as LR4.
    optic: Annotated[str, OPTIC] = ""
    # Of each end of each member, in place of the equipment's figures.
    port_watts: Annotated[float | None, _watts("port", "interface")] = None
    optic_watts: Annotated[float | None, _watts("optic", "optics", "transceiver")] = None
    weight_rule: WeightRule = ""
    # Of the interface at `source`, as a link-state database gives it: an IP address, or else the interface's index.
    address: str = ""
    # The parallel entries that it was merged from, dearer ones too, in the same order as on the way back. They have
    # no routers' names and no curve, and `--weights` leaves them as they are. Empty if there was only one.
    cables: tuple["Link", ...] = ()

    @property
    def speed(self) -> float | None:
        """The capacity of one member."""
        return self.capacity and self.capacity / self.members

    @property
    def stays_awake(self) -> bool:
        return self.keep_awake or any(map(is_virtual, self.ports))

    @property
    def usual_delay(self) -> float:
        """What it has unless it is given a delay."""
        return DEFAULT_DELAY if self.length is None else delay_of(self.length)


BLANK = Link("", "")
# A field of `Link` → its declaration.
ATTRIBUTES: dict[str, Attribute] = {
    field: kind.__metadata__[-1]
    for field, kind in get_type_hints(Link, include_extras=True).items()
    if isinstance(getattr(kind, "__metadata__", [None])[-1], Attribute)
}
# The capacity, the members and the ports depend on each other, as in `2x100G`, so they are read and combined together.
INDEPENDENT = {field: each for field, each in ATTRIBUTES.items() if field not in ("capacity", "members", "ports")}
# A link need not have these. Where it has one, scenarios and reports give it under the field's name.
OPTIONAL = {field: each for field, each in INDEPENDENT.items() if field not in ("delay", "curve")}


def optional_values(link: Link) -> dict[str, Any]:
    """The optional attributes that `link` has."""
    return {field: value for field in OPTIONAL if (value := getattr(link, field)) != getattr(BLANK, field)}
