"""What a router and the orchestrator say to each other.

A router is told its own links and the flows that start at it, and under a controller its rules. It is never told
anything more about the network.
"""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from nodeagent.core.messages import Path, Rate
from nodeagent.core.parameters import Value
from topologies.power import Curve

Seconds = Annotated[float, Meta(ge=0, le=1e9)]
# (delay class, packets); see `packets.delay_class`.
Histogram = tuple[tuple[Annotated[int, Meta(ge=0, le=10_000)], int], ...]
MOST_ERRORS, LONGEST_ERROR_TEXT = 5, 400
_ErrorText = Annotated[str, Meta(max_length=LONGEST_ERROR_TEXT)]


class Control(Struct, frozen=True, array_like=True, tag=True):
    """The base of these messages. On the wire each is its class name, then its fields in order."""


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    """The same for every router of a lab."""

    protocol: str = "forager"
    seed: int = 1
    # With 0, hellos are sent only when the orchestrator asks for them.
    hello_interval: Seconds = 1.0
    # The shortest time from one round of a source's ants to its next.
    round_interval: Seconds = 0.02
    paused: bool = False
    # Each source stops after this many ants for each of its flows.
    most_rounds: int | None = None
    # On a wired network each flow sends this many packets a second, which share its rate. Setting it makes a
    # protocol that can do both forward packets, and not install paths.
    packet_rate: Rate | None = None
    # The size of each router's table, the limits that a controller or `forager` must respect, and the seconds between
    # a controller's polls of the traffic.
    rules: int | None = None
    max_utilisation: float | None = None
    max_stretch: float | None = None
    # In milliseconds, and only for `forager`.
    max_added_delay: float | None = None
    symmetric: bool = False
    protect: bool = False
    window: Seconds = 1.0
    # The routers put links, and members of bundles, to sleep by themselves.
    sleep: bool = False
    # Whose reading of equation 9 `antnet` follows: "paper", or "trancas" for its authors' simulator.
    indirect_cost: str = "paper"
    # How many times as fast as the engine's time the day goes by. See `day_clock.py`.
    clock_speed: Annotated[float, Meta(gt=0, le=1e9)] = 1.0
    # Those of the protocol's parameters that the user has set.
    parameters: dict[str, Value] = {}


class PacketConfig(Struct, frozen=True, array_like=True):
    """Given to a router whose flows are streams of packets."""

    # It has a radio and no ports, and a flow's rate is its packets a second.
    radio: bool
    hop_limit: Annotated[int, Meta(ge=1, le=255)]
    # A new flow begins at a random time within this many seconds, or else within one interval of its packets.
    stagger: Seconds
    # The lab has begun to route. A router whose first configuration says so has restarted.
    under_way: bool = False


class PortConfig(Struct, frozen=True, array_like=True):
    """One direction of a link, as the router at its start is told it."""

    neighbour: str
    capacity: Rate | None
    curve: Curve
    delay: Seconds
    loss: Annotated[float, Meta(ge=0, le=1)] = 0.0
    carrier: bool = True
    # This direction takes no traffic. When both are asleep, there is no carrier either.
    asleep: bool = False
    members: Annotated[int, Meta(ge=1)] = 1
    # What the link's two ends save together for each member that sleeps, and how long one takes to wake.
    member_watts: Rate = 0.0
    wake_seconds: Seconds = 0.0
    # Its cost in the IGP.
    weight: Annotated[float, Meta(ge=0)] = 1.0


class Rules(Struct, frozen=True, array_like=True):
    """A controller's table. With each new `commit`, the router sets its own flows up again."""

    table: tuple[tuple[str | None, str | None, str], ...]
    commit: int


class FrrInterface(Struct, frozen=True, array_like=True):
    """One of the IGP's interfaces in a lab. It stands for a whole bundle."""

    name: Annotated[str, Meta(pattern=r"^[A-Za-z0-9_.-]{1,15}\Z")]
    cost: int
    capacity: Rate | None


