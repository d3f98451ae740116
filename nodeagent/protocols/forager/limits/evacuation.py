"""Emptying a link so that it can sleep."""

import enum
import math
from dataclasses import dataclass, field
from functools import partial

from msgspec.structs import replace

from nodeagent.core.forwarding import Entry
from nodeagent.core.phases import Phase
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.limits.contention import Contention
from nodeagent.protocols.forager.limits.flooding import Flooding
from nodeagent.protocols.forager.limits.links import Links
from nodeagent.protocols.forager.limits.messages import Event, Query, Reach
from nodeagent.protocols.forager.limits.proof import Proof
from nodeagent.protocols.forager.limits.requests import Requests
from nodeagent.protocols.forager.limits.rerouting import Rerouting, is_confirmed
from nodeagent.protocols.forager.limits.seekers import Seekers, price_of
from nodeagent.protocols.forager.limits.tasks import Job, Tasks
from nodeagent.protocols.forager.moves import Moves

# A link may take the place of a spare one. That saves nothing in itself, but often lets a third link sleep. Each link
# may do so once between failures, if that adds no more than this share of its own power.
_EXCHANGE_ALLOWANCE = 0.5
# A try that other moves have spoilt is repeated so many times. Within one try, the move is proposed so many times.
_MOST_CONFLICTS, _MOVES_TRIED = 6, 4
# A link that has failed waits until no link has become spare for a share of `Tasks.stagger_seconds` in this range. The
# links that have yet to try go first, then, and the flows' own ants have shortened the paths that they leave behind.
_RETRY_WAIT = (0.4, 0.9)
# Once a move of all the link's flows has failed, they go in moves of so many.
_BATCH_SIZE = 8
# If other ways would add too much power, the try is repeated once the load is low enough for them to pay. That load
# is only an estimate, so it is raised by this factor.
_RETRY_MARGIN = 1.25
# When every rate changes with every step of a series, a link whose flows found no room lets more and more steps pass
# before it looks again, up to so many. It looks at once if its own load has fallen to this share.
_MOST_STEPS_SKIPPED, _FALL_TO_RETRY = 8, 0.9


class _Result(enum.Enum):
    """How a try to empty a link has ended."""

    EMPTIED = enum.auto()
    # The network cannot do without the link, or its flows have no other way with room, or would draw more there.
    NEEDED = enum.auto()
    # Other moves were in the way, so another try may succeed.
    CONFLICT = enum.auto()
    # A lighter link is trying too, or another has closed.
    GAVE_WAY = enum.auto()


@dataclass(slots=True)
class _Tries:
    """What has come of the tries to empty one link."""

    job: Job
    # A link that has failed goes after those that have not, and only then may take the place of a spare one.
    failed: bool = False
    exchanged: bool = False
    # The count of news of links when it was last reopened. Until there is more, an exchange would only undo the last.
    reopened_at: int = -1
    conflicts: int = 0
    # New traffic can make a try succeed only if the link then carries less than this. It is negative if the network
    # needs the link whatever the traffic. New links can always help.
    retry_below: float = math.inf
    # How often in a row its flows have found no room, and its load at the last time.
    crowded_out: int = 0
    crowded_load: float = 0.0
    # Its load at each try that it has skipped since.
    skipped: list[float] = field(default_factory=list)

    def skips(self, load: float) -> bool:
        """A load that is just as it was means that no series is playing, so no further news may come."""
        is_new = load not in (self.crowded_load, *self.skipped)
        self.skipped.append(load)
        is_due = len(self.skipped) > min(2 * (self.crowded_out - 1), _MOST_STEPS_SKIPPED)
        return is_new and not is_due and load > _FALL_TO_RETRY * self.crowded_load


