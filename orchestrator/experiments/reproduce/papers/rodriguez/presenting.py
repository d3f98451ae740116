"""What several of the paper's items show in the same way."""

from orchestrator.experiments.reproduce.entry import Output, Table
from orchestrator.experiments.reproduce.papers.rodriguez.trials import ANTNET, AS_TRANCAS, EARLY_ROUNDS
from orchestrator.experiments.reproduce.rows import Row, grouped, means, summarise
from orchestrator.results.figures.charts import Chart, Trace

SAVINGS = (
    f"Savings are in per cent: against spf at the end, against spf after {EARLY_ROUNDS:,} rounds (early), and at "
    "the end against shortest paths with random ties."
)


def published(*rows: Row) -> list[Row]:
    """The paper's numbers stand beside both readings of its algorithm, and not beside `forager`."""
    return [{**row, "protocol": protocol} for row in rows for protocol in (ANTNET, AS_TRANCAS)]


def over_rounds(rows: list[Row]) -> list[Output]:
    """It shows whether a run that ends short of the paper's saving was still on its way there."""
    summary = summarise(rows, ("traffic", "curve", "protocol", "round"), ("saving_then",))
    panels = [
        Trace(
            means(group, "round", "saving_then", by="protocol"),
            title=", ".join(filter(None, (traffic, f"{curve} curve"))),
            x_label="Rounds (ants per flow)",
            y_label="Saving against spf (%)",
            log_x=True,
            y_limits=(
                max(-100, 1.2 * min(row["mean"] for row in group) - 2),
                1.2 * max(row["mean"] for row in group) + 2,
            ),
        )
        for (traffic, curve), group in grouped(summary, ("traffic", "curve")).items()
    ]
    caption = "The saving against spf along the way, in per cent."
    return [Table(summary, "rounds", caption), Chart(panels, "rounds")]
