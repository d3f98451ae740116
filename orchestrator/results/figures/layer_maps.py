"""The logical links beside the fibres that carry them, with the weak places marked. Lengths are in points."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from orchestrator.files import write_with_folder
from orchestrator.results.figures import style
from orchestrator.results.figures.map_labels import TYPE_SIZE, middle, place_names, plot_points, write_name
from orchestrator.results.figures.style import BLUE, COLUMN, GREY, INK, PALE, VERMILION
from orchestrator.results.saved.report_files import FORMATS
from orchestrator.schema.mapping import MappingResult
from topologies.errors import InputError
from topologies.layout import Point, layout
from topologies.model import Network, Pair

_WIDTH, _TALLEST, _SIDE, _MARGIN, _TITLE, _LEGEND_ROW = 72 * COLUMN, 300.0, 34.0, 14.0, 14.0, 11.0
_NAMED_UP_TO = 64
_THIN = 0.6
# What a link or fibre is, as the legend says it → its colour, its dashes and the mark at its middle.
_LINES: dict[str, tuple[str, Any, str]] = {
    "dark fibre": (PALE, "solid", ""),
    "logical link": (GREY, "solid", ""),
    "fibre, as wide as its lightpaths": (BLUE, "solid", ""),
    "too few wavelengths": (VERMILION, "solid", "^"),
    "link of a cut": (VERMILION, "solid", ""),
    "its cut disconnects": (VERMILION, "solid", "X"),
    "suggested link": (INK, (0, (3, 1.5)), ""),
}
_DOTS: dict[str, dict[str, Any]] = {
    "router": {"marker": "o", "mfc": "white", "mec": INK},
    "node without a router": {"marker": ".", "mfc": GREY, "mec": GREY},
    "router cut off": {"marker": "D", "mfc": VERMILION, "mec": INK},
    "its failure disconnects": {"marker": "s", "mfc": INK, "mec": INK},
}
_VERDICTS = {True: "survivable", False: "not survivable", None: "no survivable mapping found"}

# Link → its kind and its width.
_Strokes = Mapping[Pair, tuple[str, float]]


def check_name(path: Path) -> None:
    if path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"the figure's name must end in .png, .svg or .pdf, and {path.name!r} does not")


def save(path: Path, physical: Network, logical: Network, document: MappingResult) -> None:
    """Draw the document of `antlab plan survive`, in the format that the file's name gives."""
    extension = path.suffix[1:].lower()
    with style.paper_style():
        figure = _LayerMaps(physical, logical, document, any_letters=extension == "svg").figure()
        write_with_folder(path, style.render(figure, extension))


