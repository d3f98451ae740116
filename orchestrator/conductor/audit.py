"""Carries out `check` events: waits for the lab to settle, and then holds it to the invariants. It does no I/O."""

from collections.abc import Callable

from orchestrator.conductor import invariants
from orchestrator.conductor.convergence import EPSILON
from orchestrator.conductor.invariants import Violation
from orchestrator.conductor.kind import LabKind
from orchestrator.schema.report import Expectation

_MOST_KEPT = 5


class Audit:
    """The check that is under way, and the outcome of all so far. `on_end` is given each verdict and its time."""

    def __init__(self, kind: LabKind, on_end: Callable[[str, float], None]) -> None:
        self._kind = kind
        self._on_end = on_end
        self.passed = 0
        self.violations: list[Violation] = []
        # While a check is under way: when its patience ends.
        self.deadline: float | None = None
        # An engine that can stop time has every router report, and counts the packets that are between them.
        self.count_in_transit: Callable[[], int | None] = lambda: None
        self._within = 0.0
        self._exceptions = 0
        # The seconds of all checks so far in which routers only waited for timers. Those do not use up the patience.
        self.waited = 0.0
        self._wait_left = 0.0
        self._waiting_since: float | None = None

    @property
    def pending(self) -> bool:
        return self.deadline is not None

    def begin(self, within: float, calm_at: float) -> None:
        self.deadline, self._within = calm_at + within, within
        self._wait_left, self._waiting_since = self._kind.longest_wait, None
        self._kind.begin_check()

    def advance(self, now: float, *, settled: bool, waiting: bool = False) -> None:
        if self.deadline is None:
            return
        waited = 0.0 if self._waiting_since is None else min(now - self._waiting_since, self._wait_left)
        self.deadline += waited
        self.waited += waited
        self._wait_left -= waited
        self._waiting_since = now if waiting else None
        late = now + EPSILON >= self.deadline
        if not (settled or late):
            return
        in_transit = self.count_in_transit()
        missing = list(invariants.of_routers(self._kind.world, self._kind.observer.reports))
        wrong = self._new_exceptions()
        findings = self._kind.check(in_transit, thorough=late or not missing)
        # A restarted router may still be on its way, so a missing one is a violation only when time is up.
        awaited = missing + findings.awaited
        wrong += findings.wrong
        if late:
            wrong += awaited
            wrong += [] if settled else [Violation("settling", f"the lab did not settle within {self._within:g} s")]
        if wrong or not awaited:
            self.conclude(wrong, now)

    def conclude(self, violations: list[Violation], now: float) -> None:
        self.deadline = None
        self.violations += violations[:_MOST_KEPT]
        self.passed += not violations
        self._on_end(f"violated: {violations[0]}" if violations else "the invariants hold", now)

    def expectations(self) -> list[Expectation]:
        """As rows of the report."""
        if self.violations:
            return [{"text": f"invariant of {found}", "met": False, "measured": None} for found in self.violations]
        if self.pending:
            return [{"text": "the last check has ended", "met": False, "measured": None}]
        return [{"text": "the invariants hold", "met": True, "measured": self.passed}] if self.passed else []

    def _new_exceptions(self) -> list[Violation]:
        before, self._exceptions = self._exceptions, self._kind.observer.counters()["exceptions"]
        count = self._exceptions - before
        return [Violation("exceptions", f"routers raised {count}; the lab's log has them")] if count > 0 else []
