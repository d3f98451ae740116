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
    link_name: NotRequired[str]  # Its name, if other links join the same routers
    utilisation: float  # Its load, as a share of its awake capacity


class FailureAt(TypedDict):
    """The keys of a failure by which `antlab rehearse` plays it."""

    failed: Annotated[list[str], Meta(min_length=2, max_length=2)]  # The link that fails
    failed_name: NotRequired[str]  # Its name, if other links join the same routers
    step: NotRequired[Annotated[int, Meta(ge=0)]]  # In `worst_failure`: the step's number, counted from 0


class Failure(Load):
    """What one failure does at one time. The `link` is the fullest after it."""

    kind: NotRequired[FailureKind]  # `cable`, `link`, `router` or `risk`
    failed: list[str]  # The two ends of the cable or link, or the one name of the router or shared-risk group
    failed_name: NotRequired[str]  # The link's name, if other links join the same routers
    routers_cut_off: int  # How many routers the failure parts from the others
    all_awake_routers_cut_off: NotRequired[int]  # The same with everything awake
    all_awake_utilisation: NotRequired[float]  # The highest load after the same failure with everything awake
    step: NotRequired[int]  # In `worst_failure`: the step's number, counted from 0
    steps: NotRequired[int]  # In `excused`: in how many steps the whole network does not survive it


class WorstFailure(TypedDict):
    """The worst failure of one kind."""

    kind: FailureKind  # `cable`, `link`, `router` or `risk`
    asked: bool  # Whether the limits cover this kind
    worse_steps: int  # In how many steps some failure of the kind is worse than today
    worst: Failure | None  # Under the schedule. Null if all cables of that kind sleep all the time
    all_awake_worst: Failure  # With everything awake


class Limits(TypedDict):
    """What a schedule was made for, or checked against."""

    max_utilisation: float  # The highest load of a link, as a share of its awake capacity
    max_changes: int  # For each link and day
    reserve: bool  # Whether `survive` has both `cable` and `link`
    max_added_delay_ms: float | None  # How much longer a flow's slowest path may take
    survive: NotRequired[list[FailureKind]]  # The kinds of failure that must be no worse than with everything awake
    sleep_between: NotRequired[str | None]  # The hours in which ports may sleep
    min_hold: NotRequired[float]  # The least seconds between two changes of a link
    parallel: NotRequired[str]  # `bundle` or `routed`: what parallel cables are, where the file does not say
    igp: NotRequired[str]  # `ospf` or `isis`
    adjacency_seconds: NotRequired[float]  # How long a woken link takes to become a neighbour


class Broken(TypedDict):
    """A limit that the schedule does not keep."""

    # `max_utilisation`, `connected`, `reserve` (for any kind of failure), `max_added_delay` or `sleep_between`, which
    # count steps, or `max_changes`, `min_hold`, `keep_awake` or `drain`, which count links, or `runbook`
    limit: str
    count: int  # In how many steps, or on how many links
    text: str  # Its worst case, in words


class ParallelCables(TypedDict):
    """What was assumed of parallel cables that the file calls neither bundled nor routed."""

    taken_as: str  # `bundle` or `routed`
    between: list[list[str]]  # The pairs of routers that have such cables
    broken_otherwise: list[Broken]  # The limits that the same ports' sleep would break if they were the other thing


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

    link: NotRequired[str]  # Its name, if other links join the same routers
    members: list[int]  # Their numbers, counted from 1
    whole_link: bool  # Whether the link is off in those periods
    source_ports: list[str]  # Their ports at `from`, if the network names them
    target_ports: list[str]  # Their ports at `to`
    always: bool  # Whether they never wake
    periods: list[list[str]]  # Each as `[start, end]`


class QuietLink(Ends):
    """A link direction, in the form of a report's `links`."""

    link: NotRequired[str]  # Its name, if other links join the same routers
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


class Proof(TypedDict):
    """What a verdict from `--loads` rests on."""

    unknown_links: list[str]  # The links whose load is not known at some time, and so are taken to be full
    routers_with_totals: int  # At how many routers the counters of the edge ports tighten the bounds
    warnings: list[str]  # Where the counters contradict each other, or the routing
    # The `asleep_share` that a short search finds if the estimated matrix is taken for the true one. It is not proved,
    # and is null under `--check`
    with_matrix: float | None


