"""Figure 2: three flows to one destination congest a link, and task 2 moves one of them."""

import functools
import random
from typing import TYPE_CHECKING

from orchestrator.experiments.reproduce.entry import Drawing, Entry, Output, Table, Verdict, grid
from orchestrator.experiments.reproduce.papers.petrosino.geant import RATE, STAND_IN, geant, plans
from orchestrator.experiments.reproduce.rows import Row, grouped, having, known, summarise, where
from topologies.model import Demand

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plan_three_flows(seed: int) -> list[Row]:
    """For each method, a row of totals and a row for each link direction that carries traffic."""
    network = geant()
    names, rng = list(network.adjacency), random.Random(f"three flows {seed}")
    # No routing can bring all three flows into a switch that has one link.
    target = rng.choice([name for name in names if len(network.adjacency[name]) > 1])
    sources = rng.sample([name for name in names if name != target], 3)
    rows: list[Row] = []
    for method, plan in plans((Demand(source, target, RATE) for source in sources), seed).items():
        fullest = 100 * known(plan["utilisation"])["max"]
        totals = {"congested": 100 * (fullest > 100), "fullest": fullest, "lost": 100 * plan["throughput_lost"]}
        rows.append(
            {"method": method, "sources": " ".join(sources), "target": target, **totals, "watts": plan["power"]}
        )
        rows += (
            {
                "method": method,
                "from": link["from"],
                "to": link["to"],
                "load": 100 * link["load"] / known(link["capacity"]),
            }
            for link in plan["links"]
            if link["load"]
        )
    return rows


def _maps(case: list[Row]) -> "Figure":
    from matplotlib.figure import Figure

    from orchestrator.results.figures.style import BLUE, INK, PALE, TWO_COLUMNS, VERMILION

    places = {node.name: node.position for node in geant().nodes if node.position}
    figure = Figure((TWO_COLUMNS, 3.4), layout="constrained")
    for number, ((method,), (totals, *links)) in enumerate(grouped(case, ["method"]).items(), 1):
        axes = figure.add_subplot(1, 2, number)
        for a, b in geant().pairs:
            axes.plot(*zip(places[a], places[b], strict=True), color=PALE, linewidth=0.5)
        for link in links:
            ends, colour = (places[link["from"]], places[link["to"]]), VERMILION if link["load"] > 100 else BLUE
            axes.plot(*zip(*ends, strict=True), color=colour, linewidth=link["load"] / 30)
        for name in (*totals["sources"].split(), totals["target"]):
            axes.plot(*places[name], marker="s" if name == totals["target"] else "o", color=INK, markersize=4)
            axes.annotate(name, places[name], xytext=(4, 4), textcoords="offset points")
        axes.set_title(f"{method}, to {totals['target']}: the fullest link is at {totals['fullest']:.0f}%", size=7.5)
        axes.set_axis_off()
    return figure


def _present(rows: list[Row]) -> list[Output]:
    totals = having(rows, "fullest")
    shown = (where(totals, method="tsdn-baseline", congested=100) or totals)[0]["seed"]
    caption = "In per cent: the cases with an overloaded link, the fullest link's load, and the throughput lost."
    return [
        Table(summarise(totals, ["method"], ("congested", "fullest", "lost", "watts")), caption=caption),
        Drawing(functools.partial(_maps, where(rows, seed=shown))),
    ]


FIGURE_2 = Entry(
    "petrosino-figure-2",
    "Figure 2",
    "Three flows to one destination",
    Verdict.AGREES,
    reason="Task 1 overloads a link in 31 of the 50 cases, and task 2 relieves it in every one.",
    setup="Three flows of 400 Mbps to a switch with at least two links, with seeds 1 to 50. The maps show the first "
    "seed at which task 1 overloads a link; a line's width is its load.",
    stand_in=STAND_IN,
    trials=lambda quick: grid(plan_three_flows, seed=range(1, 6 if quick else 51)),
    present=_present,
)
