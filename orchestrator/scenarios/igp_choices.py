"""The choices of a lab in which the IGP routes: its plan, its IGP's times, and the options that cannot apply."""

import math
from collections.abc import Iterator
from pathlib import Path

from nodeagent.core.protocol import find_protocol
from orchestrator.model.igp_setup import IgpSetup
from orchestrator.model.plan_folder import INDEX, equipment_file, read_index, read_parts
from orchestrator.model.protocols import controller_name, is_plugin
from orchestrator.scenarios.choices import FOR_IGP, Choices
from topologies.equipment_file import with_equipment
from topologies.errors import InputError
from topologies.loading import with_capacity
from topologies.model import Network
from topologies.quantities import parse_number

_LONGEST_SECONDS = 86_400
# A choice → why it cannot be followed, and what to do instead.
_NOT_FOR_IGP = {
    "protect": "for failures, make a plan with `antlab plan guard --reserve`",
    "max_stretch": "leave it out",
    "max_added_delay": "leave it out",
    "packet_rate": "its traffic is rates, so leave it out",
}


def check_for_igp(name: str, network: Network, choices: Choices) -> None:
    protocol = find_protocol(name)
    if not protocol.can_sleep or controller_name(name) or not protocol.installs_paths:
        raise InputError(f"{name} is `routed_by_igp`, so it needs `can_sleep = True`, and no controller or packets")
    if network.radio:
        raise InputError(f"{name} is for the ports of wired links, and a mobile network has none")
    for key, advice in _NOT_FOR_IGP.items():
        if (value := getattr(choices, key)) is not None and value is not False:
            raise InputError(f"under {name} the IGP chooses the paths, so {_flag(key)} cannot apply; {advice}")


def check_without_igp(name: str, choices: Choices) -> None:
    for key in FOR_IGP:
        if getattr(choices, key) is not None:
            raise InputError(
                f"{_flag(key)} is for a protocol that leaves the routes to the IGP, which {name} does not; "
                "choose guard, or leave it out"
            )


def igp_setup(network: Network, choices: Choices, parts: dict[str, bytes] | None) -> tuple[IgpSetup, Network]:
    """Also `network` with notes on what may not go as the user expects. `parts` are a plan that has no folder."""
    for key in FOR_IGP[1:]:
        parse_number(getattr(choices, key) or 0.0, _flag(key), most=_LONGEST_SECONDS)
    folder = None if choices.plan is None else Path(choices.plan).expanduser()
    setup = IgpSetup(
        read_parts(folder) if folder else parts or {},
        str((folder if folder.is_dir() else folder.parent).resolve()) if folder else None,
        choices.converge_seconds,
        choices.adjacency_seconds,
        choices.dead_seconds,
    )
    if setup.parts and (difference := next(_differences(network, setup), None)):
        raise InputError(
            f"the plan in {choices.plan or '[plan_parts]'} was made for another network: {difference}; "
            "give the network and the options that it was made with, or plan again"
        )
    notes = [note for note in _notes(network, setup, choices) if note not in network.notes]
    return setup, network.noting(*notes)


def plan_files(plan: str | None) -> list[str]:
    """Those of a plan that has been read."""
    if plan is None:
        return []
    path = Path(plan).expanduser()
    folder = path if path.is_dir() else path.parent
    files = [folder / name for name in (INDEX, *read_index(folder).routers.values())]
    return [str(file) for file in (*files, equipment_file(folder)) if file]


def with_equipment_of_plan(network: Network, choices: Choices) -> Network:
    """So that the lab's watts are those of the plan's summary."""
    if choices.plan is None or not (file := equipment_file(Path(choices.plan).expanduser())):
        return network
    # The capacities tell the speeds of the ports.
    network = network if choices.capacity is None else with_capacity(network, choices.capacity)
    network = with_equipment(network, str(file))
    assert network.equipment
    return network.noting(f"no equipment is given: using the plan's, {network.equipment.name}")


def _notes(network: Network, setup: IgpSetup, choices: Choices) -> Iterator[str]:
    plan, times = setup.common, setup.times
    if not (setup.parts or is_plugin(choices.protocol or "") or any(link.members > 1 for link in network.links)):
        yield "with no --plan only bundles are trimmed, and this network has none; `antlab plan guard` makes a plan"
    if setup.parts and (times.converge > plan.converge_seconds or times.adjacency > plan.adjacency_seconds):
        yield (
            f"the IGP is slower than the plan assumes ({plan.converge_seconds:g} s to converge, "
            f"{plan.adjacency_seconds:g} s to accept a link), so its promises do not hold"
        )


def _differences(network: Network, setup: IgpSetup) -> Iterator[str]:
    # It loads parts of the planners, which other labs should not wait for.
    from orchestrator.planning.schedule.runbook.port_costs import port_costs

    for name in sorted(setup.plans.keys() - network.adjacency.keys()):
        yield f"{network.name} has no router {name!r}"
    for name in sorted(network.adjacency.keys() - setup.plans.keys() - network.segments):
        if network.adjacency[name]:
            yield f"it has nothing for the router {name!r}"
    for name, part in setup.plans.items():
        for other in sorted(part.ports.keys() ^ network.adjacency[name].keys()):
            yield f"only {'the plan' if other in part.ports else network.name} has the link {name} – {other}"
    costs = port_costs(network, setup).usual
    for name, part in setup.plans.items():
        for other, port in part.ports.items():
            link = network.adjacency[name][other]
            for what, planned, found in (
                ("number of members", port.members, link.members),
                ("capacity", port.capacity or math.inf, link.capacity or math.inf),
                ("cost", port.cost, costs[name, other]),
            ):
                if not math.isclose(planned, found):
                    there, here = ("unlimited" if each == math.inf else f"{each:.10g}" for each in (planned, found))
                    yield f"the {what} of {name} → {other} is {there} in the plan, and {here} here"


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"
