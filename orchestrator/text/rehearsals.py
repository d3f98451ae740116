"""A rehearsal as text for people."""

from orchestrator.schema.rehearsal import Rehearsal, Row
from orchestrator.text.tables import table


def rehearsal_text(document: Rehearsal) -> str:
    timers, rows, igp = document["timers"], _rows(document), document["igp"]
    unmet = [text for row in rows for text in row["unmet"]]
    changes = [row for row in rows if row["stages"] or row["lost"] or row["different"]]
    compared, different = sum(row["next_hops"] for row in rows), sum(row["different"] for row in rows)
    lines = {
        "played": f"{len(document['steps'])} steps in {document['seconds']:.1f} s",
        "next hops": f"{different} of {compared:,} differ from igp's" if different else f"all {compared:,} equal igp's",
        "probes": f"{document['lost']:,} of {document['probes']:,} lost, "
        f"with one every {_ms(document['probe_interval'])} between each two routers",
        "conditions": f"NOT MET {unmet[0]}" if unmet else "all were met in time",
        "settling": _settling(document),
        "waking": (wait := document["worst_adjacency_seconds"]) and f"{igp} takes a woken link up within {wait:.1f} s",
        "failure": _failure(document["failure"]),
        "timers": f"hello {timers['hello_seconds']} s, dead {timers['dead_seconds']} s, "
        f"SPF after {timers['spf_delay_ms']} ms and at most every {timers['spf_hold_ms']} ms",
    }
    title = f"{document['network']} on {document['routers']} {igp} routers ({document['software']})"
    text = "\n".join([title, *(f"  {name:<12}{line}" for name, line in lines.items() if line)])
    headings = ("time", "change", "stages", "settled in ms", "lost", "differ")
    cells = [
        (row["time"], _what(row), row["stages"], round(1000 * row["settle_seconds"]), row["lost"], row["different"])
        for row in changes
    ]
    return f"{text}\n\n{table(headings, cells)}" if cells else text


def first_fault(document: Rehearsal) -> str:
    """What makes the rehearsal fail; empty if nothing does. Loss during the failure and its repair does not."""
    for row in _rows(document):
        if row["unmet"]:
            return row["unmet"][0]
        if row["differences"]:
            one = row["differences"][0]
            kernel, igp = (" and ".join(hops) or "no route" for hops in (one["kernel"], one["igp"]))
            return f"at {row['time']}, {one['router']}'s next hop to {one['to']} is {kernel}, but igp's is {igp}"
        if not row["settled"]:
            return f"at {row['time']}, {document['igp']} did not settle in time on the routes that its costs give"
        if row["lost"] and row["kind"] in ("step", "end"):
            return f"at {row['time']}, {row['lost']} of {row['probes']} probes were lost"
    return ""


def _rows(document: Rehearsal) -> list[Row]:
    failure = document["failure"]
    return [*document["steps"], document["end"], *((failure, failure["repair"]) if failure else ())]


def _settling(document: Rehearsal) -> str:
    median, worst = document["median_settle_seconds"], document["worst_settle_seconds"]
    return (
        "no whole link sleeps or wakes"
        if median is None or worst is None
        else f"median {_ms(median)}, worst {_ms(worst)}"
    )


def _failure(row: Row | None) -> str:
    if not row:
        return ""
    outage = f" (no pair for more than {_ms(row['longest_outage'])})" if row["lost"] else ""
    link = " – ".join(row["shut"][0])
    return f"{link} cut at {row['time']}: settled in {_ms(row['settle_seconds'])}, {row['lost']} probes lost{outage}"


def _what(row: Row) -> str:
    verbs = {"failure": ("", "cut"), "repair": ("mend", "")}.get(row["kind"], ("wake", "shut"))
    parts = (
        f"{verb} {' – '.join(links[0]) if len(links) == 1 else f'{len(links)} links'}"
        for verb, links in zip(verbs, (row["woken"], row["shut"]), strict=True)
        if links
    )
    return ", ".join(parts) or "none"


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms"
