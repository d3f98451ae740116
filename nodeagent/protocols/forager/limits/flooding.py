"""Flooded notices that something has changed, so that routers need not poll."""

from collections.abc import Callable
from functools import partial

from nodeagent.core.port import Port
from nodeagent.core.recent import Recent
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.limits.messages import Event, News
from nodeagent.protocols.forager.limits.tasks import Tasks
from nodeagent.protocols.forager.limits.wakeups import Wakeups

_REMEMBERED = 2048


class Flooding:
    """Floods this router's news and passes that of others on. Both wake the parts that wait for the event."""

    def __init__(self, router: RouterServices, tasks: Tasks, wakeups: Wakeups) -> None:
        self._router, self._tasks, self._wakeups = router, tasks, wakeups
        self.on_candidate: Callable[[tuple[int, int]], None] = lambda rank: None
        self._seen = Recent(_REMEMBERED)
        self._timers = {event: tasks.timer(partial(self.flood, event)) for event in Event}

    def flood(self, event: Event, rank: tuple[int, int] = (0, 0)) -> None:
        self.on_news(None, News(self._tasks.rng.getrandbits(62), event, rank))

    def flood_soon(self, event: Event) -> None:
        """Flood after a random wait, unless another router's news of the same kind comes first and does the job."""
        if self._timers[event].deadline is None:
            self._tasks.set(self._timers[event], self._tasks.crossing_time * self._tasks.rng.random())

    def on_news(self, came_by: Port | None, news: News) -> None:
        if not self._seen.add(news.number):
            return
        self._tasks.set(self._timers[news.event], None)
        for port in self._router.neighbours.values():
            if port is not came_by:
                port.signal(news)
        if news.event is Event.CANDIDATE:
            self.on_candidate(news.rank)
        self._wakeups.fire(news.event)
