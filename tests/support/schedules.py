"""Judges a schedule's JSON with networkx and plain arithmetic, and makes small cases to plan."""

import itertools
import math
import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from orchestrator.planning.deadline import Deadline
from orchestrator.planning.schedule import planning
from orchestrator.planning.schedule.energy import Tariff
from orchestrator.planning.schedule.model.limits import ScheduleLimits
from tests.support.ecmp import ecmp_loads, weighted_graph
from topologies.equipment import Equipment, Inventory
from topologies.model import Link, Network, Node
from topologies.series import Series, Times

PLAIN = Equipment(chassis_watts=300, port_watts=2, optic_watts=4, optics_sleep=True, picojoules_per_bit=10)
OTHER = Equipment(chassis_watts=100, port_watts=5, optic_watts=1, picojoules_per_bit=3, nanojoules_per_packet=20)


def network_of(links, other=()):
    """`links` maps two letters to (members, weight), of 100 Gbit/s each. The `other` routers have other equipment."""
    arcs = tuple(
        Link(a, b, 100.0 * members, 0.001 * weight, weight=weight, members=members)
        for ends, (members, weight) in links.items()
        for a, b in (ends, ends[::-1])
    )
    inventory = Inventory("test", {"plain": PLAIN, "other": OTHER}, dict.fromkeys(other, "other"), "plain")
    nodes = tuple(Node(name) for name in sorted({link.source for link in arcs}))
    return Network("test", nodes, arcs, rate_unit="Gbps", equipment=inventory)


def series_of(flows, hours=1.0, first=0.0):
    """`flows` maps two letters to a rate for each step."""
    rates = np.array(list(flows.values()), float).T
    starts = [3600 * (first + hours * step) for step in range(len(rates) + 1)]
    return Series(Times(tuple(starts[:-1]), starts[-1]), tuple(map(tuple, flows)), rates)


def random_case(seed, routers, links, steps, hours):
    rng = random.Random(seed)
    names = "abcdefghijklmnop"[:routers]
    pairs = {(names[rng.randrange(n)] if rng.random() < 0.2 else names[n - 1], names[n]) for n in range(1, routers)}
    while len(pairs) < links:
        pairs.add(tuple(sorted(rng.sample(names, 2))))
    sizes = rng.choice([(1,), (2,), (1, 2, 3)])
    network = network_of({pair: (rng.choice(sizes), rng.randint(1, 2)) for pair in sorted(pairs)}, names[::3])
    levels = [rng.choice((0.2, 0.5, 1, 1.6)) * 60 * max(sizes) / routers for _ in range(steps)]
    flows = [pair for pair in itertools.permutations(names, 2) if rng.random() < 0.6] or [("a", "b")]
    return network, series_of({flow: [level * rng.random() for level in levels] for flow in flows}, hours)


def task_of(network, series, **limits):
    return planning.Task(network, series, ScheduleLimits(**limits), Tariff(0.25, [200.0]))


def plan(network, series, method="best", *, daily=False, headroom=0.0, seconds=1.0, **limits):
    task = task_of(network, series, **limits)
    limit = None if seconds is None else Deadline(seconds)
    return planning.plan_schedule(task, method, daily=daily, headroom=headroom, limit=limit)[1]


def awake_of(step):
    return {(row["from"], row["to"]): row["members"] for row in step["awake"]}


