"""Splits a move of some flows into each router's part in it."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from msgspec import Struct

from nodeagent.core.messages import FlowKey, Path, Rate
from nodeagent.protocols.forager.reservations import Change, Turns


class Shift(Struct, frozen=True, array_like=True):
    """One flow's part in a move."""

    flow: FlowKey
    rate: Rate
    old: Path
    new: Path
    # A flow that takes the room of others switches after them, in a later turn.
    turn: int = 0


class Stop(Struct, frozen=True, array_like=True):
    """One router's part in a move. A plan lists its stops as a tree, each after its `parent`."""

    router: str
    parent: str
    # Neighbour → the changes on the link to it.
    links: dict[str, tuple[Change, ...]]
    # The flows that start at this router.
    shifts: tuple[Shift, ...]


def make_plan(root: str, shifts: Sequence[Shift], *, with_sources: bool) -> tuple[Stop, ...]:
    """The smallest tree, along the flows' own paths, from `root` to every router whose load or flow changes."""
    changes: defaultdict[str, defaultdict[str, list[Change]]] = defaultdict(lambda: defaultdict(list))
    own: defaultdict[str, list[Shift]] = defaultdict(list)
    near: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for shift in shifts:
        old, new = dict.fromkeys(pairwise(shift.old)), dict.fromkeys(pairwise(shift.new))
        for a, b in old | new:
            near[a][b] = near[b][a] = None
            if ((a, b) in old) != ((a, b) in new):
                changes[a][b].append((shift.flow, shift.rate if (a, b) in new else -shift.rate))
        if with_sources:
            own[shift.flow[0]].append(shift)
    parents = {root: root}
    order = [root]
    for router in order:
        for other in near[router]:
            if other not in parents:
                parents[other] = router
                order.append(other)
    needed = {root, *changes, *own}
    for router in reversed(order):
        if router in needed:
            needed.add(parents[router])
    return tuple(
        Stop(name, parents[name], {to: tuple(link) for to, link in changes[name].items()}, tuple(own[name]))
        for name in order
        if name in needed
    )


def turns_of(shifts: Sequence[Shift]) -> Turns:
    last = max(shift.turn for shift in shifts)
    return (
        tuple(tuple(shift.flow for shift in shifts if shift.turn == turn) for turn in range(last + 1)) if last else ()
    )


def branches(plan: tuple[Stop, ...]) -> dict[str, list[Stop]]:
    """The rest of `plan`, split by the neighbour of its first router through which each stop is reached."""
    split: dict[str, list[Stop]] = {}
    branch_of: dict[str, list[Stop]] = {}
    for stop in plan[1:]:
        branch = split.setdefault(stop.router, []) if stop.parent == plan[0].router else branch_of[stop.parent]
        branch.append(stop)
        branch_of[stop.router] = branch
    return split
