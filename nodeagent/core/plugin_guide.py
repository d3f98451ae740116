"""Explains a plug-in's own ants to `antlab follow`, from the `follow_` members of its class."""

import reprlib
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

from nodeagent.core.guide import FOLLOWED_NUMBER, Choice, Guide, Verdict
from nodeagent.core.hooks import is_overridden
from nodeagent.core.messages import FlowKey, Followed, Message, Path
from nodeagent.core.plugin_guard import PluginGuard
from nodeagent.core.port import Port
from nodeagent.core.protocol import Protocol


class PluginGuide(Guide):
    """The ant is whatever is counted as one. The plug-in tells its scores, and the rest can be seen from outside."""

    # Nothing says that a plug-in's ant ever stops.
    most_hops = 2000

    def __init__(self, plugin: Protocol, guard: PluginGuard) -> None:
        self._plugin, self._router, self._guard = plugin, plugin.router, guard
        self._has_paths = not plugin.router.packets.enabled
        # Of the ant that has just left.
        self._scores: dict[str, float] | None = None
        cost = "added power" if self._has_paths else "delay in seconds"
        self.legend = {"ant": "ant", "score": str(plugin.follow_meaning), "cost": cost, "table": "table"}

    def launch(self, target: str) -> None:
        if is_overridden(self._plugin.follow_launch):
            self._guard.wrap(self._plugin.follow_launch)(target)
        elif (flow := self._router.flows.get(target)) and (launch := self._router.colony.launch):
            launch(flow, FOLLOWED_NUMBER)

    def is_followed(self, message: Message) -> bool:
        return isinstance(message, Message) and message.counted_as == "ant_hops"

    def is_returning(self, ant: Message) -> bool:
        self._scores = self._by_neighbour(self._plugin.follow_scores, ant)
        return self._scores is None

    def choices(self, ant: Message, came_by: Port | None, chosen: str) -> tuple[list[Choice], str]:
        scores = self._scores or {}
        choices = [Choice(name, scores.get(name)) for name in self._router.neighbours]
        if chosen not in scores:
            return choices, "It takes a neighbour that has no score."
        lowest, highest = min(scores.values()), max(scores.values())
        if lowest == highest:
            return choices, "That is the only way on." if len(scores) < 2 else "The scores are equal."
        rank = {lowest: "the lowest", highest: "the highest"}.get(scores[chosen], "neither the lowest nor the highest")
        return choices, f"That has {rank} score."

    def cost(self, envelope: Followed[Any], ant: Message, port: Port) -> float:
        return port.marginal_power(envelope.flow, envelope.rate) if self._has_paths else self._router.time_to(port)

    def entries(self, flow: FlowKey) -> dict[str, float]:
        return self._by_neighbour(self._plugin.follow_table, flow) or {}

    def dead_end(self, router: str) -> str:
        return f'No ant left {router}. An ant is a message with counted_as = "ant_hops", sent by port.send.'

    def verdict(self, flow: FlowKey, ant: Message, path: Path) -> Verdict:
        own = self._router.flows.get(flow[1])
        if own and (own.pending or own.path != path):
            return Verdict("moved", "The ant came home, and the protocol chose another path for the flow.")
        return Verdict("stayed", "The ant came home, and the protocol left the flow as it was.")

    def _by_neighbour(self, method: Callable[[Any], object], argument: object) -> dict[str, float] | None:
        try:
            values = method(argument)
            if values is None:
                return None
            if not isinstance(values, Mapping) or not all(
                isinstance(name, str) and isinstance(value, Real) for name, value in values.items()
            ):
                raise TypeError(f"return a dict from neighbours' names to numbers, not {reprlib.repr(values)}")
            return {name: float(value) for name, value in values.items()}
        except (Exception, SystemExit) as error:
            self._guard.caught(error, method)
            return None


def guide_of(plugin: Protocol, guard: PluginGuard) -> Guide | None:
    """For the plug-in's own ants, or else for those that it inherits, without claiming what it has overridden."""
    if is_overridden(plugin.follow_scores):
        return PluginGuide(plugin, guard)
    guide = plugin.guide() if plugin.has_guide else None
    if guide and is_overridden(getattr(plugin, "pick_hop", plugin.guide)):
        guide.why = f"{type(plugin).__name__}.pick_hop chose that. The scores are those of its base class."
    if guide and is_overridden(getattr(plugin, "link_cost", plugin.guide)):
        guide.legend = {key: text.replace("power", "cost") for key, text in guide.legend.items()}
    return guide
