"""What a report or a plan says of a link beyond its load."""

from typing import cast

from orchestrator.schema import report
from orchestrator.schema.network import LinkDetails
from orchestrator.schema.schedule import QuietLink
from topologies.link import Link, optional_values
from topologies.model import Network


def link_details(network: Network, link: Link) -> LinkDetails:
    back = network.adjacency[link.target].get(link.source)
    ends = {"source_ports": link.ports, "target_ports": back.ports if back else ()}
    values = {"members": link.members, **optional_values(link), **{key: ports for key, ports in ends.items() if ports}}
    if count := network.parallel_links.get((link.source, link.target)):
        values["next_hops"] = count
    # mypy cannot follow the declaration of the attributes; a test checks that `LinkDetails` has a key for each.
    return cast(LinkDetails, {key: list(value) if isinstance(value, tuple) else value for key, value in values.items()})


def awake_capacity(row: report.Link | QuietLink) -> float | None:
    """What the awake members of a report's link can carry. None is unlimited."""
    capacity = row["capacity"]
    return capacity * row["awake_members"] / row["members"] if capacity and "awake_members" in row else capacity
