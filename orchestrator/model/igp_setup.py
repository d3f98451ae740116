"""What a lab in which the IGP routes is given beside its network: a plan, and how fast its IGP is."""

from functools import cached_property
from typing import NamedTuple

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from nodeagent.core.control import Settings
from nodeagent.protocols.guard.plan import RouterPlan


class IgpTimes(NamedTuple):
    """In seconds of the day's clock. The defaults are those of OSPF on point-to-point links, with its usual timers."""

    # From a new cost or adjacency, or the loss of one, until all routers forward by it.
    converge: float = 5.0
    # From when a link carries frames again until the IGP has its neighbour.
    adjacency: float = 11.0
    # From a silent failure until the IGP gives the neighbour up.
    dead: float = 40.0
    # From a change in the traffic until the counters show it.
    lag: float = 1.0


class IgpSetup(Struct, frozen=True, dict=True):
    """A time that is None is the default, or the plan's bound if that is shorter."""

    # Router → its file of the plan, and the whole path of the folder that they were read from.
    parts: dict[str, bytes] = {}
    folder: str | None = None
    converge_seconds: float | None = None
    adjacency_seconds: float | None = None
    dead_seconds: float | None = None

    @cached_property
    def plans(self) -> dict[str, RouterPlan]:
        """A segment has no agent, and its empty part is left out."""
        plans = {name: msgspec.json.decode(part, type=RouterPlan) for name, part in self.parts.items()}
        return {name: plan for name, plan in plans.items() if plan != RouterPlan(router=name)}

    @property
    def common(self) -> RouterPlan:
        """Any router's part, for what is the same in all of them."""
        return next(iter(self.plans.values()), RouterPlan())

    @property
    def times(self) -> IgpTimes:
        usual, plan = IgpTimes(), self.common
        defaults = min(usual.converge, plan.converge_seconds), min(usual.adjacency, plan.adjacency_seconds), usual.dead
        given = self.converge_seconds, self.adjacency_seconds, self.dead_seconds
        return IgpTimes(*(default if own is None else own for own, default in zip(given, defaults, strict=True)))

    def completed(self, settings: Settings) -> Settings:
        """Such a lab always sleeps, and always has a limit."""
        return replace(settings, sleep=True, max_utilisation=settings.max_utilisation or self.common.max_utilisation)
