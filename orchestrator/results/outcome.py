"""A run's final state beside what `spf` and `igp` would do with the same links and flows."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import msgspec

from orchestrator.model.igp_baseline import working_weights
from orchestrator.model.link_details import awake_capacity
from orchestrator.schema.report import Event, Flow, Report, Sample
from orchestrator.schema.report import Link as LinkRow
from orchestrator.schema.schedule import QuietLink
from topologies.igp import Weights, igp_loads
from topologies.model import Link, Network, Node, Pair
from topologies.power import load_limit
from topologies.shortest import shortest_paths


@dataclass(frozen=True)
class Route:
    """A routed flow, with the length of the shortest path that it could have had."""

    source: str
    target: str
    rate: float
    path: list[str]
    fewest_hops: int

    @property
    def hops(self) -> int:
        return len(self.path) - 1

    @property
    def stretch(self) -> float:
        return self.hops / self.fewest_hops


@dataclass(frozen=True)
class Outcome:
    """`links` are the directions that have not failed, asleep or not."""

    links: list[LinkRow]
    spf_loads: dict[Pair, float]
    routes: list[Route]
    # The flows with no path: those that could have had one, and those that could not.
    unrouted: list[Flow]
    unreachable: list[Flow]
    # Those of the IGP, for `links`.
    weights: Weights
    overloaded: frozenset[str]

    @cached_property
    def parallel_links(self) -> dict[Pair, int]:
        return {(link["from"], link["to"]): link["next_hops"] for link in self.links if "next_hops" in link}

    @cached_property
    def igp_loads(self) -> dict[Pair, float]:
        routed = ((route.source, route.target, route.rate) for route in self.routes)
        unrouted = ((flow["from"], flow["to"], flow["rate"]) for flow in self.unrouted)
        return igp_loads(self.weights, [*routed, *unrouted], self.parallel_links, self.overloaded)

    @property
    def mean_stretch(self) -> float | None:
        return sum(route.stretch for route in self.routes) / len(self.routes) if self.routes else None

    @property
    def has_capacities(self) -> bool:
        return bool(self.links) and all(link["capacity"] for link in self.links)


def outcome_of(report: Report) -> Outcome:
    links = [link for link in report["links"] if not has_failed(link)]
    adjacency: dict[str, set[str]] = {router["name"]: set() for router in report["routers"]}
    for link in links:
        adjacency[link["from"]].add(link["to"])
    shortest = shortest_paths(adjacency, [(flow["from"], flow["to"]) for flow in report["flows"]])
    spf_loads: dict[Pair, float] = defaultdict(float)
    routes, unrouted, unreachable = [], list[Flow](), list[Flow]()
    for flow in report["flows"]:
        best = shortest.get((flow["from"], flow["to"]), ())
        for pair in itertools.pairwise(best):
            spf_loads[pair] += flow["rate"]
        # A run that was stopped just after a cut may still report a path across it.
        if flow["path"] and best:
            routes.append(Route(flow["from"], flow["to"], flow["rate"], flow["path"], len(best) - 1))
        else:
            (unrouted if best else unreachable).append(flow)
    overloaded = frozenset(row["name"] for row in report["routers"] if row.get("overloaded"))
    return Outcome(links, dict(spf_loads), routes, unrouted, unreachable, _weights(report, adjacency), overloaded)


def _weights(report: Report, adjacency: dict[str, set[str]]) -> Weights:
    links = (
        Link(
            row["from"],
            row["to"],
            row["capacity"] and row["capacity"] / row.get("next_hops", 1),
            weight=row.get("weight"),
        )
        for row in report["links"]
    )
    # The IGP uses only a link that works in both directions.
    working = {name: {other for other in others if name in adjacency[other]} for name, others in adjacency.items()}
    return working_weights(Network("", tuple(map(Node, adjacency)), tuple(links)), working)


def has_igp(report: Report) -> bool:
    """A run saved by the first release has no `igp` baseline, and neither has a mobile network."""
    return "igp_power" in report and "radio" not in report


def samples_of(report: Report) -> list[Sample]:
    """The history, and the state at the end."""
    last = msgspec.convert({**report, "round": report["rounds"]}, Sample)
    return [*report["history"], last]


def lacks_routes(sample: Sample, report: Report) -> bool:
    """Whether flows were unrouted at a sample of the history, so that its power is no saving."""
    if "unrouted" in sample:
        return bool(sample["unrouted"])
    # A run saved by the first release does not say, but its events give the time that each healing took.
    return any(0 < sample["seconds"] - row["seconds"] < (row["recovery"] or 0) for row in report["events"])


def has_failed(link: LinkRow | QuietLink) -> bool:
    """The first release said of a link that a controller had put to sleep that it was not up."""
    return not link["up"] and (not link["asleep"] or "awake_members" in link)


def is_overloaded(link: LinkRow | QuietLink) -> bool:
    return link["load"] > load_limit(awake_capacity(link))


def injected(report: Report) -> list[Event]:
    return [event for event in report["events"] if event["kind"] == "injected"]
