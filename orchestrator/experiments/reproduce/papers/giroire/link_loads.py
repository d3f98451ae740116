"""Figures 14 and 15: the distributions of the links' loads."""

import statistics
from collections.abc import Callable

from orchestrator.experiments.reproduce.entry import Entry, Output, Table, Verdict
from orchestrator.experiments.reproduce.papers.giroire import day_plans
from orchestrator.experiments.reproduce.rows import Row, grouped, having, samples_of, summarise, where
from orchestrator.results.figures.charts import Chart, Series, Steps

_PLACE = ("network", "period", "variant")
_FIGURE_14: list[Row] = [
    {"network": "germany50", "period": "D1", "variant": "classic", "most": "at most 15"},
    {"network": "germany50", "period": "D5", "variant": "classic", "most": "at most 50"},
    {"network": "germany50", "period": "D1", "variant": "earc-direction", "idle": 62},
    {"network": "germany50", "period": "D5", "variant": "earc-direction", "idle": 54, "over_50": 40},
    *({"network": n, "period": "D1", "variant": "classic", "over_10": "under 20"} for n in ("zib54", "ta2")),
    *({"network": n, "period": "D5", "variant": "classic", "over_30": "under 20"} for n in ("zib54", "ta2")),
]
_FIGURE_15: list[Row] = [
    {"network": "germany50", "period": "D1", "over_75": 30},
    {"network": "germany50", "period": "D5", "over_75": 52},
    {"network": "zib54", "period": "D1", "least": 2, "most": 86},
    {"network": "zib54", "period": "D5", "least": 6, "over_86": 19},
    *({"network": network, "over_50": "over 50"} for network in ("zib54", "ta2")),
]
_CAPTION = "Loads in per cent of the capacity. idle and over_N are the percentages of link directions at 0 and above N."


def _numbers(run: list[Row]) -> Row:
    loads = samples_of(run, "load")
    shares = {f"over_{level}": 100 * sum(load > level for load in loads) / len(loads) for level in (10, 30, 50, 75, 86)}
    middle = {"median": statistics.median(loads), "mean": statistics.fmean(loads)}
    return {"idle": 100 * loads.count(0) / len(loads), "least": min(loads), **middle, "most": max(loads), **shares}


def _cumulative(name: str, links: list[Row]) -> Series:
    loads = sorted(samples_of(links, "load"))
    return Series.of(name, [loads[0], *loads], [100 * count / len(loads) for count in range(len(loads) + 1)])


def _present(
    links: list[Row], curve: Callable[[Row], str], measures: tuple[str, ...], paper: list[Row]
) -> list[Output]:
    panels = [
        Steps(
            [_cumulative(name, own) for (name,), own in grouped(part, ["curve"]).items()],
            title=network,
            x_label="Load (% of capacity)",
            y_label="Link directions at or below (%)",
        )
        for (network,), part in grouped(({**row, "curve": curve(row)} for row in links), ["network"]).items()
    ]
    summary = summarise(day_plans.per_run(links, _PLACE, _numbers), _PLACE, measures, paper)
    return [Table(summary, caption=_CAPTION), Chart(panels)]


def _all_links(rows: list[Row]) -> list[Output]:
    measures = ("idle", "median", "mean", "most", "over_10", "over_30", "over_50")
    return _present(having(rows, "load"), lambda row: f"{row['variant']}, {row['period']}", measures, _FIGURE_14)


def _awake_links(rows: list[Row]) -> list[Output]:
    measures = ("least", "median", "mean", "most", "over_50", "over_75", "over_86")
    return _present(where(rows, asleep=False), lambda row: str(row["period"]), measures, _FIGURE_15)


_SETUP = f"{day_plans.SETUP} A curve pools the seeds, and the table gives the intervals."

FIGURE_14 = Entry(
    "giroire-figure-14",
    "Figure 14",
    "Loads of all links, by night and at the peak",
    Verdict.DIFFERS,
    reason="Sleep moves the load onto few links, as in the paper. Our capacities are roomier: with all awake, the "
    "fullest link of germany50 is at 30% at the peak, where the paper has up to 50%. So 60% of its directions are "
    "idle then, against 54%; by night it is 64% against 62%.",
    setup=_SETUP,
    stand_in=day_plans.STAND_IN,
    trials=lambda quick: day_plans.trials(quick, day_plans.COMPARED, ("D1", "D5")),
    present=_all_links,
)
FIGURE_15 = Entry(
    "giroire-figure-15",
    "Figure 15",
    "Loads of the awake links",
    Verdict.DIFFERS,
    reason="The loads grow from D1 to D5, but stay lower with our capacities. On germany50, 1% of the awake "
    "directions are above 75% by night and 25% at the peak, against 30 and 52%.",
    setup=_SETUP,
    stand_in=day_plans.STAND_IN,
    trials=lambda quick: day_plans.trials(quick, ("earc-direction",)),
    present=_awake_links,
)