class Evacuation:
    """Tries to make each link that this router owns spare: at the start, and after news that may allow it."""

    def __init__(
        self,
        router: RouterServices,
        tasks: Tasks,
        requests: Requests,
        flooding: Flooding,
        links: Links,
        seekers: Seekers,
        contention: Contention,
        moves: Moves,
    ) -> None:
        self._router, self._tasks, self._requests, self._flooding = router, tasks, requests, flooding
        self._links, self._seekers, self._contention, self._moves = links, seekers, contention, moves
        self._proof = Proof(router, seekers)
        self._tries: dict[str, _Tries] = {}
        # When this router last heard of a link that has become spare.
        self._spare_at = -math.inf
        # The same, but not in an exchange, which begins with the news that a link has reopened.
        self._gained_at = -math.inf
        self._exchanging = False
        # Counts the news of links, so that a try can tell whether any came while it ran.
        self._link_changes = 0

    def note_spare_link(self) -> None:
        """Flows have moved, which may have made room. But a link that the network needed is needed still."""
        self._spare_at = self._router.clock.now
        self._gained_at, self._exchanging = self._gained_at if self._exchanging else self._spare_at, False
        for tries in self._tries.values():
            if tries.retry_below >= 0:
                tries.retry_below, tries.crowded_out = math.inf, 0

    def note_reopened_link(self) -> None:
        self._exchanging = True
        self.forget_failed_tries()

    def phase_changed(self, port: Port, before: Phase) -> None:
        if before in (Phase.SPARE, Phase.LEAVING) and port.phase is Phase.OPEN and self._links.owns(port):
            self._flooding.flood(Event.REOPENED)
            if tries := self._tries.get(port.neighbour):
                tries.reopened_at = self._link_changes

    def reopen_own_links(self) -> None:
        """Their proofs may have counted on a link that has failed. Each may be exchanged once more, too."""
        for port in filter(self._links.owns, self._router.neighbours.values()):
            self._links.reopen(port)
        for tries in self._tries.values():
            tries.failed = tries.exchanged = False

    def forget_failed_tries(self) -> None:
        self._link_changes += 1
        for tries in self._tries.values():
            tries.retry_below, tries.crowded_out = math.inf, 0

    def forget_conflicts(self) -> None:
        for tries in self._tries.values():
            tries.conflicts = 0

    def schedule_tries(self) -> None:
        for port in filter(self._is_candidate, self._router.neighbours.values()):
            if port.neighbour not in self._tries:
                hold = partial(self._links.hold_left, port)
                job = Job(self._tasks, partial(self._try, port), partial(self._back_off, port), hold)
                self._tries[port.neighbour] = _Tries(job)
            if self._tries[port.neighbour].retry_below >= 0:
                self._tries[port.neighbour].job.request()

    def _is_candidate(self, port: Port) -> bool:
        is_open = port.channel is not None and port.phase is Phase.OPEN
        return is_open and self._links.owns(port) and port.may_sleep and self._seekers.may_explore

    def _back_off(self, port: Port) -> float:
        return self._contention.back_off(self._load(port))

    def _load(self, port: Port) -> float:
        """Of both directions."""
        return sum(entry.rate for entry in self._entries(port))

    def _entries(self, port: Port) -> list[Entry]:
        carried = self._router.table.carrying.values()
        return [entry for entry in carried if port is entry.downstream or port is entry.upstream]

    def _is_worth_a_try(self, port: Port) -> bool:
        return self._is_candidate(port) and self._load(port) <= self._tries[port.neighbour].retry_below

    async def _wait_for_turn(self, port: Port, tries: _Tries) -> None:
        wait = self._tasks.stagger_seconds * self._tasks.rng.uniform(*_RETRY_WAIT)
        gained_at = None
        while gained_at != self._gained_at:
            gained_at = self._gained_at
            if tries.failed and (left := gained_at + wait - self._router.clock.now) > 0:
                await self._tasks.pause(left)
            await self._contention.wait_for_silence(partial(self._back_off, port))
            if not tries.failed:
                break

    async def _try(self, port: Port) -> None:
        tries = self._tries[port.neighbour]
        if not self._is_worth_a_try(port) or (tries.crowded_out and tries.skips(self._load(port))):
            return
        await self._wait_for_turn(port, tries)
        if not self._is_worth_a_try(port):
            return
        if self._links.hold_left(port):
            tries.job.request()
            return
        some_are_spare = self._router.clock.now < self._spare_at + 2 * self._tasks.stagger_seconds
        may_exchange = some_are_spare and not tries.exchanged and tries.reopened_at != self._link_changes
        had_failed = tries.failed
        template = self._template(port)
        if may_exchange and had_failed:
            template = replace(template, reach=Reach.SPARE, most_openings=1)
        link_changes, tries.retry_below = self._link_changes, math.inf
        result = await self._empty(port, Rerouting(self._seekers, template), tries)
        if link_changes != self._link_changes:
            tries.retry_below = math.inf
        if result is _Result.CONFLICT and tries.conflicts < _MOST_CONFLICTS:
            tries.conflicts += 1
            tries.job.request()
        elif result is _Result.GAVE_WAY or (may_exchange and tries.failed and not had_failed):
            tries.job.request()

    async def _empty(self, port: Port, rerouting: Rerouting, tries: _Tries) -> _Result:
        contention, rank = self._contention, self._load(port)
        contention.begin()
        ways, sure = await self._proof.ways_round(port, rerouting)
        if len(ways) < self._proof.ways_needed:
            # A second way may yet be had by an exchange.
            if sure and (tries.failed or not ways):
                tries.retry_below = -math.inf
            tries.failed = True
            return _Result.NEEDED if sure else _Result.CONFLICT
        # A link that has failed will probably fail again, so others need not wait for it until it closes.
        rerouting.rank = None if tries.failed else rank
        placed = not contention.is_outranked(rank) and await self._place_all(port, rerouting)
        if contention.is_outranked(rank):
            return _Result.GAVE_WAY
        tries.crowded_out = tries.crowded_out + 1 if not placed and rerouting.sure else 0
        if not placed:
            tries.failed, tries.crowded_load, tries.skipped = True, rank, []
            return _Result.NEEDED if rerouting.sure else _Result.CONFLICT
        bonus = port.config.member_watts
        if rerouting.opened:
            bonus = (1 + _EXCHANGE_ALLOWANCE) * bonus - max(hop.watts for hop in rerouting.opened.values())
        if (added := rerouting.added_power(price_of(port, 0.0))) >= bonus:
            tries.failed = True
            if added > bonus > 0:
                tries.retry_below = _RETRY_MARGIN * self._load(port) * bonus / added
            return _Result.NEEDED
        exchanges = bool(rerouting.opened)
        await rerouting.open_links(self._requests)
        result = await self._close(port, rerouting, bonus)
        tries.exchanged |= exchanges and (result is _Result.EMPTIED or tries.conflicts >= _MOST_CONFLICTS)
        return result

    async def _place_all(self, port: Port, rerouting: Rerouting) -> bool:
        # The flows that are hardest to place go first, so that a hopeless try ends early.
        for entry in sorted(self._entries(port), key=lambda entry: (entry.longest_allowed, -entry.rate)):
            rerouting.sure &= is_confirmed(entry)
            if not (is_confirmed(entry) and await rerouting.place(entry, entry.longest_allowed)):
                return False
        return True

    async def _move_all(self, port: Port, rerouting: Rerouting, bonus: float) -> bool:
        """Flows may have come and gone until the link was closed, so the plan is made again, from the same ways."""
        rerouting.start_again()
        for attempt in range(_MOVES_TRIED):
            if not await self._place_all(port, rerouting) or port.phase is not Phase.CLOSING:
                return False
            if rerouting.added_power(price_of(port, 0.0)) >= bonus:
                return False
            # One flow that has just moved spoils a whole move. Among hundreds that is likely, hence the batches.
            if await rerouting.carry_out(self._moves, bonus, _BATCH_SIZE if attempt else None):
                return True
            await self._tasks.pause(self._tasks.crossing_time)
            rerouting = Rerouting(self._seekers, self._template(port))
        return False

    def _template(self, port: Port) -> Query:
        return replace(self._proof.round_link(port), share=self._links[port].share)

    async def _close(self, port: Port, rerouting: Rerouting, bonus: float) -> _Result:
        sleep = self._router.sleep
        if not self._is_candidate(port):
            return _Result.CONFLICT
        sleep.enter(port, Phase.CLOSING)
        proof = Rerouting(self._seekers, self._proof.round_link(port))
        proof.rank = rerouting.rank = 0.0
        ways, _ = await self._proof.ways_round(port, proof)
        emptied = len(ways) == self._proof.ways_needed and await self._move_all(port, rerouting, bonus)
        if port.phase is not Phase.CLOSING:
            return _Result.CONFLICT
        sleep.enter(port, Phase.SPARE if emptied else Phase.OPEN)
        if emptied:
            self._flooding.flood_soon(Event.SPARE)
        await self._tasks.pause(2 * self._tasks.crossing_time if emptied else 0.0)
        if emptied and self._entries(port):
            self._links.reopen(port)
        return _Result.EMPTIED if self._links[port].phase is Phase.SPARE else _Result.CONFLICT
