"""A lab in virtual time, with the same result for the same seed."""

import heapq
import itertools
import math
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from broker.scheduling import collecting_seldom
from nodeagent.core.control import Ask, Command, Follow, Settings, Show, Trace
from nodeagent.core.messages import Message, Packet
from nodeagent.core.router import Router
from orchestrator.conductor.invariants import Violation
from orchestrator.conductor.journey import Journey
from orchestrator.conductor.kinds import make_conductor
from orchestrator.conductor.protocol_errors import describe
from orchestrator.conductor.report import full_report
from orchestrator.conductor.shown import with_true_power
from orchestrator.conductor.startup import Phase
from orchestrator.engines.sim import quiet_time
from orchestrator.engines.sim.faults import Disturbances
from orchestrator.engines.sim.safety import monitor_for
from orchestrator.errors import ProtocolFailed
from orchestrator.model import events
from orchestrator.model.expectations import Expect
from orchestrator.model.igp_setup import IgpSetup
from orchestrator.model.timeline import Step
from orchestrator.schema import journey as schema
from orchestrator.schema.report import Report
from topologies.model import Network
from topologies.series import Times

# Time is a whole number of ticks, so that equal times compare equal.
_TICKS_PER_SECOND = 1_000_000
# Routers are asked for their news this often; every millisecond while a recovery is being timed.
_POLL_TICKS, _FINE_POLL_TICKS = 5000, 1000
# In a larger lab than this, reports would take much of the time. It is asked less often while its rounds are slow.
_SMALL_LAB, _POLL_TICKS_PER_ROUTER = 50, 4000
_MOST_ROUNDS_PER_POLL = 0.6
# So is a lab that plays a series, whose steps are long beside this.
_SERIES_POLL_TICKS = 25_000
# Packets change a router's counts all the time, and are only sampled once a second.
_PACKET_POLL_TICKS = 500_000
_ANSWER_SECONDS = 5.0
# As long as a live lab takes to miss a frozen process.
_WATCHDOG_TICKS = 10 * _TICKS_PER_SECOND


@dataclass(slots=True)
class _Moment:
    """What is due at one tick. Events have one total order: by tick, then by kind as here, then as scheduled."""

    arrivals: list[tuple[str, str, Message]] = field(default_factory=list)
    alarms: list[str] = field(default_factory=list)
    air: bool = False
    poll: bool = False


