"""Bounds, comparisons and sweeps as text for people."""

import math
import textwrap
from collections.abc import Sequence
from typing import NamedTuple, get_args

from orchestrator.schema.bound import Bound
from orchestrator.schema.comparison import Comparison
from orchestrator.schema.figures import Averages, Measure, OfPackets, OfPaths, OfPower, OfSleep
from orchestrator.schema.sweep import Summary, SummaryRow, Sweep
from orchestrator.text.parameters import label_of, parameter_names, value_text
from orchestrator.text.phrases import amount, several
from orchestrator.text.tables import table
from topologies.quantities import convert_rate

_WIDTH = 80
# Two sums of the same watts may differ by this share.
_ROUNDING = 1e-12
_METHODS = {
    "frank-wolfe": "Frank-Wolfe",
    "highs": "HiGHS",
    "shortest-paths": "shortest paths under straight lines",
    "routers": "the routers' own traffic",
}


class Wording(NamedTuple):
    """What a table's row and a chart's axis call a measure, and the factor with which they show it."""

    row: str
    axis: str
    factor: float = 1


WORDINGS: dict[Measure, Wording] = {
    "power": Wording("power", "Power"),
    "saving": Wording("saving, %", "Saving against spf (%)", 100),
    "igp_saving": Wording("against igp, %", "Saving against igp (%)", 100),
    "saving_optics_off": Wording("optics off, %", "Saving with the optics off (%)", 100),
    "saving_optics_on": Wording("optics on, %", "Saving with the optics on (%)", 100),
    "stretch": Wording("stretch", "Path stretch"),
    "rounds": Wording("rounds used", "Rounds used"),
    "rounds_to_90": Wording("rounds to 90%", "Rounds to 90% of the saving"),
    "rounds_to_99": Wording("rounds to 99%", "Rounds to 99% of the saving"),
    "route_changes": Wording("route changes", "Route changes"),
    "messages": Wording("messages", "Messages"),
    "recovery": Wording("recovery, ms", "Recovery (ms)", 1000),
    "recovery_loss": Wording("recovery loss, Mb", "Loss in recovery (rate × s)"),
    "energy": Wording("energy", "Energy (model units × hours)"),
    "energy_saving": Wording("energy saved, %", "Energy saved against igp (%)", 100),
    "asleep_share": Wording("port-hours asleep, %", "Port-hours asleep (%)", 100),
    "links_asleep": Wording("links asleep at end", "Links asleep at the end"),
    "changes": Wording("changes", "Changes of awake members"),
    "throughput_lost": Wording("traffic lost, %", "Traffic lost (%)", 100),
    "utilisation": Wording("busiest link, %", "Busiest link (%)", 100),
    "delivery_ratio": Wording("delivered, %", "Packets delivered (%)", 100),
    "mean_delay": Wording("mean delay, ms", "Mean delay (ms)", 1000),
    "median_delay": Wording("median delay, ms", "Median delay (ms)", 1000),
    "p99_delay": Wording("p99 delay, ms", "99th percentile of delay (ms)", 1000),
    "jitter": Wording("jitter, ms", "Jitter (ms)", 1000),
    "overhead": Wording("overhead", "Overhead (per delivery)"),
}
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
_LOSS = "Its loss is the traffic with no route or beyond a capacity, until the lab is within capacity again or at rest."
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
    tables = _in_blocks(labels, columns, _WIDTH)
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
    seeds, protocols = len(document["seeds"]), document["protocols"]
    rate_unit = protocols[0]["runs"][0].get("rate_unit")
    lines, columns = _lines(_measures(document), protocols, document["power_unit"], rate_unit), []
    names = parameter_names(protocols)
    settles = not all(protocol["packets"] for protocol in protocols)
    for protocol in protocols:
        cells = [*_parameter_cells(protocol, names), *(_cell(protocol, line, seeds) for line in lines)]
        never_settles = protocol["packets"] or protocol.get("schedule")
        cells += [("-" if never_settles else f"{protocol['converged']} of {seeds}", "")] * settles
        columns.append(_column(protocol["protocol"], cells))
    return ["", *names, *(line.label for line in lines), *["converged"] * settles], columns


def sweep(document: Sweep) -> str:
    """Where the results are, after a table of the main figures for each network and curve."""
    resumed = f", {document['resumed']} of them from before" if document["resumed"] else ""
    lines = [f"{len(document['results'])} runs{resumed}: {document['table']}", f"Means: {document['summary_table']}"]
    lines += [f"Figure: {', '.join(files.values())}" for files in document["figures"].values()]
    if not document["summary"]:
        return "\n".join(lines)
    tables, remarks = summary_parts(document)
    # An axis of parameters can make dozens of columns.
    width = _WIDTH if parameter_names(document["summary"]) else math.inf
    sides = (list(map(list, zip(*cells, strict=True))) for cells in tables.values())
    texts = (textwrap.indent("\n\n".join(_in_blocks(labels, columns, width)), "  ") for labels, *columns in sides)
    return "\n\n".join(
        [
            *(f"{title}\n{text}" for title, text in zip(tables, texts, strict=True)),
            "\n".join([*map(_wrap, remarks), *lines]),
        ]
    )


