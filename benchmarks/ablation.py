"""What each mechanism of `forager` is worth on `sim`: `python benchmarks/ablation.py [NETWORK ...]`.

Each switch is turned off alone, in the scenes in which its mechanism acts. A figure is the median over the seeds, and
every row but the default's is a change against that. None of them depends on the machine.
"""

import argparse
import itertools
import statistics
from concurrent.futures import ProcessPoolExecutor

from nodeagent.core.control import Settings
from orchestrator.engines.sim.simulation import Simulation
from orchestrator.model.events import AddFlow, FailLink, RestoreLink
from orchestrator.text.tables import table
from topologies.loading import load_network

NETWORKS = ["sndlib/nobel-us", "sndlib/nobel-eu"]
FAILURE, RETURN, NEW_TRAFFIC = "the busiest link fails", "that link returns", "a large flow arrives"
NO_PHEROMONE = "there is no pheromone"
# (curve, what else happens) → the switches.
SCENES = {
    ("cubic", ""): ("pheromone", "inspectors", "annealing", "large_first", "pacing", "alerts"),
    ("log", ""): ("pheromone", "group_scouts", "annealing", "goodness", "back_off"),
    ("cubic", NO_PHEROMONE): ("goodness",),
    ("cubic", FAILURE): ("alerts", "local_repair"),
    ("log", FAILURE): ("restarts",),
    ("log", RETURN): ("restarts",),
    ("log", NEW_TRAFFIC): ("restarts",),
}


def measure(network: str, curve: str, event: str, parameters: dict[str, str | bool], seed: int) -> list[float]:
    """Power, rounds, messages and lost traffic. With an event, they count from then on."""
    if event == NO_PHEROMONE:
        parameters = {**parameters, "pheromone": False}
    lab = Simulation(load_network(network, power=curve), Settings(seed=seed, parameters=parameters))
    lab.settle()
    report, rounds, messages = lab.report(), 0.0, 0
    busiest = max(report["links"], key=lambda link: link["load"])
    longest = max(report["flows"], key=lambda flow: len(flow["path"]))
    failure = FailLink(busiest["from"], busiest["to"])
    actions = {
        FAILURE: [failure],
        RETURN: [failure, RestoreLink(failure.a, failure.b)],
        NEW_TRAFFIC: [AddFlow(longest["from"], longest["to"], busiest["load"])],
    }
    for action in actions.get(event, ()):
        rounds, messages = report["rounds"], count_messages(report["messages"])
        lab.inject(action)
        lab.settle()
        report = lab.report()
    lost = report["worst_recovery_loss"] or 0.0
    return [report["power"], report["rounds"] - rounds, count_messages(report["messages"]) - messages, lost]


def count_messages(counts: dict[str, int]) -> int:
    return counts["ant_hops"] + counts["hellos"] + counts["signals"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=NETWORKS)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", metavar="SWITCH", help="measure this switch alone")
    given = parser.parse_args()
    seeds = range(1, given.seeds + 1)
    with ProcessPoolExecutor() as pool:
        for network, ((curve, event), switches) in itertools.product(given.networks, SCENES.items()):
            if not (chosen := [name for name in switches if given.only in (None, name)]):
                continue
            settings = {"default": {}} | {f"{name}=false": {name: False} for name in chosen}
            settings |= {} if event or given.only else {"effort=thorough": {"effort": "thorough"}}
            runs = {
                label: [pool.submit(measure, network, curve, event, parameters, seed) for seed in seeds]
                for label, parameters in settings.items()
            }
            print(f"\n{network}, {curve}" + f", when {event}" * bool(event))
            print(comparison({label: [run.result() for run in each] for label, each in runs.items()}), flush=True)


def comparison(results: dict[str, list[list[float]]]) -> str:
    """The last column shows whether a change of power is more than chance."""

    def medians(runs: list[list[float]]) -> list[float]:
        return [statistics.median(column) for column in zip(*runs, strict=True)]

    usual = results.pop("default")
    rows = [("default", *(f"{value:.5g}" for value in medians(usual)), "")]
    for label, runs in results.items():
        changes = (f"{a / b - 1:+.1%}" if b else "" for a, b in zip(medians(runs), medians(usual), strict=True))
        rises = [round(run[0] / other[0] - 1, 6) for run, other in zip(runs, usual, strict=True)]
        rows.append((label, *changes, f"{sum(rise > 0 for rise in rises)}, {sum(rise < 0 for rise in rises)}"))
    return table(("", "power", "rounds", "messages", "lost traffic", "seeds with more power, with less"), rows)


if __name__ == "__main__":
    main()
