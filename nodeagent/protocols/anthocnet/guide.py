"""Explains a proactive ant to `antlab follow`."""

from collections.abc import Mapping
from typing import Any

from nodeagent.core.guide import Choice, Guide, Verdict
from nodeagent.core.messages import FlowKey, Followed, Message, Path
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.anthocnet.ants import Ants, ProactiveAnt, ReturningAnt
from nodeagent.protocols.anthocnet.pheromone import Pheromone


class ProactiveGuide(Guide):
    """No flow has a path here, so an ant changes only how likely packets are to take each next hop."""

    legend: Mapping[str, str] = {
        "ant": "proactive ant",
        "score": "the pheromone, regular or virtual, in 1/s; more is better",
        "cost": "delay in seconds",
        "table": "regular pheromone",
    }

    def __init__(self, router: RouterServices, ants: Ants, pheromone: Pheromone, exponent: float) -> None:
        self._router, self._ants, self._pheromone, self._exponent = router, ants, pheromone, exponent

    def launch(self, target: str) -> None:
        self._ants.pass_proactive(ProactiveAnt(target, (self._router.name,)))

    def is_followed(self, message: Message) -> bool:
        """Handling one of these never launches another."""
        return isinstance(message, ProactiveAnt | ReturningAnt)

    def is_returning(self, ant: Message) -> bool:
        return isinstance(ant, ReturningAnt)

    def choices(self, ant: Message, came_by: Port | None, chosen: str) -> tuple[list[Choice], str]:
        assert isinstance(ant, ProactiveAnt)
        regular, virtual = self._pheromone.regular(ant.target), self._pheromone.virtual(ant.target)
        choices = []
        for name in regular | virtual:
            value, kind = max((regular.get(name, 0.0), "regular"), (virtual.get(name, 0.0), "virtual"))
            choices.append(Choice(name, None, "visited") if name in ant.path else Choice(name, value, kind))
        scores = {choice.neighbour: choice.score for choice in choices if choice.score}
        best = max(scores.values(), default=1.0)
        weights = {name: (score / best) ** self._exponent for name, score in scores.items()}
        chance = weights.get(chosen, 0.0) / (sum(weights.values()) or 1.0)
        return (
            choices,
            f"It draws by the pheromone to the power of {self._exponent:g}, which gave that {chance:.0%}.",
        )

    def cost(self, envelope: Followed[Any], ant: Message, port: Port) -> float:
        return self._pheromone.link_delay(port)

    def entries(self, flow: FlowKey) -> dict[str, float]:
        return dict(self._pheromone.regular(flow[1]))

    def verdict(self, flow: FlowKey, ant: Message, path: Path) -> Verdict:
        ways = self.entries(flow)
        best = max(ways, key=ways.__getitem__, default="no neighbour")
        laid = "The ant has laid pheromone on its way home, and packets follow that."
        return Verdict("reinforced", f"{laid} Most now leave {flow[0]} by {best}.")
