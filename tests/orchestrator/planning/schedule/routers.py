"""Routers that follow actions.csv by the names of their ports. It imports nothing of antlab, and so shares no fault."""

import functools
import math
import re
from collections import defaultdict
from fractions import Fraction

import networkx as nx

UNUSED = 16_777_215
# From a port's wake until it carries packets, and from then until a link that was down has a neighbour.
WAKE_SECONDS, ADJACENCY_SECONDS = 5, 60


class Routers:
    """`cables` are the rows of a table of links. A state is the cables that work, and each link direction's cost."""

    def __init__(self, cables, parallel, igp):
        self.cables = cables
        self.links = defaultdict(set)
        for n, row in enumerate(cables):
            alone = row["source_port"].startswith("Tunnel") or (parallel == "routed" and not row["lag"])
            # With no costs in the file, OSPF's go by speed, so cables of unequal speed are no bundle unless it says so.
            cost = row["cost"] or (igp == "ospf" and not row["lag"] and row["capacity (Gbps)"])
            self.links[row["source"], row["target"], cost, row["lag"], n if alone else None].add(n)
        self.links = list(self.links.values())
        self.whole = frozenset(range(len(cables)))
        self.usual = tuple((self._usual_cost(link, igp),) * 2 for link in self.links)
        self.routing = functools.cache(self._routing)

    def _usual_cost(self, link, igp):
        if cost := self.cables[min(link)]["cost"]:
            return int(cost)
        return Fraction(max(map(self._capacity, self.links)), self._capacity(link)) if igp == "ospf" else 10

    def _capacity(self, link):
        return len(link) * min(int(self.cables[n]["capacity (Gbps)"]) for n in link)

    def ends(self, link):
        row = self.cables[min(self.links[link])]
        return row["source"], row["target"]

    def failures(self, kinds):
        """The cables that each one takes, and the router if it is one."""
        rows = self.cables
        groups = defaultdict(set)
        for n, row in enumerate(rows):
            for key in [("cable", n), ("router", row["source"]), ("router", row["target"])]:
                groups[key].add(n)
            for risk in filter(None, row["risks"].split(";")):
                groups["risk", risk].add(n)
        groups |= {("link", n): link for n, link in enumerate(self.links)}
        return [
            (frozenset(gone), key[1] if key[0] == "router" else None) for key, gone in groups.items() if key[0] in kinds
        ]

    def worst(self, up, costs, traffic, dead=None):
        """The load of the fullest cable, and the pairs that have no path."""
        shares, loads = self.routing(up, costs), defaultdict(float)
        for pair, rate in traffic.items():
            for (link, side), share in shares.get(pair, {}).items():
                members = self.links[link] & up
                slowest = min(float(self.cables[n]["capacity (Gbps)"]) for n in members)
                loads[link, side] += rate * share / len(members) / slowest
        routers = {row[end] for row in self.cables for end in ("source", "target")} - {dead}
        return max(loads.values(), default=0), {(a, b) for a in routers for b in routers if a != b} - shares.keys()

    def _routing(self, up, costs):
        """For each pair that has a path, the share of its traffic on each link direction."""
        graph = nx.MultiDiGraph()
        for link, members in enumerate(self.links):
            if members & up and UNUSED not in costs[link]:
                a, b = self.ends(link)
                graph.add_edge(a, b, key=(link, 0), weight=costs[link][0])
                graph.add_edge(b, a, key=(link, 1), weight=costs[link][1])
        shares = {}
        for target in graph:
            far = nx.shortest_path_length(graph, target=target, weight="weight")
            for router in sorted(far, key=far.get)[1:]:
                edges = graph.out_edges(router, keys=True, data="weight")
                hops = [(hop, key) for _, hop, key, cost in edges if cost + far[hop] == far[router]]
                shares[router, target] = own = defaultdict(float)
                for hop, key in hops:
                    for each, share in {key: 1, **shares.get((hop, target), {})}.items():
                        own[each] += share / len(hops)
        return shares

    def follow(self, actions, highest_cost):
        """The time, the working cables and the costs, whenever these change. `actions` are (seconds, row), in order."""
        ready = {(n, side): -math.inf for n in self.whole for side in (0, 1)}
        costs = [list(pair) for pair in self.usual]

        def working(now):
            return frozenset(n for n in self.whole if max(ready[n, 0], ready[n, 1]) <= now)

        waiting, delays = list(actions), (0, WAKE_SECONDS, WAKE_SECONDS + ADJACENCY_SECONDS)
        for now in sorted({seconds + delay for seconds, _ in actions for delay in delays}):
            while waiting and waiting[0][0] <= now:
                row = waiting.pop(0)[1]
                n, side = self._port(row)
                link = next(link for link, members in enumerate(self.links) if n in members)
                up = working(now)
                if row["action"] == "shut":
                    assert self.cables[n]["keep_awake"] != "yes", row
                    assert not row["port"].startswith("Tunnel"), row
                    if self.links[link] & up == {n}:
                        used = self.routing(up, tuple(map(tuple, costs))).values()
                        assert not any(key[0] == link for shares in used for key in shares), f"not drained: {row}"
                    ready[n, side] = math.inf
                elif row["action"] == "wake":
                    ready[n, side] = min(ready[n, side], now + delays[1 if self.links[link] & up else 2])
                else:
                    costs[link][side] = int(row["cost"]) if row["cost"] else self.usual[link][side]
                    assert 1 <= costs[link][side] <= highest_cost, row
            yield now, working(now), tuple(map(tuple, costs))

    def _port(self, row):
        """The cable, and its end, that a row names. A cost goes on the bundle, or else on a port or a numbered link."""
        is_cost = row["action"].endswith("cost")
        if not is_cost and not row["port"]:
            return self._numbered_member(row)
        found = [
            (n, side)
            for n, cable in enumerate(self.cables)
            for side, (near, far) in enumerate((("source", "target"), ("target", "source")))
            if (cable[near], cable[far]) == (row["router"], row["neighbour"])
            and (self._interface(n, near) if is_cost else cable[f"{near}_port"]) == row["port"]
        ]
        assert len({frozenset(link) for link in self.links for n, _ in found if n in link}) == 1, row
        return found[0]

    def _numbered_member(self, row):
        """Members with no names are counted in this order: those that stay awake, the faster, and the file's."""
        ends = {row["router"], row["neighbour"]}
        lags = {n: cable["lag"] for n, cable in enumerate(self.cables) if {cable["source"], cable["target"]} == ends}
        named = set(re.findall(r"ae\d+", row["link"])) or set(lags.values()) - {""}
        assert len(named) == 1, row
        members = sorted(
            (n for n, lag in lags.items() if lag in named),
            key=lambda n: (not self.cables[n]["keep_awake"], -int(self.cables[n]["capacity (Gbps)"])),
        )
        n = members[int(row["member"]) - 1]
        return n, int(self.cables[n]["target"] == row["router"])

    def _interface(self, n, end):
        return self.cables[n]["lag"] or (self.cables[n][f"{end}_port"] if {n} in self.links else "")
