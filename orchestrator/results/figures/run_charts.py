"""The charts of a run on wires: convergence, link occupation and path stretch."""

import itertools
import math
import operator
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orchestrator.results.figures.charts import Bars, Chart, Panel, Point, Series, Steps
from orchestrator.results.figures.drawing import draw, notice
from orchestrator.results.figures.looks import looks_of
from orchestrator.results.figures.style import DARK_RED, INK, can_set, scaled
from orchestrator.results.outcome import Outcome, has_igp, injected, lacks_routes, samples_of
from orchestrator.results.pauses import is_pace, without_pauses
from orchestrator.schema.report import Report

_MOST_MARKS = 12
_MOST_BARS = 7


def convergence(report: Report) -> Figure:
    if not report["history"]:
        return notice("The run ended before every flow had a route")
    samples, events = samples_of(report), injected(report)
    if all(overloaded := [sample["power"] is None for sample in samples]):
        return notice("No power to show: a link was overloaded throughout")
    # Rounds stand still while a lab rests or heals, so a run with events is drawn against time.
    if report["rounds"] and all(map(is_pace, events)) and "packets" not in report:
        xs, times, x_label = [sample["round"] for sample in samples], [], "Rounds (ants per flow)"
    else:
        shorten = without_pauses(report)
        xs, times = ([(shorten or float)(row["seconds"]) for row in rows] for rows in (samples, events))
        x_label = f"Time{', pauses cut' * bool(shorten)} (s)"
    xs[-1] = end = max(xs) or 1.0
    healing = [lacks_routes(sample, report) for sample in samples]
    # The power of only some of the traffic would pass for a saving, so the line has a gap there.
    ours = [None if gap else sample["power"] for sample, gap in zip(samples, healing, strict=True)]
    curves = {protocol_label(report): ours}
    curves.setdefault("spf", [sample["spf_power"] for sample in samples])
    if has_igp(report):
        curves["igp"] = [sample.get("igp_power") for sample in samples]
    series = []
    for name, powers in curves.items():
        cause = "flows unrouted" if powers is ours and not any(overloaded) else "overloaded"
        series.append(Series.of(name, xs, powers, name + f" ({cause})" * all(power is None for power in powers)))
    if (bound := report.get("lower_bound")) is not None:
        series.append(Series.of("lower bound", [times[-1] if times else 0, end], [bound] * 2))
    largest = max(point.mean or 0 for one in series for point in one.points)
    label, factor = scaled("Power", report.get("power_unit"), largest)

    def decorate(axes: Axes) -> None:
        _shade(axes, xs, overloaded, label="overload", facecolor="#fef6ef", edgecolor="#e9a771", hatch="////")
        _shade(axes, xs, healing, label="flows unrouted", facecolor="#e4e4e4")
        axes.set_xlim(-0.015 * end, 1.015 * end)
        if end >= 10_000:
            # The usual number of ticks would overlap with labels this long.
            axes.xaxis.set_major_locator(MaxNLocator(5))
        mark_events(axes, times, end)
        low, high = axes.get_ylim()
        if not largest:
            axes.set(ylim=(0, 1), yticks=[0])
        elif low < 0.25 * high or axes.dataLim.height < 1e-4 * high:
            axes.set_ylim(0, high * 1.05)

    return draw_one(Steps(series, x_label=x_label, y_label=label, factor=factor, decorate=decorate))


def _shade(axes: Axes, xs: Sequence[float], marked: Sequence[bool], **look: Any) -> None:
    """A band from each `marked` sample to the next one that is not."""
    runs = (list(run) for is_marked, run in itertools.groupby(range(len(xs) - 1), marked.__getitem__) if is_marked)
    if spans := [(xs[run[0]], xs[run[-1] + 1] - xs[run[0]]) for run in runs]:
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), linewidth=0, **look)


