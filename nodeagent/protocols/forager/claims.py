"""Claims: ants that try the detours which an inspector has found, and reserve the move as they go.

A claim walks each detour by marginal power and pheromone, and reserves room on its links. If the detour turns out
no cheaper than the links that it passes by, the claim backs out of it. After the last one it comes home along the
flow's path, and reserves the flow's leaving. The source then holds the same quotes as after `Prepare` and `Vote`, for
less than half the messages of a scout and a two-phase commit.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from nodeagent.core.messages import UNLIMITED, Delays, FlowKey, Length, Message, Path, Rate
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.estimates import Estimates
from nodeagent.protocols.forager.reservations import Quote, Reservations
from nodeagent.protocols.goodness import GoodnessTables

# The reservations of lost claims are cleared this often.
_EXPIRY_CHECK_SECONDS = 5.0
LONGEST_TIMEOUT = 60.0
_REWARD = 0.1


class ClaimHeader(Message, frozen=True, tag="Errand"):
    """The part of a claim that its source sets. On the way, only the `rejoins` of failed detours are struck out."""

    move: int
    number: int
    flow: FlowKey
    rate: Rate
    path: Path
    delays: Delays
    longest: Length
    # For each link of `path`: the router at which a detour from its start should rejoin the path, or "".
    rejoins: Path
    # For each link of `path`: the power that the flow would save by leaving it.
    worth: tuple[float, ...]
    # The source acts on the claim only within so many seconds, and its reservations last twice as long. Should the
    # flow switch later still, each link checks its room again.
    timeout: Annotated[float, Meta(ge=0, le=LONGEST_TIMEOUT)]
    # On the source's clock.
    launched_at: float


class Claim(Message, frozen=True):
    """On its way out. It was last on the path at `path[step]`, and is `retreating` there if its detour has failed."""

    header: ClaimHeader
    trail: Path
    step: int
    # The power that the flow would add on the detours that have paid so far, and on the present one.
    power: float
    detour_power: float
    retreating: bool
    # From the source to the farthest router that it has not yet backed out of.
    delay: float


class ClaimBack(Message, frozen=True):
    """Comes home along the flow's path. `new` is the path that it has reserved, or the same one."""

    header: ClaimHeader
    new: Path
    quote: Quote


class Cancel(Message, frozen=True):
    """Releases what the claim for `move` has reserved at the receiver, and at the routers `ahead`."""

    move: int
    flow: FlowKey
    ahead: Path


