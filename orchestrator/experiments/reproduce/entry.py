"""What a paper declares: its entries, the trials behind each, and what it makes of their rows."""

import enum
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from orchestrator.experiments.reproduce.rows import Row
from orchestrator.results.figures.charts import Chart
from orchestrator.schema.reproduction import Value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TrialFunction = Callable[..., Iterable[Row]]


class Verdict(enum.StrEnum):
    AGREES = "agrees"
    DIFFERS = "differs"
    CANNOT_BE_RUN = "cannot be run"


@dataclass(frozen=True, slots=True)
class Trial:
    """One independent run: `function(**arguments)`, which returns rows."""

    function: TrialFunction
    arguments: Mapping[str, Value]


def grid(function: TrialFunction, /, **axes: Value | Iterable[Value]) -> list[Trial]:
    """A trial for each combination of the arguments' values. A single value is the same in all of them."""
    choices = [axis if isinstance(axis, Iterable) and not isinstance(axis, str) else [axis] for axis in axes.values()]
    return [Trial(function, dict(zip(axes, values, strict=True))) for values in itertools.product(*choices)]


@dataclass(frozen=True, slots=True)
class Table:
    """A CSV file. The command also prints it, unless it is long."""

    rows: Sequence[Row]
    # It tells the file from the entry's other tables: NAME.csv has none, and NAME-loads.csv has one.
    suffix: str = ""
    # It should give the measures' units.
    caption: str = ""


@dataclass(frozen=True, slots=True)
class Drawing:
    """A map that the entry draws itself. `draw` is called inside `paper_style`, once for each format."""

    draw: "Callable[[], Figure]"
    suffix: str = ""


Output = Table | Chart | Drawing


@dataclass(frozen=True, slots=True)
class Entry:
    """One table or figure of a paper. An entry that cannot be run has no `trials` and no `present`."""

    # The paper's key, a hyphen, and the item, as in "rodriguez-table-3".
    name: str
    item: str
    title: str
    # Recorded from a full run, with its reason in whole sentences. No run changes it.
    verdict: Verdict
    reason: str
    # What the full run does, with its sizes and seeds.
    setup: str = ""
    # What we use in place of data that the paper does not make public.
    stand_in: str = ""
    # It is told whether the run is `--quick`.
    trials: Callable[[bool], Sequence[Trial]] = lambda quick: ()
    present: Callable[[list[Row]], Sequence[Output]] = lambda rows: ()


@dataclass(frozen=True, slots=True)
class Paper:
    # The first author's name in plain lower-case letters. As a NAME of the command, it means all the entries.
    key: str
    # As in "Giroire et al.".
    authors: str
    title: str
    entries: Sequence[Entry]
