"""`guard`: the IGP routes, and each router decides from the counters which of its own ports sleep.

The protocol is our own, and docs/guard.md describes it. It uses only what `antlab.plugin` gives to any protocol.
"""

import math
from collections.abc import Callable
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from nodeagent.core import parameters
from nodeagent.core.port import Port
from nodeagent.core.protocol import Protocol
from nodeagent.core.services import RouterServices
from nodeagent.protocols.guard.health import Health
from nodeagent.protocols.guard.members import Members
from nodeagent.protocols.guard.plan import RouterPlan
from nodeagent.protocols.guard.reports import Alarm, News, NewsSent, Reports, Step
from nodeagent.protocols.guard.stages import Stages
from nodeagent.protocols.guard.waits import MOMENT, PeakLoads, Retries, within_hours

# With a reserve, a load that has risen by this share of one member is told at once, and not with the next hello.
_URGENT_RISE = 0.05
# A load that has fallen is told after at most two such shares of the quiet time.
_PEAK_PERIOD = 1 / 60
_LONGEST_CAUSE = 300


class Guard(Protocol):
    """Looks at everything again whenever anything has changed: a reading, a report, a port or a timer."""

    class Parameters(parameters.Parameters):
        quiet_seconds: Annotated[
            float, Meta(ge=0, le=1e7), "A port sleeps only when it has not been needed for so many seconds."
        ] = 3600.0

    messages = (News, NewsSent)
    default_curve = "onoff"
    can_sleep = True
    routed_by_igp = True

    def __init__(self, router: RouterServices) -> None:
        super().__init__(router)
        self._plan = plan = msgspec.json.decode(router.igp.plan, type=RouterPlan) if router.igp.plan else RouterPlan()
        self._review_timer = router.clock.timer(self._review)
        self._day_timer = router.clock.timer(self._review)
        self._reports = Reports(router, plan, self._changed)
        self._health = Health(router, plan, self._reports)
        self._stages = Stages(router, plan, self._reports, self._health, self._review)
        self._members = Members(router, plan, self._reports, self.parameters.quiet_seconds)
        self._peaks = PeakLoads(_PEAK_PERIOD * self.parameters.quiet_seconds)
        self._retries = Retries(self.parameters.quiet_seconds)
        self.handlers = {News: self._reports.on_news, NewsSent: self._reports.on_news_sent}
        # A lab holds its routers paused until it has started. They begin as if its first traffic had always been
        # there. Any other start is an alarm, and so is followed by the quiet time.
        self._is_starting = router.settings.paused
        self._faults = "" if self._is_starting else None
        # By the day's clock: no link goes off before the first, and no member sleeps before the second.
        self._calm_at = self._rest_at = -math.inf
        self._is_timed = False
        # For a log. One alarm may follow another at once, so `tables` does not show them all.
        self.on_alarm: Callable[[str], None] = lambda cause: None

    def counters_read(self) -> None:
        """At once, or a neighbour's wish that arrives first could take members that the new readings need."""
        # The bounds take this router's own loads from its report too.
        if not self._is_starting:
            self._publish()
        self._changed()
        self._review()

    def configured(self) -> None:
        self._changed()

    def sleep_changed(self, port: Port) -> None:
        self._changed()

    def neighbour_up(self, port: Port) -> None:
        self._reports.neighbour_up(port)

    def neighbour_down(self, port: Port) -> None:
        self._reports.neighbour_down(port)
        self._changed()

    def hello_round(self, *, injected: bool) -> None:
        self._reports.hello_round()

    @property
    def busy(self) -> bool:
        return self._review_timer.deadline is not None or self._reports.spreading

    @property
    def waiting(self) -> bool:
        return self._is_timed or self._stages.waiting

    def tables(self) -> dict[str, Any]:
        stages, igp = self._stages, self.router.igp
        ports = [
            {"neighbour": name, "wanted": port.wanted, "cost": igp.cost(port), "reason": igp.reasons.get(name, "")}
            for name, port in self.router.ports.items()
        ]
        state = {"stage": stages.stage, "last_stage": self._plan.last_stage, "step": stages.step.name.lower()}
        alarms = {"alarms": stages.alarm.number, "last_alarm": stages.alarm.cause, "faults": self._faults or ""}
        return {"guard": {**state, **alarms, "ports": ports}}

    def _changed(self) -> None:
        self._review_timer.within(0.0)
        self.router.mark_busy()

    def _review(self) -> None:
        router, stages = self.router, self._stages
        self._review_timer.cancel()
        if self._is_starting:
            if router.settings.paused:
                return
            self._is_starting = False
            if self._plan.id:
                stages.be_patient()
        may_sleep, until_hours_change = within_hours(self._plan.hours, router.igp.time_of_day, stages.return_seconds)
        before, was_waiting = (stages.alarm, stages.stage, stages.step), self.waiting
        self._heed(self._reports.alarm)
        stages.survey()
        self._watch(may_sleep=may_sleep)
        self._judge_next_link(may_sleep=may_sleep)
        self._members.apply(self._health.off, may_sleep=may_sleep, may_trim=self._may_trim())
        stages.advance(woken=not (self._faults or self._health.returning) and self._members.are_awake())
        self._publish()
        self._set_day_timer(until_hours_change)
        if before != (stages.alarm, stages.stage, stages.step):
            self._changed()
        # A timer that has just fired has ended a wait, which `was_waiting` no longer shows.
        if not (was_waiting and self.waiting):
            router.mark_changed()

    def _watch(self, *, may_sleep: bool) -> None:
        """Work out what the ports need as things are, and raise an alarm if that is called for."""
        stages, members = self._stages, self._members
        # The end of a fault is an alarm too: a link that has been mended moves traffic as its failure did.
        if (faults := self._health.faults(patient=stages.patient)) != self._faults:
            mended = f"all is in order again (before: {self._faults})"
            cause = "its agent has started" if self._faults is None else faults or mended
            self._faults = faults
            self._raise(cause, severe=True)
        for name in self._health.undrained()[:1]:
            put_off = self._put_off(self._plan.port(name).off_from)
            self._raise(f"towards {name}, the drained link carries traffic{put_off}", severe=True)
        if stages.measured is not None and stages.step > Step.SETTLING and not stages.all_reached(Step.OBJECTS):
            self._raise("another router has lost its place in the plan", severe=True)
        run_out = members.measure(stages.measured, self._health.off)
        if stages.has_left_stage_0 and run_out:
            self._raise(run_out + self._put_off(stages.stage + (stages.step is Step.DRAINING)), severe=False)
        elif stages.has_left_stage_0 and not may_sleep:
            self._raise("the hours of sleep are ending", severe=False)
        if stages.step <= Step.WOKEN and stages.measured is not None:
            members.prepare_return(stages.measured)

    def _put_off(self, stage: int) -> str:
        """The stage has failed. Gives words for the alarm if it has to wait for longer than the quiet time."""
        wait = self._retries.fail(stage, self.router.day.now)
        is_longer = wait > self.parameters.quiet_seconds
        return f"; stage {stage} keeps failing, and is put off for {wait:g} s" if is_longer else ""

    @property
    def _next_stage_at(self) -> float:
        return max(self._calm_at, self._retries.put_off_until.get(self._stages.stage + 1, -math.inf))

    def _judge_next_link(self, *, may_sleep: bool) -> None:
        stages, now = self._stages, self.router.day.now
        if stages.measured is None or stages.step <= Step.SETTLING:
            return
        agrees = may_sleep and stages.stage < self._plan.last_stage and not self.router.settings.paused
        if agrees and not self._members.could_lose_next(stages.stage):
            self._calm_at = math.inf
        elif self._calm_at == math.inf:
            self._calm_at = now + self.parameters.quiet_seconds
        if agrees := agrees and now + MOMENT >= self._next_stage_at:
            self._retries.agreed_at[stages.stage + 1] = now
        if not agrees and stages.is_left_behind():
            self._raise("a link began to drain just as it could no longer be spared", severe=True)
            return
        if agrees and stages.step is Step.OBJECTS:
            # The others may be about to agree too, and members that slept now would have to wake again.
            self._rest_at = now + self._plan.converge_seconds
        is_agreed = agrees and stages.all_reached(Step.AGREES)
        if is_agreed:
            self._members.prepare_next(stages.stage)
        stages.decide(agrees=agrees, ready=is_agreed and self._members.are_awake())

    def _may_trim(self) -> bool:
        """No member sleeps while routes may be about to change, or with a reserve while the loads are unknown."""
        stages = self._stages
        if stages.measured is None:
            return not (self._plan.reserve or stages.has_left_stage_0 or stages.waiting)
        return stages.slowest == (stages.measured, Step.OBJECTS) and self.router.day.now + MOMENT >= self._rest_at

    def _raise(self, cause: str, *, severe: bool) -> None:
        number = max(self._reports.alarm.number, self._stages.alarm.number) + 1
        severe = severe or self._stages.measured is None
        self._heed(Alarm(number, severe, f"at {self.router.name}, {cause}"[:_LONGEST_CAUSE]))

    def _heed(self, alarm: Alarm) -> None:
        stages = self._stages
        if alarm.rank <= stages.alarm.rank:
            return
        if not alarm.severe and stages.measured is None:
            self._raise("the loads are not known well enough to wake only some members", severe=True)
            return
        self.on_alarm(alarm.cause)
        self._retries.leave(stages.stage, self.router.day.now)
        stages.heed(alarm)
        self._members.heed(alarm)
        self._calm_at = self.router.day.now + self.parameters.quiet_seconds

    def _publish(self) -> None:
        router, stages = self.router, self._stages
        readings = {name: router.igp.reading(port) for name, port in router.ports.items() if self._plan.id}
        if stages.step is Step.MEASURED:
            # They are those of other routes.
            self._peaks.forget()
        loads = self._peaks.update({name: (it.sent, it.received) for name, it in readings.items()}, router.day.now)
        last = self._reports.latest.get(router.name) if self._plan.reserve else None
        has_risen = last is not None and any(
            load - old > _URGENT_RISE * (port.config.capacity or 0.0) / port.members
            for name, port in router.ports.items()
            for load, old in zip(loads[name], last.loads[name], strict=True)
        )
        self._reports.publish(stages.alarm, stages.stage, stages.step, loads, urgent=has_risen)

    def _set_day_timer(self, until_hours_change: float) -> None:
        now = self.router.day.now
        calm_at = self._next_stage_at if self._stages.stage < self._plan.last_stage else math.inf
        waits = (end - now for end in (calm_at, self._rest_at, self._peaks.next_fall, *self._members.next_falls()))
        wait = min((wait for wait in waits if wait > MOMENT), default=math.inf)
        self._is_timed = wait < math.inf
        if (wait := min(wait, until_hours_change)) < math.inf:
            self.router.day.start(self._day_timer, wait)
        else:
            self._day_timer.cancel()
