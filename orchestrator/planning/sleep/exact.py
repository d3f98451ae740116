"""EARC-LP-Default and EARC-LP-Multi of Giroire et al., section 4, on HiGHS.

The objective is the power of the awake links without its load term, as in the paper's experiments. A router's table
enters the programme only once a solution has overfilled it, and so does each cut that `--protect` needs.
"""

import contextlib
import math
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import networkx as nx

from nodeagent.core.rules import Rule
from orchestrator.planning.deadline import Deadline, OutOfTime
from orchestrator.planning.sleep.compression import Compressor, by_best_heuristic, by_default
from orchestrator.planning.sleep.earc import plan_earc
from orchestrator.planning.sleep.packing import Packing
from orchestrator.planning.sleep.problem import NoPlan, Plan, SleepProblem
from orchestrator.planning.sleep.ruin_and_recreate import plan_best
from orchestrator.planning.sleep.subnetwork import Subnetwork
from orchestrator.planning.sleep.table_programme import TableProgramme
from orchestrator.planning.solver.highs import Solver
from orchestrator.planning.solver.programme import Programme

# The most flows times arcs. HiGHS would not solve even the LP relaxation of a larger programme in any useful time.
_LARGEST = 400_000
_SEARCH_SHARE, _LONGEST_SEARCH = 0.2, 10.0


def plan_exactly(problem: SleepProblem, deadline: Deadline, seed: int, *, multi_field: bool) -> Plan:
    try:
        best, failure = _warm_start(problem, deadline, seed, multi_field=multi_field), None
    except NoPlan as error:
        if error.proved:
            raise
        best, failure = None, error
    lower = 0.0
    model = None
    if 0 < len(problem.flows) * len(problem.links) <= _LARGEST:
        with contextlib.suppress(OutOfTime):
            model = _SleepProgramme(problem, deadline, multi_field=multi_field)
    while model and not deadline.expired():
        solution = Solver(model.programme).solve(deadline, model.values_for(best) if best else None)
        if solution.lower == math.inf and failure:
            raise NoPlan(f"no plan exists within the limits; by the heuristic, {failure}", proved=True)
        lower = max(lower, solution.lower * model.cost_unit) if solution.lower < math.inf else lower
        if solution.values is None:
            break
        plan = model.plan_of(solution.values)
        if not model.add_broken_constraints(plan):
            if best is None or problem.cost(plan.awake) < problem.cost(best.awake):
                best = _shortened(problem, plan, by_best_heuristic if multi_field else by_default)
            break
    if best is None:
        raise NoPlan(
            f"no plan was found {deadline.describe()}, but one may exist; by the heuristic, {failure}",
            timed_out=True,
        )
    cost = problem.cost(best.awake)
    if len(set(problem.costs)) == 1:
        lower = problem.costs[0] * math.ceil(lower / problem.costs[0] - 1e-6)
    lower = cost if lower >= cost * (1 - 1e-7) else lower
    return replace(best, lower_bound=lower, timed_out=lower < cost)


def _warm_start(problem: SleepProblem, deadline: Deadline, seed: int, *, multi_field: bool) -> Plan:
    plan = plan_best(problem, deadline.within(min(_SEARCH_SHARE * deadline.seconds, _LONGEST_SEARCH)), seed)
    if multi_field:
        return plan
    fitted = problem.with_tables(plan.awake, plan.routes, by_default)
    return fitted or plan_earc(problem, by_default, deadline.within(_SEARCH_SHARE * deadline.seconds))


def _shortened(problem: SleepProblem, plan: Plan, compress: Compressor) -> Plan:
    """The objective ignores the length of paths. Shorter ones are taken if their tables fit."""
    packing = Packing(problem, plan.awake, plan.routes, random.Random(0))
    packing.shorten(range(len(problem.flows)))
    return problem.with_tables(plan.awake, packing.routes, compress) or plan


