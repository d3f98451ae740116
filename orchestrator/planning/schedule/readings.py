"""A schedule on a network whose parallel cables are read otherwise than when it was made."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from orchestrator.planning.schedule.model.timetable import Counts, Schedule
from orchestrator.schema.schedule import Slot
from topologies.cables import Cable, IgpLink
from topologies.errors import InputError
from topologies.model import Pair, undirected


def over_links(schedule: Schedule, links: tuple[IgpLink, ...]) -> Schedule:
    """The same cables awake, where they make up these other `links` of the same network."""
    states: defaultdict[tuple[Pair, Cable], list[Counts]] = defaultdict(list)
    for link, awake in zip(schedule.links, schedule.awake, strict=True):
        for member, cable in enumerate(link.cables):
            states[link.ends, cable].append(awake > member)
    rows = [sum(states[link.ends, cable].pop(0) for cable in link.cables) for link in links]
    return dataclasses.replace(schedule, links=links, awake=np.array(rows, np.int16))


def awake_members(links: Sequence[IgpLink], steps: Sequence[Slot], file: str, network: str) -> Counts:
    """`[link, step]`, from the steps of a saved schedule. A link that they do not name stays awake.

    An entry that names only its routers stands for the cheapest links between them, which the first schedules took
    for one bundle. Its members are given to those in turn.
    """
    between: defaultdict[Pair, list[int]] = defaultdict(list)
    for row, link in enumerate(links):
        between[link.ends].append(row)
    named = {(link.ends, link.name): [row] for row, link in enumerate(links)}
    for ends, rows in between.items():
        cheapest = min(links[row].weights for row in rows)
        named[ends, ""] = [row for row in rows if links[row].weights == cheapest]
    awake = np.array([[len(link.cables)] * len(steps) for link in links], np.int16)
    for slot, step in enumerate(steps):
        for entry in step["awake"]:
            name = f"{entry['from']} – {entry['to']}" + (f" ({entry['link']})" if entry.get("link") else "")
            if not (rows := named.get((undirected(entry["from"], entry["to"]), entry.get("link", "")), [])):
                raise InputError(f"{file} is for another network: {network} has no link {name}")
            if (count := entry["members"]) > (members := sum(len(links[row].cables) for row in rows)):
                raise InputError(f"{file} has {count} members of {name} awake, but that link has {members}")
            for row in rows:
                awake[row, slot] = min(count, len(links[row].cables))
                count -= int(awake[row, slot])
    return awake
