"""What freezes, outages and bad frames do to routers and messages in virtual time. `Simulation` keeps the calendar."""

import random
from dataclasses import dataclass, field

from nodeagent.core.control import Ask
from nodeagent.core.messages import Message, Packet
from nodeagent.core.router import Router
from orchestrator.model import events

Arrival = tuple[str, str, Message]

_DOUBLED, _LATE = 0.2, 0.1
_LATEST_SECONDS = 1.0


@dataclass(slots=True)
class Absence:
    """A router that is frozen or has no broker, and what waits for it. `router` is None if it has yet to boot."""

    router: Router | None = None
    # The tick at which it thaws.
    until: int = 0
    # Where it has a watchdog: the tick at which that takes it for dead.
    missed_at: int | None = None
    reconfigured: bool = False
    arrivals: list[Arrival] = field(default_factory=list)
    asks: list[Ask] = field(default_factory=list)


class Disturbances:
    """Knows which routers are frozen, cut off from the broker or getting bad frames, and holds their messages.

    Routers with `watchdog_ticks` are the agents of an IGP. They run on without the broker, and lose their messages.
    """

    def __init__(self, seed: int, watchdog_ticks: int | None = None) -> None:
        self.active = False
        self._watchdog_ticks = watchdog_ticks
        self._silent_until = 0
        # The length of all outages that have ended.
        self.ticks_stopped = 0
        self._absent: dict[str, Absence] = {}
        self._outage: range | None = None
        # Router → the tick at which its bad frames end.
        self._bad_frames_until: dict[str, int] = {}
        self._rng = random.Random(f"{seed} bad frames")

    def begin(
        self,
        event: events.FreezeNode | events.BrokerOutage | events.BadFrames,
        tick: int,
        end: int,
        running: dict[str, Router],
    ) -> list[str]:
        """Takes the routers that stop out of `running`, and returns their names."""
        self.active = True
        if isinstance(event, events.BadFrames):
            self._bad_frames_until[event.router] = max(end, self._bad_frames_until.get(event.router, 0))
            return []
        if isinstance(event, events.BrokerOutage) and self._watchdog_ticks:
            self._silent_until = max(self._silent_until, end)
            return []
        if isinstance(event, events.BrokerOutage):
            earlier = self._outage or range(tick, end)
            self._outage, stopping = range(earlier.start, max(earlier.stop, end)), list(running)
        else:
            self._absent.setdefault(event.router, Absence()).until = end
            stopping = [event.router] if event.router in running else []
        for name in stopping:
            absence = self._absent.setdefault(name, Absence())
            absence.router, absence.missed_at = running.pop(name), self._watchdog_ticks and tick + self._watchdog_ticks
        return stopping

    def missed(self, tick: int) -> list[str]:
        """The frozen agents whose watchdogs act now."""
        return [name for name, absence in self._absent.items() if absence.missed_at == tick < absence.until]

    def absence(self, name: str) -> Absence | None:
        """None if the router can be reached."""
        return self._absent.setdefault(name, Absence()) if self._outage else self._absent.get(name)

    def keep(self, arrival: Arrival) -> bool:
        """Whether a message for a router that is not running waits for it."""
        absence = None if self._outage else self._absent.get(arrival[1])
        if absence:
            absence.arrivals.append(arrival)
        return absence is not None

    def waiting(self) -> list[Message]:
        return [message for absence in self._absent.values() for _, _, message in absence.arrivals]

    def forget(self, name: str) -> list[Message]:
        """The router has crashed or failed. Returns the waiting messages that are lost with it."""
        return [message for _, _, message in self._absent.pop(name, Absence()).arrivals]

    def release(self, tick: int) -> dict[str, Absence]:
        if self._outage:
            if tick < self._outage.stop:
                return {}
            self.ticks_stopped += len(self._outage)
            self._outage = None
        return {name: self._absent.pop(name) for name, absence in list(self._absent.items()) if absence.until <= tick}

    def delay_and_double(self, arrivals: list[Arrival], tick: int) -> tuple[list[Arrival], list[tuple[float, Arrival]]]:
        """What arrives now, and what arrives, or arrives again, so many seconds later."""
        self._bad_frames_until = {name: end for name, end in self._bad_frames_until.items() if end > tick}
        self.active = bool(self._bad_frames_until or self._absent or self._outage or tick < self._silent_until)
        punctual, later = [], []
        for arrival in arrivals if tick >= self._silent_until else ():
            chance = self._rng.random() if arrival[1] in self._bad_frames_until else 1.0
            if chance >= _LATE:
                punctual.append(arrival)
            # A doubled packet would be counted twice.
            if chance < _LATE + (0 if isinstance(arrival[2], Packet) else _DOUBLED):
                later.append((_LATEST_SECONDS * self._rng.random() ** 3, arrival))
        return punctual, later
