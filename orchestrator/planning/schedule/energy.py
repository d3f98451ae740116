"""What a schedule's saving is worth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.planning.schedule.checker import Floats
from orchestrator.planning.schedule.model.timetable import Piece, lay_over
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