class Simulation:
    """Holds a lab's routers and its conductor, and moves messages between them on a calendar of microseconds.

    It is made with every flow on its first path. Time passes only in `run_until` and the methods that call it.
    """

    def __init__(
        self,
        network: Network,
        settings: Settings,
        timeline: Sequence[Step] = (),
        expect: Expect | None = None,
        times: Times | None = None,
        igp: IgpSetup | None = None,
    ) -> None:
        self.conductor = make_conductor(network, settings, 0.0, timeline, expect, times=times, igp=igp)
        self.skips_quiet_time = quiet_time.can_skip(self.conductor)
        self._next_skip = 0
        kind = self.conductor.kind
        self._accounts, self._medium, self._controller = kind.packet_accounts, kind.medium, kind.controller
        # The agents of an IGP are mostly busy waiting for an answer. They are not polled until that has ended.
        self._has_igp = kind.routed_by_igp
        self.routers: dict[str, Router] = {}
        self.now = 0.0
        self._tick = 0
        self._poll_ticks = _POLL_TICKS
        self._longest_poll_ticks = max(len(network.nodes) - _SMALL_LAB, 0) * _POLL_TICKS_PER_ROUTER + _POLL_TICKS
        if times:
            self._longest_poll_ticks = max(self._longest_poll_ticks, _SERIES_POLL_TICKS)
        self._calendar: dict[int, _Moment] = {}
        self._ticks: list[int] = []
        self._alarms: dict[str, int] = {}
        # The router's own deadline for which each alarm was set.
        self._deadlines: dict[str, float] = dict.fromkeys(network.adjacency, math.inf)
        self._delays: dict[str, dict[str, int]] = {}
        self._unreported: dict[str, None] = {}
        self._requests = itertools.count(1)
        self._answers: dict[int, Any] = {}
        # The latest followed ant, and the number of its request.
        self._journey: Journey | None = None
        self._followed = 0
        self._faults = Disturbances(settings.seed, _WATCHDOG_TICKS if kind.routed_by_igp else None)
        # The routers' own time, which stands still while the broker is away.
        self._own_now = 0.0
        self._audited = any(isinstance(step.event, events.Check) for step in timeline)
        self._broken = False
        self._monitor = monitor_for(kind) if self._audited else None
        self.conductor.audit.count_in_transit = self._count_in_transit
        for name in network.adjacency:
            self.conductor.set_present(name, True, 0.0)
        self._configure()
        self.run_until(lambda: self.conductor.phase is Phase.RUNNING)

    @property
    def seconds(self) -> float:
        return self.conductor.seconds(self.now)

    def run_until(self, done: Callable[[], bool], timeout: float = math.inf) -> bool:
        """Advance until `done()`, or by `timeout` virtual seconds. Returns whether it is done."""
        last = math.inf if timeout == math.inf else self._tick + round(timeout * _TICKS_PER_SECOND)
        with collecting_seldom(len(self.conductor.revisions)):
            while not done():
                if self.conductor.idle and self.skips_quiet_time and self._tick >= self._next_skip:
                    self._skip(last)
                if self._broken or not self._ticks or self._ticks[0] > last:
                    if last != math.inf:
                        self._set_time(int(last))
                    return False
                try:
                    self._step()
                except Exception as error:
                    if not self._audited:
                        raise
                    self._report_exception(error)
        return True

    def run_for(self, seconds: float) -> None:
        self.run_until(lambda: False, seconds)

    def settle(self, timeout: float = 600.0) -> bool:
        """Advance until the lab has converged or its ants have used up their rounds."""
        return self.run_until(lambda: self.conductor.finished, timeout)

    def inject(self, event: events.Event) -> None:
        self._collect_counts()
        commands = self.conductor.inject(event, self.now)
        if self._monitor:
            self._monitor.event_applied(event, self.now)
        self._disturb(event)
        self._configure()
        for name, command in commands:
            self._send(name, command)
        self._moment(self._tick + 1).poll = True

    def show(self, name: str) -> Any:
        self.conductor.world.require_running(name)
        return with_true_power(self._ask(name, Show()), self.conductor.world, self.conductor.observer)

    def trace(self, source: str, target: str) -> Any:
        self.conductor.world.require_flow(source, target)
        if path := self.conductor.kind.trace(source, target):
            return {"arrived": path[-1] == target, "path": list(path)}
        self.conductor.world.require_running(source)
        return self._ask(source, Trace(target))

    def follow(self, source: str, target: str) -> schema.Journey:
        journey = self._journey = Journey(self.conductor.world, source, target)
        self._followed = next(self._requests)
        self._deliver(source, Ask(self._followed, Follow(target)))
        seen = -1
        while seen < (seen := journey.sightings):
            self.run_until(lambda: journey.ended, _ANSWER_SECONDS)
        return journey.document()

    def report(self) -> Report:
        if self._accounts:
            self._collect_counts()
            self.conductor.sample_now(self.now)
            self.conductor.judge(self.now)
        return full_report(self.conductor, "sim", self.now, {})

    def in_transit(self) -> list[Message]:
        """Every message that is on a wire, or with the radio medium."""
        on_wires = [message for moment in self._calendar.values() for _, _, message in moment.arrivals]
        return on_wires + self._faults.waiting() + (self._medium.waiting() if self._medium else [])

    def _skip(self, last: float) -> None:
        """Jump to just before the next thing that is not routine, but not past the tick `last`."""
        if self._unreported or self._faults.active or not quiet_time.is_quiet(self.conductor, self.now):
            return
        if any(moment.arrivals for moment in self._calendar.values()):
            return
        deadline = self.conductor.next_deadline(self.now)
        poll = math.inf if deadline is None else self._tick_of(deadline)
        timer = self._tick + quiet_time.seconds_to_first_timer(self.routers.values(), self._own_now) * _TICKS_PER_SECOND
        end = min(poll, timer, last)
        if not quiet_time.SHORTEST_SKIP_SECONDS * _TICKS_PER_SECOND <= end - self._tick < math.inf:
            self._next_skip = int(min(end, self._tick + _TICKS_PER_SECOND))
            return
        seconds = (int(end) - 1 - self._tick) / _TICKS_PER_SECOND
        self._set_time(int(end) - 1)
        # All that the calendar holds are alarms and polls, which are set again from the deadlines.
        self._calendar.clear()
        self._ticks.clear()
        self._alarms.clear()
        for router in self.routers.values():
            router.clock.postpone_routine(seconds)
            self._drain(router)
        if deadline is not None:
            self._moment(int(poll)).poll = True

    def _poll_all(self) -> None:
        self.conductor.observe({name: router.telemetry() for name, router in self.routers.items()}, self.now)
        for name, router in self.routers.items():
            # A router does not flag the end of its work as a change, so it must be polled until it is idle.
            if router.reported_busy and name not in self._unreported:
                self._schedule_poll(name)

    def _count_in_transit(self) -> int:
        self._poll_all()
        return sum(isinstance(message, Packet) and not message.probe for message in self.in_transit())

    def _report_exception(self, error: Exception) -> None:
        """A run with checks reports an exception as a violation. It cannot go on from half a step."""
        already_broken, self._broken = self._broken, True
        detail = str(error)
        if not isinstance(error, ProtocolFailed):
            detail = f"{type(error).__name__}: {error}, in {traceback.extract_tb(error.__traceback__)[-1].name}"
        if not already_broken:
            self.conductor.audit.conclude([Violation("exceptions", detail)], self.now)

    def _check_safety(self, router: Router | None = None) -> None:
        """Of one router's ports, or else of the lab as it was last reported."""
        monitor = self._monitor
        if monitor and (violations := list(monitor.violations(router) if router else monitor.of_loads(self.now))):
            self._monitor = None
            self.conductor.audit.conclude(violations, self.now)

    def _stop_at_error(self, router: Router) -> None:
        error = ProtocolFailed(describe(router.errors[0], router.name))
        if not self._audited:
            raise error
        self._report_exception(error)

    def _disturb(self, event: events.Event) -> None:
        faults = self._faults
        if isinstance(event, events.CrashNode | events.FailNode):
            self.routers.pop(event.router, None)
            self._alarms.pop(event.router, None)
            self._write_off(faults.forget(event.router))
        elif isinstance(event, events.FreezeNode | events.BrokerOutage | events.BadFrames):
            end = self._tick + round(event.seconds * _TICKS_PER_SECOND)
            self._moment(end)
            if self._has_igp:
                self._moment(min(self._tick + _WATCHDOG_TICKS, end))
            for name in faults.begin(event, self._tick, end, self.routers):
                self._alarms.pop(name, None)

    def _recover(self, moment: _Moment) -> None:
        """Bring back the routers whose freeze or outage is over, and delay or double what bad frames affect."""
        faults = self._faults
        returned = faults.release(self._tick)
        self._set_time(self._tick)
        for name in faults.missed(self._tick):
            self.conductor.set_present(name, False, self.now)
            moment.poll = True
        for name, absence in returned.items():
            if absence.router:
                self.routers[name] = absence.router
                self._schedule_poll(name)
                self._drain(absence.router)
            if absence.reconfigured:
                self._configure_router(name)
            for ask in absence.asks:
                self._deliver(name, ask)
            moment.arrivals[:0] = absence.arrivals
        for router in self.routers.values() if returned else ():
            router.clock.offset = faults.ticks_stopped / _TICKS_PER_SECOND
        moment.arrivals, later = faults.delay_and_double(moment.arrivals, self._tick)
        for seconds, arrival in later:
            self._moment(self._tick + 1 + round(seconds * _TICKS_PER_SECOND)).arrivals.append(arrival)

    def _write_off(self, messages: list[Message]) -> None:
        if self._accounts:
            for message in messages:
                self._accounts.write_off(message)

    def _collect_counts(self) -> None:
        if self._accounts:
            self._poll_all()

    def _send(self, name: str, command: Command) -> int:
        request = next(self._requests)
        self._deliver(name, Ask(request, command))
        return request

    def _deliver(self, name: str, ask: Ask) -> None:
        if absence := self._faults.absence(name):
            absence.asks.append(ask)
        elif router := self.routers.get(name):
            router.ask(ask, self._own_now)
            self._drain(router)

    def _ask(self, name: str, command: Command) -> Any:
        request = self._send(name, command)
        self.run_until(lambda: request in self._answers, _ANSWER_SECONDS)
        return self._answers.pop(request, None)

    def _configure(self) -> None:
        names, self.conductor.reconfigured = self.conductor.reconfigured, {}
        if names:
            self._poll_ticks = _POLL_TICKS
        for name in names:
            if absence := self._faults.absence(name):
                absence.reconfigured = True
            else:
                self._configure_router(name)

    def _configure_router(self, name: str) -> None:
        config, now = self.conductor.config(name, self.now), self._own_now
        if config.failed:
            return
        if not self.conductor.world.is_running(name):
            self.conductor.set_present(name, True, self.now)
        self._delays[name] = {p.neighbour: max(round(p.delay * _TICKS_PER_SECOND), 1) for p in config.ports}
        if name in self.routers and self.routers[name].revision >= config.restart:
            self.routers[name].configure(config, now)
        else:
            self.routers[name] = Router(name, config, boot=config.revision << 24, now=now)
            self.routers[name].clock.offset = self._faults.ticks_stopped / _TICKS_PER_SECOND
        self._drain(self.routers[name])

    def _step(self) -> None:
        self._set_time(heapq.heappop(self._ticks))
        moment = self._calendar.pop(self._tick)
        active: dict[str, Router] = {}
        if moment.air and self._medium:
            moment.arrivals += self._medium.run(self.now)
        if self._faults.active:
            self._recover(moment)
        routers, now = self.routers, self._own_now
        for sender, name, message in moment.arrivals:
            if router := routers.get(name):
                router.receive(sender, message, now)
                active[name] = router
                if self._monitor:
                    self._check_safety(router)
            elif not self._faults.keep((sender, name, message)):
                self._write_off([message])
        for name in moment.alarms:
            if self._alarms.get(name) == self._tick:
                del self._alarms[name]
                active[name] = routers[name]
        for router in active.values():
            if router.clock.earliest <= now:
                router.wake(now)
            self._drain(router)
        if moment.air:
            self._schedule_air()
        if moment.poll:
            self._poll()

    def _drain(self, router: Router) -> None:
        """Carry away what `router` has to send, and note when it next needs us."""
        name, tick, calendar = router.name, self._tick, self._calendar
        if self._medium is None:
            delays = self._delays[name]
            for neighbour, message in router.drain():
                due = tick + delays[neighbour]
                (calendar.get(due) or self._moment(due)).arrivals.append((name, neighbour, message))
        elif transmissions := router.drain():
            for neighbour, message in transmissions:
                self._medium.send(name, neighbour, message, self.now)
            self._schedule_air()
        # Most messages start no timer, and the alarm that is set then still holds.
        if (router.clock.earliest < self._deadlines[name] or name not in self._alarms) and (
            deadline := router.next_deadline()
        ) is not None:
            self._deadlines[name] = deadline
            due = self._tick_of(deadline, self._faults.ticks_stopped)
            if due < self._alarms.get(name, math.inf):
                self._alarms[name] = due
                self._moment(due).alarms.append(name)
        if self._monitor:
            self._check_safety(router)
        if router.errors:
            self._stop_at_error(router)
        if name not in self._unreported and (router.has_news if self._has_igp else router.changed):
            self._schedule_poll(name)
        while router.answers:
            answer = router.answers.pop()
            if self._journey and answer.request == self._followed:
                self._journey.add(answer.result)
            else:
                self._answers[answer.request] = answer.result

    def _schedule_air(self) -> None:
        if self._medium and (deadline := self._medium.next_deadline()) is not None:
            self._moment(self._tick_of(deadline)).air = True

    def _schedule_poll(self, name: str) -> None:
        self._unreported[name] = None
        quick_rounds = self.conductor.world.settings.round_interval * _TICKS_PER_SECOND < 2 * _POLL_TICKS
        planning = self.conductor.kind.busy
        ticks = _FINE_POLL_TICKS if quick_rounds or planning or self.conductor.recovery.awaited else self._poll_ticks
        if self._has_igp:
            ticks = self._poll_ticks
        elif self._accounts and self.conductor.phase is Phase.RUNNING:
            ticks = _POLL_TICKS if self.conductor.recovery.awaited else _PACKET_POLL_TICKS
        self._moment(self._tick - self._tick % ticks + ticks).poll = True

    def _poll(self) -> None:
        conductor = self.conductor
        asked = [self.routers[name] for name in self._unreported if name in self.routers]
        self._unreported = {}
        rounds = conductor.rounds
        conductor.observe({router.name: router.telemetry() for router in asked if router.has_news}, self.now)
        self._pace_polls(conductor.rounds - rounds)
        for router in asked:
            if router.reported_busy and not self._has_igp:
                self._schedule_poll(router.name)
        deadlines = conductor.kind.deadlines()
        conductor.judge(self.now)
        self._check_safety()
        if (controller := self._controller) and controller.busy:
            if job := controller.job:
                # Planning takes no virtual time.
                controller.decided(job, job(), self.now)
            # A controller that has just taken a step may be able to take the next. Otherwise it waits for a report
            # or a deadline, each of which schedules its own poll.
            if job or asked or deadlines != controller.deadlines():
                self._moment(self._tick + _FINE_POLL_TICKS).poll = True
        self._configure()
        while event := conductor.due_event(self.now):
            self.inject(event)
        if (deadline := conductor.next_deadline(self.now)) is not None and (
            conductor.player.steps_left or conductor.audit.pending or conductor.accounts or not self._unreported
        ):
            self._moment(self._tick_of(deadline)).poll = True

    def _pace_polls(self, rounds: float) -> None:
        """`rounds` have passed since the last poll. The history needs a sample in each."""
        if rounds > _MOST_ROUNDS_PER_POLL:
            self._poll_ticks = max(self._poll_ticks // 2000 * 1000, _POLL_TICKS)
        elif rounds < _MOST_ROUNDS_PER_POLL / 2:
            self._poll_ticks = min(2 * self._poll_ticks, self._longest_poll_ticks)

    def _tick_of(self, deadline: float, behind: int = 0) -> int:
        """The first later tick whose time, as a float, is not before `deadline` on a clock so many ticks `behind`."""
        tick = int(deadline * _TICKS_PER_SECOND)
        return max(tick + (tick / _TICKS_PER_SECOND < deadline) + behind, self._tick + 1)

    def _set_time(self, tick: int) -> None:
        self._tick, self.now = tick, tick / _TICKS_PER_SECOND
        self._own_now = (tick - self._faults.ticks_stopped) / _TICKS_PER_SECOND

    def _moment(self, tick: int) -> _Moment:
        if tick not in self._calendar:
            self._calendar[tick] = _Moment()
            heapq.heappush(self._ticks, tick)
        return self._calendar[tick]
