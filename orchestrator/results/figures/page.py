"""The page of a saved run: one file that needs no network and no script."""

import functools

from orchestrator.model.link_details import awake_capacity
from orchestrator.results.figures import markup, packet_page
from orchestrator.results.figures.figure_files import Rendered
from orchestrator.results.figures.markup import Html, headline, html_page, table, tag
from orchestrator.results.figures.network_map import NetworkMap
from orchestrator.results.figures.packet_charts import WINDOW_SECONDS
from orchestrator.results.outcome import Outcome, has_failed, has_igp, injected, is_overloaded, lacks_routes
from orchestrator.results.pauses import is_pace
from orchestrator.results.saved.runs import SavedRun
from orchestrator.schema.ends import Ends
from orchestrator.schema.report import Link, Report
from orchestrator.schema.sleep import Series
from orchestrator.text import clock, phrases, sleep
from orchestrator.text.phrases import amount, several

_LISTED = 8
_MOST_EVENTS = 50


def page_text(run: SavedRun, outcome: Outcome, network_map: NetworkMap, svgs: Rendered) -> str:
    report = run.report
    stand_ins = [(number, name) for name, number in network_map.stand_ins.items()]
    packets, wired = "packets" in report, "radio" not in report
    parts = [
        tag("h1", report["network"]),
        tag("p", _setting(report)),
        *(tag("p", text, style="alert") for text in _alerts(report, outcome)),
        *([headline(packet_page.headline(report))] if packets else ()),
        *(_series(report, svgs) if "series" in report else ()),
        *([headline(_power_figures(report, outcome))] if wired else ()),
        _figures(report, outcome, network_map, svgs),
        table("Limits", ("",), [(sleep.limit(row),) for row in report.get("limits", ())]),
        _expectations(report),
        _events(report),
        *((packet_page.drops(report), packet_page.flows(report)) if packets else ()),
        *((_links(report, outcome), _flows(report, outcome)) if wired else ()),
        table("Names that the PNG and PDF maps give as numbers", ("Label", "Router"), stand_ins),
        _provenance(run),
    ]
    return html_page(phrases.title(report), parts)


