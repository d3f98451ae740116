"""The map of a run's final state. It is laid out in points, so that names and line widths can be measured."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from orchestrator.results.figures import style
from orchestrator.results.figures.map_labels import TYPE_SIZE, middle, place_names, plot_points, write_name
from orchestrator.results.figures.style import BLUE, COLUMN, GREEN, GREY, INK, PALE, TWO_COLUMNS, VERMILION
from orchestrator.results.outcome import has_failed, is_overloaded
from orchestrator.schema.packets import Radio
from orchestrator.schema.report import Link, Report, Router
from orchestrator.schema.schedule import QuietLink
from topologies.layout import Point, layout
from topologies.model import Network, Pair, undirected

_NAMED_UP_TO = 100
_TALLEST = 400.0
_MARGIN = 14.0
_LEGEND_ROW = 11.0
_THINNEST = 0.4
# The room under a mobile network's area for its size and the radio's range.
_RULER = 14.0
# When names are placed, a failed or overloaded link counts as this wide, so that no name covers it.
_KEPT_CLEAR = 8.0
# State → colour, dashes and the mark at the middle of the link, from the bottom layer to the top.
_LOOKS: dict[str, tuple[str, Any, str]] = {
    "idle": (PALE, "solid", ""),
    "asleep": (GREY, (0, (1, 2)), ""),
    "waking": (GREEN, (0, (2.5, 1.5)), ""),
    "loaded": (BLUE, "solid", ""),
    "overloaded": (VERMILION, "solid", "^"),
    "failed": (INK, (0, (4, 2.5)), "X"),
}


@dataclass(frozen=True)
class _Stroke:
    ends: tuple[Point, Point]
    state: str
    width: float
    # Of a bundle whose members can sleep, how many are awake.
    members: str


class NetworkMap:
    """Places the routers, their names and the links once, and then draws any number of figures from that."""

    def __init__(
        self,
        network: Network,
        links: Sequence[Link | QuietLink],
        rate_unit: str | None,
        routers: Sequence[Router] = (),
        radio: Radio | None = None,
    ) -> None:
        self._down = {router["name"] for router in routers if not router["up"]}
        self._unit, self._radio = rate_unit, radio
        directions: dict[Pair, list[Link | QuietLink]] = defaultdict(list)
        for link in links:
            # A radio that is off has no links to have failed.
            if not (self._radio and self._down & {link["from"], link["to"]}):
                directions[undirected(link["from"], link["to"])].append(link)
        loads = {pair: max(link["load"] for link in both) for pair, both in directions.items()}
        self._most = max(loads.values(), default=0.0)
        by_need = sorted(network.adjacency, key=lambda name: (name not in self._down, -len(network.adjacency[name])))
        if len(by_need) > _NAMED_UP_TO:
            by_need = [name for name in by_need[:_NAMED_UP_TO] if name in self._down]
        self._labels = {name: style.map_label(name) for name in by_need}
        widths = {name: style.text_width(label, TYPE_SIZE) for name, label in self._labels.items()}
        if self._radio:
            self._points, self._area, self._metre, self._width, self._height = _fit_to_scale(routers, self._radio)
        else:
            self._points, self._width, self._height = _fit(layout(network), widths)
        self.wide = self._width > 72 * COLUMN
        crowding = min(math.sqrt(30 * self._width / (72 * COLUMN) / len(self._points)), 1)
        self._widest, self._dot = max(3.8 * crowding, 2.6), max(5.2 * crowding, 1.6)
        self._strokes = [
            _Stroke((self._points[a], self._points[b]), _state(both), self._width_of(loads[a, b]), _members(both[0]))
            for (a, b), both in directions.items()
        ]
        self.has_bundles = len(self._strokes) <= _NAMED_UP_TO and any(stroke.members for stroke in self._strokes)
        foreign = sorted(name for name, label in self._labels.items() if not style.can_set(label))
        # What PNG and PDF show for a name that the embedded font cannot set.
        self.stand_ins = {name: f"[{number}]" for number, name in enumerate(foreign, 1)}
        self._places = place_names(
            self._points,
            widths,
            [(*stroke.ends, _KEPT_CLEAR if _LOOKS[stroke.state][2] else stroke.width) for stroke in self._strokes],
            gap=self._dot / 2 + 2,
            frame=(1, 1 + _RULER * bool(self._radio), self._width - 1, self._height - 1),
        )
        self.unnamed = len(self._points) - len(self._places)

    @classmethod
    def of_run(cls, network: Network, report: Report) -> Self:
        return cls(network, report["links"], report.get("rate_unit"), report["routers"], report.get("radio"))

    def figure(self, *, any_letters: bool) -> Figure:
        scale, states = self._scale_keys(), self._state_keys()
        foot = _LEGEND_ROW * (bool(scale) + math.ceil(len(states) / 3)) + 6
        figure = Figure((self._width / 72, (self._height + foot) / 72))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, self._width), ylim=(-foot, self._height))
        axes.set_axis_off()
        if self._radio:
            self._draw_area(axes, self._radio)
        self._draw_links(axes)
        for down in (False, True):
            spots = [point for name, point in self._points.items() if (name in self._down) == down]
            plot_points(axes, spots, zorder=5, **self._router_look(down))
        labels: Mapping[str, str] = self._labels if any_letters else self._labels | self.stand_ins
        for name, place in self._places.items():
            write_name(axes, place, labels[name])
        for stroke in self._strokes if self.has_bundles else ():
            if stroke.members and not _LOOKS[stroke.state][2]:
                write_name(axes, middle(*stroke.ends), stroke.members, size=5, alpha=1, zorder=3)
        for keys, top, columns in ((scale, -3.0, 4), (states, -3 - _LEGEND_ROW * bool(scale), 3)):
            if keys:
                anchor = {"bbox_to_anchor": (self._width / 2, top), "bbox_transform": axes.transData}
                figure.legend(
                    handles=keys, loc="upper center", ncols=columns, fontsize=6.5, borderaxespad=0.3, **anchor
                )
        return figure

    def _width_of(self, load: float) -> float:
        return max(self._widest * load / self._most, _THINNEST) if load > 0 else _THINNEST

    def _draw_area(self, axes: Axes, radio: Radio) -> None:
        (left, bottom), (right, top) = self._area
        axes.fill([left, right, right, left], [bottom, bottom, top, top], fc="#f7f7f7", ec=GREY, lw=0.4, zorder=0)
        x0, y0, x1, y1 = radio["area"]
        words: dict[str, Any] = {"size": 6.5, "color": INK, "va": "center"}
        axes.text(self._width - _MARGIN, 4, f"area {x1 - x0:,.0f} × {y1 - y0:,.0f} m", ha="right", **words)
        axes.text(_MARGIN, 4, f"range {radio['range']:g} m", **words)
        if (reach := _MARGIN + radio["range"] * self._metre) < self._width:
            axes.plot([_MARGIN, reach], [11, 11], color=INK, linewidth=0.7, marker="|", markersize=3, mew=0.7)

    def _draw_links(self, axes: Axes) -> None:
        for state, (colour, dashes, mark) in _LOOKS.items():
            strokes = [stroke for stroke in self._strokes if stroke.state == state]
            if not strokes:
                continue
            strokes.sort(key=lambda stroke: -stroke.width)
            ends = [stroke.ends for stroke in strokes]
            # A white edge under each link keeps it apart from those that it crosses.
            widths = [(stroke.width if dashes == "solid" else 0.7) + edge for stroke in strokes for edge in (0.7, 0)]
            doubled = [pair for pair in ends for _ in range(2)]
            styles = ["solid", dashes] * len(ends)
            axes.add_collection(LineCollection(doubled, colors=["white", colour], linestyles=styles, linewidths=widths))
            if mark:
                plot_points(axes, (middle(*pair) for pair in ends), zorder=3, **self._mark_look(state))

    def _mark_look(self, state: str) -> dict[str, Any]:
        colour, _, mark = _LOOKS[state]
        face, edge = ("white", INK) if state == "overloaded" else (colour, "white")
        size = max(self._dot, 4) + (state == "failed")
        return {"marker": mark, "markersize": size, "mfc": face, "mec": edge, "mew": 0.5}

    def _router_look(self, down: bool) -> dict[str, Any]:
        if down:
            return {"marker": "s", "markersize": max(self._dot, 4.5), "color": INK, "mec": "white"}
        return {"marker": "o", "markersize": self._dot, "mfc": "white", "mec": INK, "mew": self._dot / 8}

    def _scale_keys(self) -> list[Line2D]:
        if self._most <= 0:
            return []
        decade = math.floor(math.log10(self._most))
        round_loads = [digit * 10.0**power for power in (decade - 1, decade) for digit in (1, 2, 5)]
        title = Line2D([], [], linestyle="", label=f"Load ({self._unit or 'model units'})")
        return [title] + [
            Line2D([], [], color=BLUE, linewidth=self._width_of(load), solid_capstyle="butt", label=f"{load:g}")
            for load in [load for load in round_loads if load <= self._most][-3:]
        ]

    def _state_keys(self) -> list[Line2D]:
        present = {stroke.state for stroke in self._strokes} - {"loaded"}
        keys = [
            Line2D(
                [], [], color=colour, ls=dashes, lw=2 if state == "overloaded" else 0.7, label=f"{state} link", **look
            )
            for state, (colour, dashes, _) in _LOOKS.items()
            if state in present and (look := self._mark_look(state))
        ]
        return keys + ([Line2D([], [], ls="", label="failed router", **self._router_look(True))] if self._down else [])


def _fit(points: dict[str, Point], widths: dict[str, float]) -> tuple[dict[str, Point], float, float]:
    """The points on the paper, with its width and height. A map takes two columns only if it would fill them."""
    across, up = (max(point[axis] for point in points.values()) for axis in (0, 1))
    wide = len(points) > 64 or (len(points) > 30 and across > 1.2 * up)
    width = 72 * (TWO_COLUMNS if wide else COLUMN)
    # The routers at each side may have no room for their names but outwards.
    left, right = (
        8 + min(max((widths[name] for name in widths if abs(points[name][0] - edge) < 0.02), default=0), 30)
        for edge in (0, across)
    )
    scale = min((width - left - right) / max(across, 1e-9), _TALLEST / max(up, 1e-9))
    left += (width - left - right - across * scale) / 2
    # As on the dashboard, a flat network is drawn up to half as tall again, which parts its links.
    upwards = scale * (1 if wide else min(max(0.75 * across / max(up, 1e-9), 1), 1.5))
    placed = {name: (left + x * scale, _MARGIN + y * upwards) for name, (x, y) in points.items()}
    return placed, width, up * upwards + 2 * _MARGIN


def _fit_to_scale(
    routers: Sequence[Router], radio: Radio
) -> tuple[dict[str, Point], tuple[Point, Point], float, float, float]:
    """On the paper: the final positions, the area's corners and a metre. Then the paper's width and height."""
    x0, y0, x1, y1 = radio["area"]
    across, up = max(x1 - x0, 1.0), max(y1 - y0, 1.0)
    width = 72 * (TWO_COLUMNS if len(routers) > 30 else COLUMN)
    metre = min((width - 2 * _MARGIN) / across, _TALLEST / up)

    def place(x: float, y: float) -> Point:
        return (width - across * metre) / 2 + (x - x0) * metre, _RULER + _MARGIN / 2 + (y - y0) * metre

    points = {router["name"]: place(*router["position"]) for router in routers}
    return points, (place(x0, y0), place(x1, y1)), metre, width, _RULER + up * metre + 1.5 * _MARGIN


def _members(link: Link | QuietLink) -> str:
    return f"{link['awake_members']}/{link['members']}" if link.get("awake_members") and link["members"] > 1 else ""


def _state(directions: list[Link | QuietLink]) -> str:
    if any(map(has_failed, directions)):
        return "failed"
    if any(map(is_overloaded, directions)):
        return "overloaded"
    if any(link["load"] > 0 for link in directions):
        return "loaded"
    if any(link.get("waking_members") and link["asleep"] for link in directions):
        return "waking"
    return "asleep" if all(link["asleep"] for link in directions) else "idle"
