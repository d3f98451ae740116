"""Faults for a lab in which the IGP routes, aimed at the moments at which its ports change."""

from collections.abc import Callable, Iterable, Iterator

from msgspec.structs import replace

from orchestrator.experiments.chaos.bursts import GAPS, Bursts
from orchestrator.model import events
from orchestrator.model.events import Event
from orchestrator.model.parameters import values_in
from orchestrator.model.timeline import Step
from orchestrator.scenarios.scenario import Scenario

# How long before a timer ends a wave begins. Most are within the time that the messages after it take.
_EARLY = (6.0, 3.0, 1.0, 0.3, 0.1, 0.02, 0.0, -0.005, -0.01, -0.02, -0.05, -0.1, -0.11, -0.12, -0.13)
# On both sides of the times after which a neighbour and a watchdog miss an agent.
_FREEZES = (0.5, 2.0, 5.0, 9.0, 9.9, 12.0, 20.0)
# A wait for so many ends when the lab has converged and, unlike `when`, also if it never does.
_ALL_CHANGES = 1000


class IgpBursts(Bursts):
    """A burst is some waves of faults. A fault wakes everything, so most waves wait for the lab to be dozing off."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        patience: float,
        obstacle: Callable[[Event], str | None] = lambda event: None,
    ) -> None:
        super().__init__(scenario, seed, patience, obstacle)
        assert scenario.igp
        times, plan = scenario.igp.times, scenario.igp.common
        parameters = values_in(scenario.settings).items()
        own = [value for name, value in parameters if name.endswith("_seconds") and isinstance(value, int | float)]
        in_force = times.converge + times.lag
        # The times from one change of a port to the next. The last is from a link's highest cost until it is shut.
        self._waits = (0.0, *own, times.adjacency, in_force, *[in_force + plan.converge_seconds + times.lag] * 3)
        self._adjacency = times.adjacency
        self._most_changes = 4 + 4 * plan.last_stage

    def draw(self) -> list[Step]:
        rng, steps = self._rng, list[Step]()
        for wave in range(rng.choice((2, 2, 3))):
            steps += self._mended() if rng.random() < 0.8 else self._after_a_while(self._overdue_repairs())
            # A round of hellos is only there to mark the moment from which the wave waits.
            wait = 0.0
            if wave and self._routers and rng.random() < 0.2:
                # Once the lab sleeps again, a surge or an agent's restart brings the links back.
                stir = rng.choice((events.ScaleFlows(3.0), events.ScaleFlows(8.0), events.CrashNode(self._routers[0])))
                steps += [Step(stir, after_changes=_ALL_CHANGES)] * self._accept(stir)
                steps.append(Step(events.Hellos(), after_changes=rng.randint(1, 6)))
                wait = rng.choice((0.0, 0.01, 1.0, self._adjacency, self._adjacency + 6.0))
            elif wave or steps:
                steps.append(Step(events.Hellos(), after_changes=rng.randint(1, self._most_changes)))
                wait = max(rng.choice(self._waits) - rng.choice(_EARLY), 0.0)
            faults = list(filter(self._accept, self._wave()))
            steps += [Step(event, after=rng.choice(GAPS) if n else round(wait, 6)) for n, event in enumerate(faults)]
        return [*steps, *self._after_a_while(self._overdue_repairs()), self.check]

    def ending(self) -> list[Step]:
        return [*self._mended(), self.check]

    def _mended(self) -> list[Step]:
        repairs = sorted(self._repairs, key=lambda repair: not isinstance(repair, events.RestoreFiber))
        repairs += [events.SetTraffic(self._flows_found)] * (set(self._flows()) != set(self._flows_found))
        return self._after_a_while(repairs)

    def _after_a_while(self, repairs: Iterable[Event]) -> list[Step]:
        """Before the IGP has followed the faults, or after."""
        wait = self._rng.choice((0.1, 2.0, 8.0, 8.0, 20.0, 50.0))
        return [Step(event, after=None if n else wait) for n, event in enumerate(filter(self._accept, repairs))]

    def _wave(self) -> Iterator[Event]:
        rng = self._rng
        for _ in range(rng.choice((1, 1, 2, 3, 5))):
            chance, fault = rng.random(), self._fault()
            if chance < 0.25:
                yield events.ScaleFlows(rng.choice((0.2, 0.5, 1.3, 2.0, 2.0, 4.0)))
            elif isinstance(fault, events.CrashNode | events.FreezeNode | events.BadFrames):
                if isinstance(fault, events.FreezeNode):
                    fault = replace(fault, seconds=rng.choice(_FREEZES))
                many = rng.sample(self._routers, rng.randint(1, len(self._routers)))
                yield from (replace(fault, router=name) for name in (many if chance < 0.5 else many[:1]))
            elif isinstance(fault, events.BrokerOutage):
                yield replace(fault, seconds=rng.choice((0.05, 0.5, 2.0, 6.0)))
            elif fault and not isinstance(fault, events.Rewind):
                yield fault
