"""Bounds, comparisons and sweeps as text for people."""

import math
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from orchestrator.schema.bound import Bound
from orchestrator.schema.comparison import Comparison
from orchestrator.schema.figures import Averages, Measure
from orchestrator.schema.sweep import SavedRuns, Summary, SummaryRow, Sweep
from orchestrator.text.phrases import amount, several
from orchestrator.text.tables import table

_WIDTH = 80
# Two sums of the same watts may differ by this share.
_ROUNDING = 1e-12
_METHODS = {
    "frank-wolfe": "Frank-Wolfe",
    "highs": "HiGHS",
    "shortest-paths": "shortest paths under straight lines",
    "routers": "the routers' own traffic",
}
# Figure → its label, and the factor with which it is shown.
_Rows = dict[Measure, tuple[str, float]]
_PACKET_ROWS: _Rows = {
    "delivery_ratio": ("delivered, %", 100),
    "mean_delay": ("mean delay, ms", 1000),
    "median_delay": ("median delay, ms", 1000),
    "p99_delay": ("p99 delay, ms", 1000),
    "jitter": ("jitter, ms", 1000),
    "overhead": ("overhead", 1),
}
_SLEEP_ROWS: _Rows = {
    "energy": ("energy", 1),
    "energy_saving": ("energy saved, %", 100),
    "asleep_share": ("port-hours asleep, %", 100),
    "links_asleep": ("links asleep at end", 1),
    "changes": ("changes", 1),
    "throughput_lost": ("traffic lost, %", 100),
    "utilisation": ("busiest link, %", 100),
}
_ROWS: _Rows = {
    "power": ("power", 1),
    "saving": ("saving, %", 100),
    "igp_saving": ("against igp, %", 100),
    "saving_optics_off": ("optics off, %", 100),
    "saving_optics_on": ("optics on, %", 100),
    "stretch": ("stretch", 1),
    "rounds": ("rounds used", 1),
    "rounds_to_90": ("rounds to 90%", 1),
    "rounds_to_99": ("rounds to 99%", 1),
    "route_changes": ("route changes", 1),
    "messages": ("messages", 1),
    "recovery": ("recovery, ms", 1000),
}
_OF_PATHS = ("rounds", "rounds_to_90", "rounds_to_99")
_OF_POWER = ("power", "saving", "igp_saving")
_OF_OPTICS = ("saving_optics_off", "saving_optics_on")
_INTERVALS = "Means ± 95% intervals (Student's t), with medians where the runs differ."
_SAVING = "The saving is against spf, and the next row against igp: shortest paths by weight, with ECMP."
_OPTICS = "Optics off and on: the saving if sleeping ports turn their optics off, and if they do not."
_SERIES = (
    "Energy is saved against igp with everything awake. A change is a link's number of awake members changing, after "
    "the first settling. The busiest link is that of the worst step, at its end."
)
_SCHEDULES = (
    "A schedule knows each step's traffic beforehand and wakes its ports in time; the IGP routes. best and trim change "
    "a link at most 4 times a day. Routers find out only as the traffic comes."
)
_OVERHEAD = "Overhead is control transmissions for each packet delivered."
_PARTIAL = "* Only some of the runs have this figure."


def bound(document: Bound) -> str:
    unit = f" {document['power_unit']}" if document["power_unit"] else ""
    lines = {}
    lowest, best = document["lower_bound"], document["best_power"]
    if lowest is None:
        lines["infeasible"] = "no routing fits the capacities"
    else:
        lines["lower bound"] = amount(lowest) + unit
        lines["best routing"] = "none found that fits the capacities"
    if best is not None and document["gap"] is not None:
        above = document["above_bound"]
        gap = "not proved optimal" if above is None else f"at most {100 * above:.3g}% above the optimum"
        gap = "optimal" if document["optimal"] else gap
        lines["best routing"] = f"{amount(best)}{unit}, {gap}"
    for baseline, power in (("spf", document["spf_power"]), ("igp", igp := document["igp_power"])):
        lines[baseline] = "overloads a link" if power is None else amount(power) + unit
    if igp is not None and (lowest is None or igp * (1 + _ROUNDING) < lowest):
        lines["igp"] += "; it splits flows, so the bound does not hold for it"
    ending = ", stopped before the search had ended" if document["timed_out"] else ""
    lines["method"] = f"{_METHODS[document['method']]}, {document['seconds']:.1f} s{ending}"
    title = f"{document['network']}: {document['flows']} flows, each on one path"
    return "\n".join([title, *(f"  {name:<14}{text}" for name, text in lines.items())])


