"""The methods that a subclass of a public protocol may override, as the protocol's parts call them.

What an override returns is checked here, where the error can name it. A method that is not overridden costs nothing.
"""

import math
import reprlib
from collections.abc import Callable, Collection
from operator import attrgetter
from typing import Any

from nodeagent.core.hooks import is_overridden
from nodeagent.core.messages import FlowKey
from nodeagent.core.port import Port
from topologies.power import PowerFunction


def checked(method: Any, check: Callable[..., str]) -> Any:
    """`check(result, *arguments)` is empty, or says what `method` should have returned."""
    if not is_overridden(method):
        return method

    def call(*arguments: Any) -> Any:
        result = method(*arguments)
        if wanted := check(result, *arguments):
            raise ValueError(f"{method.__name__} returned {reprlib.repr(result)}; return {wanted}")
        return result

    return call


def one_of(result: object, names: Collection[str]) -> str:
    return "" if isinstance(result, str) and result in names else f"one of {reprlib.repr(list(names))}"


def number(least: float, most: float, wanted: str) -> Callable[..., str]:
    def check(result: Any, *_: object) -> str:
        return "" if hasattr(result, "__float__") and math.isfinite(result) and least <= result <= most else wanted

    return check


def yes_or_no(result: object, *_: object) -> str:
    """A method that lacks its `return` would otherwise refuse every move in silence."""
    return "True or False" if result is None else ""


class LinkCosts:
    """What a protocol minimises: `curve(port)`, `power(port)` and `marginal`, as the port has them for its power."""

    def __init__(self, link_cost: Callable[[Port, float, float], float] | None = None) -> None:
        self.curve: Callable[[Port], PowerFunction] = attrgetter("curve")
        self.power: Callable[[Port], PowerFunction] = attrgetter("power")
        self.marginal: Callable[[Port, FlowKey, float], float] = Port.marginal_power
        if link_cost and is_overridden(link_cost):
            self._link_cost = checked(link_cost, number(-math.inf, math.inf, "a finite number"))
            self.curve = lambda port: lambda load: self._cost(port, load, port.curve(load))
            self.power = lambda port: lambda load: self._cost(port, load, port.power(load))
            self.marginal = self._marginal

    def _cost(self, port: Port, load: float, power: float) -> float:
        """No override makes a load fit that does not."""
        return float(self._link_cost(port, max(load, 0.0), power)) if power < math.inf else power

    def _marginal(self, port: Port, flow: FlowKey, rate: float) -> float:
        others = port.load - port.flows.get(flow, 0.0)
        return self.power(port)(others + rate) - self.curve(port)(others)


POWER = LinkCosts()
