"""What `antlab compare` returns."""

from typing import NotRequired, TypedDict

from orchestrator.schema.figures import Averages, Figures, Traced
from orchestrator.schema.schedule import Span


class Run(Figures):
    """One run of a protocol."""

    seed: int  # Its seed


class BriefStep(TypedDict):
    """A step of a series. The keys are those of a schedule's, with a sum in place of each link's members."""

    time: str  # When it begins, as text
    seconds: float  # The same since the first midnight
    duration: float  # In seconds
    power: float  # The mean over the step
    all_awake_power: float  # The same for `igp` with everything awake
    utilisation: float  # Of the fullest link at the step's end
    awake_members: int  # Of all links at the step's end


class Stepped(TypedDict, total=False):
    """What a protocol adds on a series."""

    steps: list[BriefStep]  # On a series: those of its first seed


class Compared(Traced, Stepped):
    """One protocol of a comparison, without its estimates."""

    packets: bool  # Whether it forwards packets
    schedule: NotRequired[bool]  # Whether it is a method of `plan schedule`
    converged: int  # How many of its runs ended so
    overloaded: int  # Likewise
    runs: list[Run]  # The `seed` and the figures of each


class Column(Compared, Averages):
    """The same with them."""


class Covered(Span):
    """The series that a comparison played."""

    steps: int  # How many were played
    members: int  # Of all links
    max_utilisation: float | None  # The limit on load


class Comparison(TypedDict):
    """The whole document."""

    schema: int  # 1
    network: str  # Its name
    engine: str  # `sim` or `mqtt`
    seeds: list[int]  # Each protocol has a run with each
    rounds: int | None  # Each run's budget, in rounds and in seconds
    duration: float | None  # Likewise
    mobile: bool  # Whether the network is
    power_unit: str | None  # Null if the curves have none
    recovery_from: str | None  # What failed: the `scenario`'s own or the `busiest link`. Null if nothing did
    failed_link: list[str] | None  # The ends of that busiest link
    sleep: NotRequired[bool]  # Whether it ran under `--sleep`
    # On a series: its `midnight`, `start`, `end` and `hours`, how many `steps` and `members` there are, and the
    # `max_utilisation`
    series: NotRequired[Covered | None]
    protocols: list[Column]  # In the order given
    notes: list[str]  # What was assumed or left out
