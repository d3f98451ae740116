"""Under `protect`, a router knows a way round each of its links before that fails."""

from nodeagent.core.messages import Path
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.groups import shortcut
from nodeagent.protocols.forager.limits.messages import Query
from nodeagent.protocols.forager.limits.seekers import Seekers
from nodeagent.protocols.forager.limits.tasks import Job, Tasks

_USUAL_HOPS = 3


class Bypasses:
    """Where few links are awake, paths are long, and new distances would take too long to spread after a failure."""

    def __init__(self, router: RouterServices, tasks: Tasks, seekers: Seekers) -> None:
        self._router, self._tasks, self._seekers = router, tasks, seekers
        self._ways: dict[str, Path] = {}
        self._timer = tasks.timer(Job(tasks, self._find_all, lambda: 0.0).request)

    def schedule_refresh(self) -> None:
        """Look for the ways again, once no link has changed for a while."""
        self._tasks.set(self._timer, self._tasks.stagger_seconds)

    def bypassed(self, path: Path, port: Port) -> Path:
        if not (way := self._ways.get(port.neighbour)):
            return ()
        start, end, detour = shortcut(path, way)
        return path[:start] + detour + path[end:]

    async def _find_all(self) -> None:
        name = self._router.name
        for other in list(self._router.neighbours):
            outcome = await self._seekers.find(name, Query(other, avoid=((name, other),)), _USUAL_HOPS)
            self._ways[other] = outcome.way.path if outcome.way else ()
            if not (outcome.way or outcome.sure):
                self.schedule_refresh()
