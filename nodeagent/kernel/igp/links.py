"""A router's links by the names of their interfaces, and whether the router really has those."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from nodeagent.kernel.igp.devices import Device
from nodeagent.kernel.igp.frr import IgpState

# Any other name could be more than one word in a command to FRR.
_PLAIN_NAME = re.compile(r"[\w.+@-]{1,15}", re.ASCII)


class Bundle(NamedTuple):
    """One of the IGP's interfaces, with its usual cost."""

    interface: str
    cost: int
    # With n members awake, the first n of these are up. In a lab, one shaped port stands for all the members.
    ports: tuple[str, ...]


class Link(NamedTuple):
    """All that leads to one neighbour."""

    members: int
    cost: int
    bundles: tuple[Bundle, ...]
    # In bits a second, of each member, if that is known.
    speed: float | None = None
    # Whether the neighbour is a segment, on which there may be any routers.
    is_shared: bool = False

    @property
    def ports(self) -> tuple[str, ...]:
        return tuple(port for bundle in self.bundles for port in bundle.ports)


def ports_under(interface: str, devices: Mapping[str, Device]) -> list[str]:
    """The members of a bond, or of the bond that a VLAN is on. Any other interface is its own port."""
    device = devices[interface]
    number = device.parent if device.kind == "vlan" else device.number
    members = sorted(name for name, each in devices.items() if each.master == number)
    return members or [name for name, each in devices.items() if each.number == number]


def differences(links: Mapping[str, Link], devices: Mapping[str, Device], state: IgpState) -> Iterator[str]:
    """Where the links name other interfaces than the router has. No waiting would mend any of these."""
    owners: dict[str, str] = {}
    for neighbour, link in links.items():
        for interface, _, ports in link.bundles:
            names = dict.fromkeys((interface, *ports))
            if missing := [name for name in names if name not in devices or not _PLAIN_NAME.fullmatch(name)]:
                yield f"it has no interface {' or '.join(map(repr, missing))}, which should lead to {neighbour}"
                continue
            if shared := [port for port in ports if owners.setdefault(port, neighbour) != neighbour]:
                yield f"{shared[0]} should lead both to {owners[shared[0]]} and to {neighbour}"
            if (found := ports_under(interface, devices)) != sorted(ports) and ports != (interface,):
                yield f"the members of {interface} are {', '.join(found)}, not {', '.join(ports)}"
            if devices[interface].has_carrier and interface not in state.costs:
                yield f"the IGP does not run on {interface}, which should lead to {neighbour}"
            for port in ports:
                if link.speed and (speed := _speed(port, devices[port])) and speed < link.speed * 0.99:
                    yield f"{port} runs at {speed / 1e6:g} Mbit/s, not at {link.speed / 1e6:g}"


def strangers(links: Mapping[str, Link], state: IgpState, own_name: str) -> Iterator[str]:
    """The adjacencies that cannot be the links'. Routers' names are not the IGP's ids, so not all can be told."""
    planned = {bundle.interface for link in links.values() for bundle in link.bundles}
    for interface in sorted(state.adjacent.keys() - planned):
        yield f"the IGP has an adjacency on {interface}, which is not in the plan"
    found = {
        neighbour: {router for bundle in link.bundles for router in state.adjacent.get(bundle.interface, ())}
        for neighbour, link in links.items()
        if not link.is_shared
    }
    for neighbour, routers in found.items():
        elsewhere = {each for other, there in found.items() if other != neighbour for each in (other, *there)}
        is_an_id = own_name == state.router_id and re.fullmatch(r"\d+(\.\d+){3}", neighbour)
        if len(routers) > 1 or (routers - {neighbour} and (is_an_id or routers & elsewhere)):
            yield f"the link to {neighbour} leads to {' and '.join(sorted(routers))}"


def _speed(port: str, device: Device) -> float | None:
    """In bits a second. That of a virtual device means nothing."""
    with contextlib.suppress(OSError, ValueError):
        if device.has_carrier and not device.kind:
            return max(int(Path("/sys/class/net", port, "speed").read_text()), 0) * 1e6
    return None
