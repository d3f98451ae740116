"""Section 5.1: the regular switching network."""

import functools
from collections import Counter
from typing import TYPE_CHECKING

from orchestrator.experiments.reproduce.entry import Drawing, Entry, Output, Table, Trial, Verdict
from orchestrator.experiments.reproduce.papers.rodriguez.presenting import SAVINGS, over_rounds, published
from orchestrator.experiments.reproduce.papers.rodriguez.trials import (
    ANTNET,
    AS_TRANCAS,
    CURVES,
    FORAGER,
    each_curve,
)
from orchestrator.experiments.reproduce.rows import Row, grouped, having, means, summarise, where
from orchestrator.results.figures.charts import Bars, Chart, Lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STAND_IN = (
    "The lattice is our reading of the paper's description: switches with horizontal, vertical and diagonal links. The "
    "paper gives no rates, no length of its runs and no tie-break for its baseline. Our flows have rate 10."
)
_LARGE_SETUP = "lattice:8 with its 64 flows, for 1,000 rounds and seeds 1 to 3."
_TABLE_3 = published(
    {"curve": "log", "saving": 12.16, "hops": 9.70},
    {"curve": "linear", "saving": 0, "hops": 9},
    {"curve": "cubic", "saving": 70.08, "hops": 9.88},
)
_FIGURE_4 = published({"curve": "log", "unused": 96, "most_flows": 29})
_RUN = ("curve", "protocol", "seed")


def _large(quick: bool) -> list[Trial]:
    return each_curve("lattice:4", None, 100, (1, 2)) if quick else each_curve("lattice:8", None, 1000, (1, 2, 3))


def _small(curve: str, quick: bool) -> list[Trial]:
    trials = each_curve("lattice:5", None, 30 if quick else 5000, (1,))
    return [trial for trial in trials if trial.arguments["curve"] == curve]


def _occupation(rows: list[Row]) -> list[Row]:
    """For each run, how its flows share the links. A link counts once, with the flows of both its directions."""
    totals = []
    for place, flows in _flows_on_links(rows).items():
        counts = list(flows.values())
        used = [count for count in counts if count]
        measures = {"links": len(counts), "unused": len(counts) - len(used), "most_flows": max(counts)}
        totals.append({**dict(zip(_RUN, place, strict=True)), **measures})
    return totals


def _flows_on_links(rows: list[Row]) -> dict[tuple[str, ...], Counter[tuple[str, str]]]:
    runs = {}
    for place, links in grouped(having(rows, "flows"), _RUN).items():
        runs[place] = flows = Counter[tuple[str, str]]()
        for link in links:
            flows[min(link["from"], link["to"]), max(link["from"], link["to"])] += link["flows"]
    return runs


def _maps(rows: list[Row]) -> list[Output]:
    caption = "The links, those that no flow uses, the most flows on one, and the saving against spf in per cent."
    summary = summarise(_occupation(rows) + rows, ("curve", "protocol"), ("links", "unused", "most_flows", "saving"))
    return [Table(summary, caption=caption), Drawing(functools.partial(_draw_maps, rows))]


def _draw_maps(rows: list[Row]) -> "Figure":
    from matplotlib.figure import Figure

    from orchestrator.results.figures.style import BLUE, INK, PALE, TWO_COLUMNS
    from topologies.loading import read_network

    places = {node.name: node.position or (0, 0) for node in read_network(rows[0]["network"]).nodes}
    runs = _flows_on_links(rows)
    most = max(count for flows in runs.values() for count in flows.values())
    figure = Figure((TWO_COLUMNS, 0.45 + 0.68 * TWO_COLUMNS / len(runs)), layout="constrained")
    for number, ((curve, protocol, _), flows) in enumerate(runs.items(), 1):
        axes = figure.add_subplot(1, len(runs), number, aspect="equal")
        for (a, b), count in flows.items():
            xs, ys = zip(places[a], places[b], strict=True)
            if count:
                axes.plot(xs, ys, color=BLUE, linewidth=5 * count / most, solid_capstyle="round")
            else:
                axes.plot(xs, ys, color=PALE, linewidth=0.6, linestyle=":", zorder=1)
        axes.plot(*zip(*places.values(), strict=True), "o", color=INK, markerfacecolor="white", markersize=4, mew=0.6)
        axes.set_title(f"{protocol}, {curve} curve", size=7.5)
        axes.set_axis_off()
    figure.supxlabel(f"Flows go from left to right. The widest line carries {most}, and a dotted one none.", size=7)
    return figure


