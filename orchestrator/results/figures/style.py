"""What all figures share: sizes, colours, type, and files that are the same bytes every time."""

import contextlib
import io
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, get_font
from matplotlib.textpath import text_to_path

from orchestrator.results.saved.report_files import MAKER

# In inches: one column of an IEEE paper, both, and the space between them.
COLUMN, TWO_COLUMNS, GUTTER = 3.5, 7.16, 0.16
# Blue, sky blue and vermilion are from Okabe and Ito's palette.
BLUE, SKY, VERMILION, INK, GREY, PALE = "#0072b2", "#b5ddf5", "#d55e00", "#1a1a1a", "#6b6b6b", "#b8b8b8"
# Their bluish green, for the `igp` baseline.
GREEN = "#009e73"
# For limits and events, which must not be taken for a series.
DARK_RED = "#a50f15"

_FONT = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
_LONGEST_NAME = 24
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 7,
    "axes.labelsize": 7.5,
    "text.parse_math": False,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    # Publishers refuse the default, Type 3.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "antlab",
}
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": MAKER},
    "svg": {"Creator": MAKER, "Date": None},
    "pdf": {"Creator": MAKER, "CreationDate": None},
}


@contextlib.contextmanager
def paper_style() -> Iterator[None]:
    """Our style over matplotlib's defaults, whatever the user's matplotlibrc says. Draw and render inside it."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # Only an SVG is given letters that the font lacks, and its viewer supplies them.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        yield


def render(figure: Figure, extension: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=extension, dpi=400, metadata=_METADATA[extension])
    return file.getvalue()


def can_set(text: str) -> bool:
    """Whether the embedded font has every letter."""
    font = get_font(str(_FONT))
    return all(font.get_char_index(ord(letter)) for letter in text)


def printable(text: str) -> str:
    """One line, without the control characters that XML forbids."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def map_label(name: str) -> str:
    """A router's name as a map shows it: printable, and cut short if it is long."""
    text = printable(name)
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"


def text_width(text: str, size: float) -> float:
    """In points."""
    return float(text_to_path.get_text_width_height_descent(text, FontProperties(size=size), ismath=False)[0])


def scaled(quantity: str, unit: str | None, largest: float) -> tuple[str, float]:
    """An axis label, and what to multiply values by so that their ticks are short."""
    plain = largest <= 0 or 0.01 <= largest < 10_000
    exponent = 0 if plain else max(3 * math.floor(math.log10(largest) / 3), -300)
    factor = f"10{str(exponent).translate(_SUPERSCRIPT)} " if exponent else ""
    return f"{quantity} ({factor}{unit or 'model units'})", 10.0**-exponent
