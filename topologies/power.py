"""Power curves: what one direction of a link draws at a given load.

This is the only part of `topologies` that a router loads.
"""

import math
from collections.abc import Callable

from msgspec import Struct

PowerFunction = Callable[[float], float]

# Loads are sums of floats: a link that is exactly full must not be overloaded by rounding.
_ROUNDING = 1e-9


class Polynomial(Struct, frozen=True, tag="poly", array_like=True):
    """a0·ln(load) + a1 + a2·load + a3·load² + ...

    Equation 15 of Rodríguez-Pérez et al., "An Ant Colonization Routing Algorithm to Minimize Network Power
    Consumption". The logarithm is cut off at zero, or an idle link would draw minus infinity.
    """

    coefficients: tuple[float, ...]

    @property
    def concave(self) -> bool:
        """Whether, at some loads, flows draw less together than apart."""
        return self.coefficients[0] > 0 or any(coefficient < 0 for coefficient in self.coefficients[3:])

    def function(self, capacity: float | None) -> PowerFunction:
        logarithmic, *powers = self.coefficients
        highest_first = powers[::-1]

        def general(load: float) -> float:
            total = 0.0
            for coefficient in highest_first:
                total = total * load + coefficient
            return total + logarithmic * math.log(load) if logarithmic and load > 1 else total

        # Every hop of every ant evaluates a curve, so the usual ones skip the loop.
        return _SHORTCUTS.get(self, general)


Curve = Polynomial

CUBIC = Polynomial((0.0, 0.0, 0.0, 0.0, 1.0))
LINEAR = Polynomial((0.0, 0.0, 1.0))
LOG = Polynomial((1.0,))

_SHORTCUTS: dict[Polynomial, PowerFunction] = {
    CUBIC: lambda load: load * load * load,
    LINEAR: lambda load: load,
    LOG: lambda load: math.log(load) if load > 1 else 0.0,
}


def load_limit(capacity: float | None) -> float:
    """The highest load that still counts as within `capacity`, where None is unlimited."""
    return math.inf if capacity is None else capacity * (1 + _ROUNDING)


def link_power(curve: Curve, capacity: float | None) -> PowerFunction:
    """The power of a link as a function of its load: `curve` up to `capacity`, infinite above it."""
    within = curve.function(capacity)
    if capacity is None:
        return within
    limit = load_limit(capacity)
    return lambda load: within(load) if load <= limit else math.inf