class Findings(Totals):
    """What the checker says of a schedule."""

    safe: bool  # Whether every step keeps the limits
    broken: list[Broken]  # Each broken `limit`, with its `count` and its worst case as `text`
    # With `--loads`, [what the proof rests on](#the-proof). Each `utilisation` is then a bound for every matrix
    # that agrees with them, while power and `quietest` come from an estimated matrix. Otherwise null
    proof: NotRequired[Proof | None]
    assumptions: NotRequired[list[str]]  # What the verdict takes for granted
    # If the file does not say what some parallel cables are: what they were `taken_as`, the routers that they are
    # `between`, and the limits that would be `broken_otherwise`. Else null
    parallel: NotRequired[ParallelCables | None]
    overloaded_steps: list[Load]  # The steps that no schedule could keep, each like `worst_load`
    unlimited_links: int  # How many links have no capacity. Any load is within the limits there, as the verdict says
    limits: Limits  # What it was made for or checked against, such as `max_utilisation` and the kinds to `survive`
    daily: bool  # Whether it repeats every midnight
    # The clock of its times: a zone such as `Europe/Berlin`, or an offset. Null if not known
    timezone: NotRequired[str | None]
    # Each `[seconds, ahead]` at which that clock changes among dated steps, and is then so far ahead of `midnight`'s
    clock_changes: NotRequired[list[list[float]]]
    asleep_share: float  # The share of the port-hours asleep
    changes: int  # The changes of all links together
    saving_optics_on: float  # `saving`, if the optics of sleeping ports stay on
    saving_optics_off: float  # `saving`, if they go off
    saving_bound: float | None  # The most that any schedule could save. Null under `--check`
    saved: Saved  # `kwh`, `money` and `co2_kg` for a `day` and a `year`, and the `price`
    worst_load: Load  # The fullest `link` direction, with its `time` and `utilisation`
    # For each `kind` of failure: whether it was `asked` for, the `worst` one, the `all_awake_worst`, and in how many
    # `worse_steps` one is worse than today
    failures: NotRequired[list[WorstFailure]]
    # The worst failure of a link, with its `step`. It leaves out those of `excused` that are no worse than today, and
    # is null if none is left
    worst_failure: Failure | None
    all_awake_worst_failure: Failure | None  # The same with everything awake, without `step`
    # Each link whose failure even the whole network does not survive, and in how many `steps`. It must still be no
    # worse under the schedule
    excused: list[Failure]
    added_delay_ms: float  # The most delay added to a flow
    rate_unit: str | None  # The unit of loads and capacities
    sleeps: list[Sleep]  # For each link, its `members` and ports, grouped by the `periods` in which they sleep
    quietest: Quietest  # The `time` at which the most ports sleep, and the load of all `links` then
    # The state of the ports over time. A daily schedule has one day's, with the mean power and the highest utilisation
    # of all days
    steps: list[Step]


class UnseenDay(TypedDict):
    """One day, under the schedule that is made from the other days."""

    start: str  # When the day begins
    steps: int  # How many of its steps were measured, and judged
    broken: list[Broken]  # The limits that are broken on it
    worst_load: Load  # Its fullest link direction
    asleep_share: float  # The share of the port-hours asleep


class UnseenDays(TypedDict):
    """How a daily schedule fares on days that it has not seen."""

    days: int  # How many days could be left out
    tested: int  # How many of them there was time for
    broken: int  # On how many of those a limit is broken
    effort: float  # The share of the schedule's own search that each of these plans had, or 1 if none needed more
    each: list[UnseenDay]  # For each day, its `start`, `steps`, `broken`, `worst_load` and `asleep_share`


class Search(TypedDict):
    """How a schedule was made."""

    method: str  # That of `--method`, or `check`
    optimal: bool  # Whether the optimum is proved
    timed_out: bool  # Whether a short time limit, a slow machine or Ctrl-C cut the search short
    headroom: float  # The share of further traffic that it was made for
    # With `--daily` on several days: how many `days` could be left out, how many were `tested`, on how many a limit was
    # `broken`, the share of the search's `effort` that each plan had, and the findings of `each` day. Otherwise null
    unseen_days: NotRequired[UnseenDays | None]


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
