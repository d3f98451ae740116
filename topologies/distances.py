"""The lengths of links that have none, and `--delays`."""

import math

from msgspec.structs import replace

from topologies.bundles import with_values
from topologies.errors import InputError, unknown
from topologies.model import Link, Network, naming
from topologies.quantities import delay_of

_EARTH_RADIUS_KM = 6371.0088


def with_delays(network: Network, choice: str) -> Network:
    """What `--delays` does."""
    if choice not in ("file", "distance"):
        raise unknown("--delays", choice, ["file", "distance"])
    if choice == "file":
        return network
    network = with_lengths(network, "--delays distance")

    def delayed(link: Link, otherwise: float = 0.0) -> Link:
        length = otherwise if link.length is None else link.length
        return replace(link, delay=delay_of(length), cables=tuple(delayed(cable, length) for cable in link.cables))

    return replace(network, links=tuple(map(delayed, network.links)))


def with_lengths(network: Network, option: str) -> Network:
    """Each link that has no length gets the great-circle distance between its routers. `option` needs them all."""
    places = {node.name: node.position for node in network.nodes if node.position and network.geographic}

    def measured(link: Link) -> Link:
        a, b = sorted((link.source, link.target))
        if a not in places or b not in places:
            raise InputError(
                f"{option} needs every link's length, but the one between {a!r} and {b!r} has none; "
                "give it a length in km, or its routers a longitude and latitude"
            )
        return with_values(link, length=round(_great_circle(places[a], places[b]), 3))

    missing = [(link.source, link.target) for link in network.links if link.length is None]
    links = tuple(measured(link) if link.length is None else link for link in network.links)
    note = f"links with no length, given the great-circle distance between their routers: {len(missing) // 2}"
    return replace(network, links=links).noting(naming(note, missing)) if missing else network


def _great_circle(a: tuple[float, float], b: tuple[float, float]) -> float:
    (lon_a, lat_a), (lon_b, lat_b) = map(math.radians, a), map(math.radians, b)
    north, east = math.sin((lat_b - lat_a) / 2) ** 2, math.sin((lon_b - lon_a) / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(north + math.cos(lat_a) * math.cos(lat_b) * east, 1.0)))
