"""A scenario's traffic from `--loads`: the matrices that are estimated from them, labelled as such."""

from pathlib import Path

from msgspec.structs import replace

from orchestrator.scenarios.choices import Choices
from topologies.cables import igp_links
from topologies.errors import InputError
from topologies.loading import with_capacity, with_link_choices
from topologies.model import Network
from topologies.readers.traffic_file import Traffic

ESTIMATED = "the traffic is a matrix that is estimated from the links' loads; many others would give the same loads"
_LABEL = " (estimated traffic)"


def with_estimate(network: Network, choices: Choices, text: str | None, *, label: bool) -> Traffic:
    """`text` is that of the file, if it is in memory. The `label` goes in the name, which heads every view of a lab."""
    # They load numpy and the solver, which other labs should not wait for.
    from orchestrator.planning.schedule.proof.estimate import estimate
    from topologies.readers.link_loads import read_loads

    assert choices.loads
    if network.radio or not network.links:
        raise InputError(f"--loads is for the links of a wired network, and {network.name} has none")
    measured = network if choices.capacity is None else with_capacity(network, choices.capacity)
    measured = with_link_choices(measured, choices.weights, None)
    links = igp_links(measured, igp=network.igp or "ospf")
    loads = read_loads(choices.loads, measured, links, step=choices.step_seconds(), text=text)
    series, file = estimate(loads, network.nodes), Path(choices.loads).name
    notes = [*(f"{file}: {note}" for note in loads.notes), *series.warnings, ESTIMATED]
    if loads.rate_unit != measured.rate_unit and any(link.capacity for link in measured.links):
        notes.append(f"the capacities have no unit: they are taken as {loads.rate_unit}, like the loads")
    name = network.name.removesuffix(_LABEL) + _LABEL * label
    network = replace(network, name=name, demands=series.demands(0), rate_unit=loads.rate_unit)
    return Traffic(network.noting(*notes), series)
