"""Figures 10 to 13: the distributions of the paths' stretch and delay."""

import functools
import statistics

from orchestrator.experiments.reproduce.entry import Entry, Output, Table, Verdict
from orchestrator.experiments.reproduce.papers.giroire import day_plans
from orchestrator.experiments.reproduce.rows import (
    Row,
    grouped,
    having,
    quantiles,
    samples_of,
    spreads,
    summarise,
)
from orchestrator.results.figures.charts import Boxes, Chart

_PLACE = ("network", "period", "variant")
_STRETCH: list[Row] = [
    {"period": "D1", "median": 2},
    {"period": "D5", "median": 1.3},
    *(
        {"network": n, "period": "D1", "upper_quartile": q}
        for n, q in {"germany50": 7, "zib54": 6, "ta2": 5.25}.items()
    ),
]
_DELAY: list[Row] = [
    {"variant": "classic", "median": 8, "most": 15},
    {"network": "germany50", "median": "11 to 16", "most": "under 50"},
    {"network": "zib54", "median": "9 to 14", "most": "about 40"},
    {"network": "ta2", "median": "10 to 14", "most": "about 40"},
]
_NUMBERS = ("median", "mean", "upper_quartile", "most")


def _distribution(rows: list[Row], measure: str, label: str, paper: list[Row]) -> list[Output]:
    def numbers(run: list[Row]) -> Row:
        return {**quantiles(run, (), measure)[0], "mean": statistics.fmean(samples_of(run, measure))}

    flows = [row for row in having(rows, measure) for _ in range(row["flows"])]
    series = "variant" if measure == "delay" else ""
    panels = [
        Boxes(spreads(part, "period", measure, by=series), title=network, y_label=label, y_limits=(0, None))
        for (network,), part in grouped(flows, ["network"]).items()
    ]
    summary = summarise(day_plans.per_run(flows, _PLACE, numbers), _PLACE, _NUMBERS, paper)
    return [
        Table(summary, caption=f"{label}: each measure is over one plan's flows, then averaged over the seeds."),
        Table(quantiles(flows, _PLACE, measure), "quartiles", "Over the flows of all seeds, as in the figure."),
        Chart(panels),
    ]


def _delays(number: int, network: str, verdict: Verdict, reason: str) -> Entry:
    return Entry(
        f"giroire-figure-{number}",
        f"Figure {number}",
        f"Delay of the paths on {network}",
        verdict,
        reason=reason,
        setup=f"{day_plans.SETUP} A link takes 1.8 ms as in the paper: on germany50 on average and in proportion to "
        "its length, and elsewhere exactly.",
        stand_in=day_plans.STAND_IN,
        trials=lambda quick: day_plans.trials(quick, day_plans.COMPARED, only=network),
        present=functools.partial(_distribution, measure="delay", label="Delay (ms)", paper=_DELAY),
    )


FIGURE_10 = Entry(
    "giroire-figure-10",
    "Figure 10",
    "Stretch of the paths",
    Verdict.DIFFERS,
    reason="By night the median is 2.1 to 2.5, near the paper's 2. At the peak it is 1.6 to 1.9 against 1.3, as more "
    "links stay asleep here. The night's upper quartile is 3.2 to 3.9 against 5.25 to 7, which we cannot explain.",
    setup=f"{day_plans.SETUP} Stretch is a path's hops under earc-direction over the fewest, where the paper divides "
    "by the hops of its classic routing.",
    stand_in=day_plans.STAND_IN,
    trials=lambda quick: day_plans.trials(quick, ("earc-direction",)),
    present=functools.partial(_distribution, measure="stretch", label="Stretch", paper=_STRETCH),
)
FIGURE_11 = _delays(
    11,
    "germany50",
    Verdict.AGREES,
    "The median is 7 ms with all links awake and 13 to 17 ms under earc-direction, against 8 and 11 to 16 ms. A "
    "plan's longest delay averages 35 to 43 ms, and the worst of all is just over the paper's 50 ms.",
)
FIGURE_12 = _delays(
    12,
    "zib54",
    Verdict.DIFFERS,
    "With all links awake the median is 7 ms, against 8. Under earc-direction it is 14 to 19 ms against 9 to 14, and "
    "the longest path takes 52 ms against about 40. The likely cause is that our links have room for longer detours "
    "(figure 15).",
)
FIGURE_13 = _delays(
    13,
    "ta2",
    Verdict.DIFFERS,
    "The medians are near the paper's: 7 ms against 8, and 12 to 16 ms against 10 to 14. But by night the longest "
    "path takes 58 ms against about 40, so the paper's 50 ms is not kept. The likely cause is that of figure 12.",
)
