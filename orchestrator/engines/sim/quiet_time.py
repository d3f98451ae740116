"""When `sim` may skip time in which the routers would only send hellos and refresh their paths."""

import math
from collections.abc import Collection

from nodeagent.core.hooks import is_overridden
from nodeagent.core.protocol import find_protocol
from nodeagent.core.router import Router
from orchestrator.conductor.conductor import Conductor
from orchestrator.model.family import family

# A shorter gap holds too few hellos to be worth skipping.
SHORTEST_SKIP_SECONDS = 2.0


def can_skip(conductor: Conductor) -> bool:
    """A plug-in may count hello rounds to measure time, unless it has them from a built-in protocol as they are."""
    name = conductor.world.settings.protocol
    is_known = conductor.kind.routed_by_igp or bool(family(name))
    return conductor.kind.stands_still and is_known and not is_overridden(find_protocol(name).hello_round)


def is_quiet(conductor: Conductor, now: float) -> bool:
    """Whether an idle lab has something to wait for, and no hello could tell a router anything new until then."""
    world = conductor.world
    if any(world.losses.values()):
        return False
    if conductor.finished:
        return conductor.next_deadline(now) is not None
    # With no IGP to tell it, a port that wakes towards a silent failure finds that out only from its hellos.
    return conductor.kind.routed_by_igp or not any(world.failed_links.values())


def seconds_to_first_timer(routers: Collection[Router], own_now: float) -> float:
    """Of those that are not routine. `own_now` is the routers' time."""
    return min((router.clock.next_urgent_deadline() for router in routers), default=math.inf) - own_now
