"""`antlab bound`: the best lower bound that a time limit allows, and the best routing found on the way.

Convex curves are bounded by Frank-Wolfe, and others by HiGHS on straight pieces that lie under them. Where that is too
large or proves nothing in time, the simple bounds remain. With `exact`, the pieces are refined at each solution's loads
until the bound meets the best routing, which can fail if the links' powers are many orders of magnitude apart.
"""

import contextlib
import math
import time

import numpy as np

from orchestrator.model.igp_baseline import igp_power
from orchestrator.model.meter import Meter
from orchestrator.planning.bounds.best_routing import best_routing
from orchestrator.planning.bounds.frank_wolfe import Progress, frank_wolfe
from orchestrator.planning.bounds.local_search import improve
from orchestrator.planning.bounds.problem import Routing, RoutingProblem
from orchestrator.planning.bounds.simple_bounds import linear_bound, router_bound
from orchestrator.planning.deadline import Deadline, OutOfTime, check_time_limit
from orchestrator.schema.bound import Bound
from topologies.errors import InputError
from topologies.model import Network
from topologies.power import Switch

SCHEMA = 1
# A routing is reported as optimal at the first of these gaps. The search goes on to the second, for a margin.
_OPTIMAL_GAP, _CLOSED_GAP = 1e-6, 1e-7
_CONVERGED = 5e-5
_MOST_STEPS = 3000
# Up to this many flows times links, HiGHS keeps each flow on one path: by default, and with `exact`.
_LARGEST_UNSPLIT, _LARGEST_EXACT = 2_000, 500_000
# The most sources times links that HiGHS is given.
_LARGEST_SPLIT = 100_000
_FIRST_PIECES = 4


def prove_bound(network: Network, *, time_limit: float, exact: bool = False) -> Bound:
    """The document behind `antlab bound`."""
    if network.radio:
        raise InputError("a mobile network has no power to bound; `antlab compare` measures its delivery and delay")
    if any(isinstance(link.curve, Switch) for link in network.links):
        raise InputError("under the switch curve only sleep saves power; `antlab plan sleep` plans that")
    began = time.monotonic()
    check_time_limit(time_limit)
    deadline = Deadline(time_limit)
    problem = RoutingProblem(network)
    bounds = _BoundSearch(problem)
    if problem.flows:
        bounds.search(deadline, exact)
    infeasible, optimal = bounds.lower == math.inf, bounds.gap <= _OPTIMAL_GAP
    timed_out = not (optimal or infeasible) and deadline.expired()
    # The search is about the links. The routers draw the same whatever the routing.
    meter = Meter(network)
    chassis = math.fsum(meter.chassis(name, None) for name in network.adjacency)
    flows = ((demand.source, demand.target, demand.rate) for demand in network.demands)
    if network.equipment:
        bounds.notes.append("the bound is for routings with every port awake; `antlab plan schedule` saves by sleep")
    return {
        "schema": SCHEMA,
        "network": network.name,
        "status": "infeasible" if infeasible else "optimal" if optimal else "bounded",
        "method": bounds.method,
        "lower_bound": _finite(bounds.lower + chassis),
        "best_power": _finite(bounds.upper + chassis),
        "above_bound": _finite(_above(bounds.lower + chassis, bounds.upper + chassis)),
        "gap": _finite(_gap(bounds.lower + chassis, bounds.upper + chassis)),
        "optimal": optimal,
        "infeasible": infeasible,
        "timed_out": timed_out,
        "spf_power": _finite(problem.power(problem.loads(problem.spf)) + chassis),
        "igp_power": _finite(igp_power(network, meter, network.adjacency, flows)),
        "power_unit": network.power_unit,
        "flows": len(problem.flows),
        "unreachable": problem.unreachable,
        "seconds": round(time.monotonic() - began, 2),
        "notes": [*network.notes, *bounds.notes],
    }


