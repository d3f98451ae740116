"""Power curves: what one direction of a link draws at a given load.

This is the only part of `topologies` that a router loads.
"""

import math
from collections.abc import Callable
from typing import ClassVar

from msgspec import Struct

PowerFunction = Callable[[float], float]

# Loads are sums of floats: a link that is exactly full must not be overloaded by rounding.
_ROUNDING = 1e-9
# Nor must the residue that is left when the last flow is subtracted keep a link switched on.
_RESIDUE = 1e-12

# 10GBASE-T: its rate, and how long it takes to enter and to leave low-power idle.
_BITS_PER_SECOND = 10e9
_SLEEP_SECONDS = 2.88e-6
_WAKE_SECONDS = 4.48e-6
_LINE_RATE_MBPS = _BITS_PER_SECOND / 1e6


class Polynomial(Struct, frozen=True, tag="poly", array_like=True):
    """a0·ln(load) + a1 + a2·load + a3·load² + ...

    Equation 15 of Rodríguez-Pérez et al., "An Ant Colonization Routing Algorithm to Minimize Network Power
    Consumption". The logarithm is cut off at zero, or an idle link would draw minus infinity.
    """

    coefficients: tuple[float, ...]
    in_watts: ClassVar[bool] = False

    @property
    def concave(self) -> bool:
        """Whether, at some loads, flows draw less together than apart."""
        return self.coefficients[0] > 0 or any(coefficient < 0 for coefficient in self.coefficients[3:])

    @property
    def convex(self) -> bool:
        """Whether the curve is sure to be convex and non-decreasing at every load."""
        return self.coefficients[0] == 0 and all(coefficient >= 0 for coefficient in self.coefficients[2:])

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


class Eee(Struct, frozen=True, tag="eee", array_like=True):
    """An IEEE 802.3az interface that sleeps as soon as its queue is empty and wakes for the first frame.

    It draws `watts`, but only `idle_share` of that while asleep. With Poisson arrivals at rate λ and utilisation u
    it is asleep for the share (1 − u) / (1 + λ·(Ts + Tw)·exp(λ·Ts)) of the time. docs/power.md has the sources.
    It is not sending for 1 − u of the time, and each such pause holds Ts, Tw and a sleep of mean length exp(−λ·Ts)/λ.
    `line_rate` stands in for the capacity of a link that has none; 0 is not yet chosen. Past it, the power is `watts`.
    """

    watts: float = 5.0
    idle_share: float = 0.1
    frame_bytes: float = 1500.0
    line_rate: float = 0.0
    in_watts: ClassVar[bool] = True

    @property
    def concave(self) -> bool:
        return not self.convex

    @property
    def convex(self) -> bool:
        return self.watts == 0 or self.idle_share == 1

    def function(self, capacity: float | None) -> PowerFunction:
        full = capacity or self.line_rate or _LINE_RATE_MBPS
        watts, saved = self.watts, self.watts * (1 - self.idle_share)
        most_frames = _BITS_PER_SECOND / (8 * self.frame_bytes)
        sleep, transitions = most_frames * _SLEEP_SECONDS, most_frames * (_SLEEP_SECONDS + _WAKE_SECONDS)

        def power(load: float) -> float:
            used = min(max(load / full, 0.0), 1.0)
            return watts - saved * (1 - used) / (1 + used * transitions * math.exp(used * sleep))

        return power


class OnOff(Struct, frozen=True, tag="onoff", array_like=True):
    """Nothing when idle, else `on_watts` + `load_watts`·load/capacity.

    The hybrid model of Giroire et al., "Energy-Aware Routing in Software-Defined Network using Compression",
    section 3. `line_rate` is as in `Eee`.
    """

    on_watts: float = 100.0
    load_watts: float = 20.0
    line_rate: float = 0.0
    in_watts: ClassVar[bool] = True

    @property
    def concave(self) -> bool:
        return not self.convex

    @property
    def convex(self) -> bool:
        return self.on_watts == 0

    def function(self, capacity: float | None) -> PowerFunction:
        full = capacity or self.line_rate or _LINE_RATE_MBPS
        on_watts, slope, idle = self.on_watts, self.load_watts / full, full * _RESIDUE
        return lambda load: on_watts + slope * load if load > idle else 0.0


class Switch(Struct, frozen=True, tag="switch", array_like=True):
    """A port of an OpenFlow switch, whatever its load, and the switch itself while any port or flow needs it.

    The NEC PF5240 of Petrosino et al., "Dynamic Management of Forwarding Rules in a T-SDN Architecture with Energy
    and Bandwidth Constraints", section 2.
    """

    port_watts: float = 0.52
    switch_watts: float = 118.30
    rule_watts: float = 20e-6
    packet_watts: float = 711e-6
    concave: ClassVar[bool] = False
    convex: ClassVar[bool] = True
    in_watts: ClassVar[bool] = True

    def function(self, capacity: float | None) -> PowerFunction:
        return lambda load: self.port_watts

    def chassis(self, rules: int | None) -> float:
        """An awake switch without its ports. One that has a controller, and so `rules`, also answers its poll."""
        return self.switch_watts + (0.0 if rules is None else rules * self.rule_watts + self.packet_watts)


class Ports(Struct, frozen=True, tag="ports", array_like=True):
    """One direction of a link between real routers, as `--equipment` gives it: `idle_watts` + `load_watts`·load.

    `idle_watts` are the ports and optics at the sending end. `load_watts` is what one unit of load costs at both ends.
    """

    idle_watts: float
    load_watts: float
    concave: ClassVar[bool] = False
    convex: ClassVar[bool] = True
    in_watts: ClassVar[bool] = True

    def function(self, capacity: float | None) -> PowerFunction:
        idle_watts, load_watts = self.idle_watts, self.load_watts
        return lambda load: idle_watts + load_watts * load


Curve = Polynomial | Eee | OnOff | Switch | Ports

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


def standby_power(curve: Curve, capacity: float | None) -> float:
    """What a link draws that a controller keeps awake with no load, and so what putting it to sleep saves."""
    return curve.on_watts if isinstance(curve, OnOff) else max(curve.function(capacity)(0.0), 0.0)


def awake_curve(curve: Curve, capacity: float | None) -> PowerFunction:
    """`curve` for a link that draws its standby power until it is put to sleep, even with no load."""
    function, standby = curve.function(capacity), standby_power(curve, capacity)
    return (lambda load: function(load) or standby) if isinstance(curve, OnOff) else function


def link_power(curve: Curve, capacity: float | None) -> PowerFunction:
    """The power of a link as a function of its load: `curve` up to `capacity`, infinite above it."""
    within = curve.function(capacity)
    if capacity is None:
        return within
    limit = load_limit(capacity)
    return lambda load: within(load) if load <= limit else math.inf
