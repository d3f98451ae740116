"""The choices that depend on the protocol: its default curve, and the options that it cannot follow."""

from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from nodeagent.core.protocol import find_protocol
from orchestrator.model.parameters import declared_by
from orchestrator.model.protocols import check_protocol, controller_name, is_plugin
from orchestrator.scenarios.choices import FOR_CONTROLLERS, FOR_FORAGER, Choices
from orchestrator.scenarios.igp_choices import check_for_igp, check_without_igp, with_equipment_of_plan
from topologies.errors import InputError
from topologies.model import Network
from topologies.power import CUBIC, standby_power

_CURVE_FOR_SLEEP = "onoff"
UNUSED_INDIRECT_COST = "--indirect-cost is used only by antnet"


def for_protocol(name: str, network: Network, choices: Choices) -> tuple[Network, Choices]:
    """The protocol's own default curve, and notes on what it will not do as the user may expect."""
    check_protocol(name, reread=True)
    protocol, controller = find_protocol(name), controller_name(name)
    if protocol.routed_by_igp:
        check_for_igp(name, network, choices)
        choices = replace(choices, sleep=True)
        network = network if _has_power(network, choices) else with_equipment_of_plan(network, choices)
    else:
        check_without_igp(name, choices)
    if choices.sleep:
        _check_sleep(name, network)
    curve = protocol.default_curve or (_CURVE_FOR_SLEEP if choices.sleep else None)
    if controller and not protocol.controller:
        curve = curve or find_protocol(controller).default_curve
        network = network.noting(f"{name} names no controller: using {controller}'s; set `controller` on its class")
    if not controller:
        network = network.noting(*_unused(choices, can_sleep=protocol.can_sleep))
    if choices.max_added_delay is not None and not protocol.can_sleep:
        network = network.noting("--max-added-delay is used only by forager, and by schedules")
    if choices.indirect_cost and not protocol.has_indirect_cost:
        network = network.noting(UNUSED_INDIRECT_COST)
    if controller and network.equipment and not choices.symmetric:
        network = network.noting("with equipment, both directions of a link sleep together, and no router sleeps")
    if not curve or _has_power(network, choices) or network.radio:
        return network, choices
    return network.noting(f"no power curve is given: using --power {curve}"), replace(choices, power=curve)


def scenario_parameters(written: dict[str, Any], protocols: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    """Those of a scenario's parameters that `protocols` have, which run in place of its own, and notes on the rest."""
    for protocol in protocols:
        check_protocol(protocol, reread=True)
    kept = {name: value for name, value in written.items() if any(name in declared_by(each) for each in protocols)}
    unused = ", ".join(name for name in written if name not in kept)
    return kept, [f"the scenario's parameters for another protocol are not used: {unused}"] if unused else []


def notes_on_links(name: str, network: Network, choices: Choices) -> list[str]:
    """What the routers cannot do on these links, which by now have their curves and capacities."""
    if not network.links or not find_protocol(name).can_sleep:
        return []
    notes = []
    if choices.sleep and not any(standby_power(link.curve, link.capacity) for link in network.links):
        notes.append("under this curve an idle link draws nothing, so none sleeps; use --power onoff or --equipment")
    if choices.max_utilisation and not any(link.capacity for link in network.links):
        notes.append("--max-utilisation has nothing to limit, since no link has a capacity; --capacity sets one")
    return notes


def _has_power(network: Network, choices: Choices) -> bool:
    return bool(choices.power or network.equipment) or any(link.curve != CUBIC for link in network.links)


def _check_sleep(name: str, network: Network) -> None:
    if network.radio:
        raise InputError("--sleep is for the ports of wired links, and a mobile network has none; leave it out")
    if controller_name(name):
        raise InputError(f"under {name} a controller puts links to sleep; leave out --sleep, or use --protocol forager")
    if is_plugin(name) and not find_protocol(name).can_sleep:
        raise InputError(f"{name} does not say that it sleeps; set `can_sleep = True` on it, or leave out --sleep")
    if not find_protocol(name).can_sleep:
        raise InputError(
            f"the routers of {name} cannot put ports to sleep; leave out --sleep, or use --protocol forager"
        )


def _unused(choices: Choices, *, can_sleep: bool) -> list[str]:
    """For a protocol with no controller."""
    notes = []
    for key in FOR_CONTROLLERS:
        if not getattr(choices, key):
            continue
        option = f"--{key.replace('_', '-')}"
        if key == "symmetric" and choices.sleep:
            notes.append("--symmetric is not needed: under --sleep both directions of a link always sleep together")
        elif key not in FOR_FORAGER:
            notes.append(f"{option} is used only by earc and tsdn")
        elif not can_sleep:
            notes.append(f"{option} is used only by forager, earc and tsdn")
    return notes
