"""Results as text for people."""

import re
import textwrap

from orchestrator.schema.live import Neighbour, RouterTables
from orchestrator.schema.packets import Packets
from orchestrator.schema.report import Report
from orchestrator.text import clock, phrases, real_packets, sleep
from orchestrator.text.lists import some
from orchestrator.text.phrases import amount
from orchestrator.text.tables import table

_LISTED = 5
_WAYS = 3


def report(document: Report) -> str:
    down = [router["name"] for router in document["routers"] if not router["up"]]
    links = [link for link in document["links"] if link["from"] < link["to"]]
    failed = [f"{link['from']} – {link['to']}" for link in links if not link["up"]]
    flows, fibres = document["flows"], document.get("fibers", ())
    cut = [f"{fibre['from']} – {fibre['to']}" for fibre in fibres if not fibre["up"]]
    lost = [f"{flow['from']} → {flow['to']}" for flow in flows if flow["path"] is None and flow["reachable"]]
    cut_off = [f"{flow['from']} → {flow['to']}" for flow in flows if not flow["reachable"]]
    overload = [f"{link['from']} → {link['to']} by {amount(link['excess'])}" for link in document["overload"]]
    series = sleep.series_findings(document["series"]) if "series" in document else []
    warning = ("note", clock.overstated(document))
    lines = {
        "state": f"{phrases.state(document)}, {document['rounds']:.1f} rounds, {document['seconds']:.1f} s",
        "clock": clock.reading(document),
        "error": f"\n{'':14}".join(row["text"] for row in document.get("protocol_errors", ())),
        **(_packet_lines(document["packets"]) if "packets" in document else {}),
        "power": phrases.power(document),
        "bound": phrases.bound(document),
        "routers": f"{len(document['routers']) - len(down)} up" + _some("; down: ", down),
        "links": f"{len(links) - len(failed)} up" + _some("; down: ", failed),
        "igp": sleep.igp(document),
        "fibres": f"{len(fibres) - len(cut)} whole" + _some("; cut: ", cut) if fibres else "",
        "asleep": phrases.asleep(document),
        "optics": "" if series else phrases.optics(document),
        "limits": f"\n{'':14}".join(map(sleep.limit, document.get("limits", ()))),
        "lost": sleep.loss(document["sleep"]["throughput_lost"]) if "sleep" in document and not series else "",
        "flows": f"{len(flows) - len(lost) - len(cut_off)} of {len(flows)} routed, "
        f"{document['route_changes']} route changes",
        "unrouted": _some("", lost),
        "unreachable": _some("no route is possible for ", cut_off),
        "recovery": _recovery(document),
        "expect": f"\n{'':14}".join(map(phrases.expectation, document["expectations"])),
        "overload": _some(f"{document['throughput_lost']:.1%} of the throughput is lost: ", overload),
        "data plane": f"\n{'':14}".join(real_packets.lines(document)) if "dataplane" in document else "",
        "messages": ", ".join(
            f"{count} {kind.replace('_', ' ')}" for kind, count in document["messages"].items() if count
        ),
    }
    if "igp" in document:
        lines["state"] = f"{phrases.state(document)}, {document['seconds']:.1f} s"
        lines["flows"] = lines["flows"].partition(",")[0]
    if radio := document.get("radio"):
        lines |= dict.fromkeys(("power", "bound", "unrouted", "unreachable", "recovery"), "") | {
            "state": f"{phrases.state(document)}, {document['seconds']:.1f} s",
            "links": f"{len(links)} in range" + _some("; down: ", failed),
            "flows": phrases.paths(document, len(flows)),
            "radio": phrases.channel(radio),
        }
    return "\n".join(
        [phrases.title(document), *(f"  {name:<12}{text}" for name, text in (*lines.items(), *series, warning) if text)]
    )


def _recovery(document: Report) -> str:
    """The latest one has a line of its own where it adds something."""
    text = phrases.worst_recovery(document)
    if (
        document.get("last_recovery_loss") is None
        or document["last_recovery_loss_seconds"] == document["worst_recovery"]
    ):
        return text
    return f"{text}\n{'':14}the last: {phrases.last_recovery(document)}"


def _packet_lines(packets: Packets) -> dict[str, str]:
    return {
        "packets": phrases.delivery(packets),
        "dropped": phrases.drops(packets),
        "delay": phrases.delay(packets),
        "overhead": phrases.overhead(packets),
    }


def router(document: RouterTables) -> str:
    head = f"{document['name']}, running {document['protocol']}"
    if "guard" in document:
        return _guard(head, document)
    if "held_packets" not in document:
        return "\n\n".join([head, _wires(document), *_flow_tables(document)])
    head += f"; packets waiting for a route: {document['held_packets']}"
    links = _heard(document) if document["radio"] else _wires(document)
    return "\n\n".join([head, links, *_packet_tables(document)])


