"""The page and the figures of several saved runs."""

from pathlib import Path

from orchestrator.results.figures.figure_files import Rendered, rendered
from orchestrator.results.figures.markup import figure, figures_table, html_page, table, tag
from orchestrator.results.figures.publishing import Published, check_destination, write_pages
from orchestrator.results.figures.side_by_side import SideBySide
from orchestrator.results.saved.report_files import PAGE
from orchestrator.schema.sweep import Summary
from orchestrator.text import experiments

_CAPTION = (
    "Means with 95% intervals, over the runs that differ only in their seed. A cross or a thin line is the median."
)


def publish_runs(document: Summary, folder: Path) -> Published:
    drawings = SideBySide.of_summary(document).figures()
    check_destination(folder, drawings)
    figures = rendered(drawings)
    return write_pages(folder, {PAGE: _page(document, figures)}, figures)


def _page(document: Summary, figures: Rendered) -> str:
    title = f"{len(document['results'])} runs side by side"
    tables, remarks = experiments.summary_parts(document)
    shown = (figure(figures, name, wide=len(tables) > 1 or name != "convergence") for name in figures)
    runs = [(row["folder"], row["network"], row["protocol"], str(row["seed"])) for row in document["results"]]
    parts = [
        tag("h1", title),
        tag("p", _CAPTION),
        tag("div", *shown, style="figures"),
        *(figures_table(name, cells) for name, cells in tables.items()),
        table("Remarks", ("",), [(text,) for text in remarks]),
        table("Runs", ("Folder", "Network", "Counted as", ">Seed"), runs),
    ]
    return html_page(title, parts)
