"""A lab's report in Prometheus's text format."""

from collections.abc import Iterable, Iterator
from typing import Any

_GAUGES = {
    "power": "Network power; +Inf while a link is overloaded.",
    "spf_power": "What shortest paths would draw.",
    "converged": "1 if the lab has converged.",
    "unrouted": "Flows that have no route although one exists.",
    "unreachable": "Flows for which no route exists.",
}
_COUNTERS = {
    "rounds": "Ants launched for each flow.",
    "route_changes": "Changes of a flow's path.",
    "local_repairs": "Paths led round a failure at the break.",
    "neighbours_lost": "Adjacencies lost.",
}
_LINK_GAUGES = {"load": "Load on one direction of a link.", "power": "Its power.", "up": "1 if it works."}

Series = tuple[dict[str, str], float | None]


def exposition(view: dict[str, Any]) -> str:
    about = {"network": view["network"], "protocol": view["protocol"]}
    lines = [*_family("info", "gauge", "What the lab runs.", [(about, 1)])]
    for key, meaning in _GAUGES.items():
        lines += _family(key, "gauge", meaning, [({}, view[key])])
    for key, meaning in _COUNTERS.items():
        lines += _family(f"{key}_total", "counter", meaning, [({}, view[key])])
    recovery: list[Series] = [] if view["last_recovery"] is None else [({}, view["last_recovery"])]
    lines += _family("last_recovery_seconds", "gauge", "How long flows were last without a route.", recovery)
    messages = (({"kind": kind}, count) for kind, count in view["messages"].items())
    lines += _family("messages_total", "counter", "Messages and frames, by kind.", messages)
    routers = (({"router": router["name"]}, router["up"]) for router in view["routers"])
    lines += _family("router_up", "gauge", "1 if the router runs.", routers)
    for key, meaning in _LINK_GAUGES.items():
        links = (({"from": link["from"], "to": link["to"]}, link[key]) for link in view["links"])
        lines += _family(f"link_{key}", "gauge", meaning, links)
    return "\n".join(lines) + "\n"


def _family(name: str, kind: str, meaning: str, series: Iterable[Series]) -> Iterator[str]:
    yield f"# HELP antlab_{name} {meaning}"
    yield f"# TYPE antlab_{name} {kind}"
    for labels, value in series:
        inside = ",".join(f'{key}="{_escaped(text)}"' for key, text in labels.items())
        yield f"antlab_{name}{f'{{{inside}}}' if inside else ''} {'+Inf' if value is None else float(value)}"


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
