"""What one entry of a file says of its link, from the text of its values."""

import re
from collections.abc import Mapping
from typing import Any

from msgspec.structs import replace

from topologies.builder import NetworkBuilder, clean_name
from topologies.bundles import MOST_MEMBERS, check_ports, split_bundle
from topologies.errors import InputError
from topologies.link import BLANK, INDEPENDENT, PORT_SPEEDS, Link
from topologies.quantities import delay_of, parse_count, parse_number, rate_unit
from topologies.readers.parsing.headings import folded

# The name of a column → its text. That name followed by " unit" → the unit of a bare number, and
# followed by " word" → the synonym by which the file calls it. A weight's name followed by " rule" → its `WeightRule`.
Values = Mapping[str, str]

WHOLE_BUNDLE = "the capacity is taken as that of the whole bundle; if it is each member's, call it 'port speed'"

_UNLIMITED = ("unlimited", "inf", "+inf", "infinity", "∞")
_OPTICAL = re.compile(r"(OC|STM)[- ]?(\d{1,4})c?", re.IGNORECASE)
_OPTICAL_KBPS = {"OC": 51_840, "STM": 155_520}
_FULL_GAUGE = str(2**32 - 1)
_PORT_SPEEDS = set(map(folded, PORT_SPEEDS))


def parse_link(builder: NetworkBuilder, values: Values) -> tuple[Link, Link]:
    """The link from its source to its target, and the way back. Neither has its routers' names yet."""
    if not values:
        return BLANK, BLANK
    members = _members(values["members"]) if "members" in values else None
    near, far = (_ports(values.get(end, ""), members) for end in ("source_port", "target_port"))
    capacity, members = _capacity(builder, values, members, max(len(near), len(far), 1))
    check_ports(near, members)
    check_ports(far, members)
    given: dict[str, Any] = {}
    for_back: dict[str, Any] = {"ports": far} if far != near else {}
    for field, attribute in INDEPENDENT.items():
        if attribute.name in values:
            given[field] = attribute.read(values[attribute.name], values.get(f"{attribute.name} unit", ""))
        if attribute.opposite and attribute.opposite.name in values:
            given[field] = given.get(field) or not attribute.read(values[attribute.opposite.name])
        if attribute.back and attribute.back.name in values:
            for_back[field] = attribute.read(values[attribute.back.name], values.get(f"{attribute.back.name} unit", ""))
    if "weight rule" in values:
        given["weight_rule"], for_back["weight_rule"] = values["weight rule"], values["reverse_weight rule"]
    if "length" in given:
        given.setdefault("delay", delay_of(given["length"]))
    there = Link("", "", capacity, members=members, ports=near, **given)
    return there, replace(there, **for_back) if for_back else there


def parse_idle(builder: NetworkBuilder, values: Values) -> tuple[Link, Link]:
    """The same for an entry that does not work. Its values may be anything, and nothing is noted of them."""
    names = {name: values[name] for name in ("source_port", "target_port", "lag", "target_lag") if name in values}
    return parse_link(NetworkBuilder("", builder.rate_unit), values if are_valid(values) else names)


def are_valid(values: Values) -> bool:
    try:
        parse_link(NetworkBuilder(""), values)
    except InputError:
        return False
    return True


def is_port_speed(word: str) -> bool:
    """Whether a capacity under this folded heading is that of each member."""
    return word in _PORT_SPEEDS


def parse_rate(builder: NetworkBuilder, values: Values) -> float:
    """The rate of a demand, in the network's unit."""
    return builder.rate(values["rate"], "the rate", _rate_unit(values, "rate"))


def _rate_unit(values: Values, name: str) -> str | None:
    written = values.get(f"{name} unit")
    return rate_unit(written) if written else None


def _members(written: str) -> int:
    return parse_count(written.strip("xX× "), "the number of members", least=1, most=MOST_MEMBERS)


def _ports(written: str, members: int | None) -> tuple[str, ...]:
    """A space parts names only where each part has a letter and a digit, because `Gi 0/1` is one name."""
    if not written:
        return ()
    names = [name.strip(" '\"") for name in re.split(r"[,;|+&\n](?![^[]*\])", re.sub(r"^\[(.*)\]$", r"\1", written))]
    words = written.split()
    if len(names) == 1 and all(word[0].isalpha() and word[-1].isdigit() for word in words):
        names = words if members in (None, len(words)) else names
    return tuple(clean_name(name, "port") for name in names if name)


def _capacity(builder: NetworkBuilder, values: Values, stated: int | None, named: int) -> tuple[float | None, int]:
    """The capacity of the whole bundle, and its members: as `stated`, as in 2x100G, or as many as are `named`."""
    written = values.get("capacity", "unlimited")
    counted, written = split_bundle(written)
    if counted and stated and counted != stated:
        raise InputError(f"the capacity {values['capacity']!r} has {counted} members, not {stated}; correct one")
    members = counted or stated or named
    if written.casefold() in _UNLIMITED:
        return None, members
    if optical := _OPTICAL.fullmatch(written):
        written = f"{int(optical[2]) * _OPTICAL_KBPS[optical[1].upper()]}kbps"
    word = values.get("capacity word", "")
    if word == "ifspeed" and written == _FULL_GAUGE:
        raise InputError(f"SNMP's ifSpeed stops at {_FULL_GAUGE}, so this port may be any faster; export ifHighSpeed")
    is_of_one_port = bool(counted) or is_port_speed(word)
    if members > 1 and not is_of_one_port and ("speed" in word or "rate" in word):
        builder.note(WHOLE_BUNDLE)
    rate = builder.rate(written, "the capacity", _rate_unit(values, "capacity"))
    # As in `--capacity`.
    if not rate:
        builder.note("a capacity of 0 is taken as unlimited")
    return parse_number(rate * (members if is_of_one_port else 1), "the capacity") or None, members
