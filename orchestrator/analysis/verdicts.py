"""Bounds and comparisons as text for people."""

import math
import textwrap
from typing import Any

from orchestrator.dashboard.phrases import amount

_WIDTH = 80
_METHODS = {
    "frank-wolfe": "Frank-Wolfe",
    "highs": "HiGHS",
    "shortest-paths": "shortest paths under straight lines",
    "routers": "the routers' own traffic",
}
# Figure → its label, and the factor with which it is shown.
_ROWS = {
    "power": ("power", 1),
    "saving": ("saving, %", 100),
    "stretch": ("stretch", 1),
    "rounds": ("rounds used", 1),
    "rounds_to_90": ("rounds to 90%", 1),
    "rounds_to_99": ("rounds to 99%", 1),
    "route_changes": ("route changes", 1),
    "messages": ("messages", 1),
    "recovery": ("recovery, ms", 1000),
}


def bound(document: dict[str, Any]) -> str:
    unit = f" {document['power_unit']}" if document["power_unit"] else ""
    lines = {}
    if document["infeasible"]:
        lines["infeasible"] = "no routing fits the capacities"
    else:
        lines["lower bound"] = amount(document["lower_bound"]) + unit
        lines["best routing"] = "none found that fits the capacities"
    if document["gap"] is not None:
        gap = "optimal" if document["optimal"] else f"a proved gap of {100 * document['gap']:.3g}%"
        lines["best routing"] = f"{amount(document['best_power'])}{unit}, {gap}"
    lines["spf"] = "overloads a link" if document["spf_power"] is None else amount(document["spf_power"]) + unit
    ending = ", stopped by the time limit" if document["timed_out"] else ""
    lines["method"] = f"{_METHODS[document['method']]}, {document['seconds']:.1f} s{ending}"
    title = f"{document['network']}: {document['flows']} flows, each on one path"
    return "\n".join([title, *(f"  {name:<14}{text}" for name, text in lines.items())])


def comparison(document: dict[str, Any]) -> str:
    """A column for each protocol. Those that do not fit the width go in another block below."""
    seeds, unit = len(document["seeds"]), document["power_unit"]
    labels = ["", *(label for label, _ in _ROWS.values()), "converged"]
    labels[1] += f", {unit}" if unit else ""
    blocks: list[list[str]] = []
    for protocol in document["protocols"]:
        cells = [_cell(protocol[name], factor, seeds) for name, (_, factor) in _ROWS.items()]
        column = _column(protocol["protocol"], [*cells, (f"{protocol['converged']} of {seeds}", "")])
        if not blocks or len(blocks[-1][0]) + len(column[0]) > _WIDTH:
            blocks.append([label.ljust(max(map(len, labels))) for label in labels])
        blocks[-1] = [row + cell for row, cell in zip(blocks[-1], column, strict=True)]
    tables = ["\n".join(row.rstrip() for row in block) for block in blocks]
    remarks = _remarks(document, partial=any("*" in row for block in blocks for row in block[1:]))
    return "\n\n".join([_wrap(_title(document)), *tables, "\n".join(map(_wrap, remarks))])


def _title(document: dict[str, Any]) -> str:
    seeds = len(document["seeds"])
    limits = [f"{document[key]:g} {unit}" for key, unit in (("rounds", "rounds"), ("duration", "s")) if document[key]]
    budget = f"at most {' or '.join(limits)} each" if limits else "each to the scenario's end"
    budget = "no rounds" if document["rounds"] == 0 else budget
    return f"{document['network']} on {document['engine']}: {seeds} seed{'s' * (seeds > 1)}, {budget}"


def _remarks(document: dict[str, Any], partial: bool) -> list[str]:
    seeds = len(document["seeds"])
    remarks = ["Means ± 95% intervals (Student's t)." if seeds > 1 else "One seed gives no intervals."]
    if link := document["failed_link"]:
        remarks.append(
            f"Recovery: {link[0]} – {link[1]}, the busiest link with a way round, fails at the end of a repeat of "
            "each run. The other figures are without that failure."
        )
    elif document["recovery_from"]:
        remarks.append("Recovery: the longest after the scenario's own failures.")
    else:
        remarks.append("Recovery is not measured: no link in use has a way round.")
    if partial:
        remarks.append("* Only some of the runs have this figure.")
    for row in document["protocols"]:
        if row["overloaded"]:
            remarks.append(f"{row['protocol']} overloads a link in {row['overloaded']} of {seeds} runs.")
        if stranded := sum(run["unrouted"] > 0 for run in row["runs"]):
            remarks.append(f"{row['protocol']} ends with flows unrouted, and so less power, in {stranded} runs.")
    return remarks


def _cell(estimate: dict[str, Any], factor: int, seeds: int) -> tuple[str, str]:
    """The mean, and what follows it. Both are rounded at the mean's fourth digit."""
    if estimate["mean"] is None:
        return "-", ""
    mean, margin = factor * estimate["mean"], factor * (estimate["margin"] or 0.0)
    mark = "*" * (estimate["count"] < seeds)
    size = math.floor(math.log10(max(abs(mean), margin) or 1))
    if not -3 <= size < 6:
        shown = [f"{value / 10.0**size:.3f}e{size}" for value in (mean, margin)]
    else:
        decimals = 0 if mean == round(mean) and not margin else max((3 if size < 1 else 2) - size, 0)
        shown = [f"{value:.{decimals}f}" for value in (mean, margin)]
    return shown[0], (f" ± {shown[1]}" if margin else "") + mark


def _column(heading: str, cells: list[tuple[str, str]]) -> list[str]:
    rows = [(heading, ""), *cells]
    left, right = (max(map(len, side)) for side in zip(*rows, strict=True))
    return [f"   {mean:>{left}}{rest:<{right}}" for mean, rest in rows]


def _wrap(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False, break_long_words=False)