class FrrConfig(Struct, frozen=True, array_like=True):
    """Given to a router of a lab in which FRR routes."""

    igp: Literal["ospf", "isis"]
    # That of the daemons' sockets, in the router's namespaces.
    folder: str
    # By neighbour. A link that the IGP leaves out has none.
    interfaces: dict[str, tuple[FrrInterface, ...]]
    overloaded: bool
    # The ordinary seconds that FRR may take to bring a new cost into force everywhere.
    converge_seconds: Seconds


class DataPlaneConfig(Struct, frozen=True, array_like=True):
    """Given to a router that forwards real packets, in a network namespace that it gets from `keeper`."""

    keeper: Annotated[str, Meta(pattern="^[0-9a-f]{1,64}$")]
    # The real bits a second that one unit of rate stands for.
    bits_per_unit: Annotated[float, Meta(gt=0, le=1e30)]
    frr: FrrConfig | None = None


class Reading(Struct, frozen=True, array_like=True):
    """One port of a router whose IGP routes."""

    # By its counters, in the network's unit.
    sent: Rate
    received: Rate
    # Whether the IGP has its neighbour, and the cost that it advertises.
    adjacent: bool
    cost: int
    # What else is wrong with the port, in words that stay the same while it lasts.
    fault: str = ""


class Readings(Struct, frozen=True, array_like=True):
    """All that such a router knows of its traffic and its IGP. `igp.py` explains the fields."""

    # By neighbour.
    ports: dict[str, Reading]
    time_of_day: Seconds | None = None
    lag: Seconds = 0.0
    # They are stale if no others have come after so many seconds. A lab's model sends others whenever they differ.
    valid_for: Seconds | None = None
    fault: str = ""
    least_wait: Seconds = 0.0


class Config(Control, frozen=True):
    """A router's whole configuration, never a difference, so that repeating or skipping one does no harm."""

    revision: int
    settings: Settings
    ports: tuple[PortConfig, ...]
    flows: dict[str, Rate]
    # A failed router forgets everything and falls silent on its links.
    failed: bool = False
    packets: PacketConfig | None = None
    rules: Rules | None = None
    dataplane: DataPlaneConfig | None = None
    # Where the IGP routes: this router's file of the plan, and the readings if the lab models them.
    plan: bytes = b""
    readings: Readings | None = None
    # A router whose last configuration is older than this revision starts afresh, since its watchdog has acted.
    restart: int = 0


class SendHellos(Control, frozen=True):
    """Runs a hello round now, for `antlab hello`."""


class SetPheromone(Control, frozen=True):
    """Overrides one pheromone value, for `antlab pheromone`."""

    destination: str
    neighbour: str
    value: Rate


class StartOver(Control, frozen=True):
    """Sets each of the router's own flows up again, along the protocol's next hops."""


class Show(Control, frozen=True):
    """Asks for the document of `antlab show`."""


class Trace(Control, frozen=True):
    """Sends a probe the way that the traffic to `target` goes, for `antlab trace`."""

    target: str


class Follow(Control, frozen=True):
    """Launches one ant to `target`, for `antlab follow`. Every router that it visits answers."""

    target: str


class RunRound(Control, frozen=True):
    """Sends one ant for each own flow although the lab is paused, for `antlab pace --step`."""


class SendProbes(Control, frozen=True):
    """Sends a train of probes along `route`. Once they have all left, it is answered with the train's number."""

    route: Annotated[Path, Meta(min_length=2)]
    count: Annotated[int, Meta(ge=1, le=1_000_000)]


class CountProbes(Control, frozen=True):
    """Asks how many probes of a train have arrived."""

    train: int


Command = SendHellos | SetPheromone | StartOver | Show | Trace | Follow | RunRound | SendProbes | CountProbes


class Ask(Control, frozen=True):
    """A command, repeated under the same `request` number until it is answered."""

    request: int
    command: Command


class Dismiss(Control, frozen=True):
    """Ends the process `instance`: with an error if there is a `complaint`, else because the lab is going down."""

    instance: int
    complaint: str = ""


class Presence(Control, frozen=True):
    """Opens every frame from a router's process. `revision` acknowledges its configuration; 0 asks for one."""

    instance: int
    host: str
    pid: int
    # The lab's own fork server started it, and will end it.
    forked: bool
    revision: int


