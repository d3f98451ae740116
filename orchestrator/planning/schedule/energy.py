"""What the whole network draws in each piece of time, and what a schedule's saving is worth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.planning.schedule.checker import Floats
from orchestrator.planning.schedule.timetable import Counts, Piece, lay_over
from topologies.model import Network, Pair
from topologies.quantities import MBPS, convert_rate, rate_unit
from topologies.series import Times


@dataclass(frozen=True)
class Tariff:
    """The price of a kWh in any currency, and its grams of CO₂: one figure, or one for each step of `carbon_times`."""

    price: float
    carbon: Sequence[float]
    carbon_times: Times | None = None

    def carbon_in(self, pieces: Sequence[Piece], traffic: Times) -> Floats:
        """The mean in each piece. Hours that the figures leave out get their overall mean."""
        if self.carbon_times is None:
            return np.full(len(pieces), self.carbon[0])
        mean = np.average(self.carbon, weights=self.carbon_times.durations)
        grams, numbered = np.zeros(len(pieces)), [piece._replace(step=at) for at, piece in enumerate(pieces)]
        for part in lay_over(self.carbon_times, traffic, numbered):
            value = mean if part.slot is None else self.carbon[part.slot]
            grams[part.step] += value * part.seconds / pieces[part.step].seconds
        return grams


def network_power(
    network: Network, links: Sequence[Pair], awake: Counts, loads: Floats, *, optics_sleep: bool | None = None
) -> Floats:
    """In watts, chassis included. `optics_sleep` overrides what the equipment says."""
    assert network.equipment
    model_of, bits = network.equipment.of, convert_rate(1.0, rate_unit(network.rate_unit or MBPS), "bps")
    watts = np.full(awake.shape[1], sum(model_of(router).chassis_watts for router in network.adjacency), float)
    for number, (a, b) in enumerate(links):
        carried = (loads[2 * number] + loads[2 * number + 1]) * bits
        for model in (model_of(a), model_of(b)):
            sleeps = model.optics_sleep if optics_sleep is None else optics_sleep
            optics = awake[number] if sleeps else network.adjacency[a][b].members
            watts += model.port_watts * awake[number] + model.optic_watts * optics + model.joules_per_bit * carried
    return watts
