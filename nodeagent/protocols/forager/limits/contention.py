"""Which link tries to sleep next.

Two tries that concern the same flows spoil each other's plans, and a link that closes before a lighter one moves more
flows than were needed. So owners take turns as stations on an Ethernet do. The searches of a try are the carrier, and
pass the routers whose links it may use. Each owner waits for a silence that grows with its link's load.
"""

import math
from collections.abc import Callable

from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.limits.tasks import Tasks

# In shares of `Tasks.stagger_seconds`: what each doubling of a link's load adds to its wait, and what chance adds.
_PER_DOUBLING, _JITTER = 0.05, 0.05
# A plan that is made while flows are moving is out of date before it can be carried out. So a try also waits for the
# loads here to rest, but at most so many times, since measured rates never do.
_MOST_DEFERRALS = 10


class Contention:
    """Listens for the tries of other links, and for flows that move."""

    def __init__(self, router: RouterServices, tasks: Tasks) -> None:
        self._router, self._tasks = router, tasks
        self._heard_at = self._load_changed_at = -math.inf
        # Of the searches that have passed since this router's latest try began.
        self._lowest_rank = math.inf

    def note_search(self, rank: float) -> None:
        self._heard_at, self._lowest_rank = self._router.clock.now, min(self._lowest_rank, rank)

    def note_load_change(self) -> None:
        self._load_changed_at = self._router.clock.now

    def back_off(self, load: float) -> float:
        """The silence that a link with this load waits for. The load is counted in flows, which have no unit."""
        ports, tasks = self._router.neighbours.values(), self._tasks
        total = sum(port.load for port in ports)
        flows = load * sum(len(port.flows) for port in ports) / total if total > 0 else 0.0
        share = _PER_DOUBLING * math.log2(1 + flows) + _JITTER * tasks.rng.random()
        return tasks.crossing_time + share * tasks.stagger_seconds

    async def wait_for_silence(self, back_off: Callable[[], float]) -> None:
        clock, tasks, deferrals = self._router.clock, self._tasks, 0
        while True:
            if (left := self._heard_at + back_off() - clock.now) > 0:
                await tasks.pause(left)
            elif clock.now < self._load_changed_at + tasks.crossing_time and deferrals < _MOST_DEFERRALS:
                deferrals += 1
                await tasks.pause(tasks.crossing_time * (1 + 2 * tasks.rng.random()))
            else:
                return

    def begin(self) -> None:
        """A try of this router begins. Its other links wait for that, too."""
        self._heard_at, self._lowest_rank = self._router.clock.now, math.inf

    def is_outranked(self, rank: float) -> bool:
        """Whether a try that should go before this router's has been heard meanwhile."""
        return self._lowest_rank < rank
