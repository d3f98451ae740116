"""The figures that a comparison or a sweep keeps of each run, and their means over the seeds."""

from typing import Literal, NotRequired, TypedDict

from nodeagent.core.parameters import Value


class Figures(TypedDict):
    """One run. Null is "does not apply". The keys that are not required are missing only from the first release's."""

    converged: bool  # As in the report
    rounds: float | None  # As in the report
    seconds: float | None  # As in the report
    power: float | None  # At the end of the run. Null if a link is overloaded
    power_unit: str | None  # As in the report
    spf_power: float | None  # As in the report
    lower_bound: float | None  # As in the report
    saving: float | None  # As in the report
    stretch: float | None  # A flow's hops divided by the fewest possible, averaged over the routed flows
    # Rounds until the run first has 90 or 99% of its own final saving, counted from the last event that changed `spf`'s
    # power. Null if nothing is saved
    rounds_to_90: float | None
    rounds_to_99: float | None  # Likewise
    route_changes: int | None  # As in the report
    messages: int | None  # The sum of `ant_hops`, `hellos` and `signals`
    ant_hops: int | None  # As in the report's `messages`
    hellos: int | None  # Likewise
    signals: int | None  # Likewise
    recovery: float | None  # Seconds from a failure until every reachable flow has a route again
    unrouted: int  # As in the report
    unreachable: int  # As in the report
    expectations_met: bool | None  # Whether all of a scenario's were
    delivery_ratio: float | None  # Packets delivered ÷ packets sent
    # As in the report's `packets`. Delays are in seconds, and `overhead` is the control transmissions for each packet
    # delivered
    mean_delay: float | None
    p99_delay: float | None  # Likewise
    jitter: float | None  # Likewise
    overhead: float | None  # Likewise
    sent: int | None  # Likewise
    delivered: int | None  # Likewise
    dropped: int | None  # Likewise
    igp_power: NotRequired[float | None]  # As in the report
    igp_saving: NotRequired[float | None]  # As in the report
    saving_optics_off: NotRequired[float | None]  # As in the report
    saving_optics_on: NotRequired[float | None]  # As in the report
    # On a [series](series.md#what-a-run-reports): the whole network's, and that of `igp` with everything awake
    energy: NotRequired[float | None]
    all_awake_energy: NotRequired[float | None]  # Likewise
    # On a series: the shares of `all_awake_energy` saved, and of the port-hours asleep
    energy_saving: NotRequired[float | None]
    asleep_share: NotRequired[float | None]  # Likewise
    changes: NotRequired[int | None]  # As in the report's `series`, or else its [`sleep`](report.md#sleep-and-limits)
    throughput_lost: NotRequired[float | None]  # Likewise
    # The highest load as a share of the awake capacity: under `--sleep` at the end, and on a series at any step's end
    utilisation: NotRequired[float | None]
    links_asleep: NotRequired[int | None]  # Under `--sleep`: the links with no member awake at the end
    limits_met: NotRequired[bool | None]  # Whether the run ended within its limits, or a schedule is `safe`
    median_delay: NotRequired[float | None]  # As `mean_delay`
    # The most traffic lost from a failure until the lab is within capacity again, in `rate_unit` × seconds
    recovery_loss: NotRequired[float | None]
    rate_unit: NotRequired[str | None]  # As in the report


class Estimate(TypedDict):
    """One figure over the seeds."""

    mean: float | None  # Null if no run has the figure
    margin: float | None  # The 95% interval is `mean` ± `margin`, by Student's t. It takes two runs
    count: int  # How many runs have the figure
    median: NotRequired[float | None]  # Of those runs


class Estimates(TypedDict):
    """The figures that are averaged. Each key means what it does in `Figures`."""

    power: Estimate
    saving: Estimate
    stretch: Estimate
    rounds: Estimate
    rounds_to_90: Estimate
    rounds_to_99: Estimate
    route_changes: Estimate
    messages: Estimate
    recovery: Estimate
    delivery_ratio: Estimate
    mean_delay: Estimate
    median_delay: NotRequired[Estimate]
    p99_delay: Estimate
    jitter: Estimate
    overhead: Estimate
    igp_saving: NotRequired[Estimate]
    saving_optics_off: NotRequired[Estimate]
    saving_optics_on: NotRequired[Estimate]
    energy: NotRequired[Estimate]
    energy_saving: NotRequired[Estimate]
    asleep_share: NotRequired[Estimate]
    changes: NotRequired[Estimate]
    throughput_lost: NotRequired[Estimate]
    utilisation: NotRequired[Estimate]
    links_asleep: NotRequired[Estimate]
    recovery_loss: NotRequired[Estimate]


# The keys of `Estimates` by kind, so that mypy can follow one that is held in a variable.
OfPower = Literal["power", "saving", "igp_saving", "saving_optics_off", "saving_optics_on"]
OfPaths = Literal[
    "stretch", "rounds", "rounds_to_90", "rounds_to_99", "route_changes", "messages", "recovery", "recovery_loss"
]
OfPackets = Literal["delivery_ratio", "mean_delay", "median_delay", "p99_delay", "jitter", "overhead"]
OfSleep = Literal[
    "energy", "energy_saving", "asleep_share", "links_asleep", "changes", "throughput_lost", "utilisation"
]
Measure = Literal[OfPower, OfPaths, OfPackets, OfSleep]


class Band(TypedDict):
    """An estimate at each `x`. It is null where any run had a link overloaded or a flow without a route."""

    mean: list[float | None]  # Over the seeds
    margin: list[float | None]  # Of the 95% interval
    median: list[float | None]  # Over the seeds


class Convergence(TypedDict):
    """How a protocol's power went."""

    axis: Literal["round", "seconds"]  # What `x` is: `round`, or `seconds` if the runs have events
    x: list[float]  # The points
    count: int  # How many runs there are
    converged: bool  # Whether all of them did, so that the last point also holds after the end
    power: Band  # Its `mean`, `margin` and `median` at each point
    of_spf: Band | None  # The same as a share of each run's final `spf` power. Null if a run has none
    spf_power: float | None  # At the end, if it is the same in all runs


class Labelled(TypedDict):
    """A protocol as it was run."""

    protocol: str  # Its name
    parameters: NotRequired[dict[str, Value]]  # If any [parameters](analysis.md#parameters) are set: those that it has
    label: NotRequired[str]  # Then also its name with the values that tell its runs apart


class Traced(Labelled):
    """A protocol, and how its power went."""

    convergence: NotRequired[Convergence | None]  # Its power [over rounds or time](#the-protocols-in-one-figure)


class Averages(Traced, Estimates):
    """One protocol's runs on one network."""
