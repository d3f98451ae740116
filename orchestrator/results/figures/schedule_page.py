"""The page of a schedule: one file that needs no network and no script."""

from orchestrator.results.figures import schedule_charts
from orchestrator.results.figures.figure_files import rendered
from orchestrator.results.figures.markup import Html, figure, headline, html_page, table, tag
from orchestrator.results.figures.network_map import NetworkMap
from orchestrator.results.figures.style import paper_style
from orchestrator.schema.schedule import QuietLink, ScheduleResult
from orchestrator.text import schedules
from orchestrator.text.unseen_days import unseen_rows
from topologies.model import Network, Pair

_MOST_PERIODS = 14


def schedule_page(network: Network, document: ScheduleResult) -> str:
    findings = schedules.findings(document)
    year = dict(schedules.saved_rows(document))["a year"]
    proviso = "" if document["safe"] else ", were it safe"
    figures = [
        ("Saving", f"{document['saving']:z.1%}", f"of the whole network's energy{proviso}"),
        ("Asleep", f"{document['asleep_share']:.1%}", "of the port-hours"),
        ("Energy", f"{year[0]} kWh", "saved in a year"),
        ("Money", year[1], f"a year, at {document['saved']['price']:g} a kWh"),
        ("CO₂", f"{year[2]} kg", "a year"),
    ]
    if (unseen := document["unseen_days"]) and unseen["tested"]:
        figures.append(("Unseen days", f"{unseen['broken']} of {unseen['tested']}", "break a limit"))
    troubles = [text for name, text in findings if name in ("verdict", "broken", "overloaded")]
    alerts = [] if schedules.is_usable(document) else [schedules.advice(document), *troubles]
    alerts += [f"Warning: {text}." for text in schedules.warnings(document)]
    excused = [(schedules.describe_failure(row), str(row["steps"])) for row in document["excused"]]
    doubt = "is not proved to" if document.get("proof") else "does not"
    parts = [
        tag("h1", document["network"]),
        tag("p", schedules.title(document).removeprefix(f"{document['network']}: ") + "."),
        *(tag("p", text, style="alert") for text in alerts),
        headline(figures),
        table("Findings", ("", ""), findings),
        table(
            "The worst failure of each kind, beside today's network with everything awake",
            [heading.capitalize() for heading in schedules.failure_headings(document)],
            schedules.failure_rows(document),
        ),
        table(
            "Each day, under a schedule that was made without it",
            ("From", ">Asleep", ">Worst load", "Limits broken"),
            unseen_rows(document["unseen_days"]),
        ),
        _figures(network, document),
        table(
            "Which ports sleep when",
            ("Link", "Which members", "Ports", "Asleep"),
            schedules.sleep_table(document, _MOST_PERIODS),
        ),
        table(f"Links whose failure even today's network {doubt} survive", ("At its worst", ">Steps"), excused),
        table("Notes", ("",), [(note,) for note in document["notes"]]),
    ]
    return html_page(schedules.title(document), parts)


def _merged(rows: list[QuietLink]) -> list[QuietLink]:
    """The map has one line between two routers, for all the links that join them."""
    merged: dict[Pair, QuietLink] = {}
    for row in rows:
        if other := merged.get((row["from"], row["to"])):
            other["members"] += row["members"]
            other["awake_members"] += row["awake_members"]
            other["load"] += row["load"]
            other["asleep"] &= row["asleep"]
            other["capacity"] = other["capacity"] and row["capacity"] and other["capacity"] + row["capacity"]
        else:
            merged[row["from"], row["to"]] = row.copy()
    return list(merged.values())


def _figures(network: Network, document: ScheduleResult) -> Html:
    quietest = document["quietest"]
    with paper_style():
        network_map = NetworkMap(network, _merged(quietest["links"]), document["rate_unit"])
    svgs = rendered({"map": lambda: network_map.figure(any_letters=True), **schedule_charts.figures(document)}, ["svg"])
    load = "load under the estimated matrix" if document.get("proof") else "load"
    fullest = "its highest bound on a load" if document.get("proof") else "the load of its fullest link"
    captions = {
        "map": f"The network at {quietest['time']}, when the most ports sleep. A link's width is its {load}.",
        "power": f"What the whole network draws, on an axis that does not start at 0, and {fullest}.",
        "timeline": "The awake members of each link. The number in brackets is how many it has.",
    }
    wide = {"map": network_map.wide, "power": False, "timeline": True}
    figures = (figure(svgs, name, name.title(), caption, wide=wide[name]) for name, caption in captions.items())
    return tag("div", *figures, style="figures")
