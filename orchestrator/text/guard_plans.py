"""A plan for the guard as text for an engineer."""

from orchestrator.schema.guard_plan import Expected, GuardPlan
from orchestrator.text.lists import first_rows, some
from orchestrator.text.phrases import several
from orchestrator.text.sleep import link_name


def guard_plan_text(document: GuardPlan) -> str:
    title = (
        f"{document['network']}: a guard's plan on {document['equipment']}, "
        f"from the traffic of {document['start']} to {document['end']}"
    )
    off, delay = document["off"], document["added_delay_ms"]
    findings = [
        ("verdict", _verdict(document)),
        *(("warning", text) for text in document["warnings"]),
        *(("assumes", text) for text in document["assumptions"]),
        ("limits", _limits(document)),
        ("links off", f"up to {len(off)} of {document['links']}" if off else "none: bundles are only trimmed"),
        ("in the past", _saving(document["expected"])),
        ("only trimming", _saving(document["trimming_alone"]) * bool(off)),
        ("from loads", "the choice of links and the saving rest on an estimated matrix, and safety does not"),
        ("added delay", f"at most {delay:.3g} ms" * (delay > 1e-9)),
        ("search", "stopped before its end; the plan is as safe, but a longer --time-limit may save more"),
    ]
    shown = {"from loads": document["estimated"], "search": document["timed_out"]}
    lines = [f"  {name:<15}{text}" for name, text in findings if text and shown.get(name, True)]
    rows = [
        (
            str(stage),
            link_name((link["from"], link["to"]), None),
            str(link["members"]),
            f"{link['provable_share']:.0%}",
            f"{link['worst_load']:.1%}",
            some([str(len(costs)) for costs in link["draining_costs"]]),
        )
        for stage, link in enumerate(off, 1)
    ]
    headings = ("stage", "link that goes off", "members", "provable", "worst load then", "cost steps")
    return "\n\n".join(["\n".join([title, *lines]), *([first_rows(headings, rows)] if rows else [])])


def _verdict(document: GuardPlan) -> str:
    if unlimited := document["unlimited_links"]:
        return f"LOAD IS NOT CHECKED on {several(unlimited, 'link')} with no capacity; see --capacity"
    proved = "for any traffic matrix, a port sleeps only while the counters prove that the loads keep the limit"
    if document["limits"]["reserve"]:
        return f"{proved}, and that no failure of a cable or a link is worse than today"
    return f"{proved}; it holds no reserve for a failure, and --reserve does"


def _limits(document: GuardPlan) -> str:
    limits, clock = document["limits"], f" ({document['timezone']})" * bool(document["timezone"])
    parts = [f"load up to {100 * limits['max_utilisation']:g}%"]
    parts += ["a reserve for a cable or a link"] * limits["reserve"]
    parts += [f"sleep only in {limits['sleep_between']}{clock}"] * bool(limits["sleep_between"])
    parts += [] if limits["max_added_delay_ms"] is None else [f"{limits['max_added_delay_ms']:g} ms of added delay"]
    return ", ".join(parts)


def _saving(expected: Expected) -> str:
    asleep = f"{expected['asleep_share']:.1%} of the port-hours would have slept"
    woken = f"; the links would have woken {several(expected['run_outs'], 'time')}" * bool(expected["run_outs"])
    return f"{asleep}, saving {expected['saved_watts']:z,.0f} W ({expected['saving']:z.2%}){woken}"
