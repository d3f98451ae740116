"""What a sleep plan risks, as text for people: single failures, and links that sleep in one direction only."""

from collections.abc import Sequence

from orchestrator.schema.sleep_plan import SleepPlan, WorstCut, WorstLoad
from orchestrator.text.phrases import several

_LISTED = 3
_RULE = "Nothing wakes, and the flows that crossed the failed link take the shortest awake paths, as an IGP would."


def failures(plans: Sequence[SleepPlan]) -> list[str]:
    """Sentences on the worst failures of one plan, or of all the periods of a day."""
    if not any(plan["failures"]["tried"] for plan in plans):
        return []
    loads = [(plan, worst) for plan in plans if (worst := plan["failures"]["worst_load"])]
    cuts = [(plan, cut) for plan in plans if (cut := plan["failures"]["worst_cut"])]
    return [
        _load(*max(loads, key=lambda pair: pair[1]["utilisation"]))
        if loads
        else "No link that a failure leaves awake has a capacity, so none is overloaded.",
        _cut(*max(cuts, key=lambda pair: pair[1]["share"])) if cuts else "No single failure cuts a flow off.",
        _RULE,
    ]


def one_way(plans: Sequence[SleepPlan]) -> list[str]:
    if not (count := max((plan["asleep_one_way"] for plan in plans), default=0)):
        return []
    links = f"{'Up to ' * (len(plans) > 1)}{several(count, 'link')} sleep{'s' * (count == 1)}"
    return [
        f"{links} in one direction only, which no real port can do. --symmetric puts whole links to sleep, and "
        "`antlab plan schedule` plans for real ports."
    ]


def _load(plan: SleepPlan, worst: WorstLoad) -> str:
    count = plan["failures"]["overloading"]
    text = f"{_if_it_fails(plan, worst)}, {' → '.join(worst['link'])} is loaded to {worst['utilisation']:.0%}"
    if not count:
        return f"{text}. No single failure overloads a link."
    return f"{text}. {_share_of_failures(count, plan)} overload{'s' * (count == 1)} a link."


def _cut(plan: SleepPlan, worst: WorstCut) -> str:
    count = plan["failures"]["cutting_off"]
    flows = sorted(worst["flows"], key=lambda flow: -flow["rate"])
    names = ", ".join(f"{flow['from']} → {flow['to']}" for flow in flows[:_LISTED])
    more = f" and {len(flows) - _LISTED:,} more" if len(flows) > _LISTED else ""
    return (
        f"{_if_it_fails(plan, worst)}, that cuts off {worst['share']:.0%} of the traffic: {names}{more}. "
        f"{_share_of_failures(count, plan)} cut{'s' * (count == 1)} flows off."
    )


def _if_it_fails(plan: SleepPlan, worst: WorstLoad | WorstCut) -> str:
    when = f" at {plan['level']:.0%} of the traffic" if "level" in plan else ""
    return f"If {' – '.join(worst['failed'])} fails{when}"


def _share_of_failures(count: int, plan: SleepPlan) -> str:
    return f"{count} of {several(plan['failures']['tried'], 'single failure')}"
