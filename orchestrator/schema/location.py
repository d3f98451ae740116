"""What `antlab locate` returns."""

from collections.abc import Sequence
from typing import TypedDict


class Belief(TypedDict):
    """What `mcmc` has found out about a link."""

    link: list[str]  # As `[A, B]`
    probability: float  # That it is faulty
    loss: float  # Its mean loss
    loss_if_faulty: float | None  # Its mean loss, given that it is faulty


class Probed(TypedDict):
    """A train of probes in a live lab."""

    path: Sequence[str]  # The routers that they were sent through
    sent: int  # How many left
    received: int  # How many arrived


class Details(TypedDict, total=False):
    """The keys that depend on the method and the options."""

    alarms: int  # `ec-mfault` and `llis`: how many alarms were raised
    timed_out: bool  # Whether the time limit or Ctrl-C ended the search. `mcmc` has it only after Ctrl-C
    false_alarms: list[list[str]]  # `ec-mfault`: the paths whose alarms it took to be false, or missing
    missing_alarms: list[list[str]]  # Likewise
    unexplained: list[list[str]]  # `llis`: bad paths whose links all lie on good paths too
    seed: int  # `mcmc`: that of `--seed`
    # `mcmc`: each `link`, its `probability` of being faulty, its mean `loss`, and its mean `loss_if_faulty`
    links: list[Belief]
    rarely_used: list[list[str]]  # With `--min-packets`: the links that were not judged
    observations: list[Probed]  # Live: each `path` with `sent` and `received`
    unprobed: list[list[str]]  # Live: the links that no probe covered


class Location(Details):
    """The whole document."""

    schema: int  # 1
    method: str  # The one that was used
    paths: int  # How many paths were observed, and how many links those cross
    observed_links: int  # Likewise
    faulty: list[list[str]]  # Links, each `[A, B]`
    # Lists of links that the observations cannot tell apart. At least one in each list is faulty, and none is in
    # `faulty`. Groups may overlap
    groups: list[list[list[str]]]
    notes: list[str]  # What was assumed or left out
