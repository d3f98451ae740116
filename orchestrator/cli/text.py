"""Results as text for people."""

from collections.abc import Iterable, Sequence
from typing import Any

from orchestrator.dashboard import phrases
from orchestrator.dashboard.phrases import amount

_LISTED = 5


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Aligned columns: numbers to the right, text to the left."""
    cells = [[amount(value) if isinstance(value, float) else str(value) for value in row] for row in rows]
    columns = list(zip(headings, *cells, strict=True))
    widths = [max(map(len, column)) for column in columns]
    numeric = [all(_is_number(cell) for cell in column[1:]) for column in columns]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, numeric, strict=True)
        ).rstrip()
        for row in (headings, *cells)
    )


def report(document: dict[str, Any]) -> str:
    down = [router["name"] for router in document["routers"] if not router["up"]]
    links = [link for link in document["links"] if link["from"] < link["to"]]
    failed = [f"{link['from']} – {link['to']}" for link in links if not link["up"]]
    flows = document["flows"]
    lost = [f"{flow['from']} → {flow['to']}" for flow in flows if flow["path"] is None and flow["reachable"]]
    cut_off = [f"{flow['from']} → {flow['to']}" for flow in flows if not flow["reachable"]]
    overload = [f"{link['from']} → {link['to']} by {amount(link['excess'])}" for link in document["overload"]]
    lines = {
        "state": f"{phrases.state(document)}, {document['rounds']:.1f} rounds, {document['seconds']:.1f} s",
        "power": phrases.power(document),
        "bound": phrases.bound(document),
        "routers": f"{len(document['routers']) - len(down)} up" + _some("; down: ", down),
        "links": f"{len(links) - len(failed)} up" + _some("; down: ", failed),
        "flows": f"{len(flows) - len(lost) - len(cut_off)} of {len(flows)} routed, "
        f"{document['route_changes']} route changes",
        "unrouted": _some("", lost),
        "no route": _some("none is possible for ", cut_off),
        "recovery": "" if (worst := document["worst_recovery"]) is None else f"{worst * 1000:.0f} ms at worst",
        "expect": f"\n{'':11}".join(map(phrases.expectation, document["expectations"])),
        "overload": _some("", overload),
        "messages": ", ".join(
            f"{count} {kind.replace('_', ' ')}" for kind, count in document["messages"].items() if count
        ),
    }
    return "\n".join([phrases.title(document), *(f"  {name:<9}{text}" for name, text in lines.items() if text)])


def router(document: dict[str, Any]) -> str:
    links = [
        (
            *(link["name"], "up" if link["up"] else "down", link["load"], link["capacity"] or "-"),
            *(amount(link["power"]), link["flows"], link["delay_ms"], link["loss"]),
        )
        for link in document["neighbours"]
    ]
    sections = [
        f"{document['name']}, running {document['protocol']}",
        table(("neighbour", "state", "load", "capacity", "power", "flows", "delay ms", "loss"), links),
    ]
    names = [link["name"] for link in document["neighbours"]]
    if goodness := document["goodness"]:
        rows = [(f"{row['from']} → {row['to']}", *_cells(row["via"], names, "{:.3f}")) for row in goodness]
        sections.append("Goodness of each next hop\n" + table(("flow", *names), rows))
    if pheromone := document["pheromone"]:
        rows = [(row["to"], *_cells(row["via"], names, "{:.4g}")) for row in pheromone]
        sections.append("Pheromone: the price of one unit of traffic\n" + table(("to", *names), rows))
    if distances := document.get("distances"):
        rows = [(row["to"], row["via"], row["hops"]) for row in distances]
        sections.append("Shortest paths\n" + table(("to", "via", "hops"), rows))
    return "\n\n".join(sections)


def _cells(values: dict[str, float | None], names: list[str], style: str) -> list[str]:
    return ["-" if values.get(name) is None else style.format(values[name]) for name in names]


def _some(prefix: str, names: list[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return f"{prefix}{', '.join(names[:_LISTED])}{more}" if names else ""


def _is_number(cell: str) -> bool:
    return cell == "-" or cell.lstrip("-")[:1].isdigit()
