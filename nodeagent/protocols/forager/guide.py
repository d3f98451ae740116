"""Explains a scout to `antlab follow`. Of `forager`'s ants, it is the one that chooses its whole way."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from nodeagent.core.guide import FOLLOWED_NUMBER, Choice, Guide, Verdict
from nodeagent.core.messages import FlowKey, Followed, Message, Path
from nodeagent.core.port import Port
from nodeagent.core.services import RouterServices
from nodeagent.protocols.forager.estimates import Estimates
from nodeagent.protocols.forager.moves import Moves
from nodeagent.protocols.forager.scouts import Scout, ScoutBack, best_path, is_too_far
from nodeagent.protocols.forager.search import Searcher


class ScoutGuide(Guide):
    """The scores are those of `Scouts`, before its noise."""

    legend: Mapping[str, str] = {
        "ant": "scout",
        "score": "the power that the flow adds on the link, plus the pheromone's price of the rest; less is better",
        "cost": "added power",
        "table": "goodness",
        "home": "A scout comes home along the flow's present path, whichever way it went out, to price that too. "
        "Its source can then compare the two. From a dead end it retraces its steps.",
    }

    def __init__(self, router: RouterServices, searcher: Searcher, estimates: Estimates, moves: Moves) -> None:
        self._router, self._searcher, self._estimates, self._moves = router, searcher, estimates, moves

    def launch(self, target: str) -> None:
        if flow := self._router.flows.get(target):
            self._searcher.scouts.launch(flow, FOLLOWED_NUMBER)

    def is_followed(self, message: Message) -> bool:
        return isinstance(message, Scout | ScoutBack) and _scout(message).number == FOLLOWED_NUMBER

    def is_returning(self, ant: Message) -> bool:
        return isinstance(ant, ScoutBack)

    def choices(self, ant: Message, came_by: Port | None, chosen: str) -> tuple[list[Choice], str]:
        scout = _scout(ant)
        choices = [self._choice(scout, port) for port in self._router.neighbours.values()]
        step = len(scout.trail) - 1
        if step < scout.turn:
            return choices, "It keeps to the flow's path, and will leave it at a router that it picked at random."
        if step == scout.turn:
            if chosen == scout.path[step + 1]:
                return choices, "It was to leave the flow's path here, but no other way is open."
            return choices, (
                "It explores: it picked this router at random to leave the flow's path, so it avoids "
                f"{scout.path[step + 1]} whatever the scores. Among the rest, chance has a say too."
            )
        scores = {choice.neighbour: choice.score for choice in choices if choice.score is not None}
        if scores.get(chosen, math.inf) <= min(scores.values(), default=math.inf):
            return choices, "That is the only way on." if len(scores) < 2 else "That has the lowest score."
        return (
            choices,
            f"It blurs each link's power at random, by up to {scout.noise:.0%}, and so that looked best.",
        )

    def cost(self, envelope: Followed[Any], ant: Message, port: Port) -> float:
        return self._estimates.costs.marginal(port, envelope.flow, _scout(ant).rate)

    def entries(self, flow: FlowKey) -> dict[str, float]:
        return self._searcher.goodness.shares(flow)

    def verdict(self, flow: FlowKey, ant: Message, path: Path) -> Verdict:
        assert isinstance(ant, ScoutBack)
        scout, port = ant.scout, self._router.neighbours[ant.way[1]]
        if ant.way[-1] != flow[1]:
            return Verdict("stayed", f"The scout met a dead end at {ant.way[-1]}.")
        if ant.way != path:
            return Verdict("stayed", "The flow's path changed while the scout was out, so its prices are of no use.")
        home = ScoutBack(scout, ant.way, (self._estimates.costs.marginal(port, flow, scout.rate), *ant.costs))
        present, best = _power(sum(home.costs)), best_path(home)
        if best == path:
            found = "took the flow's own path" if scout.trail == path else f"found a way for {_power(sum(scout.costs))}"
            return Verdict(
                "stayed", f"The flow adds {present} to the power. The scout {found}, and no part is cheaper."
            )
        prices = dict(zip(pairwise(scout.trail), scout.costs, strict=True))
        prices |= zip(pairwise(path), home.costs, strict=True)
        cheaper = _power(sum(prices[link] for link in pairwise(best)))
        return Verdict(
            "moved", f"The flow added {present} to the power, and the scout found a path for {cheaper}.", best
        )

    def is_deciding(self, flow: FlowKey) -> bool:
        return self._moves.is_locked(flow[1])

    def _choice(self, scout: Scout, port: Port) -> Choice:
        name, flow = port.neighbour, scout.flow
        link = self._estimates.costs.marginal(port, flow, scout.rate)
        rest = self._estimates.power(name, flow[1], scout.rate)
        if name in scout.trail:
            return Choice(name, None, "visited")
        if is_too_far(scout, len(scout.trail), port, self._estimates):
            return Choice(name, None, "too far")
        if link == math.inf or (port.closed and flow not in port.flows):
            return Choice(name, None, "about to sleep" if port.closed else "full")
        return Choice(name, link + rest, f"{_power(link)} + {_power(rest)}")


def _scout(ant: Message) -> Scout:
    assert isinstance(ant, Scout | ScoutBack)
    return ant.scout if isinstance(ant, ScoutBack) else ant


def _power(value: float) -> str:
    return f"{value:.4g}".replace("e+0", "e").replace("e+", "e") if value < math.inf else "∞"