def _setting(report: Report) -> str:
    sizes = (len(report["routers"]), "router"), (len(report["links"]) // 2, "link"), (len(report["flows"]), "flow")
    rounds = f"{report['rounds']:.1f} rounds and " if report["rounds"] else ""
    ending = f"{'Converged' if report['converged'] else 'Stopped before it converged,'} after {rounds}"
    counts = [several(*size) for size in sizes]
    if "radio" in report:
        counts = [several(len(report["routers"]), "mobile router"), counts[-1]]
    return (
        f"{phrases.protocol(report)} on {report['engine']}, seed {report['seed']}, with {', '.join(counts)}. "
        f"{'Packets were forwarded for ' if 'packets' in report else ending}"
        f"{report['seconds']:.1f} s{' of virtual time' if report['engine'] == 'sim' else ''}."
    )


def _alerts(report: Report, outcome: Outcome) -> list[str]:
    down = [router["name"] for router in report["routers"] if not router["up"]]
    cut = [link for link in report["links"] if has_failed(link) and link["from"] not in down and link["to"] not in down]
    # On a radio, routes come and go all the time.
    unrouted, unreachable = ([], []) if "radio" in report else (outcome.unrouted, outcome.unreachable)
    troubles = {
        "Expectations not met": [row["text"] for row in report.get("expectations", ()) if not row["met"]],
        "Limits not met": [sleep.limit(row).partition(": ")[2] for row in report.get("limits", ()) if not row["met"]],
        "Failed routers": down,
        "Routers with no agent": [row["name"] for row in report["routers"] if row["up"] and row.get("agent") is False],
        "Failed links": [f"{link['from']} – {link['to']}" for link in cut if link["from"] < link["to"]],
        "Overloaded links": [_arrow(link) for link in outcome.links if is_overloaded(link)],
        "Unrouted flows, which could have a route, and whose traffic the power leaves out": list(map(_arrow, unrouted)),
        "Unreachable flows, for which no route exists": list(map(_arrow, unreachable)),
    }
    return [
        f"{title}: {', '.join(names[:_LISTED])}" + (f" and {len(names) - _LISTED:,} more." if names[_LISTED:] else ".")
        for title, names in troubles.items()
        if names
    ]


def _power_figures(report: Report, outcome: Outcome) -> list[tuple[str, str, str]]:
    def power(value: float | None) -> str:
        return "overloaded" if value is None else f"{amount(value)} {report.get('power_unit') or ''}".strip()

    igp = f", igp: {power(report['igp_power'])}" if has_igp(report) else ""
    figures = [("Power", power(report["power"]), f"spf: {power(report['spf_power'])}{igp}")]
    if report["saving"] is not None and "igp" not in report:
        figures.append(("Saving", f"{report['saving']:z.1%}", "against spf"))
    if report.get("igp_saving") is not None:
        figures.append(("Saving", f"{report['igp_saving']:z.1%}", "against igp"))
    optics = phrases.shown_optics(report)
    off, on = optics.get("saving_optics_off"), optics.get("saving_optics_on")
    if ports := report.get("sleep"):
        members = f"{ports['members_asleep']} of {ports['members']} members, {several(ports['changes'], 'change')}"
        figures.append(("Links asleep", f"{ports['links_asleep']} of {ports['links']}", members))
    elif asleep := sum(link["asleep"] for link in report["links"]):
        switches = sum(router.get("asleep", False) for router in report["routers"])
        also = f", and {switches} of {len(report['routers'])} switches" * bool(switches)
        figures.append(("Asleep", f"{asleep} of {len(report['links'])}", f"link directions{also}"))
    if off is not None and on is not None and phrases.optics(report):
        figures.append(("Optics off", f"{off:z.2%}", f"saved; {on:z.2%} with them on"))
    if report.get("gap") is not None and report.get("lower_bound") is not None:
        figures.append(("Gap", f"{report['gap']:z.2%}", f"lower bound: {power(report['lower_bound'])}"))
    if outcome.routes:
        longest = max(route.stretch for route in outcome.routes)
        figures.append(("Mean stretch", f"{outcome.mean_stretch:.2f}", f"at most {longest:.2f}"))
    routed = f"{len(outcome.routes):,} of {len(report['flows']):,}"
    changes = "by the IGP" if "igp" in report else several(report["route_changes"], "route change")
    figures.append(("Flows routed", routed, changes))
    return figures


def _figures(report: Report, outcome: Outcome, network_map: NetworkMap, svgs: Rendered) -> Html:
    figure = functools.partial(markup.figure, svgs)
    baselines = ["shortest paths (spf)"] * (report["protocol"] != "spf")
    baselines += ["the links' weights with equal-cost multipath (igp)"] * has_igp(report)
    against = f", and what {' and '.join(baselines)} would give" if baselines else ""
    awake = " with every port awake" if report.get("equipment") else ""
    overload = any(sample["power"] is None for sample in report["history"])
    numbered = "The numbers refer to the events below." * (not all(map(is_pace, injected(report))))
    delivery = figure(
        "delivery",
        "Delivery",
        f"The packets that arrived in each {WINDOW_SECONDS} s, as a share of those sent in it.",
        "Packets that had waited can lift it above 100%.",
        numbered,
    )
    delay = figure("delay", "Delay", f"The mean over the packets that arrived in each {WINDOW_SECONDS} s.", numbered)
    convergence = figure(
        "convergence",
        "Power" if "packets" in report else "Convergence",
        f"The power of the whole network{against}.",
        f"No routing of the final traffic{awake} draws less than the lower bound."
        * (report.get("lower_bound") is not None),
        "Power is not defined while a link is overloaded." * overload,
        "The line has a gap wherever flows were unrouted."
        * any(lacks_routes(row, report) for row in report["history"]),
        numbered,
    )
    occupation = figure(
        "occupation",
        "Link occupation",
        f"The final {'utilisation' if outcome.has_capacities else 'load'} of each working link direction{against}.",
        "Each curve is sorted by itself." * bool(against),
    )
    stretch = figure(
        "stretch", "Path stretch", "Flows, and their traffic, by the hops that they take beyond the fewest."
    )
    chart = figure(
        "map",
        "Map",
        "The final positions, to scale, and the pairs in range." if "radio" in report else "The final state.",
        "A link's width is the load of its busier direction.",
        "A bundle is marked with its awake members, of all." * network_map.has_bundles,
        f"There is no room for {several(network_map.unnamed, 'name')}." * bool(network_map.unnamed),
        wide=network_map.wide,
    )
    return tag("div", delivery, delay, convergence, occupation, stretch, chart, style="figures")


def _series(report: Report, svgs: Rendered) -> list[Html]:
    """It comes first, because the rest of the page is of one instant, which may be the series' quietest."""
    series, findings = report["series"], sleep.series_findings(report["series"])
    findings += [("note", text)] if (text := clock.overstated(report)) else []
    power = markup.figure(
        svgs,
        "series",
        "Series",
        "The mean power in each step, beside igp with everything awake, on an axis that does not start at 0.",
        "Below it, the load of the fullest link at the step's end.",
    )
    timeline = markup.figure(
        svgs,
        "timeline",
        "Timeline",
        "The awake members of each link at the end of each step. The number in brackets is how many it has.",
        wide=True,
    )
    return [
        tag("h2", "Over the whole series" if series["complete"] else "Over the part of the series that was played"),
        headline(_series_figures(series)) if series["hours"] else Html(),
        tag("div", power, table("Findings", ("", ""), findings), timeline, style="figures"),
        tag("h2", f"At the last instant, {series['end']}"),
        tag("p", "These figures, the map and the tables of links and flows show the run's end only.", style="aside"),
    ]


def _series_figures(series: Series) -> list[tuple[str, str, str]]:
    unit, lost = series["power_unit"], series["throughput_lost"]
    figures = [
        ("Energy", sleep.energy(series["energy"], unit), f"igp: {sleep.energy(series['all_awake_energy'], unit)}"),
        ("Saving", f"{series['saving']:z.2%}", "against igp with all awake"),
    ]
    if series["asleep_share"] or series["changes"]:
        changes = several(series["changes"], "change")
        figures.append(("Asleep", f"{series['asleep_share']:.1%}", f"of the port-hours, {changes}"))
    if series["worst_load"]:
        figures.append(("Peak load", f"{series['peak_utilisation']:.1%}", "on any link, at any moment"))
    return [*figures, ("Lost", sleep.small_share(lost) if lost else "none", "of the traffic")]


def _expectations(report: Report) -> Html:
    rows = [
        (row["text"], "met" if row["met"] else "NOT MET", _measured(row["measured"]))
        for row in report.get("expectations", ())
    ]
    return table("Expectations", ("Expected", "Result", "Measured"), rows)


def _measured(value: object) -> str:
    return (
        "–" if value is None or isinstance(value, bool) else amount(value) if isinstance(value, float) else str(value)
    )


def _events(report: Report) -> Html:
    rows = [
        (
            str(n),
            f"{row['seconds']:.3f}",
            row["text"],
            "–" if row["recovery"] is None else f"{row['recovery'] * 1e3:.0f}",
            "–" if (lost := row.get("recovery_loss")) is None else phrases.volume(lost, report["rate_unit"]),
            phrases.duration(row["recovery_loss_seconds"]) if row.get("recovery_loss_seconds") else "–",
        )
        for n, row in enumerate(injected(report), 1)
    ]
    headings = (">No.", ">Time (s)", "Event", ">Recovery (ms)", ">Traffic lost", ">Within capacity after")
    return table("Events", headings, rows, "events.csv", _MOST_EVENTS)


def _links(report: Report, outcome: Outcome) -> Html:
    def use(link: Link) -> float:
        return link["load"] / ((awake_capacity(link) or link["capacity"] or 1) if outcome.has_capacities else 1)

    rate, power = _unit(report.get("rate_unit")), _unit(report.get("power_unit"))
    limited = any(link["capacity"] for link in outcome.links)
    rows = [
        (
            _arrow(link),
            amount(link["load"]),
            amount(outcome.spf_loads.get((link["from"], link["to"]), 0.0)),
            *([amount(outcome.igp_loads.get((link["from"], link["to"]), 0.0))] if has_igp(report) else ()),
            *[f"{link['load'] / room:.1%}" if (room := awake_capacity(link)) else "–"] * limited,
            "overloaded" if link["power"] is None else amount(link["power"]),
        )
        for link in sorted(outcome.links, key=use, reverse=True)
        if link["load"]
    ]
    baselines = (f">With {name}{rate}" for name in ("spf", *["igp"] * has_igp(report)))
    headings = ("Link", f">Load{rate}", *baselines, *[">Utilisation"] * limited, f">Power{power}")
    return table("Busiest links", headings, rows, "links.csv")


def _flows(report: Report, outcome: Outcome) -> Html:
    rows = [
        (" → ".join(route.path), amount(route.rate), str(route.hops), str(route.fewest_hops), f"{route.stretch:.2f}")
        for route in sorted(outcome.routes, key=lambda route: (-route.stretch, -route.rate))
        if route.stretch > 1
    ]
    headings = ("Path", f">Rate{_unit(report.get('rate_unit'))}", ">Hops", ">Fewest", ">Stretch")
    return table("Longest detours", headings, rows, "flows.csv")


def _provenance(run: SavedRun) -> Html:
    messages = ", ".join(f"{n:,} {kind.replace('_', ' ')}" for kind, n in run.report["messages"].items() if n)
    lines = [
        *([f"Equipment: {run.report['equipment']}."] if run.report.get("equipment") else ()),
        *(f"Note: {note}" for note in run.report["notes"]),
        *([packet_page.radio(run.report)] if "radio" in run.report else ()),
        f"Messages: {messages or 'none'}.",
        f"Run with {', '.join(f'{name} {version}' for name, version in run.versions.items())}.",
    ]
    again = tag("li", "To repeat it: ", tag("code", "antlab run scenario.toml"), " in the run's folder.")
    return tag("section", tag("h2", "About this run"), tag("ul", *(tag("li", line) for line in lines), again))


def _arrow(row: Ends) -> str:
    return f"{row['from']} → {row['to']}"


def _unit(unit: str | None) -> str:
    return f" ({unit})" if unit else ""
