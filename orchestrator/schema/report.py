"""The report of a lab, behind `run`, `status` and `wait`.

Saved runs are checked against it, so a key that is added must be `NotRequired`: older runs lack it.
"""

from typing import Annotated, Any, NotRequired, TypedDict

from msgspec import Meta

from nodeagent.core.parameters import Value
from orchestrator.schema.ends import Ends
from orchestrator.schema.journey import Journey
from orchestrator.schema.mapping import Lightpath
from orchestrator.schema.network import LinkDetails
from orchestrator.schema.packets import DataPlane, FlowPackets, KernelCounts, Packets, PacketTotals, Radio
from orchestrator.schema.sleep import Igp, Limit, Members, Optics, Series, Sleep


class Router(TypedDict):
    """One router."""

    name: str  # As in the network
    up: bool  # Whether it runs, and has not been failed
    asleep: NotRequired[bool]  # Whether a controller has put it to sleep
    agent: NotRequired[bool]  # Where the IGP routes: whether its process runs. It is `up` without that
    overloaded: NotRequired[bool]  # True if the IGP sends nothing through it
    position: NotRequired[list[float]]  # On a mobile network: its x and y in metres
    address: NotRequired[str]  # With real packets: its IP address, and the name of that
    hostname: NotRequired[str]  # Likewise
    pid: NotRequired[int | None]  # Its process. Null on `sim` and on another machine


class LinkExtras(Members, total=False):
    """The keys that a link has only in some labs."""

    # Where the IGP routes: the sending router's cost, whether that is raised, and whether the IGP has the neighbour
    cost: int
    drained: bool  # Likewise
    adjacent: bool  # Likewise
    interface: str  # With real packets: its name in the kernel
    # With real packets: the `bytes` and `packets` sent so far, and the present `rate` in the network's unit. Null
    # while the router is down
    kernel: KernelCounts | None


class Link(Ends, LinkDetails, LinkExtras):
    """One direction of a link."""

    up: bool  # Whether it works
    asleep: bool  # Whether no member is awake, even if some are waking
    capacity: float | None  # That of all its members together. Null is unlimited
    load: float  # What the sending router reports, or where the IGP routes, what it is given to send
    power: float | None  # Null during an overload. While a flow moves, the links' power may not add up to the network's


class Overload(Ends):
    """A link direction above its capacity."""

    excess: float  # The load beyond it


class Flow(Ends):
    """The traffic from one router to another."""

    rate: float  # In `rate_unit`
    # Its routers. Null if it has no route, or if that crosses a failure or a link with no member awake. Where the IGP
    # routes, it is one of the equal-cost paths, and null if any of them is broken
    path: Annotated[list[str], Meta(min_length=2)] | None
    reachable: bool  # Whether it could have a route
    packets: NotRequired[FlowPackets]  # In a lab of [packets](mobile.md#traffic-and-figures)
    measured: NotRequired[float]  # With real packets: the part of its `rate` that is real


class Fibre(Ends):
    """A fibre under the links."""

    up: bool  # Whether it is whole


class Sample(PacketTotals):
    """One point of the history."""

    round: float  # The report's `rounds` at that time
    seconds: float  # On the lab's clock
    power: float | None  # While flows are unrouted it leaves their traffic out, so charts show a gap there
    spf_power: float | None  # As in the report
    # As in the report. In a large lab it is null for a state that ended before the lab settled
    igp_power: NotRequired[float | None]
    unrouted: NotRequired[int]  # As in the report


class Event(TypedDict):
    """One line of the lab's log."""

    number: int  # Counted from 1
    seconds: float  # On the lab's clock
    kind: str  # One of those below
    text: str  # The line
    event: dict[str, Any] | None  # If it was injected: the event, as in a scenario's timeline
    recovery: float | None  # If flows lost their routes: the seconds until every reachable one had a route again
    # The traffic lost from then on, for want of a route or to overload, as rate × seconds. It is counted until the lab
    # is within capacity again, or else at rest. Null in a lab of packets, which counts its drops
    recovery_loss: NotRequired[float | None]
    # The seconds until the lab was within capacity again. Null until then, and if it came to rest overloaded
    recovery_loss_seconds: NotRequired[float | None]


class Expectation(TypedDict):
    """The verdict on one thing that a scenario expects."""

    text: str  # What is expected
    met: bool  # Whether it holds
    measured: float | bool | None  # What was found


class ProtocolError(TypedDict):
    """A mistake that a plug-in made while it ran."""

    file: str  # Of the author's code
    line: int | None  # In that file
    router: str | None  # The first that made it. Null for a controller
    text: str  # All that, and the error


class KindFigures(TypedDict, total=False):
    """The keys that only some kinds of lab have."""

    igp: Igp  # Where [the IGP routes](report.md#where-the-igp-routes), as under `guard`
    limits: list[Limit]  # Under `forager` and `guard`, if [limits](report.md#sleep-and-limits) were given
    packets: Packets  # In a lab of [packets](mobile.md#traffic-and-figures)
    radio: Radio  # On a [mobile network](mobile.md#traffic-and-figures)


class Accounts(TypedDict, total=False):
    """What is added up over time."""

    sleep: Sleep  # Under [`--sleep`](report.md#sleep-and-limits)
    series: Series  # In a run of a [series](series.md#what-a-run-reports)


