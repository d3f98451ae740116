"""Carries a script out on FRR, and holds what the kernels do against `igp`.

The list's own times are deadlines. Once the routers have settled, the wait for the next is skipped. If they have not
settled by then, the next commands are given all the same, as a scheduler would give them.
"""

import statistics
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from orchestrator.engines.linux.frr import FrrNetwork, NextHops, frr_network
from orchestrator.engines.linux.frr_config import FrrLab
from orchestrator.engines.linux.probes import Probes
from orchestrator.errors import NotReached
from orchestrator.experiments.rehearsal.script import Change, Script, Stage
from orchestrator.planning.schedule.model.ecmp import Routes
from orchestrator.planning.schedule.runbook.actions import State, link_name
from orchestrator.planning.schedule.runbook.conditions import ADJACENT
from orchestrator.planning.schedule.runbook.costs import IgpCosts
from orchestrator.schema.rehearsal import Difference, Played, Row

_START_SECONDS_PER_ROUTER = 1.0
# FRR holds its first full advertisement in IS-IS back this long, whatever its timers.
_ISIS_START_SECONDS = 30.0
# A change that moves no route does not show when its advertisement has reached everyone.
_FLOODING_SECONDS = 0.25
_MOST_LISTED = 20


def play(lab: FrrLab, script: Script, advance: Callable[[], None]) -> Played:
    """`advance` is called after each change."""
    with frr_network(lab) as network:
        began = time.monotonic()
        probes = Probes(network.probe_sockets(), {name: site.address for name, site in lab.sites.items()})
        player, rows = _Player(network, probes), []
        player.wait_for_first_routes()
        with probes.running():
            for change in script.changes:
                rows.append(player.play(change))
                advance()
        return _summary(rows, network.version(), lab.timers, probes.interval, time.monotonic() - began)


