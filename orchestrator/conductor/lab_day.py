"""The day's clock as the orchestrator keeps it. The timeline, the series and the accounts go by it."""

from nodeagent.core.day_clock import ScaledTime

_MICROSECOND = 1e-6


class LabDay:
    """Starts at 0 with the lab's clock, and like it counts whole microseconds."""

    def __init__(self, speed: float) -> None:
        self._time = ScaledTime()
        self._time.set_speed(speed, 0.0)
        # The time on the lab's clock → the speed from then on.
        self.speeds = {0.0: speed}
        # The steps of the timeline that a fast clock brought before the lab had settled from the last.
        self.outrun_steps = 0

    @property
    def fastest(self) -> float:
        """The highest speed so far."""
        return max(self.speeds.values())

    def at(self, seconds: float) -> float:
        """What it shows at `seconds` on the lab's clock."""
        return round(self._time.day_at(seconds), 6)

    def when(self, day: float) -> float:
        """The first time on the lab's clock at which it shows `day`, if it keeps its speed."""
        seconds = round(self._time.time_of(day), 6)
        return seconds if self.at(seconds) >= round(day, 6) else round(seconds + _MICROSECOND, 6)

    def set_speed(self, speed: float, seconds: float) -> None:
        if speed != self._time.speed:
            self.speeds[seconds] = speed
        self._time.set_speed(speed, seconds)

    def count_step(self, *, settled: bool) -> None:
        self.outrun_steps += self._time.speed > 1 and not settled
