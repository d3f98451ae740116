"""How parallel links become one bundle, and how the two directions of a link come to agree."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from msgspec.structs import replace

from topologies.adjacencies import Row, bundle_name
from topologies.errors import InputError
from topologies.link import BLANK, INDEPENDENT, Link, optional_values
from topologies.power import CUBIC
from topologies.quantities import parse_count, parse_number, parse_rate

MOST_MEMBERS = 10_000
UNNAMED_PORT = "?"

HIGHER_WEIGHT = "parallel links of a higher weight, which are backups in a schedule and left out of a lab"
AS_SLOWEST = "bundles of unequal ports, in which each counts as the slowest because traffic is split equally"
AS_ONE_PORT = "parallel links of unequal capacity and no weight, taken as one port that sleeps only as a whole"
UNEVEN_MEMBERS = "links whose two directions list different numbers of members, taken as one port"
SOME_NAMES = f"bundles in which only some ports have names, the others shown as {UNNAMED_PORT}"

_COUNT_FIRST = re.compile(r"(?P<members>[1-9]\d*) ?[x×*] ?(?P<rate>(?:\d|OC|STM).*)", re.IGNORECASE)
_COUNT_LAST = re.compile(r"(?P<rate>\d[\d.,]* ?[a-z/]+?) ?[x×*] ?(?P<members>\d+)", re.IGNORECASE)


def split_bundle(written: str) -> tuple[int | None, str]:
    """The members and the rate of each in `2x100G` or `100G x 2`. Any other text comes back with None."""
    bundle = _COUNT_FIRST.fullmatch(written) or _COUNT_LAST.fullmatch(written)
    if not bundle:
        return None, written
    members = parse_count(bundle["members"], "the number of ports in a bundle", least=1, most=MOST_MEMBERS)
    return members, re.sub(r",(?=\d\d?(?!\d))", ".", bundle["rate"])


def parse_capacity(written: str | float, unit: str | None) -> tuple[float | None, int | None]:
    """A whole bundle's capacity in `unit`, where 0 is unlimited, and its members if it is written as in `2x100G`."""
    members, each = split_bundle(written) if isinstance(written, str) else (None, written)
    return parse_rate(each, "the capacity", unit) * (members or 1) or None, members


def check_ports(ports: Sequence[str], members: int) -> None:
    if len(ports) not in (0, 1, members):
        raise InputError(
            f"the link has {members} member{'s' * (members > 1)}, but {len(ports)} port names at one end; "
            "name each member, or only the bundle"
        )


def with_members(link: Link, members: int | None) -> Link:
    """With None, it keeps its members. Names for another number of members no longer hold."""
    if members in (None, link.members):
        return link
    return replace(link, members=members, ports=link.ports if len(link.ports) == 1 else (), cables=())


def used_cables(link: Link) -> Sequence[Link]:
    """The entries that a lab's link is made of."""
    return _cheapest(link.cables) if link.cables else (link,)


def with_values(link: Link, **values: Any) -> Link:
    """`link` and its cables with these values. A capacity is shared among its members.

    A dearer backup keeps its own weight, and its own capacity unless the limit is lifted.
    """
    used = used_cables(link)
    members, least = sum(cable.members for cable in used), used[0].weight or 1.0

    def changed(cable: Link) -> Link:
        own = {key: value for key, value in values.items() if key != "curve"}
        if capacity := own.get("capacity"):
            own["capacity"] = capacity / members * cable.members
        if (cable.weight or 1.0) > least:
            own = {key: value for key, value in own.items() if key not in ("weight", "weight_rule", "lag")}
            own |= {"capacity": cable.capacity} if capacity and cable.capacity else {}
        return replace(cable, **own)

    return replace(link, **values, cables=tuple(map(changed, link.cables)))


def with_cables(there: Link, back: Link, rows: Sequence[Row]) -> Row:
    """The two directions of a merged link, holding the entries that they were merged from."""
    # SNDlib lists links that have no capacity installed.
    rows = [row for row in rows if row[0].capacity != 0 or row[1].capacity != 0]

    def holding(link: Link, side: int) -> Link:
        cables = (_completed(row[side], row[1 - side]) for row in rows)
        bare = (replace(each, source="", target="", curve=CUBIC, capacity=each.capacity or None) for each in cables)
        return replace(link, cables=tuple(bare))

    return (holding(there, 0), holding(back, 1)) if len(rows) > 1 else (there, back)


