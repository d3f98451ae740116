"""Waking a link because a failure has split the network, or has left it without its protection.

Nothing crosses a sleeping link. While its ends can reach each other over the awake links, one asks the other to wake.
When they cannot, each notices that by itself, and both wake.
"""

import zlib
from functools import partial

from nodeagent.core.phases import Phase
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.limits.flooding import Flooding
from nodeagent.protocols.forager.limits.links import Links
from nodeagent.protocols.forager.limits.messages import Event
from nodeagent.protocols.forager.limits.proof import Proof
from nodeagent.protocols.forager.limits.requests import Requests
from nodeagent.protocols.forager.limits.tasks import Job, Tasks

_Rank = tuple[int, int]
# A link that is cut off comes up this many crossing times after each better candidate, and at most after so many.
_STANDBY_CROSSINGS, _MOST_STANDBY_PLACES = 4, 5
# A distance can be missing for this many crossing times with no link cut off. No link comes up sooner than that.
_DEBOUNCE_CROSSINGS = 4


class Waking:
    """Checks each sleeping link's proof again after a failure. Where several links would do, the best one wakes."""

    def __init__(
        self,
        router: RouterServices,
        tasks: Tasks,
        requests: Requests,
        flooding: Flooding,
        links: Links,
        proof: Proof,
    ) -> None:
        self._router, self._tasks, self._requests, self._flooding = router, tasks, requests, flooding
        self._links, self._proof = links, proof
        # The links that would like to wake, here or elsewhere, and until when each counts.
        self._candidates: dict[_Rank, float] = {}
        # Neighbour that cannot be reached → the better candidates that its link waits for; None before it is waking.
        self._cut_off: dict[str, set[_Rank] | None] = {}
        self._failures = 0
        # Neighbour → how many failures there had been at the last proof of the link to it that held.
        self._proved: dict[str, int] = {}
        self._protecting = Job(tasks, self._protect, lambda: 2 * tasks.crossing_time)
        flooding.on_candidate = self._on_candidate

    def phase_changed(self, port: Port) -> None:
        phase = port.phase
        if phase is Phase.SPARE:
            self._proved[port.neighbour] = self._failures
        elif phase is Phase.OPEN:
            self._cut_off.pop(port.neighbour, None)
        elif phase is Phase.ASLEEP:
            self._tasks.call_later(0.0, self.check_sleeping_links)

    def count_failure(self) -> None:
        """Every proof is now out of date."""
        self._failures += 1

    def check_sleeping_links(self) -> None:
        """Wake those whose ends cannot reach each other, and repeat the proofs that are out of date."""
        for port in [port for port in self._router.ports.values() if port.phase is Phase.ASLEEP]:
            name = port.neighbour
            if port.config.carrier and not self._requests.reaches(name):
                self._proved.pop(name, None)
                if name not in self._cut_off:
                    self._cut_off[name] = None
                    self._tasks.start(partial(self._wake_if_cut_off, port), self._tasks.crossing_time)
            elif self._cut_off.get(name) is not None:
                # Another link has joined the two parts first.
                del self._cut_off[name]
                self._router.sleep.want(port, 0)
            if self._needs_proof(port):
                self._protecting.request()

    def _rank(self, port: Port, worth: float) -> _Rank:
        """The same at both ends."""
        ends = "\0".join(sorted((self._router.name, port.neighbour)))
        return -int(min(worth, 1e15)), zlib.crc32(ends.encode())

    def _on_candidate(self, rank: _Rank) -> None:
        now = self._router.clock.now
        self._candidates = {other: until for other, until in self._candidates.items() if until > now}
        self._candidates[rank] = now + 2 * _DEBOUNCE_CROSSINGS * self._tasks.crossing_time
        for name in self._cut_off:
            self._defer_to_better_candidates(self._router.ports[name])

    def _better_candidates(self, rank: _Rank) -> set[_Rank]:
        return {other for other, until in self._candidates.items() if other < rank and until > self._router.clock.now}

    async def _wake_if_cut_off(self, port: Port) -> None:
        """Traffic is being lost, and the best candidate may lead to a dead router. So all of them begin to wake."""
        name = port.neighbour
        if name not in self._cut_off or self._cut_off[name] is not None:
            return
        if self._requests.reaches(name) or not port.config.carrier:
            del self._cut_off[name]
            return
        self._cut_off[name] = set()
        waking = port.config.wake_seconds / self._router.day.speed
        debounce = max(_DEBOUNCE_CROSSINGS * self._tasks.crossing_time - waking, 0.0)
        self._router.sleep.want(port, port.members, delay=debounce)
        self._flooding.flood(Event.CANDIDATE, self._rank(port, port.members))

    def _defer_to_better_candidates(self, port: Port) -> None:
        """Come up later than each better candidate, by long enough to see whether that has done the job."""
        if (ahead := self._cut_off[port.neighbour]) is not None:
            for rank in self._better_candidates(self._rank(port, port.members)) - ahead:
                if len(ahead) < _MOST_STANDBY_PLACES:
                    ahead.add(rank)
                    self._router.sleep.want(port, port.members, delay=_STANDBY_CROSSINGS * self._tasks.crossing_time)

    def _needs_proof(self, port: Port) -> bool:
        links, name = self._links, port.neighbour
        return (
            self._router.settings.protect
            and links.owns(port)
            and port.phase is Phase.ASLEEP
            and port.config.carrier
            and self._requests.reaches(name)
            and self._proved.get(name) != self._failures
        )

    async def _protect(self) -> None:
        """A link whose ends are joined by only one way would protect every link of that way, so the longest is best."""
        ranks: dict[str, _Rank] = {}
        for port in filter(self._needs_proof, self._router.ports.values()):
            failures = self._failures
            ways, sure = await self._proof.ways_round(port)
            if len(ways) == self._proof.ways_needed:
                self._proved[port.neighbour] = failures
            elif ways and sure:
                ranks[port.neighbour] = self._rank(port, len(ways[0].path))
                self._flooding.flood(Event.CANDIDATE, ranks[port.neighbour])
        if ranks:
            await self._tasks.pause(_DEBOUNCE_CROSSINGS * self._tasks.crossing_time)
            port = self._router.ports[min(ranks, key=ranks.__getitem__)]
            if self._needs_proof(port) and not self._better_candidates(ranks[port.neighbour]):
                self._links.wake(port, 1)
            settling = 2 * _DEBOUNCE_CROSSINGS * self._tasks.crossing_time
            await self._tasks.pause(settling, day_seconds=port.config.wake_seconds)
        self.check_sleeping_links()
