"""Figures 7 to 9: the day, the routers that overflow without a limit, and the links asleep within one."""

from orchestrator.experiments.reproduce.entry import Entry, Output, Table, Verdict
from orchestrator.experiments.reproduce.papers.giroire import day_plans
from orchestrator.experiments.reproduce.rows import Row, grouped, means, summarise
from orchestrator.results.figures.charts import Bars, Chart, Lines

_FIGURE_8: list[Row] = [
    {"network": "germany50", "period": "D5", "overloaded": 0, "overloaded_share": 0},
    {"network": "germany50", "overloaded_share": "up to 10"},
    {"network": "zib54", "overloaded_share": "up to 11"},
    {"network": "ta2", "overloaded_share": "up to 16"},
]
_FIGURE_9: list[Row] = [
    {"network": "zib54", "variant": "ear", "saving": "no plan"},
    {"network": "ta2", "variant": "ear", "saving": "no plan"},
    {"network": "ta2", "variant": "earc-default", "saving": "no plan"},
    # The text gives one range for all the heuristics.
    *(
        {"network": network, "variant": "earc-direction", "period": period, "saving": saving}
        for network, ends in {"germany50": (65, 52), "zib54": (56, 46)}.items()
        for period, saving in zip(("D1", "D5"), ends, strict=True)
    ),
]


def _overloaded(rows: list[Row]) -> list[Output]:
    summary = summarise(rows, ("network", "period"), ("overloaded", "overloaded_share"), _FIGURE_8)
    panels = [
        Bars(means(part, "period", "overloaded"), title=network, y_label="Routers over the limit", y_limits=(0, None))
        for (network,), part in grouped(summary, ["network"]).items()
    ]
    return [Table(summary, caption="The routers that need too many rules, in number and in per cent."), Chart(panels)]


def _savings(rows: list[Row]) -> list[Output]:
    summary = summarise(rows, ("network", "period", "variant"), ["saving"], _FIGURE_9)
    numbered = [{**row, "period": day_plans.PERIODS.index(row["period"]) + 1} for row in summary]
    panels = [
        Lines(
            means(part, "period", "saving", by="variant"),
            title=network,
            x_label="Period, D1 to D5",
            y_label="Link directions asleep (%)",
            y_limits=(25, 75),
        )
        for (network,), part in grouped(numbered, ["network"]).items()
    ]
    caption = "Link directions asleep, in per cent. count is the number of seeds that had a plan."
    return [Table(summary, caption=caption), Chart(panels)]


FIGURE_7 = Entry(
    "giroire-figure-7",
    "Figure 7",
    "A day's traffic and its five periods",
    Verdict.CANNOT_BE_RUN,
    reason="It is a measurement of a France Telecom link, which is not public. Our periods are those of plan sleep "
    "--day.",
)
FIGURE_8 = Entry(
    "giroire-figure-8",
    "Figure 8",
    "Routers that need over 750 rules if tables have no limit",
    Verdict.DIFFERS,
    reason="Routers overflow on all three networks, as in the paper, but two to three times as many: up to 30, 35 "
    "and 35% on germany50, zib54 and ta2, against 10, 11 and 16%. The paper runs an earlier heuristic for this "
    "figure, on other traffic.",
    setup="Seeds 1 and 2. We run the heuristic of section 5 with no limit, where the paper runs an earlier one.",
    stand_in=day_plans.STAND_IN,
    trials=lambda quick: day_plans.trials(quick, ("no limit",)),
    present=_overloaded,
)
FIGURE_9 = Entry(
    "giroire-figure-9",
    "Figure 9",
    "Links asleep during the day",
    Verdict.DIFFERS,
    reason="The same methods have no plan as in the paper, and with all wildcards the limit costs no saving. But "
    "ours changes less over the day: 60 to 66% on germany50 and 49 to 52% on zib54, against 52 to 65% and 46 to 56%. "
    "Our links have more room at the peak (figure 14). On zib54 a default rule alone saves 8 to 14 points less, "
    "where the paper's is close.",
    setup=day_plans.SETUP,
    stand_in=day_plans.STAND_IN,
    trials=lambda quick: day_plans.trials(quick, tuple(name for name in day_plans.VARIANTS if name != "classic")),
    present=_savings,
)
