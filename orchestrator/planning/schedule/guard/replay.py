"""What the guard would have done with a plan in the past, if messages and the IGP took no time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orchestrator.planning.schedule.guard.past import QUIET_SECONDS
from orchestrator.planning.schedule.guard.stage import Stage
from orchestrator.planning.schedule.model.routing import Floats, Indices
from orchestrator.planning.schedule.model.timetable import MOMENT, Counts


class Replay(NamedTuple):
    """The `stage[step]`, with the `awake[link, step]` members and the `loads[arc, step]`."""

    stage: Indices
    awake: Counts
    loads: Floats
    # How often a bundle ran out, so that the links that were off woke.
    run_outs: int


def replay(stages: Sequence[Stage]) -> Replay:
    past = stages[0].problem.past
    staying = [(each.members(), each.stay.fits()) for each in stages if each.stay]
    leaving = [(each.arrival.members(), each.arrival.fits()) for each in stages[1:] if each.arrival]
    needed, reached = np.zeros_like(staying[0][0]), np.zeros(len(past.starts), np.intp)
    stage, calm_at, run_outs, ended = 0, -math.inf, 0, past.starts[0]
    for step, (start, seconds) in enumerate(zip(past.starts, past.seconds, strict=True)):
        passing = []
        if start > ended + MOMENT:
            stage = 0
        elif stage and not staying[stage][1][step]:
            back = stages[stage].back
            passing.append(back.members()[:, step] if back else stages[0].problem.table.members)
            stage, calm_at, run_outs = 0, start + QUIET_SECONDS, run_outs + 1
        ended = start + seconds
        while stage < len(leaving):
            if not (staying[stage][1][step] and leaving[stage][1][step]):
                calm_at = ended + QUIET_SECONDS
            if start + MOMENT < calm_at:
                break
            # A lab does not hold the needs of its first minutes.
            passing += [leaving[stage][0][:, step]] if step else []
            stage += 1
        needed[:, step], reached[step] = np.maximum.reduce([staying[stage][0][:, step], *passing]), stage
    awake, loads = past.held(needed), stages[0].loads.copy()
    for number, each in enumerate(stages[1:], 1):
        awake[each.link, reached >= number] = 0
        loads[:, reached == number] = each.loads[:, reached == number]
    return Replay(reached, awake, loads, run_outs)