def paired(there: Sequence[Row], back: Sequence[Row]) -> list[Row] | None:
    """The cables of entries for one direction each, which come with what they imply of the other.

    None if the two lists cannot be matched.
    """
    rows, forward, reverse = [], list(there), [row[::-1] for row in back]
    clues: tuple[Callable[[Row], object], ...] = (
        lambda row: row[0].ports and row[1].ports and (row[0].ports, row[1].ports),
        lambda row: (bundle_name(row[0]), row[0].weight, row[0].capacity),
        lambda row: (row[0].weight,),
        lambda row: (row[0].capacity,),
        lambda row: True,
    )
    for clue in clues:
        waiting: dict[object, list[Row]] = {}
        for row in reversed(reverse):
            waiting.setdefault((clue(row), row[0].members), []).append(row)
        unmatched = []
        for row in forward:
            if clue(row) and (others := waiting.get((clue(row), row[0].members))):
                other = others.pop()
                near, far = row[0].ports or other[0].ports, other[1].ports or row[1].ports
                rows.append((replace(row[0], ports=near), replace(other[1], ports=far)))
            else:
                unmatched.append(row)
        forward, reverse = unmatched, [row for others in waiting.values() for row in reversed(others)]
    # An entry that is left over must be another cable if it is dearer than the others, or names its own ports.
    cheapest = min((side.weight or 1.0 for row in rows for side in row), default=0.0)
    rest = [*forward, *reverse]
    if (forward and reverse) or not all(all(s.ports for s in row) or (row[0].weight or 1.0) > cheapest for row in rest):
        return None
    return [*rows, *rest]


def bundled(links: Sequence[Link], count: Callable[[str], None]) -> Link:
    """Parallel links in one direction as one link. `count` is told each assumption."""
    used = _cheapest(links)
    if len(used) < len(links):
        count(HIGHER_WEIGHT)
    # SNDlib lists links that have no capacity installed.
    used = [link for link in used if link.capacity != 0] or used[:1]
    speeds = [link.capacity / link.members for link in used if link.capacity is not None]
    members = sum(link.members for link in used)
    capacity = sum(link.capacity or 0.0 for link in used) if len(speeds) == len(used) else None
    if speeds and (capacity is None or max(speeds) > min(speeds) * (1 + 1e-9)):
        if any(link.weight or link.ports or link.lag or link.members > 1 for link in links):
            count(AS_SLOWEST)
            capacity = members * min(speeds)
        else:
            count(AS_ONE_PORT)
            members = 1
    combined = {
        field: attribute.combine(values)
        for field, attribute in INDEPENDENT.items()
        if (values := [value for link in used if (value := getattr(link, field)) is not None])
    }
    capacity = capacity and parse_number(capacity, "the capacity of a bundle", most=1e40)
    return replace(used[0], capacity=capacity, members=members, ports=_ports(used, count), **combined)


def merged(rows: Sequence[Row], count: Callable[[str], None]) -> Row:
    """Both directions of the link that a lab makes of these cables."""
    there, back = (bundled(side, count) for side in zip(*rows, strict=True))
    return agreeing(there, back, count), agreeing(back, there, count)


def agreeing(link: Link, back: Link, count: Callable[[str], None]) -> Link:
    """`link` with what only the way `back` states: both directions have the same members and run the same way."""
    if link.members != back.members:
        count(UNEVEN_MEMBERS)
        link = replace(link, members=1, ports=(", ".join(link.ports),) if link.ports else ())
    return _completed(link, back)


def _cheapest(links: Sequence[Link]) -> list[Link]:
    least = min(link.weight or 1.0 for link in links)
    return [link for link in links if (link.weight or 1.0) == least]


def _completed(link: Link, back: Link) -> Link:
    missing = {key: value for key, value in optional_values(back).items() if getattr(link, key) == getattr(BLANK, key)}
    if "weight" in missing:
        missing["weight_rule"] = back.weight_rule
    return replace(link, **missing) if missing else link


def _ports(links: Sequence[Link], count: Callable[[str], None]) -> tuple[str, ...]:
    if len({link.ports for link in links}) == 1 and (len(links[0].ports) < 2 or len(links) == 1):
        return links[0].ports
    if not all(link.ports for link in links):
        count(SOME_NAMES)
    names = (link.ports if len(link.ports) > 1 else (link.ports or (UNNAMED_PORT,)) * link.members for link in links)
    return tuple(name for each in names for name in each)
