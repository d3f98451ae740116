"""The page of a comparison: one file that needs no network and no script."""

import functools

from orchestrator.results.figures.figure_files import Drawings, Rendered, rendered
from orchestrator.results.figures.markup import figure, figures_table, html_page, table, tag
from orchestrator.results.figures.side_by_side import MAIN, SideBySide
from orchestrator.schema.comparison import Comparison
from orchestrator.schema.figures import Measure
from orchestrator.text import experiments

_OTHERS: list[Measure] = [
    *("power", "stretch", "messages", "recovery", "recovery_loss"),
    *("delivery_ratio", "mean_delay", "median_delay"),
]
_AGAINST_PARAMETER = "Means with 95% intervals. A protocol that does not have the parameter is a level line."
_CAPTIONS = {
    "series": "The first seed, step by step: the mean power, and at each step's end the members awake and the load.",
    "convergence": "The mean power with its 95% interval. A marker shows where a protocol's last run converged.",
}


def comparison_page(document: Comparison) -> tuple[str, Rendered]:
    """The page, and the figures that are also saved as files."""
    charts, has_series = SideBySide.of_comparison(document), bool(document.get("series"))
    measures = [name for name in (MAIN["energy"] if has_series else _OTHERS) if name in charts.measures]
    drawings: Drawings = {name: functools.partial(charts.bars, name) for name in measures}
    saved, bars = rendered(charts.figures()), rendered(drawings, ["svg"])
    figures = [figure(saved, name, "", _AGAINST_PARAMETER, wide=True) for name in charts.of_parameters()]
    figures += [figure(saved, name, "", caption, wide=has_series) for name, caption in _CAPTIONS.items()]
    title, cells, remarks = experiments.comparison_parts(document)
    parts = [
        tag("h1", document["network"]),
        tag("p", f"{title}."),
        figures_table("Figures", cells),
        tag("div", *figures, *(figure(bars, name) for name in bars), style="figures"),
        table("Remarks", ("",), [(text,) for text in (*remarks, *(f"Note: {note}" for note in document["notes"]))]),
    ]
    return html_page(title, parts), saved
