"""What a lab knows of its data plane, and the scale between its rates and real ones."""

import math
from collections.abc import Callable

from msgspec import Struct

from nodeagent.core.control import DataPlaneConfig, FrrConfig, Settings
from nodeagent.core.protocol import find_protocol
from nodeagent.kernel.messages import Site
from nodeagent.protocols.distances import DistanceVector
from orchestrator.model.protocols import controller_name, packet_config
from orchestrator.model.world import World
from topologies.errors import InputError, unknown
from topologies.model import Network
from topologies.quantities import MBPS, convert_rate, parse_number

KINDS = ("linux", "frr")
# A small machine forwards this much over a whole path of veth pairs, and has time left for the routers.
_FASTEST_BITS_PER_SECOND = 100e6


class DataPlane(Struct, frozen=True):
    """A data plane that has been built."""

    config: DataPlaneConfig
    # Real bits a second, for each bit a second of the network's rates and capacities.
    scale: float
    sites: dict[str, Site]
    # Whether the kernel can delay packets.
    netem: bool
    # Where FRR routes: what each agent is told of it, and what makes the real links fail as the world's have.
    frr: dict[str, FrrConfig] | None = None
    follow: Callable[[World], None] = lambda world: None


def choose_scale(kind: str | None, scale: float | None, network: Network, settings: Settings) -> float | None:
    """None for a lab with no data plane. Raises `InputError` if this lab cannot have one.

    The default is the largest power of ten, up to 1, at which no link is faster than 100 Mbit/s.
    """
    if kind is None:
        if scale is not None:
            raise InputError("--dataplane-scale is for real packets; add --dataplane linux")
        return None
    if kind not in KINDS:
        raise unknown("data plane", kind, KINDS)
    _check_lab(kind, network, settings)
    if scale is not None:
        return parse_number(scale, "--dataplane-scale", least=1e-30, most=1e12)
    fastest = max((link.capacity or 0.0 for link in network.links), default=0.0) * bits_per_unit(network, 1.0)
    tenths = math.ceil(round(math.log10(max(fastest / _FASTEST_BITS_PER_SECOND, 1.0)), 9))
    return float(f"1e-{tenths}")


def bits_per_unit(network: Network, scale: float) -> float:
    """Rates with no unit are taken for Mbit/s."""
    return float(f"{convert_rate(scale, network.rate_unit or MBPS, 'bps'):.12g}")


def _check_lab(kind: str, network: Network, settings: Settings) -> None:
    if network.radio:
        raise InputError("a data plane needs wired links, and a mobile network has none")
    protocol = settings.protocol
    finds_own_paths = issubclass(find_protocol(protocol), DistanceVector) and not controller_name(protocol)
    if find_protocol(protocol).routed_by_igp:
        if kind != "frr":
            raise InputError(
                f"the protocol {protocol!r} cannot steer real packets, as the IGP routes; use --dataplane frr"
            )
    elif kind == "frr":
        raise InputError(
            f"with --dataplane frr the IGP routes, and {protocol!r} finds its own paths; choose --protocol guard"
            + ", or --dataplane linux" * finds_own_paths
        )
    elif not finds_own_paths:
        raise InputError(
            f"the protocol {protocol!r} cannot steer real packets; choose forager, antnet, spf, "
            "or a plug-in that is built on DistanceVector"
        )
    if packet_config(network, settings):
        raise InputError("a data plane carries real packets in place of the modelled ones; leave out --packet-rate")
