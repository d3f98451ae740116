"""The cases in which an arc may carry more than it does now, with what it gains of each pair's traffic in each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orchestrator.planning.schedule.guard.problem import GuardProblem
from orchestrator.planning.schedule.guard.state import State
from orchestrator.planning.schedule.model.routing import Flags, Floats, Indices
from orchestrator.planning.schedule.proof.factors import LEAST_GAIN

NO_FAILURE = -1


class Cases(NamedTuple):
    """With the link `failed[case]`, the arc carries at most `gains[case, column]` more of `flows[column]`."""

    failed: Indices
    flows: Indices
    gains: Floats
    # Whether it then carries no more of any flow than it would with no link off.
    as_today: Flags


def cases_of(
    problem: GuardProblem, arc: int, measured: State, states: Sequence[State], draining: Sequence[int] = ()
) -> Cases:
    """For all the `states` at once, by the most that any of them puts on the arc of each flow.

    The case with no failure comes first if the states are only the `measured` one, and else only if it gains. If they
    are that one and more, the cases that the measured one has by itself are left out.

    With the arcs of a link that is `draining`, the states with it and without it stand for all its costs. At each, a
    flow's paths are some of those two states'. So a flow that uses the link may put all of itself on any arc of either.
    """
    links, is_on_arc = len(problem.links), np.zeros(problem.table.routing.nodes**2, bool)
    matters = np.zeros(links, bool)
    for state in states:
        is_on_arc[state.flows_on(arc)] = True
        if problem.limits.reserve:
            failed, flows = state.moved_onto(arc)
            matters[failed] = is_on_arc[flows] = True
    for failed, flows in map(measured.moved_onto, draining):
        matters[failed[is_on_arc[flows]]] = True
    failed, flows = np.append(NO_FAILURE, np.flatnonzero(matters)), np.flatnonzero(is_on_arc)
    rows, columns = np.full(links, len(failed)), np.full(len(is_on_arc), len(flows))
    rows[failed[1:]], columns[flows] = np.arange(1, len(failed)), np.arange(len(flows))
    shape = len(failed), len(flows)

    shares = {state: state.shares_on(arc, rows, columns, shape) for state in {*states, problem.today}}
    now = measured.shares_on(arc, rows, columns, (1, len(flows)))

    def judged(most: Floats) -> tuple[Floats, Flags]:
        gains = most - now
        return gains * (gains > LEAST_GAIN), np.asarray((most <= shares[problem.today] + LEAST_GAIN).all(axis=1))

    most = np.maximum.reduce([shares[state] for state in states])
    # Most flows have one path, and are on the arc wholly or not at all.
    if draining and (is_split := (most > LEAST_GAIN) & (most < 1 - LEAST_GAIN)).any():
        most[is_split & (sum(measured.shares_on(each, rows, columns, shape) for each in draining) > LEAST_GAIN)] = 1.0
    gains, as_today = judged(most)
    kept = np.asarray(gains.any(axis=1))
    if measured in states and len(states) > 1:
        own_gains, own_as_today = judged(shares[measured])
        kept &= (gains > own_gains + LEAST_GAIN).any(axis=1) | (as_today != own_as_today)
    kept[0] |= list(states) == [measured]
    gaining = gains[kept].any(axis=0)
    return Cases(failed[kept], flows[gaining], gains[kept][:, gaining], as_today[kept])
