"""`sim`, each figure beside its baseline: `python benchmarks/simulated.py [race] [growth] [large]`.

Times are processor seconds, and include starting the lab unless they are for a round.
"""

import multiprocessing
import resource
import statistics
import time

import psutil
from verdict import main, verdict

from nodeagent.control import Settings
from orchestrator.lab.sim import Simulation
from topologies.loading import load_network

# Where the simulator of antnet's authors is on nobel-eu after 1,000 rounds.
TRANCAS = 8.87e7
LARGE = "gabriel/500/0"
ROUNDS = 3


def race() -> None:
    network = load_network("sndlib/nobel-eu")

    def time_forager(seed: int) -> float:
        began, lab = time.process_time(), Simulation(network, Settings(seed=seed))
        # A sample in mid-move can miss some load, so the routes themselves must draw that little.
        observer, world = lab.conductor.observer, lab.conductor.world
        while True:
            lab.run_for(0.005)
            if observer.power() <= TRANCAS:
                loads = world.loads_of({flow: observer.path(*flow) for flow in world.baseline.paths})
                if sum(load**3 for load in loads.values()) <= TRANCAS:
                    return time.process_time() - began

    ours, began = statistics.median(map(time_forager, range(1, 6))), time.process_time()
    Simulation(network, Settings(protocol="antnet", most_rounds=1000)).settle(1e6)
    antnet = time.process_time() - began
    verdict(
        "nobel-eu, forager down to 8.87e7",
        f"{ours:.2f} s",
        f"{antnet:.0f} s for antnet's 1,000 rounds",
        ours / antnet,
        most=1 / 50,
    )


def first_rounds(flows: int) -> tuple[float, float]:
    """Seconds a round, and the megabytes that the lab adds to its process."""
    network = load_network(LARGE, traffic=f"random:{flows}")
    before = psutil.Process().memory_info().rss
    lab = Simulation(network, Settings())
    began = time.process_time()
    lab.run_until(lambda: lab.conductor.rounds >= ROUNDS)
    return (time.process_time() - began) / ROUNDS, (psutil.Process().memory_info().rss - before) / 1e6


def growth() -> None:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        (few_seconds, few_mb), (seconds, mb) = pool.map(first_rounds, (1000, 10_000), chunksize=1)
    name = f"{LARGE} with 10,000 flows"
    verdict(f"{name}, a round", f"{seconds:.1f} s", f"{few_seconds:.1f} s with 1,000", seconds / few_seconds, most=12)
    verdict(f"{name}, memory", f"{mb:.0f} MB", f"{few_mb:.0f} MB with 1,000", mb / few_mb, most=12)


def large() -> None:
    began, lab = time.process_time(), Simulation(load_network(LARGE, traffic="random:10000"), Settings())
    lab.settle()
    report, peak = lab.report(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    seconds = time.process_time() - began
    figure = f"{report['rounds']:.0f} rounds, {seconds:.0f} s, {peak:.0f} MB, {report['saving']:.1%} saved"
    verdict(f"{LARGE} with 10,000 flows, converged", figure, "spf", report["converged"], least=1)


if __name__ == "__main__":
    main(race, growth, large)
