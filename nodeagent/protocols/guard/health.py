"""What is wrong at this router, such that the network is not the one that the plan's bounds were made for."""

import math
from collections.abc import Iterator

from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.guard.plan import RouterPlan
from nodeagent.protocols.guard.reports import Reports


class Health:
    """Judges the router's ports by their readings, by their neighbours' agents and by the plan."""

    def __init__(self, router: RouterServices, plan: RouterPlan, reports: Reports) -> None:
        self._router, self._plan, self._reports = router, plan, reports
        # The neighbours whose links are off, and those whose links have been woken and are not up yet.
        self.off: set[str] = set()
        self.returning: set[str] = set()

    def faults(self, *, patient: bool) -> str:
        """In words, or "". While it is `patient`, a link may still be coming up, and a cost coming into force."""
        ports = self._router.ports
        self.returning = {name for name in self.returning if patient and any(self._why_down(ports[name]))}
        faults = [self._router.igp.fault] if self._router.igp.fault else []
        if self._plan.id and ports.keys() != self._plan.ports.keys():
            faults.append("its neighbours are not the plan's")
        for name, port in ports.items():
            if found := list(self._of_port(port, patient)):
                faults.append(f"towards {name}, {' and '.join(found)}")
        return "; ".join(faults)

    def undrained(self) -> list[str]:
        """The neighbours whose links should be off by now, but carry traffic that the IGP does not route."""
        readings = ((name, self._router.igp.reading(self._router.ports[name])) for name in sorted(self.off))
        return [name for name, reading in readings if reading.sent or reading.received]

    def costs_in_force(self) -> bool:
        igp, ports = self._router.igp, self._router.ports
        return all(igp.reading(port).cost == igp.cost(port) for name, port in ports.items() if name not in self.off)

    def _of_port(self, port: Port, patient: bool) -> Iterator[str]:
        igp, name = self._router.igp, port.neighbour
        reading = igp.reading(port)
        if name in self.off:
            # A link that is shut as agreed loses its neighbour and its last member together.
            if port.awake and name not in self._router.neighbours:
                yield "the drained link was lost before it was shut"
            return
        if name not in self.returning:
            yield from self._why_down(port)
        if reading.cost != igp.cost(port) and not patient:
            yield "the cost is not the one that was set"
        if (planned := self._plan.ports.get(name)) and not (
            (planned.members, planned.cost) == (port.members, igp.usual_cost(port))
            and math.isclose(planned.capacity or 0.0, port.config.capacity or 0.0)
        ):
            yield "the link is not the plan's"

    def _why_down(self, port: Port) -> Iterator[str]:
        reading = self._router.igp.reading(port)
        if reading.fault:
            yield reading.fault
        if not reading.adjacent:
            yield "the IGP has no adjacency"
        # With no plan, as on a lab's segment, a neighbour's agent is needed only to put their port to sleep.
        is_needed = self._plan.port(port.neighbour).has_agent if self._plan.id else port.may_sleep
        if is_needed and (fault := self._reports.fault(port)):
            yield fault