class _SleepProgramme:
    """A binary for each sleep unit and for each arc of each flow. Converts between plans and variables' values."""

    def __init__(self, problem: SleepProblem, deadline: Deadline, *, multi_field: bool) -> None:
        self._problem, self._multi_field = problem, multi_field
        self.programme = programme = Programme()
        # HiGHS's tolerances are absolute, so the costs must be of one size whatever the unit of power.
        self.cost_unit = max(problem.costs) or 1.0
        self._awake: dict[int, int] = {}
        for unit in problem.units:
            cost = sum(problem.costs[arc] for arc in unit) / self.cost_unit
            self._awake |= dict.fromkeys(unit, programme.variable(cost, integer=True))
        self._uses = []
        for index in range(len(problem.flows)):
            deadline.check()
            self._uses.append(self._add_flow(index))
        for arc, max_load in enumerate(problem.max_loads):
            if max_load < math.inf:
                shares = {
                    uses[arc]: flow.rate / max_load
                    for flow, uses in zip(problem.flows, self._uses, strict=True)
                    if arc in uses
                }
                programme.require(shares | {self._awake[arc]: -1}, most=0)
        self._tables: dict[int, TableProgramme[int]] = {}

    def values_for(self, plan: Plan) -> dict[int, float]:
        values = {variable: float(plan.awake[arc]) for arc, variable in self._awake.items()}
        for uses, route in zip(self._uses, plan.routes, strict=True):
            values |= {variable: float(arc in route) for arc, variable in uses.items()}
        ports = self._problem.ports(plan.routes)
        for router, table in self._tables.items():
            values |= table.values_for(plan.tables[router], ports[router])
        return values

    def plan_of(self, values: Sequence[float]) -> Plan:
        problem, routes = self._problem, []
        for flow, uses in zip(problem.flows, self._uses, strict=True):
            # Nothing forbids a flow a needless loop, so take the shortest route through its arcs.
            own = Subnetwork(problem, [arc in uses and values[uses[arc]] > 0.5 for arc in range(len(problem.links))])
            routes.append(own.shortest_route(flow))
        compress = by_best_heuristic if self._multi_field else by_default
        tables: list[list[Rule[int]]] = []
        for router, ports in enumerate(problem.ports(routes)):
            solved = [self._tables[router].rules_of(values, ports)] if router in self._tables else []
            tables.append(min([compress(ports), *solved], key=len))
        return Plan([values[self._awake[arc]] > 0.5 for arc in range(len(problem.links))], routes, tables)

    def add_broken_constraints(self, plan: Plan) -> bool:
        """Add the constraints that `plan` breaks. False if there are none."""
        limit = self._problem.limits.rules or math.inf
        overfull = [router for router, table in enumerate(plan.tables) if len(table) > limit]
        for router in overfull:
            self._add_table(router, limit)
        cuts = set(self._unprotected_cuts(plan)) if self._problem.limits.protect else set()
        for cut in sorted(cuts):
            self.programme.require({self._awake[arc]: 1 for arc in cut}, least=1)
        return bool(overfull or cuts)

    def _add_flow(self, index: int) -> dict[int, int]:
        problem, programme, flow = self._problem, self.programme, self._problem.flows[index]
        uses = {}
        balance: defaultdict[int, dict[int, float]] = defaultdict(dict)
        for arc, (tail, head) in enumerate(problem.ends):
            hops = problem.fewest_hops(tail, flow.source) + 1 + problem.fewest_hops(head, flow.target)
            if (
                head != flow.source
                and tail != flow.target
                and flow.rate <= problem.max_loads[arc]
                and hops <= flow.most_hops
            ):
                uses[arc] = used = programme.variable(integer=True)
                balance[tail][used], balance[head][used] = 1, -1
                programme.require({used: 1, self._awake[arc]: -1}, most=0)
        for router, terms in balance.items():
            leaves = (router == flow.source) - (router == flow.target)
            programme.require(terms, leaves, leaves)
        if flow.most_hops < math.inf:
            programme.require(dict.fromkeys(uses.values(), 1), most=math.floor(flow.most_hops))
        return uses

    def _add_table(self, router: int, limit: float) -> None:
        problem = self._problem
        leaving = [arc for arc, tail in enumerate(problem.tails) if tail == router]
        uses = {
            (flow.source, flow.target): ports
            for flow, used in zip(problem.flows, self._uses, strict=True)
            if (ports := {problem.heads[arc]: used[arc] for arc in leaving if arc in used})
        }
        table = self._tables[router] = TableProgramme(self.programme, uses, cost=0.0, multi_field=self._multi_field)
        self.programme.require(table.size, most=limit)

    def _unprotected_cuts(self, plan: Plan) -> Iterator[tuple[int, ...]]:
        """Sets of arcs, all asleep, of which one must be awake."""
        problem = self._problem
        for failed in ((), *problem.pairs):
            arcs = {ends: arc for arc, ends in enumerate(problem.ends) if arc not in failed}
            graph = nx.DiGraph(ends for ends, arc in arcs.items() if plan.awake[arc])
            graph.add_nodes_from(range(len(problem.names)))
            for part in nx.strongly_connected_components(graph):
                leaving = tuple(arc for (tail, head), arc in arcs.items() if tail in part and head not in part)
                for cut in (leaving, tuple(problem.reverse[arc] for arc in leaving)):
                    if cut and not any(plan.awake[arc] for arc in cut):
                        yield cut
