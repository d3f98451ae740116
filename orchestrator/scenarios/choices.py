"""The options that say how a network is run, from the command line or from a scenario file."""

from typing import Any

from msgspec import Struct, structs

from nodeagent.core.control import Settings
from topologies.durations import parse_step

# The choices that commands take together.
READING = ("format", "area", "inventory", "demands", "step", "profile", "weights", "delays")
NETWORK = (*READING, "traffic", "power", "equipment", "capacity", "seed")
LIMITS = ("rules", "max_utilisation", "max_stretch", "symmetric", "protect")
FOR_FORAGER = ("max_utilisation", "max_stretch", "protect")
FOR_CONTROLLERS = (*LIMITS, "window")
FOR_IGP = ("plan", "converge_seconds", "adjacency_seconds", "dead_seconds")
TUNING = (
    "parameters",
    "over",
    "mapping",
    "hello_interval",
    "round_interval",
    "packet_rate",
    "indirect_cost",
    "sleep",
    "max_added_delay",
    *FOR_CONTROLLERS,
    *FOR_IGP,
)
LAB = (*NETWORK, "loads", "protocol", *TUNING)
CLOCKED_LAB = (*LAB, "clock_speed")
SCHEDULE = tuple(name for name in (*NETWORK, "loads") if name != "power")
COMPARISON = (*READING, "loads", "traffic", "power", "equipment", "capacity", *TUNING)
SWEEP = (*READING, "loads", "traffic", "equipment", "capacity", *TUNING)


class Choices(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """None is "not chosen": the scenario's value, or else the default."""

    format: str | None = None
    area: int | str | None = None
    inventory: str | None = None
    demands: str | None = None
    loads: str | None = None
    step: float | str | None = None
    profile: str | None = None
    weights: str | None = None
    delays: str | None = None
    traffic: str | None = None
    power: str | None = None
    equipment: str | None = None
    capacity: float | str | None = None
    over: str | None = None
    mapping: str | None = None
    protocol: str | None = None
    # As they were given: a value may still be text, and for `compare` and `sweep` a list.
    parameters: dict[str, Any] | None = None
    seed: int | None = None
    hello_interval: float | None = None
    round_interval: float | None = None
    clock_speed: float | None = None
    packet_rate: float | None = None
    indirect_cost: str | None = None
    sleep: bool | None = None
    rules: int | None = None
    max_utilisation: float | None = None
    max_stretch: float | None = None
    max_added_delay: float | None = None
    symmetric: bool | None = None
    protect: bool | None = None
    window: float | None = None
    plan: str | None = None
    converge_seconds: float | None = None
    adjacency_seconds: float | None = None
    dead_seconds: float | None = None
    paused: bool | None = None
    rounds: int | None = None
    duration: float | None = None

    def given(self) -> dict[str, object]:
        return {name: value for name in Choices.__struct_fields__ if (value := getattr(self, name)) is not None}

    def before(self, weaker: "Choices") -> "Choices":
        parameters = (weaker.parameters or {}) | (self.parameters or {})
        return structs.replace(Choices(), **(weaker.given() | self.given() | {"parameters": parameters or None}))

    def step_seconds(self) -> float | None:
        return None if self.step is None else parse_step(self.step)

    def settings(self) -> Settings:
        chosen = {name: value for name, value in self.given().items() if name in Settings.__struct_fields__}
        return structs.replace(Settings(most_rounds=self.rounds), **chosen)
