"""The report's `limits`: whether the routers keep, at this moment, to each limit that they were given."""

import itertools

from nodeagent.core.messages import DELAY_ROUNDING
from orchestrator.conductor.observer import Observer
from orchestrator.model.bridges import bridges
from orchestrator.model.world import World
from orchestrator.schema.sleep import Limit
from topologies.model import Pair

# Loads are sums of floats, so one that is exactly at its limit may pass it by this factor.
_ROUNDING = 1 + 1e-9


def limit_rows(world: World, observer: Observer) -> list[Limit]:
    settings = world.settings
    rows: list[Limit] = []
    if settings.max_utilisation:
        utilisation, link = observer.busiest()
        rows.append(
            _row("max_utilisation", settings.max_utilisation, utilisation) | {"link": list(link) if link else None}
        )
    if settings.max_stretch:
        stretches = (
            ((len(path) - 1) / (len(shortest) - 1), list(flow))
            for flow, shortest in world.baseline.paths.items()
            if (path := observer.path(*flow))
        )
        stretch, flow = max(stretches, default=(1.0, None))
        rows.append(_row("max_stretch", settings.max_stretch, stretch) | {"flow": flow})
    if (most := settings.max_added_delay) is not None:
        added, flow = max(((ms, list(flow)) for flow, ms in added_delays(world, observer).items()), default=(0.0, None))
        met = added <= most + 2000 * DELAY_ROUNDING
        rows.append({"limit": "max_added_delay", "value": most, "met": met, "measured": added, "flow": flow})
    if settings.protect and settings.sleep:
        working = world.working
        awake = {a: [b for b in others if not observer.is_dark(a, b)] for a, others in working.items()}
        unavoidable = bridges(working)
        links = [list(link) for link in sorted(bridges(awake) - unavoidable)]
        row: Limit = {"limit": "protect", "value": True, "met": not links, "measured": len(links), "links": links}
        rows.append(row | {"excused": [list(link) for link in sorted(unavoidable)]})
    return rows


def added_delays(world: World, observer: Observer) -> dict[Pair, float]:
    """By how many milliseconds each routed flow is slower than its slowest path under `igp` with everything awake."""
    usual = {target: routes.longest_delays(world.delay) for target, routes in world.igp.routes.items()}
    return {
        (a, b): round(1000 * (sum(itertools.starmap(world.delay, itertools.pairwise(path))) - usual[b][a]), 9)
        for a, b in world.baseline.paths
        if (path := observer.path(a, b))
    }


def _row(limit: str, value: float, measured: float) -> Limit:
    return {"limit": limit, "value": value, "met": measured <= value * _ROUNDING, "measured": measured}
