"""What can fail in a network, as the cables that each failure takes, and what a link can carry without those."""

import math
from collections import defaultdict
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from orchestrator.planning.schedule.model.ecmp import Floats
from orchestrator.schema.schedule import FailureKind
from topologies.cables import IgpLink


class Outage(NamedTuple):
    """One failure. The `subject` is the number of the link, or the name of the router or of the shared-risk group."""

    kind: FailureKind
    subject: int | str
    # A link's number → those of its members that fail, counted from 0.
    cables: Mapping[int, Collection[int]]


def outages_of(links: Sequence[IgpLink], kinds: Container[FailureKind]) -> list[Outage]:
    return [outage for outage in _outages(links) if outage.kind in kinds]


def capacities(link: IgpLink, lost: Container[int] = ()) -> Floats:
    """`[direction, awake members]`, which is 0 where all of those are `lost`. Each counts as the slowest."""
    works = np.array([member not in lost for member in range(len(link.cables))])
    speeds = np.array([[speed or math.inf for speed in cable.capacity] for cable in link.cables]).T
    slowest, working = np.minimum.accumulate(np.where(works, speeds, np.inf), axis=1), np.cumsum(works)
    return np.pad(np.where(working > 0, slowest, 0.0) * working, ((0, 0), (1, 0)))


def _outages(links: Sequence[IgpLink]) -> Iterator[Outage]:
    routers: defaultdict[str, dict[int, range]] = defaultdict(dict)
    risks: defaultdict[str, dict[int, set[int]]] = defaultdict(dict)
    for number, link in enumerate(links):
        members, speeds = range(len(link.cables)), set()
        for member, cable in enumerate(link.cables):
            # The first cable of each speed is awake whenever another is, and losing either does the same.
            if cable.capacity not in speeds:
                speeds.add(cable.capacity)
                yield Outage("cable", number, {number: (member,)})
            for risk in cable.risks:
                risks[risk].setdefault(number, set()).add(member)
        yield Outage("link", number, {number: members})
        for end in link.ends:
            routers[end][number] = members
    yield from (Outage("router", name, routers[name]) for name in sorted(routers))
    yield from (Outage("risk", name, risks[name]) for name in sorted(risks))
