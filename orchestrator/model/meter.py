"""What a network draws, and how much traffic it loses, at given loads."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import TypeVar

from orchestrator.schema.sleep import Optics
from topologies.equipment import Equipment
from topologies.model import Network, Pair
from topologies.port_watts import link_watts
from topologies.power import Switch, link_power, load_limit, standby_power

LinkName = TypeVar("LinkName", bound=Hashable)


class Meter:
    """Gives the power of each link and router of a network, from the links' curves and its equipment.

    With `standby`, an idle link draws its standby power until it is put to sleep, in the baselines too.
    """

    def __init__(self, network: Network, *, standby: bool = False) -> None:
        self._network = network
        self._standby = standby
        self._curves = {(link.source, link.target): link_power(link.curve, link.capacity) for link in network.links}
        self._switches = {link.source: link.curve for link in network.links if isinstance(link.curve, Switch)}
        # What the optics at the sending end of each link draw.
        equipped = network.links if network.equipment else ()
        self._optics = {(link.source, link.target): link_watts(network, link)[1] for link in equipped}

    def link(self, source: str, target: str, load: float) -> float:
        """Infinite above its capacity. On a radio it is taken as the packets a second that it sends."""
        return load if self._network.radio else self._curves[source, target](load)

    def kept_awake(self, source: str, target: str, load: float) -> float:
        """Under a controller, a link that is awake draws power even while it is idle."""
        link = self._network.adjacency[source][target]
        return self.link(source, target, load) if load else standby_power(link.curve, link.capacity)

    def powered(self, source: str, target: str, load: float, members: int) -> float:
        """With only so many members awake or waking at the sending end."""
        link = self._network.adjacency[source][target]
        if not members:
            return self.asleep(source, target)
        return self.kept_awake(source, target, load) - (link.members - members) * self.member(source, target)

    def chassis(self, name: str, rules: int | None) -> float:
        """Only equipment and the `switch` curve count the routers themselves. `rules` is None without a controller."""
        if self._network.equipment:
            return self._network.chassis_watts(name)
        return self._switches[name].chassis(rules) if name in self._switches else 0.0

    def asleep(self, source: str, target: str) -> float:
        """What the sending end of a sleeping link still draws: its optics, unless they sleep too."""
        equipment = self._network.equipment
        return self._optics[source, target] if equipment and not equipment.of(source).optics_sleep else 0.0

    def member(self, source: str, target: str) -> float:
        """What the sending end of a link saves for each member that sleeps."""
        link = self._network.adjacency[source][target]
        return (standby_power(link.curve, link.capacity) - self.asleep(source, target)) / link.members

    def wake_seconds(self, a: str, b: str) -> float:
        """That of the slower end."""
        equipment = self._network.equipment
        return max(equipment.of(end).wake_seconds for end in (a, b)) if equipment else Equipment().wake_seconds

    def all_awake(self, working: Mapping[str, Collection[str]], loads: Mapping[Pair, float]) -> float:
        """The power of these routers and of their links to these neighbours, with no controller."""
        link = self.kept_awake if self._standby else self.link
        links = (link(a, b, loads.get((a, b), 0.0)) for a, others in working.items() for b in others)
        return math.fsum([*links, *(self.chassis(name, None) for name in working)])

    def optics_off_and_on(self, asleep: Mapping[Pair, int], power: float) -> tuple[float, float] | None:
        """What a network that draws `power` would draw with every sleeping port's optic off, and with every one on.

        `asleep` has the number of sleeping ports at the sending end of each link. None without equipment.
        """
        if not (equipment := self._network.equipment):
            return None
        adjacency = self._network.adjacency
        optics = [(a, ports * self._optics[a, b] / adjacency[a][b].members) for (a, b), ports in asleep.items()]
        off = power - math.fsum(watts for router, watts in optics if not equipment.of(router).optics_sleep)
        return off, off + math.fsum(watts for _, watts in optics)


def saving(power: float, baseline: float) -> float | None:
    """The share of `baseline` by which `power` is below it. None if either is infinite."""
    if 0 < baseline < math.inf and math.isfinite(power):
        return 1 - power / baseline
    return 0.0 if power == baseline == 0 else None


def optics_savings(meter: Meter, asleep: Mapping[Pair, int], power: float, baseline: float) -> Optics:
    """The keys in which a report or a plan gives its power and its saving with the optics off, and on."""
    off, on = meter.optics_off_and_on(asleep, power) or (math.inf, math.inf)
    return {
        "power_optics_off": off if math.isfinite(off) else None,
        "power_optics_on": on if math.isfinite(on) else None,
        "saving_optics_off": saving(off, baseline),
        "saving_optics_on": saving(on, baseline),
    }


def throughput_lost(
    flows: Sequence[tuple[float, Sequence[LinkName]]], capacities: Mapping[LinkName, float | None]
) -> float:
    """The share of the traffic that does not get through, from each flow's rate and links.

    An overloaded link cuts all its flows in proportion, and a flow suffers its worst link. One with no links is lost.
    """
    loads: defaultdict[LinkName, float] = defaultdict(float)
    for rate, links in flows:
        for link in links:
            loads[link] += rate
    passed = {
        link: (capacities[link] or 0) / load for link, load in loads.items() if load > load_limit(capacities[link])
    }
    lost = math.fsum(rate * (1 - min((passed.get(link, 1.0) for link in links), default=0.0)) for rate, links in flows)
    return lost / math.fsum(rate for rate, _ in flows) if lost else 0.0