def mark_events(axes: Axes, times: Sequence[float], end: float) -> None:
    """Number the events as the page's table does. Those too close to tell apart share a mark."""
    if not times:
        return
    few = len(set(times)) <= _MOST_MARKS
    place = axes.get_xaxis_transform()
    axes.vlines(times, 0 if few else 0.97, 1, transform=place, color=DARK_RED, linewidth=0.6, label="event")
    groups: list[list[int]] = []
    for index, time in enumerate(times):
        if groups and time - times[groups[-1][0]] < end * (0.07 if few else 0.12):
            groups[-1].append(index)
        else:
            groups.append([index])
    for first, *rest in groups:
        text = f"{first + 1}–{rest[-1] + 1}" if rest and few else str(first + 1)
        axes.text(times[first], 1.015, text, transform=place, ha="center", va="bottom", size=6.5, color=INK)


def occupation(report: Report, outcome: Outcome) -> Figure:
    if not (links := outcome.links):
        return notice("No link works")
    protocol, pairs = protocol_label(report), [(link["from"], link["to"]) for link in links]
    loads = {protocol: [link["load"] for link in links]}
    loads.setdefault("spf", [outcome.spf_loads.get(pair, 0.0) for pair in pairs])
    if has_igp(report):
        loads["igp"] = [outcome.igp_loads.get(pair, 0.0) for pair in pairs]
    if outcome.has_capacities:
        label, factors = "Utilisation (% of capacity)", [100 / (link["capacity"] or 1) for link in links]
        if "sleep" in report:
            # The baselines have every member awake.
            label = "Utilisation (% of awake capacity)"
            loads[protocol] = [row["load"] * row["members"] / (row["awake_members"] or row["members"]) for row in links]
    else:
        label, factor = scaled("Load", report.get("rate_unit"), max(map(max, loads.values())))
        factors = [factor] * len(links)
    curves = {name: sorted(map(operator.mul, own, factors), reverse=True) for name, own in loads.items()}
    top = max(curve[0] for curve in curves.values()) or 1.0
    levels = {"capacity": 100} if outcome.has_capacities and top > 60 else {}

    def fill(axes: Axes) -> None:
        axes.stairs(curves[protocol], fill=True, color=looks_of([protocol])[protocol].tint(0.2), linewidth=0)
        axes.set(xlim=(0, len(links)), ylim=(0, 1.06 * max([top, *levels.values()])))

    series = [Series.stairs(name, range(len(links) + 1), curve) for name, curve in curves.items()]
    return draw_one(Steps(series, x_label="Directed links, busiest first", y_label=label, levels=levels, decorate=fill))


def stretch(report: Report, outcome: Outcome) -> Figure:
    if not (outcome.routes or outcome.unrouted or outcome.unreachable):
        return notice("No flows")
    most = max((route.hops - route.fewest_hops for route in outcome.routes), default=0)
    # Shortest paths keep a bar to themselves, however wide the other bins are.
    step = max(math.ceil(most / (_MOST_BARS - 1)), 1)
    bins: list[list[float]] = [[] for _ in range(max(math.ceil(most / step), 2) + 1)]
    for route in outcome.routes:
        bins[max(math.ceil((route.hops - route.fewest_hops) / step), 0)].append(route.rate)
    names = [f"{(n - 1) * step + 1}–{n * step}" if n and step > 1 else str(n) for n in range(len(bins))]
    for name, flows in (("un-\nrouted", outcome.unrouted), ("un-\nreachable", outcome.unreachable)):
        if flows:
            bins.append([flow["rate"] for flow in flows])
            names.append(name)
    series = []
    for label, amounts in (("flows", [float(len(rates)) for rates in bins]), ("traffic", list(map(math.fsum, bins)))):
        shares = [100 * amount / (sum(amounts) or 1) for amount in amounts]
        series.append(Series(protocol_label(report), list(map(Point, names, shares)), label, pale=label == "traffic"))
    return draw_one(Bars(series, x_label="Extra hops over the shortest path", y_label="Share (%)", worded=_per_cent))


def _per_cent(share: float) -> str:
    return f"{share:.0f}" if share >= 1 else "<1" if share else ""


def draw_one(panel: Panel) -> Figure:
    """A run has one protocol, so its figures agree in their looks without being told of each other."""
    return draw(Chart([panel], heights=[2]))


def protocol_label(report: Report) -> str:
    return report["protocol"][:24] if can_set(report["protocol"]) else "protocol"
