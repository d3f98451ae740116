"""How many members a port needs: for its own load, and for the plan's bounds on what it may have to carry."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from nodeagent.core.port import Port
from nodeagent.protocols.guard.plan import Bound, Needs
from nodeagent.protocols.guard.reports import Report

# A load that is exactly at the limit may be rounded to just above it.
_ROUNDING = 1e-9


class MembersNeeded(NamedTuple):
    """So many members, for this reason. It is false in `fits` if the port has too few."""

    members: int
    reason: str
    fits: bool = True


def for_load(port: Port, load: float, limit: float, case: str) -> MembersNeeded:
    """`limit` is a share of the capacity, and `case` says in a few words what load it is."""
    share = _in_members(port, load)
    members = _members(port, share / limit)
    return MembersNeeded(min(members, port.members), f"{case} {share:.0%} of one member", members <= port.members)


def for_bounds(
    port: Port, needs: Needs, reports: Mapping[str, Report], limit: float, own: int, case: str
) -> MembersNeeded:
    """`own` members are awake anyway, and `case` says when the bounds apply, as in "with the next link off, "."""
    most, fits = min(needs.fewest, port.members), True
    worst: tuple[Bound, float] | None = None
    # Those that lose a member come last, since they count only if the others leave more than one awake.
    for bound in sorted(needs.bounds, key=lambda bound: bound.lost):
        if bound.lost >= max(most, own):
            continue
        share = _in_members(port, _load(bound, reports))
        members = _members(port, share if bound.failure else share / limit) + bound.lost
        fits &= members <= port.members or bound.as_today
        if members > most and (most < port.members or not bound.as_today):
            most, worst = min(members, port.members), (bound, share)
    if not worst:
        return MembersNeeded(most, f"the plan keeps {most} awake", fits)
    failure = f"if {worst[0].failure} failed, " if worst[0].failure else ""
    return MembersNeeded(most, f"{case}{failure}it could send {worst[1]:.0%} of one member", fits)


def _in_members(port: Port, load: float) -> float:
    capacity = port.config.capacity
    return load * port.members / capacity if capacity else 0.0


def _members(port: Port, share: float) -> int:
    return max(math.ceil(min(share - _ROUNDING, port.members + 1)), 1)


def _load(bound: Bound, reports: Mapping[str, Report]) -> float:
    try:
        return sum(term.factor * reports[term.router].loads[term.neighbour][term.inbound] for term in bound.terms)
    except KeyError:
        return math.inf
