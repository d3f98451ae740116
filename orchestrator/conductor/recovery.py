"""How long flows were without a route, and how much traffic was lost until the lab was within capacity again."""

from orchestrator.conductor.journal import Entry, Journal
from orchestrator.conductor.observer import Observer
from orchestrator.model.events import Traffic
from orchestrator.model.world import World
from orchestrator.text.phrases import volume


class Recovery:
    """Times each healing: from an event that took routes away until every reachable flow has one again.

    The new routes may overload links, so the loss is added up for longer: until nothing more is lost, or the lab has
    come to rest with an overload. A lab of packets counts its drops instead, and does not `measure_loss`.
    """

    def __init__(self, world: World, observer: Observer, journal: Journal, *, measure_loss: bool) -> None:
        self._world, self._observer, self._journal, self._measure_loss = world, observer, journal, measure_loss
        # The events since which some flow has been without a route, and those since which traffic has been lost.
        self.awaited: list[Entry] = []
        self._losing: list[Entry] = []
        # The rate at which traffic has been lost since that time.
        self._rate_lost = self._measured_at = 0.0
        # The event with which the latest finished healing began. New traffic has lost no route, so it is never that.
        self.latest: Entry | None = None
        self.worst: float | None = None
        self.worst_loss: float | None = None

    @property
    def last(self) -> float | None:
        return self.latest.recovery if self.latest else None

    def watch(self, entry: Entry) -> None:
        if self._observer.unrouted():
            self.awaited.append(entry)
            if self._measure_loss:
                self._add_loss(entry.seconds)
                entry.loss = 0.0
                self._losing.append(entry)

    def judge(self, seconds: float, *, at_rest: bool = False) -> None:
        if self._losing:
            self._add_loss(seconds)
        healed = bool(self.awaited) and not self._observer.unrouted()
        if healed:
            self._healed(seconds)
        if not self._losing or self.awaited:
            return
        first = self._losing[0]
        self.worst_loss = max(self.worst_loss or 0.0, first.loss or 0.0)
        if self._rate_lost and not at_rest:
            return
        for entry in self._losing:
            entry.loss_seconds = None if self._rate_lost else round(seconds - entry.seconds, 6)
        self._losing.clear()
        if not healed:
            state = "at rest, but still overloaded" if self._rate_lost else "within capacity"
            text = f"{state} after {seconds - first.seconds:.2f} s, {self._lost(first)}"
            self._journal.note(seconds, "overload", text)

    def _add_loss(self, seconds: float) -> None:
        for entry in self._losing:
            entry.loss = (entry.loss or 0.0) + self._rate_lost * max(seconds - self._measured_at, 0.0)
        self._rate_lost, self._measured_at = self._observer.rate_lost(), seconds

    def _healed(self, seconds: float) -> None:
        for entry in self.awaited:
            entry.recovery = round(seconds - entry.seconds, 6)
        first = self.awaited[0]
        self.latest = next((entry for entry in self.awaited if not isinstance(entry.event, Traffic)), self.latest)
        self.awaited.clear()
        self.worst = max(self.worst or 0.0, first.recovery or 0.0)
        text, unreachable = f"flows routed after {(seconds - first.seconds) * 1000:.0f} ms", self._world.unreachable
        if self._measure_loss:
            text += f", {self._lost(first)}" + " so far, and links are overloaded" * bool(self._rate_lost)
        text = f"all reachable {text}; {unreachable} unreachable" if unreachable else f"all {text}"
        self._journal.note(seconds, "healed", text)

    def _lost(self, entry: Entry) -> str:
        return f"with {volume(entry.loss or 0.0, self._world.network.rate_unit)} lost"
