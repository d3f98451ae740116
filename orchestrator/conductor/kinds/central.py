"""A lab whose routes come from a controller in the orchestrator, as under `earc` and `tsdn`."""

from collections.abc import Callable

from msgspec.structs import replace

from nodeagent.core.control import Config
from orchestrator.conductor.kind import Lab
from orchestrator.conductor.kinds.plugin_policy import checked_policy
from orchestrator.conductor.kinds.rates import RateLab
from orchestrator.model.protocols import find_policy
from orchestrator.model.world import World


class CentralLab(RateLab):
    """Owns the `controller`, whose planning jobs the engine runs, and puts its rules into the configurations."""

    starts_while_busy = False
    has_bound = False

    def __init__(self, world: World, lab: Lab) -> None:
        # It loads the planners, which other labs should not wait for.
        from orchestrator.conductor.kinds.controller import Controller

        super().__init__(world, lab)
        policy = checked_policy(find_policy(world.settings.protocol))
        self._controller = self.controller = Controller(world, self.observer, lab, policy)

    def complete(self, name: str, config: Config) -> Config:
        return replace(config, rules=self._controller.rules(name))

    def advance(self, now: float, *, configured: Callable[[], bool]) -> None:
        self._controller.advance(now, configured=configured())

    def controls(self) -> list[str]:
        return []

    @property
    def busy(self) -> bool:
        return self._controller.busy

    def deadlines(self) -> list[float]:
        return self._controller.deadlines()
