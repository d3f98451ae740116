"""Draws one frame of the terminal view. Router names go in as `Text`, so they are never read as markup."""

import bisect
import math
from typing import Literal

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from orchestrator.dashboard.trend import packet_trend
from orchestrator.model.link_details import awake_capacity
from orchestrator.schema.live import DrawnLink, TrendPoint, View
from orchestrator.schema.report import Event
from orchestrator.text import clock, phrases, sleep
from orchestrator.text.phrases import amount

_EIGHTHS = " ▁▂▃▄▅▆▇█"
_AXIS_WIDTH = 11
_LIST_ROWS = 6
_BAR_WIDTH = 10
_BASELINES: dict[Literal["spf_power", "igp_power"], tuple[str, str]] = {
    "spf_power": ("╌", "yellow"),
    "igp_power": ("•", "green"),
}


def picture(view: View, width: int, height: int) -> RenderableType:
    colour = "red" if view["unrouted"] else "green" if view["converged"] else "yellow"
    if "radio" in view:
        colour = "green" if view["phase"] == "running" else "yellow"
    head = Text.assemble((phrases.title(view), "bold"), "  ", (phrases.state(view), f"bold {colour}"))
    facts = _packet_facts(view) if "packets" in view else _flow_facts(view)
    facts += [_line(f"clock: {reading}", "bold")] if (reading := clock.reading(view)) else []
    facts += [_line(warning, "yellow")] if (warning := clock.overstated(view)) else []
    lists = Table.grid(padding=(0, 3), expand=True)
    lists.add_column(ratio=1)
    lists.add_column(ratio=1)
    lists.add_row(_busiest(view["links"]), _events(view["events"]))
    rows = min(max(height - _LIST_ROWS - 9 - len(facts), 4), 14)
    plot = (packet_chart if "packets" in view else chart)(view, max(width - _AXIS_WIDTH - 1, 10), rows)
    return Group(head, *facts, plot, Text(), lists)


def _flow_facts(view: View) -> list[Text]:
    facts = f"round {view['rounds']:.1f}, {view['route_changes']} route changes"
    facts = f"igp: {sleep.igp(view)}" if "igp" in view else facts
    facts += f", asleep: {phrases.asleep(view)}" if view["asleep"] and "sleep" not in view else ""
    optics = [_line(text, "dim")] if (text := phrases.optics(view)) else []
    ports = []
    if "sleep" in view:
        facts += (
            f", {sleep.small_share(lost)} of the traffic lost" if (lost := view["sleep"]["throughput_lost"]) else ""
        )
        ports.append(_line(f"asleep: {phrases.asleep(view)}", "yellow" if view["sleep"]["members_waking"] else ""))
    broken = [_line(sleep.limit(row), "red") for row in view.get("limits", ()) if not row["met"]]
    healed = [] if view["last_recovery"] is None else [_line(f"last recovery {phrases.last_recovery(view)}", "dim")]
    return [_line(f"power {phrases.power(view)}"), *ports, Text(facts, style="dim"), *optics, *healed, *broken]


def _packet_facts(view: View) -> list[Text]:
    packets = view["packets"]
    facts = {
        "packets": phrases.delivery(packets),
        "delay": phrases.delay(packets),
        "overhead": phrases.overhead(packets),
        "dropped": phrases.drops(packets),
        **({"flows": phrases.paths(view, view["flows"])} if "radio" in view else {"power": phrases.power(view)}),
    }
    return [_line(f"{name:<9}{text or '-'}") for name, text in facts.items()]


