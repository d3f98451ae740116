"""The two layers of an IP-over-fibre network: fibres between nodes, and logical links between their routers."""

from msgspec.structs import replace

from topologies.errors import InputError, unknown
from topologies.loading import read_network
from topologies.model import Network


def read_layers(
    physical: str | Network,
    logical: str | Network,
    seed: int = 1,
    *,
    physical_format: str | None = None,
    logical_format: str | None = None,
    area: int | str | None = None,
) -> tuple[Network, Network]:
    """Both networks, with each router at the position of its node. `logical` may also be `random:DEGREE`."""
    fibres = _wired(physical, seed, physical_format)
    if isinstance(logical, str) and logical.startswith("random:"):
        from topologies.bridgeless import random_over

        return fibres, random_over(fibres, logical.removeprefix("random:"), seed)
    links, nodes = _wired(logical, seed, logical_format, area), {node.name: node for node in fibres.nodes}
    if strangers := [node.name for node in links.nodes if node.name not in nodes]:
        others = f" (the first of {len(strangers)})" if len(strangers) > 1 else ""
        cause = unknown("node", strangers[0], nodes)
        raise InputError(f"a router of {links.name}{others} is not in {fibres.name}: {cause}")
    return fibres, replace(links, nodes=tuple(nodes[node.name] for node in links.nodes), geographic=fibres.geographic)


def _wired(given: str | Network, seed: int, format: str | None, area: int | str | None = None) -> Network:
    network = read_network(given, seed=seed, format=format, area=area) if isinstance(given, str) else given
    if network.radio:
        raise InputError(f"{network.name} is a mobile network, and has no fibres; name a wired one")
    return network
