"""A scenario's traffic from `--loads`: the matrices that are estimated from them, labelled as such."""

from pathlib import Path

from msgspec.structs import replace

from orchestrator.scenarios.choices import Choices
from topologies.cables import igp_links
from topologies.errors import InputError
from topologies.loading import with_capacity, with_link_choices
from topologies.loads import Loads
from topologies.model import Network
from topologies.readers.traffic_file import Traffic

ESTIMATED = "the traffic is a matrix that is estimated from the links' loads; many others would give the same loads"
_LABEL = " (estimated traffic)"


def require_loads_alone(choices: Choices) -> None:
    if choices.loads and (choices.demands or choices.traffic or choices.profile):
        raise InputError("--loads gives the traffic over time; leave out --demands, --traffic and --profile")


def measured_loads(network: Network, choices: Choices, text: str | None) -> tuple[Network, Loads]:
    """The loads, and `network` with their unit and notes. `text` is that of the file, if it is in memory."""
    # It loads numpy, which other labs should not wait for.
    from topologies.readers.link_loads import read_loads

    assert choices.loads
    if network.radio or not network.links:
        raise InputError(f"--loads is for the links of a wired network, and {network.name} has none")
    measured = network if choices.capacity is None else with_capacity(network, choices.capacity)
    measured = with_link_choices(measured, choices.weights, None)
    links = igp_links(measured, igp=network.igp or "ospf")
    loads = read_loads(choices.loads, measured, links, step=choices.step_seconds(), text=text)
    notes = [f"{Path(choices.loads).name}: {note}" for note in loads.notes]
    if loads.rate_unit != measured.rate_unit and any(link.capacity for link in measured.links):
        notes.append(f"the capacities have no unit: they are taken as {loads.rate_unit}, like the loads")
    return replace(network, rate_unit=loads.rate_unit).noting(*notes), loads


def with_estimate(network: Network, choices: Choices, text: str | None, *, label: bool) -> Traffic:
    """The `label` goes in the name, which heads every view of a lab."""
    # It loads the solver, which other labs should not wait for.
    from orchestrator.planning.schedule.proof.estimate import estimate

    network, loads = measured_loads(network, choices, text)
    series = estimate(loads, network.nodes)
    network = replace(network, name=network.name.removesuffix(_LABEL) + _LABEL * label, demands=series.demands(0))
    return Traffic(network.noting(*series.warnings, ESTIMATED), series)
