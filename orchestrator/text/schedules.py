"""A checked schedule as text for an engineer."""

from collections.abc import Sequence

from orchestrator.schema.schedule import Failure, Findings, QuietLink, ScheduleResult, Sleep
from orchestrator.text import sleep
from orchestrator.text.lists import first_rows, some
from orchestrator.text.phrases import several
from orchestrator.text.runbooks import describe_runbook
from orchestrator.text.tables import table
from orchestrator.text.unseen_days import describe_unseen
from topologies.durations import duration_text

_MOST_PERIODS = 3
_KINDS = {"cable": "a cable", "link": "a link", "router": "a router", "risk": "a shared risk"}
_READINGS = {"bundle": "bundled", "routed": "routed"}


def schedule_text(document: ScheduleResult) -> str:
    lines = [f"  {name:<15}{text}" for name, text in findings(document)]
    saved = [(name, *cells) for name, cells in saved_rows(document)]
    heading = "saved" if document["safe"] else "saved, were it safe"
    failures = table(failure_headings(document), failure_rows(document), align_numbers=False)
    parts = ["\n".join([title(document), *lines]), failures, table((heading, "kWh", "money", "kg CO₂"), saved)]
    if rows := sleep_table(document, _MOST_PERIODS):
        parts.append(first_rows(("link", "which", "ports", "asleep"), rows, "--json or --out", align_numbers=False))
    return "\n\n".join(parts)


def title(document: ScheduleResult) -> str:
    method = "a given schedule" if document["method"] == "check" else document["method"]
    span = "every day" if document["daily"] else f"from {document['start']} to {document['end']}"
    span += f", by the clock of {document['timezone']}" if document["timezone"] else ""
    return (
        f"{document['network']}: {method} on {document['equipment']}, {several(len(document['steps']), 'step')} {span}"
    )


