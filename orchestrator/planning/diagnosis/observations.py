"""What was seen on each path, and which paths cross which link."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from topologies.model import undirected

Route = tuple[str, ...]
Link = tuple[str, str]


class Alarm(NamedTuple):
    """Whether the monitor of a path reported a failure."""

    path: Route
    raised: bool


class Count(NamedTuple):
    """How many packets were sent along a path, and how many arrived."""

    path: Route
    sent: int
    received: int

    @property
    def loss(self) -> float:
        return (self.sent - self.received) / self.sent


class Observations(NamedTuple):
    """What `locate` is given. A file may hold both kinds."""

    alarms: Sequence[Alarm] = ()
    counts: Sequence[Count] = ()


def links_of(path: Route) -> list[Link]:
    return list(itertools.starmap(undirected, itertools.pairwise(path)))


def crossings(paths: Iterable[Route]) -> dict[Link, Counter[int]]:
    """For each link in order, how often each path crosses it. A round trip does so twice."""
    crossed: dict[Link, Counter[int]] = defaultdict(Counter)
    for index, path in enumerate(paths):
        for link in links_of(path):
            crossed[link][index] += 1
    return dict(sorted(crossed.items()))


def segments(crossed: dict[Link, Counter[int]]) -> list[list[Link]]:
    """The links, with those together that lie on the very same paths. No observation can tell these apart."""
    alike = defaultdict(list)
    for link, paths in crossed.items():
        alike[frozenset(paths.items())].append(link)
    return list(alike.values())


def pooled(counts: Iterable[Count]) -> list[Count]:
    """One count for each path, in whichever direction and however often it was measured."""
    totals: dict[Route, Count] = {}
    for count in counts:
        key = min(count.path, count.path[::-1])
        path, sent, received = totals.get(key, (count.path, 0, 0))
        totals[key] = Count(path, sent + count.sent, received + count.received)
    return [totals[key] for key in sorted(totals)]
