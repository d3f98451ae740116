"""Inspectors: ants that find out whether a flow's path could be cheaper at all, without leaving it.

An inspector runs to the destination and prices the path on its way home. Each router compares the rest of the path
with what its pheromone says of every way round a part of it. Only if one looks cheaper does the source send a claim.
"""

import math
from collections.abc import Callable, Sequence

from nodeagent.core.flow import Flow
from nodeagent.core.messages import FlowKey, Message, Path, Rate
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.alerts import Alerts
from nodeagent.protocols.forager.pheromone import Pheromone
from nodeagent.protocols.forager.prices import NO_WAY
from nodeagent.protocols.overrides import LinkCosts


class Inspector(Message, frozen=True):
    """Follows `path`. Each of its links counts as dearer by `heat` times its bend."""

    counted_as = "ant_hops"
    number: int
    flow: FlowKey
    rate: Rate
    path: Path
    most_hops: float
    heat: Rate
    # If not 0, the flow is about to rest. Its source wants an alert if a link's marginal power rises by this much.
    tolerance: Rate


class InspectorBack(Message, frozen=True):
    """Comes home along the path. The tuples have an entry for each router passed so far, the nearest first."""

    counted_as = "ant_hops"
    inspector: Inspector
    # The least power from that router to the destination, by the path or by detours.
    onward: tuple[float, ...]
    # Where the detour from that router rejoins the path, or "" if the path's own link is best.
    rejoins: Path
    # For its link of the path: the flow's marginal power, and how much more a second such flow would cost.
    costs: tuple[float, ...]
    bends: tuple[float, ...]
    # As `onward[0]`, but with no detour.
    staying: float


class Inspectors:
    """Launches inspectors, passes them on, and adds this router's best detour to those that are going home."""

    def __init__(
        self,
        router: RouterServices,
        pheromone: Pheromone,
        costs: LinkCosts,
        alerts: Alerts,
        on_home: Callable[[InspectorBack], None],
    ) -> None:
        self._curve = costs.curve
        self._router = router
        self._pheromone = pheromone
        self._alerts = alerts
        self._on_home = on_home

    def launch(self, flow: Flow, number: int, heat: float, tolerance: float) -> None:
        self.on_inspector(
            None, Inspector(number, flow.key, flow.rate, flow.path, flow.longest_allowed.hops, heat, tolerance)
        )

    def on_inspector(self, came_by: Port | None, ant: Inspector) -> None:
        router, path = self._router, ant.path
        if router.name != path[-1]:
            if port := router.neighbours.get(path[path.index(router.name) + 1]):
                port.send(ant)
        elif came_by:
            came_by.send(InspectorBack(ant, (0.0,), (), (), (), 0.0))

    def on_back(self, came_by: Port, back: InspectorBack) -> None:
        router, ant, onward = self._router, back.inspector, back.onward
        path, rate, curve = ant.path, ant.rate, self._curve(came_by)
        here = len(path) - len(onward) - 1
        others = came_by.load - came_by.flows.get(ant.flow, 0.0)
        without, with_flow = curve(others), curve(others + rate)
        cost = with_flow - without
        bend = max(curve(others + 2 * rate) - with_flow - cost, 0.0)
        # The pheromone is priced for a flow of typical rate. A smaller flow's path is too, so that like is compared
        # with like. For a larger flow, `_best_way` corrects the pheromone instead.
        typical = self._pheromone.typical_rate or rate
        stay = (curve(others + typical) - without) * rate / typical if rate < typical else cost
        stay += ant.heat * bend
        if others + rate > came_by.limit:
            cost = stay = math.inf
        if ant.tolerance and rate:
            self._alerts.watch(ant.flow, (cost + ant.tolerance) / rate)
        lowest, rejoin = self._best_way(ant, onward, stay + onward[0], typical) if rate else (0.0, "")
        costs, bends = (cost, *back.costs), (bend, *back.bends)
        back = InspectorBack(ant, (lowest, *onward), (rejoin, *back.rejoins), costs, bends, back.staying + stay)
        if not here:
            self._on_home(back)
        elif port := router.neighbours.get(path[here - 1]):
            port.send(back)

    def _best_way(self, ant: Inspector, onward: tuple[float, ...], lowest: float, typical: float) -> tuple[float, str]:
        """The least power from here, and where that way rejoins the path; `lowest` and "" if no detour beats it."""
        pheromone, path, rate = self._pheromone, ant.path, ant.rate
        ahead = len(path) - len(onward)
        most_added_hops = ant.most_hops - (len(path) - 1)
        if lowest < math.inf and pheromone.most_added_hops < most_added_hops:
            most_added_hops = pheromone.most_added_hops
        rejoin, barred, places = "", path[: ahead + 1], pheromone.places
        stops: Sequence[tuple[int | None, float, str]] = ()
        for neighbour, port in self._router.neighbours.items():
            if neighbour in barred or port.load + rate > port.limit or port.closed:
                continue
            curve = self._curve(port)
            before = curve(port.load)
            first = (curve(port.load + typical) - before) * rate / typical
            # A large flow pays more than the pheromone says. Each link of the way is taken to add as much as this one.
            extra = curve(port.load + rate) - before - first if rate > typical else 0.0
            first += extra
            offer, most = pheromone.heard[neighbour], lowest - first
            units, unit = offer.units, offer.unit * rate
            stops = stops or [*zip(map(places.get, path[ahead:]), onward, path[ahead:], strict=True)]
            for place, rest, stop in stops:
                if place is not None and (way := units[place] * unit + rest) < most and units[place] < NO_WAY:
                    hops = offer.hops[place]
                    fits = ahead + hops - path.index(stop) <= most_added_hops
                    if fits and way + extra * hops < most and offer.via[place] != pheromone.own_place:
                        most, rejoin = way + extra * hops, stop
                        lowest = first + most
        return lowest, rejoin
