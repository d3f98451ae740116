"""What a live lab tells its dashboard, and the commands `watch`, `show` and `trace`."""

from typing import NotRequired, TypedDict

from orchestrator.schema.ends import Ends
from orchestrator.schema.report import Event, Fibre, Link, Router, Sample, Summary


class Impairments(TypedDict, total=False):
    """What `impair` has set on a link."""

    delay_ms: float  # In place of its own delay
    loss: float  # The share of frames that it drops


class DrawnLink(Link, Impairments):
    """A link direction on the map."""

    ant_hops: int  # Ants that have crossed it
    failed: bool  # Whether it or a fibre under it was failed, and it did not just fall with a router


class MomentExtras(TypedDict, total=False):
    """What only some labs draw."""

    fibers: list[Fibre]  # As in the report
    obstacles: list[tuple[str, str]]  # The failed pairs of a mobile network, in range or not


class Moment(Summary, MomentExtras):
    """The lab at one time. Its size does not grow with the flows."""

    flows: int  # How many there are
    routers: list[Router]  # As in the report
    links: list[DrawnLink]  # Each direction


class TrendPoint(TypedDict):
    """The packets of the seconds before a sample."""

    seconds: float  # The sample's
    delivery: float | None  # The share that was delivered
    delay: float | None  # Their mean


class Trend(TypedDict):
    """Delivery and delay over time."""

    window: float  # How many seconds each point covers
    points: list[TrendPoint]  # One for each sample but the first


class ViewExtras(TypedDict, total=False):
    """What a live lab adds to a view."""

    lab: str  # Its name
    broker_connected: bool  # Whether the orchestrator has its broker
    trend: Trend  # In a lab of packets


class View(Moment, ViewExtras):
    """What a live view draws. Its size does not grow with the lab's age."""

    clock_speeds: NotRequired[list[tuple[float, float]]]  # Each `clock_speed` so far, after the time at which it began
    history: list[Sample]  # The samples at which something changed
    events: list[Event]  # The latest, and older ones that the chart marks, without their `event`


class Neighbour(TypedDict):
    """One of a router's links, as the router sees it."""

    name: str  # The router at the other end
    up: bool  # Whether it is heard
    asleep: bool  # Whether no member is awake
    members: NotRequired[int]  # How many ports are bundled
    awake_members: NotRequired[int]  # At this end
    waking_members: NotRequired[int]  # At this end
    load: float  # What this router sends over it
    capacity: float | None  # Null is unlimited
    power: float  # Of this direction
    flows: int  # How many cross it
    delay_ms: float  # With any that `impair` has set
    loss: float  # The share of frames that `impair` has it drop


class Scores(Ends):
    """A row of a table of goodness, or without `from` of pheromone."""

    via: dict[str, float | None]  # The entry for each neighbour
    virtual: NotRequired[dict[str, float | None]]  # Under `anthocnet`: the same for virtual pheromone


class Distance(TypedDict):
    """A shortest path, or one of AODV's routes."""

    to: str  # The destination
    via: str  # The next hop
    hops: int  # Its length
    sequence: NotRequired[int | None]  # Under `aodv`: the destination's sequence number


class GuardPort(TypedDict):
    """What the guard has made of one link."""

    neighbour: str  # The router at the other end
    wanted: int  # The members that this end wants
    cost: int  # As it has set it
    reason: str  # For its last change


class GuardTable(TypedDict):
    """Where one router's guard stands."""

    stage: int  # How many of the plan's links are off
    last_stage: int  # How many may be
    step: str  # Within that stage
    alarms: int  # How many there have been
    last_alarm: str  # Its cause
    faults: str  # What is wrong at this router now
    ports: list[GuardPort]  # Its links


class RouterTables(TypedDict):
    """One router, as it sees itself. A plug-in may add tables, or give these other shapes."""

    name: str  # Its own
    protocol: str  # Its name
    radio: bool  # Whether its links are wireless
    neighbours: list[Neighbour]  # Its links
    goodness: list[Scores]  # For each flow
    pheromone: list[Scores]  # For each destination
    distances: NotRequired[list[Distance]]  # For each destination
    rules: NotRequired[list[list[str]]]  # A controller's table, in order
    rule_limit: NotRequired[int | None]  # How many rules it may hold
    guard: NotRequired[GuardTable]  # Under `guard`
    held_packets: NotRequired[int]  # Packets that wait for a route
    tables_error: NotRequired[str]  # If a plug-in could not give its tables


class Trace(Ends):
    """Where a probe went."""

    path: list[str] | None  # Null if it did not arrive
    reached: list[str]  # The routers that it passed in any case


class ProbeTrain(TypedDict):
    """Probes that were sent along one path."""

    path: tuple[str, ...]  # Its routers
    sent: int  # How many were sent
    received: int  # How many arrived
