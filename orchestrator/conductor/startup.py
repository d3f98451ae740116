"""The phases in which a lab starts, and when each is over."""

import enum

from orchestrator.conductor.convergence import EPSILON, Convergence
from orchestrator.conductor.kind import LabKind

_JOINING_QUIET_SECONDS, _ROUTING_QUIET_SECONDS = 0.1, 1.0
# A phase that makes no progress for this long is ended, so that one missing router or one very lossy link does not
# hold up the rest.
_PATIENCE_SECONDS, _BUSY_PATIENCE_SECONDS = 20.0, 120.0


class Phase(enum.StrEnum):
    """A lab starts in steps, so that its history begins at exactly the shortest paths."""

    JOINING = "joining"  # routers connect and learn their distances, with no traffic
    ROUTING = "routing"  # flows get their first paths, with the ants held back
    RUNNING = "running"


def next_phase(phase: Phase, kind: LabKind, convergence: Convergence, now: float, *, protocol_failed: bool) -> Phase:
    """The phase that a starting lab should be in now, which may be the same one."""
    quiet_for = now - convergence.changed_at + EPSILON
    busy = (phase is Phase.ROUTING and kind.busy) or convergence.any_router_busy()
    stuck = bool(kind.world.running) and quiet_for >= (_BUSY_PATIENCE_SECONDS if busy else _PATIENCE_SECONDS)
    # After an error in a plug-in, the routes that are missing are unlikely to come.
    stuck = stuck or (protocol_failed and quiet_for >= _JOINING_QUIET_SECONDS)
    if phase is Phase.JOINING:
        joined = quiet_for >= _JOINING_QUIET_SECONDS and convergence.all_joined() and convergence.routers_at_rest()
        if not (joined or stuck):
            return phase
        return Phase.ROUTING if kind.routes_first else Phase.RUNNING
    # Ants start better on settled pheromone, but in a large lab that is not worth a long wait.
    calm = (not busy and convergence.routers_at_rest()) or (
        kind.starts_while_busy and quiet_for >= _ROUTING_QUIET_SECONDS and convergence.all_configured()
    )
    return Phase.RUNNING if stuck or (calm and convergence.all_routed()) else phase


def startup_deadlines(convergence: Convergence) -> list[float]:
    """The times at which a phase may end with no news from the routers."""
    return [convergence.changed_at + _JOINING_QUIET_SECONDS, convergence.changed_at + _PATIENCE_SECONDS]
