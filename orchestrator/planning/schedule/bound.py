"""A proof of how little any schedule can draw, whatever its routing and however often it changes.

A link has at least as many awake members as any one demand on it asks for: the load of either direction, that load
after a failure, or the network's need to stay connected. So the watts of a member can be shared out among these
demands in any way, and the cheapest way to meet each, at its share, adds up to a lower bound. Meeting the loads is a
shortest path for each flow, and staying connected is a minimum spanning tree. This is a Lagrangian relaxation. The
shares are improved on a few steps by exponentiated gradients, and each set of shares gives a bound for every step.
"""

import math

import numpy as np

from orchestrator.planning.deadline import Deadline
from orchestrator.planning.schedule.model.routing import Floats
from orchestrator.planning.schedule.problem import ScheduleProblem

_SAMPLED_STEPS = 4
_MOST_FAILURES = 12
_FEWEST_ROUNDS, _MOST_ROUNDS = 25, 150
_SECONDS_A_ROUTING, _SECONDS_A_FLOW = 4e-4, 1.2e-6


def most_saving(problem: ScheduleProblem, seconds: float, at_most: float = math.inf) -> float:
    """In joules over all steps, against everything awake. The work is what a usual core does in `seconds`.

    After `at_most` seconds it settles for a weaker bound.
    """
    deadline = Deadline.for_checking(min(3 * seconds, at_most))
    steps = np.flatnonzero(~problem.overloaded)
    steps = steps[np.argsort(problem.traffic.rates[:, steps].sum(axis=0), kind="stable")]
    sampled = [part[len(part) // 2] for part in np.array_split(steps, _SAMPLED_STEPS) if len(part)]
    routings = int(seconds / (_SECONDS_A_ROUTING + _SECONDS_A_FLOW * len(problem.traffic.flows)) / max(len(sampled), 1))
    # Leaving a failure out only weakens the bound. The busiest links' failures ask for the most.
    guarded = np.array(sorted(problem.reserve.survived) if problem.reserve else [], np.intp)
    guarded = guarded[np.argsort(-problem.link_traffic[guarded])]
    failures = guarded[: min(max(routings // _FEWEST_ROUNDS - 1, 0), _MOST_FAILURES)].tolist()
    rounds = min(max(routings // (len(failures) + 1), _FEWEST_ROUNDS), _MOST_ROUNDS)

    # For each link: the spanning tree, the routers' degrees, and two directions for the whole network and each failure.
    shares = np.ones((len(problem.links), 4 + 2 * len(failures)))
    table = problem.table
    least = np.full_like(problem.watts_when_whole, table.watts_of(table.kept[:, :1])[0])
    # However many members of a link are awake, they draw at least this much each.
    counts = np.minimum(np.arange(1, table.watts.shape[1]), table.members[:, None])
    member_watts = (table.watts[:, 1:] / counts).min(axis=1, keepdims=True)
    for number, step in enumerate(sampled):
        for turn in range(rounds):
            shares = np.maximum(shares / shares.sum(axis=1, keepdims=True), 1e-4 / shares.shape[1])
            shares /= shares.sum(axis=1, keepdims=True)
            watts, asked = _cheapest(problem, shares * member_watts, failures, step)
            np.maximum(least, watts, out=least)
            if deadline.expired():
                break
            most = asked.max(axis=1, keepdims=True)
            shares *= np.exp((asked - most) / np.maximum(most, 1.0) * 1.5 / math.sqrt(1 + turn + 8 * number))
    return float(problem.joules(problem.watts_when_whole - least)[~problem.must_wake].sum())


def _cheapest(problem: ScheduleProblem, prices: Floats, failures: list[int], step: int) -> tuple[Floats, Floats]:
    """The bound in watts for every step, and the members that each demand then asks of each link at `step`."""
    routing, asked = problem.table.routing, np.zeros_like(prices)
    asked[:, 0], asked[:, 1] = _spanning_tree(problem, prices[:, 0]), _cheapest_at_each_router(problem, prices[:, 1])
    per_flow = np.zeros(len(problem.traffic.rates))
    for number, failed in enumerate([None, *failures], 1):
        columns = slice(2 * number, 2 * number + 2)
        carried = problem.table.fastest * (problem.limits.max_utilisation if failed is None else 1.0)
        weights = np.empty(routing.arcs)
        weights[problem.table.arcs_of] = prices[:, columns]
        weights = weights / carried + (problem.table.watts_per_rate if failed is None else 0.0)
        weights[(problem.table.link_of == failed) | np.isinf(problem.table.weights)] = np.inf
        distances = routing.distances(weights)
        per_flow[problem.traffic.flows] += distances.ravel()[problem.traffic.flows]
        split = routing.shares(distances, weights, problem.traffic.flows)
        loads = np.bincount(split.arc, split.share * problem.traffic.rates[:, step][split.flow], routing.arcs)
        asked[:, columns] = (loads / carried)[problem.table.arcs_of]
    return per_flow @ problem.traffic.rates + (prices[:, :2] * asked[:, :2]).sum(), asked


def _spanning_tree(problem: ScheduleProblem, prices: Floats) -> Floats:
    """1 for each link of the cheapest tree, by Kruskal's algorithm."""
    part, chosen = np.arange(problem.table.routing.nodes), np.zeros(len(prices))
    for link in np.argsort(prices, kind="stable"):
        a, b = part[problem.table.ends[link]]
        if a != b and problem.table.is_routed[link]:
            part[part == b], chosen[link] = a, 1.0
    return chosen


def _cheapest_at_each_router(problem: ScheduleProblem, prices: Floats) -> Floats:
    """Each router takes the cheapest of its links, as many as it must keep, and pays for its half of each."""
    table, chosen = problem.table, np.zeros(len(prices))
    guarded = list(problem.reserve.guarded) if problem.reserve else []
    degree, unguarded = (
        np.bincount(table.ends[links].ravel(), minlength=table.routing.nodes)
        for links in (table.is_routed, np.setdiff1d(np.flatnonzero(table.is_routed), guarded))
    )
    # A router needs one link, and a second if the loss of each one that it has must be survived.
    missing = np.minimum(degree, np.where(unguarded, 1, 2)).tolist()
    for link in np.argsort(prices, kind="stable"):
        for end in problem.table.ends[link].tolist():
            if missing[end]:
                missing[end] -= 1
                chosen[link] += 0.5
    return chosen