def _figure_4(rows: list[Row]) -> list[Output]:
    runs = {place: Counter(flows.values()) for place, flows in _flows_on_links(rows).items()}
    most = {case[:2]: max(max(counts) for place, counts in runs.items() if place[:2] == case[:2]) for case in runs}
    shares = [
        {**dict(zip(_RUN, place, strict=True)), "flows": flows, "links": counts[flows]}
        for place, counts in runs.items()
        for flows in range(most[place[:2]] + 1)
    ]
    paper = published({"curve": "log", "flows": 0, "links": _FIGURE_4[0]["unused"]})
    histogram = summarise(shares, ("curve", "protocol", "flows"), ("links",), paper)
    panels = [
        Lines(
            means(
                [row for row in where(histogram, curve=curve) if row["protocol"] in protocols],
                "flows",
                "links",
                by="protocol",
            ),
            title=f"{curve} curve",
            x_label="Flows on a link",
            y_label="Links",
            y_limits=(0, None),
        )
        for protocols in ((ANTNET, AS_TRANCAS), (FORAGER,))
        for curve in CURVES
    ]
    totals = summarise(_occupation(rows), ("curve", "protocol"), ("links", "unused", "most_flows"), _FIGURE_4)
    return [
        Table(histogram, caption="How many links carry each number of flows."),
        Table(totals, "totals", "The links, those that no flow uses, and the most flows on one."),
        Chart(panels),
    ]


def _table_3(rows: list[Row]) -> list[Output]:
    measures = ("saving", "hops", "early_saving", "saving_random_ties")
    summary = summarise(rows, ("curve", "protocol"), measures, _TABLE_3)
    labels = {"saving": "Saving against spf (%)", "hops": "Mean path length (hops)"}
    panels = [Bars(means(summary, "curve", y, by="protocol"), y_label=label) for y, label in labels.items()]
    return [Table(summary, caption=f"hops is the mean length of a path. {SAVINGS}"), Chart(panels), *over_rounds(rows)]


def _map_entry(number: int, curve: str, verdict: Verdict, reason: str) -> Entry:
    return Entry(
        f"rodriguez-figure-{number}",
        f"Figure {number}",
        f"The lattice's links under the {curve} curve",
        verdict,
        reason,
        setup="lattice:5 with its 25 flows, for 5,000 rounds. It shows the routing of seed 1, so it has no interval.",
        stand_in=_STAND_IN,
        trials=functools.partial(_small, curve),
        present=_maps,
    )


FIGURE_1 = _map_entry(
    1,
    "log",
    Verdict.AGREES,
    (
        "Flows gather on short, shared paths and leave many links unused, most clearly under Trancas's reading. "
        "antnet leaves 31 of the 82 unused, and 38 as Trancas."
    ),
)
FIGURE_2 = _map_entry(2, "cubic", Verdict.AGREES, "Flows spread over all but 8 links, the vertical ones too.")
FIGURE_3 = _map_entry(
    3,
    "linear",
    Verdict.AGREES,
    (
        "Nearly every flow takes a shortest path, with no regard to the links that it shares. The paths are within 1% "
        "of the shortest, and 29 links are unused."
    ),
)
FIGURE_4 = Entry(
    "rodriguez-figure-4",
    "Figure 4",
    "How many links carry each number of flows",
    Verdict.DIFFERS,
    reason=(
        "The curves leave links unused in the paper's order: log, linear, cubic. But under the log curve antnet has "
        "not yet gathered the flows as far as the paper's when our runs end. We have 51, 46 and 7 unused. The paper's "
        "log run has 96, and up to 29 flows on a link; as Trancas we reach 66 and 12."
    ),
    setup=_LARGE_SETUP,
    stand_in=_STAND_IN,
    trials=_large,
    present=_figure_4,
)
TABLE_3 = Entry(
    "rodriguez-table-3",
    "Table 3",
    "Savings and path lengths on the lattice",
    Verdict.DIFFERS,
    reason=(
        "The cubic saving is near the paper's. Under the other curves antnet is still above spf after 1,000 rounds, "
        "and our spf is a hard baseline for the log curve, because its tie-break already gathers the flows. Against "
        "shortest paths with random ties, antnet loses 20% under the log curve, or 8% as Trancas, and its cubic "
        "saving is only 27%. Under the linear curve it loses 4.5%."
    ),
    setup=_LARGE_SETUP,
    stand_in=_STAND_IN,
    trials=_large,
    present=_table_3,
)
