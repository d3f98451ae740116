"""What a report or a plan says of a link beyond its load."""

from typing import Any, cast

from orchestrator.schema.network import LinkDetails
from topologies.model import Link, Network


def link_details(network: Network, link: Link) -> LinkDetails:
    """`members`, and those of the weight, the length and the ports' names that are known."""
    back = network.adjacency[link.target].get(link.source)
    details = {
        "members": link.members,
        "weight": link.weight,
        "length": link.length,
        "source_ports": list(link.ports) or None,
        "target_ports": list(back.ports if back else ()) or None,
    }
    return cast(LinkDetails, {key: value for key, value in details.items() if value is not None})


def awake_capacity(row: dict[str, Any]) -> float | None:
    """What the awake members of a report's link can carry. None is unlimited."""
    capacity: float | None = row["capacity"]
    return capacity * row["awake_members"] / row["members"] if capacity and "awake_members" in row else capacity
