"""What the whole network draws in each piece of time."""

from collections.abc import Sequence

import numpy as np

from orchestrator.planning.schedule.model.ecmp import Floats
from orchestrator.planning.schedule.model.timetable import Counts
from topologies.cables import IgpLink, cable_watts
from topologies.model import Network
from topologies.quantities import MBPS, convert_rate, rate_unit


def network_power(
    network: Network, links: Sequence[IgpLink], awake: Counts, loads: Floats, *, optics_sleep: bool | None = None
) -> Floats:
    """In watts, chassis included. `optics_sleep` overrides what the equipment says."""
    assert network.equipment
    model_of, bits = network.equipment.of, convert_rate(1.0, rate_unit(network.rate_unit or MBPS), "bps")
    watts = np.full(awake.shape[1], sum(map(network.chassis_watts, network.adjacency)), float)
    for number, link in enumerate(links):
        models = [model_of(end) for end in link.ends]
        watts += sum(model.joules_per_bit for model in models) * (loads[2 * number] + loads[2 * number + 1]) * bits
        for member, cable in enumerate(link.cables):
            is_awake = awake[number] > member
            for model, end in zip(models, cable_watts(network, link, cable), strict=True):
                sleeps = model.optics_sleep if optics_sleep is None else optics_sleep
                watts += end.port.watts * is_awake + end.optic.watts * (is_awake | (not sleeps))
    return watts
