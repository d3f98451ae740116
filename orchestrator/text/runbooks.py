"""What the check of a schedule's actions has found, as text."""

from orchestrator.schema.schedule import Planned
from orchestrator.text.phrases import several


def describe_runbook(document: Planned) -> str:
    """With what it takes for granted of the routers."""
    if not (found := document.get("runbook")) or not found["actions"]:
        return ""
    if count := found["breach_count"]:
        return f"the {found['actions']:,} actions are NOT SAFE at {several(count, 'moment')}"
    routed = f" ({several(found['states'], 'further state')}, load up to {found['utilisation']:.1%})" * bool(
        found["states"]
    )
    return (
        f"the {found['actions']:,} actions keep the limits{routed}, if a woken port works within "
        f"{found['wake_ahead_seconds']:g} s and a new cost is everywhere within {found['stage_seconds']:g} s"
        + "; with the costs not given, packets may loop for a moment"
        * found["assumed_costs"]
    )
