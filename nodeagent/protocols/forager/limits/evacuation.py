"""Emptying a link so that it can sleep."""

import enum
import math
from dataclasses import dataclass
from functools import partial

from msgspec.structs import replace

from nodeagent.core.forwarding import Entry
from nodeagent.core.phases import Phase
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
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
# A try waits while flows are moving through this router, but at most so many times.
_MOST_DEFERRALS = 10
# Once a move of all the link's flows has failed, they go in moves of so many.
_BATCH_SIZE = 8
# If other ways would add too much power, the try is repeated once the load is low enough for them to pay. That load
# is only an estimate, so it is raised by this factor.
_RETRY_MARGIN = 1.25


class _Result(enum.Enum):
    """How a try to empty a link has ended."""

    EMPTIED = enum.auto()
    # The network cannot do without the link, or its flows have no other way with room, or would draw more there.
    NEEDED = enum.auto()
    # Other moves were in the way, so another try may succeed.
    CONFLICT = enum.auto()


@dataclass(slots=True)
class _Tries:
    """What has come of the tries to empty one link."""

    job: Job
    exchanged: bool = False
    conflicts: int = 0
    # New traffic can make a try succeed only if the link then carries less than this. New links always can.
    retry_below: float = math.inf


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
        moves: Moves,
    ) -> None:
        self._router, self._tasks, self._requests, self._flooding = router, tasks, requests, flooding
        self._links, self._seekers, self._moves = links, seekers, moves
        self._proof = Proof(router, seekers)
        self._tries: dict[str, _Tries] = {}
        # Some link may still be spare until this time.
        self._spare_until = 0.0
        # Counts the news of links, so that a try can tell whether any came while it ran.
        self._link_changes = 0
        self._load_changed_at = 0.0

    def note_load_change(self) -> None:
        self._load_changed_at = self._router.clock.now

    def note_spare_link(self) -> None:
        self._spare_until = self._router.clock.now + 2 * self._tasks.stagger_seconds

    def reopen_own_links(self) -> None:
        """Their proofs may have counted on a link that has failed. Each may be exchanged once more, too."""
        for port in filter(self._links.owns, self._router.neighbours.values()):
            self._links.reopen(port)
        for tries in self._tries.values():
            tries.exchanged = False

    def forget_failed_tries(self) -> None:
        self._link_changes += 1
        for tries in self._tries.values():
            tries.retry_below = math.inf

    def forget_conflicts(self) -> None:
        for tries in self._tries.values():
            tries.conflicts = 0

    def schedule_tries(self) -> None:
        for port in filter(self._is_candidate, self._router.neighbours.values()):
            if port.neighbour not in self._tries:
                hold = partial(self._links.hold_left, port)
                job = Job(self._tasks, partial(self._try, port), partial(self._start_delay, port), hold)
                self._tries[port.neighbour] = _Tries(job)
            if self._tries[port.neighbour].retry_below >= 0:
                self._tries[port.neighbour].job.request()

    def _is_candidate(self, port: Port) -> bool:
        is_open = port.channel is not None and port.phase is Phase.OPEN
        return is_open and self._links.owns(port) and port.may_sleep and self._seekers.may_explore

    def _start_delay(self, port: Port) -> float:
        """Links that carry little go first, and those of routers with many other links."""
        own = self._load(port)
        share = own / sum(map(self._load, self._router.neighbours.values())) if own and port.channel else 0.0
        delay = self._tasks.stagger_seconds * (0.1 + 0.9 * min(share + 0.4 * self._tasks.rng.random(), 1.0))
        return delay * (1 + self._tries[port.neighbour].conflicts * self._tasks.rng.random() / 2)

    def _load(self, port: Port) -> float:
        """Of both directions."""
        return sum(entry.rate for entry in self._entries(port))

    def _entries(self, port: Port) -> list[Entry]:
        carried = self._router.table.carrying.values()
        return [entry for entry in carried if port is entry.downstream or port is entry.upstream]

    async def _try(self, port: Port) -> None:
        # A plan that is made while flows are moving is out of date before it can be carried out.
        for _ in range(_MOST_DEFERRALS):
            if self._router.clock.now >= self._load_changed_at + self._tasks.crossing_time:
                break
            await self._tasks.pause(self._tasks.crossing_time * (1 + 2 * self._tasks.rng.random()))
        tries, now = self._tries[port.neighbour], self._router.clock.now
        if not self._is_candidate(port) or self._load(port) > tries.retry_below:
            return
        if self._links.hold_left(port):
            tries.job.request()
            return
        template = self._template(port)
        if now < self._spare_until and not tries.exchanged:
            template = replace(template, reach=Reach.SPARE, most_openings=1)
        link_changes = self._link_changes
        result = await self._empty(port, Rerouting(self._seekers, template), tries)
        if link_changes != self._link_changes:
            tries.retry_below = math.inf
        if result is _Result.CONFLICT and tries.conflicts < _MOST_CONFLICTS:
            tries.conflicts += 1
            tries.job.request()

    async def _empty(self, port: Port, rerouting: Rerouting, tries: _Tries) -> _Result:
        tries.retry_below = math.inf
        ways, sure = await self._proof.ways_round(port, rerouting)
        if len(ways) < self._proof.ways_needed:
            tries.retry_below = -math.inf if sure else math.inf
            return _Result.NEEDED if sure else _Result.CONFLICT
        if not await self._place_all(port, rerouting):
            return _Result.NEEDED if rerouting.sure else _Result.CONFLICT
        bonus = port.config.member_watts
        if rerouting.opened:
            bonus = (1 + _EXCHANGE_ALLOWANCE) * bonus - max(hop.watts for hop in rerouting.opened.values())
        if (added := rerouting.added_power(price_of(port, 0.0))) >= bonus:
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
        ways, _ = await self._proof.ways_round(port)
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
