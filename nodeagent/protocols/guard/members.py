"""How many members this router wants on each of its links."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.guard.needs import MembersNeeded, for_bounds, for_load
from nodeagent.protocols.guard.plan import Needs, RouterPlan
from nodeagent.protocols.guard.reports import Alarm, Reports
from nodeagent.protocols.guard.waits import RecentNeed


class Members:
    """Each review begins with `measure`, may ask for more, and ends with `apply`.

    A member wakes at once, and sleeps when nothing has asked for it for `quiet` seconds.
    """

    def __init__(self, router: RouterServices, plan: RouterPlan, reports: Reports, quiet: float) -> None:
        self._router, self._plan, self._reports, self._quiet = router, plan, reports, quiet
        # Neighbour → the most that this review has asked for.
        self._demands: dict[str, MembersNeeded] = {}
        self._recent: defaultdict[str, RecentNeed] = defaultdict(lambda: RecentNeed(quiet))
        # The needs of a lab's first minutes, while its links go off, are not held for the quiet time.
        self._remembers = False
        self._alarm = Alarm()

    def measure(self, stage: int | None, off: Collection[str]) -> str:
        """By the own counters, and by the reports if those show `stage`. Says which port has run out, if any."""
        self._demands, run_out = {}, ""
        for name, port in self._router.ports.items():
            if name in off:
                continue
            reading = self._router.igp.reading(port)
            demands = [for_load(port, reading.sent, self._limit, "it sends")]
            self._demands[name] = demands[0]
            # The other end judges whether that direction has run out, since it may have another capacity.
            self._ask(name, for_load(port, reading.received, self._limit, "it receives"))
            stay = self._plan.port(name).at(stage or 0).stay
            demands.append(self._bounded(port, Needs(fewest=stay.fewest) if stage is None else stay, ""))
            self._ask(name, demands[1])
            for demand in demands:
                if not demand.fits:
                    run_out = f"the link to {name} has run out: {demand.reason}"
        return run_out

    def could_lose_next(self, stage: int) -> bool:
        """Whether the ports would have room with all their members if the next link went off."""
        return all(self._demands[name].fits and demand.fits for name, demand in self._without_next(stage))

    def prepare_next(self, stage: int) -> None:
        for name, demand in list(self._without_next(stage)):
            self._ask(name, demand)

    def prepare_return(self, stage: int) -> None:
        for name, port in self._router.ports.items():
            self._ask(name, self._bounded(port, self._plan.port(name).at(stage).back, "with every link back, "))

    def heed(self, alarm: Alarm) -> None:
        self._alarm, self._remembers = alarm, True
        for name, port in self._router.ports.items():
            if alarm.severe:
                self._recent[name].update(port.members, self._router.day.now)
            if alarm.severe or not port.wanted:
                self._want(port, port.members if alarm.severe else 1, alarm.cause)

    def apply(self, off: Collection[str], *, may_sleep: bool, may_trim: bool) -> None:
        self._remembers |= may_trim or not may_sleep
        for name, port in self._router.ports.items():
            if name in off:
                self._recent.pop(name, None)
                self._want(port, 0, "the drained link carries nothing")
                continue
            members, reason, _ = self._demands.get(name) or MembersNeeded(1, self._alarm.cause)
            if self._remembers and (held := self._recent[name].update(members, self._router.day.now)) > members:
                members, reason = held, f"it has needed no more for {self._quiet:g} s"
            if not may_sleep:
                members, reason = port.members, "it is outside the hours of sleep"
            # The counters may be wrong, or the members that would stay may be just those that have failed.
            if fault := self._router.igp.fault or self._router.igp.reading(port).fault:
                members, reason = port.members, fault
            if members > port.wanted or (may_trim and self._plan.port(name).has_agent):
                self._want(port, members, reason)

    def are_awake(self) -> bool:
        """Whether every member that either end of a link wants can carry traffic."""
        ports = self._router.ports
        return all(
            ports[name].awake >= demand.members and not ports[name].waking for name, demand in self._demands.items()
        )

    def next_falls(self) -> Iterator[float]:
        """The times of the day's clock at which a member's quiet time ends."""
        return (recent.next_fall for recent in self._recent.values())

    @property
    def _limit(self) -> float:
        return self._router.settings.max_utilisation or self._plan.max_utilisation

    def _without_next(self, stage: int) -> Iterator[tuple[str, MembersNeeded]]:
        for name in self._demands:
            needs = self._plan.port(name).at(stage).next
            yield name, self._bounded(self._router.ports[name], needs, "with the next link off, ")

    def _bounded(self, port: Port, needs: Needs, case: str) -> MembersNeeded:
        own = self._demands.get(port.neighbour, MembersNeeded(1, "")).members
        return for_bounds(port, needs, self._reports.latest, self._limit, own, case)

    def _ask(self, name: str, demand: MembersNeeded) -> None:
        if name not in self._demands or demand.members > self._demands[name].members:
            self._demands[name] = demand

    def _want(self, port: Port, members: int, reason: str) -> None:
        if members != port.wanted and port.may_sleep:
            self._router.igp.explain(port, reason)
            self._router.sleep.want(port, members)
