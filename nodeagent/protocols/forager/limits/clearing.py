"""Moving a flow onto a way that is full, in one move with the flows that make room for it."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from msgspec.structs import replace

from nodeagent.core.forwarding import Entry
from nodeagent.core.messages import FlowKey, Length
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.limits.messages import Clear, Outcome, Query
from nodeagent.protocols.forager.limits.requests import Requests
from nodeagent.protocols.forager.limits.rerouting import Rerouting, movable
from nodeagent.protocols.forager.limits.seekers import Seekers
from nodeagent.protocols.forager.limits.tasks import Tasks

# A way may have at most so many links on which room must be cleared.
_MOST_CROWDED = 2
# A plan is given up after so many ways, and a full link after so many flows that have no other way.
_WAYS_TRIED, _FLOWS_TRIED = 3, 8
_FLOWS_TRIED_RECURSIVELY = 2


class Clearing:
    """Plans for this router's flows, and answers the requests of others. Nothing moves until a whole plan stands."""

    def __init__(self, router: RouterServices, tasks: Tasks, requests: Requests, seekers: Seekers) -> None:
        self._router, self._requests, self._seekers = router, requests, seekers
        requests.handlers[Clear] = lambda sender, clear: tasks.start(partial(self._on_clear, sender, clear))

    async def plan(
        self, entry: Entry, template: Query, longest: Length, depth: int, moving: Sequence[FlowKey] = ()
    ) -> Rerouting | None:
        """The flows that make room may ask for room themselves, down to `depth` levels. Each level is one turn."""
        for _ in range(_WAYS_TRIED):
            rerouting = Rerouting(self._seekers, replace(template, most_crowded=_MOST_CROWDED))
            if not await rerouting.place(entry, longest):
                return None
            shift = rerouting.shifts[0]
            for link in [link for link in pairwise(shift.new) if link not in pairwise(shift.old)]:
                if (amount := rerouting.overfill(link)) > 0:
                    flows = (*moving, *(other.flow for other in rerouting.shifts))
                    clear = Clear(next(self._requests.numbers), link[1], amount, rerouting.changes, flows, depth)
                    if not (shifts := (await self._requests.ask(link[0], clear)).shifts):
                        template = replace(template, avoid=(*template.avoid, link))
                        break
                    for other in shifts:
                        rerouting.add(other)
            else:
                turn = max((other.turn + 1 for other in rerouting.shifts[1:]), default=0)
                rerouting.shifts[0] = replace(shift, turn=turn)
                return rerouting
        return None

    async def _on_clear(self, sender: str, clear: Clear) -> None:
        port = self._router.neighbours.get(clear.neighbour)
        entries = (
            [entry for entry in movable(self._router.table, port) if entry.flow not in clear.moving] if port else []
        )
        template = Query("", avoid=((self._router.name, clear.neighbour),), changes=clear.changes)
        rerouting = Rerouting(self._seekers, template)
        found = rerouting if await rerouting.shed(entries, clear.amount, _FLOWS_TRIED) <= 0 else None
        enough = sorted((entry for entry in entries if entry.rate >= clear.amount), key=lambda entry: entry.rate)
        for entry in enough[:_FLOWS_TRIED_RECURSIVELY] if clear.depth else ():
            found = found or await self.plan(entry, template, entry.longest_allowed, clear.depth - 1, clear.moving)
        self._requests.post(sender, Outcome(clear.request, True, shifts=tuple(found.shifts if found else ())))
