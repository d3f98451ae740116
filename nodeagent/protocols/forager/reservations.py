"""The changes of load that are reserved on a router's links, and what a further move would cost."""

import math
from collections import defaultdict
from collections.abc import Iterable

from msgspec import Struct

from nodeagent.core.messages import FlowKey
from nodeagent.core.port import Port
from nodeagent.protocols.overrides import POWER, LinkCosts

# (flow, change of load): positive where the flow joins the link, negative where it leaves.
Change = tuple[FlowKey, float]
# The flows of a move that switch in each turn. It is empty if they all switch at once.
Turns = tuple[tuple[FlowKey, ...], ...]

# A gain under this share of the power that a move shifts is not worth a change of route.
_LEAST_GAIN = 0.001


class Quote(Struct, frozen=True, array_like=True, gc=False):
    """The worst-case effect of a move on a set of links."""

    power: float = 0.0
    # The change in load above capacity. It is never positive: such a move is refused.
    overload: float = 0.0
    # The power saved on the links that lose load, against which a gain is judged to be worth a move.
    shed: float = 0.0
    # The credit that the routers have set aside for the move.
    credit: float = 0.0
    refused: bool = False
    # Other moves were under way on these links.
    crowded: bool = False

    def __add__(self, other: "Quote") -> "Quote":
        return Quote(
            self.power + other.power,
            self.overload + other.overload,
            self.shed + other.shed,
            self.credit + other.credit,
            self.refused or other.refused,
            self.crowded or other.crowded,
        )

    @property
    def saving(self) -> float:
        """No saving of power counts as much as relieving an overload."""
        return math.inf if self.overload < 0 else -self.power

    def pays(self, allowance: float) -> bool:
        """Whether the move relieves an overload, or adds clearly less power than both `allowance` and the credit."""
        budget = min(allowance, self.credit) - _LEAST_GAIN * self.shed
        return not self.refused and (self.overload < 0 or self.power < budget)


REFUSED = Quote(refused=True)


# (move, flow) → its change of load on one link.
_Reserved = dict[tuple[int, FlowKey], float]


class Reservations:
    """Reserves the changes of load of the moves under way, and quotes a price for each further move.

    A move is priced as if the moves ahead of it on the link will turn out in whichever way is worst for it.
    So however many move at once, and whichever of them go through, a link's power changes by no more than the sum
    of its quotes, and its load stays within capacity.
    """

    def __init__(self, costs: LinkCosts = POWER) -> None:
        self._curve = costs.curve
        # Flow → its reservations, each as the move, the link, and whether the flow joins that.
        self._by_flow: dict[FlowKey, list[tuple[int, Port, bool]]] = {}
        # Neighbour → the changes reserved on the link to it: those that leave, and those that join.
        self._by_neighbour: defaultdict[str, tuple[_Reserved, _Reserved]] = defaultdict(lambda: ({}, {}))

    def quote(self, port: Port, changes: tuple[Change, ...], *, alone: bool = False, turns: Turns = ()) -> Quote:
        """The price of `changes`; if `alone`, as though no other move were under way."""
        net = joining = 0.0
        for flow, change in changes:
            if (flow in port.flows) == (change > 0):
                return REFUSED
            net += change
            # The flows of a move switch one by one, and those that join may be first.
            if change > 0:
                joining += change
        falls, rises = self._by_neighbour[port.neighbour]
        lowest = highest = port.load
        if crowded := bool(falls or rises) and not alone:
            lowest += sum(falls.values())
            highest += sum(rises.values())
        rise = joining
        if turns:
            # In a swap, a link that is overloaded anyway takes the smaller flows before the larger one has left.
            rise = net if port.load > port.ceiling else _highest_rise(dict(changes), turns)
        if joining and port.closed:
            return REFUSED
        if (rise > 0 and highest + rise > port.ceiling) or (net > 0 and highest + net > port.limit):
            return REFUSED
        curve = self._curve(port)
        power = curve(highest + net if highest + net > 0 else 0.0) - curve(highest)
        if crowded:
            power = max(power, curve(max(lowest + net, 0.0)) - curve(max(lowest, 0.0)))
        overload = max(net, port.limit - lowest) if lowest > port.limit else 0.0
        shed = -power if power < 0 else 0.0
        return Quote(power, overload, shed, 0.0, False, crowded) if math.isfinite(power) else REFUSED

    def highest_load(self, port: Port) -> float:
        """The most that the link can come to carry by the moves under way."""
        return port.load + sum(self._by_neighbour[port.neighbour][1].values())

    def reserve(self, move: int, port: Port, changes: Iterable[Change]) -> None:
        for flow, change in changes:
            self._by_flow.setdefault(flow, []).append((move, port, change > 0))
            self._by_neighbour[port.neighbour][change > 0][move, flow] = change

    def load_changed(self, flow: FlowKey) -> None:
        """Drop the flow's reservations that the links' loads now include."""
        for move, port, joins in self._by_flow.pop(flow, ()):
            self._settle(move, flow, port, joins, done=(flow in port.flows) == joins)

    def release(self, move: int, flow: FlowKey) -> None:
        for held_for, port, joins in self._by_flow.pop(flow, ()):
            self._settle(held_for, flow, port, joins, done=held_for == move)

    def _settle(self, move: int, flow: FlowKey, port: Port, joins: bool, *, done: bool) -> None:
        """Drop a reservation that has been taken off the flow's list, or else put it back."""
        if done:
            self._by_neighbour[port.neighbour][joins].pop((move, flow), None)
        else:
            self._by_flow.setdefault(flow, []).append((move, port, joins))


def _highest_rise(changes: dict[FlowKey, float], turns: Turns) -> float:
    """By how much a link's load can rise at any moment, if in each turn the flows that join it are first."""
    highest = so_far = 0.0
    for flows in turns:
        steps = [changes.get(flow, 0.0) for flow in flows]
        highest = max(highest, so_far + sum(step for step in steps if step > 0))
        so_far += sum(steps)
    return highest
