"""How traffic and capacities fit each other, judged by the loads on the shortest paths."""

import math
from collections import defaultdict

from msgspec.structs import replace

from topologies.model import Link, Network, Pair, naming
from topologies.power import Eee, OnOff, load_limit
from topologies.shortest import next_hops

# Leaves room for a detour or a failure, and still lets the capacities matter.
_PEAK_UTILISATION = 0.5
# Routing all demands is not linear in the size of a file, so a mere warning gets no more than this many steps.
_MOST_STEPS = 2_000_000
_LIFT = "--capacity 0 lifts the limits"


def fit_traffic(network: Network) -> Network:
    """Scale generated traffic, whose rates mean nothing, to the network's own capacities."""
    if not any(link.capacity for link in network.links):
        return network
    loads = _shortest_path_loads(network)
    peak = max(loads[link.source, link.target] / link.capacity for link in network.links if link.capacity)
    if not 1e-30 < peak < 1e30:
        return network
    factor = float(f"{_PEAK_UTILISATION / peak:.2g}")
    demands = tuple(replace(demand, rate=demand.rate * factor) for demand in network.demands)
    note = f"generated rates are multiplied by {factor:g}, so that shortest paths fill the fullest link to about half"
    return replace(network, demands=demands).noting(note)


def shortfall(network: Network) -> list[str]:
    """A warning if the capacities cannot, or may not, carry the demands."""
    if not any(link.capacity for link in network.links):
        return []
    if cut := _overfull_router(network):
        return [f"the capacities cannot carry the demands: {cut}; {_LIFT}"]
    if len({demand.target for demand in network.demands}) * len(network.links) > _MOST_STEPS:
        return []
    loads = _shortest_path_loads(network)
    overloaded = [(a, b) for (a, b), load in loads.items() if load > load_limit(network.adjacency[a][b].capacity)]
    if not overloaded:
        return []
    cause = f"shortest paths overload {len(overloaded)} of {len(network.links)} link directions"
    return [naming(f"the capacities may not carry the demands: {cause}; {_LIFT}", overloaded)]


def with_line_rates(network: Network) -> Network:
    """Give a rate to the curves that depend on utilisation, where the link has no capacity. It stays unlimited."""
    if not any(map(_needs_line_rate, network.links)):
        return network
    peak = max(_shortest_path_loads(network).values(), default=0.0)
    rate = _round_up(peak / _PEAK_UTILISATION) if peak > 1e-30 else 10_000.0
    links = tuple(
        replace(link, curve=replace(link.curve, line_rate=rate)) if _needs_line_rate(link) else link
        for link in network.links
    )
    note = f"links with no capacity draw power as if their line rate were {rate:g}; --capacity sets a real one"
    return replace(network, links=links).noting(note)


def _needs_line_rate(link: Link) -> bool:
    return link.capacity is None and isinstance(link.curve, Eee | OnOff) and not link.curve.line_rate


def _round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= value)


def _overfull_router(network: Network) -> str:
    """A router whose own traffic exceeds all its links together, which proves that no routing fits."""
    wanted: defaultdict[Pair, float] = defaultdict(float)
    room: defaultdict[Pair, float] = defaultdict(float)
    for demand in network.demands:
        wanted[demand.source, "sends"] += demand.rate
        wanted[demand.target, "receives"] += demand.rate
    for link in network.links:
        room[link.source, "sends"] += link.capacity or math.inf
        room[link.target, "receives"] += link.capacity or math.inf
    for (router, verb), rate in wanted.items():
        if rate > load_limit(room.get((router, verb))):
            return f"{router!r} {verb} {rate:g} over links of {room[router, verb]:g} in all"
    return ""


def _shortest_path_loads(network: Network) -> defaultdict[Pair, float]:
    towards: defaultdict[str, defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))
    for demand in network.demands:
        towards[demand.target][demand.source] += demand.rate
    loads: defaultdict[Pair, float] = defaultdict(float)
    while towards:
        target, carried = towards.popitem()
        for router, hop in reversed(next_hops(network.adjacency, target).items()):
            if router in carried:
                loads[router, hop] += carried[router]
                carried[hop] += carried[router]
    return loads