def _guard(head: str, document: RouterTables) -> str:
    guard = document["guard"]
    step = f"; towards the next: {guard['step']}" * (guard["stage"] < guard["last_stage"])
    lines = {
        "plan": f"{guard['stage']} of its {guard['last_stage']} links off{step}" * bool(guard["last_stage"]),
        "faults": guard["faults"] or "none",
        "alarms": f"{guard['alarms']}, the last {guard['last_alarm']}" if guard["alarms"] else "none",
    }
    rows = [
        (link["name"], _port_state(link), port["wanted"], link["load"], port["cost"], port["reason"] or "-")
        for link, port in zip(document["neighbours"], guard["ports"], strict=True)
    ]
    links = table(("neighbour", "state", "wants", "load", "cost", "last changed because"), rows)
    return "\n".join([head, *(f"  {name:<8}{text}" for name, text in lines.items() if text), "", links])


def _heard(document: RouterTables) -> str:
    links = sorted(document["neighbours"], key=lambda link: _natural(link["name"]))
    text = textwrap.fill(f"Neighbours heard: {', '.join(link['name'] for link in links) or 'none'}", 80)
    loads = [(link["name"], link["load"], link["flows"]) for link in links if link["load"]]
    return text + ("\n\n" + table(("sending to", "packets/s", "flows"), loads) if loads else "")


def _wires(document: RouterTables) -> str:
    links = [
        (
            *(link["name"], _port_state(link), link["load"], link["capacity"] or "-"),
            *(amount(link["power"]), link["flows"], link["delay_ms"], link["loss"]),
        )
        for link in document["neighbours"]
    ]
    return table(("neighbour", "state", "load", "capacity", "power", "flows", "delay ms", "loss"), links)


def _port_state(link: Neighbour) -> str:
    """A router of an earlier release does not tell its members."""
    members, awake, waking = link.get("members", 0), link.get("awake_members", 0), link.get("waking_members", 0)
    state = "waking" if waking and not awake else "asleep" if link["asleep"] else "up" if link["up"] else "down"
    if members > 1 and (0 < awake < members or waking):
        state += f", {awake} of {members} awake" * bool(awake) + f", {waking} waking" * bool(awake and waking)
        state += f" {waking} of {members}" * (not awake)
    return state


def _flow_tables(document: RouterTables) -> list[str]:
    sections = []
    names = [link["name"] for link in document["neighbours"]]
    if goodness := document["goodness"]:
        rows = [(f"{row['from']} → {row['to']}", *_cells(row["via"], names, "{:.3f}")) for row in goodness]
        sections.append("Goodness of each next hop\n" + table(("flow", *names), rows))
    if pheromone := document["pheromone"]:
        rows = [(row["to"], *_cells(row["via"], names, "{:.4g}")) for row in pheromone]
        sections.append("Pheromone: the price of one unit of traffic\n" + table(("to", *names), rows))
    if distances := document.get("distances"):
        paths = [(row["to"], row["via"], row["hops"]) for row in distances]
        sections.append("Shortest paths\n" + table(("to", "via", "hops"), paths))
    if "rules" in document:
        limit = f" of at most {document['rule_limit']}" if document["rule_limit"] else ""
        rules = table(("source", "destination", "next hop"), document["rules"]) if document["rules"] else ""
        sections.append(f"Rules, in order: {len(document['rules'])}{limit}\n{rules}".strip())
    return sections


def _packet_tables(document: RouterTables) -> list[str]:
    sections = []
    if pheromone := sorted(document["pheromone"], key=lambda row: _natural(row["to"])):
        rows = [(row["to"], _ways(row["via"]), _ways(row.get("virtual", {}))) for row in pheromone]
        headings = ("to", "regular, which data follows", "virtual, which guides ants")
        sections.append("Pheromone of the best next hops, in 1/s: more is better\n" + table(headings, rows))
    if distances := sorted(document.get("distances", ()), key=lambda row: _natural(row["to"])):
        keys = [key for key in ("to", "via", "hops", "sequence") if key in distances[0]]
        routes = [["-" if row.get(key) is None else row.get(key) for key in keys] for row in distances]
        sections.append("Routes\n" + table(keys, routes))
    return sections


def _ways(values: dict[str, float | None]) -> str:
    """A node has too many neighbours for a column each."""
    best = sorted(values, key=lambda name: -(values[name] or 0.0))[:_WAYS]
    more = f" +{len(values) - _WAYS}" if len(values) > _WAYS else ""
    return ", ".join(f"{name} {amount(float(f'{values[name]:.3g}'))}" for name in best) + more or "none"


def _natural(name: str) -> str:
    """Sorts n2 before n10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)


def _cells(values: dict[str, float | None], names: list[str], style: str) -> list[str]:
    return ["-" if values.get(name) is None else style.format(values[name]) for name in names]


def _some(prefix: str, names: list[str]) -> str:
    return prefix + some(names, _LISTED) if names else ""
