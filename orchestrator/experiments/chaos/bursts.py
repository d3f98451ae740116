"""Draws faults, as steps of a timeline."""

import random
from collections.abc import Callable, Iterator, Sequence

from nodeagent.core.protocol import find_protocol
from orchestrator.model import events
from orchestrator.model.events import Event
from orchestrator.model.timeline import Step
from orchestrator.model.world import World
from orchestrator.scenarios.scenario import Scenario
from topologies.errors import InputError

# Most gaps are a few link delays, so that a fault meets the moves that the one before it set off.
GAPS = (0.0, 0.001, 0.002, 0.003, 0.005, 0.01, 0.02, 0.05, 0.2, 1.0)
_PAUSE_SECONDS = 0.1
_MOST_FAULTS, _MOST_LEFT_BROKEN = 8, 3


def world_after(scenario: Scenario) -> World:
    """Raises `InputError` if the timeline cannot be played."""
    world = World(scenario.network, scenario.settings, routed_by_igp=bool(scenario.igp))
    for name in world.flows:
        world.set_present(name, True)
    for step in scenario.timeline:
        world.apply(step.event)
    return world


class Bursts:
    """Follows the lab in a world of its own, so that the faults depend on the seed and never on the timing."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        patience: float,
        obstacle: Callable[[Event], str | None] = lambda event: None,
    ) -> None:
        self._world = world = world_after(scenario)
        self._rng = random.Random(f"{seed} chaos")
        self._obstacle = obstacle
        self.check = Step(events.Check(patience))
        # Why some faults were left out.
        self.skipped: set[str] = set()
        self._flows_found = self._flows()
        # What was broken before is not ours to break again, or to mend.
        taken = world.failed_links.keys() | world.delays.keys() | world.losses.keys()
        self._links = [pair for pair in world.network.pairs if pair not in taken]
        self._routers = [name for name in world.flows if name not in world.failed_routers]
        fibres = world.network.optical.fibres if world.network.optical else ()
        self._fibres = [fibre for fibre in fibres if fibre not in world.cut_fibres]
        self._repairs: list[Event] = []

    def draw(self) -> list[Step]:
        """Some faults, some repairs, and a check."""
        rng, steps = self._rng, list[Step]()

        def add(event: Event) -> None:
            if self._accept(event):
                steps.append(Step(event, after=rng.choice(GAPS) if steps else _PAUSE_SECONDS))

        for _ in range(rng.randint(1, _MOST_FAULTS)):
            if fault := rng.choice(self._repairs) if self._repairs and rng.random() < 0.25 else self._fault():
                add(fault)
        for repair in self._overdue_repairs():
            add(repair)
        return [*steps, Step(self.check.event, after=_PAUSE_SECONDS)]

    def ending(self) -> list[Step]:
        """What a lab on `sim` plays after its last burst."""
        return []

    def mending(self, played: Sequence[Step]) -> list[Event]:
        """What undoes the steps `played`. Fibres come first: a link on a cut one cannot be restored."""
        repairs = dict.fromkeys(repair for step in played if (repair := _repair_of(step.event)))
        ordered = sorted(repairs, key=lambda repair: not isinstance(repair, events.RestoreFiber))
        return [*ordered, events.SetTraffic(self._flows_found)]

    def _overdue_repairs(self) -> Iterator[Event]:
        """A lossy link may lose its neighbour at any time, so no lab can be asked to settle with one."""
        for repair in list(self._repairs):
            lossy = isinstance(repair, events.Impair) and (repair.a, repair.b) in self._world.losses
            if lossy or len(self._repairs) > _MOST_LEFT_BROKEN or not self._world.working:
                yield repair

    def _flows(self) -> tuple[events.FlowRate, ...]:
        flows = self._world.injected.items()
        return tuple(events.FlowRate(source, to, rate) for source, rates in flows for to, rate in rates.items())

    def _accept(self, event: Event) -> bool:
        if reason := self._obstacle(event):
            self.skipped.add(reason)
            return False
        try:
            self._world.apply(event)
        except InputError:
            return False
        if event in self._repairs:
            self._repairs.remove(event)
        elif (repair := _repair_of(event)) and repair not in self._repairs:
            self._repairs.append(repair)
        return True

    def _fault(self) -> Event | None:
        rng, world = self._rng, self._world
        if not self._routers:
            return None
        router, other = rng.choice(self._routers), rng.choice(list(world.flows))
        # Without periodic hellos, nothing would notice or make up for a lost frame.
        lossy = bool(world.settings.hello_interval)
        silent, seconds = lossy and rng.random() < 0.4, rng.choice((0.05, 0.5, 2.0, 5.0))
        rate = round(rng.uniform(0.2, 2) * (float(rng.choice(self._flows_found).rate) if self._flows_found else 1), 6)
        menu: list[tuple[float, Event]] = [
            (2, events.FailNode(router)),
            (2, events.CrashNode(router)),
            (1.5, events.FreezeNode(router, seconds)),
            (lossy, events.BrokerOutage(min(seconds, 2.0))),
            (1.5, events.BadFrames(router, min(seconds, 2.0))),
            (1.5, events.SetFlow(router, other, rate)),
            (0.5, events.AddFlow(router, other, rate)),
            (1, events.Hellos(rng.choice((router, None)))),
            (0.5, events.Rewind()),
        ]
        if flows := self._flows():
            flow = rng.choice(flows)
            # Traffic is drawn back to what it was, or a long run would end with none or with a full mesh.
            crowded = len(flows) > len(self._flows_found)
            heavy = sum(float(row.rate) for row in flows) > sum(float(row.rate) for row in self._flows_found)
            menu += [
                (3 if crowded else 1, events.RemoveFlow(flow.source, flow.target)),
                (1, events.SetFlow(flow.source, flow.target, rate)),
                (0.5, events.ScaleFlows(0.5 if heavy else 2.0)),
            ]
        if self._links:
            a, b = rng.choice(self._links)
            loss = rng.choice((None, 0.1, 0.3, 0.7)) if lossy else None
            menu += [(4, events.FailLink(a, b, silent)), (2, events.Impair(a, b, rng.choice((2, 10, 50)), loss))]
            if find_protocol(world.settings.protocol).has_pheromone and not world.network.radio:
                menu.append((1, events.Pheromone(a, other, b, rng.choice((0.0, 0.001, 1.0, 1e6)))))
        if self._fibres:
            menu.append((3, events.FailFiber(*rng.choice(self._fibres), silent)))
        return rng.choices([event for _, event in menu], [weight for weight, _ in menu])[0]


def _repair_of(event: Event) -> Event | None:
    match event:
        case events.FailLink(a, b):
            return events.RestoreLink(a, b)
        case events.FailFiber(a, b):
            return events.RestoreFiber(a, b)
        case events.FailNode(router):
            return events.RestoreNode(router)
        case events.Impair(a, b):
            return events.Impair(a, b)
    return None
