"""How far each destination is with everything awake. The routers' usual distances leave the sleeping links out."""

import math
from collections.abc import Callable

from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.limits.messages import Baseline, Baselines, Outcome
from nodeagent.protocols.forager.limits.requests import Requests
from nodeagent.protocols.forager.limits.tasks import Job, Tasks

# A baseline may get worse once none has changed for this many crossing times.
_SETTLING_CROSSINGS = 5
# Costs such as 0.1 + 0.2 and 0.3 differ by rounding, and must still count as equal.
_EQUAL_COSTS = 1e-9
_HERE = Baseline(0, 0.0, 0.0)


class AllAwake:
    """A distance vector whose adverts to a sleeping neighbour go round by the awake links.

    Within one epoch hops and costs only fall, so they cannot count to infinity. A router that loses a link, or whose
    link's delay changes, begins a new epoch, in which all count afresh. `baselines` keeps the old ones until the new
    ones have settled.
    """

    def __init__(self, router: RouterServices, tasks: Tasks, requests: Requests, on_change: Callable[[], None]) -> None:
        self._router, self._tasks, self._requests, self._on_change = router, tasks, requests, on_change
        self.baselines: dict[str, Baseline] = {}
        self._epoch = 0
        self._counts = {router.name: _HERE}
        # Neighbour → what it has acknowledged in this epoch. Only the neighbours whose links work are here.
        self._acknowledged: dict[str, dict[str, Baseline]] = {}
        self._advertising = Job(tasks, self._advertise, lambda: tasks.crossing_time / 10)
        self._settling_timer = tasks.timer(self._settle)
        requests.handlers[Baselines] = self._on_counts

    def neighbour_up(self, port: Port) -> None:
        self._acknowledged[port.neighbour] = {}
        self._advertising.request()

    def neighbour_lost(self, port: Port) -> None:
        self._acknowledged.pop(port.neighbour, None)
        self.count_afresh()

    def count_afresh(self) -> None:
        self._begin(self._epoch + 1)

    def update_working_links(self) -> None:
        for name, port in self._router.ports.items():
            works = port.config.carrier and (port.channel or not port.awake)
            if name in self._acknowledged and not works:
                self.neighbour_lost(port)
            elif works and name not in self._acknowledged:
                # Its adverts have been ignored meanwhile, and only a new epoch has them sent again.
                self._acknowledged[name] = {}
                self.count_afresh()
        if self._out_of_date():
            self._advertising.request()

    def _begin(self, epoch: int) -> None:
        self._epoch, self._counts = epoch, {self._router.name: _HERE}
        self._acknowledged = {name: {} for name in self._acknowledged}
        self._changed()

    def _changed(self) -> None:
        self._advertising.request()
        self._tasks.set(self._settling_timer, _SETTLING_CROSSINGS * self._tasks.crossing_time)

    def _settle(self) -> None:
        self.baselines |= self._counts
        self._on_change()

    def _on_counts(self, sender: str, advert: Baselines) -> None:
        self._requests.post(sender, Outcome(advert.request, True))
        if advert.epoch > self._epoch:
            self._begin(advert.epoch)
        if advert.epoch == self._epoch and sender in self._acknowledged:
            offers = ((to, self._through(self._router.ports[sender], row)) for to, row in advert.rows.items())
            merged = ((to, _merged(self._counts.get(to, offer), offer)) for to, offer in offers)
            if news := {to: row for to, row in merged if row != self._counts.get(to)}:
                self._counts |= news
                self.baselines |= {to: _merged(self.baselines.get(to, row), row) for to, row in news.items()}
                self._changed()

    def _through(self, port: Port, onward: Baseline) -> Baseline:
        if self._router.settings.max_added_delay is None:
            # Costs that nobody needs would only cause more adverts.
            return Baseline(onward.fewest_hops + 1, 0.0, 0.0)
        return Baseline(onward.fewest_hops + 1, onward.cost + port.config.weight, onward.delay + port.config.delay)

    def _out_of_date(self) -> list[str]:
        return [
            name for name, known in self._acknowledged.items() if known != self._counts and self._requests.reaches(name)
        ]

    async def _advertise(self) -> None:
        asked = []
        for name in self._out_of_date():
            known = self._acknowledged[name]
            news = {to: row for to, row in self._counts.items() if known.get(to) != row}
            asked.append(
                (known, news, self._requests.ask(name, Baselines(next(self._requests.numbers), self._epoch, news)))
            )
        for known, news, reply in asked:
            if (await reply).sure:
                known |= news
            else:
                self._advertising.request()


def _merged(known: Baseline, offer: Baseline) -> Baseline:
    """The fewer hops and the lower cost. Of equal costs the slower counts, since ECMP uses both."""
    hops = min(known.fewest_hops, offer.fewest_hops)
    if math.isclose(known.cost, offer.cost, rel_tol=_EQUAL_COSTS):
        return Baseline(hops, known.cost, max(known.delay, offer.delay))
    cheaper = known if known.cost < offer.cost else offer
    return Baseline(hops, cheaper.cost, cheaper.delay)
