"""What `antlab rehearse` returns."""

from typing import Literal, NotRequired, TypedDict

from orchestrator.schema.folder import Header

Kind = Literal["step", "failure", "repair", "end"]


class Difference(TypedDict):
    """A route on which a kernel and `igp` disagree."""

    router: str  # Whose route it is
    to: str  # Its destination
    kernel: list[str]  # The next hops that the kernel has
    igp: list[str]  # Those that `igp` has


class Row(TypedDict):
    """One change of the network, and how the IGP took it."""

    kind: Kind  # `step`, `end`, `failure` or `repair`
    time: str  # When it happens in the schedule
    woken: list[list[str]]  # The links that came up
    shut: list[list[str]]  # The links that went off
    stages: int  # In how many stages
    seconds: float  # How long all of it took
    settled: bool  # Whether the IGP settled after each stage, before the next was due
    unmet: list[str]  # The first 20 conditions that did not hold, and members that the schedule needs and does not get
    settle_seconds: float  # The longest that a stage took, from starting `vtysh` until every kernel had its routes
    adjacency_seconds: float  # How long the IGP took to accept a woken link. `--adjacency-seconds` must cover this
    probes: int  # How many were sent between routers that have a path
    lost: int  # How many of those were lost
    longest_outage: float  # The most probes that one pair lost, times the interval
    next_hops: int  # How many routes were compared
    different: int  # How many of them differ
    differences: list[Difference]  # The first 20 of those: the `router`, where `to`, and the `kernel`'s and `igp`'s
    repair: NotRequired["Row"]  # Only in `failure`: the row for mending the link


class Played(TypedDict):
    """What happened on FRR's routers."""

    software: str  # FRR's name and version
    timers: dict[str, int]  # The IGP's, each with its unit in its name
    probe_interval: float  # The seconds between two probes of a pair
    seconds: float  # How long it all took
    agrees: bool  # Whether every condition held, and the IGP always settled on `igp`'s next hops
    probes: int  # How many were sent. This and the next four are over the steps, without the failure
    lost: int  # How many were lost
    median_settle_seconds: float | None  # The median `settle_seconds`. Null if no whole link sleeps or wakes
    worst_settle_seconds: float | None  # The longest `settle_seconds`, or null likewise
    worst_adjacency_seconds: float | None  # The longest `adjacency_seconds`. Null if no whole link wakes
    steps: list[Row]  # A row for each step of the schedule
    end: Row  # A row for the end of the day, which wakes everything or returns to the first step
    failure: Row | None  # Null, or a row for the cut, which holds another for its `repair`


class Rehearsal(Header, Played):
    """The whole document."""

    network: str  # The network's name
    routers: int  # How many ran
    igp: str  # What they ran: `OSPF` or `IS-IS`
    folder: str  # Where the rehearsal is saved
    notes: list[str]  # What was assumed
