"""What the name of an interface tells, and which spellings of a port or of a host name mean the same."""

import functools
import re
from collections.abc import Callable, Iterable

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
# The full names of each kind of interface, and its short forms that do not begin one of them. A beginning that fits
# several kinds, as `Tw` and `Fo` do, means the first. `Fi` is 5G to IOS and 50G to IOS XR, and no router has both.
_KINDS = (
    ("ethernet", ""),
    ("fastethernet", "fe"),
    ("gigabitethernet gigethernet", "ge gbe"),
    ("twogigabitethernet twogige", ""),
    ("fivegigabitethernet fivegige fiftygigabitethernet fiftygige", ""),
    ("tengigabitethernet tengigethernet tenge xgigabitethernet", "xge 10ge"),
    ("twentyfivegigabitethernet twentyfivegige", "tf wge 25ge"),
    ("fortygigabitethernet fortygigethernet", "fge 40ge"),
    ("hundredgigabitethernet hundredgigethernet", "hge 100ge"),
    ("twohundredgigabitethernet twohundredgige", "th 200ge"),
    ("fourhundredgigabitethernet fourhundredgige", "fh 400ge"),
    ("eighthundredgigabitethernet eighthundredgige", "eh 800ge"),
    ("portchannel", ""),
    ("bundleethernet", "be"),
    ("bundlepos", "bp"),
    ("bridgeaggregation", "bagg"),
    ("routeaggregation", "ragg"),
    ("management mgmtethernet", ""),
    ("serial", ""),
    ("loopback", ""),
    ("tunnel", ""),
    ("vlan", ""),
)
_FULL_NAMES = {
    short: names.split()[0]
    for names, others in reversed(_KINDS)
    for short in (*others.split(), *(name[:end] for name in names.split() for end in range(1, len(name) + 1)))
}
_KIND_AND_NUMBER = re.compile(r"(\d*[a-z][a-z_-]*)(\d[\d/.:]*)")
_MANAGEMENT = re.compile(r"(?:management|mgmt|fxp|vme|meth)(?:\d.*)?|mg(?:mteth)?\d.*")
# The last label is never a number, so an address has no domain.
_HOST_AND_DOMAIN = re.compile(r"[\w-]+(?:\.[\w-]+)*\.[a-z][a-z\d-]+")
# NX-OS tells its neighbours its serial number too.
_SERIAL_NUMBER = re.compile(r"(?<=\w)\([A-Z\d]{8,}\)$")


def is_bundle(name: str) -> bool:
    return bool(_BUNDLE.fullmatch(name))


def is_virtual(name: str) -> bool:
    """A loopback, a tunnel, a VLAN or a subinterface. Unit 0 is how Junos names the whole port, so it is none."""
    unit = _UNIT.fullmatch(name)
    return bool(_VIRTUAL.fullmatch(name) or (unit and unit[2].strip("0")))


def is_loopback(name: str) -> bool:
    return is_virtual(name) and name.casefold().startswith("lo")


def without_unit(name: str) -> str:
    """The port or the bundle that a name such as `Gi0/1.100` or `ae1.0` is on."""
    return unit[1] if (unit := _UNIT.fullmatch(name)) else name


def without_unit_zero(name: str) -> str:
    """The port or the bundle itself, where Junos calls it `ge-0/0/1.0`."""
    return name if is_virtual(name) else without_unit(name)


@functools.lru_cache(2**14)
def port_key(name: str) -> str:
    """The same for every spelling of one router's interface: `Te0/1`, `TenGigabitEthernet 0/1`, `te0/1.0`."""
    plain = "".join(name.casefold().split())
    plain = unit[1] if (unit := _UNIT.fullmatch(plain)) and not unit[2].strip("0") else plain
    parts = _KIND_AND_NUMBER.fullmatch(plain)
    # SONiC has an `eth0` beside its `Ethernet0`, and `p1` or `s1` is anybody's name for a port.
    if not parts or plain == "eth0" or (len(parts[1]) == 1 and "/" not in plain):
        return plain
    kind = re.sub("[_-]", "", parts[1])
    return _FULL_NAMES.get(kind, kind) + parts[2]


def is_management(name: str) -> bool:
    """Whether it is a router's port for management, which forwards no traffic."""
    return bool(_MANAGEMENT.fullmatch(port_key(name)))


def host_forms(name: str) -> list[str]:
    """A host name in small letters, and then with less and less of its domain."""
    plain = _SERIAL_NUMBER.sub("", " ".join(name.split())).casefold().removesuffix(".")
    labels = plain.split(".") if _HOST_AND_DOMAIN.fullmatch(plain) else [plain]
    return [".".join(labels[:count]) for count in range(len(labels), 0, -1)]


def router_candidates(names: Iterable[str]) -> Callable[[str], list[str]]:
    """A function that gives those of `names` that a host name may mean, in any letter case, with or without a domain.

    Two names with different domains, such as `core.ams` and `core.fra`, are different routers.
    """
    exact = dict.fromkeys(names)
    whole: dict[str, list[str]] = {}
    shortened: dict[str, list[str]] = {}
    for name in exact:
        first, *shorter = host_forms(name)
        whole.setdefault(first, []).append(name)
        for form in shorter:
            shortened.setdefault(form, []).append(name)

    @functools.cache
    def candidates(name: str) -> list[str]:
        if name in exact:
            return [name]
        first, *shorter = host_forms(name)
        return whole.get(first) or shortened.get(first) or next((whole[form] for form in shorter if form in whole), [])

    return candidates


def router_matcher(names: Iterable[str]) -> Callable[[str], str | None]:
    """A function that gives the one of `names` that a host name means, or None if none or several fit."""
    candidates = router_candidates(names)
    return lambda name: found[0] if len(found := candidates(name)) == 1 else None
