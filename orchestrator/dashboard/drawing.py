"""What the page needs once for a lab: which controls it has, and where its routers stand."""

from typing import Any

from orchestrator.conductor.journey import can_follow
from orchestrator.conductor.kind import LabKind
from orchestrator.conductor.report import lightpath_rows
from topologies.model import Network

_PLANE_GAP = 1.15


def features(kind: LabKind) -> dict[str, Any]:
    world = kind.world
    return {
        "packets": kind.packet_accounts is not None,
        "controls": kind.controls() + ["follow"] * can_follow(world.settings.protocol),
        "controller": kind.controller is not None,
        "sleep": world.settings.sleep,
        **({"igp": True} if kind.routed_by_igp else {}),
        "equipment": world.network.equipment is not None,
        **({"radio": {"range": kind.medium.radio.range, "area": kind.medium.area}} if kind.medium else {}),
    }


def drawing(network: Network) -> dict[str, Any]:
    """Over fibres there are two planes, with each router straight above its site."""
    from topologies.layout import layout

    if network.radio:
        # Positions and links come with each view.
        return {"routers": [{"name": name, "x": 0, "y": 0} for name in network.adjacency], "links": []}
    optical = network.optical
    places = layout(optical.as_network() if optical else network)
    lift = _PLANE_GAP * (max(y for _, y in places.values()) or 0.3) if optical else 0.0
    routers = [{"name": name, "x": places[name][0], "y": places[name][1] + lift} for name in network.adjacency]
    if not optical:
        return {"routers": routers, "links": network.pairs}
    sites = [{"name": name, "x": x, "y": y} for name, (x, y) in places.items()]
    below = {"sites": sites, "fibers": optical.fibres, "lightpaths": lightpath_rows(optical)}
    return {"routers": routers, "links": network.pairs, "optical": below}
