"""The state that the parts of a router share."""

import random
from collections import defaultdict
from typing import TYPE_CHECKING

from nodeagent.core.control import Answer, Settings
from nodeagent.core.day_clock import DayClock
from nodeagent.core.hooks import ProtocolHooks
from nodeagent.core.messages import Message
from nodeagent.core.port import Port
from nodeagent.core.timers import Clock

if TYPE_CHECKING:
    from nodeagent.core.plugin_guard import PluginGuard

_CROSSING_HOP_TIMES, _SHORTEST_CROSSING, _LONGEST_CROSSING = 50, 0.1, 2.0


class Node:
    """A router's identity, clock, ports and pending output. It refers to none of the parts that use it.

    The dictionaries and lists are changed in place and never replaced, so a part may keep a reference to one.
    """

    def __init__(
        self,
        name: str,
        settings: Settings,
        boot: int,
        now: float,
        *,
        has_radio: bool,
        can_sleep: bool = False,
        routed_by_igp: bool = False,
        guard: "PluginGuard | None" = None,
    ) -> None:
        self.name = name
        self.boot = boot
        self.settings = settings
        self.has_radio = has_radio
        self.can_sleep = can_sleep
        self.routed_by_igp = routed_by_igp
        # Set if the protocol is a plug-in.
        self.guard = guard
        self.clock = Clock(now, guard.wrap if guard else None)
        self.day = DayClock(self.clock)
        self.day.set_speed(settings.clock_speed)
        # Draws losses, jitter and labels. It is separate from the protocol's `rng`, whose choices it must not shift.
        self.noise = random.Random(f"{settings.seed} {name} {boot}")
        # A protocol is built on the finished parts, so this stand-in is replaced last.
        self.protocol = ProtocolHooks()

        self.ports: dict[str, Port] = {}
        # The ports whose neighbour is up.
        self.neighbours: dict[str, Port] = {}
        # (neighbour, message), until the engine drains them. A plug-in gets a checking one before there is any port.
        self.outbox: list[tuple[str, Message]] = []

        # Every message is counted, and a `Counter` takes over twice as long for that.
        self.counters: defaultdict[str, int] = defaultdict(int)
        self.answers: list[Answer] = []
        # Something has changed since the last telemetry.
        self.changed = True
        # A round of ants has ended since then, which is reported without delay.
        self.round_ended = False
        # The last telemetry said "busy". The engine then polls until that ends, so no part has to announce the end.
        self.reported_busy = False

    def hop_time(self) -> float:
        """How long a message now takes to a typical neighbour, in the links and in the machine."""
        trips = [port.channel.round_trip for port in self.neighbours.values() if port.channel]
        return sum(trips) / (2 * len(trips)) if trips else 0.0

    def crossing_time(self) -> float:
        """About how long news takes to cross the network, and the distances to follow it."""
        return min(max(_CROSSING_HOP_TIMES * self.hop_time() + self.clock.lag, _SHORTEST_CROSSING), _LONGEST_CROSSING)
