"""How each router's loads and progress reach all the others, from neighbour to neighbour."""

import enum
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from nodeagent.core.messages import Message
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.guard.plan import Rate, RouterPlan

# A neighbour's loads are stale once news that it has announced is so many hello rounds late.
STALE_ROUNDS = 5
# Urgent news waits this long for more of its kind. Other news leaves with the next hello, or else after this long.
_URGENT_SECONDS, _ROUTINE_SECONDS = 0.005, 1.0

_Number = Annotated[int, Meta(ge=0, le=2**62)]
# A false number must leave room to count on. So none may pass this by more than the microseconds of the clock.
_HIGHEST_NUMBER = 2**61


class Step(enum.IntEnum):
    """How far a router has got within a stage. Each takes a step only when all have reached the one before."""

    # After an alarm: its ports are waking, and then they are all up.
    WAKING = 0
    WOKEN = 1
    # Its costs are this stage's, but its counters may still show the routes of before.
    SETTLING = 2
    # From here on its loads are this stage's. It objects to the next link's going off, or it has not yet judged that.
    OBJECTS = 3
    MEASURED = 4
    # Its ports could carry their share of that link's traffic, and then they have the members awake for it.
    AGREES = 5
    READY = 6
    # It is an end of that link, and is raising its cost.
    DRAINING = 7


class Alarm(Struct, frozen=True, array_like=True, gc=False):
    """A call for all links to come back. A `severe` one wakes every member too, since no bound can be trusted."""

    number: _Number = 0
    severe: bool = False
    cause: Annotated[str, Meta(max_length=300)] = ""

    @property
    def rank(self) -> tuple[int, bool]:
        return self.number, self.severe


class Report(Struct, frozen=True, array_like=True, gc=False):
    """All that one router has to say. One with a higher `sequence` replaces it."""

    origin: str
    sequence: _Number
    # The latest that it has acted on.
    alarm: Alarm
    stage: _Number
    step: Step
    # Neighbour → what it sends there, and what it receives from there.
    loads: dict[str, tuple[Rate, Rate]]


class News(Message, frozen=True):
    """The reports that the neighbour may not have yet."""

    plan: str
    reports: tuple[Report, ...]
    urgent: bool


class NewsSent(Message, frozen=True):
    """Goes with each hello, and says how many `News` have been sent on this adjacency."""

    counted_as = "hellos"
    count: _Number


@dataclass(slots=True)
class _Peer:
    unsent: dict[str, Report]
    sent: int = 0
    received: int = 0
    announced: int = 0
    rounds_late: int = 0
    plan: str | None = None
    urgent: bool = True
    has_sent_nonsense: bool = False


