"""What a verdict takes for granted about the user's network, and which links a schedule could not have off."""

import itertools
from collections.abc import Sequence

import numpy as np

from orchestrator.planning.schedule.checker import Checker
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from orchestrator.planning.schedule.model.timetable import Piece, Schedule
from orchestrator.planning.schedule.proof.estimate import EstimatedSeries
from orchestrator.planning.schedule.readings import over_links
from orchestrator.planning.schedule.runbook.costs import IGP_NAMES, IgpCosts
from orchestrator.planning.schedule.verdict import Verdict, name_of
from orchestrator.schema.schedule import ParallelCables, Proof
from orchestrator.text.lists import some
from topologies.cables import IgpLink, igp_links, undecided_pairs
from topologies.model import Network
from topologies.series import Series


def other_reading(
    network: Network, series: Series, schedule: Schedule, pieces: Sequence[Piece], limits: ScheduleLimits
) -> ParallelCables | None:
    """Where the file leaves it open what parallel cables are, the same ports judged as if they were the other thing."""
    if not (pairs := undecided_pairs(network)):
        return None
    links = igp_links(network, "routed" if limits.parallel == "bundle" else "bundle", limits.igp)
    other, checker = over_links(schedule, links), Checker(series, links, limits.kinds)
    measured, whole = checker.measure(checker.awake_in(other, pieces), pieces), checker.measure_whole(pieces)
    times = [series.times.label(piece.start) for piece in pieces]
    broken = Verdict(other, limits, checker.outages, measured, whole, times).broken()
    return {"taken_as": limits.parallel, "between": [list(pair) for pair in pairs], "broken_otherwise": broken}


def proof_of(series: Series) -> Proof | None:
    """What a verdict from loads rests on."""
    if not isinstance(series, EstimatedSeries):
        return None
    counters = series.counters
    return {
        "unknown_links": counters.unknown_links,
        "routers_with_totals": counters.routers_with_totals,
        "warnings": list(series.warnings),
        "with_matrix": None,
    }


def assumptions(network: Network, schedule: Schedule, limits: ScheduleLimits, series: Series) -> list[str]:
    links, said = schedule.links, []
    if isinstance(series, EstimatedSeries):
        said.append("the loads were measured with everything awake and under these costs, and no counter reads too low")
        if series.counters.routers_with_totals:
            said.append("where a router's totals are used, the counters cover all its edge ports")
    said += network_assumptions(network, links)
    said.append("traffic is steady within a step, and follows the IGP's shortest paths with no tunnels")
    said.append("one thing fails at a time, and is judged once the IGP has converged, with no port woken")
    if "risk" in limits.kinds and not any(cable.risks for link in links for cable in link.cables):
        said.append("no cables share a risk, since the file has no `risks` for any")
    return said


def network_assumptions(network: Network, links: Sequence[IgpLink]) -> list[str]:
    said = []
    if any(len(link.cables) > 1 for link in links):
        said.append("a bundle spreads its traffic evenly, and keeps its cost and stays up while one member is awake")
    if guessed := [name_of(link) for link in links if not link.own_weights]:
        which = "any link" if len(guessed) == len(links) else some(guessed)
        said.append(f"the routers have the costs that were assumed, since the file's own are not used for {which}")
    if network.igp:
        said.append("traffic from and to other areas keeps its border routers, whatever sleeps")
    if network.overloaded:
        said.append(f"no traffic passes through {some(sorted(network.overloaded))}, even where no other way is left")
    if network.segments:
        said.append("a segment is one next hop, however many of its routers lie on equal-cost paths")
    return said


def undrainable_notes(schedule: Schedule, limits: ScheduleLimits) -> list[str]:
    """The links that are on when the most are off, and whose traffic no legal cost would move away then."""
    costs, is_off = IgpCosts(schedule.links, limits.igp), schedule.awake == 0
    off = set(np.flatnonzero(is_off[:, is_off.sum(axis=0).argmax()]).tolist())
    stuck = [
        name_of(schedule.links[link])
        for link in itertools.compress(itertools.count(), ~is_off.any(axis=1))
        if any(link in costs.undrainable(others | {link}) for others in (set[int](), off))
    ]
    why = f"the way round costs no less than {IGP_NAMES[costs.igp]}'s highest cost, {costs.drained:,}"
    return [f"links that cannot be drained stay awake, because {why}: {some(stuck, 12)}"] * bool(stuck)
