"""What is said of a network as it was read: in the rows of links, and by `inspect`, `catalog` and `equipment`."""

from typing import NotRequired, TypedDict


class LinkDetails(TypedDict):
    """What a report or a plan says of a link beyond its load. A key is left out where the value is not known."""

    members: int  # How many equal ports are bundled
    weight: NotRequired[float]  # Its cost in the IGP
    length: NotRequired[float]  # In km
    source_ports: NotRequired[list[str]]  # The interfaces at `from`: one for the whole bundle, or one for each member
    target_ports: NotRequired[list[str]]  # The same at `to`
