"""Lets an exchange of many messages be written as one `async` function, on the router's own clock and with no I/O."""

import random
from collections import Counter, defaultdict
from collections.abc import Callable, Coroutine, Generator
from typing import Any, Generic, TypeVar

from nodeagent.core.services import RouterServices
from nodeagent.core.timers import Timer

Value = TypeVar("Value")

_STAGGER_CROSSINGS, _LONGEST_STAGGER = 15, 4.0


class Future(Generic[Value]):
    """A value that one task awaits, and that a handler or a timer sets later."""

    __slots__ = ("_values", "on_result")

    def __init__(self) -> None:
        self._values: list[Value] = []
        self.on_result: Callable[[], None] | None = None

    def set_result(self, value: Value) -> None:
        self._values.append(value)
        if self.on_result:
            self.on_result()

    def __await__(self) -> Generator["Future[Value]", None, Value]:
        if not self._values:
            yield self
        return self._values[0]


Work = Callable[[], Coroutine[Future[Any], None, None]]


def as_work(action: Callable[[], None]) -> Work:
    async def work() -> None:
        action()

    return work


class Tasks:
    """Runs tasks and timers, and knows whether any is left. A task goes on from a timer, never within a handler."""

    def __init__(self, router: RouterServices) -> None:
        self._router = router
        self._running = 0
        self._timers: list[Timer] = []
        self.rng = random.Random(f"{router.settings.seed} {router.name} {router.boot} limits")

    @property
    def waiting(self) -> bool:
        return self._running > 0 or any(timer.deadline is not None for timer in self._timers)

    @property
    def crossing_time(self) -> float:
        return self._router.crossing_time()

    @property
    def stagger_seconds(self) -> float:
        """The time within which every link that can will have begun its try to sleep, if no other is trying."""
        return min(_STAGGER_CROSSINGS * self.crossing_time, _LONGEST_STAGGER)

    def start(self, work: Work, delay: float = 0.0) -> None:
        coroutine = None

        def step() -> None:
            nonlocal coroutine
            coroutine = coroutine or work()
            try:
                coroutine.send(None).on_result = lambda: timer.start(0.0)
            except BaseException as end:
                self._running -= 1
                self._router.mark_changed()
                if not isinstance(end, StopIteration):
                    raise

        self._running += 1
        self._router.mark_changed()
        timer = self._router.clock.timer(step)
        timer.start(delay)

    def call_later(self, delay: float, action: Callable[[], None]) -> None:
        self.start(as_work(action), delay)

    def pause(self, seconds: float, *, day_seconds: float = 0.0) -> Future[None]:
        reply: Future[None] = Future()
        self._router.day.start(self._router.clock.timer(lambda: reply.set_result(None)), day_seconds, plus=seconds)
        return reply

    def timer(self, action: Callable[[], None]) -> Timer:
        """A timer that keeps the lab from converging while it runs. Start and stop it with `set`."""

        def fire() -> None:
            self._router.mark_changed()
            action()

        self._timers.append(self._router.clock.timer(fire))
        return self._timers[-1]

    def set(self, timer: Timer, delay: float | None, *, day_seconds: float = 0.0) -> None:
        if (timer.deadline is None) != (delay is None):
            self._router.mark_changed()
        if delay is None:
            timer.cancel()
        else:
            self._router.day.start(timer, day_seconds, plus=delay)


class Budget:
    """Limits how often each kind of step is taken for one link or flow, so that a hopeless search ends."""

    def __init__(self, **most_steps: int) -> None:
        self._most_steps = most_steps
        self._taken: defaultdict[str, Counter[str]] = defaultdict(Counter)

    def spend(self, name: str, step: str) -> bool:
        """Count a step for the link or flow to `name`. False if it is one too many."""
        self._taken[name][step] += 1
        return self._taken[name][step] <= self._most_steps[step]

    def renew(self, name: str) -> None:
        self._taken.pop(name, None)

    def renew_all(self, step: str | None = None) -> None:
        for taken in self._taken.values():
            for kind in [step] if step else self._most_steps:
                taken[kind] = 0


class Job:
    """Work that is done some time after it is requested: never twice at once, and again if requested meanwhile.

    The time is `delay`, and `day_delay` more on the day's clock.
    """

    def __init__(
        self, tasks: Tasks, work: Work, delay: Callable[[], float], day_delay: Callable[[], float] = lambda: 0.0
    ) -> None:
        self._tasks, self._work, self._delay, self._day_delay = tasks, work, delay, day_delay
        self._requested = self._running = False

    def request(self) -> None:
        self._requested = True
        if not self._running:
            self._running = True
            self._tasks.start(self._run)

    async def _run(self) -> None:
        try:
            while self._requested:
                await self._tasks.pause(self._delay(), day_seconds=self._day_delay())
                self._requested = False
                await self._work()
        finally:
            self._running = False