def findings(document: ScheduleResult) -> list[tuple[str, str]]:
    """What an engineer asks first, as a label and a sentence each."""
    watts, from_loads = document["all_awake_energy"] / document["hours"], bool(document.get("proof"))
    rows = [
        ("verdict", _verdict(document) + _proviso(document)),
        *(("broken", row["text"]) for row in document["broken"]),
        ("overloaded", describe_overload(document)),
        *(("warning", text) for text in warnings(document)),
        *_proof_rows(document),
        *(("assumes", text) for text in (parallel_assumption(document), *document["assumptions"])),
        ("unseen days", describe_unseen(document["unseen_days"])),
        ("limits", _limits(document)),
        ("asleep", sleep.port_hours(document)),
        (
            "search",
            "stopped before its end; the schedule is as safe, but a longer --time-limit may save more"
            * document["timed_out"],
        ),
        ("with a matrix", _with_matrix(document)),
        ("saving", f"{document['saving']:z.2%} of the whole network's {watts:,.0f} W ({sleep.optics_cases(document)})"),
        ("bound", _bound(document)),
        ("worst load", "at most " * from_loads + sleep.worst_load(document["worst_load"])),
        ("weak today", _excused(document["excused"], from_loads)),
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
        return f"To apply it, carry out actions.csv{_proviso(document) if warnings(document) else ''}."
    reason = "the load on some links is not checked" if document["safe"] else "the schedule is NOT SAFE"
    return f"Do not apply actions.csv: {reason}."


def describe_failure(failure: Failure) -> str:
    cuts, load = failure["routers_cut_off"], failure["utilisation"]
    effects = [f"cuts {several(cuts, 'router')} off"] * bool(cuts)
    effects += [f"loads {sleep.direction_name(failure)} to {load:.1%}"] * (not cuts or load > 1)
    return f"losing {_failed(failure)} at {failure['time']} {' and '.join(effects)}"


def describe_against_today(failure: Failure) -> str:
    today = _effect(failure["all_awake_routers_cut_off"], failure["all_awake_utilisation"])
    return f"{describe_failure(failure)} (today: {today})"


def failure_headings(document: Findings) -> list[str]:
    bounded = ", at most" if document.get("proof") else ""
    return ["worst failure", *(text + bounded for text in ("with the schedule", "same today", "worst today"))]


def failure_rows(document: Findings) -> list[tuple[str, str, str, str]]:
    """Under `failure_headings`. Today is the network with everything awake, and a share is its highest load."""
    rows, worse = [], "MAY BE WORSE: " if document.get("proof") else "WORSE: "
    for row in document["failures"]:
        worst, today = row["worst"], row["all_awake_worst"]
        ours = worse * bool(row["worse_steps"]) + describe_failure(worst) if worst else "-"
        same = _effect(worst["all_awake_routers_cut_off"], worst["all_awake_utilisation"]) if worst else "-"
        kind = row["kind"] + " (not asked)" * (not row["asked"])
        rows.append((kind, ours, same, _effect(today["routers_cut_off"], today["utilisation"])))
    return rows


def parallel_assumption(document: Findings) -> str:
    if not (parallel := document["parallel"]):
        return ""
    taken, other = parallel["taken_as"], _other_reading(parallel["taken_as"])
    where = some([" – ".join(pair) for pair in parallel["between"]], 2)
    harmless = f"; it breaks no limit if they are {_READINGS[other]}" * (not parallel["broken_otherwise"])
    return f"the parallel cables of {where} are {_READINGS[taken]}, which the file does not say{harmless}"


def warnings(document: Findings) -> list[str]:
    proof = document.get("proof")
    return [*(proof["warnings"] if proof else ()), *parallel_warnings(document)]


def parallel_warnings(document: Findings) -> list[str]:
    if not (parallel := document["parallel"]):
        return []
    other = _other_reading(parallel["taken_as"])
    return [
        f"if the parallel cables are {_READINGS[other]} (--parallel {other}), {row['text']}"
        for row in parallel["broken_otherwise"]
    ]


def describe_overload(document: ScheduleResult) -> str:
    if not (steps := document["overloaded_steps"]):
        return ""
    worst = max(steps, key=lambda step: step["utilisation"])
    where = f"{sleep.direction_name(worst)} reaches {worst['utilisation']:.1%} at {worst['time']}"
    return f"the limit on load is passed in {several(len(steps), 'step')} even with everything awake: {where}"


def saved_rows(document: ScheduleResult) -> list[tuple[str, list[str]]]:
    spans = {"a day": document["saved"]["day"], "a year": document["saved"]["year"]}
    return [(name, [*map(_figure, (row["kwh"], row["money"], row["co2_kg"]))]) for name, row in spans.items()]


def sleep_table(document: ScheduleResult, most_periods: int) -> list[tuple[str, str, str, str]]:
    """The links that go off altogether come first, since they change the routing."""
    sizes = {_link_of(row): row["members"] for row in document["quietest"]["links"]}
    rerouted = {_link_of(row) for row in document["sleeps"] if row["whole_link"]}
    rows = []
    for row in sorted(document["sleeps"], key=lambda row: _link_of(row) not in rerouted):
        link, size = _link_of(row), sizes[_link_of(row)]
        ports = " / ".join(" ".join(names) or "?" for names in (row["source_ports"], row["target_ports"]))
        periods = [_period(start, end, document) for start, end in row["periods"]]
        when = "all the time" if row["always"] else some(periods, most_periods)
        members = _members(row, size) + " (link off)" * row["whole_link"]
        rows.append((link + f", {size} members" * (size > 1), members, "-" if ports == "? / ?" else ports, when))
    return rows


def _link_of(row: Sleep | QuietLink) -> str:
    return sleep.link_name((row["from"], row["to"]), row.get("link"))


def _proof_rows(document: Findings) -> list[tuple[str, str]]:
    if not (proof := document.get("proof")):
        return []
    totals = f" and the totals of {several(proof['routers_with_totals'], 'router')}" * bool(
        proof["routers_with_totals"]
    )
    proved = (
        f"each load here is a bound for every traffic matrix that agrees with the links' counters{totals}; "
        "only the power of carrying traffic comes from an estimated matrix"
    )
    unknown = some(proof["unknown_links"], 8)
    return [
        ("from loads", proved),
        ("no counters", unknown and f"{unknown}: while a link's load is not known, it is taken to be full"),
    ]


def _with_matrix(document: Findings) -> str:
    if not (proof := document.get("proof")) or (share := proof["with_matrix"]) is None:
        return ""
    more = (
        f"about {share:.1%} might sleep" if share > document["asleep_share"] + 5e-4 else "probably no more would sleep"
    )
    return f"{more} if the matrix were known; that is planned on the estimated one, and not proved"


def _verdict(document: ScheduleResult) -> str:
    every = " for every matrix that agrees with the loads" if document.get("proof") else ""
    if document["broken"] and every:
        return f"NOT SAFE as far as the loads can prove: it may break {several(len(document['broken']), 'limit')}"
    if document["broken"]:
        return f"NOT SAFE: it breaks {several(len(document['broken']), 'limit')}"
    if document["overloaded_steps"]:
        return "NOT SAFE at the overloaded steps, where no schedule could be; it keeps the limits at all others"
    if unlimited := document["unlimited_links"]:
        links = several(unlimited, "link")
        return f"it keeps the limits, but LOAD IS NOT CHECKED on {links} with no capacity; see --capacity"
    if kinds := document["limits"]["survive"]:
        failures = f"no failure of {_either(kinds)} is worse than today"
        return f"safe{every}: every step was routed and keeps the limits, and {failures}"
    return f"it keeps the limits at every step{every}, but holds no reserve for a failure; --reserve does"


def _limits(document: ScheduleResult) -> str:
    limits, headroom = document["limits"], document["headroom"]
    parts = [
        f"load up to {limits['max_utilisation']:.0%}",
        f"{several(limits['max_changes'], 'change')} a link and day",
    ]
    parts += [f"a reserve for {_either(limits['survive'])}"] if limits["survive"] else []
    parts += [f"sleep only in {limits['sleep_between']}"] * bool(limits["sleep_between"])
    parts += [f"at least {duration_text(limits['min_hold'])} between changes"] * bool(limits["min_hold"])
    parts += [] if limits["max_added_delay_ms"] is None else [f"{limits['max_added_delay_ms']:g} ms of added delay"]
    return ", ".join(parts + [f"{headroom:.0%} headroom"] * bool(headroom))


def _bound(document: ScheduleResult) -> str:
    if document["optimal"]:
        return "no schedule within the limits saves more"
    if document["saving_bound"] is None:
        return ""
    return f"no schedule within the limits, under any routing, saves more than {document['saving_bound']:.2%}"


def _excused(failures: list[Failure], from_loads: bool) -> str:
    links = [_failed(failure) for failure in failures]
    doubt = "is not proved to" if from_loads else "does not always"
    return f"even with everything awake, the network {doubt} survive losing {some(links)}" * bool(links)


def _proviso(document: ScheduleResult) -> str:
    if not document["safe"]:
        return ""
    proof = document.get("proof")
    doubt = ", but see the WARNING on the counters" if proof and proof["warnings"] else ""
    if not (parallel := document["parallel"]):
        return doubt
    only = "but ONLY if" if parallel["broken_otherwise"] else "assuming that"
    return f", {only} the parallel cables are {_READINGS[parallel['taken_as']]}{doubt}"


def _other_reading(taken_as: str) -> str:
    return "routed" if taken_as == "bundle" else "bundle"


def _either(kinds: Sequence[str]) -> str:
    *others, last = (_KINDS[kind] for kind in kinds)
    return f"{', '.join(others)} or {last}" if others else last


def _failed(failure: Failure) -> str:
    start = {"cable": "a cable of ", "link": "", "router": "router ", "risk": "the group "}[failure["kind"]]
    return start + sleep.link_name(failure["failed"], failure.get("failed_name"))


def _effect(cut_off: int, utilisation: float) -> str:
    return f"{several(cut_off, 'router')} cut off, " * bool(cut_off) + f"{utilisation:.1%}"


def _members(row: Sleep, size: int) -> str:
    """Their numbers, where it is not plain which are meant."""
    first, last = row["members"][0], row["members"][-1]
    if last - first + 1 == size:
        return "all"
    return f"no. {first if first == last else f'{first}–{last}'}"


def _period(start: str, end: str, document: ScheduleResult) -> str:
    """Within one day the clock is enough, but an end that is earlier by the clock must not look like a slip."""
    if document["hours"] > 24:
        return f"{start} to {end}"
    start, end = start.split()[-1], end.split()[-1]
    if end.startswith("00:00") and not end.startswith("00:00:"):
        return f"{start} to midnight"
    return f"{start} to {end}" + " next day" * (end <= start)


def _figure(value: float) -> str:
    return f"{value:z,.0f}" if abs(value) >= 100 else f"{value:z.2f}"
