"""What a chart shows. Every figure with axes is declared with these, and `drawing.py` draws it.

    panel = Lines([Series.of("antnet", [1, 2, 4], [0.1, 0.3, 0.4])], x_label="Ants", y_label="Saving (%)", factor=100)
    figure = draw(Chart([panel]))

Declaring a chart does not load matplotlib.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Self

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Point(NamedTuple):
    """A value with its 95% interval. What is None is not drawn."""

    # Bars and boxes take a name as well.
    x: float | str
    mean: float | None
    margin: float | None = None
    median: float | None = None
    # The number that a paper gives.
    paper: float | None = None
    # What a box is made of.
    samples: Sequence[float] = ()


@dataclass(frozen=True, slots=True)
class Series:
    """One line, or the bars of one colour. Its name gives it its look on the whole page, as `looks.py` says."""

    name: str
    points: Sequence[Point]
    # What the legend says, if not the name.
    label: str | None = None
    # On a trace, the indices of the points that get a marker.
    marked: Sequence[int] = ()
    # For the second of two sets of bars with one name.
    pale: bool = False
    # On `Lines`: its one point holds for every x, and is drawn as a level line.
    level: bool = False

    @classmethod
    def of(cls, name: str, xs: Iterable[float], ys: Iterable[float | None], label: str | None = None) -> Self:
        return cls(name, [Point(x, y) for x, y in zip(xs, ys, strict=True)], label)

    @classmethod
    def stairs(cls, name: str, edges: Iterable[float], ys: Sequence[float]) -> Self:
        """For `Steps`, from a value between each two edges."""
        return cls.of(name, edges, [*ys, ys[-1]])


@dataclass(frozen=True)
class Panel:
    """One pair of axes."""

    series: Sequence[Series]
    _: KW_ONLY
    title: str = ""
    x_label: str = ""
    y_label: str = ""
    # The series' values are multiplied by it, to be in the label's unit.
    factor: float = 1.0
    log_x: bool = False
    log_y: bool = False
    # Either end may be None, to leave it to the data.
    y_limits: tuple[float | None, float | None] = (None, None)
    # Level lines, in the label's unit, by their names in `looks.LEVELS`.
    levels: Mapping[str, float] = field(default_factory=dict)
    # Called last, for such things as special ticks or a shaded period. What it labels joins the legend.
    decorate: "Callable[[Axes], object] | None" = None


class Lines(Panel):
    """Markers joined by lines, with intervals, medians and a paper's numbers."""


class Trace(Panel):
    """As `Lines`, for many values of x such as times: the interval is a band, and the median a thin line."""


class Steps(Trace):
    """A trace in which each value holds until the next."""


@dataclass(frozen=True, kw_only=True)
class Bars(Panel):
    """A group of bars for each x, with intervals, medians and a paper's numbers."""

    # The text over a bar, from its height.
    worded: Callable[[float], str] | None = None


class Boxes(Panel):
    """The quartiles and the range of the samples at each x, with the mean and its interval."""


@dataclass(frozen=True, slots=True)
class Chart:
    """A figure of panels under one legend."""

    panels: Sequence[Panel]
    # It tells the figure's file from the others of a paper's item.
    suffix: str = ""
    _: KW_ONLY
    # How many panels stand side by side. By default there are up to three.
    columns: int | None = None
    # How many of a paper's columns it takes. By default it takes two if panels stand side by side.
    width: float | None = None
    # In inches, for each row in turn.
    heights: Sequence[float] = (2.1,)
    share_x: bool = False

    @property
    def names(self) -> list[str]:
        return [series.name for panel in self.panels for series in panel.series]
