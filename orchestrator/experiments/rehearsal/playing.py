"""Carries a script out on FRR, and holds what the kernels do against `igp`."""

import statistics
import time
from collections.abc import Callable, Iterator, Mapping

from nodeagent.kernel.messages import Site
from orchestrator.engines.linux.frr import FrrNetwork, NextHops, frr_network
from orchestrator.engines.linux.frr_config import TIMERS
from orchestrator.engines.linux.probes import Probes
from orchestrator.errors import NotReached
from orchestrator.experiments.rehearsal.script import Change, Script, Stage
from orchestrator.planning.schedule.ospf_costs import Costs
from orchestrator.schema.rehearsal import Difference, Played, Row
from topologies.igp import RoutesTo, Weights
from topologies.model import undirected

_POLL_SECONDS = 0.005
# Longer than OSPF needs to give a silent neighbour up, or to repeat a lost advertisement.
_PATIENCE_SECONDS = 2.0 * TIMERS["dead_seconds"]
_START_SECONDS_PER_ROUTER = 1.0
# A link that has just come up changes no route, so nothing shows when its advertisement has reached everyone.
_FLOODING_SECONDS = 0.25
_MOST_LISTED = 20


def play(sites: dict[str, Site], weights: Weights, costs: Costs, script: Script, advance: Callable[[], None]) -> Played:
    """`advance` is called after each change."""
    with frr_network(sites, costs) as network:
        began, links = time.monotonic(), [(a, b) for a in costs for b in costs[a] if a < b]
        patience = _PATIENCE_SECONDS + _START_SECONDS_PER_ROUTER * len(sites)
        expected = next_hops_of(costs)
        if not _until(lambda: network.next_hops() == expected and network.are_adjacent(links), patience):
            raise NotReached(f"FRR's routers did not find their first routes within {patience:g} s")
        time.sleep(_FLOODING_SECONDS)
        probes = Probes(network.probe_sockets(), {name: site.address for name, site in sites.items()})
        player, rows = _Player(network, sites, weights, probes), []
        with probes.running():
            for change in script.changes:
                rows.append(player.play(change))
                advance()
        return _summary(rows, network.version(), probes.interval, time.monotonic() - began)


def next_hops_of(weights: Weights) -> NextHops:
    hops: NextHops = {router: {} for router in weights}
    for target in weights:
        for router, via in RoutesTo(weights, target).next_hops.items():
            if via:
                hops[router][target] = frozenset(via)
    return hops


class _Player:
    """Plays one change after another while the probes run, and makes a row of each."""

    def __init__(self, network: FrrNetwork, sites: Mapping[str, Site], weights: Weights, probes: Probes) -> None:
        self._network, self._sites, self._weights, self._probes = network, sites, weights, probes
        self._igp = next_hops_of(weights)

    def play(self, change: Change) -> Row:
        began = time.monotonic()
        settling = [self._play_stage(stage) for stage in change.stages]
        seconds = time.monotonic() - began
        waits = [(bool(stage.woken), wait or 0.0) for stage, wait in zip(change.stages, settling, strict=True)]
        awake = {
            a: {b: weight for b, weight in links.items() if undirected(a, b) not in change.down}
            for a, links in self._weights.items()
        }
        before, self._igp = self._igp, next_hops_of(awake) if change.stages else self._igp
        different = list(differences(self._network.next_hops(), self._igp))
        tally = self._probes.end_period()
        # Between routers that have no path, before or after, no probe can be expected.
        joined = {(a, b) for a, targets in self._igp.items() for b in targets if b in before[a]}
        lost = [count for pair, count in tally.lost.items() if pair in joined]
        return {
            "kind": change.kind,
            "time": change.time,
            "woken": [list(link) for link in change.woken],
            "shut": [list(link) for link in change.shut],
            "stages": len(change.stages),
            "seconds": round(seconds, 4),
            "settled": None not in settling,
            "settle_seconds": round(max((wait for wakes, wait in waits if not wakes), default=0.0), 4),
            "adjacency_seconds": round(max((wait for wakes, wait in waits if wakes), default=0.0), 4),
            "probes": tally.rounds * len(joined),
            "lost": sum(lost),
            "longest_outage": round(max(lost, default=0) * self._probes.interval, 4),
            "next_hops": sum(map(len, self._igp.values())),
            "different": len(different),
            "differences": different[:_MOST_LISTED],
        }

    def _play_stage(self, stage: Stage) -> float | None:
        """The seconds from its commands until every kernel has the routes that follow; None if that never came."""
        network, expected = self._network, next_hops_of(stage.costs)
        began = time.monotonic()
        network.configure(stage.commands)
        for link, up in ((stage.cut, False), (stage.mended, True)):
            if link:
                network.set_links({a: [self._sites[a].interfaces[b]] for a, b in (link, link[::-1])}, up=up)
        if stage.woken:
            if not _until(lambda: network.are_adjacent(stage.woken), _PATIENCE_SECONDS):
                return None
            time.sleep(_FLOODING_SECONDS)
        return time.monotonic() - began if _until(lambda: network.next_hops() == expected, _PATIENCE_SECONDS) else None


def differences(kernel: NextHops, igp: NextHops) -> Iterator[Difference]:
    for router in igp:
        for target in sorted(kernel[router].keys() | igp[router].keys()):
            found, expected = (sorted(hops[router].get(target, ())) for hops in (kernel, igp))
            if found != expected:
                yield {"router": router, "to": target, "kernel": found, "igp": expected}


def _summary(rows: list[Row], software: str, probe_interval: float, seconds: float) -> Played:
    """The failure is left out of the totals for loss and settling: no schedule can make it painless."""
    planned = [row for row in rows if row["kind"] in ("step", "end")]
    settling = [row["settle_seconds"] for row in planned if row["stages"]]
    failure, repair = (next((row for row in rows if row["kind"] == kind), None) for kind in ("failure", "repair"))
    return {
        "software": software,
        "timers": TIMERS,
        "probe_interval": round(probe_interval, 6),
        "seconds": round(seconds, 3),
        "agrees": not any(row["different"] or not row["settled"] for row in rows),
        "probes": sum(row["probes"] for row in planned),
        "lost": sum(row["lost"] for row in planned),
        "median_settle_seconds": statistics.median(settling) if settling else None,
        "worst_settle_seconds": max(settling, default=None),
        "worst_adjacency_seconds": max(row["adjacency_seconds"] for row in planned) or None,
        "steps": [row for row in planned if row["kind"] == "step"],
        "end": planned[-1],
        "failure": {**failure, "repair": repair} if failure and repair else None,
    }


def _until(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL_SECONDS)
    return True
