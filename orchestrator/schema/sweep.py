"""What `antlab sweep` returns, and `antlab report` on several runs."""

from typing import TYPE_CHECKING, NotRequired, TypedDict, get_type_hints

from orchestrator.schema.figures import Averages, Estimate, Estimates, Figures, Labelled


class Place(Labelled):
    """Where a run stands in the grid."""

    network: str  # Its name
    curve: str | None  # The power curve or the equipment. Null for a mobile network
    seed: int  # The run's
    folder: NotRequired[str]  # That of a run which was saved by itself


class Result(Place, Figures):
    """A finished run."""


class FailedRun(Place):
    """A run that crashed."""

    cause: str  # Its error


if TYPE_CHECKING:

    class FlatEstimates(TypedDict, total=False):
        """Each part of each estimate as a key of its own, such as `power_mean`."""

else:
    _PARTS = get_type_hints(Estimate).items()
    _FLAT = {f"{name}_{part}": kind for name in Estimates.__annotations__ for part, kind in _PARTS}
    FlatEstimates = TypedDict("FlatEstimates", _FLAT, total=False)


class SummaryRow(Averages, FlatEstimates):
    """One protocol, with one setting of its parameters, on one network and curve."""

    network: str  # Its name
    curve: str | None  # As in `results`
    runs: int  # How many have finished
    power_unit: NotRequired[str | None]  # Null if the curves have none


class Summary(TypedDict):
    """Runs, and their means over the seeds."""

    results: list[Result]  # The rows of `results.csv`. Here and below, parameters are under `parameters`
    # The rows of `summary.csv`, with keys such as `power_mean`. Each also has the `power_unit`, and as in a comparison
    # the `convergence` and each figure as one object: `row["power"]["mean"]`
    summary: list[SummaryRow]


class Sweep(Summary):
    """The whole document."""

    schema: int  # 1
    table: str  # The paths of `results.csv` and `summary.csv`
    summary_table: str  # Likewise
    figures: dict[str, dict[str, str]]  # Name → format → path
    cells: int  # How many runs the grid has
    resumed: int  # How many of them the folder held already
    failed: list[FailedRun]  # The `network`, `curve`, `protocol`, `seed` and `cause` of each run that crashed
    notes: list[str]  # What was assumed or left out


class PublishedExtras(TypedDict, total=False):
    """The keys that depend on how many runs there are."""

    replay: str  # For one run with a recording: the path of its replay
    results: list[Result]  # For several runs: as in a sweep
    summary: list[SummaryRow]  # Likewise


class Published(PublishedExtras):
    """What `antlab report` wrote."""

    page: str  # The path of the page
    figures: dict[str, dict[str, str]]  # A figure's name → each format's path
