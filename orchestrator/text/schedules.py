"""A checked schedule as text for an engineer."""

from orchestrator.schema.schedule import Failure, ScheduleResult
from orchestrator.text import sleep
from orchestrator.text.lists import first_rows, some
from orchestrator.text.phrases import several
from orchestrator.text.runbooks import describe_runbook
from orchestrator.text.tables import table

_MOST_PERIODS = 3


def schedule_text(document: ScheduleResult) -> str:
    lines = [f"  {name:<15}{text}" for name, text in findings(document)]
    saved = [(name, *cells) for name, cells in saved_rows(document)]
    heading = "saved" if document["safe"] else "saved, were it safe"
    parts = ["\n".join([title(document), *lines]), table((heading, "kWh", "money", "kg CO₂"), saved)]
    if rows := sleep_table(document, _MOST_PERIODS):
        parts.append(first_rows(("link", "members", "ports", "asleep"), rows, "--json or --out", align_numbers=False))
    return "\n\n".join(parts)


def title(document: ScheduleResult) -> str:
    method = "a given schedule" if document["method"] == "check" else document["method"]
    span = "every day" if document["daily"] else f"from {document['start']} to {document['end']}"
    return (
        f"{document['network']}: {method} on {document['equipment']}, {several(len(document['steps']), 'step')} {span}"
    )


def findings(document: ScheduleResult) -> list[tuple[str, str]]:
    """What an engineer asks first, as a label and a sentence each."""
    load, failure = document["worst_load"], document["worst_failure"]
    watts = document["all_awake_energy"] / document["hours"]
    rows = [
        ("verdict", _verdict(document)),
        *(("broken", row["text"]) for row in document["broken"]),
        ("overloaded", describe_overload(document)),
        ("limits", _limits(document)),
        ("asleep", sleep.port_hours(document)),
        ("saving", f"{document['saving']:z.2%} of the whole network's {watts:,.0f} W ({sleep.optics_cases(document)})"),
        ("bound", _bound(document)),
        ("worst load", sleep.worst_load(load)),
        ("worst failure", describe_failure(failure) if failure else ""),
        ("excused", _excused(document["excused"])),
        ("between steps", describe_runbook(document)),
        ("added delay", f"at most {document['added_delay_ms']:.3g} ms" if document["added_delay_ms"] else ""),
    ]
    return [(name, text) for name, text in rows if text]


def is_usable(document: ScheduleResult) -> bool:
    """A schedule can keep every limit only because its links have no capacity to check against."""
    return document["safe"] and not document["unlimited_links"]


def advice(document: ScheduleResult) -> str:
    """What to do with a saved schedule's list of actions."""
    if is_usable(document):
        return "To apply it, carry out actions.csv."
    reason = "the load on some links is not checked" if document["safe"] else "the schedule is NOT SAFE"
    return f"Do not apply actions.csv: {reason}."


def describe_failure(failure: Failure) -> str:
    if failure["routers_cut_off"]:
        effect = f"cuts {several(failure['routers_cut_off'], 'router')} off"
    else:
        effect = f"loads {' → '.join(failure['link'])} to {failure['utilisation']:.1%}"
    return f"losing {' – '.join(failure['failed'])} at {failure['time']} {effect}"


def describe_overload(document: ScheduleResult) -> str:
    if not (steps := document["overloaded_steps"]):
        return ""
    worst = max(steps, key=lambda step: step["utilisation"])
    where = f"{' → '.join(worst['link'])} reaches {worst['utilisation']:.1%} at {worst['time']}"
    return f"the limit on load is passed in {several(len(steps), 'step')} even with everything awake: {where}"


def saved_rows(document: ScheduleResult) -> list[tuple[str, list[str]]]:
    spans = {"a day": document["saved"]["day"], "a year": document["saved"]["year"]}
    return [(name, [*map(_figure, (row["kwh"], row["money"], row["co2_kg"]))]) for name, row in spans.items()]


def sleep_table(document: ScheduleResult, most_periods: int) -> list[tuple[str, str, str, str]]:
    """The links that go off altogether come first, since they change the routing."""
    sizes = {(row["from"], row["to"]): row["members"] for row in document["quietest"]["links"]}
    rerouted = {(row["from"], row["to"]) for row in document["sleeps"] if row["whole_link"]}
    rows = []
    for row in sorted(document["sleeps"], key=lambda row: (row["from"], row["to"]) not in rerouted):
        first, last, size = row["members"][0], row["members"][-1], sizes[row["from"], row["to"]]
        members = f"{first if first == last else f'{first}–{last}'} of {size}" + " (link off)" * row["whole_link"]
        ports = " / ".join(" ".join(names) or "?" for names in (row["source_ports"], row["target_ports"]))
        periods = [" to ".join(_short(time, document) for time in period) for period in row["periods"]]
        when = "all the time" if row["always"] else some(periods, most_periods)
        rows.append((f"{row['from']} – {row['to']}", members, "-" if ports == "? / ?" else ports, when))
    return rows


def _verdict(document: ScheduleResult) -> str:
    if document["broken"]:
        return f"NOT SAFE: it breaks {several(len(document['broken']), 'limit')}"
    if document["overloaded_steps"]:
        return "NOT SAFE at the overloaded steps, where no schedule could be; it keeps the limits at all others"
    if unlimited := document["unlimited_links"]:
        links = several(unlimited, "link")
        return f"it keeps the limits, but LOAD IS NOT CHECKED on {links} with no capacity; see --capacity"
    if document["limits"]["reserve"]:
        return "safe: every step was routed, with each single failure, and keeps the limits"
    return "it keeps the limits at every step, but holds no reserve for a failure; --reserve does"


def _limits(document: ScheduleResult) -> str:
    limits, headroom = document["limits"], document["headroom"]
    parts = [
        f"load up to {limits['max_utilisation']:.0%}",
        f"{several(limits['max_changes'], 'change')} a link and day",
    ]
    parts += ["a reserve for any one link's failure"] * limits["reserve"]
    parts += [] if limits["max_added_delay_ms"] is None else [f"{limits['max_added_delay_ms']:g} ms of added delay"]
    return ", ".join(parts + [f"{headroom:.0%} headroom"] * bool(headroom))


def _bound(document: ScheduleResult) -> str:
    if document["optimal"]:
        return "no schedule within the limits saves more"
    if document["saving_bound"] is None:
        return ""
    stopped = "; the search was stopped before its end" * document["timed_out"]
    return f"no schedule within the limits, under any routing, saves more than {document['saving_bound']:.2%}{stopped}"


def _excused(failures: list[Failure]) -> str:
    links = [" – ".join(failure["failed"]) for failure in failures]
    return f"the whole network does not always survive losing {some(links)}" * bool(links)


def _short(time: str, document: ScheduleResult) -> str:
    """Within one day, the clock is enough."""
    return time.split()[-1] if document["hours"] <= 24 else time


def _figure(value: float) -> str:
    return f"{value:z,.0f}" if abs(value) >= 100 else f"{value:z.2f}"