def comparison(document: Comparison) -> str:
    """A column for each protocol. Those that do not fit the width go in another block below."""
    labels, columns = _columns(document)
    blocks: list[list[list[str]]] = []
    for column in columns:
        if not blocks or max(map(len, _table(labels, [*blocks[-1], column]).splitlines())) > _WIDTH:
            blocks.append([])
        blocks[-1].append(column)
    tables = [_table(labels, block) for block in blocks]
    remarks = _remarks(document, partial=any("*" in text.partition("\n")[2] for text in tables))
    return "\n\n".join([_wrap(_title(document)), *tables, "\n".join(map(_wrap, remarks))])


def comparison_parts(document: Comparison) -> tuple[str, list[list[str]], list[str]]:
    """For a page: the title, the table's rows with the headings first, and the remarks."""
    labels, columns = _columns(document)
    labels = [label.replace("  median", "… its median") for label in labels]
    rows = [[cell.strip() for cell in row] for row in zip(labels, *columns, strict=True)]
    return _title(document), rows, _remarks(document, partial=any("*" in cell for row in rows[1:] for cell in row))


def _columns(document: Comparison) -> tuple[list[str], list[list[str]]]:
    """The labels of a comparison's lines, and each protocol's cells under its name."""
    seeds, unit, protocols = len(document["seeds"]), document["power_unit"], document["protocols"]
    rows = _rows(document)
    if unit and "power" in rows:
        rows["power"] = (f"power, {unit}", 1)
    if unit and "energy" in rows:
        rows["energy"] = ("energy, kWh", 0.001)
    settles = not all(protocol["packets"] for protocol in protocols)
    lines, columns = _lines(rows, protocols), []
    for protocol in protocols:
        cells = [_cell(protocol, line, seeds) for line in lines]
        never_settles = protocol["packets"] or protocol.get("schedule")
        cells += [("-" if never_settles else f"{protocol['converged']} of {seeds}", "")] * settles
        columns.append(_column(protocol["protocol"], cells))
    return ["", *(line.label for line in lines), *["converged"] * settles], columns


def sweep(document: Sweep) -> str:
    """Where the results are, after a table of the main figures for each network and curve."""
    resumed = f", {document['resumed']} of them from before" if document["resumed"] else ""
    lines = [f"{len(document['results'])} runs{resumed}: {document['table']}", f"Means: {document['summary_table']}"]
    lines += [f"Figure: {', '.join(files.values())}" for files in document["figures"].values()]
    if not document["summary"]:
        return "\n".join(lines)
    tables, remarks = summary_parts(document)
    texts = (textwrap.indent(table(head, rows, gap=3, align_numbers=False), "  ") for head, *rows in tables.values())
    return "\n\n".join(
        [
            *(f"{title}\n{text}" for title, text in zip(tables, texts, strict=True)),
            "\n".join([*map(_wrap, remarks), *lines]),
        ]
    )


def summary_parts(document: Summary | SavedRuns) -> tuple[dict[str, list[tuple[str, ...]]], list[str]]:
    """The cells of a table for each network and curve of a `summary`, headings first, and the remarks below them."""
    packets = any(run["sent"] is not None for run in document["results"])
    groups: dict[str, list[SummaryRow]] = {}
    for row in document["summary"]:
        groups.setdefault(", ".join(filter(None, (row["network"], row["curve"]))), []).append(row)
    tables = {title: _summary_cells(rows, packets) for title, rows in groups.items()}
    has_intervals = any(row["runs"] > 1 for row in document["summary"])
    remarks = [_INTERVALS if has_intervals else "One seed gives no intervals.", *[_OVERHEAD] * packets]
    remarks += [_SAVING] * any(row["curve"] for row in document["summary"]) + [_OPTICS] * _sleeps(document["summary"])
    remarks += [_PARTIAL] * any("*" in cell for cells in tables.values() for line in cells[1:] for cell in line)
    return tables, remarks


