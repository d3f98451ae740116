"""The conductor, which every engine drives in the same way."""

import contextlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from msgspec.structs import replace

from nodeagent.core import control
from nodeagent.core.control import Config, ProtocolError, Telemetry
from orchestrator.conductor.accounts import Accounts
from orchestrator.conductor.audit import Audit
from orchestrator.conductor.convergence import EPSILON, QUIET_SECONDS, Convergence
from orchestrator.conductor.invariants import Violation
from orchestrator.conductor.journal import Entry, Journal, Sample
from orchestrator.conductor.kind import Lab, LabKind
from orchestrator.conductor.lab_day import LabDay
from orchestrator.conductor.protocol_errors import ProtocolErrors
from orchestrator.conductor.real_traffic import RealTraffic
from orchestrator.conductor.recovery import Recovery
from orchestrator.conductor.startup import Phase, next_phase, startup_deadlines
from orchestrator.model import events
from orchestrator.model.expectations import Expect
from orchestrator.model.igp_baseline import is_quick
from orchestrator.model.protocols import check_event
from orchestrator.model.timeline import Player, Step
from orchestrator.model.world import World
from topologies.errors import InputError
from topologies.series import Times


class Conductor:
    """Keeps a lab's routers in step with its world: it applies events, says what each router is to be told, and
    takes their reports in.

    It does no I/O and computes no route. The engine carries its configurations and brings the reports, and whatever
    depends on the kind of lab is left to `kind`. `kinds.make_conductor` puts the two together. `times` are those of
    the series that the timeline plays, if it plays one.
    """

    def __init__(
        self,
        world: World,
        make_kind: Callable[[World, Lab], LabKind],
        now: float,
        timeline: Sequence[Step] = (),
        expect: Expect | None = None,
        first_revision: int = 1,
        times: Times | None = None,
    ) -> None:
        self.world = world
        self.player = Player(timeline)
        self.day = LabDay(world.settings.clock_speed)
        self.expect = expect or Expect()
        # Every event so far, as the timeline that would repeat it.
        self.injected: list[Step] = []
        # Set by the engine, where it is known for the world as it now stands.
        self.lower_bound: float | None = None
        self.phase = Phase.JOINING
        self.rounds = 0.0
        self.revisions = dict.fromkeys(world.network.adjacency, first_revision)
        # Routers whose new configuration the engine has not collected yet.
        self.reconfigured = dict.fromkeys(world.network.adjacency)
        self.journal = Journal()
        self.protocol_errors = ProtocolErrors()
        self.kind = make_kind(world, self)
        self.observer = self.kind.observer
        # Set by the engine, before any router is configured, if the lab has a data plane.
        self.real_traffic: RealTraffic | None = None
        self.audit = Audit(self.kind, self._check_ended)
        self.recovery = Recovery(world, self.observer, self.journal, measure_loss=not self.kind.packet_accounts)
        self._times = times
        # From when the lab's clock starts, if flows are rates and the lab sleeps or plays a series.
        self.accounts: Accounts | None = None
        self._convergence = Convergence(world, self.observer, self.revisions, now)
        # The engine's time at which the lab's clock started.
        self._origin: float | None = None
        self._changed_since_sample = False
        self._counted_ants = 0
        self._logged_convergence = False

    @property
    def converged(self) -> bool:
        return self._convergence.converged

    @property
    def finished(self) -> bool:
        """Whether the lab has converged, or its ants have used up their rounds."""
        return self._convergence.finished

    @property
    def idle(self) -> bool:
        """Whether the lab has finished, or would have if its routers were not waiting for timers."""
        return self._convergence.idle

    @property
    def series_end(self) -> float | None:
        """When the last step of the series ends, on the lab's clock."""
        return self.day.when(self.accounts.series.end) if self.accounts and self.accounts.series else None

    def seconds(self, now: float) -> float:
        """The lab's clock, which starts when every reachable flow first has a route."""
        return 0.0 if self._origin is None else round(now - self._origin, 6)

    def day_seconds(self, now: float) -> float:
        """The day's clock, which starts with the lab's and runs `clock_speed` times as fast."""
        return self.day.at(self.seconds(now))

    def time_of(self, day_seconds: float) -> float:
        return (self._origin or 0.0) + self.day.when(day_seconds)

    def note(self, kind: str, text: str, now: float, event: events.Event | None = None) -> Entry:
        return self.journal.note(self.seconds(now), kind, text, event)

    def note_error(self, error: ProtocolError, router: str | None, now: float) -> None:
        """A plug-in has made a mistake. The log gets it only the first time."""
        if text := self.protocol_errors.add(error, router):
            self.note("error", text, now)

    @property
    def under_way(self) -> bool:
        return self.phase is not Phase.JOINING

    def config(self, name: str, now: float) -> Config:
        """All that router `name` is told."""
        world = self.world
        config = Config(
            revision=self.revisions[name],
            settings=world.settings if self.phase is Phase.RUNNING else replace(world.settings, paused=True),
            ports=world.ports(name),
            flows={} if self.phase is Phase.JOINING else dict(world.injected[name]),
            failed=name in world.failed_routers,
            dataplane=self.real_traffic.dataplane.config if self.real_traffic else None,
            readings=self.kind.readings(name, now),
        )
        return self.kind.complete(name, config)

    def reconfigure(self, names: Iterable[str], now: float) -> None:
        """Give these routers a new configuration. The lab is at rest only when each has reported it."""
        for name in names:
            self.revisions[name] += 1
            self.reconfigured[name] = None
        self._changed(now)

    def reconfigure_all(self, now: float) -> None:
        """For when no report so far can be trusted to be current."""
        self.reconfigure(self.revisions, now)

    def inject(self, event: events.Event, now: float) -> list[tuple[str, control.Command]]:
        """Apply `event`. Returns the commands that the engine must deliver, as (router, command)."""
        self._before_change(now)
        self.sample_now(now)
        self.reconfigure(self._apply(event, self.seconds(now)), now)
        if self.accounts and not isinstance(event, events.Check | events.Pace) and self.seconds(now):
            self.accounts.settled()
        self.injected.append(Step(event, at=self.day_seconds(now)))
        self._world_changed(self.note("injected", str(event), now, event), now)
        convergence = self._convergence
        match event:
            case events.FreezeNode() | events.BrokerOutage() | events.BadFrames():
                convergence.disturbed_until = max(convergence.disturbed_until, now + event.seconds)
            case events.Check(within):
                self.audit.begin(within, max(convergence.disturbed_until, now))
            case events.Hellos(router):
                return [(name, control.SendHellos()) for name in self.world.running if router in (None, name)]
            case events.Pace(step=True):
                return [(name, control.RunRound()) for name in self.world.running]
            case events.Rewind():
                return [(name, control.StartOver()) for name in self.world.running]
            case events.Pheromone(router, to, via, value):
                return [(router, control.SetPheromone(to, via, value))]
        return []

    def due_event(self, now: float) -> events.Event | None:
        """The timeline's next event, if its time has come. The engine injects it."""
        if self.phase is not Phase.RUNNING or self.audit.pending:
            return None
        before = self.player.seconds
        event = self.player.take(self.day_seconds(now), self.rounds, settled=self.finished)
        # Steps that are due together leave the ants no time at any speed.
        if event and self.player.seconds > before:
            self.day.count_step(settled=self.finished)
        return event

    def resume(self, injected: Sequence[Step], played: int, revision: int, seconds: float, now: float) -> None:
        """Go on from where an earlier orchestrator of the same lab was, `seconds` into it."""
        for step in injected:
            then = self.day.when(step.at or 0.0)
            # An event that is refused now, because its router is absent, was a command that changed nothing lasting.
            with contextlib.suppress(InputError):
                self._apply(step.event, then)
            self.journal.note(then, "injected", str(step.event), step.event)
        self.injected = list(injected)
        self.player.played, self.player.seconds = played, max((step.at or 0.0 for step in injected), default=0.0)
        self.revisions.update(dict.fromkeys(self.revisions, max(revision, *self.revisions.values())))
        self.journal.note(seconds, "resumed", "a new orchestrator has picked the lab up")
        self._world_changed(None, now)
        self._enter(Phase.RUNNING, now, seconds)

    def set_present(self, name: str, present: bool, now: float) -> None:
        """The process of router `name` has connected, or is gone."""
        self._before_change(now)
        was_running = self.world.is_running(name)
        self.world.set_present(name, present)
        if self.world.is_running(name) != was_running:
            who = f"the agent of router {name}" if self.kind.routed_by_igp else f"router {name}"
            text = f"{who} {'joined' if present else 'is gone'}"
            self._world_changed(self.note("router", text, now) if self.phase is Phase.RUNNING else None, now)
            if not present and self.phase is Phase.RUNNING:
                self.kind.agent_gone(name, now)

    def observe(self, reports: Mapping[str, Telemetry], now: float) -> None:
        """Take the routers' new reports in."""
        self._before_change(now)
        is_active, ports_version = self._convergence.is_active, self.observer.ports_version
        for name, report in reports.items():
            for error in report.errors:
                self.note_error(error, name, now)
            if not (self.world.is_running(name) and self.kind.is_current(name, report.revision)):
                continue
            if is_active(report) or is_active(self.observer.reports.get(name)):
                self._convergence.note_activity(now)
                self._logged_convergence = False
            if self.observer.observe(name, report):
                self._changed(now)
            if report.kernel and self.observer.reports.get(name) is report:
                self._observe_kernel(name, report.kernel, now)
        if self.phase is Phase.RUNNING:
            self.player.changes += self.observer.ports_version != ports_version
            self.rounds += (self.observer.ants - self._counted_ants) / max(self.world.flow_count, 1)
            self._counted_ants = self.observer.ants
            self.recovery.judge(self.seconds(now))
            if self.journal.wants_sample(
                self.rounds, self.seconds(now), self.observer.unrouted(), moved=self._changed_since_sample
            ):
                self._sample_change(now)

    def judge(self, now: float) -> None:
        """Draw the conclusions from the reports so far. Call it after new ones, and at `next_deadline`."""
        self._before_change(now)
        convergence = self._convergence
        if self.phase is not Phase.JOINING:
            self.kind.advance(now, configured=convergence.all_configured)
            if self.kind.busy:
                convergence.note_activity(now)
        if self.phase is not Phase.RUNNING:
            failed = bool(self.protocol_errors.texts)
            if (phase := next_phase(self.phase, self.kind, convergence, now, protocol_failed=failed)) is not self.phase:
                self._enter(phase, now)
            return
        if self.seconds(now) >= self._next_sample():
            self.sample_now(now)
        self.recovery.judge(self.seconds(now))
        self._judge_convergence(now)
        if self.audit.pending and self.protocol_errors.texts:
            self.audit.conclude([Violation("exceptions", text) for text in self.protocol_errors.texts], now)
        undisturbed = now >= convergence.disturbed_until + QUIET_SECONDS
        waiting = self.audit.pending and (self.kind.waiting or convergence.any_router_waiting())
        waiting = waiting and not convergence.any_router_busy()
        self.audit.advance(now, settled=self.finished if self.kind.settles else undisturbed, waiting=waiting)

    def next_deadline(self, now: float) -> float | None:
        """When `judge` or `due_event` next has something to do, if no report comes first."""
        deadlines = self.kind.deadlines()
        if self._origin is None:
            deadlines += startup_deadlines(self._convergence)
        else:
            deadlines += [
                *self._convergence.deadlines(),
                self.audit.deadline or now,
                self._origin + self._next_sample(),
            ]
            if self.player.next_time is not None:
                deadlines.append(self.time_of(self.player.next_time))
            if self.series_end is not None:
                deadlines.append(self._origin + self.series_end)
        return min((deadline for deadline in deadlines if now + EPSILON < deadline < math.inf), default=None)

    def sample_now(self, now: float) -> None:
        """Add the lab as it stands at this very moment to the history."""
        self.kind.update_world(now)
        self._sample(now)

    def _apply(self, event: events.Event, seconds: float) -> Iterable[str]:
        check_event(event, self.world.settings)
        touched = self.world.apply(event)
        self.day.set_speed(self.world.settings.clock_speed, seconds)
        self.kind.event_applied(event)
        return touched

    def _observe_kernel(self, name: str, report: control.KernelReport, now: float) -> None:
        if self.real_traffic and (lines := self.real_traffic.observe(name, report)):
            for line in lines:
                self.note("traffic", line, now)
            self._world_changed(None, now)

    def _judge_convergence(self, now: float) -> None:
        was_finished = self.finished
        self._convergence.judge(now, others_busy=self.kind.busy, others_waiting=self.kind.waiting)
        if self.finished and not was_finished:
            self.recovery.judge(self.seconds(now), at_rest=True)
            self._sample_change(now)
            if self.accounts:
                self.accounts.settled()
        # Paused ants have not converged but are only held, and moving nodes never do.
        if self.converged and not self._logged_convergence and self.kind.settles and not self.world.settings.paused:
            text = "converged" if self.kind.routed_by_igp else f"converged after {self.rounds:.1f} rounds"
            self.note("converged", text, now)
        self._logged_convergence = self.converged

    def _check_ended(self, verdict: str, now: float) -> None:
        self.note("checked", verdict, now)
        self.player.restart_clock(self.day_seconds(now), self.rounds)

    def _enter(self, phase: Phase, now: float, seconds: float = 0.0) -> None:
        """On entering the last phase, the lab's clock starts at `seconds`."""
        self.phase = phase
        if phase is Phase.RUNNING:
            self._origin = now - seconds
            self.accounts = self.kind.open_accounts(self._times, self.day.at(seconds))
            if not self.kind.settles:
                self.note("started", "the nodes have started", now)
        self.reconfigure_all(now)
        self._sample(now)

    def _before_change(self, now: float) -> None:
        if self.accounts:
            self.accounts.before_change(self.day_seconds(now))

    def _changed(self, now: float) -> None:
        self._convergence.note_change(now)
        if self.accounts:
            self.accounts.after_change(self.day_seconds(now))
        self.kind.changed(now)
        self._changed_since_sample, self._logged_convergence = True, False

    def _world_changed(self, entry: Entry | None, now: float) -> None:
        self.kind.world_changed()
        self.journal.world_changed()
        self.lower_bound = None
        self._changed(now)
        if entry and self.phase is Phase.RUNNING:
            # The new flows of a series' step have lost no route. What they lose until they have one is in `series`.
            if not (self._times and isinstance(entry.event, events.SetTraffic)):
                self.recovery.watch(entry)
            self._sample_change(now)

    def _next_sample(self) -> float:
        return self.kind.next_sample(self.journal.samples[-1].seconds)

    def _sample_change(self, now: float) -> None:
        if self.kind.stands_still:
            self._sample(now)

    def _sample(self, now: float) -> None:
        if self.phase is Phase.RUNNING:
            self._changed_since_sample = False
            # A large lab works the baseline out only once it has settled, and not for each event of a burst.
            igp_power = self.world.igp_power if self.finished or is_quick(self.world.network) else None
            if igp_power is not None:
                self.journal.keep_igp(igp_power)
            sample = Sample(
                round=round(self.rounds, 4),
                seconds=self.seconds(now),
                power=self.observer.power(),
                spf_power=self.world.baseline.power,
                unrouted=self.observer.unrouted(),
                packets=self.kind.packet_totals(),
                igp_power=igp_power,
            )
            self.journal.sample(sample)
