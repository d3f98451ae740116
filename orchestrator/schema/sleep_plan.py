"""What `antlab plan sleep` returns."""

from typing import Literal, TypedDict

from orchestrator.schema.ends import Ends
from orchestrator.schema.network import LinkDetails
from orchestrator.schema.sleep import Optics

Status = Literal["optimal", "feasible", "infeasible", "not_found", "timed_out"]


class PlanLink(Ends, LinkDetails):
    """A link direction, in the form of a report's `links`."""

    up: bool  # Always true
    asleep: bool  # Whether the plan puts it to sleep
    capacity: float | None  # Null is unlimited
    load: float  # In `rate_unit`
    power: float  # In `power_unit`


class Demand(Ends):
    """A flow, without its route."""

    rate: float  # In `rate_unit`


class PlanFlow(Demand):
    """A flow and its route. All three keys are null if it has none."""

    path: list[str] | None  # The routers that it passes
    stretch: float | None  # Its hops, as a multiple of the fewest possible
    delay: float | None  # In seconds


class PlanRouter(TypedDict):
    """A router and its table."""

    name: str  # As in the network
    asleep: bool  # Whether the whole switch sleeps
    rules: int  # The size of its table
    flows: int  # How many flows those rules serve


class Spread(TypedDict):
    """Some values in short."""

    median: float  # The middle one
    mean: float  # Their average
    max: float  # The largest


class WorstLoad(TypedDict):
    """The fullest link after a failure."""

    failed: list[str]  # The link that fails
    link: list[str]  # The fullest link direction
    utilisation: float  # Its load, as a share of its capacity


class WorstCut(TypedDict):
    """The flows that a failure leaves with no path."""

    failed: list[str]  # The link that fails
    share: float  # Of all traffic
    flows: list[Demand]  # Each with its `rate`


class Failures(TypedDict):
    """What the failure of any one awake link would do."""

    tried: int  # How many failures were tried, how many load a link above 100%, and how many leave a flow with no path
    overloading: int  # Likewise
    cutting_off: int  # Likewise
    # The `failed` link that gives the highest `utilisation`, and the `link` direction that has it. Null without
    # capacities
    worst_load: WorstLoad | None
    # The `failed` link that cuts off the largest `share` of the traffic, and those `flows`. Null if none does
    worst_cut: WorstCut | None


class Outcome(TypedDict):
    """How the search ended."""

    status: Status  # `optimal` or `feasible`. Else `infeasible`, which is proved, `not_found` or `timed_out`
    reason: str | None  # Why there is no plan within the limits. Null if there is one
    timed_out: bool  # Whether the time limit ended the search


class Found(Outcome, Optics, total=False):
    """The keys of the plan itself, which are absent if the search found none, and those that only a day has."""

    limits: dict[str, float | bool]  # Those that were given
    asleep: int  # How many link directions and switches sleep
    routers_asleep: int  # Likewise
    power: float  # That of the plan, and of shortest paths with every link awake
    all_awake_power: float  # Likewise
    saving: float  # A share of `all_awake_power`
    power_unit: str | None  # As in the report
    rate_unit: str | None  # As in the report
    cost: float  # What the awake links draw when idle, beyond what they would draw asleep. All methods lower this
    lower_bound: float | None  # A bound on `cost`, which only the programmes prove, and the share of `cost` above it
    gap: float | None  # Likewise
    throughput_lost: float  # An overloaded link cuts its flows in proportion, and a flow suffers its worst link
    table_size: Spread | None  # The `median`, `mean` and `max` over the awake routers
    compression: Spread | None  # The same for the share of a table that compression saves
    stretch: Spread | None  # The same over the flows. Delay is in seconds
    delay: Spread | None  # Likewise
    utilisation: Spread | None  # The same over the awake link directions that have a capacity
    routers: list[PlanRouter]  # `name`, `asleep`, and how many `rules` serve how many `flows`
    links: list[PlanLink]  # As in the report
    flows: list[PlanFlow]  # As in the report. A flow adds its `stretch` and its `delay` in seconds
    # Router → its rules in order, each `[source or "*", destination or "*", next hop]`. A flow at its destination needs
    # none
    tables: dict[str, list[list[str]]]
    equipment: str | None  # The equipment's name. Without equipment, this and the keys about optics are null
    asleep_one_way: int  # How many links sleep in one direction only, which no real port can. `--symmetric` prevents it
    failures: Failures  # What a [single failure](#single-failures) would do
    # For a day: a plan for each period. The other keys are then those of the first that failed, or else of the busiest
    periods: list["SleepPlan"]
    level: float  # For a period: its traffic as a share of the demands, and how long it lasts
    hours: float  # Likewise
    # For a day, in watt-hours: that of the plans, and with every link awake. The first is null if a period has no plan
    energy: float | None
    all_awake_energy: float | None  # Likewise
    energy_optics_off: float | None  # For a day with equipment: `energy`, if sleeping ports' optics go off or stay on
    energy_optics_on: float | None  # Likewise


class SleepPlan(Outcome, Found):
    """The whole document."""

    schema: int  # 1
    network: str  # As given
    method: str  # Likewise
    notes: list[str]  # What was assumed
