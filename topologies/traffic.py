"""Generated traffic: what `--traffic` names."""

import itertools
import random

from topologies.errors import InputError, unknown
from topologies.model import Demand, Network
from topologies.quantities import parse_count

# The mean rate of a generated flow. It is well above 1, below which the log curve is flat.
FLOW_RATE = 10.0

_MOST_FLOWS = 1_000_000
_FULL_MESH_UP_TO = 20
_FLOWS_PER_ROUTER = 5


def default_traffic(network: Network) -> str:
    """A full mesh on a small network; on a larger one, traffic that grows only in step with it."""
    routers = len(network.nodes)
    return "full-mesh" if routers <= _FULL_MESH_UP_TO else f"random:{_FLOWS_PER_ROUTER * routers}"


def generate(network: Network, kind: str, seed: int) -> tuple[Demand, ...]:
    """The demands of the pattern `kind` on `network`."""
    names = [node.name for node in network.nodes if not node.segment]
    pairs = len(names) * (len(names) - 1)
    rng = random.Random(f"traffic {seed}")
    if kind == "none":
        return ()
    if kind.partition(":")[0] == "random":
        count = parse_count(kind.partition(":")[2], "N in random:N", least=1, most=_MOST_FLOWS)
        if count > pairs:
            raise InputError(f"{kind} asks for more flows than the {pairs} router pairs of {network.name}")
        return _random_pairs(names, count, rng)
    if kind not in ("full-mesh", "gravity"):
        raise unknown("traffic", kind, ["full-mesh", "gravity", "random:N", "none"])
    if pairs > _MOST_FLOWS:
        raise InputError(f"{kind} traffic on {network.name} would be {pairs} flows; use random:N")
    if kind == "gravity":
        return _gravity(network, rng)
    return tuple(Demand(a, b, FLOW_RATE) for a, b in itertools.permutations(names, 2))


def _random_pairs(names: list[str], count: int, rng: random.Random) -> tuple[Demand, ...]:
    others = len(names) - 1
    demands = []
    for index in sorted(rng.sample(range(len(names) * others), count)):
        source, target = divmod(index, others)
        rate = rng.randint(1, 2 * int(FLOW_RATE) - 1)
        demands.append(Demand(names[source], names[target + (target >= source)], float(rate)))
    return tuple(demands)


def _gravity(network: Network, rng: random.Random) -> tuple[Demand, ...]:
    """Each pair's rate is proportional to the product of its routers' masses: degree times a random factor."""
    mass = {name: max(len(links), 1) * rng.uniform(0.5, 1.5) for name, links in network.adjacency.items()}
    mass = {name: value for name, value in mass.items() if name not in network.segments}
    pull = {(a, b): mass[a] * mass[b] for a, b in itertools.permutations(mass, 2)}
    total = sum(pull.values())
    return tuple(Demand(a, b, FLOW_RATE * len(pull) * value / total) for (a, b), value in pull.items())
