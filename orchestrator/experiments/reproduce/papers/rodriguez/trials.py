"""The one trial behind sections 5.1 and 5.2: a protocol routes a fixed set of flows under one curve."""

import itertools
import random
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from msgspec.structs import replace

from orchestrator.experiments.reproduce.entry import Trial, grid
from orchestrator.experiments.reproduce.rows import Row, known
from orchestrator.schema.report import Report, Sample
from topologies.model import Demand, Link, Network, Pair
from topologies.shortest import shortest_paths

if TYPE_CHECKING:
    from orchestrator.scenarios.choices import Choices

CURVES = ("log", "linear", "cubic")
ANTNET, AS_TRANCAS, FORAGER = "antnet", "antnet as Trancas", "forager"
RATE = 10
# The paper says that most of the saving usually comes within this many rounds.
EARLY_ROUNDS = 1000
NSFNET = "sndlib/nobel-us"
WEST, EAST = ("Seattle", "Palo-Alto", "San-Diego"), ("Ithaca", "Princeton", "Washington", "Pittsburgh")
MATRICES = ("coast to coast", "intra coast", "full mesh")
_TIE_BREAKS, _TRACE_POINTS = 20, 100


def each_curve(network: str, traffic: str | None, rounds: int, seeds: Sequence[int]) -> list[Trial]:
    """Only a concave curve has indirect costs, so only there do the two readings of equation 9 differ."""
    return [
        trial
        for curve in CURVES
        for trial in grid(
            route,
            network=network,
            traffic=traffic,
            rate=RATE,
            curve=curve,
            protocol=(ANTNET, AS_TRANCAS, FORAGER) if curve == "log" else (ANTNET, FORAGER),
            rounds=rounds,
            seed=seeds,
        )
    ]


def choices_of(curve: str, protocol: str, rounds: int | None, seed: int) -> "Choices":
    from orchestrator.scenarios.choices import Choices

    choices = Choices(power=curve, protocol=protocol, rounds=rounds, seed=seed)
    return replace(choices, protocol=ANTNET, indirect_cost="trancas") if protocol == AS_TRANCAS else choices


def route(
    network: str, traffic: str | None, rate: float, curve: str, protocol: str, rounds: int, seed: int
) -> list[Row]:
    """The totals, each link's flows, and the saving over rounds. With no `traffic`, the pairs are the network's."""
    from orchestrator.runner.running import run_scenario
    from orchestrator.scenarios.scenario import prepare

    scenario = prepare(network, choices_of(curve, protocol, rounds, seed))
    given = scenario.network
    pairs = nsfnet_pairs(traffic, given.adjacency) if traffic else _pairs(given.demands)
    routed = replace(given, demands=tuple(Demand(*pair, float(rate)) for pair in pairs))
    report = run_scenario(replace(scenario, network=routed))
    flows_on = Counter(link for flow in report["flows"] for link in itertools.pairwise(known(flow["path"])))
    links = [{"from": a, "to": b, "flows": flows_on[a, b]} for a, b in _pairs(routed.links)]
    return [_totals(report, routed, seed), *links, *_trace(report, rounds)]


def nsfnet_pairs(matrix: str, routers: Iterable[str]) -> list[Pair]:
    if matrix == "coast to coast":
        return [*itertools.product(WEST, EAST), *itertools.product(EAST, WEST)]
    groups = (WEST, EAST) if matrix == "intra coast" else (tuple(routers),)
    return [(a, b) for group in groups for a, b in itertools.permutations(group, 2)]


def rounds_to(share: float, history: Sequence[Sample]) -> float:
    """The round at which the power has first made this share of its fall from its peak to its lowest after that.

    Ants begin by trying paths at random, which raises the power. Counted from spf's power there would be nothing to
    time under the linear curve, where the paper has figures too.
    """
    powers = [known(sample["power"]) for sample in history]
    peak = powers.index(max(powers))
    fall = share * (powers[peak] - min(powers[peak:]))
    return float(next(history[at]["round"] for at in range(peak, len(powers)) if powers[peak] - powers[at] >= fall))


def _pairs(items: Iterable[Demand | Link]) -> list[Pair]:
    return [(item.source, item.target) for item in items]


def _totals(report: Report, network: Network, seed: int) -> Row:
    hops = statistics.fmean(len(known(flow["path"])) - 1 for flow in report["flows"])
    shortest = shortest_paths(network.adjacency, _pairs(network.demands))
    return {
        "saving": 100 * known(report["saving"]),
        "early_saving": _saving_at(EARLY_ROUNDS, report),
        "saving_random_ties": 100 * (1 - known(report["power"]) / _power_with_random_ties(network, seed)),
        "hops": hops,
        "longer": 100 * (hops / statistics.fmean(len(path) - 1 for path in shortest.values()) - 1),
        "rounds_to_90": rounds_to(0.9, report["history"]),
        "rounds_to_99": rounds_to(0.99, report["history"]),
    }


def _saving_at(rounds: float, report: Report) -> float:
    power = next(sample["power"] for sample in reversed(report["history"]) if sample["round"] <= rounds)
    return 100 * (1 - known(power) / known(report["spf_power"]))


def _trace(report: Report, rounds: int) -> Iterator[Row]:
    for at in sorted({round(rounds ** (point / _TRACE_POINTS)) for point in range(_TRACE_POINTS + 1)}):
        yield {"round": at, "saving_then": _saving_at(at, report)}


def _power_with_random_ties(network: Network, seed: int) -> float:
    """The mean power of another spf, in which each flow takes any of its shortest paths with equal chance."""
    import networkx as nx

    graph, rng = nx.DiGraph(_pairs(network.links)), random.Random(seed)
    paths = [sorted(nx.all_shortest_paths(graph, *pair)) for pair in _pairs(network.demands)]
    powers = []
    for _ in range(_TIE_BREAKS):
        loads = dict.fromkeys(_pairs(network.links), 0.0)
        for demand, equals in zip(network.demands, paths, strict=True):
            for link in itertools.pairwise(rng.choice(equals)):
                loads[link] += demand.rate
        powers.append(sum(link.curve.function(None)(loads[link.source, link.target]) for link in network.links))
    return statistics.fmean(powers)
