"""From what a user calls a network to a `Network` that is ready to run."""

from msgspec.structs import replace

from topologies import catalog
from topologies.errors import InputError, did_you_mean, unknown
from topologies.generators import GENERATORS
from topologies.model import Network
from topologies.quantities import parse_curve, parse_number
from topologies.traffic import default_traffic, generate


def load_network(
    name: str,
    *,
    traffic: str | None = None,
    power: str | None = None,
    capacity: str | float | None = None,
    seed: int = 1,
) -> Network:
    """The network `name`, with the options of the command line applied."""
    network = read_network(name)
    if power is not None:
        curve = parse_curve(power)
        network = replace(network, links=tuple(replace(link, curve=curve) for link in network.links))
    if capacity is not None:
        limit = parse_number(capacity, "the capacity") or None
        network = replace(network, links=tuple(replace(link, capacity=limit) for link in network.links))
    if traffic is None and not network.demands:
        traffic = default_traffic(network)
        note = f"{network.name} has no demands of its own: using --traffic {traffic}"
        network = replace(network, notes=(*network.notes, note))
    if traffic is not None:
        network = replace(network, demands=generate(network, traffic, seed))
    return network


def read_network(name: str) -> Network:
    """The network as its source gives it, with no generated traffic."""
    kind, colon, size = name.partition(":")
    if kind in GENERATORS:
        if not size:
            raise InputError(f"the generator {kind!r} needs a size, as in {kind}:8")
        return GENERATORS[kind](size)
    if colon:
        raise unknown("generator", kind, GENERATORS)
    if full_name := catalog.find(name):
        return catalog.load(full_name)
    raise _no_such_network(name)


def _no_such_network(name: str) -> InputError:
    candidates = catalog.names() if "/" in name else [full.partition("/")[2] for full in catalog.names()]
    hint = did_you_mean(name, candidates) or "`antlab catalog` lists the names"
    return InputError(f"unknown network {name!r}; {hint}")
