"""What the name of an interface tells: whether it is a bundle's, and whether there is a real port behind it."""

import re

_BUNDLE = re.compile(
    r"(?:ae|po|be|port[ _-]?channel|bundle(?:[ _-]?(?:ether|pos))?|lagg?|bond|team|eth[ _-]?trunk|trk|reth|[br]?agg"
    r"|(?:bridge|route)-aggregation|smartgroup)[ _-]?\d+(?:\.\d+)?",
    re.IGNORECASE,
)
_VIRTUAL = re.compile(
    r"(?:lo|loop|loopback|irb|vlan|tunnel|system)(?:\.\d+)?"
    r"|(?:lo|loop|loopback|tu|tun|tunnel(?:-[a-z]+)?|gre|gretap|gr|ip|ipip|ipsec|lt|vt|vti|st|sit|wg|tap|dummy|null"
    r"|vl|vlan|vlanif|vlan-interface|irb|svi|ve|bvi|bdi|br|nve|vxlan|vni|pw-ether|dialer|virtual-[a-z]+|system)"
    r"[ _-]?\d[\d/.:]*",
    re.IGNORECASE,
)
# Neither an address nor a port such as 1.1 or port1.0.1 is one.
_UNIT = re.compile(r"([^.]*[a-z/][^.]*\d)\.(\d+)", re.IGNORECASE)


def is_bundle(name: str) -> bool:
    return bool(_BUNDLE.fullmatch(name))


def is_virtual(name: str) -> bool:
    """A loopback, a tunnel, a VLAN or a subinterface. Unit 0 is how Junos names the whole port, so it is none."""
    unit = _UNIT.fullmatch(name)
    return bool(_VIRTUAL.fullmatch(name) or (unit and unit[2].strip("0")))


def without_unit(name: str) -> str:
    """The port or the bundle that a name such as `Gi0/1.100` or `ae1.0` is on."""
    return unit[1] if (unit := _UNIT.fullmatch(name)) else name