class Clock(TypedDict):
    """The day's clock, which the timeline, the series and the ports' timers follow."""

    seconds: float  # What it shows. It starts with the lab's clock, and runs `clock_speed` times as fast
    seconds_left: float  # The real seconds until the series ends, at the present speed. 0 if none is playing
    fastest: float  # The highest `clock_speed` so far. Above 1, loss is overstated
    outrun_steps: int  # Steps of the timeline that came, at a speed above 1, before the lab had settled


class SummaryExtras(Accounts, total=False):
    """The further keys that only some labs have."""

    clock: Clock  # With a series or a `clock_speed`: [the day's clock](series.md#watch-a-day-go-by)
    dataplane: DataPlane  # In a lab with [real packets](real-packets.md#real-traffic-becomes-flows)
    # Only after [a plug-in's error](own-protocol.md#errors): the `file`, `line`, `router` and `text` of each
    protocol_errors: list[ProtocolError]


class Summary(Optics, KindFigures, SummaryExtras):
    """A report's single figures, without its lists."""

    schema: int  # 1
    network: str  # The name of each
    protocol: str  # Likewise
    parameters: NotRequired[dict[str, Value]]  # Each [parameter](analysis.md#parameters) of the protocol, and its value
    changed_parameters: NotRequired[list[str]]  # The names of those that are not at their defaults
    engine: str  # `sim` or `mqtt`
    seed: int  # That of every random choice
    phase: str  # `joining`, `routing` or `running`, as the lab [starts](architecture.md#convergence)
    # Whether every reachable flow has a route, the loads agree, nothing has changed of late, and no port is `waiting`
    converged: bool
    quiet_period: float  # For how many seconds nothing must have changed
    rounds: float  # Ants of every kind launched, divided by the number of flows
    seconds: float  # The lab's clock, which starts when every flow first has a route. It is virtual on `sim`
    power: float | None  # The network's, with each flow on the path that its source uses. Null during an overload
    spf_power: float | None  # What `spf` would draw on the network as it now stands
    saving: float | None  # A share of `spf_power`. Null also while a flow is unrouted
    # What [`igp`](analysis.md#the-two-baselines) would draw with everything awake. Null if it overloads a link, on a
    # mobile network, and while the routers are joining
    igp_power: NotRequired[float | None]
    igp_saving: NotRequired[float | None]  # A share of `igp_power`
    equipment: NotRequired[str | None]  # The name of the [equipment](power.md#equipment)
    power_unit: str | None  # `W`, or null for a curve with no unit
    rate_unit: str | None  # The unit of rates, loads and capacities, if the files give one
    lower_bound: float | None  # No routing draws less. Null where it is [not known](analysis.md#bound)
    gap: float | None  # How far the power is above that: power / bound − 1
    steps_left: int  # How many steps of the timeline are still to come
    worst_recovery: float | None  # The most seconds from an event until every reachable flow had a route again
    # The most traffic lost from an event until the lab was within capacity again, in `rate_unit` × seconds
    worst_recovery_loss: NotRequired[float | None]
    route_changes: int  # How often a flow's path has changed
    local_repairs: int  # Paths that were led round a failure at the break
    neighbours_lost: int  # How often a router has lost a neighbour
    # The latest recovery time; its loss so far; and how long that went on, or null if it has not ended
    last_recovery: float | None
    last_recovery_loss: NotRequired[float | None]  # Likewise
    last_recovery_loss_seconds: NotRequired[float | None]  # Likewise
    asleep: NotRequired[int]  # How many link directions sleep
    paused: bool  # Whether the ants are held
    round_interval: float  # The fewest seconds between two rounds
    clock_speed: NotRequired[float]  # How many times as fast as real time the day goes by
    unrouted: int  # Flows that have no route although they could
    # Flows that can have none, because an end is down or the network is in parts. They count in no power
    unreachable: int
    # `ant_hops`, `hellos` (with pheromone adverts), `signals`, `publishes`, `dropped` and `bad_frames`
    messages: dict[str, int]


class ReportExtras(TypedDict, total=False):
    """The lists that only some reports have."""

    fibers: list[Fibre]  # In a lab [over fibres](planners.md#a-lab-over-fibres): the `from`, `to` and `up` of each
    lightpaths: list[Lightpath]  # There too: each link's `from`, `to` and `path` over the fibres
    journey: Journey  # With `run --follow`: that of [one ant](dashboard.md#follow-one-ant), launched after the run


class Report(Summary, ReportExtras):
    """The whole document."""

    expectations: list[Expectation]  # A scenario's verdicts, each with its `text`, `met` and `measured`
    notes: list[str]  # What was assumed in reading the network
    routers: list[Router]  # See [the lists](report.md#the-lists)
    links: list[Link]  # One for each direction
    overload: list[Overload]  # The `from`, `to` and `excess` of each link above its capacity
    throughput_lost: NotRequired[float]  # The share of the reachable traffic that does not get through
    flows: list[Flow]  # One for each pair that has traffic
    history: list[Sample]  # At least one sample a round and one at each event, thinned beyond 5,000
    events: list[Event]  # The lab's [log](dashboard.md#the-terminal)