class Reports:
    """Floods reports as a link-state IGP does.

    Each router watches that its neighbours' news is not late, and raises an alarm if it is. So while there is no
    alarm, every report is fresh, however far it has come.
    """

    def __init__(self, router: RouterServices, plan: RouterPlan, on_change: Callable[[], None]) -> None:
        self._router, self._plan, self._on_change = router, plan, on_change
        # By origin, this router's own among them.
        self.latest: dict[str, Report] = {}
        # An alarm's rank, with a stage and a step → how many of the others are there.
        self.progress = Counter[tuple[tuple[int, bool], tuple[int, Step]]]()
        self.alarm = Alarm()
        self._sequence, self._started_at = router.boot, router.clock.now
        self._peers: dict[str, _Peer] = {}
        self._timer = router.clock.timer(self._send)

    @property
    def spreading(self) -> bool:
        return self._timer.deadline is not None

    def publish(
        self, alarm: Alarm, stage: int, step: Step, loads: dict[str, tuple[float, float]], *, urgent: bool
    ) -> None:
        """A change of anything but the loads is always urgent."""
        last = self.latest.get(self._router.name)
        has_moved = not last or (last.alarm, last.stage, last.step) != (alarm, stage, step)
        if has_moved or (last and last.loads != loads):
            self._sequence += 1
            self._spread(Report(self._router.name, self._sequence, alarm, stage, step, loads), urgent or has_moved)

    def fault(self, port: Port) -> str:
        """Why the news that comes by this port cannot be trusted, or ""."""
        peer = self._peers.get(port.neighbour)
        if not peer or peer.plan is None:
            return "its agent does not answer"
        if peer.plan != self._plan.id:
            return "its agent has another plan"
        if peer.has_sent_nonsense:
            return "its agent has passed on a report that cannot be true"
        return "its loads have gone stale" if peer.rounds_late >= STALE_ROUNDS else ""

    def neighbour_up(self, port: Port) -> None:
        self._peers[port.neighbour] = _Peer(dict(self.latest))
        self._timer.within(_URGENT_SECONDS)

    def neighbour_down(self, port: Port) -> None:
        self._peers.pop(port.neighbour, None)

    def hello_round(self) -> None:
        for name, peer in self._peers.items():
            self._router.ports[name].send(NewsSent(peer.sent))
            peer.rounds_late += peer.received < peer.announced
            if peer.rounds_late == STALE_ROUNDS:
                self._on_change()
        if self.spreading:
            self._send()

    def on_news_sent(self, port: Port, message: NewsSent) -> None:
        if (peer := self._peers.get(port.neighbour)) and peer.received >= peer.announced:
            peer.announced = message.count

    def on_news(self, port: Port, news: News) -> None:
        peer = self._peers[port.neighbour]
        peer.received += 1
        has_changed = peer.plan != news.plan or peer.rounds_late >= STALE_ROUNDS
        peer.plan = news.plan
        if peer.received >= peer.announced:
            peer.rounds_late = 0
        for report in news.reports if news.plan == self._plan.id else ():
            known = self.latest.get(report.origin)
            if known and known.sequence >= report.sequence:
                if known.sequence == report.sequence:
                    peer.unsent.pop(report.origin, None)
            elif not self._could_be_true(report):
                peer.has_sent_nonsense = has_changed = True
            elif report.origin != self._router.name:
                self._spread(report, news.urgent)
                peer.unsent.pop(report.origin)
                has_changed |= self._count(known, report)
            else:
                # It is from before a restart, at which the clock went back.
                self._sequence = report.sequence + 1
                if known:
                    self._spread(replace(known, sequence=self._sequence), urgent=True)
        if has_changed:
            self._on_change()

    def _count(self, old: Report | None, new: Report) -> bool:
        """Whether the `new` report can change a decision. Most only say that one more router has taken a step."""
        counts, reached = self.progress, (new.alarm.rank, (new.stage, new.step))
        counts[reached] = there = counts[reached] + 1
        if not old:
            return True
        left = old.alarm.rank, (old.stage, old.step)
        counts[left] = behind = counts[left] - 1
        if not behind:
            del counts[left]
        return there == 1 or not behind or old.loads != new.loads

    def _could_be_true(self, report: Report) -> bool:
        router = self._router
        highest = _HIGHEST_NUMBER + router.boot + int(1e6 * (router.clock.now - self._started_at))
        if max(report.sequence, report.alarm.number) > highest:
            return False
        is_known = report.origin in self.latest or not self._plan.id
        return is_known or len({router.name, report.origin, *self.latest}) <= self._plan.agents

    def _spread(self, report: Report, urgent: bool) -> None:
        self.latest[report.origin] = report
        if report.alarm.rank > self.alarm.rank:
            self.alarm = report.alarm
        for peer in self._peers.values():
            peer.unsent[report.origin] = report
            peer.urgent |= urgent
        self._timer.within(_URGENT_SECONDS if urgent else _ROUTINE_SECONDS)
        self._router.mark_busy()

    def _send(self) -> None:
        self._timer.cancel()
        for name, peer in self._peers.items():
            if peer.unsent or not peer.sent:
                self._router.ports[name].signal(News(self._plan.id, tuple(peer.unsent.values()), peer.urgent))
                peer.sent += 1
                peer.unsent.clear()
            peer.urgent = False
