"""What a link-state database says, in the same terms for both protocols and for every maker."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from topologies.link import Igp

ADDRESS = r"\d{1,3}\.\d{1,3}\.\d{1,3}\.\d{1,3}"


class Scope(NamedTuple):
    """The routers of one scope share a database. `area` is OSPF's area as a number, or IS-IS's level as `level-2`."""

    igp: Igp
    instance: str
    area: str


class Adjacency(NamedTuple):
    """What a router says of one of its links. `neighbour` is the key of a router or of a segment."""

    neighbour: str
    cost: int
    to_segment: bool = False
    # The addresses at this end and at the other.
    address: str = ""
    far_address: str = ""
    # The same for the indices of the interfaces.
    ifindex: str = ""
    far_ifindex: str = ""
    mbps: float | None = None


@dataclass
class Router:
    """`name` is its host name if the database has that."""

    name: str
    adjacencies: list[Adjacency]
    overloaded: bool = False


@dataclass
class Area:
    """The live advertisements of one scope."""

    routers: dict[str, Router] = field(default_factory=dict)
    # A segment → the routers that its own advertisement lists. None if those advertisements were not printed.
    segments: dict[str, set[str]] | None = None
    notes: list[str] = field(default_factory=list)


def sections(pattern: re.Pattern[str], text: str) -> Iterator[tuple[re.Match[str], str]]:
    """Each match, and the text from there to the next."""
    marks = list(pattern.finditer(text))
    for mark, following in zip(marks, [*marks[1:], None], strict=False):
        yield mark, text[mark.end() : following and following.start()]


def address_number(address: str) -> int | None:
    if not re.fullmatch(ADDRESS, address):
        return None
    return sum(int(part) << 8 * place for place, part in enumerate(reversed(address.split("."))))


def area_number(area: str) -> str:
    """0.0.0.1 and 1 are one area."""
    return area if (number := address_number(area)) is None else str(number)


def instance_name(process: str, vrf: str) -> str:
    return "/".join(filter(None, (process, "" if vrf in ("default", "master") else vrf)))


def mbps_of(bytes_a_second: str) -> float | None:
    """The protocols carry a bandwidth in single precision, which has only six sound digits."""
    return float(f"{float(bytes_a_second) * 8e-6:.6g}") or None