class _LayerMaps:
    """Draws the logical links and the fibres as two maps, with each router in the same place on both."""

    def __init__(self, physical: Network, logical: Network, document: MappingResult, *, any_letters: bool) -> None:
        self._logical, self._document = logical, document
        self._points, self._height = _fit(layout(physical))
        self._crowding = min(math.sqrt(30 / len(self._points)), 1)
        self._dot = max(5.2 * self._crowding, 1.6)
        names = self._points if len(self._points) <= _NAMED_UP_TO else document["vulnerable"]["routers"][:_NAMED_UP_TO]
        labels = {name: style.map_label(name) for name in names}
        self._labels = {name: label for name, label in labels.items() if any_letters or style.can_set(label)}

    def figure(self) -> Figure:
        document = self._document
        routers = dict.fromkeys(self._logical.adjacency, "router")
        nodes = dict.fromkeys(self._points, "node without a router") | routers
        nodes |= {cut["node"]: "its failure disconnects" for cut in document["cuts"] if cut["node"]}
        routers |= dict.fromkeys(document["vulnerable"]["routers"], "router cut off")
        links, fibres = self._links(), self._fibres()
        keys = self._keys(
            {kind for kind, _ in (*links.values(), *fibres.values())} | {*nodes.values(), *routers.values()}
        )
        foot, top = _LEGEND_ROW * math.ceil(len(keys) / 4) + 6, self._height + _TITLE
        figure = Figure((2 * _WIDTH / 72, (top + foot) / 72))
        most = max((fibre["lightpaths"] for fibre in document["fibres"]), default=0)
        panels = (
            (f"Logical links: {_VERDICTS[document['survivable']]} ({document['against']} failures)", links, routers),
            (f"Fibres: at most {most} lightpath{'' if most == 1 else 's'} on one", fibres, nodes),
        )
        for place, (title, strokes, dots) in enumerate(panels):
            axes = figure.add_axes((place / 2, 0, 0.5, 1), xlim=(0, _WIDTH), ylim=(-foot, top))
            axes.set_axis_off()
            axes.text(_WIDTH / 2, top - _TITLE / 2, title, size=7.5, ha="center", va="center", color=INK)
            self._draw_lines(axes, strokes)
            self._draw_dots(axes, dots, strokes)
        figure.legend(handles=keys, loc="lower center", ncols=4, fontsize=6.5)
        return figure

    def _links(self) -> _Strokes:
        strokes = dict.fromkeys(self._logical.pairs, ("logical link", max(_THIN * self._crowding, 0.15)))
        strokes |= {(a, b): ("link of a cut", 1.3) for cut in self._document["cuts"] for a, b in cut["links"]}
        return strokes | {
            (link["from"], link["to"]): ("suggested link", 1.3) for link in self._document["suggested_links"]
        }

    def _fibres(self) -> _Strokes:
        loads = {(fibre["from"], fibre["to"]): fibre["lightpaths"] for fibre in self._document["fibres"]}
        fatal = {(a, b) for cut in self._document["cuts"] if not cut["node"] for a, b in cut["fibres"]}
        limit, scale = (
            self._document["wavelengths"] or math.inf,
            max(3.8 * self._crowding, 2.2) / max([3, *loads.values()]),
        )

        def kind(pair: Pair) -> str:
            if pair in fatal:
                return "its cut disconnects"
            if loads[pair] > limit:
                return "too few wavelengths"
            return "fibre, as wide as its lightpaths" if loads[pair] else "dark fibre"

        return {pair: (kind(pair), max(scale * load, 0.3) if load else _THIN) for pair, load in loads.items()}

    def _draw_lines(self, axes: Axes, strokes: _Strokes) -> None:
        for kind, (colour, dashes, mark) in _LINES.items():
            pairs = [pair for pair in strokes if strokes[pair][0] == kind]
            if not pairs:
                continue
            ends = [(self._points[a], self._points[b]) for a, b in pairs]
            widths = [strokes[pair][1] for pair in pairs]
            axes.add_collection(LineCollection(ends, colors=colour, linestyles=[dashes], linewidths=widths))
            plot_points(axes, (middle(*pair) for pair in ends), zorder=3, **_mark(mark))

    def _draw_dots(self, axes: Axes, dots: Mapping[str, str], strokes: _Strokes) -> None:
        for kind, look in _DOTS.items():
            spots = (self._points[name] for name in dots if dots[name] == kind)
            size = self._dot if look["marker"] in "o." else 4.5
            plot_points(axes, spots, markersize=size, mew=size / 8, zorder=5, **look)
        places = place_names(
            {name: self._points[name] for name in dots},
            {name: style.text_width(label, TYPE_SIZE) for name, label in self._labels.items() if name in dots},
            [(self._points[a], self._points[b], width) for (a, b), (_, width) in strokes.items()],
            gap=self._dot / 2 + 2,
            frame=(1, 1, _WIDTH - 1, self._height - 1),
        )
        for name, place in places.items():
            write_name(axes, place, self._labels[name])

    @staticmethod
    def _keys(kinds: Iterable[str]) -> list[Line2D]:
        present = set(kinds)
        return [
            Line2D(
                [], [], color=colour, ls=dashes, lw=_THIN if colour in (PALE, GREY) else 1.5, label=kind, **_mark(mark)
            )
            for kind, (colour, dashes, mark) in _LINES.items()
            if kind in present
        ] + [
            Line2D([], [], ls="", ms=4.5, mew=0.6, label=kind, **look)
            for kind, look in _DOTS.items()
            if kind in present
        ]


def _fit(points: dict[str, Point]) -> tuple[dict[str, Point], float]:
    """The points in one panel, and its height. A flat network is drawn up to half as tall again, to part its links."""
    across, up = (max(*(point[axis] for point in points.values()), 1e-9) for axis in (0, 1))
    scale = min((_WIDTH - 2 * _SIDE) / across, _TALLEST / up)
    upwards, left = scale * min(max(0.75 * across / up, 1), 1.5), (_WIDTH - across * scale) / 2
    placed = {name: (left + x * scale, _MARGIN + y * upwards) for name, (x, y) in points.items()}
    return placed, up * upwards + 2 * _MARGIN


def _mark(marker: str) -> dict[str, Any]:
    return {"marker": marker, "markersize": 6, "mfc": INK, "mec": "white", "mew": 0.5}
