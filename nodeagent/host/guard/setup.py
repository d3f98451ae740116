"""From a router's file of the plan to its configuration, and to the links that its adapter switches."""

import zoneinfo
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime

from nodeagent.core.control import Config, PortConfig, Readings, Settings
from nodeagent.core.parameters import Value
from nodeagent.kernel.errors import DataPlaneError, NoAnswer
from nodeagent.kernel.igp.changes import Changes
from nodeagent.kernel.igp.devices import Device
from nodeagent.kernel.igp.links import Bundle, Link, differences, ports_under
from nodeagent.protocols.guard.plan import Interface, PortPlan, RouterPlan
from topologies.power import OnOff

# A member counts as soon as it has carrier. One that has none after so long has failed.
_LONGEST_WAKE_SECONDS = 60.0


def config_of(plan: RouterPlan, file: bytes, parameters: dict[str, Value], readings: Readings | None = None) -> Config:
    ports = tuple(
        PortConfig(
            neighbour,
            port.capacity,
            OnOff(),
            delay=0.0,
            # No hello is sent where no agent could answer it.
            carrier=port.has_agent,
            members=port.members,
            # The core asks only whether sleep saves anything.
            member_watts=float(port.has_agent and len(port.interfaces) <= 1),
            wake_seconds=_LONGEST_WAKE_SECONDS,
            weight=port.cost,
        )
        for neighbour, port in plan.ports.items()
    )
    return Config(
        1, Settings(protocol="guard", sleep=True, parameters=parameters), ports, {}, plan=file, readings=readings
    )


def links_of(plan: RouterPlan, names: Mapping[str, Sequence[Sequence[str]]], changes: Changes) -> dict[str, Link]:
    """`names` are those of `--port`. Raises `DataPlaneError` if any are missing, or if the router is another."""
    devices, links, unnamed = changes.devices.read(), {}, []
    for neighbour, port in plan.ports.items():
        bundles = _bundles(neighbour, port, names.get(neighbour, ()), devices)
        speed = port.capacity and plan.bits_per_unit and port.capacity * plan.bits_per_unit / port.members
        links[neighbour] = link = Link(port.members, port.cost, bundles, speed if len(bundles) == 1 else None)
        if not port.has_agent or len(bundles) > 1:
            # It stays awake, so its members need no names.
            whole = tuple(each._replace(ports=(each.interface,)) for each in bundles)
            links[neighbour] = link = link._replace(bundles=whole, speed=None, is_shared=not port.has_agent)
        elif len(set(link.ports) - {""}) != port.members:
            unnamed += [_example(neighbour, link, devices)]
            continue
        if not all(bundle.interface for bundle in bundles):
            unnamed += [f"--port {f'{neighbour}=INTERFACE'!r}"] * len(bundles)
    if unnamed:
        raise DataPlaneError(
            f"the plan does not name the ports of {plan.router!r}; plan again from a network or an --inventory that "
            f"has them, or give {' '.join(unnamed)}"
            + ", with a bundle's members in the same order of cables at both its ends"
            * (":" in "".join(unnamed))
        )
    try:
        state = changes.frr.state()
    except NoAnswer as error:
        cause = getattr(error.__cause__, "strerror", None) or "it hangs"
        advice = "start FRR, run this as root, or name the folder of its sockets with --frr"
        raise DataPlaneError(f"{error} in {changes.frr.folder} ({cause}); {advice}") from None
    if found := list(differences(links, devices, state)):
        raise DataPlaneError(
            f"this router is not the plan's {plan.router!r}: {'; '.join(found)}. Plan again, or give other names "
            "with --port"
        )
    return links


def clock_of(plan: RouterPlan) -> Callable[[], float]:
    """Gives the time of day by the plan's zone, or by this machine's if the plan names none."""
    name = plan.timezone if plan.hours else ""
    try:
        is_offset = name.startswith(("+", "-"))
        zone = datetime.strptime(name, "%z").tzinfo if is_offset else zoneinfo.ZoneInfo(name) if name else None
    except (ValueError, OSError, zoneinfo.ZoneInfoNotFoundError):
        raise DataPlaneError(
            f"the plan's hours are by the unknown clock {name!r}; plan again with --timezone"
        ) from None

    def time_of_day() -> float:
        now = datetime.now(zone)
        return 3600 * now.hour + 60 * now.minute + now.second + now.microsecond / 1e6

    return time_of_day


def _bundles(
    neighbour: str, port: PortPlan, given: Sequence[Sequence[str]], devices: Mapping[str, Device]
) -> tuple[Bundle, ...]:
    """A name that is not known is empty."""
    planned = port.interfaces or (Interface("", port.cost, ()),)
    if given and len(given) != len(planned):
        raise DataPlaneError(f"the plan has {len(planned)} interfaces to {neighbour!r}, and --port names {len(given)}")
    bundles = []
    for each, names in zip(planned, given or [(each.name, *each.members) for each in planned], strict=True):
        interface, *members = names
        if port.members == 1 and (not any(members) or not interface):
            members = [interface := interface or "".join(members)]
        elif given and not members:
            members = list(each.members)
        if not interface and members and (first := devices.get(members[0])):
            interface = next((name for name, device in devices.items() if device.number == first.master), "")
        bundles.append(Bundle(interface, each.cost, tuple(members)))
    return tuple(bundles)


def _example(neighbour: str, link: Link, devices: Mapping[str, Device]) -> str:
    """The kernel knows a bond's members, but not their order: ends that kept different cables would lose the link."""
    interface = link.bundles[0].interface
    found = ports_under(interface, devices) if interface in devices else []
    members = found if len(found) == link.members else [f"MEMBER{n + 1}" for n in range(link.members)]
    listed = f":{','.join(members)}" * (link.members > 1)
    return f"--port {f'{neighbour}={interface}{listed}' if interface else f'{neighbour}=INTERFACE{listed}'!r}"
