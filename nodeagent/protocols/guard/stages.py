"""How all routers go from one stage of the plan to the next together, and how they all go back to stage 0.

Each waits until its counters show the present routes, and then works out what its ports would need without the next
link. If one would lack room, all stay where they are until it has had room for the quiet time. Otherwise they wake
those members, and the link's ends drain and shut it. No member sleeps meanwhile.
"""

from collections.abc import Callable

from nodeagent.core.services import RouterServices
from nodeagent.protocols.guard.health import Health
from nodeagent.protocols.guard.plan import RouterPlan
from nodeagent.protocols.guard.reports import Alarm, Reports, Step

# However fast the day's clock runs, hellos and a real IGP's commands take some ordinary seconds.
_PATIENCE_SECONDS = 10.0


class Stages:
    """This router's stage and step. It sets the costs, and says which links are off; the members are not its job.

    A router that has a fault stays at `WAKING`, and one that has died never answers the alarm. Either keeps all the
    others at stage 0.
    """

    def __init__(
        self, router: RouterServices, plan: RouterPlan, reports: Reports, health: Health, on_timer: Callable[[], None]
    ) -> None:
        self._router, self._plan, self._reports, self._health = router, plan, reports, health
        self.alarm = Alarm()
        self.stage, self.step = 0, Step.WAKING
        # The stage whose routes all the reported loads show, if they are known to. It outlasts a mild alarm.
        self.measured: int | None = None
        # The least stage and step of any router, once all have acted on the latest alarm.
        self.slowest: tuple[int, Step] | None = None
        self._costs_to_set: list[int] = []
        # The wait for the IGP and the counters to follow a change; and how long a port may take to follow one.
        self._settling = router.clock.timer(on_timer)
        self._has_waited = False
        self._patience = router.clock.timer(on_timer)

    @property
    def patient(self) -> bool:
        return self._patience.deadline is not None

    @property
    def waiting(self) -> bool:
        return self.patient or self._settling.deadline is not None

    @property
    def return_seconds(self) -> float:
        """The most that a link that is off takes to carry traffic again."""
        waking = max((port.config.wake_seconds for port in self._router.ports.values()), default=0.0)
        return waking + self._plan.adjacency_seconds + self._plan.converge_seconds

    @property
    def has_left_stage_0(self) -> bool:
        return (self.stage, self.step) >= (0, Step.DRAINING)

    def all_reached(self, step: Step) -> bool:
        return self.slowest is not None and self.slowest >= (self.stage, step)

    def be_patient(self) -> None:
        self._router.day.start(self._patience, self.return_seconds, plus=_PATIENCE_SECONDS + self._router.igp.lag)

    def heed(self, alarm: Alarm) -> None:
        """The links that are off wake. After a mild alarm they stay drained until every router is ready for them."""
        self.alarm, self.stage, self.slowest = alarm, 0, None
        self._enter(Step.WAKING)
        self._health.returning |= self._health.off
        self._health.off = set()
        self.be_patient()
        if alarm.severe:
            self._restore_costs()

    def survey(self) -> None:
        """Note how far the others are. The loads can be trusted once all have measured this stage."""
        others = self._reports.progress
        in_step = others.total() + 1 == self._plan.agents and all(rank == self.alarm.rank for rank, _ in others)
        self.slowest = min([(self.stage, self.step), *(place for _, place in others)]) if in_step else None
        if self.measured is None and self.step is not Step.DRAINING and self.all_reached(Step.OBJECTS):
            self.measured = self.stage
            self._patience.cancel()
            self._health.off = {name for name, port in self._plan.ports.items() if 0 < port.off_from <= self.stage}

    def is_left_behind(self) -> bool:
        """Whether others have begun to drain the next link, as they saw this router ready a moment ago."""
        return any(place > (self.stage, Step.READY) for _, place in self._reports.progress)

    def decide(self, *, agrees: bool, ready: bool) -> None:
        """Say whether the next link may go off. That can be taken back until all routers are ready."""
        if agrees and (self.all_reached(Step.READY) or self.is_left_behind()):
            self._begin_draining()
        else:
            self.step = Step.OBJECTS if not agrees else Step.READY if ready else Step.AGREES

    def advance(self, *, woken: bool) -> None:
        """Take the step that is due, other than those of `decide`. `woken` is whether all its ports are in order."""
        health = self._health
        if self.step is Step.WAKING and woken and self.slowest:
            self._enter(Step.WOKEN)
        elif self.step is Step.WOKEN and self.all_reached(Step.WOKEN):
            self._restore_costs()
            if health.costs_in_force():
                self._enter(Step.SETTLING)
        elif self.step is Step.SETTLING and self.all_reached(Step.SETTLING) and self._wait(self._router.igp.lag):
            self._enter(Step.MEASURED)
        elif self.step is Step.DRAINING and health.costs_in_force() and (not self._costs_to_set or self._wait(0.0)):
            self._drain_further()

    def _begin_draining(self) -> None:
        ends = [port for port in self._plan.ports.values() if port.off_from == self.stage + 1]
        self._costs_to_set = [cost for port in ends for cost in port.draining_costs]
        self.measured = None
        self._drain_further()

    def _drain_further(self) -> None:
        if not self._costs_to_set:
            self.stage += 1
            self._enter(Step.SETTLING)
            return
        router, cost = self._router, self._costs_to_set.pop(0)
        self._enter(Step.DRAINING)
        self.be_patient()
        for name, port in router.ports.items():
            if self._plan.port(name).off_from == self.stage + 1:
                router.igp.explain(port, "the loads prove that the link can go off")
                router.igp.set_cost(port, cost)

    def _restore_costs(self) -> None:
        self.measured = None
        for name, port in self._router.ports.items():
            if self._router.igp.cost(port) != self._router.igp.usual_cost(port) and name in self._plan.ports:
                self._router.igp.explain(port, self.alarm.cause)
                self._router.igp.set_cost(port, None)
                self.be_patient()

    def _enter(self, step: Step) -> None:
        self.step, self._has_waited = step, False
        self._settling.cancel()

    def _wait(self, more: float) -> bool:
        """Whether the IGP has had the time to converge since this was first asked in this step, and `more` seconds."""
        if not self._has_waited:
            self._has_waited = True
            least = self._router.igp.least_wait
            self._router.day.start(self._settling, self._plan.converge_seconds - least, plus=least + more)
        return self._settling.deadline is None
