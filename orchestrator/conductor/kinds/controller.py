"""The live controller. Like the conductor it does no I/O, and both engines drive it.

A decision is applied in four steps, each begun only when the routers report the one before. Traffic stays on its
installed paths until the third, so it never meets a half-changed set of tables, nor a link that has gone to sleep.

The steps are: wake the links that the new paths need, send the tables, set the changed paths up again, and put the
unused links to sleep. A link that sleeps both ways carries not even hellos. If only one direction sleeps, it still
passes hellos and signalling for the other. A sleeping switch keeps its process.
"""

import enum
import functools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from msgspec.structs import replace

from nodeagent.core.control import Rules
from orchestrator.conductor.convergence import EPSILON
from orchestrator.conductor.kind import Lab
from orchestrator.conductor.kinds.policies import Policy
from orchestrator.conductor.observer import Observer
from orchestrator.model.limits import limits_of
from orchestrator.model.world import World
from orchestrator.planning.sleep import policies
from orchestrator.planning.sleep.policies import Decision
from topologies.model import Demand, Network, Pair, undirected

# A woken link that has no adjacency after this many hello intervals is taken as failed.
_WAKING_HELLOS = 4
# A step that the routers do not complete, as when one refuses its table, is not waited for longer.
_STEP_SECONDS = 20.0


class Step(enum.Enum):
    """How far the controller has come with one decision."""

    DONE = enum.auto()
    DECIDING = enum.auto()
    WAKING = enum.auto()  # the links that the new paths need come up
    INSTALLING = enum.auto()  # every router gets its new table
    MOVING = enum.auto()  # the sources set their flows up again, make before break
    # The links that nothing uses any more then go to sleep.


@dataclass(frozen=True)
class Knowledge:
    """All that a decision depends on: the links that are down, and the flows' rates."""

    down: frozenset[Pair]
    rates: dict[Pair, float]


