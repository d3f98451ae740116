"""What a kind of lab adds to the conductor. The kinds themselves are in `kinds/`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, ClassVar, Protocol

from nodeagent.core.control import Config, Readings
from nodeagent.core.messages import Path
from orchestrator.conductor.accounting import PacketAccounts
from orchestrator.conductor.accounts import Accounts
from orchestrator.conductor.invariants import Findings
from orchestrator.conductor.observer import Observer
from orchestrator.model.events import Event
from orchestrator.model.world import World
from orchestrator.schema.packets import FlowPackets, PacketTotals
from orchestrator.schema.report import KindFigures, LinkExtras
from topologies.model import Pair
from topologies.series import Times

if TYPE_CHECKING:
    from orchestrator.model.medium import Medium
    from orchestrator.planning.sleep.policies import Decision


class Lab(Protocol):
    """All that a kind may ask of its conductor."""

    # That of each router's latest configuration.
    revisions: dict[str, int]

    @property
    def under_way(self) -> bool:
        """Whether the routers have been given their flows."""

    @property
    def idle(self) -> bool:
        """Whether nothing is under way, though timers may be running."""

    def seconds(self, now: float) -> float:
        """The lab's clock at the engine's time `now`."""

    def day_seconds(self, now: float) -> float:
        """The day's clock at the engine's time `now`."""

    def time_of(self, day_seconds: float) -> float:
        """The engine's time at which the day's clock shows that, if it keeps its speed."""

    def note(self, kind: str, text: str, now: float) -> object:
        """Add a line to the lab's log."""

    def reconfigure(self, names: Iterable[str], now: float) -> None:
        """Send these routers a new configuration. The lab has not converged until they have it."""


class Planner(Protocol):
    """A controller as an engine sees it. The engine runs each new `job`, and hands its result to `decided`."""

    job: "Callable[[], Decision] | None"

    @property
    def busy(self) -> bool:
        """Whether a decision is being made or applied."""

    def deadlines(self) -> list[float]: ...

    def decided(self, job: "Callable[[], Decision]", decision: "Decision", now: float) -> None: ...

    def abandon(self) -> None:
        """Have a job that is still running end soon."""


class LabKind(ABC):
    """The part of a lab's conduct that depends on what its flows are and on who routes them.

    Each method is called by the conductor, and the ones with a body here may be left as they are.
    """

    # Whether flows get their first paths before the lab's clock starts.
    routes_first: ClassVar[bool] = True
    # Whether nothing changes once the lab has converged. Each change is then worth a sample, `sim` may skip the time
    # between them, and a run can end by itself.
    stands_still: ClassVar[bool] = True
    # False where routes break all the time, as among moving nodes. Such a lab is judged without waiting for rest.
    settles: ClassVar[bool] = True
    # Whether the lab's clock may start while routers are still exchanging tables, once every flow has a path.
    starts_while_busy: ClassVar[bool] = True
    # Whether the lower bound applies, which knows only wired links that no controller puts to sleep.
    has_bound: ClassVar[bool] = True
    # Whether a router's process is only its agent. It then has a watchdog, and its clock runs on without the broker.
    routed_by_igp: ClassVar[bool] = False

    # The parts that an engine must drive, where the kind has them.
    packet_accounts: PacketAccounts | None = None
    medium: "Medium | None" = None
    controller: Planner | None = None

    def __init__(self, world: World, lab: Lab, observer: Observer) -> None:
        self.world = world
        self.lab = lab
        self.observer = observer

    @abstractmethod
    def check(self, in_transit: int | None, *, thorough: bool) -> Findings:
        """Hold a settled lab to this kind's invariants.

        `in_transit` counts the packets between routers, if the engine can. `thorough` is false while a router is
        missing and may still return.
        """

    def begin_check(self) -> None:
        """A `check` event has begun to wait for the lab to settle."""

    def complete(self, name: str, config: Config) -> Config:
        """The configuration of router `name`, with whatever this kind tells it beyond its links and flows."""
        return config

    def readings(self, name: str, now: float) -> Readings | None:
        """What the counters of router `name` show, where the lab models them."""
        return None

    def is_current(self, name: str, revision: int) -> bool:
        """Whether a report that router `name` made under this configuration still says how its ports are."""
        return True

    def agent_gone(self, name: str, now: float) -> None:
        """The process of router `name` has gone since the lab's clock started."""

    def changed(self, now: float) -> None:
        """The world or a report may just have changed."""

    def event_applied(self, event: Event) -> None:
        """An event has been applied to the world."""

    def world_changed(self) -> None:
        """An event was applied, or a router's process has come or gone."""
        self.observer.world_changed()

    def update_world(self, now: float) -> None:
        """Bring up to date whatever in the world changes by itself, before somebody looks at it."""

    def advance(self, now: float, *, configured: Callable[[], bool]) -> None:
        """Take the kind's own next step. `configured` tells whether every router has its latest configuration."""

    @property
    def busy(self) -> bool:
        """Whether the kind has work under way, so that the lab has not converged."""
        return False

    @property
    def waiting(self) -> bool:
        """Whether one of its `deadlines` will change the lab, which has not converged until then."""
        return False

    @property
    def longest_wait(self) -> float:
        """How many more seconds the lab may take to settle because its routers wait for timers."""
        return 0.0

    def deadlines(self) -> list[float]:
        """The engine's times at which `advance` has something to do, even with no news from the routers."""
        return []

    def open_accounts(self, times: Times | None, seconds: float) -> Accounts | None:
        """What is added up over time from `seconds` on, if anything. `times` are those of the series that is played."""
        return None

    def next_sample(self, last: float) -> float:
        """When the history takes a sample whatever has happened. Both times are on the lab's clock."""
        return math.inf

    def controls(self) -> list[str]:
        """The dashboard's optional controls that the lab's protocol would answer to."""
        return ["pause"]

    def trace(self, source: str, target: str) -> Path | None:
        """How far a probe of the flow gets. None if the routers forward it, and must be asked."""
        return None

    def packet_totals(self) -> PacketTotals:
        """What a sample of the history says about packets."""
        return {}

    def summary(self) -> KindFigures:
        """The keys that this kind adds to the report."""
        return {}

    def link_figures(self, source: str, target: str) -> LinkExtras:
        """Those that it adds to one of the report's links."""
        return {}

    def flow_packets(self) -> dict[Pair, FlowPackets]:
        """The `packets` of each of the report's flows, if they have any."""
        return {}
