"""Which paths to probe, so that any one lossy link can be named."""

import itertools
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from orchestrator.planning.diagnosis.observations import Link, Route, crossings, links_of, segments
from orchestrator.schema.report import Report
from topologies.builder import clean_name
from topologies.errors import InputError, unknown
from topologies.model import undirected

# A router is split into an entry and an exit, so that a flow passes it only once.
_HalfRouter = tuple[str, str]
_SOURCE, _SINK = ("", "source"), ("", "sink")


@dataclass(frozen=True)
class ProbePlan:
    """The paths to probe, the links that none of them covers, and notes for the user."""

    paths: list[Route]
    unprobed: list[Link]
    notes: list[str]


def plan_probes(report: Report, monitors: Sequence[str] | None) -> ProbePlan:
    """For a lab's report. Whether a link is up is not looked at: that is for the probes to find out."""
    is_up = {router["name"]: router["up"] for router in report["routers"]}
    named = set(is_up) if monitors is None else set(map(clean_name, monitors))
    if missing := named - is_up.keys():
        raise unknown("router", min(missing), is_up)
    running = {name for name in named if is_up[name]}
    if len(running) < 2:
        raise InputError("probes need at least two monitors that are up; name them as in --monitors A,B")
    links = {undirected(link["from"], link["to"]) for link in report["links"]}
    asleep = {undirected(link["from"], link["to"]) for link in report["links"] if link["asleep"]}
    paths = probe_paths({(a, b) for a, b in links - asleep if is_up[a] and is_up[b]}, running)
    if not paths:
        raise InputError("no path of awake links joins two monitors, so there is nothing to probe")
    down = sorted(name for name, up in is_up.items() if not up)
    notes = [f"routers that are down: {', '.join(down)}"] if down else []
    return ProbePlan(paths, sorted(links - crossings(paths).keys()), notes)


def probe_paths(links: Collection[Link], monitors: Collection[str]) -> list[Route]:
    """Simple paths between monitors that cover every link, and separate every two links, that any such paths could.

    Each path covers a new link or splits a segment, so there are no more paths than links. They are kept short, because
    a fault hides whatever else is on its paths: between two monitors, a link is probed alone.
    """
    ordered, paths = sorted(links), list[Route]()
    covered: set[Link] = set()
    for link in ordered:
        if link not in covered and (path := _path_through(link, ordered, monitors)):
            paths.append(path)
            covered.update(links_of(path))
    inseparable: set[tuple[Link, Link]] = set()
    while pair := next((pair for pair in _confusable(paths) if pair not in inseparable), None):
        for link, avoided in (pair, pair[::-1]):
            if path := _path_through(link, (other for other in ordered if other != avoided), monitors):
                paths.append(path)
                break
        else:
            inseparable.add(pair)
    return paths


def _confusable(paths: list[Route]) -> Iterable[tuple[Link, Link]]:
    return (pair for segment in segments(crossings(paths)) for pair in itertools.pairwise(segment))


def _path_through(link: Link, links: Iterable[Link], monitors: Collection[str]) -> Route | None:
    """Two paths with no router in common, from the link's ends to monitors: a flow of two units."""
    if all(end in monitors for end in link):
        return link
    onward: dict[_HalfRouter, list[_HalfRouter]] = {_SOURCE: [(end, "in") for end in link], _SINK: []}
    for ends in links:
        for here, there in (ends, ends[::-1]):
            onward[here, "in"] = [(here, "out")]
            onward.setdefault((here, "out"), []).append((there, "in"))
    for monitor in monitors:
        onward[monitor, "out"] = [_SINK]
    residual = {half: list(following) for half, following in onward.items()}
    if not (_augment(residual) and _augment(residual)):
        return None

    def way_from(router: str) -> list[str]:
        way = [router]
        while way[-1] not in monitors:
            out = (way[-1], "out")
            way.append(next(half[0] for half in onward[out] if half not in residual[out]))
        return way

    return (*reversed(way_from(link[0])), *way_from(link[1]))


def _augment(residual: dict[_HalfRouter, list[_HalfRouter]]) -> bool:
    reached_from, queue = {_SOURCE: _SOURCE}, deque([_SOURCE])
    while queue and _SINK not in reached_from:
        for following in residual[half := queue.popleft()]:
            if following not in reached_from:
                reached_from[following] = half
                queue.append(following)
    if _SINK not in reached_from:
        return False
    half = _SINK
    while half != _SOURCE:
        residual[reached_from[half]].remove(half)
        residual[half].append(reached_from[half])
        half = reached_from[half]
    return True
