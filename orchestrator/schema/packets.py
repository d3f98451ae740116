"""What a report says of data packets, of the radio, and of real packets in the kernel."""

from typing import Annotated, NotRequired, TypedDict

from msgspec import Meta


class FlowPackets(TypedDict):
    """The packets of one flow."""

    sent: int  # Packets sent while no path exists count too
    delivered: int  # Those that have arrived
    delivery_ratio: float | None  # Their share
    # Seconds from the source to the destination, with the wait for a route. A few long waits can make the mean many
    # times the median
    mean_delay: float | None
    median_delay: NotRequired[float | None]  # At most 2% too high
    jitter: float | None  # The mean difference between the delays of a flow's consecutive packets, as in RFC 3393


class Packets(FlowPackets):
    """The packets of all flows."""

    p99_delay: float | None  # The 99th percentile, at most 2% too high
    overhead: float | None  # `control` for each delivered packet
    control: int  # Routing messages, with hellos. A radio broadcast counts once, and a repeat by the MAC not at all
    hops: int  # Times that a packet was sent on
    in_flight: int  # `sent` less `delivered` and `dropped`
    dropped: int  # For any cause
    drops: dict[str, Annotated[int, Meta(gt=0)]]  # The same by cause


class PacketTotals(TypedDict, total=False):
    """What a sample of the history adds in a lab of packets."""

    sent: int  # In a lab of packets: all so far
    delivered: int  # Those of them that have arrived
    total_delay: float  # The sum of their delays, in seconds


class Radio(TypedDict):
    """The channel of a mobile network."""

    range: float  # In metres
    bitrate: float  # In bit/s
    area: Annotated[list[float], Meta(min_length=4, max_length=4)]  # Two opposite corners, as x and y in metres
    frames: int  # Put on the air
    retries: int  # Unicasts that were tried again
    collisions: int  # Receptions spoilt by another signal
    failed_unicasts: int  # Unicasts that were given up


class DataPlane(TypedDict):
    """A lab with real packets."""

    kind: str  # That of `--dataplane`
    scale: float  # Real links run at this multiple of their capacity
    bits_per_unit: float  # Real bit/s for a rate of 1
    delays: bool  # Whether the kernel can delay packets
    flows: int  # How many flows are real


class KernelCounts(TypedDict):
    """The counters of one interface."""

    bytes: int  # Sent so far
    packets: int  # Sent so far
    rate: float  # At present, in the network's unit