class Judge:
    """One network and series. `awake` maps each link, by its two routers in order, to its awake members."""

    def __init__(self, network, series):
        self.network, self.series = network, series
        self.whole = {(a, b): network.adjacency[a][b].members for a, b in network.pairs}
        self._routed = {}

    def route(self, awake):
        """The loads in every step, and the number of parts that the network is in."""
        off = frozenset(link for link, members in awake.items() if not members)
        if off not in self._routed:
            graph = weighted_graph(self.network)
            graph.remove_edges_from(arc for link in off for arc in (link, link[::-1]))
            part = {name: n for n, names in enumerate(nx.weakly_connected_components(graph)) for name in names}
            flows = zip(self.series.pairs, self.series.rates.T, strict=True)
            loads = ecmp_loads(graph, {(a, b): rates for (a, b), rates in flows if part[a] == part[b]})
            every_step = np.zeros(len(self.series.rates))
            loads = {arc: load + every_step for arc, load in loads.items()}
            self._routed[off] = loads, nx.number_weakly_connected_components(graph)
        return self._routed[off]

    def utilisation(self, awake, step):
        """A flow with no path is left out."""
        links = self.network.adjacency
        members = awake | {link[::-1]: count for link, count in awake.items()}
        shares = (
            load[step] / links[a][b].capacity * links[a][b].members / members[a, b]
            for (a, b), load in self.route(awake)[0].items()
        )
        return max(shares, default=0.0)

    def is_no_worse(self, awake, today, step, most):
        fullest, parts = self.utilisation(awake, step), self.route(awake)[1]
        return parts <= self.route(today)[1] and (
            fullest <= most + 1e-9 or fullest <= self.utilisation(today, step) + 1e-9
        )

    def keeps_limits(self, awake, step, limit, reserve):
        if self.utilisation(self.whole, step) > limit + 1e-9:
            return awake == self.whole
        # Each link loses one cable, and then all of them.
        failures = (
            [state | {link: max(state[link] - lost, 0)} for state in (awake, self.whole)]
            for link in awake
            if reserve and awake[link]
            for lost in (1, math.inf)
        )
        return self.is_no_worse(awake, self.whole, step, limit) and all(
            self.is_no_worse(ours, today, step, 1.0) for ours, today in failures
        )

    def watts(self, awake, step):
        model_of, (loads, _) = self.network.equipment.of, self.route(awake)
        watts = sum(model_of(name).chassis_watts for name in self.network.adjacency)
        for link, members in awake.items():
            for model in map(model_of, link):
                watts += members * model.port_watts
                watts += model.optic_watts * (members if model.optics_sleep else self.whole[link])
        for arc, load in loads.items():
            bits = load[step] * {"Gbps": 1e9, "Mbps": 1e6}[self.network.rate_unit]
            for model in map(model_of, arc):
                watts += bits * model.picojoules_per_bit / 1e12
                watts += bits / 8 / model.packet_bytes * model.nanojoules_per_packet / 1e9
        return watts

    def confirm(self, document):
        """Every limit at every step, and every figure."""
        limits, hours = document["limits"], np.array(self.series.times.durations) / 3600
        states = list(map(awake_of, document["steps"]))
        for number, (awake, step) in enumerate(zip(states, document["steps"], strict=True)):
            assert self.keeps_limits(awake, number, limits["max_utilisation"], limits["reserve"]), step["time"]
            assert step["utilisation"] == pytest.approx(self.utilisation(awake, number))
            assert step["power"] == pytest.approx(self.watts(awake, number))
        changes = self.changes(states)
        assert max(changes.values(), default=0) <= limits["max_changes"]
        assert document["changes"] == changes.total()
        for key, used in (("energy", states), ("all_awake_energy", [self.whole] * len(states))):
            assert document[key] == pytest.approx(hours @ [self.watts(awake, n) for n, awake in enumerate(used)])
        awake_hours = hours @ [sum(awake.values()) for awake in states]
        assert document["asleep_share"] == pytest.approx(1 - awake_hours / hours.sum() / sum(self.whole.values()))
        assert document["saving"] <= document["saving_bound"] + 1e-12
        assert document["broken"] == []

    def changes(self, states):
        starts = self.series.times.starts
        return Counter(
            (link, (start - starts[0]) // 86_400)
            for start, (before, after) in zip(starts[1:], itertools.pairwise(states), strict=True)
            for link in after
            if before[link] != after[link]
        )

    def least_energy(self, limit, reserve, most_changes):
        """In Wh, by trying every state of every link in every step, cheapest first."""
        counts = itertools.product(*(range(members + 1) for members in self.whole.values()))
        states = [dict(zip(self.whole, each, strict=True)) for each in counts]
        options = [
            sorted(
                (
                    (self.watts(awake, step) * seconds / 3600, awake)
                    for awake in states
                    if self.keeps_limits(awake, step, limit, reserve)
                ),
                key=lambda option: option[0],
            )
            for step, seconds in enumerate(self.series.times.durations)
        ]
        best = math.inf

        def extend(chosen, energy):
            nonlocal best
            if len(chosen) == len(options):
                best = min(best, energy)
                return
            for cost, awake in options[len(chosen)]:
                if energy + cost + sum(later[0][0] for later in options[len(chosen) + 1 :]) >= best:
                    return
                padded = [*chosen, *[awake] * (len(options) - len(chosen))]
                if max(self.changes(padded).values(), default=0) <= most_changes:
                    extend([*chosen, awake], energy + cost)

        extend([], 0.0)
        return best
