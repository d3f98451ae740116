"""One end of a link: its properties, its impairments, its load, and whether the neighbour is alive."""

import math
import random
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from nodeagent.core.channel import Channel
from nodeagent.core.control import PortConfig
from nodeagent.core.messages import FlowKey, Message
from nodeagent.core.phases import Phase
from topologies.power import PowerFunction, awake_curve, load_limit


class Port:
    """The link towards `neighbour`.

    `power(load)` is infinite above `limit`, and once the link has been emptied; `curve(load)` is the same function
    without that. No move may take the load past `limit`, or even for a moment past `ceiling`, which is the capacity of
    the awake members.
    """

    def __init__(
        self,
        config: PortConfig,
        session: int,
        outbox: list[tuple[str, Message]],
        counters: defaultdict[str, int],
        noise: random.Random,
    ) -> None:
        self.neighbour = config.neighbour
        self.load = 0.0
        # The rate of each flow that this link carries.
        self.flows: dict[FlowKey, float] = {}
        self.ant_hops = 0
        # Set while the neighbour is up.
        self.channel: Channel | None = None
        self.session = session
        self.peer_session = 0
        # Hello rounds since the neighbour was last heard.
        self.silent_rounds = 0
        # Messages sent since the last hello round.
        self.sent_this_round = 0
        # Lets lost packets be counted. On a wire, no protocol is told of a loss.
        self.on_loss: Callable[[Message], None] = lambda message: None
        # How many members carry traffic, and how many more are waking. With none awake, nothing crosses the link.
        self.awake, self.waking = config.members, 0
        # How many members this end wants, and how many the other end last said that it wants.
        self.wanted = self.wanted_there = config.members
        self.phase = Phase.OPEN
        # The link is about to sleep, so no move may bring a flow onto it.
        self.closed = False
        self._most_share = 1.0
        self._sleeps = False
        self._outbox = outbox
        self._counters = counters
        self._noise = noise
        self.configure(config)

    def configure(self, config: PortConfig) -> None:
        self.config = config
        self._refit()

    def restrict(self, most_share: float, *, sleeps: bool) -> None:
        """Keep `limit` to this share of the capacity. A link that `sleeps` draws its idle power until it does."""
        self._most_share, self._sleeps = most_share, sleeps
        self._refit()

    def set_members(self, awake: int, waking: int) -> None:
        self.awake, self.waking = awake, waking
        self._refit()

    def set_phase(self, phase: Phase) -> None:
        self.phase, self.closed = phase, phase is not Phase.OPEN
        self._refit()

    @property
    def members(self) -> int:
        return self.config.members

    @property
    def may_sleep(self) -> bool:
        """False if one of the link's cables must stay awake, or if its sleep would save nothing."""
        return self.config.member_watts > 0

    @property
    def is_unwanted(self) -> bool:
        return not (self.wanted or self.wanted_there)

    def members_for(self, load: float) -> int:
        """The fewest members that keep `load` within the limit, but at least 1, and at most all of them."""
        if load > self.limit_with(self.members - 1) or not self.limit_with(1):
            return self.members
        members = max(math.floor(load / self.limit_with(1)), 1)
        return members + (load > self.limit_with(members))

    def limit_with(self, members: int) -> float:
        """What `limit` is with so many members awake or waking."""
        return self._capacity_of(members) * self._most_share

    def members_to_carry(self, load: float) -> int:
        """The fewest members with the capacity for `load`; one more than there are if all of them lack it."""
        return 1 + bisect_left(range(1, self.config.members + 1), load, key=self._capacity_of)

    def _capacity_of(self, members: int) -> float:
        return load_limit(self.config.capacity) * (members / self.config.members) if members else 0.0

    def _refit(self) -> None:
        config = self.config
        self.ceiling = self._capacity_of(self.awake)
        self.limit = limit = self.limit_with(self.awake + self.waking)
        self.curve = curve = self._curve_while_awake() if self._sleeps else config.curve.function(config.capacity)
        limit = -1.0 if self.phase > Phase.CLOSING else limit
        self.power = curve if limit == math.inf else lambda load: curve(load) if load <= limit else math.inf

    def _curve_while_awake(self) -> PowerFunction:
        """In a bundle, load also pays for the members that it keeps awake: for half, since they carry both ways."""
        config = self.config
        curve = awake_curve(config.curve, config.capacity)
        if config.members == 1 or not self.limit_with(1):
            return curve
        member_share = config.member_watts / self.limit_with(1) / 2
        return lambda load: curve(load) + member_share * load

    def send(self, message: Message) -> None:
        """Send once, as ants and hellos are. It may be lost."""
        config = self.config
        if not (config.carrier and self.awake):
            return
        kind = message.counted_as
        if kind == "ant_hops":
            self.ant_hops += 1
        self._counters[kind] += 1
        self.sent_this_round += 1
        if config.loss and self._noise.random() < config.loss:
            self._counters["dropped"] += 1
            self.on_loss(message)
        else:
            self._outbox.append((self.neighbour, message))

    def signal(self, message: Message, *, routine: bool = False) -> None:
        """Send so that it arrives once and in order, unless the neighbour goes down first."""
        if self.channel:
            self.channel.send(message, routine=routine)

    def marginal_power(self, flow: FlowKey, rate: float) -> float:
        """What this link draws with the flow on it, less what it draws without; infinite if it does not fit."""
        others = self.load - self.flows.get(flow, 0.0)
        return self.power(others + rate) - self.curve(others)

    def add_flow(self, flow: FlowKey, rate: float) -> None:
        self.flows[flow] = rate
        self.load += rate

    def remove_flow(self, flow: FlowKey) -> None:
        rate = self.flows.pop(flow)
        self.load -= rate
        # Subtracting most of the load leaves a remainder with a large rounding error, so add it up afresh.
        if self.load < rate:
            self.exact_load()

    def exact_load(self) -> float:
        self.load = math.fsum(self.flows.values())
        return self.load


# Takes a message, and the port on which it arrived.
Handler = Callable[[Port, Any], None]
