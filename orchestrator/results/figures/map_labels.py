"""The names and marks on a map, and where each name goes. All lengths are in points."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from orchestrator.results.figures.style import INK
from topologies.layout import Point

Box = tuple[float, float, float, float]
TYPE_SIZE = 6.0

# A name reads best beside, above or below its router, so those places win a tie against the diagonal ones.
_ANGLES = [math.radians(degrees) for degrees in (0, 180, 90, 270, 45, 135, 315, 225, 20, 160, 340, 200)]
_PASSES = 4
_SAMPLES_PER_LINK = 40
_CLASH = 1000.0


def middle(a: Point, b: Point) -> Point:
    return (a[0] + b[0]) / 2, (a[1] + b[1]) / 2


def plot_points(axes: Axes, points: Iterable[Point], **look: Any) -> None:
    axes.plot(*np.reshape(list(points), (-1, 2)).T, linestyle="", **look)


def write_name(axes: Axes, at: Point, text: str, size: float = TYPE_SIZE, alpha: float = 0.8, zorder: int = 4) -> None:
    backing = {"boxstyle": "round,pad=0.08", "facecolor": "white", "alpha": alpha, "linewidth": 0}
    axes.text(*at, text, size=size, ha="center", va="center", color=INK, bbox=backing, zorder=zorder)


def place_names(
    points: Mapping[str, Point],
    widths: Mapping[str, float],
    links: Sequence[tuple[Point, Point, float]],
    *,
    gap: float,
    frame: Box,
) -> dict[str, Point]:
    """The centre of each name that fits without covering a router or another name. Earlier names come first.

    Each name in turn takes its cheapest place, given the others, and pays for the ink of the links that it hides.
    """
    along = np.linspace(0, 1, _SAMPLES_PER_LINK)[:, None]
    ink = np.concatenate([np.empty((0, 2)), *(np.array(a) * (1 - along) + np.array(b) * along for a, b, _ in links)])
    weights = np.repeat([math.dist(a, b) * (1 + width) / _SAMPLES_PER_LINK for a, b, width in links], len(along))
    routers = np.array(list(points.values()))
    choices: dict[str, list[tuple[float, Box]]] = {}
    for name, width in widths.items():
        choices[name] = []
        others = routers[(routers != points[name]).any(axis=1)]
        for rank, box in enumerate(_boxes(points[name], width, TYPE_SIZE + 1, gap)):
            inside = frame[0] <= box[0] and frame[1] <= box[1] and box[2] <= frame[2] and box[3] <= frame[3]
            if inside and not _covered(box, others, gap - 1.5).any():
                # A name that is as near to another router could be taken for that one's.
                rivals = sum(int(_covered(box, others, gap + margin).sum()) for margin in (0, 1, 2, 4))
                choices[name].append((float(weights[_covered(box, ink, 1)].sum()) + 15 * rivals + 0.3 * rank, box))
    placed: dict[str, Box] = {}
    for _ in range(_PASSES):
        for name, options in choices.items():
            placed.pop(name, None)
            costs = [
                (cost + _CLASH * sum(_meet(box, other) for other in placed.values()), box) for cost, box in options
            ]
            if costs:
                placed[name] = min(costs)[1]
    kept: dict[str, Box] = {}
    for name, box in placed.items():
        if not any(_meet(box, other) for other in kept.values()):
            kept[name] = box
    return {name: middle(box[:2], box[2:]) for name, box in kept.items()}


def _boxes(point: Point, width: float, height: float, gap: float) -> list[Box]:
    boxes = []
    for angle in _ANGLES:
        across, up = round(math.cos(angle), 6), round(math.sin(angle), 6)
        x = point[0] + gap * across + float(np.sign(across)) * width / 2
        y = point[1] + gap * up + max(min(1.5 * up, 1), -1) * height / 2
        boxes.append((x - width / 2, y - height / 2, x + width / 2, y + height / 2))
    return boxes


def _covered(box: Box, points: np.ndarray, margin: float) -> np.ndarray:
    covered: np.ndarray = ((points > np.array(box[:2]) - margin) & (points < np.array(box[2:]) + margin)).all(axis=1)
    return covered


def _meet(a: Box, b: Box) -> bool:
    return a[0] - 2 < b[2] and b[0] - 2 < a[2] and a[1] < b[3] and b[1] < a[3]
