"""The fewest hops to each destination, over the sleeping links too. The routers' usual distances leave those out."""

import math
from collections.abc import Callable

from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.limits.messages import HopCounts, Outcome
from nodeagent.protocols.forager.limits.requests import Requests
from nodeagent.protocols.forager.limits.tasks import Job, Tasks

# A count may rise once no count has changed for this many crossing times.
_SETTLING_CROSSINGS = 5


class FewestHops:
    """A distance vector whose adverts to a sleeping neighbour go round by the awake links.

    Within one epoch a count only falls, so it cannot count to infinity. A router that loses a link begins a new epoch,
    in which all count afresh. `hops` keeps the old counts until the new ones have settled.
    """

    def __init__(self, router: RouterServices, tasks: Tasks, requests: Requests, on_change: Callable[[], None]) -> None:
        self._router, self._tasks, self._requests, self._on_change = router, tasks, requests, on_change
        self.hops: dict[str, int] = {}
        self._epoch = 0
        self._counts = {router.name: 0}
        # Neighbour → what it has acknowledged in this epoch. Only the neighbours whose links work are here.
        self._acknowledged: dict[str, dict[str, int]] = {}
        self._advertising = Job(tasks, self._advertise, lambda: tasks.crossing_time / 10)
        self._settling_timer = tasks.timer(self._settle)
        requests.handlers[HopCounts] = self._on_counts

    def neighbour_up(self, port: Port) -> None:
        self._acknowledged[port.neighbour] = {}
        self._advertising.request()

    def neighbour_lost(self, port: Port) -> None:
        self._acknowledged.pop(port.neighbour, None)
        self._begin(self._epoch + 1)

    def update_working_links(self) -> None:
        for name, port in self._router.ports.items():
            works = port.config.carrier and (port.channel or not port.awake)
            if name in self._acknowledged and not works:
                self.neighbour_lost(port)
            elif works and name not in self._acknowledged:
                # Its adverts have been ignored meanwhile, and only a new epoch has them sent again.
                self._acknowledged[name] = {}
                self._begin(self._epoch + 1)
        if self._out_of_date():
            self._advertising.request()

    def _begin(self, epoch: int) -> None:
        self._epoch, self._counts = epoch, {self._router.name: 0}
        self._acknowledged = {name: {} for name in self._acknowledged}
        self._changed()

    def _changed(self) -> None:
        self._advertising.request()
        self._tasks.set(self._settling_timer, _SETTLING_CROSSINGS * self._tasks.crossing_time)

    def _settle(self) -> None:
        self.hops |= self._counts
        self._on_change()

    def _on_counts(self, sender: str, advert: HopCounts) -> None:
        self._requests.post(sender, Outcome(advert.request, True))
        if advert.epoch > self._epoch:
            self._begin(advert.epoch)
        if advert.epoch == self._epoch and sender in self._acknowledged:
            fewer = {to: hops + 1 for to, hops in advert.hops.items() if hops + 1 < self._counts.get(to, math.inf)}
            if fewer:
                self._counts |= fewer
                self.hops |= {to: min(hops, self.hops.get(to, hops)) for to, hops in fewer.items()}
                self._changed()

    def _out_of_date(self) -> list[str]:
        return [
            name for name, known in self._acknowledged.items() if known != self._counts and self._requests.reaches(name)
        ]

    async def _advertise(self) -> None:
        asked = []
        for name in self._out_of_date():
            known = self._acknowledged[name]
            news = {to: hops for to, hops in self._counts.items() if known.get(to) != hops}
            asked.append(
                (known, news, self._requests.ask(name, HopCounts(next(self._requests.numbers), self._epoch, news)))
            )
        for known, news, reply in asked:
            if (await reply).sure:
                known |= news
            else:
                self._advertising.request()