def _summary_cells(summary: list[SummaryRow], packets: bool) -> list[tuple[str, ...]]:
    names = (*_OF_POWER, *_OF_OPTICS * _sleeps(summary)) if summary[0]["curve"] else ()
    rows = (_PACKET_ROWS if packets else {}) | _sleep_rows(summary) | _usual(names)
    lines = _lines(rows, summary)
    columns = [_column(row["protocol"], [_cell(row, line, row["runs"]) for line in lines]) for row in summary]
    return list(zip(["", *(line.label for line in lines)], *columns, strict=True))


class _Line(NamedTuple):
    """A line of a table: the means of a figure, or its medians."""

    label: str
    figure: Measure
    factor: float
    is_median: bool


def _lines(rows: _Rows, protocols: Sequence[Averages]) -> list[_Line]:
    lines = []
    for name, (label, factor) in rows.items():
        lines.append(_Line(label, name, factor, False))
        if any(protocol[name]["margin"] for protocol in protocols):
            lines.append(_Line("  median", name, factor, True))
    return lines


def _usual(names: Sequence[str]) -> _Rows:
    return {name: row for name, row in _ROWS.items() if name in names}


def _sleeps(protocols: Sequence[Averages]) -> bool:
    """Whether the optics of sleeping ports make a difference to any of them."""
    return any(row["saving_optics_off"]["mean"] != row["saving_optics_on"]["mean"] for row in protocols)


def _sleep_rows(protocols: Sequence[Averages]) -> _Rows:
    """Those of sleep and of a series that any of them has."""
    return {name: row for name, row in _SLEEP_ROWS.items() if any(each[name]["count"] for each in protocols)}


def _has_schedules(document: Comparison) -> bool:
    return any(row["schedule"] for row in document["protocols"])


def _rows(document: Comparison) -> _Rows:
    if _has_schedules(document):
        # The other figures are of the moment at which a run ends, which says little about a day.
        return _sleep_rows(document["protocols"]) | _usual(("route_changes", "messages"))
    packets = [protocol["packets"] for protocol in document["protocols"]]
    hidden = [] if _sleeps(document["protocols"]) else [*_OF_OPTICS]
    if all(packets):
        hidden += [*_OF_PATHS, *["recovery"] * (not document["recovery_from"])]
        hidden += [*_OF_POWER, "stretch"] * document["mobile"]
    usual = {name: row for name, row in _ROWS.items() if name not in hidden}
    return {**(_PACKET_ROWS if any(packets) else {}), **_sleep_rows(document["protocols"]), **usual}


def _title(document: Comparison) -> str:
    seeds = len(document["seeds"])
    limits = [
        f"{most:g} {unit}" for most, unit in ((document["rounds"], "rounds"), (document["duration"], "s")) if most
    ]
    budget = f"at most {' or '.join(limits)} each" if limits else "each to the scenario's end"
    if not document["rounds"] and all(row["packets"] for row in document["protocols"]):
        budget = f"{document['protocols'][0]['runs'][0]['seconds']:.6g} s each"
    if (series := document["series"]) and not document["rounds"]:
        budget = f"{several(series['steps'], 'step')} from {series['start']} to {series['end']}"
    budget = "no rounds" if document["rounds"] == 0 else budget
    return f"{document['network']} on {document['engine']}: {seeds} seed{'s' * (seeds > 1)}, {budget}"


