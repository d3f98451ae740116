"""`forager` on networks that played no part in its tuning: `python benchmarks/unseen.py`.

They are drawn by a fixed seed from the catalog's Topology Zoo and Gabriel graphs. Some SNDlib networks, the Gabriel
graphs of 100 routers or more and those that `TUNED_ON` matches were used in tuning, so none of those can be drawn.
"""

import random
import re
import statistics
from typing import Any

import antlab
from orchestrator.text.tables import table
from topologies import catalog

DRAWN = {"topozoo": 8, "gabriel": 4}
TUNED_ON = re.compile("Geant|HurricaneElectric|SwitchL3|gabriel/25/1|gabriel/50/0")
SEEDS = (1, 2, 3)
CUBIC = {"power": "cubic", "capacity": 0}


def draw() -> list[str]:
    """A network that is nearly a tree leaves the ants little to choose, and would flatter them."""
    rng, names = random.Random(1), []
    for group, count in DRAWN.items():
        untuned = (name for name in catalog.names() if name.startswith(group) and not TUNED_ON.search(name))
        sizes = {name: catalog.size(name) for name in untuned}
        meshed = [name for name, size in sizes.items() if 20 <= size["nodes"] <= min(60, size["links"] / 1.3)]
        # The Zoo has some networks at many dates, of which one is enough.
        distinct = {re.sub(r"(?<=[a-z])[0-9]+$", "", name): name for name in meshed}
        names += sorted(rng.sample(list(distinct.values()), count))
    return names


def flows_of(report: dict[str, Any]) -> dict[tuple[str, str], float]:
    return {(flow["from"], flow["to"]): flow["rate"] for flow in report["flows"]}


def measure(name: str) -> tuple[float, ...]:
    """The traffic is that of seed 1, and `forager`'s power the median of all the seeds."""
    first = antlab.run(name, protocol="spf", **CUBIC)
    flows = flows_of(first)
    power = statistics.median(antlab.run(name, flows=flows, seed=seed, **CUBIC)["power"] for seed in SEEDS)
    bound = antlab.bound(name, flows=flows, time_limit=300, **CUBIC)
    above = (power / bound[key] - 1 for key in ("best_power", "lower_bound"))
    return len(first["routers"]), len(flows), 1 - power / first["igp_power"], *above


def main() -> None:
    results = {name: measure(name) for name in draw()}
    columns = list(zip(*results.values(), strict=True))
    results |= {"median": tuple(map(statistics.median, columns)), "mean": tuple(map(statistics.mean, columns))}
    rows = [(name, round(a), round(b), *(f"{x:.1%}" for x in shares)) for name, (a, b, *shares) in results.items()]
    print(table(("network", "routers", "flows", "saving against igp", "above best routing", "above bound"), rows))


if __name__ == "__main__":
    main()