class Claims:
    """Launches claims, steers those that pass through, and keeps what they reserve on this router's links."""

    def __init__(
        self,
        router: RouterServices,
        estimates: Estimates,
        reservations: Reservations,
        goodness: GoodnessTables,
        on_home: Callable[[ClaimBack], None],
    ) -> None:
        self._router = router
        self._estimates = estimates
        self._reservations = reservations
        self._goodness = goodness
        self._on_home = on_home
        # (when it expires, move, flow) for each reservation that a claim has made here.
        self._held: list[tuple[float, int, FlowKey]] = []
        self._expiry_timer = router.clock.timer(self._expire)

    def launch(self, header: ClaimHeader) -> None:
        self._follow_path(header, header.path[:1], 0, 0.0, 0.0, may_turn=True)

    def cancel(self, back: ClaimBack) -> None:
        header = back.header
        for way, other in ((back.new, header.path), (header.path, back.new)):
            kept = set(pairwise(other))
            last = max((step for step, link in enumerate(pairwise(way)) if link not in kept), default=0)
            self.on_cancel(None, Cancel(header.move, header.flow, way[1 : last + 1]))

    def on_claim(self, came_by: Port, claim: Claim) -> None:
        header, name = claim.header, self._router.name
        path = header.path
        if claim.retreating:
            self._reservations.release(header.move, header.flow)
            delay = claim.delay - came_by.config.delay
            if name == path[claim.step]:
                self._goodness[header.flow].reward_neighbour(path[claim.step + 1], _REWARD)
                # The detours from the next routers to the same one are nearly the same, and would fail too.
                failed = header.rejoins[claim.step]
                header = replace(header, rejoins=tuple("" if aim == failed else aim for aim in header.rejoins))
                self._follow_path(header, claim.trail, claim.step, claim.power, delay, may_turn=False)
            else:
                self._retreat(claim, claim.trail, delay)
            return
        trail = (*claim.trail, name)
        if name not in path:
            if not self._leave(header, trail, claim.step, claim.power, claim.detour_power, claim.delay):
                self._retreat(claim, trail, claim.delay)
            return
        self._follow_path(header, trail, path.index(name), claim.power + claim.detour_power, claim.delay, may_turn=True)

    def on_back(self, came_by: Port, back: ClaimBack) -> None:
        header, new, name = back.header, back.new, self._router.name
        next_hop = new[new.index(name) + 1] if name in new else None
        if next_hop != came_by.neighbour:
            if next_hop:
                self._goodness[header.flow].reward_neighbour(next_hop, _REWARD)
            back = ClaimBack(header, new, back.quote + self._reserve(header, came_by, -header.rate))
        self._go_home(back, header.path.index(name))

    def on_cancel(self, came_by: Port | None, cancel: Cancel) -> None:
        self._reservations.release(cancel.move, cancel.flow)
        if cancel.ahead and (port := self._router.neighbours.get(cancel.ahead[0])):
            port.signal(Cancel(cancel.move, cancel.flow, cancel.ahead[1:]))

    def _follow_path(
        self, header: ClaimHeader, trail: Path, step: int, power: float, delay: float, *, may_turn: bool
    ) -> None:
        """From this router, which is `path[step]`: begin a detour, go on towards the next, or else go home."""
        path = header.path
        turns = may_turn and step < len(header.rejoins) and header.rejoins[step]
        if turns and self._leave(header, trail, step, power, 0.0, delay):
            return
        if any(header.rejoins[step + 1 :]) and (port := self._router.neighbours.get(path[step + 1])):
            port.signal(Claim(header, trail, step, power, 0.0, False, delay + port.config.delay))
        else:
            self._go_home(ClaimBack(header, trail + path[step + 1 :], Quote(power)), step)

    def _leave(
        self, header: ClaimHeader, trail: Path, step: int, power: float, detour_power: float, delay: float
    ) -> bool:
        """Take the next hop of the detour from `path[step]`. False if there is none that could pay."""
        path, rate, aim = header.path, header.rate, header.rejoins[step]
        barred = trail + path[: step + 1 + (trail[-1] == path[step])]
        end = path.index(aim)
        most = sum(header.worth[step:end]) - detour_power
        added_hops = len(trail) - trail.index(path[step]) - (end - step)
        estimates, costs, scores = self._estimates, self._estimates.costs, {}
        limited = header.longest != UNLIMITED
        for name, port in self._router.neighbours.items():
            if name in barred or port.closed or (limited and self._too_far(header, len(trail), delay, port, aim)):
                continue
            if (onward := estimates.power(name, aim, rate)) < most:
                link = costs.power(port)(port.load + rate) - costs.curve(port)(port.load)
                if link + onward < most and (
                    self._pays(header, step, name, detour_power + link)
                    if name in path
                    else most == math.inf or not estimates.wanders(name, aim, added_hops)
                ):
                    scores[name] = link + onward
        if not scores:
            return False
        best = self._router.neighbours[estimates.pick_hop(aim, scores)]
        quote = self._reserve(header, best, rate)
        if quote.refused:
            return False
        if best.neighbour in path and not self._pays(header, step, best.neighbour, detour_power + quote.power):
            # The moves that are under way have made the link dearer.
            self._reservations.release(header.move, header.flow)
            return False
        best.signal(Claim(header, trail, step, power, detour_power + quote.power, False, delay + best.config.delay))
        return True

    @staticmethod
    def _pays(header: ClaimHeader, step: int, rejoin: str, power: float) -> bool:
        """Whether a detour from `path[step]` that adds `power` is cheaper than the links that it passes by."""
        return power < sum(header.worth[step : header.path.index(rejoin)])

    def _too_far(self, header: ClaimHeader, hops: float, delay: float, port: Port, aim: str) -> bool:
        """Whether a path that has `delay` so far, takes `port` as its hop number `hops` and rejoins, is too long."""
        path = header.path
        if port.neighbour in path:
            aim = port.neighbour
        else:
            hops += self._estimates.hops(port.neighbour, aim)
        rest = path.index(aim)
        return not header.longest.admits(
            hops + len(path) - 1 - rest, delay + port.config.delay + sum(header.delays[rest:])
        )

    def _retreat(self, claim: Claim, trail: Path, delay: float) -> None:
        if port := self._router.neighbours.get(trail[-2]):
            port.signal(Claim(claim.header, trail[:-1], claim.step, claim.power, 0.0, True, delay))

    def _go_home(self, back: ClaimBack, step: int) -> None:
        if not step:
            self._on_home(back)
        elif port := self._router.neighbours.get(back.header.path[step - 1]):
            port.signal(back)

    def _reserve(self, header: ClaimHeader, port: Port, change: float) -> Quote:
        changes = ((header.flow, change),)
        quote = self._reservations.quote(port, changes)
        if not quote.refused:
            self._reservations.reserve(header.move, port, changes)
            self._held.append((self._router.clock.now + 2 * header.timeout, header.move, header.flow))
            if self._expiry_timer.deadline is None:
                self._expiry_timer.start(_EXPIRY_CHECK_SECONDS)
        return quote

    def _expire(self) -> None:
        now = self._router.clock.now
        for expires, move, flow in self._held:
            if expires <= now:
                self._reservations.release(move, flow)
        self._held = [held for held in self._held if held[0] > now]
        if self._held:
            self._expiry_timer.start(_EXPIRY_CHECK_SECONDS)