def _remarks(document: Comparison, partial: bool) -> list[str]:
    seeds = len(document["seeds"])
    remarks = [_INTERVALS if seeds > 1 else "One seed gives no intervals."]
    scheduled = _has_schedules(document)
    remarks += [_SERIES] * bool(document["series"]) + [_SCHEDULES] * scheduled
    if not scheduled:
        remarks += ["The figures from power on are those at the end."] * bool(document["series"])
        remarks += [_SAVING] * (not document["mobile"]) + [_OPTICS] * _sleeps(document["protocols"])
    forwarders = [row for row in document["protocols"] if row["packets"]]
    mixed = 0 < len(forwarders) < len(document["protocols"])
    remarks += [_OVERHEAD] * bool(forwarders)
    if mixed:
        lengths = (f"{row['protocol']} ({max(run['seconds'] or 0 for run in row['runs']):.6g} s)" for row in forwarders)
        remarks.append(f"Packets are forwarded by {', '.join(lengths)}. The others put whole flows on paths.")
    if link := document["failed_link"]:
        remarks.append(
            f"Recovery: {link[0]} – {link[1]}, the busiest link with a way round, fails at the end of a repeat of "
            f"each run{' without packets' * mixed}. The other figures are without that failure."
        )
    elif document["recovery_from"]:
        remarks.append("Recovery: the longest after the scenario's own failures.")
    elif not scheduled and any(not row["packets"] and row["protocol"] != "igp" for row in document["protocols"]):
        remarks.append("Recovery is not measured: no link in use has a way round.")
    if partial:
        remarks.append(_PARTIAL)
    for row in document["protocols"]:
        if row["overloaded"]:
            remarks.append(f"{row['protocol']} overloads a link in {row['overloaded']} of {seeds} runs.")
        if broken := sum(run["limits_met"] is False for run in row["runs"]):
            verb = "breaks a limit" if row["schedule"] else "ends beyond a limit"
            remarks.append(f"{row['protocol']} {verb} in {broken} of {seeds} runs.")
        if not document["mobile"] and (stranded := sum(run["unrouted"] > 0 for run in row["runs"])):
            remarks.append(f"{row['protocol']} ends with flows unrouted, and so less power, in {stranded} runs.")
    if cut_off := max(run["unreachable"] for row in document["protocols"] for run in row["runs"]):
        remarks.append(f"Up to {several(cut_off, 'flow')} unreachable at the end, for which no route exists.")
    return remarks


def _cell(protocol: Averages, line: _Line, seeds: int) -> tuple[str, str]:
    """The mean or the median, and what follows it. All are rounded at the mean's fourth digit."""
    estimate, factor = protocol[line.figure], line.factor
    if estimate["mean"] is None:
        return "-", ""
    values = [factor * (value or 0.0) for value in (estimate["mean"], estimate["margin"], estimate["median"])]
    if "saving" in line.figure and abs(values[0]) + values[1] < factor * _ROUNDING:
        values = [0.0] * 3
    mean, margin, _ = values
    mark = "*" * (estimate["count"] < seeds)
    size = math.floor(math.log10(max(abs(mean), margin) or 1))
    if not -3 <= size < 6:
        shown = [f"{value / 10.0**size:.3f}e{size}" for value in values]
    else:
        # What a whole network saves is so small a part of its energy that the fifth digit matters.
        digits = 4 if line.figure == "energy" else 3 if size < 1 else 2
        decimals = 0 if mean == round(mean) and not margin else max(digits - size, 0)
        shown = [f"{value:.{decimals}f}" for value in values]
    if line.is_median:
        return shown[2], ""
    return shown[0], (f" ± {shown[1]}" if margin else "") + mark


def _column(heading: str, cells: list[tuple[str, str]]) -> list[str]:
    """Each cell is padded after its interval, so that the means stand under one another and under the heading."""
    rows = [(heading, ""), *cells]
    left, right = (max(map(len, side)) for side in zip(*rows, strict=True))
    return [f"{mean:>{left}}{rest:<{right}}" for mean, rest in rows]


def _table(labels: list[str], columns: list[list[str]]) -> str:
    headings, *rows = zip(labels, *columns, strict=True)
    return table(headings, rows, gap=3, align_numbers=False)


def _wrap(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False, break_long_words=False)
