"""The day's clock, which `--clock-speed` makes run faster or slower than the engine's."""

import math

from nodeagent.core.timers import Clock, Timer


class ScaledTime:
    """Converts between an engine's time and the day's. The two are the same until the speed is first changed."""

    def __init__(self) -> None:
        self.speed = 1.0
        # The last change of speed, in the engine's time and in the day's.
        self._changed_at = self._day_at_change = 0.0

    def day_at(self, now: float) -> float:
        return self._day_at_change + (now - self._changed_at) * self.speed

    def time_of(self, day: float) -> float:
        """When the day's clock shows `day`, at the present speed."""
        return self._changed_at + (day - self._day_at_change) / self.speed

    def set_speed(self, speed: float, now: float) -> None:
        if speed != self.speed:
            self._day_at_change, self._changed_at, self.speed = self.day_at(now), now, speed


class DayClock:
    """For a router's waits that belong to the day, such as a port's waking or a hold-down.

    A wait for messages belongs on the ordinary clock, because they travel no faster when this one does.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._time = ScaledTime()
        # Timer → the deadline that it got here, and the part of its wait that does not follow the day.
        self._running: dict[Timer, tuple[float, float]] = {}

    @property
    def now(self) -> float:
        """Only its differences have a meaning: it is not the time of day."""
        return self._time.day_at(self._clock.now)

    @property
    def speed(self) -> float:
        return self._time.speed

    def start(self, timer: Timer, seconds: float, *, plus: float = 0.0) -> None:
        """Fire after `seconds` of the day, however its speed changes meanwhile, and then `plus` ordinary seconds."""
        self._running.pop(timer, None)
        if seconds <= 0:
            timer.start(plus)
            return
        self._running = {other: wait for other, wait in self._running.items() if other.deadline == wait[0]}
        now = self._clock.now
        # A wait that rounds to nothing would fire with the day no further on, and be started again for ever.
        self._schedule(timer, max(now + (seconds / self.speed + plus), math.nextafter(now, math.inf)), plus)

    def postpone(self, timer: Timer, seconds: float) -> None:
        """Add ordinary `seconds` to a timer, if it is running."""
        if (wait := self._running.get(timer)) and timer.deadline == wait[0]:
            self._schedule(timer, wait[0] + seconds, wait[1] + seconds)
        elif timer.deadline is not None:
            self._clock.schedule(timer, timer.deadline + seconds)

    def set_speed(self, speed: float) -> None:
        now, before = self._clock.now, self.speed
        if speed == before:
            return
        self._time.set_speed(speed, now)
        for timer, (deadline, plus) in list(self._running.items()):
            if timer.deadline == deadline and (left := deadline - plus - now) > 0:
                self.start(timer, left * before, plus=plus)

    def _schedule(self, timer: Timer, deadline: float, plus: float) -> None:
        self._running[timer] = deadline, plus
        self._clock.schedule(timer, deadline)
