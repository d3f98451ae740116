"""Keeps a run in which a plug-in routed too little from looking like a success."""

from orchestrator.schema.report import Expectation, Report
from orchestrator.text.phrases import several

# A run of a fixed duration may end while the lab heals. Flows have this long after the last event.
_HEALING_SECONDS = 30.0


def routing_expectations(report: Report, *, has_duration: bool) -> list[Expectation]:
    """A row for the report's `expectations` if reachable flows were left without a route, and otherwise none."""
    if not report["unrouted"]:
        return []
    if packets := report.get("packets"):
        if packets["delivered"] or not packets["dropped"]:
            return []
        text = f"some packet is delivered, but none of {packets['sent']} was; check next_hop or forward"
    else:
        injected = [event["seconds"] for event in report["events"] if event["kind"] == "injected"]
        if has_duration and injected and report["seconds"] - injected[-1] < _HEALING_SECONDS:
            return []
        left = several(report["unrouted"], "flow")
        text = f"every reachable flow has a route, but {report['protocol']} left {left} without one; check next_hop"
    return [{"text": text, "met": False, "measured": None}]
