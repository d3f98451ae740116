"""What each mechanism of `forager` is worth on `sim`: `python benchmarks/ablation.py [NETWORK ...]`.

Each switch is turned off alone, in the scenes in which its mechanism acts. A figure is the median over the seeds, and
every row but the default's is a change against that. None of them depends on the machine.
"""

import itertools
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor

from nodeagent.core.control import Settings
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.model.events import FailLink
from orchestrator.text.tables import table
from topologies.loading import load_network

NETWORKS = ["sndlib/nobel-us", "sndlib/nobel-eu"]
SEEDS = (1, 2, 3)
# (curve, what then happens to the busiest link) → the switches.
SCENES = {
    ("cubic", ""): ("pheromone", "inspectors", "annealing", "large_first", "pacing", "alerts"),
    ("log", ""): ("pheromone", "group_scouts", "goodness", "back_off"),
    ("cubic", "fails"): ("alerts", "local_repair"),
    ("log", "fails"): ("restarts",),
}


def measure(network: str, curve: str, event: str, parameters: dict[str, str | bool], seed: int) -> list[float]:
    """Power, rounds, messages and lost traffic. With an event, they count from then on."""
    lab = Simulation(load_network(network, power=curve), Settings(seed=seed, parameters=parameters))
    lab.settle()
    report, rounds, messages = lab.report(), 0.0, 0
    if event:
        busiest = max(report["links"], key=lambda link: link["load"])
        rounds, messages = report["rounds"], count_messages(report["messages"])
        lab.inject(FailLink(busiest["from"], busiest["to"]))
        lab.settle()
        report = lab.report()
    lost = report["worst_recovery_loss"] or 0.0
    return [report["power"], report["rounds"] - rounds, count_messages(report["messages"]) - messages, lost]


def count_messages(counts: dict[str, int]) -> int:
    return counts["ant_hops"] + counts["hellos"] + counts["signals"]


def main() -> None:
    with ProcessPoolExecutor() as pool:
        for network, ((curve, event), switches) in itertools.product(sys.argv[1:] or NETWORKS, SCENES.items()):
            settings = {"default": {}} | {f"{name}=false": {name: False} for name in switches}
            settings |= {} if event else {"effort=thorough": {"effort": "thorough"}}
            runs = {
                label: [pool.submit(measure, network, curve, event, parameters, seed) for seed in SEEDS]
                for label, parameters in settings.items()
            }
            medians = {
                label: [statistics.median(column) for column in zip(*(run.result() for run in each), strict=True)]
                for label, each in runs.items()
            }
            usual = medians.pop("default")
            rows = [("default", *(f"{value:.5g}" for value in usual))]
            for label, values in medians.items():
                rows.append((label, *(f"{a / b - 1:+.1%}" if b else "" for a, b in zip(values, usual, strict=True))))
            print(f"\n{network}, {curve}" + f", when its busiest link {event}" * bool(event))
            print(table(("", "power", "rounds", "messages", "lost traffic"), rows), flush=True)


if __name__ == "__main__":
    main()
