"""Section 5.2: three traffic matrices on NSFNet.

Figures 6 and 7 time the fall from the power's peak, and not the saving against spf, because under the linear curve
there is no such saving.
"""

import functools

from orchestrator.experiments.reproduce.entry import Entry, Output, Table, Trial, Verdict, grid
from orchestrator.experiments.reproduce.papers.rodriguez.presenting import SAVINGS, over_rounds, published
from orchestrator.experiments.reproduce.papers.rodriguez.trials import (
    ANTNET,
    CURVES,
    EARLY_ROUNDS,
    MATRICES,
    NSFNET,
    RATE,
    each_curve,
    route,
)
from orchestrator.experiments.reproduce.rows import Row, means, summarise, where
from orchestrator.results.figures.charts import Bars, Chart

_SETUP = "each matrix and curve for 5,000 rounds, or 2,000 on the full mesh, with seeds 1 to 3."
_STAND_IN = (
    "NSFNet is sndlib/nobel-us. The paper lists neither its coasts nor its rates, nor how long it ran. Our coasts are "
    "Seattle, Palo-Alto and San-Diego, and Ithaca, Princeton, Washington and Pittsburgh, and our flows have rate 10."
)
# For each matrix, under the log, linear and cubic curves.
_SAVINGS = {"coast to coast": (23.03, 0, 10.61), "intra coast": (6.60, 0, 0), "full mesh": (29.52, 0, 13.00)}
_LONGER = {"coast to coast": (14.58, 0, 20.83), "intra coast": (20.00, 0, 0), "full mesh": (14.42, 0, 0.70)}
_TABLE_4 = published(
    *(
        {"traffic": matrix, "curve": curve, "saving": saving, "longer": longer}
        for matrix in MATRICES
        for curve, saving, longer in zip(CURVES, _SAVINGS[matrix], _LONGER[matrix], strict=True)
    )
)
_BY = ("traffic", "curve", "protocol")
_FULL_MESH, _LARGE_RATE = "full mesh", 1000


def _size(matrix: str, quick: bool) -> tuple[int, tuple[int, ...]]:
    """The rounds and the seeds. A round of the full mesh has eight times the ants of the others."""
    return (30, (1, 2)) if quick else (2000 if matrix == _FULL_MESH else 5000, (1, 2, 3))


def _matrices(quick: bool) -> list[Trial]:
    return [trial for matrix in MATRICES for trial in each_curve(NSFNET, matrix, *_size(matrix, quick))]


def _rates(quick: bool) -> list[Trial]:
    """The usual rate needs no runs of its own: those of table 4 pass through the same round."""
    rounds, seeds = _size(_FULL_MESH, quick)
    return [
        trial
        for rate, length in ((RATE, rounds), (_LARGE_RATE, min(rounds, EARLY_ROUNDS)))
        for trial in grid(
            route,
            network=NSFNET,
            traffic=_FULL_MESH,
            rate=rate,
            curve=("log", "linear"),
            protocol=ANTNET,
            rounds=length,
            seed=seeds,
        )
    ]


def _by_matrix(summary: list[Row], measure: str, label: str, *, least: float | None = None) -> list[Bars]:
    return [
        Bars(
            means(where(summary, traffic=matrix), "curve", measure, by="protocol"),
            title=matrix,
            y_label=label,
            y_limits=(least, None),
        )
        for matrix in MATRICES
    ]


def _table_4(rows: list[Row]) -> list[Output]:
    summary = summarise(rows, _BY, ("saving", "longer"), _TABLE_4)
    panels = _by_matrix(summary, "saving", "Saving against spf (%)") + _by_matrix(summary, "longer", "Longer paths (%)")
    return [
        Table(summary, caption="In per cent: the saving against spf, and how much longer the paths are than spf's."),
        Table(summarise(rows, _BY, ("saving", "early_saving", "saving_random_ties")), "savings", SAVINGS),
        Chart(panels),
        *over_rounds(rows),
    ]


def _table_4_by_rate(rows: list[Row]) -> list[Output]:
    paper = [{**row, "early_saving": row["saving"]} for row in where(_TABLE_4, traffic=_FULL_MESH)]
    summary = summarise(rows, ("curve", "protocol", "rate"), ["early_saving"], paper)
    panels = [
        Bars(
            means(where(summary, curve=curve), "rate", "early_saving", by="protocol"),
            title=f"full mesh, {curve} curve",
            x_label="Each flow's rate",
            y_label="Saving against spf (%)",
        )
        for curve in ("log", "linear")
    ]
    return [
        Table(summary, caption=f"The saving against spf after {EARLY_ROUNDS:,} rounds, in per cent."),
        Chart(panels),
    ]


def _rounds_to(percent: int, rows: list[Row]) -> list[Output]:
    measure = f"rounds_to_{percent}"
    summary = summarise(rows, _BY, (measure,), published({"rounds_to_90": "usually under 1,000"}))
    caption = (
        f"The round at which the power has made {percent}% of its fall, from the peak that the first random ants "
        "cause to its lowest after that. forager has no such peak."
    )
    return [Table(summary, caption=caption), Chart(_by_matrix(summary, measure, f"Rounds to {percent}%", least=0))]


def _rounds_entry(number: int, percent: int, verdict: Verdict, reason: str) -> Entry:
    return Entry(
        f"rodriguez-figure-{number}",
        f"Figure {number}",
        f"Rounds to {percent}% of the best saving on NSFNet",
        verdict,
        reason,
        setup=_SETUP,
        stand_in=_STAND_IN,
        trials=_matrices,
        present=functools.partial(_rounds_to, percent),
    )


FIGURE_6 = _rounds_entry(
    6,
    90,
    Verdict.DIFFERS,
    "Most cases need under 1,000 rounds, as in the paper. But the full mesh is not the slowest of our matrices.",
)
FIGURE_7 = _rounds_entry(
    7,
    99,
    Verdict.DIFFERS,
    "As in the paper, 99% usually takes far longer than 90%. But our intra-coast matrix, on which there is much more "
    "to save than on the paper's, is slow under the log curve.",
)
TABLE_4 = Entry(
    "rodriguez-table-4",
    "Table 4",
    "Savings and path lengths on NSFNet",
    Verdict.DIFFERS,
    reason=(
        "On the full mesh under the log curve, antnet gains only with Trancas's reading of equation 9, and far less "
        "than in the paper. The other matrices are our own. Under the log and cubic curves antnet saves 9.7 and 23.9% "
        "from coast to coast, against 23.0 and 10.6%, and 29.0 and 47.8% within each coast, against 6.6 and 0%. "
        "Under the linear curve it loses up to 2.1%."
    ),
    setup=_SETUP,
    stand_in=_STAND_IN,
    trials=_matrices,
    present=_table_4,
)
TABLE_4_BY_RATE = Entry(
    "rodriguez-table-4-rates",
    "Table 4 at another rate",
    "Whether the scale of the rates explains the difference",
    Verdict.DIFFERS,
    reason=(
        "Under the log curve the scale of the rates changes the size of the loss against spf, but it stays a loss. It "
        "is 7.7% at rate 10 and 3.8% at rate 1,000."
    ),
    setup=f"the full mesh at rates {RATE} and 1,000, after 1,000 rounds, with seeds 1 to 3.",
    stand_in=_STAND_IN,
    trials=_rates,
    present=_table_4_by_rate,
)
