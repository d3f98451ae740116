"""Which of a file's entries are the same cable, which are members of a bundle, and which do not work."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

from msgspec.structs import replace

from topologies.link import BUNDLED, Link
from topologies.model import Pair, undirected
from topologies.port_names import is_bundle, is_virtual, port_key, without_unit_zero

IMPLIED_MEMBERS = "bundles listed beside cables that add up to them, which are taken as their members (lag no if not)"
NOT_WORKING = {"down": "entries that are down, left out", "planned": "entries that are not in service, left out"}

State = Literal["", "down", "planned"]
# It is told an assumption, and the routers that it concerns.
Count = Callable[[str, Pair], None]

_MAC_ADDRESS = re.compile(r"(?:[\da-f]{2}[:. -]){5}[\da-f]{2}|(?:[\da-f]{4}[.-]){2}[\da-f]{4}", re.IGNORECASE)


class Entry(NamedTuple):
    """What one row or edge of a file says. `directed` is None where the file leaves that open."""

    a: str
    b: str
    there: Link
    back: Link
    directed: bool | None = None
    state: State = ""
    line: int = 0

    @property
    def cable(self) -> tuple[object, ...]:
        return self.a, self.there.ports, self.b, self.back.ports

    def turned(self) -> "Entry":
        return self._replace(a=self.b, b=self.a, there=self.back, back=self.there)


def tidied(entries: list[Entry], count: Count) -> list[Entry]:
    """With one name for each port, and with the members that the file leaves to be understood."""
    if not any(entry.there.ports or entry.back.ports or entry.there.lag for entry in entries):
        return entries
    entries = _with_far_ports(_in_one_spelling(entries))
    if any(entry.there.lag or entry.back.lag for entry in entries):
        return entries
    by_pair: dict[Pair, list[int]] = {}
    for at, entry in enumerate(entries):
        if entry.a and entry.b:
            by_pair.setdefault(undirected(entry.a, entry.b), []).append(at)
    for pair, places in by_pair.items():
        if len(places) > 1 and (members := _implied_members([entries[at] for at in places])):
            count(IMPLIED_MEMBERS, pair)
            for at, entry in zip(places, members, strict=True):
                entries[at] = entry
    return entries


def working(entries: list[Entry], count: Count) -> list[Entry]:
    """A cable is down if either end says so, or if its bundle is. So is a bundle with no member left."""
    if not any(entry.state for entry in entries):
        return entries

    def names(some: Iterable[Entry], of: Callable[[Link], Iterable[str]]) -> set[tuple[str, str, str]]:
        return {(each.a, each.b, name) for e in some for each in (e, e.turned()) for name in of(each.there) if name}

    def members(side: Link) -> Iterable[str]:
        return (port for port in side.ports if not is_bundle(port) and port != side.lag)

    def lags(side: Link) -> Iterable[str]:
        return [side.lag] if side.ports != (side.lag,) else []

    down = names((entry for entry in entries if entry.state == "down"), lambda side: side.ports)
    left = [e for e in entries if not e.state and down.isdisjoint(names([e], members) | names([e], lags))]
    emptied = names(entries, lags) - names(left, lags)
    for entry in entries:
        if entry.state:
            count(NOT_WORKING[entry.state], (entry.a, entry.b))
    return [entry for entry in left if emptied.isdisjoint(names([entry], lambda side: side.ports))]


def _in_one_spelling(entries: list[Entry]) -> list[Entry]:
    """Each interface gets the fullest of the names that the file has for it."""
    spellings: dict[tuple[str, str], dict[str, None]] = {}
    for entry in entries:
        for router, side in ((entry.a, entry.there), (entry.b, entry.back)):
            for name in filter(None, (side.lag, *side.ports)):
                spellings.setdefault((router, port_key(name)), {})[name] = None
    fullest = {
        (router, name): max(names, key=lambda each: len(without_unit_zero(each)))
        for (router, _), names in spellings.items()
        for name in names
        if len(names) > 1 and router
    }

    def respelt(router: str, side: Link) -> Link:
        lag, *ports = (fullest.get((router, name), name) for name in (side.lag, *side.ports))
        return replace(side, lag=lag, ports=tuple(ports))

    return [e._replace(there=respelt(e.a, e.there), back=respelt(e.b, e.back)) for e in entries] if fullest else entries


def _with_far_ports(entries: list[Entry]) -> list[Entry]:
    """LLDP may give a neighbour's port by its MAC address, index or description. That router's own row has its name."""
    # A router and its neighbour → each of its ports that leads there → what it calls the port at the far end.
    seen: dict[Pair, dict[str, str]] = {}
    for entry in filter(_is_one_cable, entries):
        seen.setdefault((entry.a, entry.b), {})[entry.there.ports[0]] = entry.back.ports[0]
    facing = {(a, b, far): near for (a, b), ports in seen.items() for near, far in ports.items()}
    unnamed: dict[Pair, list[str]] = {}
    for (a, b), ports in seen.items():
        others = seen.get((b, a), {})
        has_words = bool(others) and not any(map(str.isdigit, others))
        for near, far in ports.items():
            if far not in others and (b, a, near) in facing:
                ports[near] = facing[b, a, near]
            elif _MAC_ADDRESS.fullmatch(far) or (far.isdigit() and has_words):
                unnamed.setdefault((a, b), []).append(near)
    for (a, b), ports_of_a in unnamed.items():
        ports_of_b = unnamed.get((b, a), [])
        for near in ports_of_a:
            if len(ports_of_a) == len(ports_of_b) == 1:
                seen[a, b][near] = ports_of_b[0]
            # Which port faces which is not known. A wrong pair would shut two cables, so one end stays unnamed.
            elif (len(ports_of_a), b) > (len(ports_of_b), a):
                seen[a, b][near] = ""
            else:
                del seen[a, b][near]
    named = []
    for entry in entries:
        ports = seen.get((entry.a, entry.b), {})
        if not _is_one_cable(entry) or ports.get(near := entry.there.ports[0]) == entry.back.ports[0]:
            named.append(entry)
        elif near in ports:
            # A port that leads to two of a neighbour's, as through a switch, keeps both.
            is_own = facing.get((entry.b, entry.a, near)) == ports[near] or (entry.a, entry.b) in unnamed
            far_ports = (ports[near],) * bool(ports[near]) if is_own else entry.back.ports
            named.append(entry._replace(back=replace(entry.back, ports=far_ports)))
    return named


def _is_one_cable(entry: Entry) -> bool:
    ports = entry.there.ports + entry.back.ports
    has_ends = bool(entry.a and entry.b) and entry.a != entry.b and entry.state != "planned"
    return has_ends and len(entry.there.ports) == len(entry.back.ports) == 1 and not any(map(is_bundle, ports))


def _implied_members(entries: Sequence[Entry]) -> list[Entry] | None:
    """The entries between two routers with their `lag`, if one is a bundle and the others can only be its members."""
    first = entries[0].a
    wholes = [entry for entry in entries if any(map(is_bundle, entry.there.ports))]
    others = [entry for entry in entries if entry not in wholes[:2] and not any(map(is_virtual, entry.there.ports))]
    if not wholes or len({entry.a for entry in wholes}) < len(wholes):
        return None
    names = {entry.b: entry.back.ports for entry in wholes} | {entry.a: entry.there.ports for entry in wholes}
    if any(entry.back.ports not in ((), names[entry.b]) for entry in wholes):
        return None
    by_end = ([entry for entry in others if entry.a == end] for end in names)
    cables = (
        list({(entry if entry.a == first else entry.turned()).cable: entry for entry in others}.values())
        if all(entry.back.ports for entry in others)
        else max(by_end, key=len)
    )
    whole = wholes[0].there
    if not cables or not all(entry.there.ports for entry in others):
        return None
    # A routed cable has a cost of its own, though some tables repeat a bundle's on each member.
    costs = {entry.there.weight for entry in cables if entry.a == wholes[0].a or not entry.there.weight}
    if any(entry.there.weight for entry in cables) and (len(cables) == 1 or not costs <= {None, whole.weight}):
        return None
    totals = (sum(entry.there.capacity or 0.0 for entry in cables if entry.state in up) for up in ([""], ["", "down"]))
    if whole.capacity and not any(not total or math.isclose(total, whole.capacity) for total in totals):
        return None

    def member(side: Link, router: str) -> Link:
        return replace(side, lag=names[router][0] if names[router] and is_bundle(names[router][0]) else BUNDLED)

    return [
        entry
        if entry in wholes or any(map(is_virtual, entry.there.ports))
        else entry._replace(there=member(entry.there, entry.a), back=member(entry.back, entry.b))
        for entry in entries
    ]
