"""What can be done to a lab. A rate is a number in the network's unit, or text with a unit of its own."""

from msgspec import Struct, field

CHECK_SECONDS = 120.0


class Action(Struct, frozen=True, tag_field="action", forbid_unknown_fields=True, omit_defaults=True):
    """`str` of an action is its line in the lab's log."""


class FailLink(Action, frozen=True, tag="fail link"):
    a: str
    b: str
    silent: bool = False

    def __str__(self) -> str:
        return f"link {self.a} – {self.b} failed{' silently' if self.silent else ''}"


class RestoreLink(Action, frozen=True, tag="restore link"):
    a: str
    b: str

    def __str__(self) -> str:
        return f"link {self.a} – {self.b} restored"


class FailFiber(Action, frozen=True, tag="fail fiber"):
    a: str
    b: str
    silent: bool = False

    def __str__(self) -> str:
        return f"fibre {self.a} – {self.b} cut{' silently' if self.silent else ''}"


class RestoreFiber(Action, frozen=True, tag="restore fiber"):
    a: str
    b: str

    def __str__(self) -> str:
        return f"fibre {self.a} – {self.b} restored"


class FailNode(Action, frozen=True, tag="fail node"):
    router: str

    def __str__(self) -> str:
        return f"router {self.router} failed"


class RestoreNode(Action, frozen=True, tag="restore node"):
    router: str

    def __str__(self) -> str:
        return f"router {self.router} restored"


class Impair(Action, frozen=True, tag="impair"):
    """Sets both directions' delay, loss or both. With neither, the link is as the network describes it again."""

    a: str
    b: str
    delay_ms: float | None = None
    loss: float | None = None

    def __str__(self) -> str:
        parts = [] if self.delay_ms is None else [f"delay {self.delay_ms:g} ms"]
        parts += [] if self.loss is None else [f"loss {self.loss * 100:g}%"]
        return f"link {self.a} – {self.b}: {', '.join(parts) or 'impairments cleared'}"


class AddFlow(Action, frozen=True, tag="flow add"):
    """Starts a flow, or adds to the rate of the one that is there."""

    source: str = field(name="from")
    target: str = field(name="to")
    rate: float | str

    def __str__(self) -> str:
        return f"flow {self.source} → {self.target}: {_rate(self.rate)} added"


class SetFlow(Action, frozen=True, tag="flow set"):
    source: str = field(name="from")
    target: str = field(name="to")
    rate: float | str

    def __str__(self) -> str:
        return f"flow {self.source} → {self.target} set to {_rate(self.rate)}"


class RemoveFlow(Action, frozen=True, tag="flow remove"):
    source: str = field(name="from")
    target: str = field(name="to")

    def __str__(self) -> str:
        return f"flow {self.source} → {self.target} removed"


class ScaleFlows(Action, frozen=True, tag="flow scale"):
    factor: float

    def __str__(self) -> str:
        return f"all flows scaled by {self.factor:g}"


class FlowRate(Struct, frozen=True, forbid_unknown_fields=True, gc=False):
    source: str = field(name="from")
    target: str = field(name="to")
    rate: float | str


class SetTraffic(Action, frozen=True, tag="traffic"):
    """Replaces every flow."""

    flows: tuple[FlowRate, ...]

    def __str__(self) -> str:
        return f"new traffic matrix of {len(self.flows)} flows"


class SetLevel(Action, frozen=True, tag="level"):
    """Scales every flow by the ratio of this level to the last one. A lab, and each new matrix, starts at 1."""

    level: float

    def __str__(self) -> str:
        return f"traffic at {self.level * 100:g}%"


class Hellos(Action, frozen=True, tag="hello"):
    router: str | None = None

    def __str__(self) -> str:
        return f"hello round at {self.router or 'every router'}"


class Pheromone(Action, frozen=True, tag="pheromone"):
    """Makes `router` believe that its neighbour `via` offers a way to `to`. The protocol gives `value` its meaning."""

    router: str
    to: str
    via: str
    value: float

    def __str__(self) -> str:
        return f"pheromone at {self.router} to {self.to} via {self.via} set to {self.value:g}"


class Pace(Action, frozen=True, tag="pace"):
    """Pauses or resumes the ants, or sets the shortest time for a round of them. Healing never pauses.

    With `step`, it pauses them and then sends one ant for each flow. `clock_speed` is that of the day, not theirs.
    """

    paused: bool | None = None
    round_interval: float | None = None
    step: bool = False
    clock_speed: float | None = None

    def __str__(self) -> str:
        parts = [] if self.paused is None else ["paused" if self.paused else "running"]
        parts = ["sent for one round"] if self.step else parts
        parts += [] if self.round_interval is None else [f"at {self.round_interval:g} s a round"]
        said = [f"ants {', '.join(parts)}"] if parts else []
        said += [] if self.clock_speed is None else [f"clock at {self.clock_speed:g} times real time"]
        return "; ".join(said) or "ants left as they were"


class Rewind(Action, frozen=True, tag="rewind"):
    """Has every source set its flows up anew, as at the start, so that the search can be watched again."""

    def __str__(self) -> str:
        return "flows put back on shortest paths"


class CrashNode(Action, frozen=True, tag="crash node"):
    """The router loses all its state and starts again at once. Its neighbours see no loss of carrier."""

    router: str

    def __str__(self) -> str:
        return f"router {self.router} crashed and restarted"


class FreezeNode(Action, frozen=True, tag="freeze node"):
    """The router does nothing for a while, and then finds its messages waiting."""

    router: str
    seconds: float

    def __str__(self) -> str:
        return f"router {self.router} frozen for {self.seconds:g} s"


class BrokerOutage(Action, frozen=True, tag="broker outage"):
    seconds: float

    def __str__(self) -> str:
        return f"broker down for {self.seconds:g} s"


class BadFrames(Action, frozen=True, tag="bad frames"):
    router: str
    seconds: float

    def __str__(self) -> str:
        return f"bad frames at {self.router} for {self.seconds:g} s"


class Check(Action, frozen=True, tag="check"):
    """Holds the timeline until the lab has settled, for at most `within` seconds, and checks the invariants."""

    within: float = CHECK_SECONDS

    def __str__(self) -> str:
        return "checking the invariants"


Traffic = AddFlow | SetFlow | RemoveFlow | ScaleFlows | SetTraffic | SetLevel
Event = (
    FailLink
    | RestoreLink
    | FailFiber
    | RestoreFiber
    | FailNode
    | RestoreNode
    | Impair
    | AddFlow
    | SetFlow
    | RemoveFlow
    | ScaleFlows
    | SetTraffic
    | SetLevel
    | Hellos
    | Pheromone
    | Pace
    | Rewind
    | CrashNode
    | FreezeNode
    | BrokerOutage
    | BadFrames
    | Check
)


def _rate(rate: float | str) -> str:
    return rate if isinstance(rate, str) else f"{rate:g}"
