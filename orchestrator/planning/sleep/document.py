"""A plan as JSON."""

import math
import statistics
from collections.abc import Iterable

import msgspec

from nodeagent.core.rules import rule_row
from orchestrator.model.link_details import link_details
from orchestrator.model.meter import Meter, throughput_lost
from orchestrator.planning.sleep.problem import NoPlan, Plan, SleepProblem
from orchestrator.planning.sleep.subnetwork import Subnetwork
from orchestrator.schema.sleep_plan import Found, PlanFlow, PlanLink, PlanRouter, Spread, Status


def describe_failure(failure: NoPlan) -> Found:
    status: Status = "infeasible" if failure.proved else "timed_out" if failure.timed_out else "not_found"
    return {"status": status, "reason": str(failure), "timed_out": failure.timed_out}


def describe_plan(problem: SleepProblem, plan: Plan) -> Found:
    names, loads, meter = problem.names, problem.loads(plan.routes), Meter(problem.network)
    links: list[PlanLink] = [
        {
            "from": link.source,
            "to": link.target,
            "up": True,
            "asleep": not awake,
            "capacity": link.capacity,
            "load": load,
            "power": meter.kept_awake(link.source, link.target, min(load, link.capacity or load))
            if awake
            else meter.asleep(link.source, link.target),
            **link_details(problem.network, link),
        }
        for link, awake, load in zip(problem.links, plan.awake, loads, strict=True)
    ]
    flows: list[PlanFlow] = [
        {
            "from": names[flow.source],
            "to": names[flow.target],
            "rate": flow.rate,
            "path": problem.path(route) or None,
            "stretch": len(route) / problem.fewest_hops(flow.source, flow.target) if route else None,
            "delay": round(math.fsum(problem.links[arc].delay for arc in route), 9) if route else None,
        }
        for flow, route in sorted(zip(problem.flows, plan.routes, strict=True))
    ]
    asleep = problem.sleeping_routers(plan)
    routers: list[PlanRouter] = [
        {"name": name, "asleep": name in asleep, "rules": len(table), "flows": len(ports)}
        for name, table, ports in zip(names, plan.tables, problem.ports(plan.routes), strict=True)
    ]
    chassis = (meter.chassis(router["name"], router["rules"]) for router in routers if not router["asleep"])
    power = math.fsum([*(link["power"] for link in links), *chassis])
    all_awake = _all_awake_power(problem, meter)
    cost, reason = problem.cost(plan.awake), _broken_limit(problem, plan, loads)
    capacities = {arc: link.capacity for arc, link in enumerate(problem.links)}
    return {
        "status": "not_found" if reason else "optimal" if plan.lower_bound == cost else "feasible",
        "reason": reason,
        "timed_out": plan.timed_out,
        "limits": msgspec.to_builtins(problem.limits),
        "asleep": list(plan.awake).count(False),
        "routers_asleep": len(asleep),
        "power": power,
        "all_awake_power": all_awake,
        "saving": 1 - power / all_awake if all_awake > 0 else 0.0,
        "power_unit": problem.network.power_unit,
        "rate_unit": problem.network.rate_unit,
        "cost": cost,
        "lower_bound": plan.lower_bound,
        "gap": None if plan.lower_bound is None else 1 - plan.lower_bound / cost if cost else 0.0,
        "throughput_lost": throughput_lost(
            [(f.rate, route) for f, route in zip(problem.flows, plan.routes, strict=True)], capacities
        ),
        "table_size": _summary(router["rules"] for router in routers if not router["asleep"]),
        "compression": _summary(1 - router["rules"] / router["flows"] for router in routers if router["flows"]),
        "stretch": _summary(flow["stretch"] for flow in flows if flow["stretch"] is not None),
        "delay": _summary(flow["delay"] for flow in flows if flow["delay"] is not None),
        "utilisation": _summary(
            load * share
            for load, share, awake in zip(loads, problem.utilisation_per_load, plan.awake, strict=True)
            if awake and share
        ),
        "routers": routers,
        "links": links,
        "flows": flows,
        "tables": {name: [rule_row(rule) for rule in rules] for name, rules in problem.named_tables(plan).items()},
    }


def _all_awake_power(problem: SleepProblem, meter: Meter) -> float:
    """Shortest paths with nothing asleep. A link draws no more than when it is full."""
    net = Subnetwork(problem)
    loads = problem.loads(net.shortest_route(flow) for flow in problem.flows)
    links = (
        meter.kept_awake(link.source, link.target, min(load, link.capacity or load))
        for link, load in zip(problem.links, loads, strict=True)
    )
    return math.fsum([*links, *(meter.chassis(name, None) for name in problem.names)])


def _broken_limit(problem: SleepProblem, plan: Plan, loads: list[float]) -> str | None:
    """The first limit that the plan breaks, if any. T-SDN always gives a plan, even one that loses traffic."""
    for flow, route in reversed(list(zip(problem.flows, plan.routes, strict=True))):
        if not route:
            return f"{problem.describe(flow)} cannot be routed: no path joins its ends"
        if full := [arc for arc in route if loads[arc] > problem.max_loads[arc]]:
            return f"{problem.describe(flow)} does not fit on {' → '.join(map(repr, problem.path((full[0],))))}"
    for name, table in zip(problem.names, plan.tables, strict=True):
        if len(table) > (problem.limits.rules or math.inf):
            return f"the table of {name!r} needs {len(table)} rules, but holds {problem.limits.rules}"
    return None


def _summary(values: Iterable[float]) -> Spread | None:
    listed = list(values)
    return (
        {"median": statistics.median(listed), "mean": statistics.fmean(listed), "max": max(listed)} if listed else None
    )
