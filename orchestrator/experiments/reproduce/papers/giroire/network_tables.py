"""Section 6.2, figure 6: the compression of the tables that routing a backbone gives."""

import statistics

from orchestrator.experiments.reproduce.entry import Entry, Output, Table, Trial, Verdict, grid
from orchestrator.experiments.reproduce.papers.giroire import networks
from orchestrator.experiments.reproduce.papers.giroire.compressing import HEURISTICS, METHODS, RATIO, compressed
from orchestrator.experiments.reproduce.rows import Row, grouped, quantiles, samples_of, spreads, summarise
from orchestrator.results.figures.charts import Boxes, Chart

_SECONDS = 5.0
_FIGURE_6: list[Row] = [
    {"network": "atlanta", "method": "ilp", "median_compression": 81},
    *(
        {"network": network, "method": "direction", "median_compression": median}
        for network, median in {"atlanta": 81, "germany50": 83, "zib54": 86, "ta2": 86}.items()
    ),
]


def compress_tables(network: str, traffic: str | None, seconds: float | None, seed: int) -> list[Row]:
    """A row for each router and method. Without `seconds` for each table, `ilp` is left out."""
    from orchestrator.model.limits import Limits
    from orchestrator.planning.deadline import NEVER
    from orchestrator.planning.sleep import planning
    from orchestrator.planning.sleep.problem import SleepProblem

    problem = SleepProblem(networks.backbone(network, traffic, seed), Limits())
    tables = problem.ports(planning.METHODS["classic"](problem, NEVER, seed).routes)
    return [
        {"router": router, "method": method, **compressed(table, method, seconds or 0)}
        for method in (METHODS if seconds else HEURISTICS)
        for router, table in zip(problem.names, tables, strict=True)
        if table
    ]


def _trials(quick: bool) -> list[Trial]:
    return [
        *grid(compress_tables, network=networks.SMALL, traffic=None, seconds=0.5 if quick else _SECONDS, seed=1),
        *grid(
            compress_tables, network=networks.LARGE, traffic="gravity", seconds=None, seed=range(1, 3 if quick else 6)
        ),
    ]


def _present(rows: list[Row]) -> list[Output]:
    medians = [
        {"network": network, "method": method, "median_compression": statistics.median(samples_of(run, "compression"))}
        for (network, method, _), run in grouped(rows, ("network", "method", "seed")).items()
    ]
    panels = [
        Boxes(spreads(part, "method", "compression"), title=network, y_label=RATIO, y_limits=(0, 102))
        for (network,), part in grouped(rows, ["network"]).items()
    ]
    return [
        Table(
            summarise(medians, ("network", "method"), ["median_compression"], _FIGURE_6),
            caption="The median over the routers of the share of the rules saved, in per cent.",
        ),
        Table(quantiles(rows, ("network", "method"), "compression"), "quartiles", "Over all routers and seeds."),
        Chart(panels),
    ]


FIGURE_6 = Entry(
    "giroire-figure-6",
    "Figure 6",
    "Compression of the tables of four backbones",
    Verdict.AGREES,
    reason="The medians of direction are 79, 84, 86 and 87% on atlanta, germany50, zib54 and ta2, against 81, 83, 86 "
    "and 86%. On atlanta it equals ilp. A default rule alone saves 30 to 42 points less.",
    setup=f"Every link is awake and no table is limited. atlanta has its own demands, and ilp has {_SECONDS:g} s for "
    "each of its tables. The others have seeds 1 to 5.",
    stand_in=networks.TRAFFIC,
    trials=_trials,
    present=_present,
)
