"""Explains a forward ant, and the backward ant that it becomes, to `antlab follow`."""

from collections.abc import Callable, Mapping
from typing import Any

from nodeagent.core.flow import Flow
from nodeagent.core.guide import FOLLOWED_NUMBER, Choice, Guide, Verdict
from nodeagent.core.messages import FlowKey, Followed, Message, Path
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.antnet.ants import BackwardAnt, ForwardAnt, connect
from nodeagent.protocols.goodness import GoodnessTables


class WalkerGuide(Guide):
    """The ant walks at random, so a score is a chance."""

    legend: Mapping[str, str] = {
        "ant": "forward ant",
        "score": "the chance of going there, which is the neighbour's share of the goodness; more is better",
        "cost": "added power",
        "table": "goodness",
    }

    def __init__(self, router: RouterServices, goodness: GoodnessTables, launch: Callable[[Flow, int], None]) -> None:
        self._router, self._goodness, self._launch = router, goodness, launch

    def launch(self, target: str) -> None:
        if flow := self._router.flows.get(target):
            self._launch(flow, FOLLOWED_NUMBER)

    def is_followed(self, message: Message) -> bool:
        return isinstance(message, ForwardAnt | BackwardAnt) and _forward(message).number == FOLLOWED_NUMBER

    def is_returning(self, ant: Message) -> bool:
        return isinstance(ant, BackwardAnt)

    def choices(self, ant: Message, came_by: Port | None, chosen: str) -> tuple[list[Choice], str]:
        shares, trail = self.entries(_forward(ant).flow), _forward(ant).trail
        if came_by and len(shares) == 1:
            return [Choice(chosen, 1.0)], "This is a dead end, so it turns back."
        ahead = {name: share for name, share in shares.items() if not came_by or name != came_by.neighbour}
        total = sum(ahead.values())
        chances = {name: share / total if total else 1 / len(ahead) for name, share in ahead.items()}
        choices = [Choice(name, chances.get(name), "" if name in ahead else "it came from there") for name in shares]
        circle = " It has been there, and will forget the circle." * (chosen in trail)
        return choices, f"It draws at random, and that had a chance of {chances.get(chosen, 0):.0%}.{circle}"

    def cost(self, envelope: Followed[Any], ant: Message, port: Port) -> float:
        """The way home adds up what was measured on the way out."""
        if isinstance(ant, BackwardAnt):
            return ant.ant.costs[ant.position]
        return _forward(ant).costs[-1]

    def entries(self, flow: FlowKey) -> dict[str, float]:
        return self._goodness.shares(flow)

    def verdict(self, flow: FlowKey, ant: Message, path: Path) -> Verdict:
        assert isinstance(ant, BackwardAnt)
        if not ant.arrived:
            return Verdict("stayed", f"The ant gave up before it found {flow[1]}.")
        shares = self.entries(flow)
        best = connect(ant.ant.trail, (max(shares, key=shares.__getitem__), *ant.best_hops))
        hops = "The next hops with the most goodness, at the routers on the ant's way,"
        if not best:
            return Verdict("stayed", f"{hops} do not join up into a path.")
        if best == path:
            return Verdict("stayed", f"{hops} make the path that the flow has.")
        return Verdict("moved", f"{hops} now make another path.", best)


def _forward(ant: Message) -> ForwardAnt:
    assert isinstance(ant, ForwardAnt | BackwardAnt)
    return ant.ant if isinstance(ant, BackwardAnt) else ant