def packet_chart(view: View, columns: int, rows: int) -> Text:
    """Delivery as bars over the lab's time, and the mean delay below it."""
    trend = packet_trend(view["history"])
    end = max(view["seconds"], 1.0)
    points: list[TrendPoint] = [{"seconds": 0.0, "delivery": None, "delay": None}, *trend["points"]]
    times = [point["seconds"] for point in points]
    shown = [points[bisect.bisect(times, end * (column + 1) / columns) - 1] for column in range(columns)]
    longest = max(point["delay"] or 0.0 for point in shown)
    plot = Text(no_wrap=True)
    for values, top, label, height, style in (
        ([point["delivery"] for point in shown], 1.0, "100%", rows - rows // 2, "cyan"),
        ([point["delay"] for point in shown], longest, phrases.duration(longest or None), rows // 2, "yellow"),
    ):
        eighths = [math.ceil(8 * height * value / top) if value else 0 for value in values]
        for row in reversed(range(height)):
            plot.append(f"{label if row == height - 1 else '' if row else '0':>{_AXIS_WIDTH - 2}} │", "dim")
            plot.append("".join(_EIGHTHS[min(max(fill - 8 * row, 0), 8)] for fill in eighths) + "\n", style)
    return plot + _time_axis(view, columns, end, f"delivery above delay, over {trend['window']:g} s  ▲ event")


def chart(view: View, columns: int, rows: int) -> Text:
    """Power as bars over the lab's time, with lines for `spf` and `igp`, and a mark under each injected event."""
    history = view["history"]
    ours = [sample["power"] for sample in history if not sample["unrouted"]]
    baselines = (sample.get(key) for sample in history for key in _BASELINES)
    powers = [power for power in (*ours, *baselines) if power is not None]
    if not powers:
        return Text("\n" * (rows + 1))
    # A lab spends most of its life converged, so the axis ends soon after the last thing that happened.
    latest = max([history[-1]["seconds"], *(event["seconds"] for event in view["events"])])
    end = max(min(view["seconds"], 1.25 * latest), 0.5)
    margin = (max(powers) - min(powers)) / 8 or max(powers) / 8 or 1.0
    low, high = max(min(powers) - margin, 0.0), max(powers) + margin / 2
    times = [sample["seconds"] for sample in history]
    shown = [history[max(bisect.bisect(times, end * column / columns) - 1, 0)] for column in range(columns)]

    def level(power: float | None) -> float:
        return rows if power is None else rows * (power - low) / (high - low)

    plot = Text(no_wrap=True)
    for row in reversed(range(rows)):
        label = f"{low + (high - low) * (row + 0.5) / rows:.4g}" if row in (0, rows // 2, rows - 1) else ""
        plot.append(f"{label:>{_AXIS_WIDTH - 2}} │", "dim")
        for column, sample in enumerate(shown):
            if sample["unrouted"]:
                # The power of only some of the traffic would pass for a saving.
                plot.append("░", "red")
                continue
            fill = min(max(round(8 * (level(sample["power"]) - row)), 0), 8)
            lines = [look for key, look in _BASELINES.items() if int(level(sample.get(key))) == row]
            if lines and fill in (0, 8):
                # Two baselines in one row take turns.
                mark, colour = lines[column % len(lines)]
                plot.append(mark, colour if fill == 0 else "black on cyan")
            else:
                plot.append(_EIGHTHS[fill], "red" if sample["power"] is None else "cyan")
        plot.append("\n")
    healing = "  ░ unrouted" if any(sample["unrouted"] for sample in shown) else ""
    return plot + _time_axis(view, columns, end, f"█ power  ╌ spf  • igp{healing}  ▲ event")


def _time_axis(view: View, columns: int, end: float, legend: str) -> Text:
    injected = (event["seconds"] for event in view["events"] if event["kind"] == "injected")
    marked = {int(columns * seconds / end) for seconds in injected}
    axis = "".join("▲" if column in marked else "─" for column in range(columns))
    labels = f"{'0 s':<8}{legend:^{max(columns - 16, 0)}}{f'{end:.1f} s':>8}"
    return Text(f"{'└':>{_AXIS_WIDTH}}{axis}\n{'':{_AXIS_WIDTH}}{labels}", "dim")


def _busiest(links: list[DrawnLink]) -> Table:
    table = Table("Busiest links", "load", "", box=None, pad_edge=False)
    table.columns[1].justify = "right"
    if has_bundles := any(link["members"] > 1 for link in links if "awake_members" in link):
        table.add_column("awake", no_wrap=True)
    if has_kernel := any("kernel" in link for link in links):
        table.add_column("kernel", justify="right", no_wrap=True)
    busiest = sorted((link for link in links if link["load"]), key=lambda link: -link["load"])[:_LIST_ROWS]
    for link in busiest:
        share = link["load"] / (awake_capacity(link) or link["capacity"] or busiest[0]["load"])
        bar = Text("━" * max(round(_BAR_WIDTH * min(share, 1)), 1), "red" if share > 1 else "cyan", no_wrap=True)
        table.add_row(
            _line(f"{link['from']} → {link['to']}"),
            amount(link["load"]),
            bar,
            *([_members(link)] if has_bundles else ()),
            *([f"{link['kernel']['rate']:.3g}" if link["kernel"] else "-"] if has_kernel else ()),
        )
    return table


def _members(link: DrawnLink) -> Text:
    waking = f"+{link['waking_members']}" * bool(link["waking_members"])
    return Text.assemble(str(link["awake_members"]), (waking, "yellow"), f"/{link['members']}")


def _events(events: list[Event]) -> Table:
    table = Table("Recent events", box=None, pad_edge=False)
    for event in events[-_LIST_ROWS:]:
        table.add_row(_line(phrases.event(event)))
    return table


def _line(text: str, style: str = "") -> Text:
    return Text(text, style, no_wrap=True, overflow="ellipsis")
