"""Figures 3 to 5: power, links off and lost throughput, as the flows grow in number and in rate."""

import itertools
import random

from orchestrator.experiments.reproduce.entry import Entry, Output, Table, Trial, Verdict, grid
from orchestrator.experiments.reproduce.papers.petrosino.geant import RATE, STAND_IN, geant, plans
from orchestrator.experiments.reproduce.rows import Row, grouped, means, summarise
from orchestrator.results.figures.charts import Chart, Lines
from topologies.model import Demand

_MOST_FLOWS = 24
# The paper describes its load in both ways.
_READINGS = {"rate": "Every flow at this share of its rate", "active": "This share of the flows active"}


def plan_flows(flows: int, load: int, reading: str, seed: int) -> list[Row]:
    """Task 1 knows all the `flows` pairs, whatever the `load` in per cent. A seed's fewer pairs are among its more."""
    pairs = list(itertools.permutations((node.name for node in geant().nodes), 2))
    random.Random(f"pairs {seed}").shuffle(pairs)
    active = round(flows * load / 100)
    rates = [RATE * load / 100 if reading == "rate" else RATE * (number < active) for number in range(flows)]
    both = plans((Demand(*pair, rate) for pair, rate in zip(pairs, rates, strict=False)), seed)
    return [
        *(
            {
                "method": method,
                "watts": plan["power"],
                "links_off": 100 * plan["asleep"] / len(plan["links"]),
                "lost": 100 * plan["throughput_lost"],
            }
            for method, plan in both.items()
        ),
        {"method": "all awake", "watts": both["tsdn"]["all_awake_power"]},
    ]


def _seeds(quick: bool) -> range:
    return range(1, 4 if quick else 51)


def _by_flows(quick: bool) -> list[Trial]:
    return grid(plan_flows, flows=range(6, _MOST_FLOWS + 1, 3), load=100, reading="rate", seed=_seeds(quick))


def _by_load(quick: bool) -> list[Trial]:
    return grid(plan_flows, flows=_MOST_FLOWS, load=range(10, 101, 10), reading=tuple(_READINGS), seed=_seeds(quick))


def _against_flows(rows: list[Row], measure: str, label: str) -> list[Output]:
    summary = summarise(rows, ("flows", "method"), [measure], [{"method": "all awake", "watts": 4792.32}])
    lines = Lines(means(summary, "flows", measure, by="method"), x_label="Flows", y_label=label, y_limits=(0, None))
    return [Table(summary, caption=f"{label}."), Chart([lines])]


def _against_load(rows: list[Row]) -> list[Output]:
    summary, label = summarise(rows, ("reading", "load", "method"), ["lost"]), "Throughput lost (%)"
    panels = [
        Lines(means(part, "load", "lost", by="method"), title=_READINGS[reading], x_label="Load (%)", y_label=label)
        for (reading,), part in grouped(summary, ["reading"]).items()
    ]
    return [Table(summary, caption=f"{label}."), Chart(panels)]


_SETUP = "6 to 24 flows of 400 Mbps on links of 1 Gbps, with seeds 1 to 50."

FIGURE_3 = Entry(
    "petrosino-figure-3",
    "Figure 3",
    "Power by the number of flows",
    Verdict.AGREES,
    reason="Power grows with the flows, and task 2 adds 7 to 14% to that of task 1. With all awake we draw 4,437 W "
    "and the paper 4,792 W, for its three more switches. Its text gives no other number.",
    setup=_SETUP,
    stand_in=STAND_IN,
    trials=_by_flows,
    present=lambda rows: _against_flows(rows, "watts", "Power (W)"),
)
FIGURE_4 = Entry(
    "petrosino-figure-4",
    "Figure 4",
    "Links off by the number of flows",
    Verdict.AGREES,
    reason="Task 2 leaves fewer links off than task 1, and the gap grows with the flows, from 4 to 26 points. The "
    "paper's text gives no number.",
    setup=_SETUP,
    stand_in=STAND_IN,
    trials=_by_flows,
    present=lambda rows: _against_flows(rows, "links_off", "Links off (%)"),
)
FIGURE_5 = Entry(
    "petrosino-figure-5",
    "Figure 5",
    "Throughput lost by the load",
    Verdict.AGREES,
    reason="At full load task 1 alone loses 53% of the traffic, and both tasks lose 12%. Some loss remains since "
    "task 2 never moves a flow that fits. The paper's text gives no number.",
    setup="24 pairs at loads from 10 to 100%, with seeds 1 to 50. The paper calls its load both a share of the rates "
    "and a share of the flows, so each has a panel. The loss is computed from the links' loads, where the paper "
    "emulates.",
    stand_in=STAND_IN,
    trials=_by_load,
    present=_against_load,
)