def igp_next_hops(costs: IgpCosts, state: State) -> NextHops:
    """The checker's own routes, from the network's weights and not from the costs that FRR is given for them."""
    routes = Routes(costs.links, costs.weights(state.routed))
    hops: NextHops = {router: {} for router in routes.trees}
    for target, tree in routes.trees.items():
        for router, directions in tree.next_hops.items():
            if directions:
                hops[router][target] = frozenset(direction // 2 for direction in directions)
    return hops


def differences(costs: IgpCosts, kernel: NextHops, igp: NextHops) -> Iterator[Difference]:
    def name(router: str, number: int) -> str:
        link = costs.links[number]
        return link.ends[link.ends[0] == router] + f" ({link.name})" * bool(link.name)

    for router in igp:
        for target in sorted(kernel[router].keys() | igp[router].keys()):
            found, expected = (sorted(name(router, n) for n in hops[router].get(target, ())) for hops in (kernel, igp))
            if found != expected:
                yield {"router": router, "to": target, "kernel": found, "igp": expected}


class _Waits(NamedTuple):
    """The seconds from a stage's commands until the routes were right, and a woken link's ends were neighbours."""

    routes: float | None
    adjacency: float


class _Player:
    """Plays one change after another while the probes run, and makes a row of each."""

    def __init__(self, network: FrrNetwork, probes: Probes) -> None:
        self._network, self._probes, self._costs = network, probes, network.lab.costs
        timers = network.lab.timers
        # Longer than the IGP needs to elect a router for a link, or to repeat a lost advertisement.
        self._patience = 2.0 * (timers["dead_seconds"] + timers["lsa_interval_ms"] / 1000)
        self._quiet = _FLOODING_SECONDS + (1.2 * timers["lsa_interval_ms"] + timers["spf_hold_ms"]) / 1000
        self._poll = timers["hello_seconds"] / 100
        # The links that are up, but whose ends were not yet neighbours when they were last asked.
        self._forming: list[int] = []
        self._planned = list(self._costs.usual)

    def wait_for_first_routes(self) -> None:
        network, expected = self._network, self._costs.next_hops(self._costs.usual)
        patience = self._patience + _START_SECONDS_PER_ROUTER * len(expected)
        patience += _ISIS_START_SECONDS * (self._costs.igp == "isis")
        deadline = time.monotonic() + patience
        if not self._until(
            lambda: network.next_hops() == expected and not network.not_adjacent(self._planned), deadline
        ):
            raise NotReached(f"FRR's routers did not find their first routes within {patience:g} s")
        time.sleep(self._quiet)

    def play(self, change: Change) -> Row:
        began, unmet, waits, costs = time.monotonic(), list(change.shortfalls), [], self._costs
        for stage in change.stages:
            unmet += (f"at {stage.time}, {text}" for text in self._unmet(stage))
            waits.append(self._play_stage(stage))
        seconds = time.monotonic() - began
        igp = igp_next_hops(costs, change.after)
        different = list(differences(costs, self._network.next_hops(), igp))
        tally = self._probes.end_period()
        # Between routers that the schedule itself leaves with no path, before or after, no probe can be expected.
        old, new = (costs.next_hops({n: costs.usual[n] for n in on}) for on in (self._planned, change.planned))
        joined, self._planned = {(a, b) for a, targets in new.items() for b in targets if b in old[a]}, change.planned
        lost = [count for pair, count in tally.lost.items() if pair in joined]
        flips = [
            (bool(now), list(link.ends))
            for stage in change.stages
            for link, then, now in zip(costs.links, stage.before.awake, stage.after.awake, strict=True)
            if bool(then) != bool(now)
        ]
        return {
            "kind": change.kind,
            "time": change.time,
            "woken": [ends for is_up, ends in flips if is_up],
            "shut": [ends for is_up, ends in flips if not is_up],
            "stages": len(change.stages),
            "seconds": round(seconds, 4),
            "settled": all(wait.routes is not None for wait in waits),
            "unmet": unmet[:_MOST_LISTED],
            "settle_seconds": round(max((wait.routes or 0.0 for wait in waits), default=0.0), 4),
            "adjacency_seconds": round(max((wait.adjacency for wait in waits), default=0.0), 4),
            "probes": tally.rounds * len(joined),
            "lost": sum(lost),
            "longest_outage": round(max(lost, default=0) * self._probes.interval, 4),
            "next_hops": sum(map(len, igp.values())),
            "different": len(different),
            "differences": different[:_MOST_LISTED],
        }

    def _unmet(self, stage: Stage) -> Iterator[str]:
        """The conditions of a stage's actions that the routers do not meet."""
        before, after, costs = stage.before, stage.after, self._costs
        if stage.cut is not None or stage.mended is not None:
            return
        for link, pair in after.costs.items():
            is_due = pair < before.costs[link] and (link in self._forming or link not in before.routed)
            if is_due:
                state = ADJACENT[costs.igp]
                yield f"{link_name(costs.links[link])} gets its cost back, but its neighbours are not {state}"
        if shut := before.routed.keys() - after.routed.keys():
            used = {link for hops in self._network.next_hops().values() for via in hops.values() for link in via}
            yield from (f"{link_name(costs.links[link])} is shut, but has not drained" for link in sorted(shut & used))

    def _play_stage(self, stage: Stage) -> _Waits:
        network, routed = self._network, stage.after.routed
        began, expected = time.monotonic(), self._costs.next_hops(routed)
        network.configure(stage.commands)
        for link, up in ((stage.cut, False), (stage.mended, True)):
            if link is not None:
                network.set_link(link, up=up)
        deadline = time.monotonic() + min(stage.seconds, self._patience)
        self._forming = [link for link in routed if link in self._forming or link not in stage.before.routed]
        adjacency = 0.0
        if self._forming:
            self._until(self._are_all_adjacent, deadline)
            adjacency = time.monotonic() - began
        quiet = time.monotonic() + self._quiet
        settled = self._until(lambda: network.next_hops() == expected, deadline)
        routes = time.monotonic() - began - adjacency
        time.sleep(max(min(quiet, deadline) - time.monotonic(), 0.0))
        return _Waits(routes if settled else None, adjacency)

    def _are_all_adjacent(self) -> bool:
        self._forming = self._network.not_adjacent(self._forming)
        time.sleep(10 * self._poll * bool(self._forming))
        return not self._forming

    def _until(self, condition: Callable[[], bool], deadline: float) -> bool:
        while not condition():
            if time.monotonic() > deadline:
                return False
            time.sleep(self._poll)
        return True


def _summary(rows: list[Row], software: str, timers: dict[str, int], probe_interval: float, seconds: float) -> Played:
    """The failure is left out of the totals for loss and settling: no schedule can make it painless."""
    planned = [row for row in rows if row["kind"] in ("step", "end")]
    settling = [row["settle_seconds"] for row in planned if row["stages"]]
    failure, repair = (next((row for row in rows if row["kind"] == kind), None) for kind in ("failure", "repair"))
    return {
        "software": software,
        "timers": timers,
        "probe_interval": round(probe_interval, 6),
        "seconds": round(seconds, 3),
        "agrees": not any(row["different"] or row["unmet"] or not row["settled"] for row in rows),
        "probes": sum(row["probes"] for row in planned),
        "lost": sum(row["lost"] for row in planned),
        "median_settle_seconds": statistics.median(settling) if settling else None,
        "worst_settle_seconds": max(settling, default=None),
        "worst_adjacency_seconds": max(row["adjacency_seconds"] for row in planned) or None,
        "steps": [row for row in planned if row["kind"] == "step"],
        "end": planned[-1],
        "failure": {**failure, "repair": repair} if failure and repair else None,
    }
