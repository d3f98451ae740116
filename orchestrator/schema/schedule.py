"""What `antlab plan schedule` returns, and the keys that it shares with a run's `series`."""

from typing import Annotated, Literal, NotRequired, TypedDict, get_args

from msgspec import Meta

from orchestrator.schema.ends import Ends
from orchestrator.schema.folder import Header

FailureKind = Literal["cable", "link", "router", "risk"]
FAILURE_KINDS: tuple[FailureKind, ...] = get_args(FailureKind)


class Awake(Ends):
    """A link in one step. Each link is listed once."""

    members: Annotated[int, Meta(ge=0)]  # How many of its members are awake
    link: NotRequired[str]  # Its name, if other links join the same routers


class Slot(TypedDict):
    """The keys of a step that say what to do, and are read back from a saved schedule."""

    seconds: Annotated[float, Meta(ge=0, le=1e10)]  # When it begins, in seconds since the first `midnight`
    duration: Annotated[float, Meta(ge=0, le=1e9)]  # In seconds
    awake: list[Awake]  # The `from`, `to` and awake `members` of each link


class Step(Slot):
    """A stretch of time with one state of the ports."""

    time: str  # When it begins, as text
    power: float  # The whole network's, as a mean over the step
    all_awake_power: float  # The same for `igp` with everything awake
    utilisation: float  # The highest load, as a share of the awake capacity


class Span(TypedDict):
    """The time that some steps cover."""

    midnight: str | None  # The midnight before the first step, in ISO 8601. Null if the traffic has no dates
    start: str  # When the first step begins
    end: str  # When the last step ends
    hours: float  # The time that the steps cover


class Totals(Span):
    """The energy of some steps."""

    energy: float  # The whole network's over the steps, in Wh if power is in watts
    all_awake_energy: float  # The same for `igp` with everything awake
    saving: float  # A share of `all_awake_energy`


class Load(TypedDict):
    """The fullest link direction at one time."""

    time: str  # The step's
    link: list[str]  # The fullest link direction, as `[from, to]`
    utilisation: float  # Its load, as a share of its awake capacity


class FailureAt(TypedDict):
    """The keys of a failure by which `antlab rehearse` plays it."""

    failed: Annotated[list[str], Meta(min_length=2, max_length=2)]  # The link that fails
    step: NotRequired[Annotated[int, Meta(ge=0)]]  # In `worst_failure`: the step's number, counted from 0


class Failure(Load, FailureAt):
    """What the failure of one link does at one time."""

    routers_cut_off: int  # How many routers the failure parts from the others
    steps: NotRequired[int]  # In `excused`: in how many steps the failure is excused


class Limits(TypedDict):
    """What a schedule was made for, or checked against."""

    max_utilisation: float  # The highest load of a link, as a share of its awake capacity
    max_changes: int  # For each link and day
    reserve: bool  # Whether the failure of any one link must be survived
    max_added_delay_ms: float | None  # How much longer a flow's slowest path may take


class Broken(TypedDict):
    """A limit that the schedule does not keep."""

    limit: str  # `max_utilisation`, `connected`, `reserve`, `max_added_delay`, `max_changes` or `runbook`
    count: int  # In how many steps, or for `max_changes` on how many links
    text: str  # Its worst case, in words


class Worth(TypedDict):
    """What the saving comes to over some time."""

    kwh: float  # The energy
    money: float  # In the currency of `--price`
    co2_kg: float  # At the intensity of `--carbon`


class Saved(TypedDict):
    """What the saving is worth."""

    day: Worth  # In a mean day
    year: Worth  # In 365 of them
    price: float  # Of a kWh


class Sleep(Ends):
    """Those members of a link that sleep in the same periods."""

    members: list[int]  # Their numbers, counted from 1
    whole_link: bool  # Whether the link is off in those periods
    source_ports: list[str]  # Their ports at `from`, if the network names them
    target_ports: list[str]  # Their ports at `to`
    always: bool  # Whether they never wake
    periods: list[list[str]]  # Each as `[start, end]`


class QuietLink(Ends):
    """A link direction, in the form of a report's `links`."""

    up: bool  # Always true
    asleep: bool  # Whether no member is awake
    members: int  # How many it has
    awake_members: int  # How many of them are awake
    capacity: float | None  # Of all its members. Null is unlimited
    load: float  # In `rate_unit`


class Quietest(TypedDict):
    """The network when the most ports sleep."""

    time: str  # The first such step's
    links: list[QuietLink]  # Each direction


class Findings(Totals):
    """What the checker says of a schedule."""

    safe: bool  # Whether every step keeps the limits
    broken: list[Broken]  # Each broken `limit`, with its `count` and its worst case as `text`
    overloaded_steps: list[Load]  # The steps that no schedule could keep, each like `worst_load`
    unlimited_links: int  # How many links have no capacity. Any load is within the limits there, as the verdict says
    limits: Limits  # `max_utilisation`, `max_changes`, `reserve` and `max_added_delay_ms`
    daily: bool  # Whether it repeats every midnight
    asleep_share: float  # The share of the port-hours asleep
    changes: int  # The changes of all links together
    saving_optics_on: float  # `saving`, if the optics of sleeping ports stay on
    saving_optics_off: float  # `saving`, if they go off
    saving_bound: float | None  # The most that any schedule could save. Null under `--check`
    saved: Saved  # `kwh`, `money` and `co2_kg` for a `day` and a `year`, and the `price`
    worst_load: Load  # The fullest `link` direction, with its `time` and `utilisation`
    # The `failed` link, the `time` and its `step`, counted from 0, the `routers_cut_off`, and the fullest `link` with
    # its `utilisation`. Null if every failure is excused
    worst_failure: Failure | None
    all_awake_worst_failure: Failure | None  # The same with everything awake, without `step`
    excused: list[Failure]  # The same for each link whose failure is excused, and in how many `steps` it is
    added_delay_ms: float  # The most delay added to a flow
    rate_unit: str | None  # The unit of loads and capacities
    sleeps: list[Sleep]  # For each link, its `members` and ports, grouped by the `periods` in which they sleep
    quietest: Quietest  # The `time` at which the most ports sleep, and the load of all `links` then
    # The state of the ports over time. A daily schedule has one day's, with the mean power and the highest utilisation
    # of all days
    steps: list[Step]


class Search(TypedDict):
    """How a schedule was made."""

    method: str  # That of `--method`, or `check`
    optimal: bool  # Whether the optimum is proved
    timed_out: bool  # Whether the time limit or Ctrl-C ended the search
    headroom: float  # The share of further traffic that it was made for


class RunbookFindings(TypedDict):
    """What following the list of actions shows."""

    actions: int  # How many rows it has
    wake_ahead_seconds: float  # How long a port is given to come up and find its neighbour, on the slowest link
    stage_seconds: float  # From one stage of a cost to the next
    states: int  # How many states between the steps were routed, each with the failures that are asked for
    utilisation: float  # The highest load in them, as a share of the awake capacity
    asleep_share: float  # The share of the port-hours that the list keeps shut, after waking and draining
    assumed_costs: bool  # Whether it changes a cost that the network does not give, and so in one jump
    breach_count: int  # At how many moments it breaks a limit, or can lose packets
    breaches: list[str]  # The first 20 of those, in words


class Planned(Findings, Search):
    """A checked schedule."""

    runbook: NotRequired[RunbookFindings]  # What [the check of its actions](runbook.md#the-json) finds
    notes: list[str]  # What was assumed or left out


class ScheduleResult(Header, Planned):
    """The whole document."""

    network: str  # The network's name
    equipment: str  # The equipment's name
