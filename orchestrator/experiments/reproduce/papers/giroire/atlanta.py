"""Table 4: the programmes beside the heuristics, on the one network that is small enough."""

import time

from orchestrator.experiments.reproduce.entry import Entry, Output, Table, Trial, Verdict, grid
from orchestrator.experiments.reproduce.papers.giroire import networks
from orchestrator.experiments.reproduce.rows import Row, means, summarise
from orchestrator.results.figures.charts import Bars, Chart

_RULES, _SECONDS = (100, 750, 2000), 20.0
# Each method's saving, and its milliseconds for each size of table.
_PUBLISHED = {
    "ilp-default": (52.27, (641_940, 33_830, 23_640)),
    "ilp-multi": (52.27, (694_302, 486_759, 487_386)),
    "earc-direction": (40.91, (14, 14, 14)),
    "earc-lp": (40.91, (3381, 3311, 3300)),
}
_TABLE_4: list[Row] = [
    {"method": method, "rules": rules, "saving": saving, "ms": ms}
    for method, (saving, times) in _PUBLISHED.items()
    for rules, ms in zip(_RULES, times, strict=True)
]


def plan_atlanta(rules: int, method: str, seconds: float) -> list[Row]:
    from orchestrator.model.limits import Limits
    from orchestrator.planning.sleep.planning import plan_sleep

    network, began = networks.backbone(networks.SMALL, None), time.process_time()
    plan = plan_sleep(network, method, Limits(rules), seconds)
    row: Row = {"ms": 1000 * (time.process_time() - began), "timed_out": plan["timed_out"], "saving": None}
    if not plan["reason"]:
        row["saving"] = 100 * plan["asleep"] / len(plan["links"])
        if plan["gap"] is not None:
            row["at_most"] = 100 - (100 - row["saving"]) * (1 - plan["gap"])
    return [row]


def _trials(quick: bool) -> list[Trial]:
    return grid(plan_atlanta, rules=_RULES, method=tuple(_PUBLISHED), seconds=2.0 if quick else _SECONDS)


def _present(rows: list[Row]) -> list[Output]:
    summary = summarise(rows, ("rules", "method"), ("saving", "at_most", "ms"), _TABLE_4)
    labels = {"saving": "Link directions asleep (%)", "ms": "Processor time (ms)"}
    panels = [
        Bars(means(summary, "rules", y, by="method"), x_label="Rules in a table", y_label=label, log_y=y == "ms")
        for y, label in labels.items()
    ]
    caption = "Link directions asleep in per cent, the solver's bound on that, and processor time in ms."
    return [Table(summary, caption=caption), Chart(panels)]


TABLE_4 = Entry(
    "giroire-table-4",
    "Table 4",
    "The programmes and the heuristics on atlanta",
    Verdict.DIFFERS,
    reason="As in the paper, earc-lp saves what earc-direction does and takes longer, and the programmes save more. "
    "With our capacities all save more than there: 45 to 48% against 41%, and 55 to 59% against 52%. The programmes "
    "reach their time limit with a bound of 61%.",
    setup=f"SNDlib's demands, so one run for each cell and no interval. A plan has {_SECONDS:g} s, where the paper's "
    "take up to 12 minutes. The programmes start from the answer of best.",
    stand_in=networks.CAPACITIES,
    trials=_trials,
    present=_present,
)
