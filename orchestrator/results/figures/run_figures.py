"""Which figures a run has, and the drawing of each by its name."""

from collections.abc import Callable

from matplotlib.figure import Figure

from orchestrator.results.figures import packet_charts, run_charts, schedule_charts
from orchestrator.results.figures.drawing import notice
from orchestrator.results.figures.figure_files import Drawings
from orchestrator.results.outcome import Outcome
from orchestrator.results.saved.report_files import OF_PACKETS, OF_SERIES, OF_WIRES
from orchestrator.schema.report import Report


def figures(report: Report, outcome: Outcome, draw_map: Callable[[], Figure]) -> Drawings:
    """The map is the caller's to draw, since only that needs the network itself."""
    drawings: Drawings = {
        "convergence": lambda: run_charts.convergence(report),
        "occupation": lambda: run_charts.occupation(report, outcome),
        "map": draw_map,
        "stretch": lambda: run_charts.stretch(report, outcome),
        "delivery": lambda: packet_charts.delivery(report),
        "delay": lambda: packet_charts.delay(report),
        "series": lambda: _over_time(report, of_links=False),
        "timeline": lambda: _over_time(report, of_links=True),
    }
    wired = ("map",) if "radio" in report else OF_WIRES
    names = (*OF_PACKETS * ("packets" in report), *wired, *OF_SERIES * ("series" in report))
    return {name: drawings[name] for name in names}


def _over_time(report: Report, *, of_links: bool) -> Figure:
    steps, midnight = report["series"]["steps"], report["series"]["midnight"]
    if not steps or not report["links"]:
        return notice("No step of the series was played on any link")
    if of_links:
        return schedule_charts.timeline(steps, report["links"], midnight)
    limit = next((row["value"] for row in report.get("limits", ()) if row["limit"] == "max_utilisation"), None)
    name = run_charts.protocol_label(report)
    return schedule_charts.power_and_load(steps, midnight, name, report.get("power_unit"), limit)