class Controller:
    """Watches the links and the traffic, asks its `policy` for a decision when they change, and applies that."""

    def __init__(self, world: World, observer: Observer, lab: Lab, policy: Policy) -> None:
        self._world, self._observer, self._lab, self._policy = world, observer, lab, policy
        world.rules = {}
        self._polls = policy.polls_traffic
        self._limits = limits_of(world.settings)
        # For the engine to run, at once or in a thread, and to hand back with its result to `decided`.
        self.job: Callable[[], Decision] | None = None
        self._step, self._step_began = Step.DONE, 0.0
        self._knowledge: Knowledge | None = None
        self._decision = self._installed = policies.NOTHING
        self._provisional = False
        self._commits: Counter[str] = Counter()
        self._woken_at: dict[Pair, float] = {}
        self._measured: dict[Pair, float] = {}
        self._next_poll = -math.inf

    @property
    def busy(self) -> bool:
        return (
            self._step is not Step.DONE or not self._knowledge or (self._polls and self._measured != self._rates_now())
        )

    def rules(self, name: str) -> Rules:
        return Rules(self._installed.tables.get(name, ()), self._commits[name])

    def deadlines(self) -> list[float]:
        patience = [woken + self._waking_seconds for woken in self._woken_at.values()]
        return [self._next_poll, self._step_began + _STEP_SECONDS, *patience]

    def advance(self, now: float, *, configured: bool) -> None:
        """`configured` says that every router has reported its latest configuration."""
        if self._polls and now + EPSILON >= self._next_poll:
            self._measured, self._next_poll = self._rates_now(), now + self._world.settings.window
        knowledge = Knowledge(self._find_down(now), self._known_rates())
        if knowledge != self._knowledge:
            self._provisional = self._knowledge is not None and self._policy.repair is not None
            self._knowledge = knowledge
            self._decide()
        elif self._step not in (Step.DONE, Step.DECIDING) and (
            (configured and self._step_is_done()) or now + EPSILON >= self._step_began + _STEP_SECONDS
        ):
            self._next_step(now)

    def decided(self, job: Callable[[], Decision], decision: Decision, now: float) -> None:
        if job is not self.job:
            return
        self.job = None
        if decision.trouble and decision.trouble != self._decision.trouble:
            self._lab.note("controller", decision.trouble, now)
        self._decision, self._step, self._step_began = decision, Step.WAKING, now
        self._set_asleep(
            self._world.asleep & decision.asleep, self._world.sleeping_routers & decision.sleeping_routers, now
        )

    def _decide(self) -> None:
        assert self._knowledge
        network, knowledge = self._network(self._knowledge), self._knowledge
        self._step = Step.DECIDING
        if self._provisional and self._policy.repair:
            self.job = functools.partial(self._policy.repair, network, self._limits, self._decision)
        else:
            seed, decide = self._world.settings.seed, self._policy.decide
            self.job = functools.partial(decide, network, self._limits, seed, lambda: self._knowledge is not knowledge)

    def abandon(self) -> None:
        """Have a job that is still running end soon."""
        self._knowledge = self.job = None

    def _step_is_done(self) -> bool:
        if self._step is Step.WAKING:
            return not self._woken_at
        if self._step is Step.MOVING:
            observer = self._observer
            moved = all(observer.path(*flow) == path for flow, path in self._decision.paths.items())
            return moved and not any(observer.load(*link) for link in self._decision.asleep)
        return True

    def _next_step(self, now: float) -> None:
        decision, last, self._step_began = self._decision, self._installed, now
        if self._step is Step.WAKING:
            self._step, self._installed = Step.INSTALLING, decision
            self._world.rules = {name: len(table) for name, table in decision.tables.items()}
            self._reconfigure([name for name, table in decision.tables.items() if table != last.tables.get(name)], now)
        elif self._step is Step.INSTALLING:
            self._step = Step.MOVING
            misrouted = sorted({flow[0] for flow, path in decision.paths.items() if self._observer.path(*flow) != path})
            self._commits.update(misrouted)
            self._reconfigure(misrouted, now)
        elif self._provisional:
            self._provisional = False
            self._decide()
        else:
            self._step = Step.DONE
            self._set_asleep(decision.asleep, decision.sleeping_routers, now)

    def _set_asleep(self, links: frozenset[Pair], routers: frozenset[str], now: float) -> None:
        world = self._world
        changed, dark = world.asleep ^ links, [pair for pair in world.network.pairs if world.is_dark(*pair)]
        if not changed and routers == world.sleeping_routers:
            return
        verb = "put to sleep" if changed <= links else "woken"
        text = f"{len(changed)} link directions {verb}; {len(links)} of {len(world.network.links)} are asleep"
        self._lab.note("controller", text, now)
        world.asleep, world.sleeping_routers = links, routers
        self._woken_at |= {pair: now for pair in dark if not world.is_dark(*pair)}
        self._reconfigure(sorted({end for link in changed for end in link}), now)

    def _reconfigure(self, names: list[str], now: float) -> None:
        self._observer.links_changed()
        self._lab.reconfigure(names, now)

    @property
    def _waking_seconds(self) -> float:
        return _WAKING_HELLOS * (self._world.settings.hello_interval or 1.0)

    def _find_down(self, now: float) -> frozenset[Pair]:
        """From the ports' carrier and the routers' adjacencies. A sleeping link's silent failure goes unnoticed."""
        world, reports, down = self._world, self._observer.reports, set()
        for a, b in world.network.pairs:
            if a not in reports or b not in reports or world.failed_links.get((a, b)) is False:
                down.add((a, b))
            elif not world.is_dark(a, b) and not (b in reports[a].neighbours and a in reports[b].neighbours):
                if now + EPSILON < self._woken_at.get((a, b), -math.inf) + self._waking_seconds:
                    continue
                down.add((a, b))
            self._woken_at.pop((a, b), None)
        return frozenset(down)

    def _rates_now(self) -> dict[Pair, float]:
        """What a poll of the flow counters at the sources would give."""
        reports = self._observer.reports.items()
        return {(source, target): route.rate for source, report in reports for target, route in report.routes.items()}

    def _known_rates(self) -> dict[Pair, float]:
        """A policy that polls is given only the flows' ends, and the rates that it last measured."""
        flows = {(source, to): rate for source, rates in self._world.flows.items() for to, rate in rates.items()}
        return {flow: self._measured.get(flow, 0.0) for flow in flows} if self._polls else flows

    def _network(self, knowledge: Knowledge) -> Network:
        network = self._world.network
        links = tuple(link for link in network.links if undirected(link.source, link.target) not in knowledge.down)
        return replace(
            network, links=links, demands=tuple(Demand(*flow, rate) for flow, rate in knowledge.rates.items())
        )
