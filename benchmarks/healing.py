"""Fails each link of a network in turn, under `forager` on `sim`, openly and silently.

It prints how long flows were without a route, from the failure's detection, the traffic lost from the failure on,
and how the power that the ants then reach compares with a fresh run on the broken network.
Run with `python benchmarks/healing.py [NETWORK]`.
"""

import statistics
import sys
from concurrent.futures import ProcessPoolExecutor

from msgspec.structs import replace

from nodeagent.core.control import Settings
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.model.events import FailLink
from orchestrator.text.phrases import volume
from orchestrator.text.tables import table
from topologies.loading import load_network
from topologies.model import Network, Pair


def heal(network: Network, link: Pair, silent: bool) -> tuple[float, float, float]:
    lab = Simulation(network, Settings())
    lab.settle()
    lab.inject(FailLink(*link, silent))
    lab.run_until(lambda: any(lab.routers[end].counters["neighbours_lost"] for end in link))
    detected = lab.now
    lab.run_until(lambda: not lab.conductor.observer.unrouted())
    outage = lab.now - detected
    lab.settle()
    report = lab.report()
    return 1000 * outage, report["worst_recovery_loss"] or 0.0, report["power"]


def fresh_power(network: Network, link: Pair) -> float:
    links = tuple(other for other in network.links if {other.source, other.target} != set(link))
    lab = Simulation(replace(network, links=links), Settings())
    lab.settle()
    return lab.report()["power"]


def main() -> None:
    network = load_network(sys.argv[1] if len(sys.argv) > 1 else "sndlib/nobel-eu")
    count = len(network.pairs)
    rows = []
    with ProcessPoolExecutor() as pool:
        fresh = list(pool.map(fresh_power, [network] * count, network.pairs))
        for silent in (False, True):
            results = pool.map(heal, [network] * count, network.pairs, [silent] * count)
            outages, losses, powers = zip(*results, strict=True)
            excess = [power / best - 1 for power, best in zip(powers, fresh, strict=True)]
            times = (f"{statistics.median(outages):.0f}", f"{max(outages):.0f}")
            lost = (volume(loss, network.rate_unit) for loss in (statistics.median(losses), max(losses)))
            rows.append(("silent" if silent else "open", count, *times, *lost, f"{max(excess):+.1%}"))
    headings = ("failure", "links", "median ms", "worst ms", "median loss", "worst loss", "worst power against fresh")
    print(table(headings, rows))


if __name__ == "__main__":
    main()
