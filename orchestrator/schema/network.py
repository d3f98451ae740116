"""What is said of a network as it was read: in the rows of links, and by `inspect`, `catalog` and `equipment`."""

from typing import Annotated, NotRequired, TypedDict

from msgspec import Meta


class LinkDetails(TypedDict):
    """What a report or a plan says of a link beyond its load. A key is left out where the value is not known."""

    members: Annotated[int, Meta(ge=1)]  # How many equal ports are bundled
    weight: NotRequired[Annotated[float, Meta(gt=0)]]  # Its cost in the IGP
    length: NotRequired[float]  # In km
    source_ports: NotRequired[list[str]]  # The interfaces at `from`: one for the whole bundle, or one for each member
    target_ports: NotRequired[list[str]]  # The same at `to`
    next_hops: NotRequired[Annotated[int, Meta(ge=1, le=1_000_000)]]  # The IGP's links that it stands for, if several
    lag: NotRequired[str]  # The name of its bundle at `from`
    keep_awake: NotRequired[bool]  # Whether one of its cables must never be shut
    risks: NotRequired[list[str]]  # The shared-risk groups of its cables
    optic: NotRequired[str]  # The kind of its optics
    port_watts: NotRequired[float]  # The highest of the user's own figures for its ports
    optic_watts: NotRequired[float]  # The same for its optics


class Range(TypedDict):
    """The least and the most of a value."""

    least: float  # The smallest value
    most: float  # The largest value


class LoadRow(TypedDict):
    """The load of one link direction."""

    source: str  # The router that sends
    target: str  # The router that receives
    link: str  # Empty unless there are several links between them
    mean: float | None  # Over the time in which it is known. Null if it never is
    peak: float | None  # The highest
    utilisation: float | None  # The peak as a share of the capacity, if there is one
    unknown_steps: int  # The steps in which it is not known


class LoadsSummary(TypedDict):
    """What `--loads` gives."""

    start: str  # When the first step begins
    end: str  # When the last one ends
    step_seconds: Range | None  # The `least` and `most` that a step lasts
    directions: list[LoadRow]  # Both of each link
    totals: list[str]  # The routers whose edge ports give the traffic that enters and leaves there


class Wired(TypedDict, total=False):
    """What `antlab inspect` says only of a network of cables. A range is null if no link has that value."""

    power_unit: str | None  # `W` if the curves or the equipment give watts
    capacity: Range | None  # The `least` and `most` of the link directions that have a capacity
    unlimited_directions: int  # The link directions that have none
    delay_ms: Range | None  # The range of the delays
    curves: dict[str, int]  # How many link directions have each power curve. Equipment stands for them all by its name
    weight: Range | None  # The range of the weights that are given
    members: int  # The members of all links together
    bundles: int  # The links that have several members
    cables: int  # All cables, with the dearer backups that a lab leaves out
    igp_links: int  # The IGP's adjacencies, if parallel cables of equal cost are bundles where the file does not say
    length_km: Range | None  # The range of the lengths that are given
    named_ends: int  # The ends of links whose ports have names
    igp: str  # `ospf` or `isis`. Left out unless the input tells it
    overloaded: list[str]  # The routers that the IGP sends nothing through. Left out if there is none
    segments: int  # How many of the `nodes` are segments of more than two routers. Left out if there is none
    attributes: dict[str, int]  # How many links have each attribute that has no key above. Left out if there is none
    loads: LoadsSummary  # Only with `--loads`: [what they give](series.md#the-json)


class Channel(TypedDict):
    """The radio of a mobile network."""

    range: float  # In metres
    bitrate: float  # In bit/s
    bytes: int  # The payload of a data packet
    area: list[float]  # The rectangle in which the nodes move: its least x and y, and then its greatest


class Walk(TypedDict):
    """The random waypoint walk of a mobile network."""

    width: float  # Of the area, in metres
    height: float  # The same
    speed: float  # The top speed, in m/s
    min_speed: float  # The least speed
    pause: float  # The seconds of rest at each waypoint
    seed: int | None  # The walk's own seed


class Mobile(TypedDict, total=False):
    """What `antlab inspect` says only of a mobile network."""

    radio: Channel  # Its `range` in metres, `bitrate`, a packet's `bytes`, and the `area` as left, bottom, right, top
    walk: Walk | None  # Of a random walk: `width`, `height`, `speed`, `min_speed`, `pause` and `seed`
    moves: int  # The moves that a file gives
    present_at_start: int  # The nodes that are on the air at the start


class SeriesSummary(TypedDict):
    """Traffic that changes over time."""

    start: str  # When the first step begins
    end: str  # When the last one ends
    seconds: float  # The time between those
    step_seconds: Range | None  # The `least` and `most` that a step lasts
    pairs: int  # The pairs of routers that have traffic at some time
    peak_total_demand: float  # The largest sum of a step's rates
    peak_time: str  # When that step begins


class Inspection(Wired, Mobile):
    """`antlab inspect`."""

    network: str  # Its name
    format: str  # As in `--format`, or else `built-in`, `scenario` or `networkx`
    nodes: int  # The routers
    links: int  # Each counts once for both directions. In a mobile network, the pairs in range at the start
    demands: int  # The flows. Of a series, those of its first step
    total_demand: float  # The sum of their rates
    connected: bool  # Whether every router can reach every other
    rate_unit: str | None  # The unit of rates and capacities, if the input tells it
    steps: int  # The time steps of the traffic
    series: SeriesSummary | None  # Null unless the traffic is a series
    warnings: list[str]  # Every assumption that was made, and what looks wrong


class CatalogRow(TypedDict):
    """One of the `networks` of `antlab catalog`."""

    name: str  # As a command takes it
    nodes: int  # The routers
    links: int  # Each counts once for both directions
    demands: int  # The flows that come with it


class SpeedRow(TypedDict):
    """What each end of a cable of one speed draws."""

    gbps: float  # The speed
    port_watts: float  # Of the port
    port_origin: str  # `measured`, `datasheet` or `assumed`
    optic_watts: float  # Of the optic
    optic_origin: str  # The same
    optic: str  # The kind of optic, if it is known


class EquipmentRow(TypedDict):
    """One of the `equipment` of `antlab equipment`."""

    name: str  # As `--equipment` takes it
    router: str  # The maker and the model
    interface: str  # The kind of port and optic that was measured
    chassis_watts: float  # Of each router
    port_watts: float  # Of each end of each awake member
    optic_watts: float  # The same, and also of a sleeping one unless `optics_sleep`
    optics_sleep: bool  # Whether an optic is off while its port sleeps
    picojoules_per_bit: float  # At each end of a link direction
    nanojoules_per_packet: float  # The same
    packet_bytes: float  # The size of a packet
    wake_seconds: float  # From waking a member until it carries traffic
    speeds: list[SpeedRow]  # For each speed in `gbps`: `port_watts`, `optic_watts`, the `optic`, and each one's origin
    remark: str | None  # What to know before using these figures
    source: str  # Where they come from
