"""The one place that gives a series its colour, dashes, marker and hatching. No meaning rests on colour alone."""

import colorsys
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from matplotlib.colors import to_hex, to_rgb
from matplotlib.typing import LineStyleType

from orchestrator.results.figures.style import BLUE, DARK_RED, GREEN, GREY, INK, VERMILION


class Look(NamedTuple):
    colour: str
    dashes: LineStyleType = "-"
    marker: str = "o"
    hatch: str = ""
    # Of a line, in points.
    width: float = 1.3

    def tint(self, strength: float) -> str:
        """The colour mixed with white, for an area on which ink must show."""
        red, green, blue = (1 - strength * (1 - part) for part in to_rgb(self.colour))
        return to_hex((red, green, blue))


_DASHED, _DOTTED = (0, (4, 2)), (0, (1, 1.5))
_IGP = Look(GREEN, (0, (6, 1.5, 1, 1.5)), "d", "||||", 1.0)
_BASELINES = {
    "spf": Look(INK, _DASHED, "*", "", 0.9),
    "igp": _IGP,
    "all awake": _IGP,
    "lower bound": Look(GREY, _DOTTED, "_", "++++", 1.1),
}
_LIMIT = Look(DARK_RED, _DOTTED, width=1.1)
LEVELS = {
    "limit": _LIMIT,
    "capacity": _LIMIT,
    "whole run": Look(GREY, _DASHED, width=0.9),
    "median": Look(GREY, _DOTTED, width=0.9),
}
# Where two of these want one colour, the first has it.
_USUAL = {"forager": BLUE, "antnet": VERMILION, "anthocnet": BLUE, "aodv": VERMILION}
# From the palettes for colour-blind readers of Okabe and Ito, and of Paul Tol.
_COLOURS = (BLUE, VERMILION, GREEN, "#aa4499", "#e69f00", "#56b4e9", "#332288", "#999933", "#882255", "#44aa99")
_DASHES: tuple[LineStyleType, ...] = ("-", "--", "-.", ":")
_MARKERS, _HATCHES = "os^vPX<>", ("", "////", "....", "xxxx", "\\\\\\\\")
_GOLDEN_TURN = 0.381966


def looks_of(page: Iterable[str]) -> dict[str, Look]:
    """A look for each name on a page, with a colour that no other has. Baselines look the same on every page."""
    names = dict.fromkeys(page)
    looks = {name: look for name, look in _BASELINES.items() if name in names}
    colours = {name: look.colour for name, look in looks.items()}
    for name, colour in _USUAL.items():
        if name in names and colour not in colours.values():
            colours[name] = colour
    free = (colour for colour in _palette() if colour not in colours.values())
    patterns = zip(itertools.cycle(_DASHES), itertools.cycle(_MARKERS), itertools.cycle(_HATCHES))
    for name in names:
        if name not in looks:
            colours[name] = colours.get(name) or next(free)
            looks[name] = Look(colours[name], *next(patterns))
    return looks


def _palette() -> Iterator[str]:
    yield from _COLOURS
    for number in itertools.count():
        yield to_hex(colorsys.hsv_to_rgb(number * _GOLDEN_TURN % 1, 0.7, 0.55 + 0.1 * (number % 3)))
