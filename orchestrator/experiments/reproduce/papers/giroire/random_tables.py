"""Section 6.1, figures 1 to 4: the compression of random tables."""

import statistics
from collections.abc import Iterable

from orchestrator.experiments.reproduce.entry import Entry, Output, Table, Trial, Verdict, grid
from orchestrator.experiments.reproduce.papers.giroire.compressing import HEURISTICS, METHODS, RATIO, compressed
from orchestrator.experiments.reproduce.rows import Row, grouped, means, summarise, where
from orchestrator.results.figures.charts import Chart, Lines

# The paper does not say what it holds fixed in figures 2 and 3. Five ports give the 23% that it reports for `default`.
_PORTS, _DENSITY, _NODES_IN_FIGURE_3 = 5, 0.5, 12
_SECONDS, _QUICK_SECONDS = 4.0, 0.2
_MEASURES = ("compression", "at_most", "proved")
_CAPTION = (
    "The share of the rules saved, in per cent. For ilp, at_most is the solver's bound on that, and proved is the "
    "percentage of tables that it solved to the end."
)
_FIGURE_1: list[Row] = [
    {"tables": tables, "ports": ports, "method": method, "compression": ratio}
    for tables, ratios in {
        "small": {"default": (53, 15), "greedy": (59, 23), "direction": (59, 23), "ilp": (68, 32)},
        "large": {"default": (49, 11), "greedy": (55, 16), "direction": (52, 14)},
    }.items()
    for method, ends in ratios.items()
    for ports, ratio in zip((2, 9), ends, strict=True)
]
_FIGURE_3: list[Row] = [
    {"method": "default", "compression": "about 23"},
    {"method": "greedy", "compression": "about 30"},
    {"method": "direction", "compression": "about 30"},
    {"method": "ilp", "compression": "4 to 10 more than the heuristics"},
]


def compress_random(nodes: int, ports: int, density: float, seconds: float | None, seed: int) -> list[Row]:
    """A row for each method, on the same table. Without `seconds` for it, `ilp` is left out."""
    from orchestrator.planning.sleep.random_tables import random_table

    table = random_table(nodes, ports, density, seed)
    methods, size = (METHODS, "small") if seconds else (HEURISTICS, "large")
    return [{"tables": size, "method": m, **compressed(table, m, seconds or 0)} for m in methods if table]


def _small(
    quick: bool,
    nodes: int | Iterable[int],
    ports: int | Iterable[int] = _PORTS,
    density: float | Iterable[float] = _DENSITY,
    tables: int = 5,
) -> list[Trial]:
    seconds, seeds = (_QUICK_SECONDS, 2) if quick else (_SECONDS, tables)
    return grid(compress_random, nodes=nodes, ports=ports, density=density, seconds=seconds, seed=range(1, seeds + 1))


def _large(quick: bool, nodes: int | Iterable[int], ports: int | Iterable[int] = _PORTS) -> list[Trial]:
    seeds = range(1, 3 if quick else 6)
    return grid(compress_random, nodes=nodes, ports=ports, density=_DENSITY, seconds=None, seed=seeds)


def _by_ports(quick: bool) -> list[Trial]:
    return _small(quick, 15, (2, 3, 5, 7, 9)) + _large(quick, 60 if quick else 450, range(2, 10))


def _by_nodes(quick: bool) -> list[Trial]:
    return _small(quick, range(5, 12), tables=10) + _large(quick, (50, 100) if quick else (50, 100, 250, 500, 1000))


def _by_density(quick: bool) -> list[Trial]:
    return _small(quick, _NODES_IN_FIGURE_3, density=(0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0))


def _against(x: str, label: str, rows: list[Row], paper: Iterable[Row] = ()) -> list[Output]:
    summary = summarise(rows, ("tables", x, "method"), _MEASURES, paper)
    panels = [
        Lines(
            means(part, x, "compression", by="method"),
            title=f"{size.capitalize()} tables",
            x_label=label,
            y_label=RATIO,
            y_limits=(0, None),
        )
        for (size,), part in grouped(summary, ["tables"]).items()
    ]
    return [Table(summary, caption=_CAPTION), Chart(panels)]


