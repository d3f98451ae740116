"""The usual lab: each flow is a rate on one path, which the routers choose among themselves."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

from nodeagent.core.protocol import find_protocol
from orchestrator.conductor import invariants, sleep_invariants
from orchestrator.conductor.accounts import Accounts
from orchestrator.conductor.invariants import Findings, Violation
from orchestrator.conductor.kind import Lab, LabKind
from orchestrator.conductor.limit_rows import limit_rows
from orchestrator.conductor.observer import Observer
from orchestrator.model.world import World
from orchestrator.schema.report import KindFigures
from topologies.model import Pair
from topologies.series import Times


class RateLab(LabKind):
    """Its invariants are that every reachable flow has a sound path, and that the loads add up."""

    def __init__(self, world: World, lab: Lab, observer: Observer | None = None) -> None:
        super().__init__(world, lab, observer or Observer(world))
        protocol = find_protocol(world.settings.protocol)
        self._keeps_limits, self._can_sleep = protocol.keeps_limits, protocol.can_sleep

    def open_accounts(self, times: Times | None, seconds: float) -> Accounts | None:
        return Accounts(self.world, self.observer, times, seconds) if times or self.world.settings.sleep else None

    def summary(self) -> KindFigures:
        rows = limit_rows(self.world, self.observer) if self._can_sleep else []
        return {"limits": rows} if rows else {}

    def check(self, in_transit: int | None, *, thorough: bool) -> Findings:
        return Findings(wrong=list(self._violations()) if thorough else [])

    def _violations(self) -> Iterator[Violation]:
        world, reports = self.world, self.observer.reports
        routes = {(source, to): route for source, report in reports.items() for to, route in report.routes.items()}
        yield from invariants.of_paths(
            world, {flow: route.path for flow, route in routes.items()}, invariants.reachable_flows(world)
        )
        shares: defaultdict[Pair, list[float]] = defaultdict(list)
        for (source, target), route in routes.items():
            if route.rate != (rate := world.flows[source].get(target)):
                truth = "there is no such flow" if rate is None else f"its rate is {rate:g}"
                yield Violation("flows", f"{source} → {target} is carried at {route.rate:g}, but {truth}")
            for link in itertools.pairwise(route.path):
                shares[link].append(route.rate)
        loads = {(name, to): load for name, report in reports.items() for to, load in report.loads.items()}
        for link in sorted(loads.keys() | shares.keys()):
            load, total = loads.get(link, 0.0), math.fsum(shares[link])
            if not math.isclose(load, total):
                yield Violation("loads", f"{' → '.join(link)} reports {load:g}, but its flows add up to {total:g}")
        # Ants that are paused, or have used up their rounds, cannot move a flow to keep a limit.
        if self._keeps_limits and not (world.settings.paused or any(r.spent and r.routes for r in reports.values())):
            yield from sleep_invariants.of_limits(world, reports)
