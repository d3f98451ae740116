"""A scenario's timeline, and the playing of it."""

from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

from orchestrator.model.events import Event

# A wait for changes ends after this long, in case the lab neither changes nor converges.
_LONGEST_WAIT = 7200.0


class Step(Struct, frozen=True, omit_defaults=True):
    """An event and when it happens. With no time given, it happens together with the step before."""

    event: Event
    # Seconds on the day's clock, which is the lab's unless `clock_speed` is set.
    at: float | None = None
    # Seconds, or rounds of ants, since the step before. Ants that have come to rest end the wait for rounds.
    after: float | None = None
    after_rounds: float | None = None
    when: Literal["converged"] | None = None
    # So many moments at which the routers switched ports or set costs. A lab that has converged ends the wait.
    after_changes: int | None = None

    @property
    def waits_for_lab(self) -> bool:
        """Whether its time depends on what the routers do."""
        return bool(self.when) or self.after_rounds is not None or self.after_changes is not None

    def soonest(self, previous: float) -> float:
        """Its time on the day's clock, if the step before was at `previous` and it waits for nothing else."""
        return previous + (self.after or 0.0) if self.at is None else self.at


class Player:
    """Hands out the steps in order, each when it is due."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self.steps = list(steps)
        self.played = 0
        # When the last step was played, in seconds and in rounds.
        self.seconds = 0.0
        self._rounds = 0.0
        # How often ports or costs have changed since then.
        self.changes = 0

    @property
    def steps_left(self) -> int:
        return max(len(self.steps) - self.played, 0)

    @property
    def next_time(self) -> float | None:
        """When the next step is due at the latest, if the clock says that."""
        if not self.steps_left:
            return None
        step = self.steps[self.played]
        if step.after_changes is not None:
            return self.seconds + _LONGEST_WAIT
        if step.waits_for_lab:
            return None
        return step.soonest(self.seconds)

    def extend(self, steps: Sequence[Step]) -> None:
        # A lab that was picked up may have played more steps than its scenario holds.
        self.played = min(self.played, len(self.steps))
        self.steps += steps

    def restart_clock(self, seconds: float, rounds: float) -> None:
        """Count the wait for the next step from now."""
        self.seconds, self._rounds, self.changes = seconds, rounds, 0

    def take(self, seconds: float, rounds: float, *, settled: bool) -> Event | None:
        if not self.steps_left:
            return None
        step, due_at = self.steps[self.played], self.next_time
        if step.after_changes is not None and (settled or self.changes >= step.after_changes):
            due, due_at = True, None
        elif due_at is not None:
            due = seconds >= due_at - 1e-6
        else:
            due = settled or (step.after_rounds is not None and rounds >= self._rounds + step.after_rounds)
        if not due:
            return None
        self.played += 1
        # Counting from when a step was due keeps a live lab's lateness from adding up over a long series.
        self.restart_clock(seconds if due_at is None else max(due_at, self.seconds), rounds)
        return step.event