def _times(rows: list[Row]) -> list[Output]:
    # The tables of one setting differ a little in size, and are drawn together at their mean.
    timed = [
        {**row, "rules": round(statistics.fmean(other["rules"] for other in setting))}
        for setting in grouped(rows, ("nodes", "density")).values()
        for row in setting
    ]
    summary = summarise(sorted(timed, key=lambda row: row["rules"]), ("method", "rules"), ("ms", "proved"))
    panels = [
        Lines(
            means(part, "rules", "ms", by="method"),
            title=title,
            x_label="Rules in the table",
            y_label="Processor time (ms)",
            log_x=title == "Heuristics",
            log_y=True,
        )
        for title, part in (
            ("Heuristics", [row for method in HEURISTICS for row in where(summary, method=method)]),
            ("The programme, up to its time limit", where(summary, method="ilp")),
        )
    ]
    caption = "Processor time in ms. For ilp, proved is the percentage of tables solved within the time limit."
    return [Table(summary, caption=caption), Chart(panels)]


_SIZES = f"ilp has {_SECONDS:g} s for a table, where the paper allows an hour. The paper averages 10 or 20 tables."

FIGURE_1 = Entry(
    "giroire-figure-1",
    "Figure 1",
    "Compression of random tables by the number of ports",
    Verdict.AGREES,
    reason="On large tables every ratio is within about one point of the paper's, and on small ones within 4. Our "
    "ilp mostly reaches its time limit there, at 64 and 29% for 2 and 9 ports, against 68 and 32%.",
    setup=f"Five tables for each point, of density 0.5, with 15 and with 450 nodes. {_SIZES}",
    trials=_by_ports,
    present=lambda rows: _against("ports", "Ports", rows, _FIGURE_1),
)
FIGURE_2 = Entry(
    "giroire-figure-2",
    "Figure 2",
    "Compression of random tables by the number of nodes",
    Verdict.DIFFERS,
    reason="The methods rank as in the paper, but our greedy beats default on the smallest tables too, where the "
    "paper's loses: ours adds no wildcard for a single rule. From 50 to 1,000 nodes it falls from 32 to 24%, more "
    "than the paper's few points.",
    setup=f"Ten tables for each of 5 to 11 nodes, and five for 50 to 1,000. {_SIZES}",
    stand_in=f"The paper's text gives neither ports nor density. We use {_PORTS} ports and a density of {_DENSITY}.",
    trials=_by_nodes,
    present=lambda rows: _against("nodes", "Nodes", rows),
)
FIGURE_3 = Entry(
    "giroire-figure-3",
    "Figure 3",
    "Compression of random tables by their density",
    Verdict.DIFFERS,
    reason="Density matters little, as in the paper. But our heuristics save 32 to 40% against about 30%, on tables "
    "whose size is our guess. So ilp gains only up to 6 points on them, against 4 to 10, and from a density of 0.7 "
    "it reaches its time limit.",
    setup=f"Five tables for each of seven densities from 0.1 to 1. {_SIZES}",
    stand_in=f"The paper's text gives neither nodes nor ports. We use {_NODES_IN_FIGURE_3} nodes and {_PORTS} ports, "
    "which leave a default rule about as much to save as it reports.",
    trials=_by_density,
    present=lambda rows: _against("density", "Density", rows, _FIGURE_3),
)
FIGURE_4 = Entry(
    "giroire-figure-4",
    "Figure 4",
    "Time to compress a table",
    Verdict.DIFFERS,
    reason="As in the paper, the heuristics take linear time, and the programme's time grows exponentially. Ours are "
    "in Python and slower: half a million rules take 0.8 s by direction and 3.3 s by greedy, where the paper needs "
    "10 ms and 1 s for a million.",
    setup=f"The tables of figures 2 and 3, in processor time. {_SIZES}",
    trials=lambda quick: _by_nodes(quick) + _by_density(quick),
    present=_times,
)
