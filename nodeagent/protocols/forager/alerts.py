"""Telling the source of a resting flow that a link of its path has become dearer.

A source sees from its pheromone that some way to a destination has become cheaper. It cannot see that its own path
has become dearer, as the pheromone then simply follows another.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable

from nodeagent.core.messages import FlowKey, Message
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.pace import Pace
from nodeagent.protocols.overrides import LinkCosts


class Alert(Message, frozen=True):
    """Passed upstream to the sources of `flows`, which then look at their paths again."""

    flows: tuple[FlowKey, ...]


class Alerts:
    """Watches this router's links, and passes on the alerts of the routers downstream."""

    def __init__(
        self, router: RouterServices, pace: Pace, costs: LinkCosts, wake: Callable[[str], None], *, enabled: bool
    ) -> None:
        self._enabled = enabled
        self._costs = costs
        self._router = router
        self._pace = pace
        self._wake = wake
        # Flow → the marginal power per unit of rate, on its link from here, above which its source gets one alert.
        self._watched: dict[FlowKey, float] = {}
        # Neighbour → by how much the link to it was overloaded at the last check.
        self._overloads: dict[str, float] = {}
        self._timer = router.clock.timer(self._check_links)

    @property
    def busy(self) -> bool:
        return self._timer.deadline is not None

    def watch(self, flow: FlowKey, price: float) -> None:
        if self._enabled and flow in self._router.table.carrying:
            self._watched[flow] = price

    def load_changed(self, flow: FlowKey) -> None:
        if flow not in self._router.table.carrying:
            self._watched.pop(flow, None)
        if self._timer.deadline is None:
            self._timer.start_roughly(self._pace.alert_wait())

    def check_overloads(self) -> None:
        """Alert all flows on a link that is newly overloaded, or more so. That can come of a lower limit alone."""
        before, ports = self._overloads, self._router.neighbours
        self._overloads = {name: port.load - port.limit for name, port in ports.items() if port.load > port.limit}
        for name, excess in self._overloads.items():
            if self._enabled and excess > before.get(name, 0.0) * (1 + 1e-6):
                self.send(ports[name].flows)

    def on_alert(self, came_by: Port, alert: Alert) -> None:
        self.send(flow for flow in alert.flows if flow in came_by.flows)

    def send(self, flows: Iterable[FlowKey]) -> None:
        """Wake these flows, which pass through this router."""
        upstream: defaultdict[Port, list[FlowKey]] = defaultdict(list)
        for flow in flows:
            self._watched.pop(flow, None)
            if port := self._router.table.carrying[flow].upstream:
                upstream[port].append(flow)
            else:
                self._wake(flow[1])
        for port, keys in upstream.items():
            port.signal(Alert(tuple(keys)))

    def _check_links(self) -> None:
        self.check_overloads()
        carrying, dearer = self._router.table.carrying, []
        for flow, price in self._watched.items():
            entry = carrying[flow]
            if entry.downstream and self._costs.marginal(entry.downstream, flow, entry.rate) > price * entry.rate:
                dearer.append(flow)
        self.send(dearer)
