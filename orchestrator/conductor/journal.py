"""A lab's record: power over time, and what happened to it."""

import itertools
from collections import deque
from dataclasses import dataclass, replace

from orchestrator.model.events import Event
from orchestrator.schema.packets import PacketTotals

_MOST_SAMPLES = 5000
_MOST_ENTRIES = 1000
_SAMPLES_PER_ROUND = 2
_SAMPLE_SECONDS = 0.05


@dataclass(frozen=True, slots=True)
class Sample:
    """One point of the report's `history`."""

    round: float
    seconds: float
    power: float
    spf_power: float
    # The flows that had no route although one existed, and whose traffic `power` therefore leaves out.
    unrouted: int
    packets: PacketTotals
    # None on a mobile network, and in a large one until it has been worked out.
    igp_power: float | None = None


@dataclass(slots=True)
class Entry:
    """One line of the log. `event` is set if it was injected, and None if the lab only noticed it."""

    number: int
    seconds: float
    kind: str
    text: str
    event: Event | None = None
    # If flows lost their routes: the seconds until every reachable one had a route again.
    recovery: float | None = None
    # The traffic lost since, as rate × seconds, and the seconds until no link was overloaded either.
    loss: float | None = None
    loss_seconds: float | None = None


class Journal:
    """Keeps the history and the log, each within a bounded size."""

    def __init__(self) -> None:
        self.samples: list[Sample] = []
        self.entries: deque[Entry] = deque(maxlen=_MOST_ENTRIES)
        self._numbers = itertools.count(1)
        # How many of the latest samples are of the world as it now stands, and lack its `igp_power`.
        self._without_igp = 0

    def note(self, seconds: float, kind: str, text: str, event: Event | None = None) -> Entry:
        self.entries.append(Entry(next(self._numbers), seconds, kind, text, event))
        return self.entries[-1]

    def wants_sample(self, rounds: float, seconds: float, unrouted: int, *, moved: bool) -> bool:
        """A sample is due twice a round. While loads have `moved` with no ants out, it is due every 50 ms.

        One is also due when healing begins or ends, so that a chart shows exactly how long it took.
        """
        if not self.samples:
            return True
        last = self.samples[-1]
        if bool(unrouted) != bool(last.unrouted):
            return True
        if int(rounds * _SAMPLES_PER_ROUND) != int(last.round * _SAMPLES_PER_ROUND):
            return True
        return moved and seconds - last.seconds >= _SAMPLE_SECONDS

    def sample(self, sample: Sample) -> None:
        if self.samples and self.samples[-1] == sample:
            return
        self.samples.append(sample)
        # The count stays within the newer half, which is not thinned.
        self._without_igp = min(self._without_igp + 1, _MOST_SAMPLES // 2) if sample.igp_power is None else 0
        if len(self.samples) > _MOST_SAMPLES:
            older = _MOST_SAMPLES // 2
            self.samples[:older] = self.samples[:older:2]

    def world_changed(self) -> None:
        """The samples so far that lack an `igp_power` will never get one."""
        self._without_igp = 0

    def history(self, igp_power: float | None) -> list[Sample]:
        """The samples, where those of the world as it now stands have its `igp_power`."""
        if igp_power is None or not self._without_igp:
            return self.samples
        first = len(self.samples) - self._without_igp
        return self.samples[:first] + [replace(sample, igp_power=igp_power) for sample in self.samples[first:]]

    def keep_igp(self, igp_power: float | None) -> None:
        self.samples, self._without_igp = self.history(igp_power), 0
