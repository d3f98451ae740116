"""The past's steps in which ports may sleep, and the quiet time for which the guard holds what it has needed."""

import numpy as np
from numpy.typing import NDArray

from nodeagent.protocols.guard import Guard
from orchestrator.planning.schedule.model.routing import Floats, Indices
from orchestrator.planning.schedule.model.sleep_hours import Hours, cut_at, may_sleep
from orchestrator.planning.schedule.model.timetable import MOMENT
from topologies.series import Times

QUIET_SECONDS = Guard.Parameters().quiet_seconds


class Past:
    """Its steps are those of `times` within the `hours`, cut wherever a quiet time can end."""

    def __init__(self, times: Times, hours: Hours) -> None:
        slots = cut_at(times, hours) if hours else times
        firsts = np.array(slots.starts)
        edges = np.append(firsts, slots.end)
        edges = np.unique(np.append(edges, (later := edges[1:] + QUIET_SECONDS)[later < slots.end]))
        middles = (edges[:-1] + edges[1:]) / 2
        kept = may_sleep(slots, hours)[np.searchsorted(firsts, middles) - 1]
        self.starts: Floats = edges[:-1][kept]
        self.seconds: Floats = np.diff(edges)[kept]
        self.all_seconds = float(edges[-1] - edges[0])
        # The step of `times` that each is part of.
        self.steps: Indices = np.searchsorted(times.starts, middles[kept]) - 1
        earliest = np.searchsorted(self.starts + self.seconds + QUIET_SECONDS, self.starts + MOMENT)
        steps = np.arange(len(earliest))
        self._earlier = [np.maximum(steps - by, earliest) for by in range(1, (steps - earliest).max(initial=0) + 1)]

    def held(self, values: NDArray[np.int16]) -> NDArray[np.int16]:
        """The highest of `values[..., step]` in each step and the quiet time before it."""
        highest = values
        for earlier in self._earlier:
            highest = np.maximum(highest, values[..., earlier])
        return highest

    def mean(self, values: Floats) -> float:
        return float(values @ self.seconds / self.seconds.sum())
