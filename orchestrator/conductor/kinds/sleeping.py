"""A lab whose routers put links, and members of bundles, to sleep by themselves, as under `--sleep`."""

from collections.abc import Callable, Iterator

from orchestrator.conductor import sleep_invariants
from orchestrator.conductor.invariants import Violation
from orchestrator.conductor.kind import Lab
from orchestrator.conductor.kinds.rates import RateLab
from orchestrator.conductor.port_log import PortLog
from orchestrator.conductor.sleep_observer import SleepObserver
from orchestrator.model.world import World

# Links go to sleep one after another, each after a hold-down of minutes, and a repair may wake several in turn.
_HOLD_DOWN_SECONDS, _WAKES_IN_TURN = 7200.0, 20


class SleepLab(RateLab):
    """It only watches: the routers are told nothing that they would not be told if no port slept."""

    def __init__(
        self, world: World, lab: Lab, observer: SleepObserver | None = None, log: PortLog | None = None
    ) -> None:
        super().__init__(world, lab, observer or SleepObserver(world))
        self._log = log or PortLog(world, self.observer)

    @property
    def longest_wait(self) -> float:
        slowest = max((self.world.meter.wake_seconds(a, b) for a, b in self.world.network.pairs), default=0.0)
        return _HOLD_DOWN_SECONDS + _WAKES_IN_TURN * slowest

    def advance(self, now: float, *, configured: Callable[[], bool]) -> None:
        for kind, text in self._log.lines(now):
            self.lab.note(kind, text, now)

    def deadlines(self) -> list[float]:
        return [] if self._log.deadline is None else [self._log.deadline]

    def _violations(self) -> Iterator[Violation]:
        yield from sleep_invariants.of_sleep(self.world, self.observer.reports)
        if not self._keeps_limits:
            yield from sleep_invariants.of_overloads(self.world, self.observer.reports)
        yield from super()._violations()
