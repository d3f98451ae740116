"""What the port and the optic at one end of a cable draw, by its speed and its kind, and where each figure is from.

A speed above all that are listed takes several of the highest. Capacities with no unit get the router's measured
interface, unless all are Ethernet speeds in Mbps. A lab spreads a bundle's watts evenly over its members.
"""

import functools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from topologies.bundles import used_cables
from topologies.equipment import Equipment, Origin, Speed
from topologies.link import Link
from topologies.measured_routers import COPPER, DATASHEET_OPTICS, copper_watts
from topologies.model import Network, Pair, naming
from topologies.port_names import is_virtual
from topologies.quantities import MBPS, convert_rate, rate_unit

WATTS = "watts at each end of"

# OC-192 is a 10G port.
_ABOUT = 1.05
_REACH = re.compile(r"(?<![a-z])(?:[SLEFZ]R|DAC|CR|CU|copper|twinax)(?![a-z])(?:\d?\+| ?plus)?", re.IGNORECASE)
_WORDS = {"user": "your figure", "measured": "measured", "datasheet": "from a datasheet", "assumed": "assumed"}


class Figure(NamedTuple):
    watts: float
    origin: Origin


class EndWatts(NamedTuple):
    port: Figure
    optic: Figure


_NO_PORT = EndWatts(Figure(0.0, "assumed"), Figure(0.0, "assumed"))


def end_watts(
    network: Network,
    router: str,
    interface: str,
    speed: float | None,
    optic: str = "",
    own: tuple[float | None, float | None] = (None, None),
) -> EndWatts:
    """`speed` is in the network's unit. `own` has the user's figures for this cable's port and optic."""
    assert network.equipment
    if is_virtual(interface) or router in network.segments:
        return _NO_PORT
    gbps = _gbps(network, speed) if speed and network.equipment.by_speed else None
    usual = _by_model(network.equipment.of(router), gbps, optic)
    return EndWatts(*(each if mine is None else Figure(mine, "user") for each, mine in zip(usual, own, strict=True)))


def link_watts(network: Network, link: Link) -> tuple[float, float]:
    """What all the ports and optics at the sending end of a lab's link draw, and the optics' part of that."""
    members: dict[tuple[float, float], int] = {}
    for cable in used_cables(link):
        for count, (port, optic) in _members(network, link.source, cable):
            members[port.watts, optic.watts] = members.get((port.watts, optic.watts), 0) + count
    both = math.fsum(count * (port + optic) for (port, optic), count in members.items())
    return both, math.fsum(count * optic for (_, optic), count in members.items())


def watts_notes(network: Network) -> list[str]:
    """A note for each kind of cable, with its figures and where they are from. None if all are the user's."""
    kinds: dict[tuple[object, ...], list[tuple[Pair, float | None, EndWatts]]] = {}
    for link in network.links:
        for cable in () if link.source in network.segments else link.cables or (link,):
            for _, watts in _members(network, link.source, cable):
                kind = (watts is _NO_PORT, *(None if figure.origin == "user" else figure for figure in watts))
                kinds.setdefault(kind, []).append(((link.source, link.target), cable.speed, watts))
    notes = []
    for ends in kinds.values() if kinds.keys() != {(False, None, None)} else ():
        links, speeds, figures = zip(*ends, strict=True)
        port, optic = (
            f"{_span([figure.watts for figure in part])} W ({_WORDS[part[0].origin]})"
            for part in zip(*figures, strict=True)
        )
        known = network.equipment and network.equipment.by_speed and all(speeds)
        what = f"a {_span([_gbps(network, speed) for speed in speeds])}G cable" if known else "a cable of unknown speed"
        note = "a virtual interface: none" if figures[0] is _NO_PORT else f"{what}: port {port}, optic {optic}"
        notes.append(naming(f"{WATTS} {note}", links if len(kinds) > 1 else ()))
    return notes


def _members(network: Network, router: str, cable: Link) -> Iterator[tuple[int, EndWatts]]:
    names, own = cable.ports or ("",), (cable.port_watts, cable.optic_watts)
    for name in names:
        yield cable.members // len(names), end_watts(network, router, name, cable.speed, cable.optic, own)


def _gbps(network: Network, speed: float) -> float:
    return convert_rate(speed, rate_unit(network.rate_unit or MBPS), "Gbps")


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{value:g}" for value in (min(values), max(values))))


@functools.lru_cache(256)
def _by_model(model: Equipment, gbps: float | None, kind: str) -> EndWatts:
    port = _by_speed(model.port_watts, [(each, each.port_watts, each.port_origin) for each in model.speeds], gbps)
    optic = _by_speed(model.optic_watts, [(each, each.optic_watts, each.optic_origin) for each in model.speeds], gbps)
    if not kind or optic.origin == "user" or gbps is None:
        return EndWatts(port, optic)
    reach = _reach(kind)
    if any(each.optic == reach and _is_about(gbps, each.gbps) for each in model.speeds):
        return EndWatts(port, optic)
    if reach == COPPER:
        return EndWatts(port, Figure(copper_watts(gbps), "assumed"))
    listed = (watts for (speed, name), watts in DATASHEET_OPTICS.items() if name == reach and _is_about(gbps, speed))
    return EndWatts(port, next((Figure(watts, "datasheet") for watts in listed), Figure(optic.watts, "assumed")))


def _by_speed(usual: float, table: list[tuple[Speed, float | None, Origin]], gbps: float | None) -> Figure:
    """That of the slowest listed port that can carry `gbps`. `usual` is the model's figure for any other port."""
    listed = sorted((speed.gbps, Figure(watts, origin)) for speed, watts, origin in table if watts is not None)
    is_users = all(figure.origin == "user" for _, figure in listed)
    if gbps is None or not listed:
        return Figure(usual, "user" if is_users else "assumed")
    for speed, figure in listed:
        if gbps <= speed * _ABOUT:
            return figure if _is_about(gbps, speed) else Figure(figure.watts, "assumed")
    if is_users and usual:
        return Figure(usual, "user")
    speed, figure = listed[-1]
    return Figure(figure.watts * math.ceil(gbps / speed), "assumed")


def _is_about(gbps: float, speed: float) -> bool:
    return speed / _ABOUT <= gbps <= speed * _ABOUT


def _reach(optic: str) -> str:
    """LR for QSFP-100G-LR4-S."""
    reach = found[0].upper() if (found := _REACH.search(optic)) else "?"
    if reach.startswith(("DAC", "C", "TWINAX")):
        return COPPER
    return "ZR+" if reach.startswith("ZR") and len(reach) > 2 else reach[:2]