def summary_parts(document: Summary) -> tuple[dict[str, list[tuple[str, ...]]], list[str]]:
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
    of_power = _of_power(summary) if summary[0]["curve"] else ()
    lines = _lines([*get_args(OfPackets) * packets, *_of_sleep(summary), *of_power], summary)
    names = parameter_names(summary)
    columns = [
        _column(row["protocol"], [*_parameter_cells(row, names), *(_cell(row, line, row["runs"]) for line in lines)])
        for row in summary
    ]
    return list(zip(["", *names, *(line.label for line in lines)], *columns, strict=True))


def _parameter_cells(protocol: Averages, names: Sequence[str]) -> list[tuple[str, str]]:
    own = protocol.get("parameters", {})
    return [(value_text(own[name]) if name in own else "-", "") for name in names]


class _Line(NamedTuple):
    """A line of a table: the means of a figure, or its medians."""

    label: str
    figure: Measure
    factor: float
    is_median: bool


def _lines(
    measures: Sequence[Measure], protocols: Sequence[Averages], unit: str | None = None, rate_unit: str | None = None
) -> list[_Line]:
    in_unit: dict[Measure, tuple[str, float]] = {}
    if unit:
        in_unit |= {"power": (f"power, {unit}", 1), "energy": ("energy, kWh", 0.001)}
    if rate_unit and "recovery_loss" in measures:
        in_unit["recovery_loss"] = "recovery loss, Gb", convert_rate(1, rate_unit, "Gbps")
    lines = []
    for name in measures:
        label, factor = in_unit.get(name, (WORDINGS[name].row, WORDINGS[name].factor))
        lines.append(_Line(label, name, factor, False))
        if any(protocol[name]["margin"] for protocol in protocols):
            lines.append(_Line("  median", name, factor, True))
    return lines


def _sleeps(protocols: Sequence[Averages]) -> bool:
    """Whether the optics of sleeping ports make a difference to any of them."""
    return any(row["saving_optics_off"]["mean"] != row["saving_optics_on"]["mean"] for row in protocols)


def _of_power(protocols: Sequence[Averages]) -> list[Measure]:
    return [name for name in get_args(OfPower) if "optics" not in name or _sleeps(protocols)]


def _of_sleep(protocols: Sequence[Averages]) -> list[Measure]:
    """Those of sleep and of a series that any of them has."""
    measures: Sequence[Measure] = get_args(OfSleep)
    return [name for name in measures if any(each[name]["count"] for each in protocols)]


def _has_schedules(document: Comparison) -> bool:
    return any(row["schedule"] for row in document["protocols"])


def _has_losses(document: Comparison) -> bool:
    return any("recovery_loss" in row and row["recovery_loss"]["count"] for row in document["protocols"])


def _measures(document: Comparison) -> list[Measure]:
    protocols = document["protocols"]
    if _has_schedules(document):
        # The other figures are of the moment at which a run ends, which says little about a day.
        return [*_of_sleep(protocols), "route_changes", "messages"]
    packets, hidden = [protocol["packets"] for protocol in protocols], []
    if all(packets):
        hidden += ["rounds", "rounds_to_90", "rounds_to_99", *["recovery"] * (not document["recovery_from"])]
        hidden += [*get_args(OfPower), "stretch"] * document["mobile"]
    if not _has_losses(document):
        hidden.append("recovery_loss")
    usual = [name for name in (*_of_power(protocols), *get_args(OfPaths)) if name not in hidden]
    return [*get_args(OfPackets) * any(packets), *_of_sleep(protocols), *usual]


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
        lengths = (f"{label_of(row)} ({max(run['seconds'] or 0 for run in row['runs']):.6g} s)" for row in forwarders)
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
    remarks += [_LOSS] * _has_losses(document)
    if partial:
        remarks.append(_PARTIAL)
    for row in document["protocols"]:
        if row["overloaded"]:
            remarks.append(f"{label_of(row)} overloads a link in {row['overloaded']} of {seeds} runs.")
        if broken := sum(run["limits_met"] is False for run in row["runs"]):
            verb = "breaks a limit" if row["schedule"] else "ends beyond a limit"
            remarks.append(f"{label_of(row)} {verb} in {broken} of {seeds} runs.")
        if not document["mobile"] and (stranded := sum(run["unrouted"] > 0 for run in row["runs"])):
            remarks.append(f"{label_of(row)} ends with flows unrouted, and so less power, in {stranded} runs.")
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


def _in_blocks(labels: list[str], columns: list[list[str]], width: float) -> list[str]:
    blocks: list[list[list[str]]] = []
    for column in columns:
        if not blocks or max(map(len, _table(labels, [*blocks[-1], column]).splitlines())) > width:
            blocks.append([])
        blocks[-1].append(column)
    return [_table(labels, block) for block in blocks]


def _table(labels: list[str], columns: list[list[str]]) -> str:
    headings, *rows = zip(labels, *columns, strict=True)
    return table(headings, rows, gap=3, align_numbers=False)


def _wrap(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False, break_long_words=False)