class Gone(Control, frozen=True):
    """The process's last will, which the broker sends for it."""

    instance: int


class Route(Struct, frozen=True, array_like=True):
    """The path that carries one of the router's own flows."""

    rate: Rate
    path: Path


class Arrivals(Struct, frozen=True, array_like=True):
    """What has arrived from one source. `path` is that of the latest packet."""

    count: int
    total_delay: Rate
    # The sum of the differences between each packet's delay and that of the one before it.
    total_jitter: Rate
    path: Path


class PacketCounts(Struct, frozen=True, array_like=True):
    """Since the router's boot, except for `held`, which is what waits for a route or a wire now."""

    sent: dict[str, int]
    arrivals: dict[str, Arrivals]
    delays: Histogram
    dropped: dict[str, int]
    held: int
    # The same as `delays`, for each source.
    delays_from: dict[str, Histogram] = {}


class ProtocolError(Struct, frozen=True, array_like=True):
    """A mistake of a plug-in, and where it is in the plug-in's own code. `line` is 0 if that is not known."""

    file: _ErrorText
    line: int
    function: _ErrorText
    # The exception's class, or a few words for a mistake that raised none.
    kind: _ErrorText
    text: _ErrorText

    @property
    def identity(self) -> tuple[str, int, str]:
        """What is the same when another router makes this mistake, with other values or in another folder."""
        return self.file.rpartition("/")[2], self.line, self.kind

    def __str__(self) -> str:
        place = [self.file, self.line and f"line {self.line}", self.function and f"in {self.function}"]
        return f"{', '.join(part for part in place if part)}: {self.text}"


class Members(Struct, frozen=True, array_like=True):
    """One end of a link. A waking member draws power, but carries nothing yet. The rest sleep."""

    awake: Annotated[int, Meta(ge=0)]
    waking: Annotated[int, Meta(ge=0)]


class InterfaceCounts(Struct, frozen=True, array_like=True):
    """What a real interface has sent since the lab began, and its present rate in the network's unit."""

    bytes: int
    packets: int
    rate: float


class KernelReport(Struct, frozen=True, array_like=True):
    """From a router with a data plane."""

    # Destination → the rate of the real traffic to it, which the router has added to its flows.
    measured: dict[str, Rate]
    # Neighbour → the interface to it.
    interfaces: dict[str, InterfaceCounts]
    # Where FRR routes: neighbour → whether the IGP has it.
    adjacent: dict[str, bool] = {}


class Telemetry(Control, frozen=True):
    """A router's whole reportable state, so that any one report may be lost."""

    # Changes when the router reboots, at which the counters start again from 0.
    boot: int
    sequence: int
    revision: int
    neighbours: tuple[str, ...]
    loads: dict[str, Rate]
    routes: dict[str, Route]
    counters: dict[str, int]
    ant_hops: dict[str, int]
    # Signalling is under way, so loads and routes may be about to change.
    busy: bool
    # The ants are still looking for better paths.
    searching: bool
    # The ants have used up `most_rounds`.
    spent: bool
    packets: PacketCounts | None = None
    errors: Annotated[tuple[ProtocolError, ...], Meta(max_length=MOST_ERRORS)] = ()
    # Neighbour → the state of the port to it, unless all its members are awake.
    members: dict[str, Members] = {}
    # Nothing is under way, but a timer is running after which a port may wake or sleep.
    waiting: bool = False
    kernel: KernelReport | None = None
    # Where the IGP routes: neighbour → the cost that is set in place of the usual one, and why the port last changed.
    costs: dict[str, int] = {}
    reasons: dict[str, str] = {}
    # There too, while it is `waiting`: the seconds until its next timer that is not routine.
    next_timer: Seconds | None = None


class Answer(Control, frozen=True):
    """The reply to the `Ask` with the same `request` number."""

    request: int
    result: Any = None


ToRouter = Config | Ask | Dismiss
FromRouter = Presence | Gone | Telemetry | Answer