class _BoundSearch:
    """Tries the methods from the cheapest up, and keeps the highest bound and the best routing that they give."""

    def __init__(self, problem: RoutingProblem) -> None:
        self._problem = problem
        self.method = "shortest-paths"
        self.lower = -math.inf if problem.flows else problem.idle_power
        self.upper = problem.power(problem.loads(problem.spf))
        self._best = problem.spf
        self.notes = [f"flows with no possible route are left out: {problem.unreachable}"] * bool(problem.unreachable)

    @property
    def gap(self) -> float:
        return _gap(self.lower, self.upper)

    def search(self, deadline: Deadline, exact: bool) -> None:
        problem = self._problem
        self._offer_bound(linear_bound(problem), "shortest-paths")
        self._offer_bound(router_bound(problem), "routers")
        split = None
        if problem.convex:
            # A fair routing comes first, in case the user interrupts Frank-Wolfe.
            self._offer_routing(improve(problem, problem.spf, deadline.within(deadline.seconds / 10)))
            split = self._solve_split(deadline.halfway())
        if not self._finished:
            self._offer_routing(best_routing(problem, self.lower, split, deadline.halfway()))
        if not self._finished and (exact or not problem.convex or self.upper == math.inf):
            with contextlib.suppress(OutOfTime):
                self._solve_relaxations(deadline, exact)

    @property
    def _finished(self) -> bool:
        return self.lower == math.inf or self.gap <= _CLOSED_GAP

    def _solve_split(self, deadline: Deadline) -> Progress:
        """Run Frank-Wolfe, and return its last step."""
        for steps, progress in enumerate(frank_wolfe(self._problem)):
            self._offer_bound(progress.lower, "frank-wolfe")
            if self._finished or progress.slack <= _CONVERGED or steps > _MOST_STEPS or deadline.expired():
                break
        return progress

    def _solve_relaxations(self, deadline: Deadline, exact: bool) -> None:
        """Solve the relaxation, add a breakpoint at each link's load in the solution, and solve again."""
        from orchestrator.planning.bounds.relaxation import Relaxation

        problem = self._problem
        links, sources = len(problem.links), len({source for source, _ in problem.flows})
        split = len(problem.flows) * links > (_LARGEST_EXACT if exact or problem.convex else _LARGEST_UNSPLIT)
        if split and (exact or sources * links > _LARGEST_SPLIT):
            search = "an exact search" if exact else "HiGHS, so the bound is rough"
            self.notes.append(f"{len(problem.flows)} flows on {links} directed links are too many for {search}")
            if sources * links > _LARGEST_SPLIT:
                return
        loads = problem.loads(self._best)
        breakpoints = [_first_breakpoints(problem, link, load) for link, load in enumerate(loads)]
        while not self._finished and not deadline.expired():
            known = self._best if self.upper < math.inf else None
            outcome = Relaxation(problem, breakpoints, self._power_range(), deadline, split=split).solve(known)
            if outcome.routing:
                self._offer_routing(outcome.routing)
                self._offer_routing(improve(problem, outcome.routing, deadline))
            self._offer_bound(outcome.lower, "highs")
            if not (outcome.complete and outcome.routing):
                return
            loads = problem.loads(outcome.routing)
            if all(load in exact_at for load, exact_at in zip(loads, breakpoints, strict=True)):
                return
            for load, exact_at in zip(loads, breakpoints, strict=True):
                exact_at.add(load)

    def _power_range(self) -> float:
        """About how much of the power depends on the routing."""
        return max(self._problem.power_above_idle(self._best), abs(self.lower - self._problem.idle_power)) or 1.0

    def _offer_bound(self, lower: float, method: str) -> None:
        # A bound above the power of a known routing is a numerical error of the solver, and is ignored.
        if self.lower < lower <= self.upper + _CLOSED_GAP * abs(self.upper):
            self.lower, self.method = min(lower, self.upper), method

    def _offer_routing(self, routing: Routing) -> None:
        power = self._problem.power(self._problem.loads(routing))
        if power < self.upper or self.upper == math.inf:
            self._best, self.upper, self.lower = routing, power, min(self.lower, power)


def _above(lower: float, upper: float) -> float:
    """What a report calls its gap."""
    return upper / lower - 1 if 0 < lower < math.inf else 0.0 if lower == upper == 0 else math.inf


def _gap(lower: float, upper: float) -> float:
    """The most that another routing could save, as a share of the best one found."""
    if not math.isfinite(upper - lower):
        return math.inf
    return (upper - lower) / max(abs(upper), abs(lower), 1e-300)


def _first_breakpoints(problem: RoutingProblem, link: int, load: float) -> set[float]:
    least, most, curve = min(problem.rates), problem.max_loads[link], problem.links[link].curve
    if curve.convex:
        return {0.0, *(load * 1.25**step for step in range(-6, 7)), *np.geomspace(least, most, 8).tolist()}
    function = problem.functions[link]
    # Each piece costs a binary variable, so a curve that is straight once the link is on gets only one.
    if least >= most or math.isclose(function((least + most) / 2), (function(least) + function(most)) / 2):
        return {0.0}
    return {0.0, *np.geomspace(least, most, _FIRST_PIECES + 1)[1:-1].tolist()}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
